"""The arguments of OpenQuake's GMPE classes, as a choice among our named models."""

from typing import Any

from psha.errors import InputError
from psha.gmpe import nshmp_2014
from psha.gmpe.openquake.notation import Call
from psha.gmpe.openquake_names import OPENQUAKE_GMPES

_NSHMP_NAMES = {model + end for model in nshmp_2014.MODELS for end in nshmp_2014.SUFFIXES.values()}
_REGION_CODES = {
    "GLO": "",
    "USA-AK": "Alaska",
    "CAS": "Cascadia",
    "SEA": "CascadiaSeattleBasin",
    "CAM": "CentralAmericaMexico",
    "JPN": "Japan",
    "NZL": "NewZealand",
    "SAM": "SouthAmerica",
    "TWN": "Taiwan",
}
# By region, saturation_region and basin. Cascadia and Japan go with the classes that end in B.
_PARKER_REGIONS = {
    (None, None, None): "",
    ("AK", None, None): "Alaska",
    ("AK", "Aleutian", None): "Aleutian",
    ("CAM", "CAM_N", None): "CAMN",
    ("CAM", "CAM_S", None): "CAMS",
    ("SA", "SA_N", None): "SAN",
    ("SA", "SA_S", None): "SAS",
    ("TW", "TW_E", None): "TaiwanE",
    ("TW", "TW_W", None): "TaiwanW",
}
_PARKER_BASIN_REGIONS = {
    ("Cascadia", None, None): "Cascadia",
    ("Cascadia", None, "out"): "CascadiaOut",
    ("Cascadia", None, "Seattle"): "CascadiaSeattle",
    ("JP", "JP_Pac", None): "JapanPac",
    ("JP", "JP_Phi", None): "JapanPhi",
}
_PARKER_BASINS = ("ParkerEtAl2020SInterB", "ParkerEtAl2020SSlabB")
# Arguments that we do not model, with the value at which each has no effect.
_NEUTRAL: dict[str, dict[str, Any]] = {
    "AbrahamsonGulerce2020": {"ergodic": True, "sigma_mu_epsilon": 0, "usgs_basin_scaling": False},
    "CauzziEtAl2014": {"adjustment_factor": 1},
    "KuehnEtAl2020": {"sigma_mu_epsilon": 0, "m9_basin_term": False, "usgs_basin_scaling": False},
    "ParkerEtAl2020": {"m9_basin_term": False, "usgs_basin_scaling": False},
}


def own_name(call: Call) -> str | None:
    """Our name for a class with these arguments, or None if we lack it."""
    name, given = call.name, call.arguments
    if call.branch is not None:
        return None
    if name == "NSHMP2014" and given.keys() == {"gmpe_name", "sgn"}:
        is_ours = given["gmpe_name"] in nshmp_2014.MODELS and given["sgn"] in (-1, 0, 1)
        return given["gmpe_name"] + nshmp_2014.SUFFIXES[given["sgn"]] if is_ours else None
    if name in _NSHMP_NAMES:
        return None if given else name
    if not has_own_form(call):
        return None
    neutral = next((v for k, v in _NEUTRAL.items() if name.startswith(k)), {})
    left = {key: value for key, value in given.items() if neutral.get(key) != value}
    ours = _chosen(name, left)
    return None if left else ours


def has_own_form(call: Call) -> bool:
    """Whether we have the class, with some arguments or none."""
    return call.name in OPENQUAKE_GMPES or bool(call.arguments and call.name in _PARKER_BASINS)


def _chosen(name: str, left: dict[str, Any]) -> str | None:
    """The model's name, or None if we lack it. Arguments that are used are taken out of `left`."""
    paper = name.removesuffix("B").removesuffix("SInter").removesuffix("SSlab")
    if paper == "ParkerEtAl2020":
        regions = _PARKER_BASIN_REGIONS if name in _PARKER_BASINS else _PARKER_REGIONS
        asked = tuple(left.pop(key, None) for key in ("region", "saturation_region", "basin"))
        suffix = next((suffix for key, suffix in regions.items() if key == asked), None)
        return None if suffix is None else OPENQUAKE_GMPES[name.removesuffix("B") + suffix]
    if paper not in ("AbrahamsonGulerce2020", "KuehnEtAl2020"):
        return OPENQUAKE_GMPES[name]
    codes = [code for code, region in _REGION_CODES.items() if name + region in OPENQUAKE_GMPES]
    if (code := left.pop("region", "GLO")) not in codes:
        raise InputError(f"region should be one of {', '.join(codes)}, not '{code}'")
    ours = OPENQUAKE_GMPES[name + _REGION_CODES[code]]
    if paper == "KuehnEtAl2020" and "m_b" in left:
        if type(magnitude := left.pop("m_b")) not in (int, float) or not 5 <= magnitude <= 10:
            raise InputError(f"m_b should be a magnitude from 5 to 10, not '{magnitude}'")
        return f"{ours}(m_b={magnitude:.15g})"
    if paper == "AbrahamsonGulerce2020" and left.pop("apply_usa_adjustment", False):
        ours = ours.replace("OpenQuake", "AdjustedOpenQuake")
        if code not in ("USA-AK", "CAS"):
            raise InputError("apply_usa_adjustment needs the region USA-AK or CAS")
    return ours
