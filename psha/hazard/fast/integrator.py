"""The fast path for one class of sources, at sites that stand on the same ground."""

import threading
from dataclasses import dataclass
from itertools import chain

import numpy as np

from psha.arrays import Floats, Ints, Singles
from psha.geo import sphere
from psha.hazard.fast.grids import Sheets
from psha.hazard.fast.pairs import NodeTable, RuptureKinds
from psha.hazard.fast.points import PolarTable
from psha.hazard.source_set import PairSource, PointSource, SourceSet
from psha.model.ruptures import Properties

_KEPT_POLAR_BYTES = 200e6

# A thread keeps the tables that it used last, since its next tile mostly needs the same.
_latest = threading.local()


@dataclass(eq=False, frozen=True)
class Ground:
    """Site conditions, and the point sources that have enough such sites to be tabulated."""

    conditions: Properties
    tabulated: dict[PairSource, PolarTable]


class FastIntegrator:
    def __init__(self, sources: SourceSet) -> None:
        self.sources = sources
        exceedance, pair_sources = sources.exceedance, sources.pair_sources
        self._sheets = [Sheets(grid, exceedance) for grid in sources.grids]
        self._kinds = RuptureKinds(pair_sources) if pair_sources else None
        self._polar = {
            s: PolarTable(s, exceedance) for s in pair_sources if isinstance(s, PointSource)
        }
        self._centres_xyz = np.array([source.centre_xyz for source in pair_sources]).reshape(-1, 3)
        self._outer_km = np.array([source.outer_km for source in pair_sources])

    def ground(self, sites_xyz: Floats, conditions: Properties) -> Ground:
        """Plan for all the sites of one ground, so that how they are tiled changes no result."""
        return Ground(conditions, {s: t for s, t in self._polar.items() if t.pays_for(sites_xyz)})

    def rates(self, sites_xyz: Floats, ground: Ground) -> Floats:
        """Annual rates of exceedance by (site, level, period)."""
        exceedance, site = self.sources.exceedance, ground.conditions
        if getattr(_latest, "ground", None) is not ground:
            vars(_latest).clear()
            _latest.grid_tables = [sheets.tabulate(site) for sheets in self._sheets]
            _latest.node_table = self._kinds and NodeTable(exceedance, self._kinds, site)
            _latest.polar_tables, _latest.ground = {}, ground

        rates = exceedance.zeros(len(sites_xyz))
        out = rates.reshape(len(sites_xyz), -1)
        for sheets, table in zip(self._sheets, _latest.grid_tables, strict=True):
            sheets.add_rates(table, sites_xyz, out)

        centre_xyz, radius_km = sphere.bounding_ball(sites_xyz)
        gaps_km = sphere.length(self._centres_xyz - centre_xyz) - radius_km
        for number in np.flatnonzero(gaps_km <= self._outer_km):
            source = self.sources.pair_sources[number]
            if isinstance(source, PointSource) and (polar := ground.tabulated.get(source)):
                polar.add_rates(_polar_table(polar, site), sites_xyz, out)
                batches = [source.pairs(sites_xyz, ring_km) for ring_km in polar.pair_rings_km]
            else:
                batches = [source.pairs(sites_xyz)]
            for pairs in chain(*batches):
                _latest.node_table.add(source, pairs, out)
        if _latest.node_table:
            _latest.node_table.settle(out)
        return rates


def _polar_table(polar: PolarTable, site: Properties) -> tuple[Singles, Ints]:
    """From this thread's store, which drops the least recently used when it is full."""
    kept: dict[PolarTable, tuple[Singles, Ints]] = _latest.polar_tables
    kept[polar] = kept.pop(polar) if polar in kept else polar.tabulate(site)
    while sum(values.nbytes for values, _ in kept.values()) > _KEPT_POLAR_BYTES:
        del kept[next(iter(kept))]
    return kept[polar]
