"""Median rupture area in km2, from magnitude and rake."""

import math
import re
from collections.abc import Callable

from psha.errors import suggestion

# This and a constant C name the relation log10 A = M - C, as in "m_minus_4.2".
M_MINUS = "m_minus_"


def _wells_coppersmith(magnitude: float, rake_deg: float) -> float:
    """Wells and Coppersmith (1994), by mechanism."""
    if not 45 < abs(rake_deg) < 135:
        return float(10 ** (-3.42 + 0.90 * magnitude))
    return float(10 ** (-3.99 + 0.98 * magnitude if rake_deg > 0 else -2.87 + 0.82 * magnitude))


def _log_linear(intercept: float, slope: float) -> Callable[[float, float], float]:
    return lambda magnitude, _: 10 ** (intercept + slope * magnitude)


def _leonard_2014(strike_slip: float, dip_slip: float) -> Callable[[float, float], float]:
    def area_km2(magnitude: float, rake_deg: float) -> float:
        return 10 ** (magnitude - (dip_slip if 45 < abs(rake_deg) < 135 else strike_slip))

    return area_km2


def _allen_hayes_bilinear(magnitude: float, _: float) -> float:
    """Allen and Hayes (2017), for interfaces whose width saturates."""
    return float(10 ** (-5.62 + 1.22 * magnitude if magnitude <= 8.63 else 2.23 + 0.31 * magnitude))


RUPTURE_AREA_KM2: dict[str, Callable[[float, float], float]] = {
    "wells_coppersmith": _wells_coppersmith,
    "peer": lambda magnitude, _: 10 ** (magnitude - 4),
    "point": lambda *_: 1e-4,
    # Strasser, Arango and Bommer (2010)
    "strasser_interface": _log_linear(-3.476, 0.952),
    "strasser_intraslab": _log_linear(-3.225, 0.890),
    # Allen and Hayes (2017)
    "allen_hayes_interface": _log_linear(-3.63, 0.96),
    "allen_hayes_interface_bilinear": _allen_hayes_bilinear,
    "allen_hayes_intraslab": _log_linear(-3.89, 0.96),
    # Leonard (2010, 2014); the lower and upper bounds are for stable continental regions
    "leonard_2010_stable": _log_linear(-4.19, 1.0),
    "leonard_2010_stable_lower": _log_linear(-4.22, 1.0),
    "leonard_2010_stable_upper": _log_linear(-4.00, 1.0),
    "leonard_2014_interplate": _leonard_2014(3.99, 4.00),
    "leonard_2014_stable": _leonard_2014(4.18, 4.19),
    # Thingbaijam, Mai and Goda (2017)
    "thingbaijam_interface": _log_linear(-3.292, 0.949),
    "thingbaijam_normal": _log_linear(-2.551, 0.808),
    "thingbaijam_reverse": _log_linear(-4.362, 1.049),
    "thingbaijam_strike_slip": _log_linear(-3.486, 0.942),
    # The central and eastern United States source characterisation, NUREG-2115
    "ceus_2011": _log_linear(-4.366, 1.0),
}


def area_relation(name: str) -> Callable[[float, float], float]:
    if name in RUPTURE_AREA_KM2:
        return RUPTURE_AREA_KM2[name]
    if re.fullmatch(rf"{M_MINUS}\d\d?(\.\d*)?", name):
        return _log_linear(-float(name.removeprefix(M_MINUS)), 1.0)
    raise ValueError(f"unknown name '{name}'; {suggestion(name, RUPTURE_AREA_KM2)}")


def check_scaling(name: str) -> str:
    area_relation(name.lower())
    return name.lower()


def sized(magnitude: float, area_km2: float) -> str:
    """The name of a relation that gives a magnitude this area."""
    return f"{M_MINUS}{magnitude - math.log10(area_km2):.9f}"
