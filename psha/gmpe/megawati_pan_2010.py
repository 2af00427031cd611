"""Megawati and Pan (2010): distant Sumatran megathrust earthquakes, from simulations."""

from pathlib import Path

import numpy as np

from psha.gmpe.base import (
    GMPE,
    HARD_ROCK,
    NEAREST_KM,
    GroundMotion,
    Limit,
    ScenarioArrays,
    ln_cm_per_unit,
)
from psha.gmpe.coefficients import Coefficients


class MegawatiPan2010(GMPE):
    """Geometric mean Y of the horizontal components in cm/s2, on very hard rock, returned in g:

        ln Y = a0 + a1 (M - 6) + a2 (M - 6)^2 + a3 ln R + (a4 + a5 M) R

    with R = Rhypo. Its table has no period between PGA and 0.5 s.
    """

    reference = "Megawati and Pan (2010), Earthquake Eng. Struct. Dyn. 39(8), 827-845"
    region = "distant subduction interface, Sumatra"
    verified_against = "OpenQuake and its test table"
    coefficients = Coefficients.from_csv(Path(__file__).with_suffix(".csv"))
    inputs = frozenset({"magnitude", "rhypo_km"})

    def __init__(self) -> None:
        self.limits = {
            "magnitude": Limit(5, 9),
            "rhypo_km": Limit(200, 1500, verified=True),
            "hypo_depth_km": Limit(0, 50),
            "vs30_m_s": HARD_ROCK,
        }

    def evaluate(self, s: ScenarioArrays, c: Coefficients) -> GroundMotion:
        excess, r_km = s.magnitude - 6, np.maximum(s.rhypo_km, NEAREST_KM)
        source = c.a0 - ln_cm_per_unit(c.period_s) + excess * (c.a1 + c.a2 * excess)
        path = c.a3 * np.log(r_km) + (c.a4 + c.a5 * s.magnitude) * r_km
        return GroundMotion(source + path, c.sigma)


GMPES = (MegawatiPan2010(),)
