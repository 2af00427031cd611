"""What fault maps write in their attributes: type codes, directions, and numbers as text."""

import math
import re
import unicodedata
from typing import NamedTuple

from psha.io.table.numbers import doubtful_mark
from psha.model.sources import AZIMUTH_DEG

# These letters name a mechanism only when they stand alone.
_SHORT_RAKES_DEG = {"R": 90.0, "N": -90.0}
_WORDS = {
    "strike": "SS STRIKESLIP TRANSFORM MENDATAR GESER JURUS LATERAL",
    "left": "LL SINISTRAL LEFT KIRI MENGIRI",
    "right": "RL DEXTRAL DEKSTRAL RIGHT KANAN MENGANAN",
    "reverse": "REVERSE REV THRUST BACKTHRUST NAIK ANJAK SUNGKUP",
    "normal": "NORMAL NORM TURUN",
    "oblique": "OBLIQUE OBLIK",
    "interface": "SUBDUCTION MEGATHRUST SUBDUKSI",
    "ridge": "SPREADINGRIDGE",
    "fold": "ANTICLINE SYNCLINE MONOCLINE FOLD ANTIKLIN SINKLIN LIPATAN",
    "": "FAULT SESAR PATAHAN ZONE ZONA SLIP BLIND WITH AND COMPONENT DENGAN DAN KOMPONEN",
}
_SENSE_OF = {word: sense for sense, words in _WORDS.items() for word in words.split()}
_WORD = re.compile("|".join(sorted(_SENSE_OF, key=len, reverse=True)))
# GEM's model building toolkit gives an oblique fault this dip, and a rake halfway between its two.
OBLIQUE_DIP_DEG = 65.0
_POINT_OF = {
    "NORTH": "N", "SOUTH": "S", "EAST": "E", "WEST": "W",
    "TIMURLAUT": "NE", "TENGGARA": "SE", "BARATDAYA": "SW", "BARATLAUT": "NW",
    "UTARA": "N", "SELATAN": "S", "TIMUR": "E", "BARAT": "W",
}  # fmt: skip
_SHORT_POINTS = {"U": "N", "TL": "NE", "T": "E", "TG": "SE", "BD": "SW", "B": "W", "BL": "NW"}
_BEARING = re.compile(r"([NS])(\d+(?:[.,]\d+)?)O?([EW])")
_CODE = re.compile(r"(?P<style>\D+?)(?:(?P<dip>\d+(?:[.,]\d+)?)(?P<side>\D*))?")
# Codes such as SS89 and SS93 mean a vertical fault, give or take a typing error.
_VERTICAL_DEG = (89, 95)

_NUMBER = r"(\d+(?:[.,]\d*)?|[.,]\d+)"
_UNITS = {
    "mm_yr": r"mm(/(yr|y|a|year|th|thn|tahun))?",
    "km": "km",
    "deg": "°|deg|degrees",
}


class Code(NamedTuple):
    """A parsed fault code. `oddity` tells how it is irregular, if it is, and how it was read."""

    rake_deg: float
    dip_deg: float | None
    dip_direction: str | None
    oddity: str = ""


def parse_code(text: str) -> Code:
    """Parse a mechanism with an optional dip and direction: `R45S`, `SS-LL90`, `Dextral-Normal`."""
    match = _CODE.fullmatch(_plain(text))
    style = "" if match is None else re.sub("FAULT|SESAR|[(),+&]", "", _letters(match["style"]))
    oddities = []
    if style in ("RR", "NN", "SSS"):
        style = style[1:]
        oddities.append(f"its mechanism is read as {style}")
    rake_deg, decision = _rake_deg(style, text)
    assert match is not None
    if decision:
        oddities.append(decision)
    dip_deg = float(match["dip"].replace(",", ".")) if match["dip"] else None
    if dip_deg is not None and not 0 < dip_deg <= _VERTICAL_DEG[1]:
        raise ValueError(f"the code '{text}' has a dip of {dip_deg:g} degrees")
    side = compass_point(match["side"]) if _letters(match["side"] or "") else None
    if side and re.search(r"\b[NSEW]+[-/][NSEW]+\b", match["side"]):
        oddities.append(f"its direction is read as {side}")
    if dip_deg and dip_deg != 90 and dip_deg >= (90 if side else _VERTICAL_DEG[0]):
        oddities.append(f"its dip of {dip_deg:g} is read as 90")
        dip_deg = 90.0
    return Code(rake_deg, dip_deg, side, " and ".join(oddities))


def _rake_deg(style: str, text: str) -> tuple[float, str]:
    """Return the rake for a mechanism's joined words, and a note of any assumption made."""
    if style in _SHORT_RAKES_DEG:
        return _SHORT_RAKES_DEG[style], ""
    senses = set() if _WORD.sub("", style) else {_SENSE_OF[w] for w in _WORD.findall(style)} - {""}
    if senses == {"fold"}:
        raise ValueError(f"the code '{text}' is of a fold, and does not tell how its fault slips")
    is_reverse, is_normal = (
        bool(senses & {"reverse", "interface"}),
        bool(senses & {"normal", "ridge"}),
    )
    is_sideways = bool(senses & {"strike", "left", "right"})
    contradicts = (is_reverse and is_normal) or {"left", "right"} <= senses
    if contradicts or not (is_reverse or is_normal or is_sideways):
        raise ValueError(f"the code '{text}' is not like R45S, N60E, SS-LL90 or 'reverse'")
    if not (is_reverse or is_normal):
        rake_deg = 180.0 if "right" in senses else 0.0
    elif is_sideways:
        rake_deg = math.copysign(135.0 if "right" in senses else 45.0, 1 if is_reverse else -1)
        return rake_deg, f"a rake of {rake_deg:g}, halfway between its two mechanisms"
    else:
        rake_deg = 90.0 if is_reverse else -90.0
    if "oblique" in senses:
        return rake_deg, f"a rake of {rake_deg:g}, since its second mechanism is not named"
    if "interface" in senses:
        return rake_deg, "a reverse fault, though a plate interface is better as --kind megathrust"
    return rake_deg, "a normal fault" if "ridge" in senses else ""


def compass_point(text: str) -> str:
    """Return one of the sixteen compass points, from letters or English or Indonesian words."""
    point = _letters(_plain(text))
    for word, letters in _POINT_OF.items():
        point = point.replace(word, letters)
    point = _SHORT_POINTS.get(point, point)
    if point not in AZIMUTH_DEG:
        raise ValueError(f"'{text}' is not a direction such as NE")
    return point


def bearing_deg(text: str) -> float | None:
    """The azimuth of a geologist's `N 190° E` or `S10W`; None for any other text."""
    if not (match := _BEARING.fullmatch(re.sub(r"[\s°]", "", _plain(text)))):
        return None
    start, angle_deg, towards = match[1], float(match[2].replace(",", ".")), match[3]
    if angle_deg > (360 if start + towards == "NE" else 90):
        return None
    turn_deg = angle_deg if start + towards in ("NE", "SW") else -angle_deg
    return (turn_deg + (180 if start == "S" else 0)) % 360


def parse_number(given: object, field: str, decimal_mark: str = "") -> tuple[float, str]:
    """Return the number in a text, and how it was chosen if the text gives a range or a bound.

    The unit that ends the field's name may follow the number. The likes of 1,000 are thousands
    only where `decimal_mark` is the other mark.
    """
    if isinstance(given, int | float) and not isinstance(given, bool) and math.isfinite(given):
        return float(given), ""
    text = re.sub(r"\s", "", _plain(str(given)).lower()).replace("\u2013", "-")
    for ending, unit in _UNITS.items():
        text = re.sub(f"({unit})$", "", text) if field.endswith(ending) else text

    def number(part: str) -> float:
        if decimal_mark and (mark := doubtful_mark(part)) not in ("", decimal_mark):
            return float(part.replace(mark, ""))
        return float(part.replace(",", "."))

    if match := re.fullmatch(rf"([+-]?{_NUMBER}(e[+-]?\d+)?)((±|\+/?-){_NUMBER})?", text):
        return number(match[1]), ""
    # GEM's database of active faults writes (most likely, least, most).
    if match := re.fullmatch(r"\((-?\d+\.?\d*),[-\d.]*,[-\d.]*\)", text):
        return number(match[1]), ""
    if match := re.fullmatch(rf"{_NUMBER}(?:-|to|s/d){_NUMBER}", text):
        return round((number(match[1]) + number(match[2])) / 2, 12), "the middle of the range"
    if match := re.fullmatch(rf"[<>~≤≥]=?{_NUMBER}", text):
        return number(match[1]), "the figure as it stands"
    raise ValueError(f"{field} '{given}' is not a number")


def doubtful_marks(given: object) -> set[str]:
    """The marks in a text that may set off either decimals or thousands, as in 1,000."""
    if not isinstance(given, str) or given.lstrip().startswith("("):
        return set()
    return {doubtful_mark(number) for number in re.findall(r"\d[\d.,]*", given)} - {""}


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).replace("\u2212", "-").strip().upper()


def _letters(text: str) -> str:
    return re.sub(r"[\s_/°-]", "", text)
