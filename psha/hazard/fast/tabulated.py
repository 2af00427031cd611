"""Sources of one class and one resolution, summed from tables of exceedance at nodes."""

import threading
from collections.abc import Callable, Hashable
from functools import partial
from itertools import chain
from typing import NamedTuple, Protocol, TypeVar, cast

import numpy as np

from psha.arrays import Floats
from psha.geo import sphere
from psha.hazard.exceedance import Exceedance
from psha.hazard.fast.depth_vs30_nodes import Vs30Nodes
from psha.hazard.fast.grid_sheets import Sheets
from psha.hazard.fast.lattice import lattice_for
from psha.hazard.fast.node_table import NodeTable, Scratch
from psha.hazard.fast.polar_table import PolarTable
from psha.hazard.fast.resolution import Resolution
from psha.hazard.fast.rupture_kinds import RuptureKinds
from psha.hazard.fast.table_rows import add_entries, aligned, padded
from psha.hazard.source_arrays import PairSource, PointSource
from psha.hazard.source_set import SourceSet
from psha.model.ruptures import Properties

# A thread keeps this much of tables: two full node tables, for sites between two Vs30 nodes.
TABLE_CACHE_BYTES = 280e6
# Tables smaller than this are dropped last, since dropping them frees little.
_SMALL_TABLE_BYTES = 15e6


class _Sized(Protocol):
    @property
    def nbytes(self) -> int: ...


_Table = TypeVar("_Table", bound=_Sized)


class TableCache(threading.local):
    """Each thread keeps the tables that it used last, since its next tile mostly needs the same.

    With `direct`, surfaces have no nodes: each group of ruptures is evaluated where it is.
    """

    def __init__(self, direct: bool = False) -> None:
        self.direct = direct
        # One for each of the two grounds that a site may lie between.
        self.scratch = (Scratch(), Scratch())
        self._kept: dict[Hashable, _Sized] = {}

    def get(self, key: Hashable, make: Callable[[], _Table]) -> _Table:
        table = self._kept.pop(key, None)
        excess = sum(kept.nbytes for kept in self._kept.values()) - TABLE_CACHE_BYTES
        excess += 0 if table is None else table.nbytes
        # Large tables go first, and of those the ones unused for longest.
        for old in sorted(
            self._kept, key=lambda each: self._kept[each].nbytes < _SMALL_TABLE_BYTES
        ):
            if excess > 0:
                excess -= self._kept.pop(old).nbytes
        if table is None:
            table = make()
        self._kept[key] = table
        return cast(_Table, table)

    def forget(self) -> None:
        self._kept.clear()


def room_for(exceedance: Exceedance, n_sites: int) -> Floats:
    """Zero rates by (site, padded level and period)."""
    return aligned((n_sites, padded(exceedance.zeros(1).size)), np.float64)


class _Ground(NamedTuple):
    """Site conditions, and the rates on them by (site, padded level and period)."""

    exceedance: Exceedance
    site: Properties
    cache: TableCache
    out: Floats

    def table(self, owner: Hashable, make: Callable[[Exceedance, Properties], _Table]) -> _Table:
        key = (owner, self.exceedance, *((name, float(value)) for name, value in self.site.items()))
        return self.cache.get(key, partial(make, self.exceedance, self.site))


class Tabulated:
    """Sums sources that share GMPEs and a resolution, and so share their tables.

    With `by_shadow`, the sources are all vertical and measured by Rjb alone, as are the nodes.
    """

    def __init__(
        self, sources: SourceSet, resolution: Resolution, by_shadow: bool, usual_vs30_m_s: float
    ) -> None:
        self._sources, self._resolution, self._usual_vs30_m_s = sources, resolution, usual_vs30_m_s
        self._centres_xyz = np.array([s.centre_xyz for s in sources.pair_sources]).reshape(-1, 3)
        self._outer_km = np.array([source.outer_km for source in sources.pair_sources])
        self._lattice = lattice_for(sources.exceedance, resolution, sources.reach_km, by_shadow)
        self._kinds = self._lattice and RuptureKinds(self._lattice.closeness)
        self._sheets = [
            Sheets(grid, sources.exceedance, resolution, usual_vs30_m_s) for grid in sources.grids
        ]
        self._polar: dict[PairSource, PolarTable] = {
            source: PolarTable(source, resolution)
            for source in sources.pair_sources
            if isinstance(source, PointSource)
        }
        self._vs30_nodes: dict[Hashable, Vs30Nodes] = {}

    def add_rates(
        self,
        exceedance: Exceedance,
        cache: TableCache,
        sites_xyz: Floats,
        vs30_m_s: Floats,
        conditions: Properties,
        out: Floats,
    ) -> None:
        """Add to `out`, which is as `room_for` makes it.

        A site between two Vs30 nodes is computed at both, unless they are of one site class.
        """

        def on(speed_m_s: float, rates: Floats) -> _Ground:
            return _Ground(exceedance, conditions | {"vs30_m_s": np.array(speed_m_s)}, cache, rates)

        if "vs30_m_s" not in exceedance.inputs or (vs30_m_s == self._usual_vs30_m_s).all():
            self._add_on(sites_xyz, [on(self._usual_vs30_m_s, out)])
            return
        nodes_m_s, weights = self._nodes_for(conditions).about(vs30_m_s)
        for ends in np.unique(nodes_m_s, axis=0):
            sites = np.flatnonzero((nodes_m_s == ends).all(axis=1))
            grounds = [on(speed, room_for(exceedance, len(sites))) for speed in np.unique(ends)]
            self._add_on(sites_xyz[sites], grounds)
            softer, stiffer = grounds[0].out, grounds[-1].out
            if len(grounds) > 1:
                softer = weights[sites, :1] * softer + weights[sites, 1:] * stiffer
            out[sites] += softer

    def _nodes_for(self, conditions: Properties) -> Vs30Nodes:
        # Sites may each have their own basin, which hardly changes how far apart the nodes may lie.
        rounded = {name: float(f"{value:.0e}") for name, value in conditions.items()}
        if (key := tuple(rounded.items())) not in self._vs30_nodes:
            self._vs30_nodes[key] = Vs30Nodes(
                self._sources.exceedance,
                {name: np.array(value) for name, value in rounded.items()},
                self._usual_vs30_m_s,
                self._resolution.vs30_step,
                self._sources.some_magnitudes(),
            )
        return self._vs30_nodes[key]

    def _add_on(self, sites_xyz: Floats, grounds: list[_Ground]) -> None:
        """Add the rates on each ground, measuring the sites' distances only once."""
        for sheets in self._sheets:
            tables = [ground.table(sheets, sheets.tabulate) for ground in grounds]
            for bins in sheets.binned(sites_xyz):
                for table, ground in zip(tables, grounds, strict=True):
                    add_entries(table, *bins, ground.out)
        try:
            self._add_pairs(sites_xyz, grounds)
        except BaseException:
            grounds[0].cache.forget()  # A table may be left half-filled.
            raise

    def _add_pairs(self, sites_xyz: Floats, grounds: list[_Ground]) -> None:
        centre_xyz, radius_km = sphere.bounding_ball(sites_xyz)
        gaps_km = sphere.length(self._centres_xyz - centre_xyz) - radius_km
        near = np.flatnonzero(gaps_km <= self._outer_km)
        if len(near) == 0:
            return
        assert self._kinds and self._lattice
        cache, tables = grounds[0].cache, []
        for ground, scratch in zip(grounds, cache.scratch, strict=False):
            make = partial(NodeTable, self._kinds, self._lattice, cache.direct, scratch)
            nodes = ground.table(self, make)
            nodes.scratch = scratch
            tables.append((nodes, ground.out))
        for number in near:
            source = self._sources.pair_sources[number]
            batches, polar = [source.quickest_pairs(sites_xyz)], self._polar.get(source)
            if polar and polar.pays_for(grounds[0].exceedance, sites_xyz):
                for ground in grounds:
                    polar.add_rates(ground.table(polar, polar.tabulate), sites_xyz, ground.out)
                batches = polar.pairs_left_out(sites_xyz)
            for pairs in chain(*batches):
                for nodes, out in tables:
                    nodes.add(source, pairs, out)
        for nodes, out in tables:
            nodes.settle(out)
