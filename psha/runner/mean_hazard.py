"""Loading a job, and computing its mean hazard."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, Unpack

from psha.gmpe import GMPE
from psha.io.job.at_sites import Where, job_at
from psha.io.sites.site_table import SiteTable
from psha.model.job import GivenJob, Job

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from psha.runner.tile_runner import Progress

SitesArgument: TypeAlias = "str | Path | SiteTable | Mapping[str, Any] | pd.DataFrame"


def load_job(
    job: GivenJob,
    *,
    periods_s: Sequence[float] | None = None,
    levels_g: Sequence[float] | None = None,
    poes: Sequence[float] | None = None,
    return_periods_years: Sequence[float] | None = None,
    gmpes: Iterable[GMPE] = (),
    **where: Unpack[Where],
) -> Job:
    """Read and validate a job without computing it.

    Each kind of doubt about its model is one `HazardWarning`; `list_doubts` gives them all.

    Parameters
    ----------
    $job
    $periods
    $levels
    $targets
    $gmpes
    $sites
    $ground

    Returns
    -------
    Job
        The job with these sites and settings. Every function that takes a job takes it, and a
        dict may extend it. A loaded job that was given is left as it was.

    Raises
    ------
    InputError
        The message names the file, the item and the cause.

    Examples
    --------
    >>> import psha
    >>> name = "Lembang Fault: Lembang"
    >>> job = psha.load_job({"extends": "indonesia", "change": {name: {"slip_mm_yr": 6}}})
    >>> job.source(name).slip_mm_yr
    6.0
    """
    return job_at(
        job,
        where,
        warn_outside=True,
        gmpes=gmpes,
        periods_s=periods_s,
        levels_g=levels_g,
        poes=poes,
        return_periods_years=return_periods_years,
    )


def run(
    job: GivenJob,
    *,
    output: str | Path | None = None,
    exact: bool = False,
    threads: int | None = None,
    pictures: bool = True,
    periods_s: Sequence[float] | None = None,
    levels_g: Sequence[float] | None = None,
    poes: Sequence[float] | None = None,
    return_periods_years: Sequence[float] | None = None,
    gmpes: Iterable[GMPE] = (),
    resume: bool = False,
    scheduler: str | None = None,
    progress: "Progress | None" = None,
    **where: Unpack[Where],
) -> "xr.Dataset":
    """Compute mean hazard curves and maps.

    Parameters
    ----------
    $job
    $netcdf
    $exact
    $threads
    $pictures
    $periods
    $levels
    $targets
    $gmpes
    $long_run
    $progress
    $sites
    $ground

    Returns
    -------
    xarray.Dataset
        `annual_rate` is the mean annual rate of exceedance by period, level and site, and
        `hazard_map` is the ground motion in g by probability, period and site. A grid has `lat`
        and `lon` in place of `site`. The attribute `job` holds the job's text.

    Raises
    ------
    InputError
        Before the work starts. The message names the file, the item and the cause.

    References
    ----------
    Cornell, C. A. (1968). Engineering seismic risk analysis. Bulletin of the Seismological
    Society of America 58(5), 1583-1606.

    Examples
    --------
    >>> import psha
    >>> result = psha.run("indonesia", place="Bandung", periods_s=0, return_periods_years=2475)
    >>> round(result["hazard_map"].item(), 1)
    0.6
    """
    from psha.hazard.vs30_steps import warn_of_vs30_steps
    from psha.io.netcdf.opening import read_result
    from psha.io.netcdf.selection import as_result
    from psha.runner.stages import Options, Run

    path = None if output is None else Path(output)
    options = Options(
        output=path,
        exact=exact,
        threads=threads,
        pictures=pictures,
        resume=resume,
        scheduler=scheduler,
    )
    loaded = load_job(
        job,
        periods_s=periods_s,
        levels_g=levels_g,
        poes=poes,
        return_periods_years=return_periods_years,
        gmpes=gmpes,
        **where,
    )
    work = Run(loaded, options)
    warn_of_vs30_steps(loaded)
    result = work.execute(progress)
    if work.annual_rate is not None:
        return as_result(result.dataset(work.annual_rate))
    assert path is not None
    return read_result(path)
