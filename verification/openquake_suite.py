"""OpenQuake's own test jobs, read in its installed wheel, and our small models on both engines."""

import configparser
import re
import shutil
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import psha
from psha.errors import HazardWarning, InputError
from verification.openquake import (
    LARGEST_MEAN_PROBABILITY,
    Comparison,
    Outcome,
    compare_curves,
    compare_job,
    period_of,
    read_curves,
    run_openquake,
    run_ours,
)
from verification.openquake_models import MODELS, branch_set, nrml, tag
from verification.openquake_program import PEER, answer, package_folder

# It takes every distance and every property of a rupture but the hypocentre's depth.
STAND_IN = "AbrahamsonEtAl2014"
_FOR_A_FAIR_RACE = {
    "calculation_mode": "classical",
    "number_of_logic_tree_samples": "0",
    "use_rates": "true",
    "pointsource_distance": "1000",
    "reference_vs30_value": "600",
    "reference_depth_to_1pt0km_per_sec": "80",
    "reference_depth_to_2pt5km_per_sec": "1.5",
    "intensity_measure_types_and_levels": (
        '{"PGA": logscale(0.002, 3, 16), "SA(1.0)": logscale(0.002, 3, 16)}'
    ),
}
_TOO_MANY_PATHS = ("logictree/case_16/job.ini",)
# These concern the GMPEs that are swapped out, or outputs, or are OpenQuake's shortcuts.
_DROPPED = re.compile(
    r"ampl|soil_|horiz_comp|override_vs30|ps_grid|collapse|reqv|disagg|postproc|quantile|"
    r"mean|individual|export|site_labels|tile_spec|minimum_distance|intensity_measure_types$"
)


def qa_jobs(python: Path, suite: str = "classical") -> list[Path]:
    return sorted((package_folder(python) / "qa_tests_data" / suite).glob("case_*/*.ini"))


def _name(job_ini: Path) -> str:
    return "/".join(job_ini.parts[-3:])


def _refusal(job_ini: Path) -> str:
    """Why we refuse a job, a reason to a line; empty if we do not."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", HazardWarning)
            psha.load_job(job_ini)
    except InputError as error:
        lines = str(error).replace(f"{job_ini.parent}/", "").splitlines()
        return "\n".join(re.sub(r".*not supported: | \(and in .*", "", line) for line in lines)
    return ""


def _judge(name: str, reason: str, comparisons: list[Comparison]) -> Outcome:
    if not all(comparison.n_values for comparison in comparisons):
        return Outcome(name, "unchecked", "no hazard to compare")
    passes = all(comparison.passes for comparison in comparisons)
    return Outcome(name, "matches" if passes else "differs", reason, comparisons)


def check_qa_job(job_ini: Path, python: Path) -> Outcome:
    """Unchanged, on both our paths, against its stored answers or else a fresh run's."""
    name = _name(job_ini)
    if reason := _refusal(job_ini):
        return Outcome(name, "refused", reason)
    results = [run_ours(job_ini, exact=exact) for exact in (True, False)]
    branches = re.findall(r"<logicTreeBranch\b", "".join(map(_text, job_ini.parent.glob("*.xml"))))
    # One source model and one GMPE leave nothing to average.
    largest = 1.0 if len(branches) <= 2 else LARGEST_MEAN_PROBABILITY
    stored = [_stored(name, job_ini.parent / "expected", result, largest) for result in results]
    if stored[0].n_values:
        return _judge(name, "its stored answers", stored)
    peer = run_openquake(job_ini, python, one_core=True)
    fresh = [compare_curves(name, result, peer.curves, largest) for result in results]
    return _judge(name, "a run, as no mean is stored", fresh)


def _text(file: Path) -> str:
    return file.read_text(errors="replace")


def _stored(name: str, folder: Path, result: xr.Dataset, largest: float) -> Comparison:
    """Mean curves, and the maps and spectra that have the job's sites."""
    kinds = ("kind='mean'", "kind='rlz-000'") if largest == 1 else ("kind='mean'",)
    files = [f for f in folder.glob("*.csv") if any(kind in _text(f)[:2000] for kind in kinds)]
    pairs = [np.empty((2, 0))]
    if curves := read_curves(files):
        found = compare_curves(name, result, curves, largest)
        pairs.append(np.array([found.theirs, found.ours]))
    for file in files:
        table = pd.read_csv(file, skiprows=1)
        places = np.array([result["lon"].values, result["lat"].values]).T
        if "lon" not in table or not np.array_equal(table[["lon", "lat"]], places):
            continue
        for column in table.filter(regex=r"(PGA|SA\(.*\))"):
            poe, imt = sorted(re.split(r"[~-]", str(column), maxsplit=1))
            maps = result["hazard_map"].sel(period=period_of(imt))
            pairs.append(np.array([table[column], maps.sel(poe=float(poe), method="nearest")]))
    theirs, ours = np.concatenate(pairs, axis=1)
    return Comparison(name, f"{PEER}'s stored answers", "curve", theirs, ours)


def with_our_gmpes(job_ini: Path, scratch: Path) -> Path:
    """A copy of a test job that keeps its sources, trees and sites, and has one GMPE of ours."""
    folder = scratch / "_".join([*job_ini.parts[-3:-1], job_ini.stem])
    skipped = shutil.ignore_patterns("expected", "__*", "*.hdf5")
    shutil.copytree(job_ini.parent, folder, ignore=skipped, dirs_exist_ok=True)
    parser = configparser.ConfigParser(interpolation=None)
    parser.read(job_ini, encoding="utf-8")
    keys = {
        k: v for section in parser.values() for k, v in section.items() if not _DROPPED.search(k)
    }
    keys.pop("gsim", None)
    texts = "".join(map(_text, folder.rglob("*.xml")))
    named = re.findall(r'[tT]ectonicRegion(?:Type)?\s*=\s*"([^"]+)"', texts)
    # OpenQuake wants a GMPE for each region that has a maximum distance, sources or not.
    named += re.findall(r"""['"]([^'"]+)['"]\s*:""", keys.get("maximum_distance", ""))
    regions = sorted(set(named) - {"default"})
    sets = (
        branch_set(f"g{number}_", "gmpeModel", STAND_IN, applyToTectonicRegionType=region)
        for number, region in enumerate(regions)
    )
    (folder / "stand_in.xml").write_text(nrml(tag("logicTree", "".join(sets), logicTreeID="g")))
    swapped = configparser.ConfigParser(interpolation=None)
    swapped["general"] = keys | _FOR_A_FAIR_RACE | {"gsim_logic_tree_file": "stand_in.xml"}
    with (folder / job_ini.name).open("w", encoding="utf-8") as file:
        swapped.write(file)
    return folder / job_ini.name


def check_swapped_jobs(python: Path, scratch: Path) -> list[Outcome]:
    """Most test jobs use GMPEs that we lack; this tries their sources and trees all the same."""
    jobs = qa_jobs(python) + qa_jobs(python, "logictree")
    swapped = {_name(job_ini): with_our_gmpes(job_ini, scratch) for job_ini in jobs}
    left_out = {}
    for name, job_ini in swapped.items():
        if reason := _refusal(job_ini):
            left_out[name] = Outcome(name, "refused", reason)
        elif name in _TOO_MANY_PATHS:
            left_out[name] = Outcome(name, "unchecked", "too many paths for OpenQuake to enumerate")
    answer((job_ini for name, job_ini in swapped.items() if name not in left_out), python)
    return [left_out.get(name) or _check_swapped(name, j, python) for name, j in swapped.items()]


def _check_swapped(name: str, job_ini: Path, python: Path) -> Outcome:
    try:
        peer = run_openquake(job_ini, python)
    except RuntimeError as error:
        return Outcome(name, "unchecked", str(error))
    results = [run_ours(job_ini, exact=exact) for exact in (True, False)]
    return _judge(name, f"with {STAND_IN}", [compare_curves(name, r, peer.curves) for r in results])


def compare_small_models(python: Path, scratch: Path) -> dict[str, list[Comparison]]:
    """Each of `MODELS`, on our exact path and then our fast one."""
    jobs = {name: m.write(scratch / re.sub(r"\W+", "_", name)) for name, m in MODELS.items()}
    answer(jobs.values(), python)
    return {name: compare_job(name, job_ini, python) for name, job_ini in jobs.items()}
