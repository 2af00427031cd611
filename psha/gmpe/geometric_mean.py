"""Another model's horizontal component, converted to the geometric mean."""

from typing import NamedTuple

import numpy as np

from psha.arrays import Floats
from psha.errors import InputError
from psha.gmpe.base import GMPE, GroundMotion, ScenarioArrays
from psha.gmpe.coefficients import PGA_PERIOD_S, Coefficients
from psha.intensity_measure import PGV_PERIOD


class _Curve(NamedTuple):
    """A value for PGA, for PGV, and for SA at periods between which it is linear in ln period."""

    pga: float
    pgv: float
    periods_s: tuple[float, ...]
    sa: tuple[float, ...]

    def at(self, period_s: Floats) -> Floats:
        ln_period = np.log(np.maximum(period_s, PGA_PERIOD_S))
        sa = np.interp(ln_period, np.log(self.periods_s), self.sa)
        return np.select([period_s == 0, period_s == PGV_PERIOD], [self.pga, self.pgv], sa)


# The component's median over the geometric mean's, after Boore and Kishida (2017).
_MEDIAN_RATIOS = {
    "RotD50": _Curve(1.009, 1, (0.09, 0.58, 4.59, 8.93), (1.009, 1.028, 1.042, 1.077)),
    "larger": _Curve(1.117, 1, (0.1, 0.53, 4.48, 8.7), (1.117, 1.165, 1.195, 1.266)),
}
# The scatter of that ratio, and the ratio of the sigmas, after Beyer and Bommer (2006).
_SCATTER = {
    "GMRotI50": (_Curve(0.02, 0.03, (0.15, 0.8), (0.03, 0.04)), _Curve(1, 1, (1,), (1,))),
    "random": (
        _Curve(0.07, np.nan, (0.15, 0.8), (0.07, 0.11)),
        _Curve(1.03, np.nan, (1,), (1.05,)),
    ),
}


class GeometricMean(GMPE):
    """A model's median and total sigma as those of the geometric mean, by OpenQuake's factors.

    As in OpenQuake, tau and phi stay as they were.
    """

    def __init__(self, gmpe: GMPE) -> None:
        self.gmpe, self.name = gmpe, f"{gmpe.name}(geometric_mean)"
        self._stand_for(gmpe)
        self.horizontal_component = "geometric mean"

    def check_period(self, period_s: float) -> None:
        self.gmpe.check_period(period_s)

    def evaluate(self, s: ScenarioArrays, c: Coefficients) -> GroundMotion:
        motion, component = self.gmpe.evaluate(s, c), self.gmpe.horizontal_component
        ln_median, sigma = motion.ln_median_g, motion.sigma
        if component in _MEDIAN_RATIOS:
            ln_median = ln_median - np.log(_MEDIAN_RATIOS[component].at(c.period_s))
        else:
            scatter, ratio = (curve.at(c.period_s) for curve in _SCATTER[component])
            if np.isnan(scatter).any():
                raise InputError(f"{self.name}: PGV of the {component} component has no conversion")
            sigma = np.sqrt(np.maximum(np.square(sigma) - scatter**2, 0)) / ratio
        return GroundMotion(ln_median, sigma, motion.tau, motion.phi)


def as_geometric_mean(gmpe: GMPE) -> GMPE:
    """The converted model, or the model itself if its component needs or has no conversion."""
    return GeometricMean(gmpe) if gmpe.horizontal_component in _MEDIAN_RATIOS | _SCATTER else gmpe


def as_published(gmpe: GMPE) -> GMPE:
    """The model without that conversion."""
    return gmpe.gmpe if isinstance(gmpe, GeometricMean) else gmpe
