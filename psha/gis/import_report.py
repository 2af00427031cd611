"""An import's account of itself: the commented source file, a table, and a picture."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from psha.arrays import Floats
from psha.gis.features import DECIDED, LEFT_OUT, STATUSES, Outcome
from psha.io import toml_out
from psha.io.documents import FORMAT_VERSION
from psha.model import joined_lines
from psha.model.sources import Fault, Megathrust

MADE_BY = "Made by `psha import`"

_COLOURS = {"Strike-slip": "#1b7837", "Reverse": "#c51b2d", "Normal": "#2166ac"}
_AREA_COLOUR, _MEGATHRUST_COLOUR, _DECIDED_COLOUR = "#8c510a", "#762a83", "#ffd92f"
_MOST_LABELS = 30


def source_text(kind: str, outcomes: Sequence[Outcome], provenance: Mapping[str, str]) -> str:
    notes = [
        f"{MADE_BY}, which replaces this file when it is run again.",
        "Settle a doubt in the mapping file, or change a source in a job that extends another.",
        *(f"Left out: '{o.name}': {o.notes[0].reason}." for o in outcomes if o.status == LEFT_OUT),
    ]
    tables = [
        toml_out.table(
            f"[[{kind}]]",
            entry,
            [f"{note.reason[0].upper()}{note.reason[1:]}: {note.decision}." for note in each.notes],
        )
        for each in outcomes
        for entry in each.entries
    ]
    return toml_out.document(notes, provenance, tables)


def feature_table(outcomes: Sequence[Outcome]) -> pd.DataFrame:
    """A row for each feature of the file, in its order."""
    rows = [
        {
            "feature": feature.number,
            "name": outcome.name,
            "status": outcome.status,
            "reason": "; ".join(note.reason for note in outcome.notes),
            "decision": "; ".join(note.decision for note in outcome.notes),
            "settle": ", ".join(
                dict.fromkeys(note.settle for note in outcome.notes if note.settle)
            ),
        }
        for outcome in outcomes
        for feature in outcome.features
    ]
    return pd.DataFrame(rows).sort_values("feature", ignore_index=True)


def grave_notes(outcomes: Sequence[Outcome]) -> list[str]:
    """One message for each field, however many features have a grave note on it."""
    groups = defaultdict(list)
    for outcome in outcomes:
        for note in outcome.notes:
            if note.is_grave:
                groups[note.settle].append((outcome.name, note))
    messages = []
    for (name, note), *others in groups.values():
        likewise = f". Likewise {len(others):,} more" if others else ""
        messages.append(f"'{name}': {note.reason}: {note.decision}{likewise}")
    return messages


def format_account(table: pd.DataFrame) -> str:
    """Describe how the file was read, and then each feature that was not read plainly."""
    said = table.attrs["provenance"]
    text = [f"{key.replace('_', ' ').capitalize():<19}{value}" for key, value in said.items()]
    doubts = table[table["reason"] != ""].drop_duplicates("name")
    for status in (DECIDED, LEFT_OUT):
        rows = doubts[doubts["status"] == status]
        text += ["", f"{status.capitalize()}:"] if len(rows) else []
        for row in rows.to_dict("records"):
            decision = f" -> {row['decision']}" if status == DECIDED else ""
            settle = f" [{row['settle']}]" if row["settle"] else ""
            text.append(f"  {row['name']}: {row['reason']}{decision}{settle}")
    if len(open_ones := doubts[doubts["settle"] != ""]):
        name, keys = open_ones.iloc[0][["name", "settle"]]
        text += ["", "To settle one, give the field in brackets in a file for --mapping:", ""]
        text += [f"  format_version = {FORMAT_VERSION}", f"  [feature.{toml_out.value(name)}]"]
        text += [f"  {keys.split(',')[0]} = ...   # or: skip = true"]
    return "\n".join([*text, "", count_line(table["status"].tolist())])


def count_line(statuses: Sequence[str]) -> str:
    counts = [f"{statuses.count(s):,} {s}" for s in reversed(STATUSES) if s in statuses]
    noun = "feature" if len(statuses) == 1 else "features"
    return f"{len(statuses):,} {noun}: {', '.join(counts)}"


def draw_outcomes(path: Path, outcomes: Sequence[Outcome], title: str) -> None:
    """Draw the sources in map view. Shading and ticks lie on the side that each dips to."""
    from matplotlib.collections import LineCollection, PolyCollection

    from psha.plotting.base_map import BaseMap, box_around

    shapes = [f.geometry for each in outcomes if each.notes or each.sources for f in each.features]
    lon, lat = shapely.get_coordinates(shapes).T
    sources = [source for outcome in outcomes for source in outcome.sources]
    all_faults = [source for source in sources if isinstance(source, Fault)]
    below = {fault.name: _plane(fault) for fault in all_faults}
    lon, lat = np.concatenate([np.column_stack([lon, lat]), *below.values()]).T
    statuses = [outcome.status for outcome in outcomes for _ in outcome.features]
    subtitle = count_line(statuses)
    if any(source.is_surface for source in sources):
        subtitle += ". Shading and ticks are on the side of the dip."
    base = BaseMap(box_around(lon, lat), subtitle=subtitle)
    base.set_title(title)
    width_deg = base.box.east - base.box.west
    weight = 1.0 if width_deg > 15 else 1.8

    def near(points: Any) -> Floats:
        return np.column_stack([base.near(np.array(points)[:, 0]), np.array(points)[:, 1]])

    def draw(found: Sequence[Any], colour: str, width: float, label: str = "", **look: Any) -> None:
        if found:
            look |= {"color": colour, "linewidth": weight * width, "label": label or None}
            base.axes.add_collection(LineCollection(list(map(near, found)), **look), autolim=False)

    def shade(rings: Sequence[Any], colour: str) -> None:
        shaded = PolyCollection(list(map(near, rings)), facecolor=colour, alpha=0.22, linewidth=0)
        base.axes.add_collection(shaded, autolim=False)

    tick_deg = max(width_deg, base.box.north - base.box.south) * 0.005 * weight
    for style, colour in _COLOURS.items():
        faults = [fault for fault in all_faults if _style(fault.rake_deg) == style]
        dipping = [fault for fault in faults if fault.dip_deg < 90]
        shade([below[fault.name] for fault in dipping], colour)
        draw([fault.trace for fault in faults], colour, 0.9, style, zorder=4)
        tops = [near(joined_lines.lon_lat(fault.trace_xyz())) for fault in dipping]
        draw([tick for top in tops for tick in _ticks(top, tick_deg)], colour, 0.6, zorder=4)
    megathrusts = [source for source in sources if isinstance(source, Megathrust)]
    surfaces = [megathrust.surface() for megathrust in megathrusts]
    outlines = [np.column_stack(surface.outline()) for surface in surfaces]
    shade(outlines, _MEGATHRUST_COLOUR)
    draw(outlines, _MEGATHRUST_COLOUR, 0.4)
    tops = [near(joined_lines.lon_lat(surface.xyz[0])) for surface in surfaces]
    draw(tops, _MEGATHRUST_COLOUR, 1.2, "Megathrust, top", zorder=4)
    draw([tick for top in tops for tick in _ticks(top, tick_deg)], _MEGATHRUST_COLOUR, 0.7)
    deeper = [contour for megathrust in megathrusts for contour in megathrust.contours[1:-1]]
    draw(deeper, _MEGATHRUST_COLOUR, 0.4, "Deeper contour", linestyle="dashed")
    rings = [shape.map_line for s in sources if not s.is_surface and (shape := s.shape())]
    shade(rings, _AREA_COLOUR)
    draw(rings, _AREA_COLOUR, 0.8, "Area", zorder=4)
    draw(_mapped_lines(outcomes, DECIDED), _DECIDED_COLOUR, 3.5, "Decided", zorder=1.5)
    draw(
        _mapped_lines(outcomes, LEFT_OUT), "#ff00ff", 1.4, "Left out", zorder=5, linestyle="dotted"
    )
    for outcome in outcomes if len(outcomes) <= _MOST_LABELS else ():
        if outcome.status != "skipped" and (found := _mapped_lines([outcome], outcome.status)):
            centre = near(np.concatenate(found)).mean(axis=0)
            box = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1}
            text = base.axes.annotate(outcome.name[:60], centre, (0, 6), "data", "offset points")
            text.set(fontsize=7, ha="center", bbox=box, parse_math=False, zorder=6)
    base.save(path)


def _style(rake_deg: float) -> str:
    return (
        "Strike-slip" if not 30 < abs(rake_deg) < 150 else "Reverse" if rake_deg > 0 else "Normal"
    )


def _plane(fault: Fault) -> Floats:
    """The outline of the surface that the calculation uses."""
    top, bottom = fault.outline_xyz()
    return joined_lines.lon_lat(np.concatenate([top, bottom[::-1]]))


def _ticks(top: Floats, length_deg: float) -> list[Floats]:
    """Short strokes along a line, to its right."""
    line = shapely.LineString(top)
    count = max(round(line.length / (3 * length_deg)), 1)
    middles = (np.arange(count) + 0.5) / count
    before, at, after = (
        shapely.get_coordinates(line.interpolate(middles + step / count, normalized=True))
        for step in (-0.49, 0, 0.49)
    )
    east, north = (after - before).T
    right = np.column_stack([north, -east]) / np.hypot(east, north)[:, None]
    return list(np.stack([at, at + length_deg * right], axis=1))


def _mapped_lines(outcomes: Sequence[Outcome], status: str) -> list[Floats]:
    shapes = [f.geometry for each in outcomes if each.status == status for f in each.features]
    parts = shapely.get_parts(shapes) if shapes else []
    rims = [part.exterior if part.geom_type == "Polygon" else part for part in parts]
    return [shapely.get_coordinates(rim) for rim in rims if not rim.is_empty]
