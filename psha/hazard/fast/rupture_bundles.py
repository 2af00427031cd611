"""Bundles: runs of ruptures that are at one distance from a site, so that one stands for all.

Single ruptures that differ only in magnitude are always at one distance. Seen from afar, so are
runs that lie one below another, and three runs of neighbouring magnitudes.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from typing import NamedTuple

import numpy as np

from psha.model.ruptures import SurfaceRuptures

# Runs that lie one below another are bundled once their horizontal offset is under the first share
# of the distance, and their depths change Rrup by under the second. Both are empirical.
_SIDEWAYS_SHARE, _DOWNWARD_SHARE = 0.045, 0.007
# Nearer than this, hanging-wall terms tell the runs apart. Most have faded by 30 km.
_HANGING_WALL_KM = 35.0
# Three magnitudes are bundled once their lengths differ by under a share of the distance. Their
# errors cancel only if each matters as much as the others, so the share is small in general. It is
# larger where the three are outweighed, as defined below. Both are empirical.
_USUAL_LENGTH_SHARE, _OUTWEIGHED_LENGTH_SHARE = 0.02, 0.1
# Three magnitudes are outweighed if they span less than this, lie this far below the largest, and
# ruptures that fill the surface have this share of its moment rate. All are empirical.
_CLOSE_MAGNITUDES, _BELOW_LARGEST_MAGNITUDE, _FILLING_MOMENT_SHARE = 0.25, 0.2, 0.5
# This range holds every Rjb.
ANY_RJB_KM = (-1.0, 1e9)


class Run(NamedTuple):
    """One rupture sliding along strike; or, with `members`, a bundle.

    Attributes:
        first, length: The number of its first rupture, and how many it has.
        reach_km: Its maximum distance.
        offset: A bundle is midway between the ruptures from `first` on and those this much later.
        kinds: Its kinds of rupture, each with its annual rate at one position.
        window: The (top, bottom, first, last) node of its first rupture, if it is a whole run.
        from_km, to_km: The least and greatest Rjb at which it may stand for its members.
    """

    first: int
    length: int
    reach_km: float
    kinds: tuple[tuple[int, float], ...]
    window: tuple[int, ...] | None
    offset: int = 0
    from_km: float = ANY_RJB_KM[0]
    to_km: float = ANY_RJB_KM[1]
    members: tuple["Run", ...] = ()

    @property
    def annual_rate(self) -> float:
        return sum(rate for _, rate in self.kinds)

    def flattened(self) -> list["Run"]:
        return [self, *(run for member in self.members for run in member.flattened())]


def bundled(
    runs: list[Run],
    ruptures: SurfaceRuptures,
    closeness: float,
    *,
    from_afar: bool,
    by_shadow: bool,
) -> list[Run]:
    """Gather a surface's runs into bundles, and return those with the runs that are left.

    Args:
        runs: The plain runs.
        ruptures: The ruptures that they number.
        closeness: The distance at which bundling starts is divided by this.
        from_afar: Whether to make the bundles that serve only distant sites.
        by_shadow: Whether the source is vertical and measured by Rjb alone. Runs that lie one below
            another are then at one distance from any site.
    """
    magnitudes = ruptures.properties["magnitude"]
    found = [run for run in runs if not run.window or (run.length > 1 and not from_afar)]
    singles = [run for run in runs if run.window and run.length == 1]
    for alike in _grouped(singles, lambda run: run.window):
        found.append(_standing_for(alike[0], alike) if len(alike) > 1 else alike[0])
    if not from_afar:
        return found

    sliding = [run for run in runs if run.window and run.length > 1]
    moments = ruptures.annual_rate * 10 ** (1.5 * magnitudes)
    is_outweighed = (
        moments[[run.first for run in singles]].sum() >= _FILLING_MOMENT_SHARE * moments.sum()
    )
    outweighed_below = magnitudes.max() - _BELOW_LARGEST_MAGNITUDE if is_outweighed else 0.0
    stacks = [
        _stacked(alike, ruptures, closeness) if len(alike) > 1 else alike[0]
        for alike in _grouped(
            sliding, lambda run: (run.length, _columns(run), magnitudes[run.first], run.annual_rate)
        )
    ]
    if by_shadow:
        stacks = [stack._replace(from_km=ANY_RJB_KM[0]) for stack in stacks]
    for alike in _grouped(stacks, lambda run: (_rows(run), _columns(run)[0])):
        alike.sort(key=lambda run: magnitudes[run.first])
        for first in range(0, len(alike), 3):
            three = alike[first : first + 3]
            low, high = magnitudes[three[0].first], magnitudes[three[-1].first]
            is_lesser = high < outweighed_below and high - low < _CLOSE_MAGNITUDES
            share = _OUTWEIGHED_LENGTH_SHARE if is_lesser else _USUAL_LENGTH_SHARE
            found += _lengthways(three, ruptures.step_km, share, closeness)
    return found


def _grouped(runs: list[Run], key: Callable[[Run], Hashable]) -> Iterator[list[Run]]:
    groups = defaultdict(list)
    for run in runs:
        groups[run.reach_km, key(run)].append(run)
    return iter(groups.values())


def _columns(run: Run) -> tuple[int, ...]:
    return (run.window or ())[2:]


def _rows(run: Run) -> Hashable:
    return tuple((each.window or ())[:2] for each in run.members or [run])


def _standing_for(run: Run, members: list[Run]) -> Run:
    """A bundle that has the positions of `run`, and the kinds and rates of all its members."""
    kinds = tuple(
        (kind, rate * (member.length / run.length))
        for member in members
        for kind, rate in member.kinds
    )
    return run._replace(kinds=kinds, members=tuple(members))


def _stacked(runs: list[Run], ruptures: SurfaceRuptures, closeness: float) -> Run:
    """Bundle runs that lie one below another, midway between the top one and the bottom one."""
    upper, lower = runs[0].first, runs[-1].first
    top_km, dip_deg = ruptures.properties["ztor_km"], ruptures.properties["dip_deg"]
    least_dip_rad = np.radians(max(min(dip_deg[upper], dip_deg[lower]), 1.0))
    sideways_km = abs(top_km[lower] - top_km[upper]) / np.tan(least_dip_rad)
    downward_km2 = abs(top_km[lower] ** 2 - top_km[upper] ** 2) / 2
    from_km = max(sideways_km / _SIDEWAYS_SHARE, np.sqrt(downward_km2 / _DOWNWARD_SHARE))
    return _standing_for(runs[0], runs)._replace(
        offset=lower - upper,
        from_km=max(from_km, _HANGING_WALL_KM) / closeness,
        to_km=runs[0].reach_km - 2 * sideways_km - 1,
    )


def _lengthways(runs: list[Run], step_km: float, share: float, closeness: float) -> list[Run]:
    """Bundle three magnitudes at the middle one's positions; the others' errors cancel."""
    if len(runs) < 3:
        return runs
    longer_km = step_km * max(abs(run.length - runs[1].length) for run in runs)
    from_km = max(longer_km / share, _HANGING_WALL_KM) / closeness
    from_km = max(from_km, *(run.from_km for run in runs))
    # All three must be in reach, since a curve that levels off at a map's rate magnifies errors.
    to_km = min(min(run.to_km, run.reach_km) - step_km * run.length for run in runs)
    if from_km >= to_km:
        return runs
    return [_standing_for(runs[1], runs)._replace(from_km=from_km, to_km=to_km)]
