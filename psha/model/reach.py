"""Which sites a model's sources can reach."""

import numpy as np
from scipy.spatial import KDTree

from psha.arrays import Bools, Floats
from psha.geo import sphere
from psha.model.job import Job

# An outline is only some of a source's points.
_MARGIN_KM = 10.0


def within_reach(job: Job, lon: Floats, lat: Floats) -> Bools:
    """Whether any source lies within about its class's maximum distance of each point."""
    xyz = sphere.to_xyz(lon, lat)
    reached = np.zeros(len(xyz), dtype=bool)
    for source in job.sources:
        if reached.all():
            break
        points = source.outline_xyz().reshape(-1, 3)
        reach_km = job.class_of(source).reach_km(np.arange(0, 10.5, 0.05)).max()
        distance_km, _ = KDTree(points).query(
            xyz[~reached], distance_upper_bound=reach_km + _MARGIN_KM
        )
        reached[~reached] = np.isfinite(distance_km)
    return reached
