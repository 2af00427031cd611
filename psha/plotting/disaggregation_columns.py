"""A disaggregation as columns over magnitude and distance, stacked by epsilon."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from psha.arrays import Floats
from psha.plotting.language import Language

_EPSILON_COLOURS = ("#2c5aa0", "#74add1", "#f5e27a", "#f58f4c", "#b2182b")
# The plot holds this much of the hazard, in columns no lower than this share of the tallest.
_SHOWN_SHARE, _LEAST_COLUMN = 0.98, 0.004
# The 2D offsets on the paper of a unit step in distance, in magnitude and in share.
_PROJECTION = np.array([[1.0, 0.0], [0.5, 0.46], [0.0, 0.5]])


def shown_shares(found: xr.Dataset) -> xr.DataArray:
    """Return each bin's share of the hazard, out to one distance for all periods."""
    total = found["annual_rate"].where(found["annual_rate"] > 0)
    shares = (found["rate_by_bin"].sum("source_class") / total).fillna(0)
    within = shares.sum(["magnitude", "epsilon"]).cumsum("distance")
    n_distances = int((within < _SHOWN_SHARE).sum("distance").max()) + 1
    return shares.isel(distance=slice(max(n_distances, 3)))


def exceeded_motion(found: xr.Dataset, words: Language) -> str:
    return f"{words.period(found['period'].item())} > {words.motion(found['motion'].item())} g"


def epsilon_legend(found: xr.Dataset, words: Language) -> list[tuple[Patch, str]]:
    lows, highs = found["epsilon_from"].values, found["epsilon_to"].values
    return [
        (Patch(facecolor=shade), _band_label(low, high, words))
        for low, high, shade in zip(lows, highs, _epsilon_colours(len(lows)), strict=True)
    ]


def _epsilon_colours(n_bins: int) -> Floats:
    """Return a row of red, green and blue for each bin."""
    ramp = LinearSegmentedColormap.from_list("epsilon", _EPSILON_COLOURS, max(n_bins, 2))
    return np.asarray(ramp(np.arange(n_bins)))[:, :3]


def _band_label(low: float, high: float, words: Language) -> str:
    if np.isinf(high):
        return f"ε ≥ {words.number(low)}"
    return f"{'' if np.isinf(low) else words.number(low) + ' ≤ '}ε < {words.number(high)}"


def draw_columns(axes: Axes, shares: xr.DataArray, words: Language) -> None:
    """Draw shares by (magnitude, distance, epsilon) as stacked columns, in an oblique view."""
    tops = shares.to_numpy().cumsum(axis=2)
    heights = np.asarray(MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(0, tops.max() or 0.1))
    n_magnitudes, n_distances, _ = tops.shape
    _draw_frame(axes, shares, heights, words)
    faces, shades, colours = [], [], _epsilon_colours(tops.shape[2])
    wide, deep = min(0.36 / n_distances, 0.025), min(0.36 / n_magnitudes, 0.03)
    # Draw from the back to the front, and from the left, so that nearer columns hide farther ones.
    for row, column in sorted(
        np.argwhere(tops[..., -1] > _LEAST_COLUMN * tops.max()).tolist(),
        key=lambda at: (-at[0], at[1]),
    ):
        x, y = (column + 0.5) / n_distances, (row + 0.5) / n_magnitudes
        left, right, front, back = x - wide, x + wide, y - deep, y + deep
        edges = np.append(0, tops[row, column]) / heights[-1]
        bands = np.flatnonzero(np.diff(edges) > 0.02 * edges[-1])
        for band, end in zip(bands, [*bands[1:], len(edges) - 1], strict=True):
            low, high = edges[band] if band > bands[0] else 0.0, edges[end]
            shade = colours[band]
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
    for each, shade in ((grid, "#dddddd"), (lines, "#888888")):
        drawn = [np.array(line) @ _PROJECTION for line in each]
        axes.add_collection(LineCollection(drawn, color=shade, linewidth=0.5, zorder=1))
    write((0.5, 0, 0), (0, -0.115), words("axes.distance"), fontsize=8)
    write((1, 0.5, 0), (0.14, -0.06), words("axes.magnitude"), fontsize=8, rotation=41)
    write((0, 0, 0.5), (-0.13, 0), words("axes.share"), fontsize=8, rotation=90)
    axes.set(xlim=(-0.18, 1.62), ylim=(-0.16, 0.97))
    axes.set_axis_off()
