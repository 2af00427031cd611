"""Finding the header: below a title, among sheets, and with an unknown separator."""

import re
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from statistics import median_low
from typing import NamedTuple

from psha.errors import InputError
from psha.io.table.header_rows import header_at
from psha.io.table.headings import Naming
from psha.io.table.sheets import MAX_COLUMNS, Header, Row, Sheet

_NUMBER = re.compile(r"[-+]?[.,]?\d")


class _Candidate(NamedTuple):
    rank: tuple[int, ...]
    sheet: Sheet
    row: Row
    above: Sequence[str] = ()


def find_header(
    path: Path, sheets: Sequence[Sheet], name_of: Naming, required: Sequence[str]
) -> Header | None:
    """The first row that names the required columns, or with none required, the most columns."""
    found: list[_Candidate] = []
    last_line = None
    for sheet in sheets:
        above: list[str] = []
        named_above: set[str | None] = set()
        for line, cells in sheet.top():
            if last_line and line > last_line:
                break
            named = {name_of(cell) for cell in cells[:MAX_COLUMNS] if cell} - {None}
            # A title or comment may mention the columns too.
            is_prose = sheet.separator == " " or "".join(cells[:1]).lstrip().startswith("#")
            if named and named | named_above >= set(required):
                is_sure = bool(required) and not is_prose and (len(named) > 1 or len(cells) > 1)
                # Cut at its spaces, `Mag BMKG, Event lon` gives words that are not its headings.
                is_miscut = sheet.separator == " " and re.search("[,;|\t]", "".join(cells))
                if is_miscut and required and len(re.findall("[,;|\t]", "".join(cells))) > 1:
                    continue
                count = 0 if is_sure or is_miscut else len(named)
                rank = (not is_sure, -count, -line if is_prose else line)
                found.append(_Candidate(rank, sheet, (line, cells), above))
                if is_sure:
                    last_line = None if sheet.name else line
                    break
            above, named_above = cells, set() if is_prose or len(_filled(cells)) < 2 else named
    return _best(path, found, name_of)


def guess_header(path: Path, sheets: Sequence[Sheet]) -> Header | None:
    """Where no heading is known, take the first row of words as wide as the rows below it."""
    found = []
    for sheet in sheets:
        rows = [row for row in sheet.top() if "".join(row[1]).strip()]
        for at, (line, cells) in enumerate(rows):
            below = list(islice((row for _, row in rows[at + 1 :] if row[0][:1] != "#"), 20))
            filled = _filled(cells)
            comment_follows = any(row[0][:1] == "#" for _, row in rows[at + 1 : at + 2])
            if len(filled) < 2 or _NUMBER.match(filled[0]) or comment_follows:
                continue
            width = median_low([len(_filled(row)) for row in below] or [2])
            fits = not sheet.separator or len(cells) == median_low(map(len, below or [cells]))
            if fits and len(filled) >= width >= 2:
                rank = (sheet.separator == " ", line)
                found.append(_Candidate(rank, sheet, (line, cells)))
                break
    return _best(path, found, None)


def _filled(cells: Sequence[str]) -> list[str]:
    return [cell.strip() for cell in cells if cell.strip()]


def _best(path: Path, found: Sequence[_Candidate], name_of: Naming | None) -> Header | None:
    best_first = sorted(found, key=lambda each: each.rank)
    sheets = list(dict.fromkeys(each.sheet.name for each in best_first))
    if len(sheets) > 1:
        raise InputError(
            f"{path}: the sheets {', '.join(map(repr, sheets))} each hold such a table; "
            "hide or remove the others, or save the one you mean as a file of its own"
        )
    if not best_first:
        return None
    _, sheet, row, above = best_first[0]
    return header_at(path, sheet, row, above, name_of)
