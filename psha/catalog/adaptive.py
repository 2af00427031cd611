"""Kernels as wide as the gaps between events (after Helmstetter, Kagan and Jackson 2007)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from psha.arrays import Floats
from psha.catalog.choices import check
from psha.catalog.origins import finite, positions_km
from psha.catalog.smooth import Cells, smooth
from psha.errors import InputError

ADAPTIVE_RANGE_KM = (10.0, 200.0)
_WIDTH_RATIO = 1.1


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

    Each event is shared between the two nearest distances of a geometric series, so that all the
    events of one distance are spread together.
    """
    lon, lat, weights, widths_km = np.broadcast_arrays(
        lon, lat, finite(weights, "weights"), finite(correlation_km, "correlation_km")
    )
    if widths_km.min() <= 0:
        raise InputError("every correlation_km must be positive")
    place = np.log(widths_km / widths_km.min()) / np.log(_WIDTH_RATIO)
    smoothed = np.zeros(cells.shape)
    for power in range(int(np.ceil(place.max())) + 1):
        part = 1 - np.abs(place - power)
        if (rows := part > 0).any():
            width_km = widths_km.min() * _WIDTH_RATIO**power
            smoothed += smooth(cells, lon[rows], lat[rows], (weights * part)[rows], width_km)
    return smoothed
