"""Dates that a spreadsheet converted where it could, with day and month the wrong way round.

Set to US dates, it takes a typed 05/08/2018 for 8 May and leaves 19/08/2018 as text. So all of the
converted dates have days of 12 or less, and all that stayed text have days over 12.
"""

import re
import warnings
from collections.abc import Sequence
from datetime import date, timedelta
from pathlib import Path

from psha.errors import HazardWarning, InputError
from psha.io.table import times
from psha.io.table.numbers import UnusableError

_TYPED = re.compile(r"\d\d?[-/.]\d\d?[-/.](\d\d){1,2}")
_CONVERTED = re.compile(r"\d{4}-\d\d-\d\d|\d{5}|\d\d?-[a-z]{3}-\d\d(\d\d)?")
_SHARE_OF_EARLY_DAYS = 12 * 12 / 365
_SIGNIFICANCE = 0.05


def mended_dates(
    dates: Sequence[str], cells: Sequence[str], order: str, path: Path, *, is_stated: bool
) -> dict[str, str]:
    """Map each wrongly converted date to what was typed. The result is empty if none is wrong.

    Args:
        cells: The column as it is written.
        order: The order of day, month and year in the dates which are still text.
        is_stated: The user gave that order. Without it the column is refused, and not mended.
    """
    if order == "ymd":
        return {}
    typed = _days([text for text in dates if _TYPED.fullmatch(text)], order)
    if not typed or any(day.day <= 12 and day.day != day.month for day in typed.values()):
        return {}
    converted = _days([text for text in dates if _CONVERTED.fullmatch(text)], order)
    if any(day.day > 12 for day in converted.values()):
        return {}
    # No spreadsheet writes 2010-04-03T14:05.
    of_programs = {cell[:10] for cell in cells if cell[10:11] == "T"}
    swapped = {
        text: day.replace(month=day.day, day=day.month)
        for text, day in converted.items()
        if day.day != day.month and text not in of_programs
    }
    if not swapped:
        return {}
    text, meant = next(iter(swapped.items()))
    doubt = (
        f"{path}: mixes text such as '{next(iter(typed))}' with dates whose days are all 12 or "
        f"less, as when a spreadsheet swaps day and month: {converted[text]:%d %B %Y} may be "
        f"{meant:%d %B %Y}"
    )
    chance = _SHARE_OF_EARLY_DAYS ** len(converted) * (1 - _SHARE_OF_EARLY_DAYS) ** len(typed)
    # Nobody mixes a workbook's date cells with text on purpose. In a text file it may be chance.
    if not path.suffix.lower().startswith(".xls") and chance > _SIGNIFICANCE:
        warnings.warn(f"{doubt}; write all dates as 2010-04-03", HazardWarning, stacklevel=3)
        return {}
    if not is_stated:
        raise InputError(
            f"{doubt}; write all dates as 2010-04-03, or to swap them back, state the date order "
            f"({order})"
        )
    warnings.warn(f"{doubt}; {len(swapped):,} were swapped back", HazardWarning, stacklevel=3)
    return {text: day.isoformat() for text, day in swapped.items()}


def _days(texts: Sequence[str], order: str) -> dict[str, date]:
    days = {}
    for text in texts:
        try:
            days[text] = date(1970, 1, 1) + timedelta(times.day_of(text, order) // times.DAY)
        except UnusableError:
            continue
    return days
