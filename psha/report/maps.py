"""Hazard maps as pictures."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import BoundaryNorm, LinearSegmentedColormap, ListedColormap
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Bbox

from psha.arrays import Floats
from psha.io.coastlines import read_lines
from psha.io.output import replacing
from psha.model.job import Job
from psha.model.sites import Sites
from psha.model.sources import Contours, Trace
from psha.report.labels import period_label, poe_label

_DESIGN_POE = 0.02
_DECADES_G = 10.0 ** np.arange(-12, 4)
_FINE_G, _COARSE_G = (
    np.outer(_DECADES_G, row).ravel() for row in ([1, 1.5, 2, 3, 4, 5, 6, 8], [1, 2, 5])
)
_N_FINE, _N_COARSE = 11, 2
_FAULT_COLOUR = "#003fa8"
# Darkening steadily, so that it reads in grey and without red-green vision too.
_RAMP = LinearSegmentedColormap.from_list(
    "hazard",
    ["#ffffff", "#fff7c0", "#fee08b", "#fdb863", "#f98a4a", "#e9523a", "#c22339", "#7d0a45"],
)
_LABEL_SIDES = [(1, 1), (1, -1), (-1, 1), (-1, -1), (0, 1), (0, -1), (1, 0), (-1, 0)]


def draw_maps(job: Job, maps_g: Floats, files: Mapping[float, Path]) -> None:
    """Draw each period's 2% map into its file; the rarest map if the job has no 2%."""
    settings, grid = job.settings, job.sites.grid
    assert grid is not None
    poe = _DESIGN_POE if _DESIGN_POE in settings.poes else min(settings.poes)
    which, years = settings.poes.index(poe), settings.investigation_time_years
    figure, axes, bar_axes = _base_map(job, grid.lon, grid.lat)
    for period_s, path in files.items():
        motion = maps_g[which, settings.periods_s.index(period_s)].reshape(len(grid.lat), -1)
        edges_g = colour_edges_g(motion)
        colours = _RAMP(np.linspace(0, 1, len(edges_g) + 1))
        palette = ListedColormap(colours).with_extremes(bad="0.6")
        norm = BoundaryNorm(edges_g, len(colours), extend="both")
        image = axes.imshow(
            palette(norm(np.ma.masked_invalid(motion)), bytes=True),
            origin="lower",
            aspect="auto",
            interpolation="nearest",
            extent=(*axes.get_xlim(), *axes.get_ylim()),
        )
        bar_axes.clear()
        bar = figure.colorbar(
            ScalarMappable(norm, palette),
            bar_axes,
            orientation="horizontal",
            ticks=edges_g,
            format="%g",
        )
        missing = "; grey is above the highest level" if np.isnan(motion).any() else ""
        bar.set_label(f"{period_label(period_s)} in g{missing}")
        axes.set_title(
            f"{period_label(period_s)}, {poe_label(poe, years)} "
            f"({1 / settings.target_rates[which]:,.0f}-year return period), "
            f"Vs30 {job.settings.vs30_m_s:g} m/s",
            loc="left",
            fontsize=13,
            fontweight="bold",
            pad=22,
        )
        with replacing(path) as partial:
            figure.savefig(partial, format="png", pil_kwargs={"compress_level": 3})
        image.remove()


def colour_edges_g(motion_g: Floats) -> Floats:
    """Round values that span the map, and lie closer together where the motion is strong."""
    positive = motion_g[motion_g > 0]
    low_g, high_g = np.percentile(positive, [2, 99.7]) if positive.size else (0.01, 1.0)
    fine_g = _FINE_G[max(1.1 * high_g, 1e-9) >= _FINE_G][-_N_FINE:]
    edges_g = np.append(_COARSE_G[0.7 * fine_g[0] > _COARSE_G][-_N_COARSE:], fine_g)
    return edges_g[min(int(np.searchsorted(edges_g, 0.7 * low_g)), len(edges_g) - 3) :]


def _base_map(job: Job, lon: Floats, lat: Floats) -> tuple[Figure, Axes, Axes]:
    half = (lon[1] - lon[0]) / 2
    box = west, east, south, north = lon[0] - half, lon[-1] + half, lat[0] - half, lat[-1] + half
    stretch = 1 / np.cos(np.radians(min(abs(lat.mean()), 80)))
    shape = (north - south) * stretch / (east - west)
    map_width = min(12.0, 7.5 / shape)
    map_height = map_width * shape
    width, height = max(map_width + 1.0, 9.0), map_height + 2.25
    figure = Figure(figsize=(width, height), dpi=170)
    FigureCanvasAgg(figure)
    left = (width - map_width + 0.3) / 2
    axes = figure.add_axes((left / width, 1.5 / height, map_width / width, map_height / height))
    bar_axes = figure.add_axes((0.2, 0.58 / height, 0.6, 0.18 / height))
    axes.set(xlim=(west, east), ylim=(south, north))
    axes.xaxis.set_major_formatter(lambda x, _: _degrees((x + 180) % 360 - 180, "W", "E"))
    axes.yaxis.set_major_formatter(lambda y, _: _degrees(y, "S", "N"))
    axes.annotate(
        job.title, (0, 1), (0, 6), "axes fraction", "offset points", color="0.3", parse_math=False
    )

    def near_box(line: Floats) -> Floats:
        """In the longitudes of the map, whichever way the source was written."""
        turns = np.round(((west + east) / 2 - line[0, 0]) / 360)
        return np.column_stack([np.unwrap(line[:, 0], period=360) + 360 * turns, line[:, 1]])

    traces = [near_box(np.array(s.trace)) for s in job.sources if isinstance(s, Trace)]
    megathrusts = [source for source in job.sources if isinstance(source, Contours)]
    outlines = [near_box(np.column_stack(s.surface().outline())) for s in megathrusts]
    for lines, label, colour, line_width, style in (
        (read_lines("gshhs", *box), "Coast", "black", 0.55, "solid"),
        (read_lines("countries", *box), "Border", "0.25", 0.5, "dotted"),
        (traces, "Fault", _FAULT_COLOUR, 0.7, "solid"),
        (outlines, "Megathrust", _FAULT_COLOUR, 0.6, "dashed"),
    ):
        if lines:
            look = {"color": colour, "linewidth": line_width, "linestyle": style}
            axes.add_collection(LineCollection(lines, label=label, zorder=2, **look), autolim=False)
    if job.places is not None:
        _mark_places(axes, job.places)
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="center", bbox_to_anchor=(0.5, 1.02 / height), ncols=5, frameon=False)
    return figure, axes, bar_axes


def _degrees(value: float, negative: str, positive: str) -> str:
    value = round(value, 6)
    return f"{abs(value):g}°{'' if value % 180 == 0 else negative if value < 0 else positive}"


def _mark_places(axes: Axes, places: Sites) -> None:
    """Each label takes the first side that is free; with none free it is left off."""
    (west, east), (south, north) = axes.get_xlim(), axes.get_ylim()
    lon = (places.lon - west) % 360 + west
    shown = np.flatnonzero((lon <= east) & (places.lat >= south) & (places.lat <= north))
    if len(shown) == 0:
        return
    points = np.column_stack([lon[shown], places.lat[shown]])
    axes.plot(*points.T, "o", ms=3.8, mfc="white", mec="black", mew=0.7, zorder=4, label="City")
    taken = [Bbox([xy - 4, xy + 4]) for xy in axes.transData.transform(points)]
    for index, point in zip(shown if places.names else (), points, strict=False):
        for right, up in _LABEL_SIDES:
            label = axes.annotate(
                places.names[index] if places.names else "",
                tuple(point),
                (3.5 * right, 3.5 * up),
                textcoords="offset points",
                ha=("center", "left", "right")[right],
                va=("center", "bottom", "top")[up],
                fontsize=8,
                zorder=5,
                parse_math=False,
                path_effects=[withStroke(linewidth=2, foreground="white")],
            )
            extent = label.get_window_extent()
            fits = axes.bbox.contains(*extent.p0) and axes.bbox.contains(*extent.p1)
            if fits and not extent.count_overlaps(taken):
                taken.append(extent)
                break
            label.remove()
