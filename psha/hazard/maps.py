"""Ground motion at given rates of exceedance, read off hazard curves."""

import math
from typing import NamedTuple

import numpy as np

from psha.arrays import Bools, Floats, Ints, kernel, kernel_part
from psha.model.settings import Settings

# The stated accuracy: a map is this close to the true integral, wherever that is above this motion.
TOLERANCE, SIGNIFICANT_G = 0.01, 0.01
# The most by which the fast path's rates err where nearly every earthquake exceeds the level.
_SLIGHT_ERROR = 0.001
# Truncation leaves a corner in a curve for each rupture. Short of this they are sharp, and one that
# lies badly between the levels leaves so many times the error that the differences show.
SMOOTH_FROM_SIGMA, _HIDDEN_CORNER = 2.75, 4.0
# A reading looks at so many levels: more below the crossing, since a curve may end just above.
STENCIL = 5
# A corner midway between two levels leaves this share of the fourth difference as error.
_CORNER_SHARE = 3 / 8
_FAR = 1e3


class Reading(NamedTuple):
    """Map values as read off hazard curves. Each array is by (target, period, site).

    Attributes:
        motion_g: 0 where a curve starts below the target. NaN where it ends above it: the answer
            lies beyond the levels, and the top level would understate it.
        doubt: How far the curve's true crossing may be from that, in ln g.
        below: The last level that the target reaches.
        flat: Whether a slight error in rate would move a significant motion by the tolerance.
    """

    motion_g: Floats
    doubt: Floats
    below: Ints
    flat: Bools


def hazard_maps(annual_rate: Floats, settings: Settings) -> Floats:
    """Ground motion in g by (poe, period, site), from curves by (period, level, site)."""
    return stored_reading(annual_rate, settings).motion_g


def stored_reading(
    annual_rate: Floats, settings: Settings, target_rates: Floats | None = None
) -> Reading:
    """Read maps off stored curves, by default at the job's probabilities.

    A job that names the levels to read its maps from is read log-log.
    """
    levels_g = np.array(settings.levels_g)
    targets = settings.target_rates if target_rates is None else target_rates
    caution = _HIDDEN_CORNER if settings.truncation_sigma < SMOOTH_FROM_SIGMA else 1.0
    if settings.map_levels_g is None:
        best = crossings(annual_rate, levels_g, targets)
        return best._replace(doubt=caution * best.doubt)
    by_period = []
    for curves, own_g in zip(annual_rate, settings.map_levels_g, strict=True):
        own = curves[None, np.isin(levels_g, own_g)], np.array(own_g), targets
        best, motion_g = crossings(*own), read_off(*own)
        with np.errstate(invalid="ignore"):
            departure = np.nan_to_num(np.abs(np.log(motion_g / best.motion_g)))
        by_period.append(best._replace(motion_g=motion_g, doubt=caution * best.doubt + departure))
    return Reading._make(np.concatenate(part, axis=1) for part in zip(*by_period, strict=True))


def read_off(annual_rate: Floats, levels_g: Floats, target_rates: Floats) -> Floats:
    """Interpolate curves (period, level, site) log-log, giving g by (target, period, site).

    A curve that falls to zero at the next level gives the last level that it reaches. Beyond the
    levels, it is as in a `Reading`.
    """
    maps = []
    for target in target_rates:
        n_reached = (annual_rate >= target).sum(axis=1)
        below = np.maximum(n_reached - 1, 0)
        above = np.minimum(n_reached, len(levels_g) - 1)
        high, low = (_at(annual_rate, level) for level in (below, above))
        with np.errstate(all="ignore"):
            fraction = np.where(high > low, np.log(high / target) / np.log(high / low), 0.0)
            motion_g = levels_g[below] * (levels_g[above] / levels_g[below]) ** fraction
        motion_g[n_reached == 0] = 0.0
        motion_g[annual_rate[:, -1] > target] = np.nan
        maps.append(motion_g)
    return np.array(maps)


def crossings(annual_rate: Floats, levels_g: Floats, target_rates: Floats) -> Reading:
    """Where curves (period, level, site) cross the targets, as well as their levels can tell.

    Where a curve is smooth, that is on a quartic in ln g for the cube root of the rate, which stays
    nearly straight as the curve nears its end. Otherwise it is log-log.
    """
    shape = (len(target_rates), len(annual_rate), annual_rate.shape[2])
    out = Reading(
        np.empty(shape), np.empty(shape), np.empty(shape, np.int64), np.empty(shape, bool)
    )
    by_site = np.ascontiguousarray(annual_rate.T, dtype=float)
    _read(by_site, np.log(levels_g), np.array(target_rates, dtype=float), out)
    out.motion_g[annual_rate[:, -1] > np.reshape(target_rates, (-1, 1, 1))] = np.nan
    return out


@kernel
def _read(by_site: Floats, ln_levels: Floats, target_rates: Floats, out: Reading) -> None:
    curve, work = np.empty(len(ln_levels)), np.empty((2, STENCIL))
    for site in range(by_site.shape[0]):
        for period in range(by_site.shape[2]):
            for level in range(len(curve)):
                curve[level] = by_site[site, level, period]
            for number, target in enumerate(target_rates):
                at = (number, period, site)
                below, crossing = _log_log(curve, ln_levels, target)
                out.flat[at] = _is_flat(curve, ln_levels, below, target)
                doubt = 0.0
                if 0 <= below < len(curve) - 1:
                    low, high = ln_levels[below], ln_levels[below + 1]
                    doubt = max(crossing - low, high - crossing)
                    curved, error = _on_a_quartic(curve, ln_levels, below, target, crossing, work)
                    if error < doubt and low <= curved <= high:
                        crossing, doubt = curved, error
                out.motion_g[at] = math.exp(crossing) if below >= 0 else 0.0
                out.doubt[at], out.below[at] = doubt, max(below, 0)


@kernel_part
def _log_log(curve: Floats, ln_levels: Floats, target: float) -> tuple[int, float]:
    """Return the last level that the target reaches, or -1, and the log-log crossing in ln g."""
    below = -1
    for rate in curve:
        below += rate >= target
    if below < 0:
        return below, -_FAR
    if below == len(curve) - 1 or curve[below + 1] <= 0 or curve[below + 1] >= curve[below]:
        return below, ln_levels[below]
    fraction = math.log(curve[below] / target) / math.log(curve[below] / curve[below + 1])
    return below, ln_levels[below] + fraction * (ln_levels[below + 1] - ln_levels[below])


@kernel_part
def _is_flat(curve: Floats, ln_levels: Floats, below: int, target: float) -> bool:
    lower, higher = target * (1 - _SLIGHT_ERROR), target * (1 + _SLIGHT_ERROR)
    if 0 <= below < len(curve) - 1 and curve[below + 1] < lower and higher < curve[below]:
        # Most curves fall so fast that no logarithm is needed.
        fall = (curve[below] - curve[below + 1]) / curve[below]
        if TOLERANCE * fall > 2 * _SLIGHT_ERROR * (ln_levels[below + 1] - ln_levels[below]):
            return False
    stronger, weaker = _log_log(curve, ln_levels, lower)[1], _log_log(curve, ln_levels, higher)[1]
    return bool(stronger > math.log(SIGNIFICANT_G) and stronger - weaker > TOLERANCE)


@kernel_part
def _on_a_quartic(
    curve: Floats, ln_levels: Floats, below: int, target: float, start: float, work: Floats
) -> tuple[float, float]:
    """The crossing in ln g and its likely error, by Newton's divided differences."""
    first = min(max(below - STENCIL // 2, 0), len(curve) - STENCIL)
    if first < 0 or curve[first + STENCIL - 1] <= 0:
        return start, _FAR
    x, terms = work[0], work[1]
    for i in range(STENCIL):
        # Take the levels from the crossing outwards, so that the third difference is the one about
        # it.
        level = first + (STENCIL - 1 - i if below > 1 else i)
        x[i], terms[i] = ln_levels[level], np.cbrt(curve[level] / target) - 1
    for order in range(1, STENCIL):
        for i in range(STENCIL - 1, order - 1, -1):
            terms[i] = (terms[i] - terms[i - 1]) / (x[i] - x[i - order])
    crossing, slope = start, 0.0
    for _ in range(3):
        value, slope = terms[-1], 0.0
        for order in range(STENCIL - 2, -1, -1):
            slope = value + (crossing - x[order]) * slope
            value = terms[order] + (crossing - x[order]) * value
        if slope >= 0:
            return start, _FAR
        crossing -= value / slope
    low, high = ln_levels[below], ln_levels[below + 1]
    step = max(abs(x[-1] - x[0]) / (STENCIL - 1), high - low)
    third, fourth = 6 * terms[3] * step**3, 24 * terms[4] * step**4
    # There is no error at a level, and the most midway.
    inside = 2 * math.sqrt(max((crossing - low) * (high - crossing), 0.0)) / (high - low)
    return crossing, inside * max(_CORNER_SHARE * abs(fourth), abs(third) / 8) / -slope


def _at(annual_rate: Floats, level: Ints) -> Floats:
    return np.take_along_axis(annual_rate, level[:, None], axis=1)[:, 0]
