"""Fukushima and Tanaka (1990): PGA from shallow earthquakes in Japan."""

import numpy as np

from psha.gmpe.base import GMPE, LN_10, LN_GRAVITY_CM_S2, GroundMotion, Limit, ScenarioArrays
from psha.gmpe.coefficients import Coefficients

SOFT_AVERAGE_AND_ROCK = (1.4, 1.0, 0.6)
CLASS_LIMITS_M_S = (360.0, 760.0)  # a boundary is in the softer class


class FukushimaTanaka1990(GMPE):
    """The mean of the two horizontal peaks in cm/s2, returned in g:

        log10 A = 0.41 M - log10(R + 0.032 x 10^(0.41 M)) - 0.0034 R + 1.30

    with R = Rrup. The paper's magnitude is Ms; Mw stands in for it. The equation is for average
    ground. `by_site=True` multiplies it by 1.4 on soft soil and 0.6 on rock, with OpenQuake's
    speeds for those classes.
    """

    reference = "Fukushima and Tanaka (1990), Bull. Seismol. Soc. Am. 80(4), 757-783"
    region = "shallow crust and subduction, Japan"
    verified_against = "OpenQuake"
    coefficients = Coefficients(period_s=[0], a=0.41, b=-0.0034, c=1.3, d=0.032, sigma=0.21)
    inputs = frozenset({"magnitude", "rrup_km"})

    def __init__(self, *, by_site: bool = False) -> None:
        self.by_site = by_site
        if by_site:
            self.name += "BySite"
            self.inputs |= {"vs30_m_s"}
            self.vs30_breaks_m_s = CLASS_LIMITS_M_S
        self.limits = {
            "magnitude": Limit(4.6, 8.2, verified=True),  # as Pandadaran et al. give them
            "rrup_km": Limit(16, 303, verified=True),
            "hypo_depth_km": Limit(0, 30),
            "vs30_m_s": Limit(100, 1500) if by_site else Limit(*CLASS_LIMITS_M_S),
        }

    def evaluate(self, s: ScenarioArrays, c: Coefficients) -> GroundMotion:
        source = LN_10 * c.a * s.magnitude
        path = LN_10 * c.b * s.rrup_km - np.log(s.rrup_km + c.d * np.exp(source))
        ln_median_g = source + path + (LN_10 * c.c - LN_GRAVITY_CM_S2)
        if self.by_site:
            site_class = np.searchsorted(CLASS_LIMITS_M_S, s.vs30_m_s)
            ln_median_g = ln_median_g + np.log(SOFT_AVERAGE_AND_ROCK)[site_class]
        return GroundMotion(ln_median_g, LN_10 * c.sigma)


GMPES = (FukushimaTanaka1990(), FukushimaTanaka1990(by_site=True))
