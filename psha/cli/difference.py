"""The command that says what changed from one result to another."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from psha.cli.console import plain_failures
from psha.cli.options import AsJson, Periods, Pictures, Poes, ReturnPeriods, numbers, years
from psha.cli.results import say_written
from psha.cli.site_options import with_site_flags
from psha.plotting.plain_text import json_rows


def register(app: typer.Typer) -> None:
    app.command()(with_site_flags(diff, ground=False))


def diff(
    old: Annotated[
        Path, typer.Argument(metavar="OLD.nc", help="The earlier result of `psha run`.")
    ],
    new: Annotated[Path, typer.Argument(metavar="NEW.nc", help="The later result.")],
    output: Annotated[
        Path,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE.nc",
            help="The file of differences; the tables go beside it.",
        ),
    ] = Path("diff.nc"),
    *,
    where: dict[str, Any],
    periods: Periods = None,
    return_periods: ReturnPeriods = None,
    poes: Poes = None,
    pictures: Pictures = True,
    as_json: AsJson = False,
) -> None:
    """Compare two results: ratio and difference maps, the cities, and the inputs that differ.

    --box crops the maps. Other sites are listed in place of the job's places.
    """
    with plain_failures():
        from psha.results import difference

        found = difference.diff(
            old,
            new,
            output=output,
            periods_s=numbers("--periods", periods),
            return_periods_years=years("--return-periods", return_periods),
            poes=numbers("--poes", poes),
            pictures=pictures,
            **where,
        )
        files = list(map(str, found.files))
        if as_json:
            tables = {"inputs": found.inputs.to_dict("records"), "places": json_rows(found.places)}
            print(json.dumps({"files": files, **tables, "notes": found.notes}))
        else:
            print(found)
        say_written(found.files)
