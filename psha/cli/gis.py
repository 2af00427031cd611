"""The command that makes sources from the files of a GIS."""

import json
from pathlib import Path
from typing import Annotated

import typer

from psha.cli.console import plain_failures, say
from psha.cli.options import AsJson, Pictures, option, pairs


def register(app: typer.Typer) -> None:
    app.command("import")(import_sources)


def import_sources(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="A .shp or a .zip of one; .gpkg, .geojson, .kml or .kmz."
        ),
    ],
    output: Annotated[
        Path | None,
        option(
            "FILE.toml", "The source file to write; by default, named for FILE.", "--output", "-o"
        ),
    ] = None,
    kind: Annotated[
        str | None, option("NAME", "fault, megathrust or area. Lines are faults by default.")
    ] = None,
    field: Annotated[
        list[str] | None, option("FIELD=NAME", "An attribute to use, such as slip_mm_yr=RATE.")
    ] = None,
    default: Annotated[
        list[str] | None,
        option("FIELD=VALUE", "A value for features that lack one, such as bottom_km=18."),
    ] = None,
    mapping: Annotated[
        Path | None,
        option("FILE.toml", "A file of these choices, and of decisions on single features."),
    ] = None,
    layer: Annotated[
        str | None, option("NAME", "The layer of a file that has several; in KML, a folder.")
    ] = None,
    crs: Annotated[
        str | None, option("EPSG:N", "The coordinate system, in place of the file's own.")
    ] = None,
    encoding: Annotated[
        str | None, option("NAME", "The attributes' encoding, such as cp1252.")
    ] = None,
    swap_axes: Annotated[
        bool, typer.Option("--swap-axes", help="The file has north before east.")
    ] = False,
    pictures: Pictures = True,
    as_json: AsJson = False,
) -> None:
    """Make faults, megathrusts or area sources from a shapefile, GeoPackage, GeoJSON or KML."""
    with plain_failures():
        from psha.gis import importing
        from psha.gis.import_report import format_account

        fields = pairs("--field", field, any_case=True)
        table = importing.import_sources(
            file,
            output or Path(f"{layer or file.stem}.toml").name,
            mapping=mapping,
            kind=kind,
            fields={key: _attributes(names) for key, names in fields.items()},
            defaults=pairs("--default", default, any_case=True),
            layer=layer,
            crs=crs,
            encoding=encoding,
            swap_axes=swap_axes,
            pictures=pictures,
        )
        as_records = table.attrs | {"features": table.to_dict("records")}
        print(json.dumps(as_records) if as_json else format_account(table))
        written = table.attrs["files"]
        say(f"Wrote {', '.join(written)}. A job takes {written[0]} in `sources` or `add_sources`.")


def _attributes(names: str) -> list[str]:
    return [] if names == "-" else [name.strip() for name in names.split("+")]
