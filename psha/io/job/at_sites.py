"""The job loader: any job, at the sites and with the settings that a call gives."""

import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from psha.arrays import Bools, Floats
from psha.errors import HazardWarning, InputError, suggestion
from psha.geo.sphere import KM_PER_DEGREE
from psha.gmpe import GMPE
from psha.hazard.spectrum_settings import poes_of, refuse_both, used_gmpes
from psha.io.builtin import find_job
from psha.io.documents import read_document, validate
from psha.io.job.extension import JobFile, named_file, read_chain
from psha.io.job.file_hashes import file_hashes
from psha.io.job.final_checks import check_reach, period_problems
from psha.io.job.missing_periods import period_refusal
from psha.io.job.reading import (
    as_if_read_with,
    basis_of,
    overridden,
    read_job,
    unmapped_sites,
    without_point_ground,
)
from psha.io.sites.basin_depths import depth_problem
from psha.io.sites.choosing import Coordinate, WhichSites, box_grid, chosen_way, extent
from psha.io.sites.places import find_place
from psha.io.sites.site_files import GivenSites, given_sites, read_sites, sites_files, sites_label
from psha.io.sites.vs30_map import with_vs30
from psha.model.doubts import model_doubts, warn_of
from psha.model.job import GivenJob, Job
from psha.model.reach import within_reach
from psha.model.settings import Settings
from psha.model.sites import SiteGrid, Sites
from psha.model.sources import Grid
from psha.site_fields import SITE_FIELDS


class Where(WhichSites, total=False):
    """The keywords that choose a job's sites, name them and give their ground.

    Without any, the sites are the job's own. The ground's keywords hold
    at every site that has no value of its own.
    """

    name: str | Sequence[str] | None
    vs30_m_s: float | None
    vs30_measured: bool | None
    z1pt0_km: float | None
    z2pt5_km: float | None
    backarc: bool | None


def job_at(
    job: GivenJob,
    where: Where,
    *,
    anywhere: bool = False,
    warn_outside: bool = False,
    whole: bool = True,
    gmpes: Iterable[GMPE] = (),
    return_periods_years: float | Sequence[float] | None = None,
    **settings: Any,
) -> Job:
    """Load a job if need be, and give it the sites of `where` and any other `settings`.

    A listed site outside the model's region is refused, unless `anywhere`. With `warn_outside`, a
    table's sites that no source reaches get a warning instead. The doubts about the model are told
    only if the `whole` of it is to be used.
    """
    if unknown := where.keys() - Where.__annotations__.keys():
        key = min(unknown)
        raise InputError(f"unknown argument '{key}'; {suggestion(key, Where.__annotations__)}")
    given: dict[str, Any] = {key: _plain(v) for key, v in where.items() if v is not None}
    ground = {name: given[name] for name in SITE_FIELDS if name in given}
    validate(Settings, ground, "options")
    overrides = {key: _plain(value) for key, value in settings.items() if value is not None}
    refuse_both(return_periods_years, overrides.get("poes"))
    sites = chosen_sites(job, given)
    label = "the site" if sites is None or "sites" not in given else str(sites_label(sites))
    is_point = "lon" in given or "place" in given
    if "vs30_m_s" in ground and not is_point:
        overrides["vs30_m_s"] = ground["vs30_m_s"]
    is_strict = is_point or not warn_outside

    with warnings.catch_warnings() if is_strict else nullcontext():
        if is_strict:
            warnings.filterwarnings("ignore", ".*no source reaches", HazardWarning)
        if isinstance(job, Job):
            loaded = _revised(as_if_read_with(job, overrides), sites, overrides, list(gmpes))
        else:
            loaded = read_job(job, sites, overrides, gmpes)
    if sites is None:
        loaded = without_point_ground(loaded, ground)
    else:
        point_ground = frozenset(ground) if is_point else None
        loaded = replace(loaded, basis=replace(basis_of(loaded), point_ground=point_ground))
    if whole:
        warn_of(model_doubts(loaded))
    later = {key: value for key, value in ground.items() if key not in overrides}
    if return_periods_years is not None:
        later["poes"] = poes_of(return_periods_years, loaded.settings.investigation_time_years)
    if later:
        loaded = _revised(loaded, None, later, [], keep_map=True)
    if sites is not None and loaded.sites.grid is None:
        loaded = replace(loaded, basis=replace(basis_of(loaded), grid=_own_grid(job)))
    if loaded.sites.grid is None and is_strict and not anywhere:
        _check_region(loaded, _own_grid(job), label)
    if loaded.sites.grid is None and (later or (is_strict and (sites is not None or ground))):
        _check_ground(loaded, label)
    return loaded


def _revised(
    job: Job,
    sites: GivenSites | None,
    overrides: Mapping[str, Any],
    gmpes: Sequence[GMPE],
    *,
    keep_map: bool = False,
) -> Job:
    """Give a loaded job what `read_job` would have given it."""
    if gmpes:
        own = {gmpe.name.lower(): gmpe for gmpe in gmpes}
        job = replace(job, gmpes={n: own.get(n.lower(), g) for n, g in job.gmpes.items()}, memo={})
    if overrides or gmpes:
        job = with_settings(job, **overrides)
        job = replace(job, basis=basis_of(job).with_overrides(overrides, keep_map=keep_map))
    basis = basis_of(job)
    drops_map = "vs30_m_s" in overrides and basis.vs30_map is not None and not keep_map
    if sites is None and not drops_map:
        return job
    unmapped, vs30_map = unmapped_sites(job, sites), None if drops_map else basis.vs30_map
    files = [] if sites is None else sites_files(sites)
    job = replace(
        job,
        sites=with_vs30(unmapped, *vs30_map, job.settings.vs30_m_s) if vs30_map else unmapped,
        has_vs30_map=vs30_map is not None,
        file_hashes={**job.file_hashes, **file_hashes(files, Path("job"))},
        basis=replace(basis, vs30_map=vs30_map, unmapped=unmapped),
    )
    if sites is not None:
        check_reach(job, sites_label(sites))
    return job


def return_periods_of(job: Job, return_periods_years: Any, poes: Any) -> Any:
    """Return the return periods in years that a call gives in either way, or None."""
    refuse_both(return_periods_years, poes)
    if poes is None:
        return return_periods_years
    return (1 / with_settings(job, poes=np.atleast_1d(poes)).settings.target_rates).tolist()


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
    """Return the job with other settings, validated as those of a job file are."""
    changes = {key: _plain(value) for key, value in changes.items() if value is not None}
    settings = overridden(job.settings, changes)
    if problems := period_problems(used_gmpes(job).values(), settings.periods_s):
        raise period_refusal([f"options: periods_s: {p}" for p in problems], settings.periods_s)
    return replace(job, settings=settings)


def _plain(value: Any) -> Any:
    """Return Python's own numbers and lists in place of NumPy's. A table stays as it is."""
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if hasattr(value, "to_numpy") and not hasattr(value, "columns"):
        value = value if "lon" in getattr(value, "index", ()) else value.to_numpy()
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def chosen_sites(job: GivenJob, where: Mapping[str, Any]) -> GivenSites | None:
    """Return the sites that a call gives in place of the job's own, if any."""
    given = {key: _plain(value) for key, value in where.items() if value is not None}
    way = chosen_way(given)
    if "name" in given and way not in ("lon", "place"):
        raise InputError("name: goes with a coordinate; a table of sites has a column for names")
    if way == "box_deg":
        return box_grid(given["box_deg"], given.get("spacing_deg"), _own_grid(job))
    if way in ("sites", None):
        return given_sites(given.get("sites"))
    if "lon" in given:
        lon, lat = (v if isinstance(v, list) else [v] for v in (given["lon"], given["lat"]))
        if len(lon) != len(lat):
            raise InputError(f"lon and lat: should be as many, not {len(lon)} and {len(lat)}")
        for east, north in zip(lon, lat, strict=True):
            validate(Coordinate, {"lon": east, "lat": north}, "the site")
    site = place_columns(given["place"], _places(job)) if "place" in given else {}
    return site | {key: given[key] for key in ("lon", "lat", "name", *SITE_FIELDS) if key in given}


def _chain(job: str | Path | Mapping[str, Any]) -> tuple[Path | Job | None, list[JobFile]]:
    return read_chain(find_job(job) if isinstance(job, str | Path) else job)


def _own_grid(job: GivenJob) -> SiteGrid | None:
    if isinstance(job, Job):
        return job.sites.grid or basis_of(job).grid
    root, chain = _chain(job)
    for job_file in reversed(chain):
        if (listed := job_file.listed_sites) is not None:
            return validate(SiteGrid, listed, "sites") if "west" in listed else None
        if job_file.layout.sites:
            path = job_file.path.parent / job_file.layout.sites.file.replace("\\", "/")
            is_grid = path.suffix.lower() == ".toml" and path.is_file()
            return validate(SiteGrid, read_document(path), path) if is_grid else None
    return _own_grid(root) if isinstance(root, Job) else None


def _places(job: GivenJob) -> Sites | None:
    if isinstance(job, Job):
        return job.places
    root, chain = _chain(job)
    if path := named_file(chain, "places"):
        return read_sites(path)
    return root.places if isinstance(root, Job) else None


def place_columns(names: str | Sequence[str], places: Sites | None) -> dict[str, Any]:
    """Return the columns of a table of sites for some of a job's places, or towns."""
    found = [find_place(name, places) for name in ([names] if isinstance(names, str) else names)]
    if not found:
        raise InputError("place: names no place")
    columns: dict[str, Any] = {
        "lon": [place.lon for place in found],
        "lat": [place.lat for place in found],
        "name": [place.label for place in found],
    }
    for key in dict.fromkeys(key for place in found for key in place.conditions):
        columns[key] = [f"{p.conditions[key]:g}" if key in p.conditions else "" for p in found]
    return columns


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
        cause = extent(grid.lon, grid.lat)
    swapped = lat[first], lon[first]
    if abs(lon[first]) <= 90 and within_reach(job, *swapped) & _covered(job, grid, *swapped):
        cause += "; are lon and lat swapped?"
    others = f" (and so are {len(outside) - 1:,} more)" if len(outside) > 1 else ""
    site = _site_label(job.sites, int(first[0]), label)
    raise InputError(f"{site} is outside the model's region{others}: {cause}")


def _covered(job: Job, grid: SiteGrid | None, lon: Floats, lat: Floats) -> Bools:
    """Return which points the model covers; being within a source's reach is not enough.

    A far megathrust may reach a site whose own earthquakes the model lacks.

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
