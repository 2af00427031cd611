"""Every model's residuals and scores on the same records."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from psha.errors import InputError
from psha.gmpe import GMPE
from psha.gmpe.fitted_forms import LN_10
from psha.records import prediction
from psha.records.event_terms import Events
from psha.records.missing_distances import column
from psha.records.motions import motion_column
from psha.records.scores import SCORES, llh_weights, scores

FEWEST_RECORDS = 3
# A branch with less weight than this costs as much to run as any other, and changes nothing.
LEAST_WEIGHT = 0.01
_WEIGHT_STEPS = 1000


def score_models(
    gmpes: Sequence[GMPE], records: pd.DataFrame, periods_s: Sequence[float]
) -> xr.Dataset:
    """Score each model on the records at each period, with NaN at a period that it lacks."""
    observed = np.log([column(records, motion_column(period_s)) for period_s in periods_s])
    recorded = ~np.isnan(observed)
    labels = pd.factorize(records["event"])[0]
    events = [Events(labels[rows]) for rows in recorded]
    found = {name: np.full((len(gmpes), len(periods_s)), np.nan) for name in SCORES}
    residual, between = np.full((2, len(gmpes), *observed.shape), np.nan)
    for model, gmpe in enumerate(gmpes):
        motion = prediction.predict(gmpe, records, periods_s)
        for period, rows in enumerate(recorded):
            if not prediction.covers(gmpe, periods_s[period]):
                continue
            median, sigma = motion["ln_median_g"][period, rows], motion["sigma"][period, rows]
            if not np.isfinite(median).all():
                line = records["line"][rows].iloc[int(np.argmin(np.isfinite(median)))]
                raise InputError(
                    f"{gmpe.name} gives no finite median for the record on line {line}"
                )
            values, between[model, period, rows] = scores(
                observed[period, rows], median, sigma, events[period]
            )
            for name, value in values.items():
                found[name][model, period] = value
        residual[model] = observed - motion["ln_median_g"]

    found |= {f"{name}_log10": found[name] / LN_10 for name in ("sigma", "rmse")}
    by_record = ("gmpe", "period", "record")
    return xr.Dataset(
        {
            **{name: (by_record[:2], values) for name, values in found.items()},
            "records": ("period", recorded.sum(axis=1)),
            "events": ("period", list(map(len, events))),
            "outside_range": ("gmpe", [prediction.any_outside(g, records).mean() for g in gmpes]),
            "residual": (by_record, residual),
            "between_event": (by_record, between),
            "within_event": (by_record, residual - found["event_bias"][..., None] - between),
        },
        coords={"gmpe": [gmpe.name for gmpe in gmpes], "period": list(periods_s)},
    )


def suggested_weights(llh: xr.DataArray) -> dict[str, float]:
    """Return weights in thousandths, from the mean LLH over the periods that all models have."""
    shared = llh.dropna("period")
    if not shared.size:
        return {}
    weights = llh_weights(shared.mean("period").to_numpy())
    weights[weights < min(LEAST_WEIGHT, weights.max())] = 0
    steps = np.round(_WEIGHT_STEPS * weights / weights.sum())
    steps[steps.argmax()] += _WEIGHT_STEPS - steps.sum()
    ranked = sorted(zip(llh["gmpe"].to_numpy().tolist(), steps, strict=True), key=lambda w: -w[1])
    return {name: float(step) / _WEIGHT_STEPS for name, step in ranked if step}
