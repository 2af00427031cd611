"""The size and depths of a source, from its trace, its meshes or its outline."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from psha.arrays import Floats
from psha.geo import sphere
from psha.geo.surface import distance_along_km, patch_normals

Line = Sequence[Sequence[float]]


class Geometry(NamedTuple):
    """A source's size and depths, with NaN for what it lacks.

    Points have no area, and only a surface has a length and a dip.

    Attributes:
        top_line: A surface's trace or top edge, as (lon, lat, ...); empty for other sources.
    """

    top_line: Line
    top_km: float
    bottom_km: float
    area_km2: float = math.nan
    length_km: float = math.nan
    dip_deg: float = math.nan


class Shape(NamedTuple):
    """The lines of (lon, lat, ...) that a source is given by.

    Attributes:
        field: The source's field that holds them.
        rows: The lines, from the top one down, or each plane's corners.
        map_line: What a map draws: a trace as it is, and any other shape as a closed ring.
    """

    field: str
    rows: Sequence[Line]
    map_line: Line


@dataclass(frozen=True)
class Locations:
    """Epicentres. Each has its source's annual rates times its `scale`."""

    lon: Floats
    lat: Floats
    scale: Floats


@lru_cache(maxsize=4096)
def line_length_km(line: tuple[tuple[float, float], ...]) -> float:
    return float(distance_along_km(sphere.to_xyz(*np.transpose(line)))[-1])


def trace_geometry(
    trace: tuple[tuple[float, float], ...], dip_deg: float, top_km: float, bottom_km: float
) -> Geometry:
    length_km = line_length_km(trace)
    area_km2 = length_km * (bottom_km - top_km) / math.sin(math.radians(dip_deg))
    return Geometry(trace, top_km, bottom_km, area_km2, length_km, dip_deg)


def mesh_geometry(top_line: Line, meshes: Sequence[Floats]) -> Geometry:
    """The geometry of meshes of (row, column, xyz) that lie end to end, with their mean dip."""
    normals = np.concatenate([patch_normals(mesh).reshape(-1, 3) for mesh in meshes])
    points = np.concatenate([mesh[:-1, :-1].reshape(-1, 3) for mesh in meshes])
    area_km2 = max(float(sphere.length(normals).sum()), 1e-6)
    level_km2 = float(np.abs(sphere.dot(normals, sphere.unit(points))).sum())
    radii_km = np.concatenate([sphere.length(mesh).ravel() for mesh in meshes])
    depths_km = np.abs((sphere.EARTH_RADIUS_KM - radii_km).round(6))
    length_km = sum(sphere.length(np.diff(mesh, axis=1)).sum(axis=1).mean() for mesh in meshes)
    dip_deg = math.degrees(math.acos(min(level_km2 / area_km2, 1)))
    top_km, bottom_km = float(depths_km.min()), float(depths_km.max())
    return Geometry(top_line, top_km, bottom_km, area_km2, float(length_km), dip_deg)


def rim_of_rows(rows: Sequence[Line]) -> Line:
    """The points round the edge of a surface that is given as lines, from the top one down."""
    top, *middle, bottom = rows
    return [*top, *(row[-1] for row in middle), *bottom[::-1], *(row[0] for row in middle[::-1])]


def closed(ring: Line) -> Line:
    return ring if ring[-1] == ring[0] else [*ring, ring[0]]
