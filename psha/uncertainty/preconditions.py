"""What is settled before the work on a logic tree starts."""

import warnings
from collections.abc import Sequence
from pathlib import Path

from psha.errors import HazardWarning
from psha.hazard.spectrum_settings import poes_of
from psha.io.documents import validate
from psha.model.job import Job
from psha.model.settings import Settings
from psha.runner.resources import check_room

# Memory use, as measured on the national model.
_BASE_BYTES, _THREAD_BYTES, _SITE_BYTES = 200e6, 100e6, 70
_MOST_NAMED = 6


def at_return_periods(settings: Settings, return_periods_years: Sequence[float] | None) -> Settings:
    """The settings with the probabilities of these return periods, if any are given."""
    if return_periods_years is None:
        return settings
    poes = poes_of(return_periods_years, settings.investigation_time_years)
    return validate(Settings, settings.model_dump() | {"poes": poes}, "return periods")


def check_tree_room(
    job: Job, what: str, threads: int, tile_bytes: float, other_bytes: float, output: Path | None
) -> None:
    """As `check_room`, adding the memory that the rates of every branch take."""
    n_sites = len(job.sites)
    other_bytes += _BASE_BYTES + _THREAD_BYTES * min(threads, n_sites) + _SITE_BYTES * n_sites
    check_room(job, f"{what} at {n_sites:,} sites", tile_bytes, other_bytes, output)


def warn_of_collapsed(job: Job) -> dict[str, str]:
    """Warn of branch sets that a conversion lost, and return an attribute that lists them."""
    if not (collapsed := job.logic_tree.collapsed):
        return {}
    n_more = len(collapsed) - _MOST_NAMED
    listing = "; ".join(collapsed[:_MOST_NAMED])
    if n_more > 0:
        listing += f"; and {n_more} more"
    warnings.warn(
        f"{job.title}: the spread is too narrow, because a conversion lost part of the tree "
        f"({listing}); use the job that this one was converted from",
        HazardWarning,
        stacklevel=4,
    )
    return {"branch_sets_not_covered": "; ".join(collapsed)}
