"""Record what a release promises, in a folder beside this file that is named for its version.

Run it once for each release, with that release's own code:

    PYTHONPATH=CLONE_OF_THE_RELEASE python tests/release/record_release.py

The records are never edited or made again with later code.
"""

import json
from pathlib import Path

import interface

import psha


def write_records(path, sections):
    """JSON with one entry on each line."""
    blocks = []
    for section, entries in sections.items():
        lines = [f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items()]
        blocks.append(f' "{section}": {{\n' + ",\n".join(lines) + "\n }")
    path.write_text("{\n" + ",\n".join(blocks) + "\n}\n", encoding="utf-8")


def record_interface(folder):
    names = {
        path: interface.parameters(interface.resolve(path)) for path in interface.public_names()
    }
    jobs = (Path(psha.__file__).parents[1] / "jobs").glob("*.toml")
    built_in = {"gmpes": psha.gmpe.gmpe_names(), "jobs": sorted(job.stem for job in jobs)}
    write_records(
        folder / "interface.json",
        {"names": names, "commands": interface.commands(), "built_in": built_in},
    )


if __name__ == "__main__":
    release = Path(__file__).resolve().parent / psha.__version__
    release.mkdir(exist_ok=True)
    record_interface(release)
