"""Regenerate docs/verification.md and its plots. Exits with 1 if a gate fails."""

import argparse
import os
import sys
import tempfile
from pathlib import Path

from verification.openquake_program import HOME, VERSION, install_openquake, installed_version
from verification.page import document
from verification.page.text import Setting

CHECKOUT = Path(__file__).parents[1]


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m verification", description=__doc__)
    parser.add_argument(
        "--reference",
        type=Path,
        metavar="DIR",
        default=os.environ.get("PSHA_REFERENCE_DATA", CHECKOUT.parent / "shared"),
        help="the folder that holds verify/ (default: PSHA_REFERENCE_DATA, or ../shared)",
    )
    parser.add_argument(
        "--openquake",
        type=Path,
        metavar="PYTHON",
        help=f"a Python that has OpenQuake {VERSION} (default: install one under .peer/)",
    )
    parser.add_argument(
        "--only",
        nargs="+",
        action="extend",
        choices=document.SECTIONS,
        metavar="SECTION",
        help=f"recompute these and keep the rest: {', '.join(document.SECTIONS)}",
    )
    options = parser.parse_args()
    if not (options.reference / "verify").is_dir():
        parser.error(f"{options.reference} has no verify/ folder; give --reference")
    python = (options.openquake or install_openquake(HOME / "openquake")).absolute()
    if installed_version(python) != VERSION:
        parser.error(f"{python} is not a Python that has OpenQuake {VERSION}")

    with tempfile.TemporaryDirectory() as scratch:
        setting = Setting(options.reference.resolve(), python, Path(scratch), CHECKOUT / "docs")
        failures = document.write(setting, options.only or document.SECTIONS)
    print("\n".join(failures) or "No gate fails.")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
