"""Attributes that bear on a value without holding it: units, and likely ones that were not used."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

from psha.gis.vectors import Feature

_YEAR = r"[ /_]?(?:per[ _]?)?(?:yr|y|a|year|th|thn|tahun)"
_KILOYEAR = r"[ /_]?(?:per[ _]?)?(?:ka|kyr|ky)"
# The factor from each unit to a field's own. A bare `m` may be `mm`, cut short by a shapefile.
_FACTORS = {
    "_mm_yr": {
        f"mm{_KILOYEAR}": 1e-3,
        f"cm{_KILOYEAR}": 1e-2,
        f"m{_KILOYEAR}": 1.0,
        f"mm(?:{_YEAR})?": 1.0,
        f"cm(?:{_YEAR})?": 10.0,
        f"m{_YEAR}": 1e3,
    },
    "_km": {"km": 1.0, "m|meters?|metres?": 1e-3, "ft|feet": 3.048e-4},
}
_UNIT_ATTRIBUTE = re.compile(r"\b(units?|satuan)\b")

# Words in the name of an attribute that suggest a field.
_HINTS = {
    "slip_mm_yr": r"slip(?! ?(type|sense))|laju|shortening|\bsr\b",
    "mmax": r"m ?max|max ?m|\bmag|\bmw|maks",
    "dip_direction": r"dip ?(dir|az|side)|downthrown|\barah",
    "dip_deg": r"\bdip\b(?! (dir|az|side|slip))|kemiringan",
    "rake_deg": r"\brake",
    "code": r"\b(type|tipe|jenis|sense|style|kinematics?|mech\w*|mekanisme)\b",
    "top_km": r"\b(z?top|ztor|upper|usd|atas)\b|min depth|depth min",
    "bottom_km": r"\b(z?bot\w*|lower|lsd|bawah|width|lebar)\b|depth|kedalaman",
    "depth_km": r"depth|kedalaman",
    "hypo_depth_km": r"hypo|hipo",
    "b": r"^b\b|\bbval|nilai b\b",
    "mmin": r"m ?min|min ?m",
    "strike_deg": r"\b(strike|jurus)\b(?! slip)",
}
_OF_THE_RATE = re.compile(r"coupl|aseism|creep|\b(weight|bobot|kopling)\b")


def unit_factor(key: str, heading: str, attributes: Mapping[str, Any]) -> tuple[float, str]:
    """Return the factor to a field's unit, and a remark on the heading or cell that implies it."""
    units = next((table for ending, table in _FACTORS.items() if key.endswith(ending)), None)
    if units is None:
        return 1.0, ""
    said = [(_words(heading), f"its attribute is {heading}", r"(?:.* )?(?:{})")]
    for name, cell in attributes.items():
        about = _UNIT_ATTRIBUTE.sub("", words := _words(name)).strip()
        is_ours = not about or about in _words(heading) or re.search(_HINTS.get(key, "$^"), about)
        if about != words and is_ours:
            said.append((_words(str(cell)), f"its {name} is '{cell}'", "(?:{})"))
    for text, reason, form in said:
        for unit, factor in units.items():
            if re.fullmatch(form.format(unit), text):
                return factor, reason
    return 1.0, ""


def passed_over(
    features: Sequence[Feature],
    unused: Sequence[str],
    matched: Mapping[str, Sequence[str]],
    open_fields: Sequence[str],
) -> list[str]:
    """Advice on each unused attribute that seems to hold what a feature otherwise lacks.

    Args:
        open_fields: Those of this kind of source for which the user has named no attribute.
    """
    advice = []
    for name in unused:
        filled = [feature.attributes for feature in features if name in feature.attributes]
        words = _words(name)
        key = next((k for k in _HINTS if k in open_fields and re.search(_HINTS[k], words)), None)
        if not filled:
            continue
        if _UNIT_ATTRIBUTE.search(words):
            cells = {str(row[name]) for row in filled}
            if unknown := sorted(cell for cell in cells if not _is_known_unit(cell)):
                advice.append(
                    f"{name} ('{unknown[0]}' is not a unit such as mm/yr, cm/yr, km or m)"
                )
        elif _OF_THE_RATE.search(words):
            advice.append(f"{name} (rates are taken in full; scale them first if it applies)")
        elif key and any(row.keys().isdisjoint(_holders(key, matched)) for row in filled):
            quoted = f'"{name}"' if re.search(r"\W", name) else name
            advice.append(f"{name} (use it with --field {key}={quoted}, or none with {key}=-)")
    return advice


def _is_known_unit(cell: str) -> bool:
    return any(re.fullmatch(unit, _words(cell)) for units in _FACTORS.values() for unit in units)


def _holders(key: str, matched: Mapping[str, Sequence[str]]) -> list[str]:
    """Return the attributes matched to a field. Those of the rake also count for the fault code."""
    keys = (key, "rake_deg") if key == "code" else (key,)
    return [name for each in keys for name in matched.get(each, ())]


@lru_cache(maxsize=4096)
def _words(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)", " ", name)
    return " ".join(re.findall(r"[a-z0-9]+", spaced.lower()))
