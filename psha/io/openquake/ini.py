"""The text of a job.ini: its keys, and its numbers, lists and dictionaries."""

import ast
import configparser
import difflib
import math
import re
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from psha.errors import InputError, suggestion
from psha.io.openquake import keys
from psha.io.openquake.findings import Findings
from psha.io.openquake.nrml import IGNORED_THERE_TOO
from psha.io.text import read_text

_OFF = ("", "false", "0", "0.", "0.0", "none", "[]", "{}")
_MAX_LEVELS = 2000
# OpenQuake has no key for this, so a converted job says it in comments.
COLLAPSED = "# Averaged into the rates, and so missing from fractiles:"


class Ini:
    """A job.ini's keys.

    As in OpenQuake, sections mean nothing and an empty key counts as absent.
    """

    def __init__(self, path: Path) -> None:
        self.path, self.text = path, read_text(path)
        parser = configparser.ConfigParser(interpolation=None, inline_comment_prefixes=("#",))
        try:
            parser.read_string(self.text, path.name)
        except configparser.Error as error:
            raise InputError(
                f"{path}: is not a valid job.ini: {' '.join(str(error).split())}"
            ) from None
        self.values: dict[str, str] = {}
        # The keys of this one section are tectonic regions, in lower case.
        self.reqv_section = dict(parser["reqv"]) if parser.has_section("reqv") else {}
        parser.remove_section("reqv")
        for section in parser.values():
            for key, value in section.items():
                if value and self.values.setdefault(key, value.strip()) != value.strip():
                    self.fail(key, "is given twice, with different values")

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def fail(self, key: str, cause: str) -> NoReturn:
        raise InputError(f"{self.path}: {key}: {cause}")

    def get(self, key: str) -> str:
        if key not in self:
            self.fail(key, "is missing")
        return self.values[key]

    def collapsed(self) -> tuple[str, ...]:
        """The branch sets that `psha convert` says that it averaged."""
        said = [line.strip() for line in self.text.splitlines() if line.startswith(COLLAPSED)]
        return tuple(filter(None, (line.removeprefix(COLLAPSED).strip() for line in said)))

    def is_on(self, key: str) -> bool:
        return self.values.get(key, "").lower() not in _OFF

    def number(self, key: str) -> float:
        values = self.numbers(key)
        if len(values) != 1:
            self.fail(key, f"should be one number, not '{self.get(key)[:60]}'")
        return values[0]

    def positive(self, key: str) -> float | None:
        if key in self and self.number(key) <= 0:
            self.fail(key, f"should be above 0, not {self.get(key)}")
        return self.number(key) if key in self else None

    def numbers(self, key: str, text: str | None = None) -> list[float]:
        words = re.split(r"[\s,]+", (self.get(key) if text is None else text).strip("[] \t\n,"))
        try:
            if all(map(math.isfinite, values := [float(word) for word in words])):
                return values
        except ValueError:
            pass
        self.fail(key, f"should be numbers, not '{(text or self.get(key))[:60]}'")

    def literal(self, key: str) -> Any:
        """Parse a key's numbers, text, lists, dictionaries or logscale(low, high, n).

        Nothing is run.
        """
        try:
            return _literal(ast.parse(" ".join(self.get(key).split("\n")), mode="eval").body)
        except InputError:
            raise
        except (
            SyntaxError,
            ValueError,
            TypeError,
            OverflowError,
            RecursionError,
            MemoryError,
        ) as error:
            self.fail(key, f"cannot be read: {getattr(error, 'msg', error)}")

    def check_keys(self, findings: Findings) -> None:
        known = keys.READ | keys.ALWAYS | keys.ONLY_WHEN_OFF | keys.SHORTCUTS
        known |= keys.OUTPUTS | keys.MACHINERY | keys.UNUSED
        for key, value in self.values.items():
            if key in keys.ONLY_WHEN_OFF and self.is_on(key):
                findings.unsupported(self.path, f"{key} = {value[:60]}")
            elif key in keys.SHORTCUTS:
                findings.ignored("not used, as every rupture is computed in full", key)
            elif key in keys.OUTPUTS and self.is_on(key):
                findings.ignored("not produced", key)
            elif key in keys.MACHINERY:
                findings.ignored("not used, as they only steer OpenQuake's machinery", key)
            elif key in keys.UNUSED:
                findings.ignored(IGNORED_THERE_TOO, key)
            elif key not in known:
                meant = difflib.get_close_matches(key, known, n=1, cutoff=0.9)
                if meant and not key.endswith(("_file", "_csv")):
                    findings.ignored(IGNORED_THERE_TOO, f"{key} (a misspelling of {meant[0]}?)")
                else:
                    near = difflib.get_close_matches(key, known, n=1, cutoff=0.8)
                    hint = f"; {suggestion(key, near)}" if near else ""
                    findings.unsupported(self.path, f"the key {key}{hint}")


def _literal(node: ast.expr) -> Any:
    match node:
        case ast.Constant(value=str(text)):
            return text
        case ast.Constant(value=int(number) | float(number)):
            return float(number)
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return -_literal(operand)
        case ast.List(elts=items) | ast.Tuple(elts=items):
            return [_literal(item) for item in items]
        case ast.Dict(keys=names, values=values) if None not in names:
            return {_literal(n): _literal(v) for n, v in zip(names, values, strict=True) if n}
        case ast.Call(
            func=ast.Name(id="logscale" | "linscale" as name), args=[_, _, _], keywords=[]
        ):
            low, high, count = map(_literal, node.args)
            if not (0 < low < high and 2 <= count <= _MAX_LEVELS and count % 1 == 0):
                raise ValueError(f"{name} needs 0 < low < high, and 2 to {_MAX_LEVELS} levels")
            return (np.geomspace if name == "logscale" else np.linspace)(
                low, high, int(count)
            ).tolist()
    raise ValueError(f"'{ast.unparse(node)[:60]}' is not a number, list, dictionary or logscale")
