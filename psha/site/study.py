"""A site study: every result for one site, and its report."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from psha.arrays import Floats
from psha.disaggregation import datasets
from psha.disaggregation.at_site import DESIGN_RETURN_PERIOD_YEARS, checked_bins, exact_targets
from psha.disaggregation.binning import Bins, Disaggregation
from psha.disaggregation.conditional_spectrum import CORRELATED_PERIODS_S, ConditionalSpectra
from psha.disaggregation.exceeding import Targets, exceeding
from psha.errors import HazardWarning, InputError
from psha.hazard import spectrum_settings, variables, vs30_steps
from psha.hazard.site_ruptures import without_far_faults
from psha.hazard.spot_check import RATE_TOLERANCE
from psha.io.job.at_sites import Where, job_at, one_site, return_periods_of, with_settings
from psha.model.job import GivenJob, Job
from psha.plotting.language import Language
from psha.runner.stages import Options
from psha.runner.workers import available_cores
from psha.scenario import datasets as scenarios
from psha.scenario.characteristic import characteristic_earthquakes
from psha.site.cautions import cautions
from psha.site.code_spectrum import CodeOptions
from psha.site.study_files import ReportFiles
from psha.site.study_results import Study
from psha.sni.near_fault import near_faults
from psha.uncertainty.analyses import Uncertainty
from psha.uncertainty.fractiles import USUAL_FRACTILES

_Submit = Callable[..., Future[Any]]

_FOCUS_PERIODS_S = (0.0, 0.2, 1.0)
# Batches of ruptures that wait for the second thread, and take memory meanwhile.
_MOST_WAITING = 2
MAX_FOCUS_PERIODS, MAX_PERIODS, MAX_RETURN_PERIODS = 6, 40, 12


def site_study(
    job: GivenJob = "indonesia",
    *,
    output: str | Path | None = None,
    lang: str = "en",
    periods_s: Sequence[float] | None = None,
    return_periods_years: Sequence[float] | None = None,
    poes: Sequence[float] | None = None,
    focus_periods_s: Sequence[float] | None = None,
    focus_return_period_years: float | None = None,
    magnitude_step: float = 0.2,
    distance_step_km: float = 20.0,
    samples: int | None = None,
    seed: int = 0,
    edition: int = 2019,
    ss_g: float | None = None,
    s1_g: float | None = None,
    tl_s: float | None = None,
    threads: int | None = None,
    **where: Unpack[Where],
) -> xr.Dataset:
    """Compute every result for one site, and write its report if there is an `output`.

    Parameters
    ----------
    $job
    output : str or Path, optional
        A folder for report.html, results.nc and the tables; or the page's own name.
    lang : {"en", "id"}, default "en"
        The report's language.
    $spectrum_periods
    $spectrum_targets
    focus_periods_s : float or sequence of float, optional
        The periods in seconds at which to disaggregate and condition; by default 0, 0.2 and 1.
    focus_return_period_years : float, optional
        The return period that the figures show; by default the nearest to 2,475 years.
    $bins
    $sampling
    $edition
    ss_g, s1_g : float, optional
        The official Ss and S1 in g for the code's spectrum, in place of the model's.
    tl_s : float, optional
        That spectrum's long-period corner in seconds; by default 20.
    $threads
    $sites
    $ground

    Returns
    -------
    xarray.Dataset
        A result of `run`, whose `hazard_map` is the uniform hazard spectra in g, with the
        variables of `fractiles` and `contributions`. Those of the other parts start with
        `disagg_`, `cms_`, `scenario_`, `tornado_` and `code_`; and with `step_`, if a GMPE steps
        within 5% of the site's Vs30.

    Examples
    --------
    >>> import psha
    >>> study = psha.site_study(
    ...     place="Pontianak", periods_s=[0, 1], focus_periods_s=1, poes=0.02, samples=100
    ... )
    >>> "disagg_mean_magnitude" in study
    True
    """
    language = Language(lang)
    loaded = job_at(job, where)
    one_site(loaded)
    return_periods_years = return_periods_of(loaded, return_periods_years, poes)
    options = StudyOptions(
        periods_s=periods_s,
        return_periods_years=return_periods_years,
        focus_periods_s=focus_periods_s,
        focus_return_period_years=focus_return_period_years,
        bins=checked_bins(magnitude_step=magnitude_step, distance_step_km=distance_step_km),
        samples=samples,
        seed=seed,
        code=CodeOptions(edition=edition, ss_g=ss_g, s1_g=s1_g, tl_s=tl_s),
        threads=threads,
    )
    files = None if output is None else ReportFiles(Path(output), loaded)
    study = study_site(loaded, 0, options, vs30_is_given=where.get("vs30_m_s") is not None)
    if files is not None:
        files.write(study, language)
    return study.dataset()


@dataclass(frozen=True, kw_only=True)
class StudyOptions:
    """The options of `site_study`."""

    periods_s: Sequence[float] | None
    return_periods_years: Sequence[float] | None
    focus_periods_s: Sequence[float] | None
    focus_return_period_years: float | None
    bins: Bins
    samples: int | None
    seed: int
    code: CodeOptions
    threads: int | None

    def __post_init__(self) -> None:
        Options(threads=self.threads)
        self.years()

    def years(self) -> tuple[Floats, float]:
        """All the return periods, and the one in focus."""
        years, focus = spectrum_settings.checked_return_periods(self.return_periods_years), None
        if self.focus_return_period_years is not None:
            (focus,) = spectrum_settings.checked_return_periods(self.focus_return_period_years)
            years = np.union1d(years, focus)
        if len(years) > MAX_RETURN_PERIODS:
            raise InputError(f"return periods: a report has room for {MAX_RETURN_PERIODS}")
        nearest = years[np.abs(np.log(years / DESIGN_RETURN_PERIOD_YEARS)).argmin()]
        return years, float(focus or nearest)

    def with_periods(self, job: Job) -> tuple[Job, tuple[float, ...]]:
        """The job with all the study's periods, and those in focus."""
        periods_s = (
            spectrum_settings.shared_periods_s(job) if self.periods_s is None else self.periods_s
        )
        periods_s = with_settings(job, periods_s=periods_s).settings.periods_s
        focus_s = self.focus_periods_s
        if focus_s is None:
            focus_s = [each for each in _FOCUS_PERIODS_S if each in periods_s] or periods_s[:3]
        focus_s = with_settings(job, periods_s=focus_s).settings.periods_s
        periods_s = sorted({*periods_s, *focus_s})
        for what, given, most in (
            ("focus periods", focus_s, MAX_FOCUS_PERIODS),
            ("periods", periods_s, MAX_PERIODS),
        ):
            if len(given) > most:
                raise InputError(f"{what}: a report has room for {most}, not {len(given)}")
        if max(focus_s) > CORRELATED_PERIODS_S[1]:
            raise InputError(f"focus periods: correlations end at {CORRELATED_PERIODS_S[1]:g} s")
        return with_settings(job, periods_s=periods_s), focus_s


def study_site(job: Job, number: int, options: StudyOptions, *, vs30_is_given: bool) -> Study:
    """Compute the study of one of a job's sites."""
    own_vs30_m_s = job.sites.conditions.get("vs30_m_s")
    has_own_vs30 = vs30_is_given or (own_vs30_m_s is not None and own_vs30_m_s[number] > 0)
    job, focus_periods_s = options.with_periods(one_site(job, number))
    years, focus_years = options.years()
    with _helper(options.threads) as beside:
        near = without_far_faults(job)
        on_rock, deterministic = beside(options.code.rock_values, near), beside(_scenarios, near)
        crossings = beside(vs30_steps.crossings, near, years)
        faults = beside(near_faults, near)
        job, result, tornado = _logic_tree(job, years, options)
        uhs_g = result["hazard_map"].sel(period=list(focus_periods_s)).to_numpy()[::-1, :, 0].T
        binned, conditioned = _by_rupture(
            job, Targets(focus_periods_s, uhs_g), options.bins, beside
        )
        if better := exact_targets(job, binned, years, RATE_TOLERANCE):
            binned, conditioned = _by_rupture(job, better, options.bins, beside)
    columns = variables.return_period_axis(years)
    own_g = result["hazard_map"].to_numpy()[::-1, :, 0]
    study = Study(
        job=job,
        has_own_vs30=bool(has_own_vs30),
        result=result,
        tornado=tornado,
        disaggregation=datasets.disaggregation_dataset(job, binned, columns),
        conditional=datasets.conditional_dataset(conditioned, columns),
        scenarios=deterministic.result(),
        code=options.code.comparison(job, on_rock.result(), result, deterministic.result()),
        steps=vs30_steps.steps_dataset(crossings.result(), own_g, years, job.settings.periods_s),
        near_faults=faults.result(),
        focus_years=focus_years,
    )
    for caution in cautions(study, Language("en")):
        warnings.warn(caution, HazardWarning, stacklevel=3)
    return study


@contextmanager
def _helper(threads: int | None) -> Iterator[_Submit]:
    """Yield a function that runs calls on a second thread, and waits for each if `threads` is 1."""
    with ThreadPoolExecutor(1) as pool:

        def submit(function: Callable[..., Any], *arguments: Any) -> Future[Any]:
            future = pool.submit(function, *arguments)
            if (threads or available_cores()) == 1:
                future.result()
            return future

        yield submit


def _logic_tree(
    job: Job, years: Floats, options: StudyOptions
) -> tuple[Job, xr.Dataset, pd.DataFrame]:
    """Return the job on levels that hold its spectra, its results over the tree, and its tornado.

    The results are the mean, the fractiles and the contributions.
    """
    fractiles = sorted({*USUAL_FRACTILES, *getattr(job, "fractiles", ())})
    for levels_g in spectrum_settings.level_sets_g():
        job = with_settings(job, levels_g=levels_g)
        tree = Uncertainty(job, threads=1)
        result = tree.fractiles(
            fractiles=fractiles,
            samples=options.samples,
            seed=options.seed,
            return_periods_years=years.tolist(),
        )
        if (result["fractile_map"] > 0).all() and (result["hazard_map"] > 0).all():
            break
    parts = tree.contributions(return_periods_years=years.tolist())
    result = result.assign(parts.drop_vars(list(result.data_vars), errors="ignore").data_vars)
    result["return_period"].values = years[::-1]
    return job, result, tree.tornado(return_periods_years=years.tolist())


def _by_rupture(
    job: Job, targets: Targets, bins: Bins, beside: _Submit
) -> tuple[Disaggregation, ConditionalSpectra]:
    """Compute the disaggregation and the conditional spectra in one pass over the ruptures."""
    periods_s = [each for each in job.settings.periods_s if each <= CORRELATED_PERIODS_S[1]]
    binned = Disaggregation(job, targets, bins)
    conditioned = ConditionalSpectra(binned.classes, targets, periods_s)
    waiting: list[Future[None]] = []
    for terms in exceeding(job, targets):
        waiting.append(beside(conditioned.add, terms))
        binned.add(terms)
        if len(waiting) > _MOST_WAITING:
            waiting.pop(0).result()
    for future in waiting:
        future.result()
    return binned, conditioned


def _scenarios(job: Job) -> xr.Dataset | None:
    """Compute the scenario of every fault and megathrust in reach, nearest first."""
    found = scenarios.within_reach(characteristic_earthquakes(job), job)
    if not found:
        return None
    found.sort(key=lambda each: float(each[1].scenario["rrup_km"][0]))
    chosen = {earthquake.name for earthquake, _ in scenarios.controlling(found, job)}
    flags = np.array([earthquake.name in chosen for earthquake, _ in found], np.int8)
    words = "1 where it has its class's highest 84th percentile at some period"
    result = scenarios.spectra_dataset(job, found).isel(site=0, drop=True)
    result = result.drop_vars(["vs30", "spatial_ref"])
    return result.assign(controlling=variables.described("scenario", flags, words, "1"))
