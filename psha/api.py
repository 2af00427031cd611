"""The functions that `psha` offers, and that its commands call."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from psha.errors import InputError
from psha.gmpe import GMPE
from psha.hazard.compute import compute
from psha.hazard.curves import Progress
from psha.io.job import read_job
from psha.io.netcdf import write_result
from psha.io.output import check_writable
from psha.model.job import Job

MAX_THREADS = 1024


def load_job(
    job: str | Path,
    *,
    sites: str | Path | None = None,
    periods_s: Sequence[float] | None = None,
    levels_g: Sequence[float] | None = None,
    poes: Sequence[float] | None = None,
    vs30_m_s: float | None = None,
    gmpes: Iterable[GMPE] = (),
) -> Job:
    """Read and validate a job without computing it. The arguments are those of `run`."""
    given = {"periods_s": periods_s, "levels_g": levels_g, "poes": poes, "vs30_m_s": vs30_m_s}
    overrides = {
        key: np.array(v, dtype=object).tolist() for key, v in given.items() if v is not None
    }
    return read_job(job, None if sites is None else Path(sites), overrides, gmpes)


def run(
    job: str | Path | Job,
    *,
    output: str | Path | None = None,
    sites: str | Path | None = None,
    exact: bool = False,
    threads: int | None = None,
    pictures: bool = True,
    periods_s: Sequence[float] | None = None,
    levels_g: Sequence[float] | None = None,
    poes: Sequence[float] | None = None,
    vs30_m_s: float | None = None,
    gmpes: Iterable[GMPE] = (),
    progress: Progress | None = None,
) -> xr.Dataset:
    """Compute hazard curves (`annual_rate`) and maps (`hazard_map`, in g).

    Args:
        job: A built-in job's name, a TOML job, its folder, or what `load_job` returned.
        output: A NetCDF file to write. An earlier one is replaced only by a whole new one.
        sites: A CSV of sites or a TOML grid, in place of the job's own.
        exact: Visit every rupture and site. This takes about a second a site.
        threads: By default, one for each core.
        pictures: Draw a grid's maps as PNG files beside `output`.
        periods_s, levels_g, poes, vs30_m_s: In place of the job's settings.
        gmpes: Your own models, which the logic tree may name.
        progress: Called with the work done and the work in all.

    Raises:
        InputError: Before the work starts, naming the file, the item and the cause.
    """
    if threads is not None and not (isinstance(threads, int) and 1 <= threads <= MAX_THREADS):
        raise InputError(
            f"threads: should be a whole number from 1 to {MAX_THREADS}, not {threads}"
        )
    if output is not None:
        check_output(Path(output))
    if not isinstance(job, Job):
        job = load_job(
            job,
            sites=sites,
            periods_s=periods_s,
            levels_g=levels_g,
            poes=poes,
            vs30_m_s=vs30_m_s,
            gmpes=gmpes,
        )
    elif gmpes or any(v is not None for v in (sites, periods_s, levels_g, poes, vs30_m_s)):
        raise InputError("this job is loaded already; give its sites and settings to load_job")

    drawn = picture_files(job, Path(output)) if output is not None and pictures else {}
    for path in drawn.values():
        check_writable(path)
    result = compute(job, exact=exact, threads=threads or _available_cores(), progress=progress)
    if output is not None:
        write_result(result, Path(output))
    if drawn:
        from psha.report.maps import draw_maps

        draw_maps(job, result, drawn)
    return result


def check_output(path: Path) -> None:
    check_writable(path)
    # This also keeps a slip of the hand from writing over a job or a table of sites.
    if path.suffix.lower() not in (".nc", ".nc4", ".netcdf"):
        raise InputError(f"{path}: the result is NetCDF, so its name should end in .nc")


def picture_files(job: Job, output: Path) -> dict[float, Path]:
    """Where each period's map is drawn; nowhere unless the sites cover an area."""
    grid = job.sites.grid
    if grid is None or min(len(grid.lon), len(grid.lat)) < 2:
        return {}
    return {
        period_s: output.with_name(f"{output.stem}_{f'sa{period_s}' if period_s else 'pga'}.png")
        for period_s in job.settings.periods_s
    }


def _available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
