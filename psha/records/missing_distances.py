"""The distances that records lack, from those that they have."""

import itertools

import numpy as np
import pandas as pd

from psha.arrays import Floats
from psha.geo import sphere
from psha.model.scaling import wells_coppersmith_length_km, wells_coppersmith_width_km

DISTANCES = ("rrup_km", "rhypo_km", "rjb_km", "repi_km")
ESTIMATED = ("rrup_km", "rjb_km", "rx_km", "ry0_km", "ztor_km", "width_km")

_UNKNOWN_DIPS_DEG = (15.0, 45.0, 75.0)
_UNKNOWN_AZIMUTHS_DEG = np.arange(7.5, 360, 15)


def column(records: pd.DataFrame, name: str) -> Floats:
    """Return a column of the records, or all NaN if they lack it."""
    return records[name].to_numpy(float) if name in records else np.full(len(records), np.nan)


def fill(records: pd.DataFrame, name: str, values: Floats | float) -> int:
    """Put values in a column's empty cells, and count them."""
    own = column(records, name)
    filled = np.isnan(own) & ~np.isnan(values)
    if filled.any():
        records[name] = np.where(filled, values, own)
    return int(filled.sum())


def add_point_distances(records: pd.DataFrame) -> None:
    """Fill in epicentral and hypocentral distances, from each other or from coordinates."""
    depth_km = column(records, "hypo_depth_km")
    fill(records, "repi_km", sphere.arc_km(*_positions(records)))
    across_km2 = np.maximum(column(records, "rhypo_km") ** 2 - depth_km**2, 0)
    fill(records, "repi_km", np.sqrt(across_km2))
    fill(records, "rhypo_km", np.hypot(column(records, "repi_km"), depth_km))


def set_distances(scenarios: pd.DataFrame, distance_km: Floats) -> None:
    """Set each distance not given to one value, on the footwall, as papers compare models."""
    for name in DISTANCES:
        fill(scenarios, name, distance_km)
    fill(scenarios, "rx_km", -distance_km - 1e-3)
    fill(scenarios, "ry0_km", 0.0)


def add_rupture_distances(records: pd.DataFrame) -> int:
    """Fill ESTIMATED from a rectangle about the hypocentre, and count the records that gained.

    An unknown dip or direction is averaged over. A site in an unknown direction is taken to be
    off the hanging wall.
    """
    epicentre, station = _positions(records)
    east, north = (sphere.dot(axis, station) for axis in sphere.east_north(epicentre))
    azimuth_deg = np.degrees(np.arctan2(east, north)) - column(records, "strike_deg")
    dip_deg = column(records, "dip_deg")
    magnitudes, which = np.unique(column(records, "magnitude"), return_inverse=True)
    length_km, width_km = (
        np.array([size(magnitude) for magnitude in magnitudes])[which]
        for size in (wells_coppersmith_length_km, wells_coppersmith_width_km)
    )
    depth_km = np.maximum(column(records, "hypo_depth_km"), 0)
    place = (column(records, "repi_km"), depth_km, length_km, width_km)
    trials = list(
        itertools.product(
            _trials(azimuth_deg, *_UNKNOWN_AZIMUTHS_DEG), _trials(dip_deg, *_UNKNOWN_DIPS_DEG)
        )
    )
    total = sum(_to_rectangle(*place, *trial) for trial in trials)
    rrup_km, rjb_km, rx_km, ry0_km, ztor_km = np.divide(total, len(trials))
    unknown = np.isnan(azimuth_deg)
    rx_km, ry0_km = np.where(unknown, -rjb_km - 1e-3, rx_km), np.where(unknown, 0.0, ry0_km)
    estimates = (rrup_km, rjb_km, rx_km, ry0_km, ztor_km, width_km)
    counts = [fill(records, name, km) for name, km in zip(ESTIMATED, estimates, strict=True)]
    return max(counts[:2])


def _positions(records: pd.DataFrame) -> list[Floats]:
    return [
        sphere.to_xyz(column(records, f"{of}_lon"), column(records, f"{of}_lat"))
        for of in ("event", "station")
    ]


def _trials(known_deg: Floats, *otherwise_deg: float) -> list[Floats]:
    if not np.isnan(known_deg).any():
        return [np.radians(known_deg)]
    return [np.radians(np.nan_to_num(known_deg, nan=degrees)) for degrees in otherwise_deg]


def _to_rectangle(
    repi_km: Floats,
    depth_km: Floats,
    length_km: Floats,
    width_km: Floats,
    azimuth: Floats,
    dip: Floats,
) -> Floats:
    """Rrup, Rjb, Rx, Ry0 and Ztor. The rectangle slides down dip if it would break the ground."""
    sin, cos = np.sin(dip), np.cos(dip)
    up_dip_km = np.minimum(width_km / 2, depth_km / np.maximum(sin, 1e-9))
    ztor_km = np.maximum(depth_km - up_dip_km * sin, 0)
    rx_km = repi_km * np.sin(azimuth) + up_dip_km * cos
    ry0_km = np.maximum(np.abs(repi_km * np.cos(azimuth)) - length_km / 2, 0)
    rjb_km = np.hypot(ry0_km, rx_km - np.clip(rx_km, 0, width_km * cos))
    nearest_km = np.clip(rx_km * cos - ztor_km * sin, 0, width_km)
    rrup_km = np.sqrt(
        ry0_km**2 + (rx_km - nearest_km * cos) ** 2 + (ztor_km + nearest_km * sin) ** 2
    )
    return np.array([rrup_km, rjb_km, rx_km, ry0_km, ztor_km])
