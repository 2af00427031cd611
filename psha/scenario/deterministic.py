"""Deterministic ground motion: of the controlling faults, a named one, or a described rupture."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import xarray as xr

from psha.errors import HazardWarning, InputError
from psha.hazard.spectrum_settings import checked_numbers, shared_periods_s
from psha.io.documents import validate
from psha.io.job.at_sites import Where, find_name, job_at, with_settings
from psha.io.netcdf.opening import check_output
from psha.io.netcdf.selection import as_result
from psha.io.netcdf.writing import NETCDF_SUFFIXES, write_dataset
from psha.io.output import writing_together
from psha.io.sites.places import town_fields
from psha.model.doubts import model_doubts, warn_of
from psha.model.fields import MAGNITUDE_RANGE
from psha.model.job import GivenJob, Job
from psha.model.logic_tree import MAX_REACH_KM
from psha.model.sites import SiteGrid
from psha.plotting.map_names import MapChoice, picture_files
from psha.runner.stages import Options
from psha.scenario import datasets
from psha.scenario.characteristic import (
    Earthquake,
    characteristic_earthquake,
    characteristic_earthquakes,
)
from psha.scenario.described_rupture import DescribedRupture

MAX_VALUES = 20_000_000
# A national map has hundreds of controlling earthquakes.
_MOST_NAMED = 3
# Under this share of the highest motion, an earthquake would not govern even if it were 50% low.
_NEARLY_HIGHEST = 2 / 3


def scenario_spectra(
    job: GivenJob = "indonesia",
    *,
    source: str | Sequence[str] | None = None,
    magnitude: float | None = None,
    rupture: Mapping[str, Any] | None = None,
    periods_s: Sequence[float] | None = None,
    max_distance_km: float | None = None,
    threads: int | None = None,
    **where: Unpack[Where],
) -> xr.Dataset:
    """Compute the median and 84th-percentile spectra of single earthquakes at a list of sites.

    Without a source or a rupture, the scenarios are the controlling faults and megathrusts: each
    has its class's highest 84th percentile at some period and site.

    Parameters
    ----------
    $job
    $earthquake
    $spectrum_periods
    $threads
    $sites
    $ground

    Returns
    -------
    xarray.Dataset
        `median` and `p84` are in g by scenario, period and site. `sigma` is the standard deviation
        of ln motion, and `distance` is in km.

    Examples
    --------
    >>> import psha
    >>> found = psha.scenario_spectra(source="Lembang Fault: Lembang", place="Bandung", periods_s=0)
    >>> round(found["median"].item(), 1)
    0.2
    """
    threads = Options(threads=threads).n_threads
    loaded = job_at(job, where, anywhere=rupture is not None, whole=False)
    if loaded.sites.grid is not None:
        raise InputError("scenario spectra need lon and lat, a place, or sites; a grid gets a map")
    periods_s = shared_periods_s(loaded) if periods_s is None else periods_s
    loaded = with_settings(loaded, periods_s=periods_s)
    earthquakes = _earthquakes(loaded, source, magnitude, rupture, max_distance_km)
    _check_size(loaded, len(earthquakes))
    found = datasets.within_reach(earthquakes, loaded, threads)
    if source is None and rupture is None:
        found = datasets.controlling(found, loaded)
        if not found:
            raise InputError("no fault or megathrust of the job is within reach of any site")
    else:
        reached = {earthquake.name: len(motion.sites) for earthquake, motion in found}
        for earthquake in earthquakes:
            _check_reach(earthquake, reached.get(earthquake.name, 0), len(loaded.sites))
    result = datasets.spectra_dataset(loaded, found)
    _warn_of_ranges(_outside_ranges(result, is_chosen=source is not None or rupture is not None))
    return as_result(result.assign_attrs(town_fields(loaded.sites.lon, loaded.sites.lat)))


def scenario_map(
    job: GivenJob = "indonesia",
    *,
    source: str | Sequence[str] | None = None,
    magnitude: float | None = None,
    rupture: Mapping[str, Any] | None = None,
    periods_s: Sequence[float] | None = None,
    max_distance_km: float | None = None,
    threads: int | None = None,
    output: str | Path | None = None,
    pictures: bool = True,
    **where: Unpack[Where],
) -> xr.Dataset:
    """Map the motion of the earthquake whose 84th percentile is highest at each node.

    Without a source or a rupture, all the job's faults and megathrusts count, on the job's grid.
    With one, the map lies about it at `spacing_deg`, unless `sites` or `box_deg` gives a grid.
    A coordinate, a place and a list of sites are refused: use `scenario_spectra` for those.

    Parameters
    ----------
    $job
    $earthquake
    $periods
    $netcdf
    $pictures
    $threads
    $sites
    $ground

    Returns
    -------
    xarray.Dataset
        `median` and `p84` are in g by period, lat and lon. `controlling` says which of `scenario`
        gives them.

    Examples
    --------
    >>> import psha
    >>> box = (107.4, 107.8, -7.0, -6.7)
    >>> found = psha.scenario_map(source="Lembang Fault: Lembang", box_deg=box, periods_s=0)
    >>> found["median"].shape
    (1, 4, 5)
    """
    threads = Options(threads=threads).n_threads
    # Without a box, the spacing is that of a map about the earthquake.
    has_box = where.get("box_deg") is not None
    spacing_deg = None if has_box else where.pop("spacing_deg", None)
    path = None if output is None else Path(output)
    if path is not None:
        check_output(path, NETCDF_SUFFIXES, job, where.get("sites"))
    if any(where.get(key) is not None for key in ("lon", "lat", "place")):
        raise InputError("a map is of a grid, and takes no coordinate or place")
    loaded = with_settings(job_at(job, where, anywhere=True, whole=False), periods_s=periods_s)
    earthquakes = _earthquakes(loaded, source, magnitude, rupture, max_distance_km)
    chosen = source is not None or rupture is not None
    if where.get("sites") is None and not has_box and (chosen or loaded.sites.grid is None):
        if spacing_deg is not None:
            checked_numbers("spacing", spacing_deg, (1e-4, 5), "degrees")
        grid = validate(SiteGrid, datasets.grid_about(earthquakes, spacing_deg), "spacing")
        loaded = replace(loaded, sites=grid.sites())
    elif spacing_deg is not None:
        raise InputError("spacing: is for a map about a source or rupture, not for a given grid")
    elif loaded.sites.grid is None:
        raise InputError("sites: a map needs a grid (TOML), and this is a list of sites")
    _check_size(loaded, 1)

    files = {}
    if path and pictures:
        files = picture_files(path, ("median", "p84"), loaded.settings.periods_s)
    result, outside = datasets.map_dataset(loaded, earthquakes, threads)
    if (result["controlling"] < 0).all():
        raise InputError("no node of the grid is within reach of the earthquake")
    _warn_of_ranges(outside)
    with writing_together():
        if path is not None:
            write_dataset(result, path)
        if files:
            _draw_maps(loaded, result, earthquakes if chosen else [], files)
    return as_result(result)


def _draw_maps(
    job: Job, result: xr.Dataset, marked: Sequence[Earthquake], files: Mapping[Path, MapChoice]
) -> None:
    """Draw the maps, with the `marked` earthquakes outlined: none, on a map of all the job's."""
    from psha.plotting.base_map import Overlay
    from psha.plotting.map_pictures import draw_result_maps

    what = "Controlling faults and megathrusts"
    if marked:
        what = f"{marked[0].name}, M{marked[0].magnitude:g}"
    if len(marked) > 1:
        what += f", and {len(marked) - 1} more"
    draw_result_maps(
        result,
        files,
        subtitle=f"{what}. {job.title}",
        overlay=Overlay.of_job(job),
        outlines=[np.column_stack(edge) for each in marked for edge in datasets.outlines(each)],
        outline_label="Rupture",
    )


def _earthquakes(
    job: Job,
    source: str | Sequence[str] | None,
    magnitude: float | None,
    rupture: Mapping[str, Any] | None,
    max_distance_km: float | None,
) -> list[Earthquake]:
    if source is not None and rupture is not None:
        raise InputError("give either a source or a rupture, not both")
    if magnitude is not None:
        if source is None:
            raise InputError("magnitude: goes with a named source, or among a rupture's values")
        checked_numbers("magnitude", magnitude, MAGNITUDE_RANGE, "Mw")
    if rupture is not None:
        found = [validate(DescribedRupture, dict(rupture), "rupture").earthquake(job)]
    elif source is not None:
        names = [each.name for each in job.sources]
        wanted = [source] if isinstance(source, str) else source
        numbers = dict.fromkeys(find_name("source", name, names) for name in wanted)
        found = [_of_source(job, number, magnitude) for number in numbers]
    else:
        found = characteristic_earthquakes(job)
    if not found:
        raise InputError("there is no fault or megathrust to break; describe a rupture")
    used = {name for each in found for name in (each.name, each.source_class)}
    # A small earthquake on a chosen fault is a fair scenario; it is the rates that it distorts.
    harmless = [] if source is None else ["mmax_too_small", "counted_twice"]
    if magnitude is not None:
        harmless += ["mmax_too_large", "fills_long_fault"]
    warn_of(d for d in model_doubts(job) if d.name in used and d.kind not in harmless)
    if max_distance_km is None:
        return found
    checked_numbers("maximum distance", max_distance_km, (0.1, MAX_REACH_KM), "km")
    return [replace(earthquake, reach_km=float(max_distance_km)) for earthquake in found]


def _of_source(job: Job, number: int, magnitude: float | None) -> Earthquake:
    source = job.sources[number]
    if earthquake := characteristic_earthquake(job, source, magnitude):
        return earthquake
    raise InputError(
        f"source: '{source.name}' has no surface, or never breaks; describe a rupture instead"
    )


def _outside_ranges(spectra: xr.Dataset, is_chosen: bool) -> dict[str, str]:
    """Name each earthquake's GMPEs that are out of range where it was chosen or could govern."""
    p84_g = spectra["p84"].fillna(0)
    could_govern = (p84_g >= _NEARLY_HIGHEST * p84_g.max("scenario")).any("period")
    texts = spectra["outside_limits"].where(could_govern | is_chosen, "")
    return {
        name: "; ".join(dict.fromkeys(part for text in own if text for part in text.split("; ")))
        for name, own in zip(spectra["scenario"].values, texts.values, strict=True)
        if any(own)
    }


def _warn_of_ranges(causes_by_earthquake: Mapping[str, str]) -> None:
    if not causes_by_earthquake:
        return
    (first, causes), *others = causes_by_earthquake.items()
    message = f"'{first}' lies outside the range of {causes}, so its motion is extrapolated"
    if others:
        message += ". So is that of " + ", ".join(f"'{name}'" for name, _ in others[:_MOST_NAMED])
    if len(others) > _MOST_NAMED:
        message += f" and {len(others) - _MOST_NAMED:,} more"
    warnings.warn(message, HazardWarning, stacklevel=3)


def _check_size(job: Job, n_scenarios: int) -> None:
    n_sites, n_periods = len(job.sites), len(job.settings.periods_s)
    if n_scenarios * n_sites * n_periods > MAX_VALUES:
        raise InputError(
            f"{n_sites:,} sites x {n_periods} periods x {n_scenarios} earthquakes are over the "
            f"limit of {MAX_VALUES:,} values; use fewer of any"
        )


def _check_reach(earthquake: Earthquake, n_reached: int, n_sites: int) -> None:
    beyond = f"over {earthquake.reach_km:g} km from '{earthquake.name}'"
    advice = "a greater maximum distance would extrapolate its GMPEs"
    if n_reached == 0:
        raise InputError(f"{'every' if n_sites > 1 else 'the'} site is {beyond}; {advice}")
    if n_reached < n_sites:
        message = (
            f"{n_sites - n_reached:,} of {n_sites:,} sites are {beyond}, and are NaN; {advice}"
        )
        warnings.warn(message, HazardWarning, stacklevel=3)
