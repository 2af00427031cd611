"""Every rupture within reach of one site, with its source, rate, distances and place on a map."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from psha.arrays import Floats
from psha.geo import sphere
from psha.hazard.exact import Terms, grid_terms, joined, pair_terms
from psha.hazard.exceedance import NO_HANGING_WALL
from psha.hazard.source_set import may_reach, source_sets
from psha.model.job import Job
from psha.model.ruptures import Properties

# A batch is large enough to hide the cost of a call, and small enough to stay in the CPU cache.
_RUPTURES_AT_ONCE = 1 << 14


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
        for batch in _in_batches(parts):
            yield Ruptures(name, batch.ruptures | {"annual_rate": batch.annual_rate})


def _of_source(job: Job, number: int, site_xyz: Floats) -> Iterator[Terms]:
    source = job.sources[number]
    # Each source is prepared alone: sets of many sources join point sources and forget their names.
    for alone in source_sets(replace(job, sources=(source,)), (site_xyz, 0.0)).values():
        for grid in alone.grids:
            yield from _placed(grid_terms(grid, site_xyz[None]), number, *grid.places())
        for each in alone.pair_sources:
            yield from _placed(pair_terms(each, site_xyz[None]), number, *each.places(site_xyz))


def _placed(batches: Iterable[Terms], source: int, lon: Floats, lat: Floats) -> Iterator[Terms]:
    """Add each rupture's source and place, given `lon` and `lat` by origin."""
    for batch in batches:
        own = {"source": np.array(source), "lon": lon[batch.origin], "lat": lat[batch.origin]}
        yield batch._replace(ruptures=NO_HANGING_WALL | batch.ruptures | own)


def _in_batches(parts: Iterable[Terms]) -> Iterator[Terms]:
    """Join small parts and cut large ones."""
    waiting: list[Terms] = []
    n_waiting = 0
    for part in parts:
        for first in range(0, len(part.site), _RUPTURES_AT_ONCE):
            waiting.append(part.take(slice(first, first + _RUPTURES_AT_ONCE)))
            n_waiting += len(waiting[-1].site)
            if n_waiting >= _RUPTURES_AT_ONCE:
                yield joined(waiting)
                waiting, n_waiting = [], 0
    if waiting:
        yield joined(waiting)
