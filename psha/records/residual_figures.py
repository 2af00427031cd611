"""One model's residuals against magnitude, distance and depth."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from psha.arrays import Floats
from psha.plotting.labels import period_label
from psha.plotting.saving import save_figure
from psha.records.figures import MOST_POINTS, plain_log_axis
from psha.records.missing_distances import column
from psha.records.printing import INPUT_NAMES

_MOST_ROWS = 4
_BINS, _FEWEST_IN_A_BIN = 8, 3


def draw_residuals(
    result: xr.Dataset, records: pd.DataFrame, name: str, distance: str, path: Path
) -> None:
    """Draw one model's residuals, in a row of plots for each period or for four that span them."""
    count = result.sizes["period"]
    shown = np.unique(np.linspace(0, count - 1, min(count, _MOST_ROWS)).round().astype(int))
    panels = [("magnitude", "between_event"), (distance, "within_event")]
    if "hypo_depth_km" in records:
        panels.append(("hypo_depth_km", "between_event"))
    figure = Figure((4.2 * len(panels), 2.6 * len(shown) + 1.1), dpi=110, layout="constrained")
    grid = figure.subplots(len(shown), len(panels), sharex="col", sharey=True, squeeze=False)
    for row, period in zip(grid, shown, strict=True):
        own = result.isel(period=period)
        total = own["residual"].to_numpy()
        firsts = ~records["event"].where(~np.isnan(total)).duplicated().to_numpy()
        for axes, (against, part) in zip(row, panels, strict=True):
            split = own[part].to_numpy()
            if part == "between_event":
                split = np.where(firsts, split, np.nan)
            _panel(axes, column(records, against), total, split, by_logarithm=against == distance)
            if "event_bias" in own and np.isfinite(bias := float(own["event_bias"])):
                axes.axhline(bias, color="0.3", linestyle="--", label="bias, in neither part")
            axes.set_title(part.replace("_", " ") + "s", fontsize=9)
        row[0].set_ylabel(f"{period_label(float(own['period']))}\nln(observed / predicted)")
    for axes, (against, _) in zip(grid[-1], panels, strict=True):
        name_km = f"{INPUT_NAMES[against].capitalize()} (km)"
        axes.set_xlabel("Magnitude" if against == "magnitude" else name_km)
    plain_log_axis(grid[-1, 1])
    figure.suptitle(f"Residuals of {name}", parse_math=False)
    figure.legend(
        *grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False
    )
    save_figure(figure, path)


def _panel(axes: Axes, x: Floats, total: Floats, split: Floats, *, by_logarithm: bool) -> None:
    x = np.maximum(x, 0.1) if by_logarithm else x
    axes.axhline(0, color="black", linewidth=0.7)
    for y, colour, size, label in (
        (total, "0.8", 2, "total"),
        (split, "#1f6fb499", 3.5, "the part in the title"),
    ):
        drawn = np.flatnonzero(~np.isnan(x + y))
        drawn = drawn[:: len(drawn) // MOST_POINTS + 1]
        axes.plot(
            x[drawn], y[drawn], "o", markeredgewidth=0, color=colour, markersize=size, label=label
        )

    points = pd.DataFrame({"x": x, "y": total if np.isnan(split).all() else split}).dropna()
    if points["x"].nunique() > 1:
        bins = pd.cut(np.log(points["x"]) if by_logarithm else points["x"], _BINS)
        groups = points.groupby(bins, observed=True)
        full = groups.size() >= _FEWEST_IN_A_BIN
        axes.errorbar(
            groups["x"].median()[full],
            groups["y"].mean()[full],
            groups["y"].std()[full],
            fmt="s",
            color="#c22339",
            markersize=4,
            zorder=3,
            label="its mean and deviation, in bins",
        )
