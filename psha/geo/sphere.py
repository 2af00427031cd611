"""Points as Earth-centred vectors in km, so that neither the equator nor 180 is special."""

import numpy as np
from numpy.typing import ArrayLike

from psha.arrays import Floats, Ints

EARTH_RADIUS_KM = 6371.0
KM_PER_DEGREE = EARTH_RADIUS_KM * np.pi / 180
# A site this near a rupture, its shadow or the line of its top edge is on it. That is ten times the
# rounding of a distance, which would otherwise decide whether the site is on the hanging wall.
ON_KM = 0.0005

# The columns of `bounding_balls` are the centre's x, y and z, and then this one.
BALL_RADIUS = 3

_NEXT, _LAST = np.array([1, 2, 0]), np.array([2, 0, 1])


def to_xyz(lon: ArrayLike, lat: ArrayLike, depth_km: ArrayLike = 0.0) -> Floats:
    """Earth-centred coordinates, along a new last axis."""
    east, north = np.broadcast_arrays(np.radians(lon), np.radians(lat))
    up = np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], -1)
    return at_depth(up, depth_km)


def to_lon_lat(xyz: Floats) -> tuple[Floats, Floats]:
    x, y, z = np.moveaxis(xyz, -1, 0)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def length(vectors: Floats) -> Floats:
    return np.sqrt(dot(vectors, vectors))


def dot(first: Floats, second: Floats) -> Floats:
    product: Floats = np.einsum("...i,...i->...", first, second)
    return product


def cross(first: Floats, second: Floats) -> Floats:
    """As `np.cross`, whose overhead would outweigh the work on a small fault."""
    return first[..., _NEXT] * second[..., _LAST] - first[..., _LAST] * second[..., _NEXT]


def unit(vectors: Floats) -> Floats:
    return vectors / length(vectors)[..., None]


def at_depth(xyz: Floats, depth_km: ArrayLike) -> Floats:
    """The points moved straight up or down to a depth."""
    radius_km: Floats = EARTH_RADIUS_KM - np.asarray(depth_km, dtype=float)
    return unit(xyz) * radius_km[..., None]


def east_north(xyz: Floats) -> tuple[Floats, Floats]:
    """Horizontal unit vectors at each point."""
    lon = np.arctan2(xyz[..., 1], xyz[..., 0])
    east = np.stack([-np.sin(lon), np.cos(lon), np.zeros_like(lon)], -1)
    return east, cross(unit(xyz), east)


def arc_km(first: Floats, second: Floats) -> Floats:
    """Great-circle distance between the points on the ground above two positions."""
    return chord_to_arc_km(EARTH_RADIUS_KM * length(unit(first) - unit(second)))


def chord_to_arc_km(chord_km: Floats) -> Floats:
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord_km / (2 * EARTH_RADIUS_KM), 1))


def arc_to_chord_km(arc_km: float) -> float:
    return float(2 * EARTH_RADIUS_KM * np.sin(arc_km / (2 * EARTH_RADIUS_KM)))


def bounding_ball(xyz: Floats) -> tuple[Floats, float]:
    """Centre and radius (km) of a ball that holds all the points."""
    points = xyz.reshape(-1, 3)
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    return centre, float(length(points - centre).max())


def blocks(xyz: Floats, block_km: float) -> tuple[Ints, Ints, Floats]:
    """Sort points into cubes: their order, where each cube's start, and a ball round each."""
    cube = np.floor(xyz / block_km) @ [1e10, 1e5, 1.0]
    order = np.argsort(cube, kind="stable")
    firsts = np.flatnonzero(np.diff(cube[order], prepend=np.inf))
    return order, np.append(firsts, len(xyz)), bounding_balls(xyz[order], firsts)


def bounding_balls(xyz: Floats, firsts: Ints) -> Floats:
    """Rows of (centre, radius in km) round the runs of points that start at `firsts`."""
    low, high = (bound.reduceat(xyz, firsts) for bound in (np.minimum, np.maximum))
    return np.column_stack([(low + high) / 2, length(high - low) / 2 + 1e-6])
