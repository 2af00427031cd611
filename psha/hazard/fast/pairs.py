"""Pairs of site and rupture on the fast path.

Ruptures that look alike to the GMPEs are of one kind, whichever source they belong to. Exceedance
is tabulated by kind and by nodes in each distance, but only at the nodes that some site asks for.
"""

import numpy as np

from psha.arrays import Floats, Ints
from psha.hazard.exceedance import Exceedance
from psha.hazard.fast import kernels
from psha.hazard.source_set import PAIRS_AT_ONCE, Pairs, PairSource
from psha.model.ruptures import Properties

_TABLE_BYTES = 120e6
_MOST_ROWS = 300_000
_ENTRIES_AT_ONCE = 1 << 17
_GROUPS_AT_ONCE = 1 << 14
_ROWS_AT_ONCE = 4096
# These vary without end along a curved surface; a tenth of a km or degree moves motion by 0.1%.
_ROUNDED = ("hypo_depth_km", "dip_deg", "width_km")


class RuptureKinds:
    """The distinct ruptures of some sources, and each one's ruptures as the kernels read them."""

    def __init__(self, sources: list[PairSource]) -> None:
        names = list(sources[0].properties)
        numbers: dict[tuple[float, ...], int] = {}
        self.ruptures: dict[PairSource, tuple[Ints, Ints, Floats, Floats, float]] = {}
        for source in sources:
            count = len(source.reach_km)
            described = np.empty((len(names), count))
            for row, name in zip(described, names, strict=True):
                values = source.properties[name]
                row[:] = values.round(1) if name in _ROUNDED else values
            # A run also ends where the kind changes.
            ends_run = np.append((described[:, 1:] != described[:, :-1]).any(axis=0), True)
            ends_run[np.cumsum(source.run_lengths) - 1] = True
            ends = np.flatnonzero(ends_run) + 1
            lengths = np.diff(ends, prepend=0)
            kinds = [
                numbers.setdefault(tuple(d), len(numbers))
                for d in described[:, ends - 1].T.tolist()
            ]
            rates_before = np.zeros((len(source.annual_rates), count + 1))
            np.cumsum(source.annual_rates, axis=1, out=rates_before[:, 1:])
            self.ruptures[source] = (
                np.repeat(kinds, lengths),
                np.repeat(ends, lengths),
                source.reach_km,
                rates_before,
                source.step_km,
            )
        self.properties = dict(zip(names, np.array(list(numbers)).T, strict=True))
        self.most_ruptures = max(len(source.reach_km) for source in sources)


class NodeTable:
    """One thread's table for one ground. It is emptied when full, which changes no result."""

    def __init__(self, exceedance: Exceedance, kinds: RuptureKinds, site: Properties) -> None:
        self._exceedance, self._kinds, self._site = exceedance, kinds, site
        self._rx_nodes = kernels.rx_axis(exceedance.inputs)
        self._closeness = 0.25 if "ry0_km" in exceedance.inputs else 1.0
        self._width = exceedance.zeros(1).size
        self._full_at = min(int(_TABLE_BYTES / (4 * self._width)), _MOST_ROWS)
        size = max(PAIRS_AT_ONCE, kinds.most_ruptures)
        self._groups = (np.empty(size, np.int64), np.empty(size, np.int64), np.empty((6, size)))
        # Fullness is checked between calls, and one call adds up to a simplex for each group.
        spare = (len(kernels.AXES) + 1) * _GROUPS_AT_ONCE
        self._keys = np.empty(self._full_at + spare, np.int64)
        self._ends = np.empty(len(self._keys), np.int64)
        self._values = np.empty((self._full_at, self._width), np.float32)
        self._slots = np.zeros((1 << int(np.ceil(np.log2(1.3 * len(self._keys)))), 3), np.int64)
        size = _ENTRIES_AT_ONCE + spare
        self._entries = (np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size))
        self._n_rows = self._n_evaluated = self._n_entries = 0

    def add(self, source: PairSource, pairs: Pairs, out: Floats) -> None:
        """Add the pairs' rates to `out`, by the next `settle` at the latest."""
        distances = pairs.distances
        a, b, c, d, e = (distances.get(name, distances["rrup_km"]) for name in kernels.AXES)
        n_groups = kernels.merge_ruptures(
            pairs[:3], (a, b, c, d, e), self._closeness, self._kinds.ruptures[source], self._groups
        )
        used = np.array(
            [name in distances and name in self._exceedance.inputs for name in kernels.AXES]
        )
        kernels.to_node_positions(self._groups[2], n_groups, used, self._rx_nodes)
        for first in range(0, n_groups, _GROUPS_AT_ONCE):
            self._n_rows, self._n_entries = kernels.spread_over_nodes(
                self._groups,
                (first, min(first + _GROUPS_AT_ONCE, n_groups)),
                np.flatnonzero(used),
                (self._slots, self._keys, self._n_rows),
                (*self._entries, self._n_entries),
            )
            if self._n_entries >= _ENTRIES_AT_ONCE or self._n_rows >= self._full_at:
                self.settle(out)

    def settle(self, out: Floats) -> None:
        """Evaluate the new nodes, and add the waiting entries to their sites."""
        if self._n_rows > len(self._values):
            self._values.resize((self._n_rows, self._width), refcheck=False)
        for first in range(self._n_evaluated, self._n_rows, _ROWS_AT_ONCE):
            self._evaluate(slice(first, min(first + _ROWS_AT_ONCE, self._n_rows)))
        sites, rows, weights = self._entries
        kernels.add_rows((self._values, self._ends), sites, rows[: self._n_entries], weights, out)
        if self._n_rows >= self._full_at:
            self._slots[:] = 0
            self._n_rows = 0
        self._n_evaluated, self._n_entries = self._n_rows, 0

    def _evaluate(self, rows: slice) -> None:
        kind, scenarios = kernels.unpack(self._keys[rows], self._rx_nodes)
        scenarios |= {name: values[kind] for name, values in self._kinds.properties.items()}
        count = len(kind)
        probability = self._exceedance.zeros(count)
        self._exceedance.add_quick(
            scenarios | self._site, np.ones(count), np.arange(count), probability
        )
        kernels.compact(probability.reshape(count, -1), self._values[rows], self._ends[rows])
