"""The two figures by which the model is judged: its rates, and its geometry."""

from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, QuadMesh
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from psha.catalog.figures.panels import rate_limits
from psha.catalog.smooth import Cells
from psha.indonesia.background import Background
from psha.indonesia.faults import Fault
from psha.indonesia.megathrusts import Megathrust
from psha.indonesia.rate_comparison import ALL_SHALLOW, FAULTS, MEGATHRUSTS, SHALLOW
from psha.plotting.base_map import BaseMap, Box
from psha.plotting.saving import save_figure

_MODEL, _CHECK, _INTERFACE = "#c0392b", "#2980b9", "#8e44ad"
_TITLES = {
    FAULTS: "Faults, against all shallow\nevents off the megathrusts",
    MEGATHRUSTS: "Megathrusts, against\ninterface events",
}


def draw_rates(path: Path, rates: pd.DataFrame) -> None:
    shallow = [SHALLOW, FAULTS, MEGATHRUSTS, ALL_SHALLOW]
    labels = shallow + [each for each in rates["class"].unique() if each not in shallow]
    rows = -(-len(labels) // 4)
    figure = Figure(figsize=(13, 3.7 * rows), layout="constrained")
    for number, label in enumerate(labels):
        axes = figure.add_subplot(rows, 4, number + 1)
        _rate_panel(axes, rates[rates["class"] == label])
        axes.set_title(_TITLES.get(label, label), fontsize=11)
    figure.axes[0].legend(loc="lower left", frameon=False, fontsize=8.5)
    figure.supxlabel("Moment magnitude M")
    figure.supylabel("Mainshocks a year of M or more")
    save_figure(figure, path, dpi=100)


def _rate_panel(axes: Axes, table: pd.DataFrame) -> None:
    model, seen = table[table["modelled"] > 0], table[table["usgs"] > 0]
    axes.plot(model["magnitude"], model["modelled"], color=_MODEL, lw=2, label="Model, mean")
    branch = table[table["gutenberg_richter"] > 0]
    label = "Gutenberg-Richter branch alone"
    axes.plot(branch["magnitude"], branch["gutenberg_richter"], "--", c=_MODEL, lw=1, label=label)
    limits = rate_limits(seen["usgs"].to_numpy(), seen["usgs_events"].to_numpy(), 0.9)
    axes.vlines(seen["magnitude"], *limits, color="0.7")
    axes.plot(seen["magnitude"], seen["usgs"], "ko", ms=3, label="USGS, with 90% range")
    check = table[table["iscgem"] > 0]
    axes.plot(check["magnitude"], check["iscgem"], "x", color=_CHECK, ms=4, label="ISC-GEM (check)")
    axes.set(yscale="log", xlim=(4.9, 9.4), ylim=(1e-3, 150))
    axes.grid(color="0.92")


def draw_sources(
    path: Path,
    cells: Cells,
    layers: list[Background],
    faults: list[Fault],
    megathrusts: list[Megathrust],
) -> None:
    """The surfaces from above, then every layer's rate and each deep layer's depth."""
    figure = Figure(figsize=(13, 6 + 2.6 * len(layers)), layout="constrained")
    grid = figure.add_gridspec(1 + len(layers), 2, height_ratios=[2.3] + [1] * len(layers))
    _surfaces(figure.add_subplot(grid[0, :]), faults, megathrusts)
    for row, layer in enumerate(layers, 1):
        left, right = (figure.add_subplot(grid[row, column]) for column in (0, 1))
        rate = _cell_map(
            left, cells, layer.grid.cells, "annual_rate", LogNorm(5e-6, 2e-2), "magma_r"
        )
        figure.colorbar(rate, shrink=0.85, pad=0.01)
        left.set_title(f"{layer.label} km: M5 or more a year in a cell", fontsize=10)
        column = "depth_km" if "depth_km" in layer.grid.cells else "mmax"
        other = _cell_map(right, cells, layer.grid.cells, column, Normalize(), "viridis_r")
        figure.colorbar(other, shrink=0.85, pad=0.01)
        what = "depth in km" if column == "depth_km" else "Mmax over small faults"
        right.set_title(f"{layer.label} km: {what}", fontsize=10)
    box = Box(cells.west - 1, cells.east + 1, cells.south, cells.north)
    for axes in (each for each in figure.axes if each.get_title()):
        # The megathrusts run on beyond the catalogue's box.
        BaseMap(box._replace(north=box.north + 3.5) if axes is figure.axes[0] else box, axes=axes)
        for coast in axes.findobj(lambda artist: artist.get_label() == "Coast"):
            coast.set(color="0.35", linewidth=0.3)  # a black coast would hide single cells
        axes.tick_params(labelsize=8)
    save_figure(figure, path, dpi=100)


def _surfaces(axes: Axes, faults: list[Fault], megathrusts: list[Megathrust]) -> None:
    for each in megathrusts:
        lon, lat, depth_km = np.moveaxis(each.surface.points, -1, 0)
        axes.pcolormesh(lon, lat, depth_km, shading="gouraud", cmap="Blues", vmin=-10, vmax=60)
        axes.plot(lon, lat, color="white", lw=0.3)
        axes.plot(*each.surface.footprint.exterior.xy, color=_CHECK, lw=0.8)
    for fault in faults:
        colour = _INTERFACE if fault.is_interface else _MODEL
        for part in shapely.get_parts(fault.footprint) if fault.dip_direction else ():
            axes.fill(*part.exterior.xy, color=colour, alpha=0.3, lw=0)
    colours = [_INTERFACE if fault.is_interface else _MODEL for fault in faults]
    axes.add_collection(LineCollection([each.trace for each in faults], colors=colours, lw=0.7))
    axes.set_title(
        "Megathrusts (blue, darker with depth), crustal faults (red) and interface faults "
        "(purple); a fault's shading lies down dip",
        fontsize=11,
    )


def _cell_map(
    axes: Axes, cells: Cells, table: pd.DataFrame, column: str, norm: Normalize, colours: str
) -> QuadMesh:
    values = np.full(cells.shape, np.nan)
    values[cells.locate(table["lon"], table["lat"])] = table[column]
    return axes.pcolormesh(*cells.centres, values, norm=norm, cmap=colours)
