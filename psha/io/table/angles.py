"""Coordinates whose minutes, seconds or hemisphere stand in columns of their own."""

import re
from collections.abc import Sequence

from psha.io.table.cell_grid import Grid
from psha.io.table.headings import angle_part, axes_in, axis_of, bare_side, hemisphere_of
from psha.io.table.numbers import HEMISPHERES, tidy

_MARKS = "°º'\"’”′″ "  # noqa: RUF001
_WHOLE = re.compile(r"(?i)[a-z]{0,2} ?[-+\u2212]?\d+([.,]0+)? ?[°º]?")
_SIXTIETHS = re.compile(rf"(?i)[0-5]?\d([.,]\d+)?[{_MARKS}]*[a-z]{{0,2}}")
_OF_HEMISPHERES = re.compile(r"hemis|belahan|^(n ?[/_]? ?s|s ?/ ?n|e ?[/_]? ?w|w ?/ ?e|u/s|t/b)$")
_PACKED = re.compile(r"(?<![a-z])(d+|deg|degrees?|der|derajat)[.,] ?(mm|min|menit)")
_DECIMAL = re.compile(r"[-+]?\d+[.,]\d+ ?[A-Za-z]{0,2}")
_ONLY_HEMISPHERES = {"ls", "lu", "bt", "bb"}
_SAYS_NOTHING = ("", "ket", "ket.", "keterangan", "arah", "posisi")
_SELDOM_ELSE = {"n", "s", "e", "w", "north", "south", "east", "west", *_ONLY_HEMISPHERES}


def join_angles(grid: Grid) -> None:
    """Put each coordinate's parts into its own cells, or refuse what may be such a part."""
    names = [name for name in grid.positions if axis_of(name)]
    for name in names:
        _refuse_packed_minutes(grid, grid.positions[name])
    parts = {name: _parts(grid, name) for name in names}
    for name, own in parts.items():
        is_headed = all(angle_part(grid.heading(at)) == n for n, at in enumerate(own, 1))
        is_merged = all(len(each) == 2 for each in parts.values()) and _unnamed(grid, own)
        if own and (is_headed or is_merged):
            _join_parts(grid, name, own)
        elif own and (_unnamed(grid, own[:1]) or all(parts.values()) or _stated(grid, own)):
            raise grid.doubt(
                own[0],
                f"may hold minutes or decimals of '{grid.heading(grid.positions[name])}'",
                f"head minutes and seconds '{name} min' and '{name} sec', or write each "
                "coordinate in one cell",
            )
    _join_hemispheres(grid, names)
    for at in grid.others:
        if _may_be_signs(grid, at):
            raise grid.doubt(at, "may hold a coordinate's sign", "write the sign in the same cell")
        is_part = angle_part(grid.heading(at)) and grid.filled(at)
        if is_part and names and all(_are_whole(grid, name) for name in names):
            raise grid.doubt(
                at, "may hold part of a coordinate", "head it such as 'lat min' or 'lon sec'"
            )


def _refuse_packed_minutes(grid: Grid, at: int) -> None:
    """Refuse degrees with packed minutes: surveyors and calculators write 6°54'30" as 6.5430."""
    if _PACKED.search(tidy(grid.heading(at))) and any(map(_DECIMAL.fullmatch, grid.filled(at))):
        raise grid.doubt(
            at,
            "has minutes after its decimal mark",
            "write 6.5430 as 6 54 30, or in decimal degrees",
        )


def _may_be_signs(grid: Grid, at: int) -> bool:
    heading, beside = tidy(grid.heading(at)), grid.owner(at + 1)
    if re.search(r"\b(sign|tanda)\b|^\+/-$", heading.replace("_", " ")):
        signs = {"", "+", "-", "1", "-1"}
    elif not heading and axis_of(beside) and grid.lacks_signs(beside):
        signs = {"", "+", "-"}
    else:
        return False
    cells = set(grid.cells[at])
    return cells <= signs and bool(cells & {"-", "-1"}) and any(map(axis_of, grid.positions))


def _unnamed(grid: Grid, columns: Sequence[int]) -> bool:
    return not any(map(grid.heading, columns))


def _stated(grid: Grid, columns: Sequence[int]) -> bool:
    return any(angle_part(grid.heading(at)) for at in columns)


def _are_whole(grid: Grid, name: str) -> bool:
    cells = grid.filled(grid.positions[name])
    return 2 * sum(bool(_WHOLE.fullmatch(cell)) for cell in cells) >= max(len(cells), 1)


def _parts(grid: Grid, name: str) -> list[int]:
    """The unused columns that may be the minutes and seconds of whole degrees."""
    if not grid.others or not _are_whole(grid, name):
        return []
    headed = [
        at
        for at in grid.others
        if angle_part(grid.heading(at)) and axes_in(grid.heading(at)) == [axis_of(name)]
    ]
    if headed and sum(axis_of(other) == axis_of(name) for other in grid.positions) == 1:
        return sorted(headed, key=lambda at: angle_part(grid.heading(at)))
    found: list[int] = []
    at = grid.positions[name] + 1
    while at in grid.others and len(found) < 3:
        cells = grid.filled(at)
        if cells and not "".join(cells).strip(_MARKS):
            grid.use(at, name)
        elif _may_be_part(grid, at):
            found.append(at)
        else:
            break
        at += 1
    # After minutes and seconds, a third column with a heading is the user's own.
    return found[:2] if found[2:] and grid.heading(found[2]) else found


def _may_be_part(grid: Grid, at: int) -> bool:
    if angle_part(grid.heading(at)):
        return not _sides(grid, at)
    cells = grid.filled(at)
    return 2 * sum(bool(_SIXTIETHS.fullmatch(cell)) for cell in cells) >= max(len(cells), 1)


def _join_parts(grid: Grid, name: str, columns: Sequence[int]) -> None:
    at = grid.positions[name]
    degrees = grid.cells[at]
    rows = zip(degrees, *(grid.use(part, name) for part in columns), strict=True)
    joined = []
    for whole, *rest in rows:
        parts = [whole.rstrip(_MARKS), *(part.rstrip(_MARKS) or "0" for part in rest)]
        joined.append(" ".join(parts) if whole else "")
    grid.cells[at] = joined
    # A spreadsheet cannot store -0, so 0 57 among negative degrees has lost any sign that it had.
    is_signed = any(cell.startswith("-") for cell in degrees)
    if grid.is_workbook and is_signed and "0" in degrees and not hemisphere_of(grid.heading(at)):
        grid.unsigned[name] = degrees.index("0")


def _sides(grid: Grid, at: int) -> str:
    """The axis whose hemispheres a column mostly holds, if it does."""
    words = list(map(bare_side, grid.filled(at)))
    axes = [HEMISPHERES[word][0] for word in words if word in HEMISPHERES]
    is_enough = 2 * len(axes) >= len(words) or "ls" in words
    return axes[0] if len(set(axes)) == 1 and is_enough else ""


def _join_hemispheres(grid: Grid, names: Sequence[str]) -> None:
    axes = {at: axis for at in grid.others if (axis := _sides(grid, at))}
    beside = {at: _beside(grid, at, axis) for at, axis in axes.items()}
    plain = [at for at in axes if set(map(bare_side, grid.filled(at))) <= _SELDOM_ELSE]
    has_both = len({axes[at] for at in plain}) == 2
    in_pairs = len({axes[at] for at in plain if beside[at]}) == 2
    for at, axis in axes.items():
        owners = [beside[at]] if beside[at] else [n for n in names if axis_of(n) == axis]
        heading, words = tidy(grid.heading(at)), set(map(bare_side, grid.filled(at)))
        is_sure = words & _ONLY_HEMISPHERES or _OF_HEMISPHERES.search(heading) or axes_in(heading)
        if len(owners) == 1 and (
            is_sure or (beside[at] and (in_pairs or heading in ("", "arah", "dir")))
        ):
            _join_sides(grid, owners[0], at)
            continue
        # B and E are site classes too, and Selatan is a district.
        flips = words & {"s", "south", "selatan", "w", "west", *_ONLY_HEMISPHERES}
        is_likely = is_sure or beside[at] or heading in _SAYS_NOTHING or has_both
        if flips and is_likely and any(grid.lacks_signs(name) for name in owners):
            raise grid.doubt(
                at,
                f"may hold the hemisphere of {owners[0]}",
                "if so, put it right after that column and head it 'hemisphere'; if not, remove it",
            )
    if grid.unsigned:
        name, row = next(iter(grid.unsigned.items()))
        raise grid.refusal(
            row,
            f"{name} has 0 degrees among negative ones, and a workbook cannot store -0; add a "
            "column of hemispheres, or write decimal degrees",
        )


def _beside(grid: Grid, at: int, axis: str) -> str:
    names = (grid.owner(at - 1), grid.owner(at + 1))
    return next((name for name in names if axis_of(name) == axis), "")


def _join_sides(grid: Grid, name: str, at: int) -> None:
    joined = []
    rows = zip(grid.cells[grid.positions[name]], grid.use(at, name), strict=True)
    for row, (cell, side) in enumerate(rows):
        side = bare_side(side)
        if not side and re.fullmatch(r"[\d., ]*[1-9][\d., ]*", cell):
            raise grid.refusal(row, f"{name} '{cell}' has no hemisphere, as other rows do; add it")
        is_repeated = cell.lower().endswith(side.lower())
        joined.append(cell if is_repeated or not cell else f"{cell} {side}")
    grid.cells[grid.positions[name]] = joined
    grid.unsigned.pop(name, None)
