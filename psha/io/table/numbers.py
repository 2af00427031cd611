"""Numbers and degrees, as people write them."""

import math
import re
import unicodedata
from collections.abc import Iterable

EMPTY = frozenset({"", "na", "n/a", "#n/a", "n.a.", "nan", "null", "none", "-", "--", "\u2014"})
IS_EMPTY = "is empty"

_DASHES = str.maketrans(dict.fromkeys("\u2212\u2010\u2011\u2012\u2013", "-"))
_INVISIBLE = re.compile("[\u200b-\u200f\u202a-\u202e\u2060\ufeff]")
_PLAIN = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?P<by>[., '])\d{3}((?P=by)\d{3})*((?!(?P=by))[.,]\d+)?")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_LEADING_NUMBER = re.compile(r"[-+]?[\d.,]*\d")

# Lintang utara and selatan, bujur timur and barat.
HEMISPHERES = {
    **dict.fromkeys(("n", "north", "lu", "u", "utara"), ("lat", 1)),
    **dict.fromkeys(("s", "south", "ls", "selatan"), ("lat", -1)),
    **dict.fromkeys(("e", "east", "bt", "t", "timur"), ("lon", 1)),
    **dict.fromkeys(("w", "west", "bb", "b", "barat"), ("lon", -1)),
}
_PART = r"(\d+(?:[.,]\d+)?)"
# The last two degree signs are those of DOS and the old Mac, read as Windows-1252.
_ANGLE = re.compile(
    rf"([a-z]*) ?([-+]?) ?{_PART}(?: ?(?:deg|[°o˚:dø¡]| (?=\d)) ?"
    rf"(?:{_PART}(?: ?(?:['’′´m:]| (?=\d)) ?"  # noqa: RUF001
    rf"(?:{_PART} ?(?:\"|”|''|’’|′′)?)?)?)?)? ?([a-z]*)"  # noqa: RUF001
)


class UnusableError(ValueError):
    """A cell cannot be read. The message finishes the sentence "this cell ..."."""


class StoredNumber(str):
    """A workbook's number. Its point is a decimal point, whatever the text cells round it use."""


class StoredPercent(StoredNumber):
    """A number that the workbook shows a hundred times larger, with a per cent sign."""


def tidy(cell: str) -> str:
    """Put text in lower case, with ordinary digits, signs and spaces."""
    if not cell.isascii():
        cell = _INVISIBLE.sub("", cell).replace("´", "'").replace("˚", "°")  # noqa: RUF001
        # People type a superscript zero as a degree sign, and it must not become a digit.
        cell = cell.replace("⁰", "°")
        cell = unicodedata.normalize("NFKC", cell).translate(_DASHES)
    return " ".join(cell.lower().split())


def without_unit(text: str, units: Iterable[str]) -> str:
    for unit in units:
        if text.endswith(unit) and text != unit:
            return text.removesuffix(unit).rstrip()
    return text


def doubtful_mark(text: str) -> str:
    """Return the mark in 1,234 or 1.234, which may set off decimals or thousands; otherwise ""."""
    match = _EITHER_WAY.fullmatch(text)
    return match[1] if match else ""


def decimal_marks(cells: Iterable[str], *, never_thousands: bool = False) -> set[str]:
    """The decimal marks that these cells leave no doubt about."""
    marks = set()
    for cell in set(cells):
        match = None if isinstance(cell, StoredNumber) else _LEADING_NUMBER.match(tidy(cell))
        if not match or (doubtful_mark(number := match[0]) and not never_thousands):
            continue
        found = re.sub(r"[^.,]", "", number)
        if found and found.count(found[-1]) == 1:
            marks.add(found[-1])
        elif found and _GROUPED.fullmatch(number):
            marks.add("." if found[-1] == "," else ",")
    return marks


def number(text: str, decimal_mark: str) -> float:
    """A tidy cell's value. `decimal_mark` matters only to the likes of 1,234."""
    if mark := doubtful_mark(text):
        return float(text.replace(mark, "." if mark == decimal_mark else ""))
    if not _PLAIN.fullmatch(text):
        if not (grouped := _GROUPED.fullmatch(text)):
            raise UnusableError("is not a plain number")
        text = text.replace(grouped["by"], "")
    if math.isinf(value := float(text.replace(",", "."))):
        raise UnusableError("is not a plain number")
    return value


def degrees(text: str, axis: str) -> float:
    """Parse degrees from a tidy cell such as -6.2, `6,2 ls`, `s 6 12 30` or `106°49'38" bt`."""
    if _PLAIN.fullmatch(text):
        return number(text, "," if "," in text else ".")
    match = _ANGLE.fullmatch(text)
    if not match or (match[1] and match[6]):
        raise UnusableError("is not a number of degrees")
    before, sign, *written, after = match.groups()
    parts = [float(part.replace(",", ".")) for part in written if part]
    if any(part >= 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        raise UnusableError("is not degrees, minutes and seconds")
    value: float = sum(part / 60**place for place, part in enumerate(parts))
    side = -1 if sign == "-" else 1
    if letters := before or after:
        if letters not in HEMISPHERES:
            raise UnusableError("is not a number of degrees")
        if letters == "s" and re.search(r"\dm ?[\d.,]+s$", text):
            raise UnusableError("ends in an s that may be seconds or south")
        its_axis, side = HEMISPHERES[letters]
        if its_axis != axis:
            raise UnusableError(f"is a {its_axis}, not a {axis}; are the columns swapped?")
        # Many people write -6.2 LS for 6.2 LS.
        if sign == ("-" if side > 0 else "+"):
            raise UnusableError("has a sign that contradicts its hemisphere")
    return side * value
