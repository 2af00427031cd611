"""The rows below a header, less all that is not data: comments, units, totals and notes."""

import re
import unicodedata
import warnings
from array import array
from collections.abc import Iterator, Mapping, Sequence
from itertools import compress, islice
from pathlib import Path

from psha.errors import HazardWarning, InputError
from psha.io.table.cell_grid import SAMPLE_ROWS, Grid
from psha.io.table.header_rows import numbers_the_columns, unguarded
from psha.io.table.headings import angle_part, is_qualifier
from psha.io.table.numbers import EMPTY
from psha.io.table.sheets import MAX_COLUMNS, Header
from psha.io.table.workbook import Formula

_TOTAL = r"((grand |sub[ -]?)?total|jumlah)( total| semua| seluruhnya| keseluruhan)? ?(\(.*\))? ?:?"
_SUMMARY = re.compile(rf"(?i){_TOTAL}|rata-rata|average")
_FOOTNOTE = re.compile(r"(?i)\*|```|(sumber|source|catatan|notes?|keterangan|ket)\b.*:")
_MOST_REMARKS = 100


class Rows:
    """Reads the cells at `positions`, and remembers the rows that may turn out to be no data."""

    def __init__(self, path: Path, header: Header, positions: Mapping[str, int]) -> None:
        self.path, self.header, self.positions = path, header, positions
        self.lines = array("q")
        # The first words of each row that may be a summary or a note, by the row's number.
        self.summaries: dict[int, str] = {}
        self.notes: dict[int, str] = {}
        self.comments: list[str] = []

    def read(self, max_rows: int) -> Grid:
        columns, last = self._columns(max_rows)
        if "lon" in self.positions and (label := next(filter(_is_total, last), None)):
            self.summaries[len(self.lines) - 1] = label.strip()
        lines: Sequence[int] = self.lines
        if left_out := self._not_data():
            kept = [row not in left_out for row in range(len(lines))]
            columns = {at: list(compress(cells, kept)) for at, cells in columns.items()}
            lines = list(compress(lines, kept))
            some = [f"{self.lines[row]} ('{left_out[row][:30]}')" for row in sorted(left_out)[:10]]
            message = f"{self.path}: left out as a total or a note: line {', '.join(some)}"
            warnings.warn(message, HazardWarning, stacklevel=4)
        if not lines:
            raise InputError(f"{self.path}: has a header and no rows")
        if is_workbook := not self.header.sheet.separator:
            self._refuse_formulas([columns[at] for at in self.positions.values()], lines)
        remarks = [*self.comments, *left_out.values()][:_MOST_REMARKS]
        headings, positions = self.header.headings, dict(self.positions)
        return Grid(self.path, headings, positions, dict(columns), lines, remarks, is_workbook)

    def _columns(self, max_rows: int) -> tuple[dict[int, list[str]], list[str]]:
        """The cells by column, and the last row. An unused column is kept while it may matter."""
        columns: dict[int, list[str]] = {}
        wanted = set(self.positions.values())
        followed: set[int] = set()
        rows, last = self._rows(), [""]
        while batch := list(islice(rows, SAMPLE_ROWS)):
            if len(self.lines) > max_rows:
                raise too_long(self.path, max_rows)
            last, width = batch[-1], max(len(columns), min(max(map(len, batch)), MAX_COLUMNS))
            for at in range(len(columns), width):
                columns[at] = [""] * (len(self.lines) - len(batch))
                followed.add(at)
            if min(map(len, batch)) < width:
                batch = [cells + [""] * (width - len(cells)) for cells in batch]
            for at in list(followed):
                cells = self._tidied([row[at] for row in batch])
                columns[at] += cells
                if at in wanted or not any(cells):
                    continue
                if self._may_matter(at, cells):
                    wanted.add(at)
                elif set(map(str.lower, cells)) - EMPTY:
                    followed.remove(at)
        return columns, last

    def _may_matter(self, at: int, cells: list[str]) -> bool:
        heading = self.header.headings[at] if at < len(self.header.headings) else ""
        return not heading or bool(angle_part(heading)) or any(map(is_qualifier, set(cells) - {""}))

    def _rows(self) -> Iterator[list[str]]:
        separator, width = self.header.sheet.separator, len(self.header.headings)
        first_words = {cell for row in self.header.rows for cell in row}
        after_gap = False
        for line, cells in self.header.sheet.below(self.header.line):
            if not (first := (cells and cells[0].strip()) or next(filter(str.strip, cells), "")):
                after_gap = True
                continue
            if not first[0].isdigit():
                if first.strip() in first_words and self._repeats_header(line, cells, first_words):
                    continue
                if _is_comment(cells, width):
                    if len(self.comments) < _MOST_REMARKS:
                        self.comments.append(", ".join(cells))
                    continue
                self._remember(first.strip(), cells, after_gap)
            if len(cells) < width:
                cells += [""] * (width - len(cells))
            elif separator and len(cells) > width and "".join(cells[self.header.width :]).strip():
                raise too_wide(self.path, line, len(cells), self.header)
            if self.lines or not numbers_the_columns(cells[:width]):
                self.lines.append(line)
                after_gap = False
                yield cells

    def _repeats_header(self, line: int, cells: list[str], words: set[str]) -> bool:
        """Whether a row repeats the header, as in joined files. A different header is refused."""
        cells = [" ".join(cell.split()) for cell in cells]
        if any(cells[: len(row)] == row for row in self.header.rows):
            return True
        if len(words.intersection(cells) - {""}) > 1 and not any(c[:1].isdigit() for c in cells):
            raise InputError(
                f"{self.path}: line {line}: is a second header, unlike the first; "
                "give each table a file of its own"
            )
        return False

    def _remember(self, first: str, cells: list[str], after_gap: bool) -> None:
        row = len(self.lines)
        if _SUMMARY.fullmatch(first):
            self.summaries[row] = first
        elif len(self.header.headings) > 1 and "".join(cells).strip() == first:
            is_set_off = after_gap or row - 1 in self.notes or row - 1 in self.summaries
            if is_set_off or _FOOTNOTE.match(first):
                self.notes[row] = first

    def _not_data(self) -> dict[int, str]:
        doubtful, end = self.notes | self.summaries, len(self.lines)
        while end - 1 in doubtful:
            end -= 1
        left_out = {row: text for row, text in doubtful.items() if row >= end}
        # `Total` within a table may be a place's name, or in a table of no places, a value.
        if "lon" in self.positions and left_out.keys() & self.summaries.keys():
            return left_out | self.summaries
        values = {text.lower() for row, text in self.summaries.items() if row < end}
        values &= {"total", "average", "rata-rata"}
        return {
            r: text for r, text in (left_out | self.summaries).items() if text.lower() not in values
        }

    def _tidied(self, cells: list[str]) -> list[str]:
        if self.header.sheet.separator:
            cells = list(map(str.strip, cells))
        else:
            cells = [cell.strip() if type(cell) is str else cell for cell in cells]
        if "'" in (text := "".join(cells)) or not text.isascii():
            return [_as_typed(cell) if type(cell) is str else cell for cell in cells]
        return cells

    def _refuse_formulas(self, columns: Sequence[list[str]], lines: Sequence[int]) -> None:
        for cells in columns:
            for line, cell in zip(lines, cells, strict=True):
                if isinstance(cell, Formula):
                    raise InputError(
                        f"{self.path}: line {line}: the formula {cell[:60]} has no stored value; "
                        "open the file in a spreadsheet and save it"
                    )


def too_long(path: Path, max_rows: int) -> InputError:
    return InputError(f"{path}: has more rows than the limit of {max_rows:,}")


def too_wide(path: Path, line: int, n_cells: int, header: Header) -> InputError:
    return InputError(
        f"{path}: line {line}: has {n_cells} cells under {len(header.headings)} headings; give "
        f"each column a heading, and put quotes round a name or number that contains "
        f"'{header.sheet.separator}'"
    )


def _as_typed(cell: str) -> str:
    """Normalise a cell: macOS stores accents apart, and pasted text has no-break spaces."""
    return unguarded(unicodedata.normalize("NFC", cell).replace("\xa0", " "))


def _is_total(cell: str) -> bool:
    return bool(re.fullmatch(_TOTAL, cell.strip().lower()))


def _is_comment(cells: list[str], n_headings: int) -> bool:
    """Whether a row is a comment: it starts with #, and is not a full row for a site like `#3`."""
    first = cells[0].lstrip()
    return first.startswith("#") and (len(cells) < n_headings or not re.match(r"#\w", first))
