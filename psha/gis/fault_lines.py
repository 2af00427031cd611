"""A mapped line as a fault."""

import re
from typing import Any

import numpy as np
import shapely

from psha.arrays import Floats
from psha.geo import sphere
from psha.geo.surface import AMBIGUOUS_DIP_DIRECTION_DEG
from psha.gis.fault_codes import OBLIQUE_DIP_DEG, Code, parse_code
from psha.gis.mapping import Unreadable, Values
from psha.model import joined_lines
from psha.model.scaling import wells_coppersmith_magnitude
from psha.model.sources import AZIMUTH_DEG

DECIMALS = 5
USUAL_GAP_KM = 5.0

_MOST_PARTS = 200
_UNREMARKABLE_KM = 0.1
_DOUBTFUL_DIRECTION_DEG = 20.0
_INTERFACE_MAGNITUDE = 8.0


def fault_entries(name: str, values: Values) -> list[dict[str, Any]]:
    """Return a line's fault entries: one, or one for each stretch if its parts lie far apart."""
    rake_deg, dip_deg, direction = _mechanism(name, values)
    slip_mm_yr, bottom_km = values.need("slip_mm_yr", "bottom_km")
    top_km, mmax = values.get("top_km", 0.0), values.get("mmax")
    if mmax is None and "mmax" in values.matched:
        values.note("it has no mmax", "the magnitude that goes with its length", "mmax")
    if slip_mm_yr == 0 and "slip_mm_yr" not in values.settled:
        values.note("its slip rate is 0", "kept, though it adds no hazard", "slip_mm_yr")
    entries = []
    traces = _traces(values)
    for trace in traces:
        plane = _plane(trace, dip_deg, direction, top_km, bottom_km, values)
        entries.append(
            {"class": values.get("class", "fault"), "mmax": mmax, "slip_mm_yr": slip_mm_yr}
            | {"b": values.get("b", 1.0), "rake_deg": rake_deg, **plane}
            | {"trace": joined_lines.lon_lat(trace).round(DECIMALS).tolist()}
        )
    length_km = max(sum(map(joined_lines.length_km, traces)), _UNREMARKABLE_KM)
    usual = wells_coppersmith_magnitude(length_km)
    if (mmax or usual) >= _INTERFACE_MAGNITUDE and 45 < rake_deg < 135 and not values.has("class"):
        reason = (
            f"a thrust of M{mmax or usual:.1f} may be a plate interface, or in the model as one"
        )
        values.note(reason, "class 'fault', as the others", "class")
    return entries


def _mechanism(name: str, values: Values) -> tuple[float, float, str | float | None]:
    """Return rake, dip and dip direction, from their fields, else the fault code, else defaults."""
    keys = ("rake_deg", "dip_deg", "dip_direction")
    # A code that the user has settled comes before the file's own fields too.
    by_file = "code" not in values.settled
    rake_deg, dip_deg, direction = (
        values.own(key) if by_file or key in values.settled else None for key in keys
    )
    code = _code(values, needed=rake_deg is None)
    if code is not None:
        _check_code(name, code, rake_deg, dip_deg, values)
        rake_deg = code.rake_deg if rake_deg is None else rake_deg
        dip_deg = code.dip_deg if dip_deg is None else dip_deg
        direction = code.dip_direction if direction is None else direction
    rake_deg = values.get("rake_deg") if rake_deg is None else rake_deg
    if rake_deg is None:
        raise Unreadable("it has no code and no rake_deg", "code")
    rake_deg = rake_deg - 360 if 180 < rake_deg <= 360 else rake_deg
    if dip_deg is None and rake_deg % 180 == 0 and "dip_deg" not in values.defaults:
        values.note("it is strike-slip, and has no dip", "vertical", "dip_deg")
        dip_deg = 90.0
    is_oblique = code is not None and code.rake_deg % 90 != 0
    if dip_deg is None and is_oblique and "dip_deg" not in values.defaults:
        values.note("it is oblique, and has no dip", f"{OBLIQUE_DIP_DEG:g} degrees", "dip_deg")
        dip_deg = OBLIQUE_DIP_DEG
    (dip_deg,) = values.need("dip_deg") if dip_deg is None else [dip_deg]
    if direction is None and dip_deg != 90:
        direction = values.get("dip_direction")
    return rake_deg, dip_deg, direction


def _code(values: Values, needed: bool) -> Code | None:
    text = values.get("code")
    try:
        code = None if text is None else parse_code(text)
    except ValueError as error:
        if needed and "rake_deg" not in values.defaults:
            raise Unreadable(str(error), "code") from None
        if needed:
            values.note(str(error), "the default rake_deg", "code")
        return None
    if code and code.oddity and "code" not in values.settled:
        values.note(
            f"its code '{text}' is {'oblique' if code.rake_deg % 90 else 'irregular'}",
            code.oddity,
            "code",
        )
    return code


def _check_code(
    name: str, code: Code, rake_deg: float | None, dip_deg: float | None, values: Values
) -> None:
    """Note where the feature's name or its other attributes contradict its code."""
    if dip_deg and code.dip_deg and dip_deg != code.dip_deg and "dip_deg" not in values.settled:
        reason = f"its dip is {dip_deg:g}, and its code's {code.dip_deg:g}"
        values.note(reason, f"{dip_deg:g}", "dip_deg")
    if values.settled.keys() & {"code", "rake_deg"}:
        return
    if rake_deg is not None:
        if abs(np.sin(np.radians(rake_deg)) - np.sin(np.radians(code.rake_deg))) > 0.9:
            reason = f"its rake is {rake_deg:g}, and its code's {code.rake_deg:g}"
            values.note(reason, f"{rake_deg:g}", "rake_deg")
        return
    words = set(re.findall(r"[a-z]+", name.lower()))
    is_thrust, is_normal = bool(words & {"thrust", "backthrust", "naik"}), "normal" in words
    if is_thrust != is_normal and code.rake_deg == (-90 if is_thrust else 90):
        named, coded = ("thrust", "normal") if is_thrust else ("normal", "reverse")
        values.note(f"its name says {named} and its code {coded}", "as coded", "rake_deg")


def _plane(
    trace: Floats,
    dip_deg: float,
    direction: str | float | None,
    top_km: float,
    bottom_km: float,
    values: Values,
) -> dict[str, Any]:
    """Return the fields of a fault's plane.

    The dip side comes from the dip direction alone, since maps draw their traces either way.
    """
    plane = {"dip_deg": dip_deg, "dip_direction": direction, "top_km": top_km}
    plane |= {"bottom_km": bottom_km}
    if not 5 <= dip_deg < 90 or bottom_km <= top_km:
        return plane | {"dip_direction": None if dip_deg == 90 else direction}
    strike_deg = joined_lines.strike_deg(trace)
    reason = f"it dips at {dip_deg:g} degrees, and nothing says to which side"
    if direction is not None:
        azimuth_deg = AZIMUTH_DEG[direction] if isinstance(direction, str) else direction
        to_the_right = np.sin(np.radians(azimuth_deg - strike_deg))
        off_deg = np.degrees(np.arcsin(abs(to_the_right)))
        reason = f"its dip direction, {direction}, is only {off_deg:.0f} degrees off its trace"
        if off_deg > AMBIGUOUS_DIP_DIRECTION_DEG + 0.1:
            if off_deg < _DOUBTFUL_DIRECTION_DEG and "dip_direction" not in values.settled:
                side = _compass(strike_deg + 90 * np.sign(to_the_right))
                values.note(reason, f"it dips {side}, the nearer side", "dip_direction")
            return plane
        if "dip_direction" in values.settled:
            raise Unreadable(reason, "dip_direction")
    # A vertical plane favours neither side, and with the same width it keeps its moment rate.
    upright_km = round(top_km + (bottom_km - top_km) / np.sin(np.radians(dip_deg)), 2)
    sides = " or ".join(_compass(strike_deg % 180 + turn) for turn in (-90, 90))
    decision = f"vertical, with the same area (down to {upright_km:g} km)"
    values.note(f"{reason} ({sides})", decision, "dip_direction")
    return plane | {"dip_deg": 90.0, "dip_direction": None, "bottom_km": float(upright_km)}


def _compass(azimuth_deg: float) -> str:
    return list(AZIMUTH_DEG)[round(azimuth_deg / 45) * 2 % len(AZIMUTH_DEG)]


def line_parts(geometry: Any) -> list[Floats]:
    """Rows of (lon, lat, Z or NaN) for each part that has a length."""
    if geometry is None:
        raise Unreadable("it has no shape")
    parts = shapely.get_parts(shapely.get_parts(geometry))
    if (shapely.get_dimensions(parts) != 1).any():
        raise Unreadable(f"it is a {geometry.geom_type}, not a line")
    if len(parts) > _MOST_PARTS:
        raise Unreadable(f"it has {len(parts):,} parts, and the limit is {_MOST_PARTS}")
    points = [shapely.get_coordinates(part, include_z=True) for part in parts if part.length > 0]
    if not points:
        raise Unreadable("its line has no length")
    return [p[np.append(True, np.diff(p[:, :2], axis=0).any(axis=1))] for p in points]


def _traces(values: Values) -> list[Floats]:
    left = [sphere.to_xyz(*part[:, :2].T) for part in line_parts(values.feature.geometry)]
    n_parts, max_gap_km = len(left), values.get("max_gap_km", USUAL_GAP_KM)
    if max_gap_km < 0:
        raise Unreadable("its max_gap_km is negative", "max_gap_km")
    traces, gap_km, doubled_km = [], 0.0, 0.0
    while left:
        chain = joined_lines.chained(left, max(max_gap_km, _UNREMARKABLE_KM))
        traces.append(chain.xyz)
        gap_km = max([gap_km, *(link.gap_km for link in chain.links)])
        doubled_km += sum(link.overlap_km for link in chain.links)
        doubled_km += sum(joined_lines.length_km(left[number]) for number in chain.beside)
        left = [left[link.line] for link in chain.apart]
    done = []
    if gap_km > _UNREMARKABLE_KM:
        done.append(f"gaps of up to {gap_km:.1f} km are bridged")
    if doubled_km > _UNREMARKABLE_KM:
        done.append(f"{doubled_km:.1f} km that overlap count once")
    if len(traces) > 1:
        done += [f"{len(traces)} stretches over {max_gap_km:g} km apart each become a fault"]
    if done and "max_gap_km" not in values.settled:
        values.note(f"its line has {n_parts} parts", ", and ".join(done), "max_gap_km")
    return traces
