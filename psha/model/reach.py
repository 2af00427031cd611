"""Which sites a model's sources can reach."""

import numpy as np

from psha.arrays import Bools, Floats
from psha.geo import sphere
from psha.model.job import Job

# An outline is only some of a source's points.
_MARGIN_KM = 10.0
_PAIRS_WITHOUT_A_TREE = 3e6


def within_reach(job: Job, lon: Floats, lat: Floats) -> Bools:
    """Whether any source lies within about its class's maximum distance of each point."""
    xyz = sphere.to_xyz(lon, lat)
    reached = np.zeros(len(xyz), dtype=bool)
    for source in job.sources:
        if reached.all():
            break
        reach_km = job.class_of(source).longest_reach_km + _MARGIN_KM
        reached[~reached] = _any_within(
            source.outline_xyz().reshape(-1, 3), xyz[~reached], reach_km
        )
    return reached


def _any_within(points: Floats, sites: Floats, reach_km: float) -> Bools:
    if len(points) * len(sites) <= _PAIRS_WITHOUT_A_TREE:
        squared = sphere.dot(points, points) - 2 * np.einsum("si,pi->sp", sites, points)
        return np.asarray(squared.min(axis=1) + sphere.dot(sites, sites) <= reach_km**2)
    from scipy.spatial import KDTree

    distance_km, _ = KDTree(points, balanced_tree=False).query(sites, distance_upper_bound=reach_km)
    return np.asarray(np.isfinite(distance_km))
