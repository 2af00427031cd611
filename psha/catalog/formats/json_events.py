"""Catalogues in JSON: GeoJSON as the USGS writes it, BMKG's Infogempa, or a list of records.

Each becomes CSV with a field to a column, so that the table reader accounts for every field.
"""

import csv
import io
import json
import re
import warnings
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from psha.errors import HazardWarning, InputError
from psha.io.table.headings import Names

NAME = "JSON"
_Record = dict[str, Any]
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# In milliseconds this is 46 days from 1970, and in seconds it is 126 years.
_MOST_SECONDS = 4e9
_LONGEST_CELL = 1000
_SAME_WITHIN = {"lon": 0.011, "lat": 0.011, "depth_km": 0.51}


def recognises(start: str) -> bool:
    return bool(re.match(r'\s*(\{\s*["}]|\[\s*[{\]])', start))


def as_csv(text: str, path: Path, names: Names, max_rows: int) -> str:
    """A header, and a row for each event."""
    records = _records(_document(text, path), path, names)
    if not records:
        raise InputError(f"{path}: has no event")
    if len(records) > max_rows:
        raise InputError(f"{path}: has more events than the limit of {max_rows:,}")
    _with_iso_times(records, path)
    fields = list(dict.fromkeys(name for record in records for name in record))
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(map(_cell, fields))
    writer.writerows([_cell(record.get(name)) for name in fields] for record in records)
    return out.getvalue()


def _document(text: str, path: Path) -> Any:
    def record(fields: list[tuple[str, Any]]) -> _Record:
        if len(found := dict(fields)) < len(fields):
            ((name, _),) = Counter(name for name, _ in fields).most_common(1)
            raise InputError(f"{path}: an object has the field '{name}' twice; keep one")
        return found

    try:
        return json.loads(text, object_pairs_hook=record)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path}: is not valid JSON: {error}; is it cut short, or two files joined?"
        ) from error


def _records(document: Any, path: Path, names: Names) -> list[_Record]:
    found = document
    if isinstance(document, dict):
        _check_collection(document, path)
        found = document.get("Infogempa", document)
    if isinstance(found, dict):
        found = found if "geometry" in found else found.get("features", found.get("gempa"))
    # BMKG's latest event, and one event of the USGS, are in no list.
    found = [found] if isinstance(found, dict) else found
    if not isinstance(found, list) or not all(isinstance(each, dict) for each in found):
        raise InputError(
            f"{path}: is JSON, but not GeoJSON, BMKG's Infogempa or a list of events; "
            "save the catalogue as one of these, or as CSV"
        )
    properties = (each.get("properties") for each in found)
    keys = dict.fromkeys(key for each in properties if isinstance(each, dict) for key in each)
    own = {name: key for key in keys if (name := names.of(key))}
    return [
        _feature(each, own, f"{path}: event {number}") if "geometry" in each else each
        for number, each in enumerate(found, 1)
    ]


def _check_collection(document: _Record, path: Path) -> None:
    if (crs := document.get("crs")) and not re.search(r"CRS84|\b(4326|4979)\b", str(crs)):
        raise InputError(f"{path}: its crs is not longitude and latitude; save it in EPSG:4326")
    metadata, features = document.get("metadata"), document.get("features")
    if isinstance(metadata, dict) and isinstance(features, list):
        count = len(features)
        if metadata.get("limit") == count:
            message = f"has just the {count:,} events of its request's limit, so more may exist"
        elif metadata.get("count", count) != count:
            message = f"has {count:,} events, where its metadata count {metadata['count']}"
        else:
            return
        warnings.warn(f"{path}: {message}", HazardWarning, stacklevel=2)


def _feature(feature: _Record, own: Mapping[str, str], where: str) -> _Record:
    """The point gives what the properties do not, and must agree with what they do.

    `own` has the property that stands for each column.
    """
    properties, geometry = feature.get("properties") or {}, feature["geometry"] or {}
    point = geometry.get("coordinates", []) if isinstance(geometry, dict) else None
    is_point = isinstance(point, list) and not any(isinstance(each, list) for each in point)
    if not is_point or not isinstance(properties, dict):
        raise InputError(f"{where}: is not a point with properties, as an earthquake is")
    record = dict(properties)
    for name, value in zip(_SAME_WITHIN, point or (), strict=False):
        key = own.get(name, name)
        if record.get(key) is None:
            record[key] = value
        elif _disagree(name, record[key], value):
            raise InputError(
                f"{where}: its {key} is {record[key]}, but its point has {value}; correct one"
            )
    if "id" not in own and "id" in feature:
        record["id"] = feature["id"]
    return record


def _disagree(name: str, stated: Any, of_point: Any) -> bool:
    try:
        first, second = float(stated), float(of_point)
    except (TypeError, ValueError):
        return False
    if name == "depth_km":
        # Others than the USGS give the point a height, in km or m, or just 0.
        depths_km = (second, -second, -second / 1000)
        return second != 0 and all(abs(first - km) > _SAME_WITHIN[name] for km in depths_km)
    return abs((first - second + 180) % 360 - 180) > _SAME_WITHIN[name]


def _with_iso_times(records: list[_Record], path: Path) -> None:
    """The USGS counts milliseconds since 1970, in UTC. Its `tz` is the epicentre's zone."""
    counted = [each for each in records if type(each.get("time")) in (int, float)]
    if counted and all(abs(each["time"]) < _MOST_SECONDS for each in counted):
        raise InputError(
            f"{path}: the time {counted[0]['time']} is not in milliseconds since 1970; "
            "write the times so, or as 2010-04-03T14:05:06Z"
        )
    for record in counted:
        record.pop("tz", None)
        # One that is out of range stays a number, and is dropped as no date.
        with suppress(OverflowError, ValueError):
            time = _EPOCH + timedelta(milliseconds=record["time"])
            record["time"] = time.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def _cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, dict | list):
        return "..."
    return " ".join(str(value).split())[:_LONGEST_CELL]
