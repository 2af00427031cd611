"""Rows of cells, from delimited text or from a workbook."""

import csv
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple, Protocol

from psha.errors import InputError
from psha.io.text import lines_of

HEADER_WITHIN_LINES = 1000
MAX_COLUMNS = 2000
_TOP_LETTERS = 500_000
_QUOTE = '"'

Row = tuple[int, list[str]]
"""The number of a line, and its cells."""


class Sheet(Protocol):
    """One way to see a file as rows: a worksheet, or text cut at one separator."""

    name: str
    separator: str

    def top(self) -> Iterator[Row]:
        """The rows among which the header must be."""

    def below(self, line: int) -> Iterator[Row]: ...


class Header(NamedTuple):
    """A header. `line` is its last, `width` counts trailing empty cells, `rows` are as typed."""

    sheet: Sheet
    first_line: int
    line: int
    headings: list[str]
    width: int
    rows: list[list[str]]


class Delimited:
    name = ""

    def __init__(self, path: Path, text: str, separator: str) -> None:
        self.path, self.text, self.separator = path, text, separator

    @classmethod
    def readings(cls, path: Path, text: str) -> list["Delimited"]:
        """Read the text once for each possible separator, or by that of Excel's line `sep=;`."""
        stated = re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE)
        present = [each for each in "\t;|, " if text.find(each, 0, _TOP_LETTERS) >= 0]
        return [cls(path, text, each) for each in (stated[1] if stated else present or ",")]

    def top(self) -> Iterator[Row]:
        # Each line is read alone, since a title may have a quote that never closes.
        lines = self.text[:_TOP_LETTERS].split("\n", HEADER_WITHIN_LINES)
        lines = lines[:HEADER_WITHIN_LINES]
        for number, line in enumerate(lines, 1):
            if self.separator not in line:
                yield number, [line]
                continue
            # A heading in quotes may run over several lines.
            for span in range(1, 9):
                try:
                    rest = [f"{each}\n" for each in lines[number - 1 : number - 1 + span]]
                    yield number + span - 1, next(self._reader(iter(rest)))
                    break
                except csv.Error:
                    continue

    def below(self, line: int) -> Iterator[Row]:
        lines = islice(lines_of(self.text), line, None)
        # The quotes of a comment are not the table's.
        reader = self._reader(
            f"{each.replace(_QUOTE, '') if each[:2] == '# ' else each}\n" for each in lines
        )
        try:
            for cells in reader:
                yield line + reader.line_num, cells
        except csv.Error as error:
            where = f"{self.path}: line {line + reader.line_num - 1}"
            raise InputError(f"{where}: a stray or unclosed quote ({error})") from error

    def _reader(self, lines: Iterator[str]) -> "csv._reader":  # type: ignore[name-defined]
        if '"' in self.text:
            # Typed tables may have spaces after a closing quote.
            padding = re.compile(rf'(?<=[^"]") +(?=[{re.escape(self.separator)}\n])')
            if self.separator != " ":
                lines = (padding.sub("", line) if '" ' in line else line for line in lines)
        return csv.reader(lines, delimiter=self.separator, skipinitialspace=True, strict=True)
