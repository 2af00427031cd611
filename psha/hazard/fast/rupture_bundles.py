"""Runs of ruptures that are at one distance from a site, so that one can stand for them all.

Single ruptures that differ in magnitude alone always are. From afar, so are runs that lie one
below another, and three runs of neighbouring magnitudes.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from typing import NamedTuple

import numpy as np

from psha.model.ruptures import SurfaceRuptures

# Bundling starts where the runs' offsets, sideways, downwards and lengthways, are less than these
# shares of the distance, and hanging walls have faded.
_SIDEWAYS_SHARE, _DOWNWARD_SHARE, _LENGTHWAYS_SHARE, _HANGING_WALL_KM = 0.045, 0.007, 0.1, 35.0
# Three magnitudes' offsets cancel only as far as each matters as much as the others. What is left
# is harmless if they are close, and larger earthquakes that fill the surface have most of its
# moment. Otherwise they wait for this share.
_UNEVEN_SHARE, _EVEN_MAGNITUDES, _TOP_MAGNITUDES, _FILLING_MOMENT = 0.02, 0.25, 0.2, 0.5


class Run(NamedTuple):
    """One rupture sliding along strike; or, with `members`, a bundle.

    Attributes:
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
    from_km: float = -1.0
    to_km: float = 1e9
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
    """`closeness` under 1 moves the bundles farther away.

    Runs that are known `by_shadow` are at one Rjb from anywhere, if they lie one below another.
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
    is_outweighed = moments[[run.first for run in singles]].sum() >= _FILLING_MOMENT * moments.sum()
    outweighed_below = magnitudes.max() - _TOP_MAGNITUDES if is_outweighed else 0.0
    stacks = [
        _stacked(alike, ruptures, closeness) if len(alike) > 1 else alike[0]
        for alike in _grouped(
            sliding, lambda r: (r.length, _columns(r), magnitudes[r.first], r.annual_rate)
        )
    ]
    if by_shadow:
        stacks = [stack._replace(from_km=-1.0) for stack in stacks]
    for alike in _grouped(stacks, lambda run: (_rows(run), _columns(run)[0])):
        alike.sort(key=lambda run: magnitudes[run.first])
        for first in range(0, len(alike), 3):
            three = alike[first : first + 3]
            low, high = magnitudes[three[0].first], magnitudes[three[-1].first]
            is_lesser = high < outweighed_below and high - low < _EVEN_MAGNITUDES
            share = _LENGTHWAYS_SHARE if is_lesser else _UNEVEN_SHARE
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
    kinds = tuple(
        (kind, rate * (member.length / run.length))
        for member in members
        for kind, rate in member.kinds
    )
    return run._replace(kinds=kinds, members=tuple(members))


def _stacked(runs: list[Run], ruptures: SurfaceRuptures, closeness: float) -> Run:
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
    """The middle one of three stands for them, since the others' offsets cancel."""
    if len(runs) < 3:
        return runs
    longer_km = step_km * max(abs(run.length - runs[1].length) for run in runs)
    from_km = max(longer_km / share, _HANGING_WALL_KM) / closeness
    from_km = max(from_km, *(run.from_km for run in runs))
    # All must be in reach: a curve that levels off near a map's rate would magnify any difference.
    to_km = min(min(run.to_km, run.reach_km) - step_km * run.length for run in runs)
    if from_km >= to_km:
        return runs
    return [_standing_for(runs[1], runs)._replace(from_km=from_km, to_km=to_km)]
