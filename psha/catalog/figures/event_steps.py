"""Pictures of the steps that work on single events: read, merge, convert and decluster."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from psha.catalog.figures.panels import (
    ACCENT,
    DROPPED,
    KEPT,
    as_text,
    dot_size,
    log_counts,
    new_figure,
    sample_note,
    thinned,
)
from psha.catalog.layer_fits import box_of
from psha.catalog.magnitude_conversion import fit_conversion
from psha.catalog.magnitude_scales import CONVERSIONS, magnitude_scale, magnitudes_by_scale, to_mw
from psha.catalog.origins import decimal_years
from psha.plotting.base_map import BaseMap, Box

SHOWN = ["time", "lon", "lat", "depth_km", "magnitude", "magnitude_type"]
_DEPTH_TICKS_KM = (0, 10, 25, 50, 100, 150, 200, 300, 500, 700)


def as_read(events: pd.DataFrame) -> Figure:
    shown, box = thinned(events, "magnitude"), box_of(events)
    figure = new_figure(f"{len(events):,} events as read{sample_note(shown, events)}", height=8.5)
    place, history = figure.subplots(2, height_ratios=[2, 1])
    lon = BaseMap(Box(*box), axes=place).near(shown["lon"])
    sizes = np.maximum(90 * 2.6 ** (shown["magnitude"] - shown["magnitude"].max()), 2)
    norm = PowerNorm(0.5, 0, max(shown["depth_km"].max(), 1), clip=True)
    dots = place.scatter(
        lon, shown["lat"], sizes, shown["depth_km"], cmap="viridis_r", norm=norm, lw=0
    )
    ticks_km = [km for km in _DEPTH_TICKS_KM if km <= shown["depth_km"].max()]
    figure.colorbar(
        dots, label="Depth in km", shrink=0.8, pad=0.01, ticks=ticks_km
    ).ax.invert_yaxis()
    scales = shown["magnitude_type"].fillna("").map(magnitude_scale)
    common = scales.value_counts().index[:7]
    for scale, some in shown.groupby(scales.where(scales.isin(common), "other").to_numpy()):
        label = as_text(str(scale)) or "no type"
        year = decimal_years(some["time"])
        history.plot(year, some["magnitude"], ".", ms=dot_size(len(shown)), mew=0, label=label)
    history.set(xlabel="Year", ylabel="Reported magnitude")
    history.ticklabel_format(useOffset=False)
    history.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, markerscale=2)
    return figure


def merged(catalogs: Sequence[pd.DataFrame], events: pd.DataFrame) -> Figure:
    reports = sum(map(len, catalogs))
    figure = new_figure(f"{reports:,} reports are {len(events):,} events")
    counts, offsets = figure.subplots(1, 2, width_ratios=[3, 2])
    year = decimal_years(events["time"])
    bins = np.arange(np.floor(year.min()), np.floor(year.max()) + 2)
    counts.stairs(np.histogram(year, bins)[0], bins, fill=True, color="0.85", label="merged")
    for number, catalog in enumerate(catalogs[:10], 1):
        name = catalog.attrs.get("provenance", {}).get("catalogues", f"catalogue {number}")
        per_year = np.histogram(decimal_years(catalog["time"]), bins)[0]
        counts.stairs(per_year, bins, lw=1.3, label=as_text(name))
    counts.set(xlabel="Year", ylabel="Events a year")
    counts.ticklabel_format(useOffset=False, axis="x")
    log_counts(counts)
    figure.legend(fontsize=8, loc="outside lower left", ncols=4, frameon=False)
    twice = thinned(events.dropna(subset="apart_s"), "magnitude")
    offsets.plot(
        twice["apart_s"], twice["apart_km"], ".", ms=dot_size(len(twice)), mew=0, color=KEPT
    )
    title = "Duplicates: a cloud that is cut off needs wider limits"
    offsets.set(xlabel="Seconds after the report that stays", ylabel="Distance from it in km")
    offsets.set_title(title if len(twice) else "No duplicates", fontsize=9.5)
    return figure


def converted(events: pd.DataFrame, pairs: pd.DataFrame | None) -> Figure:
    """A panel for each scale: what was used, beside the published sets and any measured pairs."""
    name = events.attrs["provenance"]["magnitude_conversion"]
    pairs = magnitudes_by_scale(events) if pairs is None else pairs.rename(columns=magnitude_scale)
    fitted = fit_conversion(pairs) if name.startswith("fitted") else {}
    scales = events["mw_from"].replace("mb_NEIC", "mb")
    drawn = list(dict.fromkeys([*scales.value_counts().index.drop("Mw", errors="ignore"), *fitted]))
    title = f"Mw of {len(events):,} events, by {name.split(':')[0].split(',')[0]}"
    figure = new_figure(title, max(4.0 * (len(drawn) + 1), 8))
    counts, *panels = figure.subplots(1, len(drawn) + 1, squeeze=False)[0]
    _histograms(counts, {scale: events["mw"][scales == scale] for scale in scales.unique()})
    for axes, scale in zip(panels, drawn, strict=True):
        mine = events[scales == scale]
        reported = magnitudes_by_scale(mine)[scale].fillna(mine["magnitude"])
        both = thinned(pairs.reindex(columns=[scale, "Mw"]).dropna(), "Mw")
        if len(both):
            size = dot_size(len(both))
            axes.plot(both[scale], both["Mw"], ".", ms=size, mew=0, c="0.6", label="measured pairs")
        seen = pd.concat([reported, pairs.reindex(columns=[scale])[scale]]).dropna()
        x = np.linspace(seen.min() - 0.1, seen.max() + 0.1)
        for other, relations in CONVERSIONS.items():
            if scale in relations:
                axes.plot(x, to_mw(x, scale, other)[0], lw=1, label=other)
        used = pd.DataFrame({"x": reported, "mw": mine["mw"]}).round(2).drop_duplicates()
        axes.plot(used["x"], used["mw"], "o", ms=3.5, color="black", label="used")
        if scale in fitted and fitted[scale].relation.gives == "Mw":
            own = to_mw(x, scale, {scale: [fitted[scale].relation]})[0]
            axes.plot(x, own, color="black", lw=1.5, label="fitted")
        axes.set(xlabel=scale, ylabel="Mw", ylim=(x[0] - 0.5, min(x[-1] + 1.5, 9.8)))
        axes.legend(frameon=False, fontsize=8, loc="upper left")
    return figure


def declustered(events: pd.DataFrame, mainshocks: pd.DataFrame) -> Figure:
    how = mainshocks.attrs["provenance"]["declustering"]
    figure = new_figure(f"{len(mainshocks):,} mainshocks among {len(events):,} events ({how})")
    history, counts = figure.subplots(1, 2, width_ratios=[3, 2])
    for some, label, colour in ((events, "all events", DROPPED), (mainshocks, "mainshocks", KEPT)):
        year, step = np.sort(decimal_years(some["time"])), len(some) // 5000 + 1
        history.plot(year[::step], np.arange(1, len(year) + 1)[::step], color=colour, label=label)
        counts.hist(some["mw"], _bins(events["mw"]), color=colour)
    largest = decimal_years(mainshocks.nlargest(5, "mw")["time"])
    history.plot(largest, 0 * largest, "^", color=ACCENT, label="the five largest")
    history.set(xlabel="Year", ylabel="Events so far")
    history.ticklabel_format(useOffset=False, style="plain")
    history.legend(frameon=False, loc="upper left")
    counts.set(xlabel="Mw", ylabel="Events")
    log_counts(counts)
    return figure


def _histograms(axes: Axes, mw_by_scale: dict[str, pd.Series]) -> None:
    bins = _bins(pd.concat(mw_by_scale.values()))
    for scale, mw in mw_by_scale.items():
        label = "as reported" if scale == "Mw" else f"from {scale}"
        axes.stairs(np.histogram(mw, bins)[0], bins, lw=1.3, label=f"{label}: {len(mw):,}")
    axes.set(xlabel="Mw", ylabel="Events")
    log_counts(axes)
    axes.legend(frameon=False, fontsize=8)


def _bins(mw: pd.Series) -> list[float]:
    return [step / 10 + 0.049 for step in range(int(mw.min() * 10) - 2, int(mw.max() * 10) + 2)]
