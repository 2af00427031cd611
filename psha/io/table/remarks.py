"""Titles and notes that state a unit, a hemisphere or a datum which the columns do not."""

import re
from collections.abc import Mapping

from psha.errors import InputError
from psha.io.table.cell_grid import Grid
from psha.io.table.headings import OLD_DATUM, axis_of, plain
from psha.io.table.numbers import tidy
from psha.io.table.units import ANY_UNIT, same_kind, split_unit, unit_named

# After a number, as in `top 30 m`, a unit is that number's.
_UNIT = re.compile(rf"(?<![\w/.%])(?<!\d )({ANY_UNIT})(?![\w/^])")
_INTRODUCED = re.compile(r"(?:[(\[:=]|\b(?:in|dalam|satuan|units?)\b,?) ?$")
_OF_ALL_COLUMNS = re.compile(r"\b(satuan|units?|semua|all|depths?|kedalaman)\b")
_SIDE = (
    r"(?<![\d°])(?<![\d°] )(?:\b{0}\b|{1}|(?:degrees?|positive) {2}\b|\b{2} (?:is )?positive|{3})"
)
_NEGATIVE_SIDE = {
    "lat": re.compile(
        _SIDE.format(
            "ls",
            "lintang selatan",
            "south",
            r"south(?:ern)? (?:lat|hemi)|° ?s\b|latitudes? (?:are|is|in) south",
        )
    ),
    "lon": re.compile(
        _SIDE.format(
            "bb",
            "bujur barat",
            "west",
            r"west(?:ern)? (?:lon|hemi)|° ?w\b|longitudes? (?:are|is|in) west",
        )
    ),
}
_ABOUT_SIGNS = re.compile(r"negati|minus|\blu\b|lintang utara")


def check_remarks(grid: Grid, units: Mapping[str, str], has_crs: bool) -> None:
    """Refuse a remark that contradicts how a column is read. `units` has each column's."""
    for remark in grid.remarks:
        text = tidy(remark[:2000])
        for name, at in grid.positions.items():
            heading = grid.heading(at)
            if axis := axis_of(name):
                cure = _of_coordinate(grid, name, axis, text, has_crs)
            else:
                cure = _of_unit(heading, units.get(name, ""), text)
            if cure:
                raise InputError(f"{grid.path}: the remark '{remark[:80]}' {cure}")


def _of_coordinate(grid: Grid, name: str, axis: str, text: str, has_crs: bool) -> str:
    if not has_crs and OLD_DATUM.search(text):
        return "names a datum other than WGS84; convert the coordinates, or give sites their --crs"
    if (
        _NEGATIVE_SIDE[axis].search(text)
        and not _ABOUT_SIGNS.search(text)
        and grid.lacks_signs(name)
    ):
        heading, side = grid.heading(grid.positions[name]), "S" if axis == "lat" else "W"
        return (
            f"names a hemisphere, and '{heading}' has no signs; head that column "
            f"'{heading} ({side})', or remove the remark if it is not meant for it"
        )
    return ""


def _of_unit(heading: str, unit: str, text: str) -> str:
    if not unit or same_kind(split_unit(heading)[1], unit):
        return ""
    for clause in re.split(r"[;,] |\. | and | dan ", text.replace(":, ", ": ")):
        for match in _UNIT.finditer(clause):
            stated, before = unit_named(match[1]), clause[: match.start()]
            if stated == unit or not same_kind(stated, unit):
                continue
            # Metres and kilometres may be those of something else, and `Ms` is a magnitude.
            is_meant = plain(heading) in plain(clause) or _OF_ALL_COLUMNS.search(clause)
            is_common = stated in ("m", "km", "mi", "g", "mg", "cm")
            if not is_common or (is_meant and _INTRODUCED.search(before)):
                return (
                    f"states {match[1]}, and '{heading}' would be read in {unit}; put the "
                    f"column's unit in its heading, as in '{heading} ({match[1]})'"
                )
    return ""
