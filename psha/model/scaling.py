"""Seismic moment, and the sizes of ruptures."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from psha.arrays import Floats

RIGIDITY_PA = 3e10


def moment_nm(magnitude: ArrayLike) -> Floats:
    """Return the seismic moment, by Hanks and Kanamori (1979): log10 M0 = 1.5 M + 9.05."""
    moment: Floats = 10 ** (1.5 * np.asarray(magnitude, dtype=float) + 9.05)
    return moment


def moment_rate_nm_yr(area_km2: float, slip_mm_yr: float) -> float:
    return RIGIDITY_PA * (area_km2 * 1e6) * (slip_mm_yr * 1e-3)


def wells_coppersmith_magnitude(length_km: float) -> float:
    """Return Mw from surface rupture length: Wells and Coppersmith (1994), all mechanisms."""
    return 5.08 + 1.16 * float(np.log10(length_km))


def wells_coppersmith_area_magnitude(area_km2: float) -> float:
    """Return Mw from rupture area: Wells and Coppersmith (1994), all mechanisms, sigma 0.24."""
    return 4.07 + 0.98 * math.log10(area_km2)


def strasser_interface_magnitude(area_km2: float) -> float:
    """Return Mw from an interface rupture's area: Strasser, Arango and Bommer (2010)."""
    return 4.441 + 0.846 * math.log10(area_km2)


def wells_coppersmith_length_km(magnitude: float) -> float:
    """Return the surface rupture length: Wells and Coppersmith (1994), all mechanisms."""
    return float(10 ** (-3.22 + 0.69 * magnitude))


def wells_coppersmith_width_km(magnitude: float) -> float:
    """Return the down-dip width: Wells and Coppersmith (1994), all mechanisms."""
    return float(10 ** (-1.01 + 0.32 * magnitude))


def usgs_interface_length_km(magnitude: float) -> float:
    """The length of a floating interface rupture in the USGS programs (Harmsen 2007)."""
    return float(10 ** ((magnitude - 4.94) / 1.39))


RUPTURE_LENGTH_KM: dict[str, Callable[[float], float]] = {
    "wells_coppersmith": wells_coppersmith_length_km,
    "usgs_interface": usgs_interface_length_km,
}
