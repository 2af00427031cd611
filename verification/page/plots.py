"""The page's plots. Our exact path is blue and our fast path orange throughout."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter

from verification.openquake import TOLERANCE, USUAL_TOLERANCE, Comparison

BLUE, ORANGE, GREY = "#1f6fb4", "#e07b00", "#777777"
PATH_COLOURS = {"exact": BLUE, "fast": ORANGE}


def panels(
    titles: Sequence[str], columns: int, labels: tuple[str, str], height: float = 2.0
) -> tuple[Figure, list[Axes]]:
    """Small multiples that share their axis labels."""
    rows = math.ceil(len(titles) / columns)
    figure = Figure(figsize=(11, 0.8 + height * rows), layout="constrained")
    axes = [figure.add_subplot(rows, columns, number + 1) for number in range(len(titles))]
    for panel, title in zip(axes, titles, strict=True):
        panel.set_title(title, fontsize=9)
        panel.tick_params(labelsize=8)
        panel.spines[["top", "right"]].set_visible(False)
    figure.supxlabel(labels[0], fontsize=10)
    figure.supylabel(labels[1], fontsize=10)
    return figure, axes


def legend(figure: Figure, colours: Mapping[str, str]) -> None:
    dots = [Line2D([], [], marker="o", ls="", color=c, label=name) for name, c in colours.items()]
    figure.legend(handles=dots, loc="outside upper center", ncols=len(dots), frameon=False)


def log_x(panel: Axes) -> None:
    panel.set_xscale("log")
    panel.xaxis.set_minor_formatter(NullFormatter())


def gate_lines(panel: Axes, *shares: float) -> None:
    for share, style in zip(shares, ("--", ":"), strict=False):
        for sign in 1, -1:
            panel.axhline(100 * sign * share, color=GREY, ls=style, lw=0.8)


def differences(groups: Mapping[str, Sequence[Sequence[Comparison]]], columns: int) -> Figure:
    """A panel for each group of jobs, each job with our exact path and then our fast one."""
    is_map = next(iter(groups.values()))[0][0].quantity == "map"
    across = "map value, g" if is_map else "probability of exceedance a year"
    labels = f"OpenQuake's {across}", "Ours less OpenQuake's, %"
    figure, axes = panels(list(groups), columns, labels, height=2.6)
    for panel, jobs in zip(axes, groups.values(), strict=True):
        for path, size in (1, 12), (0, 4):
            theirs = np.concatenate([job[path].theirs for job in jobs])
            ours = np.concatenate([job[path].ours for job in jobs])
            annual = [
                -np.expm1(np.log1p(-j[path].theirs.clip(max=1 - 1e-9)) / j[path].years)
                for j in jobs
                if not is_map
            ]
            across_values = theirs if is_map else np.concatenate(annual)
            colour = (BLUE, ORANGE)[path]
            panel.scatter(across_values, 100 * (ours / theirs - 1), size, colour, linewidths=0)
        log_x(panel)
        if is_map:
            panel.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            panel.xaxis.set_major_formatter("{x:g}")
        gate_lines(panel, *((TOLERANCE, USUAL_TOLERANCE) if is_map else (TOLERANCE,)))
    legend(figure, PATH_COLOURS)
    return figure
