"""Pictures of a design spectrum, and of a comparison with reference values."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from psha.arrays import Floats
from psha.intensity_measure import IntensityMeasure
from psha.plotting import lines
from psha.plotting.base_map import BaseMap, Overlay, box_around, disc_size
from psha.plotting.labels import period_label
from psha.plotting.palettes import even_palette, ratio_palette
from psha.plotting.saving import save_figure
from psha.sni.comparison import ZONES, Comparison
from psha.sni.design_spectrum import DesignSpectrum
from psha.sni.map_values import LABELS, RISK_COEFFICIENTS

_OURS, _THEIRS = "#c22339", "#14457f"
_MOST_CURVES = 24
_FEW_SITES = 300
_DPI = 140


def draw_spectrum(path: Path, spectrum: DesignSpectrum, origin: str) -> None:
    figure = Figure(figsize=(8, 5), layout="constrained")
    axes = figure.subplots()
    last_s = max(6.0, np.ceil(2 * spectrum.ts_s))
    periods_s = spectrum.periods_s
    mce_g, design_g = spectrum.mce_g(periods_s), spectrum.design_g(periods_s)
    lines.draw_response_spectrum(axes, periods_s, mce_g, ls="--", color="0.5", label="MCE$_R$")
    lines.draw_response_spectrum(axes, periods_s, design_g, color=_OURS, lw=2.2, label="Design")
    facts = [
        f"Ss {spectrum.ss_g:.3f} g, Fa {spectrum.fa:.3f}, SDS {spectrum.sds_g:.3f} g",
        f"S1 {spectrum.s1_g:.3f} g, Fv {spectrum.fv:.3f}, SD1 {spectrum.sd1_g:.3f} g",
        f"T0 {spectrum.t0_s:.3f} s, Ts {spectrum.ts_s:.3f} s"
        + (f", TL {spectrum.tl_s:g} s" if spectrum.tl_s else ""),
        f"Design category {spectrum.category} for risk category {spectrum.risk_category}",
    ]
    axes.legend(title="\n".join(facts), alignment="left", framealpha=1)
    axes.set_xlim(0, last_s)
    title = f"Design spectrum, SNI 1726:{spectrum.edition}, site class {spectrum.site_class}"
    figure.suptitle(title, fontweight="bold")
    axes.set_title(origin, fontsize=9, color="0.3", parse_math=False, wrap=True)
    save_figure(figure, path, dpi=_DPI)


def draw_scatter(path: Path, compared: Comparison) -> None:
    figure, panels = _panels(len(compared.summary), 3, (4.2, 4.5))
    for axes, row in zip(panels, compared.summary.to_dict("records"), strict=True):
        sites = compared.sites[compared.sites["quantity"] == row["quantity"]]
        ends = np.array([0, 1.08 * sites[["ours", "reference"]].to_numpy().max()])
        low, high = row["band_low"], row["band_high"]
        band = f"ratio {low:g} to {high:g}"
        if row["quantity"] == ZONES:
            band += " (the 2010 paper)"
        axes.fill_between(ends, low * ends, high * ends, color="0.9", label=band)
        axes.plot(ends, ends, color="0.4", lw=0.8)
        size, alpha = (5, 0.8) if len(sites) <= _FEW_SITES else (1.5, 0.2)
        axes.plot(sites["reference"], sites["ours"], "o", color=_OURS, ms=size, alpha=alpha, mew=0)
        unit = "" if row["quantity"] in RISK_COEFFICIENTS else ", g"
        axes.set(xlim=ends, ylim=ends, xlabel=f"Reference{unit}", ylabel=f"Ours{unit}", aspect=1)
        axes.set_title(
            f"{quantity_label(row['quantity'])}\nmedian ratio {row['median_ratio']:.2f}, "
            f"{row['sites']:,} site{'s' if row['sites'] > 1 else ''}",
            fontsize=10,
        )
        axes.legend(loc="lower right", fontsize=8, frameon=False)
    save_figure(figure, path, dpi=_DPI)


def draw_ratio_maps(files: Mapping[str, Path], compared: Comparison, result: xr.Dataset) -> None:
    box = box_around(compared.sites["lon"].to_numpy(), compared.sites["lat"].to_numpy())
    base = BaseMap(box, subtitle=result.attrs.get("title", ""), overlay=Overlay.of_result(result))
    for quantity, path in files.items():
        sites = compared.sites[compared.sites["quantity"] == quantity]
        title = quantity_label(quantity)
        if quantity != ZONES:
            title += ": ours over the reference"
        # A ratio to a zone's value compares two return periods, so its scale is not centred on 1.
        palette = (even_palette if quantity == ZONES else ratio_palette)(sites["ratio"])
        size = disc_size(len(sites))
        base.show(*_as_field(sites), title=title, label="Ratio", palette=palette, sizes=size)
        base.save(path)


def draw_curves(path: Path, curves: pd.DataFrame) -> None:
    groups = list(curves.groupby(["name", "lon", "lat", "period_s"], sort=False))
    figure, panels = _panels(min(len(groups), _MOST_CURVES), 3 if len(groups) < 10 else 6, (3.4, 3))
    for axes, (_, curve) in zip(panels, groups, strict=False):
        theirs = {"ls": "--", "marker": "o", "ms": 3, "color": _THEIRS}
        lines.draw_curve(axes, curve["level_g"], curve["reference"], label="Reference", **theirs)
        lines.draw_curve(axes, curve["level_g"], curve["ours"], label="Ours", color=_OURS)
        first = curve.iloc[0]
        place = first["name"] or f"{first['lon']:g}, {first['lat']:g}"
        title = f"{place[:30]}, {period_label(first['period_s'])}"
        axes.set_title(title, fontsize=10, parse_math=False)
        axes.set(ylim=(1e-6, 3), xlim=(max(curve["level_g"].min(), 1e-3), None))
    panels[0].legend()
    figure.supxlabel(lines.MOTION_LABEL, fontsize=10)
    figure.supylabel(lines.RATE_LABEL, fontsize=10)
    if len(groups) > _MOST_CURVES:
        figure.suptitle(f"The first {_MOST_CURVES} of {len(groups):,} curves")
    save_figure(figure, path, dpi=_DPI)


def quantity_label(quantity: str) -> str:
    """Return the label of a quantity such as ss, ss_risk_targeted or sa0.2_2475y."""
    if quantity == ZONES:
        return "2,475-year PGA over the 2002 zone value"
    name, _, rest = quantity.partition("_")
    measure = IntensityMeasure.parse(name)
    label = measure.label if measure else LABELS[name]
    if rest.removesuffix("y").isdigit():
        return f"{label} at {int(rest[:-1]):,} years"
    return f"{label}, {rest.replace('_', '-')}" if rest else label


def _as_field(sites: pd.DataFrame) -> tuple[Floats, Floats, Floats]:
    """Return (lon, lat, values) to draw: as a grid's cells, if many sites lie on a regular one."""
    lon, lat, ratios = (sites[key].to_numpy() for key in ("lon", "lat", "ratio"))
    axes = []
    for degrees in (lon, lat):
        step = np.diff(np.unique(degrees.round(6))).min(initial=np.inf)
        steps = (degrees - degrees.min()) / step
        if len(sites) <= _FEW_SITES or np.abs(steps - steps.round()).max() > 0.05:
            return lon, lat, ratios
        axes.append(steps.round().astype(int))
    shape = (axes[1].max() + 1, axes[0].max() + 1)
    if min(shape) < 2 or shape[0] * shape[1] > 50 * len(sites):
        return lon, lat, ratios
    field = np.full(shape, np.nan)
    field[axes[1], axes[0]] = ratios
    east, north = (np.linspace(d.min(), d.max(), n) for d, n in ((lon, shape[1]), (lat, shape[0])))
    return east, north, field


def _panels(count: int, across: int, size: tuple[float, float]) -> tuple[Figure, list[Axes]]:
    columns, rows = min(count, across), -(-count // across)
    figure = Figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, number + 1) for number in range(count)]
