"""Parker, Stewart, Boore, Atkinson and Hassani (2020): NGA-Subduction, global and regional."""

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

B4 = 0.1
# By region, for interface and for slab events.
BREAK_MAGNITUDES = {
    "": (7.9, 7.6),
    "Alaska": (8.6, 7.2),
    "Aleutian": (8.0, 7.98),
    "Cascadia": (7.7, 7.2),
    "CascadiaOut": (7.7, 7.2),
    "CascadiaSeattle": (7.7, 7.2),
    "CAMN": (7.4, 7.4),
    "CAMS": (7.4, 7.6),
    "JapanPac": (8.5, 7.65),
    "JapanPhi": (7.7, 7.55),
    "SAN": (8.5, 7.3),
    "SAS": (8.6, 7.25),
    "TaiwanE": (7.1, 7.7),
    "TaiwanW": (7.1, 7.7),
}
# p, q, v and w of the typical Z2.5 in m: log10 Z = p + q [1 + erf(log10(Vs30 / v) / (w sqrt 2))].
BASINS = {"Cascadia": (3.94, -0.42, 200.0, 0.2), "Japan": (3.05, -0.8, 500.0, 0.33)}
SOFT_BELOW_M_S = 270.0
DEPTH_FROM_KM = 20.0
REFERENCE_VS30_M_S = 760.0
F3_G = 0.05
R1_KM, R2_KM, V1_M_S, V2_M_S = 200.0, 500.0, 200.0, 500.0  # the corners of phi


class Parker2020(GMPE):
    """ln Y = c0 + F_P + F_M + F_D + F_S, with Y the RotD50 component in g.

    Sites are in the fore-arc. Only slab events have F_D, which rises with the focal depth from
    20 km to db. A region has its own c0, a0, break magnitude and site slopes. Cascadia and Japan
    have a basin term. OpenQuake reads Z2.5 in km there as if it were in metres, and declares the
    component to be the geometric mean.
    """

    reference = "Parker, Stewart, Boore, Atkinson and Hassani (2020), PEER Report 2020/03"
    verified_against = "the authors' R code and OpenQuake"
    coefficients = Coefficients.from_csv(Path(__file__).with_suffix(".csv"))

    def __init__(
        self,
        event: Literal["interface", "slab"],
        region: str = "",
        *,
        convention: Convention = "paper",
    ) -> None:
        check_option(self, "event", event, ("interface", "slab"))
        check_option(self, "region", region, list(BREAK_MAGNITUDES))
        self.event = event
        self.name += event.title() + region
        self._follow(convention)
        self.horizontal_component = "RotD50" if convention == "paper" else "geometric mean"
        self._break_magnitude = BREAK_MAGNITUDES[region][event == "slab"]
        self._basin = next((BASINS[name] for name in BASINS if region.startswith(name)), None)
        self._has_soft_slope = region.startswith(("Japan", "Taiwan"))
        self.region = f"{SETTINGS[event]}, {region or 'worldwide'}"
        self.inputs = frozenset({"magnitude", "rrup_km", "vs30_m_s"})
        if event == "slab":
            self.inputs |= {"hypo_depth_km"}
        self.limits = {
            "interface": {
                "magnitude": Limit(4.5, 9.5),
                "rrup_km": Limit(20, 1000),
                "hypo_depth_km": Limit(0, 40),
            },
            "slab": {
                "magnitude": Limit(4.5, 8.5),
                "rrup_km": Limit(35, 1000),
                "hypo_depth_km": Limit(0, 200),
            },
        }[event] | {"vs30_m_s": Limit(150, 2000)}
        limiting_m_s = self.coefficients.v2_m_s.ravel().tolist()
        self.vs30_breaks_m_s = tuple(sorted({V1_M_S, V2_M_S, REFERENCE_VS30_M_S, *limiting_m_s}))
        if self._has_soft_slope:
            self.vs30_breaks_m_s = tuple(sorted({SOFT_BELOW_M_S, *self.vs30_breaks_m_s}))
        if self._basin:
            self.inputs |= {"z2pt5_km"}
        if region:
            path = Path(__file__).with_name("parker_2020_regions.csv")
            regional = Coefficients.from_csv(path, region=region)
            self.coefficients = self.coefficients.overlaid(regional)

    def evaluate(self, s: ScenarioArrays, c: Coefficients) -> GroundMotion:
        linear = c.s2 * np.log(np.minimum(s.vs30_m_s, c.v2_m_s) / REFERENCE_VS30_M_S)
        if self._has_soft_slope:
            linear = linear + (c.s1 - c.s2) * np.log(np.minimum(s.vs30_m_s / SOFT_BELOW_M_S, 1))
        if self._basin:
            linear = linear + self._basin_term(s, c, *self._basin)
        if np.all(s.vs30_m_s >= REFERENCE_VS30_M_S):
            ln_median_g = self._ln_rock_g(s, c) + linear
        else:
            with_pga, wanted = self.coefficients.led_by_pga(c)
            ln_rock_g = self._ln_rock_g(s, with_pga)
            drive = np.log1p(np.exp(ln_rock_g[0]) / F3_G)
            ln_median_g = ln_rock_g[wanted] + linear + _nonlinear_slope(s.vs30_m_s, c) * drive
        phi_squared = _within_event_variance(s, c)
        sigma = np.sqrt(phi_squared + c.tau**2)
        return GroundMotion(ln_median_g, sigma, c.tau, np.sqrt(phi_squared))

    def _basin_term(
        self, s: ScenarioArrays, c: Coefficients, p: float, q: float, v_m_s: float, w: float
    ) -> Floats:
        """e3 ln(Z2.5 / its typical value), between e1 and e2. It is 0 if e3 or Z2.5 is 0."""
        ln_ratio, in_basin = np.zeros(1), np.ones(1, bool)
        if s.z2pt5_km is not None:
            depth_m = s.z2pt5_km * (1000 if self.convention == "paper" else 1)
            in_basin = depth_m > 0
            erf = np.vectorize(math.erf, otypes=[np.float64])
            log_typical_m = p + q * (1 + erf(np.log10(s.vs30_m_s / v_m_s) / (w * math.sqrt(2))))
            ln_ratio = np.log(np.where(in_basin, depth_m, 1) / 10**log_typical_m)
        e3 = np.where(c.e3 == 0, 1, c.e3)
        # The order of the tests matters where e3 is negative.
        deeper = np.where(ln_ratio >= c.e2 / e3, c.e2, e3 * ln_ratio)
        return np.where(in_basin & (c.e3 != 0), np.where(ln_ratio <= c.e1 / e3, c.e1, deeper), 0)

    def _ln_rock_g(self, s: ScenarioArrays, c: Coefficients) -> Floats:
        """The motion at 760 m/s, in which F_P = c1 ln R + b4 M ln(R / R_ref) + a0 R.

        R = hypot(Rrup, h), and R_ref is its value at 1 km.
        """
        c0, c1, a0, c4, c5, c6 = (
            getattr(c, f"{name}_{self.event}") for name in ("c0", "c1", "a0", "c4", "c5", "c6")
        )
        excess = s.magnitude - self._break_magnitude
        below = np.minimum(excess, 0)
        source = c0 + below * (c4 + c5 * below) + c6 * (excess - below)
        if self.event == "slab":
            above_km = c.db_km - np.maximum(s.hypo_depth_km, DEPTH_FROM_KM)
            source = source + c.d - c.m * above_km * (s.hypo_depth_km < c.db_km)
            # h is 3.12 km at M4, and 35 km from the break.
            h_km = 35 * np.exp(math.log(35 / 3.12) / (self._break_magnitude - 4) * below)
        else:
            h_km = 10 ** (-0.82 + 0.252 * s.magnitude)
        r_km = np.sqrt(s.rrup_km**2 + h_km**2)
        ln_r = np.log(r_km)
        fading = B4 * s.magnitude * (ln_r - np.log1p(h_km**2) / 2)
        ln_rock_g: Floats = source + fading + c1 * ln_r + a0 * r_km
        return ln_rock_g


def _nonlinear_slope(vs30_m_s: Floats, c: Coefficients) -> Floats:
    """f2 = f4 [e^f5(min(Vs30, 760) - 200) - e^f5(760 - 200)], with f4 = 0 from 3 s."""
    at_site = np.exp(c.f5 * (np.minimum(vs30_m_s, REFERENCE_VS30_M_S) - 200))
    slope: Floats = c.f4 * (at_site - np.exp(c.f5 * (REFERENCE_VS30_M_S - 200)))
    return slope


def _within_event_variance(s: ScenarioArrays, c: Coefficients) -> Floats:
    """phi1^2 to 200 km and phi2^2 from 500 km; near the source, soft sites add phi_V^2."""
    far = np.log(np.clip(s.rrup_km, R1_KM, R2_KM) / R1_KM) / math.log(R2_KM / R1_KM)
    soft = np.log(V2_M_S / np.clip(s.vs30_m_s, V1_M_S, V2_M_S)) / math.log(V2_M_S / V1_M_S)
    near = c.phi1_squared + c.phi_v_squared * soft
    variance: Floats = near + (c.phi2_squared - near) * far
    return variance


GMPES = tuple(
    Parker2020(event, region, convention=convention)
    for event in ("interface", "slab")
    for region in BREAK_MAGNITUDES
    for convention in ("paper", "openquake")
)
