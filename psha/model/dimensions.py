"""The size, depths and magnitudes of any kind of source, found without making its ruptures."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from psha.arrays import Floats
from psha.geo import sphere
from psha.model.logic_tree import LogicTree
from psha.model.source_geometry import Line
from psha.model.sources import Source


class Dimensions(NamedTuple):
    """A source with its `magnitude_range`, whether it `fills` its surface, and its `Geometry`."""

    source: Source
    mmin: float
    mmax: float
    fills: bool
    top_line: Line
    top_km: float
    bottom_km: float
    area_km2: float
    length_km: float
    dip_deg: float


class Lines:
    """Many lines in flat arrays, so that each step is taken once for all of them.

    Attributes:
        owner: For each point, the number of its line.
        first, last: For each line, the numbers of its end points.
        step_km: From each point to the next of its line; 0 at a line's last point.
    """

    def __init__(self, lines: Sequence[Line]) -> None:
        counts = np.array([len(line) for line in lines], dtype=np.int64)
        numbers = chain.from_iterable(point[:2] for line in lines for point in line)
        self.lon, self.lat = np.fromiter(numbers, float).reshape(-1, 2).T
        self.owner = np.repeat(np.arange(len(lines)), counts)
        self.last = np.cumsum(counts) - 1
        self.first = self.last - counts + 1
        self.xyz = sphere.to_xyz(self.lon, self.lat)
        self.steps = np.roll(self.xyz, -1, axis=0) - self.xyz
        self.steps[self.last] = 0
        self.step_km = sphere.chord_to_arc_km(sphere.length(self.steps))
        self.length_km = self.sums(self.step_km)

    def sums(self, by_point: Floats) -> Floats:
        return np.bincount(self.owner, by_point, len(self.first)).astype(float)

    def on_a_map(self) -> Floats:
        """Return Mercator's (x, y), in km at the equator.

        No line is cut, and the seam is at 30 W.
        """
        start = (self.lon[self.first][self.owner] + 30) % 360 - 30
        lon = start + (self.lon - start + 180) % 360 - 180
        north = np.arcsinh(np.tan(np.radians(self.lat.clip(-89.9, 89.9))))
        map_km: Floats = sphere.EARTH_RADIUS_KM * np.column_stack([np.radians(lon), north])
        return map_km


def measure(sources: Sequence[Source], tree: LogicTree) -> list[Dimensions]:
    """Return each source's dimensions. Only a grid needs its class to be in the tree."""
    ranges = [source.magnitude_range(tree) for source in sources]
    return [
        Dimensions(source, mmin, mmax, source.fills(tree), *source.geometry())
        for source, (mmin, mmax) in zip(sources, ranges, strict=True)
    ]
