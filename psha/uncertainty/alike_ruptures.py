"""Ruptures that look alike from a site, merged into one at their mean distances.

GMPEs are then evaluated for a few dozen ruptures of a fault, and not for thousands. Taking the
rate-weighted mean leaves an error that goes as the square of a bin's width.

Unmerged ruptures come from `exact.pair_terms`. Merged ones start from the same `source.pairs`, but
the kernel applies the maximum distance and the rates itself: `pair_terms` would first write out
every property of every rupture at every site, which is the work that merging is there to save.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from psha.arrays import Bools, Floats, Ints, Singles, kernel, kernel_part
from psha.hazard.exact import Terms, pair_terms
from psha.hazard.fast.resolution import Resolution
from psha.hazard.source_arrays import Pairs, PairSource
from psha.hazard.tiles import group_numbers

_DISTANCES = ("rrup_km", "rjb_km", "rhypo_km", "rx_km", "ry0_km")
# Bins are even in (km + 1)^(1/4): 11% wide at 10 km, and 4% at 500 km.
_BINS_PER_ROOT = 20.0
# A group's key has too few bits for bins that are narrower by more than this factor.
_MOST_NARROWER = 2.0
# Beyond this Rjb, hanging-wall terms have faded, and only the side of the fault is kept.
_HANGING_WALL_KM = 60.0
# These properties vary continuously over a curved surface, so they are rounded to steps that move
# the motion by about 1% at most.
_STEPS = {"hypo_depth_km": 1.0, "ztor_km": 0.25, "dip_deg": 1.0, "width_km": 1.0}


class Groups(NamedTuple):
    """Groups of merged ruptures. `sums` has each one's rate, then that times each distance."""

    sites: Ints
    keys: Ints
    kinds: Ints
    sums: Floats

    def part(self, at: Ints | Bools) -> "Groups":
        return Groups(self.sites[at], self.keys[at], self.kinds[at], self.sums[at])


class Merger:
    """Merges ruptures that have the same row, and nearly the same properties and distances.

    The bins' width follows the resolution. Without one, or with a very fine one, nothing is merged
    and the ruptures are those of the exact path.
    """

    def __init__(self, source: PairSource, rows: Ints, resolution: Resolution | None) -> None:
        narrower = 0.0 if resolution is None else Resolution(1.0).closeness / resolution.closeness
        self._source, self._bins_per_root = source, _BINS_PER_ROOT * narrower
        self._merges, self._rows = 0 < narrower <= _MOST_NARROWER, rows
        if not self._merges:
            return
        columns = [(v / _STEPS.get(n, 1e-6)).round() for n, v in source.properties.items()]
        self._kinds = group_numbers([rows.astype(float), *columns], len(rows))
        counts = np.bincount(self._kinds)
        # Rounded, so that 1 km is not 0.99999 km to a GMPE with a step there.
        self._properties = {
            name: (np.bincount(self._kinds, values) / counts).round(9)
            for name, values in (source.properties | {"row": rows.astype(float)}).items()
        }
        self._names = [name for name in _DISTANCES if name in {"rrup_km", *source.wanted}]

    def terms(self, sites_xyz: Floats) -> Iterator[Terms]:
        """Yield terms with their `row` among their properties. A merged one's origin is a kind."""
        if not self._merges:
            yield from pair_terms(self._source, sites_xyz, row=self._rows)
            return
        for sites, _, kinds, sums in self._groups(sites_xyz):
            described = {name: values[kinds] for name, values in self._properties.items()}
            for name in self._names:
                described[name] = sums[:, 1 + _DISTANCES.index(name)] / sums[:, 0]
            yield Terms(described, sums[:, 0].copy(), sites, kinds)

    def _groups(self, sites_xyz: Floats) -> Iterator[Groups]:
        # A site's epicentres come in several batches. Its groups must not depend on where they end.
        waiting: list[Groups] = []
        for pairs in self._source.pairs(sites_xyz):
            waiting.append(self._merge(pairs))
            if pairs.epicentres is None:
                yield waiting.pop()
            elif pairs.sites[0] != pairs.sites[-1] or len(waiting) > 8:
                groups = _joined(waiting)
                done = groups.sites != pairs.sites[-1]
                yield groups.part(done)
                waiting = [groups.part(~done)]
        if waiting:
            yield _joined(waiting)

    def _merge(self, pairs: Pairs) -> Groups:
        rrup_km = pairs.distances["rrup_km"]
        rrup, rjb, rhypo, rx, ry0 = (
            np.ascontiguousarray(pairs.distances.get(name, rrup_km), np.float32)
            for name in _DISTANCES
        )
        size = rrup_km.size
        sites, keys, kinds = np.empty((3, size), np.int64)
        sums = np.empty((size, 1 + len(_DISTANCES)))
        count = _merge(
            (np.ascontiguousarray(pairs.sites), pairs.recurrence, pairs.scale),
            (rrup, rjb, rhypo, rx, ry0),
            (self._kinds, self._source.reach_km, self._source.annual_rates),
            ("rx_km" in self._names, "ry0_km" in self._names, self._bins_per_root),
            (sites, keys, kinds, sums),
        )
        return Groups(sites, keys, kinds, sums).part(np.arange(count))


def _joined(parts: list[Groups]) -> Groups:
    if len(parts) == 1:
        return parts[0]
    sites, keys, kinds, sums = (np.concatenate(column) for column in zip(*parts, strict=True))
    order = np.lexsort((keys, sites))
    sites, keys = sites[order], keys[order]
    firsts = np.flatnonzero(np.diff(sites, prepend=-1) | np.diff(keys, prepend=-1))
    return Groups(
        sites[firsts], keys[firsts], kinds[order[firsts]], np.add.reduceat(sums[order], firsts)
    )


@kernel_part
def _position(km: float, bins_per_root: float) -> float:
    return float(bins_per_root * (np.sqrt(np.sqrt(km + np.float32(1))) - 1))


@kernel
def _merge(
    pairs: tuple[Ints, Ints, Floats],
    distances_km: tuple[Singles, Singles, Singles, Singles, Singles],
    ruptures: tuple[Ints, Floats, Floats],
    options: tuple[bool, bool, float],
    out: tuple[Ints, Ints, Ints, Floats],
) -> int:
    """Fill `out` with the columns of `Groups`, and return their number."""
    sites, recurrence, scale = pairs
    rrup, rjb, rhypo, rx, ry0 = distances_km
    kinds, reach_km, annual_rates = ruptures
    has_rx, has_ry0, per_root = options
    out_sites, out_keys, out_kinds, sums = out
    run = longest = 0
    for pair in range(len(sites)):
        run = run + 1 if pair and sites[pair] == sites[pair - 1] else 1
        longest = max(longest, run)
    n_slots = 2
    while n_slots < 2 * longest * len(kinds):
        n_slots *= 2
    # A hash table of groups. Those of earlier sites count as empty slots.
    slots = np.empty(n_slots, np.int64)
    slots[:] = -1
    n = first = 0
    for pair in range(len(sites)):
        if pair and sites[pair] != sites[pair - 1]:
            first = n
        for i in range(len(kinds)):
            rate = scale[pair] * annual_rates[recurrence[pair], i]
            if rrup[pair, i] > reach_km[i] or rate <= 0:
                continue
            nearest, to_rupture = (
                _position(rjb[pair, i], per_root),
                _position(rrup[pair, i], per_root),
            )
            key = kinds[i] << 8 | int(nearest)
            key = key << 7 | min(int(abs(to_rupture - nearest)), 127)
            key = key << 7 | min(int(abs(_position(rhypo[pair, i], per_root) - to_rupture)), 127)
            across = along = 0
            if has_rx and rx[pair, i] >= 0:
                across = 1
                if rjb[pair, i] < _HANGING_WALL_KM:
                    across = 2 + int(0.5 * _position(rx[pair, i], per_root))
                    along = int(0.5 * _position(ry0[pair, i], per_root)) if has_ry0 else 0
            key = (key << 7 | across) << 7 | along
            slot = (key * 0x2545F4914F6CDD1D >> 40) & (n_slots - 1)
            while slots[slot] >= first and out_keys[slots[slot]] != key:
                slot = (slot + 1) & (n_slots - 1)
            if slots[slot] < first:
                slots[slot], out_sites[n], out_keys[n], out_kinds[n] = n, sites[pair], key, kinds[i]
                for column in range(6):
                    sums[n, column] = 0.0
                n += 1
            group = slots[slot]
            sums[group, 0] += rate
            sums[group, 1] += rate * rrup[pair, i]
            sums[group, 2] += rate * rjb[pair, i]
            sums[group, 3] += rate * rhypo[pair, i]
            sums[group, 4] += rate * rx[pair, i]
            sums[group, 5] += rate * ry0[pair, i]
    return n
