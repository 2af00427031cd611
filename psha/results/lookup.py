"""Values and curves of a stored result at sites."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Unpack

import numpy as np
import xarray as xr

from psha.arrays import Floats
from psha.errors import HazardWarning, InputError
from psha.io.csv_out import write_csv
from psha.io.job.at_sites import place_columns
from psha.io.netcdf import layers, sampling
from psha.io.netcdf.derived import chosen_part, warn_of_limits, with_own_coarse_count
from psha.io.netcdf.opening import (
    GivenResult,
    check_output,
    open_checked,
    result_label,
)
from psha.io.netcdf.stored_model import places_as_sites, stored_places
from psha.io.sites.choosing import WhichSites, box_grid, chosen_way
from psha.io.sites.hemispheres import warn_of_mirrored_sites
from psha.io.sites.places import town_fields
from psha.io.sites.site_files import given_sites, read_sites, sites_label
from psha.model.sites import Sites
from psha.site_fields import SITE_FIELDS

# The values that a query holds in memory: 1.6 GB.
_MOST_QUERIED = 200_000_000


def query(
    result: GivenResult,
    *,
    periods_s: Sequence[float] | None = None,
    return_periods_years: Sequence[float] | None = None,
    poes: Sequence[float] | None = None,
    curves: bool | None = None,
    output: str | Path | None = None,
    **where: Unpack[WhichSites],
) -> xr.Dataset:
    """Read a result at some sites.

    On a grid, map values and rates are each bilinear in the four nodes around a point. Near a
    fault that can be far from a run at the point itself. A list of sites is not interpolated:
    each point must be within 100 m of one of them.

    Parameters
    ----------
    $result
    $stored_part
    curves : bool, optional
        True insists on curves, and writes them to `output`. False leaves them out.
    output : str or Path, optional
        A CSV file for the map values.
    $stored_sites

    Returns
    -------
    xarray.Dataset
        The result's variables in their own units, along `site`.

    Raises
    ------
    InputError
        The result does not cover a point.

    Examples
    --------
    >>> import psha
    >>> grid = psha.run("indonesia", box_deg=(109.3, 109.4, -0.1, 0.0), periods_s=0)
    >>> psha.query(grid, lon=109.35, lat=-0.05, poes=0.02)["hazard_map"].shape
    (1, 1, 1)
    """
    label, path = result_label(result), None if output is None else Path(output)
    if path is not None:
        check_output(path, (".csv",), result, where.get("sites"))
    with open_checked(result, needs=()) as opened:
        wanted, box_deg = wanted_sites(opened, where), where.get("box_deg")
        # Points at a spacing of their own may need the nodes just outside the box.
        crop = box_deg if wanted is None else None
        keep = curves or None
        part = chosen_part(opened, label, periods_s, return_periods_years, poes, keep, crop)
        if crop is not None and sampling.is_grid(part):
            nodes = np.meshgrid(part["lon"].values, part["lat"].values)
            found = at_sites(part, label, Sites(nodes[0].ravel(), nodes[1].ravel()))
            del found.attrs["interpolation"]
        else:
            found = at_sites(part, label, wanted)
        found = with_own_coarse_count(found, opened, label)
    if curves is False:
        found = found.drop_vars({layer.variable for layer in layers.curve_layers(found)})
    found = found.assign_attrs(town_fields(found["lon"], found["lat"]))
    warn_of_limits(found)
    if path is not None:
        write_csv(layers.curve_table(found) if curves else layers.map_table(found), path)
    return found


def wanted_sites(result: xr.Dataset, where: WhichSites) -> Sites | None:
    """Return the points that a call asks for. A box without a spacing asks for none of its own."""
    way, box_deg, spacing_deg = chosen_way(where), where.get("box_deg"), where.get("spacing_deg")
    if (place := where.get("place")) is not None:
        return _named_site(result, place)
    given = given_sites(where.get("sites"))
    if way == "lon":
        given = {"lon": where["lon"], "lat": where["lat"]}
    elif box_deg is not None and spacing_deg is not None:
        given = box_grid(box_deg, spacing_deg, None)
    if given is None:
        return None
    wanted = read_sites(given)
    warn_of_mirrored_sites(wanted, sites_label(given))
    return wanted


def _named_site(result: xr.Dataset, wanted: str | Sequence[str]) -> Sites:
    """Find sites by name. A result's listed site takes precedence over a place of the same name."""
    rows = [(place["name"], place["lon"], place["lat"]) for place in stored_places(result)]
    if "name" in result.variables and not sampling.is_grid(result):
        listed = zip(*(result[key].values.tolist() for key in ("name", "lon", "lat")), strict=True)
        taken = {str(each).casefold() for each in result["name"].values}
        rows = [*dict.fromkeys(listed), *(row for row in rows if row[0].casefold() not in taken)]
    names, lon, lat = zip(*rows, strict=True) if rows else ((), (), ())
    found = place_columns(wanted, Sites(np.array(lon), np.array(lat), names=names))
    return Sites(np.array(found["lon"]), np.array(found["lat"]), names=tuple(found["name"]))


def at_sites(result: xr.Dataset, label: str, wanted: Sites | None) -> xr.Dataset:
    """Return a result along `site`: at these points, or else at its own sites or places."""
    if wanted is None and not sampling.is_grid(result):
        return result.load()
    wanted = wanted or _places_inside(result, label)
    try:
        sampling.check_covered(result, wanted.lon, wanted.lat, wanted.names)
    except InputError as error:
        raise InputError(f"{label}: {error}") from None
    n_sites = np.prod([result.sizes[dim] for dim in layers.site_dims(result)])
    if sum(v.size for v in result.data_vars.values()) / n_sites * len(wanted) > _MOST_QUERIED:
        raise InputError(f"{label}: {len(wanted):,} sites are too many at once; ask for fewer")

    if sampling.is_grid(result):
        asked, found = np.arange(len(wanted)), sampling.sample(result, wanted.lon, wanted.lat)
        found = found.assign_attrs(interpolation="bilinear")
    else:
        asked, listed = sampling.matching_sites(result, wanted)
        found = result.isel(site=listed).load()
    if wanted.names is not None:
        names = np.array(wanted.names, object)[asked]
        found = found.assign_coords(name=("site", names, {"long_name": "site name"}))
    _warn_of_other_ground(found, {k: v[asked] for k, v in wanted.conditions.items()})
    return found


def _places_inside(grid: xr.Dataset, label: str) -> Sites:
    places = [p for p in stored_places(grid) if sampling.covers(grid, p["lon"], p["lat"]).all()]
    if not places:
        raise InputError(f"{label}: has no named places; give lon and lat, or sites")
    return places_as_sites(places)


def _warn_of_other_ground(found: xr.Dataset, conditions: dict[str, Floats]) -> None:
    differs = {name: ~np.isnan(values) for name, values in conditions.items()}
    if "vs30_m_s" in conditions and "vs30" in found:
        differs["vs30_m_s"] &= ~np.isclose(conditions["vs30_m_s"], found["vs30"].values, rtol=1e-3)
    if unused := [SITE_FIELDS[name].heading for name, where in differs.items() if where.any()]:
        message = (
            f"the sites' own {', '.join(unused)} cannot change a stored result: these values are "
            "for the ground that it was computed on. Use `psha run --sites` for theirs"
        )
        warnings.warn(message, HazardWarning, stacklevel=4)
