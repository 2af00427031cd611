"""Plots of a result, on axes that the user may give."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from psha.arguments import unknown_argument
from psha.errors import InputError
from psha.io.netcdf.derived import cropped
from psha.io.netcdf.layers import mapped, site_dims
from psha.io.netcdf.opening import GivenResult
from psha.plotting import disaggregation_columns, lines
from psha.plotting.labels import period_label
from psha.plotting.language import Language
from psha.plotting.map_names import MapChoice
from psha.plotting.map_pictures import result_base, show_layer
from psha.results import plot_selection as select

# The first of these that a result has is drawn, unless another variable is asked for.
_USUAL_SPECTRA = ("uhs", "design", "hazard_map", "spectrum", "median")
_OTHER_SPECTRA = ("mce", "p84")
_USUAL_MAPS = ("ss", "hazard_map", "ratio", "median")
_SPECTRUM_NAMES = {"design": "Design", "mce": "MCE-R", "median": "Median", "p84": "84th percentile"}
# A return period of a million years; a curve's tail beyond it would squeeze the rest.
_LOWEST_SHOWN_RATE = 1e-6
# The code's spectrum runs on to 30 s, which would squeeze its plateau and any other spectrum.
_LONGEST_SHOWN_DESIGN_S = 6.0


def plot_curve(
    result: GivenResult,
    *,
    period_s: float | None = None,
    site: str | int | None = None,
    lon: float | None = None,
    lat: float | None = None,
    place: str | None = None,
    ax: Axes | None = None,
    **line: Any,
) -> Axes:
    """Plot the mean hazard curve at one site, with the range of its fractiles if it has them.

    Parameters
    ----------
    result : Dataset, str or Path
        A result with hazard curves, or its file: that of `run`, `query`, `fractiles`, `sni_map`,
        `site_study` or `uniform_hazard_spectra`.
    period_s : float, optional
        One of the result's periods in s, where 0 is PGA. By default it is the first.
    site : str or int, optional
        The name or the position of a listed site. A result with one site needs none.
    lon, lat : float, optional
        A coordinate in degrees, in place of `site`. A grid is interpolated as by `query`.
    place : str, optional
        The name of one of the job's places or of a town of Indonesia, in place of `site`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new pyplot figure is made.
    **line
        Keywords of `matplotlib.axes.Axes.plot`, such as `label`, `color` and `linestyle`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If the result does not have what is asked for.

    Examples
    --------
    >>> import psha
    >>> result = psha.run("indonesia", sites={"lon": 107.61, "lat": -6.91}, periods_s=[0, 1])
    >>> ax = psha.plot_curve(result, period_s=0)
    >>> ax = psha.plot_curve(result, period_s=1, ax=ax, label="1 s", linestyle="--")
    >>> [line.get_label() for line in ax.lines]
    ['PGA', '1 s']
    """
    _check_line_keywords(plot_curve, line)
    with select.opened(result) as whole:
        if "annual_rate" not in whole or "level" not in whole["annual_rate"].dims:
            raise InputError("has no hazard curves")
        curves = whole[[name for name in ("annual_rate", "fractile_rate") if name in whole]]
        found = select.at_site(curves, site, lon, lat, place)
        found = select.at_value(found, "period", "period_s", period_s).load()
    ax = _axes(ax)
    label = _joined(_site_name(found), period_label(float(found["period"])))
    drawn = lines.draw_curve(ax, found["level"], found["annual_rate"], **{"label": label} | line)
    if "fractile_rate" in found:
        # The band must continue down where the lowest fractile's rate has fallen to 0.
        _draw_range(ax, found["level"], found["fractile_rate"].clip(1e-30), drawn)
    highest = float(ax.dataLim.y1)
    if highest > 10 * _LOWEST_SHOWN_RATE:
        ax.set_ylim(_LOWEST_SHOWN_RATE, 2 * highest)
    ax.set(xlabel=lines.MOTION_LABEL, ylabel=lines.RATE_LABEL)
    return _with_legend(ax)


def plot_spectrum(
    result: GivenResult,
    *,
    return_period_years: float | None = None,
    poe: float | None = None,
    variable: str | None = None,
    site: str | int | None = None,
    lon: float | None = None,
    lat: float | None = None,
    place: str | None = None,
    ax: Axes | None = None,
    **line: Any,
) -> Axes:
    """Plot a response spectrum at one site, with PGA at period 0.

    Parameters
    ----------
    result : Dataset, str or Path
        A result, or its file. That of `run`, `fractiles`, `site_study` or `uniform_hazard_spectra`
        gives the uniform hazard spectrum, with the range of its fractiles if it has them. That of
        `sni_spectrum` gives the design spectrum. That of `scenario_spectra` gives a line for each
        earthquake, and that of `conditional_mean_spectrum` one for each conditioning period.
    return_period_years, poe : float, optional
        The return period in years, or the probability of exceedance in the investigation time. By
        default it is the result's nearest to 2,475 years. One that a result of `run` lacks is read
        off its curves, as by `maps`.
    variable : str, optional
        "mce" in place of the design spectrum, or "p84" in place of a scenario's median.
    site : str or int, optional
        The name or the position of a listed site. A result with one site needs none.
    lon, lat : float, optional
        A coordinate in degrees, in place of `site`. A grid is interpolated as by `query`.
    place : str, optional
        The name of one of the job's places or of a town of Indonesia, in place of `site`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new pyplot figure is made.
    **line
        Keywords of `matplotlib.axes.Axes.plot`, such as `label`, `color` and `linestyle`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If the result does not have what is asked for.

    Examples
    --------
    >>> import psha
    >>> code = psha.sni_spectrum(ss_g=0.8, s1_g=0.4, site_class="SD")
    >>> ax = psha.plot_spectrum(code)
    >>> ax = psha.plot_spectrum(code, variable="mce", ax=ax, color="grey")
    >>> [line.get_label() for line in ax.lines]
    ['Design', 'MCE-R']
    """
    _check_line_keywords(plot_spectrum, line)
    with select.opened(result) as whole:
        known = [name for name in (*_USUAL_SPECTRA, *_OTHER_SPECTRA) if name in whole]
        fit = [name for name in known if "period" in whole[name].dims]
        name = select.chosen_variable(variable, _USUAL_SPECTRA, fit, "spectra")
        found = select.at_site(whole, site, lon, lat, place)
        if name == "hazard_map" and "site" in found.coords:
            listed = found.expand_dims("site", -1)
            found = select.with_return_period(listed, return_period_years, poe).isel(site=0)
        found = select.at_return_period(found, return_period_years, poe).load()
    ax = _axes(ax)
    years = f"{float(found['return_period']):,.0f} years" if "return_period" in found else ""
    caution = "not official" if "NOT the official" in found.attrs.get("origin", "") else ""
    for which, spectrum in _each_spectrum(found[name]):
        label = _joined(_site_name(found), which, _SPECTRUM_NAMES.get(name, ""), years, caution)
        own = {"label": label} | line
        if which and "label" in line:
            own["label"] = _joined(line["label"], which)
        if name not in ("design", "mce"):
            own.setdefault("marker", ".")
        drawn = lines.draw_response_spectrum(ax, spectrum["period"], spectrum, **own)
        if "fractile_map" in found:
            _draw_range(ax, found["period"], found["fractile_map"], drawn)
    if name in ("design", "mce"):
        ax.set_xlim(0, _LONGEST_SHOWN_DESIGN_S)
    return _with_legend(ax)


def plot_map(
    result: GivenResult,
    *,
    period_s: float | None = None,
    return_period_years: float | None = None,
    poe: float | None = None,
    variable: str | None = None,
    fractile: float | None = None,
    box_deg: Sequence[float] | None = None,
    ax: Axes | None = None,
    label: str | None = None,
) -> Axes:
    """Plot one map over coasts, sources and places: a grid as cells, and a list of sites as discs.

    Parameters
    ----------
    result : Dataset, str or Path
        A result, or its file: that of `run`, `maps`, `fractiles`, `sni_map` or `scenario_map`, or
        the `maps` of `diff`.
    period_s : float, optional
        One of the result's periods in s, where 0 is PGA. By default it is the first.
    return_period_years, poe : float, optional
        The return period in years, or the probability of exceedance in the investigation time. By
        default it is the result's nearest to 2,475 years. One that a result of `run` lacks is read
        off its curves, as by `maps`.
    variable : str, optional
        The variable to draw, such as "s1", "p84" or "difference". By default it is "ss" for
        `sni_map`, "median" for a scenario, "ratio" for `diff`, and otherwise "hazard_map".
    fractile : float, optional
        One of the fractiles of a result of `fractiles`, from 0 to 1, in place of the mean.
    $stored_box
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new pyplot figure is made.
    label : str, optional
        The title, in place of one that says what is drawn.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If the result does not have what is asked for.

    Examples
    --------
    >>> import psha
    >>> sites = {"lon": [106.85, 107.61], "lat": [-6.21, -6.91]}
    >>> result = psha.run("indonesia", sites=sites, periods_s=[0])
    >>> print(psha.plot_map(result, return_period_years=2475).get_title("left"))
    PGA, 2% in 50 years (2,475-year return period), Vs30 ... m/s
    """
    with select.opened(result) as whole:
        whole = cropped(mapped(whole, "the dataset"), "the result", box_deg)
        sites = set(site_dims(whole))
        choices = {"poe", "return_period", "period", "fractile"}
        fit = [str(n) for n, v in whole.items() if sites <= set(v.dims) <= sites | choices]
        usual = _USUAL_MAPS if fractile is None else ("fractile_map",)
        what = "maps" if fractile is None else "maps of fractiles"
        name = select.chosen_variable(variable, usual, fit, what)
        if name == "hazard_map":
            whole = select.with_return_period(whole, return_period_years, poe)
        found = select.at_value(whole[[name]], "period", "period_s", period_s)
        found = select.at_value(found, "fractile", "fractile", fractile)
        found = select.at_return_period(found, return_period_years, poe).load()
        if "vs30" in whole:
            found["vs30"] = whole["vs30"].load()
    period_s, fractile = (float(found[d]) if d in found else None for d in ("period", "fractile"))
    base = result_base(found, axes=_axes(ax))
    show_layer(base, found, MapChoice(name, period_s, fractile))
    if label is not None:
        base.set_title(label)
    return base.axes


def plot_disaggregation(
    result: GivenResult,
    *,
    period_s: float | None = None,
    return_period_years: float | None = None,
    poe: float | None = None,
    level_g: float | None = None,
    ax: Axes | None = None,
    label: str | None = None,
) -> Axes:
    """Plot the shares of the hazard by magnitude and distance, as columns coloured by epsilon.

    The distances shown hold 98% of the hazard.

    Parameters
    ----------
    result : Dataset, str or Path
        The result of `disaggregate` or `site_study`, or its file.
    period_s : float, optional
        One of the result's periods in s, where 0 is PGA. By default it is the first.
    return_period_years, poe : float, optional
        One of the result's return periods in years, or its probability of exceedance in the
        investigation time. By default it is the nearest to 2,475 years.
    level_g : float, optional
        For a disaggregation at intensity levels, one of them in g. By default it is the first.
    ax : matplotlib.axes.Axes, optional
        Ordinary two-dimensional axes to draw on. By default a new pyplot figure is made.
    label : str, optional
        The title, in place of the ground motion that is exceeded.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If the result does not have what is asked for.

    Examples
    --------
    >>> import psha
    >>> found = psha.disaggregate(place="Bandung", periods_s=[0])
    >>> psha.plot_disaggregation(found).get_title()
    'PGA > 0... g, 2,475 years'
    """
    with select.opened(result) as whole:
        # A site study has its disaggregation under a prefix.
        prefix = "disagg_" if "disagg_rate_by_bin" in whole else ""
        if f"{prefix}rate_by_bin" not in whole:
            raise InputError("has no disaggregation; psha.disaggregate computes one")
        found = whole[[prefix + name for name in ("rate_by_bin", "annual_rate", "motion")]]
        found = found.rename({name: str(name).removeprefix(prefix) for name in found.variables})
        found = select.at_value(found, "period", "period_s", period_s)
        found = select.at_value(found, "level", "level_g", level_g)
        found = select.at_return_period(found, return_period_years, poe).load()
    ax, words = _axes(ax), Language("en")
    disaggregation_columns.draw_columns(ax, disaggregation_columns.shown_shares(found), words)
    handles, bands = zip(*disaggregation_columns.epsilon_legend(found, words), strict=True)
    ax.legend(handles, bands, loc="upper left", fontsize=7, frameon=False)
    years = f"{float(found['return_period']):,.0f} years" if "return_period" in found else ""
    title = _joined(disaggregation_columns.exceeded_motion(found, words), years)
    ax.set_title(title if label is None else label, parse_math=False)
    return ax


def _check_line_keywords(function: Callable[..., Axes], line: dict[str, Any]) -> None:
    for key in line:
        if not hasattr(Line2D, f"set_{key}"):
            own = [name for name in inspect.signature(function).parameters if name != "line"]
            raise unknown_argument(function.__name__, key, [*own, "label", "color", "linestyle"])


def _axes(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        return pyplot.figure(figsize=(7.5, 5), layout="constrained").add_subplot()
    if not isinstance(ax, Axes):
        raise InputError(f"ax: should be one matplotlib Axes, not {type(ax).__name__}")
    return ax


def _each_spectrum(spectra: xr.DataArray) -> list[tuple[str, xr.DataArray]]:
    """Return each earthquake's or conditioning period's spectrum with its name, or the only one."""
    if "scenario" in spectra.dims:
        return [(str(each["scenario"].item()), each) for each in spectra.transpose("scenario", ...)]
    if "conditioning_period" in spectra.dims:
        return [
            (f"given {period_label(float(each['conditioning_period']))}", each)
            for each in spectra.transpose("conditioning_period", ...)
        ]
    return [("", spectra)]


def _draw_range(ax: Axes, at: xr.DataArray, by_fractile: xr.DataArray, mean: Any) -> None:
    """Shade from the lowest fractile to the highest, in the colour of the mean's line."""
    fractiles = np.atleast_1d(by_fractile["fractile"].values)
    if len(fractiles) > 1:
        ends, look = (fractiles.min(), fractiles.max()), {"color": mean.get_color(), "alpha": 0.2}
        band, label = lines.draw_band(ax, at, by_fractile, ends, Language("en"), **look)
        band.set_label(f"{label} fractiles")


def _with_legend(ax: Axes) -> Axes:
    if ax.get_legend_handles_labels()[0]:
        for text in ax.legend().get_texts():
            # A site's name is not a formula, whatever dollar signs it has.
            text.set_parse_math(False)
    return ax


def _site_name(found: xr.Dataset) -> str:
    return str(found["name"].item()) if "name" in found.coords else ""


def _joined(*parts: str) -> str:
    return ", ".join(part for part in parts if part)
