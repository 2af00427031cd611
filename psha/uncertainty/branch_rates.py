"""The rates of every branch at a job's sites, a few neighbouring sites at a time."""

from collections.abc import Callable, Generator
from contextlib import closing
from functools import cached_property
from typing import TypeVar

import numpy as np

from psha.arrays import Floats, Ints
from psha.hazard.calculator import needs_exact_path
from psha.hazard.tiles import Tile, Tiling
from psha.model.job import Job
from psha.runner.workers import on_threads
from psha.uncertainty.terms import BranchCalculator, Term
from psha.uncertainty.whole_tree import Weighting, WholeTree

_MOST_SITES = 128
# The memory for one tile's rates, if every source reached every one of its sites.
_MOST_BYTES = 800e6

_Found = TypeVar("_Found")


class BranchRates:
    """The rates of every branch, kept for reuse if the sites make one tile.

    The constructor checks the tree.
    """

    def __init__(self, job: Job, *, exact: bool, threads: int) -> None:
        self.job, self.tree, self.threads = job, WholeTree(job), threads
        self.exact = exact or needs_exact_path(job)
        self.mean = Weighting.mean(self.tree)
        self._kept: list[Term] | None = None

    @cached_property
    def ball(self) -> tuple[Floats, float]:
        return Tiling(self.job, exact=False).bounding_ball()

    @cached_property
    def calculator(self) -> BranchCalculator:
        return BranchCalculator(self.job, self.tree, self.ball, self.exact)

    @cached_property
    def tiling(self) -> Tiling:
        tiling, settings = Tiling(self.job, exact=False), self.job.settings
        n_curves = sum(
            len(family.conditions) * len(self.tree.motions[family.source.source_class])
            for family in self.calculator.families
        )
        site_bytes = 8 * max(n_curves, 1) * len(settings.levels_g) * len(settings.periods_s)
        most = 1 if self.exact else int(np.clip(_MOST_BYTES // site_bytes, 1, _MOST_SITES))
        tiling.subdivide(most)
        return tiling

    def terms(self, tile: Tile) -> list[Term]:
        terms = self._kept or self.calculator.terms(tile)
        if len(tile.xyz) == len(self.job.sites):
            self._kept = terms
        return terms

    def each(
        self, summarise: Callable[[list[Term], int], _Found]
    ) -> Generator[tuple[Ints, _Found]]:
        """Yield each tile's sites, in no fixed order, and `summarise(terms, number of sites)`."""
        tiles = self.tiling.sites

        def compute(number: int) -> _Found:
            return summarise(self.terms(self.tiling.tile(tiles[number])), len(tiles[number]))

        with closing(on_threads(compute, list(range(len(tiles))), self.threads)) as results:
            yield from ((tiles[number], found) for number, found in results)
