"""The `psha` command. Each command imports what it needs, so that `--help` is quick."""

import gc
import io
import json
import sys
import time
from pathlib import Path
from typing import Annotated

import typer

from psha._version import __version__
from psha.cli import exchange
from psha.cli.console import explaining_compilation, plain_failures, progress_bar, say
from psha.errors import InputError

app = typer.Typer(
    help="Probabilistic seismic hazard analysis. Start with: psha run indonesia",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

JobName = Annotated[
    str,
    typer.Argument(metavar="JOB", help="indonesia, a TOML job, an OpenQuake job.ini, or a folder."),
]
SitesFile = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A CSV with lon, lat and optionally name, vs30; or a grid."),
]
Periods = Annotated[
    str | None, typer.Option(metavar="LIST", help="Periods in s, such as 0,0.2,1 (0 is PGA).")
]
Levels = Annotated[str | None, typer.Option(metavar="LIST", help="The curves' levels in g.")]
Poes = Annotated[
    str | None, typer.Option(metavar="LIST", help="Probabilities to map, such as 0.02,0.1.")
]
Vs30 = Annotated[
    float | None, typer.Option(metavar="M/S", help="For every site without a vs30 of its own.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON in place of a table.")]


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


def _numbers(flag: str, text: str | None) -> list[float] | None:
    if text is None:
        return None
    try:
        return [float(item) for item in text.replace(",", " ").split()]
    except ValueError:
        raise InputError(f"{flag}: '{text}' is not a list of numbers such as 0.1,0.2") from None


@app.command()
def run(
    job: JobName,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE.nc", help="By default, named for the job."),
    ] = None,
    sites: SitesFile = None,
    exact: Annotated[
        bool, typer.Option("--exact", help="Visit every rupture and site: about a second a site.")
    ] = False,
    threads: Annotated[int | None, typer.Option(metavar="N", help="By default, all cores.")] = None,
    periods: Periods = None,
    levels: Levels = None,
    poes: Poes = None,
    vs30: Vs30 = None,
    pictures: Annotated[bool, typer.Option(help="Draw a grid's maps beside the result.")] = True,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on from the tiles that a stopped run finished.")
    ] = False,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Spread the tiles over a Dask cluster.")
    ] = None,
    profile: Annotated[bool, typer.Option("--profile", help="Print each stage's time.")] = False,
    as_json: AsJson = False,
) -> None:
    """Compute hazard curves and maps, and write them as NetCDF."""
    started = time.perf_counter()
    with plain_failures():
        from psha import api
        from psha.report import tables
        from psha.runner import Options, Run, Timings

        timings = Timings()
        timings.stages["import"] = time.perf_counter() - started
        output = output or _default_output(job, sites)
        options = Options(
            output=output,
            exact=exact,
            threads=threads,
            pictures=pictures,
            resume=resume,
            scheduler=scheduler,
        )
        with timings.stage("read and check the job"):
            loaded = api.load_job(
                job,
                sites=sites,
                periods_s=_numbers("--periods", periods),
                levels_g=_numbers("--levels", levels),
                poes=_numbers("--poes", poes),
                vs30_m_s=vs30,
            )
            work = Run(loaded, options, timings)
        n_sites = len(loaded.sites)
        with (
            explaining_compilation(),
            progress_bar(f"Hazard at {n_sites:,} site{'s' * (n_sites > 1)}") as progress,
        ):
            result = work.execute(progress)
        if work.n_resumed_sites:
            say(f"Resumed: {work.n_resumed_sites:,} sites were finished already.")
        if (difference := result.spot_check.get("spot_check_max_difference")) is not None:
            say(f"Spot check: within {difference:.2%} of the exact path.")
        written = ", ".join(map(str, [output, *work.pictures.values()]))
        say(f"Wrote {written} in {time.perf_counter() - started:.1f} s.")
        if profile:
            say(tables.format_timings(timings.stages, timings.classes))

        values = tables.site_values(loaded, result.maps_g)
        if as_json:
            axes = loaded.settings.model_dump(
                include={"poes", "periods_s", "investigation_time_years"}
            )
            print(json.dumps({"output": str(output), **axes, "sites": values}))
        elif values:
            print(tables.format_site_values(loaded, values))


def _default_output(job: str, sites: Path | None) -> Path:
    path = Path(job).resolve()
    name = path.parent.name if path.stem == "job" else path.stem
    return Path(f"{name or 'hazard'}{f'_{sites.stem}' if sites else ''}.nc")


@app.command()
def check(job: JobName, sites: SitesFile = None, as_json: AsJson = False) -> None:
    """Validate a job and its model, and summarise them without computing."""
    with plain_failures():
        from psha import api
        from psha.report import tables

        summary = tables.job_summary(api.load_job(job, sites=sites))
        print(json.dumps(summary) if as_json else tables.format_job_summary(summary))
        say("The job is valid.")


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Made if it does not exist.")],
    job: Annotated[str, typer.Option(metavar="NAME", help="The built-in job.")] = "indonesia",
) -> None:
    """Write an editable, commented copy of a built-in job and its model."""
    with plain_failures():
        from psha.io.builtin import copy_builtin

        say(f"Wrote {copy_builtin(job, folder)} and its model. Edit them, then use `psha run`.")


@app.command()
def build(
    data: Annotated[Path, typer.Argument(metavar="DATA", help="The folder of public data.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="Such as sources/indonesia.")
    ],
    recipe: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Your own modelling choices.")
    ] = None,
) -> None:
    """Rebuild the sources of the Indonesia model from catalogues, faults and slab depths."""
    with plain_failures():
        from psha.indonesia import build_model

        build_model(data, output, recipe, progress=say)
        say(f"Wrote the sources to {output}.")


app.command()(exchange.convert)
app.command()(exchange.export)
