"""Depth to the top of the subducting slabs, from Slab2's grids."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import RegularGridInterpolator
from scipy.ndimage import distance_transform_edt

from psha.arrays import Floats


@dataclass(frozen=True)
class Slab:
    """One grid: depth, positive down, by (lat, lon); NaN where there is no slab."""

    lon: Floats
    lat: Floats
    depth_km: Floats

    def top_km(self, lon: ArrayLike, lat: ArrayLike) -> Floats:
        grid = RegularGridInterpolator((self.lat, self.lon), self.depth_km, bounds_error=False)
        return np.asarray(grid((lat, lon)))

    def extended(self) -> "Slab":
        """Gaps take the nearest depth: Slab2 stops a few km short of some trenches."""
        nearest = distance_transform_edt(
            np.isnan(self.depth_km), return_distances=False, return_indices=True
        )
        return Slab(self.lon, self.lat, self.depth_km[tuple(nearest)])


def slab_tops_km(slabs: list[Slab], lon: ArrayLike, lat: ArrayLike) -> Floats:
    """Every slab's top, on the first axis: under the Molucca Sea one slab lies over another."""
    return np.array([slab.top_km(lon, lat) for slab in slabs])
