"""One period's fit: the estimate, its errors, its validation, and what is wrong with it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from psha.arrays import Floats
from psha.records import degeneracy
from psha.records.event_terms import Spread
from psha.records.regression import Sample, estimate, standard_errors, starting_values
from psha.records.scores import llh

_SLICE_WIDTH, _SLICE_STEP = 0.5, 0.25
_FEWEST_IN_SLICE = 5


@dataclass(frozen=True)
class Fit:
    """One period's fit.

    Coefficients are in the form's own base; `statistics` and `residuals` are in natural logs.

    Attributes:
        errors: The standard error of each coefficient that was not held.
        doubts: What the user should know of a fit that stands.
        failures: Why the fit is degenerate; none if it stands.
    """

    values: Mapping[str, float] = field(default_factory=dict)
    errors: Mapping[str, float] = field(default_factory=dict)
    statistics: Mapping[str, float] = field(default_factory=dict)
    residuals: Floats = field(default_factory=lambda: np.empty(0))
    between_event: Floats = field(default_factory=lambda: np.empty(0))
    doubts: Sequence[str] = ()
    failures: Sequence[str] = ()


def fit(sample: Sample, method: str, held: Mapping[str, float], *, folds: int, seed: int) -> Fit:
    form, events = sample.form, sample.events
    unused = degeneracy.unused_terms(sample, held)
    held = {**held, **dict.fromkeys(unused, 0.0)}
    free = [name for name in form.coefficients if name not in held]
    if failures := degeneracy.too_little(sample, method, free, held):
        return Fit(failures=failures)

    found = estimate(sample, method, free, starting_values(sample, free, held))
    values = {name: found.values[name] for name in form.coefficients}
    errors = standard_errors(sample, method, free, found)
    failures = degeneracy.absurdities(sample, found)
    failures += degeneracy.loose_shapes(form, found, errors)
    if failures:
        return Fit(values, errors, failures=failures)

    spread = Spread(*(form.ln_base * part for part in found.spread))
    residuals = form.ln_base * sample.residuals(values)
    left_out, left_out_sigma = _left_out(sample, method, free, values, folds, seed)
    scatter = form.ln_base * float(sample.observed.std())
    split = (spread.tau, spread.phi, *events.spread_errors(spread)) if events.separable else None
    statistics = {
        "records": len(sample),
        "events": len(events),
        "sigma": spread.sigma,
        **dict(zip(("tau", "phi", "tau_error", "phi_error"), split or [math.nan] * 4, strict=True)),
        "rmse": math.sqrt(np.mean(residuals**2)),
        "r_squared": 1 - float(np.mean(residuals**2)) / scatter**2,
        "validation_bias": float(left_out.mean()),
        "validation_rmse": math.sqrt(np.mean(left_out**2)),
        "validation_llh": llh(left_out, left_out_sigma),
    }
    if not statistics["validation_rmse"] < scatter:
        failures.append(
            f"it predicts earthquakes that were left out no better than one constant does (RMSE "
            f"{statistics['validation_rmse']:.3g} against {scatter:.3g}, in ln)"
        )
    doubts = degeneracy.doubts(sample, values, errors, unused)
    between = events.terms(residuals, spread) if split else np.full(len(sample), np.nan)
    return Fit(values, errors, statistics, residuals, between, doubts, failures)


def _left_out(
    sample: Sample,
    method: str,
    free: Sequence[str],
    start: Mapping[str, float],
    folds: int,
    seed: int,
) -> tuple[Floats, Floats]:
    """Each record's ln residual and sigma, from a fit that saw no record of its earthquake."""
    events = sample.events
    fold_of = (np.random.default_rng(seed).permutation(len(events)) % folds)[events.index]
    residuals, sigma = np.empty((2, len(sample)))
    for fold in np.unique(fold_of):
        out = fold_of == fold
        rest = sample[~out]
        unused = degeneracy.unused_terms(rest, {n: v for n, v in start.items() if n not in free})
        found = estimate(
            rest,
            method if rest.events.separable else "nonlinear",
            [name for name in free if name not in unused],
            {**start, **dict.fromkeys(unused, 0.0)},
        )
        residuals[out], sigma[out] = sample[out].residuals(found.values), found.spread.sigma
    return sample.form.ln_base * residuals, sample.form.ln_base * np.maximum(sigma, 1e-9)


def spreading_by_slices(sample: Sample) -> dict[str, float]:
    """Estimate geometric spreading as Ashadi's section 4.3 does, if at least three slices decay.

    In each slice of magnitude, S is the slope of -log10(Y exp(0.001 R)) on log10 R. A line
    through log10 S gives c5 and c6.
    """
    magnitude, distance_km = sample.columns["magnitude"], sample.columns["rrup_km"]
    log_distance = np.log10(np.maximum(distance_km, 1.0))
    undamped = sample.observed + 0.001 * distance_km / math.log(10)
    first, last = np.round(np.array([magnitude.min(), magnitude.max()]) / _SLICE_STEP)
    slices = {}
    for centre in np.arange(first, last + 1) * _SLICE_STEP:
        inside = np.abs(magnitude - centre) <= _SLICE_WIDTH / 2 + 1e-9
        if inside.sum() >= _FEWEST_IN_SLICE and np.ptp(log_distance[inside]) > 0:
            slope = np.polyfit(log_distance[inside], undamped[inside], 1)[0]
            if slope < 0:
                slices[centre] = math.log10(-slope)
    if len(slices) < 3:
        return {}
    c6, c5 = np.polyfit(list(slices), list(slices.values()), 1).tolist()
    return {"c5": c5, "c6": c6}
