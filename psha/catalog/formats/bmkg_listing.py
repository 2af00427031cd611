"""The text that BMKG's earthquake repository prints, where a space sets off each hemisphere."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from psha.catalog.formats.bulletins import Event, table_of_events, without_markup
from psha.errors import InputError
from psha.io.table import Table
from psha.io.text import lines_of

NAME = "BMKG listing"
_HEADER = re.compile(
    r"(?im)^ *Date +(?P<clock>Time(?: ?\([^()\n]*\))?) +Lat +Lon +Dep(?:th)? +M(?:ag)?"
    r"(?P<typed> +TypeMag)?(?: +MT .*| +MT| +Region)? *$"
)
_NUMBER = r"[-+]?\d+(?:[.,]\d+)?"
_ROW = re.compile(
    rf"(?i)\s*(?P<date>\S+)\s+(?P<clock>\S+(?: (?:UTC|WIB|WITA|WIT))?)"
    rf"\s+(?P<lat>{_NUMBER} *(?:[NS]|L[US]))\s+(?P<lon>{_NUMBER} *(?:[EW]|B[TB]))"
    rf"\s+(?P<depth_km>{_NUMBER}|-)(?: km)?\s+(?P<magnitude>{_NUMBER}|-)(?!\S)"
    r"\s*(?P<magnitude_type>\S*)"
)
_DATED = re.compile(r"\W*\d+[-/.]\w+[-/.]\d+\s|.*\d [NS] +[\d.]+ [EW] ")


def recognises(start: str) -> bool:
    """With signs in place of the letters, it is an ordinary table."""
    text = without_markup(start)
    return bool(_HEADER.search(text)) and any(map(_ROW.match, text.split("\n")))


def table_of(text: str, path: Path, max_rows: int) -> Table:
    text = without_markup(text)
    headers = list(_HEADER.finditer(text))
    if len({" ".join(header[0].lower().split()) for header in headers}) > 1:
        raise InputError(f"{path}: joins listings with different headings; read each by itself")
    table = table_of_events(_events(text, path, bool(headers[0]["typed"])), path, max_rows)
    title = text[: headers[0].start()].splitlines()
    return replace(table, headings={"clock": headers[0]["clock"]}, remarks=title)


def _events(text: str, path: Path, is_typed: bool) -> Iterator[tuple[int, Event]]:
    for number, line in enumerate(lines_of(text), 1):
        if row := _ROW.match(line):
            yield number, row.groupdict() | ({} if is_typed else {"magnitude_type": ""})
        elif _DATED.match(line):
            raise InputError(
                f"{path}: line {number}: '{line.strip()[:60]}' lacks a date, time, place, depth or "
                "magnitude; write it as '2010/04/03 14:05:06 8.11 S 110.20 E 10 4.9', or remove it"
            )
