"""The Gutenberg-Richter relation, log10 N(>= M) = a - b M, from binned counts.

Every fit describes the untruncated relation: events beyond the last bin are neither assumed absent
nor folded into the bins below.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.stats import linregress

from psha.arrays import Floats
from psha.catalog.completeness import MagnitudeCounts
from psha.errors import InputError

_B_RANGE = (0.01, 5.0)


@dataclass(frozen=True)
class Fit:
    """A Gutenberg-Richter relation, the standard error of b, and the number of events fitted."""

    a: float
    b: float
    b_error: float
    events: float

    def rate(self, magnitude: ArrayLike) -> Floats:
        """Events a year of at least this magnitude."""
        return np.asarray(10 ** (self.a - self.b * np.asarray(magnitude, dtype=np.float64)))


def fit_weichert(bins: MagnitudeCounts) -> Fit:
    """Maximum likelihood for bins observed over unequal times (Weichert 1980).

    b is the slope at which the expected mean magnitude equals the observed one.
    """
    _need_bins(bins, 2)
    events = bins.counts.sum()
    observed_mean = bins.counts @ bins.centres / events

    def shares(b: float) -> Floats:
        expected = _exposure(bins, b)
        return np.asarray(expected / expected.sum())

    def misfit(b: float) -> float:
        return float(shares(b) @ bins.centres - observed_mean)

    if misfit(_B_RANGE[0]) * misfit(_B_RANGE[1]) > 0:
        raise InputError(f"no b between {_B_RANGE[0]} and {_B_RANGE[1]} fits these magnitudes")
    b = float(brentq(misfit, *_B_RANGE, xtol=1e-12))
    variance = shares(b) @ (bins.centres - observed_mean) ** 2
    return fit_rate(bins, b, b_error=float(1 / (np.log(10) * np.sqrt(events * variance))))


def fit_rate(bins: MagnitudeCounts, b: float, b_error: float = 0.0) -> Fit:
    """Fit the a-value for a given b-value, so that as many events are expected as were seen."""
    _need_bins(bins, 1)
    events = float(bins.counts.sum())
    a = np.log10(events / _exposure(bins, b).sum()) + b * bins.edges[0]
    return Fit(float(a), b, b_error, events)


def fit_least_squares(bins: MagnitudeCounts) -> Fit:
    """Regress log10 of the cumulative rates on magnitude. The bins must hold the largest event.

    The few largest events weigh as much as the many small ones, and the points are not
    independent, so the error is too small. Prefer `fit_weichert`.
    """
    _need_bins(bins, 3)
    seen = bins.cumulative_rates > 0
    found = linregress(bins.edges[:-1][seen], np.log10(bins.cumulative_rates[seen]))
    return Fit(
        float(found.intercept), float(-found.slope), float(found.stderr), float(bins.counts.sum())
    )


def _exposure(bins: MagnitudeCounts, b: float) -> Floats:
    """Expected count in each bin, for one event a year above the first edge."""
    return np.asarray(-np.diff(10 ** (-b * (bins.edges - bins.edges[0]))) * bins.years)


def _need_bins(bins: MagnitudeCounts, needed: int) -> None:
    filled = np.count_nonzero(bins.counts)
    if filled < needed:
        raise InputError(f"too few events to fit: they fill {filled} magnitude bins, not {needed}")
