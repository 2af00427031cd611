"""Even points inside an outline whose sides are great circles."""

from functools import lru_cache

import numpy as np

from psha.arrays import Floats
from psha.geo import sphere

MAX_POINTS = 2_000_000
_WIDEST_KM = 4000


@lru_cache(maxsize=256)
def points_inside(
    outline: tuple[tuple[float, float], ...], spacing_km: float
) -> tuple[Floats, Floats, Floats]:
    """Longitudes, latitudes and shares of the area: the centroids of square tiles, cut to fit."""
    import shapely

    corners = sphere.unit(sphere.to_xyz(*np.transpose(outline)))
    centre = corners.mean(axis=0)
    if sphere.length(corners - centre).max() * sphere.EARTH_RADIUS_KM > _WIDEST_KM:
        raise ValueError(f"the outline reaches more than {_WIDEST_KM} km from its centre")
    up = sphere.unit(centre)
    axes = np.array(sphere.east_north(up))
    # On the gnomonic projection, great circles are straight.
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
    cut = np.flatnonzero(shapely.contains_xy(polygon.exterior.buffer(0.75 * spacing_km), x, y))
    half = spacing_km / 2
    pieces = shapely.intersection(
        shapely.box(x[cut] - half, y[cut] - half, x[cut] + half, y[cut] + half), polygon
    )
    area_km2[cut] = shapely.area(pieces)
    kept = area_km2[cut] > 0
    x[cut[kept]], y[cut[kept]] = shapely.get_coordinates(shapely.centroid(pieces[kept])).T

    inside = area_km2 > 0
    xyz = sphere.EARTH_RADIUS_KM * up + np.column_stack([x, y])[inside] @ axes
    # The projection swells areas by the cube of the distance from the Earth's centre.
    true_area = area_km2[inside] / sphere.length(xyz) ** 3
    return *sphere.to_lon_lat(xyz), true_area / true_area.sum()
