"""The fast path for one class of sources."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

from psha.arrays import Floats
from psha.hazard.exact import exact_rates
from psha.hazard.exceedance import Exceedance
from psha.hazard.fast.error_bound import Needs, on_other_ground
from psha.hazard.fast.lattice import lattice_for
from psha.hazard.fast.resolution import Resolution
from psha.hazard.fast.tabulated import TableCache, Tabulated, room_for
from psha.hazard.source_arrays import GridSource, PairSource
from psha.hazard.source_set import SourceSet
from psha.model.ruptures import Properties


class _Plan(NamedTuple):
    """Sources by the nodes that they need, and the rest, which no nodes serve."""

    tabulated: list[Tabulated]
    rest: SourceSet | None


class FastIntegrator:
    """Each source gets the nodes that it needs. One that no nodes serve is summed exactly."""

    def __init__(
        self, sources: SourceSet, needs: dict[GridSource | PairSource, Needs], usual_vs30_m_s: float
    ) -> None:
        self._sources, self._needs, self._usual_vs30_m_s = sources, needs, usual_vs30_m_s
        self._on_usual_ground = self._plan(needs)
        self._on_other_ground: dict[bool, _Plan] = {}

    def _plan_for(self, vs30_m_s: Floats, conditions: Properties) -> _Plan:
        backarc = bool(conditions.get("backarc", False))
        if not backarc and (vs30_m_s == self._usual_vs30_m_s).all():
            return self._on_usual_ground
        if backarc not in self._on_other_ground:
            exceedance, reach_km = self._sources.exceedance, self._sources.reach_km
            needs = {
                source: on_other_ground(exceedance, source, reach_km, own, backarc)
                for source, own in self._needs.items()
            }
            plan = self._on_usual_ground if needs == self._needs else self._plan(needs)
            self._on_other_ground.setdefault(backarc, plan)
        return self._on_other_ground[backarc]

    def _plan(self, needs: dict[GridSource | PairSource, Needs]) -> _Plan:
        """Group the sources by resolution, and by whether Rjb alone measures them."""
        exceedance, reach_km = self._sources.exceedance, self._sources.reach_km
        alike: dict[tuple[Resolution, bool] | None, SourceSet] = defaultdict(
            lambda: SourceSet(exceedance, reach_km)
        )
        for grid in self._sources.grids:
            found = needs[grid].resolution
            alike[found and (found, False)].grids.append(grid)
        for source in self._sources.pair_sources:
            found = needs[source].resolution
            if found and lattice_for(exceedance, found, reach_km, source.by_shadow):
                alike[found, source.by_shadow].pair_sources.append(source)
            else:
                alike[None].pair_sources.append(source)
        keys = sorted(filter(None, alike))
        return _Plan(
            [Tabulated(alike[key], *key, self._usual_vs30_m_s) for key in keys], alike.get(None)
        )

    def rates(
        self,
        exceedance: Exceedance,
        cache: TableCache,
        sites_xyz: Floats,
        vs30_m_s: Floats,
        conditions: Properties,
    ) -> Floats:
        """Annual rates of exceedance by (site, level, period); the sites share their `conditions`.

        `exceedance` is the class's own, at any levels and any of its periods.
        """
        usual = vs30_m_s == self._usual_vs30_m_s
        if usual.any() and not usual.all():
            rates = exceedance.zeros(len(usual))
            for own in (usual, ~usual):
                rates[own] = self.rates(
                    exceedance, cache, sites_xyz[own], vs30_m_s[own], conditions
                )
            return rates
        plan = self._plan_for(vs30_m_s, conditions)
        sites = (sites_xyz, vs30_m_s, conditions)
        out, shape = room_for(exceedance, len(sites_xyz)), exceedance.zeros(0).shape[1:]
        for tabulated in plan.tabulated:
            tabulated.add_rates(exceedance, cache, *sites, out)
        rates = out[:, : shape[0] * shape[1]].reshape(-1, *shape)
        if plan.rest is not None:
            rates += exact_rates(replace(plan.rest, exceedance=exceedance), *sites)
        return rates
