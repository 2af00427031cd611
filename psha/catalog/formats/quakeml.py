"""QuakeML 1.2: each event's preferred origin, with its magnitudes."""

import io
import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from psha.catalog.formats.bulletins import Event, Magnitude, magnitude_cells, table_of_events
from psha.errors import InputError
from psha.io.table import Table

NAME = "QuakeML"
_AGENCY = "creationInfo/agencyID"


def recognises(start: str) -> bool:
    return bool(re.match(r"\s*<[?!a-zA-Z]", start))


def table_of(text: str, path: Path, max_rows: int) -> Table:
    """Read QuakeML as a table whose `lines` are the numbers of the events."""
    return table_of_events(enumerate(events_in(text, path), 1), path, max_rows)


def events_in(text: str, where: Path | str) -> Iterator[Event]:
    element = None
    try:
        for _, element in iterparse(io.BytesIO(_as_utf8(text)), forbid_dtd=True):
            element.tag = element.tag.rpartition("}")[2]
            if element.tag == "event":
                yield _event(element)
                element.clear()
    except DefusedXmlException:
        raise InputError(
            f"{where}: declares a document type or entities; QuakeML has none"
        ) from None
    except ParseError as error:
        raise InputError(f"{where}: is not valid XML: {error}") from error
    if element is not None and element.tag != "quakeml":
        raise InputError(f"{where}: is XML, but <{element.tag}> and not <quakeml>")


def _as_utf8(text: str) -> bytes:
    """The text is decoded already, whatever encoding its declaration names."""
    return re.sub(r"\A\s*<\?xml.*?\?>", "", text, count=1).encode()


def _event(event: Element) -> Event:
    origins = event.findall("origin")
    standing = [each for each in origins if not _is_rejected(each)]
    origin = _preferred(standing or origins, _text(event, "preferredOriginID"))
    rejected = {each.get("publicID", "").strip() for each in origins if _is_rejected(each)} - {""}
    magnitudes = [each for each in event.findall("magnitude") if not _is_rejected(each)]
    # A magnitude depends on the distances from its origin.
    magnitudes = [m for m in magnitudes if _text(m, "originID") not in rejected] or magnitudes
    preferred = _preferred(magnitudes, _text(event, "preferredMagnitudeID"))
    cells = magnitude_cells([_magnitude(each) for each in magnitudes], _magnitude(preferred))
    return cells | {
        "id": event.get("publicID", ""),
        "time": _text(origin, "time/value"),
        "lon": _text(origin, "longitude/value"),
        "lat": _text(origin, "latitude/value"),
        "depth_km": _as_km(_text(origin, "depth/value")),
        "event_type": _text(event, "type"),
        "status": _text(origin, "evaluationStatus"),
        "agency": cells["agency"] or _text(origin, _AGENCY) or _text(event, _AGENCY),
    }


def _magnitude(element: Element) -> Magnitude:
    return Magnitude(_text(element, "type"), _text(element, "mag/value"), _text(element, _AGENCY))


def _is_rejected(element: Element) -> bool:
    return _text(element, "evaluationStatus").lower() == "rejected"


def _preferred(elements: list[Element], identifier: str) -> Element:
    named = (each for each in elements if each.get("publicID", "").strip() == identifier)
    return next(named, elements[0] if elements else Element("none"))


def _text(element: Element, path: str) -> str:
    return element.findtext(path, "").strip()


def _as_km(metres: str) -> str:
    try:
        return repr(float(metres) / 1000)
    except ValueError:
        return metres
