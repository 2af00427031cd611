"""Square tiles inside an outline whose sides are great circles, cut to fit it."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from psha.arrays import Floats, Ints, Singles
from psha.geo import sphere

MAX_POINTS = 2_000_000
_WIDEST_KM = 4000
# No ground motion varies much within a tile this small, so its centre serves from anywhere.
_POINT_LIKE_KM = 0.5
# The outline can cut a tile only within half a diagonal, 0.71 widths, of the tile's centre.
_CUT_WITHIN_WIDTHS = 0.75

_Outline = tuple[tuple[float, float], ...]


class Tiles(NamedTuple):
    """The ground that each of some epicentres stands for, as four-sided pieces.

    Attributes:
        counts: Each epicentre's number of pieces; none if it is a true point.
        corners_km: By (piece, corner, east or north), from the piece's epicentre. The corners go
            anticlockwise, and two may coincide.
    """

    counts: Ints
    corners_km: Singles

    @classmethod
    def of_points(cls, count: int) -> "Tiles":
        return cls(np.zeros(count, np.int64), np.empty((0, 4, 2), np.float32))

    @classmethod
    def joined(cls, parts: Sequence["Tiles"]) -> "Tiles":
        counts, corners_km = zip(*parts, strict=True)
        return cls(np.concatenate(counts), np.concatenate(corners_km))


class _Tiling(NamedTuple):
    """Tiles on the gnomonic projection about `up`, where great circles are straight."""

    up: Floats
    axes: Floats
    centroids: Floats
    area_km2: Floats
    cut: dict[int, Any]

    def to_xyz(self, flat: Floats) -> Floats:
        return np.asarray(sphere.EARTH_RADIUS_KM * self.up + flat @ self.axes)


@lru_cache(maxsize=256)
def points_inside(outline: _Outline, spacing_km: float) -> tuple[Floats, Floats, Floats]:
    """The longitude and latitude of each tile's centroid, and its share of the area."""
    tiling = _tile(outline, spacing_km)
    xyz = tiling.to_xyz(tiling.centroids)
    # The projection swells areas by the cube of the distance from the Earth's centre.
    true_area = tiling.area_km2 / sphere.length(xyz) ** 3
    return *sphere.to_lon_lat(xyz), true_area / true_area.sum()


@lru_cache(maxsize=256)
def tiles_inside(outline: _Outline, spacing_km: float) -> Tiles:
    """The shapes of the tiles of `points_inside`."""
    if spacing_km <= _POINT_LIKE_KM:
        return Tiles.of_points(len(points_inside(outline, spacing_km)[0]))
    tiling = _tile(outline, spacing_km)
    pieces = {number: list(_trapezoids(shape)) for number, shape in tiling.cut.items()}
    counts = np.ones(len(tiling.centroids), np.int64)
    counts[list(pieces)] = [len(own) for own in pieces.values()]
    centroids = tiling.centroids.repeat(counts, axis=0)
    flat = centroids[:, None] + spacing_km / 2 * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    ends = np.cumsum(counts)
    for number, own in pieces.items():
        flat[ends[number] - len(own) : ends[number]] = np.reshape(own, (-1, 4, 2))
    corners = sphere.at_depth(tiling.to_xyz(flat), 0.0)
    frames = np.stack(sphere.east_north(tiling.to_xyz(centroids)), axis=-1)
    return Tiles(counts, (corners @ frames).astype(np.float32))


def _tile(outline: _Outline, spacing_km: float) -> _Tiling:
    import shapely

    corners = sphere.unit(sphere.to_xyz(*np.transpose(outline)))
    centre = corners.mean(axis=0)
    if sphere.length(corners - centre).max() * sphere.EARTH_RADIUS_KM > _WIDEST_KM:
        raise ValueError(f"the outline reaches more than {_WIDEST_KM} km from its centre")
    up = sphere.unit(centre)
    axes = np.array(sphere.east_north(up))
    polygon = shapely.Polygon(sphere.EARTH_RADIUS_KM * (corners @ axes.T) / (corners @ up)[:, None])
    if not polygon.is_valid or polygon.area < 1e-6:
        raise ValueError("the outline crosses itself, or encloses nothing")
    west, south, east, north = np.array(polygon.bounds) / spacing_km
    if (east - west) * (north - south) > MAX_POINTS:
        raise ValueError(f"spacing_km {spacing_km:g} gives more than {MAX_POINTS:,} points")

    columns, rows = np.arange(np.floor(west), east), np.arange(np.floor(south), north)
    x, y = (spacing_km * (axis.ravel() + 0.5) for axis in np.meshgrid(columns, rows))
    shapely.prepare(polygon)
    area_km2 = shapely.contains_xy(polygon, x, y) * spacing_km**2
    rim = polygon.exterior.buffer(_CUT_WITHIN_WIDTHS * spacing_km)
    cut = np.flatnonzero(shapely.contains_xy(rim, x, y))
    half = spacing_km / 2
    pieces = shapely.intersection(
        shapely.box(x[cut] - half, y[cut] - half, x[cut] + half, y[cut] + half), polygon
    )
    area_km2[cut] = shapely.area(pieces)
    kept = area_km2[cut] > 0
    x[cut[kept]], y[cut[kept]] = shapely.get_coordinates(shapely.centroid(pieces[kept])).T

    inside = area_km2 > 0
    partial = kept & (area_km2[cut] < (1 - 1e-9) * spacing_km**2)
    numbers = np.cumsum(inside)[cut[partial]] - 1
    shapes = dict(zip(numbers.tolist(), pieces[partial], strict=True))
    return _Tiling(up, axes, np.column_stack([x, y])[inside], area_km2[inside], shapes)


def _trapezoids(shape: Any) -> Iterator[list[tuple[float, float]]]:
    """Cut north to south through every vertex. Within a strip, the sides pair off upwards."""
    for part in getattr(shape, "geoms", [shape]):
        ring = list(part.exterior.coords) if part.area > 0 else []
        sides = [sorted(side) for side in pairwise(ring)]
        for west, east in pairwise(sorted({x for x, _ in ring})):
            crossing = [
                tuple(y0 + (y1 - y0) * (x - x0) / (x1 - x0) for x in (west, east))
                for (x0, y0), (x1, y1) in sides
                if x0 <= west and east <= x1
            ]
            crossing.sort(key=sum)
            for low, high in zip(crossing[::2], crossing[1::2], strict=True):
                yield [(west, low[0]), (east, low[1]), (east, high[1]), (west, high[0])]
