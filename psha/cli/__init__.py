"""The `psha` command. Each command imports what it needs, so that `--help` is quick."""

import gc
import io
import sys
from typing import Annotated

import typer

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

app = typer.Typer(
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
