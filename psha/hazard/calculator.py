"""Hazard curves and maps for a tile of sites, on either path."""

import time
from collections import defaultdict
from dataclasses import replace
from functools import cached_property, partial
from itertools import product
from typing import NamedTuple

import numpy as np

from psha.arrays import Bools, Floats, Ints
from psha.hazard import ranges
from psha.hazard.exact import exact_rates
from psha.hazard.exceedance import Exceedance
from psha.hazard.fast.error_bound import Needs, needs_of
from psha.hazard.fast.integrator import FastIntegrator
from psha.hazard.fast.tabulated import TableCache
from psha.hazard.levels import working_levels_g
from psha.hazard.maps import crossings, stored_reading
from psha.hazard.refining import SHARP_CORNER, Brackets, is_doubtful, refined
from psha.hazard.source_arrays import GridSource, PairSource
from psha.hazard.source_set import source_sets
from psha.hazard.tiles import Tile
from psha.model.job import Job


class TileResult(NamedTuple):
    """Annual rates by (site, level, period), maps in g by (site, target, period), and the
    processor's seconds for each class."""

    rates: Floats
    maps_g: Floats
    seconds: dict[str, float]


def needs_exact_path(job: Job) -> bool:
    """Whether truncation makes exceedance nearly a step, which the fast path cannot interpolate."""
    return job.settings.truncation_sigma < 1


class Calculator:
    """A job's sources, made ready for sites within a ball. Threads may share one.

    Its maps are at `target_rates`, by default those of the job's probabilities.
    """

    def __init__(
        self, job: Job, ball: tuple[Floats, float], target_rates: Floats | None = None
    ) -> None:
        self._settings = settings = job.settings
        self.target_rates = settings.target_rates if target_rates is None else target_rates
        self._levels_g = working_levels_g(settings)
        self._has_steps = needs_exact_path(job)
        stored = np.searchsorted(self._levels_g, settings.levels_g)
        self._stored = slice(None) if len(stored) == len(self._levels_g) else stored
        self._sets, self._cache = source_sets(job, ball), TableCache()
        self._working = self._at(self._levels_g, settings.periods_s)

    @cached_property
    def _needs(self) -> dict[str, dict[GridSource | PairSource, Needs]]:
        usual = (self._settings.vs30_m_s, self.target_rates)
        return {
            name: {
                source: needs_of(sources.exceedance, source, sources.reach_km, *usual)
                for source in sources.members
            }
            for name, sources in self._sets.items()
        }

    @cached_property
    def _fast(self) -> dict[str, FastIntegrator]:
        return {
            name: FastIntegrator(sources, self._needs[name], self._settings.vs30_m_s)
            for name, sources in self._sets.items()
        }

    @cached_property
    def n_ruptures(self) -> int:
        """The most that the exact path may visit for a site."""
        return sum(sources.n_ruptures for sources in self._sets.values())

    def probe(self) -> list[float]:
        """Return numbers that change if a GMPE does: a user's own may change and keep its name."""
        return [sources.exceedance.probe() for sources in self._sets.values()]

    def rates(self, tile: Tile, exact: bool) -> Floats:
        """Annual rates by (site, level, period), with no maps."""
        by_class = self._by_class(tile, self._working, exact, self._cache)
        return self._total(tile, by_class)[:, self._stored]

    def curves(self, tile: Tile, exact: bool) -> TileResult:
        seconds: dict[str, float] = defaultdict(float)
        by_class = self._by_class(tile, self._working, exact, self._cache, seconds)
        rates = self._total(tile, by_class)
        if self._settings.map_levels_g is None:
            maps_g, flat = self._true_maps(tile, rates, by_class, exact)
        else:
            reading = stored_reading(rates.T, self._settings, self.target_rates)
            maps_g, flat = reading.motion_g, np.asarray(reading.flat.any(axis=(0, 1)))
        result = TileResult(rates[:, self._stored], maps_g.transpose(2, 0, 1), dict(seconds))
        # Where a curve levels off at a map's rate, any error in rate is magnified in motion.
        for site in np.flatnonzero(flat & (not exact)):
            result.maps_g[site] = self.curves(tile.part(np.array([site])), True).maps_g[0]
        return result

    def exact_at(self, tile: Tile, levels_g: Floats, periods_s: tuple[float, ...]) -> Floats:
        """Annual rates by (site, level, period) on the exact path, at any rising levels."""
        by_class = self._by_class(tile, self._at(levels_g, periods_s), True, self._cache)
        return sum(by_class.values(), np.zeros((len(tile.xyz), len(levels_g), len(periods_s))))

    def outside_limits(self, tile: Tile, motion_g: Floats) -> ranges.Outside:
        """Return the hazard from outside the GMPEs' ranges at a tile's one site, at given motions.

        `motion_g` has one motion for each period.
        """
        site = (tile.xyz[0], tile.known(0))
        return ranges.outside_limits(list(self._sets.values()), *site, motion_g)

    def _at(self, levels_g: Floats, periods_s: tuple[float, ...]) -> dict[str, Exceedance]:
        return {name: each.exceedance.at(levels_g, periods_s) for name, each in self._sets.items()}

    def _total(self, tile: Tile, by_class: dict[str, Floats]) -> Floats:
        total = np.zeros((len(tile.xyz), len(self._levels_g), len(self._settings.periods_s)))
        for rates in by_class.values():
            total += rates
        return total

    def _by_class(
        self,
        tile: Tile,
        exceedances: dict[str, Exceedance],
        exact: bool,
        cache: TableCache,
        seconds: dict[str, float] | None = None,
    ) -> dict[str, Floats]:
        found = {}
        for name, exceedance in exceedances.items():
            started, parts = time.thread_time(), []
            for sites, shared in tile.alike(exceedance.inputs):
                place = (tile.xyz[sites], tile.conditions["vs30_m_s"][sites], shared)
                if exact:
                    rates = exact_rates(replace(self._sets[name], exceedance=exceedance), *place)
                else:
                    rates = self._fast[name].rates(exceedance, cache, *place)
                parts.append((sites, rates))
            if len(parts) == 1:
                found[name] = rates
            else:
                found[name] = exceedance.zeros(len(tile.xyz))
                for sites, rates in parts:
                    found[name][sites] = rates
            if seconds is not None:
                seconds[name] += time.thread_time() - started
        return found

    def _true_maps(
        self, tile: Tile, rates: Floats, by_class: dict[str, Floats], exact: bool
    ) -> tuple[Floats, Bools]:
        """Return refined maps by (target, period, site), and the sites flat at any target."""
        motion_g, doubt, below, is_flat = crossings(rates.T, self._levels_g, self.target_rates)
        flat = np.asarray(is_flat.any(axis=(0, 1)))
        sharp = self._has_sharp_corners(tile)
        doubtful = (is_doubtful(doubt, exact) | sharp) & (exact | ~flat)
        doubtful &= (motion_g > 0) & (below < len(self._levels_g) - 1)
        for (period, period_s), is_sharp in product(
            enumerate(self._settings.periods_s), (False, True)
        ):
            target, site = np.nonzero(doubtful[:, period] & (sharp == is_sharp))
            if len(site) == 0:
                continue
            brackets = Brackets.about(
                site,
                self.target_rates[target],
                np.broadcast_to(self._levels_g, (len(site), len(self._levels_g))),
                {name: own[site, :, period] for name, own in by_class.items()},
                below[target, period, site],
            )
            # Where only a few sites need closer levels, tabulating faults would cost more.
            rates_of = partial(self._closer, tile, period_s, exact, not is_sharp)
            found_g, also_flat = refined(
                brackets,
                rates_of,
                exact=exact,
                sharp=is_sharp,
                stepped=self._settings.truncation_sigma == 0,
            )
            motion_g[target, period, site] = found_g
            flat[site[also_flat]] = True
        return motion_g, flat

    def _has_sharp_corners(self, tile: Tile) -> Bools:
        """At each site, whether a source may leave a sharp corner in the curve at a map's rate."""
        sharp = np.full(len(tile.xyz), self._has_steps)
        step = np.diff(np.log(self._levels_g)).max(initial=0)
        if self._has_steps:
            return sharp
        for needs in self._needs.values():
            for source, own in needs.items():
                if own.misreading * step > SHARP_CORNER and len(left := np.flatnonzero(~sharp)):
                    sharp[left[source.reached(tile.xyz[left])]] = True
        return sharp

    def _closer(
        self,
        tile: Tile,
        period_s: float,
        exact: bool,
        direct: bool,
        name: str,
        sites: Ints,
        levels_g: Floats,
    ) -> Floats:
        """Compute a class's rates by (site, level), on levels whose tables serve no other tile."""
        exceedance = {name: self._sets[name].exceedance.at(levels_g, (period_s,))}
        return self._by_class(tile.part(sites), exceedance, exact, TableCache(direct))[name][..., 0]
