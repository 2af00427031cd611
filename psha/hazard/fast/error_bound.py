"""How closely the nodes must lie for a source, from a bound on the error that they leave.

A rupture between two nodes is taken as a mixture of them, whose ln motions are some distance d
apart. That adds up to d^2 / 8 times the curvature of its exceedance curve. Where truncation ends
the curve in a corner, it adds up to d / 4 times the slope. The bound puts all of a source's
ruptures at one distance and midway between nodes, sums those errors, and compares them with what a
small change of motion does to the source's own curve. What holds for each source holds for a sum.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from psha.arrays import Floats, kernel, kernel_part
from psha.hazard.exceedance import Exceedance
from psha.hazard.fast.gmpe_trials import has_usual_hanging_wall, least_fineness_to_follow
from psha.hazard.fast.resolution import FINENESSES, Resolution, between_nodes, resolution_at
from psha.hazard.source_arrays import GridSource, PairSource
from psha.model.ruptures import Properties

# Maps are promised to 1% in motion, of which the nodes may take this much.
_ALLOWED_LN_MOTION = 0.009
# The annual rate may also err by 3% of 1e-6, which is the least rate that the promise covers.
_ALLOWED_RATE = 3e-8
# A hanging wall is interpolated in three distances, whose errors add. It also has many nodes, which
# sources share only at one fineness. So it gets at least this fineness, which is empirical.
_HANGING_WALL_FINENESS = 1.5
# A map's reading between levels errs by up to this share of a corner's change of slope, times the
# step between the levels. Empirical.
_MISREAD_SHARE = 0.17
# Ruptures that lie at many distances from any site smear their corners, and leave this share of the
# corners' error. Empirical.
_SMEARED_SHARE = 0.6
# The very end of a floating source's curve comes only from the ruptures nearest the site, which are
# taken to have this share of its rate. Empirical.
_NEAREST_SHARE = 0.2
# Corners this close in ln motion, about twice the allowed error, act as one.
_ONE_CORNER = 0.02
# Other sources' hazard curves are assumed to have this slope at a map's rate, on log-log axes.
_LEAST_SLOPE = 2.5
# The bound's ruptures always have the first properties, and have the others if a GMPE takes them.
_ALWAYS_DESCRIBED = ("magnitude", "ztor_km", "hypo_depth_km")
_DESCRIBED = ("dip_deg", "rake_deg", "width_km")
# Nonlinear site terms bend most on soft soil, so the GMPEs are tried at these Vs30.
_SOILS_M_S = (150.0, 250.0)
# The bound is taken at these distances, which are a factor of 3 or 4 apart.
_PROBE_RJB_KM = np.array([1.0, 4.0, 12.0, 40.0, 120.0, 400.0])
# Ruptures are binned in magnitude, since the bound's cost grows as the square of their number.
_MAGNITUDE_STEP = 0.05
# With a wider truncation or none, the curve is examined this many sigmas above each median.
_HIGHEST_EPSILON = 4.0

# Each property, for a rupture of each magnitude.
_Described = tuple[tuple[str, tuple[float, ...]], ...]


class Needs(NamedTuple):
    """What a source asks of the fast path, and of reading a map on either path.

    Attributes:
        resolution: The widest nodes that serve it; None if none do.
        misreading: The most by which a corner of its curve could mislead a map's reading, as a
            share of the step between levels.
    """

    resolution: Resolution | None
    misreading: float


def needs_of(
    exceedance: Exceedance,
    source: GridSource | PairSource,
    reach_km: float,
    vs30_m_s: float,
    target_rates: Floats,
) -> Needs:
    """Find the widest nodes that keep a source's curve within the promised accuracy.

    Args:
        exceedance: The GMPEs and truncation of the source's class.
        source: The source.
        reach_km: The class's maximum distance.
        vs30_m_s: The job's Vs30; `on_other_ground` allows for others.
        target_rates: The annual rates at which maps are read.
    """
    properties, annual_rates = source.densest_ruptures()
    bins = (properties["magnitude"] / _MAGNITUDE_STEP - 1e-6).round()
    order = np.lexsort((properties["ztor_km"], bins))
    firsts = np.flatnonzero(np.diff(bins[order], prepend=-np.inf))
    by_bin = np.add.reduceat(annual_rates[order], firsts)
    if not by_bin.any():
        return Needs(Resolution(1.0), 0.0)
    by_bin *= max(source.usual_rate / by_bin.sum(), 1)
    # The shallowest rupture of each magnitude stands for the others.
    shallowest = order[firsts]
    described = tuple(
        (name, tuple(np.broadcast_to(values, len(order))[shallowest].round(2).tolist()))
        for name, values in properties.items()
        if name in _ALWAYS_DESCRIBED or (name in exceedance.inputs and name in _DESCRIBED)
    )
    rates = tuple(by_bin.astype(np.float32).tolist())
    targets = tuple(sorted(target_rates.tolist()))
    sharpness = _SMEARED_SHARE if source.is_spread else 1.0
    corners = (sharpness, _ALLOWED_RATE / (_NEAREST_SHARE if source.is_floating else 1))
    chosen, misreading = _cached_bound(
        exceedance, described, rates, corners, reach_km, vs30_m_s, targets
    )

    chosen = max(
        chosen, least_fineness_to_follow(exceedance, *_extent(properties), reach_km, vs30_m_s)
    )
    if source.wanted & {"rx_km", "ry0_km"}:
        least = np.searchsorted(FINENESSES, _HANGING_WALL_FINENESS)
        chosen = max(chosen, int(least) if has_usual_hanging_wall(exceedance) else len(FINENESSES))
    if isinstance(source, PairSource) and exceedance.derives_repi:
        # Kinds of rupture have rounded depths, which would move the epicentre.
        chosen = len(FINENESSES)
    return Needs(resolution_at(chosen), misreading)


def on_other_ground(
    exceedance: Exceedance,
    source: GridSource | PairSource,
    reach_km: float,
    own: Needs,
    backarc: bool,
) -> Needs:
    """A source's needs at sites of any Vs30. Soft soil and the back-arc put kinks in some GMPEs."""
    if own.resolution is None:
        return own
    extent = _extent(source.densest_ruptures()[0])
    chosen = max(
        least_fineness_to_follow(exceedance, *extent, reach_km, each, backarc)
        for each in _SOILS_M_S
    )
    found = resolution_at(chosen)
    return own._replace(resolution=found and max(found, own.resolution))


def _extent(properties: Properties) -> tuple[tuple[float, ...], float]:
    """The least and greatest magnitude and the least depth; rounded, so that sources share them."""
    magnitudes = properties["magnitude"].min(), properties["magnitude"].max()
    depth_km = float(f"{properties['ztor_km'].min():.0e}")
    return tuple(round(2 * float(magnitude)) / 2 for magnitude in magnitudes), depth_km


@lru_cache(maxsize=512)
def _cached_bound(
    exceedance: Exceedance,
    described: _Described,
    annual_rates: tuple[float, ...],
    corners: tuple[float, float],
    reach_km: float,
    vs30_m_s: float,
    target_rates: tuple[float, ...],
) -> tuple[int, float]:
    cliffs = _probe_motions(exceedance, described, reach_km, vs30_m_s)
    rates = np.outer(exceedance.weights, annual_rates).ravel()
    tail, targets = exceedance.tabulated_tail, np.array(target_rates)
    return _bound(*cliffs, rates, *corners, tail, FINENESSES, targets)


@lru_cache(maxsize=512)
def _probe_motions(
    exceedance: Exceedance,
    described: _Described,
    reach_km: float,
    vs30_m_s: float,
) -> tuple[Floats, Floats, Floats]:
    """The ln median in g, sigma, and the change d in ln motion between nodes at a fineness of 1.

    Each is by (period and distance, GMPE and rupture).
    """
    rjb_km = np.unique(np.minimum(_PROBE_RJB_KM, reach_km))
    shape = (3, len(rjb_km), len(described[0][1]))
    scenarios = {name: np.broadcast_to(values, shape).ravel() for name, values in described}
    rjb_km = np.broadcast_to(rjb_km[:, None], shape).ravel()
    scenarios |= between_nodes(scenarios, rjb_km, Resolution(1.0))
    scenarios["vs30_m_s"] = np.array(vs30_m_s)
    motions = np.array([motion for _, *motion in exceedance.motions(scenarios, len(rjb_km))])
    # Reorder to (median or sigma, node, period and distance, GMPE and rupture).
    motions = motions.reshape(*motions.shape[:3], *shape).transpose(1, 3, 2, 4, 0, 5)
    ln_median, sigma = motions.reshape(2, 3, -1, motions.shape[4] * shape[2])
    ln_top = ln_median + min(exceedance.highest, _HIGHEST_EPSILON) * sigma
    apart = np.maximum(np.abs(ln_median[1] - ln_median[2]), np.abs(ln_top[1] - ln_top[2]))
    return ln_median[0].copy(), sigma[0].copy(), apart + 1e-9


@kernel_part
def _tail_at(epsilon: float, tail: tuple[float, float, Floats]) -> tuple[float, float]:
    """The probability that this epsilon is exceeded, and the probability density there."""
    lowest, highest, table = tail
    per_sigma = (len(table) - 2) / (highest - lowest)
    position = (epsilon - lowest) * per_sigma
    if not 0 <= position < len(table) - 2:
        return (1.0 if position < 0 else 0.0), 0.0
    step = int(position)
    fall = table[step] - table[step + 1]
    return table[step] - (position - step) * fall, fall * per_sigma


class _Curves(NamedTuple):
    """The exceedance curves at one period and distance. Each array is by GMPE and rupture.

    Attributes:
        rates: The annual rate, times the GMPE's weight.
        ln_median: In g.
        per_sigma: 1 / sigma.
        apart: The change d in ln motion between nodes, at a fineness of 1.
        tops: The ln motion at which truncation ends the curve.
        corners: The curve's slope just below its top, in annual rate for a unit of ln motion.
    """

    rates: Floats
    ln_median: Floats
    per_sigma: Floats
    apart: Floats
    tops: Floats
    corners: Floats


@kernel_part
def _summed_at(
    level: float, curves: _Curves, tail: tuple[float, float, Floats]
) -> tuple[float, float, float, float]:
    """The source's curve at a ln motion.

    Returns its annual rate, its slope, the error that its curvature leaves at a fineness of 1, and
    the change of slope at the corners just below.
    """
    rates, ln_median, per_sigma, apart, tops, corners = curves
    rate = slope = curved = corner = 0.0
    for i in range(len(rates)):
        beyond = level - tops[i]
        if beyond < 0:
            epsilon = (level - ln_median[i]) * per_sigma[i]
            probability, density = _tail_at(epsilon, tail)
            rate += rates[i] * probability
            slope += rates[i] * density * per_sigma[i]
            curved += rates[i] * density * abs(epsilon) * (apart[i] * per_sigma[i]) ** 2 / 8
        elif beyond < _ALLOWED_LN_MOTION:
            slope += corners[i] * (1 - beyond / _ALLOWED_LN_MOTION)
        if abs(beyond - _ALLOWED_LN_MOTION) < _ONE_CORNER:
            corner += corners[i]
    return rate, slope, curved, corner


@kernel_part
def _rate_error(
    level: float, curves: _Curves, curved: float, sharpness: float, fineness: float
) -> float:
    """The error in annual rate at a ln motion, from curvature and from corners between nodes."""
    error = curved / fineness**2
    for i in range(len(curves.rates)):
        apart, from_top = curves.apart[i] / fineness, abs(level - curves.tops[i])
        if from_top < apart:
            overshoot = (apart - from_top) ** 2 / (4 * apart)
            error += sharpness * curves.corners[i] * overshoot
    return error


@kernel
def _bound(
    ln_median: Floats,
    sigma: Floats,
    apart: Floats,
    rates: Floats,
    sharpness: float,
    allowed_rate: float,
    tail: tuple[float, float, Floats],
    finenesses: Floats,
    targets: Floats,
) -> tuple[int, float]:
    """Bound the nodes' error just beyond the top of each rupture's curve, where it is greatest.

    Args:
        ln_median, sigma, apart: As `_probe_motions` returns them.
        rates: Annual rates times the GMPEs' weights, by GMPE and rupture.
        sharpness: The share of a corner's error that counts.
        allowed_rate: An error in annual rate that is always allowed.
        tail: The lowest and highest epsilon, and a table of the probability of exceeding each.
        finenesses: The rising finenesses to choose from.
        targets: The maps' rising annual rates.

    Returns:
        The index of the first fineness that serves, or their number if none does; and
            `Needs.misreading`.
    """
    highest, chosen, misreading = tail[1], 0, 0.0
    top_epsilon, density_at_top = min(highest, _HIGHEST_EPSILON), _tail_at(highest - 1e-6, tail)[1]
    for probe in range(len(ln_median)):
        medians, per_sigma = ln_median[probe], 1 / sigma[probe]
        tops, corners = medians + highest * sigma[probe], rates * density_at_top * per_sigma
        curves = _Curves(rates, medians, per_sigma, apart[probe], tops, corners)
        last_level = 1e9
        for top in np.argsort(-tops):
            level = medians[top] + top_epsilon * sigma[probe, top] + _ALLOWED_LN_MOTION
            if abs(level - last_level) < _ONE_CORNER / 2:
                continue
            last_level = level
            rate, slope, curved, corner = _summed_at(level, curves, tail)
            if rate <= targets[-1]:
                # Other sources make up the rest of the rate, and their curves fall too.
                rest = targets[np.searchsorted(targets, rate)] - rate
                share = corner / (slope + corner / 2 + _LEAST_SLOPE * rest + 1e-300)
                misreading = max(misreading, _MISREAD_SHARE * sharpness * share)
            allowed = _ALLOWED_LN_MOTION * slope + allowed_rate
            while chosen < len(finenesses) and (
                _rate_error(level, curves, curved, sharpness, finenesses[chosen]) > allowed
            ):
                chosen += 1
    return chosen, misreading
