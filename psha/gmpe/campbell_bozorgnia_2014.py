"""Campbell and Bozorgnia (2014): shallow crustal earthquakes, from NGA-West2."""

import math
from pathlib import Path

import numpy as np

from psha.arrays import Floats
from psha.gmpe.base import GMPE, Convention, GroundMotion, Limit, ScenarioArrays, floored_at_pga
from psha.gmpe.campbell_bozorgnia_2008 import deep_basin
from psha.gmpe.coefficients import Coefficients
from psha.gmpe.soil_response import (
    PHI_AMPLIFICATION,
    linear_site_term,
    nonlinear_site_term,
    surface_variance,
)

ROCK_VS30_M_S = 1100.0
PGA_FLOOR_BELOW_S = 0.25
Z2PT5_INTERCEPT, Z2PT5_SLOPE = 7.089, -1.144


class CampbellBozorgnia2014(GMPE):
    """ln Y = f_mag + f_dis + f_flt + f_hng + f_site + f_sed + f_hyp + f_dip + f_atn.

    Y is the RotD50 component in g, for California and the world at large. An unknown Z2.5 is
    `typical_z2pt5_km(Vs30)`. Below 0.25 s the median is never below that of PGA.
    """

    reference = "Campbell and Bozorgnia (2014), Earthquake Spectra 30(3), 1087-1115"
    region = "active shallow crust, worldwide"
    horizontal_component = "RotD50"
    verified_against = "PEER's spreadsheet, Stanford's Matlab, nshmp-haz and OpenQuake"
    coefficients = Coefficients.from_csv(Path(__file__).with_suffix(".csv"))
    inputs = frozenset(
        {"magnitude", "rake_deg", "dip_deg", "ztor_km", "width_km", "hypo_depth_km"}
        | {"rrup_km", "rjb_km", "rx_km", "vs30_m_s", "z2pt5_km"}
    )

    def __init__(self, *, convention: Convention = "paper") -> None:
        self._follow(convention)
        self.limits = {
            "magnitude": Limit(3.3, 8.5),  # strike-slip; lower for dip-slip
            "rrup_km": Limit(0, 300),
            "ztor_km": Limit(0, 20),
            "hypo_depth_km": Limit(0, 20),
            "dip_deg": Limit(15, 90),
            "vs30_m_s": Limit(150, 1500),
            "z2pt5_km": Limit(0, 10),
        }
        # The breaks are each period's k1, and the Vs30 at which the typical Z2.5 is 1 and 3 km.
        basin_m_s = (math.exp((math.log(km) - Z2PT5_INTERCEPT) / Z2PT5_SLOPE) for km in (1, 3))
        self.vs30_breaks_m_s = tuple(
            sorted({*self.coefficients.k1_m_s.ravel().tolist(), *basin_m_s})
        )

    def evaluate(self, s: ScenarioArrays, c: Coefficients) -> GroundMotion:
        with_pga, wanted = self.coefficients.led_by_pga(c)
        pga = self.coefficients.at(0)
        ln_motion_g = _source_term(s, with_pga) + _path_term(s, with_pga)
        ln_motion_g = ln_motion_g + _hanging_wall_term(s, with_pga)
        rock_pga_g = np.exp(ln_motion_g[0] + _linear_site_term(np.array(ROCK_VS30_M_S), None, pga))

        nonlinear, alpha = nonlinear_site_term(s.vs30_m_s, rock_pga_g, with_pga.k1_m_s, with_pga.k2)
        ln_motion_g = ln_motion_g + _linear_site_term(s.vs30_m_s, s.z2pt5_km, with_pga) + nonlinear
        ln_motion_g = floored_at_pga(
            ln_motion_g, (with_pga.period_s > 0) & (with_pga.period_s < PGA_FLOOR_BELOW_S)
        )
        tau, phi = _standard_deviations(s.magnitude, alpha[wanted], c, pga)
        return GroundMotion(ln_motion_g[wanted], np.sqrt(tau * tau + phi * phi), tau, phi)


def typical_z2pt5_km(vs30_m_s: Floats) -> Floats:
    """The authors' relation for California (eq. 33): ln Z2.5 = 7.089 - 1.144 ln Vs30."""
    depth_km: Floats = np.exp(Z2PT5_INTERCEPT + Z2PT5_SLOPE * np.log(vs30_m_s))
    return depth_km


def _source_term(s: ScenarioArrays, c: Coefficients) -> Floats:
    """f_mag + f_flt + f_hyp + f_dip. Only normal faulting, -150 to -30 degrees, has a term."""
    above_4pt5, above_5pt5, above_6pt5 = (np.maximum(s.magnitude - m, 0) for m in (4.5, 5.5, 6.5))
    hinges = c.c2 * above_4pt5 + c.c3 * above_5pt5 + c.c4 * above_6pt5
    moderate, large = np.minimum(above_4pt5, 1), np.minimum(above_5pt5, 1)
    faulting = c.c9 * (moderate * (np.abs(s.rake_deg + 90) < 60))
    hypocentre = (c.c17 + (c.c18 - c.c17) * large) * np.clip(s.hypo_depth_km - 7, 0, 13)
    dip = c.c19 * ((1 - moderate) * s.dip_deg)
    term: Floats = c.c0 + c.c1 * s.magnitude + hinges + faulting + hypocentre + dip
    return term


def _path_term(s: ScenarioArrays, c: Coefficients) -> Floats:
    """f_dis + f_atn = (c5 + c6 M) ln sqrt(Rrup^2 + c7^2) + c20 max(Rrup - 80, 0)."""
    spreading = (c.c5 + c.c6 * s.magnitude) / 2 * np.log(s.rrup_km**2 + c.c7_km**2)
    term: Floats = spreading + c.c20 * np.maximum(s.rrup_km - 80, 0)
    return term


def _hanging_wall_term(s: ScenarioArrays, c: Coefficients) -> Floats | float:
    """f_hng (eqs. 7 to 16): c10 times tapers in Rx, Rrup, magnitude, depth and dip."""
    if np.all(s.rx_km < 0):
        return 0.0
    r1_km = np.maximum(s.width_km * np.cos(np.radians(s.dip_deg)), 1e-9)
    span_km = 62 * s.magnitude - 350 - r1_km
    over, beyond = s.rx_km / r1_km, (s.rx_km - r1_km) / np.where(span_km == 0, 1e-9, span_km)
    across = np.where(
        over < 1,
        c.h1 + over * (c.h2 + c.h3 * over),
        np.maximum(1 + beyond * (c.h5 + c.h6 * beyond), 0),
    )
    # The guards keep this taper within 0 to 1 where Rrup is 0, or is below Rjb by rounding.
    distance = np.maximum(1 - s.rjb_km / np.maximum(s.rrup_km, 1e-9), 0) * (s.rx_km >= 0)
    magnitude = np.clip(s.magnitude - 5.5, 0, 1) * (1 + c.a2 * (s.magnitude - 6.5))
    depth = (1 - 0.06 * s.ztor_km) * (s.ztor_km <= 16.66)
    term: Floats = c.c10 * magnitude * (depth * (90 - s.dip_deg) / 45 * distance) * across
    return term


def _linear_site_term(vs30_m_s: Floats, z2pt5_km: Floats | None, c: Coefficients) -> Floats:
    """f_site for weak shaking (eq. 18), and f_sed (eq. 20), which is 0 from 1 to 3 km."""
    depth_km = typical_z2pt5_km(vs30_m_s) if z2pt5_km is None else z2pt5_km
    sediment = c.c14 * np.minimum(depth_km - 1, 0) + c.c16 * c.k3 * deep_basin(depth_km)
    term: Floats = linear_site_term(vs30_m_s, c.k1_m_s, c.c11, c.k2) + sediment
    return term


def _standard_deviations(
    magnitude: Floats, alpha: Floats, c: Coefficients, pga: Coefficients
) -> tuple[Floats, Floats]:
    """tau and phi (eqs. 27 to 30): those at the base of the soil, plus alpha times those of PGA."""
    small = np.clip(5.5 - magnitude, 0, 1)
    tau, tau_pga = (k.tau2 + (k.tau1 - k.tau2) * small for k in (c, pga))
    phi, phi_pga = (
        np.sqrt((k.phi2 + (k.phi1 - k.phi2) * small) ** 2 - PHI_AMPLIFICATION**2) for k in (c, pga)
    )
    between = surface_variance(tau, tau_pga, alpha, c.rho)
    within = surface_variance(phi, phi_pga, alpha, c.rho) + PHI_AMPLIFICATION**2
    return np.sqrt(between), np.sqrt(within)


GMPES = (CampbellBozorgnia2014(), CampbellBozorgnia2014(convention="openquake"))
