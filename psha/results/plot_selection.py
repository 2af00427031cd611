"""The part of a result that a plot shows: one site, one period and one return period."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import xarray as xr

from psha.errors import InputError
from psha.hazard.spectrum_settings import return_period_of
from psha.io.netcdf.derived import warn_of_limits, with_maps
from psha.io.netcdf.opening import GivenResult, open_checked, result_label
from psha.io.netcdf.sampling import is_grid
from psha.io.netcdf.selection import as_result
from psha.results.lookup import query

_DESIGN_YEARS = 2475.0


@contextmanager
def opened(result: GivenResult) -> Iterator[xr.Dataset]:
    """Open a file, or take a dataset as it is. An error names the file."""
    if not isinstance(result, str | Path | xr.Dataset):
        raise InputError(f"result: should be a Dataset or a file, not {type(result).__name__}")
    found = result.copy() if isinstance(result, xr.Dataset) else open_checked(result, needs=())
    with as_result(found):
        try:
            yield found
        except InputError as error:
            cause = str(error).removeprefix("the dataset: ")
            raise InputError(f"{result_label(result)}: {cause}") from None


def chosen_variable(asked: str | None, usual: Sequence[str], fit: Sequence[str], what: str) -> str:
    """Return the variable asked for, or else the first usual one, among those `fit` to draw."""
    found = [name for name in ([asked] if asked else usual) if name in fit]
    if found:
        return found[0]
    if asked and fit:
        raise InputError(f"variable: should be one of {', '.join(fit)}, not {asked!r}")
    raise InputError(f"has no {what}")


def at_site(
    result: xr.Dataset,
    site: str | int | None,
    lon: float | None,
    lat: float | None,
    place: str | None,
) -> xr.Dataset:
    by_position = any(given is not None for given in (lon, lat, place))
    if site is not None and by_position:
        raise InputError("give only one of site, place, and lon with lat")
    if "site" not in result.dims and not is_grid(result):
        if site is not None or by_position:
            raise InputError("is of one site already; leave out site, place, lon and lat")
        return result
    if by_position:
        result = query(result, lon=lon, lat=lat, place=place)
    elif is_grid(result):
        raise InputError("is a grid; give lon and lat, or a place")
    elif isinstance(site, str):
        result = _select(result, "site", [site])
    elif site is not None:
        if not isinstance(site, int | np.integer) or not 0 <= site < result.sizes["site"]:
            last = result.sizes["site"] - 1
            raise InputError(f"site: should be a name, or a position from 0 to {last}")
        result = result.isel(site=[site])
    if result.sizes["site"] > 1:
        raise InputError(f"has {result.sizes['site']:,} sites; give site, a name or a position")
    return result.isel(site=0)


def at_value(result: xr.Dataset, dim: str, argument: str, asked: float | None) -> xr.Dataset:
    """Select a period, level or fractile that the result has; by default its first."""
    if dim not in result.coords:
        if asked is not None:
            raise InputError(f"{argument}: the result has no {dim} to choose")
        return result
    stored = np.atleast_1d(result[dim].values)
    matches = [0] if asked is None else np.flatnonzero(np.isclose(stored, asked, atol=0))
    if len(matches) == 0:
        listed = ", ".join(f"{value:g}" for value in stored)
        raise InputError(f"{argument}: should be one of {listed}, not {asked:g}")
    return result.isel({dim: matches[0]}, missing_dims="ignore")


def with_return_period(result: xr.Dataset, years: float | None, poe: float | None) -> xr.Dataset:
    """Return the result, with the map read off its curves if it is a run's and lacks that map."""
    try:
        at_return_period(result, years, poe)
    except _NotStoredError as lacking:
        try:
            asked = [None if value is None else [value] for value in (years, poe)]
            result = with_maps(result, "the dataset", *asked)
        except InputError:
            raise lacking from None
        warn_of_limits(result)
    return result


def at_return_period(result: xr.Dataset, years: float | None, poe: float | None) -> xr.Dataset:
    """Select a stored return period or probability; by default the nearest to 2,475 years."""
    years = return_period_of(years, poe, result.attrs.get("investigation_time", 50))
    if "return_period" not in result.coords:
        if years is not None:
            raise InputError("has no return periods; leave out return_period_years and poe")
        return result
    if result["return_period"].ndim == 0:
        result = result.assign_coords(return_period=result["return_period"].expand_dims("one"))
    stored = result["return_period"].values
    if years is None:
        years = stored[np.abs(np.log(stored / _DESIGN_YEARS)).argmin()]
    try:
        return result.sel(return_period=years)
    except KeyError:
        listed = ", ".join(f"{each:.0f}" for each in np.sort(stored))
        message = f"has the return periods {listed} years, and not {years:.5g}"
        raise _NotStoredError(message) from None


class _NotStoredError(InputError):
    """The result has other return periods than the one asked for."""


def _select(result: xr.Dataset, key: str, label: object) -> xr.Dataset:
    try:
        return result.sel({key: label})
    except KeyError as error:
        raise InputError(f"{key}: {error.args[0]}") from None
