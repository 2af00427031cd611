"""Site classes, and the factors Fa, Fv and F_PGA of SNI 1726:2012 and SNI 1726:2019.

The tables are the standard's (Badan Standardisasi Nasional), as secondary sources quote them.
"""

import math
from typing import NamedTuple, overload

import numpy as np

from psha.arrays import Floats
from psha.errors import InputError

EDITIONS = (2012, 2019)
SITE_CLASSES = ("SA", "SB", "SC", "SD", "SE")


class _Table(NamedTuple):
    """Factors by class, at rock motions: linear between these, and constant beyond."""

    rock_g: tuple[float, ...]
    factors: dict[str, tuple[float, ...]]


_FA = {
    2012: _Table(
        (0.25, 0.5, 0.75, 1.0, 1.25),
        {
            "SA": (0.8, 0.8, 0.8, 0.8, 0.8),
            "SB": (1.0, 1.0, 1.0, 1.0, 1.0),
            "SC": (1.2, 1.2, 1.1, 1.0, 1.0),
            "SD": (1.6, 1.4, 1.2, 1.1, 1.0),
            "SE": (2.5, 1.7, 1.2, 0.9, 0.9),
        },
    ),
    2019: _Table(
        (0.25, 0.5, 0.75, 1.0, 1.25, 1.5),
        {
            "SA": (0.8, 0.8, 0.8, 0.8, 0.8, 0.8),
            "SB": (0.9, 0.9, 0.9, 0.9, 0.9, 0.9),
            "SC": (1.3, 1.3, 1.2, 1.2, 1.2, 1.2),
            "SD": (1.6, 1.4, 1.2, 1.1, 1.0, 1.0),
            "SE": (2.4, 1.7, 1.3, 1.1, 0.9, 0.8),
        },
    ),
}
_FV = {
    2012: _Table(
        (0.1, 0.2, 0.3, 0.4, 0.5),
        {
            "SA": (0.8, 0.8, 0.8, 0.8, 0.8),
            "SB": (1.0, 1.0, 1.0, 1.0, 1.0),
            "SC": (1.7, 1.6, 1.5, 1.4, 1.3),
            "SD": (2.4, 2.0, 1.8, 1.6, 1.5),
            "SE": (3.5, 3.2, 2.8, 2.4, 2.4),
        },
    ),
    2019: _Table(
        (0.1, 0.2, 0.3, 0.4, 0.5, 0.6),
        {
            "SA": (0.8, 0.8, 0.8, 0.8, 0.8, 0.8),
            "SB": (0.8, 0.8, 0.8, 0.8, 0.8, 0.8),
            "SC": (1.5, 1.5, 1.5, 1.5, 1.5, 1.4),
            "SD": (2.4, 2.2, 2.0, 1.9, 1.8, 1.7),
            "SE": (4.2, 3.3, 2.8, 2.4, 2.2, 2.0),
        },
    ),
}
_FPGA = {
    # As Table 3 of Ashadi (2015) prints it: the factors of Fa, at two fifths of its motions.
    2012: _Table((0.1, 0.2, 0.3, 0.4, 0.5), _FA[2012].factors),
    2019: _Table(
        (0.1, 0.2, 0.3, 0.4, 0.5, 0.6),
        {
            "SA": (0.8, 0.8, 0.8, 0.8, 0.8, 0.8),
            "SB": (0.9, 0.9, 0.9, 0.9, 0.9, 0.9),
            "SC": (1.3, 1.2, 1.2, 1.2, 1.2, 1.2),
            "SD": (1.6, 1.4, 1.3, 1.2, 1.1, 1.1),
            "SE": (2.4, 1.9, 1.6, 1.4, 1.2, 1.1),
        },
    ),
}


def site_class(vs30_m_s: float) -> str:
    """Return the site class of SNI 1726 for a Vs30.

    The code's ranges share their ends, and there the softer class is taken: 350 m/s is SD and
    750 m/s is SC. SA is over 1,500 m/s, and SE is under 175 m/s.

    Parameters
    ----------
    vs30_m_s : float
        The mean shear-wave speed in the top 30 m, in m/s.

    Returns
    -------
    str
        One of "SA" to "SE".

    Examples
    --------
    >>> from psha.sni.site_factors import site_class
    >>> site_class(300)
    'SD'
    """
    if not (math.isfinite(vs30_m_s) and vs30_m_s > 0):
        raise InputError(f"vs30: should be a positive speed in m/s, not {vs30_m_s:g}")
    vs30_m_s = round(vs30_m_s, 6)  # a profile's mean may miss a boundary by a rounding error
    for name, above_m_s in (("SA", 1500), ("SB", 750), ("SC", 350)):
        if vs30_m_s > above_m_s:
            return name
    return "SD" if vs30_m_s >= 175 else "SE"


def checked_site_class(name: str) -> str:
    """Return a site class's name from "SD", "sd" or "D". SF has no factors, and is refused."""
    full = "S" + str(name).strip().upper().removeprefix("S")
    if full == "SF":
        raise InputError(
            "site class SF has no site factors: SNI 1726 asks for a geotechnical investigation "
            "and a site-specific response analysis of such soil (liquefiable, peat, or thick "
            "soft or very plastic clay)"
        )
    if full not in SITE_CLASSES:
        raise InputError(f"site class: should be one of {', '.join(SITE_CLASSES)}, not '{name}'")
    return full


def checked_edition(edition: int) -> int:
    if edition not in EDITIONS:
        raise InputError(f"edition: should be 2012 or 2019, not {edition!r}")
    return int(edition)


_FACTOR_DOC = """Return the site factor {symbol} of SNI 1726.

The factor is linear between the motions of the code's table, and constant beyond them.

Parameters
----------
value_g : float or numpy.ndarray
    {motion} on rock, in g.
site_class : str
    One of "SA" to "SE". SF has no factors, and is refused.
edition : int, default 2019
    The edition of SNI 1726: 2012 or 2019.

Returns
-------
float or numpy.ndarray
    The factor, which has no unit.

Examples
--------
>>> from psha.sni.site_factors import {name}
>>> {name}(0.5, "SD")
{example}
"""


class _Factor:
    """A site factor, as a function of the rock motion in g, the site class and the edition."""

    def __init__(self, tables: dict[int, _Table], **words: str) -> None:
        self._tables = tables
        self.__name__, self.__doc__ = words["name"], _FACTOR_DOC.format(**words)

    @overload
    def __call__(self, value_g: float, site_class: str, edition: int = 2019) -> float: ...

    @overload
    def __call__(self, value_g: Floats, site_class: str, edition: int = 2019) -> Floats: ...

    def __call__(
        self, value_g: float | Floats, site_class: str, edition: int = 2019
    ) -> float | Floats:
        table = self._tables[checked_edition(edition)]
        factors = np.interp(value_g, table.rock_g, table.factors[checked_site_class(site_class)])
        return np.asarray(factors) if np.ndim(value_g) else float(factors)


fa = _Factor(_FA, name="fa", symbol="Fa", motion="Ss", example="1.4")
fv = _Factor(_FV, name="fv", symbol="Fv", motion="S1", example="1.8")
fpga = _Factor(_FPGA, name="fpga", symbol="F_PGA", motion="PGA", example="1.1")
