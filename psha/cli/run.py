"""The commands that start and run a job."""

import json
import time
from pathlib import Path
from typing import Annotated, Any

import typer

from psha.cli.checking import check
from psha.cli.console import explaining_compilation, plain_failures, progress_bar, say
from psha.cli.options import (
    AsJson,
    Exact,
    JobName,
    Levels,
    Periods,
    Pictures,
    Poes,
    Resume,
    ReturnPeriods,
    Scheduler,
    Threads,
    default_output,
    numbers,
    years,
)
from psha.cli.site_options import with_site_flags


def register(app: typer.Typer) -> None:
    for command in (with_site_flags(run), with_site_flags(check), init, build):
        app.command()(command)


def run(
    job: JobName,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE.nc",
            help="The result's file; by default, it is named for the job.",
        ),
    ] = None,
    *,
    where: dict[str, Any],
    exact: Exact = False,
    threads: Threads = None,
    periods: Periods = None,
    levels: Levels = None,
    poes: Poes = None,
    return_periods: ReturnPeriods = None,
    pictures: Pictures = True,
    resume: Resume = False,
    scheduler: Scheduler = None,
    profile: Annotated[bool, typer.Option("--profile", help="Print each stage's time.")] = False,
    as_json: AsJson = False,
) -> None:
    """Compute hazard curves and maps, and write them as NetCDF."""
    started = time.perf_counter()
    with plain_failures():
        from psha.hazard.vs30_steps import warn_of_vs30_steps
        from psha.io.sites.places import town_line
        from psha.runner import printing
        from psha.runner.mean_hazard import load_job
        from psha.runner.stages import Options, Run, Timings

        timings = Timings()
        timings.stages["import"] = time.perf_counter() - started
        output = output or default_output(job, where)
        options = Options(
            output=output,
            exact=exact,
            threads=threads,
            pictures=pictures,
            resume=resume,
            scheduler=scheduler,
            at_places=True,
        )
        with timings.stage("read and check the job"):
            loaded = load_job(
                job,
                periods_s=numbers("--periods", periods),
                levels_g=numbers("--levels", levels),
                poes=numbers("--poes", poes),
                return_periods_years=years("--return-periods", return_periods),
                **where,
            )
            work = Run(loaded, options, timings)
            warn_of_vs30_steps(loaded)
        n_sites = len(loaded.sites)
        with (
            explaining_compilation(),
            progress_bar(f"Hazard at {n_sites:,} site{'s' if n_sites > 1 else ''}") as progress,
        ):
            result = work.execute(progress)
        if (difference := result.checks.get("spot_check_max_difference")) is not None:
            say(f"Spot check: within {difference:.2%} of the exact path.")
        if (share := result.checks.get("outside_gmpe_ranges_share")) is not None:
            by_site = result.checks["outside_gmpe_ranges_by_site"]
            spread = f" ({by_site.min():.0%} to {by_site.max():.0%} at {len(by_site)} sites)"
            say(
                f"Outside the GMPEs' ranges: {share:.0%} of the hazard"
                f"{spread if len(by_site) > 1 else ''}."
            )
        written = ", ".join(map(str, [output, *work.pictures]))
        say(f"Wrote {written} in {time.perf_counter() - started:.1f} s.")
        if profile:
            say(printing.format_timings(timings.stages, timings.classes))

        values = []
        if loaded.sites.grid is None:
            values = printing.with_nearest_towns(printing.site_values(loaded, result.maps_g))
        elif work.places is not None:
            values = printing.with_nearest_towns(
                printing.site_values(work.places, work.place_maps_g)
            )
        if len(values) == 1 and (town := town_line(values[0])):
            say(f"{town}.")
        if as_json:
            axes = loaded.settings.model_dump(
                include={"poes", "periods_s", "investigation_time_years"}
            )
            print(json.dumps({"output": str(output), **axes, "sites": values}))
        elif values:
            print(printing.format_site_values(loaded, values))


def init(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The folder to write, which is made if need be.")
    ],
    job: Annotated[str, typer.Option(metavar="NAME", help="The built-in job.")] = "indonesia",
) -> None:
    """Write an editable, commented copy of a built-in job and its model."""
    with plain_failures():
        from psha.io.builtin import copy_builtin

        say(f"Wrote {copy_builtin(job, folder)} and its model. Edit them, then use `psha run`.")


def build(
    data: Annotated[Path, typer.Argument(metavar="DATA", help="The folder of public data.")],
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="DIR", help="The folder to write, such as sources/indonesia."
        ),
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
