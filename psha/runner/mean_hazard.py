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

# A written result larger than this is opened, and its curves are read only when asked for.
LOADED_BYTES = 500e6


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
    """Read and validate a job without computing it. The arguments are those of `run`.

    Each kind of doubt about its model is one `HazardWarning`; `list_doubts` gives them all.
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
    """Compute hazard curves (`annual_rate`) and maps (`hazard_map`, in g).

    Args:
        job: A built-in job's name, a TOML job or job.ini, its folder, or what `load_job` returned.
        output: A NetCDF file to write. An earlier one is replaced only by a whole new one.
        sites: In place of the job's own: a table's file, a `SiteTable`, a grid, or columns such as
            `{"lon": 106.8, "lat": -6.2, "vs30": 300}`.
        exact: Visit every rupture and site. This takes about a second a site.
        threads: By default, one for each core.
        pictures: Draw a grid's maps as PNG files beside `output`.
        periods_s, levels_g, poes, vs30_m_s: In place of the job's settings.
        gmpes: Your own models, which the logic tree may name.
        resume: Go on from the tiles that an interrupted run with this `output` finished.
        scheduler: The address of a dask.distributed scheduler, whose workers do the tiles.
        progress: Called with the number of sites done and the number in all.

    Raises:
        InputError: Before the work starts, naming the file, the item and the cause.
    """
    from psha.hazard.vs30_steps import warn_of_vs30_steps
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
    return written_result(path)


def written_result(path: Path) -> "xr.Dataset":
    from psha.io.netcdf.paths import open_dataset
    from psha.io.netcdf.selection import as_result

    stored = open_dataset(path, decode_timedelta=False)
    result = as_result(stored.set_coords("spatial_ref"))
    result.set_close(stored.close)
    if path.stat().st_size > LOADED_BYTES:
        return result
    with result:
        return result.load()
