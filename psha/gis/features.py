"""A layer's features as sources, with an account of every one."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import shapely

from psha.errors import InputError, name_hint
from psha.gis.fault_lines import fault_entries
from psha.gis.mapping import FIELDS, ImportMapping, Note, Unreadable, Values, text_of
from psha.gis.vectors import Feature, Layer
from psha.gis.zones import area_entries, megathrust_entry
from psha.io.documents import refusal
from psha.io.job.accepted_doubts import known_doubts
from psha.io.job.source_file import read_entry
from psha.io.table.numbers import decimal_marks
from psha.model.doubts import Doubt, source_doubts
from psha.model.multi_segment import MultiSegment
from psha.model.sources import Source

LEFT_OUT, SKIPPED, DECIDED, READ = STATUSES = ("left out", "skipped", "decided", "read")

_SETTLED_BY = {
    "mmax_too_large": "mmax",
    "mmax_too_small": "mmax",
    "depth_off_surface": "hypo_depth_km",
}


@dataclass
class Outcome:
    """What became of a feature, or of all the contours of one megathrust.

    Attributes:
        name: What the mapping file calls it.
        entries: The tables of its sources, for a source file.
    """

    name: str
    features: list[Feature]
    status: str = SKIPPED
    notes: list[Note] = field(default_factory=list)
    entries: list[dict[str, Any]] = field(default_factory=list)
    sources: list[Source] = field(default_factory=list)


def kind_of_layer(layer: Layer, path: Path) -> str:
    dimensions = shapely.get_dimensions([feature.geometry for feature in layer.features])
    if (dimensions == 2).any():
        raise InputError(f"{path}: holds polygons; say --kind area or --kind megathrust")
    if not (dimensions == 1).any():
        raise InputError(f"{path}: holds neither lines nor polygons")
    return "fault"


def read_outcomes(
    layer: Layer,
    kind: str,
    matched: Mapping[str, Sequence[str]],
    mapping: ImportMapping,
    path: Path,
    where: str,
) -> list[Outcome]:
    """Read a layer's features into outcomes. `where` is what messages call the mapping."""
    marks = _decimal_marks(layer, matched)
    every = [Values(feature, matched, mapping.defaults, marks) for feature in layer.features]
    groups = _named(every, kind, text_of(mapping.defaults.get("name", path.stem)))
    if unknown := [name for name in mapping.feature if name not in groups]:
        raise refusal(
            [f"{where}: there is no feature '{n}'{name_hint(n, groups)}" for n in unknown]
        )
    outcomes = []
    for name, group in groups.items():
        outcomes.append(outcome := Outcome(name, [values.feature for values in group]))
        for values in group:
            values.settled = mapping.feature.get(name, {})
        if not group[0].settled.get("skip"):
            _read(outcome, group, kind, path)
    names = Counter(entry["name"] for outcome in outcomes for entry in outcome.entries)
    if not names:
        raise _nothing_read(outcomes, layer, kind, path)
    if (name := names.most_common(1)[0][0]) and names[name] > 1:
        raise InputError(
            f"{where}: {names[name]} sources would be called '{name}'; give one a name"
        )
    return outcomes


def note_doubts(outcomes: Sequence[Outcome], mapping: ImportMapping) -> list[Doubt]:
    """Note the doubts that a job would have, logic tree aside; return those worth a warning."""
    outcome_of = {source.name: outcome for outcome in outcomes for source in outcome.sources}
    sources = [source for outcome in outcomes for source in outcome.sources]
    standing = []
    for doubt in source_doubts(sources, known_doubts()):
        outcome, settle = outcome_of[doubt.name], _SETTLED_BY.get(doubt.kind, "")
        if doubt.accepted or settle in mapping.feature.get(outcome.name, {}):
            continue
        # An overlap cannot be blamed on either feature alone.
        if doubt.kind != "counted_twice":
            outcome.notes.append(Note(doubt.detail, "kept as it is", settle))
            outcome.status = DECIDED
        # Published maps are full of small magnitudes, which the account lists.
        if doubt.kind != "mmax_too_small":
            standing.append(doubt)
    return standing


def _decimal_marks(layer: Layer, matched: Mapping[str, Sequence[str]]) -> dict[str, str]:
    found = {}
    for name in (name for key, names in matched.items() if key != "name" for name in names):
        cells = (feature.attributes.get(name) for feature in layer.features)
        if len(marks := decimal_marks(cell for cell in cells if isinstance(cell, str))) == 1:
            found[name] = marks.pop()
    return found


def _named(every: Sequence[Values], kind: str, usual: str) -> dict[str, list[Values]]:
    groups: dict[str, list[Values]] = {}
    for values in every:
        own = ": ".join(dict.fromkeys(filter(None, map(text_of, values.cells("name")))))
        if kind == "megathrust" and shapely.get_dimensions(values.feature.geometry) == 1:
            groups.setdefault(own or usual, []).append(values)
            continue
        name = own or (f"{usual} {values.feature.number}" if len(every) > 1 else usual)
        if name in groups:
            earlier = groups[name][0].feature.number
            name = f"{name} ({values.feature.number})"
            values.note(f"feature {earlier} has the same name", f"called '{name}'", "name")
        elif not own and "name" in values.matched:
            values.note("it has no name", f"called '{name}'", "name")
        while name in groups:
            name += "'"
        groups[name] = [values]
    return groups


def _read(outcome: Outcome, group: Sequence[Values], kind: str, path: Path) -> None:
    first = group[0]
    name = text_of(first.settled.get("name", outcome.name))
    if "name" in first.settled:
        first.notes.clear()
    try:
        if kind == "megathrust":
            entries = [megathrust_entry(group)]
        else:
            entries = fault_entries(name, first) if kind == "fault" else area_entries(first)
        for number, entry in enumerate(entries, 1):
            own = {"name": f"{name}, part {number}" if len(entries) > 1 else name}
            outcome.entries.append(own | {k: v for k, v in entry.items() if v is not None})
            source = read_entry(kind, outcome.entries[-1], path, "", [])
            assert not isinstance(source, MultiSegment)
            outcome.sources.append(source)
    except (Unreadable, InputError) as error:
        reason = "; ".join(line.removeprefix(": ") for line in str(error).splitlines())
        named = (word for word in re.findall(r"(\w+_\w+|\w+(?=:))", reason) if word in FIELDS[kind])
        settle = getattr(error, "settle", "") or next(named, "")
        outcome.entries, outcome.sources = [], []
        outcome.status, outcome.notes = LEFT_OUT, [Note(reason, LEFT_OUT, settle)]
        return
    outcome.notes = list(dict.fromkeys(note for values in group for note in values.notes))
    outcome.status = DECIDED if outcome.notes else READ


def _nothing_read(outcomes: Sequence[Outcome], layer: Layer, kind: str, path: Path) -> InputError:
    reasons = Counter(note for outcome in outcomes for note in outcome.notes)
    if not reasons:
        return InputError(f"{path}: every feature is skipped")
    lines = [f"{path}: no feature could be read as a source of kind {kind}"]
    lines += [
        f"{count} of {len(outcomes)}: {note.reason}" for note, count in reasons.most_common(3)
    ]
    if key := reasons.most_common(1)[0][0].settle.split(",")[0]:
        lines.append(f"name an attribute with --field {key}=NAME, or give --default {key}=VALUE")
        lines.append(f"its attributes are: {', '.join(layer.attribute_names) or 'none'}")
    return InputError("\n".join(lines))
