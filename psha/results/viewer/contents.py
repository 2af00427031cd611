"""All that the page knows before it unpacks anything: sites, choices, colours, and lines."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.colors import to_hex

from psha.arrays import Floats
from psha.io.coastlines import read_lines
from psha.io.netcdf.layers import Layer, has_names
from psha.io.netcdf.sampling import is_grid
from psha.io.netcdf.stored_model import stored_places, stored_sources
from psha.plotting import labels
from psha.plotting.base_map import Box, box_around, drawn_as
from psha.plotting.palettes import MISSING_COLOUR, code_palette, palette_for
from psha.results.viewer import packing

# Coasts reach this share of the map's size beyond it, to fill a window of another shape.
_COAST_MARGIN = 0.5
_LEAST_COAST_MARGIN_DEG, _MOST_COAST_MARGIN_DEG = 3.0, 15.0


def describe(result: xr.Dataset, maps: Sequence[Layer], curves: Sequence[Layer]) -> dict[str, Any]:
    lon, lat, on_grid = result["lon"].values, result["lat"].values, is_grid(result)
    box = Box(lon[0], lon[-1], lat[0], lat[-1]) if on_grid else box_around(lon, lat)
    dims = dict.fromkeys(dim for layer in (*maps, *curves) for dim in layer.choice)
    size_deg = max(box.east - box.west, box.north - box.south)
    margin = np.clip(_COAST_MARGIN * size_deg, _LEAST_COAST_MARGIN_DEG, _MOST_COAST_MARGIN_DEG)
    around = box.west - margin, box.east + margin, box.south - margin, box.north + margin
    sources = stored_sources(result)
    return {
        "box": {side: float(degrees) for side, degrees in box._asdict().items()},
        "isGrid": on_grid,
        "lon": (lon if on_grid else box.near(lon)).tolist(),
        "lat": lat.tolist(),
        "names": list(map(str, result["name"].values)) if has_names(result) else None,
        "ground": labels.vs30_label(result["vs30"].values) if "vs30" in result else "",
        "dimensions": {
            dim: {
                "label": labels.dimension_label(dim),
                "choices": labels.choice_labels(result, dim),
            }
            for dim in sorted(dims, key=lambda dim: (dim != "period", dim != "poe"))
        },
        "variables": {layer.variable: _variable(result, layer) for layer in (*maps, *curves)},
        "maps": [_map(layer) for layer in maps],
        "curves": [_curve(result, layer) for layer in curves],
        "levels": result["level"].values.tolist() if curves else [],
        "levelUnit": result["level"].attrs.get("units", "g") if curves else "",
        "returnPeriods": result["return_period"].values.tolist()
        if "return_period" in result
        else [],
        "missingColour": MISSING_COLOUR,
        "packing": {
            "tile": packing.GRID_TILE if on_grid else packing.LIST_TILE,
            "step": packing.LN_RATE_STEP,
            "lowest": packing.LOWEST_LN_RATE,
            "nan": packing.NAN_CODE,
        },
        "coasts": [_steps(line) for line in read_lines("gshhs", *around)],
        "borders": [_steps(line) for line in read_lines("countries", *around)],
        "sources": [_source(source, box) for source in sources if "line" in source],
        "undrawnSources": sum("line" not in source for source in sources),
        "places": [
            place | {"lon": float(box.near(place["lon"]))} for place in stored_places(result)
        ],
    }


def _variable(result: xr.Dataset, layer: Layer) -> dict[str, Any]:
    return {
        "label": labels.variable_label(result, layer.variable),
        "units": labels.units_label(layer.units),
        "dimensions": list(layer.choice),
        "codes": labels.code_labels(result, layer.variable) if layer.is_code else None,
        "missing": "above the highest level" if layer.variable == "hazard_map" else "no value",
    }


def _map(layer: Layer) -> dict[str, Any]:
    values = layer.values
    palette = code_palette(values) if layer.is_code else palette_for(layer.variable, values)
    return {
        "variable": layer.variable,
        "choice": layer.choice,
        "edges": palette.edges.tolist(),
        "colours": [to_hex(palette.colours(step)) for step in range(len(palette.edges) + 1)],
        "codes": np.unique(values).tolist() if layer.is_code else None,
        "hasMissing": bool(np.isnan(values).any()),
    }


def _curve(result: xr.Dataset, layer: Layer) -> dict[str, Any]:
    words = [labels.choice_labels(result, dim)[at] for dim, at in layer.choice.items()]
    if layer.variable == "annual_rate" and "fractile" in result.dims:
        words.insert(0, "mean")
    return {"label": ", ".join(words), "choice": layer.choice}


def _source(source: dict[str, Any], box: Box) -> dict[str, Any]:
    facts = {
        key: value
        for key, value in source["fields"].items()
        if isinstance(value, int | float) or (isinstance(value, str) and "#" not in value)
    }
    return {
        "name": source["name"],
        "kind": drawn_as(source),
        "facts": {"class": source["class"]} | facts,
        "line": _steps(box.near_line(np.array(source["line"]))),
    }


def _steps(line: Floats) -> list[int]:
    """Encode a line as steps from point to point, east and north in thousandths of a degree."""
    steps: list[int] = np.diff(np.rint(1000 * line).astype(int), axis=0, prepend=0).ravel().tolist()
    return steps
