"""Boore, Joyner and Fumal (1997): shallow earthquakes in western North America."""

from pathlib import Path
from typing import Literal

import numpy as np

from psha.gmpe.base import (
    GMPE,
    Convention,
    GroundMotion,
    Limit,
    ScenarioArrays,
    check_option,
)
from psha.gmpe.coefficients import Coefficients


class BooreJoynerFumal1997(GMPE):
    """ln Y = b1 + b2 (M - 6) + b3 (M - 6)^2 + b5 ln hypot(Rjb, h) + bv ln(Vs30 / Va), in g.

    Strike-slip is within 30 degrees of the horizontal. Normal faults, of which the data have
    almost none, take the b1 of an unspecified mechanism.

    Args:
        component: The paper's random horizontal component, or the geometric mean, which has the
            same median and a smaller phi.
        mechanism_known: False takes the b1 of an unspecified mechanism, and needs no rake.
    """

    reference = "Boore, Joyner and Fumal (1997), Seismol. Res. Lett. 68(1), 128-153; erratum 2005"
    region = "active shallow crust, western North America"
    verified_against = "OpenQuake, and the coefficients of Baker and of the USGS"
    coefficients = Coefficients.from_csv(Path(__file__).with_suffix(".csv"))

    def __init__(
        self,
        component: Literal["random", "geometric_mean"] = "random",
        *,
        mechanism_known: bool = True,
        convention: Convention = "paper",
    ) -> None:
        check_option(self, "component", component, ("random", "geometric_mean"))
        self.component, self.mechanism_known = component, mechanism_known
        self.name += "" if component == "random" else "GeometricMean"
        self.name += "" if mechanism_known else "Unspecified"
        self._follow(convention)
        if component == "random":  # OpenQuake does not declare it so, and leaves it unconverted
            self.horizontal_component = "random" if convention == "paper" else "other"
        self.inputs = frozenset(
            ["magnitude", "rjb_km", "vs30_m_s"] + (["rake_deg"] if mechanism_known else [])
        )
        self.limits = {
            "magnitude": Limit(5.5, 7.5),
            "rjb_km": Limit(0, 80),
            "hypo_depth_km": Limit(0, 20),
            "vs30_m_s": Limit(180, 1500),
        }

    def evaluate(self, s: ScenarioArrays, c: Coefficients) -> GroundMotion:
        b1 = c.b1_all
        if self.mechanism_known:
            reverse, normal = np.abs(s.rake_deg - 90) < 60, np.abs(s.rake_deg + 90) < 60
            b1 = np.where(reverse, c.b1_reverse, np.where(normal, b1, c.b1_strike_slip))
        excess = s.magnitude - 6
        source = b1 + excess * (c.b2 + c.b3 * excess)
        path = c.b5 / 2 * np.log(s.rjb_km**2 + c.h_km**2)
        ln_median_g = source + path + c.bv * np.log(s.vs30_m_s / c.va_m_s)
        if self.component == "random":
            return GroundMotion(ln_median_g, c.sigma_random, c.tau, c.phi_random)
        return GroundMotion(ln_median_g, np.hypot(c.tau, c.phi_mean), c.tau, c.phi_mean)


GMPES = tuple(
    BooreJoynerFumal1997(component, mechanism_known=known, convention=convention)
    for component in ("random", "geometric_mean")
    for known in (True, False)
    for convention in ("paper", "openquake")
)
