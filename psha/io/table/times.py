"""Dates and times of day, as people write them. Everything is counted in microseconds of UTC."""

import re
from collections.abc import Iterable, Sequence
from datetime import date

from psha.errors import InputError, suggestion
from psha.io.table.numbers import UnusableError, tidy

DATE_ORDERS = ("dmy", "mdy", "ymd")
SECOND = 1_000_000
DAY = 86_400 * SECOND

ZONE_HOURS = {"z": 0, "ut": 0, "utc": 0, "gmt": 0, "wib": 7, "wita": 8, "wit": 9}
_MONTH_NAMES = (
    "jan january januari",
    "feb february februari peb pebruari",
    "mar march maret mrt",
    "apr april",
    "may mei",
    "jun june juni",
    "jul july juli",
    "aug august agu ags agt agust agustus",
    "sep sept september",
    "oct october okt oktober",
    "nov november nop nopember",
    "dec december des desember",
)
_MONTHS = {name: at for at, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_WEEKDAY = re.compile(
    r"^(senin|selasa|rabu|kamis|jum'?at|sabtu|minggu|ahad|"
    r"(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?)\b[., ]*"
)
_ZONE = r"(?P<zone>[a-z]{1,4})?(?: ?(?P<offset>[-+]\d{1,2}(?::?\d\d)?))?"
_CLOCK = (
    r"(?P<hour>\d{1,2})(?P<mark>[:.])(?P<minute>\d{1,2})"
    r"(?:(?P=mark)(?P<second>\d{1,2}(?:[.,]\d*)?))? ?(?:(?P<half>[ap])\.?m\.?)? ?" + _ZONE
)
_HEADING_ZONE = re.compile(
    r"(?<![a-z])(utc|gmt|wib|wita|wit)(?![a-z])(?:[ _]?([-+]?) ?(\d{1,2}(?::?\d\d)?)(?!\d))?"
)
_ONLY_CLOCK = re.compile(_CLOCK)
_DATE_AND_CLOCK = re.compile(r"(?P<date>.{6,}?)(?:t|_|,? (?:pukul |jam |at |- )?)" + _CLOCK)
_COMPACT = re.compile(r"(\d{8})[t ]?(\d\d)(\d\d)(\d\d(?:\.\d+)?)(z?)")
_SERIAL = re.compile(r"\d{4,5}([.,]\d+)?")
_EPOCH = date(1970, 1, 1).toordinal()
_SERIAL_EPOCH = date(1899, 12, 30).toordinal()
# Under this, a spreadsheet's count of days cannot be told from a year.
_FIRST_SERIAL = 2200

Clock = tuple[int, int | None]
"""The time since midnight, and the zone's offset from UTC if it is stated."""


def zone_lead(name: str) -> int:
    """How far `WIB` or `UTC+7` is ahead of UTC."""
    match = re.fullmatch(_ZONE, name.strip().lower())
    try:
        lead = _lead(match["zone"], match["offset"]) if match else None
    except UnusableError:
        lead = None
    if lead is None:
        raise InputError(f"unknown time zone '{name}': give UTC, WIB, WITA, WIT or such as UTC+7")
    return lead


def heading_lead(heading: str) -> int | None:
    """The zone that a heading such as `Waktu (WIB)` or `Time (UTC + 7)` states."""
    if not (match := _HEADING_ZONE.search(tidy(heading))):
        return None
    zone, sign, digits = match.groups()
    if digits and not sign and zone in ("utc", "gmt") and 0 < int(digits.split(":")[0]) <= 14:
        raise UnusableError(f"has a time zone with no sign; write UTC+{digits} or UTC-{digits}")
    return _lead(zone, sign + digits if sign else None)


def split(text: str) -> tuple[str, Clock | None]:
    """A tidy cell's date, still as text, and its time of day."""
    if match := _DATE_AND_CLOCK.fullmatch(text):
        return match["date"], _clock(match)
    if match := _COMPACT.fullmatch(text):
        return match[1], clock("{1}:{2}:{3}{4}".format(*match.groups()))
    if _SERIAL.fullmatch(text):
        days, _, fraction = text.replace(",", ".").partition(".")
        return days, day_fraction(f"0.{fraction}") if fraction else None
    return text, None


def clock(text: str) -> Clock:
    if match := _ONLY_CLOCK.fullmatch(text):
        return _clock(match)
    # A spreadsheet may show a whole date in the column for the time.
    if (found := split(text)[1]) is None:
        raise UnusableError("is not a time of day")
    return found


def day_fraction(text: str) -> Clock:
    """A spreadsheet's time of day, to the millisecond that it holds."""
    return round(float(text.replace(",", ".")) * DAY / 1000) * 1000, None


def day_of(text: str, order: str) -> int:
    """Return the midnight that starts a date.

    `order` settles only what the spelling leaves open.
    """
    if text.isdecimal() and len(text) in (4, 5):
        if int(text) < _FIRST_SERIAL:
            raise UnusableError("is a year, not a date")
        return (int(text) + _SERIAL_EPOCH - _EPOCH) * DAY
    parts = _parts(text)
    if len(parts) != 3:
        raise UnusableError("is not a date")
    named = [at for at, part in enumerate(parts) if part in _MONTHS]
    if len(parts[0]) == 4 and parts[0].isdecimal():
        order = "ymd"
    elif named:
        order = "mdy" if named == [0] else "dmy" if order != "ymd" or len(parts[2]) > 2 else order
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    try:
        if len(year) not in (2, 3, 4) or len(day) > 2:
            raise ValueError(text)
        found = date(_full_year(year), _MONTHS.get(month) or int(month), int(day))
    except (ValueError, OverflowError):
        raise UnusableError("is not a date") from None
    return (found.toordinal() - _EPOCH) * DAY


def has_short_year(text: str) -> bool:
    parts = _parts(text)
    return len(parts) == 3 and all(len(part) <= 2 for part in parts if part.isdecimal())


def check_order(order: str | None) -> None:
    if order not in (None, *DATE_ORDERS):
        raise InputError(f"unknown date order '{order}': {suggestion(str(order), DATE_ORDERS)}")


def settle_order(dates: Iterable[str]) -> str:
    """The order of day, month and year that fits every date. Raises if that is not just one."""
    orders: Sequence[str] = DATE_ORDERS
    doubtful, decisive = {}, ""
    for text in dates:
        readings = _readings(text)
        if readings and not readings.keys() & orders:
            raise UnusableError(f"'{decisive}' and '{text}' have day and month in different orders")
        if readings and not readings.keys() >= set(orders):
            orders, decisive = [order for order in orders if order in readings], text
        if len(set(readings.values())) > 1:
            doubtful[text] = readings
    for text, readings in doubtful.items():
        days = sorted({readings[order] for order in orders})
        # Nobody puts the month first in 03.04.2010, nor the year in 03-Apr-10.
        if len(days) > 1 and not ("dmy" in orders and re.search(r"[a-z.]", text)):
            either = " or ".join(
                f"{date.fromordinal(day // DAY + _EPOCH):%d %B %Y}" for day in days
            )
            raise UnusableError(f"'{text}' may be {either}, and no other row settles it")
    return orders[0]


def _readings(text: str) -> dict[str, int]:
    readings = {}
    for order in DATE_ORDERS:
        try:
            readings[order] = day_of(text, order)
        except UnusableError:
            continue
    return readings


def _parts(text: str) -> list[str]:
    if text.isdecimal() and len(text) == 8:
        return [text[:4], text[4:6], text[6:]]
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", _WEEKDAY.sub("", text))
    return re.findall(r"\d+|[^\d\s/.,-]+", text)


def _full_year(year: str) -> int:
    """Expand a two-digit year to the latest such year that is not in the future."""
    if len(year) > 2:
        return int(year)
    now = date.today().year
    return now - (now - int(year)) % 100


def _clock(match: re.Match[str]) -> Clock:
    hours, minutes, seconds, half, zone, offset = match.group(
        "hour", "minute", "second", "half", "zone", "offset"
    )
    hour, minute, second = int(hours), int(minutes), float((seconds or "0").replace(",", "."))
    # Agencies round 59.996 s up to 60.
    if hour > (12 if half else 23 if minute or second else 24) or minute > 59 or second >= 61:
        raise UnusableError("is not a time of day")
    if half:
        hour = hour % 12 + (12 if half == "p" else 0)
    return (hour * 60 + minute) * 60 * SECOND + round(second * SECOND), _lead(zone, offset)


def _lead(zone: str | None, offset: str | None) -> int | None:
    if zone and zone not in ZONE_HOURS:
        raise UnusableError("has an unknown time zone")
    if not offset:
        return ZONE_HOURS[zone] * 3600 * SECOND if zone else None
    digits = offset[1:].replace(":", "")
    hours, minutes = (digits, "0") if len(digits) <= 2 else (digits[:-2], digits[-2:])
    if int(hours) > 14 or int(minutes) > 59:
        raise UnusableError("has an unknown time zone")
    return int(offset[0] + "1") * (int(hours) * 60 + int(minutes)) * 60 * SECOND
