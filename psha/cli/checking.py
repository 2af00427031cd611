"""The command that looks over a job without computing it."""

import json
from typing import Annotated

import typer

from psha.cli.console import plain_failures, say
from psha.cli.options import AsJson, JobName, Lat, Lon, SitesFile, option
from psha.cli.site_options import Place
from psha.cli.site_table_options import SitesColumns, SitesCrs, SitesSheet, site_table


def check(
    job: JobName,
    sites: SitesFile = None,
    crs: SitesCrs = None,
    columns: SitesColumns = None,
    sheet: SitesSheet = None,
    every_source: Annotated[
        bool, typer.Option("--sources", help="List every source, with its size, Mmax and rate.")
    ] = False,
    source: Annotated[str | None, option("WORDS", "List those with these in their name.")] = None,
    place: Place = None,
    lon: Lon = None,
    lat: Lat = None,
    within: Annotated[
        float | None, option("KM", "List the sources this near the place; by default 100.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Validate a job, tell the doubts about its model, and list or find its sources."""
    with plain_failures():
        from psha.checking import printing
        from psha.checking.inspection import found_sources
        from psha.io.sites.places import town_fields, town_line
        from psha.runner import printing as tables
        from psha.runner.mean_hazard import load_job

        loaded = load_job(job, sites=site_table(sites, crs, columns, sheet))
        doubts = printing.doubt_rows(loaded)
        search = (source, place, lon, lat, within)
        is_listing = every_source or any(given is not None for given in search)
        rows = found_sources(loaded, *search) if is_listing else []
        town = town_fields(lon, lat) if lon is not None and lat is not None else {}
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
