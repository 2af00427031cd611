"""What the GMPE commands print."""

import json
import textwrap
from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr

from psha.gmpe.fitted_forms import LN_10
from psha.intensity_measure import IntensityMeasure
from psha.io.text import printable
from psha.plotting.labels import period_label
from psha.plotting.plain_text import align, json_rows
from psha.site_fields import SITE_FIELDS

INPUT_NAMES = {
    "magnitude": "M",
    "hypo_depth_km": "depth",
    "ztor_km": "Ztor",
    "width_km": "width",
    "rrup_km": "Rrup",
    "rjb_km": "Rjb",
    "rhypo_km": "Rhypo",
    "repi_km": "Repi",
    "rx_km": "Rx",
    "ry0_km": "Ry0",
    "rake_deg": "rake",
    "dip_deg": "dip",
    **{name: field.label for name, field in SITE_FIELDS.items() if not field.is_flag},
}
_UNITS = {"_km": " km", "_m_s": " m/s", "_deg": "°"}
_RANKED = {
    "llh": "LLH",
    "edr": "EDR",
    "bias": "bias",
    "sigma": "sigma",
    "tau": "tau",
    "phi": "phi",
    "rmse": "RMSE",
    "rmse_log10": "(log10)",
    "correlation": "r",
}


def describe_input(name: str, *span: float) -> str:
    unit = next((unit for end, unit in _UNITS.items() if name.endswith(end)), "")
    return f"{INPUT_NAMES.get(name, name)} {'-'.join(f'{value:.4g}' for value in span)}{unit}"


def format_models(models: pd.DataFrame) -> str:
    blocks = []
    for model in models.to_dict("records"):
        measures = list(map(IntensityMeasure.at, model["periods_s"]))
        spectral_s = [measure.period_s for measure in measures if measure.has_period]
        periods = [measure.label for measure in measures if not measure.has_period]
        if len(spectral_s) > 5:
            periods.append(f"{spectral_s[0]:g} to {spectral_s[-1]:g} s")
        elif spectral_s:
            periods.append(f"{', '.join(f'{period_s:g}' for period_s in spectral_s)} s")
        ranges = [
            describe_input(name, *span) + ("*" if name in model["unchecked_limits"] else "")
            for name, span in model["limits"].items()
        ]
        facts = {
            "region": model["region"],
            "periods": ", ".join(periods),
            "inputs": ", ".join(INPUT_NAMES.get(name, name) for name in model["inputs"]),
            "range": ", ".join(ranges),
            "reference": model["reference"],
            model["status"]: model["reason"],
            "refused": model["not_for_hazard"] and f"in a hazard run: {model['not_for_hazard']}",
        }
        lines = [
            textwrap.fill(
                printable(text), 100, initial_indent=f"  {key:12}", subsequent_indent=" " * 14
            )
            for key, text in facts.items()
            if text
        ]
        blocks.append("\n".join([printable(model["name"]), *lines]))
    if any(models["unchecked_limits"]):
        blocks.append("* This range was not checked against the paper.")
    return "\n\n".join(blocks)


def format_predictions(predictions: pd.DataFrame) -> str:
    shown = predictions[["gmpe", *predictions.columns.drop("gmpe")]]
    rows = [[_cell(cell, ".4g") for cell in row] for row in shown.itertuples(index=False)]
    return align([list(shown.columns), *rows])


def score_table(ranking: xr.Dataset) -> pd.DataFrame:
    """Return a table with a row for each model and each period that it has, best first."""
    table = ranking.drop_dims("record").to_dataframe(["period", "gmpe"]).reset_index()
    table = table.dropna(subset="bias").sort_values(["period", "llh", "rmse"])
    return table.rename(columns={"period": "period_s"})


def ranking_json(ranking: xr.Dataset) -> dict[str, Any]:
    weights = ranking["weight"].to_series().sort_values(ascending=False)
    return _attributes(ranking) | {
        "scores": json_rows(score_table(ranking).drop(columns=["weight", "left_out"])),
        "weights": weights[weights > 0].to_dict(),
        "left_out": {name: why for name, why in ranking["left_out"].to_series().items() if why},
    }


def format_ranking(ranking: xr.Dataset) -> str:
    blocks = []
    for _, scores in score_table(ranking).groupby("period_s"):
        rows = [["model", *_RANKED.values(), "outside range"]]
        for row in scores.to_dict("records"):
            figures = [_cell(row[name], ".3f") for name in _RANKED]
            rows.append([row["gmpe"], *figures, f"{row['outside_range']:.0%}"])
        blocks.append(f"{_heading(scores.iloc[0].to_dict())}\n{align(rows)}")
    blocks.append("Residuals are ln(observed / predicted). A lower LLH or EDR is better.")
    summary = ranking_json(ranking)
    if weights := summary["weights"]:
        classes = summary["classes"]
        title = f"Suggested weights for {classes}" if classes else "Suggested weights"
        blocks.append(f"{printable(title)}\n{align([[n, f'{w:.3f}'] for n, w in weights.items()])}")
    for reason in dict.fromkeys(summary["left_out"].values()):
        names = ", ".join(name for name, own in summary["left_out"].items() if own == reason)
        blocks.append(textwrap.fill(printable(f"No weight, as {reason}: {names}"), 100))
    return "\n\n".join(blocks)


def fit_json(fit: xr.Dataset) -> dict[str, Any]:
    statistics = fit.drop_dims(["record", "coefficient"]).to_dataframe().reset_index()
    periods = json_rows(statistics.rename(columns={"period": "period_s"}))
    for key, name in (("coefficients", "value"), ("standard_errors", "standard_error")):
        for entry, values in zip(
            periods, json_rows(pd.DataFrame(fit[name].to_pandas())), strict=True
        ):
            entry[key] = values
    return _attributes(fit) | {"periods": periods}


def format_fit(fit: xr.Dataset) -> str:
    summary = fit_json(fit)
    blocks = [f"{summary['equation']}\nMethod: {summary['method']}"]
    for entry in summary["periods"]:
        rows = [["", "value", "standard error"]]
        for name, value in entry["coefficients"].items():
            error = entry["standard_errors"][name]
            rows.append([name, f"{value:.5g}", "held" if error is None else f"{error:.3g}"])
        spread = [["", "ln", "standard error", "log10"]]
        for name in ("tau", "phi", "sigma"):
            if (value := entry[name]) is not None:
                error = _cell(entry.get(f"{name}_error"), ".4f")
                spread.append([name, f"{value:.4f}", error, f"{value / LN_10:.4f}"])
        checks = (
            f"RMSE {entry['rmse']:.3f} in ln, r2 {entry['r_squared']:.3f}. Leaving out whole "
            f"earthquakes, in {summary['folds']} groups: RMSE {entry['validation_rmse']:.3f}, "
            f"bias {entry['validation_bias']:.3f}, LLH {entry['validation_llh']:.3f}."
        )
        blocks += [f"{_heading(entry)}\n{align(rows)}", align(spread), textwrap.fill(checks, 100)]
    return "\n\n".join(blocks)


def _attributes(result: xr.Dataset) -> dict[str, Any]:
    return {**result.attrs, "unusable": json.loads(result.attrs["unusable"])}


def _heading(entry: Mapping[Any, Any]) -> str:
    label = period_label(entry["period_s"])
    return f"{label}: {entry['records']:,} records of {entry['events']:,} earthquakes"


def _cell(value: Any, style: str) -> str:
    if value is None or value != value or value == "":
        return "-"
    return f"{value:{style}}" if isinstance(value, float) else printable(str(value))
