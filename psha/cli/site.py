"""The command for a site's study."""

import json
import time
from pathlib import Path
from typing import Annotated

import typer

from psha.cli.console import explaining_compilation, plain_failures, say
from psha.cli.options import (
    AsJson,
    JobName,
    Lat,
    Lon,
    Periods,
    ReturnPeriods,
    Threads,
    Vs30,
    decimal_option,
    numbers,
    one_return_period,
    option,
    years,
)
from psha.cli.site_options import Backarc, Measured, Place, Z1pt0, Z2pt5, where_of
from psha.cli.site_table_options import SitesColumns, SitesCrs, SitesSheet, site_table
from psha.errors import InputError

MAX_REPORTS = 500


def register(app: typer.Typer) -> None:
    app.command()(site)


def site(
    job: JobName = "indonesia",
    lon: Lon = None,
    lat: Lat = None,
    name: Annotated[str | None, option("TEXT", "What the report calls the site.", "--name")] = None,
    place: Place = None,
    sites: Annotated[Path | None, option("FILE", "A table of sites: a report for each.")] = None,
    crs: SitesCrs = None,
    columns: SitesColumns = None,
    sheet: SitesSheet = None,
    vs30: Vs30 = None,
    measured: Measured = None,
    z1pt0: Z1pt0 = None,
    z2pt5: Z2pt5 = None,
    backarc: Backarc = None,
    output: Annotated[
        Path | None,
        option("DIR|FILE.html", "By default, a folder named for the site.", "--output", "-o"),
    ] = None,
    lang: Annotated[str, option("en|id", "The report's language.")] = "en",
    periods: Periods = None,
    return_periods: ReturnPeriods = None,
    focus_periods: Annotated[
        str | None, option("LIST", "Where to disaggregate and condition: 0,0.2,1.")
    ] = None,
    focus_return_period: Annotated[
        str | None, option("YEARS", "The one that the figures show: 2475.")
    ] = None,
    magnitude_step: Annotated[float, option("MW", "Of the disaggregation's bins.")] = 0.2,
    distance_step: Annotated[float, option("KM", "Of the disaggregation's bins.")] = 20.0,
    samples: Annotated[int | None, option("N", "Of a large logic tree: 2000.")] = None,
    seed: Annotated[int, option("N", "Of those samples.")] = 0,
    edition: Annotated[int, option("YEAR", "Of SNI 1726: 2012 or 2019.")] = 2019,
    ss: Annotated[
        float | None, decimal_option("G", "The official Ss, in place of the model's.")
    ] = None,
    s1: Annotated[
        float | None, decimal_option("G", "The official S1, in place of the model's.")
    ] = None,
    tl: Annotated[float | None, decimal_option("S", "The code's long-period corner: 20.")] = None,
    threads: Threads = None,
    as_json: AsJson = False,
) -> None:
    """Study a site, and write a report with its tables and results."""
    started = time.perf_counter()
    with plain_failures():
        import pandas as pd

        from psha.disaggregation.at_site import checked_bins
        from psha.io.csv_out import write_csv
        from psha.io.job.at_sites import job_at
        from psha.plotting.language import Language
        from psha.site import printing, study_files
        from psha.site.code_spectrum import CodeOptions
        from psha.site.study import StudyOptions, study_site

        language = Language(lang)
        options = StudyOptions(
            periods_s=numbers("--periods", periods),
            return_periods_years=years("--return-periods", return_periods),
            focus_periods_s=numbers("--focus-periods", focus_periods),
            focus_return_period_years=one_return_period(
                "--focus-return-period", focus_return_period
            ),
            bins=checked_bins(magnitude_step=magnitude_step, distance_step_km=distance_step),
            samples=samples,
            seed=seed,
            code=CodeOptions(edition=edition, ss_g=ss, s1_g=s1, tl_s=tl),
            threads=threads,
        )
        job, place = _job_and_place(job, place, any(v is not None for v in (lon, lat, sites)))
        table = site_table(sites, crs, columns, sheet)
        where = where_of(lon, lat, place, table, vs30, measured, z1pt0, z2pt5, backarc)
        loaded = job_at(job, where | {"name": name})
        n_sites = len(loaded.sites)
        if loaded.sites.grid is not None:
            raise InputError("give the site: --lon and --lat, --place, or a table in --sites")
        if n_sites > MAX_REPORTS:
            raise InputError(
                f"{n_sites:,} sites are over the limit of {MAX_REPORTS} reports; "
                "`psha run --sites` gives the hazard at any number"
            )
        if n_sites > 1 and ss is not None:
            raise InputError(f"--ss and --s1 are one site's, and there are {n_sites}")
        reports, summary = study_files.plan_reports(
            loaded, output, sites.stem if sites else "sites"
        )

        values, rows = [], []
        for number, report in enumerate(reports):
            if n_sites > 1:
                say(f"Site {number + 1} of {n_sites}: {report.page.parent.name}")
            with explaining_compilation():
                study = study_site(loaded, number, options, vs30_is_given=vs30 is not None)
            report.write(study, language)
            written = {"report": str(report.page), "results": str(report.results)}
            values.append(written | printing.study_values(study))
            rows.append(printing.study_rows(study))
            if not as_json:
                print("\n" * (number > 0) + printing.format_study(study), flush=True)
        if summary is not None:
            write_csv(pd.concat(rows), summary)
        what = f"{n_sites} reports, and {summary}," if summary else f"{reports[0].page},"
        say(f"Wrote {what} with tables and results, in {time.perf_counter() - started:.1f} s.")
        if as_json:
            print(json.dumps({"sites": values}))


def _job_and_place(job: str, place: str | None, has_site: bool) -> tuple[str, str | None]:
    """`psha site Jakarta` means the city, unless there is a job of that name."""
    from psha.io.builtin import builtin_jobs

    path = Path(job)
    is_job = job.lower() in builtin_jobs() or path.suffix or len(path.parts) != 1
    is_job = is_job or any(each.is_file() for each in (path, path / "job.toml", path / "job.ini"))
    return (job, place) if is_job or has_site or place is not None else ("indonesia", job)
