"""Hazard at a job's places themselves. Near a fault it differs from that at the nearest node."""

from dataclasses import replace

import numpy as np

from psha.arrays import Floats, Ints
from psha.hazard.calculator import Calculator
from psha.hazard.tiles import Tile
from psha.model.job import Job
from psha.model.sites import Sites
from psha.site_fields import SITE_FIELDS


def nearest_nodes(job: Job) -> tuple[Ints, Ints]:
    """The positions of the places that a job's grid covers, and of the node nearest to each."""
    grid, places = job.sites.grid, job.places
    if grid is None or places is None:
        return np.empty(0, np.int64), np.empty(0, np.int64)
    east_deg = (places.lon - grid.west + grid.spacing_deg / 2) % 360
    columns = np.floor(east_deg / grid.spacing_deg + 1e-9).astype(int)
    rows = np.floor((places.lat - grid.south) / grid.spacing_deg + 0.5 + 1e-9).astype(int)
    covered = np.flatnonzero((rows >= 0) & (rows < len(grid.lat)) & (columns < len(grid.lon)))
    return covered, (rows * len(grid.lon) + columns)[covered]


def job_at_places(job: Job) -> Job | None:
    """Return a grid's job moved to the places that the grid covers, or None if it covers none.

    A place stands on its own ground if it states one, and otherwise on that of its nearest node.
    """
    covered, nodes = nearest_nodes(job)
    if job.places is None or len(covered) == 0:
        return None
    places, conditions = job.places, {}
    for name in SITE_FIELDS:
        values = np.full(len(covered), np.nan)
        for sites, at in ((job.sites, nodes), (places, covered)):
            if name in sites.conditions:
                own = sites.conditions[name][at]
                values = np.where(np.isnan(own), values, own)
        conditions[name] = values
    names = tuple(places.names[number] for number in covered) if places.names else None
    return replace(job, sites=Sites(places.lon[covered], places.lat[covered], conditions, names))


def maps_at(places: Job, calculator: Calculator, exact: bool) -> Floats:
    """Ground motion in g by (poe, period, place), for `job_at_places` and its grid's calculator."""
    tile = Tile.of(places)
    return calculator.curves(tile, exact).maps_g.transpose(1, 2, 0)
