"""Fractiles and contributions under CF-1.8. Each is a result of the mean, with more variables."""

from typing import Any

import numpy as np

from psha.arrays import Floats
from psha.hazard.result import Result, Variable
from psha.model.settings import Settings
from psha.uncertainty.combining import CONFIDENCE
from psha.uncertainty.contributions import Contributions, shares_at

_ERROR = f"sampling error of {{}}: the farther end of its {CONFIDENCE:.0%} confidence interval"


def return_periods(settings: Settings) -> list[float]:
    """Return periods in years, without the rounding error of a trip through probabilities."""
    return [float(f"{1 / rate:.7g}") for rate in settings.target_rates]


def curve_layers(count: int) -> dict[str, int | slice]:
    """Where each variable lies among the layers of so many fractiles."""
    return {
        "annual_rate": 0,
        "fractile_rate": slice(1, 1 + count),
        "fractile_rate_error": slice(1 + count, None),
    }


def fractile_curves(mean: Result, curves: Floats | None) -> dict[str, Variable]:
    """Return the variables of the mean and fractile curves; without values, if `curves` is None."""
    rate = mean.curves()
    names = {
        "fractile_rate": "fractile of the annual rate of exceedance",
        "fractile_rate_error": _ERROR.format("fractile_rate"),
    }
    found = {"annual_rate": rate} | {n: _like(rate, "fractile", None, s) for n, s in names.items()}
    if curves is None:
        return found
    shaped = _on_sites(mean, curves)
    layers = curve_layers(len(curves) // 2)
    return {name: found[name]._replace(values=shaped[layer]) for name, layer in layers.items()}


def fractile_maps(mean: Result, maps_g: Floats) -> dict[str, Variable]:
    motion = mean.variables()["hazard_map"]
    values_g, errors_g = np.split(_on_sites(mean, maps_g)[1:], 2)
    return {
        "fractile_map": _like(motion, "fractile", values_g, "fractile of ground motion, 5% damped"),
        "fractile_map_error": _like(motion, "fractile", errors_g, _ERROR.format("fractile_map")),
    }


def fractile_coordinate(fractiles: Floats) -> dict[str, Variable]:
    attrs = {"long_name": "fractile over the logic tree", "units": "1"}
    return {"fractile": Variable(("fractile",), fractiles, attrs)}


def contribution_variables(
    mean: Result, parts: Contributions, levels_g: Floats
) -> tuple[dict[str, Variable], dict[str, Variable]]:
    """Return the contributions' variables and coordinates.

    The parts are given at `levels_g`, which include the job's levels.
    """
    stored = np.searchsorted(levels_g, mean.job.settings.levels_g)
    share = mean.variables()["hazard_map"]._replace(attrs={"units": "1"})
    variables, coordinates = {}, {}
    for prefix, dim, what, split in (
        ("class", "source_class", "source class", parts.by_class),
        ("source", "source", "source", parts.by_source),
        ("gmpe", "gmpe", "GMPE", parts.by_gmpe),
    ):
        rates = _on_sites(mean, split.rates[:, :, stored])
        shares = _on_sites(mean, shares_at(split, levels_g, mean.maps_g))
        variables[f"{prefix}_rate"] = _like(
            mean.curves(), dim, rates, f"each {what}'s part of the mean annual rate of exceedance"
        )
        variables[f"{prefix}_share"] = _like(
            share, dim, shares, f"each {what}'s share of the rate of exceeding hazard_map"
        )
        coordinates[dim] = Variable((dim,), np.array(split.names, object), {"long_name": what})
    coordinates["class_of_source"] = Variable(
        ("source",), np.array(parts.classes_of_sources, object), {"long_name": "its source class"}
    )
    return variables, coordinates


def _on_sites(mean: Result, values: Floats) -> Floats:
    return values.reshape(*values.shape[:-1], *mean.site_sizes.values())


def _like(model: Variable, dim: str, values: Any, long_name: str) -> Variable:
    return Variable((dim, *model.dims), values, model.attrs | {"long_name": long_name})
