"""Hazard curves at sites, and the uniform hazard spectra that are read off them."""

import warnings
from collections.abc import Sequence
from typing import Unpack

import numpy as np
import xarray as xr

from psha.arrays import Floats
from psha.errors import HazardWarning, InputError
from psha.hazard import spectrum_settings
from psha.hazard.variables import described, return_period_axis
from psha.io.job.at_sites import Where, job_at, one_site, return_periods_of, with_settings
from psha.io.netcdf.selection import as_result
from psha.io.sites.places import town_fields
from psha.model.job import GivenJob, Job
from psha.runner.stages import Options, Run


def uniform_hazard_spectra(
    job: GivenJob = "indonesia",
    *,
    periods_s: Sequence[float] | None = None,
    return_periods_years: float | Sequence[float] | None = None,
    poes: Sequence[float] | None = None,
    exact: bool = False,
    threads: int | None = None,
    **where: Unpack[Where],
) -> xr.Dataset:
    """Compute uniform hazard spectra at a list of sites.

    Parameters
    ----------
    $job
    $spectrum_periods
    $spectrum_targets
    $exact
    $threads
    $sites
    $ground

    Returns
    -------
    xarray.Dataset
        `uhs` is the 5%-damped spectral acceleration in g by return period, period and site.
        `annual_rate` has the hazard curves that it was read from.

    Examples
    --------
    >>> import psha
    >>> spectra = psha.uniform_hazard_spectra(place="Bandung", periods_s=[0, 1], poes=0.02)
    >>> spectra["uhs"].values.ravel().round(1).tolist()
    [0.6, 0.4]
    """
    loaded = job_at(job, where)
    return_periods_years = return_periods_of(loaded, return_periods_years, poes)
    years = spectrum_settings.checked_return_periods(return_periods_years)
    if loaded.sites.grid is not None:
        raise InputError("spectra are for a list of sites: give lon and lat, a place, or sites")
    if len(loaded.sites) == 1:
        loaded = one_site(loaded)
    periods_s = spectrum_settings.shared_periods_s(loaded) if periods_s is None else periods_s
    found = spectra_of(with_settings(loaded, periods_s=periods_s), years, exact, threads)
    warn_of_empty_spectra(found["uhs"])
    return as_result(found.assign_attrs(town_fields(loaded.sites.lon, loaded.sites.lat)))


def spectra_of(
    job: Job, years: Floats, exact: bool = False, threads: int | None = None
) -> xr.Dataset:
    """Compute uniform hazard spectra at the job's periods.

    The intensity levels cover every return period that the hazard reaches.
    """
    for levels_g in spectrum_settings.level_sets_g():
        options = Options(exact=exact, threads=threads)
        work = Run(with_settings(job, levels_g=levels_g), options, other_rates=1 / years)
        result = work.execute()
        annual_rate = work.annual_rate
        assert annual_rate is not None
        uhs_g = work.other_maps_g
        curves = result.dataset(annual_rate).drop_dims("poe")
        if (uhs_g > 0).all():
            break
    poes = -np.expm1(-job.settings.investigation_time_years / years)
    dims = ("return_period", "period", "site")
    return curves.assign_coords(
        return_period_axis(years)
        | {"poe": described("return_period", poes, "probability in investigation_time", "1")}
    ).assign(uhs=described(dims, uhs_g, "uniform hazard spectrum, 5% damped", "g"))


def warn_of_empty_spectra(uhs_g: xr.DataArray) -> None:
    others = [dim for dim in uhs_g.dims if dim != "return_period"]
    years = uhs_g["return_period"].to_numpy()
    for wrong, cause in (
        (uhs_g == 0, "earthquakes within reach are rarer than that, so the motion is 0"),
        (uhs_g.isnull(), "the motion is above 1,000 g, and is NaN"),
    ):
        if listed := ", ".join(f"{each:g}" for each in years[wrong.any(others).to_numpy()]):
            warnings.warn(f"at {listed} years, {cause}", HazardWarning, stacklevel=3)
