"""OpenQuake jobs on both engines. OpenQuake runs as a program, in its own environment."""

import re
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import KDTree

import psha
from psha.arrays import Floats, Ints
from psha.errors import HazardWarning
from psha.geo import sphere
from verification.openquake_program import PEER, answer

YARDSTICK_PARTS = ("all", "shallow", "deep", "faults", "megathrust")

SIGNIFICANT_G = 0.01
USUAL_TOLERANCE, TOLERANCE = 0.02, 0.05
# As for the PEER cases. Below it, OpenQuake's single precision and the cliff at truncation tell.
SMALLEST_ANNUAL_PROBABILITY = 1e-6
# It averages branches as probabilities and we as rates, which agree only where they are small.
LARGEST_MEAN_PROBABILITY = 0.01


class Curves(NamedTuple):
    """Probabilities in the job's investigation time, by (site, level)."""

    lon: Floats
    lat: Floats
    levels_g: Floats
    poes: Floats


class Maps(NamedTuple):
    """Ground motion by (return period, site); return periods rise."""

    lon: Floats
    lat: Floats
    motion_g: Floats


class PeerRun(NamedTuple):
    """Mean curves and maps by period, and the seconds that the job took."""

    curves: dict[float, Curves]
    maps: dict[float, Maps]
    seconds: float


@dataclass(frozen=True)
class Comparison:
    """The values that count, in pairs: map values in g, or probabilities of exceedance."""

    name: str
    reference: str
    quantity: str
    theirs: Floats
    ours: Floats
    years: float = 1.0

    @property
    def n_values(self) -> int:
        return len(self.theirs)

    @property
    def differences(self) -> Floats:
        return np.nan_to_num(np.abs(self.ours / self.theirs - 1), nan=np.inf)

    @property
    def percentile_95(self) -> float:
        return float(np.percentile(self.differences, 95, method="higher"))

    @property
    def worst(self) -> float:
        return float(self.differences.max())

    @property
    def passes(self) -> bool:
        usual = self.quantity != "map" or self.percentile_95 <= USUAL_TOLERANCE
        return usual and self.worst <= TOLERANCE


@dataclass(frozen=True)
class Outcome:
    """Of one of OpenQuake's test jobs: matches, differs, refused, or unchecked.

    Its comparisons, if it has any, are of our exact path and then our fast one.
    """

    name: str
    outcome: str
    reason: str
    comparisons: Sequence[Comparison] = ()


def run_openquake(job_ini: Path, python: Path, *, one_core: bool = False) -> PeerRun:
    """Its answer, kept from an earlier run if there was one. RuntimeError if it refuses the job."""
    (folder,) = answer([job_ini], python, one_core=one_core)
    if (folder / "error.txt").exists():
        raise RuntimeError(f"{PEER} failed: {(folder / 'error.txt').read_text()}")
    curves = read_curves(folder.glob("hazard_curve-mean-*.csv"))
    return PeerRun(curves, read_maps(folder), float((folder / "seconds.txt").read_text()))


def period_of(imt: str) -> float:
    return 0.0 if imt == "PGA" else float(imt[3:-1])


def read_curves(files: Iterable[Path]) -> dict[float, Curves]:
    """From those of the files that are exported curves of PGA or SA."""
    curves = {}
    for file in files:
        first_line = file.read_text().partition("\n")[0]
        if imt := re.search(r"imt=['\"]+(PGA|SA\([\d.]+\))", first_line):
            table = pd.read_csv(file, skiprows=1)
            poes = table.filter(regex="^poe-")
            levels_g = np.array([float(name[4:]) for name in poes.columns])
            lon, lat = table[["lon", "lat"]].to_numpy().T
            curves[period_of(imt[1])] = Curves(lon, lat, levels_g, poes.to_numpy())
    return curves


def read_maps(folder: Path) -> dict[float, Maps]:
    files = folder.glob("hazard_map-mean-*y*.csv")
    by_years = {int(re.findall(r"-(\d+)y", file.name)[0]): file for file in files}
    tables = [pd.read_csv(by_years[years], skiprows=1) for years in sorted(by_years)]
    maps = {}
    for imt in tables[0].filter(regex=r"^(PGA|SA\()").columns if tables else ():
        lon, lat = tables[0][["lon", "lat"]].to_numpy().T
        maps[period_of(imt)] = Maps(lon, lat, np.array([table[imt] for table in tables]))
    return maps


def run_ours(job_ini: Path, *, exact: bool) -> xr.Dataset:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", HazardWarning)
        return psha.run(job_ini, exact=exact)


def _same_sites(result: xr.Dataset, lon: Floats, lat: Floats) -> Ints:
    ours = sphere.to_xyz(result["lon"].values, result["lat"].values)
    theirs = sphere.to_xyz(lon, lat)
    # With `override_vs30`, one place is several sites.
    if theirs.shape == ours.shape and sphere.length(theirs - ours).max() <= 0.005:
        return np.arange(len(ours))
    away_km, index = KDTree(ours).query(theirs)
    # With these keys OpenQuake computes only some sites, and we compute all.
    takes_some = re.search(r"(?m)^\s*(tile_spec|exposure_file)\s*=", result.attrs["job"])
    if away_km.max() > 0.005 or (len(lon) != len(ours) and not takes_some):
        raise ValueError(f"the engines have different sites: {len(ours)} here, {len(lon)} there")
    return np.asarray(index)


def compare_maps(name: str, result: xr.Dataset, maps: dict[float, Maps]) -> Comparison:
    by_return_period = result["hazard_map"].sortby("poe", ascending=False)
    theirs = np.concatenate([m.motion_g.ravel() for m in maps.values()])
    ours = np.concatenate(
        [
            by_return_period.sel(period=period_s)
            .values[:, _same_sites(result, m.lon, m.lat)]
            .ravel()
            for period_s, m in maps.items()
        ]
    )
    counts = theirs > SIGNIFICANT_G
    return Comparison(name, PEER, "map", theirs[counts], ours[counts])


def compare_curves(
    name: str, result: xr.Dataset, curves: dict[float, Curves], largest: float = 1.0
) -> Comparison:
    """Wherever either engine's probability is above the smallest that counts."""
    pairs, years = [], float(result.attrs["investigation_time"])
    for period_s, (lon, lat, levels_g, poes) in curves.items():
        rates = result["annual_rate"].sel(period=period_s).sel(level=levels_g, method="nearest")
        expected = rates.values.T[_same_sites(result, lon, lat)] * years
        pairs.append([poes.ravel(), -np.expm1(-expected).ravel()])
    theirs, ours = np.concatenate(pairs, axis=1)
    counts = (np.maximum(theirs, ours) > SMALLEST_ANNUAL_PROBABILITY * years) & (theirs <= largest)
    return Comparison(name, PEER, "curve", np.maximum(theirs[counts], 1e-30), ours[counts], years)


def yardstick_part(reference: Path, part: str, scratch: Path) -> Path:
    """The job for one source file of the national yardstick, or for all."""
    folder = reference / "verify" / "openquake" / "indonesia"
    if part == "all":
        return folder / "job.ini"
    lines = (folder / "job.ini").read_text().splitlines()
    lines = [line for line in lines if not line.startswith("source_model_logic_tree_file")]
    text = re.sub(
        r"= (\w+\.(?:csv|xml))", lambda m: f"= {folder.resolve() / m[1]}", "\n".join(lines)
    )
    scratch.mkdir(parents=True, exist_ok=True)
    job_ini = scratch / f"{part}.ini"
    job_ini.write_text(f"{text}\nsource_model_file = {folder.resolve() / part}.xml\n")
    return job_ini


def compare_yardstick(reference: Path, part: str, scratch: Path, *, exact: bool) -> Comparison:
    """Against the stored answers, which took OpenQuake a quarter of an hour."""
    expected = read_maps(reference / "verify" / "openquake" / "indonesia" / "expected" / part)
    result = run_ours(yardstick_part(reference, part, scratch), exact=exact)
    return compare_maps(f"Indonesia, {part}, {result.attrs['integrator']}", result, expected)


def compare_job(name: str, job_ini: Path, python: Path) -> list[Comparison]:
    """The maps of a job on both engines, with our exact path and then our fast one."""
    peer = run_openquake(job_ini, python)
    results = [run_ours(job_ini, exact=exact) for exact in (True, False)]
    return [compare_maps(f"{name}, {r.attrs['integrator']}", r, peer.maps) for r in results]


def compare_nsha18(reference: Path, python: Path) -> list[Comparison]:
    job_ini = reference / "verify" / "openquake" / "nsha18" / "job.ini"
    return compare_job("NSHA18", job_ini, python)
