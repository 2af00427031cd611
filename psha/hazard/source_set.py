"""A job's sources by class, each class with its GMPEs."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from psha.arrays import Floats
from psha.gmpe import GMPE, AdjustedSigma
from psha.hazard.exceedance import Exceedance
from psha.hazard.source_arrays import GridSource, PairSource, PointSource, Reach, SurfaceSource
from psha.model.job import Job
from psha.model.logic_tree import SourceClass
from psha.model.point_sources import point_ruptures
from psha.model.source_interface import RuptureForms
from psha.model.sources import Source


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
        found = np.unique(np.concatenate([source.magnitudes for source in self.members]))
        return np.take(found, np.unique((10 * found).round(), return_index=True)[1])

    @property
    def n_ruptures(self) -> int:
        """Roughly the most ruptures that the exact path visits for a site."""
        return sum(source.n_ruptures for source in self.members)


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
    forms = [source.mean_ruptures(job.logic_tree) for source in sources]
    for grid in chain.from_iterable(each.grids for each in forms):
        own = job.logic_tree.grid_class[grid.source_class]
        result.grids.append(GridSource(grid, own, inputs, truncation_sigma))
    result.pair_sources += pair_sources(forms, tree.reach_km, inputs, truncation_sigma)
    return result


def pair_sources(
    forms: Sequence[RuptureForms], reach: Reach, inputs: frozenset[str], truncation_sigma: float
) -> Iterator[PairSource]:
    """The surfaces, and then the points, of which those with the same ruptures are joined."""
    alike = defaultdict(list)
    for each in forms:
        yield from (SurfaceSource(ruptures, reach, inputs) for ruptures in each.surfaces)
        for source, rates in each.points:
            if len(rates.magnitudes):
                alike[source.ruptures, source.tile_km > 0].append((source, rates))
    for points in alike.values():
        yield PointSource(point_ruptures(points), reach, inputs, truncation_sigma)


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
