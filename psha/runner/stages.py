"""A run from start to finish: prepare, compute tile by tile, check, write, draw."""

import time
from collections import defaultdict
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from psha._version import __version__
from psha.arrays import Floats, Ints
from psha.errors import InputError
from psha.hazard import result_checks, spot_check
from psha.hazard.calculator import Calculator, needs_exact_path
from psha.hazard.maps import stored_reading
from psha.hazard.result import Result
from psha.hazard.tiles import Tiling
from psha.intensity_measure import IntensityMeasure
from psha.io.output import check_writable
from psha.model.job import Job
from psha.model.reach import without_far_points
from psha.runner import cluster, workers
from psha.runner.at_places import job_at_places, maps_at
from psha.runner.checkpoint import Checkpoint
from psha.runner.resources import check_resources

# Called with the number of sites done, and the number in all.
Progress = Callable[[int, int], None]

MAX_THREADS = 1024


@dataclass(frozen=True, kw_only=True)
class Options:
    """How to run a job. But for `exact`, nothing here changes the numbers."""

    output: Path | None = None
    exact: bool = False
    threads: int | None = None
    pictures: bool = True
    resume: bool = False
    scheduler: str | None = None
    at_places: bool = False

    def __post_init__(self) -> None:
        if self.threads is not None and self.threads not in range(1, MAX_THREADS + 1):
            raise InputError(f"threads: should be from 1 to {MAX_THREADS}, not {self.threads}")
        if self.output is None:
            if self.resume:
                raise InputError("resume: needs the output of the run that it is to go on with")
            return
        check_writable(self.output)
        # This also keeps a slip of the hand from writing over a job or a table of sites.
        if self.output.suffix.lower() not in (".nc", ".nc4", ".netcdf"):
            raise InputError(f"{self.output}: the result is NetCDF, so its name should end in .nc")


@dataclass
class Timings:
    """Seconds on the clock for each stage, and of the processors for each class of source."""

    stages: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))
    classes: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self.stages[name] += time.perf_counter() - started


class Run:
    """Making one checks that it can be done; `execute` does it.

    Attributes:
        annual_rate: The curves by (period, level, site), if there is no output to hold them.
        other_maps_g: The motions at `other_rates`, by (rate, period, site). Those are annual rates
            beyond the job's own probabilities, and are for a run without an output.
        places, place_maps_g: With the option `at_places`, a grid's job at its places, if it covers
            any; and the maps there.
    """

    def __init__(
        self,
        job: Job,
        options: Options,
        timings: Timings | None = None,
        other_rates: Floats | None = None,
    ) -> None:
        self._job, self._options, self._timings = job, options, timings or Timings()
        self._targets = np.append(
            job.settings.target_rates, () if other_rates is None else other_rates
        )
        self._threads = int(options.threads or workers.available_cores())
        self._exact = options.exact or needs_exact_path(job)
        self.pictures = _picture_files(job, options.output) if options.pictures else {}
        for path in self.pictures.values():
            check_writable(path)
        check_resources(job, options.output, 1 if options.scheduler else self._threads)
        self.annual_rate: Floats | None = None
        self.places = job_at_places(job) if options.at_places else None
        self.n_resumed_sites = 0

    def execute(self, progress: Progress | None = None) -> Result:
        job, options, stage = self._job, self._options, self._timings.stage
        settings, n_sites = job.settings, len(job.sites)
        with ExitStack() as stack:
            client = options.scheduler and stack.enter_context(cluster.connect(options.scheduler))
            with stage("tile the sites"):
                self._tiling = Tiling(job, exact=self._exact)
                self._maps_g = np.empty((len(self._targets), len(settings.periods_s), n_sites))
                maps_g, self.other_maps_g = np.split(self._maps_g, [len(settings.poes)])
                result = Result(job, self._exact, job.sha256(), maps_g)
                self._ball = self._tiling.bounding_ball()
            with stage("prepare the sources"):
                self._model = without_far_points(job)
                self._calculator = Calculator(self._model, self._ball, self._targets)
            levels_g, n_periods = np.array(settings.levels_g), len(settings.periods_s)
            if options.output is None:
                checkpoint, self.annual_rate = None, np.empty((n_periods, len(levels_g), n_sites))
            else:
                # A site's maps are kept after its curves, as if they were further levels.
                tiles, shape = self._tiling.sites, (len(levels_g) + len(self._targets), n_periods)
                checkpoint = Checkpoint(options.output, self._identity(result), tiles, shape)
                stack.enter_context(checkpoint)

            n_done, n_coarse, steepness = 0, 0, np.empty(n_sites)
            for sites, values in stack.enter_context(closing(self._curves(client, checkpoint))):
                rates, own_maps_g = np.split(values, [len(levels_g)], axis=1)
                self._maps_g[..., sites] = own_maps_g.transpose(1, 2, 0)
                steepness[sites] = spot_check.steepness(rates, levels_g)
                if settings.map_levels_g is not None:
                    n_coarse += int(
                        result_checks.is_coarse(stored_reading(rates.T, settings)).sum()
                    )
                if self.annual_rate is not None:
                    self.annual_rate[..., sites] = rates.T
                n_done += len(sites)
                if progress:
                    progress(n_done, n_sites)

            with stage("write, and check"):
                result.checks = result_checks.reading_attributes(settings, n_coarse)
                self._finish(result, checkpoint, steepness)
        result_checks.warn_of_doubts(maps_g, settings.levels_g, result.checks)
        result.warn_of_zeros()
        if self.pictures:
            with stage("draw"):
                from psha.plotting.base_map import draw_maps

                draw_maps(job, maps_g, self.pictures)
        return result

    def _identity(self, result: Result) -> dict[str, Any]:
        """What must be the same for finished tiles to be of use."""
        return {
            "the model, sites or settings": result.input_sha256,
            "the release": __version__,
            "the choice of path": self._exact,
            "the GMPEs": self._calculator.probe(),
            "the tiles": len(self._tiling.sites),
        }

    def _curves(self, client: Any, checkpoint: Checkpoint | None) -> Generator[tuple[Ints, Floats]]:
        """Each tile's sites, and curves and maps: first those of an earlier run, then the rest."""
        left = dict(enumerate(self._tiling.sites))
        for number, rates in checkpoint.start(resume=self._options.resume) if checkpoint else ():
            self.n_resumed_sites += len(rates)
            yield left.pop(number), rates
        work = (list(left), lambda number: self._tiling.tile(left[number]), self._exact)
        if client:
            results = cluster.on_cluster(client, self._model, self._ball, *work)
        else:
            results = workers.on_threads(self._calculator, *work, self._threads)
        with self._timings.stage("compute"), closing(results):
            for number, (rates, maps_g, seconds) in results:
                values = np.concatenate([rates, maps_g], axis=1)
                for name, spent in seconds.items():
                    self._timings.classes[name] += spent
                if checkpoint:
                    checkpoint.put(number, values)
                yield left[number], values

    def _finish(self, result: Result, checkpoint: Checkpoint | None, steepness: Floats) -> None:
        """Check a few sites while the file is being written."""
        job, calculator = self._job, self._calculator
        settings, sites = job.settings, job.sites

        def rates_of(first: int, end: int) -> Floats:
            if checkpoint:
                return checkpoint.read(first, end)[:, : len(settings.levels_g)]
            assert self.annual_rate is not None
            return self.annual_rate[..., first:end]

        spots = np.empty(0, np.int64)
        if not self._exact:
            off_rock = np.abs(np.log(job.site_condition("vs30_m_s") / settings.vs30_m_s))
            spots = spot_check.choose_spots(
                self._maps_g, steepness, off_rock, calculator.n_ruptures
            )
        # The rarest map; and where that is off the top of the curve, the top.
        rarest_g = np.nan_to_num(result.maps_g[:1], nan=settings.levels_g[-1])
        with ThreadPoolExecutor(self._threads) as pool, ExitStack() as stack:
            if self.places is not None:
                at_places = pool.submit(maps_at, self.places, calculator, self._exact)
            differences = [
                pool.submit(
                    spot_check.difference_at,
                    calculator,
                    self._tiling.tile(np.array([spot])),
                    settings,
                    rates_of(spot, spot + 1)[..., 0].T,
                    self._maps_g[..., spot],
                )
                for spot in spots.tolist()
            ]
            shares = [
                pool.submit(
                    calculator.outside_limits, self._tiling.tile(site), rarest_g[0, :, site[0]]
                )
                for site in result_checks.choose_range_sites(rarest_g)[:, None]
            ]
            if self._options.output:
                from psha.io.netcdf.writing import writing

                stack.enter_context(writing(result, rates_of, self._options.output))
            if self.places is not None:
                self.place_maps_g = at_places.result()
            result.checks |= result_checks.range_attributes([share.result() for share in shares])
            if differences:
                in_maps, in_curves = np.max([each.result() for each in differences], axis=0)
                result.checks |= {
                    "spot_check_lon": sites.lon[spots],
                    "spot_check_lat": sites.lat[spots],
                    "spot_check_max_difference": float(in_maps),
                    "spot_check_max_rate_difference": float(in_curves),
                }


def _picture_files(job: Job, output: Path | None) -> dict[float, Path]:
    """Where each period's map is drawn; nowhere unless the sites cover an area."""
    grid = job.sites.grid
    if output is None or grid is None or min(len(grid.lon), len(grid.lat)) < 2:
        return {}
    return {
        period_s: output.with_name(f"{output.stem}_{IntensityMeasure.at(period_s).file_stem}.png")
        for period_s in job.settings.periods_s
    }
