"""One column that holds both coordinates, as in `-6.20, 106.80` or `6,2 LS - 106,8 BT`."""

import re

from psha.io.table.cell_grid import Grid
from psha.io.table.headings import PAIR, axes_in, qualifiers_in
from psha.io.table.numbers import EMPTY, HEMISPHERES, UnusableError, degrees, tidy

_BETWEEN = re.compile(r" ?[,;/|] ?| - | |(?<=[a-z])-(?=\d)")
_LAT_FIRST, _LON_FIRST = ("lat", "lon"), ("lon", "lat")
_Readings = dict[tuple[str, ...], dict[str, str]]


def split_pairs(grid: Grid) -> None:
    """Give the grid `lon` and `lat` in place of the column of pairs.

    Their order is the heading's, or else the only one that hemispheres and sizes allow.
    """
    at = grid.positions[PAIR]
    heading, cells = grid.heading(at), grid.cells[at]
    if at + 1 in grid.others and not grid.heading(at + 1) and not _readings(cells[0]):
        halves = zip(cells, grid.use(at + 1, PAIR), strict=True)
        cells = [f"{first}; {second}".strip("; ") for first, second in halves]
    readings = {cell: _readings(cell) for cell in set(cells) if tidy(cell) not in EMPTY}
    stated = tuple(axes_in(heading))
    orders = {stated} if len(stated) == 2 else {_LAT_FIRST, _LON_FIRST}
    for row, cell in enumerate(cells):
        if cell not in readings:
            continue
        if not readings[cell]:
            cause = "is not a latitude and a longitude, such as -6.2, 106.8"
            raise grid.refusal(row, f"{heading} '{cell[:60]}' {cause}")
        if len(readings[cell]) == 2 or not re.search("[a-df-zA-DF-Z]", cell):
            orders &= readings[cell].keys()
        if not orders:
            cause = "has lon and lat in another order than the heading or the rows above"
            raise grid.refusal(row, f"{heading} '{cell[:60]}' {cause}")
    if len(orders) > 1 and any(len(each) > 1 for each in readings.values()):
        raise grid.doubt(
            at, "does not show which coordinate is first", "head it 'lat lon' or 'lon lat'"
        )
    order = min(orders)
    pairs = {cell: each.get(order) or next(iter(each.values())) for cell, each in readings.items()}
    del grid.positions[PAIR]
    grid.use(at, "lat")
    sides = [word for word in qualifiers_in(heading) if word.lower() in HEMISPHERES]
    for axis in _LAT_FIRST:
        place = grid.positions[axis] = max(len(grid.headings), max(grid.cells) + 1)
        grid.cells[place] = [pairs[cell][axis] if cell in pairs else "" for cell in cells]
        own = [f"({side})" for side in sides if HEMISPHERES[side.lower()][0] == axis]
        grid.headings = [*map(grid.heading, range(place)), " ".join([axis, *own])]


def _readings(cell: str) -> _Readings:
    """Split a cell into two coordinates, for each order of the axes that has only one reading."""
    text = tidy(cell[:100])
    orders = [_LON_FIRST] if text.startswith("point") else [_LAT_FIRST, _LON_FIRST]
    text = text.removeprefix("point").strip("()[] ")
    cuts = [(text[: cut.start()], text[cut.end() :]) for cut in _BETWEEN.finditer(text)]
    # 106,83 is one number, and 6 12 may be one angle.
    if re.fullmatch(r"[-+]?\d+[, ]\d+", text):
        return {}
    found = {}
    for order in orders:
        halves = [dict(zip(order, cut, strict=True)) for cut in cuts]
        if len(possible := list(filter(_is_a_place, halves))) == 1:
            found[tuple(order)] = possible[0]
    return found


def _is_a_place(halves: dict[str, str]) -> bool:
    try:
        return (
            abs(degrees(halves["lat"], "lat")) <= 90 and abs(degrees(halves["lon"], "lon")) <= 360
        )
    except UnusableError:
        return False
