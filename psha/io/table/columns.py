"""A table's columns of text, and what they mean."""

import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from psha.arrays import Bools, Floats
from psha.errors import HazardWarning, InputError
from psha.io.table import numbers, time_columns, times
from psha.io.table.half_converted import mended_dates
from psha.io.table.headings import axis_of, hemisphere_of
from psha.io.table.numbers import EMPTY, IS_EMPTY, StoredNumber, UnusableError, tidy
from psha.io.table.plain import PlainColumn
from psha.io.table.units import UNITS, column_unit, own_unit
from psha.model.fields import LON_RANGE, check_latitude

Times = NDArray[np.datetime64]
Reasons = NDArray[np.object_]

_ANY = (-np.inf, np.inf)
_MOST_DEGREES = 1000
_NO_TIME = np.iinfo(np.int64).min
_FLAGS = {
    **dict.fromkeys(("1", "1.0", "1,0", "true", "yes", "y", "ya", "benar"), 1.0),
    **dict.fromkeys(("0", "0.0", "0,0", "false", "no", "n", "tidak", "salah"), 0.0),
    **dict.fromkeys(EMPTY, np.nan),
}


class Parsed(NamedTuple):
    """A column's numbers, with NaN and a reason such as "is empty" for each unusable cell."""

    values: Floats
    reasons: Reasons


class ParsedTimes(NamedTuple):
    """A column's times in UTC, with NaT and a reason for each unusable cell."""

    values: Times
    reasons: Reasons


@dataclass(frozen=True)
class Table:
    """The cells of each known column, and the line of the file that each row came from.

    A column whose name has the word `lon` or `lat` may hold hemispheres, minutes and seconds.
    One whose name ends in a unit, as `depth_km` does, is converted from any other unit that its
    heading states, and may repeat the unit in its cells.
    """

    path: Path
    columns: Mapping[str, Sequence[str]]
    lines: Sequence[int]
    headings: Mapping[str, str] = field(default_factory=dict)
    title: Sequence[str] = ()  # the lines above the header
    # By heading, the first filled cells of each column that is not used.
    unused: Mapping[str, Sequence[str]] = field(default_factory=dict)
    remarks: Sequence[str] = ()  # the title, and the comments and notes among the rows

    def parsed(
        self, name: str, bounds: tuple[float, float] = _ANY, *, units: Sequence[str] = ()
    ) -> Parsed:
        """Read a column as numbers. Only a column that is ambiguous as a whole is refused."""
        values, reasons = np.full(len(self.lines), np.nan), _no_reasons(len(self.lines))
        if name in self.columns:
            factor = self._factor(name)
            if (plain := self._plain_numbers(name)) is not None:
                values, reasons[np.isnan(plain)] = plain, IS_EMPTY
            else:
                written = (bounds[0] / factor, bounds[1] / factor)
                read = self._reader(name, written, units if factor == 1 else ())
                values, reasons = _each_distinct(self.columns[name], read)
            values = self._on_headings_side(name, values * factor)
        else:
            reasons[:] = IS_EMPTY
        outside = (values < bounds[0]) | (values > bounds[1])
        values[outside], reasons[outside] = np.nan, f"is outside {bounds[0]:g} to {bounds[1]:g}"
        return Parsed(values, reasons)

    def numbers(
        self,
        name: str,
        bounds: tuple[float, float],
        *,
        required: bool = False,
        units: Sequence[str] = (),
    ) -> Floats:
        """A column as numbers, with NaN for what an optional column leaves empty."""
        if name not in self.columns:
            return np.full(len(self.lines), np.nan)
        values, reasons = self.parsed(name, bounds, units=units)
        self._refuse_unusable(name, np.isnan(values), reasons, required)
        return values

    def flags(self, name: str) -> Floats:
        """A column of true and false as 1 and 0, with NaN for what it leaves empty."""
        if name not in self.columns:
            return np.full(len(self.lines), np.nan)
        cells = [cell.lower() for cell in self.columns[name]]
        self._refuse(np.isin(cells, list(_FLAGS), invert=True), name, "is neither true nor false")
        return np.array([_FLAGS[cell] for cell in cells])

    def coordinates(self) -> tuple[Floats, Floats]:
        lat = self.numbers("lat", _ANY, required=True)
        row = int(np.argmax(np.abs(lat) > 90))
        if abs(lat[row]) > _MOST_DEGREES:
            raise InputError(
                f"{self.path}: line {self.lines[row]}: lat '{self.columns['lat'][row]}' is not in "
                "degrees, and may be UTM metres; convert it, or give sites their --crs "
                "(EPSG:32748 is UTM zone 48 south)"
            )
        try:
            check_latitude(lat[row])
        except ValueError as error:
            raise InputError(f"{self.path}: line {self.lines[row]}: {error}") from None
        self._warn_of_lost_hemispheres(lat)
        return self.numbers("lon", LON_RANGE, required=True), lat

    def parsed_times(
        self,
        name: str,
        clock: str | None = None,
        *,
        date_order: str | None = None,
        time_zone: str | None = None,
    ) -> ParsedTimes:
        """A column of dates, with the time of day in the same cell or in the column `clock`.

        The zone is the cell's, else the heading's, else `time_zone`, else UTC. `date_order` is
        dmy, mdy or ymd; without it, the order is the only one that fits every row.
        """
        times.check_order(date_order)
        lead = times.zone_lead(time_zone or "utc")
        for column in (name, clock):
            heading = self.headings.get(column or "", "")
            try:
                stated = times.heading_lead(heading)
            except UnusableError as error:
                raise InputError(f"{self.path}: the heading '{heading}' {error}") from None
            lead = lead if stated is None else stated
        cells = self.columns.get(name) or [""] * len(self.lines)
        clocks = self.columns.get(clock or "")
        if not clocks and (plain := time_columns.plain_times(cells, lead)) is not None:
            return ParsedTimes(plain, _no_reasons(len(cells)))
        dates, since_midnight, reasons = time_columns.times_of_day(cells, clocks, lead)
        distinct = [text for text in dict.fromkeys(dates) if text]
        try:
            order = date_order or times.settle_order(distinct)
        except UnusableError as error:
            raise InputError(
                f"{self.path}: {self.headings.get(name, name)}: {error}; write the dates as "
                "2010-04-03, or state the date order (dmy, mdy or ymd)"
            ) from None
        if short := next(filter(times.has_short_year, distinct), None):
            message = f"years of two digits, as in '{short}', were put in the last 100 years"
            warnings.warn(f"{self.path}: {message}", HazardWarning, stacklevel=2)
        typed = mended_dates(distinct, cells, order, self.path, is_stated=bool(date_order))
        days, causes = _each_distinct(
            dates, lambda text: times.day_of(typed.get(text, text), order) / times.DAY
        )
        reasons = np.where(reasons == "", causes, reasons)
        micros = np.nan_to_num(days).astype(np.int64) * times.DAY + since_midnight
        return ParsedTimes(np.where(reasons == "", micros, _NO_TIME).view("M8[us]"), reasons)

    def _warn_of_lost_hemispheres(self, lat: Floats) -> None:
        cells = self.columns["lat"]
        if isinstance(cells, PlainColumn) or not re.search("[sS]", "".join(cells)):
            return
        north = np.flatnonzero(lat > 0).tolist()
        if north and not any(re.search("[a-zA-Z+]", cells[row]) for row in north):
            warnings.warn(
                f"{self.path}: line {self.lines[north[0]]}: lat '{cells[north[0]]}' is taken as "
                "north, though others are marked south; add its hemisphere",
                HazardWarning,
                stacklevel=3,
            )

    def _factor(self, name: str) -> float:
        """The factor from the unit that the heading states to the column's own unit."""
        heading, own = self.headings.get(name, ""), own_unit(name)
        factor = UNITS[column_unit(name, heading)].size / UNITS[own].size if own else 1.0
        if np.isnan(factor):
            raise InputError(f"{self.path}: '{heading}' should be in {own}")
        return factor

    def _plain_numbers(self, name: str) -> Floats | None:
        """Read a column quickly, if Python's own syntax for numbers fits every cell."""
        cells = self.columns[name]
        if isinstance(cells, PlainColumn) and not np.isinf(cells.values).any():
            return cells.values.copy()
        try:
            values = np.fromiter(map(float, [cell or "nan" for cell in cells]), float, len(cells))
        except ValueError:
            return None
        text = "".join(cells)
        doubtful = np.isinf(values).any() or "_" in text or ("." in text and self._doubts_points)
        return None if doubtful else values

    @cached_property
    def _doubts_points(self) -> bool:
        """Whether some number, such as 6,2 or 9.236.000, shows that a point may mark thousands."""
        return any(
            ("," in text and re.search(r"\n[-+]?[\d.]+,\d", "\n" + text))
            or re.search(r"\.\d{3}\.\d{3}", text)
            for text in map("\n".join, self.columns.values())
        )

    def _reader(
        self, name: str, bounds: tuple[float, float], units: Sequence[str]
    ) -> Callable[[str], float]:
        axis, units = axis_of(name), list(map(tidy, units))
        unit = column_unit(name, self.headings.get(name, ""))
        repeated = re.compile(rf"(?<=\d) ?(?:{UNITS[unit].pattern})$") if unit else None
        marks: list[str] = []

        def read(cell: str) -> float:
            text = repeated.sub("", tidy(cell)) if repeated else tidy(cell)
            if (text := numbers.without_unit(text, units)) in EMPTY:
                raise UnusableError(IS_EMPTY)
            if axis:
                return numbers.degrees(text, axis)
            if isinstance(cell, StoredNumber) or not numbers.doubtful_mark(text):
                return numbers.number(text, ".")
            if not marks:
                marks.append(self._decimal_mark(name, cell, text, bounds))
            return numbers.number(text, marks[0])

        return read

    def _decimal_mark(self, name: str, cell: str, text: str, bounds: tuple[float, float]) -> str:
        """The decimal mark of a cell like 1,234, from its column, the others, or its range."""
        marks = numbers.decimal_marks(self.columns[name])
        if len(marks) == 1:
            return marks.pop()
        for other, cells in self.columns.items():
            marks |= numbers.decimal_marks(cells, never_thousands=bool(axis_of(other)))
        written = numbers.doubtful_mark(text)
        if marks <= {written} and (marks or written == "."):
            return written
        possible = {m for m in ".," if bounds[0] <= numbers.number(text, m) <= bounds[1]}
        if len(settled := (possible & marks) or possible or {written}) == 1:
            return settled.pop()
        whole, decimal = text.replace(written, ""), text.replace(written, ".")
        raise InputError(
            f"{self.path}: line {self.lines[self.columns[name].index(cell)]}: {name} '{cell}' may "
            f"be {whole} or {decimal}, and no other cell settles it; write {whole} or {text}0"
        )

    def _on_headings_side(self, name: str, values: Floats) -> Floats:
        """Apply the hemisphere that a heading states: under `Lintang (LS)`, 6.2 is south."""
        if hemisphere_of(self.headings.get(name, "")) != (axis_of(name), -1):
            return values
        bare = np.array([not re.search("[a-z]", cell.lower()) for cell in self.columns[name]])
        if (values[bare] < 0).any():
            cause = f"has no sign, where others under '{self.headings[name]}' are negative"
            self._refuse(bare & (values > 0), name, f"{cause}; head the column '{name}'")
        return np.where(bare, -np.abs(values), values)

    def _refuse_unusable(self, name: str, lacking: Bools, reasons: Reasons, required: bool) -> None:
        if lacking.any():
            wrong = lacking if required else lacking & (reasons != IS_EMPTY)
            cause = reasons[np.argmax(wrong)]
            self._refuse(wrong & (reasons == cause), name, cause)

    def _refuse(self, wrong: Bools, name: str, cause: str) -> None:
        if wrong.any():
            row = int(np.argmax(wrong))
            others = f" (and {wrong.sum() - 1} more lines)" if wrong.sum() > 1 else ""
            cell = self.columns[name][row][:80]
            raise InputError(
                f"{self.path}: line {self.lines[row]}: {name} '{cell}' {cause}{others}"
            )


def _no_reasons(count: int) -> Reasons:
    # np.full would make a new empty string for each row.
    return np.array([""], object).repeat(count)


def _each_distinct(cells: Sequence[str], read: Callable[[str], float]) -> Parsed:
    places = {cell: place for place, cell in enumerate(dict.fromkeys(cells))}
    values, reasons = np.full(len(places), np.nan), _no_reasons(len(places))
    for cell, place in places.items():
        try:
            values[place] = read(cell)
        except UnusableError as error:
            reasons[place] = str(error)
    rows = np.fromiter(map(places.__getitem__, cells), np.int64, len(cells))
    return Parsed(values[rows], reasons[rows])
