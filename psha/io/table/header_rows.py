"""A header of several rows, with merged cells, as one heading for each column."""

import re
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

from psha.errors import InputError
from psha.io.table.headings import PAIR, Naming, angle_part, axis_of, is_qualifier, qualifiers_in
from psha.io.table.numbers import EMPTY
from psha.io.table.sheets import MAX_COLUMNS, Header, Row, Sheet
from psha.io.table.units import own_unit, same_kind, split_unit, unit_named

_MOST_ROWS_BELOW = 3
_SAMPLE_ROWS = 20
_ASIDE = re.compile(r"[(\[](?![-+]?\d|.*\d[.,°]\d).+[)\]]")
# Notes on a column's format, such as dd/mm/yyyy, which its cells show anyway.
_SAYS_NOTHING_NEW = re.compile(
    r"(?i)[(\[]?(?:(?:(?:dd|mm|yy|hh|ss|bb|tt|jj)[a-z]{0,2}[-/:. ]{0,2}){2,8}s*"
    r"|ya/tidak|yes/no|true/false|y/n|(?:skala )?richter)[)\]]?"
)


def header_at(
    path: Path, sheet: Sheet, row: Row, above: Sequence[str] = (), name_of: Naming | None = None
) -> Header:
    """The header that has this row, with those above and below it that belong to it."""
    line, cells = row
    if sheet.separator == " " and cells[0].strip() == "#":
        cells = cells[1:]
    below = list(islice(sheet.below(line), _SAMPLE_ROWS)) if name_of else []
    own = _tidied(_rejoined(cells, sheet.separator, [each for _, each in below]))
    own[0] = own[0].removeprefix("#").lstrip() or own[0]
    if len(_trimmed(own)) > MAX_COLUMNS:
        raise InputError(f"{path}: has more columns than the limit of {MAX_COLUMNS:,}")
    if name_of is None:
        return Header(sheet, line, line, _trimmed(own), len(own), [_trimmed(own)])
    upper = _tidied(above) if _is_upper_row(above, sheet.separator) else []
    rows = [upper, own]
    first_line = line - bool(upper)
    lower_rows = [
        row for row in below if any(map(str.strip, row[1])) and not numbers_the_columns(row[1])
    ]
    for number, lower in lower_rows[:_MOST_ROWS_BELOW]:
        if not _is_lower_row(_tidied(lower), own, name_of):
            break
        line, rows = number, [*rows, _tidied(lower)]
    headings = own
    if upper or len(rows) > 2:
        try:
            headings = [_heading(parts, name_of) for parts in _stacks(rows)]
        except ValueError as error:
            raise InputError(f"{path}: line {line}: {error}") from None
    raw = [_trimmed(each) for each in rows if any(each)]
    return Header(
        sheet, first_line, line, _trimmed(headings), max(len(own), len(_trimmed(headings))), raw
    )


def unguarded(cell: str) -> str:
    """Remove the apostrophe that keeps a spreadsheet from taking text for a formula."""
    return cell[1:].strip() if re.match(r"' *[-=+@\t\n]", cell) else cell


def numbers_the_columns(cells: Sequence[str]) -> bool:
    """Whether a row only numbers the columns: (1), (2), (3) and so on."""
    bare = _trimmed([cell.strip().strip("()[]") for cell in cells])
    is_count = bare == [str(number) for number in range(1, len(bare) + 1)]
    return is_count and (len(bare) > 3 or "(" in cells[0])


def blank_if_unnamed(heading: str) -> str:
    """Blank the heading that pandas invents for a column that had none."""
    return "" if re.fullmatch(r"Unnamed: \d+(_level_\d)?", heading) else heading


def _tidied(cells: Sequence[str]) -> list[str]:
    return [blank_if_unnamed(unguarded(" ".join(cell.split()))) for cell in cells]


def _trimmed(cells: Sequence[str]) -> list[str]:
    return list(cells[: max((at + 1 for at, cell in enumerate(cells) if cell), default=0)])


def _rejoined(cells: list[str], separator: str, below: Sequence[list[str]]) -> list[str]:
    """Rejoin an unquoted heading like `Style (S, R, N)`, if the data rows are that much shorter."""
    if separator not in (",", ";"):
        return cells
    joined: list[str] = []
    for cell in cells:
        last = joined[-1] if joined else ""
        is_legend = re.search(r": ?\w+=\w", last) and re.fullmatch(r" ?\w+=[\w ]+", cell)
        if last.count("(") > last.count(")") or is_legend:
            joined[-1] += f"{separator} {cell}"
        else:
            joined.append(cell)
    is_closed = joined[-1].count("(") <= joined[-1].count(")")
    fits = all(len(_trimmed(row)) <= len(joined) for row in below)
    return joined if is_closed and fits else cells


def _is_upper_row(cells: Sequence[str], separator: str) -> bool:
    """Whether a row may top the header: it is no title, comment or `Project:, Tower A`."""
    if separator == " " or not "".join(cells[1:]).strip():
        return False
    return not cells[0].lstrip().startswith("#") and not cells[0].rstrip().endswith(":")


def _is_lower_row(cells: Sequence[str], headings: Sequence[str], name_of: Naming) -> bool:
    """Whether a row continues the header: it has units or further headings, and no data."""
    is_sure = is_likely = has_words = False
    for cell, heading in zip(cells, [*headings, *[""] * len(cells)], strict=False):
        if cell.lower() in EMPTY or cell == heading:
            continue
        name = name_of(heading) or ""
        if is_qualifier(cell) or name_of(cell) or _ASIDE.fullmatch(cell):
            is_likely |= name != "name"
            is_sure |= name != "name" and bool(name or not heading or name_of(cell))
        elif re.search(r"\d", cell) or axis_of(name) or cell.startswith("#"):
            return False
        else:
            has_words = True
    return is_sure or (is_likely and not has_words)


def _stacks(rows: Sequence[list[str]]) -> list[list[str]]:
    """Each column's header cells. An empty cell over a filled one continues the one to its left."""
    width = max(len(_trimmed(row)) for row in rows)
    padded = [[*row, *[""] * width][:width] for row in rows]
    stacks: list[list[str]] = []
    left: list[str] = []
    for cells in zip(*padded, strict=True):
        stack = ["" if c.lower() in EMPTY or c in cells[:at] else c for at, c in enumerate(cells)]
        for level in range(len(stack) - 1 if left else 0):
            if stack[level]:
                break
            if any(stack[level + 1 :]) and any(left[level + 1 :]):
                stack[level] = _Spanning(left[level])
        stacks.append(left := stack)
    return stacks


class _Spanning(str):
    """A heading that stands to the left, and may reach over this column."""


def _heading(stack: list[str], name_of: Naming) -> str:
    """Join a column's header cells: the upper row's, the found row's, and those below it."""
    parts = [part for part in stack if part and not _SAYS_NOTHING_NEW.fullmatch(part)]
    whole = " ".join(parts)
    if len(parts) > 1 and angle_part(parts[-1]) and any(axis_of(name_of(p) or "") for p in parts):
        return whole
    main = _main_part(parts, stack[1], name_of)
    if main is None:
        own = " ".join(part for part in parts if not isinstance(part, _Spanning))
        return whole if name_of(whole) else own
    name = name_of(parts[main]) or ""
    heading = str(parts[main])
    for part in parts[main + 1 :]:
        is_known = unit_named(part) and unit_named(part) == split_unit(heading)[1]
        if not is_known and (name_of(part) != name or axis_of(name)):
            heading = f"{heading} {part}"
    if not name_of(heading):
        if name == "name":
            return str(parts[main])
        if (
            name == PAIR
            or name_of(whole)
            or (isinstance(parts[main], _Spanning) and not is_qualifier(parts[-1]))
        ):
            return whole
        raise ValueError(
            f"'{' '.join(parts[main + 1 :])}' under '{parts[main]}' is not understood, and may "
            "change what the column means; correct it, or remove it if it does not"
        )
    for stated in (each for part in parts[:main] for each in qualifiers_in(part)):
        longer = f"{heading} ({stated})"
        if stated.lower() not in map(str.lower, qualifiers_in(heading)) and _fits(name, stated):
            heading = longer if name_of(longer) else heading
    return heading


def _main_part(parts: Sequence[str], found: str, name_of: Naming) -> int | None:
    """Find the lowest header cell that names a column, as `(m)` or `LS` under a name does not."""
    naming = [
        at
        for at, part in enumerate(parts)
        if name_of(part) and not (unit_named(part) and (part is not found or part[0] in "(["))
    ]
    proper = [at for at in naming if not is_qualifier(parts[at]) or parts[at] is found]
    return max(proper or naming, default=None)


def _fits(name: str, stated: str) -> bool:
    """Whether what a group's heading states can be meant for this column."""
    unit = unit_named(stated)
    return same_kind(unit, own_unit(name)) if unit else True
