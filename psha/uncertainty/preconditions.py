"""What is settled before the work on a logic tree starts."""

import shutil
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from psha.arrays import Floats
from psha.errors import HazardWarning, InputError
from psha.intensity_measure import IntensityMeasure
from psha.io.documents import validate
from psha.io.output import check_writable
from psha.model.job import Job
from psha.model.settings import Settings
from psha.runner.resources import available_memory_bytes

_MOST_RETURN_PERIODS, _LONGEST_YEARS = 50, 1e9
# Measured on the national model.
_BASE_BYTES, _THREAD_BYTES, _SITE_BYTES = 200e6, 100e6, 70
_MOST_NAMED = 6


def at_return_periods(settings: Settings, return_periods_years: Sequence[float] | None) -> Settings:
    """With the probabilities of these return periods, if there are any."""
    if return_periods_years is None:
        return settings
    try:
        years = np.array(return_periods_years, dtype=float).ravel()
    except (TypeError, ValueError):
        given = repr(return_periods_years)
        raise InputError(f"return periods: should be numbers of years, not {given}") from None
    if not 1 <= len(years) <= _MOST_RETURN_PERIODS:
        raise InputError(f"return periods: give 1 to {_MOST_RETURN_PERIODS}, not {len(years)}")
    # A shorter one is so sure to come that its probability can hardly be told from 1.
    shortest = settings.investigation_time_years / 25
    for wrong in years[~((years >= shortest) & (years <= _LONGEST_YEARS))]:
        raise InputError(
            f"return periods: {wrong:g} is not from {shortest:g} to {_LONGEST_YEARS:,.0f} years"
        )
    poes = (-np.expm1(-settings.investigation_time_years / years)).tolist()
    return validate(Settings, settings.model_dump() | {"poes": poes}, "return periods")


def picture_files(job: Job, fractiles: Floats, output: Path) -> dict[tuple[float, float], Path]:
    """Where the map of each (period, fractile) is drawn; nowhere unless the sites cover an area."""
    grid, files = job.sites.grid, {}
    if grid is None or min(len(grid.lon), len(grid.lat)) < 2:
        return {}
    for period_s in job.settings.periods_s:
        stem = f"{output.stem}_{IntensityMeasure.at(period_s).file_stem}"
        for fractile in fractiles.tolist():
            files[period_s, fractile] = output.with_name(f"{stem}_p{100 * fractile:02.12g}.png")
            check_writable(files[period_s, fractile])
    return files


def check_room(
    job: Job, what: str, threads: int, curve_bytes: float, other_bytes: float, output: Path | None
) -> None:
    """Curves go to the output, if there is one. All else is held in memory."""
    size, needed = f"{what} at {len(job.sites):,} sites", curve_bytes + other_bytes
    if output is not None:
        # The scratch file and the result are both on disk at the end.
        free = shutil.disk_usage(output.resolve().parent).free
        if curve_bytes + needed > free:
            raise InputError(
                f"{output}: {size} need about {_gb(curve_bytes + needed)} of disk, and "
                f"{_gb(free)} is free; use fewer sites, periods, levels or fractiles"
            )
        needed = 2 * other_bytes
    needed += _BASE_BYTES + _THREAD_BYTES * min(threads, len(job.sites))
    needed += _SITE_BYTES * len(job.sites)
    if needed > (free := available_memory_bytes()):
        to_file = "give an output file, or " * (curve_bytes > 0 and output is None)
        raise InputError(
            f"{job.title}: {size} need about {_gb(needed)} of memory, and {_gb(free)} is "
            f"available; {to_file}use fewer sites, periods or threads"
        )


def warn_of_collapsed(job: Job) -> dict[str, str]:
    """Returns the attribute that says the same."""
    if not (collapsed := job.logic_tree.collapsed):
        return {}
    n_more = len(collapsed) - _MOST_NAMED
    listing = "; ".join(collapsed[:_MOST_NAMED]) + f"; and {n_more} more" * (n_more > 0)
    warnings.warn(
        f"{job.title}: the spread is too narrow, because a conversion lost part of the tree "
        f"({listing}); use the job that this one was converted from",
        HazardWarning,
        stacklevel=4,
    )
    return {"branch_sets_not_covered": "; ".join(collapsed)}


def _gb(n_bytes: float) -> str:
    return f"{n_bytes / 1e9:,.2f} GB"
