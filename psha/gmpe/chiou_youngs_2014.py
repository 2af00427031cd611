"""Chiou and Youngs (2014): shallow crustal main shocks, from NGA-West2."""

from pathlib import Path

import numpy as np

from psha.arrays import Floats
from psha.gmpe.base import GMPE, Convention, GroundMotion, Limit, ScenarioArrays, floored_at_pga
from psha.gmpe.chiou_youngs_2008 import (
    C2,
    REFERENCE_VS30_M_S,
    path_term,
    reverse_and_normal,
    site_response,
    standard_deviations,
)
from psha.gmpe.coefficients import Coefficients

PHI6_KM = 0.3
PGA_FLOOR_UP_TO_S = 0.3


class ChiouYoungs2014(GMPE):
    """ln y = ln y_ref + site response + sediment depth, with y the RotD50 component in g.

    The model for California, with average directivity. y_ref is the motion at Vs30 = 1130 m/s. An
    unknown Z1.0 has no basin effect. Up to 0.3 s the median is never below that of PGA, unless
    `pga_floor` is False. OpenQuake takes a Z1.0 of 0 for unknown. The path, site response and
    standard deviations keep the forms of 2008.
    """

    reference = "Chiou and Youngs (2014), Earthquake Spectra 30(3), 1117-1153"
    region = "active shallow crust, worldwide"
    horizontal_component = "RotD50"
    verified_against = "the authors' tool, PEER's spreadsheet, nshmp-haz and OpenQuake"
    coefficients = Coefficients.from_csv(Path(__file__).with_suffix(".csv"))
    inputs = frozenset(
        {"magnitude", "rake_deg", "dip_deg", "ztor_km", "rrup_km", "rjb_km", "rx_km"}
        | {"vs30_m_s", "vs30_measured", "z1pt0_km"}
    )
    vs30_breaks_m_s = (REFERENCE_VS30_M_S,)

    def __init__(self, *, pga_floor: bool = True, convention: Convention = "paper") -> None:
        self.pga_floor = pga_floor
        self.name += "" if pga_floor else "NoFloor"
        self._follow(convention)
        self.limits = {
            "magnitude": Limit(3.5, 8.5),  # strike-slip; 8 for dip-slip
            "rrup_km": Limit(0, 300),
            "ztor_km": Limit(0, 20),
            "vs30_m_s": Limit(180, 1500),
        }

    def evaluate(self, s: ScenarioArrays, c: Coefficients) -> GroundMotion:
        k, wanted = self.coefficients.led_by_pga(c)
        path = path_term(s, k, k.c_hm, k.c_gamma3)
        ln_reference_g = _source_term(s, k) + path + _hanging_wall_term(s, k)
        site, transfer = site_response(s.vs30_m_s, ln_reference_g, k)
        ln_median_g = ln_reference_g + site
        if s.z1pt0_km is not None:
            excess_km = s.z1pt0_km - typical_z1pt0_km(s.vs30_m_s)
            if self.convention == "openquake":
                excess_km = excess_km * (s.z1pt0_km > 0)
            ln_median_g = ln_median_g - k.phi5 * np.expm1(-excess_km / PHI6_KM)
        if self.pga_floor:
            ln_median_g = floored_at_pga(
                ln_median_g, (k.period_s > 0) & (k.period_s <= PGA_FLOOR_UP_TO_S)
            )
        tau, phi = standard_deviations(s, transfer[wanted], c, up_to_magnitude=6.5)
        return GroundMotion(ln_median_g[wanted], np.sqrt(tau * tau + phi * phi), tau, phi)


def typical_z1pt0_km(vs30_m_s: Floats, corner_m_s: float = 570.94) -> Floats:
    """For California (eq. 1), ln Z1.0 [m] = -(7.15 / 4) ln[(Vs30^4 + 571^4) / (1360^4 + 571^4)].

    The authors' own tool and PEER's spreadsheet have 570.94 for 571.
    """
    ratio = (vs30_m_s**4 + corner_m_s**4) / (1360.0**4 + corner_m_s**4)
    depth_km: Floats = ratio ** (-7.15 / 4) / 1000
    return depth_km


def _source_term(s: ScenarioArrays, c: Coefficients) -> Floats:
    """Scaling with magnitude, mechanism, dip, and Ztor less its mean for the magnitude (eq. 11)."""
    reverse, normal = reverse_and_normal(s.rake_deg)
    small = 1 / np.cosh(2 * np.maximum(s.magnitude - 4.5, 0))
    style = (c.c1a + c.c1c * small) * reverse + (c.c1b + c.c1d * small) * normal
    root_mean_ztor = np.where(
        reverse,
        2.704 - 1.226 * np.maximum(s.magnitude - 5.849, 0),
        2.673 - 1.136 * np.maximum(s.magnitude - 4.97, 0),
    )
    depth = (c.c7 + c.c7b * small) * (s.ztor_km - np.maximum(root_mean_ztor, 0) ** 2)
    dip = c.c11b * (small * np.cos(np.radians(s.dip_deg)) ** 2)
    corner = (C2 - c.c3) / c.cn * np.log1p(np.exp(c.cn * (c.cm - s.magnitude)))
    term: Floats = c.c1 + style + depth + dip + C2 * (s.magnitude - 6) + corner
    return term


def _hanging_wall_term(s: ScenarioArrays, c: Coefficients) -> Floats:
    """c9 cos(dip) [c9a + (1 - c9a) tanh(Rx / c9b)] [1 - sqrt(Rjb^2 + Ztor^2) / (Rrup + 1)]."""
    taper = 1 - np.sqrt(s.rjb_km**2 + s.ztor_km**2) / (s.rrup_km + 1)
    across = c.c9a + (1 - c.c9a) * np.tanh(s.rx_km / c.c9b)
    term: Floats = c.c9 * across * ((s.rx_km >= 0) * np.cos(np.radians(s.dip_deg)) * taper)
    return term


GMPES = (ChiouYoungs2014(), ChiouYoungs2014(convention="openquake"))
