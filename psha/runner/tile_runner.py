"""The tile runner: it computes any `TileWork` on threads or a cluster, and keeps the values."""

import logging
from collections import defaultdict
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from psha._version import __version__
from psha.arrays import Floats, Ints
from psha.hazard.tiles import Tile, Tiling
from psha.model.job import Job
from psha.runner import cluster, workers
from psha.runner.checkpoint import Checkpoint

# Called with the number of sites done, and the number in all.
Progress = Callable[[int, int], None]
# A function that returns a tile's values by (site, row, period), and CPU seconds for named parts.
Compute = Callable[[Tile], tuple[Floats, dict[str, float]]]


@dataclass(frozen=True, kw_only=True)
class TileWork:
    """What is computed for each tile. A row may be a level of a curve, a map or any other value.

    Attributes:
        compute: Does a tile in this process. Threads share it.
        prepare: Makes the same function on a cluster's worker, from `job` without its sites.
        identity: What must be unchanged for a run to resume, under the names that a refusal gives.
    """

    job: Job
    tiling: Tiling
    n_rows: int
    compute: Compute
    prepare: Callable[[Job], Compute]
    identity: dict[str, Any]


class TileRunner:
    """Runs a `TileWork`. Enter it, iterate over `tiles`, and `read` the values before leaving it.

    With an output, the values wait in a checkpoint beside it. Otherwise they are held in memory.
    """

    def __init__(
        self,
        work: TileWork,
        *,
        threads: int,
        output: Path | None,
        resume: bool,
        scheduler: str | None,
    ) -> None:
        self._work, self._threads, self._resume, self._scheduler = work, threads, resume, scheduler
        self._n_sites, n_periods = len(work.job.sites), len(work.job.settings.periods_s)
        self._held = np.empty((n_periods, work.n_rows, 0 if output else self._n_sites))
        self._checkpoint, tiles = None, work.tiling.sites
        if output:
            identity = work.identity | {"the release": __version__, "the tiles": len(tiles)}
            self._checkpoint = Checkpoint(output, identity, tiles, (work.n_rows, n_periods))
        self.seconds: dict[str, float] = defaultdict(float)

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._client = self._scheduler and stack.enter_context(cluster.connect(self._scheduler))
            if self._checkpoint:
                stack.enter_context(self._checkpoint)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *failure: Any) -> None:
        self._stack.__exit__(*failure)

    def tiles(self, progress: Progress | None) -> Iterator[tuple[Ints, Floats]]:
        """Yield each tile's sites and its values by (site, row, period), in no fixed order."""
        n_done = 0
        for sites, values in self._stack.enter_context(closing(self._resumed_then_computed())):
            yield sites, values
            n_done += len(sites)
            if progress:
                progress(n_done, self._n_sites)

    def read(self, first: int, end: int) -> Floats:
        """The values by (period, row, site) of a range of the job's sites."""
        return self._checkpoint.read(first, end) if self._checkpoint else self._held[..., first:end]

    def _resumed_then_computed(self) -> Generator[tuple[Ints, Floats]]:
        work, checkpoint = self._work, self._checkpoint
        left = dict(enumerate(work.tiling.sites))
        if checkpoint:
            for number, values in checkpoint.start(resume=self._resume):
                yield left.pop(number), values
        if n_resumed := self._n_sites - sum(map(len, left.values())):
            logging.getLogger("psha").warning(
                f"Resumed: {n_resumed:,} sites were finished already."
            )

        def tile(number: int) -> Tile:
            return work.tiling.tile(left[number])

        if self._client:
            results = cluster.on_cluster(self._client, work.prepare, work.job, list(left), tile)
        else:
            results = workers.on_threads(lambda n: work.compute(tile(n)), list(left), self._threads)
        with closing(results):
            for number, (values, seconds) in results:
                for name, spent in seconds.items():
                    self.seconds[name] += spent
                if checkpoint:
                    checkpoint.put(number, values)
                else:
                    self._held[..., left[number]] = values.T
                yield left[number], values
