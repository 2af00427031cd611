"""Events as bulletins report them, with several magnitudes each, made into a table's cells."""

import html
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from psha.catalog.magnitude_scales import OTHER_MAGNITUDES, magnitude_scale
from psha.errors import InputError
from psha.io.table import Table

Event = dict[str, str]
"""An event's cells, by the names of a catalogue's columns."""

_WORLD_AGENCIES = ("GCMT", "HRVD", "ISC", "NEIC", "NEIS")
_SCALE_RANKS = {scale: rank for rank, scale in enumerate(OTHER_MAGNITUDES)}


class Magnitude(NamedTuple):
    label: str
    value: str
    agency: str


def magnitude_cells(magnitudes: Sequence[Magnitude], preferred: Magnitude | None = None) -> Event:
    """The preferred magnitude, and the first of each other scale.

    Where the bulletin prefers none, it is that of the most trusted scale.
    """
    ranked = sorted((each for each in magnitudes if each.value), key=_rank)
    chosen = preferred if preferred and preferred.value else next(iter(ranked), None)
    if chosen is None:
        return {"magnitude": "", "magnitude_type": "", "agency": ""}
    cells = {"magnitude": chosen.value, "magnitude_type": chosen.label, "agency": chosen.agency}
    own_scale = magnitude_scale(chosen.label)
    for each in ranked:
        if (scale := magnitude_scale(each.label)) in OTHER_MAGNITUDES and scale != own_scale:
            cells.setdefault(OTHER_MAGNITUDES[scale], each.value)
    return cells


def by_agency(magnitudes: Iterable[Magnitude], prime_agency: str) -> list[Magnitude]:
    """The world's agencies first, which measure alike everywhere; then that of the prime origin."""
    ranks = {prime_agency: len(_WORLD_AGENCIES)} | {a: n for n, a in enumerate(_WORLD_AGENCIES)}
    return sorted(magnitudes, key=lambda each: ranks.get(each.agency, len(ranks) + 1))


def table_of_events(numbered: Iterable[tuple[int, Event]], path: Path, max_rows: int) -> Table:
    """Each event comes with the number by which messages name it."""
    lines, events = [], []
    for line, event in numbered:
        lines.append(line)
        events.append(event)
        if len(events) > max_rows:
            raise InputError(f"{path}: has more events than the limit of {max_rows:,}")
    if not events:
        raise InputError(f"{path}: has no event")
    names = dict.fromkeys(name for event in events for name in event)
    return Table(path, {name: [event.get(name, "") for event in events] for name in names}, lines)


def _rank(magnitude: Magnitude) -> tuple[int, bool]:
    # Mwp is a first estimate, from P waves alone.
    scale_rank = _SCALE_RANKS.get(magnitude_scale(magnitude.label), len(_SCALE_RANKS))
    return scale_rank, magnitude.label.lower().startswith("mwp")


def without_markup(text: str) -> str:
    """A bulletin as the browser showed it, line for line, if it was saved as a web page."""
    return html.unescape(re.sub(r"</?[a-zA-Z!][^<>\n]*>", "", text)).replace("\xa0", " ")
