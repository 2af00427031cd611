"""The flags of `psha catalog`, which each step shares with the whole chain."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from psha.cli.options import numbers, option, pairs
from psha.errors import InputError

Catalogue = Annotated[
    Path, typer.Argument(metavar="FILE", help="The catalogue from the step before.")
]
Catalogues = Annotated[
    list[Path], typer.Argument(metavar="FILE...", help="Catalogues, the most trusted first.")
]
Output = Annotated[Path, option("FILE.csv", "The catalogue to write.", "--output", "-o")]

MagnitudeType = Annotated[
    str | None, option("SCALE", "The scale of magnitudes that state none, such as Mw.")
]
DefaultDepth = Annotated[
    float | None, option("KM", "The depth of events that have none (10).", "--default-depth")
]
DateOrder = Annotated[str | None, option("ORDER", "dmy, mdy or ymd, if no row settles it.")]
TimeZone = Annotated[str | None, option("ZONE", "WIB, WITA or WIT, for times that state none.")]
Start = Annotated[str | None, option("DATE", "From this year or date, in UTC.")]
End = Annotated[str | None, option("DATE", "Up to the start of this year or date.")]
MinMagnitude = Annotated[float | None, option("M", "The least reported magnitude.")]
SkipAgencies = Annotated[str | None, option("LIST", "Drop these agencies' events.")]

WithinS = Annotated[float, option("S", "Reports this close in time may be one event.")]
WithinKm = Annotated[float, option("KM", "Reports this close in place may be one event.")]

Conversion = Annotated[
    str, option("SET", "pusgen2017, asrurifak2010, ashadi2015, adnan2009, or fitted to pairs.")
]
Pairs = Annotated[Path | None, option("FILE", "For fitted: a table of Mw, mb, Ms, ML, ME.")]
SameAs = Annotated[
    list[str] | None, option("TYPE=SCALE", "The scale of another type, as in M=Mw. Repeatable.")
]
Parameters = Annotated[
    list[str] | None,
    option(
        "NAME=VALUE", "A parameter of the service, as in maxdepth=300. Repeatable.", "--parameter"
    ),
]

Windows = Annotated[str, option("NAME", "gardner-knopoff, uhrhammer or none.")]
ForeshockFraction = Annotated[
    float, option("0..1", "The fraction of a window's duration that it reaches back.")
]
UseDepth = Annotated[bool, typer.Option(help="A window is no deeper than it is wide.")]

CompleteFrom = Annotated[
    str | None, option("LIST", "Years and Mw, such as 1973:5.75,2000:4.75. Else estimated.")
]
EndYear = Annotated[float | None, option("YEAR", "When the record ends. Else at its last event.")]

Layers = Annotated[str, option("LIST", "The depths that bound the layers, in km.", "--layers")]
Box = Annotated[
    str | None, option("W,E,S,N", "The region in degrees, such as 92,144,-14,9.", "--box")
]
FromMw = Annotated[
    float | None, option("MW", "The least Mw to fit; by default the least complete one.")
]
ToMw = Annotated[float | None, option("MW", "The greatest Mw to fit.")]
B = Annotated[float | None, option("B", "A fixed b-value for every layer.", "--b")]
Method = Annotated[str, option("NAME", "weichert or least-squares.")]

Kernel = Annotated[str, option("NAME", "fixed or adaptive.")]
Correlation = Annotated[
    float | None, option("KM", "The fixed kernel's correlation distance (50).", "--correlation")
]
Neighbours = Annotated[
    int | None, option("N", "The adaptive kernel reaches to this nearest neighbour (10).")
]
Spacing = Annotated[float, option("DEG", "The size of a cell.", "--spacing")]
Floor = Annotated[
    float, option("RATE", "The top layer's least annual rate of Mw 5+ in a million km2.")
]

LAYERS_KM = "0,50,100,150,200,300"


def periods(text: str | None) -> list[tuple[float, float]] | None:
    if text is None:
        return None
    try:
        items = [item.split(":") for item in text.split(",")]
        return [(float(year), float(mw)) for year, mw in items]
    except ValueError:
        cause = "is not a list of years and magnitudes such as 1973:5.75,2000:4.75"
        raise InputError(f"--complete-from: '{text}' {cause}") from None


def in_python(flags: dict[str, Any]) -> dict[str, Any]:
    """Convert a command's flags to the arguments of its Python function."""
    readers: dict[str, Callable[[Any], Any]] = {
        "columns": lambda given: pairs("--column", given),
        "same_as": lambda given: pairs("--same-as", given),
        "parameters": lambda given: pairs("--parameter", given),
        "skip_agencies": lambda text: [name.strip() for name in text.split(",")],
        "complete_from": periods,
        "layers_km": lambda text: numbers("--layers", text),
        "box_deg": lambda text: numbers("--box", text),
        **dict.fromkeys(("conversion", "windows", "method", "kernel", "date_order"), str.lower),
    }
    return {
        name: readers[name](value) if name in readers else value
        for name, value in flags.items()
        if value is not None
    }
