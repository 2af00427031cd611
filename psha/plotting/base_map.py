"""Any field on a base map of coasts, borders, sources and places.

One base serves several pictures, and takes marks of your own:

    base = BaseMap(box_around(lon, lat), subtitle=job.title)
    base.axes.plot(base.near(epicentre_lon), epicentre_lat, "*", zorder=6, label="Epicentre")
    base.show(lon, lat, values, title=..., label=...)
    base.save(path)

Text is drawn as it is given: a `$` starts no formula.
"""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from psha.arrays import Floats
from psha.io.coastlines import read_lines
from psha.io.netcdf.stored_model import places_as_sites, stored_places, stored_sources
from psha.model.description import describe_sources
from psha.model.job import Job
from psha.model.sites import Sites
from psha.plotting.palettes import Palette, hazard_palette
from psha.plotting.place_marks import mark_places
from psha.plotting.saving import save_figure

if TYPE_CHECKING:
    import xarray as xr

_FAULT_COLOUR = "#003fa8"


class Box(NamedTuple):
    """A map's edges in degrees. If the map crosses 180 degrees, `east` is above 180."""

    west: float
    east: float
    south: float
    north: float

    def near(self, lon: ArrayLike) -> Floats:
        """Return the longitudes, moved by whole turns to lie nearest to the box."""
        degrees: Floats = np.asarray(lon, float)
        turns: Floats = np.round(((self.west + self.east) / 2 - degrees) / 360)
        return degrees + 360 * turns

    def near_line(self, line: Floats) -> Floats:
        lon = np.unwrap(line[:, 0], period=360)
        return np.column_stack([lon + self.near(lon[0]) - lon[0], line[:, 1]])


@dataclass(frozen=True)
class Overlay:
    """What is drawn over a field. Each line is an array of (lon, lat)."""

    places: Sites | None = None
    faults: Sequence[Floats] = ()
    megathrusts: Sequence[Floats] = ()

    @classmethod
    def of_job(cls, job: Job) -> Self:
        """Return the job's places and sources, as they will be drawn from its result."""
        return cls._of_described(job.places, describe_sources(job.sources))

    @classmethod
    def of_result(cls, result: "xr.Dataset") -> Self:
        """Return the places and sources that the result has kept of its job."""
        return cls._of_described(places_as_sites(stored_places(result)), stored_sources(result))

    @classmethod
    def _of_described(cls, places: Sites | None, sources: Sequence[Mapping[str, Any]]) -> Self:
        lines: dict[str, list[Floats]] = {"fault": [], "megathrust": [], "area": []}
        for source in sources:
            if "line" in source:
                lines[drawn_as(source)].append(np.array(source["line"]))
        return cls(places, lines["fault"], lines["megathrust"])


def drawn_as(source: Mapping[str, Any]) -> Literal["fault", "megathrust", "area"]:
    """Tell whether a stored source's line is a fault trace, or a megathrust's or zone's outline."""
    if "area" in source["kind"]:
        return "area"
    return "megathrust" if source["line"][0] == source["line"][-1] else "fault"


class BaseMap:
    """A figure whose `axes` are in degrees. What is given a label there joins the legend."""

    def __init__(
        self,
        box: Box,
        *,
        subtitle: str = "",
        overlay: Overlay | None = None,
        axes: Axes | None = None,
    ) -> None:
        self.box, overlay = box, overlay or Overlay()
        self._bar_axes: Axes | None = None
        if axes is None:
            axes, self._bar_axes = _lay_out(box)
        else:
            axes.set_aspect(_stretch(box))
        self.figure, self.axes = axes.figure, axes
        axes.set(xlim=box[:2], ylim=box[2:])
        axes.xaxis.set_major_formatter(lambda x, _: _degrees((x + 180) % 360 - 180, "W", "E"))
        axes.yaxis.set_major_formatter(lambda y, _: _degrees(y, "S", "N"))
        if self._bar_axes is None:
            axes.locator_params(nbins=3)
            axes.apply_aspect()
        self._field: Artist | None = None
        self.axes.annotate(
            subtitle,
            (0, 1),
            (0, 6),
            "axes fraction",
            "offset points",
            color="0.3",
            parse_math=False,
        )
        faults = [box.near_line(line) for line in overlay.faults]
        megathrusts = [box.near_line(line) for line in overlay.megathrusts]
        for lines, label, colour, line_width, style in (
            (read_lines("gshhs", *box), "Coast", "black", 0.55, "solid"),
            (read_lines("countries", *box), "Border", "0.25", 0.5, "dotted"),
            (faults, "Fault", _FAULT_COLOUR, 0.7, "solid"),
            (megathrusts, "Megathrust", _FAULT_COLOUR, 0.6, "dashed"),
        ):
            if lines:
                look = {"color": colour, "linewidth": line_width, "linestyle": style}
                drawn = LineCollection(lines, label=label, zorder=2, **look)
                self.axes.add_collection(drawn, autolim=False)
        if overlay.places is not None:
            mark_places(self.axes, overlay.places)

    def near(self, lon: ArrayLike) -> Floats:
        """Return the longitudes, moved by whole turns to lie nearest to the map."""
        return self.box.near(lon)

    def show(
        self,
        lon: Floats,
        lat: Floats,
        values: Floats,
        *,
        title: str,
        label: str,
        palette: Palette | None = None,
        sizes: ArrayLike = 40.0,
    ) -> None:
        """Colour a field, in place of any earlier one. NaN is grey.

        Args:
            values: By (lat, lon) on a regular grid with rising axes, or one for each point.
            label: Under the colour bar.
            palette: By default, `hazard_palette(values)`.
            sizes: The area of each point's disc, in square points.
        """
        palette = palette or hazard_palette(values)
        steps = palette.norm(np.ma.masked_array(values, np.isnan(values)))
        if self._field is not None:
            self._field.remove()
        if values.ndim == 2:
            self._field = self.axes.imshow(
                palette.colours(steps, bytes=True),
                origin="lower",
                aspect=self.axes.get_aspect(),
                interpolation="nearest",
                extent=grid_box(lon + self.near(lon.mean()) - lon.mean(), lat),
            )
        else:
            colours = palette.colours(steps)
            self._field = self.axes.scatter(
                self.near(lon), lat, sizes, colours, edgecolors="0.2", linewidths=0.3, zorder=3
            )
        if self._bar_axes is not None:
            self._bar_axes.set_visible(True)
            self._bar_axes.clear()
        bar = self.figure.colorbar(
            ScalarMappable(palette.norm, palette.colours),
            cax=self._bar_axes,
            ax=self.axes,
            orientation="horizontal",
            ticks=palette.edges,
        )
        bar.set_ticklabels([f"{float(f'{edge:.3g}'):g}" for edge in palette.edges])
        if self._bar_axes is None:
            bar.ax.tick_params(labelsize=7)
        bar.set_label(label, parse_math=False)
        self.set_title(title)

    def set_title(self, title: str) -> None:
        look = {"fontsize": 13, "fontweight": "bold", "parse_math": False}
        if self._bar_axes is None:
            # A user's axes may be one small panel of a figure.
            look["fontsize"], title = 10, textwrap.fill(title, 34)
        self.axes.set_title(title, look, loc="left", pad=22)

    def save(self, path: Path) -> None:
        """Save the figure as PNG, with a legend of all that has a label."""
        assert isinstance(self.figure, Figure)
        self.figure.legends.clear()
        if self.axes.get_legend_handles_labels()[0]:
            centre = (0.5, 1.02 / self.figure.get_figheight())
            legend = self.figure.legend(loc="center", bbox_to_anchor=centre, ncols=7, frameon=False)
            for text in legend.get_texts():
                text.set_parse_math(False)
        save_figure(self.figure, path, pil_kwargs={"compress_level": 3})


def disc_size(n_sites: int) -> float:
    """Return the area of a site's disc, in square points."""
    return float(np.clip(8000 / n_sites, 6, 140))


def grid_box(lon: Floats, lat: Floats) -> Box:
    """The outer edges of the cells around a grid's nodes."""
    steps = [*np.diff(lon[:2]), *np.diff(lat[:2])] or [0.1]
    across, up = steps[0] / 2, steps[-1] / 2
    return Box(lon[0] - across, lon[-1] + across, lat[0] - up, lat[-1] + up)


def box_around(lon: Floats, lat: Floats) -> Box:
    """Return the smallest box around some points, with a margin."""
    rising = np.sort((lon + 180) % 360 - 180)
    gaps = np.diff(rising, append=rising[0] + 360)
    west = rising[(gaps.argmax() + 1) % len(rising)]
    width, height = 360 - gaps.max(), np.ptp(lat)
    margin = max(0.06 * max(width, height), 0.3)
    south, north = max(lat.min() - margin, -90), min(lat.max() + margin, 90)
    return Box(west - margin, west + width + margin, south, north)


def _stretch(box: Box) -> float:
    """Return the length of a degree of latitude over that of a degree of longitude."""
    return float(1 / np.cos(np.radians(min(abs(box.south + box.north) / 2, 80))))


def _lay_out(box: Box) -> tuple[Axes, Axes]:
    """Return the axes of the map and of its colour bar, on a new figure."""
    shape = (box.north - box.south) * _stretch(box) / (box.east - box.west)
    map_width = min(12.0, 7.5 / shape)
    map_height = map_width * shape
    width, height = max(map_width + 1.0, 9.0), map_height + 2.25
    figure = Figure(figsize=(width, height), dpi=170)
    FigureCanvasAgg(figure)
    left = (width - map_width + 0.3) / 2
    axes = figure.add_axes((left / width, 1.5 / height, map_width / width, map_height / height))
    bar_axes = figure.add_axes((0.2, 0.58 / height, 0.6, 0.18 / height))
    bar_axes.set_visible(False)
    return axes, bar_axes


def _degrees(value: float, negative: str, positive: str) -> str:
    value = round(value, 6)
    return f"{abs(value):g}°{'' if value % 180 == 0 else negative if value < 0 else positive}"
