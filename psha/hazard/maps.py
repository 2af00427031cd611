"""Ground motion at given rates of exceedance, read off hazard curves."""

import numpy as np

from psha.arrays import Floats
from psha.model.settings import Settings


def hazard_maps(annual_rate: Floats, settings: Settings) -> Floats:
    """Ground motion in g by (poe, period, site), from curves by (period, level, site)."""
    levels_g = np.array(settings.levels_g)
    if settings.map_levels_g is None:
        return read_off(annual_rate, levels_g, settings.target_rates)
    by_period = [
        read_off(curves[None, np.isin(levels_g, own_g)], np.array(own_g), settings.target_rates)
        for curves, own_g in zip(annual_rate, settings.map_levels_g, strict=True)
    ]
    return np.concatenate(by_period, axis=1)


def read_off(annual_rate: Floats, levels_g: Floats, target_rates: Floats) -> Floats:
    """Interpolate curves (period, level, site) log-log, giving g by (target, period, site).

    A curve that starts below the target gives 0. One that ends above it gives NaN: the answer
    lies beyond the levels, and the top level would understate it.
    """
    maps = []
    for target in target_rates:
        n_reached = (annual_rate >= target).sum(axis=1)
        below = np.maximum(n_reached - 1, 0)
        above = np.minimum(n_reached, len(levels_g) - 1)
        high, low = (
            np.take_along_axis(annual_rate, level[:, None], axis=1)[:, 0]
            for level in (below, above)
        )
        with np.errstate(all="ignore"):
            fraction = np.where(high > low, np.log(high / target) / np.log(high / low), 0.0)
            motion_g = levels_g[below] * (levels_g[above] / levels_g[below]) ** fraction
        motion_g[n_reached == 0] = 0.0
        motion_g[annual_rate[:, -1] > target] = np.nan
        maps.append(motion_g)
    return np.array(maps)
