"""The command that says what changed from one result to another."""

import json
from pathlib import Path
from typing import Annotated

import typer

from psha.cli.console import plain_failures
from psha.cli.options import AsJson, Pictures
from psha.cli.results import say_written
from psha.cli.site_table_options import SitesColumns, SitesCrs, SitesSheet, site_table
from psha.plotting.plain_text import json_rows


def register(app: typer.Typer) -> None:
    app.command()(diff)


def diff(
    old: Annotated[Path, typer.Argument(metavar="OLD.nc", help="From `psha run`.")],
    new: Annotated[Path, typer.Argument(metavar="NEW.nc", help="Likewise.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE.nc", help="Tables go beside it.")
    ] = Path("diff.nc"),
    sites: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Places to list, in place of the job's.")
    ] = None,
    crs: SitesCrs = None,
    columns: SitesColumns = None,
    sheet: SitesSheet = None,
    pictures: Pictures = True,
    as_json: AsJson = False,
) -> None:
    """Compare two results: ratio and difference maps, the cities, and the inputs that differ."""
    with plain_failures():
        from psha.results import difference

        found = difference.diff(
            old, new, output=output, sites=site_table(sites, crs, columns, sheet), pictures=pictures
        )
        files = list(map(str, found.files))
        if as_json:
            tables = {"inputs": found.inputs.to_dict("records"), "places": json_rows(found.places)}
            print(json.dumps({"files": files, **tables, "notes": found.notes}))
        else:
            print(found)
        say_written(found.files)
