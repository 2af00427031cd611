"""Catching a decimal comma in a list of periods, where it splits one period into two."""

import warnings
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from psha.errors import HazardWarning, InputError


def refuse_decimal_commas(periods_s: object, where: str | Path) -> None:
    """Refuse periods such as `0, 0,2, 1`, which reads as 0, 0, 2 and 1: the repeated 0 shows it."""
    if not isinstance(periods_s, Sequence) or not all(type(t) in (int, float) for t in periods_s):
        return  # The checks of the settings say what is wrong.
    for whole, decimals in reversed(list(pairwise(periods_s))):
        if whole == 0 and periods_s.count(0) > 1 and decimals >= 1 and decimals % 1 == 0:
            raise InputError(
                f"{where}: has the period 0 more than once; if 0,{decimals:g} is one period, "
                f"write 0.{decimals:g}, since commas part the list"
            )
    # A repeated 1 in `1,0, 1,5`, or the order of `0,2, 1`, also suggests decimal commas, though
    # less surely.
    are_whole = all(period % 1 == 0 for period in periods_s)
    is_repeated = len(set(periods_s)) < len(periods_s)
    is_jumbled = 0 in periods_s[:-1] and list(periods_s) != sorted(periods_s)
    if are_whole and (is_repeated or is_jumbled):
        listed = ", ".join(f"{period:g}" for period in sorted(set(periods_s)))
        message = (
            f"{where}: is read as {listed} s; if a comma was meant as a decimal, write a point"
        )
        warnings.warn(message, HazardWarning, stacklevel=2)
