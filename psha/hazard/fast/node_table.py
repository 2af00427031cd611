"""The table of exceedance at the lattice's nodes, for faults, megathrusts and near epicentres.

Exceedance is tabulated by kind of rupture and by nodes in each distance, but only at the nodes that
some site needs.
"""

import numpy as np
from numpy.typing import NDArray

from psha.arrays import Floats, Ints, Singles
from psha.geo.distances import rrup_below_km
from psha.hazard.exceedance import NO_HANGING_WALL, Exceedance
from psha.hazard.fast import lattice, strike_groups, table_rows
from psha.hazard.fast.exceedance_rows import RowFiller
from psha.hazard.fast.lattice import GROUP_KM, GROUP_RATE
from psha.hazard.fast.rupture_kinds import RuptureKinds, is_mixture
from psha.hazard.source_arrays import Pairs, PairSource
from psha.model.ruptures import Properties

# These sizes limit a thread's memory. A table is emptied when it reaches either of the first two.
_TABLE_BYTES, _MOST_ROWS = 140e6, 280_000
_ENTRIES_AT_ONCE, _NEAR_GROUPS_AT_ONCE, _MIXTURES_AT_ONCE = 1 << 20, 1 << 17, 2048
# The hash table is at most 70% full, so a key with its slots takes about this many bytes.
_SLOTS_PER_KEY, _BYTES_PER_KEY = 1.4, 32
# This counts nodes times periods. On smaller arrays, threads in the GMPEs mostly wait for the GIL.
_MOTIONS_AT_ONCE = 50_000
# Within these distances of a dipping rupture, the GMPEs are evaluated without nodes. Hanging-wall
# terms take Rjb / Rrup, which has no limit at the trace; the 3 km is empirical.
_NEAR_TRACE_KM = 3.0
# Terms that take the rupture's width also turn sharply beyond its bottom edge, out to this far.
_NEAR_SHADOW_KM = 30.0
_EVERYWHERE_KM = 1e5


def _near_field(source: PairSource, inputs: frozenset[str]) -> tuple[int, float] | None:
    """The axis and the distance within which nodes cannot follow its hanging wall, if any."""
    if not (source.dips and (source.wanted & {"rx_km", "rjb_km"}) and "dip_deg" in inputs):
        return None
    if source.surface is None:
        return lattice.RRUP, _NEAR_TRACE_KM
    axis = lattice.RJB if "rjb_km" in inputs else lattice.RRUP
    return axis, _NEAR_SHADOW_KM if "width_km" in inputs else _NEAR_TRACE_KM


class _Index:
    """A hash table that gives each node's key a row; a new key gets the next one."""

    def __init__(self, spacing: lattice.Lattice) -> None:
        self._strides = lattice.strides(spacing)
        self.keys, self.n_rows = np.empty(0, np.int64), 0
        self._slots = np.zeros((0, 2), np.int64)

    def look_up(
        self,
        keys: Ints,
        rates: Singles,
        moves: NDArray[np.int32],
        out: table_rows.Entries,
        first: int,
    ) -> None:
        """Write an entry for each corner of each group, from `first` on."""
        most_rows = self.n_rows + len(keys) * len(moves)
        if most_rows > len(self.keys):
            known, n_slots = (
                self.keys[: self.n_rows],
                1 << int(_SLOTS_PER_KEY * most_rows).bit_length(),
            )
            self.keys, self.n_rows = np.empty(int(n_slots / _SLOTS_PER_KEY), np.int64), 0
            self._slots = np.zeros((n_slots, 2), np.int64)
            self.at_nodes(known, np.empty(len(known), np.float32))
        index = (self._slots, self.keys, self.n_rows)
        self.n_rows = lattice.look_up_corners(keys, rates, moves, self._strides, index, *out, first)

    def at_nodes(self, keys: Ints, rates: Singles) -> table_rows.Entries:
        """Entries for rates that lie exactly on the nodes with these keys."""
        out = table_rows.Entries.room_for(len(keys))
        self.look_up(keys, rates, lattice.no_moves(len(keys)), out, 0)
        return out

    def clear(self) -> None:
        self._slots[:], self.n_rows = 0, 0


class Scratch:
    """Work arrays that a table needs only from `add` to `settle`, so that tables share them."""

    def __init__(self) -> None:
        self.groups = strike_groups.Groups.room_for(0)
        self.entries = table_rows.Entries.room_for(_ENTRIES_AT_ONCE + _MOST_ROWS)


class NodeTable:
    """One thread's table for one set of site conditions.

    It is emptied when full, which changes no result. With `direct`, the groups of a surface are
    evaluated at their own distances, without nodes.
    """

    def __init__(
        self,
        kinds: RuptureKinds,
        spacing: lattice.Lattice,
        direct: bool,
        scratch: Scratch,
        exceedance: Exceedance,
        site: Properties,
    ) -> None:
        self._exceedance, self._kinds, self._site, self._lattice = exceedance, kinds, site, spacing
        self._direct = direct
        self._filler, width = RowFiller(exceedance), exceedance.zeros(1).size
        self._full_at = min(int(_TABLE_BYTES / (4 * width)), _MOST_ROWS)
        self._table = table_rows.empty_table(self._full_at + self._full_at // 4, width)
        self._index, self.scratch = _Index(spacing), scratch
        self._batches: list[tuple[Ints, Ints]] = []
        self._near: list[tuple[Ints, Ints, Floats]] = []
        self._n_evaluated = self._n_entries = self._most_rows_held = 0

    @property
    def nbytes(self) -> int:
        """About how much of its memory has been touched."""
        row_bytes = self._table.nbytes // len(self._table.ends)
        return self._most_rows_held * row_bytes + _BYTES_PER_KEY * len(self._index.keys)

    def add(self, source: PairSource, pairs: Pairs, out: Floats) -> None:
        """Add the pairs' rates of exceedance to `out`, by the next `settle` at the latest.

        `out` is by (site, padded level and period).
        """
        km = {name: each.astype(np.float32, copy=False) for name, each in pairs.distances.items()}
        reached_km = km["rjb_km" if source.by_shadow else "rrup_km"]
        if reached_km.size > len(self.scratch.groups.kinds):
            self.scratch.groups = strike_groups.Groups.room_for(2 * reached_km.size)
        groups, inputs = self.scratch.groups, self._exceedance.inputs
        axes = [axis for axis, name in enumerate(lattice.AXES) if name in km and name in inputs]
        n_batches = strike_groups.merge_ruptures(
            pairs[:3],
            strike_groups.Distances(*(km.get(name, reached_km) for name in lattice.AXES)),
            lattice.RRUP if source.by_shadow else max(axes, default=lattice.RRUP),
            self._lattice.closeness,
            self._kinds.runs(source),
            groups,
        )
        if n_batches and self._direct and source.surface is not None:
            self._set_aside(source, lattice.RRUP, _EVERYWHERE_KM, n_batches)
            n_batches = 0
        elif n_batches and (near := _near_field(source, inputs)):
            self._set_aside(source, *near, n_batches)
        if sum(len(sites) for sites, _, _ in self._near) > _NEAR_GROUPS_AT_ONCE:
            self._add_near(out)
        self._spread_over_nodes(axes, n_batches, out)

    def _spread_over_nodes(self, axes: list[int], n_batches: int, out: Floats) -> None:
        """Turn the groups into weighted rows of the table, which wait for `settle`."""
        groups = self.scratch.groups
        n_corners, batch, first = len(axes) + 1, 0, 0
        # A batch's groups may all be new, so only so many are taken as the table has room for.
        most = self._full_at // 2 // n_corners
        while batch < n_batches:
            ends = groups.batch_ends[batch:n_batches]
            ends = ends[: max(1, ends.searchsorted(first + most))] - first
            part = slice(first, first + ends[-1])
            keys, moves = groups.kinds[part], np.empty((n_corners, ends[-1]), np.int32)
            lattice.find_simplices(
                keys, groups.values, first, np.array(axes, np.int64), self._lattice, moves
            )
            self._index.look_up(
                keys, groups.values[GROUP_RATE, part], moves, self.scratch.entries, self._n_entries
            )
            sites = groups.batch_sites[batch : batch + len(ends)].copy()
            self._batches.append((sites, self._n_entries + n_corners * ends))
            self._n_entries += moves.size
            batch, first = batch + len(ends), part.stop
            if self._n_entries >= _ENTRIES_AT_ONCE or self._index.n_rows >= self._full_at:
                self.settle(out)

    def _set_aside(self, source: PairSource, axis: int, within_km: float, n_batches: int) -> None:
        """Take the groups that are this near out of the lattice, to be evaluated where they are."""
        kinds, values, batch_sites, batch_ends = self.scratch.groups
        ends = batch_ends[:n_batches]
        if len(near := np.flatnonzero(values[GROUP_KM + axis, : ends[-1]] < within_km)):
            sites = batch_sites[ends.searchsorted(near, side="right")]
            found = values[:, near].astype(float)
            for row, name in enumerate(lattice.AXES, GROUP_KM):
                if name in NO_HANGING_WALL and name not in source.wanted:
                    found[row] = NO_HANGING_WALL[name]
            self._near.append((sites, kinds[near], found))
            values[GROUP_RATE, near] = 0
            # The groups stay in their batches with no rate, all at one place, so they add few rows.
            values[GROUP_KM:, near] = np.where(np.array(lattice.AXES) == "rx_km", -1, within_km)[
                :, None
            ]

    def _add_near(self, out: Floats) -> None:
        """Evaluate the groups that were set aside, and add them to their sites."""
        sites, kinds, values = (
            np.concatenate(part, axis=-1) for part in zip(*self._near, strict=True)
        )
        plain, mixed = np.flatnonzero(~is_mixture(kinds)), np.flatnonzero(is_mixture(kinds))
        counts, parts, shares = self._kinds.parts(kinds[mixed])
        group = np.append(plain, mixed.repeat(counts))
        annual_rates = values[GROUP_RATE, group] * np.append(np.ones(len(plain)), shares)
        measured = dict(zip(lattice.AXES, values[GROUP_KM:, group], strict=True))
        scenarios = self._described(measured, np.append(kinds[plain], parts))
        distinct, row = np.unique(sites[group], return_inverse=True)
        step = _MOTIONS_AT_ONCE // self._exceedance.zeros(1).shape[2]
        batches = (
            (
                {name: each[at] for name, each in scenarios.items()} | self._site,
                annual_rates[at],
                row[at],
            )
            for at in (slice(first, first + step) for first in range(0, len(row), step))
        )
        rates = self._filler.sums(batches, len(distinct))
        out[distinct, : rates.shape[1]] += rates
        self._near = []

    def settle(self, out: Floats) -> None:
        """Evaluate the new nodes, and add the waiting entries to their sites."""
        if self._near:
            self._add_near(out)
        if not self._batches:
            return
        new = np.arange(self._n_evaluated, self._index.n_rows)
        mixed = new[is_mixture(self._lattice.kinds_of(self._index.keys[new]))]
        ends, parts = self._parts(mixed)
        self._evaluate_plain()
        for first in range(0, len(mixed), _MIXTURES_AT_ONCE):
            at, start = mixed[first : first + _MIXTURES_AT_ONCE], ends[first - 1] if first else 0
            sums = np.zeros((len(at), self._table.values.shape[1]))
            batches = (np.arange(len(at)), ends[first : first + len(at)] - start)
            table_rows.add_entries(
                self._table, *batches, parts.rows[start:], parts.weights[start:], sums
            )
            table_rows.store(sums, self._table, at)
        sites, ends = map(np.concatenate, zip(*self._batches, strict=True))
        table_rows.add_entries(self._table, sites, ends, *self.scratch.entries, out)
        self._most_rows_held = max(self._most_rows_held, self._index.n_rows)
        if self._index.n_rows >= self._full_at:
            self._index.clear()
        self._n_evaluated, self._n_entries, self._batches = self._index.n_rows, 0, []

    def _evaluate_plain(self) -> None:
        """Fill the rows of the new nodes that are not mixtures, from the GMPEs."""
        n_rows, done = self._index.n_rows, self._n_evaluated
        if n_rows > len(self._table.ends):
            full, width = self._table, self._table.values.shape[1]
            self._table = table_rows.empty_table(n_rows + n_rows // 4, width)
            for old, larger in zip(full, self._table, strict=True):
                larger[:done] = old[:done]
        plain = done + np.flatnonzero(
            ~is_mixture(self._lattice.kinds_of(self._index.keys[done:n_rows]))
        )
        step = _MOTIONS_AT_ONCE // self._exceedance.zeros(1).shape[2]
        for first in range(0, len(plain), step):
            at = plain[first : first + step]
            keys = self._index.keys[at]
            scenarios = self._described(
                self._lattice.distances_km(keys), self._lattice.kinds_of(keys)
            )
            self._filler.fill(scenarios | self._site, self._table, at)
        self._n_evaluated = n_rows

    def _described(self, distances_km: Properties, kinds: Ints) -> Properties:
        """The GMPEs' inputs for these kinds, at those of the distances that the lattice has."""
        scenarios = {name: distances_km[name] for name in self._lattice.axes}
        scenarios |= self._kinds.properties(kinds)
        if "rrup_km" in self._exceedance.inputs and "rrup_km" not in scenarios:
            scenarios["rrup_km"] = rrup_below_km(scenarios["rjb_km"], scenarios["ztor_km"])
        return scenarios

    def _parts(self, mixed: Ints) -> tuple[Ints, table_rows.Entries]:
        """Where each mixture's entries end, and the weighted plain rows that make up its row."""
        keys = self._index.keys[mixed]
        counts, kinds, shares = self._kinds.parts(self._lattice.kinds_of(keys))
        part_keys = self._lattice.with_kinds(keys.repeat(counts), kinds)
        return np.cumsum(counts), self._index.at_nodes(part_keys, shares.astype(np.float32))
