"""Time the national map and its variants: `python -m benchmarks.national [REFERENCE]`."""

import sys
import tempfile
import tomllib
from pathlib import Path

import numpy as np
import tomli_w

from benchmarks.measure import Measured, psha, publish
from psha.io.builtin import builtin_folder, copy_builtin
from psha.io.sites.site_files import read_sites

GRID = builtin_folder() / "grids" / "indonesia.toml"


def write_inputs(folder: Path) -> None:
    (folder / "one.csv").write_text("lon,lat\n106.85,-6.21\n")

    sites = read_sites(GRID)
    vs30_m_s = np.exp(np.random.default_rng(0).uniform(np.log(180), np.log(900), len(sites)))
    table = np.column_stack([sites.lon, sites.lat, vs30_m_s])
    np.savetxt(folder / "soil.csv", table, "%.2f", ",", header="lon,lat,vs30", comments="")

    # 1,525 x 636 = 969,900 sites.
    dense = tomllib.loads(GRID.read_text()) | {"spacing_deg": 48 / 1524}
    (folder / "dense.toml").write_text(tomli_w.dumps(dense))

    # Each source ten times over. Each copy has a b of its own, and is computed for itself.
    copy_builtin("indonesia", folder / "tenfold")
    for name in ("shallow", "deep", "faults", "megathrusts"):
        file = folder / "tenfold" / "sources" / "indonesia" / f"{name}.toml"
        document = tomllib.loads(file.read_text())
        for kind in {"grid", "fault", "megathrust"} & document.keys():
            document[kind] = [
                source | {"name": f"{source['name']} {copy}", "b": source["b"] + 0.01 * copy}
                for copy in range(10)
                for source in document[kind]
            ]
        file.write_text(tomli_w.dumps(document))


def main(folder: Path, reference_data: Path) -> None:
    write_inputs(folder)
    output = ("-o", folder / "out.nc", "--profile")
    national, plain = ("run", "indonesia", *output), ("run", "indonesia", *output, "--no-pictures")
    cache = folder / "compiled"
    first = psha(*national, cache=cache)
    # In turn, so that a machine whose speed drifts slows both alike.
    turns = [[psha(*plain, "--threads", n, cache=cache) for n in "21"] for _ in range(3)]
    rock, one_thread = (
        sorted(runs, key=lambda run: run.seconds)[1] for runs in zip(*turns, strict=True)
    )
    drawn = psha(*national, cache=cache)
    one_site = psha(*plain, "--sites", folder / "one.csv", repeats=5, cache=cache)
    soil = psha(*plain, "--sites", folder / "soil.csv", cache=cache)
    dense = psha(*plain, "--sites", folder / "dense.toml", cache=cache)
    tenfold = psha("run", folder / "tenfold", *output, "--no-pictures", cache=cache)
    helped = psha("--help", repeats=5)

    def row(work: str, run: Measured) -> list[object]:
        return [work, run, f"{run.seconds / rock.seconds:.2f}"]

    rows: list[list[object]] = [
        ["Work", "Measured", "Times the national map"],
        row("National map, 96,681 sites", rock),
        row("With its three pictures", drawn),
        row("The first run, with compilation and pictures", first),
        row("On one thread", one_thread),
        row("One site", one_site),
        row("A random Vs30 at every site", soil),
        row("Ten times the sites", dense),
        row("Ten times the sources", tenfold),
    ]
    yardstick = reference_data / "verify" / "openquake" / "indonesia" / "job.ini"
    if yardstick.exists():
        psha("run", yardstick, *output, cache=cache)
        full = psha("run", yardstick, "--sites", GRID, *output, "--no-pictures", cache=cache)
        rows.append(row("The OpenQuake yardstick on the full grid", full))
    publish("times", [*rows, ["`psha --help`", f"{helped.seconds:.2f} s", ""]])

    stages: list[list[object]] = [
        [name, spent, one_thread.stages[name]] for name, spent in rock.stages.items()
    ]
    publish("stages", [["Stage, or class of source", "Two threads, s", "One thread, s"], *stages])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), Path(sys.argv[1] if sys.argv[1:] else "../shared"))
