"""Cauzzi and Faccioli (2008): shallow crustal earthquakes, from digital records, to 20 s."""

import math
from pathlib import Path

import numpy as np

from psha.arrays import Floats
from psha.gmpe.base import (
    GMPE,
    LN_10,
    LN_GRAVITY_CM_S2,
    GroundMotion,
    Limit,
    ScenarioArrays,
)
from psha.gmpe.coefficients import Coefficients
from psha.intensity_measure import PGV_PERIOD

FROM_KM = 15.0


class CauzziFaccioli2008(GMPE):
    """Geometric mean y of the horizontal components, returned in g:

        log10 y = a1 + a2 M + a3 log10 Rhypo + terms of the mechanism and of the Eurocode 8 class

    y is PGA in m/s2, or spectral displacement in cm, which we turn into pseudo-acceleration. The
    paper sorts mechanisms by their axes; the limits in rake, and the floor of 15 km on Rhypo, are
    OpenQuake's.
    """

    reference = "Cauzzi and Faccioli (2008), J. Seismol. 12(4), 453-475"
    region = "active shallow crust, worldwide but mostly Japan"
    coefficients = Coefficients.from_csv(Path(__file__).with_suffix(".csv"))
    inputs = frozenset({"magnitude", "rake_deg", "rhypo_km", "vs30_m_s"})
    vs30_breaks_m_s = (180.0, 360.0, 800.0)  # a boundary is in the stiffer class

    def __init__(self) -> None:
        self.unverified = "it agrees with OpenQuake, but that is also where its table comes from"
        self.limits = {
            "magnitude": Limit(5, 7.2, verified=True),  # as Pandadaran et al. give them
            "rhypo_km": Limit(6, 150, verified=True),
            "hypo_depth_km": Limit(0, 22),
            "vs30_m_s": Limit(100, 1500),  # classes D to A
        }

    def evaluate(self, s: ScenarioArrays, c: Coefficients) -> GroundMotion:
        reverse = (s.rake_deg > 30) & (s.rake_deg <= 150)
        normal = (s.rake_deg > -120) & (s.rake_deg <= -60)
        mechanism = np.where(reverse, c.reverse, np.where(normal, c.normal, c.strike_slip))
        classes = np.hstack([c.class_d, c.class_c, c.class_b, 0 * c.class_b])
        site = classes.take(np.searchsorted(self.vs30_breaks_m_s, s.vs30_m_s, "right"), axis=1)
        path = c.a3 * np.log(np.maximum(s.rhypo_km, FROM_KM))
        ln_y = LN_10 * (c.a1 + c.a2 * s.magnitude + mechanism + site) + path
        return GroundMotion(ln_y + _ln_g_per_unit(c.period_s), LN_10 * c.sigma)


def _ln_g_per_unit(period_s: Floats) -> Floats:
    """The ln factor to g, from m/s2 (PGA) or from displacement in cm (SA). It is 0 for PGV."""
    frequency = 2 * math.pi / np.where(period_s > 0, period_s, 1)
    ln_factor: Floats = np.log(np.where(period_s > 0, frequency**2, 100)) - LN_GRAVITY_CM_S2
    return np.where(period_s == PGV_PERIOD, 0, ln_factor)


GMPES = (CauzziFaccioli2008(),)
