"""The commands for SNI 1726."""

import json
import time
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from psha.cli.console import explaining_compilation, plain_failures, progress_bar, say
from psha.cli.options import (
    AsJson,
    Exact,
    JobName,
    Lat,
    Lon,
    Pictures,
    Threads,
    decimal_option,
    default_output,
    numbers,
    one_return_period,
    option,
)
from psha.cli.site_options import Place, with_site_flags
from psha.errors import HazardWarning
from psha.plotting.plain_text import json_rows

if TYPE_CHECKING:
    from psha.sni.procedure import ProcedureSettings

_MOST_ROWS_PRINTED = 1000


Edition = Annotated[int, option("YEAR", "The edition of SNI 1726: 2012 or 2019.")]
Beta = Annotated[
    float | None,
    option("X", "The fragility's logarithmic standard deviation: 0.65, and 0.70 in 2012."),
]
Collapse = Annotated[
    float | None, option("P", "The probability of collapse at the design motion: 0.1.")
]
Directions = Annotated[
    str | None,
    option(
        "LIST", "The maximum-direction factors at 0.2 s and 1 s: 1.1,1.3, and 1.05,1.15 in 2012."
    ),
]
Cap = Annotated[bool, typer.Option(help="Limit the values by characteristic earthquakes.")]
CapSigmas = Annotated[
    float | None,
    option("X", "The cap's standard deviations above the median: 1, the 84th percentile."),
]
Plateaus = Annotated[str | None, option("LIST", "The least cap on Ss, S1 and PGA: 1.5,0.6,0.6.")]
RockVs30 = Annotated[float | None, option("M/S", "The ground of the code's maps: 760.")]
TableOutput = Annotated[
    Path | None,
    option(
        "FILE.csv",
        "The table to write, or a folder. The other files go beside it.",
        "--output",
        "-o",
    ),
]
Factor = Annotated[float | None, decimal_option("X", "A site factor in place of the code's.")]


def register(app: typer.Typer) -> None:
    group = typer.Typer(
        help="SNI 1726: code values, design spectra, and comparison with official values.",
        no_args_is_help=True,
        rich_markup_mode=None,
    )
    group.command("map")(with_site_flags(code_map, ground=False))
    for name, command in (("spectrum", spectrum), ("compare", compare)):
        group.command(name)(command)
    app.add_typer(group, name="sni")


def code_map(
    job: JobName,
    output: Annotated[
        Path | None,
        option(
            "FILE.nc", "The result's file; by default, it is named for the job.", "--output", "-o"
        ),
    ] = None,
    *,
    where: dict[str, Any],
    edition: Edition = 2019,
    beta: Beta = None,
    collapse_probability: Collapse = None,
    direction_factors: Directions = None,
    cap: Cap = True,
    cap_sigmas: CapSigmas = None,
    plateaus: Plateaus = None,
    rock_vs30: RockVs30 = None,
    exact: Exact = False,
    threads: Threads = None,
    pictures: Pictures = True,
    as_json: AsJson = False,
) -> None:
    """Compute Ss, S1, PGA, CRS and CR1 on rock by the code's rules. They are not official."""
    started = time.perf_counter()
    with plain_failures():
        from psha.runner.at_places import job_at_places
        from psha.runner.mean_hazard import load_job
        from psha.sni import printing
        from psha.sni.code_values import sni_map
        from psha.sni.map_values import PERIODS_S

        output = output or default_output(job, where, "_sni")
        procedure = _procedure(
            beta, collapse_probability, direction_factors, cap, cap_sigmas, plateaus, rock_vs30
        )
        loaded = load_job(job, periods_s=list(PERIODS_S.values()), **where)
        with explaining_compilation(), progress_bar("Hazard on rock") as progress:
            result = sni_map(
                loaded,
                output=output,
                edition=edition,
                exact=exact,
                threads=threads,
                pictures=pictures,
                progress=progress,
                **procedure,
            )
            if (places := job_at_places(loaded)) is not None:
                # The map has given the warnings already.
                with warnings.catch_warnings(action="ignore", category=HazardWarning):
                    result = sni_map(
                        places, edition=edition, exact=exact, threads=threads, **procedure
                    )
        drawn = f" and {output.stem}_*.png" if pictures else ""
        say(f"Wrote {output}{drawn} in {time.perf_counter() - started:.1f} s.")
        values = printing.code_values(result)
        if as_json:
            about = {"output": str(output), "origin": result.attrs["comment"]}
            rules = json.loads(result.attrs["sni_procedure"])
            print(json.dumps(about | rules | {"sites": json_rows(values)}))
        elif len(values):
            print(printing.format_code_values(result, values))


def spectrum(
    ss: Annotated[float | None, decimal_option("G", "Mapped Ss on rock.")] = None,
    s1: Annotated[float | None, decimal_option("G", "Mapped S1 on rock.")] = None,
    pga: Annotated[float | None, decimal_option("G", "Mapped PGA on rock, for F_PGA.")] = None,
    lon: Lon = None,
    lat: Lat = None,
    place: Place = None,
    job: Annotated[
        str | None, option("JOB", "The model at a coordinate; indonesia unless told.", "--job")
    ] = None,
    site_class: Annotated[str | None, option("CLASS", "SA, SB, SC, SD or SE.")] = None,
    vs30: Annotated[
        float | None, decimal_option("M/S", "The site's Vs30, in place of a site class.")
    ] = None,
    soil_profile: Annotated[
        Path | None, option("FILE", "Or soil layers: a table of thickness_m and vs_m_s.")
    ] = None,
    edition: Edition = 2019,
    risk_category: Annotated[
        str, option("I-IV", "The risk category, which the design category depends on.")
    ] = "II",
    tl: Annotated[
        float | None, decimal_option("S", "The long-period corner; 20 s unless told.")
    ] = None,
    output: TableOutput = None,
    pictures: Pictures = True,
    as_json: AsJson = False,
    threads: Threads = None,
    fa: Factor = None,
    fv: Factor = None,
    fpga: Factor = None,
    beta: Beta = None,
    collapse_probability: Collapse = None,
    direction_factors: Directions = None,
    cap: Cap = True,
    cap_sigmas: CapSigmas = None,
    plateaus: Plateaus = None,
    rock_vs30: RockVs30 = None,
) -> None:
    """Make a design spectrum from Ss and S1, or from our model at a coordinate or a place.

    It is written as CSV, as a picture, and as text for ETABS and SAP2000.
    """
    with plain_failures():
        from psha.sni import printing
        from psha.sni.site_spectrum import sni_spectrum

        output = output or Path("sni_spectrum.csv")
        found = sni_spectrum(
            ss_g=ss,
            s1_g=s1,
            pga_g=pga,
            lon=lon,
            lat=lat,
            place=place,
            job=job,
            site_class=site_class,
            vs30_m_s=vs30,
            soil_profile=soil_profile,
            edition=edition,
            risk_category=risk_category,
            tl_s=tl,
            fa=fa,
            fv=fv,
            fpga=fpga,
            threads=threads,
            output=output,
            pictures=pictures,
            **_procedure(
                beta, collapse_probability, direction_factors, cap, cap_sigmas, plateaus, rock_vs30
            ),
        )
        summary = printing.spectrum_summary(found)
        table = output / "sni_spectrum.csv" if output.is_dir() else output
        drawn = f", {table.with_suffix('.png')}" if pictures else ""
        say(f"Wrote {table}{drawn} and, for ETABS and SAP2000, {table.with_suffix('.txt')}.")
        if tl is None and summary["tl"]:
            say(f"TL is taken as {summary['tl']:g} s; give the mapped value with --tl.")
        print(json.dumps(summary) if as_json else printing.format_spectrum(summary))


def compare(
    result: Annotated[
        Path, typer.Argument(metavar="RESULT.nc", help="From `psha sni map`, or `psha run`.")
    ],
    reference: Annotated[
        Path,
        typer.Argument(
            metavar="REFERENCE",
            help="Sites or a NetCDF grid with pga, ss, s1, crs, cr1 or zone; or hazard curves.",
        ),
    ],
    kind: Annotated[
        str | None,
        option("KIND", "What its motions are: code, risk-targeted or uniform-hazard.", "--kind"),
    ] = None,
    return_period: Annotated[
        str | None,
        option("YEARS", "The return period of uniform-hazard values, or at which to read curves."),
    ] = None,
    poe: Annotated[float | None, option("P", "Or its probability, such as 0.02.")] = None,
    period: Annotated[
        float | None, option("S", "The period of curves that do not state theirs.")
    ] = None,
    edition: Annotated[
        int | None, option("YEAR", "The reference's edition; by default, the result's.")
    ] = None,
    zone_values: Annotated[
        str | None, option("LIST", "PGA of the 2002 zones: 0.03,0.1,0.15,0.2,0.25,0.3.")
    ] = None,
    output: TableOutput = None,
    pictures: Pictures = True,
    as_json: AsJson = False,
) -> None:
    """Set a result against official values: ratios, statistics, a scatter plot and maps."""
    with plain_failures():
        from psha.sni import printing
        from psha.sni.comparing import sni_compare

        output = output or Path(f"{result.stem}_vs_{reference.stem}.csv")
        compared = sni_compare(
            result,
            reference,
            kind=kind,
            return_period_years=one_return_period("--return-period", return_period),
            poe=poe,
            period_s=period,
            edition=edition,
            zone_pga_g=numbers("--zone-values", zone_values),
            output=output,
            pictures=pictures,
        )
        table = output / "sni_compare.csv" if output.is_dir() else output
        drawn = " and pictures" if pictures else ""
        say(f"Wrote {table}, with its summary{drawn} as {table.stem}_*.")
        if as_json:
            parts = {k: json_rows(v) for k, v in compared._asdict().items() if v is not None}
            print(json.dumps(parts))
            return
        if len(compared.sites) <= _MOST_ROWS_PRINTED:
            print(printing.format_ratios(compared.sites), end="\n\n")
        else:
            say(f"The {len(compared.sites):,} ratios are in that table, and in --json.")
        print(printing.format_summary(compared))


def _procedure(
    beta: float | None,
    collapse_probability: float | None,
    direction_factors: str | None,
    cap: bool,
    cap_sigmas: float | None,
    plateaus: str | None,
    rock_vs30: float | None,
) -> "ProcedureSettings":
    return {
        "beta": beta,
        "collapse_probability": collapse_probability,
        "direction_factors": numbers("--direction-factors", direction_factors),
        "cap": None if cap else False,
        "cap_sigmas": cap_sigmas,
        "plateaus_g": numbers("--plateaus", plateaus),
        "rock_vs30_m_s": rock_vs30,
    }
