"""ZMAP: rows of numbers with no header, whose year may be decimal."""

import math
import re
from array import array
from pathlib import Path

from psha.errors import InputError
from psha.io.table import Table
from psha.io.text import lines_of

NAME = "ZMAP"
# Up to three uncertainties may follow.
_COLUMNS = (
    "lon",
    "lat",
    "year",
    "month",
    "day",
    "magnitude",
    "depth_km",
    "hour",
    "minute",
    "second",
)
_NUMBER = r"([-+]?[\d.]+(e[-+]?\d+)?|nan)"
_ROW = re.compile(rf"(?i)\s*{_NUMBER}([ \t]+{_NUMBER}){{8,12}}\s*")


def recognises(start: str) -> bool:
    first = next((line for line in start.split("\n") if line.strip()[:1] not in "#%"), "")
    return bool(_ROW.fullmatch(first))


def table_of(text: str, path: Path, max_rows: int) -> Table:
    if text.count("\n") > 2 * max_rows:
        raise InputError(f"{path}: has more rows than the limit of {max_rows:,}")
    cells: list[str] = []
    lines, width = array("q"), 0
    for number, line in enumerate(lines_of(text), 1):
        if (row := line.split()) and row[0][0] not in "#%":
            width = width or len(row)
            if len(row) != width:
                raise InputError(f"{path}: line {number}: has {len(row)} numbers, not {width}")
            cells += row
            lines.append(number)
    columns = {name: cells[at::width] for at, name in enumerate(_COLUMNS[:width])}
    columns["year"] = _whole_years(Table(path, columns, lines))
    return Table(path, columns, lines)


def _whole_years(table: Table) -> list[str]:
    years, months = table.parsed("year", (1, 2200)).values, table.parsed("month").values
    is_decimal = years % 1 > 0
    # No decimal year is whole from February to November: such a file was joined from both kinds.
    if is_decimal.any() and not (~is_decimal & (years > 0) & (months > 1) & (months < 12)).any():
        is_decimal[:] = True
    # A decimal year is rounded, so that the last hours of 1999 may be written 2000.000.
    years[is_decimal] -= (months[is_decimal] - 6.5) / 24
    return ["" if math.isnan(year) else str(int(year)) for year in years.tolist()]
