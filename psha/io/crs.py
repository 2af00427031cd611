"""Coordinate systems: a file's own, or the one that the user gives for it. None is guessed."""

from pathlib import Path
from typing import Any

from pyproj import CRS
from pyproj.exceptions import CRSError

from psha.errors import InputError

WGS84 = CRS.from_epsg(4326)


def chosen_crs(path: Path, stated: Any, given: str | int | None, how_to_give: str) -> CRS:
    """The coordinate system. The user's choice comes first, since a file may state a wrong one."""
    if given is None and not stated:
        raise InputError(
            f"{path}: does not say which coordinate system it is in; {how_to_give} "
            "(EPSG:4326 is longitude and latitude; EPSG:32748 is UTM zone 48 south)"
        )
    try:
        crs = CRS.from_user_input(stated if given is None else given)
    except CRSError:
        what = "its coordinate system" if given is None else f"the coordinate system '{given}'"
        raise InputError(f"{path}: {what} is not one that PROJ knows; {how_to_give}") from None
    # GeoPackage has a placeholder CRS that means no coordinate system at all.
    if not (crs.is_geographic or crs.is_projected) or crs.name.lower().startswith("undefined"):
        raise InputError(f"{path}: '{crs.name}' does not place it on the Earth; {how_to_give}")
    return crs
