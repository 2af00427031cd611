"""Both engines on the 72-site job: `python -m benchmarks.against_openquake [REFERENCE_DATA]`.

It installs OpenQuake into `.peer/`, unless `--openquake` names its Python.
"""

import argparse
import shutil
import tempfile
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import xarray as xr

from benchmarks.measure import psha, publish
from verification import openquake_program
from verification.openquake import PeerRun, compare_maps, run_openquake

PEER_FOLDER = openquake_program.HOME / "openquake"


def run_peer(job_ini: Path, python: Path, scratch: Path) -> tuple[PeerRun, float]:
    """Run OpenQuake, and find its processes' peak memory in MB, counting a shared page once."""
    peak_bytes = 0
    openquake_program.ANSWERS = scratch  # An answer kept from an earlier run would not be timed.
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(run_openquake, job_ini, python)
        while wait([running], timeout=2).not_done:
            with suppress(psutil.Error):
                children = psutil.Process().children(recursive=True)
                peak_bytes = max(
                    peak_bytes, sum(child.memory_full_info().pss for child in children)
                )
    return running.result(), peak_bytes / 1e6


def main(reference_data: Path, python: Path, folder: Path) -> None:
    job = shutil.copytree(
        reference_data / "verify" / "openquake" / "indonesia",
        folder / "job",
        copy_function=shutil.copyfile,
    )
    job.chmod(0o755)
    written, shortcut = job / "job.ini", job / "shortcut.ini"
    shortcut.write_text(
        written.read_text().replace(
            "pointsource_distance = 1000", "pointsource_distance = 50\nps_grid_spacing = 50"
        )
    )
    psha("run", written, "-o", folder / "ours.nc")
    ours = psha("run", written, "-o", folder / "ours.nc", repeats=3)
    result = xr.load_dataset(folder / "ours.nc")

    rows = [
        ["Engine", "Time", "Memory", "Times our time", "Our maps differ by: 95% of values", "All"],
        ["psha", f"{ours.seconds:.1f} s", f"{ours.megabytes:,.0f} MB", "1", "", ""],
    ]
    for name, job_ini in (
        ("the job as written", written),
        ("with point-source shortcuts", shortcut),
    ):
        peer, megabytes = run_peer(job_ini, python, folder / "peer")
        comparison = compare_maps(name, result, peer.maps)
        differences = comparison.differences
        speed = [
            f"{peer.seconds:.0f} s",
            f"{megabytes:,.0f} MB",
            f"{peer.seconds / ours.seconds:.0f}",
        ]
        agreement = [f"{value:.2%}" for value in np.percentile(differences, [95, 100])]
        rows.append([f"OpenQuake, {name}", *speed, *agreement])
        publish("openquake", rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference_data", type=Path, nargs="?", default=Path("../shared"))
    parser.add_argument("--openquake", type=Path, help="the Python of an existing install")
    given = parser.parse_args()
    peer_python = given.openquake or openquake_program.install_openquake(PEER_FOLDER)
    with tempfile.TemporaryDirectory() as scratch:
        main(given.reference_data, peer_python, Path(scratch))
