"""What a catalogue says of its zone outside its times' own cells, and whether its clocks agree."""

import re
from collections.abc import Sequence

import numpy as np

from psha.arrays import Bools, Floats
from psha.errors import InputError
from psha.io.table import ParsedTimes, Table, times
from psha.io.table.numbers import EMPTY, UnusableError, tidy
from psha.io.table.time_columns import stated_clocks

_MINUTE, _HOUR = 60 * times.SECOND, 3600 * times.SECOND
_LOCAL = re.compile(r"(?i)local|lokal|setempat")
# After a time of day, as in the date of a download, a zone is that time's.
_ZONE_IN_REMARK = re.compile(
    r"(?<![:.]\d\d )(?<![:.]\d\d)\b(wib|wita|wit|(?:utc|gmt) ?[-+] ?0?[1-9]|local time|"
    r"waktu (?:lokal|setempat|indonesia))"
    r"(?![a-z])"
)
_CITIES = {"jakarta": "wib", "pontianak": "wib", "makassar": "wita", "jayapura": "wit"}


def in_stated_zones(
    found: ParsedTimes, table: Table, date: str, clock: str | None, time_zone: str | None
) -> ParsedTimes:
    """Apply a column of zones. Refuse times that are said to be local, in no known zone."""
    headings = [table.headings.get(name or "", "") for name in (date, clock)]
    if len({_heading_lead(heading) for heading in headings} - {None}) > 1:
        raise InputError(
            f"{table.path}: '{headings[0]}' and '{headings[1]}' are in different zones; "
            "give the date and the time in one"
        )
    hints = [f"the heading '{heading}'" for heading in headings if _LOCAL.search(heading)]
    hints += [f"'{text[:80]}'" for text in table.remarks if _ZONE_IN_REMARK.search(tidy(text))]
    if "time_zone" not in table.columns and (time_zone or not hints):
        return found
    _, leads = _written(table, date, clock)
    own = _column_leads(table, needed=np.isnan(leads))
    # Beside times in UTC, a zone is that of the epicentre.
    if (differ := (leads != 0) & (np.abs(leads - own) > 0)).any():
        row = int(differ.argmax())
        raise InputError(
            f"{table.path}: line {table.lines[row]}: the time states another zone than "
            f"'{table.columns['time_zone'][row]}'; correct one"
        )
    unstated = np.isnan(leads) & (found.reasons == "")
    if not time_zone and (lacking := unstated & np.isnan(own)).any():
        cause = f"{hints[0]} speaks of local time" if hints else "other rows state a zone"
        if hints or np.nan_to_num(own).any():
            raise InputError(
                f"{table.path}: line {table.lines[int(lacking.argmax())]}: the time states no "
                f"zone, and {cause}; give --time-zone WIB, WITA, WIT or UTC"
            )
    shifts = np.where(unstated, np.nan_to_num(own - times.zone_lead(time_zone or "utc")), 0)
    return ParsedTimes(found.values - shifts.astype("m8[us]"), found.reasons)


def check_agreement(
    table: Table, date: str, clock: str | None, others: Sequence[str], time_zone: str | None
) -> None:
    """Refuse a second time of day that contradicts the one which is used."""
    rivals = {}
    if clock:
        micros, leads = stated_clocks(table.columns[date], with_dates=True)
        # Midnight is how programs write a bare date.
        if (is_timed := micros > 0).any():
            rivals[date] = np.where(is_timed, micros, np.nan), np.where(is_timed, leads, np.nan)
    if not others and not rivals:
        return
    micros, leads = _written(table, date, clock)
    is_sure = np.full(len(leads), not clock) & (bool(time_zone) | ~np.isnan(leads))
    leads = np.nan_to_num(leads, nan=times.zone_lead(time_zone or "utc"))
    rivals |= {name: _written(table, None, name) for name in others}
    for name, (other_micros, other_leads) in rivals.items():
        shift = np.nan_to_num(other_leads - leads)
        apart = np.abs((other_micros - shift - micros + times.DAY / 2) % times.DAY - times.DAY / 2)
        is_in_hours = not (np.nan_to_num(other_micros) % _HOUR).any()
        differ = apart >= (_HOUR if is_in_hours else _MINUTE)
        # One column of dates cannot be that of two zones.
        differ |= bool(clock) & (shift != 0)
        # Beside a date and time in one cell and a known zone, a time of no zone may be local.
        differ &= ~(is_sure & np.isnan(other_leads))
        if differ.any():
            first, second = (table.headings.get(n, n) for n in (clock or date, name))
            raise InputError(
                f"{table.path}: line {table.lines[int(differ.argmax())]}: '{first}' and "
                f"'{second}' differ in time of day or zone; name the one that goes with the date "
                "(--column clock=HEADING) and its zone (--time-zone), or remove the other"
            )


def _written(table: Table, date: str | None, clock: str | None) -> tuple[Floats, Floats]:
    """Each row's time since midnight, and the lead that its cell or heading states."""
    micros, leads = np.full((2, len(table.lines)), np.nan)
    for name in filter(None, (date, clock)):
        own_micros, own_leads = stated_clocks(table.columns[name], with_dates=name == date)
        leads = np.where(np.isnan(own_micros), leads, own_leads)
        micros = np.where(np.isnan(own_micros), micros, own_micros)
    for name in filter(None, (clock, date)):
        if (lead := _heading_lead(table.headings.get(name, ""))) is not None:
            leads[np.isnan(leads)] = lead
    return micros, leads


def _heading_lead(heading: str) -> int | None:
    try:
        return times.heading_lead(heading)
    except UnusableError:
        # The table refuses it, if it is the heading of the times that are used.
        return None


def _column_leads(table: Table, needed: Bools) -> Floats:
    """NaN where there is no zone, or one that is unknown and not `needed`."""
    cells = table.columns.get("time_zone") or [""] * len(table.lines)
    by_cell = {cell: _lead_of(cell) for cell in set(cells)}
    leads = np.array([by_cell[cell] for cell in cells])
    for row in np.flatnonzero(needed & np.isnan(leads)).tolist():
        if cells[row].lower() not in EMPTY:
            raise InputError(
                f"{table.path}: line {table.lines[row]}: unknown time zone '{cells[row][:40]}'; "
                "write UTC, WIB, WITA, WIT or such as UTC+7"
            )
    return leads


def _lead_of(cell: str) -> float:
    text = tidy(cell).strip("()[] ").replace(" ", "").removesuffix(".0")
    text = _CITIES.get(text.removeprefix("asia/"), text)
    # 420 is minutes, and not 4:20.
    if re.fullmatch(r"[-+]?\d{3}", text):
        return np.nan
    try:
        return times.zone_lead(f"+{text}" if text.isdecimal() else text)
    except InputError:
        return np.nan
