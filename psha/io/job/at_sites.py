"""A job at the sites that a study is about: a coordinate, a named place, or a table."""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict

import numpy as np

from psha.arrays import Bools, Floats
from psha.errors import HazardWarning, InputError, suggestion
from psha.geo.sphere import KM_PER_DEGREE
from psha.hazard.spectrum_settings import used_gmpes
from psha.io.builtin import find_job
from psha.io.documents import read_document, validate
from psha.io.job.extension import named_file, read_chain
from psha.io.job.final_checks import check_reach, period_problems
from psha.io.job.missing_periods import period_refusal
from psha.io.job.reading import read_job
from psha.io.sites.basin_depths import depth_problem
from psha.io.sites.places import find_place
from psha.io.sites.site_files import GivenSites, given_sites, read_sites, sites_label
from psha.io.sites.site_table import SiteTable
from psha.model.doubts import model_doubts, warn_of
from psha.model.fields import Latitude, Longitude, Record
from psha.model.job import Job
from psha.model.reach import within_reach
from psha.model.settings import Settings
from psha.model.sites import SiteGrid, Sites
from psha.model.sources import Grid
from psha.site_fields import SITE_FIELDS

if TYPE_CHECKING:
    import pandas as pd


class Where(TypedDict, total=False):
    """The keywords that choose sites: `lon` and `lat`, or `place`, or `sites`; else the job's own.

    The ground's keywords hold at every site that has no value of its own.
    """

    lon: float | None
    lat: float | None
    name: str | None
    place: str | None
    sites: "str | Path | SiteTable | Mapping[str, Any] | pd.DataFrame | None"
    vs30_m_s: float | None
    vs30_measured: bool | None
    z1pt0_km: float | None
    z2pt5_km: float | None
    backarc: bool | None


class _Coordinate(Record):
    lon: Longitude
    lat: Latitude


def job_at(
    job: str | Path | Job, where: Where, *, anywhere: bool = False, whole: bool = True
) -> Job:
    """Load a job if need be. Unless `anywhere`, a listed site outside its region is refused.

    The doubts about its model are told only if the `whole` of it is to be used.
    """
    for key in where.keys() - Where.__annotations__.keys():
        raise InputError(f"unknown argument '{key}'; {suggestion(key, Where.__annotations__)}")
    given: dict[str, Any] = {key: value for key, value in where.items() if value is not None}
    ground = {name: _plain(given[name]) for name in SITE_FIELDS if name in given}
    validate(Settings, ground, "options")
    sites = _chosen_sites(job, given, ground)
    label = "the site" if sites is None or "sites" not in given else str(sites_label(sites))

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*no source reaches", HazardWarning)
        if not isinstance(job, Job):
            usual = {} if "lon" in given or "place" in given else ground
            loaded = read_job(job, sites, {k: v for k, v in usual.items() if k == "vs30_m_s"})
        elif sites is None:
            loaded = job
        else:
            loaded = replace(job, sites=read_sites(sites))
            check_reach(loaded, sites_label(sites))
            own_m_s = loaded.sites.conditions.get("vs30_m_s", np.nan)
            if job.has_vs30_map and "vs30_m_s" not in ground and np.isnan(own_m_s).any():
                raise InputError(
                    f"{label}: a loaded job no longer has its Vs30 map; "
                    "give the job's file, or the site's Vs30"
                )
    if whole:
        warn_of(model_doubts(loaded))
    loaded = with_settings(loaded, **ground)
    if loaded.sites.grid is None:
        if not anywhere:
            _check_region(loaded, _own_grid(job), label)
        if sites is not None or ground:
            _check_ground(loaded, label)
    return loaded


def one_site(job: Job, number: int | None = None) -> Job:
    """The job at one of its sites, or at its only one. The site's ground becomes the job's."""
    sites = job.sites
    if number is None and len(sites) > 1:
        raise InputError(
            f"this is computed for one site, and there are {len(sites):,}; "
            "give lon and lat, or a place"
        )
    at = slice(number or 0, (number or 0) + 1)
    values = {name: float(job.site_condition(name)[at][0]) for name in SITE_FIELDS}
    ground = {
        name: SITE_FIELDS[name].setting(value)
        for name, value in values.items()
        if not np.isnan(value)
    }
    site = Sites(sites.lon[at], sites.lat[at], names=sites.names and sites.names[at])
    return replace(job, sites=site, settings=job.settings.model_copy(update=ground))


def with_settings(job: Job, **changes: Any) -> Job:
    """Validated, as those of a job file are."""
    changes = {key: _plain(value) for key, value in changes.items() if value is not None}
    if changes.keys() & {"periods_s", "levels_g"}:
        changes["map_levels_g"] = None
    settings = validate(Settings, job.settings.model_dump() | changes, "options")
    if problems := period_problems(used_gmpes(job).values(), settings.periods_s):
        raise period_refusal([f"options: periods_s: {p}" for p in problems], settings.periods_s)
    return replace(job, settings=settings)


def _plain(value: Any) -> Any:
    """Python's own numbers and lists, for NumPy's."""
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def _chosen_sites(
    job: str | Path | Job, given: dict[str, Any], ground: dict[str, Any]
) -> GivenSites | None:
    ways = [way for way in ("lon", "place", "sites") if way in given]
    if ("lon" in given) != ("lat" in given):
        raise InputError("a coordinate needs both lon and lat")
    if len(ways) > 1:
        raise InputError("give only one of a coordinate, a place and a table of sites")
    if "name" in given and ways in ([], ["sites"]):
        raise InputError("name: goes with a coordinate; a table of sites has a column for names")
    if ways == ["sites"]:
        return given_sites(given["sites"])
    if not ways:
        return None
    if "lon" in given:
        validate(_Coordinate, {key: _plain(given[key]) for key in ("lon", "lat")}, "the site")
    site = _find_place(job, given["place"]) if "place" in given else {}
    site |= {key: given[key] for key in ("lon", "lat", "name") if key in given}
    return site | ground


def _named_by(job: str | Path, key: str) -> Path | None:
    return named_file(read_chain(find_job(job))[1], key)


def _own_grid(job: str | Path | Job) -> SiteGrid | None:
    if isinstance(job, Job):
        return job.sites.grid
    path = _named_by(job, "sites")
    is_grid = path is not None and path.suffix.lower() == ".toml"
    return validate(SiteGrid, read_document(path), path) if path and is_grid else None


def _find_place(job: str | Path | Job, name: str) -> dict[str, Any]:
    if isinstance(job, Job):
        places = job.places
    else:
        path = _named_by(job, "places")
        places = read_sites(path) if path else None
    place = find_place(name, places)
    at = {"lon": place.lon, "lat": place.lat, "name": place.label}
    return at | {key: f"{value:g}" for key, value in place.conditions.items()}


def find_name(what: str, name: str, names: Sequence[str]) -> int:
    """The position of a name, whatever its letter case, spaces and hyphens."""

    def plain(text: str) -> str:
        return re.sub(r"[\s_-]+", "", str(text)).casefold()

    found = [n for n, other in enumerate(names) if other == name]
    found = found or [n for n, other in enumerate(names) if plain(other) == plain(name)]
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(f"{what}: {len(found)} have the name '{name}'")
    like = [other for other in names if plain(name) and plain(name) in plain(other)]
    hint = suggestion(name, names)
    if like:
        hint = "did you mean " + " or ".join(f"'{other}'" for other in like[:3]) + "?"
    raise InputError(f"{what}: there is no '{name}'; {hint}")


def _site_label(sites: Sites, number: int, label: str) -> str:
    name = f" '{sites.names[number]}'" if sites.names and sites.names[number] else ""
    which = label if label == "the site" and len(sites) == 1 else f"{label}: site {number + 1}"
    return f"{which}{name} (lon {sites.lon[number]:g}, lat {sites.lat[number]:g})"


def _check_ground(job: Job, label: str) -> None:
    columns = (job.site_condition(name).tolist() for name in ("vs30_m_s", "z1pt0_km", "z2pt5_km"))
    for number, ground in enumerate(zip(*columns, strict=True)):
        if problem := depth_problem(*ground):
            raise InputError(f"{_site_label(job.sites, number, label)}: {problem}")


def _check_region(job: Job, grid: SiteGrid | None, label: str) -> None:
    lon, lat = job.sites.lon, job.sites.lat
    reached = within_reach(job, lon, lat)
    outside = np.flatnonzero(~(reached & _covered(job, grid, lon, lat)))
    if len(outside) == 0:
        return
    first = outside[:1]
    cause = "no source reaches it"
    if grid is not None and reached[first]:
        cause = (
            f"it covers lon {grid.west:g} to {grid.east:g}, lat {grid.south:g} to {grid.north:g}"
        )
    swapped = lat[first], lon[first]
    if abs(lon[first]) <= 90 and within_reach(job, *swapped) & _covered(job, grid, *swapped):
        cause += "; are lon and lat swapped?"
    others = f" (and so are {len(outside) - 1:,} more)" * (len(outside) > 1)
    site = _site_label(job.sites, int(first[0]), label)
    raise InputError(f"{site} is outside the model's region{others}: {cause}")


def _covered(job: Job, grid: SiteGrid | None, lon: Floats, lat: Floats) -> Bools:
    """A far megathrust may reach a site whose own earthquakes the model lacks.

    So a model with smoothed seismicity covers its job's grid, and what lies well inside its cells.
    """
    smoothed = [source for source in job.sources if isinstance(source, Grid)]
    if grid is None or not smoothed:
        return np.ones(len(lon), bool)
    boxes = [(grid.west, grid.east, grid.south, grid.north)]
    for source in smoothed:
        cells, margin = source.cells, job.class_of(source).longest_reach_km / KM_PER_DEGREE
        west, east = cells.lon.min() + margin, cells.lon.max() - margin
        boxes.append((west, east, cells.lat.min() + margin, cells.lat.max() - margin))
    inside = [
        ((lon - west) % 360 <= east - west + 1e-9) & (south <= lat) & (lat <= north)
        for west, east, south, north in boxes
    ]
    return np.asarray(np.any(inside, axis=0))
