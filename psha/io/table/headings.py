"""Which heading is which column."""

import difflib
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import lru_cache
from pathlib import Path

from psha.errors import InputError, suggestion
from psha.io.table.numbers import HEMISPHERES, tidy
from psha.io.table.times import ZONE_HOURS
from psha.io.table.units import own_unit, same_kind, split_unit, unit_named

Naming = Callable[[str], str | None]
"""Gives the column that a heading names, if any."""

COORDINATES = {
    "lon": (
        "longitude",
        "long",
        "lng",
        "bujur",
        "londeg",
        "lond",
        "derajat bujur",
        "garis bujur",
        "BT",
    ),
    "lat": ("latitude", "lintang", "latdeg", "latd", "derajat lintang", "garis lintang", "LS"),
}

# The name of a column that holds both coordinates.
PAIR = "coordinates"
PAIR_SPELLINGS = ("coordinate", "coords", "koordinat", "koord", "titik koordinat", "episenter")

# Local datums that lie tens or hundreds of metres from WGS84. DGN95 and SRGI2013 do not.
OLD_DATUM = re.compile(
    r"\b(datum\W+(batavia|jakarta|genuk|tokyo|makassar|padang)|batavia\W*(datum|$)|bessel|"
    r"id[- ]?(19)?74|gunung segara|bukit rimpah|moncong ?lowe|nad ?27|ed ?50|"
    r"epsg\W*4(?!326|755|979)\d{3})\b"
)

_DEGREES = {"deg", "degree", "degrees", "derajat", "der", "decimal", "desimal", "dd", "dms", "o"}
_DEGREES |= {"d", "x", "y", "wgs", "84", "1984", "wgs84", "dgn95", "srgi2013"}
_ANGLE_PARTS = {
    **dict.fromkeys(
        ("menit", "mnt", "min", "minute", "minutes", "m", "mm", "'", "\u2019", "\u2032"), 1
    ),
    **dict.fromkeys(("detik", "dtk", "det", "sec", "second", "seconds", "s", "ss"), 2),
    **dict.fromkeys(('"', "''", "\u201d", "\u2032\u2032"), 2),
}
_AXIS_WORDS = {
    **dict.fromkeys(("lon", "long", "lng", "longitude", "bujur", "bt", "bb"), "lon"),
    **dict.fromkeys(("lat", "latitude", "lintang", "ls", "lu"), "lat"),
}
_SPELT_OUT = {
    "lintang selatan": "ls",
    "lintang utara": "lu",
    "bujur timur": "bt",
    "bujur barat": "bb",
}
_AXIS_WORD = "|".join(sorted(_AXIS_WORDS, key=len, reverse=True))
_ZONE = rf"(?:{'|'.join(zone for zone in ZONE_HOURS if len(zone) > 2)})(?: ?[-+] ?[\d:]+)?"
# The headings that serve as `name` where no column has that heading.
_LIKE_A_NAME = re.compile(r"nama .+|(site|place|location) name|lokasi|titik|site|location")


@lru_cache(maxsize=4096)
def plain(heading: str) -> str:
    """Reduce a heading to letters and digits: 'Vs30 (m/s)' and 'vs30_m_s' both become 'vs30ms'."""
    return "".join(_words(heading))


def axis_of(name: str) -> str:
    """Return `lon` or `lat` for a name such as `station_lat`, and otherwise ""."""
    return next((word for word in name.split("_") if word in COORDINATES), "")


def axes_in(heading: str) -> list[str]:
    """The axes that a heading mentions, in its order."""
    words = re.findall(
        rf"(?<![a-z])({_AXIS_WORD})({_AXIS_WORD})?(?:min|sec|m|s)?(?![a-z])", tidy(heading)
    )
    return list(dict.fromkeys(_AXIS_WORDS[word] for pair in words for word in pair if word))


@lru_cache(maxsize=4096)
def angle_part(heading: str) -> int:
    """Return 1 for a heading of minutes (`Menit`, `lat_min`), 2 for one of seconds, and else 0."""
    text = tidy(heading[:200])
    if re.search(r"[(\[°] ?s\W*$", text):
        return 0
    text = re.sub("|".join(_SPELT_OUT), "", text)
    text = re.sub(rf"\((?:[nsew]|l[su]/l[su])\)|koordinat|garis|{_AXIS_WORD}", "", text)
    return _ANGLE_PARTS.get(re.sub(r"[ _.()\[\]]", "", text), 0)


def bare_side(cell: str) -> str:
    """Abbreviate a hemisphere: `ls` for `L.S.` or `Lintang Selatan`. Lower-case any other word."""
    text = re.sub(r"[-.°'\"()]", "", tidy(cell)).strip()
    return _SPELT_OUT.get(text, text)


def is_time(name: str) -> bool:
    return bool({"time", "date", "clock", "hour"} & set(name.split("_")))


def is_zone(cell: str) -> bool:
    return bool(re.fullmatch(_ZONE, tidy(cell).strip("()[] ")))


def is_qualifier(cell: str) -> bool:
    """Whether a cell says only how a column is written: its unit, hemisphere or time zone."""
    words = set(_words(cell if bare_side(cell) not in HEMISPHERES else bare_side(cell)))
    of_angles = bool(words) and words <= _DEGREES | HEMISPHERES.keys() and not cell[0].isdigit()
    return bool(unit_named(cell) or angle_part(cell) or is_zone(cell) or of_angles)


def qualifiers_in(text: str) -> list[str]:
    """The units, hemispheres and zones that a heading over several columns states."""
    bracketed = [each for inner in re.findall(r"[(\[]([^)\]]+)", text) for each in inner.split(",")]
    bare = re.findall(rf"(?i)\b(?:{_ZONE}|l[su]|b[tb])\b", text)
    whole = [] if bracketed or bare else [bare_side(text) if " " in text else text]
    found = [each.strip() for each in (*bracketed, *bare, split_unit(text)[1], *whole)]
    return [each for each in dict.fromkeys(found) if each and is_qualifier(each)]


def hemisphere_of(heading: str) -> tuple[str, int] | None:
    """The axis and sign that a heading such as `Lintang (LS)` states, if it names just one."""
    sides = {HEMISPHERES[word] for word in _hemispheres(heading)}
    return sides.pop() if len(sides) == 1 else None


class Names:
    """The columns that a reader knows, each with its other spellings.

    `chosen` gives the user's own heading for a column, which then answers to no other.
    """

    def __init__(self, known: Mapping[str, Sequence[str]], chosen: Mapping[str, str]) -> None:
        for name in chosen:
            if name not in known:
                raise InputError(f"there is no column '{name}' to name; {suggestion(name, known)}")
        self.chosen = chosen
        self.spellings = {
            plain(spelling + unit): name
            for name, others in known.items()
            if name not in chosen
            for unit in (own_unit(name), "")
            for spelling in (name, *others)
        } | {plain(heading): name for name, heading in chosen.items()}
        self.spellings.pop("", None)
        # Letter case alone tells the magnitudes mb and mB apart.
        self.exact = {
            spelling: name
            for name, others in known.items()
            for spelling in ([chosen[name]] if name in chosen else others)
            if name in chosen or self.spellings.get(plain(spelling)) not in chosen
        }

    def of(self, heading: str) -> str | None:
        """The column that a heading names. It may go on to say a unit, a hemisphere or a zone."""
        if name := self.exact.get(heading):
            return name
        if name := self.spellings.get(plain(heading)):
            return None if axis_of(name) and angle_part(heading) else name
        if heading[:1] in "+-0123456789":
            return None
        stem, unit = split_unit(heading)
        # `depth_km (m)` contradicts itself.
        is_sure = unit and split_unit(stem)[1] in ("", unit)
        for own in ("", "km", "m", "m/s", "g") if is_sure else ():
            name = self.spellings.get(plain(stem + own))
            if name and same_kind(unit, own_unit(name)):
                return name
        if PAIR in self.spellings.values() and PAIR not in self.chosen and _is_of_pairs(heading):
            return PAIR
        words = _words(heading)
        for end in range(min(len(words) - 1, 4), 0, -1):
            name = self.spellings.get("".join(words[:end]))
            if name and _may_follow(name, words[end:], heading):
                return name
        return None

    def positions(self, path: Path, header: Sequence[str]) -> dict[str, int]:
        positions: dict[str, int] = {}
        for position, heading in enumerate(header):
            name = self.of(heading)
            if name and self.chosen.get(name, heading) != heading and self.chosen[name] in header:
                continue
            if name in positions and axis_of(name) and _names_both_sides(heading):
                continue
            if name in positions:
                first = header[positions[name]]
                raise InputError(f"{path}: '{first}' and '{heading}' are both {name}")
            if name:
                positions[name] = position
        if "name" in self.spellings.values() and "name" not in {*positions, *self.chosen}:
            others = (at for at in range(len(header)) if at not in positions.values())
            if like := [at for at in others if _LIKE_A_NAME.fullmatch(tidy(header[at]))]:
                positions["name"] = like[0]
        return positions

    def check_others(
        self, path: Path, unused: Sequence[str], used: Collection[str], allowed: bool
    ) -> None:
        """Refuse `unused` headings: all of them, or if they are `allowed`, likely misspellings."""
        lacking = {text: name for text, name in self.spellings.items() if name not in (*used, PAIR)}
        for heading in unused:
            # A misspelt optional column must not pass as a column of the user's own.
            near = difflib.get_close_matches(plain(heading), lacking, n=1, cutoff=0.75)
            near += [
                text
                for text, name in lacking.items()
                if text == name and name[-1].isdigit() and name in plain(heading)
            ]
            if near or not allowed:
                names = set(self.spellings.values()) - {PAIR}
                hint = suggestion(lacking[near[0]] if near else heading, names)
                raise InputError(f"{path}: unknown column '{heading}'; {hint}")


def _words(heading: str) -> list[str]:
    return re.findall(r"[^\W_]+", tidy(heading[:200]))


def _hemispheres(heading: str) -> set[str]:
    """The hemispheres in a heading. A letter counts in `(S)` or `°S`, but not in `lat_s`."""
    letters = re.findall(r"(?:[(\[°/]|deg) ?([a-z])\b", tidy(heading))
    return {*letters, *(word for word in _words(heading) if len(word) > 1)} & HEMISPHERES.keys()


def _names_both_sides(heading: str) -> bool:
    """Whether a heading names two hemispheres, as `LS/LU` does over a column of hemispheres."""
    return len(set(_words(heading)) & HEMISPHERES.keys()) > 1


def _is_of_pairs(heading: str) -> bool:
    """Whether a heading names both coordinates, as `Koordinat (lat, lon)` does."""
    words, leading = set(_words(heading)), {PAIR, *PAIR_SPELLINGS}
    rest = words - leading - _DEGREES - _AXIS_WORDS.keys() - {"dan", "and"}
    has_both = len(axes_in(heading)) == 2
    return has_both and (not rest or len(words) == 1)


def _may_follow(name: str, words: Sequence[str], heading: str) -> bool:
    if name == PAIR:
        return set(words) <= _DEGREES - {"x", "y"}
    if axis := axis_of(name):
        sides = {word for word in _hemispheres(heading) if HEMISPHERES[word][0] == axis}
        return set(words) <= _DEGREES | sides and not angle_part(heading)
    return is_time(name) and words[0] in ZONE_HOURS and all(map(str.isdecimal, words[1:]))
