"""A catalogue from a file, a DataFrame or an FDSN event service."""

import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

import pandas as pd

from psha.catalog.account import Account
from psha.catalog.choices import check
from psha.catalog.formats import fdsn, quakeml, stored_catalog
from psha.catalog.formats.bulletins import table_of_events
from psha.catalog.formats.detection import MAX_EVENTS, read_shape
from psha.catalog.formats.event_rows import events_of
from psha.catalog.layer_fits import box_label
from psha.catalog.magnitude_scales import OTHER_MAGNITUDES, magnitude_scale
from psha.errors import HazardWarning, InputError
from psha.io.in_memory import InMemoryFile, table_path
from psha.io.job.file_hashes import file_sha256
from psha.io.table.times import check_order, zone_lead

When = str | int | date

_OWN_PARAMETERS = re.compile(r"start(time)?|end(time)?|limit|offset|orderby|format|nodata")


def read_catalog(
    file: str | Path | pd.DataFrame,
    *,
    magnitude_type: str | None = None,
    default_depth_km: float | None = None,
    date_order: str | None = None,
    time_zone: str | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    start: When | None = None,
    end: When | None = None,
    min_magnitude: float | None = None,
    skip_agencies: Sequence[str] = (),
) -> pd.DataFrame:
    """Read an earthquake catalogue, in the format that the file's content shows.

    The formats are tables, QuakeML, the ISC's CSV and ISF, GeoJSON, BMKG's JSON and text listing,
    Global CMT's ndk, and ZMAP.

    Parameters
    ----------
    file : str or Path or DataFrame
        The catalogue file, or a DataFrame with the headings that a table may have. Messages count
        a DataFrame's headings as line 1.
    magnitude_type : str, optional
        The scale of magnitudes that state none, such as "Mw".
    default_depth_km : float, optional
        The depth in km of events that have none; 10 unless the whole column is missing.
    date_order : str, optional
        "dmy", "mdy" or "ymd", where no row settles the order.
    time_zone : str, optional
        The zone of times that state none, such as "WIB". By default, UTC.
    columns : Mapping[str, str], optional
        The file's own heading for a column, such as {"depth_km": "H"}.
    sheet : str, optional
        The sheet to read from a workbook.
    start, end
        The time span, each as a year, or as a date or time in UTC. The end is excluded.
    min_magnitude : float, optional
        The least reported magnitude to keep.
    skip_agencies : Sequence[str]
        The agencies whose events are dropped.

    Returns
    -------
    pandas.DataFrame
        `time` (UTC), `lon`, `lat`, `depth_km`, `magnitude`, `magnitude_type`, `agency` and `id`, in
        order of time. `attrs["account"]` says how many rows were dropped, and why.

    Examples
    --------
    >>> import numpy as np, pandas as pd, psha.catalog
    >>> rng = np.random.default_rng(1)
    >>> events = pd.DataFrame({
    ...     "time": pd.date_range("2000", "2020", periods=400, tz="UTC"),
    ...     "lon": rng.uniform(106, 108, 400), "lat": rng.uniform(-8, -6, 400), "depth_km": 20.0,
    ...     "magnitude": (4.95 + rng.exponential(0.43, 400)).round(1), "magnitude_type": "Mw"})
    >>> len(psha.read_catalog(events, start=2010))
    200
    """
    path = table_path(file, "the DataFrame")
    check(default_depth_km=default_depth_km, min_magnitude=min_magnitude)
    check_order(date_order)
    zone_lead(time_zone or "utc")
    if magnitude_type and magnitude_scale(magnitude_type) not in OTHER_MAGNITUDES:
        scales = ", ".join(OTHER_MAGNITUDES)
        raise InputError(f"unknown magnitude type '{magnitude_type}'; choose from {scales}")
    span = _span(start, end)
    shape, table = read_shape(path, columns, sheet)
    events, rows = events_of(
        table,
        shape,
        magnitude_type=magnitude_type,
        default_depth_km=default_depth_km,
        date_order=date_order,
        time_zone=time_zone,
        named=columns or (),
    )
    if stored_catalog.is_stored(table):
        events = stored_catalog.with_stored_state(events, table, rows)
    else:
        events.attrs["provenance"] = {"catalogues": path.name} | _digest(path)
    taken = {"magnitudes of no type": magnitude_type, "times of no zone": time_zone}
    if said := ", ".join(f"{what} as {value}" for what, value in taken.items() if value):
        events.attrs["provenance"]["assumed"] = said
    return _selected(events, span, min_magnitude, skip_agencies)


def fetch_catalog(
    service: str,
    *,
    start: When,
    end: When | None = None,
    box_deg: Sequence[float] | None = None,
    min_magnitude: float | None = None,
    parameters: Mapping[str, Any] | None = None,
    page_size: int = 5000,
    retries: int = 5,
    timeout_s: float = 120.0,
    say: Callable[[str], None] = lambda _: None,
) -> pd.DataFrame:
    """Download a catalogue from an FDSN event service.

    Parameters
    ----------
    service : str
        The service's address, such as "https://HOST/fdsnws/event/1".
    start, end
        The time span, each as a year, or as a date or time in UTC. By default the span ends now.
    box_deg : Sequence[float], optional
        West, east, south and north in degrees.
    min_magnitude : float, optional
        The least magnitude to ask for.
    parameters : Mapping[str, Any], optional
        More of the service's own parameters, such as {"includeallmagnitudes": "true"}.
    page_size : int
        The number of events in one request.
    retries : int
        How often a request is repeated, after waits that double from 1 s.
    timeout_s : float
        How long to wait for a reply, in seconds.
    say : Callable[[str], None]
        A function that is told of each page and each wait.

    Returns
    -------
    pandas.DataFrame
        The catalogue, as `read_catalog` returns it. It may be empty.

    Raises
    ------
    ConnectionError
        If the service stays out of reach or out of order.

    Examples
    --------
    >>> import psha
    >>> psha.fetch_catalog("https://HOST/fdsnws/event/1", start=2020)  # doctest: +SKIP
    """
    check(box_deg=box_deg, min_magnitude=min_magnitude)
    check(page_size=page_size, retries=retries, timeout_s=timeout_s)
    first, last = _span(start, datetime.now(UTC).replace(microsecond=0) if end is None else end)
    if first is None or last is None:
        raise InputError("give the start of the catalogue, such as 2000")
    query = {
        key: str(v).lower() if isinstance(v, bool) else v for key, v in (parameters or {}).items()
    }
    if reserved := [key for key in map(str.lower, query) if _OWN_PARAMETERS.fullmatch(key)]:
        raise InputError(f"the parameter '{reserved[0]}' is set by psha itself")
    if min_magnitude is not None:
        query["minmagnitude"] = min_magnitude
    client = fdsn.EventService(service, page_size, retries, timeout_s, say)
    for box in _boxes(box_deg):
        client.fetch(query | box, first, last)
    if not client.events:
        warnings.warn(f"{client.address}: has no such event", HazardWarning, stacklevel=2)
        return pd.DataFrame(columns=list(stored_catalog.REPORTED))
    numbered = enumerate(client.events.values(), 1)
    table = table_of_events(numbered, Path("the service's reply"), MAX_EVENTS)
    events, _ = events_of(table, quakeml.NAME)
    asked = [f"{first:%Y-%m-%d} to {last:%Y-%m-%d}", *(f"{k}={v}" for k, v in query.items())]
    if box_deg is not None:
        asked.append(box_label(box_deg))
    events.attrs["provenance"] = {
        "catalogues": client.address,
        "fetched": f"{datetime.now(UTC):%Y-%m-%d}: {', '.join(asked)}",
    }
    return events


def _digest(path: Path) -> dict[str, str]:
    if isinstance(path, InMemoryFile) or not path.is_file():
        return {}
    return {"catalogue_sha256": file_sha256(path)}


def _selected(
    events: pd.DataFrame,
    span: tuple[datetime | None, datetime | None],
    min_magnitude: float | None,
    skip_agencies: Sequence[str],
) -> pd.DataFrame:
    if not any(span) and min_magnitude is None and not skip_agencies:
        return events
    account, (start, end) = Account("read", events), span
    if start:
        account.drop(account.events["time"] < start, f"before {start:%Y-%m-%d}", even_none=True)
    if end:
        account.drop(account.events["time"] >= end, f"from {end:%Y-%m-%d} on", even_none=True)
    if min_magnitude is not None:
        small = account.events["magnitude"] < min_magnitude
        account.drop(small, f"under magnitude {min_magnitude:g}", even_none=True)
    for agency in [skip_agencies] if isinstance(skip_agencies, str) else skip_agencies:
        theirs = account.events["agency"].str.lower() == agency.lower()
        account.drop(theirs, f"from the agency {agency}", even_none=True)
    return account.close()


def _span(start: When | None, end: When | None) -> tuple[datetime | None, datetime | None]:
    def utc(when: When, name: str) -> datetime:
        text = str(when)
        try:
            found = datetime.fromisoformat(f"{text}-01-01" if len(text) == 4 else text)
            return found.astimezone(UTC) if found.tzinfo else found.replace(tzinfo=UTC)
        except (ValueError, OverflowError):
            raise InputError(f"{name} is '{text}'; write it as 2010 or 2010-04-03") from None

    first, last = (None if w is None else utc(w, n) for w, n in ((start, "start"), (end, "end")))
    if first and last and first >= last:
        raise InputError(f"start, {first:%Y-%m-%d}, is not before the end, {last:%Y-%m-%d}")
    return first, last


def _boxes(box_deg: Sequence[float] | None) -> list[dict[str, float]]:
    """The service takes longitudes within 180 degrees, so a box across that line is two."""
    if box_deg is None:
        return [{}]
    west, east, south, north = box_deg
    sides = [(west, min(east, 180)), (max(west, 180) - 360, east - 360)]
    return [
        {"minlongitude": low, "maxlongitude": high, "minlatitude": south, "maxlatitude": north}
        for low, high in sides
        if low < high
    ]
