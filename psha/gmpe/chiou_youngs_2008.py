"""Chiou and Youngs (2008): shallow crustal main shocks, from the NGA project."""

from pathlib import Path

import numpy as np

from psha.arrays import Bools, Floats
from psha.gmpe.base import GMPE, Convention, GroundMotion, Limit, ScenarioArrays
from psha.gmpe.coefficients import Coefficients

C2, C3, C4, C4A = 1.06, 3.45, -2.1, -0.5
C_RB_KM, C_HM, C_GAMMA3 = 50.0, 3.0, 4.0
REFERENCE_VS30_M_S = 1130.0
SIGMA3_MEASURED = 0.7


class ChiouYoungs2008(GMPE):
    """ln y = ln y_ref + site response + sediment depth, with y the GMRotI50 component in g.

    y_ref is the motion at Vs30 = 1130 m/s. An unknown Z1.0 is `default_z1pt0_km(Vs30)`.
    """

    reference = "Chiou and Youngs (2008), Earthquake Spectra 24(1), 173-215"
    region = "active shallow crust, worldwide"
    horizontal_component = "GMRotI50"
    verified_against = "the NGA verification tables, nshmp-haz and OpenQuake"
    coefficients = Coefficients.from_csv(Path(__file__).with_suffix(".csv"))
    inputs = frozenset(
        {"magnitude", "rake_deg", "dip_deg", "ztor_km", "rrup_km", "rjb_km", "rx_km"}
        | {"vs30_m_s", "vs30_measured", "z1pt0_km"}
    )
    # The depth terms switch on with zero slope, so the default Z1.0 adds no kink.
    vs30_breaks_m_s = (REFERENCE_VS30_M_S,)

    def __init__(self, *, convention: Convention = "paper") -> None:
        self._follow(convention)
        self.limits = {
            "magnitude": Limit(4, 8.5),  # strike-slip; 8 for dip-slip
            "rrup_km": Limit(0, 200),
            "ztor_km": Limit(0, 15),
            "vs30_m_s": Limit(150, 1500),
        }

    def evaluate(self, s: ScenarioArrays, c: Coefficients) -> GroundMotion:
        ln_reference_g = (
            _source_term(s, c) + path_term(s, c, C_HM, C_GAMMA3) + _hanging_wall_term(s, c)
        )
        z1pt0_km = default_z1pt0_km(s.vs30_m_s) if s.z1pt0_km is None else s.z1pt0_km
        site, transfer = site_response(s.vs30_m_s, ln_reference_g, c)
        tau, phi = standard_deviations(s, transfer, c, up_to_magnitude=7)
        ln_median_g = ln_reference_g + site + _sediment_term(z1pt0_km, c)
        return GroundMotion(ln_median_g, np.sqrt(tau * tau + phi * phi), tau, phi)


def default_z1pt0_km(vs30_m_s: Floats) -> Floats:
    """The authors' median: ln Z1.0 [m] = 28.5 - (3.82 / 8) ln(Vs30^8 + 378.7^8)."""
    depth_km: Floats = np.exp(28.5 - 3.82 / 8 * np.log(vs30_m_s**8 + 378.7**8)) / 1000
    return depth_km


def reverse_and_normal(rake_deg: Floats) -> tuple[Bools, Bools]:
    """Return masks of reverse rakes (30 to 150 degrees) and normal ones (only -120 to -60)."""
    return np.abs(rake_deg - 90) <= 60, np.abs(rake_deg + 90) <= 30


def _source_term(s: ScenarioArrays, c: Coefficients) -> Floats:
    """Scaling with mechanism, Ztor, and magnitude, whose slope turns from c3 to c2 about cM."""
    reverse, normal = reverse_and_normal(s.rake_deg)
    style = c.c1 + c.c1a * reverse + c.c1b * normal
    corner = (C2 - C3) / c.cn * np.log(1 + np.exp(c.cn * (c.cm - s.magnitude)))
    term: Floats = style + c.c7 * (s.ztor_km - 4) + C2 * (s.magnitude - 6) + corner
    return term


def path_term(
    s: ScenarioArrays, c: Coefficients, c_hm: Floats | float, c_gamma3: Floats | float
) -> Floats:
    """Spreading as R^c4 near the source and R^c4a beyond 50 km, and anelastic decay."""
    saturation_km = c.c5 * np.cosh(c.c6 * np.maximum(s.magnitude - c_hm, 0))
    near = C4 * np.log(s.rrup_km + saturation_km)
    far = (C4A - C4) / 2 * np.log(s.rrup_km**2 + C_RB_KM**2)
    gamma_per_km = c.c_gamma1 + c.c_gamma2 / np.cosh(np.maximum(s.magnitude - c_gamma3, 0))
    term: Floats = near + far + gamma_per_km * s.rrup_km
    return term


def _hanging_wall_term(s: ScenarioArrays, c: Coefficients) -> Floats:
    """c9 tanh(Rx cos^2(dip) / c9a) [1 - sqrt(Rjb^2 + Ztor^2) / (Rrup + 0.001)], where Rx > 0."""
    across_km = np.maximum(s.rx_km, 0) * np.cos(np.radians(s.dip_deg)) ** 2
    taper = 1 - np.sqrt(s.rjb_km**2 + s.ztor_km**2) / (s.rrup_km + 0.001)
    term: Floats = c.c9 * np.tanh(across_km / c.c9a) * taper
    return term


def site_response(
    vs30_m_s: Floats, ln_reference_g: Floats, c: Coefficients
) -> tuple[Floats, Floats]:
    """phi1 ln(V / 1130) + b ln(y_ref / phi4 + 1), with V = min(Vs30, 1130); and 1 + NL0.

    b = phi2 [e^phi3(V - 360) - e^phi3(1130 - 360)]. 1 + NL0 is the share of a change on rock that
    reaches the surface.
    """
    v_m_s = np.minimum(vs30_m_s, REFERENCE_VS30_M_S)
    b = c.phi2 * (np.exp(c.phi3 * (v_m_s - 360)) - np.exp(c.phi3 * (REFERENCE_VS30_M_S - 360)))
    drive = np.exp(ln_reference_g) / c.phi4 + 1
    return c.phi1 * np.log(v_m_s / REFERENCE_VS30_M_S) + b * np.log(drive), (1 + b) - b / drive


def _sediment_term(z1pt0_km: Floats, c: Coefficients) -> Floats:
    """phi5 [1 - sech(phi6 max(Z1.0 - phi7, 0))] + phi8 sech(0.15 max(Z1.0 - 15, 0)), in metres."""
    z1pt0_m = 1000 * z1pt0_km
    deep = c.phi5 * (1 - 1 / np.cosh(c.phi6 * np.maximum(z1pt0_m - c.phi7, 0)))
    shallow = c.phi8 / np.cosh(np.clip(0.15 * (z1pt0_m - 15), 0, 100))  # cosh must not overflow
    term: Floats = deep + shallow
    return term


def standard_deviations(
    s: ScenarioArrays, transfer: Floats, c: Coefficients, *, up_to_magnitude: float
) -> tuple[Floats, Floats]:
    """tau and phi at the surface; both are linear in magnitude from M5 up to the one given."""
    large = (np.clip(s.magnitude, 5, up_to_magnitude) - 5) / (up_to_magnitude - 5)
    tau = (c.tau1 + (c.tau2 - c.tau1) * large) * np.abs(transfer)
    site_variance = np.where(s.vs30_measured, SIGMA3_MEASURED, c.sigma3)
    phi = (c.sigma1 + (c.sigma2 - c.sigma1) * large) * np.sqrt(site_variance + transfer**2)
    return tau, phi


GMPES = (ChiouYoungs2008(), ChiouYoungs2008(convention="openquake"))
