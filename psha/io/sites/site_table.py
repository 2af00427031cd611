"""Tables of sites in another coordinate system, or with the user's own headings."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from psha.arrays import Floats
from psha.errors import InputError
from psha.io.table import COORDINATES, Table, read_content, read_table
from psha.io.table.numbers import tidy
from psha.io.table.reader import NoHeaderError
from psha.model.sites import MAX_SITES

_GIVE_CRS = "give it with --crs, or as `crs` in a job's table `sites`"
_PROJECTED = {"lon": "easting_m", "lat": "northing_m"}
_XY = {
    "lon": ("x", "easting", "east", "utm x", "x utm", "koordinat x", "easting x", "x easting"),
    "lat": ("y", "northing", "north", "utm y", "y utm", "koordinat y", "northing y", "y northing"),
}
_ZONE = {"utm_zone": ("zone", "zona", "zona utm")}
_ZONE_IN_A_TITLE = re.compile(r"\b(?:utm|zon[ae])\W+(\d\d? ?(?:[c-x]|[a-z]{2,7})?)\b")
# Outside a title, a bare `zona 3` is as often a zone of the project as one of UTM.
_NAMED_AS_UTM = re.compile(
    r"\butm\W*(?:zon[ae]\W*)?(\d\d? ?(?:[c-x]|l[su]|south|north|selatan|utara))\b"
)
_EPSG = re.compile(r"\b(?:epsg|srid|crs)\D{0,8}32([67])(\d\d)\b")
_METRES = (-1e8, 1e8)
# A survey may extend beyond the edge of its UTM zone.
_BEYOND_A_ZONE_DEG = 4.0
_POLAR_DEG = 75.0
# A zone's eastings start at 166 km, so a smaller one is in km, or has lost its thousands.
_LEAST_EASTING_M = 1000.0


@dataclass(frozen=True)
class SiteTable:
    """A file of sites and how to read it, for any function that takes `sites`.

    A table with the columns `lon` and `lat` in degrees needs only its path. Use this class for
    one that has another coordinate system, other headings or several sheets.

    Parameters
    ----------
    file : str or pathlib.Path
        A CSV or xlsx file.
    crs : str or int, optional
        Its coordinate system, such as "EPSG:32748" for UTM zone 48 south. The coordinates may
        then be headed `x` and `y`, or `easting` and `northing`. By default they are degrees of
        WGS84.
    columns : mapping of str to str, optional
        Your heading for a column, as in `{"lon": "BT titik", "vs30": "Vs rata-rata"}`.
    sheet : str, optional
        The name of the workbook's sheet that holds the sites.

    Examples
    --------
    >>> from pathlib import Path
    >>> import psha
    >>> _ = Path("boreholes.csv").write_text("x,y,Vs rata-rata\\n700000,9315000,250\\n")
    >>> table = psha.SiteTable("boreholes.csv", crs="EPSG:32748", columns={"vs30": "Vs rata-rata"})
    >>> sites = psha.load_job("indonesia", sites=table).sites
    >>> print(f"{sites.lon[0]:.2f}, {sites.lat[0]:.2f}")
    106.81, -6.19
    """

    file: str | Path
    _: KW_ONLY
    crs: str | int | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None

    def __fspath__(self) -> str:
        return os.fspath(self.file)


def read_site_table(given: SiteTable, others: Mapping[str, Sequence[str]]) -> Table:
    """Read a table, with `lon` and `lat` in degrees of WGS84 and the known columns `others`."""
    path, content = Path(given), read_content(Path(given))
    axes = {name: axis for axis in _XY for name in (*_XY[axis][:2], _PROJECTED[axis])}
    chosen = {axes.get(name.lower(), name.lower()): text for name, text in given.columns.items()}

    def read(places: Mapping[str, Sequence[str]], names: Mapping[str, str], **more: Any) -> Table:
        return read_table(
            path,
            {names.get(name, name): spelt for name, spelt in {**places, **others}.items()},
            [names.get(axis, axis) for axis in _XY],
            allow_other_columns=True,
            max_rows=MAX_SITES,
            chosen={names.get(name, name): heading for name, heading in chosen.items()},
            sheet=given.sheet,
            has_crs=given.crs is not None,
            content=content,
            **more,
        )

    if given.crs is None:
        try:
            return read(COORDINATES, {})
        except NoHeaderError as error:
            if not content.strip():
                raise
            try:
                table = read(_XY | _ZONE, _PROJECTED, ignore_other_columns=True)
            except InputError:
                cure = "Say which is which with --column lon=HEADING --column lat=HEADING"
                raise InputError(f"{error}. {cure}") from None
            raise InputError(f"{error}. {_ask_for_crs(table)}") from None

    from psha.io.crs import chosen_crs  # Other tables need not wait for PROJ.

    crs = chosen_crs(path, None, given.crs, _GIVE_CRS)
    names, zone = (_PROJECTED, _ZONE) if crs.is_projected else ({}, {})
    degrees = {axis: (axis, *spellings) for axis, spellings in COORDINATES.items()}
    first, second = (_XY, degrees) if crs.is_projected else (degrees, _XY)
    try:
        table = read(first | zone, names)
    except NoHeaderError as error:
        try:
            table = read(second | zone, names)
        except NoHeaderError:
            raise error from None
    lon, lat = _in_wgs84(table, crs)
    cells = {"lon": list(map(repr, lon.tolist())), "lat": list(map(repr, lat.tolist()))}
    headings = {name: text for name, text in table.headings.items() if name not in cells}
    return replace(table, columns={**table.columns, **cells}, headings=headings)


def _ask_for_crs(table: Table) -> str:
    zone = next(iter(_zones(table)), "48S")
    code = 32000 + (600 if zone.endswith("N") else 700) + int(zone.rstrip("NS"))
    return (
        f"Which coordinate system are they in? Give --crs EPSG:{code} for UTM zone "
        f"{zone.rstrip('NS')}{'N' if zone.endswith('N') else 'S'}, or EPSG:4326 for degrees"
    )


def _zones(table: Table) -> list[str]:
    """List the UTM zones that a table states, as 48S, 47N or 48. S is south, not the band S."""
    stated = [*map(tidy, dict.fromkeys(table.columns.get("utm_zone", ())))]
    stated += _ZONE_IN_A_TITLE.findall(tidy(" ".join(table.title)))
    others = [f"{heading} {cell}" for heading, cells in table.unused.items() for cell in cells]
    for text in map(tidy, dict.fromkeys([*table.remarks, *others])):
        stated += _NAMED_AS_UTM.findall(text)
        stated += [
            f"{int(zone)}{'n' if half == '6' else 's'}" for half, zone in _EPSG.findall(text)
        ]
    zones = []
    for text in stated:
        if match := re.fullmatch(r"([1-5]?\d|60) ?([a-z]*)", text):
            is_south = re.fullmatch(r"[c-m]|s|ls|south|selatan", match[2])
            is_north = re.fullmatch(r"[n-x]|lu|north|utara", match[2])
            zones.append(match[1] + ("S" if is_south else "N" if is_north else ""))
    return zones


def _in_wgs84(table: Table, crs: Any) -> tuple[Floats, Floats]:
    from pyproj import Transformer

    if crs.is_projected:
        x, y = (table.numbers(name, _METRES, required=True) for name in _PROJECTED.values())
        _check_projected(table, crs, x, y)
    else:
        x, y = table.coordinates()
    lon, lat = Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)
    is_inside = np.isfinite(lon) & np.isfinite(lat)
    if crs.is_projected and (area := crs.area_of_use):
        east_of_edge = (np.where(is_inside, lon, 0) - area.west + _BEYOND_A_ZONE_DEG) % 360
        width = (area.east - area.west) % 360 or 360
        is_inside &= east_of_edge <= width + 2 * _BEYOND_A_ZONE_DEG
        is_inside &= (lat >= area.south - _BEYOND_A_ZONE_DEG) & (
            lat <= area.north + _BEYOND_A_ZONE_DEG
        )
        # A northing of the other hemisphere lands near a pole.
        is_inside &= (np.abs(lat) < _POLAR_DEG) | (crs.utm_zone is None)
    if not is_inside.all():
        row = int(np.argmin(is_inside))
        raise InputError(
            f"{table.path}: line {table.lines[row]}: {x[row]:.10g}, {y[row]:.10g} is outside the "
            f"area of {crs.name}; are the two swapped, or is the zone or its hemisphere another?"
        )
    return lon, lat


def _check_projected(table: Table, crs: Any, x: Floats, y: Floats) -> None:
    if (np.abs(x) <= 360).all() and (np.abs(y) <= 90).all():
        raise InputError(f"{table.path}: its coordinates look like degrees; leave out --crs")
    if crs.utm_zone and (is_small := np.abs(x) < _LEAST_EASTING_M).any():
        row = int(np.argmax(is_small))
        raise InputError(
            f"{table.path}: line {table.lines[row]}: the easting {x[row]:g} m is far outside its "
            "zone; write it in metres, with no mark between thousands"
        )
    for zone in _zones(table) if crs.utm_zone else ():
        if zone not in (crs.utm_zone, crs.utm_zone[:-1]):
            raise InputError(
                f"{table.path}: states UTM zone {zone}, and its crs is zone {crs.utm_zone}; "
                "correct one, or give each zone's sites a file of their own"
            )
