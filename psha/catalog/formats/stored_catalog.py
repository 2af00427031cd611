"""The catalogue that each step writes: a CSV below comment lines that say what was done to it."""

import csv
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from psha.catalog.choices import check
from psha.catalog.layer_fits import Layer
from psha.catalog.magnitude_scales import OTHER_MAGNITUDES
from psha.errors import InputError
from psha.io.csv_out import as_text
from psha.io.documents import FORMAT_VERSION, check_version, validate
from psha.io.output import replacing
from psha.io.table import Table
from psha.io.text import printable
from psha.model.fields import BValue, Record

_MARK = "# psha catalogue format_version"
REPORTED = ("time", "lon", "lat", "depth_km", "magnitude", "magnitude_type", "agency", "id")
_HEADINGS = {
    **{name: name for name in (*REPORTED, *OTHER_MAGNITUDES.values())},
    "mw": "converted_mw",
    "mw_rounding": "mw_rounding",
    "mw_from": "mw_from",
    "share": "complete_share",
}
_ROWS_AT_ONCE = 100_000


class _Entry(Record):
    step: Literal["read", "merge", "convert", "decluster", "completeness", "fit"]
    dropped: int
    left: int
    what: str


class _Layer(Record):
    top_km: float
    bottom_km: float
    a: Annotated[float, Field(ge=-20, le=30)]
    b: BValue
    b_error: float
    events: float
    from_mw: float
    to_mw: float


def write_catalog(events: pd.DataFrame, path: Path) -> None:
    """Each distinct value is formatted once, which is several times faster than pandas."""
    names = [name for name in _HEADINGS if name in events]
    with replacing(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        file.writelines(f"{_one_cell(line)}\n" for line in _comments(events.attrs))
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(_HEADINGS[name] for name in names)
        for start in range(0, len(events), _ROWS_AT_ONCE):
            rows = events.iloc[start : start + _ROWS_AT_ONCE]
            writer.writerows(zip(*(_cells(rows[name]) for name in names), strict=True))


def is_stored(table: Table) -> bool:
    return any(line.startswith(_MARK) for line in table.title)


def with_stored_state(events: pd.DataFrame, table: Table, rows: pd.Index) -> pd.DataFrame:
    """Give the events of one of our files its account, and the columns that the steps added."""
    for name, bounds in (("mw", (-5, 10)), ("mw_rounding", (0, 1)), ("share", (0, 1))):
        if _HEADINGS[name] in table.columns:
            events[name] = table.numbers(_HEADINGS[name], bounds, required=True)[rows]
    if "mw_from" in table.columns:
        events["mw_from"] = np.array(table.columns["mw_from"], dtype=object)[rows]
    events.attrs = {"account": [], "provenance": {}}
    for number, line in enumerate(table.title, 1):
        # The table reader cut the line at its commas, even those within 1,000.
        line = re.sub(r"(?<=\d), (?=\d{3}\b)", ",", line)
        key, _, text = line.removeprefix("# ").partition(": ")
        try:
            _restore(events.attrs, key, text, f"{table.path}: line {number}")
        except InputError:
            raise
        except ValueError as error:
            raise InputError(f"{table.path}: line {number}: '{line[:80]}' is damaged") from error
    try:
        check(**{key: events.attrs.get(key) for key in ("complete_from", "end_year", "box_deg")})
    except InputError as error:
        raise InputError(f"{table.path}: {error}") from error
    return events


def _cells(column: pd.Series) -> list[str]:
    if column.name == "time":
        utc = pd.to_datetime(column, utc=True, cache=False).dt.tz_localize(None).to_numpy()
        return list(np.datetime_as_string(utc, "ms", "UTC").tolist())
    codes, distinct = pd.factorize(column)
    write = "{:.10g}".format if column.dtype.kind == "f" else as_text
    return list(np.array([*map(write, distinct.tolist()), ""], dtype=object)[codes])


def _comments(attrs: Mapping[Any, Any]) -> Iterator[str]:
    def numbers(values: Any) -> str:
        return " ".join(repr(float(value)) for value in np.ravel(values))

    yield f"{_MARK}: {FORMAT_VERSION}"
    for key, text in attrs.get("provenance", {}).items():
        yield f"# provenance {key}: {text}"
    for entry in attrs.get("account", ()):
        yield "# account: {step} dropped {dropped} left {left} - {what}".format(**entry)
    for key in ("complete_from", "end_year", "box_deg"):
        if key in attrs:
            yield f"# {key}: {numbers(attrs[key])}"
    for layer in attrs.get("layers", ()):
        yield "# layer: " + " ".join(f"{name} {value!r}" for name, value in layer.items())


def _one_cell(line: str) -> str:
    """Nothing that a spreadsheet would lose, or take for the start of a formula."""
    return re.sub(r"[,;](?! *\w) *", " ", printable(line).replace('"', "'")).replace(";", ",")


def _restore(attrs: dict[Any, Any], key: str, text: str, where: str) -> None:
    if key == _MARK.removeprefix("# "):
        check_version(int(text) if text.isdecimal() else text, where)
    if key.startswith("provenance "):
        attrs["provenance"][key.removeprefix("provenance ")] = text
    elif key == "account":
        step, _, dropped, _, left, _, what = text.split(" ", 6)
        given = {"step": step, "what": what, "dropped": dropped, "left": left}
        attrs["account"].append(validate(_Entry, given, where).model_dump())
    elif key == "complete_from":
        attrs[key] = np.array(text.split(), float).reshape(-1, 2).tolist()
    elif key == "box_deg":
        attrs[key] = [float(side) for side in text.split()]
    elif key == "end_year":
        attrs[key] = float(text)
    elif key == "layer":
        words = text.split()
        layer = validate(_Layer, dict(zip(words[::2], map(float, words[1::2]), strict=True)), where)
        attrs.setdefault("layers", []).append(Layer(**layer.model_dump())._asdict())
