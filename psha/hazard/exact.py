"""The exact path: the total probability theorem, term by term.

rate(motion > level at a site) = sum over ruptures of rate x P(motion > level | rupture, site)

Disaggregation, fractiles, scenarios and the check of GMPEs' ranges take their ruptures from here.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from psha.arrays import Floats, Ints
from psha.hazard.exceedance import NO_HANGING_WALL
from psha.hazard.source_arrays import GridSource, PairSource
from psha.hazard.source_set import SourceSet
from psha.hazard.tiles import SCENARIOS_AT_ONCE
from psha.model.ruptures import Properties


class Terms(NamedTuple):
    """Ruptures, each facing one site. `origin` numbers each one's cell or epicentre, or itself."""

    ruptures: Properties
    annual_rate: Floats
    site: Ints
    origin: Ints

    def take(self, at: Ints | slice) -> "Terms":
        """Return some of the terms. A value that they all share stays a single number."""
        ruptures = {name: each[at] if each.ndim else each for name, each in self.ruptures.items()}
        return Terms(ruptures, self.annual_rate[at], self.site[at], self.origin[at])


def exact_rates(
    sources: SourceSet, sites_xyz: Floats, vs30_m_s: Floats, conditions: Properties
) -> Floats:
    """Annual rates of exceedance by (site, level, period); the sites share their `conditions`."""
    rates = sources.exceedance.zeros(len(sites_xyz))
    for ruptures, annual_rate, site, _ in terms(sources, sites_xyz):
        ground = conditions | {"vs30_m_s": vs30_m_s[site if len(vs30_m_s) > 1 else 0]}
        sources.exceedance.add_exact(ruptures | ground, annual_rate, site, rates)
    return rates


def terms(sources: SourceSet, sites_xyz: Floats) -> Iterator[Terms]:
    """Every rupture in reach of each site, in batches."""
    for source in sources.pair_sources:
        yield from pair_terms(source, sites_xyz)
    for grid in sources.grids:
        yield from grid_terms(grid, sites_xyz)


def pair_terms(
    source: PairSource, sites_xyz: Floats, *, nearest: bool = False, **labels: Ints
) -> Iterator[Terms]:
    """Yield a source's rupture-site pairs in reach. `labels`, by rupture, join the properties.

    With `nearest`, a site faces only the nearest of the ruptures of a surface or an epicentre.
    """
    columns: dict[str, Any] = {**source.properties, **labels}
    for pairs in source.pairs(sites_xyz):
        rrup_km = pairs.distances["rrup_km"]
        counts = rrup_km <= source.reach_km
        if nearest:
            counts &= rrup_km.argmin(axis=1)[:, None] == np.arange(len(source.reach_km))
        in_reach = np.argwhere(counts)
        for part in np.array_split(in_reach, len(in_reach) // SCENARIOS_AT_ONCE + 1):
            pair, rupture = part.T
            properties = {name: values[rupture] for name, values in columns.items()}
            distances = {
                name: km[pair, rupture].astype(float) for name, km in pairs.distances.items()
            }
            annual_rate = pairs.scale[pair] * source.annual_rates[pairs.recurrence[pair], rupture]
            origin = rupture if pairs.epicentres is None else pairs.epicentres[pair]
            yield Terms(properties | distances, annual_rate, pairs.sites[pair], origin)


def grid_terms(grid: GridSource, sites_xyz: Floats) -> Iterator[Terms]:
    for site, site_xyz in enumerate(sites_xyz):
        points = grid.distances.points(site_xyz)
        point_rate = points.share * grid.cell_rate[points.cell]
        for magnitude, by_recurrence in zip(grid.magnitudes, grid.rates.T, strict=True):
            annual_rate = point_rate * by_recurrence[grid.recurrence[points.cell]]
            occurs = annual_rate > 0
            cell = points.cell[occurs]
            place = (grid.depth_km[cell], points.epicentral_km[occurs])
            for weight, ruptures in grid.scenarios(magnitude, *place):
                yield Terms(ruptures, weight * annual_rate[occurs], np.full(len(cell), site), cell)


def joined(batches: Iterable[Terms]) -> Terms:
    """Return the batches end to end, with every property as an array.

    Only a dipping rupture has Rx and Ry0. No GMPE reads whatever else a batch lacks, which is NaN.
    """
    none = np.empty(0, np.int64)
    parts = list(batches) or [Terms({"rrup_km": np.empty(0)}, np.empty(0), none, none)]
    ruptures = {}
    for name in {name for part in parts for name in part.ruptures}:
        lacking = NO_HANGING_WALL.get(name, np.nan)
        each = [np.broadcast_to(p.ruptures.get(name, lacking), len(p.site)) for p in parts]
        ruptures[name] = np.concatenate(each)
    return Terms(ruptures, *map(np.concatenate, zip(*(part[1:] for part in parts), strict=True)))
