"""Every class and alias of an installed OpenQuake, through psha and through its own context maker.

Run `python -m verification.gmpes.class_sweep` where both are installed. It prints the counts of
docs/openquake-gmpes.md, and fails if any class differs.
"""

import pickle
import re
import sys
import warnings
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from psha.arrays import Floats
from psha.errors import InputError
from psha.gmpe import GMPE, Scenario, find_gmpe
from psha.gmpe.geometric_mean import as_geometric_mean
from psha.gmpe.mixture import Mixture
from psha.gmpe.openquake import installation
from psha.gmpe.openquake.instantiation import borrow
from psha.gmpe.openquake.notation import Call

_MAGNITUDES, _EACH = (7.6, 5.5, 6.5), 12
_PERIODS_S = (0.0, 0.22, 1.0, -1.0)
_GROUPS = {
    r"missing \d+ required|make it, with (Index|Key|IsADirectory)Error": "it needs arguments",
    "it gives only": "it gives neither PGA nor SA",
}
_TOLERANCE = 1e-6  # in ln median and in sigma


def sample(seed: int = 1) -> dict[str, Floats]:
    """Ruptures and sites in OpenQuake's names and units, with the magnitudes interleaved."""
    rng, count = np.random.default_rng(seed), len(_MAGNITUDES) * _EACH
    rjb, ztor = 10 ** rng.uniform(0, 2.4, count), rng.uniform(0.5, 40, count)
    repi, depth = rjb + rng.uniform(0, 20, count), ztor + rng.uniform(1, 9, count)
    return {
        "mag": np.tile(_MAGNITUDES, _EACH),
        "rake": rng.choice([-90.0, 0, 40, 90, 180], count),
        "dip": rng.uniform(20, 90, count),
        "ztor": ztor,
        "width": rng.uniform(8, 30, count),
        "hypo_depth": depth,
        "rrup": np.hypot(rjb, ztor),
        "rjb": rjb,
        "rx": rjb * rng.choice([-1, 1.2], count),
        "ry0": rjb * rng.uniform(0, 0.5, count),
        "repi": repi,
        "rhypo": np.hypot(repi, depth),
        "rvolc": np.zeros(count),
        "vs30": rng.uniform(190, 1400, count),
        "vs30measured": rng.integers(0, 2, count).astype(float),
        "z1pt0": rng.uniform(20, 700, count),
        "z2pt5": rng.uniform(0.4, 5, count),
        "backarc": rng.integers(0, 2, count).astype(float),
    }


def through_psha(gmpe: GMPE, given: dict[str, Floats], periods_s: list[float]) -> Floats:
    """The ln median and sigma, by (those two, period, scenario)."""
    in_km = ("ztor", "width", "hypo_depth", "rrup", "rjb", "rx", "ry0", "rhypo", "z2pt5")
    scenario = Scenario(
        magnitude=given["mag"],
        rake_deg=given["rake"],
        dip_deg=given["dip"],
        vs30_m_s=given["vs30"],
        vs30_measured=given["vs30measured"],
        z1pt0_km=given["z1pt0"] / 1000,
        backarc=given["backarc"],
        **{f"{name}_km": given[name] for name in in_km},
    )
    motion = gmpe.predict(scenario, periods_s)
    return np.array([motion.ln_median_g, motion.sigma])


def through_openquake(
    text: str, given: dict[str, Floats], periods_s: list[float], folder: str = "", **settings: Any
) -> Floats:
    """The same from OpenQuake's own reader of `text` and its own context maker."""
    measures = [{0.0: "PGA", -1.0: "PGV"}.get(each, f"SA({each})") for each in periods_s]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        gsim = installation.module("hazardlib.valid").gsim(text, folder)
        maker = installation.module("hazardlib.contexts").ContextMaker(
            "*", [gsim], {"imtls": {name: [1.0] for name in measures}, **settings}
        )
        results = np.empty((2, len(measures), len(given["mag"])))
        for magnitude in np.unique(given["mag"]):
            rows = given["mag"] == magnitude
            context = maker.new_ctx(rows.sum())
            for name in given.keys() & set(context.dtype.names):
                context[name] = given[name][rows]
            results[:, :, rows] = maker.get_mean_stds([context])[:2, 0]
    return results


def outcome(name: str) -> str:
    """How a class fares: "runs", "differs ...", or "refused: " and the reason."""
    given = sample()
    if name.startswith("NBCC2015_AA13_interface"):  # these tables start at M7
        given["mag"] = given["mag"].clip(7)
    if name.startswith(("SiMidorikawa", "TusaLanger", "NGAEastAUS23_vs3000")):  # no softer ground
        given["vs30"][:] = 3000 if "3000" in name else 800
    try:
        gmpe = borrow(Call(name, {}), Path())
        assert gmpe is not None
        if isinstance(gmpe, Mixture):
            gmpe = max(gmpe.branches, key=lambda branch: branch[1])[0]
        periods_s = [each for each in _PERIODS_S if _has(gmpe, each)] or [gmpe.periods_s[0]]
        if gmpe.horizontal_component == "random":  # its PGV has no conversion
            periods_s = [each for each in periods_s if each >= 0]
        ours = through_psha(pickle.loads(pickle.dumps(gmpe)), given, periods_s)
        converted = through_psha(as_geometric_mean(gmpe), given, periods_s)
    except InputError as error:
        return f"refused: {error}"
    for found, convert in ((ours, False), (converted, True)):
        try:
            theirs = through_openquake(name, given, periods_s, horiz_comp_to_geom_mean=convert)
        except Exception as error:
            return f"runs, but OpenQuake fails with {type(error).__name__}, converted: {convert}"
        if not np.allclose(found, theirs, 0, _TOLERANCE, equal_nan=True):
            return f"differs by {np.nanmax(np.abs(found - theirs)):.2g}, converted: {convert}"
    return "runs, given basin depths" if gmpe.required_depths else "runs"


def _has(gmpe: GMPE, period_s: float) -> bool:
    try:
        gmpe.check_period(period_s)
    except InputError:
        return False
    return True


def main() -> int:
    by_outcome = defaultdict(list)
    for name in installation.classes():
        found = outcome(name)
        for pattern, group in _GROUPS.items():
            found = f"refused: {group}" if re.search(pattern, found) else found
        by_outcome[f"{found} (psha has it too)" if find_gmpe(name) else found].append(name)
    for found, names in sorted(by_outcome.items()):
        print(f"{len(names):4} {found[:170]}: {', '.join(names[:4])}")
    return any(found.startswith("differs") for found in by_outcome)


if __name__ == "__main__":
    sys.exit(main())
