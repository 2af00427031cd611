"""Smoothed rates as a source file, with a table of cells for each layer."""

import glob
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import xarray as xr

from psha.catalog.layer_rates import RATE_MAGNITUDE, GridSource, cell_table
from psha.io import toml_out
from psha.io.builtin import SHALLOW_TO_KM
from psha.io.csv_out import write_csv
from psha.io.output import replacing, writing_together

# As in the built-in model: the USGS convention for shallow ruptures.
_SHALLOW_TOP_KM = 5.0
_FINITE_FROM_MW = 6.0


def cell_files(path: Path, labels: Iterable[str]) -> list[Path]:
    return [path.with_name(f"{path.stem}_{label}.csv") for label in labels]


def earlier_cell_files(path: Path) -> list[Path]:
    """The cell files that may be replaced, for a caller who does not yet know the layers."""
    return sorted(path.parent.glob(f"{glob.escape(path.stem)}_[0-9]*-[0-9]*.csv"))


def write_grid(grid: GridSource, folder: Path, cell_notes: Iterable[str] = ()) -> str:
    """Write a grid's file of cells, and return its table for the source file."""
    write_csv(grid.cells, folder / grid.file_name, notes=cell_notes)
    fields = {
        "name": grid.name,
        "class": grid.source_class,
        "cells": grid.file_name,
        "spacing_deg": grid.spacing_deg,
        "b": grid.b,
        "rate_magnitude": RATE_MAGNITUDE,
        "depth_km": grid.depth_km,
        "finite_from_magnitude": grid.finite_from_magnitude,
    }
    return toml_out.table("[[grid]]", fields, grid.notes)


@writing_together()
def write_grid_source(rates: xr.Dataset, path: Path) -> None:
    """The source file comes last, so that it never names a table that is not there."""
    labels = rates["layer"].values.tolist()
    tables = [
        write_grid(_grid(rates.sel(layer=label), file.name), path.parent)
        for label, file in zip(labels, cell_files(path, labels), strict=True)
    ]
    title = "Smoothed seismicity, made by `psha catalog`."
    with replacing(path) as partial:
        text = toml_out.document([title], rates.attrs["provenance"], tables)
        partial.write_text(text, encoding="utf-8")


def _grid(layer: xr.Dataset, file_name: str) -> GridSource:
    top_km, bottom_km = float(layer["top_km"]), float(layer["bottom_km"])
    kind = "shallow" if (top_km + bottom_km) / 2 <= SHALLOW_TO_KM else "deep"
    has_one_depth = kind == "shallow" and top_km <= _SHALLOW_TOP_KM <= bottom_km
    depths = {} if has_one_depth else {"depth_km": layer["depth_km"].values.round(1)}
    lon, lat = np.meshgrid(layer["lon"], layer["lat"])
    cells = cell_table(lon, lat, layer["annual_rate"].values, **depths)
    # Five digits keep the file small, and the total within 0.005%.
    cells["annual_rate"] = np.char.mod("%.4e", cells["annual_rate"].to_numpy()).astype(float)
    note = (
        f"{float(layer['events']):,.0f} events give b = {float(layer['b']):.2f} +- "
        f"{float(layer['b_error']):.2f} and {float(layer['annual_rate'].sum()):.3g} events of "
        f"Mw {RATE_MAGNITUDE:g} or more a year."
    )
    return GridSource(
        name=f"{kind.capitalize()} background {layer['layer'].item()} km",
        source_class=f"{kind}_background",
        file_name=file_name,
        cells=cells,
        spacing_deg=float(layer.attrs["spacing_deg"]),
        notes=[note],
        b=round(float(layer["b"]), 4),
        depth_km=_SHALLOW_TOP_KM if has_one_depth else None,
        finite_from_magnitude=_FINITE_FROM_MW if kind == "shallow" else None,
    )
