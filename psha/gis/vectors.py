"""The features of a shapefile, GeoPackage, GeoJSON or KML, in longitude and latitude."""

import codecs
import json
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import numpy as np
import shapely
from pyproj import CRS, Transformer

from psha.arrays import Floats
from psha.errors import HazardWarning, InputError, suggestion
from psha.gis.kml import read_kml
from psha.io.crs import WGS84, chosen_crs
from psha.io.text import MAX_FILE_MB, read_text
from psha.model.fields import LON_RANGE

MAX_FEATURES = 50_000

_GIVE_CRS = "give it with --crs"
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_STARTS = {".shp": b"\0\0\x27\x0a", ".gpkg": b"SQLite format 3"}
# A side is straight in the file's projection, and a great circle here: short sides are both.
_LONGEST_SIDE_DEG = 1.0
_METRES_PER_DEGREE = 111e3


class Feature(NamedTuple):
    """A feature, numbered from 1 in the file's order, without its empty attributes."""

    number: int
    attributes: dict[str, Any]
    geometry: shapely.Geometry | None


@dataclass(frozen=True)
class Layer:
    features: list[Feature]
    attribute_names: list[str]
    crs_name: str


class _Raw(NamedTuple):
    rows: list[dict[str, Any]]
    geometries: Sequence[Any]
    crs: Any


def read_layer(
    path: Path,
    *,
    layer: str | None = None,
    crs: str | int | None = None,
    encoding: str | None = None,
    swap_axes: bool = False,
) -> Layer:
    """Read a layer in longitude and latitude.

    All the formats store east before north, whatever their system's own order.
    """
    if not path.is_file():
        raise InputError(f"{path}: {'is a folder' if path.is_dir() else 'there is no such file'}")
    if path.stat().st_size > MAX_FILE_MB * 1e6:
        raise InputError(f"{path}: is larger than the limit of {MAX_FILE_MB} MB")
    try:
        encoding = encoding and codecs.lookup(encoding).name
        "".encode(encoding or "utf-8")  # Some codecs, such as hex, are not for text.
    except (LookupError, ValueError):
        raise InputError(f"encoding: '{encoding}' is not one such as cp1252 or utf-8") from None
    suffix = path.suffix.lower()
    if suffix in (".geojson", ".json"):
        _chosen_layer(path, [path.stem], layer)
        raw = _read_geojson(path, encoding)
    elif suffix in (".kml", ".kmz"):
        raw = _Raw(*read_kml(path, layer, encoding), "EPSG:4326")
        _check_count(path, len(raw.rows))
    elif suffix == ".zip":
        raw = _read_zipped(path, layer, encoding)
    elif suffix in _STARTS:
        raw = _read_with_gdal(path, path, layer, encoding)
    else:
        raise InputError(
            f"{path}: should be a .shp, a .zip of one, a .gpkg, .geojson, .kml or .kmz"
        )
    if not raw.rows:
        raise InputError(f"{path}: has no features")
    system = chosen_crs(path, raw.crs, crs, _GIVE_CRS)
    geometries = _in_lon_lat(np.array(raw.geometries, object), system, swap_axes, path)
    features = [
        Feature(number, {key: v for key, v in row.items() if not _is_empty(v)}, geometry)
        for number, (row, geometry) in enumerate(zip(raw.rows, geometries, strict=True), 1)
    ]
    return Layer(features, list({key: None for row in raw.rows for key in row}), system.name)


def _is_empty(value: Any) -> bool:
    blank = isinstance(value, str) and value.strip().lower() in ("", "-", "n/a", "null", "none")
    return blank or value is None or value != value


def _chosen_layer(path: Path, names: Sequence[str], wanted: str | None) -> str:
    if not names:
        raise InputError(f"{path}: holds no layer of shapes")
    fitting = [name for name in names if wanted is None or name.lower() == wanted.lower()]
    if len(fitting) == 1:
        return fitting[0]
    if wanted is None:
        raise InputError(f"{path}: has the layers {', '.join(names)}; choose one with --layer")
    raise InputError(f"{path}: has no layer '{wanted}'; {suggestion(wanted, names)}")


def _check_count(path: Path, count: int) -> None:
    if count > MAX_FEATURES:
        raise InputError(f"{path}: has {count:,} features, and the limit is {MAX_FEATURES:,}")


def _read_geojson(path: Path, encoding: str | None) -> _Raw:
    """Read GeoJSON, which RFC 7946 has in longitude and latitude; its older form may name a CRS."""
    try:
        text = path.read_text(encoding).lstrip("\ufeff") if encoding else read_text(path)
        document = json.loads(text)
        features = [document] if document["type"] == "Feature" else document["features"]
        rows = [dict(feature.get("properties") or {}) for feature in features]
        named = document.get("crs", {"properties": {"name": "EPSG:4326"}})
        crs = named and named["properties"].get("name")
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not valid JSON: {error}") from None
    except (KeyError, TypeError, AttributeError):
        raise InputError(f"{path}: is not a GeoJSON FeatureCollection") from None
    _check_count(path, len(rows))
    return _Raw(rows, [_shape(feature.get("geometry")) for feature in features], crs)


def _shape(geometry: Any) -> Any:
    try:
        return shapely.geometry.shape(geometry)
    except (ValueError, TypeError, LookupError, AttributeError, shapely.errors.ShapelyError):
        return None


def _read_zipped(path: Path, layer: str | None, encoding: str | None) -> _Raw:
    try:
        with zipfile.ZipFile(path) as archive, tempfile.TemporaryDirectory() as folder:
            members = {PurePosixPath(m.filename.replace("\\", "/")): m for m in archive.infolist()}
            shapes = [m for m in members if m.suffix.lower() == ".shp" and m.name[:2] != "._"]
            unique = len({shape.stem for shape in shapes}) == len(shapes)
            by_name = {s.stem if unique else str(s.with_suffix("")): s for s in shapes}
            chosen = by_name[_chosen_layer(path, list(by_name), layer)]
            for name, member in members.items():
                suffix = name.suffix.lower()
                if suffix in _SHAPEFILE_PARTS and name.with_suffix(chosen.suffix) == chosen:
                    if member.file_size > MAX_FILE_MB * 1e6:
                        raise InputError(f"{path}: {name} is over the limit of {MAX_FILE_MB} MB")
                    (Path(folder) / f"layer{suffix}").write_bytes(archive.read(member))
            return _read_with_gdal(Path(folder) / "layer.shp", path, None, encoding)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
        raise InputError(f"{path}: cannot be unzipped: {error}") from error


def _read_with_gdal(file: Path, path: Path, layer: str | None, encoding: str | None) -> _Raw:
    """Read a layer through GDAL. `path` is what messages call the file."""
    import pyogrio

    suffix = file.suffix.lower()
    with file.open("rb") as stream:
        if not stream.read(16).startswith(_STARTS[suffix]):
            raise InputError(
                f"{path}: is not a {'shapefile' if suffix == '.shp' else 'GeoPackage'}"
            )
    parts = {p.suffix.lower(): p for p in file.parent.iterdir() if p.stem == file.stem}
    if suffix == ".shp" and (lacking := {".shx", ".dbf"} - parts.keys()):
        raise InputError(
            f"{path}: its {min(lacking)} file is missing; a shapefile is several files"
        )
    if suffix == ".gpkg" and encoding not in (None, "utf-8"):
        raise InputError(f"{path}: a GeoPackage is always UTF-8, and takes no encoding")
    unstated = suffix == ".shp" and not encoding and ".cpg" not in parts
    unstated = unstated and not _names_a_code_page(parts[".dbf"])
    try:
        # The path is resolved, so that GDAL takes it for a file and never for a URL.
        whole = file.resolve()
        layers = [name for name, shapes in pyogrio.list_layers(whole) if shapes]
        layer = _chosen_layer(path, layers, layer)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Measured")
            info = pyogrio.read_info(whole, layer, "ISO-8859-1" if suffix == ".shp" else None)
            _check_count(path, info["features"])
            meta, _, shapes, columns = pyogrio.raw.read(
                whole, layer, "ISO-8859-1" if unstated else encoding, datetime_as_string=True
            )
    except UnicodeError:
        raise InputError(
            f"{path}: its text is in another encoding; try --encoding cp1252"
        ) from None
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise InputError(f"{path}: is damaged or cut short: {error}") from error
    table = [list(meta["fields"]), *zip(*(column.tolist() for column in columns), strict=True)]
    names, *cells = _decoded(table, path) if unstated else table
    rows = [dict(zip(names, row, strict=True)) for row in cells] or [{} for _ in shapes]
    return _Raw(rows, shapely.from_wkb(shapes, on_invalid="ignore"), meta["crs"])


def _names_a_code_page(dbf: Path) -> bool:
    """Whether a DBF's byte 29 names a code page. 0 does not, nor 87, the writer's own."""
    with dbf.open("rb") as stream:
        return stream.read(30)[29:] not in (b"", b"\0", b"\x57")


def _decoded(table: list[Any], path: Path) -> list[Any]:
    """Decode text that was read byte for byte, as UTF-8 if all of it is valid UTF-8."""

    def in_encoding(encoding: str, errors: str) -> list[Any]:
        return [
            [v.encode("latin-1").decode(encoding, errors) if isinstance(v, str) else v for v in row]
            for row in table
        ]

    try:
        return in_encoding("utf-8", "strict")
    except UnicodeError:
        message = f"{path}: is not UTF-8, and was read as Windows-1252; if not, give --encoding"
        warnings.warn(message, HazardWarning, stacklevel=2)
        return in_encoding("cp1252", "replace")


def _in_lon_lat(geometries: Any, crs: CRS, swap_axes: bool, path: Path) -> list[Any]:
    transformer = Transformer.from_crs(crs.to_2d(), WGS84, always_xy=True)

    def moved(points: Floats) -> Floats:
        x, y = points[:, 1::-1].T if swap_axes else points[:, :2].T
        lon, lat = transformer.transform(x, y)
        is_placed = (np.abs(lat) <= 90) & (lon >= LON_RANGE[0] - 1e-6) & (lon <= LON_RANGE[1])
        if not is_placed.all():
            at = int(is_placed.argmin())
            turned = crs.is_geographic and abs(x[at]) <= 90 and abs(y[at]) <= 360
            hint = "if it has latitude first, add --swap-axes" if turned else _GIVE_CRS
            raise InputError(
                f"{path}: the point ({x[at]:.10g}, {y[at]:.10g}) is not on the Earth in "
                f"{crs.name}; {'' if turned else 'if it is in another system, '}{hint}"
            )
        return np.column_stack([lon, lat, points[:, 2:]])

    x, y = shapely.get_coordinates(geometries).T
    moved(np.column_stack([x, y]))
    if crs.is_projected and len(x) and np.abs([x, y]).max() <= 360:
        raise InputError(f"{path}: its coordinates look like degrees, not {crs.name}; {_GIVE_CRS}")
    unit = _METRES_PER_DEGREE / crs.axis_info[0].unit_conversion_factor if crs.is_projected else 1
    return [
        None
        if shape is None or shape.is_empty
        else shapely.transform(_in_short_sides(shape, unit), moved, include_z=shape.has_z)
        for shape in geometries
    ]


def _in_short_sides(shape: Any, degree: float) -> Any:
    """Split the long sides of a line or a valid polygon. GEOS would alter an invalid polygon."""
    west, south, east, north = shape.bounds
    # Where longitudes jump at 180 degrees, a side would be filled in the long way round.
    jumps = max(east - west, north - south) > 180 * degree
    if jumps or shape.has_z or not shape.is_valid:
        return shape
    return shapely.segmentize(shape, _LONGEST_SIDE_DEG * degree)
