"""What periods, probabilities and a result's layers are called in figures and tables."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from psha.intensity_measure import IntensityMeasure

if TYPE_CHECKING:
    import xarray as xr

    from psha.io.netcdf.layers import Layer

_VARIABLES = {
    "hazard_map": "Ground motion",
    "fractile_map": "Fractile of ground motion",
    "fractile_map_error": "Sampling error of the fractile",
    "controlling": "The controlling earthquake",
    "distance": "Distance to the controlling earthquake",
    "vs30": "Vs30",
}
_UNITS = {"1": "", "m s-1": "m/s", "cm s-1": "cm/s", "year-1": "per year"}


def period_label(period_s: float) -> str:
    return IntensityMeasure.at(period_s).label


def poe_label(poe: float, years: float) -> str:
    # The probability that goes with a round return period has endless digits, so it is rounded.
    percent = f"{100 * poe:.3g}" if poe < 0.99 else f"{100 * poe:.10g}"
    return f"{percent}% in {years:g} year{'' if years == 1 else 's'}"


def vs30_label(vs30_m_s: ArrayLike) -> str:
    ends = dict.fromkeys(f"{end:.4g}" for end in (np.min(vs30_m_s), np.max(vs30_m_s)))
    return f"Vs30 {' to '.join(ends)} m/s"


def units_label(units: str) -> str:
    return _UNITS.get(units, units)


def variable_label(result: "xr.Dataset", variable: str) -> str:
    if variable == "hazard_map" and "fractile_map" in result:
        return "Mean ground motion"
    text = _VARIABLES.get(variable) or str(result[variable].attrs.get("long_name", variable))
    return text[:1].upper() + text[1:]


def code_labels(result: "xr.Dataset", variable: str) -> dict[int, str]:
    """Return the label of each value of a flag, or of each index in a list of earthquakes."""
    from psha.io.netcdf.stored_model import stored_json

    attributes = result[variable].attrs
    if {"flag_values", "flag_meanings"} <= attributes.keys():
        codes = np.atleast_1d(attributes["flag_values"]).tolist()
        return dict(zip(codes, attributes["flag_meanings"].split(), strict=False))
    names = []
    if variable == "controlling" and "scenario" in result.coords:
        names = result["scenario"].values.ravel().tolist()
    elif variable.endswith("_earthquake"):
        names = [each["name"] for each in stored_json(result, "characteristic_earthquakes", list)]
    return {-1: "none"} | dict(enumerate(map(str, names))) if names else {}


def dimension_label(dim: str) -> str:
    return "Return period" if dim == "poe" else dim.replace("_", " ").capitalize()


def choice_labels(result: "xr.Dataset", dim: str) -> list[str]:
    """Return a label for each position along a dimension."""
    from psha.io.netcdf.layers import return_periods

    values = result[dim].values
    if dim == "period":
        return [period_label(period_s) for period_s in values]
    if dim == "poe" and {"return_period", "investigation_time"} <= {*result.coords, *result.attrs}:
        return [
            f"{years:,.15g} years ({poe_label(poe, result.attrs['investigation_time'])})"
            for years, poe in zip(return_periods(result), values, strict=True)
        ]
    return [f"{dim} {value:g}" if values.dtype.kind in "fiu" else str(value) for value in values]


def layer_label(result: "xr.Dataset", layer: "Layer") -> str:
    dims = sorted(layer.choice, key=lambda dim: dim == "poe")
    choices = [choice_labels(result, dim)[layer.choice[dim]] for dim in dims]
    return ", ".join([variable_label(result, layer.variable), *choices])
