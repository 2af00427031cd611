"""Times and places of events, as plain numbers."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from psha.arrays import Floats
from psha.errors import InputError
from psha.geo import sphere

SECONDS_PER_DAY = 86_400.0


def finite(values: ArrayLike, name: str) -> Floats:
    """The values as floats; a gap is refused, since it would silently compare as false."""
    array = np.asarray(values, dtype=np.float64)
    if gaps := np.count_nonzero(~np.isfinite(array)):
        raise InputError(f"{name}: {gaps} of {array.size} values are missing or infinite")
    return array


def epoch_seconds(times: pd.Series) -> Floats:
    """Seconds since 1970. Times without a zone are UTC."""
    elapsed = _utc(times) - pd.Timestamp(0, unit="s", tz="UTC")
    return finite(elapsed.dt.total_seconds(), "time")


def decimal_years(times: pd.Series) -> Floats:
    """The year and the part of it that has passed: noon on 2 July 2001 is 2001.5."""
    utc = _utc(times).dt
    days = utc.day_of_year - 1 + epoch_seconds(times) % SECONDS_PER_DAY / SECONDS_PER_DAY
    return np.asarray(utc.year + days / (365 + utc.is_leap_year), dtype=np.float64)


def positions_km(lon: ArrayLike, lat: ArrayLike) -> Floats:
    """Earth-centred x, y, z on the last axis.

    The straight line between two of them is within 0.03% of the great circle out to 500 km, and
    knows no edge at 180 degrees.
    """
    lon, lat = finite(lon, "lon"), finite(lat, "lat")
    if np.any(np.abs(lat) > 90):
        raise InputError("lat: a value lies beyond 90 degrees; are lon and lat swapped?")
    return sphere.to_xyz(lon, lat)


def _utc(times: pd.Series) -> pd.Series:
    # Its cache would look at every time as an object, which takes far longer than the conversion.
    return pd.to_datetime(times, utc=True, cache=False)
