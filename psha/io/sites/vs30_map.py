"""Vs30 for a job's sites, from a raster or from a table of points."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from psha.arrays import Bools, Floats
from psha.errors import HazardWarning, InputError
from psha.geo import sphere
from psha.io.sites.site_files import read_vs30_points
from psha.model.fields import Name, Number, Record
from psha.model.sites import Sites
from psha.site_fields import VS30

_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".gz")


class Vs30Map(Record):
    """A site takes the raster's cell that it lies in, or the table's nearest point.

    Attributes:
        variable, band: Which of a NetCDF file's variables, or of another raster's bands.
        crs: The coordinate system of a raster that does not state its own.
        max_distance_km: How far a table's point may be from a site.
        clip: Bring values that are out of range into it, where they would be refused.
    """

    file: Name
    variable: Name | None = None
    band: Annotated[int, Field(strict=True, ge=1)] | None = None
    crs: Name | Annotated[int, Field(strict=True)] | None = None
    max_distance_km: Annotated[Number, Field(gt=0, le=1000)] = 5.0
    clip: Annotated[bool, Field(strict=True)] = False


def with_vs30(sites: Sites, given: Vs30Map, path: Path, usual_m_s: float) -> Sites:
    """The sites, with the map's Vs30 where they have none of their own."""
    vs30_m_s = np.array(sites.conditions.get("vs30_m_s", np.full(len(sites), np.nan)))
    wanting = np.flatnonzero(np.isnan(vs30_m_s))
    if len(wanting) == 0:
        return sites
    lon, lat = sites.lon[wanting], sites.lat[wanting]
    found_m_s, covered, beyond = _look_up(given, path, lon, lat)
    if not covered.any():
        which = f"the site at {lon[0]:g}, {lat[0]:g} is" if len(lon) == 1 else "every site is"
        raise InputError(
            f"{path}: {which} {beyond}; check its coordinates, or give the sites their Vs30"
        )
    # Rasters often mark the sea with 0 or -9999 and do not say so.
    found_m_s[~(found_m_s > 0)] = np.nan
    vs30_m_s[wanting] = _in_range(found_m_s, given.clip, path, lon, lat)
    if n_missing := int(np.isnan(found_m_s).sum()):
        n_beyond = int((~covered).sum())
        causes = [(n_beyond, beyond), (n_missing - n_beyond, "on cells with no data")]
        warnings.warn(
            f"{path}: has no Vs30 for {n_missing:,} of {len(sites):,} sites "
            f"({', '.join(f'{count:,} {cause}' for count, cause in causes if count)}); "
            f"they take the job's {usual_m_s:g} m/s",
            HazardWarning,
            stacklevel=2,
        )
    return replace(sites, conditions={**sites.conditions, "vs30_m_s": vs30_m_s})


def _look_up(given: Vs30Map, path: Path, lon: Floats, lat: Floats) -> tuple[Floats, Bools, str]:
    """The values, which sites the map covers, and what to say of the others."""
    if path.suffix.lower() in _TABLES:
        _refuse_keys(given, path, "a table of lon and lat", "variable", "band", "crs")
        found = _nearest(read_vs30_points(path), lon, lat, given.max_distance_km)
        return found, ~np.isnan(found), f"over {given.max_distance_km:g} km from its points"
    from psha.io import raster

    _refuse_keys(given, path, "a raster", "max_distance_km")
    opened: Any
    if raster.is_netcdf(path):
        _refuse_keys(given, path, "NetCDF", "band")
        opened = raster.open_netcdf(path, given.variable, given.crs)
    else:
        _refuse_keys(given, path, "a raster with bands", "variable")
        opened = raster.open_with_gdal(path, given.band, given.crs)
    with opened as grid:
        return *raster.cell_values(grid, lon, lat), "outside it"


def _refuse_keys(given: Vs30Map, path: Path, what: str, *keys: str) -> None:
    if unused := given.model_fields_set.intersection(keys):
        raise InputError(f"{path}: is {what}, so vs30_map cannot have `{min(unused)}`")


def _nearest(points: Sites, lon: Floats, lat: Floats, within_km: float) -> Floats:
    from scipy.spatial import KDTree

    tree = KDTree(sphere.to_xyz(points.lon, points.lat), balanced_tree=False)
    km, nearest = tree.query(sphere.to_xyz(lon, lat), k=4, distance_upper_bound=within_km)
    vs30_m_s = np.append(points.conditions["vs30_m_s"], np.nan)[nearest]
    # Midway between points, rounding would choose among them; the softest is taken.
    return np.asarray(np.fmin.reduce(np.where(km <= km[:, :1] + sphere.ON_KM, vs30_m_s, np.nan), 1))


def _in_range(vs30_m_s: Floats, clip: bool, path: Path, lon: Floats, lat: Floats) -> Floats:
    low, high = VS30.bounds
    wrong = np.flatnonzero((vs30_m_s < low) | (vs30_m_s > high))
    if len(wrong) == 0:
        return vs30_m_s
    first = wrong[0]
    text = (
        f"{path}: Vs30 is outside {low:g} to {high:g} m/s at {len(wrong):,} of the sites, such as "
        f"{vs30_m_s[first]:g} at {lon[first]:g}, {lat[first]:g}"
    )
    if not clip:
        raise InputError(f"{text}; if it is Vs30 in m/s, `clip = true` takes the nearer limit")
    warnings.warn(f"{text}; they take the nearer limit", HazardWarning, stacklevel=3)
    return vs30_m_s.clip(low, high)
