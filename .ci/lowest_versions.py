"""Print the lowest version that pyproject.toml allows of all that a user may install."""

import re
import tomllib
from pathlib import Path

DEVELOPERS_EXTRAS = ("test", "docs", "dev")

with (Path(__file__).parents[1] / "pyproject.toml").open("rb") as file:
    project = tomllib.load(file)["project"]
requirements = list(project["dependencies"])
for extra, needs in project["optional-dependencies"].items():
    if extra not in DEVELOPERS_EXTRAS:
        requirements += needs
for requirement in requirements:
    bound = re.fullmatch(r"([\w.-]+)>=([\d.]+)", requirement)
    if bound is None:
        raise SystemExit(f"pyproject.toml: '{requirement}' should read NAME>=VERSION")
    print(f"{bound[1]}=={bound[2]}")
