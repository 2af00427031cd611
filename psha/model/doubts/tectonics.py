"""GMPEs that were made for another tectonic setting than their sources'."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache

import numpy as np

from psha.arrays import Floats
from psha.gmpe import GMPE
from psha.model.dimensions import Dimensions
from psha.model.doubts.doubt import Doubt
from psha.model.kinds import label_of
from psha.model.logic_tree import SourceClass

# The depths in km at which each setting's earthquakes may be. They overlap, so as to doubt little.
_DEPTHS_KM = {"crust": (0.0, 50.0), "interface": (0.0, 70.0), "slab": (30.0, np.inf)}
_MOST_RATE_AT_OTHER_DEPTHS = 0.25
_STEEPEST_INTERFACE_DEG = 50.0
_LEAST_INTERFACE_MMAX = 7.5
# Contours that end above this may be a curved fault in the crust.
_CRUSTAL_CONTOURS_KM = 20.0
_FASTEST_STABLE_MM_YR = 1.0

_WORDS = {"interface": "interface|megathrust", "slab": "slab|benioff", "crust": "crust|shallow"}
_LOOKS = {"crust": "crustal", "interface": "a plate interface", "slab": "in a slab"}


@lru_cache(maxsize=1024)
def named_setting(class_name: str) -> str:
    """The setting that a class's or a region's name states; empty if it states none."""
    return next((key for key, words in _WORDS.items() if re.search(words, class_name.lower())), "")


def setting_doubts(
    measured: Sequence[Dimensions], classes: Mapping[str, SourceClass], gmpes: Mapping[str, GMPE]
) -> Iterator[Doubt]:
    """Yield one doubt for each class whose GMPEs do not suit its sources' tectonic setting."""
    alike: dict[str, dict[frozenset[str], list[Dimensions]]] = defaultdict(
        lambda: defaultdict(list)
    )
    for each in measured:
        alike[each.source.source_class][_possible_settings(each)].append(each)
    for name, groups in alike.items():
        used = [gmpes[key] for key, weight in classes[name].gmpes.items() if weight > 0]
        misfits = {
            settings: [gmpe for gmpe in used if not _gmpe_settings(gmpe.region) & settings]
            for settings in groups
        }
        doubted = [settings for settings in groups if misfits[settings]]
        if not doubted:
            continue
        first, count = groups[doubted[0]][0], sum(len(groups[settings]) for settings in doubted)
        made_for = " and ".join(f"{g.name} is for {g.region}" for g in misfits[doubted[0]][:2])
        looks = " or ".join(look for key, look in _LOOKS.items() if key in doubted[0])
        detail = (
            f"{made_for}, but {label_of(first.source)}, {first.top_km:g} to {first.bottom_km:g} km "
            f"deep, seems to be {looks or 'of several settings'}"
        )
        if "crust" in doubted[0] and any("stable" in g.region for g in misfits[doubted[0]]):
            detail += " and in an active region"
        if count > 1:
            detail += f" ({count:,} of the class's sources do not fit)"
        yield Doubt("gmpe_setting", name, f"class '{name}'", detail, count)


def _gmpe_settings(region: str) -> set[str]:
    """Return the tectonic settings that a GMPE's region names, or all if it names none."""
    text = region.lower()
    found = {setting for setting in _DEPTHS_KM if setting in text}
    if "subduction" in text and not found & {"interface", "slab"}:
        found |= {"interface", "slab"}
    if "stable" in text:
        found = found - {"crust"} | {"stable"}
    return found or {*_DEPTHS_KM, "unknown"}


def _possible_settings(each: Dimensions) -> frozenset[str]:
    """The settings that a source's depth and shape allow, or the one that its class names."""
    source = each.source
    named = named_setting(source.source_class)
    found = _settings_by_depth(*source.typical_depths())
    if source.presumed_setting == "interface":
        if each.bottom_km > _CRUSTAL_CONTOURS_KM:
            found.discard("crust")
        if named != "slab" and "interface" in found:
            found.discard("slab")
    elif each.top_line:
        is_thrust = 0 < getattr(source, "rake_deg", 0) < 180
        is_great = each.mmax >= _LEAST_INTERFACE_MMAX or named == "interface"
        if not (is_thrust and is_great and each.dip_deg <= _STEEPEST_INTERFACE_DEG):
            found.discard("interface")
    if named in found:
        found = {named}
    is_active = (getattr(source, "slip_mm_yr", None) or 0) > _FASTEST_STABLE_MM_YR
    if "crust" in found and not is_active and not re.search(r"\bactive", source.source_class, re.I):
        found.add("stable")
    return frozenset({*found, "unknown"})


def _settings_by_depth(depth_km: Floats, rates: Floats) -> set[str]:
    most = _MOST_RATE_AT_OTHER_DEPTHS * rates.sum()
    return {
        setting
        for setting, (low, high) in _DEPTHS_KM.items()
        if rates[(depth_km < low) | (depth_km > high)].sum() <= most
    }
