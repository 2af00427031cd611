"""Epistemic uncertainty: fractiles, contributions and tornadoes.

All three are made from the rates of each (source, branch, GMPE). To have those computed once for a
site, make an `Uncertainty` (internal) and ask it for each result:

    study = Uncertainty(job)  # a loaded Job, with the site, periods and levels
    study.fractiles(return_periods_years=[475, 2475])  # a Dataset; it has the mean too
    study.contributions(return_periods_years=[475, 2475])  # a Dataset; it has the mean too
    study.tornado(return_periods_years=[475, 2475])  # a DataFrame

Its methods take the options of the functions of their names, and return the same. Both datasets are
results of `psha.run` with more variables, so their `poe` rises and their `return_period` falls.
A site at the job's own Vs30 (`load_job(..., vs30_m_s=)`) takes half the time of one at another.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

import numpy as np
import xarray as xr

from psha.arrays import Floats
from psha.hazard import result_checks
from psha.hazard.levels import working_levels_g
from psha.hazard.maps import stored_reading
from psha.hazard.result import Result, Variable
from psha.hazard.source_set import class_exceedance
from psha.hazard.spectrum_settings import refuse_both
from psha.io.job.at_sites import Where
from psha.io.netcdf.opening import read_result
from psha.io.netcdf.selection import as_result
from psha.io.netcdf.writing import Curves, write_dataset
from psha.model.job import GivenJob, Job
from psha.model.settings import Settings
from psha.plotting.map_names import job_picture_files
from psha.runner.mean_hazard import load_job
from psha.runner.stages import Options
from psha.runner.tile_runner import Compute, Progress, TileWork
from psha.uncertainty import contributions as splitting
from psha.uncertainty import datasets
from psha.uncertainty import tornado as swinging
from psha.uncertainty.branch_rates import BranchRates
from psha.uncertainty.fractiles import FractilePlan
from psha.uncertainty.preconditions import (
    at_return_periods,
    check_tree_room,
    warn_of_collapsed,
)
from psha.uncertainty.printing import tornado_table
from psha.uncertainty.terms import BranchCalculator
from psha.uncertainty.whole_tree import WholeTree

if TYPE_CHECKING:
    import pandas as pd

_PlanMaker = Callable[[Job, WholeTree], FractilePlan]

_TORNADO_ROW_BYTES = 400
# The levels of so few sites can be this close in ln g, which fixes any crossing to under 1%.
_FEW_SITES, _DENSE_STEP = 10, 0.009


def fractiles(
    job: GivenJob,
    *,
    fractiles: Sequence[float] | None = None,
    samples: int | None = None,
    seed: int = 0,
    interpolate: bool | None = None,
    periods_s: Sequence[float] | None = None,
    levels_g: Sequence[float] | None = None,
    poes: Sequence[float] | None = None,
    return_periods_years: Sequence[float] | None = None,
    output: str | Path | None = None,
    pictures: bool = True,
    exact: bool = False,
    threads: int | None = None,
    resume: bool = False,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **where: Unpack[Where],
) -> xr.Dataset:
    """Compute fractiles of hazard over the whole logic tree, beside the mean.

    Parameters
    ----------
    $job
    fractiles : float or sequence of float, optional
        From 0 to 1. By default a job.ini's `quantiles`, or 0.05, 0.16, 0.5, 0.84 and 0.95.
    $sampling
    interpolate : bool, optional
        Interpolate between the trees of an enumeration, as OpenQuake does; by default only for a
        job.ini. Otherwise a fractile is the rate of one of the trees.
    $netcdf
    $pictures
    $long_run
    $progress
    $periods
    $levels
    $targets
    $exact
    $threads
    $sites
    $ground

    Returns
    -------
    xarray.Dataset
        A result of `run`, with `fractile_rate` (annual rates) and `fractile_map` (g) along
        `fractile`. Each has an `_error`, which is 0 unless the tree was sampled.

    Examples
    --------
    >>> import psha
    >>> found = psha.fractiles("indonesia", place="Pontianak", periods_s=0, samples=100)
    >>> found["fractile"].values.tolist()
    [0.05, 0.16, 0.5, 0.84, 0.95]
    """
    refuse_both(return_periods_years, poes)
    loaded = load_job(job, periods_s=periods_s, levels_g=levels_g, poes=poes, **where)
    return Uncertainty(loaded, exact=exact, threads=threads).fractiles(
        fractiles=fractiles,
        samples=samples,
        seed=seed,
        interpolate=interpolate,
        return_periods_years=return_periods_years,
        output=output,
        pictures=pictures,
        resume=resume,
        scheduler=scheduler,
        progress=progress,
    )


def contributions(
    job: GivenJob,
    *,
    periods_s: Sequence[float] | None = None,
    levels_g: Sequence[float] | None = None,
    return_periods_years: Sequence[float] | None = None,
    poes: Sequence[float] | None = None,
    exact: bool = False,
    threads: int | None = None,
    **where: Unpack[Where],
) -> xr.Dataset:
    """Split the mean hazard by source class, by source and by GMPE.

    Parameters
    ----------
    $job
    $periods
    $levels
    $targets
    $exact
    $threads
    $sites
    $ground

    Returns
    -------
    xarray.Dataset
        A result of `run`, with the annual rates `class_rate`, `source_rate` and `gmpe_rate`, which
        each sum to `annual_rate` along `source_class`, `source` and `gmpe`. `class_share`,
        `source_share` and `gmpe_share` are their fractions of it at the motion of `hazard_map`.
        Sources that reach no site are left out.

    Examples
    --------
    >>> import psha
    >>> parts = psha.contributions("indonesia", place="Pontianak", periods_s=0, poes=0.02)
    >>> round(float(parts["class_share"].sum()), 2)
    1.0
    """
    refuse_both(return_periods_years, poes)
    loaded = load_job(job, periods_s=periods_s, levels_g=levels_g, poes=poes, **where)
    study = Uncertainty(loaded, exact=exact, threads=threads)
    return study.contributions(return_periods_years=return_periods_years)


def tornado(
    job: GivenJob,
    *,
    by_source: bool = False,
    periods_s: Sequence[float] | None = None,
    levels_g: Sequence[float] | None = None,
    return_periods_years: Sequence[float] | None = None,
    poes: Sequence[float] | None = None,
    exact: bool = False,
    threads: int | None = None,
    **where: Unpack[Where],
) -> "pd.DataFrame":
    """Compute the ground motion with each branch alone, and every other branch set at its mean.

    Parameters
    ----------
    $job
    by_source : bool, default False
        Where each source takes its own branch, move the sources one at a time. By default a
        class's sources all move at once, and `source` is empty.
    $periods
    $levels
    $targets
    $exact
    $threads
    $sites
    $ground

    Returns
    -------
    pandas.DataFrame
        The columns are `site` (its position), `period_s` and `return_period_years`; `branch_set`,
        `applies_to` and `source`, which together name a set; `branch`, `weight`, `motion_g` and
        `mean_g`; and `swing_g`, the set's range of motion. Sets are in order of falling swing, and
        those that change nothing at a site are left out.

    Examples
    --------
    >>> import psha
    >>> bars = psha.tornado("indonesia", place="Pontianak", periods_s=0, poes=0.02)
    >>> bars["swing_g"].is_monotonic_decreasing
    True
    """
    refuse_both(return_periods_years, poes)
    loaded = load_job(job, periods_s=periods_s, levels_g=levels_g, poes=poes, **where)
    study = Uncertainty(loaded, exact=exact, threads=threads)
    return study.tornado(by_source=by_source, return_periods_years=return_periods_years)


class Uncertainty:
    """One job's rates on every branch; see the top of this file."""

    def __init__(self, job: Job, *, exact: bool = False, threads: int | None = None) -> None:
        threads = Options(threads=threads).n_threads
        self._job, self._exact, self._threads, self._is_dense = job, exact, threads, False
        self._compute_at(working_levels_g(job.settings, refinable=False))

    def _compute_at(self, levels_g: Floats) -> None:
        job = self._job
        self._stored = np.searchsorted(levels_g, job.settings.levels_g)
        self._working = {"levels_g": tuple(levels_g.tolist())}
        working = replace(job, settings=job.settings.model_copy(update=self._working))
        self._rates = BranchRates(working, exact=self._exact, threads=self._threads)

    def _settings_for(self, return_periods_years: Sequence[float] | None) -> Settings:
        """Return the settings at these return periods.

        For a few sites, it also switches to dense intensity levels if the mean curve needs them.
        """
        settings = at_return_periods(self._job.settings, return_periods_years)
        if len(self._job.sites) <= _FEW_SITES and not (self._is_dense or settings.map_levels_g):
            mean = splitting.contributions(self._rates).by_class.rates.sum(axis=0)
            reading = stored_reading(mean, settings.model_copy(update=self._working))
            if result_checks.is_coarse(reading).any():
                self._is_dense = True
                self._compute_at(working_levels_g(settings, step=_DENSE_STEP))
        return settings

    def fractiles(
        self,
        *,
        fractiles: Sequence[float] | None = None,
        samples: int | None = None,
        seed: int = 0,
        interpolate: bool | None = None,
        return_periods_years: Sequence[float] | None = None,
        output: str | Path | None = None,
        pictures: bool = True,
        resume: bool = False,
        scheduler: str | None = None,
        progress: Progress | None = None,
    ) -> xr.Dataset:
        path = None if output is None else Path(output)
        options = Options(output=path, threads=self._threads, resume=resume, scheduler=scheduler)
        settings = self._settings_for(return_periods_years)
        n_sites, working = len(self._job.sites), settings.model_copy(update=self._working)
        make_plan = partial(
            FractilePlan,
            settings=working,
            stored=self._stored,
            fractiles=fractiles,
            samples=samples,
            seed=seed,
            interpolate=interpolate,
        )
        plan = make_plan(self._rates.job, self._rates.tree)
        files = job_picture_files(self._job, path, plan.fractiles.tolist()) if pictures else {}
        maps_shape = (plan.n_layers, len(settings.poes), len(settings.periods_s), n_sites)
        tile_bytes = 8.0 * plan.n_rows * len(settings.periods_s) * n_sites
        map_bytes, threads = 8.0 * np.prod(maps_shape), 1 if scheduler else self._threads
        check_tree_room(self._job, "fractiles", threads, tile_bytes, 2 * map_bytes, path)
        collapsed = warn_of_collapsed(self._job)

        maps_g, n_coarse = np.empty(maps_shape), 0
        with options.runner(self._fractile_work(settings, plan, make_plan)) as runner:
            for sites, values in runner.tiles(progress):
                _, maps_g[..., sites], own_coarse = plan.unpack(values.T)
                n_coarse += own_coarse

            def curves_of(first: int, end: int) -> Floats:
                return plan.unpack(runner.read(first, end))[0]

            def slab_of(first: int, end: int) -> dict[str, Floats]:
                slab, layers = curves_of(first, end), datasets.curve_layers(len(plan.fractiles))
                return {name: slab[layer] for name, layer in layers.items()}

            mean = self._mean(settings, maps_g[0], n_coarse)
            own = datasets.fractile_maps(mean, maps_g)
            own |= {} if path else datasets.fractile_curves(mean, curves_of(0, n_sites))
            result = _dataset(mean, own, datasets.fractile_coordinate(plan.fractiles))
            result.attrs |= plan.attributes(maps_g) | collapsed
            if path:
                write_dataset(result, path, Curves(datasets.fractile_curves(mean, None), slab_of))
        mean.warn_of_zeros()
        result_checks.warn_of_doubts(
            maps_g[: 1 + len(plan.fractiles)], settings.levels_g, mean.checks
        )
        if files:
            from psha.plotting.map_pictures import draw_result_maps

            draw_result_maps(result, files)
        return result if path is None else read_result(path)

    def _fractile_work(
        self, settings: Settings, plan: FractilePlan, make_plan: _PlanMaker
    ) -> TileWork:
        rates, classes = self._rates, self._job.logic_tree.classes
        identity = {
            "the model, sites or settings": replace(self._job, settings=settings).sha256(),
            "the branches": rates.tree.sha256(),
            "the choice of path": rates.exact,
            "the GMPEs": {
                name: class_exceedance(self._job, classes[name]).probe()
                for name in rates.tree.motions
            },
        }
        return TileWork(
            job=rates.job,
            tiling=rates.tiling,
            n_rows=plan.n_rows,
            compute=partial(plan.rows, rates.terms),
            prepare=partial(_prepare, make_plan, rates.ball, rates.exact),
            identity=identity | plan.identity,
        )

    def contributions(self, *, return_periods_years: Sequence[float] | None = None) -> xr.Dataset:
        settings = self._settings_for(return_periods_years)
        n_parts = len(self._rates.calculator.families) + 2 * len(self._job.gmpes)
        n_values = len(settings.periods_s) * (
            len(self._working["levels_g"]) + 4 * len(settings.poes)
        )
        n_bytes = 2 * 8.0 * n_parts * n_values * len(self._job.sites)
        check_tree_room(self._job, "contributions", self._rates.threads, 0, n_bytes, None)
        parts = splitting.contributions(self._rates)
        annual_rate = parts.by_class.rates.sum(axis=0)
        working = settings.model_copy(update=self._working)
        reading, annual_rate = stored_reading(annual_rate, working), annual_rate[:, self._stored]
        mean = self._mean(settings, reading.motion_g, int(result_checks.is_coarse(reading).sum()))
        mean.warn_of_zeros()
        result_checks.warn_of_doubts(mean.maps_g, settings.levels_g, mean.checks)
        own, coordinates = datasets.contribution_variables(mean, parts, np.array(working.levels_g))
        curves = mean.curves(annual_rate.reshape(*annual_rate.shape[:2], *mean.site_sizes.values()))
        return _dataset(mean, {"annual_rate": curves} | own, coordinates)

    def tornado(
        self, *, by_source: bool = False, return_periods_years: Sequence[float] | None = None
    ) -> "pd.DataFrame":
        settings = self._settings_for(return_periods_years)
        sets = set(swinging.bar_sets(self._rates, by_source=by_source).values())
        n_rows = sum(len(each.labels) for each in sets) * len(self._job.sites)
        n_bytes = _TORNADO_ROW_BYTES * n_rows * len(settings.poes) * len(settings.periods_s)
        check_tree_room(self._job, "tornadoes", self._rates.threads, 0, n_bytes, None)
        collapsed = warn_of_collapsed(self._job)
        working = settings.model_copy(update=self._working)
        table = tornado_table(swinging.bars(self._rates, working, by_source=by_source), settings)
        result_checks.warn_of_doubts(table["motion_g"].to_numpy(), settings.levels_g, {})
        table.attrs.update(collapsed)
        return table

    def _mean(self, settings: Settings, maps_g: Floats, n_coarse: int) -> Result:
        job = replace(self._job, settings=settings)
        found = result_checks.reading_attributes(settings, n_coarse)
        return Result(job, self._rates.exact, job.sha256(), maps_g, found)


def _prepare(make_plan: _PlanMaker, ball: tuple[Floats, float], exact: bool, job: Job) -> Compute:
    """Return the function with which a cluster's worker computes its tiles' fractiles."""
    tree = WholeTree(job)
    return partial(make_plan(job, tree).rows, BranchCalculator(job, tree, ball, exact).terms)


def _dataset(
    mean: Result, own: Mapping[str, Variable], coordinates: Mapping[str, Variable]
) -> xr.Dataset:
    axes = mean.coordinates() | dict(coordinates)
    years = datasets.return_periods(mean.job.settings)
    axes["return_period"] = axes["return_period"]._replace(values=years)
    return as_result(
        xr.Dataset(
            {name: tuple(each) for name, each in (mean.variables() | dict(own)).items()},
            {name: tuple(each) for name, each in axes.items()},
            mean.attributes(),
        )
    )
