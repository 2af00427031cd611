"""The rates of every branch at a job's sites, a few neighbouring sites at a time."""

from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cached_property
from itertools import islice
from typing import TypeVar

import numpy as np

from psha.arrays import Ints
from psha.hazard.calculator import needs_exact_path
from psha.hazard.tiles import Tiling
from psha.model.job import Job
from psha.uncertainty.terms import BranchCalculator, Term
from psha.uncertainty.whole_tree import Weighting, WholeTree

_MOST_SITES = 128
# For one thread's rates, were every source to reach every one of its sites.
_MOST_BYTES = 800e6
_BAND_DEG = 1.0

_Found = TypeVar("_Found")


class BranchRates:
    """Making one checks the tree. The rates of a few sites are kept; those of many are not."""

    def __init__(self, job: Job, *, exact: bool, threads: int) -> None:
        self.job, self.tree, self.threads = job, WholeTree(job), threads
        self.exact = exact or needs_exact_path(job)
        self.mean = Weighting.mean(self.tree)
        self._kept: list[Term] | None = None

    @cached_property
    def _tiling(self) -> Tiling:
        return Tiling(self.job, exact=False)

    @cached_property
    def calculator(self) -> BranchCalculator:
        return BranchCalculator(self.job, self.tree, self._tiling.bounding_ball(), self.exact)

    def _parts(self) -> Generator[Ints]:
        sites, settings = self.job.sites, self.job.settings
        n_curves = sum(
            len(family.conditions) * len(self.tree.motions[family.source.source_class])
            for family in self.calculator.families
        )
        site_bytes = 8 * max(n_curves, 1) * len(settings.levels_g) * len(settings.periods_s)
        most = 1 if self.exact else int(np.clip(_MOST_BYTES // site_bytes, 1, _MOST_SITES))
        for tile in self._tiling.sites:
            order = np.lexsort((sites.lon[tile], sites.lat[tile] // _BAND_DEG))
            yield from np.array_split(tile[order], -(-len(tile) // most))

    def each(
        self, summarise: Callable[[list[Term], int], _Found]
    ) -> Generator[tuple[Ints, _Found]]:
        """Some sites at a time, with what `summarise` makes of their terms and their number."""

        def work(sites: Ints) -> tuple[Ints, _Found]:
            terms = self._kept or self.calculator.terms(self._tiling.tile(sites))
            if len(sites) == len(self.job.sites):
                self._kept = terms
            return sites, summarise(terms, len(sites))

        pool, waiting = ThreadPoolExecutor(self.threads), self._parts()
        running: deque[Future[tuple[Ints, _Found]]] = deque()
        try:
            while True:
                room = 2 * self.threads - len(running)
                running.extend(pool.submit(work, sites) for sites in islice(waiting, room))
                if not running:
                    return
                yield running.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)
