"""A user's official values: a table of sites, a NetCDF grid, or hazard curves."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from psha.arrays import Floats
from psha.errors import InputError
from psha.io.netcdf.paths import open_dataset
from psha.io.netcdf.writing import starts_as_netcdf
from psha.io.table import COORDINATES, Table, read_columns, read_header, read_table
from psha.io.table.accounting import note_unused
from psha.io.table.headings import PAIR, PAIR_SPELLINGS, Names
from psha.io.table.numbers import tidy
from psha.io.table.repeats import refuse_contradictions
from psha.io.table.sheets import Header
from psha.io.table.units import split_unit

_MOST_ROWS = 5_000_000
_MOTION_G = (0.0, 10.0)
_VALUES = {
    "pga": ("pga_g", "mceg"),
    "ss": ("ss_g",),
    "s1": ("s1_g",),
    "crs": (),
    "cr1": (),
    "zone": ("zona", "wilayah", "wilayah gempa", "zone_2002"),
    "sa0.2": tuple(f"sa0.2{end}" for end in ("s", "sec", "g", "s g")),
    "sa1.0": tuple(f"sa{t}{end}" for t in ("1", "1.0") for end in ("", "s", "sec", "g", "s g")),
}
_PLACE = {**COORDINATES, "name": ("nama", "site_name", "city", "kota")}
_CURVE: dict[str, tuple[str, ...]] = {
    "period_s": ("period",),
    "level_g": ("level",),
    "annual_rate": ("rate",),
}
_AXES = {"lon": ("x", *COORDINATES["lon"]), "lat": ("y", *COORDINATES["lat"])}
# A heading's period must match a whole number, not part of one. SA02, SA_0_2 and SA(5 Hz) state no
# sure period.
_PERIOD = re.compile(
    r"(pga)\b.*|sa[\s_(]*(?!0\d)(?>(\d+(?:[.,]\d+)?))(?![\s_(-]*hz|[_-]\d)"
    r"[\s_-]*(?:s|sec)?(?![^\W_]).*",
    re.IGNORECASE,
)


class Curve(NamedTuple):
    site: int
    period_s: float
    levels_g: Floats
    annual_rate: Floats


@dataclass(frozen=True)
class Reference:
    """Values by column at each site, or else curves. Sites known only by name have NaN for a place.

    Attributes:
        grid: The values again on `lat` and `lon`, if they came as a grid.
        kinds: What the file itself says a column holds.
    """

    lon: Floats
    lat: Floats
    names: list[str]
    values: dict[str, Floats] = field(default_factory=dict)
    curves: list[Curve] = field(default_factory=list)
    grid: xr.Dataset | None = None
    kinds: dict[str, str] = field(default_factory=dict)
    edition: int | None = None


def read_reference(path: Path, period_s: float | None = None) -> Reference:
    """Read a file of reference values. `period_s` is for curves that do not state their period."""
    if _is_netcdf(path):
        reference = _read_netcdf(path)
    else:
        names = Names(_PLACE | _VALUES | _CURVE | {PAIR: PAIR_SPELLINGS}, {})
        header = read_header(path, names.of)
        named = set(map(names.of, header.headings))
        place = ("lon", "lat") if named & {"lon", "lat", PAIR} or "name" not in named else ("name",)
        if "annual_rate" in named:
            reference = _read_long_curves(path, place, period_s)
        elif named & {*_PLACE, PAIR}:
            reference = _read_sites(path, place)
        else:
            reference = _read_wide_curves(path, header, period_s)
    if period_s is not None and {curve.period_s for curve in reference.curves} != {period_s}:
        raise InputError(f"period: {path} does not hold curves at {period_s:g} s alone")
    return reference


def _is_netcdf(path: Path) -> bool:
    try:
        return starts_as_netcdf(path)
    except OSError:
        return False  # The reader of tables says why.


def _places(table: Table) -> tuple[Floats, Floats, list[str]]:
    count = len(table.lines)
    lon, lat = table.coordinates() if "lon" in table.columns else np.full((2, count), np.nan)
    return lon, lat, list(table.columns.get("name", [""] * count))


def _read_sites(path: Path, place: tuple[str, ...]) -> Reference:
    table = read_table(path, _PLACE | _VALUES, place, allow_other_columns=True, max_rows=_MOST_ROWS)
    values = {
        name: table.numbers(name, (1, 6) if name == "zone" else _MOTION_G, units=("g",))
        for name in _VALUES
        if name in table.columns
    }
    lon, lat, names = _places(table)
    if "lon" in table.columns:
        refuse_contradictions(table, (lon, lat), values)
    else:
        numbered = np.unique(list(map(tidy, names)), return_inverse=True)[1]
        refuse_contradictions(table, (numbered.astype(float),), values)
    return Reference(lon, lat, names, _checked(path, values))


def _checked(path: Path, values: dict[str, Floats]) -> dict[str, Floats]:
    if not values:
        raise InputError(f"{path}: has none of {', '.join(_VALUES)}")
    for name, column in values.items():
        known = column[~np.isnan(column)]
        if name == "zone" and not np.isin(known, range(1, 7)).all():
            raise InputError(f"{path}: zone: the zones of 2002 are the whole numbers 1 to 6")
        if (known > _MOTION_G[1]).any():
            raise InputError(f"{path}: {name} reaches {known.max():g}; motions must be in g")
    return values


def _read_long_curves(path: Path, place: tuple[str, ...], period_s: float | None) -> Reference:
    """Read curves from a table that has a row for each site, period and level."""
    required = (*place, "level_g", "annual_rate")
    table = read_table(
        path, _PLACE | _CURVE, required, allow_other_columns=True, max_rows=_MOST_ROWS
    )
    if "period_s" in table.columns:
        periods_s = table.numbers("period_s", (0, 100), required=True)
    elif period_s is None:
        raise InputError(f"{path}: has no column period_s; give the period (0 is PGA)")
    else:
        periods_s = np.full(len(table.lines), period_s)
    levels_g, rates = _levels_g(table), table.numbers("annual_rate", (0, 1e4), required=True)
    lon, lat, names = _places(table)
    firsts: dict[tuple[str, str], int] = {}
    rows: dict[tuple[int, float], list[int]] = {}
    for row, name in enumerate(names):
        first = firsts.setdefault((name, f"{lon[row]} {lat[row]}"), row)
        rows.setdefault((first, float(periods_s[row])), []).append(row)
    sites = {first: site for site, first in enumerate(firsts.values())}
    curves = [
        _curve(f"{path}: from line {table.lines[at[0]]}", sites[first], t, levels_g[at], rates[at])
        for (first, t), at in rows.items()
    ]
    kept = list(sites)
    return Reference(lon[kept], lat[kept], [names[row] for row in kept], curves=curves)


def _read_wide_curves(path: Path, header: Header, period_s: float | None) -> Reference:
    """Read curves in a column for each place, with levels under a heading such as PGA, or first."""
    headings = [heading for heading in header.headings if heading]
    first, *names = sorted(headings, key=lambda heading: not _PERIOD.fullmatch(heading.strip()))
    if stated := _PERIOD.fullmatch(first.strip()):
        period_s = 0.0 if stated[1] else float(stated[2].replace(",", "."))
    if period_s is None or not names or any(map(Names(_VALUES, {}).of, names)):
        raise InputError(
            f"{path}: needs the columns lon and lat, or name. If it holds hazard curves, head "
            f"their levels PGA or SA(1.0) in place of '{first}', or give the period"
        )
    chosen = {"level_g": first} | {f"place {number}": name for number, name in enumerate(names)}
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{path}: has two columns for '{repeated[0]}'; keep one")
    positions = {name: header.headings.index(heading) for name, heading in chosen.items()}
    table = read_columns(path, header, positions, 10_000)
    note_unused(path, list(table.unused))
    levels_g, curves = _levels_g(table), []
    for site, name in enumerate(names):
        column = Table(path, {**table.columns, name: table.columns[f"place {site}"]}, table.lines)
        rates = column.numbers(name, (0, 1e4))
        given = ~np.isnan(rates)
        curves.append(_curve(f"{path}: {name}", site, period_s, levels_g[given], rates[given]))
    nowhere = np.full(len(names), np.nan)
    return Reference(nowhere, nowhere, names, curves=curves)


def _levels_g(table: Table) -> Floats:
    return table.numbers("level_g", (1e-9, 50), required=True)


def _curve(label: str, site: int, period_s: float, levels_g: Floats, rates: Floats) -> Curve:
    order = np.argsort(levels_g)
    levels_g, rates = levels_g[order], rates[order]
    if len(rates) < 2 or (np.diff(levels_g) == 0).any() or (rates[1:] > 1.001 * rates[:-1]).any():
        raise InputError(
            f"{label}: is no hazard curve, which has two or more levels, each once, and annual "
            "rates that fall as the level rises"
        )
    if 0.99 < rates[1] <= rates[0] <= 1:
        raise InputError(
            f"{label}: levels off at 1, as probabilities do; give annual rates, -ln(1 - p) / years"
        )
    return Curve(site, period_s, levels_g, rates)


def _read_netcdf(path: Path) -> Reference:
    try:
        with open_dataset(path, decode_times=False, decode_timedelta=False) as stored:
            return _of_dataset(path, stored)
    except InputError:
        raise
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"{path}: cannot be read as a grid of numbers: {error}") from error


def _of_dataset(path: Path, stored: xr.Dataset) -> Reference:
    spelt = [str(name) for name in stored.variables]
    found = {
        name: stored[spelt[at]].reset_coords(drop=True)
        for name, at in Names(_AXES | _VALUES, {}).positions(path, spelt).items()
    }
    if not found.keys() & _VALUES.keys() and "hazard_map" in stored:
        raise InputError(f"{path}: is a result of `psha run`; compare two runs with `psha diff`")
    lon, lat = (found.pop(axis, None) for axis in _AXES)
    if lon is None or lat is None or lon.ndim != 1 or lat.ndim != 1:
        raise InputError(f"{path}: needs the coordinates lon and lat, each along one dimension")
    if not ((np.abs(lat.values) <= 90).all() and (np.abs(lon.values) <= 360).all()):
        raise InputError(f"{path}: its coordinates are not degrees; are lon and lat swapped?")
    if lon.size * (lat.size if lat.dims != lon.dims else 1) > _MOST_ROWS:
        raise InputError(f"{path}: has more sites than the limit of {_MOST_ROWS:,}")

    dims, fields = tuple(dict.fromkeys((*lat.dims, *lon.dims))), {}
    for name, array in found.items():
        array = array.squeeze([d for d in array.dims if d not in dims and array.sizes[d] == 1])
        if set(array.dims) != set(dims):
            raise InputError(f"{path}: {name} should have one value at each lon and lat")
        units = str(array.attrs.get("units", split_unit(str(array.name))[1])).strip()
        if name != "zone" and units.lower() not in ("", "g", "1", "-", "none", "dimensionless"):
            raise InputError(f"{path}: {name} is in '{units}'; motions must be in g")
        values = array.transpose(*dims).to_numpy().astype(float)
        # Grids mark the sea with 0 or -9999 as often as with a fill value.
        fields[name] = np.where(values > 0, values, np.nan)
    columns = _checked(path, {name: values.ravel() for name, values in fields.items()})
    kinds = {name: str(a.attrs["quantity"]) for name, a in found.items() if "quantity" in a.attrs}
    edition = int(stored.attrs["sni_edition"]) if "sni_edition" in stored.attrs else None

    # Single precision puts 106.8 at 106.80000305, which is off our node.
    east, north = (a.values.astype(str).astype(float) for a in (lon, lat))
    grid = None
    if len(dims) == 2:
        variables = {name: (("lat", "lon"), values) for name, values in fields.items()}
        grid = xr.Dataset(variables, {"lat": north, "lon": east})
        east, north = (axis.ravel() for axis in np.meshgrid(east, north))
    return Reference(east, north, [""] * len(east), columns, [], grid, kinds, edition)
