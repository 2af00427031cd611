"""The command for fractiles over the logic tree."""

import json
import time
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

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
from psha.errors import HazardWarning

_REPORTED = (
    "fractile_method",
    "fractile_definition",
    "tree_size",
    "trees_used",
    "seed",
    "sampling_error_median",
    "sampling_error_max",
    "branch_sets_not_covered",
)


def register(app: typer.Typer) -> None:
    app.command()(with_site_flags(fractiles))


def fractiles(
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
    fractiles: Annotated[
        str | None,
        typer.Option(
            metavar="LIST", help="By default a job.ini's quantiles, or 0.05,0.16,0.5,0.84,0.95."
        ),
    ] = None,
    samples: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="Sample a larger tree N times. By default, one of over 5,000 combinations is "
            "sampled 2,000 times.",
        ),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed draws the same trees.")] = 0,
    interpolate: Annotated[
        bool | None,
        typer.Option(
            help="Interpolate between trees, as OpenQuake does; the default for a job.ini."
        ),
    ] = None,
    periods: Periods = None,
    levels: Levels = None,
    poes: Poes = None,
    return_periods: ReturnPeriods = None,
    exact: Exact = False,
    threads: Threads = None,
    pictures: Pictures = True,
    resume: Resume = False,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Compute fractile curves and maps over the whole logic tree, and write them as NetCDF."""
    started = time.perf_counter()
    with plain_failures():
        import numpy as np

        from psha.plotting.map_names import job_picture_files
        from psha.runner.at_places import job_at_places
        from psha.runner.mean_hazard import load_job
        from psha.uncertainty import analyses
        from psha.uncertainty import printing as tables

        output = output or default_output(job, where, "_fractiles")
        loaded = load_job(
            job,
            periods_s=numbers("--periods", periods),
            levels_g=numbers("--levels", levels),
            poes=numbers("--poes", poes),
            return_periods_years=years("--return-periods", return_periods),
            **where,
        )
        n_sites = len(loaded.sites)
        choices: dict[str, Any] = {
            "fractiles": numbers("--fractiles", fractiles),
            "samples": samples,
            "seed": seed,
            "interpolate": interpolate,
            "exact": exact,
            "threads": threads,
        }
        with (
            explaining_compilation(),
            progress_bar(f"Fractiles at {n_sites:,} site{'s' if n_sites > 1 else ''}") as progress,
        ):
            result = analyses.fractiles(
                loaded,
                output=output,
                pictures=pictures,
                resume=resume,
                scheduler=scheduler,
                progress=progress,
                **choices,
            )
            if at_places := job_at_places(loaded):
                # The grid's run has given the job's warnings.
                with warnings.catch_warnings(action="ignore", category=HazardWarning):
                    found = analyses.fractiles(at_places, **choices)
                values = tables.fractile_values(at_places, found)
            else:
                values = tables.fractile_values(loaded, result)
        with result:
            say(tables.method_sentence(result.attrs))
            fractiles_drawn = result["fractile"].values if pictures else ()
            files = list(job_picture_files(loaded, output, fractiles_drawn))
            drawn = f" and {len(files)} maps, such as {files[0]}," if files else ""
            say(f"Wrote {output}{drawn} in {time.perf_counter() - started:.1f} s.")
            if as_json:
                axes = {"fractiles": "fractile", "poes": "poe", "periods_s": "period"}
                said = {key: result[dim].values.tolist() for key, dim in axes.items()}
                said["investigation_time_years"] = float(result.attrs["investigation_time"])
                said |= {k: np.array(v).item() for k, v in result.attrs.items() if k in _REPORTED}
                print(json.dumps({"output": str(output), **said, "sites": values}))
            elif values:
                print(tables.format_fractile_values(result, values))
