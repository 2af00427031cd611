"""Abrahamson, Gregor and Addo (2016), the BC Hydro model: subduction interface and slab events."""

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
from psha.gmpe.soil_response import SITE_C_G, SITE_N

C1, C4_KM = 7.8, 10.0
THETA3, THETA4, THETA9 = 0.1, 0.9, 0.4
ROCK_VS30_M_S = 1000.0
DEPTH_CAP_KM = 120.0
SIGMA, TAU, PHI = 0.74, 0.43, 0.6

# Delta C1, which moves the break in magnitude scaling away from M7.8.
INTERFACE_SHIFT_BY_PERIOD_S = {0.3: 0.2, 0.5: 0.1, 1.0: 0.0, 2.0: -0.1, 3.0: -0.2}
SLAB_SHIFT = -0.3
BRANCH_SHIFTS = {"central": 0.0, "high": 0.2, "low": -0.2}


class BCHydro2016(GMPE):
    """Geometric mean of the horizontal components, in g:

        ln Sa = theta1 + theta4 dC1 + [theta2 + theta3 (M - 7.8)] ln(R + 10 e^(0.4 (M - 6)))
                + theta6 R + f_mag + f_backarc + f_site

    with R = Rrup for interface events. Slab events take Rhypo, add theta14 to the spreading, and
    add theta10 and a depth term. The high and low branches move dC1 by 0.2.
    """

    reference = "Abrahamson, Gregor and Addo (2016), Earthquake Spectra 32(1), 23-44"
    verified_against = "nshmp-haz and OpenQuake"
    coefficients = Coefficients.from_csv(Path(__file__).with_suffix(".csv"))

    def __init__(
        self,
        event: Literal["interface", "slab"],
        branch: Literal["central", "high", "low"] = "central",
        *,
        convention: Convention = "paper",
    ) -> None:
        check_option(self, "event", event, ("interface", "slab"))
        check_option(self, "branch", branch, tuple(BRANCH_SHIFTS))
        self.event, self.branch = event, branch
        self.name += event.title() + ("" if branch == "central" else branch.title())
        self._follow(convention)
        self.region = f"{SETTINGS[event]}, worldwide"
        path = {"rhypo_km", "hypo_depth_km"} if event == "slab" else {"rrup_km"}
        self.inputs = frozenset({"magnitude", *path, "vs30_m_s", "backarc"})
        self.limits = {
            "interface": {
                "magnitude": Limit(6, 8.4),
                "rrup_km": Limit(0, 300),
                "hypo_depth_km": Limit(0, 60),
            },
            "slab": {
                "magnitude": Limit(5, 7.9),
                "rhypo_km": Limit(0, 300),
                "hypo_depth_km": Limit(0, DEPTH_CAP_KM),
            },
        }[event] | {"vs30_m_s": Limit(150, 1500)}
        v_lin_m_s = self.coefficients.v_lin_m_s.ravel().tolist()
        self.vs30_breaks_m_s = tuple(sorted({ROCK_VS30_M_S, *v_lin_m_s}))

    def evaluate(self, s: ScenarioArrays, c: Coefficients) -> GroundMotion:
        with_pga, wanted = self.coefficients.led_by_pga(c)
        ln_motion_g = self._magnitude_term(s.magnitude, with_pga) + self._path_term(s, with_pga)
        pga = self.coefficients.at(0)
        rock_pga_g = np.exp(ln_motion_g[0] + _site_term(np.array(ROCK_VS30_M_S), np.zeros(1), pga))
        ln_median_g = ln_motion_g[wanted] + _site_term(s.vs30_m_s, rock_pga_g, c)
        return GroundMotion(ln_median_g, np.array(SIGMA), np.array(TAU), np.array(PHI))

    def _magnitude_term(self, magnitude: Floats, c: Coefficients) -> Floats:
        """theta1 + theta4 dC1 + f_mag, in which theta5, the slope above the break, is 0."""
        shift = BRANCH_SHIFTS[self.branch] + (
            SLAB_SHIFT if self.event == "slab" else _interface_shift(c.period_s)
        )
        scaling = THETA4 * np.minimum(magnitude - C1, shift)
        term: Floats = c.theta1 + scaling + c.theta13 * (10 - magnitude) ** 2
        return term

    def _path_term(self, s: ScenarioArrays, c: Coefficients) -> Floats:
        """Spreading, anelastic decay, the back-arc term, and what a slab event adds."""
        spreading = c.theta2 + THETA3 * (s.magnitude - C1)
        if self.event == "slab":
            r_km, spreading = s.rhypo_km, spreading + c.theta14
            backarc = c.theta7 + c.theta8 * np.log(np.maximum(r_km, 85) / 40)
            depth_km = np.minimum(s.hypo_depth_km, DEPTH_CAP_KM)
            event = c.theta10 + c.theta11 * (depth_km - 60) + backarc * s.backarc
        else:
            r_km = s.rrup_km
            event = (c.theta15 + c.theta16 * np.log(np.maximum(r_km, 100) / 40)) * s.backarc
        saturation_km = C4_KM * np.exp(THETA9 * (s.magnitude - 6))
        term: Floats = event + spreading * np.log(r_km + saturation_km) + c.theta6 * r_km
        return term


def _interface_shift(period_s: Floats) -> Floats:
    nodes_s, shifts = zip(*INTERFACE_SHIFT_BY_PERIOD_S.items(), strict=True)
    shift: Floats = np.interp(np.log(np.maximum(period_s, nodes_s[0])), np.log(nodes_s), shifts)
    return shift


def _site_term(vs30_m_s: Floats, rock_pga_g: Floats, c: Coefficients) -> Floats:
    """theta12 ln V + b ln[(PGA1000 + c V^n) / (PGA1000 + c)], with V = min(Vs30, 1000) / Vlin.

    From Vlin up the site is linear: the same expression with PGA1000 at 0.
    """
    ratio = np.minimum(vs30_m_s, ROCK_VS30_M_S) / c.v_lin_m_s
    drive_g = rock_pga_g * (vs30_m_s < c.v_lin_m_s)
    nonlinear = np.log((drive_g + SITE_C_G * ratio**SITE_N) / (drive_g + SITE_C_G))
    term: Floats = c.theta12 * np.log(ratio) + c.b * nonlinear
    return term


GMPES = tuple(
    BCHydro2016(event, branch, convention=convention)
    for event in ("interface", "slab")
    for branch in ("central", "high", "low")
    for convention in ("paper", "openquake")
)
