"""The soil model of Walling, Silva and Abrahamson (2008), which several papers adopt.

Below a speed Vlin, amplification falls as the PGA on rock rises. Campbell and Bozorgnia write k1
for Vlin and k2 for b.
"""

import numpy as np

from psha.arrays import Floats

SITE_C_G, SITE_N = 1.88, 1.18
PHI_AMPLIFICATION = 0.3  # the part of phi that arises in the soil


def linear_site_term(vs30_m_s: Floats, v_lin_m_s: Floats, slope: Floats, b: Floats) -> Floats:
    """slope ln(Vs30 / Vlin) below Vlin, and (slope + b n) ln(Vs30 / Vlin) above."""
    ln_ratio = np.log(vs30_m_s) - np.log(v_lin_m_s)
    term: Floats = slope * ln_ratio + b * SITE_N * np.maximum(ln_ratio, 0)
    return term


def nonlinear_site_term(
    vs30_m_s: Floats, rock_pga_g: Floats, v_lin_m_s: Floats, b: Floats
) -> tuple[Floats, Floats]:
    """b ln{[PGA + c (Vs30 / Vlin)^n] / (PGA + c)} below Vlin, and alpha, its slope in ln PGA."""
    soil_g = rock_pga_g + SITE_C_G * np.minimum(vs30_m_s**SITE_N / v_lin_m_s**SITE_N, 1)
    rock_g = rock_pga_g + SITE_C_G
    return b * np.log(soil_g / rock_g), b * (rock_pga_g / soil_g - rock_pga_g / rock_g)


def surface_variance(
    own: Floats | float, of_pga: Floats | float, alpha: Floats, rho: Floats
) -> Floats:
    """The variance of a residual at the soil's base plus alpha times PGA's, correlated by rho."""
    variance: Floats = own**2 + alpha * (alpha * of_pga**2 + 2 * rho * own * of_pga)
    return variance
