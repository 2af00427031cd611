"""A table's cells by column, while it is settled which columns are used."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from psha.errors import InputError
from psha.io.table.headings import hemisphere_of
from psha.io.table.numbers import EMPTY

SAMPLE_ROWS = 100


@dataclass
class Grid:
    """Columns by their place in the file. An unused numeric column keeps only its first rows.

    Attributes:
        positions: The place of each column that the reader knows.
        remarks: The title's lines, and the comments and notes among the rows.
        unsigned: For a coordinate, a row that needs a hemisphere from another column.
    """

    path: Path
    headings: Sequence[str]
    positions: dict[str, int]
    cells: dict[int, Sequence[str]]
    lines: Sequence[int]
    remarks: Sequence[str] = ()
    is_workbook: bool = False
    unsigned: dict[str, int] = field(default_factory=dict)
    _parts: dict[int, str] = field(default_factory=dict)

    @property
    def others(self) -> list[int]:
        """The columns that nothing has used yet."""
        return sorted(self.cells.keys() - self.positions.values() - self._parts.keys())

    def heading(self, at: int) -> str:
        return self.headings[at] if at < len(self.headings) else ""

    def owner(self, at: int) -> str:
        """The name of the known column that this one is, or is part of."""
        names = (name for name, position in self.positions.items() if position == at)
        return next(names, self._parts.get(at, ""))

    def filled(self, at: int) -> list[str]:
        """Some of a column's filled cells, from the top."""
        cells = self.cells[at]
        sample = [cell for cell in cells[:SAMPLE_ROWS] if cell.lower() not in EMPTY]
        if sample or not isinstance(cells, list):
            return sample
        return [cell for cell in cells if cell and cell.lower() not in EMPTY][:SAMPLE_ROWS]

    def use(self, at: int, name: str) -> Sequence[str]:
        """A column's cells, which from now on are part of the known column `name`."""
        if len(self.cells[at]) < len(self.lines):
            raise self.doubt(at, f"may be part of {name}", "write each value in one cell")
        self._parts[at] = name
        return self.cells[at]

    def lacks_signs(self, name: str) -> bool:
        """Whether neither a coordinate's cells nor its heading say which hemisphere it is in."""
        at = self.positions[name]
        has_signs = re.search(r"[-\u2212a-zA-Z]", "".join(self.filled(at)))
        return not has_signs and not hemisphere_of(self.heading(at))

    def label(self, at: int) -> str:
        example = "".join(self.filled(at)[:1])[:20]
        return self.heading(at) or f"column {at + 1} (no heading; '{example}')"

    def doubt(self, at: int, cause: str, cure: str) -> InputError:
        what = f"the column '{self.heading(at)}'" if self.heading(at) else self.label(at)
        return InputError(f"{self.path}: {what} {cause}; {cure}")

    def refusal(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.path}: line {self.lines[row]}: {cause}")
