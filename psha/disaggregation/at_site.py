"""Which earthquakes make a site's hazard, and what spectrum to expect of them."""

import warnings
from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
import xarray as xr

from psha.arrays import Floats
from psha.disaggregation import datasets
from psha.disaggregation.binning import Bins, Disaggregation
from psha.disaggregation.conditional_spectrum import CORRELATED_PERIODS_S, ConditionalSpectra
from psha.disaggregation.exceeding import Targets, exceeding
from psha.errors import HazardWarning, InputError
from psha.hazard import spectrum_settings, variables
from psha.hazard.calculator import needs_exact_path
from psha.io.documents import validate
from psha.io.job.at_sites import Where, job_at, one_site, return_periods_of, with_settings
from psha.io.netcdf.selection import as_result
from psha.io.sites.places import town_fields
from psha.model.job import GivenJob, Job
from psha.runner.stages import Options
from psha.runner.uniform_hazard import spectra_of, warn_of_empty_spectra

DESIGN_RETURN_PERIOD_YEARS = 2475.0
_LEVEL_RANGE_G = (1e-12, 1000.0)
# As shares of a target's rate: the error allowed in the disaggregation's total, and an error so
# large that only a step in the hazard curve explains it.
_RATE_TOLERANCE, _STEP_IN_RATE = 0.01, 0.05

_Numbers = float | Sequence[float]


def disaggregate(
    job: GivenJob = "indonesia",
    *,
    periods_s: Sequence[float] | None = None,
    return_periods_years: _Numbers | None = None,
    poes: Sequence[float] | None = None,
    levels_g: _Numbers | None = None,
    magnitude_step: float = 0.2,
    distance_step_km: float = 20.0,
    epsilon_edges: Sequence[float] = (-1.0, 0.0, 1.0, 2.0),
    map_step_deg: float = 0.1,
    threads: int | None = None,
    **where: Unpack[Where],
) -> xr.Dataset:
    """Split one site's annual rate of exceeding a motion by earthquake, source and GMPE.

    Parameters
    ----------
    $job
    $periods
    $design_targets
    $bins
    epsilon_edges : sequence of float, default (-1, 0, 1, 2)
        The edges between the bins of epsilon, which is (ln motion - ln median) / sigma.
    map_step_deg : float, default 0.1
        The size of the cells of `rate_by_location`, in degrees.
    $threads
    $sites
    $ground

    Returns
    -------
    xarray.Dataset
        `rate_by_bin` (class, magnitude, distance and epsilon), `rate_by_source`,
        `rate_by_location` and `rate_by_gmpe` are annual rates that each sum to `annual_rate`.
        `mean_magnitude`, `mode_distance`, `class_mean_epsilon` and their like give the scenarios.
        Distance is Rrup in km.

    References
    ----------
    Bazzurro, P. and Cornell, C. A. (1999). Disaggregation of seismic hazard. Bulletin of the
    Seismological Society of America 89(2), 501-520.

    Examples
    --------
    >>> import psha
    >>> found = psha.disaggregate(place="Pontianak", periods_s=0, return_periods_years=2475)
    >>> 4 < found["mean_magnitude"].item() < 9
    True
    """
    bins = checked_bins(
        magnitude_step=magnitude_step,
        distance_step_km=distance_step_km,
        epsilon_edges=epsilon_edges,
        map_step_deg=map_step_deg,
    )
    Options(threads=threads)  # refuses a bad number before any work
    loaded = with_settings(one_site(job_at(job, where)), periods_s=periods_s)
    return_periods_years = return_periods_of(loaded, return_periods_years, poes)
    targets, columns = _targets(loaded, return_periods_years, levels_g, threads)
    found = _binned(loaded, targets, bins)
    if levels_g is None:
        years = _years(return_periods_years)
        if better := exact_targets(loaded, found, years, _RATE_TOLERANCE):
            found = _binned(loaded, better, bins)
        _warn_of_missed_rates(found, years)
    result = datasets.disaggregation_dataset(loaded, found, columns)
    return as_result(result.assign_attrs(_attributes(loaded, "disaggregation")))


def conditional_mean_spectrum(
    job: GivenJob = "indonesia",
    *,
    conditioning_periods_s: _Numbers,
    return_periods_years: _Numbers | None = None,
    poes: Sequence[float] | None = None,
    levels_g: _Numbers | None = None,
    periods_s: Sequence[float] | None = None,
    threads: int | None = None,
    **where: Unpack[Where],
) -> xr.Dataset:
    """Compute the spectrum to expect at one site, given the motion at a conditioning period.

    Every rupture and GMPE counts, with its weight in the disaggregation.

    Parameters
    ----------
    $job
    conditioning_periods_s : float or sequence of float
        In seconds, such as a building's first period. They are added to `periods_s`.
    $design_targets
    $spectrum_periods
    $threads
    $sites
    $ground

    Returns
    -------
    xarray.Dataset
        `spectrum` is in g, and `sigma` is the standard deviation of its natural logarithm.
        `class_spectrum` and `class_sigma` are the same for each class of source, which has
        `class_share` of the hazard.

    References
    ----------
    Baker, J. W. and Jayaram, N. (2008). Correlation of spectral acceleration values from NGA
    ground motion models. Earthquake Spectra 24(1), 299-317.

    Examples
    --------
    >>> import psha
    >>> found = psha.conditional_mean_spectrum(
    ...     place="Pontianak", conditioning_periods_s=1, levels_g=0.05, periods_s=[0.2]
    ... )
    >>> round(found["spectrum"].sel(period=1).item(), 3)
    0.05
    """
    Options(threads=threads)  # refuses a bad number before any work
    loaded = one_site(job_at(job, where))
    return_periods_years = return_periods_of(loaded, return_periods_years, poes)
    given = with_settings(loaded, periods_s=np.atleast_1d(conditioning_periods_s))
    if periods_s is None:
        periods_s = [
            t for t in spectrum_settings.shared_periods_s(loaded) if t <= CORRELATED_PERIODS_S[1]
        ]
    loaded = with_settings(loaded, periods_s=[*periods_s, *given.settings.periods_s])
    if (longest_s := loaded.settings.periods_s[-1]) > CORRELATED_PERIODS_S[1]:
        raise InputError(
            "periods_s: the correlations of Baker and Jayaram (2008) end at "
            f"{CORRELATED_PERIODS_S[1]:g} s, so {longest_s:g} s has no conditional spectrum"
        )
    targets, columns = _targets(given, return_periods_years, levels_g, threads)
    found = ConditionalSpectra(
        spectrum_settings.classes_of(loaded), targets, loaded.settings.periods_s
    )
    for terms in exceeding(loaded, targets):
        found.add(terms)
    result = datasets.conditional_dataset(found, columns)
    return as_result(result.assign_attrs(_attributes(loaded, "conditional mean spectra")))


def checked_bins(**steps: _Numbers) -> Bins:
    return validate(Bins, {key: np.asarray(v).tolist() for key, v in steps.items()}, "options")


def exact_targets(
    job: Job, found: Disaggregation, years: Floats, tolerance: float
) -> Targets | None:
    """Return the exact path's motions if the totals `found` miss their rates, and otherwise None.

    Where a curve is steep, a small error in motion is a large one in rate.
    """
    if needs_exact_path(job) or not (_misses(found, years) > tolerance).any():
        return None
    periods_s = found.targets.periods_s
    uhs_g = spectra_of(with_settings(job, periods_s=periods_s), years, exact=True)["uhs"]
    return Targets(periods_s, uhs_g.to_numpy()[..., 0].T)


def _warn_of_missed_rates(found: Disaggregation, years: Floats) -> None:
    if (misses := _misses(found, years)).max() > _STEP_IN_RATE:
        listed = ", ".join(f"{each:g}" for each in years[(misses > _STEP_IN_RATE).any(axis=0)])
        warnings.warn(
            f"at {listed} years the hazard curve falls in a step, so no motion has that rate, and "
            f"the disaggregation's sum is up to {misses.max():.0%} from it",
            HazardWarning,
            stacklevel=3,
        )


def _misses(found: Disaggregation, years: Floats) -> Floats:
    """Return the relative error of each total rate, by (period, return period)."""
    levels_g = found.targets.levels_g
    sums = found.by_source.sum(axis=0).reshape(levels_g.shape)
    return np.where(levels_g > 0, np.abs(sums * years - 1), 0.0)


def _binned(job: Job, targets: Targets, bins: Bins) -> Disaggregation:
    found = Disaggregation(job, targets, bins)
    for terms in exceeding(job, targets):
        found.add(terms)
    return found


def _years(return_periods_years: _Numbers | None) -> Floats:
    given = DESIGN_RETURN_PERIOD_YEARS if return_periods_years is None else return_periods_years
    return spectrum_settings.checked_return_periods(given)


def _attributes(job: Job, what: str) -> dict[str, Any]:
    return variables.site_attributes(job, what) | town_fields(job.sites.lon, job.sites.lat)


def _targets(
    job: Job, return_periods_years: _Numbers | None, levels_g: _Numbers | None, threads: int | None
) -> tuple[Targets, dict[str, variables.Described]]:
    """Return the target motions at the job's periods, and their axis: levels or return periods."""
    periods_s = job.settings.periods_s
    if levels_g is not None:
        if return_periods_years is not None:
            raise InputError("give either return periods or levels, not both")
        levels = spectrum_settings.checked_numbers("levels", levels_g, _LEVEL_RANGE_G, "g")
        targets = Targets(periods_s, np.tile(levels, (len(periods_s), 1)))
        return targets, variables.level_axis(levels)
    years = _years(return_periods_years)
    uhs_g = spectra_of(job, years, threads=threads)["uhs"]
    warn_of_empty_spectra(uhs_g)
    return Targets(periods_s, uhs_g.to_numpy()[..., 0].T), variables.return_period_axis(years)
