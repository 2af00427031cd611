"""Every filled column is used, or listed as unused, or refused because it may change another."""

import re
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

from psha.errors import HazardWarning
from psha.io.table.angles import join_angles
from psha.io.table.cell_grid import Grid
from psha.io.table.columns import Table
from psha.io.table.coordinate_pairs import split_pairs
from psha.io.table.headings import OLD_DATUM, PAIR, axis_of, is_time, is_zone
from psha.io.table.numbers import HEMISPHERES, StoredNumber, StoredPercent, tidy
from psha.io.table.remarks import check_remarks
from psha.io.table.units import UNITS, column_unit, same_kind, unit_named

_MOST_NAMED = 8
_OF_UNITS = re.compile(r"(?i)unit|satuan")
_CLOCK = re.compile(r"(?i)\d\d?([:.])\d\d(\1\d\d([.,]\d+)?)? ?[a-z]*")


def table_of(
    grid: Grid,
    title: Sequence[str] = (),
    *,
    units: Mapping[str, str] | None = None,
    has_crs: bool = False,
) -> Table:
    """The known columns, with what other columns add to them, and a list of the rest.

    Args:
        units: Those of the columns whose unit the caller has settled.
        has_crs: The user has said which coordinate system the table is in.
    """
    if PAIR in grid.positions:
        split_pairs(grid)
    join_angles(grid)
    in_units = {name: column_unit(name, grid.heading(at)) for name, at in grid.positions.items()}
    in_units |= units or {}
    for name, at in grid.positions.items():
        if in_units[name] == "%g" and grid.is_workbook:
            grid.cells[at] = list(map(_in_per_cent, grid.cells[at]))
    for at in grid.others:
        if cells := grid.filled(at):
            _account_for(grid, at, cells, in_units, has_crs)
    check_remarks(grid, in_units, has_crs)
    return Table(
        grid.path,
        {name: grid.cells[at] for name, at in grid.positions.items()},
        grid.lines,
        {name: grid.heading(at) for name, at in grid.positions.items()},
        title,
        {grid.label(at): grid.filled(at) for at in grid.others if _is_worth_naming(grid, at)},
        grid.remarks,
    )


def note_unused(path: Path | str, labels: Sequence[str]) -> None:
    """Warn once, briefly, of all the unused columns."""
    if labels:
        named = ", ".join(label[:50] for label in labels[:_MOST_NAMED])
        more = f" and {len(labels) - _MOST_NAMED} more" if len(labels) > _MOST_NAMED else ""
        warnings.warn(f"{path}: columns not used: {named}{more}", HazardWarning, stacklevel=3)


def _in_per_cent(cell: str) -> str:
    """Give a workbook's percentage as it was typed: a cell that shows 5% stores 0.05."""
    return StoredNumber(f"{100 * float(cell):.15g}") if isinstance(cell, StoredPercent) else cell


def _is_worth_naming(grid: Grid, at: int) -> bool:
    """Whether to mention an unused column.

    One without a heading goes unmentioned if it is empty or numbers the rows.
    """
    cells = grid.filled(at)
    counts = [[str(first + row) for row in range(len(cells))] for first in (0, 1)]
    return bool(grid.heading(at) or (cells and (at > 0 or cells not in counts)))


def _account_for(
    grid: Grid, at: int, cells: Sequence[str], units: Mapping[str, str], has_crs: bool
) -> None:
    left, is_unnamed = grid.owner(at - 1), not grid.heading(at)
    has_places = any(map(axis_of, grid.positions))
    if 2 * sum(bool(unit_named(cell)) for cell in cells) > len(cells):
        _check_units(grid, at, units)
    elif is_time(left) and all(
        is_zone(cell) or (is_unnamed and _CLOCK.fullmatch(cell)) for cell in cells
    ):
        own = grid.positions[left]
        rows = zip(grid.cells[own], grid.use(at, left), strict=True)
        grid.cells[own] = [f"{cell} {more}".strip() if cell else "" for cell, more in rows]
    elif has_places and not has_crs and all(OLD_DATUM.match(tidy(cell)) for cell in cells[:1]):
        cure = "convert the coordinates, or give sites their --crs"
        raise grid.doubt(at, "names a datum other than WGS84", cure)
    elif has_places and all(map(_is_two_hemispheres, cells)):
        raise grid.doubt(at, "holds two hemispheres", "put each beside its own coordinate")
    elif is_unnamed and left and _may_continue(grid, left, cells):
        cause = f"may be part of '{grid.heading(grid.positions[left])}'"
        raise grid.doubt(at, cause, "give it a heading, or write each value in one cell")


def _is_two_hemispheres(cell: str) -> bool:
    words = re.findall(r"\w+", tidy(cell))
    axes = [HEMISPHERES[word][0] for word in words if word in HEMISPHERES and len(word) == 2]
    return len(words) == 2 and sorted(axes) == ["lat", "lon"]


def _may_continue(grid: Grid, name: str, cells: Sequence[str]) -> bool:
    """Whether digits may continue a column of whole numbers, as its decimals or its minutes."""
    own = grid.filled(grid.positions[name])
    are_whole = bool(own) and all(re.fullmatch(r"[-+]?\d+", cell) for cell in own)
    return name not in ("name", "id", "event") and are_whole and all(map(str.isdecimal, cells))


def _check_units(grid: Grid, at: int, units: Mapping[str, str]) -> None:
    """A column of units must agree with the columns that it may be meant for."""
    heading, left = grid.heading(at), grid.owner(at - 1)
    is_declared = not heading or _OF_UNITS.search(heading)
    for cell in dict.fromkeys(grid.cells[at]):
        stated = unit_named(cell)
        # `M`, `G` and `MS` are codes as often as they are units.
        if not stated or (len(cell) < 3 and not is_declared and stated not in ("km", "ft")):
            continue
        names = [name for name, unit in units.items() if same_kind(unit, stated)]
        if left in names:
            names = [left]
        elif UNITS[stated].kind == "length" and at - 1 in grid.others and grid.heading(at - 1):
            names = [n for n in names if tidy(grid.heading(grid.positions[n])) in tidy(heading)]
        for name in names:
            if units[name] != stated:
                own = grid.heading(grid.positions[name])
                raise grid.doubt(
                    at,
                    f"states {cell}, and '{own}' would be read in {units[name]}",
                    f"give that column one unit, in its heading, as in '{own} ({cell})'",
                )
            grid.use(at, name)
