"""A million simulated events through `psha catalog run`.

`python -m benchmarks.catalog` prints the table and puts it in docs/speed.md.
"""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks import measure
from benchmarks.simulated_catalog import as_comcat, as_local, simulate

EVENTS = 1_000_000
_BOX_DEG = (92, 144, -14, 9)


def write_catalogs(folder: Path) -> None:
    events = simulate(EVENTS, 2.5, _BOX_DEG)
    as_comcat(events).to_csv(folder / "one.csv", index=False)
    # A fifth of these reports are duplicates.
    as_comcat(events.iloc[:600_000]).to_csv(folder / "world.csv", index=False)
    as_local(events.iloc[400_000:800_000]).to_csv(folder / "local.csv", index=False, sep=";")


def main() -> None:
    rows: list[list[object]] = [["A million events, with pictures", "Measured"]]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # In a process of its own, since a command's peak memory starts from its parent's.
        with ProcessPoolExecutor(1) as pool:
            pool.submit(write_catalogs, folder).result()
        example = Path(__file__).parents[1] / "examples" / "catalog" / "simulated_world.csv"
        measure.psha("catalog", "run", example, "-o", folder / "compiled", "--no-pictures")
        cases: dict[str, list[str | Path]] = {
            "One file with ComCat's 22 columns": [folder / "one.csv"],
            "Two agencies to merge, one written as BMKG does; adaptive kernel": [
                *(folder / "world.csv", folder / "local.csv"),
                *("--kernel", "adaptive"),
            ],
        }
        for number, (case, arguments) in enumerate(cases.items()):
            run = measure.psha("catalog", "run", *arguments, "-o", folder / str(number))
            rows.append([case, run])
    measure.publish("catalog", rows)


if __name__ == "__main__":
    main()
