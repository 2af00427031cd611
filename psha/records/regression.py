"""Least squares, two-step and random-effects estimates of a form's coefficients.

All are least squares after some linear treatment of each event's records. The linear
coefficients are solved for at every trial of the shapes (variable projection), so the search has
at most three dimensions.
"""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import least_squares

from psha.arrays import Bools, Floats, Ints
from psha.gmpe.fitted_forms import Columns, Form
from psha.records.event_terms import Events, Spread

METHODS = ("random_effects", "two_step", "nonlinear", "spreading_first")

_Treatment = Callable[[Floats], Floats]
_MOST_ROUNDS = 100
_SEARCHED_RECORDS = 3000
_SEARCHED_STARTS = 3


@dataclass(frozen=True)
class Sample:
    """The records of one period, with their motions in the form's own logarithm and unit."""

    form: Form
    columns: Columns
    events: Events
    observed: Floats

    @classmethod
    def of(cls, form: Form, columns: Columns, events: Ints, motion_g: Floats) -> Self:
        return cls(form, columns, Events(events), np.log(motion_g / form.unit_g) / form.ln_base)

    def __len__(self) -> int:
        return len(self.observed)

    def __getitem__(self, rows: Bools | slice) -> "Sample":
        columns = {name: np.ascontiguousarray(c[rows]) for name, c in self.columns.items()}
        return Sample(self.form, columns, Events(self.events.index[rows]), self.observed[rows])

    def residuals(self, values: Mapping[str, float]) -> Floats:
        return self.design(values, []).ravel()

    def design(self, values: Mapping[str, float], linear: Sequence[str]) -> Floats:
        """Return a row for each linear term, then one of the observations less the other terms."""
        rows = np.empty((len(linear) + 1, len(self)))
        rows[-1] = self.observed
        for name, term in self.form.terms(self.columns, values).items():
            if name in linear:
                rows[linear.index(name)] = term
            else:
                rows[-1] -= values.get(name, 1.0) * term
        return rows

    def slopes(self, values: Mapping[str, float], names: Sequence[str]) -> Floats:
        """The derivative of each record's median by each of these coefficients."""
        rows = self.design(values, names)[:-1]
        for row, name in zip(rows, names, strict=True):
            if shape := self.form.shapes.get(name):
                step = 1e-5 * (values[name] if shape.low > 0 else 1)
                below, above = ({**values, name: values[name] + s} for s in (-step, step))
                row[:] = (self.residuals(below) - self.residuals(above)) / (2 * step)
        return rows


@dataclass(frozen=True)
class Estimate:
    """A fit's estimates.

    Where tau cannot be told from phi, tau is 0 and phi is the whole spread.
    """

    values: dict[str, float]
    spread: Spread
    converged: bool


def starting_values(
    sample: Sample, free: Sequence[str], held: Mapping[str, float]
) -> dict[str, float]:
    """The best of a few searches on a few thousand records, since there may be several minima."""
    few = sample[:: len(sample) // _SEARCHED_RECORDS + 1]
    shapes = {name: shape for name, shape in few.form.shapes.items() if name in free}
    linear = [name for name in free if name not in shapes]
    starts = [
        {**dict.fromkeys(linear, 0.0), **held, **dict(zip(shapes, tried, strict=True))}
        for tried in itertools.product(*((s.published, *s.others_to_try) for s in shapes.values()))
    ]

    def misfit(values: Mapping[str, float]) -> float:
        return float(np.sum(_project(few.design(values, linear))[1] ** 2))

    nearest = sorted(starts, key=misfit)[:_SEARCHED_STARTS]
    return min((_least_squares(few, free, start, _as_it_is)[0] for start in nearest), key=misfit)


def estimate(
    sample: Sample, method: str, free: Sequence[str], start: Mapping[str, float]
) -> Estimate:
    events = sample.events
    if method == "random_effects":
        return _reweighted(sample, free, start, _decorrelated)
    if method == "two_step":
        of_event = [name for name in free if name in sample.form.of_event]
        of_path = [name for name in free if name not in of_event]
        values, converged = _least_squares(sample, of_path, start, events.less_means)
        second = _reweighted(sample, of_event, values, _weighted_means)
        return Estimate(second.values, second.spread, converged and second.converged)
    values, converged = _least_squares(sample, free, start, _as_it_is)
    residuals = sample.residuals(values)
    if events.separable:
        return Estimate(values, events.spread(residuals), converged)
    sigma = math.sqrt(residuals @ residuals / max(len(sample) - len(free), 1))
    return Estimate(values, Spread(0.0, sigma), converged)


def standard_errors(
    sample: Sample, method: str, free: Sequence[str], found: Estimate
) -> dict[str, float]:
    """Return the standard error of each free coefficient.

    Each method solves A (y - f) = 0 for some A. With J = df/dc and V the records' covariance, the
    coefficients' covariance is (A J')^-1 A V A' (A J')^-T, which is right for all three.
    """
    events, spread = sample.events, found.spread
    slopes = sample.slopes(found.values, free)
    sizes = np.maximum(np.linalg.norm(slopes, axis=1), 1e-300)
    slopes /= sizes[:, None]
    if method == "random_effects":
        weights = events.less_means(slopes, events.shrinkage(spread))
    elif method == "two_step":
        of_event = np.isin(free, sample.form.of_event)[:, None]
        share = (1 - events.shrinkage(spread))[events.index]
        weights = np.where(of_event, slopes * share, events.less_means(slopes))
    else:
        weights = slopes
    try:
        influence = np.asarray(np.linalg.solve(weights @ slopes.T, weights), dtype=np.float64)
    except np.linalg.LinAlgError:
        return dict.fromkeys(free, math.inf)
    between = np.linalg.norm(events.means(influence) * events.counts, axis=1)
    errors = np.hypot(spread.phi * np.linalg.norm(influence, axis=1), spread.tau * between) / sizes
    return dict(zip(free, errors.tolist(), strict=True))


def _as_it_is(rows: Floats) -> Floats:
    return rows


def _decorrelated(events: Events, spread: Spread) -> _Treatment:
    """Return the transform that decorrelates records by subtracting part of the event's mean."""
    share = 1 - np.sqrt(1 - events.shrinkage(spread))
    return lambda rows: events.less_means(rows, share)


def _weighted_means(events: Events, spread: Spread) -> _Treatment:
    """Return the transform to event means, weighted as in Joyner and Boore (1993).

    Each event counts as 1 / (tau^2 + phi^2 / n).
    """
    weights = np.sqrt(events.counts * (1 - events.shrinkage(spread)))
    return lambda rows: weights * events.means(rows)


def _reweighted(
    sample: Sample,
    free: Sequence[str],
    start: Mapping[str, float],
    treatment: Callable[[Events, Spread], _Treatment],
) -> Estimate:
    """Estimate the coefficients, then tau and phi, in turn. Each step raises the likelihood."""
    values = dict(start)
    spread = sample.events.spread(sample.residuals(values), with_bias=True)
    for _ in range(_MOST_ROUNDS):
        values, converged = _least_squares(sample, free, values, treatment(sample.events, spread))
        before, spread = spread, sample.events.spread(sample.residuals(values))
        if abs(spread.tau - before.tau) <= 1e-5 * spread.sigma + 1e-9:
            return Estimate(values, spread, converged)
    return Estimate(values, spread, False)


def _least_squares(
    sample: Sample, free: Sequence[str], start: Mapping[str, float], treated: _Treatment
) -> tuple[dict[str, float], bool]:
    shapes = {name: shape for name, shape in sample.form.shapes.items() if name in free}
    linear = [name for name in free if name not in shapes]
    # A positive coefficient may span many decades, and is sought by its logarithm.
    logged = np.array([shape.low > 0 for shape in shapes.values()], dtype=bool)
    values = dict(start)

    def residuals(point: Floats) -> Floats:
        values.update(zip(shapes, np.where(logged, np.exp(point), point).tolist(), strict=True))
        solved, left = _project(treated(sample.design(values, linear)))
        values.update(zip(linear, solved.tolist(), strict=True))
        return left

    if not shapes:
        residuals(np.empty(0))
        return values, True
    spans = np.array([(s.low, start[name], s.high) for name, s in shapes.items()], dtype=float)
    spans[logged] = np.log(spans[logged])
    low, first, high = spans.T
    found = least_squares(
        residuals, first.clip(low, high), bounds=(low, high), ftol=1e-10, max_nfev=200
    )
    residuals(found.x)
    return values, bool(found.success)


def _project(rows: Floats) -> tuple[Floats, Floats]:
    """Fit the last row with the others by least squares. Return the coefficients and residuals."""
    terms, left = rows[:-1], rows[-1]
    products = terms @ terms.T
    sizes = np.sqrt(np.diag(products)) + 1e-30
    scale = np.outer(sizes, sizes)
    inverse = np.linalg.pinv(products / scale, 1e-14, hermitian=True) / scale
    solved = np.zeros(len(terms))
    for _ in range(2):  # the second pass wins back the digits that the normal equations lose
        step = inverse @ (terms @ left)
        solved, left = solved + step, left - step @ terms
    return solved, left
