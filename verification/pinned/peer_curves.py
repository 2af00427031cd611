"""Rewrite the pinned PEER curves by running OpenQuake.

The jobs are written here from the cases' descriptions, with moment balanced in closed form, so
that none of our sources, rates or readers has a part in them. Only sites and levels are ours.
"""

import argparse
import math
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import psha
from verification.openquake_models import (
    Model,
    bins,
    branch_set,
    gutenberg_richter,
    layer,
    nrml,
    string,
    tag,
)
from verification.openquake_program import PEER, answer
from verification.pinned.files import TESTS, write_table

CURVES = TESTS / "hazard" / "pinned_peer_curves.csv"
EXAMPLES = TESTS.parent / "examples" / "peer"
SMALLEST_RATE = 1e-6  # a year
DEPTH_KM, SLIP_M_YR, RIGIDITY_PA = 12, 0.002, 3e10


def _moment_n_m(magnitude: float) -> float:
    return math.pow(10, 1.5 * magnitude + 9.05)


def _moment_rate_n_m_yr(length_km: float) -> float:
    return RIGIDITY_PA * length_km * DEPTH_KM * 1e6 * SLIP_M_YR


def _one_magnitude(length_km: float, magnitude: float = 6.0) -> str:
    rate = _moment_rate_n_m_yr(length_km) / _moment_n_m(magnitude)
    return bins(magnitude, f"{rate:.8e}", width=0.1)


def _gutenberg_richter(length_km: float, b: float = 0.9, mmax: float = 7.0) -> str:
    """From M5, with the moment spent from M0 upwards."""
    moment_at_a_0 = b / (1.5 - b) * (_moment_n_m(mmax) * 10 ** (-b * mmax) - _moment_n_m(0))
    return gutenberg_richter(
        math.log10(_moment_rate_n_m_yr(length_km) / moment_at_a_0), b, 5.0, mmax
    )


@dataclass(frozen=True)
class Case:
    """A vertical strike-slip fault from the surface to 12 km."""

    trace: str
    magnitudes: str
    gmpe: str
    mesh_km: float
    truncation_sigma: float = 99


FAULT_1 = "-122 38.2248 -122 38"
CASES = {
    "1.8a": Case(FAULT_1, _one_magnitude(25), "SadighEtAl1997", 0.1),
    "1.8c": Case(FAULT_1, _one_magnitude(25), "SadighEtAl1997", 0.1, truncation_sigma=3),
    "2.2b": Case("-65 0.38221 -65 -0.38221", _gutenberg_richter(85), "BooreEtAl2014", 0.5),
}


def _write_job(case: Case, job: psha.Job, folder: Path) -> Path:
    geometry = tag("simpleFaultGeometry", string(case.trace) + tag("dip", 90) + layer(0, DEPTH_KM))
    sizes = tag("magScaleRel", "PeerMSR") + tag("ruptAspectRatio", 2)
    body = geometry + sizes + case.magnitudes + tag("rake", 0)
    places = zip(job.sites.lon, job.sites.lat, strict=True)
    keys = {
        "sites": ", ".join(f"{lon} {lat}" for lon, lat in places),
        "reference_vs30_value": "760",
        "reference_depth_to_1pt0km_per_sec": "48",
        "rupture_mesh_spacing": str(case.mesh_km),
        "width_of_mfd_bin": "0.1",
        "investigation_time": "1",
        "intensity_measure_types_and_levels": str({"PGA": [*map(float, job.settings.levels_g)]}),
        "truncation_level": str(case.truncation_sigma),
        "hazard_maps": "",
        "poes": "",
    }
    gmpes = branch_set("g", "gmpeModel", case.gmpe, applyToTectonicRegionType="Crust")
    others = {"gmpes.xml": nrml(tag("logicTree", gmpes, logicTreeID="gmpes"))}
    source = tag("simpleFaultSource", body, id="f", name="f")
    return Model(source, keys=keys, others=others).write(folder)


def _read_curves(case: str, job: psha.Job, folder: Path) -> pd.DataFrame:
    if (error := folder / "error.txt").exists():
        raise OSError(f"{PEER} refused case {case}: {error.read_text()}")
    (file,) = folder.glob("hazard_curve-mean-PGA*.csv")
    places = list(zip(job.sites.lon, job.sites.lat, strict=True))  # OpenQuake sorts them
    curves = pd.read_csv(file, comment="#", index_col=["lon", "lat"]).loc[places]
    rates = -np.log1p(-curves.filter(like="poe-").to_numpy())
    sites, levels = np.nonzero(rates >= SMALLEST_RATE)
    return pd.DataFrame(
        {
            "case": case,
            "site": sites + 1,
            "level_g": np.array(job.settings.levels_g)[levels],
            "annual_rate": rates[sites, levels],
        }
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--openquake", type=Path, required=True, metavar="PYTHON", help=f"a Python that has {PEER}"
    )
    python = parser.parse_args().openquake
    jobs = {name: psha.load_job(EXAMPLES / f"{name}.toml") for name in CASES}
    with tempfile.TemporaryDirectory() as scratch:
        files = [_write_job(CASES[name], job, Path(scratch, name)) for name, job in jobs.items()]
        folders = dict(zip(jobs, answer(files, python), strict=True))
    table = pd.concat(_read_curves(name, job, folders[name]) for name, job in jobs.items())
    meshes = ", ".join(f"{case.mesh_km} km in {name}" for name, case in CASES.items())
    heading = [
        f"PGA in cases of the PEER verification project, computed by {PEER} (GEM Foundation).",
        f"Its mesh is {meshes}; its magnitude bins are 0.1 wide, and it truncates both tails.",
        "Rewrite with: python -m verification.pinned.peer_curves",
    ]
    write_table(CURVES, heading, table, "%.5g")


if __name__ == "__main__":
    main()
