"""Pairs of site and rupture on the fast path.

Ruptures that look alike to the GMPEs are of one kind, whichever source they belong to. Exceedance
is tabulated by kind and by nodes in each distance, but only at the nodes that some site asks for.
"""

import threading
from itertools import islice

import numpy as np

from psha.arrays import Floats, Ints
from psha.hazard.exceedance import Exceedance
from psha.hazard.fast import lattice, rows
from psha.hazard.source_set import PAIRS_AT_ONCE, Pairs, PairSource
from psha.model.ruptures import Properties

_TABLE_BYTES = 140e6
_MOST_ROWS = 280_000
_ENTRIES_AT_ONCE = 1 << 16
_GROUPS_AT_ONCE = 1 << 14
_ROWS_AT_ONCE = 4096
_MOST_CORNERS = len(lattice.AXES) + 1
# These vary without end over curved surfaces, so they are rounded: by the first step, which
# moves motion by a few tenths of a percent at most; or by the second where a run wanders over more
# than that, so that the errors cancel.
_ROUNDING = {"hypo_depth_km": (0.2, 2.0), "dip_deg": (0.5, 2.0), "width_km": (0.1, 1.0)}

_Ruptures = tuple[Ints, Ints, Floats, Floats, float]


class RuptureKinds:
    """Numbers the distinct ruptures of sources as they are met. Threads may share one."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._names: list[str] = []
        self._numbers: dict[tuple[float, ...], int] = {}
        self._properties = np.empty((0, 0))
        self._ruptures: dict[PairSource, _Ruptures] = {}

    def ruptures(self, source: PairSource) -> _Ruptures:
        """A source's ruptures as `merge_ruptures` reads them."""
        if source not in self._ruptures:
            with self._lock:
                self._ruptures[source] = self._ruptures.get(source) or self._number(source)
        return self._ruptures[source]

    def properties(self, kinds: Ints) -> Properties:
        with self._lock:
            if len(self._properties) < len(self._numbers):
                new = np.array(list(islice(self._numbers, len(self._properties), None)))
                self._properties = (
                    np.vstack([self._properties, new]) if len(self._properties) else new
                )
            return dict(zip(self._names, self._properties[kinds].T.copy(), strict=True))

    def _number(self, source: PairSource) -> _Ruptures:
        self._names, count = sorted(source.properties), len(source.reach_km)
        starts = np.cumsum(source.run_lengths) - source.run_lengths
        described = np.empty((len(self._names), count))
        for row, name in zip(described, self._names, strict=True):
            row[:] = source.properties[name]
            if name in _ROUNDING:
                spread = np.maximum.reduceat(row, starts) - np.minimum.reduceat(row, starts)
                fine, coarse = _ROUNDING[name]
                step = np.repeat(np.where(spread > coarse, coarse, fine), source.run_lengths)
                row[:] = np.where(row < step, row.round(2), (row / step).round() * step).round(6)
        # A run also ends where the kind changes.
        ends_run = np.append((described[:, 1:] != described[:, :-1]).any(axis=0), True)
        ends_run[np.cumsum(source.run_lengths) - 1] = True
        ends = np.flatnonzero(ends_run) + 1
        lengths = np.diff(ends, prepend=0)
        numbers = self._numbers
        kinds = [
            numbers.setdefault(tuple(d), len(numbers)) for d in described[:, ends - 1].T.tolist()
        ]
        rates_before = np.zeros((len(source.annual_rates), count + 1))
        np.cumsum(source.annual_rates, axis=1, out=rates_before[:, 1:])
        return (
            np.repeat(kinds, lengths),
            np.repeat(ends, lengths),
            source.reach_km,
            rates_before,
            source.step_km,
        )


class NodeTable:
    """One thread's table for one ground. It is emptied when full, which changes no result."""

    def __init__(
        self,
        exceedance: Exceedance,
        kinds: RuptureKinds,
        site: Properties,
        spacing: lattice.Lattice,
    ) -> None:
        self._exceedance, self._kinds, self._site, self._lattice = exceedance, kinds, site, spacing
        width = exceedance.zeros(1).size
        self._full_at = min(int(_TABLE_BYTES / (4 * width)), _MOST_ROWS)
        self._make_room(PAIRS_AT_ONCE)
        # Fullness is checked between calls, and one call adds up to a simplex for each group.
        self._keys = np.empty(self._full_at + _MOST_CORNERS * _GROUPS_AT_ONCE, np.int64)
        self._table = rows.empty_table(self._full_at + self._full_at // 8, width)
        self._slots = np.zeros((1 << int(np.ceil(np.log2(1.3 * len(self._keys)))), 2), np.int64)
        size = _ENTRIES_AT_ONCE + 2 * _GROUPS_AT_ONCE
        self._entries = (
            np.empty(size, np.int64),
            np.empty((size, 4), np.int64),
            np.empty((size, 4), np.float32),
        )
        self._n_rows = self._n_evaluated = self._n_entries = self._most_rows_held = 0

    def _make_room(self, n_groups: int) -> None:
        self._groups = (
            np.empty(n_groups, np.int64),
            np.empty(n_groups, np.int64),
            np.empty((_MOST_CORNERS, n_groups)),
        )
        self._moves = np.empty((_MOST_CORNERS, n_groups), np.int32)

    @property
    def nbytes(self) -> int:
        """About how much of its memory has been touched."""
        return (
            self._most_rows_held * self._table.nbytes // len(self._table.ends) + self._slots.nbytes
        )

    def add(self, source: PairSource, pairs: Pairs, out: Floats) -> None:
        """Add the pairs' rates to `out`, by the next `settle` at the latest."""
        ruptures = self._kinds.ruptures(source)
        distances = {
            name: km.astype(np.float32, copy=False) for name, km in pairs.distances.items()
        }
        if distances["rrup_km"].size > len(self._groups[0]):
            self._make_room(distances["rrup_km"].size)
        a, b, c, d, e = (distances.get(name, distances["rrup_km"]) for name in lattice.AXES)
        closeness, inputs = self._lattice.closeness, self._exceedance.inputs
        n_groups = lattice.merge_ruptures(
            pairs[:3], (a, b, c, d, e), closeness, ruptures, self._groups
        )
        axes = [
            axis for axis, name in enumerate(lattice.AXES) if name in distances and name in inputs
        ]
        moves = self._moves[: len(axes) + 1]
        lattice.find_simplices(
            self._groups, n_groups, np.array(axes, np.int64), self._lattice, moves
        )
        for first in range(0, n_groups, _GROUPS_AT_ONCE):
            self._n_rows, self._n_entries = lattice.look_up_corners(
                self._groups,
                moves,
                (first, min(first + _GROUPS_AT_ONCE, n_groups)),
                (self._slots, self._keys, self._n_rows),
                (*self._entries, self._n_entries),
            )
            if self._n_entries >= _ENTRIES_AT_ONCE or self._n_rows >= self._full_at:
                self.settle(out)

    def settle(self, out: Floats) -> None:
        """Evaluate the new nodes, and add the waiting entries to their sites."""
        if self._n_rows > len(self._table.ends):
            full, self._table = (
                self._table,
                rows.empty_table(self._n_rows, self._table.values.shape[1]),
            )
            for old, new in zip(full, self._table, strict=True):
                new[: self._n_evaluated] = old[: self._n_evaluated]
        for first in range(self._n_evaluated, self._n_rows, _ROWS_AT_ONCE):
            self._evaluate(first, min(first + _ROWS_AT_ONCE, self._n_rows))
        sites, entry_rows, weights = self._entries
        rows.add_entries(self._table, sites[: self._n_entries], entry_rows, weights, out)
        self._most_rows_held = max(self._most_rows_held, self._n_rows)
        if self._n_rows >= self._full_at:
            self._slots[:] = 0
            self._n_rows = 0
        self._n_evaluated, self._n_entries = self._n_rows, 0

    def _evaluate(self, first: int, end: int) -> None:
        kind, scenarios = self._lattice.unpack(self._keys[first:end])
        scenarios |= self._kinds.properties(kind)
        count = end - first
        probability = self._exceedance.zeros(count)
        self._exceedance.add_quick(
            scenarios | self._site, np.ones(count), np.arange(count), probability
        )
        rows.store(probability.reshape(count, -1), self._table, first)
