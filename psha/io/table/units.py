"""The units that headings, cells and titles state, and those that the program works in."""

import re
from functools import lru_cache
from typing import NamedTuple

from psha.io.table.numbers import tidy


class Unit(NamedTuple):
    """A unit. Its `size` is in m, m/s or m/s2, by its `kind`, or NaN if we do not convert it."""

    kind: str
    size: float
    pattern: str


_G_M_S2 = 9.80665
_SECOND = r" ?(?:[/_]|per)? ?(?:s|sec|second|det|detik|dtk|dt)"
_SQUARED = rf"{_SECOND}(?: ?(?:\^|\*\*)?-?2|{_SECOND})"
_FEET = r"(?:ft|feet|foot|kaki)"
UNITS = {
    "%g": Unit("acceleration", _G_M_S2 / 100, r"(?:% ?|pct[ _]?|percent[ _]?)g"),
    "g": Unit("acceleration", _G_M_S2, r"g"),
    "mg": Unit("acceleration", _G_M_S2 / 1000, r"mg"),
    "gal": Unit("acceleration", 0.01, rf"gals?|cm{_SQUARED}"),
    "m/s2": Unit("acceleration", 1.0, rf"m{_SQUARED}"),
    "another": Unit("acceleration", float("nan"), rf"mgal|(?:ft|mm|um|nm){_SQUARED}"),
    "km/s": Unit("speed", 1000.0, rf"km{_SECOND}"),
    "m/s": Unit("speed", 1.0, rf"m{_SECOND}|mps|met(?:er|re)s? ?(?=/|per){_SECOND}"),
    "cm/s": Unit("speed", 0.01, rf"cm{_SECOND}"),
    "ft/s": Unit("speed", 0.3048, rf"{_FEET}{_SECOND}|fps"),
    "km": Unit("length", 1000.0, r"km|kilomet(?:er|re)s?"),
    "m": Unit("length", 1.0, r"m|met(?:er|re)s?"),
    "cm": Unit("length", 0.01, r"cm"),
    "ft": Unit("length", 0.3048, _FEET),
    "mi": Unit("length", 1609.344, r"mi|miles?"),
    "deg": Unit("angle", 1.0, r"deg|degrees?|derajat|°"),
}
ANY_UNIT = "|".join(unit.pattern for unit in UNITS.values())

_AT_THE_END = re.compile(rf"(.+?)(?:[ _,(\[]+|(?=%))(?:in |dalam )?({ANY_UNIT}) ?[)\]]?")
# Each unit that the program works in, and the names of the columns that are in it.
_OWN = {"km": ".*_km", "m/s": ".*_m_s|vs30", "m": ".*_m", "g": r".*_g|pga|ss|s1|sa\d\.\d"}


@lru_cache(maxsize=4096)
def unit_named(text: str) -> str:
    """Return a unit's usual name, such as `gal` for `(cm/s2)`, or "" for text that is no unit."""
    bare = tidy(text[:40]).strip("()[] ")
    return next((name for name, unit in UNITS.items() if re.fullmatch(unit.pattern, bare)), "")


@lru_cache(maxsize=4096)
def split_unit(heading: str) -> tuple[str, str]:
    """A heading in lower case without the unit that it ends in, and that unit, if any."""
    text = tidy(heading[:200])
    match = _AT_THE_END.fullmatch(text)
    return (match[1], unit_named(match[2])) if match else (text, "")


def own_unit(name: str) -> str:
    """The unit in which the program wants a column, if it has one."""
    return next((unit for unit, names in _OWN.items() if re.fullmatch(names, name)), "")


def same_kind(one: str, other: str) -> bool:
    return bool(one and other) and UNITS[one].kind == UNITS[other].kind


def column_unit(name: str, heading: str) -> str:
    """The unit of a column's cells: that of its heading, or else the program's own."""
    stated, own = split_unit(heading)[1], own_unit(name)
    return stated if same_kind(stated, own) else own
