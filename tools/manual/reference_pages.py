"""The generated parts of the Python reference and the command reference, as Markdown."""

import html
from collections.abc import Iterator
from itertools import groupby
from typing import Any

import typer
from public_names import public_objects

from psha.cli import app


def python_reference() -> str:
    blocks = []
    for package, names in groupby(public_objects(), lambda name: name.rpartition(".")[0]):
        blocks.append(f"## In `{package}`")
        blocks += [f"::: {name}" for name in sorted(names, key=str.lower)]
    return "\n\n".join(blocks)


def command_reference() -> str:
    return "\n\n".join(_command_blocks(typer.main.get_command(app), "psha", None))


def _command_blocks(command: Any, name: str, parent: Any) -> Iterator[str]:
    context = command.context_class(command, info_name=name, parent=parent)
    path = context.command_path
    yield f"{'#' * max(2, len(path.split()))} {path}"
    yield html.escape(command.help or "", quote=False)
    yield f"```text\n{path} {' '.join(command.collect_usage_pieces(context))}\n```"
    records = filter(None, (parameter.get_help_record(context) for parameter in command.params))
    if rows := [f"| <code>{_cell(flags)}</code> | {_cell(text)} |" for flags, text in records]:
        yield "\n".join(["| Argument or option | Meaning |", "|---|---|", *rows])
    for child_name, child in getattr(command, "commands", {}).items():
        if not child.hidden:
            yield from _command_blocks(child, child_name, context)


def _cell(text: str) -> str:
    """Help text, escaped so that Markdown finds no tag, link, emphasis or column in it."""
    escaped = html.escape(" ".join(text.split()), quote=False)
    return escaped.translate({ord(mark): f"&#{ord(mark)};" for mark in "|[]*"})
