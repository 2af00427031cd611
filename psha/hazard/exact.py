"""The exact path: the total probability theorem, term by term.

rate(motion > level at a site) = sum over ruptures of rate x P(motion > level | rupture, site)

Disaggregation, unmerged fractiles and the check of GMPEs' ranges take their ruptures from here too.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from psha.arrays import Floats, Ints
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


def pair_terms(source: PairSource, sites_xyz: Floats, **labels: Ints) -> Iterator[Terms]:
    """Yield a source's rupture-site pairs in reach. `labels`, by rupture, join the properties."""
    columns: dict[str, Any] = {**source.properties, **labels}
    for pairs in source.pairs(sites_xyz):
        in_reach = np.argwhere(pairs.distances["rrup_km"] <= source.reach_km)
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
