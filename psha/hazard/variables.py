"""Variables, axes and attributes under CF-1.8, for the features' datasets."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from psha.arrays import Floats
from psha.hazard.result import Result
from psha.intensity_measure import PERIOD_NOTE
from psha.model.job import Job

# A variable as xarray takes it: dimensions, values and attributes.
Described = tuple[tuple[str, ...], Any, dict[str, str]]
RATE = "year-1"


def described(dims: str | Sequence[str], values: Any, long_name: str, units: str = "") -> Described:
    """Describe a variable for xarray. A variable without units holds text."""
    attrs = {"long_name": long_name} | ({"units": units} if units else {})
    if units == "g":  # To CF tools, a bare "g" is a gram.
        attrs["comment"] = "g is standard gravity, 9.80665 m s-2"
    dims = (dims,) if isinstance(dims, str) else tuple(dims)
    return dims, np.asarray(values, dtype=None if units else object), attrs


def return_period_axis(years: Floats) -> dict[str, Described]:
    return {"return_period": described("return_period", years, "return period", "year")}


def level_axis(levels_g: Floats) -> dict[str, Described]:
    return {"level": described("level", levels_g, "level of ground motion", "g")}


def period_axis(periods_s: Sequence[float], name: str = "period") -> dict[str, Described]:
    long_name = f"{name.replace('_', ' ')}; {PERIOD_NOTE}"
    return {name: described(name, np.array(periods_s, float), long_name, "s")}


def attributes(job: Job, what: str) -> dict[str, Any]:
    """Return the attributes of a hazard run, by which any result can be traced to its job."""
    attrs = Result(job, True, job.sha256(), np.empty(0)).attributes()
    return attrs | {"history": f"{what}, computed by {attrs['source']}"}


def site_attributes(job: Job, what: str) -> dict[str, Any]:
    site = {"site_lon": job.sites.lon[0], "site_lat": job.sites.lat[0]}
    return attributes(job, what) | site | {"site_vs30": job.site_condition("vs30_m_s")[0]}
