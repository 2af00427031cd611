"""Campbell and Bozorgnia (2008): shallow crustal earthquakes, from the NGA project."""

import math
from pathlib import Path

import numpy as np

from psha.arrays import Floats
from psha.gmpe.base import GMPE, Convention, GroundMotion, Limit, ScenarioArrays
from psha.gmpe.chiou_youngs_2008 import default_z1pt0_km
from psha.gmpe.coefficients import Coefficients
from psha.gmpe.soil_response import (
    PHI_AMPLIFICATION,
    linear_site_term,
    nonlinear_site_term,
    surface_variance,
)

C5 = 0.17
ROCK_VS30_M_S = 1100.0
DEFAULT_Z2PT5_KM = 2.0  # no basin effect either way
OPENQUAKE_1_KM_AT_M_S = 473.208  # where OpenQuake's default Z2.5 passes 1 km
PGA_FLOOR_UP_TO_S = 0.25


class CampbellBozorgnia2008(GMPE):
    """ln Y = f_mag + f_dis + f_flt + f_hng + f_site + f_sed, with Y the GMRotI50 component in g.

    Up to 0.25 s the median is never below that of PGA. An unknown Z2.5 is 2 km at every Vs30; in
    OpenQuake's convention it is 0.519 + 3.595 Z1.0, with the Z1.0 of Chiou and Youngs (2008).
    """

    reference = "Campbell and Bozorgnia (2008), Earthquake Spectra 24(1), 139-171"
    region = "active shallow crust, worldwide"
    horizontal_component = "GMRotI50"
    verified_against = "the authors' Fortran, nshmp-haz and OpenQuake"
    coefficients = Coefficients.from_csv(Path(__file__).with_suffix(".csv"))
    inputs = frozenset(
        {"magnitude", "rake_deg", "dip_deg", "ztor_km", "rrup_km", "rjb_km", "vs30_m_s", "z2pt5_km"}
    )

    def __init__(self, *, convention: Convention = "paper") -> None:
        self._follow(convention)
        self.limits = {
            "magnitude": Limit(4, 8.5, verified=True),  # strike-slip; lower for dip-slip
            "rrup_km": Limit(0, 200, verified=True),
            "ztor_km": Limit(0, 15),
            "dip_deg": Limit(15, 90),
            "vs30_m_s": Limit(150, 1500),
            "z2pt5_km": Limit(0, 10),
        }
        # The breaks are each period's k1, and the Vs30 above which the site term is constant.
        self.vs30_breaks_m_s = (
            *(400.0, 410.0, 457.0, 503.0, 587.0, 654.0, 748.0),
            *(865.0, 878.0, 908.0, 1032.0, 1054.0, 1086.0, ROCK_VS30_M_S),
        )
        if convention == "openquake":
            self.vs30_breaks_m_s = tuple(sorted((OPENQUAKE_1_KM_AT_M_S, *self.vs30_breaks_m_s)))

    def evaluate(self, s: ScenarioArrays, c: Coefficients) -> GroundMotion:
        with_pga, wanted = self.coefficients.led_by_pga(c)
        z2pt5_km = s.z2pt5_km
        if z2pt5_km is None and self.convention == "openquake":
            z2pt5_km = 0.519 + 3.595 * default_z1pt0_km(s.vs30_m_s)
        ln_motion_g = _all_but_site_term(s, z2pt5_km, with_pga)
        rock_pga_g = np.exp(ln_motion_g[0] + _linear_site_term(ROCK_VS30_M_S, with_pga)[0])

        nonlinear, alpha = nonlinear_site_term(s.vs30_m_s, rock_pga_g, with_pga.k1_m_s, with_pga.k2)
        ln_motion_g = ln_motion_g + _linear_site_term(s.vs30_m_s, with_pga) + nonlinear
        short = np.flatnonzero((with_pga.period_s >= 0) & (with_pga.period_s <= PGA_FLOOR_UP_TO_S))
        for row in short[1:]:
            np.maximum(ln_motion_g[row], ln_motion_g[0], out=ln_motion_g[row])

        phi_squared = _within_event_variance(alpha[wanted], c, phi_pga=with_pga.phi[0])
        sigma = np.sqrt(phi_squared + c.tau**2)
        return GroundMotion(ln_motion_g[wanted], sigma, c.tau, np.sqrt(phi_squared))


def _all_but_site_term(s: ScenarioArrays, z2pt5_km: Floats | None, c: Coefficients) -> Floats:
    term = _magnitude_term(s.magnitude, c) + _faulting_term(s, c) + _sediment_term(z2pt5_km, c)
    return term + _distance_term(s, c) + c.c9 * _hanging_wall_factor(s)


def _magnitude_term(magnitude: Floats, c: Coefficients) -> Floats:
    """f_mag: linear in M, with the slope changing by c2 at M5.5 and by c3 at M6.5."""
    above_5pt5, above_6pt5 = np.maximum(magnitude - 5.5, 0), np.maximum(magnitude - 6.5, 0)
    return c.c0 + c.c1 * magnitude + c.c2 * above_5pt5 + c.c3 * above_6pt5


def _distance_term(s: ScenarioArrays, c: Coefficients) -> Floats:
    """f_dis = (c4 + c5 M) ln sqrt(Rrup^2 + c6^2)."""
    term: Floats = (c.c4 / 2 + C5 / 2 * s.magnitude) * np.log(s.rrup_km**2 + c.c6_km**2)
    return term


def _faulting_term(s: ScenarioArrays, c: Coefficients) -> Floats:
    """f_flt = c7 F_RV min(Ztor, 1) + c8 F_NM; dip-slip is within 60 degrees of the dip."""
    reverse, normal = np.abs(s.rake_deg - 90) < 60, np.abs(s.rake_deg + 90) < 60
    term: Floats = c.c7 * (reverse * np.clip(s.ztor_km, 0, 1)) + c.c8 * normal
    return term


def _hanging_wall_factor(s: ScenarioArrays) -> Floats:
    """f_hng / c9: the product of tapers in distance, magnitude, depth and dip."""
    reach_km = np.where(s.ztor_km < 1, np.maximum(s.rrup_km, np.sqrt(s.rjb_km**2 + 1)), s.rrup_km)
    # The guards keep the taper within 0 to 1 where Rrup is 0, or is below Rjb by rounding.
    distance = np.maximum(1 - s.rjb_km / np.maximum(reach_km, 1e-9), 0)
    magnitude = np.clip(2 * (s.magnitude - 6), 0, 1)
    depth = np.clip(1 - s.ztor_km / 20, 0, 1)
    dip = np.minimum((90 - s.dip_deg) / 20, 1)
    factor: Floats = magnitude * depth * dip * distance
    return factor


def _sediment_term(z2pt5_km: Floats | None, c: Coefficients) -> Floats:
    """f_sed, which is 0 from 1 to 3 km."""
    depth_km = DEFAULT_Z2PT5_KM if z2pt5_km is None else z2pt5_km
    term: Floats = c.c11 * np.minimum(depth_km - 1, 0) + c.c12 * c.k3 * deep_basin(depth_km)
    return term


def deep_basin(z2pt5_km: Floats | float) -> Floats:
    """e^-0.75 [1 - e^(-0.25 (Z2.5 - 3))] over 3 km, and 0 under."""
    shape: Floats = math.exp(-0.75) * -np.expm1(-0.25 * np.maximum(z2pt5_km - 3, 0))
    return shape


def _linear_site_term(vs30_m_s: Floats | float, c: Coefficients) -> Floats:
    """f_site for weak shaking, which is flat from 1100 m/s."""
    return linear_site_term(np.minimum(vs30_m_s, ROCK_VS30_M_S), c.k1_m_s, c.c10, c.k2)


def _within_event_variance(alpha: Floats, c: Coefficients, phi_pga: Floats) -> Floats:
    """phi^2: that at the base of the soil, plus alpha times that of PGA, plus the soil's own."""
    base, pga_base = (np.sqrt(phi**2 - PHI_AMPLIFICATION**2) for phi in (c.phi, phi_pga))
    return surface_variance(base, pga_base, alpha, c.rho) + PHI_AMPLIFICATION**2


GMPES = (CampbellBozorgnia2008(), CampbellBozorgnia2008(convention="openquake"))
