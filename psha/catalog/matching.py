"""Which reports in two catalogues are of the same earthquake."""

import numpy as np
import pandas as pd

from psha.arrays import Ints
from psha.catalog.origins import epoch_seconds, positions_km
from psha.errors import InputError

_MOST_PAIRS = 10_000_000


def match_events(
    events: pd.DataFrame, others: pd.DataFrame, within_s: float = 16.0, within_km: float = 100.0
) -> Ints:
    """For each of `events`, the position in `others` of the same earthquake, or -1.

    Pairs are one to one, the closest in time and place first, so both events of a doublet survive.
    """
    time_s, other_time_s = epoch_seconds(events["time"]), epoch_seconds(others["time"])
    by_time = np.argsort(other_time_s, kind="stable")
    first = np.searchsorted(other_time_s[by_time], time_s - within_s, side="left")
    count = np.searchsorted(other_time_s[by_time], time_s + within_s, side="right") - first
    if count.sum() > _MOST_PAIRS:
        raise InputError(
            f"over {_MOST_PAIRS:,} pairs of events lie within {within_s:g} s of each other; "
            "do the catalogues lack times of day?"
        )
    event = np.repeat(np.arange(len(events)), count)
    other = by_time[np.arange(count.sum()) + np.repeat(first - (count.cumsum() - count), count)]

    here = positions_km(events["lon"], events["lat"])[event]
    there = positions_km(others["lon"], others["lat"])[other]
    apart_km = np.linalg.norm(here - there, axis=1)
    misfit = np.hypot(apart_km / within_km, (time_s[event] - other_time_s[other]) / within_s)
    closest_first = np.argsort(misfit, kind="stable")
    pairs = closest_first[apart_km[closest_first] <= within_km]

    match = np.full(len(events), -1, dtype=np.int64)
    taken = np.zeros(len(others), dtype=bool)
    for i, j in zip(event[pairs].tolist(), other[pairs].tolist(), strict=True):
        if match[i] < 0 and not taken[j]:
            match[i], taken[j] = j, True
    return match
