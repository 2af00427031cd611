"""Whole columns of times, quickly enough for a million rows."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from psha.arrays import Floats, Ints
from psha.io.table import times
from psha.io.table.numbers import EMPTY, IS_EMPTY, UnusableError, tidy

_ISO = r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d{1,6})?"
_DAY_FRACTION = re.compile(r"(0([.,]\d+)?|\d(\.\d+)?e-\d+)?")
_Texts = NDArray[np.object_]


def plain_times(cells: Sequence[str], lead: int) -> NDArray[np.datetime64] | None:
    """Parse a column that is all ISO 8601, all with a Z or all without; otherwise return None."""
    zone = "Z" if cells[0].endswith("Z") else ""
    if not re.fullmatch(rf"(?a)(?:{_ISO}{zone}\n)*+", "\n".join(cells) + "\n"):
        return None
    try:
        stated = np.array([cell.removesuffix("Z") for cell in cells], "M8[us]")
    except ValueError:
        return None
    return np.asarray(stated - np.timedelta64(0 if zone else lead, "us"))


def times_of_day(
    cells: Sequence[str], clocks: Sequence[str] | None, lead: int
) -> tuple[list[str], Ints, _Texts]:
    """Each row's date as text, the time in UTC since its midnight, and why it is unusable."""
    dates, micros, reasons = _each_distinct(cells, _date_and_clock, lead)
    if clocks:
        fractions = all(map(_DAY_FRACTION.fullmatch, clocks))
        read = times.day_fraction if fractions else times.clock
        _, own, causes = _each_distinct(
            clocks, lambda text: ("", None if text in EMPTY else read(text)), lead
        )
        micros, reasons = (
            np.where(np.isnan(own), micros, own),
            np.where(causes == "", reasons, causes),
        )
    return dates.tolist(), np.nan_to_num(micros, nan=-lead).astype(np.int64), reasons


def _date_and_clock(text: str) -> tuple[str, times.Clock | None]:
    if text in EMPTY:
        raise UnusableError(IS_EMPTY)
    return times.split(text)


def _each_distinct(
    cells: Sequence[str], read: Callable[[str], tuple[str, times.Clock | None]], lead: int
) -> tuple[_Texts, Floats, _Texts]:
    places = {cell: place for place, cell in enumerate(dict.fromkeys(cells))}
    dates, reasons = np.full((2, len(places)), "", object)
    micros = np.full(len(places), np.nan)
    shared: dict[str, str] = {}
    for cell, place in places.items():
        try:
            day, clock = read(tidy(cell))
        except UnusableError as error:
            reasons[place] = str(error)
            continue
        dates[place] = shared.setdefault(day, day)
        if clock:
            micros[place] = clock[0] - (lead if clock[1] is None else clock[1])
    rows = np.fromiter(map(places.__getitem__, cells), np.int64, len(cells))
    return dates[rows], micros[rows], reasons[rows]


def stated_clocks(cells: Sequence[str], *, with_dates: bool) -> tuple[Floats, Floats]:
    """Each cell's own time since midnight, and its zone's offset from UTC; NaN if not stated."""
    places = {cell: place for place, cell in enumerate(dict.fromkeys(cells))}
    micros, leads = np.full((2, len(places)), np.nan)
    for cell, place in places.items():
        with suppress(UnusableError):
            if clock := times.split(tidy(cell))[1] if with_dates else times.clock(tidy(cell)):
                micros[place], leads[place] = clock[0], np.nan if clock[1] is None else clock[1]
    rows = np.fromiter(map(places.__getitem__, cells), np.int64, len(cells))
    return micros[rows], leads[rows]
