"""What every job goes through once it is read, whichever format it came in."""

import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from psha.errors import HazardWarning, InputError
from psha.gmpe import GMPE
from psha.io.sites.hemispheres import warn_of_mirrored_sites
from psha.model.job import Job
from psha.model.reach import within_reach


def period_problems(gmpes: Iterable[GMPE], periods_s: Sequence[float]) -> list[str]:
    problems = []
    for gmpe in gmpes:
        for period_s in periods_s:
            try:
                gmpe.check_period(period_s)
            except InputError as error:
                problems.append(str(error))
    return problems


def check_reach(job: Job, path: Path) -> None:
    """Check for sites that no source reaches, whose zero hazard is more often than not an error."""
    sites = job.sites
    warn_of_mirrored_sites(sites, path)
    if sites.grid is not None:
        if job.places is not None:
            warn_of_mirrored_sites(job.places, "the job's places")
        # A grid may well overhang its model, so only one that misses it altogether is suspect.
        sample = slice(None, None, len(sites) // 19 + 1)
        if within_reach(job, sites.lon[sample], sites.lat[sample]).any():
            return
    missed = np.flatnonzero(~within_reach(job, sites.lon, sites.lat))
    if len(missed) == 0 or (sites.grid is not None and len(missed) < len(sites)):
        return
    lon, lat = sites.lon[missed], sites.lat[missed]
    swapped = (np.abs(lon) <= 90) & within_reach(job, lat, lon)
    first = int(np.argmax(swapped))
    name = f" '{sites.names[missed[first]]}'" if sites.names else ""
    site = f"site {missed[first] + 1}{name} (lon {lon[first]:g}, lat {lat[first]:g})"
    # Where other sites are reached, as in a region over Turkey, a swap reaches one by chance.
    if swapped.any() and len(missed) == len(sites):
        raise InputError(f"{path}: no source reaches {site}; are lon and lat swapped?")
    hint = "; are its lon and lat swapped?" if swapped.any() else ""
    warnings.warn(
        f"{path}: no source reaches {len(missed):,} of {len(sites):,} sites, the first being "
        f"{site}; the model gives them zero hazard, which says nothing of their real hazard{hint}",
        HazardWarning,
        stacklevel=2,
    )
