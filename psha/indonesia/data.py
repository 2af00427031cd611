"""Readers for the folder of public data. All of it is read before any work starts."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
import shapely

from psha.arrays import Floats
from psha.catalog.read_and_fetch import read_catalog
from psha.errors import InputError, suggestion
from psha.gis.fault_codes import parse_number
from psha.gis.vectors import read_layer
from psha.indonesia.slab import Slab
from psha.io.netcdf.paths import open_dataset
from psha.model.fields import MAGNITUDE_RANGE

_Result = TypeVar("_Result")
_FASTEST_MM_YR = 300.0
_MAY_BE_EMPTY = ["recurrence_yr"]
_UNREADABLE = (
    OSError,
    EOFError,
    ValueError,
    TypeError,
    AttributeError,
    zlib.error,
    shapely.errors.ShapelyError,
)


@dataclass(frozen=True)
class Table:
    """Published rows by name, and the file to blame when a name is not among them."""

    path: Path
    rows: dict[str, Any]

    def __getitem__(self, name: str) -> Any:
        if name not in self.rows:
            raise InputError(f"{self.path}: has no '{name}': {suggestion(name, self.rows)}")
        return self.rows[name]


@dataclass(frozen=True)
class MappedFault:
    """One segment as published."""

    code: str
    mmax: float
    slip_mm_yr: float
    parts: list[Floats]


class CatalogFile(NamedTuple):
    """A catalogue file's usable earthquakes, and how many rows it had."""

    events: pd.DataFrame
    n_rows: int


@dataclass(frozen=True)
class Data:
    comcat: list[CatalogFile]
    significant: list[CatalogFile]
    iscgem: pd.DataFrame
    faults: Table
    slabs: list[Slab]
    outlines: Table
    trenches: shapely.MultiLineString
    convergence: pd.DataFrame
    coupling: Table
    pusgen2024: Table
    pusgen2017: Table


def read_data(folder: Path) -> Data:
    if not folder.is_dir():
        raise InputError(f"{folder}: not a folder")

    def every(pattern: str, reader: Callable[[Path], _Result]) -> list[_Result]:
        paths = sorted(folder.glob(pattern))
        if not paths:
            raise InputError(f"{folder / pattern}: no such file")
        return [_read(path, reader) for path in paths]

    def one(pattern: str, reader: Callable[[Path], _Result]) -> _Result:
        found = every(pattern, reader)
        if len(found) > 1:
            raise InputError(f"{folder / pattern}: {len(found)} files match; keep one")
        return found[0]

    def table(pattern: str, key: str, *columns: str) -> Table:
        return one(pattern, lambda path: _table(path, key, list(columns)))

    return Data(
        comcat=every("catalogs/usgs_comcat*.csv*", _catalog),
        significant=every("catalogs/usgs_significant*.csv*", _catalog),
        iscgem=one("catalogs/iscgem*.csv*", _iscgem),
        faults=one("faults/*faults.geojson", _faults),
        slabs=every("slab2/*_dep_*.grd", _slab),
        outlines=one("megathrust/pusgen*_megathrust_polygons.geojson", _outlines),
        trenches=one("megathrust/*trenches.geojson", _trenches),
        convergence=one("megathrust/*convergence*.csv", _convergence),
        coupling=table(
            "megathrust/berryman*.csv", "segment", "downdip_pref_km", "coupling_pref", "b_pref"
        ),
        pusgen2024=table("megathrust/*mmax_recurrence.csv", "segment", "mmax", "recurrence_yr"),
        pusgen2017=table(
            "megathrust/*megathrust_rates.csv", "source_id", "annual_rate_above_min_mag"
        ),
    )


def _read(path: Path, reader: Callable[[Path], _Result]) -> _Result:
    try:
        return reader(path)
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"{path}: lacks a column or key: {error.args[0]}") from error
    except _UNREADABLE as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"{path}: cannot be read: {cause}") from error


def _catalog(path: Path) -> CatalogFile:
    events = read_catalog(path)
    n_rows = len(events) + sum(entry["dropped"] for entry in events.attrs["account"])
    events.attrs.clear()
    columns = ["time", "lon", "lat", "depth_km", "magnitude", "magnitude_type", "agency"]
    return CatalogFile(events[columns], n_rows)


def _iscgem(path: Path) -> pd.DataFrame:
    events = _catalog(path).events
    events = events[events["agency"] != "GA"]  # appended by Geoscience Australia
    return events.rename(columns={"magnitude": "mw"}).reset_index(drop=True)


def _features(path: Path) -> list[tuple[dict[str, Any], Any]]:
    features = read_layer(path).features
    if shapeless := [feature.number for feature in features if feature.geometry is None]:
        raise ValueError(f"feature {shapeless[0]} has no shape")
    return [(dict(fields), geometry) for _, fields, geometry in features]


def _faults(path: Path) -> Table:
    faults = {}
    for fields, geometry in _features(path):
        system, segment = str(fields["name"]).strip(), str(fields["segment"]).strip()
        name = system if system == segment else f"{system}: {segment}"
        if name in faults:
            raise ValueError(f"two faults are named '{name}'")
        try:
            mmax = parse_number(fields.get("mmax", ""), "mmax")[0]
            slip_mm_yr = parse_number(fields.get("sliprate_m", ""), "slip_mm_yr")[0]
            least, most = MAGNITUDE_RANGE
            if not (least <= mmax <= most and 0 <= slip_mm_yr <= _FASTEST_MM_YR):
                raise ValueError(f"M{mmax:g} and {slip_mm_yr:g} mm/yr are not both possible")
        except ValueError as error:
            raise ValueError(f"Mmax or slip rate of '{name}': {error}") from error
        parts = [shapely.get_coordinates(part) for part in shapely.get_parts(geometry)]
        if not parts or geometry.length == 0:
            raise ValueError(f"'{name}' has no trace")
        faults[name] = MappedFault(str(fields["type"]), mmax, slip_mm_yr, parts)
    return Table(path, faults)


def _outlines(path: Path) -> Table:
    rings = {
        fields["Name"]: shapely.get_coordinates(geometry)[:-1]
        for fields, geometry in _features(path)
    }
    return Table(path, rings)


def _trenches(path: Path) -> shapely.MultiLineString:
    return shapely.multilinestrings(shapely.get_parts([line for _, line in _features(path)]))


def _convergence(path: Path) -> pd.DataFrame:
    """The middle of each converging piece of plate boundary, and its rate across the boundary."""
    table = pd.read_csv(path)
    table = table[table["Div_vel"] < 0]
    return pd.DataFrame(
        {
            "lon": (table["Long1"] + table["Long2"]) / 2,
            "lat": (table["Lat1"] + table["Lat2"]) / 2,
            "mm_yr": -table["Div_vel"],
        }
    )


def _table(path: Path, key: str, columns: list[str]) -> Table:
    rows = pd.read_csv(path).set_index(key)[columns].astype(float)
    for column in rows.columns.difference(_MAY_BE_EMPTY):
        if rows[column].isna().any():
            raise ValueError(f"'{rows[column].isna().idxmax()}' has no {column}")
    return Table(path, {str(name): row for name, row in rows.iterrows()})


def _slab(path: Path) -> Slab:
    with open_dataset(path) as grid:
        depth_km = -grid["z"].transpose("y", "x").to_numpy().astype(np.float64)
        return Slab(grid["x"].to_numpy(), grid["y"].to_numpy(), depth_km)
