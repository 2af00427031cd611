"""Hazard curves and response spectra."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from psha.arrays import Floats
from psha.plotting.language import Language
from psha.plotting.lines import draw_band
from psha.site.report import charts
from psha.site.report.charts import INK, colour, highest, legend_below, linear_axis, log, panels
from psha.site.study_results import Study
from psha.sni.design_spectrum import design_spectrum

_BANDS = ((0.05, 0.95, "#d6e6f2"), (0.16, 0.84, "#9ec6e0"))
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_MOST_SCENARIOS, _MOST_CLASSES = 6, 8
_NOTABLE_CLASS = 0.1


def curves(study: Study, words: Language) -> Figure:
    hazard, entries = study.hazard, []
    figure, (axes,) = panels(1, 1, 3.2, legend_rows=1, right_in=0.85)
    levels = _curve_axes(axes, study, study.focus_periods_s, words, words("axes.motion"), 12)
    for number, period_s in enumerate(study.focus_periods_s):
        rates = log(hazard["annual_rate"].sel(period=period_s))
        (line,) = axes.plot(levels, rates, color=colour(number), lw=1.6)
        entries.append((line, words.period(period_s)))
    for years in hazard["return_period"].values:
        height, across = -np.log10(years), axes.get_yaxis_transform()
        axes.axhline(height, color="#888888", lw=0.5, ls=(0, (4, 3)))
        axes.text(1.008, height, words.years(years), va="center", fontsize=7, transform=across)
    legend_below(figure, entries, 6)
    return figure


def uniform_hazard(study: Study, words: Language) -> Figure:
    uhs_g, periods_s = study.hazard["hazard_map"], study.hazard["period"].to_numpy()
    years = uhs_g["return_period"].values
    figure, (plain, logarithmic) = panels(2, 2, 2.4, legend_rows=-(-len(years) // 4))
    linear_axis(plain, "x", (0, periods_s[-1]), words, words("axes.period"))
    linear_axis(plain, "y", highest(uhs_g), words, words("axes.acceleration"))
    at = charts.period_axis(logarithmic, periods_s, words)
    charts.log_axis(logarithmic, "y", charts.round_ends(uhs_g), words.number, "", 10)
    entries = []
    for each, shade in zip(
        years, colormaps["viridis_r"](np.linspace(0.15, 1, len(years))), strict=True
    ):
        motion_g = uhs_g.sel(return_period=each)
        look = {
            "color": shade,
            "marker": "o",
            "ms": 2,
            "lw": 2.2 if each == study.focus_years else 1.1,
        }
        entries.append((plain.plot(periods_s, motion_g, **look)[0], words.years(each)))
        logarithmic.plot(at, log(motion_g), **look)
    legend_below(figure, entries, 4)
    return figure


def code(found: xr.Dataset, words: Language) -> Figure:
    """Draw the code's and the site's spectra, in one panel at MCE level and one at design level."""
    periods_s, edition = found["period"].to_numpy(), int(found.attrs["edition"])
    tl_s = found["tl"].item() if "tl" in found else None
    rock_g = found["ss"].item(), found["s1"].item()
    spectrum = design_spectrum(*rock_g, found.attrs["site_class"], edition=edition, tl_s=tl_s)
    fine_s = spectrum.periods_s
    origin = words("code.given" if found.attrs["origin"] == "given" else "code.ours")
    figure, (rare, design) = panels(2, 2, 2.4, legend_rows=4)
    ends = highest(spectrum.sms_g, *(found[name] for name in found if str(name).startswith("site")))
    for axes, title, scale in ((rare, "code.mce_level", 1), (design, "code.design_level", 2 / 3)):
        axes.set_title(words(title))
        linear_axis(axes, "x", (0, max(periods_s[-1], 1)), words, words("axes.period"))
        linear_axis(axes, "y", ends, words, words("axes.acceleration") if axes is rare else "")
        (of_code,) = axes.plot(fine_s, scale * spectrum.mce_g(fine_s), color=INK, lw=1.8)
        site_g = scale * found["site_risk_targeted"]
        (of_site,) = axes.plot(periods_s, site_g, "o-", color=colour(0), ms=2.5, lw=1.8)
    entries = [
        (
            of_code,
            words(
                "code.legend_code", edition=edition, site_class=spectrum.site_class, origin=origin
            ),
        ),
        (of_site, words("code.legend_risk")),
    ]
    for name, style, shade in (
        ("deterministic", "--", colour(1)),
        ("uniform_hazard", ":", "#666666"),
    ):
        if found[f"site_{name}"].notnull().any():
            (line,) = rare.plot(
                periods_s, found[f"site_{name}"], style, color=shade, marker=".", ms=2
            )
            entries.append((line, words(f"code.legend_{name}")))
    legend_below(figure, entries, 1)
    return figure


def fractiles(study: Study, words: Language) -> Figure:
    """Draw the fractiles of the hazard curve at each period in focus, and then of the spectrum."""
    hazard, periods_s = study.hazard, study.focus_periods_s
    figure, (*of_curves, last) = panels(len(periods_s) + 1, 2, 1.55, legend_rows=1)
    for axes, period_s in zip(of_curves, periods_s, strict=True):
        at_period = hazard.sel(period=period_s)
        levels = _curve_axes(axes, study, [period_s], words, words("axes.motion"), 7)
        # The band must continue down where the lowest fractile's rate has fallen to 0.
        rates = np.log10(at_period["fractile_rate"].clip(1e-30))
        _bands(axes, levels, xr.DataArray(rates), log(at_period["annual_rate"]), words)
        axes.set_title(words.period(period_s))
    spectra = hazard.sel(return_period=study.focus_years)
    at = charts.period_axis(last, hazard["period"].to_numpy(), words)
    linear_axis(last, "y", highest(spectra["fractile_map"]), words, words("axes.acceleration"), 5)
    last.set_title(words("fractiles.spectrum", years=words.years(study.focus_years)))
    entries = _bands(last, at, spectra["fractile_map"], spectra["hazard_map"].to_numpy(), words)
    legend_below(figure, entries, 4)
    return figure


def by_class(study: Study, words: Language) -> Figure:
    hazard, names = study.hazard, class_colours(study)
    figure, all_axes = panels(
        len(study.focus_periods_s), 3, 1.7, legend_rows=-(-(len(names) + 1) // 3), gap_in=0.45
    )
    for axes, period_s in zip(all_axes, study.focus_periods_s, strict=True):
        at_period = hazard.sel(period=period_s)
        levels = _curve_axes(axes, study, [period_s], words, words("axes.motion"), 4)
        (line,) = axes.plot(levels, log(at_period["annual_rate"]), color=INK, lw=1.8)
        entries = [(line, words("parts.total"))]
        for name, shade in names.items():
            (line,) = axes.plot(
                levels, log(at_period["class_rate"].sel(source_class=name)), color=shade
            )
            entries.append((line, charts.shortened(words.term("classes", name), 34)))
        axes.set_title(words.period(period_s))
    legend_below(figure, entries, 3)
    return figure


def conditional(study: Study, words: Language) -> Figure:
    found = study.conditional.sel(return_period=study.focus_years)
    periods_s = found["period"].to_numpy()
    uhs_g = study.hazard["hazard_map"].sel(return_period=study.focus_years, period=periods_s)
    shares = found["class_share"]
    names = {
        n: c
        for n, c in class_colours(study).items()
        if (shares.sel(source_class=n) >= _NOTABLE_CLASS).any()
    }
    figure, all_axes = panels(
        len(study.focus_periods_s), 3, 1.9, legend_rows=-(-(len(names) + 3) // 3), gap_in=0.45
    )
    ends, of_classes = charts.round_ends([found["spectrum"].min(), 1.3 * uhs_g.max()]), {}
    for number, (axes, given_s) in enumerate(zip(all_axes, study.focus_periods_s, strict=True)):
        own, at = (
            found.sel(conditioning_period=given_s),
            charts.period_axis(axes, periods_s, words, 5),
        )
        charts.log_axis(
            axes, "y", ends, words.number, "" if number % 3 else words("axes.acceleration"), 9
        )
        mean, spread = log(own["spectrum"]), own["sigma"].to_numpy() / np.log(10)
        band = axes.fill_between(at, mean - spread, mean + spread, color="#e2e2e2", lw=0)
        for name, shade in names.items():
            of_class = own.sel(source_class=name)
            if of_class["class_share"] >= _NOTABLE_CLASS:
                (of_classes[name],) = axes.plot(
                    at, log(of_class["class_spectrum"]), color=shade, lw=1
                )
        (uniform,) = axes.plot(at, log(uhs_g), "--", color=INK, lw=0.9)
        (line,) = axes.plot(at, mean, color=INK, lw=1.8)
        axes.plot(
            at[periods_s == given_s],
            mean[periods_s == given_s],
            "o",
            color=INK,
            ms=4,
            clip_on=False,
        )
        axes.set_title(words("cms.given", period=words.period(given_s)))
    entries = [
        (line, words("cms.mean")),
        (band, words("cms.band")),
        (uniform, words("cms.uniform")),
    ]
    entries += [
        (drawn, charts.shortened(words.term("classes", n), 34)) for n, drawn in of_classes.items()
    ]
    legend_below(figure, entries, 3)
    return figure


def deterministic(study: Study, found: xr.Dataset, words: Language) -> Figure:
    """Draw the deterministic spectra of the scenarios in `found`."""
    periods_s, count = found["period"].to_numpy(), found.sizes["scenario"]
    uhs_g = study.hazard["hazard_map"].sel(return_period=study.focus_years)
    figure, both = panels(2, 2, 2.1, legend_rows=-(-(count + 1) // 2))
    for axes, name in zip(both, ("median", "p84"), strict=True):
        at = charts.period_axis(axes, periods_s, words)
        label = words("axes.acceleration") if name == "median" else ""
        linear_axis(axes, "y", highest(found["p84"], uhs_g), words, label)
        axes.set_title(words(f"scenarios.{name}"))
        entries = []
        for number, each in enumerate(found["scenario"].values):
            (line,) = axes.plot(at, found[name][number], "o-", color=colour(number), ms=2)
            entries.append((line, f"D{number + 1}  {charts.shortened(words.name(each))}"))
        uniform = words("scenarios.uniform", years=words.years(study.focus_years))
        (line,) = axes.plot(at, uhs_g, "--", color=INK, lw=0.9, marker="_" if len(at) == 1 else "")
        entries.append((line, uniform))
    legend_below(figure, entries, 2)
    return figure


def shown_scenarios(study: Study) -> xr.Dataset | None:
    """Return the controlling scenarios, strongest first."""
    if study.scenarios is None:
        return None
    found = study.scenarios.isel(scenario=study.scenarios["controlling"].to_numpy() > 0)
    p84_g = found["p84"]
    # Several may be the highest at some period; their peaks break the tie.
    strength = (p84_g / p84_g.max("scenario")).max("period") + p84_g.max("period") / 1e3
    return found.isel(scenario=np.argsort(-strength.to_numpy(), kind="stable")[:_MOST_SCENARIOS])


def class_colours(study: Study) -> dict[str, str]:
    """Give a colour to each source class that matters most here, in the logic tree's order."""
    shares = study.hazard["class_share"].max(["period", "return_period"]).to_series()
    kept = shares[shares > 0].nlargest(_MOST_CLASSES).index
    return {
        name: colour(number) for number, name in enumerate(n for n in shares.index if n in kept)
    }


def _curve_axes(
    axes: Axes, study: Study, periods_s: list[float], words: Language, label: str, most: int
) -> Floats:
    """Set a hazard curve's axes to span the return periods. Return where the levels lie."""
    hazard = study.hazard.sel(period=periods_s)
    years = hazard["return_period"].to_numpy()
    rates = charts.round_ends([0.3 / years[-1], 3 / years[0]], [1])
    ends_g = charts.round_ends(np.outer(hazard["hazard_map"], [0.3, 1.6]))
    charts.log_axis(axes, "x", ends_g, words.number, label, most)
    is_leftmost = axes.get_position().x0 < 0.2
    label = words("axes.rate") if is_leftmost else ""
    charts.log_axis(axes, "y", rates, lambda rate: ten_to(round(np.log10(rate))), label)
    return log(hazard["level"])


def ten_to(power: int | str) -> str:
    return "10" + str(power).translate(_SUPERSCRIPTS)


def _bands(
    axes: Axes, at: Floats, by_fractile: xr.DataArray, mean: Floats, words: Language
) -> list[tuple[Any, str]]:
    entries: list[tuple[Any, str]] = []
    for low, high, shade in _BANDS:
        entries.append(draw_band(axes, at, by_fractile, (low, high), words, color=shade))
    dot = "o" if len(at) == 1 else ""
    (median,) = axes.plot(
        at, by_fractile.sel(fractile=0.5), "--", color=colour(0), lw=1, marker=dot
    )
    (line,) = axes.plot(at, mean, color=INK, lw=1.2, marker=dot)
    return [(line, words("fractiles.mean")), (median, words("fractiles.median")), *entries[::-1]]
