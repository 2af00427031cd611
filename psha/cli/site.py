"""The command for a site's study."""

import json
import time
from pathlib import Path
from typing import Annotated, Any

import typer

from psha.cli.console import explaining_compilation, plain_failures, say
from psha.cli.options import (
    AsJson,
    JobName,
    Periods,
    Poes,
    ReturnPeriods,
    Threads,
    decimal_option,
    numbers,
    one_return_period,
    option,
    years,
)
from psha.cli.site_options import sites_file, with_site_flags
from psha.errors import InputError

MAX_REPORTS = 500


def register(app: typer.Typer) -> None:
    app.command()(with_site_flags(site))


def site(
    job: JobName = "indonesia",
    *,
    where: dict[str, Any],
    name: Annotated[str | None, option("TEXT", "What the report calls the site.", "--name")] = None,
    output: Annotated[
        Path | None,
        option(
            "DIR|FILE.html",
            "The report's folder; by default, named for the site.",
            "--output",
            "-o",
        ),
    ] = None,
    lang: Annotated[str, option("en|id", "The report's language.")] = "en",
    periods: Periods = None,
    return_periods: ReturnPeriods = None,
    poes: Poes = None,
    focus_periods: Annotated[
        str | None,
        option("LIST", "The periods of disaggregations and conditional spectra: 0,0.2,1."),
    ] = None,
    focus_return_period: Annotated[
        str | None, option("YEARS", "The return period that the figures show: 2475.")
    ] = None,
    magnitude_step: Annotated[
        float, option("MW", "The width of the disaggregation's magnitude bins.")
    ] = 0.2,
    distance_step: Annotated[
        float, option("KM", "The width of the disaggregation's distance bins.")
    ] = 20.0,
    samples: Annotated[
        int | None, option("N", "The number of samples of a large logic tree: 2000.")
    ] = None,
    seed: Annotated[int, option("N", "The random seed of those samples.")] = 0,
    edition: Annotated[int, option("YEAR", "The edition of SNI 1726: 2012 or 2019.")] = 2019,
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
    """Study each site, and write its report with tables and results."""
    started = time.perf_counter()
    with plain_failures():
        import pandas as pd

        from psha.disaggregation.at_site import checked_bins
        from psha.io.csv_out import write_csv
        from psha.io.job.at_sites import job_at, return_periods_of
        from psha.plotting.language import Language
        from psha.site import printing, study_files
        from psha.site.code_spectrum import CodeOptions
        from psha.site.study import StudyOptions, study_site

        language, sites = Language(lang), sites_file(where)
        job, place = _job_and_place(
            job, where.get("place"), bool(where.keys() & {"lon", "lat", "sites"})
        )
        chosen: Any = where | {"place": place, "name": name}
        loaded = job_at(job, chosen)
        options = StudyOptions(
            periods_s=numbers("--periods", periods),
            return_periods_years=return_periods_of(
                loaded, years("--return-periods", return_periods), numbers("--poes", poes)
            ),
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
                study = study_site(loaded, number, options, vs30_is_given="vs30_m_s" in where)
            report.write(study, language)
            written = {"report": str(report.page), "results": str(report.results)}
            values.append(written | printing.study_values(study))
            rows.append(printing.study_rows(study))
            if not as_json:
                print(("\n" if number else "") + printing.format_study(study), flush=True)
        if summary is not None:
            write_csv(pd.concat(rows), summary)
        what = f"{n_sites} reports, and {summary}," if summary else f"{reports[0].page},"
        say(f"Wrote {what} with tables and results, in {time.perf_counter() - started:.1f} s.")
        if as_json:
            print(json.dumps({"sites": values}))


def _job_and_place(
    job: str, place: list[str] | None, has_site: bool
) -> tuple[str, list[str] | None]:
    """Return the job and the place.

    `psha site Jakarta` means the city, unless a job is so named.
    """
    from psha.io.builtin import builtin_jobs

    path = Path(job)
    is_job = job.lower() in builtin_jobs() or path.suffix or len(path.parts) != 1
    is_job = is_job or any(each.is_file() for each in (path, path / "job.toml", path / "job.ini"))
    return (job, place) if is_job or has_site or place is not None else ("indonesia", [job])
