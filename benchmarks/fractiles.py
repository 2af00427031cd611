"""The time and memory of fractiles: `python -m benchmarks.fractiles`."""

import tempfile
from pathlib import Path

from benchmarks.measure import psha, publish

GRID = "format_version = 1\nwest = 105\neast = 115\nsouth = -9\nnorth = -5.5\nspacing_deg = 0.1\n"
SITES = {
    "Jakarta": ("jakarta.csv", "lon,lat\n106.83,-6.18\n"),
    "Java at 0.1 degree, 3,636 sites": ("java.toml", GRID),
}


def main(folder: Path) -> None:
    rows: list[list[object]] = [["Sites", "`psha fractiles`", "`psha run`"]]
    for name, (file, text) in SITES.items():
        (folder / file).write_text(text)
        options = ("indonesia", "--sites", folder / file, "-o", folder / "out.nc", "--no-pictures")
        # At one site, the first of three runs may compile.
        repeats = 3 if file.endswith(".csv") else 1
        rows.append([name, *(psha(c, *options, repeats=repeats) for c in ("fractiles", "run"))])
    publish("fractiles", rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
