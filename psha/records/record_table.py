"""Tables of recorded motions, or of scenarios: CSV, xlsx or a DataFrame."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from psha.arrays import Bools, Floats
from psha.catalog.magnitude_scales import OTHER_MAGNITUDES, magnitude_scale
from psha.errors import InputError
from psha.io.table import Table, read_columns, read_header
from psha.io.table.accounting import note_unused
from psha.io.table.headings import Naming, plain
from psha.io.table.numbers import EMPTY, IS_EMPTY, tidy
from psha.io.table.units import split_unit
from psha.records.flatfiles import Source, flatfile_of, merged_cells
from psha.records.missing_distances import DISTANCES, fill
from psha.records.motions import motion_column, periods_of
from psha.records.record_columns import (
    QUANTITIES,
    Column,
    find_columns,
    find_heading,
    named,
    quantity_of,
    recognised,
)
from psha.site_fields import FLAG_FIELDS

MAX_RECORDS = 1_000_000
MAX_PERIODS = 200

_MOST_TOO_STRONG = 0.02
_NO_VALUE = (-999.0, -9999.0)  # as flatfiles write it
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
_TEXTS = [name for name, quantity in QUANTITIES.items() if quantity.bounds is None]
_NO_TEXT = {*EMPTY, "-999"}


@dataclass
class Rows:
    """A table in our names and units, with `line` first, and why each row is unusable, or ""."""

    label: str
    frame: pd.DataFrame
    reasons: pd.Series
    headings: list[str]
    steps: list[str] = field(default_factory=list)

    def mark(self, wrong: Bools, reason: str | list[str]) -> None:
        """Mark rows as unusable, for one reason or one for each. A row's first reason stands."""
        fresh = pd.Series(reason, self.frame.index[wrong], dtype=object)
        self.reasons.update(fresh[self.reasons[wrong] == ""])

    @property
    def usable(self) -> Bools:
        return np.asarray(self.reasons == "")


def read_rows(
    source: Path | pd.DataFrame,
    *,
    columns: Mapping[str, str],
    unit: str | None = None,
    sheet: str | None = None,
    select: Mapping[str, str] = {},
    of_records: bool = True,
) -> Rows:
    if isinstance(source, Path):
        label, header = str(source), read_header(source, _naming(columns), sheet=sheet)
        headings = [heading for heading in header.headings if heading]
    else:
        label, headings = source.attrs.get("source", "the table"), list(map(str, source.columns))
    flatfile = flatfile_of(headings) if of_records else None
    found = find_columns(label, headings, columns, unit, of_records=of_records, flatfile=flatfile)
    if not found:
        raise InputError(f"{label}: none of its columns is known: {name_them(headings)}")
    if len(periods_of(found)) > MAX_PERIODS:
        raise InputError(f"{label}: has more periods than the limit of {MAX_PERIODS}")
    tests = {find_heading(label, headings, heading): text for heading, text in select.items()}
    wanted = {name: column.heading for name, column in found.items()}
    chosen = {named(given, "--column")[0] for given in columns}
    sources = [each for each in flatfile.sources if each.name not in chosen] if flatfile else []
    further = [*tests, *(each.heading for each in sources)]
    further += [each.only_where[0] for each in sources if each.only_where]
    wanted |= {_key(heading): heading for heading in further if heading not in wanted.values()}
    if isinstance(source, Path):
        positions = {name: header.headings.index(heading) for name, heading in wanted.items()}
        units = {name: column.unit for name, column in found.items() if column.unit}
        table = read_columns(source, header, positions, MAX_RECORDS, units=units)
        note_unused(label, [] if flatfile else [each for each in table.unused if each != "line"])
        if of_records and not flatfile and "magnitude" in found.keys() - chosen:
            _refuse_other_scales(label, found["magnitude"].heading, table.unused)
    else:
        table = _from_frame(source, wanted)
    keys = {heading: name for name, heading in wanted.items()}
    table = _selected(replace(table, path=Path(label)), tests, keys)

    frame = pd.DataFrame({"line": np.array(table.lines)})
    rows = Rows(label, frame, pd.Series("", frame.index, dtype=object), headings)
    if flatfile:
        table, notes = _with_sources(table, sources, keys)
        rows.steps += [
            f"read as {flatfile.title}, with even the periods beyond a record's filter",
            *notes,
        ]
    values: dict[str, Floats | pd.Series] = {}
    for name in (*QUANTITIES, *map(motion_column, periods_of(found))):
        if name in found and name in _TEXTS:
            texts = ["" if cell.lower() in _NO_TEXT else str(cell) for cell in table.columns[name]]
            values[name] = pd.Series(texts, dtype=object)
        elif name in found:
            values[name] = _numbers(table, name, found[name], rows)
    # The columns are added at once: pandas warns of a frame that gains a hundred one by one.
    frame = rows.frame = pd.DataFrame({"line": frame["line"], **values})
    if "event" in frame:
        frame["event"] = _first_spellings(frame["event"])
    return rows


def name_them(headings: list[str], name: str = "NAME") -> str:
    return f"it has {', '.join(headings)[:300]}. Say which is which with --column {name}=HEADING"


def fill_assumed(frame: pd.DataFrame, assumed: Mapping[str, float], option: str) -> dict[str, int]:
    """Put each value in the rows that lack one, and count them by quantity."""
    counts = {}
    for given, value in assumed.items():
        name, checked = checked_values(given, value, option)
        if checked.size != 1:
            raise InputError(f"{option}: {given} should be one number")
        counts[name] = fill(frame, name, checked[0])
    return counts


def checked_values(given: str, values: object, option: str) -> tuple[str, Floats]:
    """Return a quantity's own name, and the checked values that an option gives for it."""
    name, unit = named(given, option)
    quantity = quantity_of(name)
    if quantity.bounds is None or name not in QUANTITIES or (unit and unit not in quantity.units):
        raise InputError(f"{option}: {given} cannot be given here")
    try:
        numbers = np.array(values, dtype=float, ndmin=1) * quantity.units.get(unit, 1.0)
    except (TypeError, ValueError):
        raise InputError(f"{option}: {given} should be a number, not {values!r}") from None
    low, high = quantity.bounds
    if numbers.ndim > 1 or not numbers.size or not ((low <= numbers) & (numbers <= high)).all():
        raise InputError(f"{option}: {given} should be from {low:g} to {high:g}, not {values}")
    return name, numbers


def check_essentials(rows: Rows) -> None:
    """Refuse a table that lacks a column which every record needs; mark a row that lacks a cell."""
    frame = rows.frame
    essentials = {
        "event": ("names each record's earthquake", ["event"]),
        "magnitude": ("is the moment magnitude", ["magnitude"]),
        "pga": ("is PGA, SA(period) or MMI", list(map(motion_column, periods_of(frame.columns)))),
        "rhypo": ("is a known kind of distance (rrup, rhypo, rjb or repi)", list(DISTANCES)),
    }
    for example, (meaning, names) in essentials.items():
        if not (present := [name for name in names if name in frame]):
            raise InputError(
                f"{rows.label}: no column {meaning}; {name_them(rows.headings, example)}"
            )
        empty = (frame[present].isna() | (frame[present] == "")).all(axis=1)
        what = {"pga": "motion", "rhypo": "distance"}.get(example, example)
        rows.mark(empty.to_numpy(), f"has no {what}")


def check_consistency(rows: Rows) -> None:
    frame = rows.frame
    for shorter, longer in (("hypo_depth_km", "rhypo_km"), ("rjb_km", "rrup_km")):
        if shorter in frame and longer in frame:
            # The margin forgives rounding, and a depth that was revised.
            impossible = frame[shorter] > 1.05 * frame[longer] + 2
            rows.mark(impossible.to_numpy(), f"{longer} is less than {shorter}")
    # Either a typing error, or two earthquakes under one name: none of their rows can be trusted.
    by_event = frame["magnitude"].where(rows.usable).groupby(frame["event"])
    low, high = by_event.transform("min"), by_event.transform("max")
    mixed = (high - low > 1e-6).to_numpy()
    spans = zip(frame["event"][mixed], low[mixed], high[mixed], strict=True)
    rows.mark(mixed, [f"event '{name}' has the magnitudes {a:g} and {b:g}" for name, a, b in spans])


def _refuse_other_scales(label: str, heading: str, unused: Mapping[str, Sequence[str]]) -> None:
    """Refuse magnitudes read as Mw if a column of magnitude types says that they are not Mw."""
    if magnitude_scale(heading) == "Mw" or re.search("mw|moment", plain(heading)):
        return
    for other, cells in unused.items():
        scales = [scale for scale in map(magnitude_scale, cells) if scale in OTHER_MAGNITUDES]
        wrong = [scale for scale in scales if not scale.startswith("Mw")]
        if wrong and 2 * len(scales) > len(cells):
            raise InputError(
                f"{label}: '{heading}' would be read as Mw, and the column '{other}' says "
                f"{wrong[0]}; convert the magnitudes and head them Mw, or take them as they are "
                "with --column magnitude=HEADING"
            )


def _key(heading: str) -> str:
    """Return a key for a column that is no quantity, in which the reader sees no unit or axis."""
    return f"<{heading.replace('_', ' ')}>"


def _with_sources(
    table: Table, sources: Sequence[Source], keys: Mapping[str, str]
) -> tuple[Table, list[str]]:
    cells = {heading: table.columns[key] for heading, key in keys.items()}
    columns, notes = dict(table.columns), []
    for name in dict.fromkeys(each.name for each in sources):
        columns[name], said = merged_cells([each for each in sources if each.name == name], cells)
        notes += said
    return replace(table, columns=columns), notes


def _naming(chosen: Mapping[str, str]) -> Naming:
    """The headings that identify the header row: the user's own, and the known ones."""
    own = {plain(heading): named(given, "--column")[0] for given, heading in chosen.items()}

    def name_of(heading: str) -> str | None:
        if heading[:1] in "+-0123456789":
            return own.get(plain(heading)) if heading in chosen.values() else None
        stem = split_unit(heading)[0]
        return own.get(plain(heading)) or own.get(plain(stem)) or recognised(heading)[0] or None

    return name_of


def _from_frame(frame: pd.DataFrame, headings: Mapping[str, str]) -> Table:
    if not 0 < len(frame) <= MAX_RECORDS:
        raise InputError(f"the table should have 1 to {MAX_RECORDS:,} rows, not {len(frame):,}")
    frame = frame.rename(columns=str)
    cells = {
        name: [str(cell).strip() for cell in frame[heading].to_numpy(object, na_value="")]
        for name, heading in headings.items()
    }
    was_read = "line" in frame and frame["line"].dtype.kind == "i"
    lines = frame["line"].tolist() if was_read else range(1, len(frame) + 1)
    return Table(Path(), cells, lines, headings)


def _selected(table: Table, tests: Mapping[str, str], keys: Mapping[str, str]) -> Table:
    for heading, wanted in tests.items():
        cells = table.columns[keys[heading]]
        kept = [row for row, cell in enumerate(cells) if tidy(cell) == tidy(str(wanted))]
        if not kept:
            held = ", ".join(list(dict.fromkeys(cells))[:12])
            raise InputError(f"{table.path}: no row has {heading} '{wanted}'; it holds {held}")
        columns = {name: [column[row] for row in kept] for name, column in table.columns.items()}
        table = replace(table, columns=columns, lines=[table.lines[row] for row in kept])
    return table


def _first_spellings(names: pd.Series) -> pd.Series:
    """Give each name its first spelling: `Padang 2009` and `PADANG 2009` are one earthquake."""
    first: dict[str, str] = {}
    spellings = {name: first.setdefault(tidy(name), name) for name in names.unique()}
    return names.map(spellings).astype(object)


def _numbers(table: Table, name: str, column: Column, rows: Rows) -> Floats:
    quantity, cells = quantity_of(name), table.columns[name]
    if name in FLAG_FIELDS:
        return table.flags(name)
    if name == "mmi":
        table = replace(table, columns={name: list(map(_intensity, cells))})
    assert quantity.bounds is not None
    factor = quantity.units.get(column.unit, 1.0)
    low, high = (bound / factor for bound in quantity.bounds)
    # Under our name, a cell could repeat our unit in a column that has another.
    key = name if factor == 1 else column.heading.replace("_", " ")
    table = replace(table, columns={**table.columns, key: table.columns[name]})
    values, reasons = table.parsed(key, (low, high), units=[column.unit] if column.unit else [])
    wrong = (reasons != "") & (reasons != IS_EMPTY)
    written = table.parsed(key).values if wrong.any() else values
    wrong &= ~np.isin(written, _NO_VALUE)
    if name not in QUANTITIES:
        reasons[written <= 0] = "is not above 0"
        reasons[strong := written > high] = f"is over {quantity.bounds[1]:g} g"
        # Else the weak motions of a column in gal would pass for strong ones in g.
        if strong.sum() > max(2, _MOST_TOO_STRONG * len(strong)):
            raise InputError(
                f"{rows.label}: '{column.heading}' is over {quantity.bounds[1]:g} g in "
                f"{strong.sum():,} rows; is its unit really {column.unit}?"
            )
    causes = [f"{column.heading} '{cells[at]}' {reasons[at]}" for at in np.where(wrong)[0].tolist()]
    rows.mark(wrong, causes)
    return values * factor


def _intensity(cell: str) -> str:
    """Rewrite an intensity `IV` as 4, and `III-IV` or `3-4` as 3.5. Leave other text as it is."""
    parts = re.split(r" ?[-/] ?", tidy(cell).removesuffix("mmi").strip())
    grades = [str(_ROMAN.index(part) + 1) if part in _ROMAN else part for part in parts]
    if len(grades) <= 2 and all(map(str.isdecimal, grades)):
        return str(sum(map(int, grades)) / len(grades))
    return cell
