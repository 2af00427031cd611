"""The map values of SNI 1726 (Ss, S1 and PGA) for a job."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

import xarray as xr

from psha.io.documents import validate
from psha.io.netcdf.opening import (
    check_output,
    write_result,
)
from psha.io.output import writing_together
from psha.model.job import GivenJob, Job
from psha.plotting.map_names import picture_files
from psha.sni.procedure import Procedure, ProcedureSettings

if TYPE_CHECKING:
    from psha.runner.mean_hazard import SitesArgument
    from psha.runner.tile_runner import Progress


def sni_map(
    job: GivenJob,
    *,
    output: str | Path | None = None,
    sites: "SitesArgument | None" = None,
    lon: float | Sequence[float] | None = None,
    lat: float | Sequence[float] | None = None,
    place: str | Sequence[str] | None = None,
    box_deg: Sequence[float] | None = None,
    spacing_deg: float | None = None,
    edition: int = 2019,
    exact: bool = False,
    threads: int | None = None,
    pictures: bool = True,
    progress: "Progress | None" = None,
    **procedure: Unpack[ProcedureSettings],
) -> xr.Dataset:
    """Compute Ss, S1, PGA and the risk coefficients by the rules of SNI 1726.

    They are for rock, whatever the job's own ground, periods and levels. They are the model's
    values, not the official ones.

    Parameters
    ----------
    $job
    $netcdf
    $sites
    $edition
    $exact
    $threads
    $pictures
    $progress
    $procedure

    Returns
    -------
    xarray.Dataset
        `ss`, `s1` and `pga` are in g, and `crs` and `cr1` are ratios. Each step towards them is a
        variable too, as are a run's curves and maps.

    References
    ----------
    Badan Standardisasi Nasional (2019). SNI 1726:2019, Tata cara perencanaan ketahanan gempa
    untuk struktur bangunan gedung dan nongedung.

    Examples
    --------
    >>> import psha
    >>> round(psha.sni_map("indonesia", place="Pontianak")["ss"].item(), 1)
    0.1
    """
    from psha.io.documents import refusal
    from psha.io.job.final_checks import period_problems
    from psha.runner.mean_hazard import load_job
    from psha.runner.stages import Options, Run
    from psha.runner.workers import available_cores
    from psha.scenario.characteristic import characteristic_earthquakes
    from psha.sni.datasets import code_dataset
    from psha.sni.map_values import LABELS, PERIODS_S, map_values, on_reference_rock

    rules = validate(Procedure, {"edition": edition, **procedure}, "options")
    options = Options(exact=exact, threads=threads)
    files = {}
    if output is not None:
        check_output(path := Path(output), (".nc", ".nc4", ".netcdf"), sites)
        files = picture_files(path, list(LABELS)) if pictures else {}
    periods_s = None if isinstance(job, Job) else list(PERIODS_S.values())
    job = load_job(
        job,
        sites=sites,
        lon=lon,
        lat=lat,
        place=place,
        box_deg=box_deg,
        spacing_deg=spacing_deg,
        periods_s=periods_s,
    )
    used = {name: job.gmpes[name] for source in job.sources for name in job.class_of(source).gmpes}
    if problems := period_problems(used.values(), list(PERIODS_S.values())):
        raise refusal([f"the code needs PGA, 0.2 s and 1 s: {cause}" for cause in problems])

    job = on_reference_rock(job, rules)
    work = Run(job, options)
    run = work.execute(progress)
    assert work.annual_rate is not None
    earthquakes = characteristic_earthquakes(job)
    steps = map_values(
        job, work.annual_rate, run.maps_g[0], earthquakes, rules, threads or available_cores()
    )
    result = code_dataset(run.dataset(work.annual_rate), steps, earthquakes, rules)
    with writing_together():
        if output is not None:
            write_result(result, Path(output))
        if files:
            from psha.plotting.map_pictures import draw_result_maps

            draw_result_maps(result, files)
    return result
