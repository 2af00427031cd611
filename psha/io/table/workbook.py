"""The worksheets of an xlsx file, as rows of text."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice, repeat
from pathlib import Path
from typing import Any

from psha.errors import InputError
from psha.io.table.number_formats import as_shown
from psha.io.table.sheets import HEADER_WITHIN_LINES, Row
from psha.io.text import MAX_FILE_MB

MAX_CELLS = 50_000_000
_MAX_ROWS = 1_048_576  # Excel's own limit
_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d+):[A-Z]+(\d+)"')


class Formula(str):
    """A formula that no spreadsheet has yet worked out."""


class Worksheet:
    separator = ""

    def __init__(self, path: Path, values: Any, formulas: Any, xml: bytes) -> None:
        self.path, self.values, self.formulas = path, values, formulas
        self.name: str = values.title
        self.hidden = values.sheet_state != "visible"
        self._merged = _merged_down(xml)

    def top(self) -> Iterator[Row]:
        return islice(self.below(0), HEADER_WITHIN_LINES)

    def below(self, line: int) -> Iterator[Row]:
        """Yield the rows below a line, repeating a vertically merged cell in each of its rows."""
        reaching: dict[int, tuple[str, int]] = {}
        for number, texts in self._stored():
            for at, (text, last) in list(reaching.items()):
                if number > last:
                    del reaching[at]
                elif any(texts):
                    texts += [""] * (at + 1 - len(texts))
                    texts[at] = text
            for at, last in self._merged.get(number, ()):
                if at < len(texts):
                    reaching[at] = texts[at], last
            if number > line:
                yield number, texts

    def _stored(self) -> Iterator[Row]:
        formulas = _rows(self.formulas) if self.formulas else repeat(())
        rows, line, n_cells = zip(_rows(self.values), formulas, strict=False), 0, 0
        while True:
            with _plain_failures(self.path):
                batch = list(islice(rows, 100))
            if not batch:
                return
            for cells, written in batch:
                line, n_cells = line + 1, n_cells + len(cells)
                if n_cells > MAX_CELLS or line > _MAX_ROWS:
                    limits = f"{_MAX_ROWS:,} rows or {MAX_CELLS:,} cells"
                    raise InputError(f"{self.path}: has more than the limit of {limits}")
                texts = [as_shown(cell.value, cell.number_format) for cell in cells]
                for at, cell in enumerate(written):
                    # A formula whose stored value is empty text has the type `str`.
                    if cell.data_type == "f" and not texts[at] and cells[at].data_type == "n":
                        texts[at] = Formula(cell.value)
                yield line, texts


def worksheets(path: Path, data: bytes) -> list[Worksheet]:
    with _plain_failures(path):
        has_formulas = _check_archive(path, data)
        import openpyxl

        values = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        written = openpyxl.load_workbook(io.BytesIO(data), read_only=True) if has_formulas else None
        sheets: Any = values.worksheets
        # In its quick mode, openpyxl does not tell which cells are merged.
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return [
                Worksheet(
                    path,
                    sheet,
                    written[sheet.title] if written else None,
                    archive.read(sheet._worksheet_path),
                )
                for sheet in sheets
            ]


def _check_archive(path: Path, data: bytes) -> bool:
    """Refuse what would unpack or expand without end. Says whether any cell has a formula."""
    has_formulas = False
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        # No member is ever unpacked past the size that it declares.
        if sum(member.file_size for member in archive.infolist()) > MAX_FILE_MB * 1e6:
            raise InputError(f"{path}: unpacks to more than the limit of {MAX_FILE_MB} MB")
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(f"{path}: is an archive, but not xlsx; save the table as xlsx or CSV")
        for name in archive.namelist():
            if name.endswith((".xml", ".rels")):
                content = archive.read(name)
                if b"<!DOCTYPE" in content:
                    raise InputError(f"{path}: declares XML entities, which no spreadsheet does")
                has_formulas |= "sheet" in name and bool(_FORMULA.search(content))
    return has_formulas


def _rows(sheet: Any) -> Any:
    # Some programs state a sheet's size wrongly, which would cut it short.
    sheet.reset_dimensions()
    return sheet.iter_rows(min_row=1)


def _merged_down(xml: bytes) -> dict[int, list[tuple[int, int]]]:
    """Map a first line to the column (from 0) and last line of each cell merged down from it."""
    from openpyxl.utils import column_index_from_string

    merged: dict[int, list[tuple[int, int]]] = {}
    for column, first, last in _MERGED.findall(xml, max(xml.rfind(b"sheetData>"), 0)):
        if int(last) > int(first):
            at = column_index_from_string(column.decode()) - 1
            merged.setdefault(int(first), []).append((at, int(last)))
    return merged


@contextmanager
def _plain_failures(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            # openpyxl's warnings are about styles and extensions, which we do not read.
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except InputError:
        raise
    except Exception as error:  # openpyxl raises errors of any type for a damaged file
        raise InputError(f"{path}: is a damaged xlsx file ({error})") from error
