"""Any result as named layers: one number at each site, such as PGA at 2,475 years."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from psha.arrays import Floats
from psha.errors import InputError
from psha.intensity_measure import IntensityMeasure
from psha.io.netcdf.sampling import is_grid

MAX_LAYERS = 2000
# A layer's name leaves these variables' names out.
_PLAIN_VARIABLES = ("hazard_map", "annual_rate")


@dataclass(frozen=True)
class Layer:
    """A variable at one choice along each dimension but the sites' and `level`.

    Attributes:
        name: Fit for a file or a column, and unlike any other of its result.
        choice: The position along each of those dimensions.
        array: Not read until its values are asked for.
    """

    name: str
    variable: str
    choice: dict[str, int]
    array: xr.DataArray

    @property
    def values(self) -> Floats:
        """The values, with the sites last, as (lat, lon) or as (site)."""
        return np.asarray(self.array.transpose(..., *site_dims(self.array)), float)

    @property
    def units(self) -> str:
        return str(self.array.attrs.get("units", ""))

    @property
    def is_code(self) -> bool:
        """Whether the layer holds flags or list indices, which cannot be interpolated."""
        return self.array.dtype.kind != "f"


def site_dims(result: xr.Dataset | xr.DataArray) -> tuple[str, ...]:
    return ("lat", "lon") if is_grid(result) else ("site",)


def mapped(result: xr.Dataset, label: str) -> xr.Dataset:
    """The result with its axes rising; refused if it has nothing to put on a map."""
    placed = "lon" in result.coords and "lat" in result.coords
    # A site study may have an empty table of another kind, such as that of GMPEs out of range.
    at_sites = [each for each in result.data_vars.values() if {"site", "lat", "lon"} & {*each.dims}]
    if any(each.size == 0 for each in at_sites):
        raise InputError(f"{label}: is empty")
    if not placed or not any(_is_layered(each, site_dims(result)) for each in at_sites):
        raise InputError(
            f"{label}: has no values on a grid of lat and lon, nor at a list of sites"
            + ("; select with a list, such as lat=[-6.2]" if placed else "")
        )
    for axis in ("lat", "lon", "period", "level"):
        if axis in result.dims and (np.diff(result[axis].values) < 0).any():
            result = result.sortby(axis)
    return result


def map_layers(result: xr.Dataset) -> list[Layer]:
    return _layers(result, curves=False)


def curve_layers(result: xr.Dataset) -> list[Layer]:
    """Return the layers that keep the dimension `level`."""
    return _layers(result, curves=True)


def covers_area(result: xr.Dataset) -> bool:
    return is_grid(result) and min(result.sizes["lon"], result.sizes["lat"]) > 1


def shown_layers(result: xr.Dataset, label: str) -> list[Layer]:
    """All maps but that of a Vs30 which is the same everywhere."""
    layers = [
        layer for layer in map_layers(result) if layer.variable != "vs30" or np.ptp(layer.values)
    ]
    if not layers:
        raise InputError(f"{label}: has no maps")
    return layers


def site_table(result: xr.Dataset, columns: dict[str, Floats]) -> pd.DataFrame:
    """Return a row for each site, a grid's from the south-west, with longitudes within +-180."""
    lon, lat = result["lon"].values, result["lat"].values
    if is_grid(result):
        lon, lat = (axis.ravel() for axis in np.meshgrid(lon, lat))
    named = {"name": result["name"].values} if has_names(result) else {}
    place = {"lon": np.where(lon > 180, (lon - 360).round(10), lon), "lat": lat}
    return pd.DataFrame(named | place | {key: values.ravel() for key, values in columns.items()})


def map_table(result: xr.Dataset) -> pd.DataFrame:
    return site_table(result, {layer.name: layer.values for layer in map_layers(result)})


def curve_table(sites: xr.Dataset) -> pd.DataFrame:
    """Tabulate listed sites' curves: a row for each site and level, a column for each curve."""
    places, levels_g = site_table(sites, {}), sites["level"].values
    table = places.loc[places.index.repeat(len(levels_g))].reset_index(drop=True)
    rates = {
        f"{'rate_' if layer.variable == 'annual_rate' else ''}{layer.name}": layer.values.T.ravel()
        for layer in curve_layers(sites)
    }
    return pd.concat(
        [table, pd.DataFrame({"level_g": np.tile(levels_g, len(places))} | rates)], axis=1
    )


def has_names(result: xr.Dataset) -> bool:
    return "name" in result.variables and result["name"].dims == ("site",)


def return_periods(result: xr.Dataset) -> list[float]:
    """Return the return periods in whole years, or with as many decimals as tell them apart."""
    years = result["return_period"].values.ravel()
    decimals = next((n for n in range(12) if len(set(years.round(n)) - {0}) == len(years)), 12)
    return [float(rounded) for rounded in years.round(decimals)]


def _is_layered(array: xr.DataArray, sites: Sequence[str]) -> bool:
    return array.dtype.kind in "fiub" and set(sites) <= set(array.dims)


def _layers(result: xr.Dataset, *, curves: bool) -> list[Layer]:
    sites = site_dims(result)
    layers: list[Layer] = []
    taken = {"name", "lon", "lat", "fid", "geom"}
    # Vs30 is listed after the ground motions.
    for variable in sorted(map(str, result.data_vars), key=lambda name: name == "vs30"):
        array = result[variable]
        if not _is_layered(array, sites):
            continue
        if ("level" in array.dims) != curves:
            continue
        dims = [str(dim) for dim in array.dims if dim not in (*sites, "level")]
        if len(layers) + np.prod([array.sizes[dim] for dim in dims]) > MAX_LAYERS:
            raise InputError(
                f"the result has over {MAX_LAYERS:,} maps; choose some periods, "
                "or select some in Python"
            )
        words = {dim: _words(result, dim, variable) for dim in dims}
        for positions in itertools.product(*(range(array.sizes[dim]) for dim in dims)):
            choice = dict(zip(dims, positions, strict=True))
            parts = [words[dim][choice[dim]] for dim in sorted(dims, key=lambda d: d == "poe")]
            if variable not in _PLAIN_VARIABLES or not parts:
                parts.insert(0, variable)
            layers.append(Layer(_unused(parts, taken), variable, choice, array.isel(choice)))
    return layers


def _words(result: xr.Dataset, dim: str, variable: str) -> list[str]:
    values = result[dim].values
    if dim == "period":
        return [IntensityMeasure.at(period_s).file_stem for period_s in values]
    if dim == "poe" and "return_period" in result.variables:
        return [f"{years:.15g}y" for years in return_periods(result)]
    word = "" if dim in variable else dim
    return [f"{word}{value:g}" if values.dtype.kind in "fiu" else str(value) for value in values]


def _unused(parts: Sequence[str], taken: set[str]) -> str:
    stem = re.sub(r"[^a-z0-9.]+", "_", "_".join(parts).lower())[:100].strip("_.") or "layer"
    numbered = (f"{stem}_{number}" for number in itertools.count(2))
    name = next(name for name in itertools.chain([stem], numbered) if name not in taken)
    taken.add(name)
    return name
