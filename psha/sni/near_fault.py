"""Near-fault sites, as section 6.1.1 of SNI 1726:2019 defines them."""

from typing import NamedTuple

import numpy as np
import shapely

from psha.arrays import Floats
from psha.geo import sphere
from psha.hazard.site_ruptures import without_far_faults
from psha.model.job import Job
from psha.scenario.characteristic import characteristic_earthquake

# The least magnitude, and the distance in km from the fault's projection on the ground.
_REACHES = ((7.0, 15.0), (6.0, 10.0))
_LEAST_SLIP_MM_YR = 1.0
_DEEPEST_KM = 10.0


class NearFault(NamedTuple):
    """A fault that is large and near enough. `slip_mm_yr` is None if its source states a rate."""

    name: str
    magnitude: float
    distance_km: float
    slip_mm_yr: float | None

    @property
    def is_exempt(self) -> bool:
        """Whether the fault slips so slowly that the code exempts it."""
        return self.slip_mm_yr is not None and self.slip_mm_yr < _LEAST_SLIP_MM_YR


def near_faults(job: Job) -> list[NearFault]:
    """Return the faults near a job's first site, nearest first.

    The site is near-fault unless all of them are exempt.
    """
    site_xyz = sphere.to_xyz(job.sites.lon[0], job.sites.lat[0])
    found = []
    for source in without_far_faults(job).sources:
        if (earthquake := characteristic_earthquake(job, source)) is None:
            continue
        magnitude = earthquake.magnitude
        distance_km = _distance_to_shallow_part_km(earthquake.ruptures.outline_xyz, site_xyz)
        if any(magnitude >= least and distance_km <= km for least, km in _REACHES):
            slip_mm_yr = getattr(source, "slip_mm_yr", None)
            found.append(NearFault(source.name, magnitude, distance_km, slip_mm_yr))
    return sorted(found, key=lambda fault: fault.distance_km)


def _distance_to_shallow_part_km(mesh_xyz: Floats, site_xyz: Floats) -> float:
    """Return the horizontal distance to the shallow part of a mesh, or infinity if it is far.

    The mesh's nodes are by (..., row, column), and its rows deepen.
    """
    depth_km = (sphere.EARTH_RADIUS_KM - sphere.length(mesh_xyz)).round(6)
    on_map_km = sphere.at_depth(mesh_xyz, 0.0) @ np.transpose(sphere.east_north(site_xyz))
    # Each step down dip is cut off at the greatest depth that counts.
    upper_km, steps_km = on_map_km[..., :-1, :, :], np.diff(on_map_km, axis=-3)
    room_km, drops_km = _DEEPEST_KM - depth_km[..., :-1, :], np.diff(depth_km, axis=-2)
    kept = np.clip(room_km / np.maximum(drops_km, 1e-9), 0, 1)
    lower_km = upper_km + kept[..., None] * steps_km
    ends = (slice(None, -1), slice(1, None))
    corners_km = np.stack([edge[..., end, :] for edge in (upper_km, lower_km) for end in ends], -2)
    is_shallow = (room_km[..., :-1] > 0) | (room_km[..., 1:] > 0)
    reach_km = max(km for _, km in _REACHES)
    is_near = ((corners_km.min(axis=-2) <= reach_km) & (corners_km.max(axis=-2) >= -reach_km)).all(
        -1
    )
    # The far side of the Earth falls on the same map.
    is_near &= mesh_xyz[..., :-1, :-1, :] @ site_xyz > 0
    corners_km = corners_km[is_shallow & is_near]
    if len(corners_km) == 0:
        return np.inf
    patches = shapely.convex_hull(shapely.linestrings(corners_km))
    return float(shapely.distance(patches, shapely.Point(0, 0)).min())
