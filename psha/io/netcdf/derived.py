"""A stored result at other return periods, at some of its periods, or within a box."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from psha._version import __version__
from psha.arrays import Bools, Floats, Ints
from psha.errors import InputError
from psha.hazard import result_checks
from psha.hazard.maps import stored_reading
from psha.hazard.spectrum_settings import poes_of
from psha.io.documents import validate
from psha.io.netcdf.layers import curve_layers, mapped, site_dims
from psha.io.netcdf.opening import OF_A_RUN, slabs, stored_settings
from psha.io.netcdf.sampling import is_grid
from psha.io.netcdf.selection import NEARLY_THE_SAME_RATE
from psha.io.sites.choosing import box_nodes, extent, within_box
from psha.model.settings import Settings


def chosen_part(
    result: xr.Dataset,
    label: str,
    periods_s: Sequence[float] | None,
    return_periods_years: Sequence[float] | None,
    poes: Sequence[float] | None,
    curves: bool | None,
    box_deg: Sequence[float] | None,
) -> xr.Dataset:
    """Return the result at some periods and return periods, and within a box.

    If `curves` is True the result must have curves, and if it is False they are dropped.
    """
    some = cropped(mapped(with_periods(result, label, periods_s), label), label, box_deg)
    if curves and not curve_layers(some):
        raise InputError(f"{label}: has no curves")
    derived = with_maps(some, label, return_periods_years, poes)
    if box_deg is not None and derived is some:
        derived = with_own_coarse_count(some, result, label)
    if curves is False:
        return derived.drop_vars({layer.variable for layer in curve_layers(derived)})
    return derived


def cropped(result: xr.Dataset, label: str, box_deg: Sequence[float] | None) -> xr.Dataset:
    """Return a grid's nodes, or a list's sites, that lie within a box."""
    if box_deg is None:
        return result
    lon, lat = result["lon"].values, result["lat"].values
    if is_grid(result):
        columns, rows = box_nodes(box_deg, lon, lat, label)
        return result.isel(lon=columns, lat=rows)
    inside = np.flatnonzero(np.logical_and(*within_box(box_deg, lon, lat)))
    if len(inside) == 0:
        raise InputError(f"box_deg: holds no site of {label}: {extent(lon, lat)}")
    return result.isel(site=inside)


def with_maps(
    result: xr.Dataset,
    label: str,
    return_periods_years: Sequence[float] | None,
    poes: Sequence[float] | None,
) -> xr.Dataset:
    """The result with these maps in place of its own, read off its curves."""
    if return_periods_years is None and poes is None:
        return result
    _check_is_a_run(result, label)
    stored = stored_settings(result, label)
    years = sorted(set(_floats(return_periods_years)))
    of_years = poes_of(years, stored.investigation_time_years) if years else []
    asked = dict(zip(of_years, years, strict=True))
    given = stored.model_dump() | {"poes": [*_floats(poes), *asked]}
    settings = validate(Settings, given, "the maps asked for")

    maps_g, coarse = _read_maps(result, settings)
    returns = [
        asked.get(p, 1 / r) for p, r in zip(settings.poes, settings.target_rates, strict=True)
    ]

    derived = result.drop_dims("poe").assign_coords(
        poe=("poe", np.array(settings.poes), result["poe"].attrs),
        return_period=("poe", np.array(returns), result["return_period"].attrs),
    )
    dims = ("poe", "period", *site_dims(result))
    derived["hazard_map"] = (dims, maps_g, result["hazard_map"].attrs)
    # The spot check was of the run's own maps. The shares outside the GMPEs' ranges are still a
    # caution, so they stay, with the return period that they were found at.
    kept = {k: v for k, v in result.attrs.items() if not k.startswith("spot_check")}
    if "outside_gmpe_ranges_share" in kept:
        kept.setdefault("outside_gmpe_ranges_return_period", 1 / stored.target_rates[0])
    kept |= result_checks.reading_attributes(settings, int(coarse.sum()), stored=True)
    derived.attrs = kept | {
        "settings": settings.model_dump_json(exclude_none=True),
        "history": f"{result.attrs.get('history', '')}\nmaps derived by psha {__version__}".strip(),
    }
    return derived


def with_periods(result: xr.Dataset, label: str, periods_s: Sequence[float] | None) -> xr.Dataset:
    if periods_s is None:
        return result
    if "period" not in result.dims:
        raise InputError(f"{label}: has no periods to choose from")
    stored, asked = result["period"].values, _floats(periods_s)
    if not asked or not np.isin(asked, stored).all():
        listing = ", ".join(f"{period_s:g}" for period_s in stored)
        lacking = "".join(f"; not {period_s:g}" for period_s in asked if period_s not in stored)
        raise InputError(f"{label}: choose from the periods that it has: {listing}{lacking}")
    return result.isel(period=np.flatnonzero(np.isin(stored, asked)))


def warn_of_limits(result: xr.Dataset) -> None:
    """Warn, as a run does, of map values beyond the intensity levels and of the run's doubts."""
    if "hazard_map" in result and "level" in result.coords:
        maps_g, levels_g = result["hazard_map"].values, tuple(result["level"].values)
        result_checks.warn_of_doubts(maps_g, levels_g, result.attrs)


def with_own_coarse_count(some: xr.Dataset, run: xr.Dataset, label: str) -> xr.Dataset:
    """Recount the coarsely read map values of `some`, which holds some of the sites of a `run`."""
    if not some.attrs.get("coarse_map_values") or "annual_rate" not in some:
        return some
    settings = stored_settings(some, label)
    rates = some["annual_rate"].transpose("period", "level", ...).values
    reading = stored_reading(rates.reshape(*rates.shape[:2], -1), settings)
    coarse = result_checks.is_coarse(reading)[_own_maps(run, settings) < 0]
    return some.assign_attrs(coarse_map_values=np.int32(coarse.sum()))


def _own_maps(run: xr.Dataset, asked: Settings) -> Ints:
    """Return the index of the run's own refined map at about each rate asked for, or -1."""
    apart = np.abs(np.log(asked.target_rates[:, None] * run["return_period"].values))
    is_true = run.attrs.get("map_reading") == result_checks.TRUE_CROSSINGS
    return np.where(is_true & (apart.min(axis=1) < NEARLY_THE_SAME_RATE), apart.argmin(axis=1), -1)


def _check_is_a_run(result: xr.Dataset, label: str) -> None:
    by_poe = {name for name, variable in result.data_vars.items() if "poe" in variable.dims}
    if not (
        set(OF_A_RUN) <= {*result.variables, *result.attrs}
        and by_poe == {"hazard_map"}
        and set(result["annual_rate"].dims) == {"period", "level", *site_dims(result)}
    ):
        raise InputError(f"{label}: other return periods come only from a result of `psha run`")


def _floats(given: Sequence[float] | None) -> list[float]:
    return [] if given is None else [float(value) for value in np.atleast_1d(given)]


def _read_maps(result: xr.Dataset, asked: Settings) -> tuple[Floats, Bools]:
    """Maps by (poe, period, sites), and which of their values the levels are too coarse for."""
    dims = site_dims(result)
    curves = result["annual_rate"].transpose("period", "level", *dims)
    own_rates, own_g = (
        1 / result["return_period"].values,
        result["hazard_map"].transpose("poe", "period", *dims),
    )
    # The run's own maps are true crossings, and better than any reading of its stored levels.
    own = _own_maps(result, asked)
    known, nearest, parts = own >= 0, own[own >= 0], []
    for sites in slabs(curves):
        rates = curves[sites].values.reshape(*curves.shape[:2], -1)
        reading = stored_reading(rates, asked)
        coarse = result_checks.is_coarse(reading)
        if known.any():
            read_g = stored_reading(rates, asked, own_rates[nearest]).motion_g
            true_g = own_g[sites].values[nearest].reshape(read_g.shape)
            reading.motion_g[known] *= np.divide(
                true_g, read_g, np.ones_like(read_g), where=read_g > 0
            )
            coarse[known] = False
        parts.append((reading.motion_g, coarse))
    shape = (len(asked.poes), len(curves), *curves.shape[2:])
    maps_g, coarse = (
        np.concatenate(each, axis=2).reshape(shape) for each in zip(*parts, strict=True)
    )
    return maps_g, coarse
