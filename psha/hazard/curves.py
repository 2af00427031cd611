"""Hazard curves: split the sites into tiles, and share the tiles among threads."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from psha.arrays import Floats, Ints
from psha.hazard.exact import exact_rates
from psha.hazard.fast.integrator import FastIntegrator
from psha.hazard.fast.nodes import between, vs30_nodes_m_s
from psha.hazard.source_set import SourceSet
from psha.model.ruptures import Properties
from psha.model.settings import Settings

# Called with the work done so far and the work in all.
Progress = Callable[[int, int], None]

_FAST_TILE_SITES = 1024
_EXACT_TILE_SITES = 2


class _Task(NamedTuple):
    """`compute()` gives rates for `sites`, which count towards their curves with `weights`."""

    sites: Ints
    weights: Floats
    compute: Callable[[], Floats]


def hazard_curves(
    source_sets: list[SourceSet],
    settings: Settings,
    sites_xyz: Floats,
    conditions: Properties,
    *,
    exact: bool,
    threads: int,
    progress: Progress | None = None,
) -> Floats:
    """Annual rates of exceedance by (period, level, site)."""
    tasks: list[_Task] = []
    integrator = cache(FastIntegrator)
    for sources in source_sets:
        for sites, shared in _alike(conditions, sources.exceedance.inputs):
            place = (sites, sites_xyz[sites], conditions["vs30_m_s"][sites], shared)
            if exact:
                tasks += _exact_tasks(sources, *place)
            else:
                tasks += _fast_tasks(integrator(sources), *place, settings.vs30_m_s)

    rates = np.zeros((len(sites_xyz), len(settings.levels_g), len(settings.periods_s)))
    for done, (task, part) in enumerate(zip(tasks, _in_order(tasks, threads), strict=True), 1):
        rates[task.sites] += task.weights[:, None, None] * part
        if progress:
            progress(done, len(tasks))
    return rates.T


def _alike(conditions: Properties, inputs: frozenset[str]) -> Iterator[tuple[Ints, Properties]]:
    """Groups of sites that differ, to these GMPEs, in nothing but their Vs30."""
    names = [name for name in conditions if name in inputs and name != "vs30_m_s"]
    group = np.zeros(len(conditions["vs30_m_s"]), np.int64)
    for name in names:
        distinct, index = np.unique(conditions[name], return_inverse=True)
        if len(distinct) > 1:
            group = np.unique(group * len(distinct) + index, return_inverse=True)[1]
    for sites in np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1]):
        values = {name: np.array(conditions[name][sites[0]]) for name in names}
        yield sites, {name: value for name, value in values.items() if not np.isnan(value)}


def _exact_tasks(
    sources: SourceSet, sites: Ints, xyz: Floats, vs30_m_s: Floats, shared: Properties
) -> Iterator[_Task]:
    for tile in _tiles(xyz, _EXACT_TILE_SITES):
        compute = partial(exact_rates, sources, xyz[tile], vs30_m_s[tile], shared)
        yield _Task(sites[tile], np.ones(len(tile)), compute)


def _fast_tasks(
    integrator: FastIntegrator,
    sites: Ints,
    xyz: Floats,
    vs30_m_s: Floats,
    shared: Properties,
    usual_vs30_m_s: float,
) -> Iterator[_Task]:
    """A site whose Vs30 lies between two nodes is computed at both."""
    nodes_m_s = vs30_nodes_m_s(integrator.sources.exceedance.vs30_breaks_m_s, usual_vs30_m_s)
    nodes, weights = between(vs30_m_s, nodes_m_s)
    for node in np.unique(nodes):
        members, side = np.nonzero((nodes == node) & (weights > 0))
        ground = integrator.ground(xyz[members], shared | {"vs30_m_s": np.array(nodes_m_s[node])})
        for tile in _tiles(xyz[members], _FAST_TILE_SITES):
            compute = partial(integrator.rates, xyz[members[tile]], ground)
            yield _Task(sites[members[tile]], weights[members[tile], side[tile]], compute)


def _tiles(sites_xyz: Floats, most_sites: int) -> list[Ints]:
    """Compact groups of sites, with neighbouring groups next to each other."""
    n_halvings = max(0, int(np.ceil(np.log2(len(sites_xyz) / most_sites))))
    return np.array_split(KDTree(sites_xyz).indices, 2**n_halvings)


def _in_order(tasks: list[_Task], threads: int) -> Iterator[Floats]:
    """Results in the order of the tasks, so that sums do not depend on the threads' timing."""
    pool = ThreadPoolExecutor(threads)
    pending: deque[Future[Floats]] = deque()
    try:
        for task in tasks:
            pending.append(pool.submit(task.compute))
            if len(pending) > 8 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
