"""The disaggregation's columns, and the tornado."""

import json
import textwrap
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from psha.arrays import Floats
from psha.plotting.language import Language
from psha.site.findings import Study
from psha.site.report import charts, map_figures

_EPSILON_COLOURS = ("#2c5aa0", "#74add1", "#f5e27a", "#f58f4c", "#b2182b")
# The plot holds this much of the hazard, in columns no lower than this share of the tallest.
_SHOWN_SHARE, _LEAST_COLUMN = 0.98, 0.004
# Where a step along distance, magnitude and share takes a point on the paper.
_PROJECTION = np.array([[1.0, 0.0], [0.5, 0.46], [0.0, 0.5]])
_MOST_BARS, _LEAST_CHANGE = 8, 0.001
MOST_PERIODS_A_FIGURE = 3


def disaggregation(
    study: Study, periods_s: list[float], atlas: map_figures.Atlas, words: Language
) -> Figure:
    """A row for each period: columns by magnitude and distance, and a map."""
    found = study.disaggregation.sel(return_period=study.focus_years)
    total = found["annual_rate"].where(found["annual_rate"] > 0)
    shares = (found["rate_by_bin"].sum("source_class") / total).fillna(0)
    # The same axes for every period, so that they can be compared.
    n_distances = (
        int(
            (shares.sum(["magnitude", "epsilon"]).cumsum("distance") < _SHOWN_SHARE)
            .sum("distance")
            .max()
        )
        + 1
    )
    shares = shares.isel(distance=slice(max(n_distances, 3)))
    half_km = min(map_figures.round_up_km(float(shares["distance_to"][-1])), atlas.reach_km)
    step_deg = json.loads(found.attrs["bins"])["map_step_deg"]

    row_in, side_in, below_in = 2.62, 2.15, 0.72
    height_in = row_in * len(periods_s) + below_in
    figure = Figure(figsize=(charts.WIDTH_IN, height_in))
    for row, period_s in enumerate(periods_s, 1):
        bottom = (height_in - row * row_in + 0.22) / height_in
        columns = figure.add_axes((0.0, bottom - 0.2 / height_in, 0.6, (side_in + 0.2) / height_in))
        _draw_columns(columns, shares.sel(period=period_s), words)
        motion = words.motion(found["motion"].sel(period=period_s).item())
        columns.set_title(f"{words.period(period_s)} > {motion} g")
        on_map = charts.framed(
            figure, (0.675, bottom, side_in / charts.WIDTH_IN, side_in / height_in)
        )
        by_place = (found["rate_by_location"] / total).sel(period=period_s)
        map_figures.draw_shares(atlas, on_map, by_place, step_deg, half_km)
    bands = [
        (Patch(facecolor=shade), _band_label(low, high, words))
        for low, high, shade in zip(
            found["epsilon_from"].values, found["epsilon_to"].values, _EPSILON_COLOURS, strict=True
        )
    ]
    for entries, title, x, n_columns in (
        (bands, "disaggregation.epsilon", 0.27, 3),
        (map_figures.share_legend(words), "disaggregation.cell", 0.78, 4),
    ):
        figure.legend(
            *zip(*entries, strict=True), title=words(title), loc="lower center",
            bbox_to_anchor=(x, 0), ncols=n_columns, fontsize=7,
            handlelength=1.1, handletextpad=0.4, columnspacing=0.9,
        )  # fmt: skip
    return figure


def _band_label(low: float, high: float, words: Language) -> str:
    if np.isinf(high):
        return f"ε ≥ {words.number(low)}"
    return f"{'' if np.isinf(low) else words.number(low) + ' ≤ '}ε < {words.number(high)}"


def _draw_columns(axes: Axes, shares: xr.DataArray, words: Language) -> None:
    """Shares by (magnitude, distance, epsilon), as stacked columns on a floor seen from above."""
    tops = shares.to_numpy().cumsum(axis=2)
    heights = np.asarray(MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(0, tops.max() or 0.1))
    n_magnitudes, n_distances, _ = tops.shape
    _draw_frame(axes, shares, heights, words)
    faces, shades = [], []
    wide, deep = min(0.36 / n_distances, 0.025), min(0.36 / n_magnitudes, 0.03)
    # From the back to the front, and from the left, so that nearer columns hide farther ones.
    for row, column in sorted(
        np.argwhere(tops[..., -1] > _LEAST_COLUMN * tops.max()).tolist(),
        key=lambda at: (-at[0], at[1]),
    ):
        x, y = (column + 0.5) / n_distances, (row + 0.5) / n_magnitudes
        left, right, front, back = x - wide, x + wide, y - deep, y + deep
        edges = np.append(0, tops[row, column]) / heights[-1]
        bands = np.flatnonzero(np.diff(edges) > 0.02 * edges[-1])
        for band, end in zip(bands, [*bands[1:], len(edges) - 1], strict=True):
            low, high = edges[band] * (band > bands[0]), edges[end]
            shade = np.array(to_rgb(_EPSILON_COLOURS[band]))
            faces.append(
                [(left, front, low), (right, front, low), (right, front, high), (left, front, high)]
            )
            faces.append(
                [(right, front, low), (right, back, low), (right, back, high), (right, front, high)]
            )
            shades += [shade, 0.72 * shade]
        faces.append(
            [(left, front, high), (right, front, high), (right, back, high), (left, back, high)]
        )
        shades.append(0.25 + 0.75 * shade)
    corners = np.reshape(faces, (-1, 4, 3)) @ _PROJECTION
    axes.add_collection(
        PolyCollection(
            list(corners), facecolors=shades, edgecolors="#333333", linewidths=0.15, zorder=3
        )
    )


def _draw_frame(axes: Axes, shares: xr.DataArray, heights: Floats, words: Language) -> None:
    def ticks(name: str, most: int) -> list[tuple[float, float]]:
        low, high = shares[f"{name}_from"][0].item(), shares[f"{name}_to"][-1].item()
        values = np.asarray(MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low, high)).round(9)
        return [(v, (v - low) / (high - low)) for v in values if low <= v <= high]

    def write(
        at: tuple[float, float, float], shift: tuple[float, float], text: str, **look: Any
    ) -> None:
        x, y = np.array(at) @ _PROJECTION + shift
        axes.text(x, y, text, {"ha": "center", "va": "center", "fontsize": 7} | look)

    lines = [[(0, 0, 0), (1, 0, 0), (1, 1, 0), (1, 1, 1), (0, 1, 1), (0, 0, 1), (0, 0, 0)]]
    lines += [[(0, 0, 0), (0, 1, 0), (1, 1, 0)], [(0, 1, 0), (0, 1, 1)]]
    grid: list[list[tuple[float, float, float]]] = []
    for km, x in ticks("distance", 6):
        grid.append([(x, 0, 0), (x, 1, 0), (x, 1, 1)])
        write((x, 0, 0), (0, -0.045), words.number(km))
    for magnitude, y in ticks("magnitude", 5):
        grid.append([(1, y, 0), (0, y, 0), (0, y, 1)])
        write((1, y, 0), (0.035, -0.008), words.number(magnitude), ha="left")
    for share in heights:
        z = share / heights[-1]
        grid.append([(0, 0, z), (0, 1, z), (1, 1, z)])
        write((0, 0, z), (-0.015, 0), words.number(100 * share), ha="right")
    for each, shade in ((grid, charts.GRID), (lines, "#888888")):
        drawn = [np.array(line) @ _PROJECTION for line in each]
        axes.add_collection(LineCollection(drawn, color=shade, linewidth=0.5, zorder=1))
    write((0.5, 0, 0), (0, -0.115), words("axes.distance"), fontsize=8)
    write((1, 0.5, 0), (0.14, -0.06), words("axes.magnitude"), fontsize=8, rotation=41)
    write((0, 0, 0.5), (-0.13, 0), words("axes.share"), fontsize=8, rotation=90)
    axes.set(xlim=(-0.18, 1.62), ylim=(-0.16, 0.97))
    axes.set_axis_off()


def tornado_bars(study: Study, table: pd.DataFrame, words: Language) -> dict[str, pd.DataFrame]:
    """By name, the sets that move the motion most at any period in focus, with their branches."""
    in_focus = table["period_s"].isin(study.focus_periods_s)
    own = table[in_focus & np.isclose(table["return_period_years"], study.focus_years)]
    own = own[own["mean_g"] > 0].assign(change=own["motion_g"] / own["mean_g"] - 1)
    sets = sorted(
        own.groupby(["branch_set", "applies_to"]),
        key=lambda each: -(each[1]["swing_g"] / each[1]["mean_g"]).max(),
    )
    found = {}
    for (kind, applies_to), branches in sets[:_MOST_BARS]:
        if not branches["change"].abs().max() >= _LEAST_CHANGE:
            break
        classes = (words.term("classes", name) for name in str(applies_to).split(", "))
        found[f"{words.term('branch_sets', str(kind))}: {', '.join(classes)}"] = branches
    return found


def tornado(bars: dict[str, pd.DataFrame], periods_s: list[float], words: Language) -> Figure:
    names = [textwrap.fill(name, 42, max_lines=2, placeholder=" …") for name in bars]
    left_in = 0.2 + 0.054 * max(len(line) for name in names for line in name.splitlines())
    figure, all_axes = charts.panels(
        len(periods_s), 3, 0.31 * len(bars), left_in=left_in, gap_in=0.28
    )
    widest = 100 * max(float(bar["change"].abs().max()) for bar in bars.values())
    for number, (axes, period_s) in enumerate(zip(all_axes, periods_s, strict=True)):
        charts.linear_axis(axes, "x", (-widest, widest), words, words("tornado.axis"), 4)
        changes = [
            100 * bar["change"][bar["period_s"] == period_s].to_numpy() for bar in bars.values()
        ]
        rows = np.arange(len(bars))
        for end, shade in ((np.min, "#9ec6e0"), (np.max, "#f2b48c")):
            axes.hlines(rows, 0, [end(np.append(change, 0)) for change in changes], shade, lw=12)
        dots = np.concatenate(changes), np.repeat(rows, list(map(len, changes)))
        axes.plot(*dots, "o", color=charts.INK, ms=2.2)
        axes.axvline(0, color=charts.INK, lw=0.7)
        own = [] if number % 3 else names
        charts.set_axis(axes, "y", (len(bars) - 0.5, -0.5), rows[: len(own)], own)
        axes.set_title(words.period(period_s))
    return figure
