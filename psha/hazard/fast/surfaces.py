"""Faults and megathrusts on the fast path.

Ruptures that look alike to the GMPEs are of one kind, whichever fault they lie on. Exceedance is
tabulated by kind and by nodes in (Rrup, Rjb, Rx), but only at the nodes that some site asks for.
"""

import numpy as np

from psha.arrays import Floats, Ints
from psha.geo import sphere
from psha.hazard.fast import kernels
from psha.hazard.source_set import PAIRS_AT_ONCE, SourceSet

_TABLE_BYTES = 120e6
_MOST_ROWS = 250_000
_ENTRIES_AT_ONCE = 1 << 18
_ROWS_AT_ONCE = 4096
# These vary without end along a curved surface; a tenth of a km or degree moves motion by 0.1%.
_ROUNDED = ("hypo_depth_km", "dip_deg", "width_km")


class RuptureKinds:
    """The distinct ruptures of a set of surfaces, and which of them each rupture is."""

    def __init__(self, sources: SourceSet) -> None:
        names = list(sources.surfaces[0].properties)
        numbers: dict[tuple[float, ...], int] = {}
        self.of_ruptures: list[Ints] = []
        for surface in sources.surfaces:
            described = np.empty((len(surface.annual_rate), len(names)))
            for column, (name, values) in enumerate(surface.properties.items()):
                described[:, column] = values.round(1) if name in _ROUNDED else values
            starts_run = np.append(True, (described[1:] != described[:-1]).any(axis=1))
            runs = [
                numbers.setdefault(tuple(d), len(numbers)) for d in described[starts_run].tolist()
            ]
            self.of_ruptures.append(np.array(runs)[np.cumsum(starts_run) - 1])
        self.properties = dict(zip(names, np.array(list(numbers)).T, strict=True))
        self.centres_xyz = np.array([surface.centre_xyz for surface in sources.surfaces])
        self.reaches_km = np.array([surface.reach_km for surface in sources.surfaces])


class NodeTable:
    """One thread's table for one Vs30. It is emptied when full, which changes no result."""

    def __init__(self, sources: SourceSet, kinds: RuptureKinds, vs30_m_s: float) -> None:
        self._sources, self._kinds, self._vs30_m_s = sources, kinds, np.array(vs30_m_s)
        self._width = sources.exceedance.zeros(1).size
        self._full_at = min(int(_TABLE_BYTES / (4 * self._width)), _MOST_ROWS)
        # Fullness is checked between calls, and one call adds up to four nodes for each pair.
        spare = 4 * max(PAIRS_AT_ONCE, *map(len, kinds.of_ruptures))
        self._keys = np.empty(self._full_at + spare, np.int64)
        self._ends = np.empty(len(self._keys), np.int64)
        self._values = np.empty((self._full_at, self._width), np.float32)
        self._slots = np.zeros((1 << int(np.ceil(np.log2(1.3 * len(self._keys)))), 3), np.int64)
        size = _ENTRIES_AT_ONCE + spare
        self._entries = (np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size))
        self._n_rows = self._n_evaluated = self._n_entries = 0

    def add_rates(self, sites_xyz: Floats, out: Floats) -> None:
        centre_xyz, radius_km = sphere.bounding_ball(sites_xyz)
        gaps_km = sphere.length(self._kinds.centres_xyz - centre_xyz) - radius_km
        for number in np.flatnonzero(gaps_km <= self._kinds.reaches_km):
            surface = self._sources.surfaces[number]
            for sites, distances_km in surface.distances(sites_xyz):
                self._n_rows, self._n_entries = kernels.bin_ruptures(
                    sites,
                    distances_km,
                    self._kinds.of_ruptures[number],
                    surface.annual_rate,
                    self._sources.max_distance_km,
                    (self._slots, self._keys, self._n_rows),
                    (*self._entries, self._n_entries),
                )
                if self._n_entries >= _ENTRIES_AT_ONCE or self._n_rows >= self._full_at:
                    self._settle(out)
        self._settle(out)

    def _settle(self, out: Floats) -> None:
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
        kind, scenarios = kernels.unpack(self._keys[rows])
        scenarios |= {name: values[kind] for name, values in self._kinds.properties.items()}
        scenarios["vs30_m_s"] = self._vs30_m_s
        exceedance, count = self._sources.exceedance, len(kind)
        probability = exceedance.zeros(count)
        exceedance.add_quick(scenarios, np.ones(count), np.arange(count), probability)
        kernels.compact(probability.reshape(count, -1), self._values[rows], self._ends[rows])
