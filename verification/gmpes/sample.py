"""OpenQuake itself, run in its own Python on a random sample of scenarios."""

import hashlib
import json
import math
import os
import subprocess
import tempfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from psha.arrays import Floats
from psha.gmpe import GMPE, GroundMotion, Scenario, get_gmpe
from psha.gmpe.base import NEAREST_KM
from psha.intensity_measure import PGV_PERIOD
from psha.io.openquake.gmpe_names import OPENQUAKE_GMPES
from verification.gmpes.comparison import Comparison, Values
from verification.gmpes.tables import (
    OQ_COLUMNS,
)
from verification.openquake_program import ANSWERS, VERSION

OPENQUAKE_TOLERANCE = 1e-3
_UNKNOWN_DEPTH = -999.0
# Sadigh has no 0.07 s on soil, and Bindi's answers jump just above 0.13 s.
_SHORTEST_S = {"SadighEtAl1997": 0.075}
_SKIPPED_S = {"BindiEtAl2017Rhypo": [0.134]}
# We hold these distances at 1 km, where OpenQuake follows ln R towards infinity.
_HELD_DISTANCES = {
    "BindiEtAl2017Rhypo": "rhypo",
    "Kanno2006Deep": "rrup",
    "MegawatiPan2010": "rhypo",
}

_OPENQUAKE_SCRIPT = """
import json, numpy
from openquake.baselib import __version__
from openquake.hazardlib import contexts, valid

sample, results = numpy.load("sample.npz"), {"version": __version__}
for name, periods in json.load(open("periods.json")).items():
    imts = [{0: "PGA", -1: "PGV"}.get(period, f"SA({period})") for period in periods]
    maker = contexts.simple_cmaker([valid.gsim(name)], imts)
    context = maker.new_ctx(len(sample["mag"]))
    for column in set(sample) & set(context.dtype.names):
        context[column] = sample[column]
    results[name] = maker.get_mean_stds([context])[:2, 0]
numpy.savez("results.npz", **results)
"""


def compare_with_openquake(python: Path, n_scenarios: int = 2000) -> list[Comparison]:
    """Medians and total sigmas of each class in `OPENQUAKE_GMPES`, at and between its periods."""
    sample = _random_sample(n_scenarios)
    periods_s = {name: _periods_to_try(name) for name in OPENQUAKE_GMPES}
    results = _answers(python, sample, periods_s)
    found = []
    for theirs, ours in OPENQUAKE_GMPES.items():
        motion = _predict_sample(get_gmpe(ours), sample, periods_s[theirs])
        ln_median_g, sigma = results[theirs]
        held = _HELD_DISTANCES.get(theirs)
        kept = sample[held] >= NEAREST_KM if held else slice(None)
        medians_g = np.exp(ln_median_g[:, kept]), np.exp(motion.ln_median_g[:, kept])
        parts = [
            Values("median", True, *medians_g, OPENQUAKE_TOLERANCE),
            Values("sigma", False, sigma, motion.sigma, OPENQUAKE_TOLERANCE),
        ]
        found.append(Comparison(ours, f"OpenQuake {results['version']}, {theirs}", parts))
    return found


def _answers(
    python: Path, sample: dict[str, Floats], periods_s: dict[str, list[float]]
) -> dict[str, Floats]:
    """OpenQuake's ln medians and sigmas by class, which are kept with its other answers."""
    asked = json.dumps([VERSION, _OPENQUAKE_SCRIPT, periods_s, list(sample)]).encode()
    digest = hashlib.sha256(asked + np.array(list(sample.values())).tobytes())
    kept = ANSWERS / f"{digest.hexdigest()[:24]}.npz"
    if not kept.exists():
        ANSWERS.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix="unfinished", dir=ANSWERS) as folder:
            np.savez(Path(folder, "sample.npz"), allow_pickle=False, **sample)
            Path(folder, "periods.json").write_text(json.dumps(periods_s))
            command = [str(python.absolute()), "-W", "ignore", "-c", _OPENQUAKE_SCRIPT]
            subprocess.run(command, cwd=folder, env=os.environ | {"CI": "1"}, check=True)
            Path(folder, "results.npz").rename(kept)
    with np.load(kept) as file:
        return dict(file)


def _periods_to_try(name: str) -> list[float]:
    tabulated_s = np.array(get_gmpe(OPENQUAKE_GMPES[name]).periods_s[1:])
    tabulated_s = tabulated_s[tabulated_s >= _SHORTEST_S.get(name, 0)]
    between_s = tabulated_s[:-1] + 0.4 * np.diff(tabulated_s)
    between_s = np.setdiff1d(between_s.round(4), _SKIPPED_S.get(name, []))
    periods_s = np.union1d(tabulated_s, between_s)
    # An odd stride still tries both kinds of period, of a model that has hundreds.
    pgv = [PGV_PERIOD] if get_gmpe(OPENQUAKE_GMPES[name]).coefficients.has_pgv else []
    return [*pgv, 0, *periods_s[:: 5 if len(periods_s) > 300 else 1].tolist()]


def _random_sample(count: int) -> dict[str, Floats]:
    """Scenarios under OpenQuake's names and units; a third of each input sits on a class limit."""
    rng = np.random.default_rng(1726)

    def spread(low: float, high: float) -> Floats:
        return np.exp(rng.uniform(math.log(low), math.log(high), count))

    def mixed(values: Floats, *limits: float) -> Floats:
        return np.where(rng.random(count) < 1 / 3, rng.choice(limits, count), values)

    rakes = (0, 30, 45, 60, 90, 120, 135, 150, 180)
    speeds = (150, 180, 200, 225, 300, 360, 600, 750, 760, 760.1, 1000, 1100, 1500, 2000)
    ztor, rjb = mixed(spread(0.2, 200), 0, 1, 10, 20), mixed(spread(0.1, 1000), 0, 30, 100)
    depth, unknown = ztor + spread(0.1, 30), rng.random(count) < 0.2
    sample = {
        "mag": np.sort(mixed(rng.uniform(4, 9.5, count).round(1), *np.arange(4, 9.6, 0.5))),
        "rake": mixed(rng.uniform(0, 180, count), *rakes) * rng.choice([-1, 1], count),
        "dip": mixed(rng.uniform(10, 90, count), 30, 70, 90),
        "ztor": ztor,
        "width": spread(1, 100),
        "hypo_depth": depth,
        "rjb": rjb,
        "rrup": np.hypot(rjb, np.where(rng.random(count) < 1 / 3, ztor, rng.uniform(ztor, depth))),
        "rhypo": np.hypot(rjb + spread(0.1, 30), depth),
        "rx": mixed(spread(0.1, 200) * rng.choice([-1, 1, 1], count), 0, 5),
        "ry0": rjb * mixed(rng.random(count), 0),
        "vs30": mixed(spread(150, 2000), *speeds),
        "vs30measured": rng.integers(0, 2, count),
        "backarc": rng.integers(0, 2, count),
        "z1pt0": np.where(unknown, _UNKNOWN_DEPTH, mixed(spread(1, 2000), 0, 48)),
        "z2pt5": np.where(unknown, _UNKNOWN_DEPTH, mixed(spread(0.05, 10), 0, 1, 3)),
    }
    return {name: np.asarray(values, np.float64) for name, values in sample.items()}


def _predict_sample(
    gmpe: GMPE, sample: Mapping[str, Floats], periods_s: list[float]
) -> GroundMotion:
    names = {column.partition("_")[2]: ours for column, ours in OQ_COLUMNS.items()}
    inputs = {names[column]: values for column, values in sample.items()}
    z1pt0_m, z2pt5_km = inputs.pop("z1pt0_km"), inputs.pop("z2pt5_km")
    known = z1pt0_m != _UNKNOWN_DEPTH
    scenario = Scenario(**inputs)
    default = gmpe.predict(scenario, periods_s)
    scenario = replace(scenario, z1pt0_km=known * z1pt0_m / 1000, z2pt5_km=known * z2pt5_km)
    given = gmpe.predict(scenario, periods_s)
    return GroundMotion(
        np.where(known, given.ln_median_g, default.ln_median_g),
        np.where(known, given.sigma, default.sigma),
    )
