"""Z1.0 and Z2.5 as people type them. Papers give one in m and the other in km, so units matter."""

import math
import re

from psha.errors import InputError

_DEPTH = re.compile(r"(?P<number>\d+(?:[.,]\d*)?|[.,]\d+) *(?P<unit>k?m)?", re.IGNORECASE)
_MAYBE_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
# This shear-wave speed is lower than that of any soil that could be built on.
_SLOWEST_M_S = 50.0


def depth_km(flag: str, text: str | None) -> float | None:
    """Read a depth such as "450m", "0.45 km" or "0,45 km", in km."""
    if text is None:
        return None
    found = _DEPTH.fullmatch(text.strip())
    if found is None:
        raise InputError(f"{flag}: '{text}' is not a depth with its unit, such as 450m or 0.45km")
    number, unit = found["number"], (found["unit"] or "").lower()
    if not unit:
        raise InputError(f"{flag}: {number} needs its unit: write {number}m or {number}km")
    if unit == "m" and _MAYBE_THOUSANDS.fullmatch(number):
        whole = re.sub("[.,]", "", number)
        raise InputError(f"{flag}: '{text}' can be read in two ways; write {whole}m if you mean it")
    return float(number.replace(",", ".")) / (1000 if unit == "m" else 1)


def depth_problem(vs30_m_s: float, z1pt0_km: float, z2pt5_km: float) -> str:
    """Say why no ground could have these values, or return nothing. NaN is a depth not given."""
    if z2pt5_km < z1pt0_km:
        return f"Z2.5 ({z2pt5_km:g} km) is shallower than Z1.0 ({z1pt0_km:g} km); check their units"
    for name, km, speed_m_s in (("Z1.0", z1pt0_km, 1000), ("Z2.5", z2pt5_km, 2500)):
        soil_m = 30.0 if math.isnan(km) else min(1000 * km, 30.0)
        if vs30_m_s < 30 / (soil_m / _SLOWEST_M_S + (30 - soil_m) / speed_m_s):
            return (
                f"{name} of {1000 * km:g} m puts rock too near the surface for a Vs30 of "
                f"{vs30_m_s:g} m/s; check its unit, or leave it out if it is not known"
            )
    return ""
