"""Columns of a time's parts, under headings that no list of spellings has."""

import re
from collections.abc import Sequence

from psha.catalog.formats.origin_times import PARTS_OF_THE_DAY, has_time_of_day
from psha.errors import InputError
from psha.io.table import Table
from psha.io.table.headings import is_zone
from psha.io.table.numbers import tidy
from psha.io.table.times import ZONE_HOURS

_OF_CLOCKS = {"time", "waktu", "jam", "pukul", "ot", "hhmm", "hhmmss", "hms", *ZONE_HOURS} - {"z"}
_BESIDE_THEM = {
    *("kejadian", "gempa", "gempabumi", "bumi", "terjadi", "terjadinya", "asal", "origin", "event"),
    *(
        "of",
        "day",
        "occurrence",
        "earthquake",
        "quake",
        "local",
        "lokal",
        "setempat",
        "in",
        "dalam",
    ),
    *("h", "m", "s", "hh", "mm", "ss", "sss", "jj", "dd", "menit", "detik"),
}
_OF_OTHER_TIMES = re.compile(r"updat|modif|creat|perbaru|dura|err|unduh|download|input|arriv|tiba")
_PARTS = {
    "hour": re.compile(r"hh|ho|hrs?|hours?|jj"),
    "minute": re.compile(r"mn|mi|mm|mnt|mins?|minutes?"),
    "second": re.compile(r"s|ss|se|sc|dtk|det|secs?|seconds?"),
}
_ZONE_HEADING = re.compile(
    r"tz|(utc|gmt)? ?offset|zona waktu.*|time ?zone.*|selisih (waktu|utc|jam).*"
)
_CLOCK = re.compile(r"(?<![\d:])\d\d?(:\d\d|\.\d\d\.\d\d(?!\d))")


def further_columns(table: Table) -> dict[str, str]:
    """The unused columns that bear on the time: the heading of each, by the name that it needs."""
    if not table.columns.keys() & {"date_time", "date", "time", "year"}:
        return {}
    found = _zone_and_half(table) | _parts(table)
    has_clock = has_time_of_day(table) or "hour" in found
    unused = {h: cells for h, cells in table.unused.items() if cells and h not in found.values()}
    clocks = [h for h in unused if _names_a_clock(h) and any(map(_has_digits, unused[h]))]
    if has_clock:
        clocks = [heading for heading in clocks if _holds_clocks(unused[heading])]
        return found | {"other_clock": clocks[0]} if clocks else found
    if len(clocks) == 1:
        return found | {"clock": clocks[0]}
    doubtful = clocks or [
        heading
        for heading, cells in unused.items()
        if not _OF_OTHER_TIMES.search(tidy(heading))
        and (_holds_clocks(cells) or (_OF_CLOCKS & {*_words(heading)} and _are_numbers(cells)))
    ]
    if doubtful:
        raise InputError(
            f"{table.path}: has no time of day, unless it is {' or '.join(map(repr, doubtful))}; "
            "name that column (--column clock=HEADING) and its zone (--time-zone), or remove it"
        )
    return found


def _zone_and_half(table: Table) -> dict[str, str]:
    found: dict[str, str] = {}
    for heading, cells in table.unused.items():
        if not cells:
            continue
        if 2 * sum(map(is_zone, cells)) > len(cells) or _ZONE_HEADING.fullmatch(
            " ".join(_words(heading))
        ):
            name = "time_zone"
        elif {tidy(cell).replace(".", "") for cell in cells} <= {"am", "pm", *PARTS_OF_THE_DAY}:
            name = "am_pm"
        else:
            continue
        if "(no heading" in heading:
            raise InputError(f"{table.path}: {heading} bears on the times; head it '{name}'")
        if name in found or name in table.columns:
            raise InputError(f"{table.path}: '{heading}' is a second column of {name}; keep one")
        found[name] = heading
    return found


def _parts(table: Table) -> dict[str, str]:
    found: dict[str, str] = {}
    numeric = [heading for heading, cells in table.unused.items() if _are_numbers(cells)]
    for name, spellings in _PARTS.items():
        fitting = [heading for heading in numeric if spellings.fullmatch(_stem(heading))]
        has_hour = {"hour", "clock"} & {*table.columns, *found}
        if fitting and name not in table.columns and (name == "hour" or has_hour):
            found[name] = fitting[-1]
    has = {*table.columns, *found}
    if "hour" in has and "minute" not in has and not has_time_of_day(table, in_parts=False):
        for heading in numeric:
            is_sixty = all(re.fullmatch(r"[0-5]?\d", cell) for cell in table.unused[heading])
            if is_sixty and ("second" in has or _stem(heading).startswith("m")):
                raise InputError(
                    f"{table.path}: has hours and no minutes, unless they are '{heading}'; "
                    "name that column (--column minute=HEADING), or remove it"
                )
    return found


def _words(heading: str) -> list[str]:
    return re.findall(r"[^\W_]+", tidy(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:200])))


def _stem(heading: str) -> str:
    """Less the words that say only that it is of a time, or in which zone."""
    return "".join(word for word in _words(heading) if word not in (*_OF_CLOCKS, "origin"))


def _names_a_clock(heading: str) -> bool:
    """With no word that might be an unknown zone."""
    words = set(_words(re.sub(r"(?i)(utc|gmt) ?[-+] ?[\d:]+", "utc", heading)))
    return bool(words & _OF_CLOCKS) and words <= _OF_CLOCKS | _BESIDE_THEM


def _holds_clocks(cells: Sequence[str]) -> bool:
    return 2 * sum(len(cell) < 40 and bool(_CLOCK.search(cell)) for cell in cells) > len(cells)


def _are_numbers(cells: Sequence[str]) -> bool:
    return bool(cells) and all(re.fullmatch(r"\d+([.,]\d*)?", cell) for cell in cells)


def _has_digits(cell: str) -> bool:
    return any(map(str.isdigit, cell))
