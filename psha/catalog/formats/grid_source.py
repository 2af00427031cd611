"""Smoothed rates as a source file, with a table of cells for each layer."""

import glob
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w
import xarray as xr

from psha.io.builtin import SHALLOW_TO_KM
from psha.io.csv_out import write_csv
from psha.io.documents import FORMAT_VERSION
from psha.io.output import replacing, writing_together

# As in the built-in model: the USGS convention for shallow ruptures.
_SHALLOW_TOP_KM = 5.0
_FINITE_FROM_MW = 6.0


def cell_files(path: Path, labels: Iterable[str]) -> list[Path]:
    return [path.with_name(f"{path.stem}_{label}.csv") for label in labels]


def earlier_cell_files(path: Path) -> list[Path]:
    """The cell files that may be replaced, for a caller who does not yet know the layers."""
    return sorted(path.parent.glob(f"{glob.escape(path.stem)}_[0-9]*-[0-9]*.csv"))


@writing_together()
def write_grid_source(rates: xr.Dataset, path: Path) -> None:
    """The source file comes last, so that it never names a table that is not there."""
    head = {"format_version": FORMAT_VERSION, "provenance": rates.attrs["provenance"]}
    parts = [f"# Smoothed seismicity, made by `psha catalog`.\n{tomli_w.dumps(head)}"]
    labels = rates["layer"].values.tolist()
    for label, file in zip(labels, cell_files(path, labels), strict=True):
        layer = rates.sel(layer=label)
        grid = _grid(layer, file.name)
        write_csv(_cells(layer, with_depth="depth_km" not in grid), file)
        parts.append(
            f"# {float(layer['events']):,.0f} events give b = {float(layer['b']):.2f} +- "
            f"{float(layer['b_error']):.2f} and {float(layer['annual_rate'].sum()):.3g} events of "
            f"Mw {layer.attrs['rate_magnitude']:g} or more a year.\n[[grid]]\n{tomli_w.dumps(grid)}"
        )
    with replacing(path) as partial:
        partial.write_text("\n".join(parts), encoding="utf-8")


def _grid(layer: xr.Dataset, cells: str) -> dict[str, Any]:
    top_km, bottom_km = float(layer["top_km"]), float(layer["bottom_km"])
    kind = "shallow" if (top_km + bottom_km) / 2 <= SHALLOW_TO_KM else "deep"
    grid = {
        "name": f"{kind.capitalize()} background {layer['layer'].item()} km",
        "class": f"{kind}_background",
        "cells": cells,
        "spacing_deg": float(layer.attrs["spacing_deg"]),
        "b": round(float(layer["b"]), 4),
        "rate_magnitude": layer.attrs["rate_magnitude"],
    }
    if kind == "shallow":
        grid["finite_from_magnitude"] = _FINITE_FROM_MW
        if top_km <= _SHALLOW_TOP_KM <= bottom_km:
            grid["depth_km"] = _SHALLOW_TOP_KM
    return grid


def _cells(layer: xr.Dataset, with_depth: bool) -> pd.DataFrame:
    rows, columns = np.nonzero(layer["annual_rate"].values)
    rates = layer["annual_rate"].values[rows, columns]
    cells = {
        "lon": layer["lon"].values[columns],
        "lat": layer["lat"].values[rows],
        # Five digits keep the file small, and the total within 0.005%.
        "annual_rate": np.char.mod("%.4e", rates).astype(float),
    }
    if with_depth:
        cells["depth_km"] = layer["depth_km"].values[rows, columns].round(1)
    return pd.DataFrame(cells)
