"""The commands that list, evaluate, compare, rank and fit ground-motion models."""

import itertools
import json
import math
from pathlib import Path
from typing import Annotated

import typer

from psha.cli import record_options as flags
from psha.cli.console import plain_failures, say
from psha.cli.options import AsJson, Columns, Periods, Pictures, Sheet, Vs30, numbers, option, pairs
from psha.errors import InputError
from psha.plotting.plain_text import json_rows

_MOST_COMBINATIONS = 1_000_000
_FORMS = "joyner_boore, ashadi, ashadi_quadratic, pandadaran_crust, _interface, _slab, or adnan."
_METHODS = "random_effects, two_step, nonlinear, or for Ashadi's forms spreading_first."


def register(app: typer.Typer) -> None:
    group = typer.Typer(
        help="List, evaluate and plot ground-motion models; rank and fit them on records.",
        no_args_is_help=True,
        rich_markup_mode=None,
    )
    group.command("list")(list_models)
    for command in (predict, plot, rank, fit):
        group.command()(command)
    app.add_typer(group, name="gmpe")


def list_models(
    gmpes: Annotated[
        list[str] | None, typer.Argument(metavar="[GMPE]...", help="Only these names or files.")
    ] = None,
    openquake: Annotated[
        bool, typer.Option("--openquake", help="Also the forms that give OpenQuake's numbers.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Each model's region, periods, inputs, range, reference and verification."""
    with plain_failures():
        from psha.records import printing
        from psha.records.gmpe_comparison import list_gmpes

        models = list_gmpes(flags.names(gmpes) or None, openquake=openquake)
        print(json.dumps(json_rows(models)) if as_json else printing.format_models(models))


def predict(
    gmpes: flags.Models,
    magnitude: flags.Magnitudes = None,
    distance: flags.Distances = None,
    rrup: flags.Rrup = None,
    rjb: flags.Rjb = None,
    rhypo: flags.Rhypo = None,
    repi: flags.Repi = None,
    depth: flags.Depths = None,
    rake: flags.Rakes = None,
    dip: flags.Dips = None,
    vs30: flags.Speeds = None,
    scenarios: Annotated[
        Path | None, option("FILE", "A CSV or xlsx file, with a scenario in each row.")
    ] = None,
    column: Columns = None,
    sheet: Sheet = None,
    assume: flags.Assume = None,
    estimate_rrup: flags.EstimateRrup = False,
    periods: Periods = None,
    unit: Annotated[str, option("UNIT", "The medians' unit: g, gal or m/s2.", "--unit")] = "g",
    output: Annotated[
        Path | None, option("FILE.csv", "Write the table too.", "--output", "-o")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Medians and sigmas, for every combination of the listed values or for a table."""
    with plain_failures():
        from psha.records import printing
        from psha.records.gmpe_comparison import predict_motion

        texts = {"magnitude": magnitude, "distance": distance, "rrup": rrup, "rjb": rjb}
        texts |= {"rhypo": rhypo, "repi": repi, "depth": depth, "rake": rake, "dip": dip}
        lists = {n: numbers(f"--{n}", t) or [] for n, t in {**texts, "vs30": vs30}.items() if t}
        sizes = math.prod(map(len, lists.values()))
        if not 0 < sizes <= (_MOST_COMBINATIONS if scenarios is None else 1):
            raise InputError(
                f"the lists should make 1 to {_MOST_COMBINATIONS:,} scenarios; beside "
                "--scenarios, each flag takes one value, for the rows that lack it"
            )
        combined = dict(
            zip(lists, zip(*itertools.product(*lists.values()), strict=True), strict=True)
        )
        assumed = {name: values[0] for name, values in lists.items() if scenarios}
        table = predict_motion(
            flags.names(gmpes),
            scenarios or combined,
            periods_s=numbers("--periods", periods),
            unit=unit,
            output=output,
            columns=pairs("--column", column),
            sheet=sheet,
            assume=assumed | flags.number_pairs("--assume", assume),
            estimate_rrup=estimate_rrup,
        )
        if output:
            say(f"Wrote {output}.")
        if as_json:
            print(json.dumps(json_rows(table)))
        else:
            print(printing.format_predictions(table))


def plot(
    context: typer.Context,
    gmpes: flags.Models,
    output: Annotated[Path, option("FILE", "PNG, PDF or SVG.", "--output", "-o")] = Path(
        "gmpes.png"
    ),
    against: Annotated[
        str, option("LIST", "The quantity on the horizontal axis.")
    ] = "distance,magnitude,period",
    periods: Periods = None,
    magnitude: Annotated[float | None, option("MW", "Mw; by default 7.")] = None,
    distance: Annotated[float | None, option("KM", "The distance in km; by default 100.")] = None,
    depth: Annotated[float | None, option("KM", "The depth in km; by default 20.")] = None,
    vs30: Annotated[float | None, option("M/S", "Vs30 in m/s; by default 760.")] = None,
    rake: Annotated[float | None, option("DEG", "The rake in degrees; by default 90.")] = None,
    dip: Annotated[float | None, option("DEG", "The dip in degrees; by default 45.")] = None,
    records: Annotated[
        Path | None, option("FILE", "Records to draw on top. Their medians become the defaults.")
    ] = None,
    column: Columns = None,
    unit: flags.Unit = None,
    sheet: Sheet = None,
    select: flags.Select = None,
    assume: flags.Assume = None,
    estimate_rrup: flags.EstimateRrup = False,
    to_rock: flags.ToRock = False,
    edition: flags.Edition = 2012,
) -> None:
    """Compare models against distance, magnitude and period."""
    with plain_failures():
        from psha.records.gmpe_comparison import plot_gmpes

        reading = (column, unit, sheet, select, assume, estimate_rrup, to_rock, edition != 2012)
        if records is None and any(reading):
            raise InputError("the flags that say how to read records need --records")
        held = {"magnitude": magnitude, "distance": distance, "depth": depth, "vs30": vs30}
        held |= {"rake": rake, "dip": dip}
        plot_gmpes(
            flags.names(gmpes),
            {name: value for name, value in held.items() if value is not None},
            against=against.replace(",", " ").split(),
            periods_s=numbers("--periods", periods),
            records=flags.read_given_records(context, vs30=None) if records else None,
            output=output,
        )
        say(f"Wrote {output}.")


def rank(
    context: typer.Context,
    records: flags.RecordsFile,
    gmpes: Annotated[
        list[str] | None,
        option("LIST", "Names or model files; by default all whose inputs the records have."),
    ] = None,
    output: Annotated[
        Path | None,
        option("DIR", "Where to write; by default, named for the records.", "--output", "-o"),
    ] = None,
    base: Annotated[
        str, option("JOB", "The job or logic tree that the new tree copies.")
    ] = "indonesia",
    classes: Annotated[
        list[str] | None,
        option("LIST", "The classes of that tree that take the weights.", "--class"),
    ] = None,
    periods: Periods = None,
    column: Columns = None,
    unit: flags.Unit = None,
    sheet: Sheet = None,
    select: flags.Select = None,
    assume: flags.Assume = None,
    vs30: Vs30 = None,
    estimate_rrup: flags.EstimateRrup = False,
    to_rock: flags.ToRock = False,
    edition: flags.Edition = 2012,
    pictures: Pictures = True,
    as_json: AsJson = False,
) -> None:
    """Score models on records, and write a logic tree with the suggested weights."""
    with plain_failures():
        from psha.records import printing
        from psha.records.ranking import rank_gmpes

        output = output or Path(f"{records.stem}_ranking")
        ranking = rank_gmpes(
            flags.read_given_records(context, vs30=vs30),
            flags.names(gmpes) if gmpes else None,
            output=output,
            periods_s=numbers("--periods", periods),
            base=base,
            classes=flags.names(classes),
            pictures=pictures,
        )
        if as_json:
            print(json.dumps(printing.ranking_json(ranking)))
        else:
            print(printing.format_ranking(ranking))
        say(f"Wrote the scores and residuals in {output}.")
        if tree := ranking.attrs["logic_tree"]:
            job = ranking.attrs["job"]
            say(f"Wrote {tree}" + (f", and a job that uses it: psha run {job}" if job else "."))


def fit(
    context: typer.Context,
    records: flags.RecordsFile,
    form: Annotated[str, option("NAME", _FORMS)] = "joyner_boore",
    method: Annotated[str, option("NAME", _METHODS)] = "random_effects",
    output: Annotated[
        Path | None,
        option(
            "FILE.toml",
            "Where to write; by default, named for the records and the form.",
            "--output",
            "-o",
        ),
    ] = None,
    periods: Periods = None,
    hold: Annotated[
        list[str] | None, option("NAME=VALUE", "Keep a coefficient at a value. Repeatable.")
    ] = None,
    free: Annotated[
        list[str] | None, option("LIST", "Fit these coefficients, which the form holds fixed.")
    ] = None,
    folds: Annotated[int, option("N", "Groups of earthquakes to leave out in turn.")] = 5,
    seed: Annotated[int, option("N", "The random seed for drawing those groups.")] = 0,
    column: Columns = None,
    unit: flags.Unit = None,
    sheet: Sheet = None,
    select: flags.Select = None,
    assume: flags.Assume = None,
    vs30: Vs30 = None,
    estimate_rrup: flags.EstimateRrup = False,
    to_rock: flags.ToRock = False,
    edition: flags.Edition = 2012,
    pictures: Pictures = True,
    as_json: AsJson = False,
) -> None:
    """Fit a model to records, and write it as a file that a logic tree can name."""
    with plain_failures():
        from psha.records import printing
        from psha.records.fitting import fit_gmpe

        output = output or Path(f"{records.stem}_{form.lower()}.toml")
        result = fit_gmpe(
            flags.read_given_records(context, vs30=vs30),
            form,
            method=method,
            output=output,
            periods_s=numbers("--periods", periods),
            hold=flags.number_pairs("--hold", hold),
            free=flags.names(free),
            folds=folds,
            seed=seed,
            pictures=pictures,
        )
        print(json.dumps(printing.fit_json(result)) if as_json else printing.format_fit(result))
        say(f"Wrote {output} and {output.with_suffix('.png')}." if pictures else f"Wrote {output}.")
