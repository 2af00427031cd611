"""What a run checks of its own result."""

import warnings

import numpy as np

from psha.arrays import Floats, Ints
from psha.errors import HazardWarning

# The fast path's promise: this close to the exact map, wherever that is above this motion.
FAST_TOLERANCE = 0.01
SIGNIFICANT_G = 0.01
# A spot check costs as much as thousands of sites, so a handful of sites goes without.
_SITES_PER_SPOT, _MOST_SPOTS = 10, 2


def choose_spots(maps_g: Floats) -> Ints:
    """The site of the highest hazard, and one of middling hazard."""
    strongest_g = np.nan_to_num(np.fmax.reduce(maps_g, axis=(0, 1)))
    significant = np.flatnonzero(strongest_g > SIGNIFICANT_G)
    ranked = significant[np.argsort(-strongest_g[significant], kind="stable")]
    count = min(_MOST_SPOTS, len(strongest_g) // _SITES_PER_SPOT, len(ranked))
    return np.take(ranked, np.arange(count) * len(ranked) // max(count, 1))


def largest_difference(fast_g: Floats, exact_g: Floats) -> float:
    """The largest relative difference among the significant values of two maps."""
    counted = (exact_g > SIGNIFICANT_G) & ~np.isnan(fast_g)
    return float(np.abs(fast_g[counted] / exact_g[counted] - 1).max(initial=0.0))


def warn_of_doubts(maps_g: Floats, levels_g: tuple[float, ...], spot_difference: float) -> None:
    messages = []
    if n_above := np.isnan(maps_g).sum():
        messages.append(
            f"{n_above:,} map values lie above the highest level, {levels_g[-1]:g} g, "
            "and are NaN; add higher levels"
        )
    if levels_g[0] > SIGNIFICANT_G and (n_below := (maps_g == 0).sum()):
        messages.append(
            f"{n_below:,} map values lie below the lowest level, {levels_g[0]:g} g, "
            "and are 0; add lower levels"
        )
    if spot_difference > FAST_TOLERANCE:
        messages.append(
            f"the fast path is {spot_difference:.1%} from the exact one at a spot-checked site; "
            "use more levels, or the exact path"
        )
    for message in messages:
        warnings.warn(message, HazardWarning, stacklevel=4)
