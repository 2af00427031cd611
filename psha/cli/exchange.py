"""The commands that write models and results for other programs."""

from pathlib import Path
from typing import Annotated, Any

import typer

from psha.cli.console import explaining_compilation, plain_failures, say
from psha.cli.options import Periods, Poes, ReturnPeriods, numbers, years
from psha.cli.results import AnyResult, say_written
from psha.cli.site_options import Box, with_site_flags

Folder = Annotated[
    Path,
    typer.Option(
        "--output", "-o", metavar="DIR", help="The folder to write. No file in it is replaced."
    ),
]


def register(app: typer.Typer) -> None:
    app.command()(with_site_flags(convert))
    app.command()(export)


def convert(
    job: Annotated[
        str, typer.Argument(metavar="JOB", help="indonesia, a TOML job, or an OpenQuake job.ini.")
    ],
    output: Folder,
    to: Annotated[
        str | None,
        typer.Option(metavar="FORMAT", help="psha or openquake; by default, the other one."),
    ] = None,
    *,
    where: dict[str, Any],
    trim: Annotated[
        bool,
        typer.Option(
            "--trim", help="For OpenQuake, leave out the sources beyond every site's reach."
        ),
    ] = False,
    check: Annotated[
        bool, typer.Option(help="Measure what an inexact conversion does to the maps.")
    ] = True,
) -> None:
    """Turn an OpenQuake model into ours, or ours into OpenQuake's."""
    with plain_failures(), explaining_compilation():
        from psha.conversion import converting

        written = converting.convert(job, output, to=to, trim=trim, check=check, **where)
        say(f"Wrote {written} and its model.")


def export(
    result: AnyResult,
    output: Folder,
    file_format: Annotated[
        str,
        typer.Option(
            "--format", metavar="FORMAT", help="geotiff, csv, geojson, geopackage or openquake."
        ),
    ],
    periods: Periods = None,
    return_periods: ReturnPeriods = None,
    poes: Poes = None,
    box: Box = None,
    contours: Annotated[
        str | None, typer.Option(metavar="LIST", help="The contours' levels, such as 0.1,0.2,0.5.")
    ] = None,
    filled: Annotated[
        bool, typer.Option("--filled", help="The zones between contours, as polygons.")
    ] = False,
    curves: Annotated[bool, typer.Option("--curves", help="With csv, the curves too.")] = False,
) -> None:
    """Write a result's maps as rasters, tables or contours."""
    with plain_failures():
        from psha.results import exporting

        written = exporting.export(
            result,
            output,
            format=file_format,
            periods_s=numbers("--periods", periods),
            return_periods_years=years("--return-periods", return_periods),
            poes=numbers("--poes", poes),
            box_deg=numbers("--box", box),
            contours=numbers("--contours", contours),
            filled=filled,
            curves=curves,
        )
        say_written(written)
