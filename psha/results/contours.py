"""Contours of a grid and points at sites, as GeoJSON (RFC 7946) or as layers of a GeoPackage."""

import itertools
import json
import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import contourpy
import numpy as np
import pandas as pd
import shapely

from psha.arrays import Floats

# About 0.1 m, as RFC 7946 advises.
_DECIMALS = 6


class Features(NamedTuple):
    """Shapes of one kind, each with its row of the table."""

    kind: str
    shapes: list[Any]
    table: pd.DataFrame


def contour_lines(lon: Floats, lat: Floats, values: Floats, levels: Floats) -> Features:
    """Return a contour for each level that the grid crosses.

    Lines stop at a cell with a NaN corner.
    """
    tracer = _tracer(lon, lat, values)
    shapes, rows = [], []
    for level in levels:
        lines = [shapely.linestrings(line) for line in tracer.lines(level)]
        if parts := _on_the_globe(lines, "LineString"):
            shapes.append(shapely.multilinestrings(parts))
            rows.append(level)
    return Features("MultiLineString", shapes, pd.DataFrame({"level": np.array(rows, float)}))


def contour_zones(lon: Floats, lat: Floats, values: Floats, levels: Floats) -> Features:
    """Return a polygon feature between each two levels, below the first and above the last."""
    tracer = _tracer(lon, lat, values)
    shapes, rows = [], []
    for lower, upper in itertools.pairwise([-np.inf, *levels, np.inf]):
        outlines = zip(*tracer.filled(lower, upper), strict=True)
        rings = (np.split(points, offsets[1:-1]) for points, offsets in outlines)
        polygons = [shapely.Polygon(outer, holes) for outer, *holes in rings]
        if parts := _on_the_globe(polygons, "Polygon"):
            # RFC 7946 wants the outer rings anticlockwise.
            shapes.append(
                shapely.multipolygons([shapely.geometry.polygon.orient(p) for p in parts])
            )
            rows.append((lower, upper))
    table = pd.DataFrame(rows, columns=["lower", "upper"], dtype=float)
    return Features("MultiPolygon", shapes, table.replace([-np.inf, np.inf], np.nan))


def site_points(table: pd.DataFrame) -> Features:
    return Features("Point", list(shapely.points(table["lon"], table["lat"])), table)


def write_geojson(path: Path, features: Features) -> None:
    rows = features.table.replace([np.inf, -np.inf], np.nan).astype(object)
    collection = {
        "type": "FeatureCollection",
        "features": [
            {"type": "Feature", "properties": row, "geometry": shapely.geometry.mapping(shape)}
            for shape, row in zip(
                features.shapes, rows.where(rows.notna(), None).to_dict("records"), strict=True
            )
        ],
    }
    text = json.dumps(collection, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
    path.write_text(text + "\n", encoding="utf-8")


def write_geopackage(path: Path, layers: Iterable[tuple[str, str, Features]]) -> None:
    """Write layers, each with a name and a description, as a GeoPackage."""
    from pyogrio.errors import DataLayerError, DataSourceError
    from pyogrio.raw import write

    # The file is made in a scratch folder: pyogrio takes a path with a "!" for an archive's.
    with tempfile.TemporaryDirectory() as scratch:
        package = Path(scratch) / "layers.gpkg"
        for name, description, features in layers:
            try:
                write(
                    str(package),
                    shapely.to_wkb(np.array(features.shapes, object)),
                    [column.to_numpy() for _, column in features.table.items()],
                    list(features.table.columns),
                    layer=name,
                    driver="GPKG",
                    geometry_type=features.kind,
                    crs="EPSG:4326",
                    # Older releases of GDAL, and so of QGIS, warn of the newest version.
                    dataset_options={"VERSION": "1.2"},
                    layer_options={"DESCRIPTION": description},
                )
            except (DataLayerError, DataSourceError) as error:
                raise OSError(f"writing in {scratch} failed; is it full? ({error})") from error
        shutil.copyfile(package, path)


def _tracer(lon: Floats, lat: Floats, values: Floats) -> Any:
    masked = np.ma.masked_invalid(values)
    return contourpy.contour_generator(
        lon, lat, masked, line_type="Separate", fill_type="OuterOffset", corner_mask=False
    )


def _on_the_globe(shapes: list[Any], kind: str) -> list[Any]:
    """Return the valid parts of one kind, cut at 180 degrees, with longitudes from -180 to 180."""
    # A node exactly on a level leaves a line of no length, or a ring that touches itself.
    parts = _parts(shapely.make_valid(np.array(shapes, object)), kind)
    if parts and shapely.total_bounds(parts)[2] > 180:
        near, far = (
            shapely.intersection(parts, shapely.box(west, -91, west + 360, 91))
            for west in (-180, 180)
        )
        parts = _parts([*near, *shapely.transform(far, lambda xy: xy - [360, 0])], kind)
    snapped = shapely.set_precision(np.array(parts, object), 10.0**-_DECIMALS)
    return _parts(shapely.transform(snapped, lambda xy: xy.round(_DECIMALS)), kind)


def _parts(shapes: Any, kind: str) -> list[Any]:
    # Split twice, since a collection may hold shapes that have parts themselves.
    parts = shapely.get_parts(shapely.get_parts(np.array(shapes, object)))
    return [part for part in parts if part.geom_type == kind and not part.is_empty]
