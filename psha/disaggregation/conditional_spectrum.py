"""The spectrum to expect, given the motion at one period.

For rupture and GMPE i, with e = (ln level - mu_i(T*)) / sigma_i(T*) and correlation rho(T, T*),
ln SA(T) has the mean mu_i(T) + rho e sigma_i(T) and the variance sigma_i(T)^2 (1 - rho^2)
(Baker 2011). These are mixed with the weights of the disaggregation, so that the spread among
the means adds to the variance (Lin, Harmsen, Baker and Luco 2013).
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from psha.arrays import Floats, Ints, kernel
from psha.disaggregation.exceeding import Exceeding, Targets

CORRELATED_PERIODS_S = (0.01, 10.0)
_CORNER_S = 0.109


def baker_jayaram_correlation(first_s: ArrayLike, second_s: ArrayLike) -> Floats:
    """Return the correlation of epsilons at two periods, by Baker and Jayaram (2008).

    PGA is taken as 0.01 s.
    """
    short_s = np.maximum(np.minimum(first_s, second_s), CORRELATED_PERIODS_S[0])
    long_s = np.maximum(np.maximum(first_s, second_s), CORRELATED_PERIODS_S[0])
    c1 = 1 - np.sin(0.366 * np.log(long_s / np.maximum(short_s, _CORNER_S)))
    onset = 1 / (1 + np.exp(5 - 100 * long_s))
    c2 = 1 - 0.105 * onset * (long_s - short_s) / (long_s - 0.0099)
    # The paper's C3 is C1 wherever C4 is used.
    c4 = c1 + (np.sqrt(c1) - c1) * (1 + np.cos(np.pi * short_s / _CORNER_S)) / 2
    cases = [long_s <= _CORNER_S, short_s > _CORNER_S, long_s < 0.2]
    return np.asarray(np.select(cases, [c2, c1, np.minimum(c2, c4)], c4))


class ConditionalSpectra:
    """One site's conditional spectra, one for each target. Give `add` all of the site's terms."""

    def __init__(self, classes: Sequence[str], targets: Targets, periods_s: Sequence[float]):
        self.classes, self.targets, self.periods_s = list(classes), targets, periods_s
        given_s = np.repeat(targets.periods_s, targets.levels_g.shape[1])
        self._correlation = baker_jayaram_correlation(given_s[:, None], np.array(periods_s))
        # Rate, rate x mean and rate x mean square, by (class, which of them, target, period).
        self._sums = np.zeros((len(classes), 3, len(given_s), len(periods_s)))

    def add(self, terms: Exceeding) -> None:
        ln_median, sigma = (np.ascontiguousarray(a.T) for a in terms.motion(self.periods_s))
        sums = self._sums[self.classes.index(terms.source_class)]
        # The copies are contiguous, so that the kernel is compiled once.
        target, rupture = terms.target.copy(), terms.rupture.copy()
        by_term = target, rupture, terms.epsilon, terms.annual_rate
        _add_moments(*by_term, ln_median, sigma, self._correlation, sums)

    def spectra(self, *, by_class: bool) -> tuple[Floats, Floats]:
        """exp(mean of ln SA) in g and the sigma of ln SA, by ([class,] target, period)."""
        rate, first, second = self._sums.swapaxes(0, 1) if by_class else self._sums.sum(axis=0)
        rate = np.where(rate > 0, rate, np.nan)
        variance = second / rate - (first / rate) ** 2
        # At the conditioning period, all that is left is rounding error.
        return np.exp(first / rate), np.sqrt(np.where(variance < 1e-9, 0, variance))

    def class_shares(self) -> Floats:
        """Each class's share of the rate of exceedance, by (class, target)."""
        rates = self._sums[:, 0, :, 0]
        return np.asarray(rates / np.where(rates.any(axis=0), rates.sum(axis=0), np.nan))


@kernel
def _add_moments(
    targets: Ints,
    ruptures: Ints,
    epsilons: Floats,
    annual_rates: Floats,
    ln_median: Floats,
    sigma: Floats,
    correlation: Floats,
    sums: Floats,
) -> None:
    """Add each term's rate, and its conditional mean and mean square times that rate, to `sums`.

    The motion is by (rupture, period), and the correlation by (target, period).
    """
    for term in range(len(targets)):
        target, rupture = np.uint64(targets[term]), np.uint64(ruptures[term])
        epsilon, rate = epsilons[term], annual_rates[term]
        for period in range(ln_median.shape[1]):
            rho, spread = correlation[target, period], sigma[rupture, period]
            mean = ln_median[rupture, period] + rho * epsilon * spread
            sums[0, target, period] += rate
            sums[1, target, period] += rate * mean
            sums[2, target, period] += rate * (mean * mean + spread * spread * (1 - rho * rho))
