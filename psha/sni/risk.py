"""Risk-targeted ground motion: the design value that gives a 1% chance of collapse in 50 years.

A building designed for d collapses at a log-normal motion, with the density f(a | d). Its annual
rate of collapse is the integral of rate(motion > a) f(a | d) over a.
"""

import math
from statistics import NormalDist

import numpy as np

from psha.arrays import Floats
from psha.hazard.maps import read_off

COLLAPSES_A_YEAR = -math.log1p(-0.01) / 50
# These intensity levels reach past what any GMPE gives at three sigma, and well below any motion
# that matters.
LEVELS_G = tuple(float(f"{g:.6g}") for g in np.logspace(-3, 1.5, 46))

# Design motions and the points of the integral are this far apart in ln g.
_DESIGN_STEP, _LEVEL_STEP = math.log(10) / 20, math.log(10) / 10
# The most that a curve's unknown tail may add, as a share of the rate of collapse.
_UNKNOWN_SHARE = 0.005
_SITES_AT_ONCE = 4096


def levels_for(truncation_sigma: float) -> tuple[float, ...]:
    """LEVELS_G; and more between them where a low truncation leaves corners or steps in a curve."""
    n_parts = 1 if truncation_sigma >= 2.5 else 2 if truncation_sigma >= 1 else 16
    return tuple(float(f"{g:.6g}") for g in np.logspace(-3, 1.5, 45 * n_parts + 1))


def risk_targeted_g(
    annual_rate: Floats, levels_g: Floats, beta: float, collapse_probability: float
) -> Floats:
    """Return each site's risk-targeted motion, from curves by (level, site).

    It is 0 where it lies below the levels, and NaN where a curve ends too soon to tell.
    """
    ln_levels, annual_rate = _evenly_spaced(np.log(levels_g), annual_rate)
    ln_designs = np.arange(ln_levels[0], ln_levels[-1], _DESIGN_STEP)
    to_median = -beta * NormalDist().inv_cdf(collapse_probability)
    z = (ln_levels - ln_designs[:, None] - to_median) / beta
    # On even steps, a plain sum of such a smooth bell is exact to many digits.
    step = (ln_levels[1] - ln_levels[0]) / beta
    weights = np.exp(-(z**2) / 2) * step / math.sqrt(2 * math.pi)
    # Under the lowest level the curve is taken to be flat.
    weights[:, 0] += [NormalDist().cdf(lowest - step / 2) for lowest in z[:, 0]]

    designs_g, target = np.exp(ln_designs), np.array([COLLAPSES_A_YEAR])
    motion_g = np.empty(annual_rate.shape[1])
    for first in range(0, len(motion_g), _SITES_AT_ONCE):
        part = slice(first, first + _SITES_AT_ONCE)
        collapses = weights @ annual_rate[:, part]
        motion_g[part] = read_off(collapses[None], designs_g, target)[0, 0]

    still_standing = np.array([NormalDist().cdf(-top) for top in z[:, -1]])
    unknown = annual_rate[-1] * np.interp(motion_g, designs_g, still_standing)
    return np.where(unknown > _UNKNOWN_SHARE * COLLAPSES_A_YEAR, np.nan, motion_g)


def _evenly_spaced(ln_levels: Floats, annual_rate: Floats) -> tuple[Floats, Floats]:
    """Return curves on levels evenly spaced in ln g, interpolating log-log if need be."""
    steps = np.diff(ln_levels)
    if np.ptp(steps) < 1e-4 and steps[0] < 1.001 * _LEVEL_STEP:
        return ln_levels, annual_rate
    even = np.linspace(ln_levels[0], ln_levels[-1], int(4 * steps.sum() / _LEVEL_STEP) + 2)
    ln_rates = np.log(np.maximum(annual_rate, 1e-30))
    return even, np.exp([np.interp(even, ln_levels, curve) for curve in ln_rates.T]).T
