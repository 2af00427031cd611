"""Each event's time in UTC, from whichever columns hold its date and its time of day."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from psha.catalog.formats.time_zones import check_agreement, in_stated_zones
from psha.catalog.formats.word_columns import mapped
from psha.errors import InputError
from psha.io.table import ParsedTimes, Table
from psha.io.table.numbers import EMPTY, IS_EMPTY, tidy
from psha.io.table.time_columns import stated_clocks

TIME_COLUMNS = ("date_time", "date", "year", "month", "day", "time", "clock", "hour", "minute")
# The hours of a twelve-hour clock that are after noon, in each part of the day.
PARTS_OF_THE_DAY = {
    **dict.fromkeys(("dini hari", "subuh", "pagi"), ()),
    "siang": (12, 1, 2, 3, 4, 5),
    "sore": range(1, 8),
    "malam": range(6, 12),
}
_MICROS_AN_HOUR = 3_600_000_000
_JOINED = "joined_clock"
_SAMPLE_ROWS = 200


def origin_times(
    table: Table, date_order: str | None, time_zone: str | None, named: Collection[str] = ()
) -> ParsedTimes:
    """Every column of a time is applied, or agrees with those that are, or is refused.

    `named` are the columns that the user chose, which settles a disagreement.
    """
    has = table.columns.keys()
    dates = [name for name in ("date_time", "date", "time") if name in has]
    # `Tanggal` is the date, or beside `Bulan` and `Tahun` the day.
    day = next((name for name in ("day", "date") if name in has and _are_small(table, name)), None)
    day = day if {"year", "month"} <= has else None
    if day and not ({"date_time", "date"} - {day}) & has:
        return _times(_with_date(table, day), "date", "ymd", time_zone, named)
    if not dates:
        raise InputError(
            f"{table.path}: has no column of dates, nor of year, month and day; "
            "name it (--column time=HEADING)"
        )
    try:
        return _times(table, dates[0], date_order, time_zone, named)
    except InputError as error:
        if "date order" not in str(error):
            raise
        if day:
            return _times(_with_date(table, day), "date", "ymd", time_zone, named)
        raise InputError(f"{error} with --date-order") from error


def has_time_of_day(table: Table, *, in_parts: bool = True) -> bool:
    """Whether any column gives one; with `in_parts`, a column of hours counts."""
    clocks = ["clock", "hour"] if in_parts else ["clock"]
    if table.columns.keys() & {"date_time", "date", "day"}:
        clocks.append("time")
    return any(_sample(table, name) for name in clocks) or any(
        _has_own_clock(table, name) for name in ("date_time", "date", "time")
    )


def _times(
    table: Table, date: str, date_order: str | None, time_zone: str | None, named: Collection[str]
) -> ParsedTimes:
    table, clocks = _with_clocks(table, date)
    is_whole = date == "date_time" or (date == "time" and "clock" not in clocks)
    clock = None
    if clocks and ("clock" in named or not (is_whole and _has_own_clock(table, date))):
        clock = clocks.pop(0)
    if "clock" not in named:
        check_agreement(table, date, clock, clocks, time_zone)
    if "am_pm" in table.columns:
        table = _with_half_days(table, clock or date, with_dates=not clock)
    found = table.parsed_times(date, clock, date_order=date_order, time_zone=time_zone)
    found = in_stated_zones(found, table, date, clock, time_zone)
    # One slip in a year would stretch the catalogue, and lower every rate.
    found.reasons[found.values > np.datetime64("now") + np.timedelta64(1, "D")] = "is in the future"
    return found


def _with_clocks(table: Table, date: str) -> tuple[Table, list[str]]:
    """The columns that hold a time of day, with hours, minutes and seconds joined into one."""
    names = [n for n in ("clock", "time", "hour", "other_clock") if n != date and _sample(table, n)]
    # `Jam` is the time, or the hour.
    hours = [name for name in names if _are_hours(table, name)]
    clocks = [name for name in names if name not in hours]
    for name in clocks:
        _check_no_lost_zero(table, name)
    if hours:
        table = _with_column(table, _JOINED, _joined(table, hours[0]), heading_of=hours[0])
        return table, [*clocks, _JOINED]
    if clocks and "second" in table.columns:
        rows = zip(table.columns[clocks[0]], _seconds(table), strict=True)
        cells = [re.sub(r"^\d\d?([:.])\d\d(?![\d:.])", rf"\g<0>\g<1>{s:.6f}", c) for c, s in rows]
        return _with_column(table, clocks[0], cells, heading_of=clocks[0]), clocks
    if not clocks and _sample(table, "minute") and not _has_own_clock(table, date):
        raise InputError(
            f"{table.path}: has minutes, under '{table.headings.get('minute', 'minute')}', and no "
            "hours; name their column (--column hour=HEADING)"
        )
    return table, clocks


def _are_hours(table: Table, name: str) -> bool:
    cells = _sample(table, name)
    if name == "hour":
        return not any(":" in cell for cell in cells)
    return 2 * sum(bool(re.fullmatch(r"\d\d?([.,]0)?", cell)) for cell in cells) > len(cells)


def _check_no_lost_zero(table: Table, name: str) -> None:
    """A spreadsheet keeps 07.30 as the number 7.3."""
    if not any(re.fullmatch(r"(0?[1-9]|[12]\d)\.\d\d?", cell) for cell in _sample(table, name)):
        return
    for line, cell in zip(table.lines, table.columns[name], strict=True):
        if re.fullmatch(r"\d\d?\.([1-9]|[6-9]\d)", cell):
            raise InputError(
                f"{table.path}: line {line}: the time '{cell}' may be hours and minutes, or "
                "decimal hours; write the times as 07:30"
            )


def _joined(table: Table, hour: str) -> list[str]:
    parts = _whole(table, hour, "0"), _whole(table, "minute", "0"), _seconds(table)
    return [f"{h}:{m}:{s:.6f}" for h, m, s in zip(*parts, strict=True)]


def _seconds(table: Table) -> list[float]:
    seconds = table.parsed("second")
    return list(np.where(seconds.reasons == IS_EMPTY, 0, seconds.values).tolist())


def _with_date(table: Table, day: str) -> Table:
    """An old event's unknown month or day, empty or 0, is the first."""
    parts = _whole(table, "year", ""), _whole(table, "month", "1"), _whole(table, day, "1")
    dates = [f"{y}-{m}-{d}" if y else "" for y, m, d in zip(*parts, strict=True)]
    return _with_column(table, "date", dates, heading_of=day)


def _with_half_days(table: Table, name: str, *, with_dates: bool) -> Table:
    halves = table.columns["am_pm"]
    if PARTS_OF_THE_DAY.keys() & set(map(tidy, set(halves))):
        micros = stated_clocks(table.columns[name], with_dates=with_dates)[0]
        hours = micros / _MICROS_AN_HOUR
        # Beside a clock of 24 hours, which may be in UTC, the words only describe the time.
        if ((hours < 1) | (hours >= 13)).any():
            return table
        halves = list(map(_half_day, halves, hours.tolist()))
    rows = zip(table.columns[name], halves, strict=True)
    cells = [cell if half.lower() in EMPTY else f"{cell} {half}" for cell, half in rows]
    return _with_column(table, name, cells, heading_of=name)


def _half_day(word: str, hours: float) -> str:
    """PM for `07.30 malam`, and AM for `02.00 malam`."""
    if tidy(word) not in PARTS_OF_THE_DAY:
        return word
    if np.isnan(hours):
        return ""
    return "pm" if int(hours) in PARTS_OF_THE_DAY[tidy(word)] else "am"


def _with_column(table: Table, name: str, cells: Sequence[str], *, heading_of: str) -> Table:
    headings = {**table.headings, name: table.headings.get(heading_of, heading_of)}
    return replace(table, columns={**table.columns, name: cells}, headings=headings)


def _whole(table: Table, name: str, unknown: str) -> list[str]:
    """3.0 as 3. A month's name stays."""

    def whole(cell: str) -> str:
        try:
            value = 0.0 if cell.lower() in EMPTY else float(cell.replace(",", "."))
        except ValueError:
            return cell
        return unknown if value == 0 else f"{value:g}"

    return mapped(table.columns.get(name) or [""] * len(table.lines), whole)


def _are_small(table: Table, name: str) -> bool:
    return bool(np.isfinite(table.parsed(name, (0, 31)).values).mean() > 0.5)


def _has_own_clock(table: Table, name: str) -> bool:
    """Midnight in every row is how programs write a bare date."""
    return bool((stated_clocks(_sample(table, name), with_dates=True)[0] > 0).any())


def _sample(table: Table, name: str) -> list[str]:
    """Filled cells from all through a column; none if there is no such column."""
    cells = table.columns.get(name, ())
    spread = cells[:: len(cells) // _SAMPLE_ROWS + 1]
    filled = [cell for cell in spread if cell.lower() not in EMPTY]
    return filled or [cell for cell in cells if cell.lower() not in EMPTY][:_SAMPLE_ROWS]
