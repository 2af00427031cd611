"""Smoothed seismicity, by fixed (Frankel 1995) or adaptive (Helmstetter et al. 2007) kernels."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from psha.arrays import Bools, Floats, Ints, kernel
from psha.catalog.choices import check
from psha.catalog.origins import EARTH_RADIUS_KM, finite, positions_km
from psha.errors import InputError

_REACH = 3.0  # correlation distances, as in Frankel (1995)
ADAPTIVE_RANGE_KM = (10.0, 200.0)
_LADDER_STEP = 1.1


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
    correlation_km: float = 50.0,
    allowed: Bools | None = None,
) -> Floats:
    """Count events in cells, and spread each count by exp(-(distance / correlation_km)^2).

    Each count is shared among the `allowed` cells within three correlation distances, so the sum
    of the weights is kept: none leaks over the edge of the grid or of the mask.
    """
    if correlation_km <= 0:
        raise InputError(f"correlation_km is {correlation_km:g}, and must be positive")
    if allowed is not None and allowed.shape != cells.shape:
        raise InputError(f"the mask has shape {allowed.shape}, and the grid {cells.shape}")
    counts = np.zeros(cells.shape)
    np.add.at(counts, cells.locate(lon, lat), finite(weights, "weights"))
    smoothed, stranded = _spread(
        counts,
        cells.areas_km2 if allowed is None else cells.areas_km2 * allowed,
        np.radians(cells.centres[1][:, 0]),
        np.radians(cells.spacing_deg),
        correlation_km / EARTH_RADIUS_KM,
        bool(np.isclose(cells.east - cells.west, 360)),
    )
    if stranded:
        raise InputError(f"events in {stranded} cells have no allowed cell within reach")
    return smoothed


@kernel
def _spread(
    counts: Floats, area: Floats, lat: Floats, step: float, correlation: float, wraps: bool
) -> tuple[Floats, int]:
    """Angles are in radians. One stencil serves a whole row, and empty cells cost nothing."""
    rows, columns = counts.shape
    reach = _REACH * correlation
    smoothed, stranded = np.zeros_like(counts), 0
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
            if total == 0:
                stranded += 1
                continue
            scale = counts[row, column] / total
            for i in range(low, high):
                for k in inside:
                    smoothed[i, targets[k]] += scale * stencil[i - low, k] * area[i, targets[k]]
    return smoothed, stranded


def neighbour_distances_km(
    lon: ArrayLike,
    lat: ArrayLike,
    neighbours: int = 10,
    range_km: tuple[float, float] = ADAPTIVE_RANGE_KM,
) -> Floats:
    """From each event to its n-th nearest neighbour, held within a range."""
    check(neighbours=neighbours)
    xyz_km = positions_km(lon, lat)
    # Events may share one epicentre by the thousand, which a tree cannot split.
    jitter_km = np.random.default_rng(0).uniform(-1e-6, 1e-6, xyz_km.shape)
    away_km, _ = KDTree(xyz_km + jitter_km).query(xyz_km, [int(neighbours) + 1])
    return np.asarray(np.clip(away_km[:, 0], *range_km))


def smooth_adaptive(
    cells: Cells, lon: ArrayLike, lat: ArrayLike, weights: ArrayLike, correlation_km: ArrayLike
) -> Floats:
    """As `smooth`, with a correlation distance for each event.

    Each event is shared between the two nearest distances of a ladder, so that the events of one
    rung are spread together.
    """
    lon, lat, weights, widths_km = np.broadcast_arrays(
        lon, lat, finite(weights, "weights"), finite(correlation_km, "correlation_km")
    )
    if widths_km.min() <= 0:
        raise InputError("every correlation_km must be positive")
    place = np.log(widths_km / widths_km.min()) / np.log(_LADDER_STEP)
    smoothed = np.zeros(cells.shape)
    for rung in range(int(np.ceil(place.max())) + 1):
        part = 1 - np.abs(place - rung)
        if (rows := part > 0).any():
            width_km = widths_km.min() * _LADDER_STEP**rung
            smoothed += smooth(cells, lon[rows], lat[rows], (weights * part)[rows], width_km)
    return smoothed
