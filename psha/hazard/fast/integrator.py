"""The fast path for one class of sources."""

import threading
from collections.abc import Callable, Hashable
from functools import cached_property, partial
from itertools import chain
from typing import Protocol, TypeVar, cast

import numpy as np

from psha.arrays import Floats
from psha.geo import sphere
from psha.hazard.fast.grids import Sheets
from psha.hazard.fast.lattice import lattice_for
from psha.hazard.fast.nodes import Resolution, between, vs30_nodes_m_s
from psha.hazard.fast.pairs import NodeTable, RuptureKinds
from psha.hazard.fast.points import PolarTable
from psha.hazard.fast.rows import aligned, padded
from psha.hazard.source_set import PointSource, SourceSet
from psha.model.ruptures import Properties

TABLE_CACHE_BYTES = 200e6


class _Sized(Protocol):
    @property
    def nbytes(self) -> int: ...


_Table = TypeVar("_Table", bound=_Sized)


class TableCache(threading.local):
    """Each thread keeps the tables that it used last, since its next tile mostly needs the same."""

    def __init__(self) -> None:
        self._kept: dict[Hashable, _Sized] = {}

    def get(self, key: Hashable, make: Callable[[], _Table]) -> _Table:
        table = self._kept.pop(key, None)
        if table is None:
            excess = sum(kept.nbytes for kept in self._kept.values()) - TABLE_CACHE_BYTES
            while excess > 0:
                excess -= self._kept.pop(next(iter(self._kept))).nbytes
            table = make()
        self._kept[key] = table
        return cast(_Table, table)

    def forget(self) -> None:
        self._kept.clear()


class FastIntegrator:
    def __init__(
        self, sources: SourceSet, resolution: Resolution, usual_vs30_m_s: float, cache: TableCache
    ) -> None:
        self._sources, self._exceedance, self._cache = sources, sources.exceedance, cache
        self._resolution, self._usual_vs30_m_s = resolution, usual_vs30_m_s
        self._centres_xyz = np.array([s.centre_xyz for s in sources.pair_sources]).reshape(-1, 3)
        self._outer_km = np.array([source.outer_km for source in sources.pair_sources])
        self._kinds = RuptureKinds()
        self._sheets = [Sheets(grid, self._exceedance, resolution) for grid in sources.grids]
        self._polar = {
            source: PolarTable(source, self._exceedance, resolution)
            for source in sources.pair_sources
            if isinstance(source, PointSource)
        }

    @cached_property
    def _vs30_nodes_m_s(self) -> Floats:
        return vs30_nodes_m_s(self._exceedance.vs30_breaks(), self._usual_vs30_m_s)

    def rates(self, sites_xyz: Floats, vs30_m_s: Floats, conditions: Properties) -> Floats:
        """Annual rates of exceedance by (site, level, period); the sites share their `conditions`.

        A site whose Vs30 lies between two nodes is computed at both.
        """
        if "vs30_m_s" not in self._exceedance.inputs or (vs30_m_s == self._usual_vs30_m_s).all():
            return self._on_one_ground(sites_xyz, self._usual_vs30_m_s, conditions)
        rates = self._exceedance.zeros(len(sites_xyz))
        nodes, weights = between(vs30_m_s, self._vs30_nodes_m_s)
        for node in np.unique(nodes):
            sites, side = np.nonzero((nodes == node) & (weights > 0))
            part = self._on_one_ground(sites_xyz[sites], self._vs30_nodes_m_s[node], conditions)
            rates[sites] += weights[sites, side, None, None] * part
        return rates

    def _on_one_ground(self, sites_xyz: Floats, vs30_m_s: float, conditions: Properties) -> Floats:
        site = conditions | {"vs30_m_s": np.array(vs30_m_s)}
        ground = tuple((name, float(value)) for name, value in site.items())
        shape = self._exceedance.zeros(1).shape[1:]
        width = shape[0] * shape[1]
        out = aligned((len(sites_xyz), padded(width)), np.float64)
        for sheets in self._sheets:
            table = self._cache.get((sheets, ground), partial(sheets.tabulate, site))
            sheets.add_rates(table, sites_xyz, out)
        if self._sources.pair_sources:
            try:
                self._add_pairs(sites_xyz, site, ground, out)
            except BaseException:
                self._cache.forget()  # A table may be left half-filled.
                raise
        return out[:, :width].reshape(-1, *shape)

    def _add_pairs(
        self, sites_xyz: Floats, site: Properties, ground: Hashable, out: Floats
    ) -> None:
        lattice = lattice_for(self._exceedance.inputs, self._resolution, self._sources.reach_km)
        make = partial(NodeTable, self._exceedance, self._kinds, site, lattice)
        nodes = self._cache.get((self, ground), make)
        centre_xyz, radius_km = sphere.bounding_ball(sites_xyz)
        gaps_km = sphere.length(self._centres_xyz - centre_xyz) - radius_km
        for number in np.flatnonzero(gaps_km <= self._outer_km):
            source = self._sources.pair_sources[number]
            if isinstance(source, PointSource) and (polar := self._polar[source]).pays_for(
                sites_xyz
            ):
                table = self._cache.get((polar, ground), partial(polar.tabulate, site))
                polar.add_rates(table, sites_xyz, out)
                batches = [source.pairs(sites_xyz, ring_km) for ring_km in polar.pair_rings_km]
            else:
                batches = [source.pairs(sites_xyz)]
            for pairs in chain(*batches):
                nodes.add(source, pairs, out)
        nodes.settle(out)
