"""A report's words, which are data in a file for each language, and its way of writing numbers."""

import math
import tomllib
from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from typing import Any

from psha.errors import InputError
from psha.intensity_measure import IntensityMeasure
from psha.io.text import printable

LANGUAGES = {"en": "English", "id": "Indonesian"}
MISSING = "\N{EN DASH}"


class Language:
    """One language's texts. Call it with a key such as "uhs.title", and that text's fields."""

    def __init__(self, code: str) -> None:
        self.code = str(code).lower()
        if self.code not in LANGUAGES:
            listed = " or ".join(f"{code} ({name})" for code, name in LANGUAGES.items())
            raise InputError(f"lang: should be {listed}, not '{code}'")
        self.words = _read_words(self.code)
        style = self.words["numbers"]
        self._marks = str.maketrans(
            {".": style["decimal"], ",": style["thousands"], "-": "\N{MINUS SIGN}"}
        )

    def __call__(self, key: str, /, **fields: object) -> str:
        section, name = key.split(".")
        return str(self.words[section][name]).format(**fields)

    def term(self, section: str, name: str) -> str:
        """Translate a name from the model if the language has it, and otherwise return the name."""
        return printable(self.words[section].get(name, name))

    def name(self, name: str) -> str:
        """Translate the name of a source or a job, if it is one of the built-in model's."""
        for start, translated in self.words["names"].items():
            if name.startswith(start):
                return printable(translated + name.removeprefix(start))
        return printable(name)

    def branch(self, kind: str, label: str) -> str:
        if kind in ("mmax_shifts", "sigmas"):
            return label.translate(self._marks)
        return self.term("branches", label)

    def fixed(self, value: float, decimals: int = 0) -> str:
        if math.isnan(value):
            return MISSING
        return f"{value:z,.{decimals}f}".translate(self._marks)

    def number(self, value: float, digits: int = 6) -> str:
        """Write a number without an exponent or trailing zeros."""
        text = self.significant(value, digits)
        mark = self.words["numbers"]["decimal"]
        return text.rstrip("0").removesuffix(mark) if mark in text else text

    def significant(self, value: float, digits: int = 3) -> str:
        if value == 0 or math.isnan(value):
            return self.fixed(value)
        exponent = int(f"{value:.{digits - 1}e}".partition("e")[2])
        return self.fixed(value, max(digits - 1 - exponent, 0))

    def motion(self, motion_g: float) -> str:
        return self.significant(motion_g, 2) if motion_g < 0.01 else self.fixed(motion_g, 3)

    def rate(self, annual_rate: float) -> str:
        return f"{annual_rate:.2e}".translate(self._marks) if annual_rate else "0"

    def percent(self, share: float, decimals: int = 0) -> str:
        if math.isnan(share):
            return MISSING
        least = 10.0**-decimals
        if 0 < 100 * share < least / 2:
            return f"<{self.fixed(least, decimals)}%"
        return f"{self.fixed(100 * share, decimals)}%"

    def period(self, period_s: float) -> str:
        measure = IntensityMeasure.at(period_s)
        return (
            self("units.sa", period=self.number(period_s)) if measure.has_period else measure.label
        )

    def years(self, years: float) -> str:
        return self("units.years", years=self.number(years))

    def degrees(self, degrees: float, axis: str) -> str:
        """Write a coordinate on the axis "lon" or "lat" with its hemisphere."""
        degrees = round((degrees + 180) % 360 - 180, 5)
        sides = ("west", "east") if axis == "lon" else ("south", "north")
        side = self(f"units.{sides[int(degrees > 0)]}") if degrees % 180 else ""
        return f"{self.number(abs(degrees), 8)}°{side}"

    def listed(self, items: Iterable[str]) -> str:
        return str(self.words["numbers"]["list"]).join(items)


@cache
def _read_words(code: str) -> dict[str, Any]:
    return tomllib.loads((files(__package__) / f"words_{code}.toml").read_text(encoding="utf-8"))
