"""Which sites a model's sources can reach."""

import numpy as np
from scipy.spatial import KDTree

from psha.arrays import Bools, Floats
from psha.geo import sphere
from psha.model.job import Job
from psha.model.ruptures import mesh
from psha.model.sources import Grid


def within_reach(job: Job, lon: Floats, lat: Floats) -> Bools:
    """Whether any source lies within its class's maximum distance of each point."""
    xyz = sphere.to_xyz(lon, lat)
    reached = np.zeros(len(xyz), dtype=bool)
    for source in job.sources:
        if reached.all():
            break
        if isinstance(source, Grid):
            points = sphere.to_xyz(source.cells.lon, source.cells.lat)
        else:
            points = mesh(source, mesh_km=2.0).surface.xyz.reshape(-1, 3)
        reach_km = job.class_of(source).max_distance_km
        distance_km, _ = KDTree(points).query(xyz[~reached], distance_upper_bound=reach_km)
        reached[~reached] = np.isfinite(distance_km)
    return reached
