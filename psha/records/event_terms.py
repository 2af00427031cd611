"""Residuals split between and within earthquakes: r = bias + eta(event) + epsilon(record).

Eta has the standard deviation tau and epsilon has phi (Abrahamson and Youngs 1992). The
covariance of an event's n records is phi^2 I + tau^2 11', so all that follows needs only sums
over events, and no matrix of records by records.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar

from psha.arrays import Floats

_LN_RATIOS = np.linspace(-16, 16, 33)  # of tau^2 to phi^2


class Spread(NamedTuple):
    tau: float
    phi: float
    bias: float = 0.0

    @property
    def sigma(self) -> float:
        return math.hypot(self.tau, self.phi)


class Events:
    """Which earthquake each record belongs to. Arrays have records on their last axis."""

    def __init__(self, labels: ArrayLike) -> None:
        _, self.index, self.counts = np.unique(labels, return_inverse=True, return_counts=True)

    def __len__(self) -> int:
        return len(self.counts)

    @property
    def separable(self) -> bool:
        """Whether tau can be told from phi: that takes two events, and one with two records."""
        return 1 < len(self) < len(self.index)

    def means(self, values: Floats) -> Floats:
        if values.ndim == 2:
            return np.array([self.means(row) for row in values])
        return np.asarray(np.bincount(self.index, values, len(self)) / self.counts)

    def less_means(self, values: Floats, share: Floats | float = 1.0) -> Floats:
        return np.asarray(values - np.take(share * self.means(values), self.index, axis=-1))

    def shrinkage(self, spread: Spread) -> Floats:
        """The share of each event's mean residual that is put down to the event."""
        between = self.counts * spread.tau**2
        return np.asarray(between / np.maximum(between + spread.phi**2, 1e-300))

    def terms(self, residuals: Floats, spread: Spread) -> Floats:
        """Each record's eta, by equation 10 of Abrahamson and Youngs."""
        return (self.shrinkage(spread) * (self.means(residuals) - spread.bias))[self.index]

    def spread(self, residuals: Floats, *, with_bias: bool = False) -> Spread:
        """Estimate tau and phi by maximum likelihood, and the bias if asked; otherwise it is 0."""
        means, n_records = self.means(residuals), len(residuals)
        within = float(np.sum((residuals - means[self.index]) ** 2)) + 1e-30

        def best_at(ratio: float) -> Spread:
            weights = self.counts / (1 + self.counts * ratio)
            bias = float(np.average(means, weights=weights)) if with_bias else 0.0
            phi = math.sqrt((within + weights @ (means - bias) ** 2) / n_records)
            return Spread(phi * math.sqrt(ratio), phi, bias)

        def deviance(ln_ratio: float) -> float:
            ratio = math.exp(ln_ratio)
            spent = np.log1p(self.counts * ratio).sum()
            return float(2 * n_records * math.log(best_at(ratio).phi) + spent)

        near = min(_LN_RATIOS, key=deviance)
        if near == _LN_RATIOS[0]:
            return best_at(0.0)
        found = minimize_scalar(deviance, bounds=(near - 1, near + 1), options={"xatol": 1e-8})
        return best_at(math.exp(found.x))

    def spread_errors(self, spread: Spread) -> tuple[float, float]:
        """The standard errors of tau and phi, from the expected information."""
        n = self.counts
        weights = (spread.phi**2 + n * spread.tau**2) ** -2.0
        within = (n - 1).sum() / spread.phi**4
        information = 0.5 * np.array(
            [[weights @ n**2, weights @ n], [weights @ n, weights.sum() + within]]
        )
        of_tau2, of_phi2 = np.sqrt(np.diag(np.linalg.inv(information)))
        return of_tau2 / (2 * spread.tau) if spread.tau else math.nan, of_phi2 / (2 * spread.phi)
