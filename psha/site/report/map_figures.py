"""The site among its sources, and where its hazard comes from."""

from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np
import shapely
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch, Rectangle
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from psha.arrays import Bools, Floats
from psha.geo.sphere import KM_PER_DEGREE
from psha.io.coastlines import read_whole_lines
from psha.io.netcdf.stored_model import stored_sources
from psha.io.text import printable
from psha.plotting.base_map import Box, drawn_as
from psha.plotting.language import Language
from psha.site.report import charts
from psha.site.study_results import Study

_SEA, _LAND, _COAST = "#eaf3fa", "#f7f4ec", "#8a8a8a"
_LINES: dict[str, dict[str, Any]] = {
    "area": {"color": "#009e73", "linewidth": 0.6, "linestyle": "dotted"},
    "megathrust": {"color": "#003fa8", "linewidth": 0.7, "linestyle": "dashed"},
    "fault": {"color": "#c22339", "linewidth": 0.9, "linestyle": "solid"},
}
_STAR: dict[str, Any] = {
    "marker": "*",
    "ms": 11,
    "mfc": "#ffd400",
    "mec": "black",
    "mew": 0.7,
    "ls": "",
}
_ROUND_KM = np.array([10, 20, 30, 50, 75, 100, 150, 200, 300, 400, 500, 750, 1000, 1500, 2500])
_NUMBER: dict[str, Any] = {
    "bbox": {"boxstyle": "circle,pad=0.15", "fc": "white", "ec": "#555555", "lw": 0.5},
    "ha": "center", "va": "center_baseline", "fontsize": 6.5, "zorder": 6,
}  # fmt: skip
_WIDEST_LOCATION_KM, _MOST_PLACES = 500, 500
# Shares of the hazard in one cell.
_SHARE_EDGES = np.array([0.0001, 0.0003, 0.001, 0.003, 0.01, 0.03, 0.1])
_SHARE_COLOURS = ("#fff0b3", "#fed976", "#feb24c", "#fd8d3c", "#e9422a", "#b10026", "#4d0030")


class Atlas:
    """Draws maps that are centred on the site."""

    def __init__(self, study: Study, words: Language) -> None:
        self._words = words
        self.lon, self.lat = study.place
        self._stretch = 1 / np.cos(np.radians(min(abs(self.lat), 80)))
        trees = [study.job.class_of(source) for source in study.job.sources]
        self.reach_km = round_up_km(max(tree.longest_reach_km for tree in trees))
        widest = self.box(1.05 * self.reach_km)
        shores = [line for line in read_whole_lines("gshhs", *widest) if len(line) > 3]
        self._land = _within(np.array([shapely.Polygon(line) for line in shores], object), widest)
        self.sources = [
            (source["name"], drawn_as(source), widest.near_line(np.array(source["line"])))
            for source in stored_sources(study.result)
            if "line" in source
        ]

    def box(self, half_km: float) -> Box:
        up = half_km / KM_PER_DEGREE
        across = up * self._stretch
        return Box(self.lon - across, self.lon + across, self.lat - up, self.lat + up)

    def draw(self, axes: Axes, half_km: float, *, pale: bool = False) -> list[str]:
        """Draw the map on square axes. Return the kinds of source that are in view."""
        box, words = self.box(half_km), self._words
        shores = shapely.get_exterior_ring(_within(self._land, self.box(1.05 * half_km)))
        shores = shapely.simplify(shores, (box.north - box.south) / 600)
        land = [shapely.get_coordinates(shore) for shore in shores]
        if not pale:
            axes.add_artist(Rectangle((0, 0), 1, 1, transform=axes.transAxes, color=_SEA, zorder=0))
        shade = "#f1f1f1" if pale else _LAND
        axes.add_collection(PolyCollection(land, facecolor=shade, lw=0, zorder=0.5))
        axes.add_collection(LineCollection(land, color=_COAST, linewidth=0.45, zorder=2))
        kinds = []
        for kind, look in _LINES.items():
            lines = [line for _, of, line in self.sources if of == kind and _may_cross(line, box)]
            own = look | ({"color": "#444444", "linewidth": 0.4} if pale else {})
            axes.add_collection(LineCollection(lines, zorder=3, **own))
            if lines:
                kinds.append(kind)
        star: dict[str, Any] = _STAR | ({"ms": 8, "mfc": "white"} if pale else {})
        axes.plot(self.lon, self.lat, zorder=7, **star)
        for which, name, ends in (("x", "lon", box[:2]), ("y", "lat", box[2:])):
            ticks = np.asarray(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(*ends))
            ticks = ticks[np.abs(ticks - np.mean(ends)) < 0.47 * (ends[1] - ends[0])]
            names = [words.degrees(tick, name) for tick in ticks]
            charts.set_axis(axes, which, ends, ticks, names, size=7)
            marks = (
                (ticks, [box.south] * len(ticks), "k|")
                if which == "x"
                else ([box.west] * len(ticks), ticks, "k_")
            )
            axes.plot(*marks, ms=6, mew=0.6)
        bar_km = _ROUND_KM[half_km / 2 >= _ROUND_KM].max(initial=1)
        on_top: dict[str, Any] = {"transform": axes.transAxes, "zorder": 8}
        axes.plot([0.04, 0.04 + bar_km / half_km / 2], [0.035] * 2, "k", lw=2, **on_top)
        axes.text(0.04, 0.055, f"{words.number(bar_km)} km", fontsize=7, **on_top)
        return kinds


class _Labels:
    """Writes on one map, and keeps each label clear of the site and of the others.

    Positions are in half-widths of the map, from its middle.
    """

    def __init__(self, atlas: Atlas, axes: Axes, half_km: float) -> None:
        box = atlas.box(half_km)
        self._atlas, self._axes, self._taken = atlas, axes, [np.zeros(2)]
        self._middle = np.array([atlas.lon, atlas.lat])
        self._half_deg = np.array([box.east, box.north]) - self._middle

    def _is_free(self, at: Floats, gap: float) -> Bools:
        gaps = np.linalg.norm(at[:, None] - np.array(self._taken), axis=2).min(axis=1)
        return np.asarray((gaps > gap) & (np.abs(at).max(axis=1) < 0.94))

    def number(self, name: str, number: int) -> bool:
        """Write a source's number on its line, as near the site as there is room; False if none."""
        for line in (line for own, _, line in self._atlas.sources if own == name):
            scaled = shapely.LineString((line - self._middle) / self._half_deg)
            points = shapely.get_coordinates(shapely.segmentize(scaled, 0.025))
            if len(free := points[self._is_free(points, 0.11)]):
                self._taken.append(free[np.linalg.norm(free, axis=1).argmin()])
                x, y = self._middle + self._taken[-1] * self._half_deg
                self._axes.text(x, y, str(number), _NUMBER)
                return True
        return False

    def place(self, name: str, lon: float, lat: float) -> None:
        """Mark a place with a dot, and its name on the first side that is free."""
        at = (np.array([lon, lat]) - self._middle + 180) % 360 - 180
        at /= self._half_deg
        if np.abs(at).max() > 0.94:
            return
        along = np.linspace(0.05, 0.05 + 0.036 * len(name), len(name) + 1)
        for right, up in ((1, 0.05), (-1, 0.05), (1, -0.06), (-1, -0.06), (1, 0.1), (1, -0.11)):
            letters = at + np.column_stack([right * along, np.full(len(along), up)])
            if self._is_free(letters, 0.065).all():
                self._taken += [at, *letters]
                dot, start = (
                    self._middle + np.array([at, np.add(at, (0.02 * right, up))]) * self._half_deg
                )
                self._axes.plot(*dot, "o", ms=3, mfc="white", mec="black", mew=0.6, zorder=4)
                side = "left" if right > 0 else "right"
                self._axes.text(
                    start[0], start[1], name, ha=side, va="center", fontsize=7, zorder=5
                )
                return


def location(
    study: Study,
    atlas: Atlas,
    numbers: dict[str, int],
    nearest_km: Sequence[float],
    words: Language,
) -> Figure:
    """Draw the region and the site's surroundings.

    `numbers` are the sources' rows in their table.
    """
    figure, (wide, close) = charts.panels(2, 2, 2.85, left_in=0.55, gap_in=0.6)
    wide_km = min(atlas.reach_km, _WIDEST_LOCATION_KM)
    close_km = min(round_up_km(1.25 * max([40, *nearest_km[:8]])), wide_km / 2)
    kinds = atlas.draw(wide, wide_km)
    atlas.draw(close, close_km)
    west, east, south, north = atlas.box(close_km)
    wide.plot(
        [west, east, east, west, west], [south, south, north, north, south], "k", lw=0.6, zorder=5
    )
    both = _Labels(atlas, close, close_km), _Labels(atlas, wide, wide_km)
    for name, number in numbers.items():
        any(labels.number(name, number) for labels in both)
    if (places := study.job.places) is not None:
        for name, lon, lat in islice(
            zip(places.names or (), places.lon, places.lat, strict=False), _MOST_PLACES
        ):
            for labels in both:
                labels.place(charts.shortened(printable(name), 20), lon, lat)
    entries = [(Line2D([], [], **_STAR), words("site.marker"))]
    entries += [(Line2D([], [], **_LINES[kind]), words(f"site.{kind}")) for kind in reversed(kinds)]
    charts.legend_below(figure, entries, 4)
    return figure


def draw_shares(
    atlas: Atlas, axes: Axes, shares: xr.DataArray, step_deg: float, half_km: float
) -> None:
    """Draw the shares of the hazard, given by (lat, lon), on a pale map."""
    atlas.draw(axes, half_km, pale=True)
    steps = np.searchsorted(_SHARE_EDGES, np.nan_to_num(shares.to_numpy()), side="right") - 1
    corners = step_deg / 2 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    for step, shade in enumerate(_SHARE_COLOURS):
        row, column = np.nonzero(steps == step)
        centres = np.column_stack([shares["lon"].to_numpy()[column], shares["lat"].to_numpy()[row]])
        if len(centres):
            axes.add_patch(_cells(centres[:, None] + corners, shade))


def _cells(corners: Floats, shade: str) -> Patch:
    """Many squares as one path, which keeps the page small and shows no seams."""
    return PathPatch(Path.make_compound_path_from_polys(corners), facecolor=shade, lw=0, zorder=1)


def share_legend(words: Language) -> list[tuple[Patch, str]]:
    return [
        (Patch(facecolor=shade), f"≥{words.number(100 * edge)}%")
        for edge, shade in zip(_SHARE_EDGES, _SHARE_COLOURS, strict=True)
    ]


def round_up_km(km: float) -> float:
    return float(_ROUND_KM[min(int(np.searchsorted(_ROUND_KM, km)), len(_ROUND_KM) - 1)])


def _within(polygons: Any, box: Box) -> Any:
    """The parts of an array of polygons that lie in a box."""
    frame = shapely.box(box.west, box.south, box.east, box.north)
    near = polygons[shapely.intersects(shapely.envelope(polygons), frame)]
    parts = shapely.get_parts(shapely.intersection(shapely.buffer(near, 0), frame))
    return parts[shapely.area(parts) > 0]


def _may_cross(line: Floats, box: Box) -> bool:
    (west, south), (east, north) = line.min(axis=0), line.max(axis=0)
    return bool(west <= box.east and east >= box.west and south <= box.north and north >= box.south)
