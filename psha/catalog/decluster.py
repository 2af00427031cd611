"""Mainshocks, by windows in time and distance."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from psha.arrays import Floats, Ints, kernel
from psha.catalog.account import Account
from psha.catalog.choices import check
from psha.catalog.origins import SECONDS_PER_DAY, epoch_seconds, finite, positions_km


def gardner_knopoff(mw: Floats) -> tuple[Floats, Floats]:
    """Radius in km and duration in days: the usual fit to Gardner and Knopoff's (1974) table."""
    log_days = np.where(mw >= 6.5, 0.032 * mw + 2.7389, 0.5409 * mw - 0.547)
    return 10 ** (0.1238 * mw + 0.983), 10**log_days


def uhrhammer(mw: Floats) -> tuple[Floats, Floats]:
    """Radius in km and duration in days, after Uhrhammer (1986)."""
    return np.exp(-1.024 + 0.804 * mw), np.exp(-2.87 + 1.235 * mw)


WINDOWS: dict[str, Callable[[Floats], tuple[Floats, Floats]]] = {
    "gardner-knopoff": gardner_knopoff,
    "uhrhammer": uhrhammer,
}


def find_mainshocks(
    events: pd.DataFrame,
    windows: str = "gardner-knopoff",
    foreshock_fraction: float = 1.0,
    use_depth: bool = True,
) -> Ints:
    """For each event, the position of its mainshock; a mainshock names itself.

    From the largest `mw` down (the earlier of two equals first), each event still free claims the
    free events in its window. The window reaches back by `foreshock_fraction` of its duration.
    With `use_depth` it reaches no further up or down than its radius.
    """
    days = epoch_seconds(events["time"]) / SECONDS_PER_DAY
    by_time = np.argsort(days, kind="stable")
    days, mw = days[by_time], finite(events["mw"], "mw")[by_time]
    depth_km = finite(events["depth_km"], "depth_km") if use_depth else np.zeros(len(events))
    radius_km, duration_days = WINDOWS[windows](mw)
    owner = _claim(
        np.argsort(-mw, kind="stable"),
        np.searchsorted(days, days - foreshock_fraction * duration_days, side="left"),
        np.searchsorted(days, days + duration_days, side="right"),
        positions_km(events["lon"], events["lat"])[by_time],
        depth_km[by_time],
        radius_km,
    )
    mainshock = np.empty(len(events), dtype=np.int64)
    mainshock[by_time] = by_time[owner]
    return mainshock


def keep_mainshocks(
    events: pd.DataFrame,
    *,
    windows: str = "gardner-knopoff",
    foreshock_fraction: float = 1.0,
    use_depth: bool = True,
) -> pd.DataFrame:
    """Remove foreshocks and aftershocks, by windows in time and distance.

    The windows are those of Gardner and Knopoff (1974) or Uhrhammer (1986).

    Parameters
    ----------
    events : DataFrame
        A catalogue, as the step before returns it.
    windows : str
        "gardner-knopoff", "uhrhammer", or "none" to keep every event.
    foreshock_fraction : float
        How far a window reaches back in time, as a fraction of its duration.
    use_depth : bool
        Whether a window reaches no further up or down than its radius.

    Returns
    -------
    pandas.DataFrame
        The mainshocks.

    References
    ----------
    Gardner, J. K. and Knopoff, L. (1974). Is the sequence of earthquakes in Southern California,
    with aftershocks removed, Poissonian? Bulletin of the Seismological Society of America 64(5),
    1363-1367.

    Uhrhammer, R. A. (1986). Characteristics of northern and central California seismicity.
    Earthquake Notes 57(1), 21.

    Examples
    --------
    >>> import numpy as np, pandas as pd, psha.catalog
    >>> rng = np.random.default_rng(1)
    >>> events = pd.DataFrame({
    ...     "time": pd.date_range("2000", "2020", periods=400, tz="UTC"),
    ...     "lon": rng.uniform(106, 108, 400), "lat": rng.uniform(-8, -6, 400), "depth_km": 20.0,
    ...     "magnitude": (4.95 + rng.exponential(0.43, 400)).round(1), "magnitude_type": "Mw"})
    >>> events = psha.catalog.convert_magnitudes(events)
    >>> len(psha.catalog.keep_mainshocks(events)) < len(events)
    True
    """
    check(windows=windows, foreshock_fraction=foreshock_fraction)
    account = Account("decluster", events, ("mw", "time", "lon", "lat", "depth_km"))
    account.provenance["declustering"] = windows
    if windows == "none":
        account.note("not declustered")
        return account.close()
    owner = find_mainshocks(account.events, windows, foreshock_fraction, use_depth)
    time_s = epoch_seconds(account.events["time"])
    dependent, before = owner != np.arange(len(owner)), time_s < time_s[owner]
    account.drop(before, "foreshock", even_none=foreshock_fraction > 0)
    account.drop(dependent[~before], "aftershock", even_none=True)
    if use_depth:
        account.provenance["declustering"] += ", limited in depth"
    if foreshock_fraction != 1:
        account.provenance["declustering"] += f", {foreshock_fraction:g} as far back in time"
    return account.close()


@kernel
def _claim(
    order: Ints, first: Ints, end: Ints, xyz_km: Floats, depth_km: Floats, radius_km: Floats
) -> Ints:
    """Events are sorted by time, so each looks only at the rows first..end of its own window."""
    owner = np.full(order.size, -1, dtype=np.int64)
    for i in order:
        if owner[i] >= 0:
            continue
        x, y, z = xyz_km[i]
        for j in range(first[i], end[i]):
            squared = (xyz_km[j, 0] - x) ** 2 + (xyz_km[j, 1] - y) ** 2 + (xyz_km[j, 2] - z) ** 2
            if (
                squared <= radius_km[i] ** 2
                and owner[j] < 0
                and abs(depth_km[j] - depth_km[i]) <= radius_km[i]
            ):
                owner[j] = i
    return owner
