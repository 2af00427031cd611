"""Recorded motions: their columns and units, felt intensities, and reduction to rock."""

import re
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from psha.arrays import Floats
from psha.gmpe.base import GRAVITY_CM_S2
from psha.gmpe.coefficients import PGA_PERIOD_S
from psha.intensity_measure import IntensityMeasure

UNITS_G = {"g": 1.0, "gal": 1 / GRAVITY_CM_S2, "m/s2": 100 / GRAVITY_CM_S2, "%g": 0.01, "mg": 0.001}
MOTION_RANGE_G = (1e-10, 20.0)
ROCK_VS30_M_S = 760.0

# Steps of 0.05%, from far below a code's first column to far above its last.
_ROCK_G = np.geomspace(1e-12, 100, 64_001)


def motion_column(period_s: float) -> str:
    return IntensityMeasure.at(period_s).heading


def periods_of(columns: Iterable[str]) -> list[float]:
    matches = (re.fullmatch(r"pga_g|sa_(.+)_g", name) for name in columns)
    return sorted(float(match[1] or 0) for match in matches if match)


def pga_from_intensity_g(mmi: Floats) -> Floats:
    """Convert MMI to horizontal PGA by Trifunac and Brady (1975): log10 gal = 0.014 + 0.30 MMI."""
    return 10 ** (0.014 + 0.30 * mmi) / GRAVITY_CM_S2


def on_rock_g(
    surface_g: Floats, period_s: float, factors: Mapping[float, Callable[[Floats], Floats]]
) -> Floats:
    """The least rock motion that a site's factor raises to each surface motion.

    A code gives its factors by the motion on rock, so this is not a plain division; on soft soil
    several rock motions can give the same one at the surface. `factors` has one function for each
    of some periods; between them the factor is linear in ln period, and beyond them constant.
    """
    ln_periods = np.log(np.maximum(list(factors), PGA_PERIOD_S))
    ln_period = np.log(max(period_s, PGA_PERIOD_S))
    shares = [np.interp(ln_period, ln_periods, one) for one in np.eye(len(factors))]
    factor = sum(share * of(_ROCK_G) for share, of in zip(shares, factors.values(), strict=True))
    raised_g = np.maximum.accumulate(factor * _ROCK_G)
    return np.asarray(np.interp(surface_g, raised_g, _ROCK_G))
