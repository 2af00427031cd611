"""Sites split into tiles: the units of work, for threads, for a cluster and for resuming."""

from typing import NamedTuple

import numpy as np

from psha.arrays import Floats, Ints, Singles
from psha.geo import sphere
from psha.hazard.levels import working_levels_g
from psha.model.job import Job
from psha.model.ruptures import Properties
from psha.site_fields import SITE_FIELDS

_FEWEST_TILES = 32
_FEWEST_SITES, _MOST_SITES = 40, 4096
_EXACT_SITES = 4
_MOST_VALUES = 1 << 20
# Sites of like Vs30 share tables, which saves more than being neighbours does.
_KM_PER_LN_VS30 = 30_000
_BAND_DEG = 1.0


class Tile(NamedTuple):
    xyz: Floats
    conditions: Properties

    def part(self, sites: Ints) -> "Tile":
        return Tile(self.xyz[sites], {name: own[sites] for name, own in self.conditions.items()})


class Tiling:
    """It depends on the job alone, so that neither threads nor workers can change a result.

    Attributes:
        sites: Each tile's sites, as rising positions in the job's list.
    """

    def __init__(self, job: Job, *, exact: bool) -> None:
        self._job = job
        self._conditions = {name: job.site_condition(name) for name in SITE_FIELDS}
        n_sites = len(job.sites)
        n_values = len(working_levels_g(job.settings)) * len(job.settings.periods_s)
        most = min(max(n_sites // _FEWEST_TILES + 1, _FEWEST_SITES), _MOST_SITES)
        most = _EXACT_SITES if exact else min(most, _MOST_VALUES // n_values + 1)
        sides_km = [
            (job.sites.lon * sphere.KM_PER_DEGREE).astype(np.float32),
            (job.sites.lat * sphere.KM_PER_DEGREE).astype(np.float32),
            np.log(self._conditions["vs30_m_s"], dtype=np.float32) * np.float32(_KM_PER_LN_VS30),
        ]
        self.sites = _split(np.arange(n_sites), sides_km, -(-n_sites // most))

    def subdivide(self, most_sites: int) -> None:
        """Cut the tiles, along bands of latitude, into tiles of at most so many sites."""
        lon, lat, parts = self._job.sites.lon, self._job.sites.lat, []
        for tile in self.sites:
            order = np.lexsort((lon[tile], lat[tile] // _BAND_DEG))
            parts += np.array_split(tile[order], -(-len(tile) // most_sites))
        self.sites = [np.sort(part) for part in parts]

    def tile(self, sites: Ints) -> Tile:
        xyz = sphere.to_xyz(self._job.sites.lon[sites], self._job.sites.lat[sites])
        return Tile(xyz, {name: values[sites] for name, values in self._conditions.items()})

    def bounding_ball(self) -> tuple[Floats, float]:
        lon, lat = self._job.sites.lon, self._job.sites.lat
        parts = (slice(first, first + _MOST_VALUES) for first in range(0, len(lon), _MOST_VALUES))
        boxes = [(xyz.min(0), xyz.max(0)) for xyz in (sphere.to_xyz(lon[p], lat[p]) for p in parts)]
        return sphere.bounding_ball(np.array([np.min(boxes, (0, 1)), np.max(boxes, (0, 1))]))


def _split(sites: Ints, sides_km: list[Singles], n_tiles: int) -> list[Ints]:
    """Cut across the longest side, again and again."""
    if n_tiles == 1:
        return [np.sort(sites)]
    longest = max((side[sites] for side in sides_km), key=lambda km: float(np.ptp(km)))
    order = sites[np.argsort(longest, kind="stable")]
    n_first = n_tiles // 2
    first, second = np.split(order, [len(sites) * n_first // n_tiles])
    return _split(first, sides_km, n_first) + _split(second, sides_km, n_tiles - n_first)
