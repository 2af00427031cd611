"""The commands that read a stored result, and compute no hazard."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from psha.cli.console import plain_failures, say
from psha.cli.options import (
    AsJson,
    Periods,
    Pictures,
    Poes,
    ResultFile,
    ReturnPeriods,
    numbers,
    years,
)
from psha.cli.site_options import Box, with_site_flags

AnyResult = Annotated[Path, typer.Argument(metavar="RESULT.nc", help="Any of our NetCDF results.")]

_MOST_FILES_NAMED = 8


def register(app: typer.Typer) -> None:
    for command in (maps, with_site_flags(query, ground=False), view):
        app.command()(command)


def say_written(files: Sequence[Path]) -> None:
    if len(files) <= _MOST_FILES_NAMED:
        say(f"Wrote {', '.join(map(str, files))}.")
    else:
        say(f"Wrote {files[0]} and {len(files) - 1} more files beside it.")


def maps(
    result: ResultFile,
    periods: Periods = None,
    return_periods: ReturnPeriods = None,
    poes: Poes = None,
    box: Box = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE.nc",
            help="The file to write; by default, RESULT_maps.nc.",
        ),
    ] = None,
    pictures: Pictures = True,
) -> None:
    """Derive maps for other return periods from a result's curves."""
    with plain_failures():
        from psha.results import derived_maps

        output = output or result.parent / f"{result.stem}_maps.nc"
        with derived_maps.maps(
            result,
            periods_s=numbers("--periods", periods),
            return_periods_years=years("--return-periods", return_periods),
            poes=numbers("--poes", poes),
            box_deg=numbers("--box", box),
            output=output,
            pictures=pictures,
        ) as derived:
            say_written(
                [output, *(derived_maps.derived_picture_files(derived, output) if pictures else ())]
            )


def query(
    result: AnyResult,
    *,
    where: dict[str, Any],
    periods: Periods = None,
    return_periods: ReturnPeriods = None,
    poes: Poes = None,
    curves: Annotated[
        bool, typer.Option("--curves", help="The hazard curves, in place of the map values.")
    ] = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE.csv", help="Save the table.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Read values or curves at any coordinate of a result.

    Between a grid's nodes they are interpolated bilinearly. With no coordinate, it lists the
    job's places, or all of a list of sites. With --box, it lists the nodes or sites inside.
    """
    with plain_failures():
        from psha.io.sites.places import town_fields, town_line
        from psha.results import lookup, printing

        found = lookup.query(
            result,
            periods_s=numbers("--periods", periods),
            return_periods_years=years("--return-periods", return_periods),
            poes=numbers("--poes", poes),
            curves=curves,
            output=output,
            **where,
        )
        if "interpolation" in found.attrs:
            say("Interpolated between the grid's nodes. Near a fault, use `psha run --sites`.")
        if output is not None:
            say_written([output])
        town = town_fields(found["lon"], found["lat"])
        if town:
            say(f"{town_line(town)}.")
        if as_json:
            print(json.dumps(printing.as_json(found) | town, allow_nan=False))
        elif output is None:
            print(printing.format_curves(found) if curves else printing.format_values(found))


def view(
    result: AnyResult,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE.html",
            help="The page to write; by default, RESULT.html.",
        ),
    ] = None,
    periods: Periods = None,
    return_periods: ReturnPeriods = None,
    poes: Poes = None,
    box: Box = None,
    curves: Annotated[
        bool, typer.Option(help="Include the curves; without them the page is far smaller.")
    ] = True,
) -> None:
    """Write a result as one web page, with a map to explore. It needs no network."""
    with plain_failures():
        from psha.results import viewing

        page = viewing.view(
            result,
            output=output or result.parent / f"{result.stem}.html",
            periods_s=numbers("--periods", periods),
            return_periods_years=years("--return-periods", return_periods),
            poes=numbers("--poes", poes),
            box_deg=numbers("--box", box),
            curves=curves,
        )
        say(f"Wrote {page} ({page.stat().st_size / 1e6:.1f} MB). Open it in a browser.")
