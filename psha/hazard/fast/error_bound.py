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
from psha.hazard.fast.gmpe_trials import least_to_follow, usual_sides
from psha.hazard.fast.resolution import FINENESSES, Resolution, between_nodes, numbered
from psha.hazard.source_arrays import GridSource, PairSource, SurfaceSource
from psha.model.ruptures import Properties

# Of the promised 1% in motion, the nodes may take this much.
_ALLOWED_LN_MOTION = 0.009
# Or this much of the annual rate: 3% of the least that the promise covers.
_ALLOWED_RATE = 3e-8
# A surface, or a spot of cells or points, is taken to be at least this active. Its nodes then serve
# for several such sources in one place, and seldom change if it is cut into parts.
_USUAL_SURFACE_RATE, _USUAL_SPOT_RATE = 0.003, 0.05
# A hanging wall mixes three distances, and has many nodes, which its sources had better share.
_HANGING_WALL_FINENESS = 1.5
# A reading between levels errs by up to this share of a corner's change of slope, times their step.
_MISREAD_SHARE = 0.17
# Ruptures that lie at many distances from any site smear their corners.
_SMEARED_SHARE = 0.6
# The very end of a floating source's curve comes from the few ruptures that are nearest the site.
_NEAREST_SHARE = 0.2
# Corners this close in ln motion act as one.
_ONE_CORNER = 0.02
# Of a hazard curve on log-log axes, at a map's rate.
_LEAST_SLOPE = 2.5
_ALWAYS_DESCRIBED = ("magnitude", "ztor_km", "hypo_depth_km")
_DESCRIBED = ("dip_deg", "rake_deg", "width_km")
_SOILS_M_S = (150.0, 250.0)
_PROBE_RJB_KM = np.array([1.0, 4.0, 12.0, 40.0, 120.0, 400.0])
_MAGNITUDE_STEP = 0.05
# Without truncation, the curve is looked at this many sigmas above each median.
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
    properties, annual_rates = source.densest_ruptures()
    bins = (properties["magnitude"] / _MAGNITUDE_STEP - 1e-6).round()
    order = np.lexsort((properties["ztor_km"], bins))
    firsts = np.flatnonzero(np.diff(bins[order], prepend=-np.inf))
    by_bin = np.add.reduceat(annual_rates[order], firsts)
    if not by_bin.any():
        return Needs(Resolution(1.0), 0.0)
    usual_rate = _USUAL_SURFACE_RATE if isinstance(source, SurfaceSource) else _USUAL_SPOT_RATE
    by_bin *= max(usual_rate / by_bin.sum(), 1)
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
    is_floating = source.is_spread and isinstance(source, SurfaceSource)
    corners = (sharpness, _ALLOWED_RATE / (_NEAREST_SHARE if is_floating else 1))
    chosen, misreading = _bounded(
        exceedance, described, rates, corners, reach_km, vs30_m_s, targets
    )

    chosen = max(chosen, least_to_follow(exceedance, *_extent(properties), reach_km, vs30_m_s))
    if isinstance(source, PairSource) and source.wanted & {"rx_km", "ry0_km"}:
        least = np.searchsorted(FINENESSES, _HANGING_WALL_FINENESS)
        chosen = max(chosen, int(least) if usual_sides(exceedance) else len(FINENESSES))
    return Needs(numbered(chosen), misreading)


def on_other_ground(
    exceedance: Exceedance,
    source: GridSource | PairSource,
    reach_km: float,
    own: Needs,
    backarc: bool,
) -> Needs:
    """For sites of any Vs30. Soft soil and the back-arc each put kinks in some GMPEs."""
    if own.resolution is None:
        return own
    extent = _extent(source.densest_ruptures()[0])
    chosen = max(
        least_to_follow(exceedance, *extent, reach_km, each, backarc) for each in _SOILS_M_S
    )
    found = numbered(chosen)
    return own._replace(resolution=found and max(found, own.resolution))


def _extent(properties: Properties) -> tuple[tuple[float, ...], float]:
    """The least and greatest magnitude and the least depth; rounded, so that sources share them."""
    magnitudes = properties["magnitude"].min(), properties["magnitude"].max()
    depth_km = float(f"{properties['ztor_km'].min():.0e}")
    return tuple(round(2 * float(magnitude)) / 2 for magnitude in magnitudes), depth_km


@lru_cache(maxsize=512)
def _bounded(
    exceedance: Exceedance,
    described: _Described,
    annual_rates: tuple[float, ...],
    corners: tuple[float, float],
    reach_km: float,
    vs30_m_s: float,
    target_rates: tuple[float, ...],
) -> tuple[int, float]:
    cliffs = _cliffs(exceedance, described, reach_km, vs30_m_s)
    rates = np.outer(exceedance.weights, annual_rates).ravel()
    tail, targets = exceedance.tabulated_tail, np.array(target_rates)
    return _bound(*cliffs, rates, *corners, tail, FINENESSES, targets)


@lru_cache(maxsize=512)
def _cliffs(
    exceedance: Exceedance,
    described: _Described,
    reach_km: float,
    vs30_m_s: float,
) -> tuple[Floats, Floats, Floats]:
    """The ln median, sigma and d at a fineness of 1, by (period and distance, GMPE and rupture)."""
    rjb_km = np.unique(np.minimum(_PROBE_RJB_KM, reach_km))
    shape = (3, len(rjb_km), len(described[0][1]))
    scenarios = {name: np.broadcast_to(values, shape).ravel() for name, values in described}
    rjb_km = np.broadcast_to(rjb_km[:, None], shape).ravel()
    scenarios |= between_nodes(scenarios, rjb_km, Resolution(1.0))
    scenarios["vs30_m_s"] = np.array(vs30_m_s)
    motions = np.array([motion for _, *motion in exceedance.motions(scenarios, len(rjb_km))])
    # To (median or sigma, node, period and distance, GMPE and rupture).
    motions = motions.reshape(*motions.shape[:3], *shape).transpose(1, 3, 2, 4, 0, 5)
    ln_median, sigma = motions.reshape(2, 3, -1, motions.shape[4] * shape[2])
    ln_top = ln_median + min(exceedance.highest, _HIGHEST_EPSILON) * sigma
    apart = np.maximum(np.abs(ln_median[1] - ln_median[2]), np.abs(ln_top[1] - ln_top[2]))
    return ln_median[0].copy(), sigma[0].copy(), apart + 1e-9


@kernel_part
def _tail_at(epsilon: float, tail: tuple[float, float, Floats]) -> tuple[float, float]:
    """The probability of a greater epsilon, and its density."""
    lowest, highest, table = tail
    per_sigma = (len(table) - 2) / (highest - lowest)
    position = (epsilon - lowest) * per_sigma
    if not 0 <= position < len(table) - 2:
        return (1.0 if position < 0 else 0.0), 0.0
    step = int(position)
    fall = table[step] - table[step + 1]
    return table[step] - (position - step) * fall, fall * per_sigma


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
    """Look at the source's curve just beyond the top of each rupture's own.

    Returns the first fineness whose error is allowed at all of those, and the most by which one of
    their corners could move a reading at the rising `targets`.
    """
    highest, chosen, misreading = tail[1], 0, 0.0
    top_epsilon, density_at_top = min(highest, _HIGHEST_EPSILON), _tail_at(highest - 1e-6, tail)[1]
    for probe in range(len(ln_median)):
        medians, per_sigma, wide = ln_median[probe], 1 / sigma[probe], apart[probe]
        tops, corners = medians + highest * sigma[probe], rates * density_at_top * per_sigma
        looked_at = 1e9
        for top in np.argsort(-tops):
            level = medians[top] + top_epsilon * sigma[probe, top] + _ALLOWED_LN_MOTION
            if abs(level - looked_at) < _ONE_CORNER / 2:
                continue
            looked_at = level
            rate = slope = curved = corner = 0.0
            for i in range(len(rates)):
                beyond = level - tops[i]
                if beyond < 0:
                    epsilon = (level - medians[i]) * per_sigma[i]
                    probability, density = _tail_at(epsilon, tail)
                    rate += rates[i] * probability
                    slope += rates[i] * density * per_sigma[i]
                    curved += rates[i] * density * abs(epsilon) * (wide[i] * per_sigma[i]) ** 2 / 8
                elif beyond < _ALLOWED_LN_MOTION:
                    slope += corners[i] * (1 - beyond / _ALLOWED_LN_MOTION)
                if abs(beyond - _ALLOWED_LN_MOTION) < _ONE_CORNER:
                    corner += corners[i]
            if rate <= targets[-1]:
                # Other sources make up the rest of the rate, and their curves fall too.
                rest = targets[np.searchsorted(targets, rate)] - rate
                share = corner / (slope + corner / 2 + _LEAST_SLOPE * rest + 1e-300)
                misreading = max(misreading, _MISREAD_SHARE * sharpness * share)
            while chosen < len(finenesses):
                error = curved / finenesses[chosen] ** 2
                for i in range(len(rates)):
                    d = wide[i] / finenesses[chosen]
                    if abs(level - tops[i]) < d:
                        overshoot = (d - abs(level - tops[i])) ** 2 / (4 * d)
                        error += sharpness * corners[i] * overshoot
                if error <= _ALLOWED_LN_MOTION * slope + allowed_rate:
                    break
                chosen += 1
    return chosen, misreading
