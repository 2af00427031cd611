"""The ISC Bulletin's CSV: a prime origin, then any number of magnitudes, in three cells each."""

import csv
import re
import warnings
from collections.abc import Iterator
from pathlib import Path

from psha.catalog.formats.bulletins import (
    Event,
    Magnitude,
    by_agency,
    magnitude_cells,
    table_of_events,
    without_markup,
)
from psha.errors import HazardWarning, InputError
from psha.io.table import Table
from psha.io.text import lines_of

NAME = "ISC CSV"
_HEADER = re.compile(
    r'(?im)^[ "]*EVENTID[ "]*([,;\t]).*AUTHOR.*DEPTH.*\1[ "]*AUTHOR[ "]*\1[ "]*TYPE[ "]*\1[ "]*MAG'
)
_TRIPLET = ["AUTHOR", "TYPE", "MAG"]
_ORIGIN = {
    "EVENTID": "id",
    "TYPE": "event_type",
    "AUTHOR": "agency",
    "DATE": "date",
    "TIME": "clock",
    "LAT": "lat",
    "LON": "lon",
    "DEPTH": "depth_km",
}
_DEPTH_QUALITY = {"DEPFIX", "DEPQUAL"}


def recognises(start: str) -> bool:
    return bool(_HEADER.search(without_markup(start)))


def table_of(text: str, path: Path, max_rows: int) -> Table:
    return table_of_events(_events(without_markup(text), path), path, max_rows)


def _events(text: str, path: Path) -> Iterator[tuple[int, Event]]:
    """Downloads may have been joined, each with its own preamble, header and STOP."""
    headings: list[str] = []
    separator, is_open = ",", False
    for number, line in enumerate(lines_of(text), 1):
        where = f"{path}: line {number}"
        if header := _HEADER.match(line):
            separator, is_open = header[1], True
            headings = _origin_headings(_cells(line, separator, where), where)
        elif headings and re.match(rf'[ "]*\d+[ "]*{separator}', line):
            yield number, _event(headings, _cells(line, separator, where), where)
        elif (words := line.strip(' ",;\t')).upper() == "STOP":
            is_open = False
        elif is_open and words and not words.startswith("#"):
            raise InputError(f"{where}: '{words[:60]}' is neither an event nor STOP; remove it")
    if is_open and "DATA_TYPE" in text:
        message = f"{path}: does not end with STOP, so the download may have been cut short"
        warnings.warn(message, HazardWarning, stacklevel=2)


def _cells(line: str, separator: str, where: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"{where}: is not a row of cells ({error})") from error
    return [cell.strip() for cell in cells]


def _origin_headings(cells: list[str], where: str) -> list[str]:
    headings = [cell.upper() for cell in cells]
    first = next((at for at in range(len(cells)) if headings[at : at + 3] == _TRIPLET), len(cells))
    origin, known = headings[:first], _ORIGIN.keys() | _DEPTH_QUALITY
    strange = [name for at, name in enumerate(origin) if name not in known or name in origin[:at]]
    strange += [name for name in headings[first:] if name not in ("", *_TRIPLET)]
    if strange:
        raise InputError(f"{where}: the ISC's catalogue has no column '{strange[0]}'; remove it")
    if lacking := [name for name in ("DATE", "TIME", "LAT", "LON", "DEPTH") if name not in origin]:
        raise InputError(f"{where}: lacks the ISC's column {lacking[0]}")
    return origin


def _event(headings: list[str], cells: list[str], where: str) -> Event:
    if len(cells) < len(headings):
        raise InputError(f"{where}: ends before its {headings[len(cells)]}; is the file cut short?")
    origin = {_ORIGIN[h]: cell for h, cell in zip(headings, cells, strict=False) if h in _ORIGIN}
    rest, magnitudes = [*cells[len(headings) :], "", ""], []
    for agency, label, value in zip(rest[::3], rest[1::3], rest[2::3], strict=False):
        if re.match(r"[-\d]", agency) or re.match(r"[-\d]", label) or value[:1].isalpha():
            raise InputError(
                f"{where}: '{agency}', '{label}', '{value}' are not an author, a type and a "
                "magnitude; is a cell missing, or one too many?"
            )
        magnitudes.append(Magnitude(label, value, agency))
    return origin | magnitude_cells(by_agency(magnitudes, origin.get("agency", "")))
