"""Traces that a wrong digit, or points out of order, would explain."""

from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from psha.arrays import Floats
from psha.geo import sphere
from psha.model.dimensions import Dimensions, Lines
from psha.model.doubts.doubt import Doubt

# Of the 402 faults of PuSGeN 2024, the longest has 667 km, the longest straight step 276 km, and
# the sharpest turn 97 degrees; none runs backwards for over 1% of its length.
_LONGEST_TRACE_KM = 1000.0
_LONGEST_STEP_KM = 400.0
_SHARPEST_TURN_DEG = 120.0
_MOST_BACKWARDS = 0.03
_MOST_WINDING = 1.5
# A kink whose shorter leg is under this share of the line adds next to nothing.
_LEAST_LEG = 0.01
# One step this long, and so many times the rest of the line, leads to a stray point.
_STRAY_KM, _STRAY_TIMES = 50.0, 3.0
_LEAST_POINTS_TO_STRAY = 4
_MOST_TURN_IN_LINE_DEG = 30.0


def trace_doubts(measured: Sequence[Dimensions]) -> Iterator[Doubt]:
    """Yield doubts about traces, and about kinks and loops in curved surfaces' top edges.

    A top edge is judged more leniently, since it may follow an arc.
    """
    surfaces = [m for m in measured if m.top_line and m.source.has_unbroken_top]
    if not surfaces:
        return
    lines = Lines([m.top_line for m in surfaces])
    # The points of a trace are (lon, lat), and those of a top edge have a depth too.
    is_trace = np.array([len(m.top_line[0]) == 2 for m in surfaces])
    chords = lines.xyz[lines.last] - lines.xyz[lines.first]
    span_km = np.maximum(sphere.length(chords), 1e-9)
    backward_km = np.maximum(-sphere.dot(lines.steps, (chords / span_km[:, None])[lines.owner]), 0)
    kink_km = _kinks_km(lines)
    longest_km = np.maximum.reduceat(lines.step_km, lines.first)
    length_km, map_km = lines.length_km, lines.on_a_map()

    strays = longest_km > np.maximum(_STRAY_KM, _STRAY_TIMES * (length_km - longest_km))
    strays &= lines.last - lines.first + 1 >= _LEAST_POINTS_TO_STRAY
    for number in np.flatnonzero(strays):
        strays[number] = not _is_straight_reach(map_km[lines.owner == number])
    long = is_trace & (strays | (length_km > _LONGEST_TRACE_KM) | (longest_km > _LONGEST_STEP_KM))
    kinked = np.maximum.reduceat(kink_km, lines.first) > _LEAST_LEG * length_km
    reverses = is_trace & (lines.sums(backward_km) > _MOST_BACKWARDS * length_km)
    winds = is_trace & (length_km > _MOST_WINDING * span_km)
    crosses = ~shapely.is_simple(shapely.linestrings(map_km, indices=lines.owner))

    for number in np.flatnonzero(long | kinked | reverses | winds | crosses):
        source, own = surfaces[number].source, slice(lines.first[number], lines.last[number] + 1)
        what = "trace" if is_trace[number] else "top edge"
        if long[number]:
            at = int(lines.step_km[own].argmax())
            detail = (
                f"its trace is {length_km[number]:,.0f} km long, with {longest_km[number]:,.0f} km "
                f"from {_point(lines, own, at)} to {_point(lines, own, at + 1)}"
            )
            yield Doubt.about(source, "long_trace", detail, length_km[number])
            continue
        if kinked[number] or reverses[number]:
            at = int((kink_km if kinked[number] else backward_km)[own].argmax())
            how = f"doubles back at {_point(lines, own, at)}"
        else:
            how = "crosses itself" if crosses[number] else "winds"
        detail = (
            f"its {what} {how}, and is {length_km[number]:,.0f} km long between ends "
            f"{span_km[number]:,.0f} km apart"
        )
        yield Doubt.about(source, "trace_doubles_back", detail, length_km[number] / span_km[number])


def _is_straight_reach(map_km: Floats) -> bool:
    """Whether a line's longest step carries on its heading, and no one wrong number explains it.

    Generalising a trace leaves such steps. A wrong digit moves a point only east or only north.
    """
    steps = np.diff(map_km[:, 0] + 1j * map_km[:, 1])
    steps = steps[steps != 0]
    at = int(np.abs(steps).argmax())
    turns_deg = np.angle(steps[max(at - 1, 0) : at + 2] / steps[at], deg=True)
    rest_km = np.abs(np.delete(steps, at)).sum()
    is_oblique = min(abs(steps[at].real), abs(steps[at].imag)) > rest_km
    return bool(is_oblique and np.abs(turns_deg).max() <= _MOST_TURN_IN_LINE_DEG)


def _kinks_km(lines: Lines) -> Floats:
    """Return the length of the shorter leg at each point where a line turns sharply."""
    kinks_km = np.zeros(len(lines.owner))
    # A repeated point starts no step.
    moving = np.flatnonzero(lines.step_km > 0)
    before, after = moving[:-1], moving[1:]
    cosine = sphere.dot(sphere.unit(lines.steps[before]), sphere.unit(lines.steps[after]))
    sharp = cosine < np.cos(np.radians(_SHARPEST_TURN_DEG))
    sharp &= lines.owner[before] == lines.owner[after]
    kinks_km[after] = sharp * np.minimum(lines.step_km[before], lines.step_km[after])
    return kinks_km


def _point(lines: Lines, own: slice, at: int) -> str:
    return f"point {at + 1} ({lines.lon[own][at]:g}, {lines.lat[own][at]:g})"
