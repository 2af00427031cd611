"""The text of a job.ini: its keys, and its numbers, lists and dictionaries."""

import ast
import configparser
import difflib
import math
import os
import re
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from psha.errors import InputError
from psha.io.documents import beside
from psha.io.openquake import keys
from psha.io.openquake.findings import Findings
from psha.io.text import read_text

_OFF = ("", "false", "0", "0.", "0.0", "none", "[]", "{}")
_MAX_LEVELS = 2000
# OpenQuake has no key for this, so a converted job says it in comments.
COLLAPSED = "# Averaged into the rates, and so missing from fractiles:"


class Ini:
    """A job.ini's values, each under the usual name of its key.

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
        # Older jobs list tables of equivalent distances by region, in lower case, under [reqv].
        self.reqv_section: dict[str, str] = {}
        for section in parser.values():
            for written, value in section.items():
                key = keys.usual_name(written)
                if key not in keys.KNOWN and not keys.names_a_file(key) and value.endswith(".hdf5"):
                    self.reqv_section[written] = value
                    continue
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

    def flag(self, key: str) -> bool:
        value = self.values.get(key, "false").lower()
        if value not in ("true", "1", "false", "0"):
            self.fail(key, f"should be true or false, not '{self.get(key)[:60]}'")
        return value in ("true", "1")

    def files(self, key: str) -> list[Path]:
        """The files of a key that may name several, with spaces between them."""
        whole = self.get(key)
        # Unlike Path.is_file, this does not raise on a list that is too long to be one name.
        is_one = os.path.isfile(self.path.parent / whole)  # noqa: PTH113
        return [beside(self.path, name) for name in ([whole] if is_one else whole.split())]

    def words(self, key: str) -> tuple[str, ...]:
        return tuple(self.values.get(key, "").replace(",", " ").split())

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
        for key, value in self.values.items():
            if key in keys.ONLY_WHEN_OFF and self.is_on(key):
                findings.unsupported(self.path, f"{key} = {value[:60]}")
            elif key in keys.OUTPUTS and self.is_on(key):
                findings.ignored("not produced", key)
            elif key in keys.MACHINERY:
                findings.ignored("not used, as they only steer OpenQuake's machinery", key)
            elif key in keys.UNUSED:
                findings.ignored("not used, as they leave the hazard as it is", key)
            elif key not in keys.KNOWN:
                near = difflib.get_close_matches(key, keys.KNOWN, n=1, cutoff=0.8)
                named = f"{key} (a misspelling of {near[0]}?)" if near else key
                if keys.names_a_file(key):  # OpenQuake refuses it too
                    findings.unsupported(self.path, f"the key {named}")
                else:
                    findings.ignored("unknown to OpenQuake 3.26, which ignores them too", named)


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
