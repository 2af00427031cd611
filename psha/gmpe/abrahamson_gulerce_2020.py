"""Abrahamson and Gulerce (2020): the global and regional models of NGA-Subduction."""

import math
from pathlib import Path
from typing import Literal

import numpy as np

from psha.arrays import Floats
from psha.gmpe.base import (
    GMPE,
    SETTINGS,
    Convention,
    GroundMotion,
    Limit,
    ScenarioArrays,
    check_option,
)
from psha.gmpe.coefficients import Coefficients
from psha.gmpe.soil_response import (
    PHI_AMPLIFICATION,
    linear_site_term,
    nonlinear_site_term,
    surface_variance,
)

A3, A4, A9, A45, C4_KM = 0.1, 0.73, 0.4, 0.34, 10.0
C1_SLAB = 7.5
DEPTH_HINGE_KM, DEPTH_CAP_KM = 50.0, 200.0
ROCK_VS30_M_S = 1000.0
TAU_LINEAR = 0.47
SLAB_BREAKS = {
    "": C1_SLAB,
    "Alaska": 7.9,
    "Cascadia": 7.1,
    "CentralAmericaMexico": 7.4,
    "Japan": 7.6,
    "NewZealand": 8.0,
    "SouthAmerica": 7.5,
    "Taiwan": 7.7,
}
ADJUSTED_REGIONS = ("Alaska", "Cascadia")
# ln of the typical Z2.5 in m on soft and on stiff ground, the Vs30 in m/s from which it falls, its
# slope in ln Vs30, and the least ln ratio of the depths that the basin term takes.
BASINS = {"Cascadia": (8.52, 7.6, 200.0, 0.88, 0.0), "Japan": (7.3, 4.1, 170.0, 2.066, -2.0)}


class AbrahamsonGulerce2020(GMPE):
    """The RotD50 component in g, for main shocks and fore-arc sites:

        ln Sa = a1 + [a2 + a3 (M - 7)] ln(Rrup + 10 e^(0.4 (M - 6))) + a6 Rrup + f_mag + f_site

    Slab events add a14 to the spreading, and add a10 and a term in Ztor. A region has its own
    a1, a2, a6, a12 and slab break. Cascadia and Japan have a basin term, which is 0 if Z2.5 is
    unknown. `adjusted` adds the authors' adjustment for Alaska or Cascadia. Sigma is ergodic.
    """

    reference = "Abrahamson and Gulerce (2020), PEER Report 2020/25"
    horizontal_component = "RotD50"
    verified_against = "the authors' Fortran and OpenQuake"
    coefficients = Coefficients.from_csv(Path(__file__).with_suffix(".csv"))

    def __init__(
        self,
        event: Literal["interface", "slab"],
        region: str = "",
        *,
        adjusted: bool = False,
        convention: Convention = "paper",
    ) -> None:
        check_option(self, "event", event, ("interface", "slab"))
        check_option(self, "region", region, ADJUSTED_REGIONS if adjusted else list(SLAB_BREAKS))
        self.event, self.region_name = event, region
        self.name += event.title() + (f"{region}Adjusted" if adjusted else region)
        self._follow(convention)
        self.region = f"{SETTINGS[event]}, {region or 'worldwide'}"
        self.inputs = frozenset({"magnitude", "rrup_km", "vs30_m_s"})
        if event == "slab":
            self.inputs |= {"ztor_km"}
        self.limits = {
            "interface": {"magnitude": Limit(6, 9.5), "ztor_km": Limit(0, 50)},
            "slab": {"magnitude": Limit(5, 8), "ztor_km": Limit(0, DEPTH_CAP_KM)},
        }[event] | {"rrup_km": Limit(0, 500), "vs30_m_s": Limit(150, 1500)}
        v_lin_m_s = self.coefficients.v_lin_m_s.ravel().tolist()
        breaks_m_s = {min(v, ROCK_VS30_M_S) for v in v_lin_m_s}
        if region in BASINS:
            self.inputs |= {"z2pt5_km"}
            soft, stiff, from_m_s, slope, _ = BASINS[region]
            breaks_m_s |= {from_m_s, from_m_s * math.exp((soft - stiff) / slope)}
        self.vs30_breaks_m_s = tuple(sorted(breaks_m_s))
        if region:
            path = Path(__file__).with_name("abrahamson_gulerce_2020_regions.csv")
            c = self.coefficients.overlaid(Coefficients.from_csv(path, region=region))
            self.coefficients = c.replace(
                a1=c.a1 + c.adjustment if adjusted else c.a1,
                a2=c.a2 + c.delta_a2,
                a6=c.a6 + c.delta_a6,
                a12=c.a12 + c.delta_a12,
            )

    def evaluate(self, s: ScenarioArrays, c: Coefficients) -> GroundMotion:
        with_pga, wanted = self.coefficients.led_by_pga(c)
        pga = self.coefficients.at(0)
        ln_motion_g = self._all_but_site_term(s, with_pga)
        on_rock = linear_site_term(np.array(ROCK_VS30_M_S), pga.v_lin_m_s, pga.a12, pga.b)
        rock_pga_g = np.exp(ln_motion_g[0] + on_rock)
        vs30_m_s = np.minimum(s.vs30_m_s, ROCK_VS30_M_S)
        nonlinear, alpha = nonlinear_site_term(vs30_m_s, rock_pga_g, c.v_lin_m_s, c.b)
        linear = linear_site_term(vs30_m_s, c.v_lin_m_s, c.a12, c.b)
        ln_median_g = ln_motion_g[wanted] + linear + nonlinear
        if self.region_name in BASINS and s.z2pt5_km is not None:
            soft, stiff, from_m_s, slope, least = BASINS[self.region_name]
            typical_m = np.exp(np.clip(soft - slope * np.log(s.vs30_m_s / from_m_s), stiff, soft))
            ln_ratio = np.log((1000 * s.z2pt5_km + 50) / (typical_m + 50))
            ln_median_g = ln_median_g + c.basin * np.maximum(ln_ratio, least)

        phi_base, phi_pga = (
            np.sqrt(self._linear_phi_squared(s.rrup_km, k) - PHI_AMPLIFICATION**2) for k in (c, pga)
        )
        phi_squared = (
            surface_variance(phi_base, phi_pga, alpha, c.rho_within) + PHI_AMPLIFICATION**2
        )
        tau_squared = surface_variance(TAU_LINEAR, TAU_LINEAR, alpha, c.rho_between)
        sigma = np.sqrt(tau_squared + phi_squared)
        return GroundMotion(ln_median_g, sigma, np.sqrt(tau_squared), np.sqrt(phi_squared))

    def _linear_phi_squared(self, rrup_km: Floats, c: Coefficients) -> Floats:
        """phi^2 is d1 to 150 km and d1 + d2 from 450 km.

        Three regions add to it at short periods.
        """
        variance: Floats = c.d1 + c.d2 * np.clip((rrup_km - 150) / 300, 0, 1)
        if self.region_name in ("CentralAmericaMexico", "Japan", "SouthAmerica"):
            far = np.clip(rrup_km / 225 - 1, 0, 1)
            drop = np.clip(1 - 0.0036 * (rrup_km - 250), 0.28, 1)
            height = 0.109 + 0.062 * far + 0.470 * far**2
            variance = variance + height * _plateau(c.period_s, drop, 0.2, 1)
        if self.region_name in ("Japan", "SouthAmerica"):
            variance = variance + 0.242 * _plateau(c.period_s, 0.42, 0.1, 0.3)
        return variance

    def _all_but_site_term(self, s: ScenarioArrays, c: Coefficients) -> Floats:
        """The ln median without its site term. In f_mag the slope above the break, a5, is 0."""
        source = c.a1 + c.a13 * (10 - s.magnitude) ** 2
        spreading = c.a2 + A3 * (s.magnitude - 7)
        if self.event == "slab":
            below_km = np.minimum(s.ztor_km, DEPTH_CAP_KM) - DEPTH_HINGE_KM
            depth = c.a8 * np.minimum(below_km, 0) + c.a11 * np.maximum(below_km, 0)
            excess = np.minimum(s.magnitude, SLAB_BREAKS[self.region_name]) - C1_SLAB
            source = source + c.a10 + (A4 + A45) * excess + depth
            spreading = spreading + c.a14
        else:
            source = source + A4 * np.minimum(s.magnitude - c.c1_interface, 0)
        saturation_km = C4_KM * np.exp(A9 * (s.magnitude - 6))
        term: Floats = source + spreading * np.log(s.rrup_km + saturation_km) + c.a6 * s.rrup_km
        return term


def _plateau(period_s: Floats, drop: Floats | float, until_s: float, zero_s: float) -> Floats:
    """A taper in period, linear in ln period between its corners.

    It is 1 - drop to 0.03 s, 1 from 0.075 s to `until_s`, and 0 from `zero_s`.
    """
    ln_period = np.log(np.maximum(period_s, 0.03))
    short = np.interp(ln_period, np.log([0.03, 0.075]), [1, 0])
    shape: Floats = np.interp(ln_period, np.log([until_s, zero_s]), [1, 0]) - drop * short
    return shape


GMPES = tuple(
    AbrahamsonGulerce2020(event, region, adjusted=adjusted, convention=convention)
    for event in ("interface", "slab")
    for adjusted, regions in ((False, tuple(SLAB_BREAKS)), (True, ADJUSTED_REGIONS))
    for region in regions
    for convention in ("paper", "openquake")
)
