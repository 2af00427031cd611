"""The step `merge`: several agencies' catalogues as one."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from psha.arrays import Ints
from psha.catalog.account import Account
from psha.catalog.choices import check
from psha.catalog.magnitude_scales import OTHER_MAGNITUDES, magnitudes_by_scale
from psha.catalog.origins import epoch_seconds, positions_km
from psha.errors import HazardWarning, InputError

EVENT_COLUMNS = ("time", "lon", "lat", "depth_km", "magnitude", "magnitude_type")
_ZONES = {7: "WIB", 8: "WITA", 9: "WIT"}
_SAMPLE = 2000
_MOST_PAIRS = 10_000_000


def merge_duplicates(
    catalogs: Sequence[pd.DataFrame], *, within_s: float = 16.0, within_km: float = 100.0
) -> pd.DataFrame:
    """Merge catalogues so that each earthquake has one row.

    Of two reports, the one from the earlier catalogue stays. It gains the other report's magnitudes
    on the scales that it lacks.

    Parameters
    ----------
    catalogs : Sequence[DataFrame]
        The catalogues, as `read_catalog` returns them, the most trusted first.
    within_s, within_km
        Two reports within this time (s) and distance (km) are one earthquake.

    Returns
    -------
    pandas.DataFrame
        The events in order of time. `apart_s` and `apart_km` say how far off a duplicate was.

    Examples
    --------
    >>> import numpy as np, pandas as pd, psha.catalog
    >>> rng = np.random.default_rng(1)
    >>> events = pd.DataFrame({
    ...     "time": pd.date_range("2000", "2020", periods=400, tz="UTC"),
    ...     "lon": rng.uniform(106, 108, 400), "lat": rng.uniform(-8, -6, 400), "depth_km": 20.0,
    ...     "magnitude": (4.95 + rng.exponential(0.43, 400)).round(1), "magnitude_type": "Mw"})
    >>> len(psha.catalog.merge_duplicates([events[:300], events[200:]]))
    400
    """
    check(within_s=within_s, within_km=within_km)
    if not catalogs:
        raise InputError("merge: give at least one catalogue")
    parts = [Account("merge", catalog, EVENT_COLUMNS) for catalog in catalogs]
    names = [part.provenance.get("catalogues", f"catalogue {n}") for n, part in enumerate(parts, 1)]
    account = _joint_account(parts)
    merged = parts[0].events.assign(apart_s=np.nan, apart_km=np.nan)
    for name, part in zip(names[1:], parts[1:], strict=True):
        match = match_events(part.events, merged, within_s, within_km)
        new = part.events[match < 0]
        _check_zone(name, new, merged, float(np.mean(match >= 0)), within_s, within_km)
        _absorb(merged, part.events[match >= 0], match[match >= 0])
        merged = pd.concat([merged, new], ignore_index=True)
        dropped = len(part.events) - len(new)
        entry = {"step": "merge", "what": f"duplicates in {name}", "dropped": dropped}
        account.entries.append(entry | {"left": account.entries[-1]["left"] - dropped})
    account.events = merged.sort_values(["time", "lon", "lat"], kind="stable", ignore_index=True)
    account.provenance["merging"] = (
        f"within {within_s:g} s and {within_km:g} km, and the first stays"
    )
    return account.close()


def _joint_account(parts: Sequence[Account]) -> Account:
    """The parts' entries in turn, with `left` counting all the parts so far."""
    joint, before = Account("merge", pd.DataFrame()), 0
    for part in parts:
        if not part.entries:
            part.step = "read"
            part.note("events given")
        joint.entries += [entry | {"left": before + entry["left"]} for entry in part.entries]
        before += len(part.events)
    for key in dict.fromkeys(key for part in parts for key in part.provenance):
        said = dict.fromkeys(part.provenance[key] for part in parts if key in part.provenance)
        joint.provenance[key] = " + ".join(said)
    return joint


def _absorb(merged: pd.DataFrame, reports: pd.DataFrame, rows: Ints) -> None:
    kept = merged.iloc[rows]
    merged.loc[kept.index, "apart_s"] = epoch_seconds(reports["time"]) - epoch_seconds(kept["time"])
    offsets_km = positions_km(reports["lon"], reports["lat"]) - positions_km(
        kept["lon"], kept["lat"]
    )
    merged.loc[kept.index, "apart_km"] = np.linalg.norm(offsets_km, axis=1)
    theirs, ours = magnitudes_by_scale(reports), magnitudes_by_scale(kept)
    for scale, column in OTHER_MAGNITUDES.items():
        gained = theirs[scale].notna().to_numpy() & ours[scale].isna().to_numpy()
        if gained.any():
            merged.loc[kept.index[gained], column] = theirs[scale].to_numpy()[gained]


def _check_zone(
    name: str, new: pd.DataFrame, merged: pd.DataFrame, matched: float, *within: float
) -> None:
    """A catalogue in local time matches nothing, and would count every earthquake twice."""
    sample = new.iloc[:: len(new) // _SAMPLE + 1]
    if len(sample) < 5 or matched > 0.3:
        return
    around = merged[["time", "lon", "lat"]].sort_values("time")
    for hours in (*_ZONES, *(-hours for hours in _ZONES)):
        shifted = sample.assign(time=sample["time"] - pd.Timedelta(hours=hours))
        found = match_events(shifted, around, *within) >= 0
        if found.sum() >= 5 and found.mean() > max(3 * matched, 0.02):
            which = "it" if hours > 0 else "an earlier catalogue"
            warnings.warn(
                f"{name}: {found.mean():.0%} of its events would match if moved by {abs(hours)} "
                f"hours; if {which} is in {_ZONES[abs(hours)]}, read it with that time zone",
                HazardWarning,
                stacklevel=3,
            )
            return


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
