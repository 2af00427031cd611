"""What a workbook's number format adds to a cell: `0.00" LS"` shows 0.95 as `0.95 LS`."""

import datetime
import re
from functools import lru_cache
from typing import Any, NamedTuple

from psha.io.table.numbers import StoredNumber, StoredPercent

_TOKEN = re.compile(r'"[^"]*"|\\.|[_*].|\[[^\]]*\]|general|e[-+]|.', re.IGNORECASE | re.DOTALL)
_SAYS_SOMETHING = re.compile(r"[^\W\d_]|[°'\"]")
_AFTER_A_TIME = re.compile(
    r"(?i)\b(wib|wita|wit|(?:utc|gmt)(?: ?[-+][\d:]+)?|l[su]|b[tb]|[nsew])\W*$"
)


class _Section(NamedTuple):
    """A format's words before and after the digits. A plain one neither scales nor splits them."""

    before: str
    after: str
    is_plain: bool


def as_shown(value: Any, number_format: str | None) -> str:
    """A cell's value in full, with any words or sign that its format puts round it."""
    text = _bare(value)
    if not text or not number_format or number_format == "General" or isinstance(value, bool):
        return text
    sections = _sections(number_format)
    if isinstance(value, str):
        section = sections[-1]
        return f"{section.before}{text}{section.after}" if "@" in number_format else text
    if not isinstance(value, int | float):
        return _time_as_shown(value, text, number_format)
    has_own_section = value < 0 and len(sections) > 1
    before, after, is_plain = sections[1 if has_own_section else 0]
    if not _SAYS_SOMETHING.search(before + after) and (value <= 0 or before.strip() != "-"):
        return StoredPercent(text) if "%" in _TOKEN.findall(number_format) else text
    if not is_plain:
        return f"{text} in the format {number_format}"
    # A section for negative numbers may put a hemisphere in place of the minus.
    if has_own_section and (before, after) != sections[0][:2] and "(" not in before:
        text = text.removeprefix("-")
    return StoredNumber(f"{before}{text}{after}".strip())


def _bare(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return StoredNumber(int(value) if value.is_integer() and abs(value) < 1e15 else value)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return str(value)


def _time_as_shown(value: Any, text: str, number_format: str) -> str:
    """Return a time cell as shown, which may be an angle: people use the hours format for those."""
    if isinstance(value, datetime.timedelta) and "°" in number_format:
        minutes, seconds = divmod(abs(value.total_seconds()), 60)
        sign = "-" if value.total_seconds() < 0 else ""
        text = f"{sign}{minutes // 60:.0f}°{minutes % 60:.0f}'{seconds:.3f}\""
    stated = _AFTER_A_TIME.search(_sections(number_format)[0].after)
    return f"{text} {stated[1]}" if stated else text


@lru_cache(maxsize=256)
def _sections(number_format: str) -> list[_Section]:
    """Split a format into its sections: for positive numbers, negative ones, zero and text."""
    groups: list[list[str]] = [[]]
    for token in _TOKEN.findall(number_format):
        if token == ";":
            groups.append([])
        else:
            groups[-1].append(token)
    has_conditions = bool(re.search(r"\[[<>=]", number_format))
    return [_section(tokens, has_conditions) for tokens in groups]


def _section(tokens: list[str], has_conditions: bool) -> _Section:
    digits = [at for at, token in enumerate(tokens) if token.lower() in (*"0#?@", "general")]
    if not digits:
        return _Section("", "".join(_words(token) for token in tokens if len(token) > 1), False)
    first, last = digits[0], digits[-1]
    before, within, after = (
        "".join(map(_words, part))
        for part in (tokens[:first], tokens[first:last], tokens[last + 1 :])
    )
    is_scaled = bool({",", "%"} & set(tokens[last:]))
    return _Section(before, within + after, not (within.strip() or is_scaled or has_conditions))


def _words(token: str) -> str:
    """What a token prints, other than digits, padding and colours."""
    if token[0] == '"':
        return token[1:-1]
    if token[0] == "\\":
        return token[1:]
    return token if len(token) == 1 and token not in "0#?.,%/" else ""
