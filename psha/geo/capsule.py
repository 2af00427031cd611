"""All that lies within a radius of a line segment: a closer bound on a fault than a ball."""

import numpy as np

from psha.arrays import Floats, Ints, kernel
from psha.geo.sphere import length


class Capsule:
    def __init__(self, xyz: Floats) -> None:
        points = np.ascontiguousarray(xyz).reshape(-1, 3)
        self._start = points[length(points - points[0]).argmax()]
        self._run = points[length(points - self._start).argmax()] - self._start
        self._radius_km = float(np.sqrt(_squared_gaps_km2(self._start, self._run, points).max()))

    def within(self, xyz: Floats, gap_km: float) -> Ints:
        """Which of the points are at most this far outside it."""
        gaps_km2 = _squared_gaps_km2(self._start, self._run, np.ascontiguousarray(xyz))
        return (gaps_km2 <= (self._radius_km + gap_km) ** 2).nonzero()[0]


@kernel
def _squared_gaps_km2(start: Floats, run: Floats, xyz: Floats) -> Floats:
    """The squared distance from points, by (point, xyz), to the segment `start` + `run`."""
    run_x, run_y, run_z = run[0], run[1], run[2]
    scale, gaps_km2 = (
        1 / (run_x * run_x + run_y * run_y + run_z * run_z + 1e-12),
        np.empty(len(xyz)),
    )
    for i in range(len(xyz)):
        x, y, z = xyz[i, 0] - start[0], xyz[i, 1] - start[1], xyz[i, 2] - start[2]
        along = min(max((x * run_x + y * run_y + z * run_z) * scale, 0.0), 1.0)
        gaps_km2[i] = (x - along * run_x) ** 2 + (y - along * run_y) ** 2 + (z - along * run_z) ** 2
    return gaps_km2
