"""A run of the mean hazard: prepare, compute tile by tile, check, write, draw."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from psha.arrays import Floats
from psha.errors import InputError
from psha.hazard import result_checks, spot_check
from psha.hazard.calculator import Calculator, needs_exact_path
from psha.hazard.maps import stored_reading
from psha.hazard.result import Result
from psha.hazard.tiles import Tile, Tiling
from psha.io.output import check_writable
from psha.model.job import Job
from psha.model.reach import without_far_points
from psha.plotting.map_names import job_picture_files
from psha.runner import workers
from psha.runner.at_places import job_at_places, maps_at
from psha.runner.resources import check_resources
from psha.runner.tile_runner import Compute, Progress, TileRunner, TileWork

MAX_THREADS = 1024


@dataclass(frozen=True, kw_only=True)
class Options:
    """How to run a job. Only `exact` changes the numbers."""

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
        # This also keeps a mistyped name from overwriting a job or a table of sites.
        if self.output.suffix.lower() not in (".nc", ".nc4", ".netcdf"):
            raise InputError(f"{self.output}: the result is NetCDF, so its name should end in .nc")

    @property
    def n_threads(self) -> int:
        return int(self.threads or workers.available_cores())

    def runner(self, work: TileWork) -> TileRunner:
        return TileRunner(
            work,
            threads=self.n_threads,
            output=self.output,
            resume=self.resume,
            scheduler=self.scheduler,
        )


@dataclass
class Timings:
    """Wall-clock seconds for each stage, and CPU seconds for each class of source."""

    stages: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))
    classes: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self.stages[name] += time.perf_counter() - started


class Run:
    """A run of the mean hazard. The constructor checks that it can be done; `execute` does it.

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
        self._threads = options.n_threads
        self._exact = options.exact or needs_exact_path(job)
        self.pictures = job_picture_files(job, options.output) if options.pictures else {}
        check_resources(job, options.output, 1 if options.scheduler else self._threads)
        self.annual_rate: Floats | None = None
        self.places = job_at_places(job) if options.at_places else None

    def execute(self, progress: Progress | None = None) -> Result:
        job, options, stage = self._job, self._options, self._timings.stage
        settings, n_sites = job.settings, len(job.sites)
        with stage("tile the sites"):
            self._tiling = Tiling(job, exact=self._exact)
            self._maps_g = np.empty((len(self._targets), len(settings.periods_s), n_sites))
            maps_g, self.other_maps_g = np.split(self._maps_g, [len(settings.poes)])
            result = Result(job, self._exact, job.sha256(), maps_g)
            ball = self._tiling.bounding_ball()
        with stage("prepare the sources"):
            model = without_far_points(job)
            self._calculator = Calculator(model, ball, self._targets)
        levels_g = np.array(settings.levels_g)
        work = TileWork(
            job=model,
            tiling=self._tiling,
            n_rows=len(levels_g) + len(self._targets),
            compute=partial(_curves_and_maps, self._calculator, self._exact),
            prepare=partial(_prepare, ball, self._targets, self._exact),
            identity={
                "the model, sites or settings": result.input_sha256,
                "the choice of path": self._exact,
                "the GMPEs": self._calculator.probe(),
            },
        )
        with options.runner(work) as runner:
            n_coarse, highest_rate, steepness = 0, 0.0, np.empty(n_sites)
            with stage("compute"):
                for sites, values in runner.tiles(progress):
                    rates, own_maps_g = np.split(values, [len(levels_g)], axis=1)
                    self._maps_g[..., sites] = own_maps_g.transpose(1, 2, 0)
                    highest_rate = max(highest_rate, float(rates[:, 0].max()))
                    steepness[sites] = spot_check.steepness(rates, levels_g)
                    if settings.map_levels_g is not None:
                        reading = stored_reading(rates.T, settings)
                        n_coarse += int(result_checks.is_coarse(reading).sum())
            self._timings.classes.update(runner.seconds)

            def rates_of(first: int, end: int) -> Floats:
                return runner.read(first, end)[:, : len(levels_g)]

            if options.output is None:
                self.annual_rate = rates_of(0, n_sites)
            with stage("write, and check"):
                result.checks = result_checks.reading_attributes(settings, n_coarse)
                self._finish(result, rates_of, steepness)
        result_checks.warn_of_doubts(maps_g, settings.levels_g, result.checks)
        result_checks.warn_of_averaged_rates(job, highest_rate)
        result.warn_of_zeros()
        if self.pictures:
            with stage("draw"):
                from psha.plotting.map_pictures import draw_job_maps

                draw_job_maps(job, maps_g, self.pictures)
        return result

    def _finish(
        self, result: Result, rates_of: Callable[[int, int], Floats], steepness: Floats
    ) -> None:
        """Spot-check a few sites on the exact path while the file is being written."""
        job, calculator = self._job, self._calculator
        settings, sites = job.settings, job.sites
        spots = np.empty(0, np.int64)
        if not self._exact:
            off_rock = np.abs(np.log(job.site_condition("vs30_m_s") / settings.vs30_m_s))
            spots = spot_check.choose_spots(
                self._maps_g, steepness, off_rock, calculator.n_ruptures
            )
        # The rarest map's motion, or the highest level where the curve ends below that motion.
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


def _curves_and_maps(
    calculator: Calculator, exact: bool, tile: Tile
) -> tuple[Floats, dict[str, float]]:
    """Compute a tile's values and CPU seconds.

    A site's rows are its curves' levels, then its maps.
    """
    rates, maps_g, seconds = calculator.curves(tile, exact)
    return np.concatenate([rates, maps_g], axis=1), seconds


def _prepare(ball: tuple[Floats, float], target_rates: Floats, exact: bool, job: Job) -> Compute:
    return partial(_curves_and_maps, Calculator(job, ball, target_rates), exact)
