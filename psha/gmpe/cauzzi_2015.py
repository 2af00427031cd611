"""Cauzzi, Faccioli, Vanini and Bianchini (2015; online in 2014): shallow crustal earthquakes."""

import math
from pathlib import Path
from typing import Literal

import numpy as np

from psha.arrays import Floats
from psha.gmpe.base import (
    GMPE,
    LN_10,
    LN_GRAVITY_CM_S2,
    SETTINGS,
    Convention,
    GroundMotion,
    Limit,
    ScenarioArrays,
    check_option,
)
from psha.gmpe.coefficients import PGA_PERIOD_S, Coefficients
from psha.intensity_measure import PGV_PERIOD

SiteTerm = Literal["", "FixedVs30", "Eurocode8"]
SITE_TERMS: tuple[SiteTerm, ...] = ("", "FixedVs30", "Eurocode8")
CLASS_LIMITS_M_S = (180.0, 360.0, 800.0)  # a boundary is in the stiffer class


class Cauzzi2015(GMPE):
    """Geometric mean X of the horizontal components, returned in g, or PGV in cm/s:

        log10 X = c1 + m1 M + m2 M^2 + (r1 + r2 M) log10(Rrup + r3) + site + mechanism

    X is spectral displacement in cm, and PGA is the pseudo-acceleration at 0.01 s. The site term
    is linear in log Vs30 from a fitted speed or from 800 m/s, or goes by the Eurocode 8 class. The
    paper sorts mechanisms by their axes; the limits in rake are OpenQuake's.
    """

    reference = "Cauzzi, Faccioli, Vanini and Bianchini (2015), Bull. Earthq. Eng. 13"
    region = f"{SETTINGS['crust']}, worldwide"
    verified_against = "the authors' Matlab code and OpenQuake"
    coefficients = Coefficients.from_csv(Path(__file__).with_suffix(".csv"))

    def __init__(
        self, site: SiteTerm = "", *, mechanism_known: bool = True, convention: Convention = "paper"
    ) -> None:
        check_option(self, "site", site, SITE_TERMS)
        self.site, self.mechanism_known = site, mechanism_known
        self.name += site if mechanism_known else f"{site}Unspecified"
        self._follow(convention)
        self.inputs = frozenset({"magnitude", "rrup_km", "vs30_m_s"})
        if mechanism_known:
            self.inputs |= {"rake_deg"}
        if site == "Eurocode8":
            self.vs30_breaks_m_s = CLASS_LIMITS_M_S
        self.limits = {
            "magnitude": Limit(4.5, 7.9),
            "rrup_km": Limit(0, 150),
            "hypo_depth_km": Limit(0, 20),
            "vs30_m_s": Limit(150, 1500),
        }

    def evaluate(self, s: ScenarioArrays, c: Coefficients) -> GroundMotion:
        log_x = c.c1 + s.magnitude * (c.m1 + c.m2 * s.magnitude) + self._site_term(s.vs30_m_s, c)
        log_x = log_x + (c.r1 + c.r2 * s.magnitude) * np.log10(s.rrup_km + c.r3_km)
        sigma, tau = c.sigma_unspecified, c.tau_unspecified
        if self.mechanism_known:
            reverse = (s.rake_deg > 30) & (s.rake_deg <= 150)
            normal = (s.rake_deg > -150) & (s.rake_deg <= -30)
            log_x = log_x + np.where(reverse, c.reverse, np.where(normal, c.normal, c.strike_slip))
            sigma, tau = c.sigma, c.tau
        to_g = 2 * np.log(2 * math.pi / np.maximum(c.period_s, PGA_PERIOD_S)) - LN_GRAVITY_CM_S2
        ln_median = LN_10 * log_x + np.where(c.period_s == PGV_PERIOD, 0, to_g)
        return GroundMotion(ln_median, LN_10 * sigma, LN_10 * tau, LN_10 * c.phi)

    def _site_term(self, vs30_m_s: Floats, c: Coefficients) -> Floats:
        if self.site == "Eurocode8":
            classes = np.hstack([c.class_d, c.class_c, c.class_b, 0 * c.class_b])
            return classes.take(np.searchsorted(CLASS_LIMITS_M_S, vs30_m_s, "right"), axis=1)
        slope, reference_m_s = (c.b_v800, 800.0) if self.site else (c.b_v, c.v_a_m_s)
        term: Floats = slope * np.log10(vs30_m_s / reference_m_s)
        return term


GMPES = tuple(
    Cauzzi2015(site, mechanism_known=known, convention=convention)
    for site in SITE_TERMS
    for known in (True, False)
    for convention in ("paper", "openquake")
)
