"""A job's sources by class, each class with its GMPEs."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from psha.arrays import Floats
from psha.gmpe import GMPE, AdjustedSigma
from psha.hazard.exceedance import Exceedance
from psha.hazard.source_arrays import GridSource, PairSource, PointSource, SurfaceSource
from psha.model.job import Job
from psha.model.logic_tree import GridClass, SourceClass, StatedClass
from psha.model.point_sources import PointLike, RuptureShapes, point_ruptures
from psha.model.recurrence import MagnitudeRates
from psha.model.sources import Grid, Source

# Roughly so many points stand for the cells or tiles near a site.
_NEAR_POINTS = 3000


@dataclass(eq=False)
class SourceSet:
    """The sources of one class, which share their GMPEs."""

    exceedance: Exceedance
    reach_km: float
    grids: list[GridSource] = field(default_factory=list)
    pair_sources: list[PairSource] = field(default_factory=list)

    @property
    def members(self) -> list[GridSource | PairSource]:
        return [*self.grids, *self.pair_sources]

    def some_magnitudes(self) -> Floats:
        """One magnitude of its ruptures in each tenth of a magnitude unit."""
        each = [source.magnitudes for source in self.pair_sources]
        found = np.unique(np.concatenate([*each, *(grid.magnitudes for grid in self.grids)]))
        return np.take(found, np.unique((10 * found).round(), return_index=True)[1])

    @property
    def n_ruptures(self) -> int:
        """Roughly the most ruptures that the exact path visits for a site."""
        count = sum(
            (len(grid.cell_rate) + _NEAR_POINTS) * len(grid.magnitudes) for grid in self.grids
        )
        for source in self.pair_sources:
            n_places = 1
            if isinstance(source, PointSource):
                n_places = len(source.ruptures.lon) + (_NEAR_POINTS if source.is_spread else 0)
            count += n_places * len(source.reach_km)
        return count


def source_sets(job: Job, ball: tuple[Floats, float]) -> dict[str, SourceSet]:
    """Return the sources by class, leaving out the faults that cannot reach a ball of sites."""
    by_class: dict[str, list[Source]] = defaultdict(list)
    for source in job.sources:
        if may_reach(job, source, ball):
            by_class[source.source_class].append(source)
    return {name: _source_set(job, sources) for name, sources in by_class.items()}


def may_reach(job: Job, source: Source, ball: tuple[Floats, float]) -> bool:
    """Return False only for a source that plainly cannot reach a ball of sites."""
    return source.may_reach(ball, job.class_of(source).longest_reach_km)


def _source_set(job: Job, sources: list[Source]) -> SourceSet:
    tree = job.class_of(sources[0])
    result = SourceSet(class_exceedance(job, tree), tree.longest_reach_km)
    inputs, truncation_sigma = result.exceedance.source_inputs, job.settings.truncation_sigma
    points: dict[tuple[RuptureShapes, bool], list[tuple[PointLike, MagnitudeRates]]] = defaultdict(
        list
    )
    for source in sources:
        if isinstance(tree, GridClass) and isinstance(source, Grid):
            result.grids.append(GridSource(source, tree, inputs, truncation_sigma))
        elif isinstance(tree, StatedClass) and isinstance(source, PointLike):
            rates = tree.kept(source.magnitudes.rates())
            if len(rates.magnitudes):
                points[source.ruptures, source.tile_km > 0].append((source, rates))
        else:
            if not source.is_surface or isinstance(tree, GridClass):
                raise TypeError(f"source '{source.name}' does not fit its class")
            for ruptures in source.surface_ruptures(job.logic_tree):
                result.pair_sources.append(SurfaceSource(ruptures, tree, inputs))
    if isinstance(tree, StatedClass):
        result.pair_sources += [
            PointSource(point_ruptures(p), tree, inputs, truncation_sigma) for p in points.values()
        ]
    return result


def class_exceedance(job: Job, tree: SourceClass) -> Exceedance:
    return Exceedance(
        [(gmpe, weight) for _, gmpe, weight in gmpe_branches(job, tree)], job.settings
    )


def gmpe_branches(job: Job, tree: SourceClass) -> list[tuple[str, GMPE, float]]:
    """Return each GMPE branch's name, its GMPE with any sigma of the tree's, and its weight."""
    gmpes = [(name, job.gmpes[name], weight) for name, weight in tree.gmpes.items()]
    if tree.sigmas is None:
        return gmpes
    return [
        (name, AdjustedSigma(gmpe, sigma=branch.sigma), weight * branch.weight)
        for name, gmpe, weight in gmpes
        for branch in tree.sigmas
    ]
