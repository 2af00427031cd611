"""The disaggregation's columns, and the tornado."""

import json
import textwrap

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from psha.plotting import disaggregation_columns
from psha.plotting.language import Language
from psha.site.report import charts, map_figures
from psha.site.study_results import Study

_MOST_BARS, _LEAST_CHANGE = 8, 0.001
MOST_PERIODS_A_FIGURE = 3


def disaggregation(
    study: Study, periods_s: list[float], atlas: map_figures.Atlas, words: Language
) -> Figure:
    """Draw a row for each period: columns by magnitude and distance, and a map."""
    found = study.disaggregation.sel(return_period=study.focus_years)
    total = found["annual_rate"].where(found["annual_rate"] > 0)
    shares = disaggregation_columns.shown_shares(found)
    half_km = min(map_figures.round_up_km(float(shares["distance_to"][-1])), atlas.reach_km)
    step_deg = json.loads(found.attrs["bins"])["map_step_deg"]

    row_in, side_in, below_in = 2.62, 2.15, 0.72
    height_in = row_in * len(periods_s) + below_in
    figure = Figure(figsize=(charts.WIDTH_IN, height_in))
    for row, period_s in enumerate(periods_s, 1):
        bottom = (height_in - row * row_in + 0.22) / height_in
        columns = figure.add_axes((0.0, bottom - 0.2 / height_in, 0.6, (side_in + 0.2) / height_in))
        disaggregation_columns.draw_columns(columns, shares.sel(period=period_s), words)
        columns.set_title(disaggregation_columns.exceeded_motion(found.sel(period=period_s), words))
        on_map = charts.framed(
            figure, (0.675, bottom, side_in / charts.WIDTH_IN, side_in / height_in)
        )
        by_place = (found["rate_by_location"] / total).sel(period=period_s)
        map_figures.draw_shares(atlas, on_map, by_place, step_deg, half_km)
    bands = disaggregation_columns.epsilon_legend(found, words)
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


def tornado_bars(study: Study, table: pd.DataFrame, words: Language) -> dict[str, pd.DataFrame]:
    """Return, by name, the branch sets that move the motion most at any period in focus."""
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
