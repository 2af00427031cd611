"""A result's layers as files for a GIS or a spreadsheet, named and described for people."""

import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from psha.arrays import Floats
from psha.errors import HazardWarning, InputError
from psha.io.csv_out import write_csv
from psha.io.netcdf.layers import covers_area, curve_layers, map_table, shown_layers, site_table
from psha.plotting.labels import layer_label, units_label
from psha.plotting.palettes import palette_for
from psha.results import contours
from psha.results.geotiff import write_geotiff


class Contouring(NamedTuple):
    levels: Floats | None = None
    filled: bool = False

    @property
    def name(self) -> str:
        return "zones" if self.filled else "contours"


def write_tables(result: xr.Dataset, folder: Path, *, curves: bool) -> None:
    write_csv(map_table(result), folder / "maps.csv")
    for layer in curve_layers(result) if curves else ():
        by_level = zip(result["level"].values, layer.values, strict=True)
        table = site_table(result, {f"rate_{g:.10g}g": rates for g, rates in by_level})
        write_csv(table, folder / f"curves_{layer.name}.csv")


def write_rasters(result: xr.Dataset, label: str, folder: Path) -> None:
    if not covers_area(result):
        raise InputError(
            f"{label}: a GeoTIFF needs a grid of at least 2 by 2 nodes; "
            "export these sites as csv, geojson or geopackage"
        )
    traced = ("title", "source", "input_sha256")
    about = {key: str(result.attrs[key]) for key in traced if key in result.attrs}
    for layer in shown_layers(result, label):
        own = {"description": layer_label(result, layer), "units": units_label(layer.units)}
        path = folder / f"{layer.name}.tif"
        write_geotiff(path, *_axes(result), layer.values, about=about | own)


def write_vectors(
    result: xr.Dataset, label: str, folder: Path, file_format: str, contouring: Contouring
) -> None:
    layers: Iterable[tuple[str, str, contours.Features]]
    if covers_area(result):
        package, layers = contouring.name, _contours(result, label, contouring)
    elif contouring.levels is not None or contouring.filled:
        raise InputError(f"{label}: contours need a grid of at least 2 by 2 nodes")
    else:
        points = contours.site_points(map_table(result))
        package, layers = "sites", [("sites", str(result.attrs.get("title", "")), points)]
    if file_format == "geopackage":
        contours.write_geopackage(folder / f"{package}.gpkg", layers)
    else:
        for name, _, features in layers:
            contours.write_geojson(folder / f"{name}.geojson", features)


def _contours(
    grid: xr.Dataset, label: str, contouring: Contouring
) -> Iterator[tuple[str, str, contours.Features]]:
    trace = contours.contour_zones if contouring.filled else contours.contour_lines
    layers = [layer for layer in shown_layers(grid, label) if not layer.is_code]
    if not layers:
        raise InputError(f"{label}: has only flags, and those have no contours")
    empty = []
    for layer in layers:
        values, levels = layer.values, contouring.levels
        if levels is None:
            levels = palette_for(layer.variable, values).edges
        features = trace(*_axes(grid), values, levels)
        features.table["units"] = np.full(len(features.shapes), units_label(layer.units), object)
        yield f"{layer.name}_{contouring.name}", layer_label(grid, layer), features
        if not features.shapes:
            empty.append(layer.name)
    if empty:
        message = f"{label}: no contour crosses {', '.join(empty)}"
        warnings.warn(message, HazardWarning, stacklevel=4)


def _axes(grid: xr.Dataset) -> tuple[Floats, Floats]:
    return grid["lon"].values, grid["lat"].values
