"""Boore, Stewart, Seyhan and Atkinson (2014): shallow crustal earthquakes, from NGA-West2."""

import math
from pathlib import Path

import numpy as np

from psha.arrays import Floats
from psha.gmpe.base import GMPE, Convention, GroundMotion, Limit, ScenarioArrays
from psha.gmpe.chiou_youngs_2014 import typical_z1pt0_km
from psha.gmpe.coefficients import Coefficients

REFERENCE_MAGNITUDE, REFERENCE_VS30_M_S = 4.5, 760.0
F3_G = 0.1
V1_M_S, V2_M_S = 225.0, 300.0
BASIN_FROM_S = 0.65


class BooreStewartSeyhanAtkinson2014(GMPE):
    """ln Y = F_E(M, mechanism) + F_P(Rjb, M) + F_S(Vs30, rock PGA, Z1.0), Y being RotD50 in g.

    The global path term, with California's Z1.0. An unknown Z1.0 has no basin effect.

    Args:
        mechanism_known: False takes the term for an unspecified mechanism, and needs no rake.
        basin: False leaves out the basin term, which acts from 0.65 s, and needs no Z1.0.
        convention: OpenQuake's lowers phi twice over at exactly 225 m/s, which is an error.
    """

    reference = "Boore, Stewart, Seyhan and Atkinson (2014), Earthquake Spectra 30(3), 1057-1085"
    region = "active shallow crust, worldwide"
    horizontal_component = "RotD50"
    verified_against = "Boore's Fortran, PEER's spreadsheet, nshmp-haz and OpenQuake"
    coefficients = Coefficients.from_csv(Path(__file__).with_suffix(".csv"))

    def __init__(
        self, *, mechanism_known: bool = True, basin: bool = True, convention: Convention = "paper"
    ) -> None:
        self.mechanism_known, self.basin = mechanism_known, basin
        self.name += "" if mechanism_known else "Unspecified"
        self.name += "" if basin else "NoBasin"
        self._follow(convention)
        self.inputs = frozenset(
            ["magnitude", "rjb_km", "vs30_m_s"]
            + (["rake_deg"] if mechanism_known else [])
            + (["z1pt0_km"] if basin else [])
        )
        self.limits = {
            "magnitude": Limit(3, 8.5),  # 7 for normal faults
            "rjb_km": Limit(0, 400),
            "ztor_km": Limit(0, 20),  # as the other models of the same records
            "vs30_m_s": Limit(150, 1500),
        }
        limiting_m_s = self.coefficients.vc_m_s.ravel().tolist()
        self.vs30_breaks_m_s = tuple(sorted({V1_M_S, V2_M_S, REFERENCE_VS30_M_S, *limiting_m_s}))

    def evaluate(self, s: ScenarioArrays, c: Coefficients) -> GroundMotion:
        linear = c.c * np.minimum(np.log(s.vs30_m_s), np.log(c.vc_m_s))
        ln_median_g = self._ln_rock_g(s, c) + (linear - c.c * math.log(REFERENCE_VS30_M_S))
        if np.any(s.vs30_m_s < REFERENCE_VS30_M_S):
            rock_pga_g = np.exp(self._ln_rock_g(s, self.coefficients.at(0)))
            ln_median_g += _nonlinear_slope(s.vs30_m_s, c) * np.log1p(rock_pga_g / F3_G)
        if self.basin and s.z1pt0_km is not None:
            excess_km = s.z1pt0_km - typical_z1pt0_km(s.vs30_m_s)
            basin = np.minimum(c.f6 * excess_km, c.f7)
            ln_median_g = ln_median_g + basin * (c.period_s >= BASIN_FROM_S)
        tau, phi = _standard_deviations(s, c)
        if self.convention == "openquake":
            phi = phi - c.dphi_v * (s.vs30_m_s == V1_M_S)
        return GroundMotion(ln_median_g, np.sqrt(tau * tau + phi * phi), tau, phi)

    def _ln_rock_g(self, s: ScenarioArrays, c: Coefficients) -> Floats:
        """F_E + F_P (eqs. 2 to 4). Strike-slip is a rake within 30 degrees of horizontal."""
        mechanism = c.e0
        if self.mechanism_known:
            dip_slip = np.abs(np.abs(s.rake_deg) - 90) < 60
            mechanism = np.where(dip_slip, np.where(s.rake_deg > 0, c.e3, c.e2), c.e1)
        excess = s.magnitude - c.mh
        source = mechanism + excess * np.where(excess <= 0, c.e4 + c.e5 * excess, c.e6)
        r_km = np.sqrt(s.rjb_km**2 + c.h_km**2)
        spreading = c.c1 + c.c2 * (s.magnitude - REFERENCE_MAGNITUDE)
        ln_rock_g: Floats = source + spreading * np.log(r_km) + c.c3 * (r_km - 1)
        return ln_rock_g


def _nonlinear_slope(vs30_m_s: Floats, c: Coefficients) -> Floats:
    """f2 = f4 [e^f5(min(Vs30, 760) - 360) - e^f5(760 - 360)]."""
    at_site = np.exp(c.f5 * (np.minimum(vs30_m_s, REFERENCE_VS30_M_S) - 360))
    slope: Floats = c.f4 * (at_site - np.exp(c.f5 * (REFERENCE_VS30_M_S - 360)))
    return slope


def _standard_deviations(s: ScenarioArrays, c: Coefficients) -> tuple[Floats, Floats]:
    """tau and phi change between M4.5 and M5.5; phi rises far away and falls on soft soil."""
    large = np.clip(s.magnitude - 4.5, 0, 1)
    ln_rjb = np.log(np.maximum(s.rjb_km, 1))
    far = np.clip((ln_rjb - np.log(c.r1_km)) / np.log(c.r2_km / c.r1_km), 0, 1)
    soft = np.clip(np.log(V2_M_S / s.vs30_m_s) / math.log(V2_M_S / V1_M_S), 0, 1)
    phi = c.phi1 + (c.phi2 - c.phi1) * large + c.dphi_r * far - c.dphi_v * soft
    return c.tau1 + (c.tau2 - c.tau1) * large, phi


GMPES = (
    BooreStewartSeyhanAtkinson2014(),
    BooreStewartSeyhanAtkinson2014(basin=False),
    BooreStewartSeyhanAtkinson2014(convention="openquake"),
    BooreStewartSeyhanAtkinson2014(basin=False, convention="openquake"),
)
