"""Record what a release promises, in a folder beside this file that is named for its version.

Copy the last release's `typed` folder there, add the formats and keys that are new, and run this
once with the new release's own code:

    PYTHONPATH=CLONE_OF_THE_RELEASE python tests/release/record_release.py

The records are never edited or made again with later code.
"""

import contextlib
import json
import shutil
import tempfile
from pathlib import Path

import interface
import stored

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


def record_files(folder):
    """The release writes each of its formats, and then says what it reads from every file."""
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        shutil.copytree(folder / "typed", ".", dirs_exist_ok=True)
        write_files(Path(psha.__file__).parents[1] / "examples")
        (folder / "written").mkdir(exist_ok=True)
        for path in sorted(Path().iterdir()):
            is_new = not (folder / "typed" / path.name).exists()
            is_report = path.stem.endswith(("_features", "_inputs", "_places"))
            if is_new and not is_report and path.suffix in (".nc", ".toml", ".csv"):
                shutil.copy(path, folder / "written")
        readings = {name: read() for name, read in stored.READINGS.items()}
    write_records(folder / "readings.json", {"readings": readings})


def write_files(examples):
    quiet = {"pictures": False}
    psha.import_sources("faults.geojson", "imported.toml", mapping="mapping.toml", **quiet)
    psha.run("job.toml", output="grid.nc", **quiet)
    psha.run("job.toml", sites="sites.csv", output="sites.nc", **quiet)
    psha.run("changed.toml", output="changed.nc", **quiet)
    psha.diff("grid.nc", "changed.nc", output="difference.nc", **quiet)
    psha.fractiles("job.toml", sites="sites.csv", samples=200, output="fractiles.nc", **quiet)
    psha.sni_map("job.toml", output="sni.nc", **quiet)
    psha.scenario_map("job.toml", source="Ridge", sites="grid.toml", output="scenario.nc", **quiet)
    psha.site_study("job.toml", place="Alpha", periods_s=[0, 0.2, 1], samples=200, output="study")
    shutil.copy(next(Path("study").glob("*.nc")), "study.nc")

    events = psha.read_catalog(examples / "catalog/simulated_world.csv", min_magnitude=5.3)
    with tempfile.TemporaryDirectory() as steps:
        events.to_csv(f"{steps}/simulated.csv", index=False)
        with contextlib.chdir(steps):
            stored.command("catalog convert simulated.csv -o mw.csv --no-pictures")
            stored.command("catalog decluster mw.csv -o main.csv --no-pictures")
            stored.command(
                "catalog completeness main.csv --complete-from 1995:5.5 -o all.csv --no-pictures"
            )
            stored.command("catalog fit all.csv --layers 0,50 -o catalog.csv --no-pictures")
        shutil.copy(f"{steps}/catalog.csv", ".")
    stored.command("catalog smooth catalog.csv --spacing 0.5 -o smoothed.toml --no-pictures")

    with contextlib.chdir(examples / "records"):
        records = psha.read_records(
            "simulated_records.csv",
            columns={"magnitude": "Mag BMKG", "pga": "Amax"},
            unit="gal",
            estimate_rrup=True,
        )
    psha.fit_gmpe(records, form="ashadi", output="fitted.toml", **quiet)


if __name__ == "__main__":
    release = Path(__file__).resolve().parent / psha.__version__
    release.mkdir(exist_ok=True)
    record_interface(release)
    record_files(release)
