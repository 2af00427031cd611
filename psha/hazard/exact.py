"""The exact path: the total probability theorem, term by term.

rate(motion > level at a site) = sum over ruptures of rate x P(motion > level | rupture, site)
"""

import numpy as np

from psha.arrays import Floats
from psha.hazard.source_set import SourceSet


def exact_rates(sources: SourceSet, sites_xyz: Floats, vs30_m_s: Floats) -> Floats:
    """Annual rates of exceedance by (site, level, period)."""
    exceedance = sources.exceedance
    rates = exceedance.zeros(len(sites_xyz))

    for surface in sources.surfaces:
        for sites, distances_km in surface.distances(sites_xyz):
            rrup_km, rjb_km, rx_km = distances_km
            near = rrup_km <= sources.max_distance_km
            row, rupture = np.nonzero(near)
            site = sites[row]
            scenarios = {name: values[rupture] for name, values in surface.properties.items()}
            scenarios |= {"rrup_km": rrup_km[near], "rjb_km": rjb_km[near], "rx_km": rx_km[near]}
            scenarios["vs30_m_s"] = vs30_m_s[site]
            exceedance.add_exact(scenarios, surface.annual_rate[rupture], site, rates)

    for grid in sources.grids:
        for points in grid.distances(sites_xyz):
            counts = np.diff(points.starts)
            point_site = points.first_site + np.repeat(np.arange(len(counts)), counts)
            point_rate = points.share * grid.cell_rate[points.cell]
            for magnitude, by_recurrence in zip(grid.magnitudes, grid.rates.T, strict=True):
                annual_rate = point_rate * by_recurrence[grid.recurrence[points.cell]]
                occurs = annual_rate > 0
                site, depth_km = point_site[occurs], grid.depth_km[points.cell[occurs]]
                place = (depth_km, points.epicentral_km[occurs], vs30_m_s[site])
                for weight, scenarios in grid.scenarios(magnitude, *place):
                    exceedance.add_exact(scenarios, weight * annual_rate[occurs], site, rates)

    return rates
