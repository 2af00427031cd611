"""The meshes and grids that OpenQuake makes of traces, edges and outlines.

A mesh is Earth-centred nodes by (row, column). It dips to the right of its rows.
"""

from collections.abc import Sequence
from math import floor, hypot, sqrt
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from psha.arrays import Floats
from psha.geo import sphere
from psha.geo.surface import distance_along_km

MAX_NODES = 2_000_000
# An outline's sides are cut into steps of about this length, to follow their great circles.
_OUTLINE_STEP_KM = 100.0
# OpenQuake treats a trace's end differently if it turns by this much: see `_resample`.
_TURN_DEG = 30.0
_RADIUS_KM = sphere.EARTH_RADIUS_KM

_Box = tuple[float, float, float, float]


def half_up(value: float) -> int:
    return floor(value + 0.5)


def heading(xyz: Floats, azimuth_rad: ArrayLike) -> Floats:
    """Horizontal unit vectors at the points, towards azimuths clockwise from north."""
    east, north = sphere.east_north(xyz)
    angle = np.asarray(azimuth_rad)[..., None]
    return np.asarray(east * np.sin(angle) + north * np.cos(angle))


def azimuth_rad(start: Floats, end: Floats) -> Floats:
    east, north = sphere.east_north(start)
    return np.arctan2(sphere.dot(end, east), sphere.dot(end, north))


def walk(xyz: Floats, direction: Floats, distance_km: ArrayLike) -> Floats:
    """The points on the ground that are reached by going a distance along great circles."""
    angle = np.asarray(distance_km)[..., None] / _RADIUS_KM
    return np.asarray(_RADIUS_KM * (sphere.unit(xyz) * np.cos(angle) + direction * np.sin(angle)))


def bounding_box(lon: Floats, lat: Floats) -> _Box:
    """West, east, south and north; east is over 180 where the points lie across that line."""
    unwrapped = lon[0] + (lon - lon[0] + 180) % 360 - 180 if np.ptp(lon) > 180 else lon
    return unwrapped.min(), unwrapped.max(), lat.min(), lat.max()


class Projection:
    """An orthographic projection about the middle of some points' bounding box."""

    def __init__(self, lon: Floats, lat: Floats) -> None:
        west, east, south, north = bounding_box(lon, lat)
        self.up = sphere.unit(sphere.to_xyz([west, east], [north, south]).sum(axis=0))
        self._axes = np.array(sphere.east_north(self.up))

    def flatten(self, xyz: Floats) -> Floats:
        return xyz @ self._axes.T

    def lift(self, flat: Floats) -> Floats:
        height_km = np.sqrt(_RADIUS_KM**2 - sphere.dot(flat, flat))
        return flat @ self._axes + height_km[..., None] * self.up


def mesh_below_trace(
    trace: Floats, dip_deg: float, top_km: float, bottom_km: float, spacing_km: float
) -> Floats:
    """Square cells of exactly the spacing, so a fault gains or loses up to half a cell each way."""
    xyz = sphere.to_xyz(*trace.T)
    sin_dip, cos_dip = np.sin(np.radians(dip_deg)), np.cos(np.radians(dip_deg))
    n_rows = half_up(round((bottom_km - top_km) / sin_dip / spacing_km, 7))
    _check_size(n_rows, half_up(distance_along_km(xyz)[-1] / spacing_km), spacing_km)
    nodes = _resample(xyz, Projection(*trace.T), spacing_km)
    _check_size(n_rows, len(nodes) - 1, spacing_km)
    depths_km = top_km + spacing_km * sin_dip * np.arange(n_rows + 1)[:, None]
    down_dip = heading(nodes, azimuth_rad(xyz[0], xyz[-1]) + np.pi / 2)
    return sphere.at_depth(walk(nodes, down_dip, depths_km * cos_dip / sin_dip), depths_km)


def _resample(xyz: Floats, projection: Projection, step_km: float) -> Floats:
    """What is left at a trace's end makes a whole step along its last segment, or none."""
    line = projection.flatten(xyz[np.append(True, np.diff(xyz, axis=0).any(axis=1))])
    points = _equal_chords(line, step_km)
    extends = sphere.length(line[-1] - points[-1]) > step_km / 2
    if len(points) > 1:
        # OpenQuake reverses the choice where the trace's end turns, or swings across north.
        tail = projection.lift(np.array([*points[-2:], line[-1]]))
        before, after = np.degrees(azimuth_rad(tail[:2], tail[1:])).round(6) % 360
        at_end = sphere.length(line[-1] - points[-1]) < 1e-6
        extends ^= abs(after - before) >= _TURN_DEG and not at_end
    if extends:
        points = np.vstack([points, points[-1] + step_km * sphere.unit(line[-1] - line[-2])])
    return projection.lift(points)


def _equal_chords(line: Floats, step_km: float) -> Floats:
    """Points along a line, each one step in a straight line from the one before."""
    corners = line.tolist()
    x, y = corners[0]
    points, ahead = [(x, y)], 1
    while ahead < len(corners):
        bx, by = corners[ahead]
        if hypot(bx - x, by - y) < step_km:
            ahead += 1
            continue
        # Where the segment leaves the circle about the last point.
        ax, ay = corners[ahead - 1]
        length = hypot(bx - ax, by - ay)
        ux, uy = (bx - ax) / length, (by - ay) / length
        foot, aside = (x - ax) * ux + (y - ay) * uy, (x - ax) * uy - (y - ay) * ux
        along = foot + sqrt(max(step_km**2 - aside**2, 0.0))
        x, y = ax + along * ux, ay + along * uy
        points.append((x, y))
    return np.array(points)


def mesh_through_edges(edges: Sequence[Floats], spacing_km: float) -> Floats:
    """Divide edges of (lon, lat, depth) alike, then the lines that join them down dip."""
    lines = [np.column_stack([sphere.to_xyz(*edge.T[:2]), edge[:, 2]]) for edge in edges]
    n_columns = half_up(float(np.mean([_along_km(line)[-1] for line in lines])) / spacing_km)
    _check_size(1, n_columns, spacing_km)
    profiles = np.stack([_divide(line, n_columns) for line in lines], axis=1)
    n_rows = half_up(float(np.mean([_along_km(line)[-1] for line in profiles])) / spacing_km)
    _check_size(n_rows, n_columns, spacing_km)
    nodes = np.stack([_divide(profile, n_rows) for profile in profiles], axis=1)
    return sphere.at_depth(nodes[..., :3], nodes[..., 3])


def _along_km(line: Floats) -> Floats:
    steps_km = np.hypot(sphere.arc_km(line[:-1, :3], line[1:, :3]), np.diff(line[:, 3]))
    return np.concatenate([[0.0], np.cumsum(steps_km)])


def _divide(line: Floats, n_steps: int) -> Floats:
    """Equal steps along a line of (x, y, z on the ground, depth) whose pieces are great circles."""
    along_km = _along_km(line)
    position = np.interp(np.linspace(0, along_km[-1], n_steps + 1), along_km, range(len(line)))
    before = np.minimum(position.astype(int), len(line) - 2)
    start, end, share = line[before], line[before + 1], (position - before)[:, None]
    turns = sphere.arc_km(start[:, :3], end[:, :3])[:, None] / (np.pi * _RADIUS_KM)
    xyz = start[:, :3] * (1 - share) * np.sinc(turns * (1 - share))
    xyz += end[:, :3] * share * np.sinc(turns * share)
    depth_km = start[:, 3:] + share * (end[:, 3:] - start[:, 3:])
    return np.column_stack([sphere.at_depth(xyz, 0.0), depth_km])


def _check_size(n_rows: int, n_columns: int, spacing_km: float) -> None:
    if min(n_rows, n_columns) < 1:
        side = "width" if n_rows < 1 else "length"
        raise ValueError(f"the mesh spacing, {spacing_km:g} km, is over twice the fault's {side}")
    if n_rows * n_columns > MAX_NODES:
        raise ValueError(f"the mesh spacing, {spacing_km:g} km, gives over {MAX_NODES:,} nodes")


def _flat_outline(outline: Floats) -> tuple[Any, Projection, _Box]:
    """The outline as a projected shapely polygon, whose long sides follow great circles."""
    import shapely

    corners = np.column_stack([sphere.to_xyz(*outline.T), np.zeros(len(outline))])
    sides = [corners[[i - 1, i]] for i in range(len(corners))]
    rim = np.concatenate([_divide(side, _outline_steps(side))[1:, :3] for side in sides])
    lon, lat = sphere.to_lon_lat(rim)
    projection, box = Projection(lon, lat), bounding_box(lon, lat)
    polygon = shapely.Polygon(projection.flatten(rim))
    if box[1] - box[0] >= 180 or polygon.area < 1e-9 or not polygon.is_valid:
        raise ValueError("the outline crosses itself, encloses nothing or spans 180 degrees")
    return polygon, projection, box


def widened(outline: Floats, by_km: float) -> Floats:
    polygon, projection, _ = _flat_outline(outline)
    rim = np.array(polygon.buffer(by_km).exterior.coords)[:-1]
    if sphere.length(rim).max() >= _RADIUS_KM:
        raise ValueError("the outline and its margin cover half the Earth")
    return np.column_stack(sphere.to_lon_lat(projection.lift(rim)))


def grid_inside(outline: Floats, spacing_km: float) -> tuple[Floats, Floats]:
    """Longitudes and latitudes, in rows that start at the north-west of the bounding box."""
    import shapely

    polygon, projection, (west, east, south, north) = _flat_outline(outline)
    # The grid's first point is often a corner, which is not inside whatever the rounding.
    polygon = polygon.buffer(-1e-9)
    step_deg = spacing_km / sphere.KM_PER_DEGREE
    if (east - west) * (north - south) / step_deg**2 > 5 * MAX_NODES:
        raise ValueError(f"a spacing of {spacing_km:g} km gives too many points")

    lats = np.arange(north, south, -step_deg)
    steps_deg = np.degrees(np.arctan2(np.tan(np.radians(step_deg)), np.cos(np.radians(lats))))
    rows = [np.arange(west, east, step) for step in steps_deg]
    lon, lat = np.concatenate(rows), np.repeat(lats, [len(row) for row in rows])
    shapely.prepare(polygon)
    inside = shapely.contains_xy(polygon, *projection.flatten(sphere.to_xyz(lon, lat)).T)
    if not inside.any():
        raise ValueError(f"no point of a {spacing_km:g} km grid falls inside the outline")
    return (lon[inside] + 180) % 360 - 180, lat[inside]


def _outline_steps(side: Floats) -> int:
    return max(int(_along_km(side)[-1] / _OUTLINE_STEP_KM), 1)
