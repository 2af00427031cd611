"""Ground-motion models side by side, with records on top."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullFormatter

from psha.arrays import Bools, Floats
from psha.gmpe import GMPE
from psha.gmpe.coefficients import PGA_PERIOD_S
from psha.plotting.labels import period_label
from psha.records import missing_distances, prediction
from psha.records.missing_distances import column
from psha.records.motions import motion_column, periods_of
from psha.records.printing import INPUT_NAMES, describe_input

MOST_POINTS = 4000

_POINTS_ON_A_CURVE = 240
_NEAR_MAGNITUDE, _NEAR_FACTOR = 0.3, 1.3
_LONGEST_S, _DECADES_SHOWN = 10.0, 6
_COLOURS = [colormaps["tab20"](n) for n in (*range(0, 20, 2), *range(1, 20, 2))]
_NEAR: dict[str, Any] = {
    "color": "black",
    "marker": "o",
    "markersize": 3.5,
    "fillstyle": "none",
    "linestyle": "",
}
_FAR: dict[str, Any] = {"color": "0.8", "marker": ".", "markersize": 3, "linestyle": ""}


def draw_comparison(
    gmpes: Sequence[GMPE],
    held: Mapping[str, float],
    against: Sequence[str],
    periods_s: Sequence[float],
    records: pd.DataFrame | None,
    distance: str,
) -> tuple[Figure, list[str]]:
    """Return the figure, and the models that leave their range in it.

    `distance` names the records' distance measure.
    """
    swept = [axis for axis in against if axis != "period"]
    figure = Figure((max(4.4 * len(against), 7.5), 3.5 * max(len(periods_s), 1) + 1.4), dpi=130)
    figure.set_layout_engine("constrained")
    grid = figure.add_gridspec(max(len(periods_s), 1), len(against))
    view = _View(gmpes, held, records, distance)
    for (row, period_s), (place, axis) in itertools.product(enumerate(periods_s), enumerate(swept)):
        view.sweep(figure.add_subplot(grid[row, place]), axis, period_s)
    if "period" in against:
        view.spectra(figure.add_subplot(grid[: min(len(periods_s), 2) or 1, -1]))

    read = {name for gmpe in gmpes for name in gmpe.inputs} - {"magnitude"}
    given = ", ".join(describe_input(name, value) for name, value in held.items() if name in read)
    figure.suptitle(f"Median ground motion{f': {given}' if given else ''}", fontsize=11)
    keys = {gmpe.name: Line2D([], [], color=_COLOURS[n]) for n, gmpe in enumerate(gmpes)}
    if view.beyond:
        keys["outside its range"] = Line2D([], [], color="0.4", linestyle="--", linewidth=1)
    if records is not None:
        near = f"records within {_NEAR_MAGNITUDE} of M, and x{_NEAR_FACTOR} of the distance"
        keys |= {near: Line2D([], [], **_NEAR), "other records": Line2D([], [], **_FAR)}
    legend = figure.legend(
        keys.values(), keys, loc="outside lower center", ncols=len(against) + 1, frameon=False
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    return figure, [gmpe.name for gmpe in gmpes if gmpe.name in view.beyond]


def plain_log_axis(axes: Axes) -> None:
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    low, high = axes.get_xlim()
    if high / low > 30:
        axes.xaxis.set_minor_formatter(NullFormatter())
    else:
        axes.xaxis.set_minor_formatter(lambda v, _: f"{v:g}" if f"{v:e}"[0] in "25" else "")


class _View:
    def __init__(
        self,
        gmpes: Sequence[GMPE],
        held: Mapping[str, float],
        records: pd.DataFrame | None,
        distance: str,
    ) -> None:
        self._gmpes, self._held, self._distance = gmpes, held, distance
        self._records = pd.DataFrame() if records is None else records
        self._magnitude = column(self._records, "magnitude")
        self._km = column(self._records, distance)
        self._near_magnitude = np.abs(self._magnitude - held["magnitude"]) <= _NEAR_MAGNITUDE + 1e-9
        nearest_km, farthest_km = held["distance_km"] * _NEAR_FACTOR ** np.array([-1, 1])
        self._near_km = (self._km >= nearest_km) & (self._km <= farthest_km)
        self.beyond: set[str] = set()

    def sweep(self, axes: Axes, axis: str, period_s: float) -> None:
        if axis == "distance":
            seen_km = [*self._km[self._km > 0], self._held["distance_km"] or 1.0]
            span_km = [10.0, 1000.0] if self._records.empty else [0.8 * min(seen_km), max(seen_km)]
            low_km, high_km = min(*span_km, *seen_km), max(*span_km, 1.2 * max(seen_km))
            x = np.geomspace(max(low_km, 0.1), high_km, _POINTS_ON_A_CURVE)
            table = self._scenarios(distance_km=x)
            own = {
                INPUT_NAMES[d]
                for g in self._gmpes
                for d in missing_distances.DISTANCES
                if d in g.inputs
            }
            of_records = f"; records at {INPUT_NAMES[self._distance]}" if self._distance else ""
            is_mixed = len(own | {INPUT_NAMES.get(self._distance, "")} - {""}) > 1
            label = f"Each model's own distance (km){of_records}"
            axes.set_xlabel(label if is_mixed or not own else f"{own.pop()} (km)")
            axes.set_title(f"M{self._held['magnitude']:g}", fontsize=10)
            points = (self._km, self._near_magnitude)
        else:
            seen = [*self._magnitude, self._held["magnitude"]]
            x = np.linspace(min(4.5, *seen), max(9.0, *seen), _POINTS_ON_A_CURVE)
            table = self._scenarios(magnitude=x)
            axes.set_xlabel("Magnitude")
            axes.set_title(f"{self._held['distance_km']:g} km", fontsize=10)
            points = (self._magnitude, self._near_km)
        for gmpe in self._gmpes:
            if prediction.covers(gmpe, period_s):
                median_g = np.exp(prediction.predict(gmpe, table, [period_s])["ln_median_g"][0])
                self._curve(axes, gmpe, x, median_g, prediction.any_outside(gmpe, table))
        _points(axes, points[0], column(self._records, motion_column(period_s)), points[1])
        _finish(axes, f"{period_label(period_s)} (g)")
        if axis == "distance":
            plain_log_axis(axes)
            axes.set_xlim(x[0], x[-1])

    def spectra(self, axes: Axes) -> None:
        table = self._scenarios()
        for gmpe in self._gmpes:
            periods_s = [t for t in gmpe.periods_s if t <= _LONGEST_S] or gmpe.periods_s
            median_g = np.exp(prediction.predict(gmpe, table, periods_s)["ln_median_g"][:, 0])
            outside = np.repeat(prediction.any_outside(gmpe, table), len(periods_s))
            self._curve(axes, gmpe, np.maximum(periods_s, PGA_PERIOD_S), median_g, outside)
        near = self._near_magnitude & self._near_km
        for period_s in periods_of(self._records.columns):
            motion_g = column(self._records, motion_column(period_s))[near]
            _points(axes, np.full(len(motion_g), period_s or PGA_PERIOD_S), motion_g, near[near])
        axes.set_xlabel(f"Period (s), with PGA at {PGA_PERIOD_S}")
        axes.set_title(
            f"M{self._held['magnitude']:g}, {self._held['distance_km']:g} km", fontsize=10
        )
        _finish(axes, "SA (g)")
        plain_log_axis(axes)

    def _scenarios(self, **swept: Floats) -> pd.DataFrame:
        table = pd.DataFrame(
            {**self._held, **swept}, index=range(_POINTS_ON_A_CURVE if swept else 1)
        )
        missing_distances.set_distances(table, column(table, "distance_km"))
        missing_distances.add_rupture_distances(table)
        return table

    def _curve(self, axes: Axes, gmpe: GMPE, x: Floats, median_g: Floats, outside: Bools) -> None:
        colour = _COLOURS[self._gmpes.index(gmpe)]
        marker = "s" if len(x) < 6 else ""
        if outside.any():
            self.beyond.add(gmpe.name)
            axes.plot(x, median_g, "--", color=colour, linewidth=1, marker=marker, fillstyle="none")
        within_g = np.where(outside, np.nan, median_g)
        axes.plot(x, within_g, color=colour, linewidth=1.8, marker=marker, label=gmpe.name)


def _points(axes: Axes, x: Floats, motion_g: Floats, near: Bools) -> None:
    for rows, style, level in ((~near, _FAR, 1.6), (near, _NEAR, 3)):
        drawn = np.flatnonzero(rows & ~np.isnan(motion_g))
        drawn = drawn[:: len(drawn) // MOST_POINTS + 1]
        if len(drawn):
            axes.plot(x[drawn], motion_g[drawn], markeredgewidth=0.5, zorder=level, **style)


def _finish(axes: Axes, label: str) -> None:
    axes.set_yscale("log")
    axes.set_ylabel(label)
    axes.grid(color="0.92")
    axes.set_axisbelow(True)
    # A model far outside its range may fall through many decades, and flatten the others.
    low_g, high_g = axes.get_ylim()
    high_g = min(high_g, 1.5 * axes.dataLim.y1, 30.0)
    axes.set_ylim(min(max(low_g, high_g / 10**_DECADES_SHOWN), high_g / 3), high_g)
