"""The one way to title, colour and draw a result's maps. Only a dataset's maps need xarray."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from psha.arrays import Floats
from psha.io.output import writing_together
from psha.model.job import Job
from psha.plotting.base_map import BaseMap, Overlay, box_around, disc_size, grid_box
from psha.plotting.labels import period_label, poe_label, units_label, variable_label, vs30_label
from psha.plotting.map_names import MapChoice, usual_poe
from psha.plotting.palettes import even_palette, hazard_palette, palette_for

if TYPE_CHECKING:
    import xarray as xr


class _Look(NamedTuple):
    """A variable's title, its colour bar's label, and what grey means. {measure} is as "PGA"."""

    title: str
    label: str = "{measure} in g"
    grey: str = "has no value"


_ABOVE, _BEYOND = "is above the highest level", "is beyond the maximum distance"
_RISK_RATIO = "Risk-targeted over uniform-hazard motion"
_LOOKS = {
    "hazard_map": _Look("{measure}", grey=_ABOVE),
    "fractile_map": _Look("{percent:g}% fractile of {measure}", grey=_ABOVE),
    "median": _Look("{measure}, median", grey=_BEYOND),
    "p84": _Look("{measure}, 84th percentile", grey=_BEYOND),
    "ratio": _Look("Ratio of {measure}", "New {measure} over old"),
    "difference": _Look("Difference of {measure}", "New {measure} less old, in g"),
    "pga": _Look("PGA", "PGA in g"),
    "ss": _Look("Ss", "Ss in g"),
    "s1": _Look("S1", "S1 in g"),
    "crs": _Look("CRS", _RISK_RATIO),
    "cr1": _Look("CR1", _RISK_RATIO),
}


def draw_job_maps(job: Job, maps_g: Floats, files: Mapping[Path, MapChoice]) -> None:
    """Draw a run's maps, given by (poe, period, site), without waiting for xarray to import."""
    settings, grid = job.settings, job.sites.grid
    assert grid is not None
    which = usual_poe(settings.poes)
    chance = _chance(settings.poes[which], settings.investigation_time_years)
    conditions = f", {chance}, {vs30_label(job.site_condition('vs30_m_s'))}"
    base = BaseMap(grid_box(grid.lon, grid.lat), subtitle=job.title, overlay=Overlay.of_job(job))
    with writing_together():
        for path, choice in files.items():
            motion_g = maps_g[which, settings.periods_s.index(choice.period_s)]
            field = grid.lon, grid.lat, motion_g.reshape(len(grid.lat), -1)
            _show(base, field, choice, _LOOKS[choice.variable], conditions, motion_g)
            base.save(path)


def draw_result_maps(
    result: "xr.Dataset",
    files: Mapping[Path, MapChoice],
    *,
    subtitle: str | None = None,
    overlay: Overlay | None = None,
    outlines: Iterable[Floats] = (),
    outline_label: str = "",
) -> None:
    """Draw each map into its file. `outlines` are lines of (lon, lat) to draw boldly on top."""
    base = result_base(result, subtitle=subtitle, overlay=overlay)
    for number, line in enumerate(outlines):
        label = None if number else outline_label
        base.axes.plot(*base.box.near_line(line).T, "k", lw=2, zorder=3, label=label)
    with writing_together():
        for path, choice in files.items():
            show_layer(base, result, choice)
            base.save(path)


def result_base(
    result: "xr.Dataset",
    *,
    subtitle: str | None = None,
    overlay: Overlay | None = None,
    axes: Axes | None = None,
) -> BaseMap:
    """Return a base map around the result's sites, by default with its title and its sources."""
    from psha.io.netcdf.layers import covers_area

    frame = grid_box if covers_area(result) else box_around
    return BaseMap(
        frame(result["lon"].values, result["lat"].values),
        subtitle=str(result.attrs.get("title", "")) if subtitle is None else subtitle,
        overlay=overlay or Overlay.of_result(result),
        axes=axes,
    )


def show_layer(base: BaseMap, result: "xr.Dataset", choice: MapChoice) -> None:
    """Colour one of the result's layers on the base map."""
    from psha.io.netcdf.layers import covers_area, map_layers, site_table

    part, conditions = result[[choice.variable]], ""
    if choice.variable in ("median", "p84"):
        part = result[[name for name in ("median", "p84") if name in result]]
    if "poe" in part.dims:
        poes = part["poe"].values.tolist()
        if choice.return_period_years is None:
            part = part.isel(poe=usual_poe(poes))
        else:
            apart = np.abs(part["return_period"].values - choice.return_period_years)
            part = part.isel(poe=int(apart.argmin()))
    if "period" in part.dims:
        part = part.sel(period=choice.period_s)
    if "poe" in part.coords:
        conditions += f", {_chance(float(part['poe']), result.attrs['investigation_time'])}"
    if "vs30" in result:
        conditions += f", {vs30_label(result['vs30'].values)}"
    if "sni_edition" in result.attrs and choice.variable != "hazard_map":
        rules = f" by the rules of SNI 1726:{result.attrs['sni_edition']}"
        conditions = f"{rules}{conditions}: our model, not official"

    # A period's fractiles, or its median and 84th percentile, share one scale, to be compared.
    scale = np.array([layer.values for layer in map_layers(part)])
    own = part.sel(fractile=choice.fractile) if "fractile" in part.dims else part
    (layer,) = map_layers(own[[choice.variable]])
    field = result["lon"].values, result["lat"].values, layer.values
    if not covers_area(result):
        sites = site_table(result, {})
        field = sites["lon"].to_numpy(), sites["lat"].to_numpy(), layer.values.ravel()
    look = _LOOKS.get(choice.variable)
    if look is None:
        name = variable_label(result, choice.variable).replace("{", "{{").replace("}", "}}")
        title = name if choice.period_s is None else name + ", {measure}"
        look = _Look(title, units_label(layer.units))
    _show(base, field, choice, look, conditions, scale)


def _show(
    base: BaseMap,
    field: tuple[Floats, Floats, Floats],
    choice: MapChoice,
    look: _Look,
    conditions: str,
    scale: Floats,
) -> None:
    """Colour a field of (lon, lat, values), with a palette that suits the values `scale`."""
    words = {"measure": period_label(choice.period_s or 0), "percent": 100 * (choice.fractile or 0)}
    label = look.label.format(**words)
    if np.isnan(field[2]).any():
        label += f"; grey {look.grey}"
    if look.label == _RISK_RATIO:
        palette = even_palette(scale)
    elif choice.variable in _LOOKS.keys() - {"ratio", "difference"}:
        palette = hazard_palette(scale)
    else:
        palette = palette_for(choice.variable, scale)
    title = look.title.format(**words) + conditions
    base.show(*field, title=title, label=label, palette=palette, sizes=disc_size(field[2].size))


def _chance(poe: float, years: float) -> str:
    return f"{poe_label(poe, years)} ({-years / np.log1p(-poe):,.0f}-year return period)"
