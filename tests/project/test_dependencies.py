"""pyproject.toml declares all that the package imports."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import psha

PROJECT = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))[
    "project"
]
# What the package reads as data, and does not import.
DATA = {"basemap-data"}
NEED_NO_INSTALLING = {"psha", *sys.stdlib_module_names}


def plain_names(requirements):
    return {re.split(r"[^\w.-]", each)[0].lower().replace("_", "-") for each in requirements}


def third_party_imports():
    """Each one's module, its file, and whether it is at the top of the file."""
    for path in Path(psha.__file__).parent.rglob("*.py"):
        tree = ast.parse(path.read_bytes())
        for node in ast.walk(tree):
            if isinstance(node, ast.Import | ast.ImportFrom):
                name = node.names[0].name if isinstance(node, ast.Import) else node.module
                if (top := name.partition(".")[0]) not in NEED_NO_INSTALLING:
                    yield top, path, node in tree.body


def test_every_import_is_declared_and_every_dependency_is_used():
    extras, providers = PROJECT["optional-dependencies"], packages_distributions()
    required = plain_names(PROJECT["dependencies"])
    optional = plain_names([*extras["cluster"], *extras["raster"]])
    used = set()
    for module, path, is_at_top in third_party_imports():
        names = plain_names(providers.get(module, []))
        assert names & (required if is_at_top else required | optional), f"{path} imports {module}"
        used |= names
    assert (required | optional) - used == DATA
