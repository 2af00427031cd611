"""All that is known of one site, as its report and its NetCDF file take it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from psha.hazard.variables import described
from psha.intensity_measure import PERIOD_NOTE
from psha.io.netcdf.selection import as_result
from psha.io.sites.places import town_fields
from psha.model.job import Job
from psha.sni.deciding_fault import DecidingFault, deciding_fault
from psha.sni.fault_warnings import fault_fields
from psha.sni.near_fault import NearFault

# The parts of a study that have a prefix in its one dataset, and the axes that they all share.
_PREFIXES = {
    "disaggregation": "disagg",
    "conditional": "cms",
    "scenarios": "scenario",
    "steps": "step",
}
_SHARED = {"poe", "return_period", "source_class", "scenario"}
_TORNADO = {
    "period_s": (f"period; {PERIOD_NOTE}", "s"),
    "return_period_years": ("return period", "year"),
    "branch_set": ("the set of branches", ""),
    "applies_to": ("the classes that the set is for", ""),
    "branch": ("the branch", ""),
    "weight": ("the branch's weight", "1"),
    "motion_g": ("ground motion with that branch alone", "g"),
    "mean_g": ("ground motion of the mean hazard", "g"),
    "swing_g": ("the set's range of motion", "g"),
}


@dataclass(frozen=True, kw_only=True)
class Study:
    """The results of a site study.

    Attributes:
        job: The job at the one site, with the study's periods.
        has_own_vs30: Whether anyone said what the site's Vs30 is.
        result: A run's result, with the variables of the fractiles and the contributions.
        scenarios: Every fault and megathrust in reach, if any, and which are `controlling`.
        code: The code's spectrum beside the site's, or the key of the reason why there is none.
        steps: The spectra beyond each step of a GMPE that is near the site's Vs30, if one matters.
        near_faults: The faults that the code's rule for near-fault sites applies to.
        focus_years: The return period that the report looks into.
    """

    job: Job
    has_own_vs30: bool
    result: xr.Dataset
    tornado: pd.DataFrame
    disaggregation: xr.Dataset
    conditional: xr.Dataset
    scenarios: xr.Dataset | None
    code: xr.Dataset | str
    steps: xr.Dataset | None
    near_faults: list[NearFault]
    focus_years: float

    @property
    def name(self) -> str:
        return self.job.sites.names[0] if self.job.sites.names else ""

    @property
    def place(self) -> tuple[float, float]:
        return float(self.job.sites.lon[0]), float(self.job.sites.lat[0])

    @cached_property
    def town(self) -> dict[str, Any]:
        """Return `nearest_town` and `nearest_town_km`, or neither for a site far from Indonesia."""
        return town_fields(*self.place)

    @property
    def focus_periods_s(self) -> list[float]:
        return list(self.disaggregation["period"].values.tolist())

    @cached_property
    def hazard(self) -> xr.Dataset:
        """The result at the site, along rising return periods."""
        return self.result.isel(site=0).swap_dims(poe="return_period").sortby("return_period")

    @cached_property
    def deciding_fault(self) -> DecidingFault | None:
        """The fault that decides the motion at the return period and periods in focus, if any."""
        focus = self.hazard.sel(return_period=self.focus_years, period=self.focus_periods_s)
        return deciding_fault(self.job, focus)

    @property
    def each_step(self) -> list[xr.Dataset]:
        steps = self.steps
        return [] if steps is None else [steps.isel(row=n) for n in range(steps.sizes["row"])]

    def dataset(self) -> xr.Dataset:
        parts = [self.result]
        for field, prefix in _PREFIXES.items():
            if (part := getattr(self, field)) is not None:
                parts.append(self._prefixed(part, prefix))
        if not isinstance(self.code, str):
            parts.append(self._prefixed(self.code, "code"))
        tornado = {
            f"tornado_{name.removesuffix('_s').removesuffix('_g')}": described(
                "tornado_row", self.tornado[name].to_numpy(float if units else object), words, units
            )
            for name, (words, units) in _TORNADO.items()
        }
        merged = xr.merge([*parts, xr.Dataset(tornado)], join="outer", compat="override")
        merged.attrs = self.result.attrs | {
            "history": f"site study, computed by {self.result.attrs['source']}",
            "disagg_bins": self.disaggregation.attrs["bins"],
            **self.town,
            **fault_fields(self.deciding_fault, self.near_faults),
        }
        # A CF checker wants one longitude and one latitude in a file, and those are the site's.
        for axis, words in (("lon", "longitude east"), ("lat", "latitude north")):
            merged[f"disagg_{axis}"].attrs = {
                "long_name": f"{words} of the earthquakes' cell",
                "units": "degree",
            }
        if not isinstance(self.code, str):
            merged.attrs |= {f"code_{key}": value for key, value in self.code.attrs.items()}
        return as_result(merged.set_xindex("return_period"))

    def _prefixed(self, part: xr.Dataset, prefix: str) -> xr.Dataset:
        if "return_period" in part.dims:
            # A run's probabilities rise, so its return periods fall.
            part = part.isel(return_period=slice(None, None, -1))
            part = part.assign_coords(poe=("return_period", self.result["poe"].values))
            part = part.swap_dims(return_period="poe")
        shared = {*_SHARED, "class_of_scenario"}
        if np.array_equal(part["period"], self.result["period"]) and prefix != "disagg":
            shared.add("period")
        own = {*part.variables, *part.dims} - shared
        return part.rename({name: f"{prefix}_{name}" for name in own})
