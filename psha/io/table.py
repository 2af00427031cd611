"""Tables as people save them: any common separator, decimal mark and letter case."""

import csv
import difflib
import io
import re
import unicodedata
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from psha.arrays import Bools, Floats
from psha.errors import HazardWarning, InputError, suggestion
from psha.io.text import read_text
from psha.model.fields import LON_RANGE, check_latitude

COORDINATES = {
    "lon": ("longitude", "long", "lng", "bujur", "londeg"),
    "lat": ("latitude", "lintang", "latdeg"),
}

_SEPARATORS = (",", ";", "\t", "|", " ")
_HEADER_WITHIN_LINES = 100
_EMPTY = frozenset({"", "na", "n/a", "nan", "null", "none", "-"})
_FLAGS = {
    **dict.fromkeys(("1", "1.0", "true", "yes"), 1.0),
    **dict.fromkeys(("0", "0.0", "false", "no"), 0.0),
    **dict.fromkeys(_EMPTY, np.nan),
}


@dataclass(frozen=True)
class Table:
    """The cells of each known column, and the line of the file that each row came from."""

    path: Path
    columns: Mapping[str, Sequence[str]]
    lines: Sequence[int]

    def numbers(self, name: str, bounds: tuple[float, float], *, required: bool = False) -> Floats:
        """A column as numbers, with NaN for what an optional column leaves empty."""
        if name not in self.columns:
            return np.full(len(self.lines), np.nan)
        cells = self.columns[name]
        try:
            values = np.fromiter(map(float, [cell or "nan" for cell in cells]), float, len(cells))
        except ValueError:
            values = np.array([self._number(name, row) for row in range(len(cells))])
        if required:
            self._refuse(np.isnan(values), name, "is empty or not a number")
        low, high = bounds
        self._refuse((values < low) | (values > high), name, f"is outside {low:g} to {high:g}")
        return values

    def flags(self, name: str) -> Floats:
        """A column of true and false as 1 and 0, with NaN for what it leaves empty."""
        if name not in self.columns:
            return np.full(len(self.lines), np.nan)
        cells = [cell.lower() for cell in self.columns[name]]
        self._refuse(np.isin(cells, list(_FLAGS), invert=True), name, "is neither true nor false")
        return np.array([_FLAGS[cell] for cell in cells])

    def coordinates(self) -> tuple[Floats, Floats]:
        lat = self.numbers("lat", (-np.inf, np.inf), required=True)
        row = int(np.argmax(np.abs(lat) > 90))
        try:
            check_latitude(lat[row])
        except ValueError as error:
            raise InputError(f"{self.path}: line {self.lines[row]}: {error}") from None
        return self.numbers("lon", LON_RANGE, required=True), lat

    def _number(self, name: str, row: int) -> float:
        cell = self.columns[name][row]
        if cell.lower() in _EMPTY:
            return np.nan
        try:
            return float(
                unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace(",", ".")
            )
        except ValueError:
            where = f"{self.path}: line {self.lines[row]}"
            raise InputError(f"{where}: {name} '{cell}' is not a plain number") from None

    def _refuse(self, wrong: Bools, name: str, cause: str) -> None:
        if wrong.any():
            row = int(np.argmax(wrong))
            others = f" (and {wrong.sum() - 1} more lines)" if wrong.sum() > 1 else ""
            cell = self.columns[name][row]
            raise InputError(
                f"{self.path}: line {self.lines[row]}: {name} '{cell}' {cause}{others}"
            )


def read_table(
    path: Path,
    known: Mapping[str, Sequence[str]],
    required: Sequence[str],
    *,
    allow_other_columns: bool,
    max_rows: int,
) -> Table:
    """Read the `known` columns, each given with its other spellings.

    The header is the first line that names the required columns, so a title may stand above it.
    """
    names = {_plain(other): name for name, others in known.items() for other in (name, *others)}
    lines = read_text(path).split("\n")
    header_line, separator = _find_header(path, lines, names, required)
    if len(lines) - lines.count("") > max_rows + _HEADER_WITHIN_LINES:
        raise InputError(f"{path}: has more rows than the limit of {max_rows:,}")
    reader = csv.reader(
        io.StringIO("\n".join(lines[header_line:])),
        delimiter=separator,
        skipinitialspace=True,
        strict=True,
    )
    try:
        header = [cell.strip() for cell in next(reader)]
        while not header[-1]:
            header.pop()
        positions = _match_columns(path, header, names, allow_other_columns)
        if plain := _plain_columns(lines[header_line + 1 :], separator, len(header)):
            first = header_line + 2
            numbered = range(first, first + len(plain[0]))
            return Table(path, {name: plain[at] for name, at in positions.items()}, numbered)
        rows, line_numbers = [], []
        for row in reader:
            line = header_line + reader.line_num
            if not "".join(row).strip() or _is_comment(row, len(header)):
                continue
            if len(row) > len(header) and "".join(row[len(header) :]).strip():
                raise InputError(
                    f"{path}: line {line}: has {len(row)} cells under {len(header)} headings; "
                    f"put quotes round a name or number that contains '{separator}'"
                )
            rows.append(row + [""] * (len(header) - len(row)))
            line_numbers.append(line)
    except csv.Error as error:
        raise InputError(
            f"{path}: line {header_line + reader.line_num}: a stray or unclosed quote ({error})"
        ) from error
    if not rows:
        raise InputError(f"{path}: has a header and no rows")
    columns = {name: [row[at].strip() for row in rows] for name, at in positions.items()}
    return Table(path, columns, line_numbers)


def _plain_columns(lines: list[str], separator: str, n_headings: int) -> list[list[str]]:
    """The columns of a table that is nothing but full rows of numbers; none for any other.

    Large tables are mostly of this kind, and splitting them at once is several times faster.
    """
    lines = lines[:-1] if lines[-1:] == [""] else lines
    if not lines or separator == " " or not all(line[:1] not in separator for line in lines):
        return []
    body = separator.join(lines)
    if body.translate(str.maketrans("", "", "0123456789.eE+-" + separator)):
        return []
    if {line.count(separator) for line in lines} != {n_headings - 1}:
        return []
    cells = body.split(separator)
    return [cells[column::n_headings] for column in range(n_headings)]


def _is_comment(row: list[str], n_headings: int) -> bool:
    """A line that starts with #, unless it is a whole row for a site named like `#3`."""
    first = row[0].lstrip()
    return first.startswith("#") and (len(row) < n_headings or not re.match(r"#\w", first))


def _plain(heading: str) -> str:
    """'Vs30 (m/s)' and 'vs30_m_s' alike become 'vs30ms'."""
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKC", heading).lower())


def _find_header(
    path: Path, lines: list[str], names: Mapping[str, str], required: Sequence[str]
) -> tuple[int, str]:
    candidates = []
    for index, line in enumerate(lines[:_HEADER_WITHIN_LINES]):
        for separator in _SEPARATORS:
            found = {names.get(_plain(cell)) for cell in line.split(separator)}
            if found >= set(required):
                # A title or comment may mention the columns too.
                is_prose = line.lstrip().startswith("#") or separator == " "
                candidates.append((is_prose, index, separator))
                break
    if not candidates:
        first = next((line for line in lines if line.strip() and line[0] != "#"), "")
        raise InputError(
            f"{path}: needs a header with the columns {', '.join(required)}; "
            + (f"its first line is '{first[:80]}'" if first else "it is empty")
        )
    return min(candidates)[1:]


def _match_columns(
    path: Path, header: list[str], names: Mapping[str, str], allow_others: bool
) -> dict[str, int]:
    positions: dict[str, int] = {}
    unused = []
    for position, heading in enumerate(header):
        plain = _plain(heading)
        name = names.get(plain)
        if name in positions:
            raise InputError(f"{path}: '{header[positions[name]]}' and '{heading}' are both {name}")
        if name:
            positions[name] = position
        elif heading:
            unused.append(heading)
    lacking = {spelling: name for spelling, name in names.items() if name not in positions}
    for heading in unused:
        # A slip in an optional column's name must not pass as a column of the user's own.
        near = difflib.get_close_matches(_plain(heading), lacking, n=1, cutoff=0.75)
        near += [
            name for name in lacking.values() if name[-1].isdigit() and name in _plain(heading)
        ]
        if near or not allow_others:
            hint = suggestion(lacking[near[0]] if near else heading, set(names.values()))
            raise InputError(f"{path}: unknown column '{heading}'; {hint}")
    if unused:
        warnings.warn(f"{path}: columns not used: {', '.join(unused)}", HazardWarning, stacklevel=2)
    return positions
