"""A study's tables in full, as they are written to CSV. The page shows parts of them.

Their headings are the same in every language, and end in their units.
"""

import numpy as np
import pandas as pd
import xarray as xr

from psha.hazard.spectrum_settings import classes_of, used_gmpes
from psha.plotting.long_tables import _HEADINGS, long_table
from psha.site.study_results import Study
from psha.site_fields import SITE_FIELDS

NAMES = (
    "site", "nearby_sources", "hazard_curves", "uhs", "code_parameters", "code_spectrum",
    "fractile_curves", "fractile_spectra", "by_class", "by_source", "by_gmpe", "tornado",
    "disaggregation", "disaggregation_map", "disaggregation_scenarios", "conditional_spectra",
    "scenario_spectra", "gmpe_limits", "logic_tree", "input_files", "vs30_steps",
)  # fmt: skip
ALL_CLASSES = "(all)"

_TARGET = ("period", "return_period")
_SCENARIO = {"magnitude": "magnitude", "rrup_km": "distance", "epsilon": "epsilon"}


def study_tables(study: Study) -> dict[str, pd.DataFrame]:
    """Return a table for each of NAMES. A part that the study lacks has no rows."""
    found = (
        _of_hazard(study)
        | _of_disaggregation(study.disaggregation, study.focus_years)
        | {"conditional_spectra": _conditional(study.conditional)}
        | {"vs30_steps": _steps(study.steps)}
        | _of_scenarios(study)
        | _of_code(study)
        | _of_model(study)
    )
    return {name: found[name] for name in NAMES}


def _of_hazard(study: Study) -> dict[str, pd.DataFrame]:
    hazard, curve = study.hazard, ("period", "level")
    tornado = study.tornado.drop(columns=["site", "source"])
    tables = {
        "hazard_curves": long_table(curve, annual_rate=hazard["annual_rate"]),
        "uhs": long_table(("return_period", "period"), motion_g=hazard["hazard_map"]),
        "fractile_curves": long_table(
            ("fractile", *curve),
            annual_rate=hazard["fractile_rate"],
            sampling_error=hazard["fractile_rate_error"],
        ),
        "fractile_spectra": long_table(
            ("return_period", "fractile", "period"),
            motion_g=hazard["fractile_map"],
            sampling_error_g=hazard["fractile_map_error"],
        ),
        "tornado": tornado,
    }
    for name, keys in (
        ("class", ("source_class",)),
        ("source", ("source", "class_of_source")),
        ("gmpe", ("gmpe",)),
    ):
        tables[f"by_{name}"] = long_table((*_TARGET, *keys), share=hazard[f"{name}_share"])
    return tables


def _of_disaggregation(found: xr.Dataset, focus_years: float) -> dict[str, pd.DataFrame]:
    total = found["annual_rate"].where(found["annual_rate"] > 0)
    edges = [f"{name}_{end}" for name in _SCENARIO.values() for end in ("from", "to")]
    overall = {
        f"{kind}_{heading}": (found[f"{kind}_{name}"], found[f"class_{kind}_{name}"])
        for kind in ("mean", "mode")
        for heading, name in _SCENARIO.items()
    }
    by_class = found["rate_by_bin"].sum(list(_SCENARIO.values()))
    columns = {
        "annual_rate": (found["annual_rate"], by_class),
        "share": (total / total, by_class / total),
        **overall,
        "mode_share": (found["mode_rate"] / total, found["class_mode_rate"] / total),
    }
    scenarios = {name: _with_all(*pair) for name, pair in columns.items()}
    # Every return period's map would make a table too long to be of use.
    in_focus = {"return_period": [focus_years]}
    on_map = found["rate_by_location"].sel(in_focus), total.sel(in_focus)
    limits = ("limit_gmpe", "limit_input", "limit_side", "limit_value")
    breaches = long_table((*_TARGET, *limits), share=found["rate_by_limit"] / total)
    return {
        "disaggregation": _shares(found["rate_by_bin"], total, ("source_class", *edges)),
        "disaggregation_map": _shares(*on_map, ("lon", "lat")),
        "disaggregation_scenarios": long_table(
            (*_TARGET, "source_class"), motion_g=found["motion"], **scenarios
        ),
        "gmpe_limits": breaches.rename(columns=lambda name: name.removeprefix("limit_")),
    }


def _shares(rates: xr.DataArray, total: xr.DataArray, keys: tuple[str, ...]) -> pd.DataFrame:
    """Tabulate the shares of the hazard in the bins that are not empty."""
    rates = rates.transpose(*_TARGET, ...)
    at = dict(zip(rates.dims, np.nonzero(rates.to_numpy()), strict=True))
    columns = {key: rates[key].to_numpy()[at[rates[key].dims[0]]] for key in (*_TARGET, *keys)}
    rate = rates.to_numpy()[*at.values()]
    share = rate / total.transpose(*_TARGET).to_numpy()[at["period"], at["return_period"]]
    frame = pd.DataFrame(columns | {"annual_rate": rate, "share": share})
    # An open end of a bin is left blank, since a spreadsheet takes "-inf" for a formula.
    return frame.replace([-np.inf, np.inf], np.nan).rename(columns=_HEADINGS)


def _with_all(overall: xr.DataArray, by_class: xr.DataArray) -> xr.DataArray:
    return xr.concat([overall.expand_dims(source_class=[ALL_CLASSES]), by_class], "source_class")


def _conditional(found: xr.Dataset) -> pd.DataFrame:
    return long_table(
        ("conditioning_period", "return_period", "source_class", "period"),
        mean_g=_with_all(found["spectrum"], found["class_spectrum"]),
        sigma_ln=_with_all(found["sigma"], found["class_sigma"]),
    ).dropna(subset="mean_g")


def _steps(found: xr.Dataset | None) -> pd.DataFrame:
    step = ("step_vs30", "side", "gmpes")
    if found is None:
        return pd.DataFrame(
            columns=[*step, "return_period_years", "period_s", "motion_g", "change"]
        )
    found = found.rename(vs30="step_vs30")
    keys = (*step, "return_period", "period")
    return long_table(keys, motion_g=found["spectrum"], change=found["change"])


def _of_scenarios(study: Study) -> dict[str, pd.DataFrame]:
    if (found := study.scenarios) is None:
        return {
            name: pd.DataFrame(columns=["source"])
            for name in ("nearby_sources", "scenario_spectra")
        }
    keys = ("scenario", "class_of_scenario", "magnitude")
    nearby = long_table(keys, rrup_km=found["distance"], controlling=found["controlling"])
    slips = {source.name: getattr(source, "slip_mm_yr", None) for source in study.job.sources}
    nearby["slip_mm_yr"] = nearby["source"].map(slips).astype(float)
    nearby["outside_limits"] = found["outside_limits"].to_numpy()
    spectra = long_table(
        (*keys, "period"),
        rrup_km=found["distance"],
        median_g=found["median"],
        p84_g=found["p84"],
        sigma_ln=found["sigma"],
    )
    return {"nearby_sources": nearby, "scenario_spectra": spectra}


def _of_code(study: Study) -> dict[str, pd.DataFrame]:
    if isinstance(code := study.code, str):
        return {
            name: pd.DataFrame(columns=["origin"]) for name in ("code_parameters", "code_spectrum")
        }
    numbers = {
        f"{name}_{value.units}".removesuffix("_1"): value.item()
        for name, value in code.items()
        if value.ndim == 0
    }
    spectra = {
        f"{name if str(name).startswith('site') else f'code_{name}'}_g": values
        for name, values in code.items()
        if values.ndim
    }
    origin = code.attrs["origin"]
    return {
        "code_parameters": pd.DataFrame([code.attrs | numbers]),
        "code_spectrum": long_table(("period",), **spectra).assign(code_origin=origin),
    }


def _of_model(study: Study) -> dict[str, pd.DataFrame]:
    job, settings = study.job, study.job.settings
    site = {"name": study.name, "lon": study.place[0], "lat": study.place[1]}
    site |= {field.heading: getattr(settings, name) for name, field in SITE_FIELDS.items()}
    site |= {"model": job.title, "input_sha256": study.result.attrs["input_sha256"]}
    site |= study.town
    spelt = {name.lower(): gmpe.name for name, gmpe in used_gmpes(job).items()}
    branches = [
        (name, kind, spelt[label] if kind == "gmpes" else label, weight)
        for name in classes_of(job)
        for kind, weights in job.logic_tree.classes[name].branch_weights().items()
        for label, weight in weights.items()
    ]
    return {
        "site": pd.DataFrame([site]),
        "logic_tree": pd.DataFrame(
            branches, columns=["source_class", "branch_set", "branch", "weight"]
        ),
        "input_files": pd.DataFrame(job.file_hashes.items(), columns=["file", "sha256"]),
    }
