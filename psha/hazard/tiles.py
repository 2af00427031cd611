"""Sites split into tiles: the units of work, for threads, for a cluster and for resuming."""

from collections.abc import Iterator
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
# A GMPE is fastest on arrays that stay in the processor's cache.
SCENARIOS_AT_ONCE = 1 << 13


class Tile(NamedTuple):
    """Sites as the engine takes them, with each of SITE_FIELDS. NaN leaves a field to the GMPE."""

    xyz: Floats
    conditions: Properties

    @classmethod
    def of(cls, job: Job) -> "Tile":
        """All of a job's sites."""
        conditions = {name: job.site_condition(name) for name in SITE_FIELDS}
        return cls(sphere.to_xyz(job.sites.lon, job.sites.lat), conditions)

    def part(self, sites: Ints) -> "Tile":
        return Tile(self.xyz[sites], {name: own[sites] for name, own in self.conditions.items()})

    def known(self, site: int) -> Properties:
        """One site's conditions, without those that are left to the GMPEs."""
        values = {name: np.array(column[site]) for name, column in self.conditions.items()}
        return {name: value for name, value in values.items() if not np.isnan(value)}

    def alike(self, inputs: frozenset[str]) -> Iterator[tuple[Ints | slice, Properties]]:
        """Groups of sites that share all of these inputs but Vs30, and the values they share."""
        names = [name for name in self.conditions if name in inputs and name != "vs30_m_s"]
        group = group_numbers([self.conditions[name] for name in names], len(self.xyz))
        for sites in np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1]):
            shared = {name: value for name, value in self.known(sites[0]).items() if name in names}
            yield slice(None) if len(sites) == len(group) else sites, shared

    def batches(self, sites: Ints) -> Iterator[tuple[Ints, Properties]]:
        """Split scenarios, given the site of each, into batches that a GMPE can take at once.

        The sites of a batch know the same fields. It has the scenarios' positions and those fields.
        """
        unknown = sum(np.isnan(own) << bit for bit, own in enumerate(self.conditions.values()))
        patterns = np.asarray(unknown)[sites]
        columns = {name: single_if_uniform(own) for name, own in self.conditions.items()}
        for pattern in np.flatnonzero(np.bincount(patterns)):
            alike = np.flatnonzero(patterns == pattern)
            known = [name for bit, name in enumerate(columns) if not pattern >> bit & 1]
            for first in range(0, len(alike), SCENARIOS_AT_ONCE):
                part = alike[first : first + SCENARIOS_AT_ONCE]
                at = sites[part]
                yield part, {n: columns[n][at if len(columns[n]) > 1 else slice(1)] for n in known}


def single_if_uniform(values: Floats) -> Floats:
    """One value in place of many equal ones, so that a GMPE computes its terms only once."""
    return values[:1] if len(values) and values.min() == values.max() else values


def group_numbers(columns: list[Floats], n_rows: int) -> Ints:
    """Number the rows of a table from 0, giving equal rows the same number."""
    group = np.zeros(n_rows, np.int64)
    for column in columns:
        distinct, index = np.unique(column, return_inverse=True)
        group = np.unique(group * len(distinct) + index, return_inverse=True)[1]
    return group


class Tiling:
    """A job's tiles. They depend on the job alone, so no thread or worker can change a result.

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
    """Split sites into tiles, by cutting recursively across the longest side."""
    if n_tiles == 1:
        return [np.sort(sites)]
    longest = max((side[sites] for side in sides_km), key=lambda km: float(np.ptp(km)))
    order = sites[np.argsort(longest, kind="stable")]
    n_first = n_tiles // 2
    first, second = np.split(order, [len(sites) * n_first // n_tiles])
    return _split(first, sides_km, n_first) + _split(second, sides_km, n_tiles - n_first)
