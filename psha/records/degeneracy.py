"""The ways in which a regression ends in numbers that mean nothing."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from psha.gmpe.fitted_forms import LEAST_SIGMA, Form
from psha.records.regression import Estimate, Sample

# The least believable slope of ln motion, per unit of magnitude or of ln distance. Real slopes are
# near 1.
_LEAST_SLOPE = 0.05
_FARTHEST_KM = 1000.0


def unused_terms(sample: Sample, held: Mapping[str, float]) -> list[str]:
    """The optional terms that, in these records, are constant or repeat an earlier one."""
    form = sample.form
    optional = [name for name in form.coefficients if name in form.optional and name not in held]
    terms = sample.design(_published(form, held), optional)[:-1]
    return [
        name
        for row, name in enumerate(optional)
        if np.ptp(terms[row]) == 0 or any((terms[row] == other).all() for other in terms[:row])
    ]


def too_little(
    sample: Sample, method: str, free: Sequence[str], held: Mapping[str, float]
) -> list[str]:
    """List reasons why these records cannot constrain the coefficients, whatever the motions."""
    form, events = sample.form, sample.events
    fewest_events = max(sum(name in form.of_event for name in free) + 2, 3)
    if len(events) < fewest_events or len(sample) < 2 * len(free) + 2:
        return [
            f"{len(free)} coefficients need at least {2 * len(free) + 2} records of "
            f"{fewest_events} earthquakes, not {len(sample)} of {len(events)}"
        ]
    if method in ("random_effects", "two_step") and not events.separable:
        return ["no earthquake has two records, so tau cannot be told from phi; try `nonlinear`"]

    linear = [name for name in free if name not in form.shapes]
    terms = sample.design(_published(form, held), linear)[:-1]
    terms /= np.maximum(np.linalg.norm(terms, axis=1, keepdims=True), 1e-300)
    if method == "two_step":
        of_path = ~np.isin(linear, form.of_event)
        terms[of_path] = events.less_means(terms[of_path])
    _, sizes, directions = np.linalg.svd(np.linalg.qr(terms.T, mode="r"))
    tangled = (np.abs(directions[sizes < 1e-7]) > 1e-3).any(axis=0)
    if not tangled.any():
        return []
    constant = [name for name in form.inputs if np.ptp(sample.columns[name]) == 0]
    return [
        f"the records cannot fix {', '.join(np.array(linear)[tangled])}"
        + (f": all have the same {' and '.join(constant)}" if constant else "")
        + "; hold a coefficient (--hold), or add records"
    ]


def absurdities(sample: Sample, found: Estimate) -> list[str]:
    """Return the fit's absurdities: too little change with magnitude or distance, or no scatter.

    An example is Adnan and Suhatril's section 4.4: 1.00 gal for any earthquake at any distance.
    """
    form, problems = sample.form, []
    for name, should, scale in (("magnitude", 1, float), (form.distance, -1, math.log1p)):
        low, high = float(sample.columns[name].min()), float(sample.columns[name].max())
        first, last = _ln_medians_g(sample, found.values, name, [low, high])
        least = _LEAST_SLOPE * (scale(high) - scale(low))
        if high > low and not should * (last - first) > least:
            problems.append(
                f"the median {'rise' if should > 0 else 'fall'}s too little or not at all with "
                f"{name}: {np.exp(first):.4g} g at {low:g}, and {np.exp(last):.4g} g at {high:g}"
            )
    if not form.ln_base * found.spread.sigma >= LEAST_SIGMA:
        problems.append("the records have no scatter about it, so it has no sigma")
    return problems


def loose_shapes(form: Form, found: Estimate, errors: Mapping[str, float]) -> list[str]:
    """Describe the shape coefficients that diverged, or that the records do not constrain."""
    loose = []
    shapes = {name: shape for name, shape in form.shapes.items() if name in errors}
    for name, shape in shapes.items():
        low, value, high, error = shape.low, found.values[name], shape.high, errors[name]
        if low > 0:
            low, value, high, error = math.log(low), math.log(value), math.log(high), error / value
        if not (error < high - low and min(value - low, high - value) > 1e-3 * (high - low)):
            loose.append(name)
    if loose:
        ended = ", ".join(f"{name} ended at {found.values[name]:.4g}" for name in loose)
        cause = f"the records do not fix the shape of the curve ({ended})"
    elif not found.converged:
        cause, loose = "the search did not converge", list(shapes)
    else:
        return []
    remedy = " ".join(f"--hold {name}={shapes[name].published:g}" for name in loose)
    return [f"{cause}; to keep the published shape, give {remedy}" if loose else cause]


def doubts(
    sample: Sample, values: Mapping[str, float], errors: Mapping[str, float], unused: Sequence[str]
) -> list[str]:
    found = []
    if unused:
        found.append(f"{', '.join(unused)} held at 0, as the records do not differ in that respect")
    if vague := [name for name, error in errors.items() if error > abs(values[name])]:
        found.append(f"the standard error exceeds the value of {', '.join(vague)}")
    name = sample.form.distance
    distances_km = np.geomspace(1, max(_FARTHEST_KM, sample.columns[name].max()), 100)
    rising = np.diff(_ln_medians_g(sample, values, name, distances_km.tolist())) > 0
    if rising.any():
        found.append(f"the median rises with distance from {distances_km[rising.argmax()]:.0f} km")
    return found


def _published(form: Form, held: Mapping[str, float]) -> dict[str, float]:
    shapes = {name: shape.published for name, shape in form.shapes.items()}
    return {**dict.fromkeys(form.coefficients, 0.0), **shapes, **held}


def _ln_medians_g(
    sample: Sample, values: Mapping[str, float], name: str, at: Sequence[float]
) -> list[float]:
    """Return ln medians at some values of one input, with the others at the records' medians."""
    typical = {other: np.median(c, keepdims=True) for other, c in sample.columns.items()}
    return list(sample.form.ln_median_g({**typical, name: np.array(at)}, values))
