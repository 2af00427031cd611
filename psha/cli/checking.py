"""The command that looks over a job without computing it."""

import json
from typing import Annotated, Any

import typer

from psha.cli.console import plain_failures, say
from psha.cli.options import AsJson, JobName, Periods, Poes, ReturnPeriods, numbers, option, years


def check(
    job: JobName,
    *,
    where: dict[str, Any],
    every_source: Annotated[
        bool, typer.Option("--sources", help="List every source, with its size, Mmax and rate.")
    ] = False,
    source: Annotated[
        str | None, option("WORDS", "List the sources whose names contain this text.")
    ] = None,
    within: Annotated[
        float | None, option("KM", "List the sources this near the sites; by default 100.")
    ] = None,
    periods: Periods = None,
    return_periods: ReturnPeriods = None,
    poes: Poes = None,
    as_json: AsJson = False,
) -> None:
    """Validate a job, tell the doubts about its model, and list or find its sources.

    --lon and --place list the sources near them, and so do --sites and --box with --within.
    """
    with plain_failures():
        from psha.checking import printing
        from psha.checking.inspection import found_sources
        from psha.io.sites.places import town_fields, town_line
        from psha.runner import printing as tables
        from psha.runner.mean_hazard import load_job

        # A point is where to look for sources, and need not be a site that the job could run at.
        near: dict[str, Any] = {k: where.pop(k) for k in ("lon", "lat", "place") if k in where}
        loaded = load_job(
            job,
            periods_s=numbers("--periods", periods),
            return_periods_years=years("--return-periods", return_periods),
            poes=numbers("--poes", poes),
            **where,
        )
        if within is not None and not near:
            near = {k: v for k, v in where.items() if k in ("sites", "box_deg", "spacing_deg")}
        doubts = printing.doubt_rows(loaded)
        is_listing = every_source or bool(near) or source is not None or within is not None
        rows = found_sources(loaded, source, within, near) if is_listing else []
        town = town_fields(near["lon"], near["lat"]) if "lon" in near else {}
        if as_json:
            listed = {"sources": rows} if is_listing else {}
            print(json.dumps(tables.job_summary(loaded) | {"doubts": doubts} | listed | town))
        elif not is_listing:
            print(tables.format_job_summary(tables.job_summary(loaded)))
            _print_lines(printing.format_doubts(doubts))
        elif rows:
            names = {row[key] for row in rows for key in ("name", "class")}
            print(printing.format_sources(rows))
            _print_lines(printing.format_doubts(d for d in doubts if d["name"] in names))
        else:
            say("No source is that near; give a larger --within.")
        if town and not as_json:
            say(town_line(town))
        say(printing.verdict(doubts))


def _print_lines(text: str) -> None:
    if text:
        print(text)
