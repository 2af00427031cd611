"""Pictures of the steps that make rates: completeness, fit and smooth."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter

from psha.catalog.completeness import BIN_WIDTH, completeness_of, share_above
from psha.catalog.figures.panels import (
    ACCENT,
    DROPPED,
    KEPT,
    log_counts,
    new_figure,
    rate_limits,
    sample_note,
    thinned,
)
from psha.catalog.layer_fits import counts, layers_of
from psha.catalog.origins import decimal_years
from psha.plotting.base_map import BaseMap, Box


def completeness(events: pd.DataFrame, complete: pd.DataFrame) -> Figure:
    found, shown = completeness_of(complete), thinned(events, "mw")
    title = f"{len(complete):,} of {len(events):,} events are complete{sample_note(shown, events)}"
    figure = new_figure(title)
    history, rates = figure.subplots(1, 2)
    year = decimal_years(shown["time"])
    colours = np.where(found.share(shown["mw"], year) > 0, KEPT, DROPPED)
    history.scatter(year, shown["mw"], 5, colours, lw=0)
    starts, thresholds = np.array(found.periods).T
    history.stairs(thresholds, [*starts, found.end_year], baseline=None, color=ACCENT, lw=1.8)
    history.set(xlabel="Year", ylabel="Mw")

    # Stepp's (1972) view: the mean rate falls once its span reaches back past completeness.
    year = decimal_years(events["time"])
    back = np.linspace(min(year.min(), starts[0]), found.end_year, 200)
    for mw in np.arange(thresholds.min() - 0.3, events["mw"].max() - 0.5, 0.5)[:8]:
        share = share_above(events["mw"], mw, events.get("mw_rounding", 0.0))
        since = np.histogram(year, back, weights=share)[0][::-1].cumsum()[::-1]
        mean = np.where(since >= 5, since / (found.end_year - back[:-1]), np.nan)
        (line,) = rates.plot(back[:-1], mean, lw=1.2, label=f"Mw {mw:.2f}")
        if years := found.years(mw):
            start = found.end_year - years
            rates.plot(start, np.interp(start, back[:-1], mean), "o", color=line.get_color())
    rates.set(xlabel="Since the year", ylabel="Mean events a year of this Mw or more")
    rates.set_title("Each curve should be flat to the right of its dot", fontsize=9.5)
    if rates.lines:
        log_counts(rates)
        rates.legend(frameon=False, fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
    for axes in (history, rates):
        axes.ticklabel_format(useOffset=False, axis="x")
    return figure


def fitted_layers(events: pd.DataFrame) -> Figure:
    layers, found = layers_of(events), completeness_of(events)
    columns = min(len(layers), 3)
    rows = -(-len(layers) // columns)
    figure = new_figure(
        f"Fit: {events.attrs['provenance']['fit']}", max(4.0 * columns, 7), 0.6 + 3.6 * rows
    )
    least = min(mw for _, mw in found.periods)
    for number, layer in enumerate(layers, 1):
        inside = events[layer.holds(events)]
        below = np.floor((layer.from_mw - least) / BIN_WIDTH + 1e-6)
        above = np.ceil((inside["mw"].max() - layer.from_mw) / BIN_WIDTH) + 2
        bins = counts(inside, found, layer.from_mw + BIN_WIDTH * np.arange(-below, above))
        count = bins.cumulative_counts
        mw, rate, count = (
            each[count >= 0.5] for each in (bins.edges[:-1], bins.cumulative_rates, count)
        )
        axes = figure.add_subplot(rows, columns, number)
        axes.vlines(mw, *rate_limits(rate, count, 0.68), color=DROPPED, lw=1)
        fitted = (mw > layer.from_mw - 1e-6) & (mw < layer.to_mw - 1e-6)
        axes.plot(mw[fitted], rate[fitted], "o", ms=4, color=KEPT, label="fitted, with 68% limits")
        if not fitted.all():
            axes.plot(
                mw[~fitted], rate[~fitted], "o", ms=4, mfc="white", color=KEPT, label="not fitted"
            )
        label = f"a = {layer.a:.2f}, b = {layer.b:.2f} ± {layer.b_error:.2f}"
        axes.plot(bins.edges, layer.relation.rate(bins.edges), color=ACCENT, label=label)
        axes.set(xlabel="Mw", ylabel="Events a year of this Mw or more")
        axes.set_title(f"{layer.label} km: {layer.events:,.0f} events", fontsize=10)
        log_counts(axes)
        axes.legend(frameon=False, fontsize=8, loc="lower left")
    return figure


def smoothed(rates: xr.Dataset) -> Figure:
    lon, lat = rates["lon"].values, rates["lat"].values
    half = rates.attrs["spacing_deg"] / 2
    box = Box(lon[0] - half, lon[-1] + half, lat[0] - half, lat[-1] + half)
    count = rates.sizes["layer"]
    columns = min(count, 2 if len(lon) > len(lat) else 3)
    rows, shape = -(-count // columns), np.clip(len(lat) / len(lon), 0.2, 2)
    width = min(12 / columns, 7 / shape)
    title = f"Smoothed rates: {rates.attrs['provenance']['smoothing']}"
    figure = new_figure(title, max(width * columns, 7), 1.2 + rows * (0.9 * width * shape + 0.5))
    highest = float(rates["annual_rate"].max())
    norm = LogNorm(highest / 3000, highest)
    for number, (label, grid) in enumerate(
        zip(rates["layer"].values, rates["annual_rate"].values, strict=True), 1
    ):
        axes = figure.add_subplot(rows, columns, number)
        image = axes.imshow(
            grid, "YlOrRd", norm, origin="lower", extent=box, interpolation="nearest"
        )
        BaseMap(box, axes=axes)
        axes.set_title(f"{label} km: {grid.sum():.3g} a year", fontsize=10)
    label = (
        f"Events of Mw {rates.attrs['rate_magnitude']:g} or more a year in a cell; white is none"
    )
    bar = figure.colorbar(
        image, ax=figure.axes, label=label, location="bottom", shrink=0.6, aspect=45, format="%g"
    )
    bar.ax.xaxis.set_minor_formatter(LogFormatter(labelOnlyBase=True))
    return figure
