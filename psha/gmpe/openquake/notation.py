"""How one of OpenQuake's classes is written with its arguments.

OpenQuake writes a TOML table, `[Name]` and then `key = value` lines. A name of ours is one line,
`Name(key=value, ...)`, with the same TOML values. `#2` after it is a mixture's second branch.
"""

import importlib
import json
import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from psha.errors import InputError


class Call(NamedTuple):
    """A class or alias, its arguments in the order given, and which of its branches is meant."""

    name: str
    arguments: Mapping[str, Any]
    branch: int | None = None

    def __str__(self) -> str:
        listed = f"({_pairs(self.arguments)})" if self.arguments else ""
        return self.name + listed + ("" if self.branch is None else f"#{self.branch}")

    def as_table(self) -> str:
        """In OpenQuake's notation, which has no branches."""
        lines = [_pairs({key: value}) for key, value in self.arguments.items()]
        return "\n".join([f"[{self.name}]", *lines]) if lines else self.name


def parse_call(text: str) -> Call:
    """Read either notation, or a bare name with any `key = value` lines under it."""
    lines = [line.strip() for line in text.splitlines()]
    lines = [line for line in lines if line and not line.startswith("#")] or [""]
    try:
        if one_line := re.fullmatch(r"(\w+) *(?:\((.*)\))?(?:#(\d{1,6}))?", "\n".join(lines)):
            name, listed, branch = one_line.groups()
            arguments = tomllib.loads(f"all = {{{listed or ''}}}")["all"]
            return Call(name, arguments, int(branch) if branch else None)
        if not lines[0].startswith("["):
            lines[0] = f"[{lines[0].removesuffix('()')}]"
        tables = _tables("\n".join(lines))
    except tomllib.TOMLDecodeError as error:
        cause = str(error).partition(" (at ")[0]
        raise InputError(f"its arguments are not TOML, with text in quotes: {cause}") from None
    if len(tables) != 1 or not isinstance(arguments := next(iter(tables.values())), dict):
        raise InputError(f"it should name one class, and names {', '.join(tables)}")
    return Call(next(iter(tables)), arguments)


def _tables(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        # OpenQuake's reader allows more than the standard, such as adding keys to an inline table.
        with suppress(Exception):
            return dict(importlib.import_module("toml").loads(text))
        raise


def class_name(text: str) -> str:
    """The name alone, even if the arguments cannot be read."""
    found = re.search(r"(?m)^\s*\[?\s*([^\s#\[\](][^\n\[\](.#]*)", text)
    return found[1].strip() if found else ""


def spelt(value: Any) -> str:
    """A value as TOML on one line."""
    if isinstance(value, Mapping):
        return f"{{{_pairs(value)}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(spelt, value))}]"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else str(value)


def _pairs(table: Mapping[str, Any]) -> str:
    keys = (key if re.fullmatch(r"[\w-]+", key, re.ASCII) else spelt(key) for key in table)
    return ", ".join(f"{key}={spelt(v)}" for key, v in zip(keys, table.values(), strict=True))
