"""`psha catalog`: from lists of earthquakes to a gridded source, by steps or all at once.

A command's flags have the names of its Python function's arguments, and are passed on as they are.
"""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from psha.cli import catalog_options as flag
from psha.cli.console import plain_failures, say
from psha.cli.options import AsJson, Columns, Pictures, Sheet, option
from psha.errors import InputError

_READING = """magnitude_type default_depth_km date_order time_zone columns sheet start end
    min_magnitude skip_agencies""".split()  # noqa: SIM905


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
    for command in (run, fetch, read, merge, convert, decluster, completeness, fit, smooth):
        group.command()(command)
    app.add_typer(group, name="catalog", help="Turn earthquake catalogues into a gridded source.")


def run(
    files: flag.Catalogues,
    output: Annotated[
        Path, option("DIR", "The folder to write. No file in it is replaced.", "--output", "-o")
    ],
    magnitude_type: flag.MagnitudeType = None,
    default_depth_km: flag.DefaultDepth = None,
    date_order: flag.DateOrder = None,
    time_zone: flag.TimeZone = None,
    columns: Columns = None,
    sheet: Sheet = None,
    skip_agencies: flag.SkipAgencies = None,
    within_s: flag.WithinS = 16.0,
    within_km: flag.WithinKm = 100.0,
    conversion: flag.Conversion = "pusgen2017",
    pairs: flag.Pairs = None,
    same_as: flag.SameAs = None,
    windows: flag.Windows = "gardner-knopoff",
    foreshock_fraction: flag.ForeshockFraction = 1.0,
    use_depth: flag.UseDepth = True,
    complete_from: flag.CompleteFrom = None,
    end_year: flag.EndYear = None,
    layers_km: flag.Layers = flag.LAYERS_KM,
    box_deg: flag.Box = None,
    from_mw: flag.FromMw = None,
    to_mw: flag.ToMw = None,
    b: flag.B = None,
    method: flag.Method = "weichert",
    kernel: flag.Kernel = "fixed",
    correlation_km: flag.Correlation = None,
    neighbours: flag.Neighbours = None,
    spacing_deg: flag.Spacing = 0.1,
    floor: flag.Floor = 0.0,
    pictures: Pictures = True,
    as_json: AsJson = False,
) -> None:
    """Every step from read to smooth, into one folder. The flags for reading apply to each file."""
    flags = dict(locals())
    with plain_failures():
        from psha.catalog.chain import process_catalog

        options = flag.in_python(flags)
        reading = {name: options.pop(name) for name in _READING if name in options}
        del options["as_json"]
        rates = process_catalog(options.pop("files"), reading=reading, **options)
        _print(rates, 0, as_json)
        say(f"Wrote {output / 'background.toml'}; name it among a job's sources.")


def fetch(
    service: Annotated[str, typer.Argument(metavar="URL", help="https://HOST/fdsnws/event/1")],
    output: flag.Output,
    start: Annotated[str, option("DATE", "From this year or date, in UTC.")],
    end: flag.End = None,
    box_deg: flag.Box = None,
    min_magnitude: flag.MinMagnitude = None,
    parameters: flag.Parameters = None,
    page_size: Annotated[int, option("N", "Events in one request.")] = 5000,
    retries: Annotated[int, option("N", "How often a failed request is repeated.")] = 5,
    timeout_s: Annotated[float, option("S", "How long to wait for a reply.", "--timeout")] = 120.0,
    pictures: Pictures = True,
    as_json: AsJson = False,
) -> None:
    """Download a catalogue from the FDSN event service that you name."""
    _step("fetch", dict(locals()))


def read(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="CSV, xlsx, QuakeML, ISF, JSON, BMKG's listing, ndk or ZMAP."
        ),
    ],
    output: Annotated[
        Path | None, option("FILE.csv", "The catalogue to write, if any.", "--output", "-o")
    ] = None,
    magnitude_type: flag.MagnitudeType = None,
    default_depth_km: flag.DefaultDepth = None,
    date_order: flag.DateOrder = None,
    time_zone: flag.TimeZone = None,
    columns: Columns = None,
    sheet: Sheet = None,
    start: flag.Start = None,
    end: flag.End = None,
    min_magnitude: flag.MinMagnitude = None,
    skip_agencies: flag.SkipAgencies = None,
    pictures: Pictures = True,
    as_json: AsJson = False,
) -> None:
    """Read a catalogue of any shape. The other steps read them too, without these options."""
    _step("read", dict(locals()))


def merge(
    files: flag.Catalogues,
    output: flag.Output,
    within_s: flag.WithinS = 16.0,
    within_km: flag.WithinKm = 100.0,
    pictures: Pictures = True,
    as_json: AsJson = False,
) -> None:
    """Keep one report of each earthquake, with the others' magnitudes."""
    _step("merge", dict(locals()))


def convert(
    file: flag.Catalogue,
    output: flag.Output,
    conversion: flag.Conversion = "pusgen2017",
    pairs: flag.Pairs = None,
    same_as: flag.SameAs = None,
    pictures: Pictures = True,
    as_json: AsJson = False,
) -> None:
    """Give each event an Mw, by published relations or ones fitted to your own pairs."""
    _step("convert", dict(locals()))


def decluster(
    file: flag.Catalogue,
    output: flag.Output,
    windows: flag.Windows = "gardner-knopoff",
    foreshock_fraction: flag.ForeshockFraction = 1.0,
    use_depth: flag.UseDepth = True,
    pictures: Pictures = True,
    as_json: AsJson = False,
) -> None:
    """Drop foreshocks and aftershocks."""
    _step("decluster", dict(locals()))


def completeness(
    file: flag.Catalogue,
    output: flag.Output,
    complete_from: flag.CompleteFrom = None,
    end_year: flag.EndYear = None,
    pictures: Pictures = True,
    as_json: AsJson = False,
) -> None:
    """Find from which year each magnitude is recorded in full, and drop the rest."""
    _step("completeness", dict(locals()))


def fit(
    file: flag.Catalogue,
    output: flag.Output,
    layers_km: flag.Layers = flag.LAYERS_KM,
    box_deg: flag.Box = None,
    from_mw: flag.FromMw = None,
    to_mw: flag.ToMw = None,
    b: flag.B = None,
    method: flag.Method = "weichert",
    pictures: Pictures = True,
    as_json: AsJson = False,
) -> None:
    """Fit a and b in each depth layer."""
    _step("fit", dict(locals()))


def smooth(
    file: flag.Catalogue,
    output: Annotated[Path, option("FILE.toml", "The source to write.", "--output", "-o")],
    kernel: flag.Kernel = "fixed",
    correlation_km: flag.Correlation = None,
    neighbours: flag.Neighbours = None,
    spacing_deg: flag.Spacing = 0.1,
    floor: flag.Floor = 0.0,
    pictures: Pictures = True,
    as_json: AsJson = False,
) -> None:
    """Spread each layer's rate over a grid, and write a source that a job can use."""
    _step("smooth", dict(locals()))


def _step(step: str, flags: dict[str, Any]) -> None:
    with plain_failures():
        from psha.catalog.chain import run_step, write_result
        from psha.catalog.choices import check
        from psha.catalog.formats.grid_source import earlier_cell_files
        from psha.catalog.read_and_fetch import fetch_catalog, read_catalog
        from psha.io.output import check_outputs, writing_together

        options = flag.in_python(flags)
        files = options.pop("files", None) or ([options.pop("file")] if "file" in options else [])
        output, as_json = options.pop("output", None), options.pop("as_json")
        suffix = ".toml" if step == "smooth" else ".csv"
        if output and output.suffix.lower() != suffix:
            raise InputError(f"{output}: the name of this step's output must end in {suffix}")
        picture = output.with_suffix(".png") if options.pop("pictures") and output else None
        inputs = [*files, *filter(None, [options.get("pairs")])]
        check_outputs([path for path in (output, picture) if path], inputs)
        if output and step == "smooth":
            check_outputs(earlier_cell_files(output), [])
        check(**options)
        if step == "fetch":
            catalogs = [fetch_catalog(**options, say=say)]
        else:
            catalogs = [read_catalog(f, **options if step == "read" else {}) for f in files]
        if catalogs[0].empty:
            say("Wrote nothing.")
            return _print(catalogs[0], 0, as_json)
        if step in ("fetch", "read"):
            step, options = "read", {}
        with writing_together():
            result = run_step(step, catalogs, picture, **options)
            if output:
                write_result(result, output, inputs)
        # The earlier steps of a file that psha wrote were printed when they ran.
        earlier = catalogs[0].attrs["account"]
        _print(result, len(earlier) if earlier[-1]["step"] not in ("read", step) else 0, as_json)
        if output:
            say(f"Wrote {output}{f' and {picture}' if picture else ''}.")


def _print(result: Any, first_entry: int, as_json: bool) -> None:
    from psha.catalog.layer_fits import Layer
    from psha.catalog.printing import format_account, format_layers

    told = {"account": [], "provenance": {}} | result.attrs
    if as_json:
        print(json.dumps(told, indent=2))
    elif told["account"]:
        print(format_account(told["account"][first_entry:]))
        if "layers" in told:
            print(f"\n{format_layers([Layer(**layer) for layer in told['layers']])}")
    sys.stdout.flush()
