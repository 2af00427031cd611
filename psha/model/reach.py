"""Which sites a model's sources can reach, and how far off a source is."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from psha.arrays import Bools, Floats
from psha.geo import sphere
from psha.geo.planes import Rectangles
from psha.model.job import Job
from psha.model.point_sources import PointLike, RuptureShapes
from psha.model.sources import Source

# An outline is only some of a source's points.
_MARGIN_KM = 10.0
_PAIRS_WITHOUT_A_TREE = 3e6
# Beyond this distance, the distance to a source's nearest point stands for that to its edge.
_FLAT_KM = 5000.0


def within_reach(job: Job, lon: Floats, lat: Floats) -> Bools:
    """Whether any source lies within about its class's maximum distance of each point."""
    xyz = sphere.to_xyz(lon, lat)
    reached = np.zeros(len(xyz), dtype=bool)
    for source in job.sources:
        if reached.all():
            break
        reach_km = job.class_of(source).longest_reach_km + _MARGIN_KM
        outline_xyz = source.outline_xyz().reshape(-1, 3)
        reached[~reached] = _nearest_km(outline_xyz, xyz[~reached], reach_km) <= reach_km
    return reached


def without_far_points(job: Job) -> Job:
    """The job without the points and areas that reach no site, which would only enlarge tables."""
    points = [source for source in job.sources if isinstance(source, PointLike)]
    if len(points) < 2:
        return job
    places = [source.epicentres() for source in points]
    owner = np.arange(len(points)).repeat([len(each.lon) for each in places])
    xyz = sphere.to_xyz(*np.concatenate([(each.lon, each.lat) for each in places], axis=1))
    reach_km = np.array([_epicentral_reach_km(job, source) for source in points])
    gaps_km = _nearest_km(sphere.to_xyz(job.sites.lon, job.sites.lat), xyz, reach_km.max())
    reaching = set(owner[gaps_km <= reach_km[owner]].tolist())
    far = {id(source) for number, source in enumerate(points) if number not in reaching}
    return replace(job, sources=tuple(each for each in job.sources if id(each) not in far))


def _epicentral_reach_km(job: Job, source: PointLike) -> float:
    rupture_km = _radius_km(source.ruptures, source.magnitudes.rates().magnitudes.max(initial=0))
    # Through the curved Earth, a deep rupture is a little nearer than its surface projection.
    return 1.02 * job.class_of(source).longest_reach_km + rupture_km + source.tile_km


@lru_cache(maxsize=1024)
def _radius_km(shapes: RuptureShapes, magnitude: float) -> float:
    described = [
        shapes.rectangle(magnitude, plane, depth.depth_km)
        for plane in shapes.planes
        for depth in shapes.depths
    ]
    return float(Rectangles(*np.array(described).T).radius_km.max())


def _nearest_km(points: Floats, sites: Floats, most_km: float) -> Floats:
    """Return each site's distance to the nearest point; it may be infinite beyond `most_km`."""
    if len(points) * len(sites) <= _PAIRS_WITHOUT_A_TREE:
        squared = sphere.dot(points, points) - 2 * np.einsum("si,pi->sp", sites, points)
        return np.asarray(np.sqrt(np.maximum(squared.min(axis=1) + sphere.dot(sites, sites), 0)))
    from scipy.spatial import KDTree

    distance_km, _ = KDTree(points, balanced_tree=False).query(sites, distance_upper_bound=most_km)
    return np.asarray(distance_km)


def ground_distance_km(source: Source, lon: float, lat: float) -> float:
    """Return the horizontal distance from a point to a source; 0 over a surface, area or cell."""
    import shapely

    here = sphere.to_xyz(lon, lat)
    xyz = source.footprint_xyz()
    away_km = sphere.arc_km(here, xyz)
    if source.point_radius_km is not None:
        return max(float(away_km.min()) - source.point_radius_km, 0.0)
    if away_km.min() > _FLAT_KM:
        return float(away_km.min())
    # On this map, distances and directions from the point are true.
    east, north = sphere.east_north(here)
    azimuth = np.arctan2(xyz @ east, xyz @ north)
    flat = away_km[..., None] * np.stack([np.sin(azimuth), np.cos(azimuth)], axis=-1)
    rings = [flat]
    if flat.ndim > 2:
        meshes = flat.reshape(-1, *flat.shape[-3:])
        rings = [np.concatenate([m[0], m[:, -1], m[-1, ::-1], m[::-1, 0]]) for m in meshes]
    return float(min(shapely.Polygon(ring).distance(shapely.Point(0, 0)) for ring in rings))
