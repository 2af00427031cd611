"""The `psha` command. Each command imports what it needs, so that `--help` is quick."""

import gc
import io
import sys
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from psha._version import __version__
from psha.cli import (
    catalog,
    difference,
    exchange,
    gis,
    gmpe,
    results,
    run,
    scenario,
    site,
    sni,
    uncertainty,
)
from psha.cli.console import say


class _Commands(TyperGroup):
    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        """Warn of a repeated flag of which only the last value counts."""
        command: Any = self
        for word in args:
            command = getattr(command, "commands", {}).get(word, command)
        given = [word.partition("=")[0] for word in args if word.startswith("-")]
        for each in command.params:
            takes_one = not each.multiple and not getattr(each, "is_flag", False)
            if takes_one and sum(flag in each.opts for flag in given) > 1:
                hint = "; write a list with commas" if each.metavar == "LIST" else ""
                say(f"warning: {each.opts[0]} is repeated, and only its last value counts{hint}")
        return super().resolve_command(ctx, args)


app = typer.Typer(
    cls=_Commands,
    help="Probabilistic seismic hazard analysis. Start with: psha run indonesia",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def main() -> None:
    # A name that the terminal's encoding lacks must not fail a finished run.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # Imports make many lasting objects; sweeping them again and again, and at exit, is wasted time.
    gc.set_threshold(100_000)
    try:
        app(prog_name="psha")
    finally:
        gc.freeze()


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"psha {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


for _module in (
    run,
    site,
    scenario,
    uncertainty,
    sni,
    gmpe,
    catalog,
    gis,
    difference,
    results,
    exchange,
):
    _module.register(app)
