"""Kuehn, Bozorgnia, Campbell and Gregor (2020): the partially non-ergodic NGA-Subduction model."""

from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from psha.arrays import Floats
from psha.errors import InputError
from psha.gmpe.base import (
    GMPE,
    SETTINGS,
    Convention,
    GroundMotion,
    Limit,
    ScenarioArrays,
    check_option,
    floored_at_pga,
)
from psha.gmpe.coefficients import Coefficients
from psha.gmpe.soil_response import linear_site_term, nonlinear_site_term
from psha.intensity_measure import PGV_PERIOD

ROCK_VS30_M_S = 1100.0
PGA_FLOOR_UP_TO_S = 0.1
LN_SHALLOWEST_BASIN_M = 2.30258509299
REFERENCE_AND_BREAK_DEPTH_KM = {"interface": (15.0, 30.0), "slab": (50.0, 80.0)}


class Region(NamedTuple):
    """A region's break magnitudes, its basin depth, and the curve of that depth against Vs30."""

    mb_interface: float
    mb_slab: float
    depth: str = ""
    ln_deepest_m: float = 0.0
    ln_middle_m_s: float = 0.0
    width: float = 1.0


REGIONS = {
    "": Region(7.9, 7.6),
    "Alaska": Region(8.6, 7.2),
    "Cascadia": Region(8.0, 7.2, "z2pt5_km", 8.2940496401, 6.39692965522, 0.27081459),
    "CascadiaSeattleBasin": Region(8.0, 7.2),
    "CentralAmericaMexico": Region(7.5, 7.4),
    "Japan": Region(8.5, 7.6, "z2pt5_km", 7.6893685375, 6.3091864, 0.7528670225),
    "NewZealand": Region(8.3, 7.6, "z1pt0_km", 6.859789675, 5.745692775, 0.91563524375),
    "SouthAmerica": Region(8.6, 7.3),
    "Taiwan": Region(7.1, 7.7, "z1pt0_km", 6.30560665, 6.1104992125, 0.43671102),
}
_TABLE = Path(__file__).with_suffix(".csv")


class Kuehn2020(GMPE):
    """The RotD50 component in g, or PGV in cm/s, for paths wholly in the fore-arc:

        ln Y = theta1 + F_mag + (theta2 + theta3 M) ln(Rrup + h) + theta6 Rrup + F_depth
               + F_site + F_basin

    Up to 0.1 s, the median is at least PGA. An unknown basin depth is the region's typical one.
    OpenQuake has superseded coefficients for Alaska, a lower Seattle term at 2 and 3 s, and a
    lower break magnitude for PGV in Japan and South America.
    """

    reference = "Kuehn, Bozorgnia, Campbell and Gregor (2020), PEER Report 2020/04"
    verified_against = "the authors' R code and OpenQuake"
    horizontal_component = "RotD50"
    coefficients = Coefficients.from_csv(_TABLE)

    def __init__(
        self,
        event: Literal["interface", "slab"],
        region: str = "",
        *,
        break_magnitude: float | None = None,
        convention: Convention = "paper",
    ) -> None:
        check_option(self, "event", event, ("interface", "slab"))
        check_option(self, "region", region, list(REGIONS))
        self.event, self.region_name, self._region = event, region, REGIONS[region]
        self.name += event.title() + region
        self._follow(convention)
        self._break_magnitude: float = getattr(self._region, f"mb_{event}")
        if break_magnitude is not None:
            if not 5 <= break_magnitude <= 10:
                raise InputError(f"{self.name}: m_b must be from 5 to 10, not {break_magnitude:g}")
            self._break_magnitude = break_magnitude
            self.name += f"(m_b={break_magnitude:.15g})"
        self._shifts_break = event == "interface" and region in ("Japan", "SouthAmerica")
        self.region = f"{SETTINGS[event]}, {region or 'worldwide'}"
        self.inputs = frozenset({"magnitude", "rrup_km", "ztor_km", "vs30_m_s", self._region.depth})
        self.inputs -= {""}
        self.limits = {
            "interface": {"magnitude": Limit(5, 9.5), "ztor_km": Limit(0, 50)},
            "slab": {"magnitude": Limit(5, 8.5), "ztor_km": Limit(0, 200)},
        }[event] | {"rrup_km": Limit(10, 1000), "vs30_m_s": Limit(150, 1500)}
        self.vs30_breaks_m_s = tuple(np.unique(self.coefficients.k1_m_s).tolist())
        if region:
            self.coefficients = self._regional_table()

    def with_break(self, magnitude: float) -> "Kuehn2020":
        """The same model with another break in its magnitude scaling."""
        return Kuehn2020(
            self.event, self.region_name, break_magnitude=magnitude, convention=self.convention
        )

    def _regional_table(self) -> Coefficients:
        label, as_openquake = self.region_name, self.convention == "openquake"
        if as_openquake and label == "Alaska":
            label = "Alaska2020"
        regional = Coefficients.from_csv(_TABLE.with_stem("kuehn_2020_regions"), region=label)
        table = self.coefficients.overlaid(regional)
        if as_openquake and label == "CascadiaSeattleBasin":
            at = [table.period_s == 2, table.period_s == 3]
            return table.replace(theta11=np.select(at, [0.282358, 0.286273], table.theta11))
        return table

    def evaluate(self, s: ScenarioArrays, c: Coefficients) -> GroundMotion:
        k, wanted = self.coefficients.led_by_pga(c)
        pga = self.coefficients.at(0)
        ln_motion = self._all_but_site_terms(s, k)
        on_rock = linear_site_term(np.array(ROCK_VS30_M_S), pga.k1_m_s, pga.theta7, pga.k2)
        rock_pga_g = np.exp(ln_motion[0] + on_rock)
        nonlinear, _ = nonlinear_site_term(s.vs30_m_s, rock_pga_g, k.k1_m_s, k.k2)
        ln_motion = ln_motion + linear_site_term(s.vs30_m_s, k.k1_m_s, k.theta7, k.k2) + nonlinear
        if self.region_name:
            ln_motion = ln_motion + self._basin_term(s, k)
        ln_motion = floored_at_pga(ln_motion, (k.period_s > 0) & (k.period_s <= PGA_FLOOR_UP_TO_S))
        return GroundMotion(ln_motion[wanted], np.hypot(c.tau, c.phi), c.tau, c.phi)

    def _all_but_site_terms(self, s: ScenarioArrays, c: Coefficients) -> Floats:
        theta1, theta2, theta4, theta9, dzb_km = (
            getattr(c, f"{name}_{self.event}")
            for name in ("theta1", "theta2", "theta4", "theta9", "dzb")
        )
        excess = s.magnitude - self._break_magnitude
        if self._shifts_break:
            pgv_shift = -0.2 if self.convention == "openquake" else 0.0
            excess = excess - np.where(c.period_s == PGV_PERIOD, pgv_shift, c.dmb)
        source = theta1 + theta4 * (s.magnitude - 6) + (c.theta5 - theta4) * _ramp(excess, 0.1)
        reference_km, break_km = REFERENCE_AND_BREAK_DEPTH_KM[self.event]
        depth = theta9 * (s.ztor_km - reference_km - _ramp(s.ztor_km - break_km - dzb_km, 1))
        h_km = 10 ** (c.nft1 + c.nft2 * (s.magnitude - 6))
        spreading = (theta2 + c.theta3 * s.magnitude) * np.log(s.rrup_km + h_km)
        term: Floats = source + depth + spreading + c.theta6 * s.rrup_km
        return term

    def _basin_term(self, s: ScenarioArrays, c: Coefficients) -> Floats:
        """The term in the basin depth over that typical of the Vs30. A depth is at least 1 m."""
        region = self._region
        depth_km = getattr(s, region.depth) if region.depth else None
        if depth_km is None:
            return c.theta11
        stiff = 1 / (1 + np.exp((region.ln_middle_m_s - np.log(s.vs30_m_s)) / region.width))
        ln_typical_m = region.ln_deepest_m + (LN_SHALLOWEST_BASIN_M - region.ln_deepest_m) * stiff
        ln_ratio = np.log(np.maximum(1000 * depth_km, 1)) - ln_typical_m
        term: Floats = c.theta11 + c.theta12 * ln_ratio
        # OpenQuake takes a depth of exactly 0 to mean that there is no basin term.
        return np.where(depth_km > 0, term, 0.0) if self.convention == "openquake" else term


def _ramp(x: Floats, width: float) -> Floats:
    """max(x, 0), with its corner rounded."""
    ramp: Floats = width * np.logaddexp(0, x / width)
    return ramp


GMPES = tuple(
    Kuehn2020(event, region, convention=convention)
    for event in ("interface", "slab")
    for region in REGIONS
    for convention in ("paper", "openquake")
)
