"""The keywords with which a call chooses sites, of a job or of a stored result."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict

import numpy as np

from psha.arrays import Bools, Floats
from psha.errors import InputError
from psha.hazard.spectrum_settings import checked_numbers
from psha.io.documents import validate
from psha.io.sites.site_table import SiteTable
from psha.model.fields import Latitude, Longitude, Record
from psha.model.sites import SiteGrid

if TYPE_CHECKING:
    import pandas as pd

# A node that rounding has put this far outside a box is on its edge.
_ON_EDGE_DEG = 1e-9


class WhichSites(TypedDict, total=False):
    """The keywords that choose sites: `lon` and `lat`, `place`, `sites` or `box_deg`."""

    lon: float | Sequence[float] | None
    lat: float | Sequence[float] | None
    place: str | Sequence[str] | None
    box_deg: Sequence[float] | None
    spacing_deg: float | None
    sites: "str | Path | SiteTable | Mapping[str, Any] | pd.DataFrame | None"


class Coordinate(Record):
    lon: Longitude
    lat: Latitude


def chosen_way(where: Mapping[str, Any]) -> str | None:
    """Return which of "lon", "place", "sites" and "box_deg" a call gives, if any."""
    given = {key for key, value in where.items() if value is not None}
    ways = [way for way in ("lon", "place", "sites", "box_deg") if way in given]
    if ("lon" in given) != ("lat" in given):
        raise InputError("give both lon and lat")
    if len(ways) > 1:
        raise InputError("give only one of a coordinate, a place and a table of sites, or a box")
    if "spacing_deg" in given and ways != ["box_deg"]:
        raise InputError("spacing_deg: goes with box_deg")
    return ways[0] if ways else None


def within_box(box_deg: Sequence[float], lon: Floats, lat: Floats) -> tuple[Bools, Bools]:
    """Tell which longitudes lie within a box, and which latitudes. Its edges count."""
    west, east, south, north = _checked_box(box_deg)
    return (
        (lon - west + _ON_EDGE_DEG) % 360 <= east - west + 2 * _ON_EDGE_DEG,
        (south - _ON_EDGE_DEG <= lat) & (lat <= north + _ON_EDGE_DEG),
    )


def box_nodes(
    box_deg: Sequence[float], lon: Floats, lat: Floats, owner: str
) -> tuple[slice, slice]:
    """Return the columns and the rows of a grid that lie within a box."""
    columns, rows = map(np.flatnonzero, within_box(box_deg, lon, lat))
    if not (len(columns) and len(rows)):
        raise InputError(f"box_deg: holds no node of {owner}: {extent(lon, lat)}")
    if (np.diff(columns) > 1).any():
        raise InputError(f"box_deg: holds both ends of {owner}: {extent(lon, lat)}")
    return slice(columns[0], columns[-1] + 1), slice(rows[0], rows[-1] + 1)


def box_grid(
    box_deg: Sequence[float], spacing_deg: float | None, own: SiteGrid | None
) -> dict[str, float]:
    """Return the nodes of the job's own grid in a box, or a new grid from its south-west corner."""
    west, east, south, north = _checked_box(box_deg)
    if spacing_deg is not None:
        step = float(checked_numbers("spacing_deg", spacing_deg, (1e-5, 90), "degrees")[0])
        east = round(west + step * math.floor((east - west) / step + 1e-3), 10)
        north = round(south + step * math.floor((north - south) / step + 1e-3), 10)
    elif own is None:
        raise InputError("box_deg: the job has no grid to crop; give spacing_deg too")
    else:
        columns, rows = box_nodes(box_deg, own.lon, own.lat, "the job's grid")
        lons, lats = own.lon[columns].tolist(), own.lat[rows].tolist()
        west, east, south, north, step = lons[0], lons[-1], lats[0], lats[-1], own.spacing_deg
    return {"west": west, "east": east, "south": south, "north": north, "spacing_deg": step}


def extent(lon: Floats, lat: Floats) -> str:
    return f"it covers lon {lon.min():g} to {lon.max():g}, lat {lat.min():g} to {lat.max():g}"


def _checked_box(box_deg: Sequence[float]) -> list[float]:
    if np.shape(box_deg) != (4,):
        raise InputError("box_deg: should be four numbers: west, east, south, north")
    west, east, south, north = map(float, box_deg)
    for lon, lat in ((west, south), (east, north)):
        validate(Coordinate, {"lon": lon, "lat": lat}, "box_deg (west, east, south, north)")
    if east < west or north < south:
        raise InputError(
            "box_deg: should be west, east, south, north; to cross 180 degrees, write 170 to 190"
        )
    return [west, east, south, north]
