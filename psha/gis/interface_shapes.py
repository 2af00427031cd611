"""A megathrust's contours, from the lines or the outline that a map has of it.

Lines are rows of (x, y, z on the ground, depth in km).
"""

from collections.abc import Sequence

import numpy as np

from psha.arrays import Floats
from psha.geo import sphere
from psha.geo.surface import distance_along_km
from psha.model import joined_lines

_PROFILE_SPACING_KM = 25.0
_MOST_PROFILES = 200
_ROWS_OF_A_CURVE = 7
# A corner is judged over this share of the outline on either side, so that a kink is not one.
_CORNER_REACH = 0.02
_LEAST_CORNER_DEG = 25.0
# A dip direction must fit one pair of edges better than the other by this much, in cosines.
_CLEAR_LEAD = 0.2


def through_lines(edges: Sequence[Floats]) -> Floats:
    """(lon, lat, depth) by (contour, profile), from lines in any order and direction."""
    ordered = sorted(edges, key=lambda edge: float(_resampled(edge, 21)[:, 3].mean()))
    longest_km = max(joined_lines.length_km(edge[:, :3]) for edge in edges)
    count = min(round(longest_km / _PROFILE_SPACING_KM) + 2, _MOST_PROFILES)
    rows = [_resampled(ordered[0], count)]
    for edge in ordered[1:]:
        row = _resampled(edge, count)
        rows.append(min(row, row[::-1], key=lambda r: np.square(r - rows[-1])[:, :3].sum()))
    grid = np.array(rows)
    lon_lat = joined_lines.lon_lat(grid[..., :3].reshape(-1, 3)).reshape(len(rows), count, 2)
    return np.concatenate([lon_lat, grid[..., 3:]], axis=-1)


def across_outline_with_depths(ring: Floats) -> Floats:
    """Return contours from an outline's shallowest edge to its opposite, curved as its sides."""
    sides = _sides(ring)
    first = int(np.argmin([_resampled(side, 21)[:, 3].mean() for side in sides]))
    top, down, bottom, up = (sides[(first + turn) % 4] for turn in range(4))
    profiles = np.array([_resampled(side, _ROWS_OF_A_CURVE)[:, 3] for side in (up[::-1], down)])
    drops_km = profiles[:, -1:] - profiles[:, :1]
    if (drops_km <= 0).any():
        raise ValueError("its Z values do not deepen from one edge to the one opposite")
    start, end = (profiles - profiles[:, :1]) / drops_km
    across = np.linspace(0, 1, _ROWS_OF_A_CURVE)
    edges = through_lines([top, bottom])
    if np.abs([start - across, end - across]).max() < 0.01:
        return edges
    grid = edges[0] + across[:, None, None] * (edges[1] - edges[0])
    shares = np.linspace(start, end, edges.shape[1]).T
    grid[..., 2] = edges[0, :, 2] + shares * (edges[1, :, 2] - edges[0, :, 2])
    return np.asarray(grid)


def across_outline(ring: Floats, dip_azimuth_deg: float, top_km: float, bottom_km: float) -> Floats:
    """Return contours that descend evenly across a 2D outline, in the dip direction."""
    sides = _sides(ring)
    middles = np.array([_resampled(side, 21)[:, :3].mean(axis=0) for side in sides])
    azimuths_deg = [joined_lines.strike_deg(middles[[at, (at + 2) % 4]]) for at in range(4)]
    fits = np.cos(np.radians(np.array(azimuths_deg) - dip_azimuth_deg))
    second, best = np.argsort(fits)[-2:]
    if fits[best] - fits[second] < _CLEAR_LEAD:
        raise ValueError(
            f"its dip_direction of {dip_azimuth_deg:g} does not tell which edge is the top; it "
            f"could dip towards {azimuths_deg[best]:.0f} or {azimuths_deg[second]:.0f} degrees"
        )
    top, bottom = sides[best].copy(), sides[(best + 2) % 4].copy()
    top[:, 3], bottom[:, 3] = top_km, bottom_km
    return through_lines([top, bottom])


def _resampled(line: Floats, count: int) -> Floats:
    along_km = distance_along_km(line[:, :3])
    return _at(line, along_km, np.linspace(0, along_km[-1], count))


def _at(line: Floats, along_km: Floats, wanted_km: Floats) -> Floats:
    return np.column_stack([np.interp(wanted_km, along_km, column) for column in line.T])


def _sides(ring: Floats) -> list[Floats]:
    """Cut a closed outline into sides at its four sharpest outward corners."""
    along_km = distance_along_km(ring[:, :3])
    whole_km, at_km, xyz = along_km[-1], along_km[:-1], ring[:-1, :3]
    reach_km = _CORNER_REACH * whole_km
    before, after = (
        _at(ring, along_km, (at_km + step_km) % whole_km)[:, :3]
        for step_km in (-reach_km, reach_km)
    )
    arriving, leaving = xyz - before, after - xyz
    sines = sphere.dot(sphere.cross(arriving, leaving), sphere.unit(xyz))
    centred = ring[:, :3] - xyz.mean(axis=0)
    sense = np.sign(sphere.cross(centred[:-1], centred[1:]).sum(axis=0) @ xyz.mean(axis=0))
    turns_deg = sense * np.degrees(np.arctan2(sines, sphere.dot(arriving, leaving)))
    corners = []
    for _ in range(4):
        corners.append(corner := int(turns_deg.argmax()))
        if turns_deg[corner] < _LEAST_CORNER_DEG:
            raise ValueError("its outline does not have four corners; give its edges as lines")
        apart_km = np.abs(at_km - at_km[corner])
        turns_deg[np.minimum(apart_km, whole_km - apart_km) < reach_km] = -np.inf
    corners.sort()
    twice = np.concatenate([ring[:-1], ring])
    ends = [*corners[1:], corners[0] + len(xyz)]
    return [twice[first : last + 1] for first, last in zip(corners, ends, strict=True)]
