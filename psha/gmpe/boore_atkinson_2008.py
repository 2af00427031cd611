"""Boore and Atkinson (2008): shallow crustal earthquakes, from the NGA project."""

import math
from pathlib import Path

import numpy as np

from psha.arrays import Floats
from psha.gmpe.base import GMPE, Convention, GroundMotion, Limit, ScenarioArrays
from psha.gmpe.coefficients import Coefficients

REFERENCE_MAGNITUDE = 4.5
V1_M_S, V2_M_S, REFERENCE_VS30_M_S = 180.0, 300.0, 760.0
A1_G, PGA_LOW_G, A2_G = 0.03, 0.06, 0.09

# OpenQuake has site coefficients at ten more periods, as its results show.
_MORE_SITE_ROWS = Coefficients(
    period_s=[0.04, 0.06, 0.09, 0.12, 0.17, 0.24, 0.36, 0.46, 0.6, 0.85],
    b_lin=[-0.31, -0.25, -0.23, -0.26, -0.29, -0.38, -0.48, -0.55, -0.66, -0.69],
    b1=[-0.61, -0.64, -0.64, -0.56, -0.53, -0.52, -0.51, -0.5, -0.49, -0.46],
    b2=[-0.11, -0.11, -0.12, -0.14, -0.19, -0.16, -0.11, -0.08, -0.03, 0],
)


class BooreAtkinson2008(GMPE):
    """ln Y = F_M(M) + F_D(Rjb, M) + F_S(Vs30, rock PGA), with Y the GMRotI50 component in g.

    `mechanism_known=False` takes the terms for an unspecified mechanism, and needs no rake.
    """

    reference = "Boore and Atkinson (2008), Earthquake Spectra 24(1), 99-138"
    region = "active shallow crust, worldwide"
    horizontal_component = "GMRotI50"
    verified_against = "OpenSHA, nshmp-haz and OpenQuake"
    coefficients = Coefficients.from_csv(Path(__file__).with_suffix(".csv"))
    vs30_breaks_m_s = (V1_M_S, V2_M_S, REFERENCE_VS30_M_S)

    def __init__(self, *, mechanism_known: bool = True, convention: Convention = "paper") -> None:
        self.mechanism_known = mechanism_known
        self.inputs = frozenset({"magnitude", "rjb_km", "vs30_m_s"})
        if mechanism_known:
            self.inputs |= {"rake_deg"}
        else:
            self.name += "Unspecified"
        self._follow(convention)
        if convention == "openquake":
            self.coefficients = _with_more_site_rows(self.coefficients)
        self.limits = {
            "magnitude": Limit(5, 8, verified=True),
            "rjb_km": Limit(0, 200, verified=True),
            "hypo_depth_km": Limit(0, 31),  # the deepest of its events
            "vs30_m_s": Limit(180, 1300, verified=True),
        }

    def evaluate(self, s: ScenarioArrays, c: Coefficients) -> GroundMotion:
        ln_median_g = self._ln_rock_g(s, c) + c.b_lin * np.log(s.vs30_m_s / REFERENCE_VS30_M_S)
        if np.any(s.vs30_m_s < REFERENCE_VS30_M_S):
            # The authors' erratum: pga4nl comes from the final PGA equation.
            ln_pga4nl_g = self._ln_rock_g(s, self.coefficients.at(0))
            ln_median_g += _nonlinear_slope(s.vs30_m_s, c) * _nonlinear_shape(ln_pga4nl_g)
        if self.mechanism_known:
            return GroundMotion(ln_median_g, c.sigma, c.tau, c.phi)
        return GroundMotion(ln_median_g, c.sigma_unspecified, c.tau_unspecified, c.phi)

    def _ln_rock_g(self, s: ScenarioArrays, c: Coefficients) -> Floats:
        mechanism = _mechanism_term(s.rake_deg, c) if self.mechanism_known else c.e1
        return mechanism + _magnitude_term(s.magnitude, c) + _distance_term(s, c)


def site_term(vs30_m_s: Floats, ln_rock_pga_g: Floats, periods_s: Floats) -> Floats:
    """F_S by (period, scenario), for another model to borrow. It is 0 at 760 m/s."""
    c = BooreAtkinson2008.coefficients.at(*periods_s.ravel())
    linear = c.b_lin * np.log(vs30_m_s / REFERENCE_VS30_M_S)
    term: Floats = linear + _nonlinear_slope(vs30_m_s, c) * _nonlinear_shape(ln_rock_pga_g)
    return term


def _with_more_site_rows(c: Coefficients) -> Coefficients:
    added_s = _MORE_SITE_ROWS.period_s.ravel()
    table = c.at(*np.union1d(c.period_s, added_s))
    columns = {name: getattr(table, name).copy() for name in ("b_lin", "b1", "b2")}
    for name, column in columns.items():
        column[np.isin(table.period_s.ravel(), added_s)] = getattr(_MORE_SITE_ROWS, name)
    return table.replace(**columns)


def _mechanism_term(rake_deg: Floats, c: Coefficients) -> Floats:
    """e2 for strike-slip (rake within 30 degrees of horizontal), e3 normal, e4 reverse."""
    dip_slip = np.abs(np.abs(rake_deg) - 90) < 60
    return np.where(dip_slip, np.where(rake_deg > 0, c.e4, c.e3), c.e2)


def _magnitude_term(magnitude: Floats, c: Coefficients) -> Floats:
    """F_M less its constant: e5 (M - Mh) + e6 (M - Mh)^2 up to the hinge, e7 (M - Mh) above."""
    excess = magnitude - c.mh
    return excess * np.where(excess <= 0, c.e5 + c.e6 * excess, c.e7)


def _distance_term(s: ScenarioArrays, c: Coefficients) -> Floats:
    """F_D = [c1 + c2 (M - 4.5)] ln R + c3 (R - 1), with R = sqrt(Rjb^2 + h^2) in km."""
    r_km = np.sqrt(s.rjb_km**2 + c.h_km**2)
    spreading = c.c1 + c.c2 * (s.magnitude - REFERENCE_MAGNITUDE)
    term: Floats = spreading * np.log(r_km) + c.c3 * (r_km - 1)
    return term


def _nonlinear_slope(vs30_m_s: Floats, c: Coefficients) -> Floats:
    """b_nl: b1 up to 180 m/s, b2 at 300 and 0 from 760, linear in ln Vs30 between them."""
    ln_vs30 = np.log(vs30_m_s)
    ln_nodes = np.log([V1_M_S, V2_M_S, REFERENCE_VS30_M_S])
    share_of_b1 = np.interp(ln_vs30, ln_nodes, [1, 0, 0])
    share_of_b2 = np.interp(ln_vs30, ln_nodes, [0, 1, 0])
    return c.b1 * share_of_b1 + c.b2 * share_of_b2


def _nonlinear_shape(ln_pga4nl_g: Floats) -> Floats:
    """F_NL / b_nl: ln(0.06 / 0.1) below 0.03 g, ln(pga4nl / 0.1) above 0.09 g, a cubic between.

    The paper's c and d are proportional to b_nl, so one shape serves every period.
    """
    dx, dy = math.log(A2_G / A1_G), math.log(A2_G / PGA_LOW_G)
    c, d = (3 * dy - dx) / dx**2, (dx - 2 * dy) / dx**3
    x = np.maximum(ln_pga4nl_g - math.log(A1_G), 0)
    cubic = math.log(PGA_LOW_G / 0.1) + x * x * (c + d * x)
    return np.where(x <= dx, cubic, ln_pga4nl_g - math.log(0.1))


GMPES = (BooreAtkinson2008(), BooreAtkinson2008(convention="openquake"))
