"""ISF, the IASPEI Seismic Format (IMS1.0): for each event, blocks of origins and magnitudes."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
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

NAME = "ISF"
_EVENT = re.compile(r"(?i)event +(\S*\d\S*)")
_ORIGINS = re.compile(r"(?im)^ *Date +Time +Err +RMS +Latitude +Longitude +Smaj")
_MAGNITUDES = re.compile(r"(?i)Magnitude +Err +Nsta")
_OTHER_BLOCK = re.compile(r"(?i)Sta +Dist|Year +Volume|Effects |STOP\b|DATA_TYPE |BEGIN ")
# The standard's columns, from 0.
_ORIGIN = {
    "date": slice(0, 10),
    "clock": slice(11, 22),
    "lat": slice(36, 44),
    "lon": slice(45, 54),
    "depth_km": slice(71, 76),
    "event_type": slice(115, 117),
    "agency": slice(118, 127),
}
_ORIGIN_LAYOUT = re.compile(r"\d{4}/\d\d/\d\d .{24} .{7}[\d ] .{8}[\d ][ f].{15} .{4}[\d ][ fd]")
_LAYOUT_WIDTH = 77
# The sixth letter marks a bound with < or >, unless a long type fills it.
_MAGNITUDE = re.compile(
    r"(?P<label>.{5}[^<>]?)(?P<value>[<>]?[ \d-][\d-]\.\d) .{9}(?P<agency>.{9})"
)
_MAGNITUDE_WIDTH = 30


@dataclass
class _Report:
    line: int
    name: str
    origins: list[Event] = field(default_factory=list)
    magnitudes: list[Magnitude] = field(default_factory=list)

    def cells(self) -> Event:
        """With no origin marked prime, the last hypocentre: the ISC lists its own there."""
        prime = [origin for origin in self.origins if "#PRIME" in origin]
        hypocentres = [origin for origin in self.origins if "#CENTROID" not in origin]
        chosen = (prime or hypocentres or self.origins or [{}])[-1]
        origin = {name: chosen.get(name, "") for name in _ORIGIN}
        # A bound is no measurement. If it is all there is, the event is dropped with its text.
        measured = [each for each in self.magnitudes if each.value[0] not in "<>"]
        magnitudes = by_agency(measured or self.magnitudes[:1], origin["agency"])
        return origin | magnitude_cells(magnitudes) | {"id": self.name}


def recognises(start: str) -> bool:
    return bool(
        _ORIGINS.search(without_markup(start)) or re.search(r"(?i)DATA_TYPE BULLETIN IMS1", start)
    )


def table_of(text: str, path: Path, max_rows: int) -> Table:
    text = without_markup(text)
    table = table_of_events(((r.line, r.cells()) for r in _reports(text, path)), path, max_rows)
    if text.rfind("DATA_TYPE") > text.rfind("\nSTOP"):
        message = f"{path}: does not end with STOP, so the download may have been cut short"
        warnings.warn(message, HazardWarning, stacklevel=2)
    return table


def _reports(text: str, path: Path) -> Iterator[_Report]:
    report, block = None, None
    for number, line in enumerate(lines_of(text), 1):
        if not (words := line.strip()):
            continue
        if event := _EVENT.match(words):
            if report:
                yield report
            report, block = _Report(number, event[1]), _ORIGINS
        elif header := _ORIGINS.match(line) or _MAGNITUDES.match(words):
            if not report or (header.re is _ORIGINS and report.origins):
                raise InputError(f"{path}: line {number}: has no line 'Event' above it")
            block = header.re
        elif _OTHER_BLOCK.match(words):
            block = None
        elif report and words.startswith("("):
            if block is _ORIGINS and report.origins:
                report.origins[-1] |= dict.fromkeys(re.findall("#PRIME|#CENTROID", words), "")
        elif report and block is _ORIGINS:
            report.origins.append(_origin(line, f"{path}: line {number}"))
        elif report and block is _MAGNITUDES:
            report.magnitudes.append(_magnitude(line, f"{path}: line {number}"))
    if report:
        yield report


def _origin(line: str, where: str) -> Event:
    if not _ORIGIN_LAYOUT.match(line.ljust(_LAYOUT_WIDTH)):
        raise _misplaced(line, where, "an origin")
    return {name: line[columns].strip() for name, columns in _ORIGIN.items()}


def _magnitude(line: str, where: str) -> Magnitude:
    if not (match := _MAGNITUDE.match(line.ljust(_MAGNITUDE_WIDTH))):
        raise _misplaced(line, where, "a magnitude")
    value = match["value"].replace(" ", "")
    return Magnitude(match["label"].strip(), value, match["agency"].strip())


def _misplaced(line: str, where: str, what: str) -> InputError:
    return InputError(
        f"{where}: '{line.strip()[:40]}' is not {what} in ISF's fixed columns; "
        "save the bulletin as it came, with its spaces"
    )
