"""The fast path against the exact one, at the sites where it is likeliest to err."""

from bisect import bisect_left
from itertools import chain
from typing import NamedTuple

import numpy as np

from psha.arrays import Floats, Ints
from psha.hazard.calculator import Calculator
from psha.hazard.maps import SIGNIFICANT_G, TOLERANCE, read_off, stored_reading
from psha.hazard.tiles import Tile
from psha.model.settings import Settings

# The stated accuracy of curves: down to this annual rate, they are this close in rate or within
# TOLERANCE in motion.
LEAST_ANNUAL_RATE, RATE_TOLERANCE = 1e-6, 0.03
# So many ruptures take about a tenth of a second on the exact path. A small model is checked at as
# many sites as fit in that.
_RUPTURES_AFFORDED = 100_000
_FEWEST_SPOTS, _MOST_SPOTS = 2, 12
# With more ruptures, checking a second site would take longer than a run of a few sites does.
_HUGE_MODEL = 4_500_000
# A large model is checked at so many periods, and from its maps' motions up.
_FEW_PERIODS = 3


class Difference(NamedTuple):
    """The largest relative differences. The curves' omits what 1% of motion would explain."""

    maps: float
    curves: float


def steepness(rates: Floats, levels_g: Floats) -> Floats:
    """Return how sharply each site's curves (site, level, period) fall at the rarest checked rate.

    It is 0 at a site with no rate that counts.
    """
    last = (rates >= LEAST_ANNUAL_RATE).sum(axis=1, keepdims=True) - 1
    upper = np.maximum(last, min(1, len(levels_g) - 1))
    high, low = (np.take_along_axis(rates, at, axis=1)[:, 0] for at in (upper - 1, upper))
    step = np.diff(np.log(levels_g), prepend=-np.inf)[upper[:, 0]]
    slope = np.log((high + LEAST_ANNUAL_RATE) / (low + LEAST_ANNUAL_RATE)) / step
    return np.asarray(np.where(last[:, 0] >= 0, 1 + np.abs(slope), 0.0).max(axis=1))


def choose_spots(maps_g: Floats, steep: Floats, off_rock: Floats, n_ruptures: int) -> Ints:
    """Choose sites in turn by the steepest curve, the nearest source and the oddest ground.

    `off_rock` is how far each site's ln Vs30 is from the job's own, which has a node.
    """
    counted = np.flatnonzero(steep > 0)
    strongest_g = np.nan_to_num(np.fmax.reduce(maps_g[..., counted], axis=(0, 1)), nan=np.inf)
    on_soil = off_rock[counted] * steep[counted]
    risks = [steep[counted], strongest_g, on_soil if on_soil.any() else -strongest_g]
    count = int(np.clip(_RUPTURES_AFFORDED // max(n_ruptures, 1), _FEWEST_SPOTS, _MOST_SPOTS))
    count += bool(on_soil.any())
    if n_ruptures > _HUGE_MODEL and len(steep) < _MOST_SPOTS:
        count = 1
    rankings = (counted[np.argsort(-risk, kind="stable")[:count]].tolist() for risk in risks)
    in_turn = dict.fromkeys(chain.from_iterable(zip(*rankings, strict=True)))
    return np.array(list(in_turn)[:count], np.int64)


def difference_at(
    calculator: Calculator, site: Tile, settings: Settings, rates: Floats, maps_g: Floats
) -> Difference:
    """Compare a site's curves (level, period) and maps (target, period) with the exact path."""
    levels_g, targets = np.array(settings.levels_g), calculator.target_rates
    periods, first = np.arange(len(settings.periods_s)), 0
    if calculator.n_ruptures > _RUPTURES_AFFORDED:
        periods = np.unique(np.linspace(0, periods[-1], _FEW_PERIODS).round().astype(int))
        map_levels_g = settings.map_levels_g or [settings.levels_g] * len(settings.periods_s)
        weakest_g = max(np.fmin.reduce(maps_g[:, periods], axis=None), SIGNIFICANT_G)
        starts_g = [own[max(bisect_left(own, weakest_g) - 2, 0)] for own in map_levels_g]
        first = int(np.searchsorted(levels_g, min(starts_g)))
    periods_s = tuple(settings.periods_s[period] for period in periods.tolist())
    maps_g, stored_g = maps_g[:, periods], levels_g[first:]

    def exact(at_g: Floats) -> Floats:
        distinct_g, index = np.unique(at_g, return_inverse=True)
        return np.take(calculator.exact_at(site, distinct_g, periods_s)[0], index, axis=0)

    if settings.map_levels_g is None:
        about_g = np.outer(maps_g[maps_g > SIGNIFICANT_G], [1 - TOLERANCE / 2, 1 + TOLERANCE / 2])
        all_g = np.union1d(stored_g, about_g.clip(max=levels_g[-1]))
        found = exact(all_g)
        exact_g = read_off(found.T[..., None], all_g, targets)[..., 0]
        found = found[np.searchsorted(all_g, stored_g)]
    else:
        whole, found = rates.copy(), exact(stored_g)
        whole[first:, periods] = found
        exact_g = stored_reading(whole.T[..., None], settings, targets).motion_g[:, periods, 0]

    fast = rates[first:, periods]
    off = _shares_apart(fast, found, LEAST_ANNUAL_RATE)
    if len(rows := np.flatnonzero((off > RATE_TOLERANCE).any(axis=1))):
        shifted_g = np.outer([1 - TOLERANCE, 1 + TOLERANCE], stored_g[rows]).ravel()
        most, least = np.split(exact(shifted_g), 2)
        off[rows] = np.where((least <= fast[rows]) & (fast[rows] <= most), 0.0, off[rows])
    return Difference(float(_shares_apart(maps_g, exact_g, SIGNIFICANT_G).max()), float(off.max()))


def _shares_apart(fast: Floats, exact: Floats, least: float) -> Floats:
    """Relative differences where either value is over `least`, else 0. A zero differs by 1."""
    apart, counted = np.abs(fast - exact), np.maximum(exact, fast) > least
    scale = np.where(exact > 0, exact, fast)
    return np.divide(apart, scale, out=np.zeros_like(apart), where=counted)
