"""One site's study, from start to report: `python -m benchmarks.site [REPEATS]`."""

import sys
import tempfile
from pathlib import Path

from benchmarks.measure import psha, publish

STUDIES = (
    "--lon 106.83 --lat -6.18 --vs30 300",
    "--place Palu --vs30 300 --lang id",
    "indonesia-modern --lon 106.83 --lat -6.18 --vs30 300",
)


def main(folder: Path, repeats: int) -> None:
    psha("site", *STUDIES[0].split(), "-o", folder)  # compiles
    rows: list[list[object]] = [["Command", "Measured"]]
    for study in STUDIES:
        measured = psha("site", *study.split(), "-o", folder, repeats=repeats)
        rows.append([f"`psha site {study}`", measured])
    publish("site", rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 3)
