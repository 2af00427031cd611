"""Looking up a raster's cells: NetCDF by itself, and all else that GDAL reads through rasterio."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError

from psha.arrays import Bools, Floats
from psha.errors import InputError, suggestion
from psha.io.crs import WGS84, chosen_crs

# Only the blocks that hold a site are read, so a raster of the whole world needs little memory.
_BLOCK = 1024
_GIVE_CRS = 'give it as vs30_map = { file = "...", crs = "EPSG:..." }'
_NETCDF_SUFFIXES = (".nc", ".nc4", ".netcdf", ".cdf", ".grd")
_X_NAMES = ("lon", "longitude", "x", "easting", "projection_x_coordinate")
_Y_NAMES = ("lat", "latitude", "y", "northing", "projection_y_coordinate")
_METRES = {"km": 1000.0, "m": 1.0, "metre": 1.0, "meter": 1.0, "metres": 1.0, "meters": 1.0}


class Raster(NamedTuple):
    """Two functions on a raster in its own coordinates.

    Attributes:
        locate: From x and y to a row and column, in cells from the first cell's outer corner.
        read: The values of some rows and columns, with NaN for no data.
    """

    crs: CRS
    shape: tuple[int, int]
    locate: Callable[[Floats, Floats], tuple[Floats, Floats]]
    read: Callable[[slice, slice], Floats]


def cell_values(raster: Raster, lon: Floats, lat: Floats) -> tuple[Floats, Bools]:
    """The value of the cell that each point lies in, and whether it lies in any."""
    x, y = Transformer.from_crs(WGS84, raster.crs, always_xy=True).transform(lon, lat)
    cells = np.full((2, len(lon)), -1)
    size = np.array(raster.shape)[:, None]
    for turn in (0, 360, -360) if raster.crs.is_geographic else (0,):
        with np.errstate(invalid="ignore"):
            # Rounded, so that points on the edges between cells all fall the same way.
            at = np.round(raster.locate(x + turn, y), 6)
        inside = ((at >= 0) & (at <= size)).all(axis=0) & (cells[0] < 0)
        cells[:, inside] = np.minimum(at[:, inside].astype(int), size - 1)
    covered = cells[0] >= 0
    values = np.full(len(lon), np.nan)
    block = np.where(covered, cells[0] // _BLOCK * raster.shape[1] + cells[1] // _BLOCK, -1)
    order = np.argsort(block, kind="stable")[int((~covered).sum()) :]
    for points in np.split(order, np.flatnonzero(np.diff(block[order])) + 1) if len(order) else ():
        rows, columns = cells[:, points]
        window = raster.read(*(slice(int(a.min()), int(a.max()) + 1) for a in (rows, columns)))
        values[points] = window[rows - rows.min(), columns - columns.min()]
    return values, covered


def is_netcdf(path: Path) -> bool:
    """Whether a file is NetCDF by both suffix and signature, since Surfer's grids are .grd too."""
    with path.open("rb") as file:
        return path.suffix.lower() in _NETCDF_SUFFIXES and file.read(3) in (b"CDF", b"\x89HD")


@contextmanager
def open_with_gdal(path: Path, band: int | None, crs: str | int | None) -> Iterator[Raster]:
    try:
        import rasterio
    except ImportError:
        raise InputError(
            f"{path}: reading it needs rasterio: pip install 'psha-indonesia[raster]'; "
            "NetCDF and tables are read without it"
        ) from None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            # The path is resolved, so that GDAL takes it for a file and never for a URL.
            file = rasterio.open(path.resolve())
        with file:
            if file.transform.is_identity:
                raise InputError(f"{path}: does not say where its cells are; georeference it")
            if (band or 1) > file.count or (band is None and file.count > 1):
                raise InputError(f"{path}: has {file.count} bands; give the `band` of Vs30")
            number = band or 1

            def read(rows: slice, columns: slice) -> Floats:
                window = ((rows.start, rows.stop), (columns.start, columns.stop))
                stored = _filled(file.read(number, window=window, masked=True))
                return np.asarray(stored * file.scales[number - 1] + file.offsets[number - 1])

            system = chosen_crs(path, file.crs and file.crs.to_wkt(), crs, _GIVE_CRS)
            a, b, c, d, e, f = (~file.transform)[:6]
            yield Raster(
                system, file.shape, lambda x, y: (d * x + e * y + f, a * x + b * y + c), read
            )
    except rasterio.errors.RasterioError as error:
        raise InputError(f"{path}: is not a raster that GDAL reads, or is damaged") from error


@contextmanager
def open_netcdf(path: Path, variable: str | None, crs: str | int | None) -> Iterator[Raster]:
    from psha.io.netcdf.paths import open_file

    try:
        with open_file(path) as file:
            values = _variable(file, variable, path)
            y, x = (_axis(file, values, names, path) for names in (_Y_NAMES, _X_NAMES))
            system = chosen_crs(path, _stated_crs(file, values, x), crs, _GIVE_CRS)
            y_edges, x_edges = (_edges(axis, system, path) for axis in (y, x))

            def read(rows: slice, columns: slice) -> Floats:
                by_name = {y.name: rows, x.name: columns}
                window = _filled(values[tuple(by_name.get(dim, 0) for dim in values.dimensions)])
                is_turned = values.dimensions.index(x.name) < values.dimensions.index(y.name)
                return window.T if is_turned else window

            def locate(east: Floats, north: Floats) -> tuple[Floats, Floats]:
                return _position(north, y_edges), _position(east, x_edges)

            yield Raster(system, (len(y), len(x)), locate, read)
    except (OSError, RuntimeError) as error:
        raise InputError(f"{path}: is cut short or damaged; was it copied whole?") from error


def _filled(masked: Any) -> Floats:
    return np.asarray(np.ma.filled(np.ma.asarray(masked).astype(float), np.nan))


def _variable(file: Any, name: str | None, path: Path) -> Any:
    maps = {
        key: each
        for key, each in file.variables.items()
        if sum(size > 1 for size in each.shape) == 2 and not key.endswith(("bnds", "bounds"))
    }
    if not maps:
        raise InputError(f"{path}: has no variable on a grid of two dimensions")
    fitting = [key for key in maps if key.lower() == (name or "vs30").lower()]
    if fitting or (name is None and len(maps) == 1):
        return maps[[*fitting, *maps][0]]
    what = f"has no map '{name}'" if name else "has several maps, so vs30_map needs a `variable`"
    raise InputError(f"{path}: {what}; {suggestion(name or '', maps)}")


def _axis(file: Any, values: Any, names: tuple[str, ...], path: Path) -> Any:
    for dim in values.dimensions:
        axis = file.variables.get(dim)
        called = (dim, getattr(axis, "standard_name", ""), getattr(axis, "axis", ""))
        if axis is not None and len(axis) > 1 and any(str(n).lower() in names for n in called):
            return axis
    raise InputError(f"{path}: '{values.name}' has no coordinate such as {names[0]} or {names[2]}")


def _stated_crs(file: Any, values: Any, x: Any) -> Any:
    """Return the CRS of a CF grid mapping, or WGS84 for an axis of longitude, or else None."""
    mapping = file.variables.get(getattr(values, "grid_mapping", ""))
    if mapping is not None:
        try:
            return CRS.from_cf({key: mapping.getncattr(key) for key in mapping.ncattrs()})
        except (CRSError, KeyError):
            return None
    said = (x.name, *(getattr(x, key, "") for key in ("units", "standard_name", "long_name")))
    is_lon = any(str(word).lower().startswith(("lon", "degree")) for word in said)
    return WGS84 if is_lon else None


def _edges(axis: Any, crs: CRS, path: Path) -> Floats:
    """Return the cells' edges, halfway between their centres, in the units of the CRS."""
    centres = _filled(axis[:])
    if crs.is_geographic:
        centres = np.unwrap(centres, period=360)
    elif (unit := str(getattr(axis, "units", "")).lower()) in _METRES:
        centres = centres * _METRES[unit] / crs.axis_info[0].unit_conversion_factor
    steps = np.diff(centres)
    if not ((steps > 0).all() or (steps < 0).all()):
        raise InputError(f"{path}: its coordinate '{axis.name}' neither rises nor falls steadily")
    return np.append(centres - np.append(steps[0], steps) / 2, centres[-1] + steps[-1] / 2)


def _position(points: Floats, edges: Floats) -> Floats:
    sign = np.sign(edges[-1] - edges[0])
    margin = 1e-6 * abs(edges[1] - edges[0])
    inside = (points >= edges.min() - margin) & (points <= edges.max() + margin)
    return np.where(inside, np.interp(sign * points, sign * edges, np.arange(len(edges))), -1.0)
