"""What `psha check` tells of a model: its doubts, and each source's size, Mmax and rate."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from psha.io.text import printable
from psha.model.dimensions import measure
from psha.model.doubts import CURES, Doubt, by_kind, map_doubts, model_doubts
from psha.model.job import Job
from psha.model.kinds import kind_of
from psha.model.sources import Source
from psha.plotting.plain_text import align

SOURCE_COLUMNS = (
    *("name", "kind", "class", "length_km", "area_km2", "top_km", "bottom_km", "slip_mm_yr"),
    *("mmin", "mmax", "annual_rate", "doubts"),
)
DOUBT_COLUMNS = ("kind", "name", "item", "detail", "cure", "size", "accepted")

_MOST_SHOWN, _MOST_ACCEPTED_SHOWN = 10, 3
_HEADINGS = {
    "distance_km": ("away (km)", ".1f"),
    "length_km": ("length (km)", ",.0f"),
    "area_km2": ("area (km2)", ",.0f"),
    "top_km": ("top (km)", ".0f"),
    "bottom_km": ("bottom (km)", ".0f"),
    "slip_mm_yr": ("slip (mm/yr)", ".3g"),
    "mmin": ("from M", ".2f"),
    "mmax": ("Mmax", ".2f"),
    "annual_rate": ("events/year", ".3g"),
}


def doubt_rows(job: Job) -> list[dict[str, Any]]:
    """Return a row for every doubt that needs no hazard calculation, the gravest first."""
    groups = by_kind([*map_doubts(job), *model_doubts(job)])
    return [_row(doubt) for group in groups.values() for doubt in group]


def _row(doubt: Doubt) -> dict[str, Any]:
    fields = doubt._asdict() | {"cure": CURES[doubt.kind]}
    return {column: fields[column] for column in DOUBT_COLUMNS}


def source_rows(job: Job, sources: Sequence[Source]) -> list[dict[str, Any]]:
    """Return a row of figures for each source, with None for those that its kind lacks."""
    kinds = defaultdict(list)
    for doubt in model_doubts(job):
        kinds[doubt.kind == "gmpe_setting", doubt.name].append(doubt.kind)
    rows = []
    for each in measure(sources, job.logic_tree):
        source = each.source
        magnitudes, rates = job.magnitude_rates(source)
        own = [*kinds.get((True, source.source_class), ()), *kinds.get((False, source.name), ())]
        fields = each._asdict() | {
            "name": source.name,
            "kind": kind_of(source),
            "class": source.source_class,
            "slip_mm_yr": getattr(source, "slip_mm_yr", None),
            "mmin": float(magnitudes.min()) if len(magnitudes) else None,
            "annual_rate": float(rates.sum()),
            "doubts": " ".join(own),
        }
        rows.append({column: _without_nan(fields[column]) for column in SOURCE_COLUMNS})
    return rows


def _without_nan(value: Any) -> Any:
    return None if isinstance(value, float) and math.isnan(value) else value


def format_sources(rows: Sequence[Mapping[str, Any]]) -> str:
    shown = {key: form for key, form in _HEADINGS.items() if key in rows[0]}
    table = [["source", "class", *(heading for heading, _ in shown.values())]]
    for row in rows:
        figures = ["-" if row[k] is None else format(row[k], f) for k, (_, f) in shown.items()]
        table.append([row["name"], printable(row["class"]), *figures])
    return align(table, ["doubts", *(row["doubts"] for row in rows)])


def format_doubts(rows: Iterable[Mapping[str, Any]]) -> str:
    """Format the largest few doubts of each kind, with the accepted doubts last."""
    groups = defaultdict(list)
    for row in sorted(rows, key=lambda row: row["accepted"]):
        groups[row["accepted"], row["kind"]].append(row)
    lines = []
    for (accepted, kind), group in groups.items():
        most = _MOST_ACCEPTED_SHOWN if accepted else _MOST_SHOWN
        if accepted:
            lines += ["", f"Accepted, {kind} ({len(group):,}): a run does not warn of these"]
        else:
            lines += ["", f"Doubt, {kind} ({len(group):,}): {CURES[kind]}"]
        for row in group[:most]:
            item = f"'{row['name']}'" if accepted else row["item"]
            lines.append(printable(f"  {item}: {row['detail']}"))
        if len(group) > most:
            lines.append(f"  and {len(group) - most:,} more, which --sources and --json list")
    return "\n".join(lines)


def verdict(rows: Sequence[Mapping[str, Any]]) -> str:
    n_accepted = sum(row["accepted"] for row in rows)
    if n_standing := len(rows) - n_accepted:
        counted = "1 doubt" if n_standing == 1 else f"{n_standing:,} doubts"
        return f"The job can be run, but look first at the {counted} about its model."
    if n_accepted:
        return f"The job can be run. Its model has no doubts but the {n_accepted:,} accepted."
    return "The job can be run, and no doubt about its model was found."
