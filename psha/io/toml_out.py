"""TOML for people to read: comments, and long lists of points wrapped to the page."""

import json
import re
import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from psha.io.documents import FORMAT_VERSION
from psha.io.text import printable

_WIDTH = 100


def comments(notes: Iterable[str]) -> str:
    lines = (line for note in notes for line in textwrap.wrap(printable(note), _WIDTH - 2))
    return "".join(f"{line}\n" for line in comment_lines(*lines))


def comment_lines(*texts: str) -> list[str]:
    """Return each text as one comment line, which stays a comment whatever the text holds."""
    return [f"# {printable(text)}" for text in texts]


def document(notes: Iterable[str], provenance: Mapping[str, str], tables: Iterable[str]) -> str:
    """Return a source file: its comments, format version and provenance, and then the tables."""
    head = f"{comments(notes)}format_version = {FORMAT_VERSION}\n"
    return "\n".join([head, table("[provenance]", provenance), *tables])


def table(heading: str, fields: Mapping[str, Any], notes: Iterable[str] = ()) -> str:
    """Write a TOML table without its None values. An inner table too long for a line is dotted."""
    rows = []
    for name, given in fields.items():
        if given is None:
            continue
        key = name if re.fullmatch(r"[\w-]+", name, re.ASCII) else value(name)
        row = f"{key} = {value(given)}\n"
        if isinstance(given, dict) and len(row) > _WIDTH:
            row = "".join(f"{key}.{inner} = {value(item)}\n" for inner, item in given.items())
        rows.append(row)
    return f"{comments(notes)}{heading}\n{''.join(rows)}"


def value(given: Any, indent: str = "") -> str:
    if isinstance(given, np.ndarray):
        given = given.tolist()
    if isinstance(given, str):
        return json.dumps(given, ensure_ascii=False).replace("\x7f", "\\u007f")
    if isinstance(given, dict):
        return "{ " + ", ".join(f"{key} = {value(item)}" for key, item in given.items()) + " }"
    if not isinstance(given, list):
        return f"{given + 0.0:.10g}"
    inner = indent + "    "
    items = [value(item, inner) for item in given]
    flat = f"[{', '.join(items)}]"
    if len(flat) < _WIDTH - 20 and not any(isinstance(item, list) for item in given):
        return flat
    per_line = max((_WIDTH - len(inner)) // (max(map(len, items)) + 2), 1)
    rows = [", ".join(items[at : at + per_line]) for at in range(0, len(items), per_line)]
    return "[\n" + "".join(f"{inner}{row},\n" for row in rows) + f"{indent}]"
