"""Looking over a job's model without computing it."""

from typing import TYPE_CHECKING, Any

import numpy as np

from psha.checking import printing
from psha.errors import InputError, name_hint
from psha.io.documents import validate
from psha.io.job.reading import read_job
from psha.io.sites.hemispheres import warn_of_mirrored_sites
from psha.io.sites.places import find_place
from psha.model.fields import Latitude, Longitude, Record
from psha.model.job import GivenJob, Job
from psha.model.reach import ground_distance_km
from psha.model.sites import Sites

if TYPE_CHECKING:
    import pandas as pd

USUAL_WITHIN_KM = 100.0
# Numbers that a job's `change` can set, besides those that `psha check` lists.
_CHANGEABLE = ("dip_deg", "dip_direction", "rake_deg", "b", "hypo_depth_km")


class _Point(Record):
    lon: Longitude
    lat: Latitude


def list_doubts(job: GivenJob) -> "pd.DataFrame":
    """List whatever in a job is valid, but more often a mistake than a choice.

    Parameters
    ----------
    $job

    Returns
    -------
    pandas.DataFrame
        A row for each doubt, the gravest first: its `kind`, the `name` of the source or class, the
        `item` with its file, the `detail` and the `cure`. `size` compares doubts of one kind. A
        run warns only of those that are not `accepted`.

    Examples
    --------
    >>> import psha
    >>> bool(psha.list_doubts("indonesia")["accepted"].all())
    True
    """
    import pandas as pd

    rows = printing.doubt_rows(job if isinstance(job, Job) else read_job(job))
    return pd.DataFrame(rows, columns=list(printing.DOUBT_COLUMNS)).astype({"accepted": bool})


def list_sources(
    job: GivenJob,
    name: str | None = None,
    *,
    place: str | None = None,
    lon: float | None = None,
    lat: float | None = None,
    within_km: float | None = None,
) -> "pd.DataFrame":
    """List a job's sources, or those with a name or near a place.

    Parameters
    ----------
    $job
    name : str, optional
        Words that a source's name must all hold, in any letter case.
    place : str, optional
        One of the job's places, or a town of Indonesia.
    lon, lat : float, optional
        Or a coordinate, in degrees.
    within_km : float, optional
        How far from that place a source may be; by default 100 km.

    Returns
    -------
    pandas.DataFrame
        A row for each source: `name`, `kind`, `class`, `length_km`, `area_km2`, `top_km`,
        `bottom_km`, `slip_mm_yr`, `mmax` (before the tree's shifts), `dip_deg`, `dip_direction`,
        `rake_deg`, `b`, `hypo_depth_km` and the kinds of its `doubts`. `annual_rate` is the mean
        rate of all its earthquakes, the least of which is `mmin`. Near a place, the nearest source
        comes first, and `distance_km` is to the ground above each.

    Raises
    ------
    InputError
        No source has the name, or there is no such place. The nearest name is given.

    Examples
    --------
    >>> import psha
    >>> psha.list_sources("indonesia", "Lembang")["name"].tolist()
    ['Lembang Fault: Lembang']
    """
    import pandas as pd

    loaded = job if isinstance(job, Job) else read_job(job)
    rows = found_sources(loaded, name, place, lon, lat, within_km)
    columns = list(printing.SOURCE_COLUMNS)
    if place is not None or lon is not None:
        columns.append("distance_km")
    numbers = dict.fromkeys(("length_km", "area_km2", "slip_mm_yr", "mmin"), float)
    table = pd.DataFrame(rows, columns=columns).astype(numbers)
    by_name = {source.name: source for source in loaded.sources}
    for key in _CHANGEABLE:
        values = [getattr(by_name[each], key, None) for each in table["name"]]
        table[key] = np.array([v if isinstance(v, int | float) else np.nan for v in values], float)
    return table


def found_sources(
    job: Job,
    name: str | None,
    place: str | None,
    lon: float | None,
    lat: float | None,
    within_km: float | None,
) -> list[dict[str, Any]]:
    """Return the rows of `list_sources` as dictionaries."""
    point = _point(job, place, lon, lat)
    if within_km is not None and (point is None or not within_km >= 0):
        raise InputError("within: should be 0 km or more, from a place or from lon and lat")
    words = (name or "").casefold().split()
    sources = [s for s in job.sources if all(word in s.name.casefold() for word in words)]
    if not sources:
        hint = name_hint(name or "", (source.name for source in job.sources))
        raise InputError(f"source: none has '{name}' in its name{hint}")
    if point is None:
        return printing.source_rows(job, sources)
    away = [(ground_distance_km(source, *point), source) for source in sources]
    if within_km is None:
        # A source that was asked for by name is wanted however far off it is.
        within_km = float("inf") if words else USUAL_WITHIN_KM
    near = sorted((pair for pair in away if pair[0] <= within_km), key=lambda pair: pair[0])
    rows = printing.source_rows(job, [source for _, source in near])
    return [row | {"distance_km": km} for row, (km, _) in zip(rows, near, strict=True)]


def _point(
    job: Job, place: str | None, lon: float | None, lat: float | None
) -> tuple[float, float] | None:
    if place is not None:
        if lon is not None or lat is not None:
            raise InputError("give either a place, or lon and lat")
        found = find_place(place, job.places)
        return found.lon, found.lat
    if lon is None and lat is None:
        return None
    if lon is None or lat is None:
        raise InputError("give both lon and lat")
    point = validate(_Point, {"lon": float(lon), "lat": float(lat)}, "options")
    warn_of_mirrored_sites(Sites(np.array([point.lon]), np.array([point.lat])))
    return point.lon, point.lat
