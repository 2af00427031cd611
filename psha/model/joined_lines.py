"""Putting lines end to end: the parts of one trace, or the traces of neighbouring segments."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from psha.arrays import Floats
from psha.geo import sphere
from psha.geo.surface import chord_azimuth_deg, distance_along_km

_SAME_POINT_KM = 0.02


class Link(NamedTuple):
    """How a line was added to the end of its neighbour. Both are given by their numbers."""

    line: int
    neighbour: int
    gap_km: float
    overlap_km: float


@dataclass
class Chain:
    """One line through several.

    Attributes:
        order: The lines in it, from its start to its end.
        forwards: For each line in it, whether that runs the same way as the whole.
        beside: The lines that lie alongside the others, and so add nothing to its length.
        apart: The nearest way to each line that is too far off to be joined.
    """

    xyz: Floats
    order: list[int]
    forwards: dict[int, bool]
    links: list[Link] = field(default_factory=list)
    beside: list[int] = field(default_factory=list)
    apart: list[Link] = field(default_factory=list)


def length_km(line_xyz: Floats) -> float:
    return float(distance_along_km(line_xyz)[-1])


def strike_deg(line_xyz: Floats) -> float:
    return chord_azimuth_deg(line_xyz) % 360


def lon_lat(line_xyz: Floats) -> Floats:
    """Rows of (lon, lat), with longitudes that run on across 180 degrees."""
    lon, lat = sphere.to_lon_lat(line_xyz)
    lon = np.unwrap(lon, period=360)
    return np.column_stack([lon + 360 * (lon.min() < -180), lat])


def chained(lines_xyz: Sequence[Floats], max_gap_km: float) -> Chain:
    """Grow the longest line at both ends, whatever the others' order and direction.

    A gap is bridged. Where two lines overlap, the one that was there first is kept.
    """
    lengths_km = [length_km(line) for line in lines_xyz]
    longest = int(np.argmax(lengths_km))
    chain = Chain(lines_xyz[longest], [longest], {longest: True})
    left = [number for number in range(len(lines_xyz)) if number != longest]

    def offer(number: int, ahead: bool) -> tuple[Link, Floats, bool, bool]:
        neighbour = chain.order[-1 if ahead else 0]
        last = lines_xyz[neighbour][:: 1 if chain.forwards[neighbour] == ahead else -1]
        line = lines_xyz[number]
        outwards = _runs_on(last, line)
        line = line[:: 1 if outwards else -1]
        rest = _beyond(last[-1], sphere.unit(_heading(last) + _heading(line)), line)
        gap_km = float(sphere.arc_km(last[-1], rest[0])) if len(rest) else np.inf
        overlap_km = lengths_km[number] - (length_km(rest) if len(rest) else 0.0)
        return Link(number, neighbour, gap_km, overlap_km), rest, ahead, outwards == ahead

    while left:
        offers = [offer(number, ahead) for number in left for ahead in (True, False)]
        link, rest, ahead, forwards = min(offers, key=lambda each: each[0].gap_km)
        if link.gap_km > max_gap_km:
            for number in left:
                links = [each[0] for each in offers if each[0].line == number]
                nearest = min(links, key=lambda each: each.gap_km)
                aside_km = _farthest_km(lines_xyz[number], chain.xyz)
                if aside_km <= max_gap_km:
                    chain.beside.append(number)
                else:
                    chain.apart.append(nearest)
            break
        rest = rest[int(link.gap_km < _SAME_POINT_KM) :]
        chain.xyz = np.concatenate([chain.xyz, rest] if ahead else [rest[::-1], chain.xyz])
        chain.order.insert(len(chain.order) * ahead, link.line)
        chain.forwards[link.line] = forwards
        chain.links.append(link)
        left.remove(link.line)
    return chain


def _heading(line_xyz: Floats) -> Floats:
    run = line_xyz[-1] - line_xyz[0]
    return np.asarray(run / max(float(sphere.length(run)), 1e-12))


def _runs_on(last: Floats, line: Floats) -> bool:
    """Whether a line leads away from the end of the last one, as it is written."""
    to_start_km, to_end_km = sphere.arc_km(last[-1], line[[0, -1]])
    along = float(_heading(last) @ _heading(line))
    # Round a sharp bend the headings say little, and the nearer end says more.
    return bool(to_start_km < to_end_km) if abs(along) < 0.5 else along > 0


def _beyond(point: Floats, heading: Floats, line: Floats) -> Floats:
    """Return the part of a line that lies beyond a point, along a heading."""
    ahead_km = (line - point) @ heading
    if ahead_km[-1] <= _SAME_POINT_KM:
        return line[:0]
    if ahead_km[0] >= -_SAME_POINT_KM:
        return line
    first = int(np.argmax(ahead_km > _SAME_POINT_KM))
    share = max(-ahead_km[first - 1], 0) / (ahead_km[first] - ahead_km[first - 1])
    crossing = line[first - 1] + share * (line[first] - line[first - 1])
    return np.concatenate([sphere.at_depth(crossing, 0.0)[None], line[first:]])


def _farthest_km(points: Floats, line: Floats) -> float:
    """How far the first and last of some points stray from a line."""
    runs, offsets = np.diff(line, axis=0), points[[0, -1], None] - line[:-1]
    along = (sphere.dot(offsets, runs) / (sphere.dot(runs, runs) + 1e-12)).clip(0, 1)
    return float(sphere.length(offsets - along[..., None] * runs).min(axis=1).max())
