"""Smoothed seismicity, by fixed (Frankel 1995) or adaptive (Helmstetter et al. 2007) kernels."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from psha.arrays import Bools, Floats, Ints, kernel
from psha.catalog.choices import check
from psha.catalog.origins import finite, positions_km
from psha.errors import InputError
from psha.geo.sphere import EARTH_RADIUS_KM

_REACH = 3.0  # correlation distances, as in Frankel (1995)
ADAPTIVE_RANGE_KM = (10.0, 200.0)
_WIDTH_RATIO = 1.1  # between the correlation distances that are computed


@dataclass(frozen=True)
class Cells:
    """Square cells that tile a box. Across 180 degrees, give `east` as more than 180."""

    west: float
    east: float
    south: float
    north: float
    spacing_deg: float

    def __post_init__(self) -> None:
        if not (0 < self.east - self.west <= 360 and -90 <= self.south < self.north <= 90):
            raise InputError("a box needs west < east and -90 <= south < north <= 90")
        sides = np.array([self.north - self.south, self.east - self.west])
        if self.spacing_deg <= 0 or not np.allclose(sides / self.spacing_deg, self.shape):
            raise InputError(f"cells of {self.spacing_deg:g} degrees do not tile the box")

    @property
    def shape(self) -> tuple[int, int]:
        return (
            round((self.north - self.south) / self.spacing_deg),
            round((self.east - self.west) / self.spacing_deg),
        )

    @property
    def centres(self) -> tuple[Floats, Floats]:
        """Longitude and latitude of every cell, as (row, column) arrays."""
        row, column = np.indices(self.shape) + 0.5
        return self.west + column * self.spacing_deg, self.south + row * self.spacing_deg

    @property
    def areas_km2(self) -> Floats:
        side_km = EARTH_RADIUS_KM * np.radians(self.spacing_deg)
        return np.asarray(side_km**2 * np.cos(np.radians(self.centres[1])))

    def contains(self, lon: ArrayLike, lat: ArrayLike) -> Bools:
        lon, lat = finite(lon, "lon"), finite(lat, "lat")
        in_columns = (lon - self.west) % 360 <= self.east - self.west
        return in_columns & (lat >= self.south) & (lat <= self.north)

    def locate(self, lon: ArrayLike, lat: ArrayLike) -> tuple[Ints, Ints]:
        """Row and column of each point."""
        if outside := np.count_nonzero(~self.contains(lon, lat)):
            raise InputError(f"{outside} events lie outside the grid")
        # Rounded, so that a point on a cell's edge falls the same way on every machine.
        row = np.round((np.asarray(lat) - self.south) / self.spacing_deg, 6)
        column = np.round((np.asarray(lon) - self.west) % 360 / self.spacing_deg, 6)
        return (
            np.minimum(row.astype(np.int64), self.shape[0] - 1),
            np.minimum(column.astype(np.int64), self.shape[1] - 1),
        )


def smooth(
    cells: Cells,
    lon: ArrayLike,
    lat: ArrayLike,
    weights: ArrayLike = 1.0,
    correlation_km: ArrayLike = 50.0,
    confined_to: Bools | None = None,
) -> Floats:
    """Count events in cells, and spread each count by exp(-(distance / correlation_km)^2).

    Each count is shared among the cells within three correlation distances, so none of it leaks
    over the grid's edge. Events within the mask `confined_to` spread only over that mask, and the
    others spread freely.

    `correlation_km` may differ by event. Each event is then shared between the two nearest
    distances of a geometric series, so that the events of one distance are spread together.
    """
    weights, widths_km = finite(weights, "weights"), finite(correlation_km, "correlation_km")
    if (least_km := widths_km.min()) <= 0:
        raise InputError(f"correlation_km is {least_km:g}, and must be positive")
    confined = np.zeros(cells.shape, dtype=bool) if confined_to is None else confined_to
    if confined.shape != cells.shape:
        raise InputError(f"the mask has shape {confined.shape}, and the grid {cells.shape}")
    located, areas_km2 = cells.locate(lon, lat), cells.areas_km2
    lat_radians, step_radians = np.radians(cells.centres[1][:, 0]), np.radians(cells.spacing_deg)
    wraps = bool(np.isclose(cells.east - cells.west, 360))
    place = np.log(widths_km / least_km) / np.log(_WIDTH_RATIO)
    smoothed = np.zeros(cells.shape)
    for index in range(int(np.ceil(place.max())) + 1):
        counts = np.zeros(cells.shape)
        np.add.at(counts, located, weights * np.maximum(1 - np.abs(place - index), 0))
        width_radians = least_km * _WIDTH_RATIO**index / EARTH_RADIUS_KM
        for part, area in (
            (counts * confined, areas_km2 * confined),
            (counts * ~confined, areas_km2),
        ):
            if part.any():
                smoothed += _spread(part, area, lat_radians, step_radians, width_radians, wraps)
    return smoothed


@kernel
def _spread(
    counts: Floats, area: Floats, lat: Floats, step: float, correlation: float, wraps: bool
) -> Floats:
    """Angles are in radians. One stencil serves a whole row, and empty cells cost nothing."""
    rows, columns = counts.shape
    reach = _REACH * correlation
    smoothed = np.zeros_like(counts)
    for row in range(rows):
        low, high = max(row - int(reach / step), 0), min(row + int(reach / step) + 1, rows)
        half = int(min(reach / step / np.cos(lat[low:high]).min() + 1, columns - 1))
        offsets = np.arange(-half, half + 1)[:columns] if wraps else np.arange(-half, half + 1)
        stencil = np.zeros((high - low, offsets.size))
        for i in range(low, high):
            across = np.cos(lat[row]) * np.cos(lat[i]) * np.sin(offsets * step / 2) ** 2
            chord = 2 * np.sqrt(np.sin((lat[i] - lat[row]) / 2) ** 2 + across)
            stencil[i - low] = np.exp(-((chord / correlation) ** 2)) * (chord <= reach)
        for column in np.flatnonzero(counts[row]):
            targets = (column + offsets) % columns if wraps else column + offsets
            inside = np.flatnonzero((targets >= 0) & (targets < columns))
            total = 0.0
            for i in range(low, high):
                for k in inside:
                    total += stencil[i - low, k] * area[i, targets[k]]
            scale = counts[row, column] / total
            for i in range(low, high):
                for k in inside:
                    smoothed[i, targets[k]] += scale * stencil[i - low, k] * area[i, targets[k]]
    return smoothed


def neighbour_distances_km(lon: ArrayLike, lat: ArrayLike, neighbours: int = 10) -> Floats:
    """Return the distance from each event to its n-th nearest neighbour, held within a range."""
    check(neighbours=neighbours)
    xyz_km = positions_km(lon, lat)
    # Events may share one epicentre by the thousand, which a tree cannot split.
    jitter_km = np.random.default_rng(0).uniform(-1e-6, 1e-6, xyz_km.shape)
    away_km, _ = KDTree(xyz_km + jitter_km).query(xyz_km, [int(neighbours) + 1])
    return np.asarray(np.clip(away_km[:, 0], *ADAPTIVE_RANGE_KM))
