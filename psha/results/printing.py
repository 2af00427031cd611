"""What `psha query` prints of a result at some sites."""

from typing import Any

import numpy as np
import xarray as xr

from psha.io.netcdf.layers import Layer, curve_layers, map_layers, site_table
from psha.io.text import printable
from psha.plotting.labels import choice_labels, code_labels, units_label, variable_label
from psha.plotting.plain_text import align, json_lists

# More maps than this make too wide a table, so then each site has a table of its own.
_MOST_COLUMNS = 16


def format_values(found: xr.Dataset) -> str:
    layers = map_layers(found)
    key = [_describe(found, name) for name in dict.fromkeys(layer.variable for layer in layers)]
    places = _places(found)
    cells = [_cells(found, layer) for layer in layers]
    if len(layers) <= _MOST_COLUMNS:
        rows = [["name", "lon", "lat", *(layer.name for layer in layers)]]
        rows += [
            [*place, *row] for place, row in zip(places, zip(*cells, strict=True), strict=True)
        ]
        return "\n".join([*key, "", align(rows)])
    blocks = [
        f"{_heading(place)}\n"
        + align([[layer.name, row[site]] for layer, row in zip(layers, cells, strict=True)])
        for site, place in enumerate(places)
    ]
    return "\n\n".join(["\n".join(key), *blocks])


def format_curves(found: xr.Dataset) -> str:
    layers = curve_layers(found)
    headings = ["level (g)", *(_curve_heading(found, layer) for layer in layers)]
    rates = np.stack([layer.values for layer in layers])
    blocks = []
    for site, place in enumerate(_places(found)):
        by_level = zip(found["level"].values, rates[..., site].T, strict=True)
        rows = [[f"{g:g}", *(f"{rate:.4e}" for rate in row)] for g, row in by_level]
        blocks.append(f"{_heading(place)}: annual rates of exceedance\n{align([headings, *rows])}")
    return "\n\n".join(blocks)


def as_json(found: xr.Dataset) -> dict[str, Any]:
    """Each site's variables as nested lists, along the `dimensions` given for each."""
    names = list(dict.fromkeys(a.variable for a in map_layers(found) + curve_layers(found)))
    arrays = {name: found[name].transpose("site", ...) for name in names}
    renamed = {"poe": "poes", "period": "periods_s", "level": "levels_g"}
    renamed |= {"return_period": "return_periods_years"}
    unused = {"site"} if curve_layers(found) else {"site", "level"}
    axes = {
        renamed.get(str(name), str(name)): json_lists(axis)
        for name, axis in found.coords.items()
        if axis.ndim == 1 and axis.dims[0] not in unused
    }
    if "investigation_time" in found.attrs:
        axes["investigation_time_years"] = float(found.attrs["investigation_time"])
    columns = site_table(found, {}).to_dict("list") | {k: json_lists(a) for k, a in arrays.items()}
    return axes | {
        "dimensions": {k: [renamed.get(str(d), d) for d in a.dims[1:]] for k, a in arrays.items()},
        "sites": [
            {"name": ""} | dict(zip(map(str, columns), row, strict=True))
            for row in zip(*columns.values(), strict=True)
        ],
    }


def _places(found: xr.Dataset) -> list[list[str]]:
    return [
        [str(site.get("name") or "-"), f"{site['lon']:.4f}", f"{site['lat']:.4f}"]
        for site in site_table(found, {}).to_dict("records")
    ]


def _heading(place: list[str]) -> str:
    name, lon, lat = place
    return printable(f"{'' if name == '-' else f'{name}, '}lon {lon}, lat {lat}")


def _describe(found: xr.Dataset, variable: str) -> str:
    units = units_label(str(found[variable].attrs.get("units", "")))
    text = variable_label(found, variable) + (f", in {units}" if units else "")
    if variable == "hazard_map" and "poe" in found.dims:
        return f"{text}, at {', '.join(choice_labels(found, 'poe'))}"
    return printable(f"{variable}: {text}")


def _curve_heading(found: xr.Dataset, layer: Layer) -> str:
    if layer.variable == "annual_rate" and list(layer.choice) == ["period"]:
        return choice_labels(found, "period")[layer.choice["period"]]
    return layer.name


def _cells(found: xr.Dataset, layer: Layer) -> list[str]:
    if not layer.is_code:
        return [_number(value) for value in layer.values]
    meanings = code_labels(found, layer.variable)
    return [printable(meanings.get(code, str(code))) for code in map(int, layer.values)]


def _number(value: float) -> str:
    if np.isnan(value):
        return "NaN"
    return f"{value:.0f}" if value == 0 or abs(value) >= 100 else f"{value:#.4g}"
