"""Abrahamson, Silva and Kamai (2014): shallow crustal main shocks, from NGA-West2."""

import math
from pathlib import Path

import numpy as np

from psha.arrays import Floats
from psha.gmpe.base import GMPE, Convention, GroundMotion, Limit, ScenarioArrays
from psha.gmpe.coefficients import Coefficients
from psha.intensity_measure import PGV_PERIOD

A3, A4, A5, M2 = 0.275, -0.1, -0.41, 5.0
SITE_C_G, SITE_N = 2.4, 1.5
ROCK_VS30_M_S = 1180.0
BASIN_NODES_M_S = (150.0, 250.0, 400.0, 700.0)  # the Vs30 of a43 to a46
S3, S4, PHI_AMPLIFICATION = 0.47, 0.36, 0.4
PGV_SITE_C_CM_S, PGV_TAU = 2400.0, 0.38


class AbrahamsonSilvaKamai2014(GMPE):
    """ln Sa = f1 + F_N f8 + f5 + F_HW f4 + f6 + f10, with Sa the RotD50 component in g.

    The base model, which is that of California. An unknown Z1.0 has no basin effect.
    `use_ry0=False` tapers the hanging wall with Rjb (eq. 15b) instead of Ry0 (eq. 15a).
    OpenQuake rounds four columns of coefficients, and puts Rx = 0 on the footwall.
    """

    reference = "Abrahamson, Silva and Kamai (2014), Earthquake Spectra 30(3), 1025-1055"
    region = "active shallow crust, worldwide"
    horizontal_component = "RotD50"
    verified_against = "PEER's spreadsheet, nshmp-haz and OpenQuake"
    coefficients = Coefficients.from_csv(Path(__file__).with_suffix(".csv"))

    def __init__(self, *, use_ry0: bool = True, convention: Convention = "paper") -> None:
        self.use_ry0 = use_ry0
        self.name += "" if use_ry0 else "NoRy0"
        self._follow(convention)
        self.inputs = frozenset(
            {"magnitude", "rake_deg", "dip_deg", "ztor_km", "width_km", "rrup_km", "rx_km"}
            | {"ry0_km" if use_ry0 else "rjb_km", "vs30_m_s", "vs30_measured", "z1pt0_km"}
        )
        self.limits = {
            "magnitude": Limit(3, 8.5),
            "rrup_km": Limit(0, 300),
            "ztor_km": Limit(0, 20),  # where the depth term stops
            "vs30_m_s": Limit(180, 1000),
        }
        if convention == "openquake":
            self.coefficients = self.coefficients.rounded(m1=2, a6=3, b=2, a44=2)
        c = self.coefficients
        corners_m_s = np.append(c.v_lin_m_s[c.b != 0], _v1_m_s(c))
        self.vs30_breaks_m_s = tuple(sorted({*BASIN_NODES_M_S, *corners_m_s.tolist()}))

    def evaluate(self, s: ScenarioArrays, c: Coefficients) -> GroundMotion:
        normal = (np.abs(s.rake_deg + 90) < 60) * np.clip(s.magnitude - 4, 0, 1)
        source = c.a12 * normal + c.a15 * np.minimum(s.ztor_km / 20, 1)
        ln_motion_g = _base_term(s, c) + source + c.a13 * self._hanging_wall_factor(s)
        rock_g = np.exp(ln_motion_g + _linear_site_term(ROCK_VS30_M_S, c))
        nonlinear, slope = _nonlinear_site_term(s.vs30_m_s, rock_g, c)
        site = _linear_site_term(s.vs30_m_s, c) + _basin_term(s, c) + nonlinear
        tau, phi = _standard_deviations(s, 1 + slope, c)
        return GroundMotion(ln_motion_g + site, np.sqrt(tau * tau + phi * phi), tau, phi)

    def _hanging_wall_factor(self, s: ScenarioArrays) -> Floats:
        """F_HW f4 / a13: the tapers T1 to T5, in dip, magnitude, Rx, depth and off the ends."""
        dip = np.minimum(90 - s.dip_deg, 60) / 45
        excess = s.magnitude - 6.5
        magnitude = (1 + 0.2 * excess - 0.8 * np.minimum(excess, 0) ** 2) * (excess > -1)
        x = s.rx_km / np.maximum(s.width_km * np.cos(np.radians(s.dip_deg)), 1e-9)
        across = np.where(x < 1, 0.25 + x * (1.5 - 0.75 * x), np.maximum(1.5 - x / 2, 0))
        depth = np.maximum(1 - s.ztor_km**2 / 100, 0)
        if self.use_ry0:
            ends = np.clip(1 - (s.ry0_km - s.rx_km * math.tan(math.radians(20))) / 5, 0, 1)
        else:
            ends = np.maximum(1 - s.rjb_km / 30, 0)
        hanging_wall = s.rx_km > 0 if self.convention == "openquake" else s.rx_km >= 0
        factor: Floats = dip * magnitude * depth * across * ends * hanging_wall
        return factor


def _base_term(s: ScenarioArrays, c: Coefficients) -> Floats:
    """f1 (eq. 2). Below M2 only the a6 term and the fictitious depth still follow magnitude."""
    magnitude = np.maximum(s.magnitude, M2)
    excess = magnitude - c.m1
    scaling = excess * np.where(excess > 0, A5, A4) + c.a8 * (8.5 - magnitude) ** 2
    source = c.a1 + scaling + c.a6 * np.minimum(s.magnitude - M2, 0)
    fictitious_km = np.interp(s.magnitude, [4, 5], [1, 4.5])
    ln_r = np.log(s.rrup_km**2 + fictitious_km**2) / 2
    term: Floats = source + (c.a2 + A3 * excess) * ln_r + c.a17 * s.rrup_km
    return term


def _v1_m_s(c: Coefficients) -> Floats:
    """The Vs30 above which the site term is flat (eq. 9): 1500 m/s to 0.5 s, 800 from 3 s."""
    return np.where(c.period_s < 3, 1500 * np.maximum(c.period_s / 0.5, 1) ** -0.35, 800)


def _linear_site_term(vs30_m_s: Floats | float, c: Coefficients) -> Floats:
    """a10 ln(V / Vlin) below Vlin and (a10 + b n) ln(V / Vlin) above, with V = min(Vs30, V1)."""
    ln_ratio = np.minimum(np.log(vs30_m_s), np.log(_v1_m_s(c))) - np.log(c.v_lin_m_s)
    term: Floats = c.a10 * ln_ratio + c.b * SITE_N * np.maximum(ln_ratio, 0)
    return term


def _nonlinear_site_term(
    vs30_m_s: Floats, rock_g: Floats, c: Coefficients
) -> tuple[Floats, Floats]:
    """b ln{[Sa1180 + c (Vs30 / Vlin)^n] / (Sa1180 + c)} below Vlin, and its slope in ln Sa1180."""
    site_c = np.where(c.period_s == PGV_PERIOD, PGV_SITE_C_CM_S, SITE_C_G)
    soft_g = rock_g + site_c * np.minimum(vs30_m_s**SITE_N / c.v_lin_m_s**SITE_N, 1)
    firm_g = rock_g + site_c
    return c.b * np.log(soft_g / firm_g), c.b * (rock_g / soft_g - rock_g / firm_g)


def _basin_term(s: ScenarioArrays, c: Coefficients) -> Floats | float:
    """f10 (eqs. 17 and 18), with a43 to a46 interpolated in Vs30 as in PEER's spreadsheet."""
    if s.z1pt0_km is None:
        return 0.0
    typical_km = ((s.vs30_m_s**4 + 610.0**4) / (1360.0**4 + 610.0**4)) ** (-7.67 / 4) / 1000
    shares = np.array([np.interp(s.vs30_m_s, BASIN_NODES_M_S, node) for node in np.eye(4)])
    slope = c.a43 * shares[0] + c.a44 * shares[1] + c.a45 * shares[2] + c.a46 * shares[3]
    term: Floats = slope * np.log((s.z1pt0_km + 0.01) / (typical_km + 0.01))
    return term


def _standard_deviations(
    s: ScenarioArrays, transfer: Floats, c: Coefficients
) -> tuple[Floats, Floats]:
    """tau and phi (eqs. 24 to 29); `transfer` is the surface's change per change on rock."""
    s1 = np.where(s.vs30_measured, c.s1_measured, c.s1_inferred)
    s2 = np.where(s.vs30_measured, c.s2_measured, c.s2_inferred)
    phi_linear = s1 + (s2 - s1) * np.clip((s.magnitude - 4) / 2, 0, 1)
    phi = np.sqrt((phi_linear**2 - PHI_AMPLIFICATION**2) * transfer**2 + PHI_AMPLIFICATION**2)
    tau = np.where(c.period_s == PGV_PERIOD, PGV_TAU, np.interp(s.magnitude, [5, 7], [S3, S4]))
    return tau * np.abs(transfer), phi


GMPES = (
    AbrahamsonSilvaKamai2014(),
    AbrahamsonSilvaKamai2014(use_ry0=False),
    AbrahamsonSilvaKamai2014(convention="openquake"),
)
