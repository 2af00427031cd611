"""A job's sources and places in brief, so that a result can show and compare them by itself."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from psha.arrays import Floats
from psha.model.kinds import kind_of
from psha.model.sites import Sites
from psha.model.source_geometry import Line
from psha.model.sources import Source

_LONGEST_LIST = 24
_MOST_LINE_POINTS = 200
# In a model with more sources than this, each keeps only a hash of its fields.
_MOST_SOURCES_IN_FULL = 5000


def describe_sources(sources: Sequence[Source]) -> list[dict[str, Any]]:
    """Each source's kind, name, class and fields, and a `line` of (lon, lat) to draw it by."""
    described = []
    for source in sources:
        tables = {name: getattr(source, name) for name in source.table_fields}
        shape = source.shape()
        left_out = {"name", "source_class", *tables, *([shape.field] if shape else [])}
        fields = _brief(source.model_dump(mode="json", exclude_none=True, exclude=left_out))
        fields |= {name: _table(vars(table)) for name, table in tables.items()}
        entry = {"kind": kind_of(source), "name": source.name, "class": source.source_class}
        if shape:
            points = np.concatenate(shape.rows)
            fields[shape.field] = f"{len(points)} points #{_hash(points)}"
        if len(sources) > _MOST_SOURCES_IN_FULL:
            fields = {"fields": f"#{_hash(json.dumps(fields))}"}
        drawn = {"line": _line(shape.map_line)} if shape else {}
        described.append(entry | {"fields": fields} | drawn)
    return described


def describe_places(places: Sites | None) -> list[dict[str, Any]]:
    if places is None:
        return []
    rows = zip(places.names or [""] * len(places), places.lon, places.lat, strict=True)
    return [{"name": name, "lon": float(lon), "lat": float(lat)} for name, lon, lat in rows]


def describe_conditions(sites: Sites) -> dict[str, str]:
    """A hash of each condition that sites have of their own."""
    own = {name: v for name, v in sites.conditions.items() if not np.isnan(v).all()}
    return {name: f"#{_hash(values)}" for name, values in own.items()}


def _brief(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _brief(item) for key, item in value.items()}
    if isinstance(value, list) and len(value) > _LONGEST_LIST:
        return f"{len(value)} values #{_hash(json.dumps(value))}"
    return value


def _table(columns: Mapping[str, Floats]) -> dict[str, Any]:
    brief: dict[str, Any] = {"rows": len(columns["lon"])}
    for name, values in columns.items():
        if not np.isnan(values).all():
            total = f"sum {values.sum():.6g} " if name in ("annual_rate", "scale") else ""
            brief[name] = f"{total}#{_hash(values)}"
    return brief


def _hash(content: str | Floats) -> str:
    if isinstance(content, str):
        return hashlib.sha256(content.encode()).hexdigest()[:10]
    # NaN and zero each have more than one pattern of bits.
    plain = np.fmin(content + 0.0, np.inf).astype("<f8", copy=False)
    return hashlib.sha256(plain.tobytes()).hexdigest()[:10]


def _line(points: Line) -> list[list[float]]:
    """Return a line to draw, to about 100 m, with no jump at 180 degrees."""
    line = np.array(points)[:, :2]
    if len(line) > _MOST_LINE_POINTS:
        line = line[np.linspace(0, len(line) - 1, _MOST_LINE_POINTS).round().astype(int)]
    line[:, 0] -= 360 * np.rint((line[:, 0] - line[0, 0]) / 360)
    return list(line.round(3).tolist())
