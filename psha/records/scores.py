"""How well a model's ln medians and sigmas describe ln observations."""

import math

import numpy as np
from scipy.special import ndtr

from psha.arrays import Floats
from psha.records.event_terms import Events

EDR_SIGMAS = 3.0
SCORES = (
    *("llh", "edr", "mde", "kappa", "bias", "sigma", "rmse", "correlation"),
    *("event_bias", "tau", "phi"),
)


def scores(
    observed: Floats, predicted: Floats, sigma: Floats, events: Events
) -> tuple[dict[str, float], Floats]:
    """Return statistics of observed minus predicted, and each record's between-event residual."""
    residuals = observed - predicted
    found = dict.fromkeys(SCORES, math.nan) | {
        "bias": float(residuals.mean()),
        # Equations 6 and 7 of Pandadaran et al.
        "sigma": float(residuals.std(ddof=1)),
        "rmse": math.sqrt(np.mean(residuals**2)),
        "correlation": _correlation(observed, predicted),
    }
    between = np.full(len(residuals), np.nan)
    if events.separable:
        spread = events.spread(residuals, with_bias=True)
        found |= {"event_bias": spread.bias, "tau": spread.tau, "phi": spread.phi}
        between = events.terms(residuals, spread)
    if (sigma > 0).all():
        found |= {"llh": llh(residuals, sigma), **edr(observed, predicted, sigma)}
    return found, between


def llh(residuals: Floats, sigma: Floats) -> float:
    """The mean of -log2 of the model's density at each record (Scherbaum et al. 2009)."""
    ln_density = -0.5 * (residuals / sigma) ** 2 - np.log(sigma * math.sqrt(2 * math.pi))
    return float(-ln_density.mean() / math.log(2))


def llh_weights(llhs: Floats) -> Floats:
    """Weights in proportion to 2^-LLH."""
    weights = 2.0 ** (llhs.min() - llhs)
    return np.asarray(weights / weights.sum())


def edr(observed: Floats, predicted: Floats, sigma: Floats) -> dict[str, float]:
    """Kale and Akkar (2013): EDR^2 = kappa x mean(MDE^2).

    MDE is the mean of |D| for a normal D = observed - model, up to |mean| + 3 sigma. The paper
    sums it in narrow bands; this is the integral that the sum tends to. Kappa is the distance
    of the medians from the observations, over their distance from a line fitted through them.
    """
    mean = np.abs(observed - predicted) / sigma
    reach = mean + EDR_SIGMAS
    mde = sigma * (_partial_mean(mean, reach) + _partial_mean(-mean, reach))
    off_line = math.sqrt(max(1 - _correlation(observed, predicted) ** 2, 0) * predicted.var())
    kappa = math.sqrt(np.mean((observed - predicted) ** 2)) / off_line if off_line > 0 else math.nan
    norm = math.sqrt(np.mean(mde**2))
    return {"mde": norm, "kappa": kappa, "edr": math.sqrt(kappa) * norm}


def _partial_mean(mean: Floats, reach: Floats) -> Floats:
    """The integral from 0 to `reach` of d times the density of a unit normal about `mean`."""
    densities = np.exp(-0.5 * mean**2) - np.exp(-0.5 * (reach - mean) ** 2)
    return np.asarray(
        mean * (ndtr(reach - mean) - ndtr(-mean)) + densities / math.sqrt(2 * math.pi)
    )


def _correlation(first: Floats, second: Floats) -> float:
    if np.ptp(first) == 0 or np.ptp(second) == 0:
        return math.nan
    return float(np.corrcoef(first, second)[0, 1])
