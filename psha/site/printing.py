"""What the commands print of a study and of scenarios."""

from typing import Any

import pandas as pd
import xarray as xr

from psha.io.sites.places import town_line
from psha.io.text import printable
from psha.plotting.long_tables import format_by_period, long_table
from psha.plotting.plain_text import json_lists
from psha.site.study_results import Study
from psha.sni.fault_warnings import fault_fields


def study_values(study: Study) -> dict[str, Any]:
    """Return a study's main values for JSON. `uhs_g` is by (return period, period)."""
    hazard, settings = study.hazard, study.job.settings
    found = study.disaggregation.sel(return_period=study.focus_years)
    names = [
        f"{kind}_{what}"
        for kind in ("mean", "mode")
        for what in ("magnitude", "distance", "epsilon")
    ]
    return {
        "name": study.name or None,
        "lon": study.place[0],
        "lat": study.place[1],
        **study.town,
        "vs30": settings.vs30_m_s,
        "periods_s": list(settings.periods_s),
        "return_periods_years": hazard["return_period"].values.tolist(),
        "uhs_g": json_lists(hazard["hazard_map"]),
        "disaggregation": {
            "return_period_years": study.focus_years,
            "periods_s": study.focus_periods_s,
            **{
                f"{name}_km" if name.endswith("distance") else name: json_lists(found[name])
                for name in names
            },
        },
        "vs30_steps": [
            {
                "vs30": step["vs30"].item(),
                "side": step["side"].item(),
                "gmpes": step["gmpes"].item(),
                "uhs_g": json_lists(step["spectrum"]),
            }
            for step in study.each_step
        ],
        **fault_fields(study.deciding_fault, study.near_faults),
        "input_sha256": study.result.attrs["input_sha256"],
    }


def study_rows(study: Study) -> pd.DataFrame:
    """Return a study's spectra as rows for a table of many sites."""
    site = {"name": study.name, "lon": study.place[0], "lat": study.place[1]}
    spectra = long_table(("return_period", "period"), motion_g=study.hazard["hazard_map"])
    return pd.DataFrame(site | {"vs30": study.job.settings.vs30_m_s} | dict(spectra))


def format_study(study: Study) -> str:
    where = (
        f"lon {study.place[0]:g}, lat {study.place[1]:g}, Vs30 {study.job.settings.vs30_m_s:g} m/s"
    )
    title = f"{printable(study.name)} ({where})" if study.name else where
    parts = [f"Uniform hazard spectra in g at {title}\n{_spectra(study.hazard['hazard_map'])}"]
    if study.town:
        parts.insert(0, town_line(study.town))
    for step in study.each_step if study.has_own_vs30 else ():
        title = (
            f"Just {step['side'].item()} {step['vs30'].item():g} m/s, beyond a step in "
            f"{printable(step['gmpes'].item())}"
        )
        parts.append(f"{title}\n{_spectra(step['spectrum'])}")
    return "\n\n".join(parts)


def _spectra(uhs_g: xr.DataArray) -> str:
    table = uhs_g.to_series().unstack("return_period")
    return format_by_period(table.rename(columns=lambda years: f"{years:g} yr"))
