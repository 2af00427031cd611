"""The fast path for one class of sources, at sites that share a Vs30."""

import threading

from psha.arrays import Floats
from psha.hazard.fast.grids import Sheets
from psha.hazard.fast.surfaces import NodeTable, RuptureKinds
from psha.hazard.source_set import SourceSet

# A thread keeps the tables that it used last, since its next tile mostly needs the same.
_latest = threading.local()


class FastIntegrator:
    def __init__(self, sources: SourceSet) -> None:
        self._sources = sources
        self._sheets = [Sheets(grid, sources.exceedance) for grid in sources.grids]
        self._kinds = RuptureKinds(sources) if sources.surfaces else None

    def rates(self, sites_xyz: Floats, vs30_m_s: float) -> Floats:
        """Annual rates of exceedance by (site, level, period)."""
        if getattr(_latest, "purpose", None) != (self, vs30_m_s):
            vars(_latest).clear()
            _latest.grid_tables = [sheets.tabulate(vs30_m_s) for sheets in self._sheets]
            _latest.node_table = self._kinds and NodeTable(self._sources, self._kinds, vs30_m_s)
            _latest.purpose = (self, vs30_m_s)

        rates = self._sources.exceedance.zeros(len(sites_xyz))
        flat = rates.reshape(len(sites_xyz), -1)
        for sheets, table in zip(self._sheets, _latest.grid_tables, strict=True):
            sheets.add_rates(table, sites_xyz, flat)
        if _latest.node_table:
            _latest.node_table.add_rates(sites_xyz, flat)
        return rates
