"""Soil profiles in, and spectra out for ETABS and SAP2000."""

import re
import warnings
from pathlib import Path

import numpy as np

from psha.arrays import Floats
from psha.errors import HazardWarning, InputError
from psha.io.output import replacing
from psha.io.table import Table, read_table
from psha.io.table.cell_grid import SAMPLE_ROWS
from psha.io.table.numbers import tidy
from psha.sni.design_spectrum import (
    MOST_SOIL_ON_ROCK_M,
    PROFILE_DEPTH_M,
    ROCK_M_S,
    profile_soil_m,
    profile_vs30_m_s,
)
from psha.sni.site_factors import site_class

_LENGTHS = {
    "thickness_m": ("thickness", "tebal", "ketebalan", "tebal lapisan", "h"),
    "top_m": ("top", "from", "depth top", "top depth", "dari"),
    "bottom_m": ("bottom", "to", "depth bottom", "bottom depth", "sampai"),
}
_COLUMNS = {
    **{name: (*others, *(f"{o} m" for o in others)) for name, others in _LENGTHS.items()},
    "vs_m_s": ("vs", "vs mps", "velocity", "kecepatan"),
}
_SPEEDS_M_S, _DEPTHS_M = (20.0, 5000.0), (0.0, 10_000.0)
_MOST_LAYERS = 10_000
_SAME_M = 0.011
_OF_BOREHOLES = re.compile(
    r"\b(bor|bore ?hole|boring|bh|hole|lubang|sumur|titik|lokasi|location|site|profile?|"
    r"station|stasiun)\b"
)
_A_BOREHOLE = re.compile(r"(bh|db|bor)\W*\d+")


def read_profile(path: Path) -> tuple[float, str]:
    """Vs30 in m/s and the site class, from layers listed downwards.

    Each has `vs_m_s`, and `thickness_m` or `bottom_m`. The last layer's may be left empty: it then
    goes on down.
    """
    table = read_table(path, _COLUMNS, ("vs_m_s",), allow_other_columns=True, max_rows=_MOST_LAYERS)
    _refuse_several_profiles(table)
    speeds_m_s = table.numbers("vs_m_s", _SPEEDS_M_S, required=True)
    bottoms_m = _bottoms_m(table)
    if bottoms_m[-1] < PROFILE_DEPTH_M - 1e-6:
        raise InputError(
            f"{path}: the layers end at {bottoms_m[-1]:g} m, and Vs30 needs {PROFILE_DEPTH_M:g} m; "
            "add the layers below, or leave the last one's thickness empty to extend it"
        )
    vs30_m_s, soil_m = (
        profile_vs30_m_s(bottoms_m, speeds_m_s),
        profile_soil_m(bottoms_m, speeds_m_s),
    )
    by_vs30 = site_class(vs30_m_s)
    if by_vs30 not in ("SA", "SB") or soil_m <= MOST_SOIL_ON_ROCK_M:
        return vs30_m_s, by_vs30
    warnings.warn(
        f"{path}: the class is SC, though Vs30 is {vs30_m_s:.0f} m/s: SNI 1726 allows no {by_vs30} "
        f"with over {MOST_SOIL_ON_ROCK_M:g} m of soil between the foundation and rock, and "
        f"{soil_m:g} m is slower than {ROCK_M_S:g} m/s. If the foundation is deeper, start the "
        "profile at its base",
        HazardWarning,
        stacklevel=2,
    )
    return vs30_m_s, "SC"


def _refuse_several_profiles(table: Table) -> None:
    """Refuse a table of several boreholes, whose thicknesses would stack into one profile."""
    if {"top_m", "bottom_m"} & table.columns.keys():
        return  # The depths show whether the layers follow on.
    for heading, cells in table.unused.items():
        names = list(dict.fromkeys(map(tidy, cells)))
        is_headed = _OF_BOREHOLES.search(tidy(heading).replace("_", " "))
        # A column with another value in each row numbers the layers.
        if 1 < len(names) < min(len(table.lines), SAMPLE_ROWS) and (
            is_headed or all(map(_A_BOREHOLE.fullmatch, names))
        ):
            second = next(cell for cell in cells if tidy(cell) == names[1])
            raise InputError(
                f"{table.path}: the column '{heading}' names several profiles, such as "
                f"'{cells[0]}' and '{second}'; give each its own file, or remove that column if "
                "they are one"
            )


def _bottoms_m(table: Table) -> Floats:
    given = {name: table.numbers(name, _DEPTHS_M, units=("m",)) for name in _LENGTHS}
    if not {"thickness_m", "bottom_m"} & table.columns.keys():
        raise InputError(
            f"{table.path}: needs a column thickness_m, or bottom_m for the depth at which each "
            "layer ends"
        )
    by_thickness = "thickness_m" in table.columns
    bottoms_m = np.cumsum(given["thickness_m"]) if by_thickness else given["bottom_m"].copy()
    bottoms_m[-1] = np.nan_to_num(bottoms_m[-1], nan=np.inf)
    tops_m = np.append(0.0, bottoms_m[:-1])
    for wrong, cause in (
        (~(bottoms_m > tops_m), "the layer has no thickness; list the layers from the top down"),
        (np.abs(given["top_m"] - tops_m) > _SAME_M, "its top is not where the layers above end"),
        (np.abs(given["bottom_m"] - bottoms_m) > _SAME_M, "its bottom and thickness disagree"),
    ):
        if wrong.any():
            raise InputError(f"{table.path}: line {table.lines[int(wrong.argmax())]}: {cause}")
    return bottoms_m


def write_csi_function(path: Path, periods_s: Floats, values_g: Floats, note: str = "") -> None:
    """Write a response spectrum "from file", as CSI's help for ETABS describes it.

    Each line has a period and a value. A line that starts with $ is skipped, and a blank line ends
    the file, so there is no header to skip.
    """
    lines = [f"$ {note}"] if note else []
    lines += [f"{t:.6f}\t{g:.8f}" for t, g in zip(periods_s, values_g, strict=True)]
    with replacing(path) as partial:
        partial.write_text("".join(f"{line}\n" for line in lines), "ascii", newline="\r\n")
