"""From a file to the cells of its known columns."""

from collections.abc import Collection, Mapping, Sequence
from itertools import takewhile
from pathlib import Path

from psha.errors import InputError, suggestion
from psha.io.table.accounting import note_unused, table_of
from psha.io.table.cell_grid import Grid
from psha.io.table.columns import Table
from psha.io.table.data_rows import Rows, too_long, too_wide
from psha.io.table.header import find_header, guess_header
from psha.io.table.headings import PAIR, PAIR_SPELLINGS, Names, Naming, plain
from psha.io.table.plain import plain_columns
from psha.io.table.sheets import HEADER_WITHIN_LINES, Delimited, Header, Sheet
from psha.io.table.workbook import worksheets
from psha.io.text import decode, read_bytes

_ZIP_MARK, _OLD_EXCEL_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


class NoHeaderError(InputError):
    """No row names the columns that a reader needs."""


def read_table(
    path: Path,
    known: Mapping[str, Sequence[str]],
    required: Sequence[str],
    *,
    allow_other_columns: bool,
    max_rows: int,
    chosen: Mapping[str, str] | None = None,
    sheet: str | None = None,
    ignore_other_columns: bool = False,
    usual_columns: Collection[str] | None = None,
    has_crs: bool = False,
    content: str | bytes | None = None,
) -> Table:
    """Read the `known` columns, each given with its other spellings.

    The header is the first line that names the required columns, so a title may stand above it.
    `chosen` gives the user's own heading for a known column. One column may hold both `lon` and
    `lat`. Another column that may change a known one is applied or refused. The rest are refused,
    or with `allow_other_columns` named in a warning unless they look misspelt.

    Args:
        ignore_other_columns: Leave the other columns to the caller, in `Table.unused`.
        usual_columns: Name all other columns but these, and take none for a misspelling.
        has_crs: The user has said which coordinate system the table is in.
        content: What `read_content` gave, if the caller has read the file already.
    """
    sheets = _sheets(path, sheet, content)
    names, header, positions = _located(path, sheets, known, required, chosen or {})
    if missing := names.chosen.keys() - positions.keys():
        name = min(missing)
        hint = suggestion(names.chosen[name], filter(None, header.headings))
        raise InputError(f"{path}: has no column '{names.chosen[name]}'; {hint}")
    table = read_columns(path, header, positions, max_rows, has_crs=has_crs)
    if usual_columns is not None:
        usual = set(map(plain, usual_columns))
        note_unused(path, [label for label in table.unused if plain(label) not in usual])
    elif not ignore_other_columns:
        names.check_others(path, list(table.unused), table.columns, allow_other_columns)
        note_unused(path, list(table.unused))
    return table


def read_header(path: Path, name_of: Naming | None = None, *, sheet: str | None = None) -> Header:
    """Find the header, for a reader that chooses its own columns. `name_of` recognises them."""
    sheets = _sheets(path, sheet)
    header = find_header(path, sheets, name_of, ()) if name_of else None
    if not (header := header or guess_header(path, sheets)):
        raise InputError(f"{path}: needs a header that names its columns; {_first_line(sheets)}")
    return header


def read_columns(
    path: Path,
    header: Header,
    positions: Mapping[str, int],
    max_rows: int,
    *,
    units: Mapping[str, str] | None = None,
    has_crs: bool = False,
) -> Table:
    """The columns at `positions`. `units` has the units that the caller has settled."""
    above = takewhile(lambda row: row[0] <= header.first_line, header.sheet.top())
    lines = [(line, ", ".join(filter(None, map(str.strip, cells)))) for line, cells in above]
    title = [text for line, text in lines if line < header.first_line]
    grid = _grid(path, header, positions, max_rows)
    # The upper row of a header may be a title that has commas in it.
    remarks = [text for _, text in lines] if len(header.rows) > 1 else title
    grid.remarks = [*filter(None, remarks), *grid.remarks]
    table = table_of(grid, title, units=units, has_crs=has_crs)
    for at in grid.others if header.sheet.separator else ():
        # Decimal commas without quotes push cells out beyond the headings.
        if at >= len(header.headings) and grid.filled(at):
            row = grid.cells[at].index(grid.filled(at)[0])
            raise too_wide(path, grid.lines[row], at + 1, header)
    return table


def read_content(path: Path) -> str | bytes:
    """A file's text, or a workbook's bytes, for a reader that must look before it knows which."""
    data = read_bytes(path)
    if data.startswith(_OLD_EXCEL_MARK):
        raise InputError(f"{path}: is an old or a locked Excel file; save it as xlsx or CSV")
    return data if data.startswith(_ZIP_MARK) else decode(data, path)


def _located(
    path: Path,
    sheets: Sequence[Sheet],
    known: Mapping[str, Sequence[str]],
    required: Sequence[str],
    chosen: Mapping[str, str],
) -> tuple[Names, Header, dict[str, int]]:
    """Find the header and columns. Separate lon and lat are preferred to a column of both."""
    may_be_paired = "lon" in required and not chosen.keys() & {"lon", "lat"}
    ways = [] if may_be_paired and PAIR in chosen else [(known, required)]
    if may_be_paired:
        rest = {name: others for name, others in known.items() if name not in ("lon", "lat")}
        needed = [PAIR, *(name for name in required if name in rest)]
        ways.append((rest | {PAIR: PAIR_SPELLINGS}, needed))
    found = []
    for columns, wanted in ways:
        names = Names(columns, chosen)
        if header := find_header(path, sheets, names.of, wanted):
            positions = names.positions(path, header.headings)
            if positions.keys() >= set(wanted):
                found.append((names, header, positions))
                # Cut at its spaces, `6.2 LS 106.8 BT` would pass for a header.
                if header.sheet.separator != " ":
                    break
    if found:
        return min(found, key=lambda each: each[1].sheet.separator == " ")
    listed = ", ".join(chosen.get(name, name) for name in ways[0][1] or known)
    raise NoHeaderError(f"{path}: needs a header with the columns {listed}; {_has(path, sheets)}")


def _sheets(path: Path, name: str | None, content: str | bytes | None = None) -> Sequence[Sheet]:
    data = read_content(path) if content is None else content
    if isinstance(data, str):
        if name:
            raise InputError(f"{path}: is not a workbook, so it has no sheet '{name}'")
        return Delimited.readings(path, data)
    sheets = worksheets(path, data)
    if not name:
        return [sheet for sheet in sheets if not sheet.hidden]
    if named := [sheet for sheet in sheets if sheet.name.casefold() == name.casefold()]:
        return named
    raise InputError(f"{path}: has no sheet '{name}'; {suggestion(name, (s.name for s in sheets))}")


def _has(path: Path, sheets: Sequence[Sheet]) -> str:
    header = next(filter(None, (guess_header(path, [sheet]) for sheet in sheets)), None)
    if header and header.sheet.separator != " ":
        return f"it has {', '.join(filter(None, header.headings))[:200]}"
    return _first_line(sheets)


def _first_line(sheets: Sequence[Sheet]) -> str:
    lines = (" ".join(cells).strip() for sheet in sheets[:1] for _, cells in sheet.top())
    first = next((line for line in lines if line and line[0] != "#"), "")
    return f"its first line is '{first[:80]}'" if first else "it is empty"


def _grid(path: Path, header: Header, positions: Mapping[str, int], max_rows: int) -> Grid:
    if isinstance(sheet := header.sheet, Delimited):
        # Every row may be followed by an empty one.
        if sheet.text.count("\n") > 2 * max_rows + HEADER_WITHIN_LINES:
            raise too_long(path, max_rows)
        headings = header.headings
        columns = plain_columns(sheet.text, sheet.separator, header.line, len(headings))
        if columns and all(headings):
            if len(columns[0]) > max_rows:
                raise too_long(path, max_rows)
            numbered = range(header.line + 1, header.line + 1 + len(columns[0]))
            return Grid(path, headings, dict(positions), dict(enumerate(columns)), numbered)
    return Rows(path, header, positions).read(max_rows)
