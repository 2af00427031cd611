"""Looking over a job's model without computing it."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from psha.checking import printing
from psha.errors import InputError, name_hint
from psha.io.job.at_sites import chosen_sites
from psha.io.job.reading import read_job
from psha.io.sites.choosing import WhichSites, chosen_way
from psha.io.sites.hemispheres import warn_of_mirrored_sites
from psha.io.sites.site_files import read_sites, sites_label
from psha.model.job import GivenJob, Job
from psha.model.reach import ground_distance_km

if TYPE_CHECKING:
    import pandas as pd

USUAL_WITHIN_KM = 100.0
# Each source is measured from each site in turn.
_MOST_SITES = 100
# Numbers that a job's `change` can set, besides those that `psha check` lists.
_CHANGEABLE = ("dip_deg", "dip_direction", "rake_deg", "b", "hypo_depth_km")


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
    within_km: float | None = None,
    **where: Unpack[WhichSites],
) -> "pd.DataFrame":
    """List a job's sources, or those with a name or near some sites.

    Parameters
    ----------
    $job
    name : str, optional
        Words that a source's name must all hold, in any letter case.
    within_km : float, optional
        How far from the nearest of the sites a source may be; by default 100 km. Without sites,
        sources are listed wherever they lie.
    $sites

    Returns
    -------
    pandas.DataFrame
        A row for each source: `name`, `kind`, `class`, `length_km`, `area_km2`, `top_km`,
        `bottom_km`, `slip_mm_yr`, `mmax` (before the tree's shifts), `dip_deg`, `dip_direction`,
        `rake_deg`, `b`, `hypo_depth_km` and the kinds of its `doubts`. `annual_rate` is the mean
        rate of all its earthquakes, the least of which is `mmin`. Near sites, the nearest source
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
    rows = found_sources(loaded, name, within_km, where)
    columns = list(printing.SOURCE_COLUMNS)
    if chosen_way(where):
        columns.append("distance_km")
    numbers = dict.fromkeys(("length_km", "area_km2", "slip_mm_yr", "mmin"), float)
    table = pd.DataFrame(rows, columns=columns).astype(numbers)
    by_name = {source.name: source for source in loaded.sources}
    for key in _CHANGEABLE:
        values = [getattr(by_name[each], key, None) for each in table["name"]]
        table[key] = np.array([v if isinstance(v, int | float) else np.nan for v in values], float)
    return table


def found_sources(
    job: Job, name: str | None, within_km: float | None, where: Mapping[str, Any]
) -> list[dict[str, Any]]:
    """Return the rows of `list_sources` as dictionaries."""
    points = _points(job, where)
    if within_km is not None and not within_km >= 0:
        raise InputError("within: should be 0 km or more")
    if within_km is not None and not points:
        raise InputError("within: needs the sites to measure from; give a place or a coordinate")
    words = (name or "").casefold().split()
    sources = [s for s in job.sources if all(word in s.name.casefold() for word in words)]
    if not sources:
        hint = name_hint(name or "", (source.name for source in job.sources))
        raise InputError(f"source: none has '{name}' in its name{hint}")
    if not points:
        return printing.source_rows(job, sources)
    away = [(min(ground_distance_km(s, *point) for point in points), s) for s in sources]
    if within_km is None:
        # A source that was asked for by name is wanted however far off it is.
        within_km = float("inf") if words else USUAL_WITHIN_KM
    near = sorted((pair for pair in away if pair[0] <= within_km), key=lambda pair: pair[0])
    rows = printing.source_rows(job, [source for _, source in near])
    return [row | {"distance_km": km} for row, (km, _) in zip(rows, near, strict=True)]


def _points(job: Job, where: Mapping[str, Any]) -> list[tuple[float, float]]:
    if (given := chosen_sites(job, where)) is None:
        return []
    sites = read_sites(given)
    if len(sites) > _MOST_SITES:
        raise InputError(
            f"sources are listed near at most {_MOST_SITES} sites, and there are {len(sites):,}; "
            "give fewer, or a box with a wider spacing"
        )
    warn_of_mirrored_sites(sites, sites_label(given))
    return list(zip(sites.lon.tolist(), sites.lat.tolist(), strict=True))
