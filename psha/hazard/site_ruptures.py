"""Every rupture within reach of one site, with its source, rate, distances and place on a map."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from psha.arrays import Floats
from psha.geo import sphere
from psha.hazard.exact import Terms, grid_terms, pair_terms
from psha.hazard.exceedance import NO_HANGING_WALL
from psha.hazard.source_arrays import PairSource, PointSource
from psha.hazard.source_set import may_reach, source_sets
from psha.model.job import Job
from psha.model.ruptures import Properties
from psha.model.sources import Grid

# A batch is large enough to hide the cost of a call, and small enough to stay in the CPU cache.
_RUPTURES_AT_ONCE = 1 << 14
_STEP_KM = 0.5


class Ruptures(NamedTuple):
    """A batch of ruptures near one site, as arrays of one length.

    `columns` has what the GMPEs of their class ask of a rupture, and also: `source`, a position in
    the list of sources; `annual_rate`; `rrup_km`; and `lon` and `lat`, which are the epicentre or
    the centre of the cell, or for a surface its point nearest the site.
    """

    source_class: str
    columns: Properties


def without_far_faults(job: Job) -> Job:
    """The job without the faults that cannot reach its first site, which are slow to prepare."""
    site = sphere.to_xyz(job.sites.lon[0], job.sites.lat[0]), 0.0
    near = tuple(source for source in job.sources if may_reach(job, source, site))
    return replace(job, sources=near or job.sources)


def ruptures_at(job: Job, site_xyz: Floats) -> Iterator[Ruptures]:
    """The ruptures that the exact path visits, class by class."""
    for name in job.logic_tree.classes:
        numbers = [n for n, source in enumerate(job.sources) if source.source_class == name]
        parts = (part for number in numbers for part in _of_source(job, number, site_xyz))
        for columns in _in_batches(parts):
            yield Ruptures(name, columns)


def _of_source(job: Job, number: int, site_xyz: Floats) -> Iterator[Properties]:
    source = job.sources[number]
    # Each source is prepared alone: sets of many sources join point sources and forget their names.
    for alone in source_sets(replace(job, sources=(source,)), (site_xyz, 0.0)).values():
        for grid in alone.grids:
            assert isinstance(source, Grid)
            order = grid.distances.order
            places = source.cells.lon[order], source.cells.lat[order]
            yield from _placed(grid_terms(grid, site_xyz[None]), number, *places)
        for each in alone.pair_sources:
            if isinstance(each, PointSource):
                places = each.ruptures.lon, each.ruptures.lat
            else:
                places = sphere.to_lon_lat(_nearest_points(each, site_xyz))
            yield from _placed(pair_terms(each, site_xyz[None]), number, *places)


def _placed(terms: Iterable[Terms], source: int, lon: Floats, lat: Floats) -> Iterator[Properties]:
    """Add each rupture's source and place, given `lon` and `lat` by origin."""
    for ruptures, annual_rate, _, origin in terms:
        own = {"source": np.array(source), "lon": lon[origin], "lat": lat[origin]}
        yield NO_HANGING_WALL | ruptures | own | {"annual_rate": annual_rate}


def _nearest_points(source: PairSource, site_xyz: Floats) -> Floats:
    """Where each rupture comes nearest the site, from how its distance changes about the site.

    The gradient of Rrup squared is twice the vector from that point to the site, on any surface.
    """
    east, north = sphere.east_north(site_xyz)
    about_xyz = site_xyz + _STEP_KM * np.array([east, -east, north, -north])
    squared_km2 = np.full((4, len(source.reach_km)), np.nan)
    for pairs in source.pairs(about_xyz):
        squared_km2[pairs.sites] = pairs.distances["rrup_km"].astype(float) ** 2
    if np.isnan(squared_km2).any():  # A step has left the source's reach.
        return np.broadcast_to(source.centre_xyz, (len(source.reach_km), 3))
    east_km, north_km = (squared_km2[1::2] - squared_km2[::2]) / (4 * _STEP_KM)
    down_km = (squared_km2.mean(axis=0) - east_km**2 - north_km**2).clip(0) ** 0.5
    offsets_km = np.outer(east_km, east) + np.outer(north_km, north)
    return np.asarray(site_xyz + offsets_km - np.outer(down_km, sphere.unit(site_xyz)))


def _in_batches(parts: Iterable[Properties]) -> Iterator[Properties]:
    """Join small parts and cut large ones. A value that a part shares is repeated."""
    waiting: list[Properties] = []
    n_waiting = 0
    for part in parts:
        count = len(part["annual_rate"])
        whole = {name: np.broadcast_to(values, count) for name, values in part.items()}
        for first in range(0, count, _RUPTURES_AT_ONCE):
            waiting.append({n: v[first : first + _RUPTURES_AT_ONCE] for n, v in whole.items()})
            n_waiting += len(waiting[-1]["annual_rate"])
            if n_waiting >= _RUPTURES_AT_ONCE:
                yield _joined(waiting)
                waiting, n_waiting = [], 0
    if waiting:
        yield _joined(waiting)


def _joined(parts: list[Properties]) -> Properties:
    shared = set(parts[0]).intersection(*parts)  # A surface may give distances that nobody wants.
    return {name: np.concatenate([part[name] for part in parts]) for name in shared}
