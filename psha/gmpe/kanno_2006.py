"""Kanno, Narita, Morikawa, Fujiwara and Fukushima (2006): shallow and deep events in Japan."""

from pathlib import Path
from typing import Literal

import numpy as np

from psha.gmpe.base import (
    GMPE,
    LN_10,
    NEAREST_KM,
    SETTINGS,
    Convention,
    GroundMotion,
    Limit,
    ScenarioArrays,
    check_option,
    ln_cm_per_unit,
)
from psha.gmpe.coefficients import Coefficients


class Kanno2006(GMPE):
    """The peak of the horizontal vector in cm/s2, returned in g:

        log10 Y = a M + b X - log10(X + d 10^(0.5 M)) + c + p log10 Vs30 + q

    with X = Rrup. Shallow events, to 30 km, may be crustal or interface; deep ones have no d. The
    correction for north-eastern Japan is left out. The vector is larger than the geometric mean,
    and is not converted.
    """

    reference = "Kanno et al. (2006), Bull. Seismol. Soc. Am. 96(3), 879-897"
    horizontal_component = "other"
    verified_against = "OpenQuake, and the coefficients of Candia's SeismicHazard"
    inputs = frozenset({"magnitude", "rrup_km", "vs30_m_s"})

    def __init__(
        self, depth: Literal["shallow", "deep"], *, convention: Convention = "paper"
    ) -> None:
        check_option(self, "depth", depth, ("shallow", "deep"))
        self.name += depth.title()
        self._follow(convention)
        shallow = depth == "shallow"
        self.region = f"{'crust and subduction interface' if shallow else SETTINGS['slab']}, Japan"
        self.coefficients = Coefficients.from_csv(Path(__file__).with_suffix(".csv"), depth=depth)
        self._nearest_km = 0 if shallow else NEAREST_KM
        self.limits = {
            "magnitude": Limit(5, 8.2, verified=True),  # as Pandadaran et al. give them
            "rrup_km": Limit(1, 450, verified=True),
            "hypo_depth_km": Limit(0, 30) if shallow else Limit(30, 180),
            "vs30_m_s": Limit(100, 1500),
        }

    def evaluate(self, s: ScenarioArrays, c: Coefficients) -> GroundMotion:
        x_km = np.maximum(s.rrup_km, self._nearest_km)
        source = LN_10 * (c.a * s.magnitude + c.c + c.q) - ln_cm_per_unit(c.period_s)
        path = LN_10 * c.b * x_km - np.log(x_km + c.d * 10 ** (0.5 * s.magnitude))
        return GroundMotion(source + path + c.p * np.log(s.vs30_m_s), LN_10 * c.sigma)


GMPES = (Kanno2006("shallow"), Kanno2006("shallow", convention="openquake"), Kanno2006("deep"))
