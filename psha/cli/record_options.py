"""The flags with which the GMPE commands read records and describe scenarios."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from psha.cli.console import say
from psha.cli.options import option, pairs
from psha.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

Models = Annotated[
    list[str],
    typer.Argument(metavar="GMPE...", help="Names from `psha gmpe list`, or model files."),
]
RecordsFile = Annotated[
    Path, typer.Argument(metavar="RECORDS", help="A CSV or xlsx file, with a row for each record.")
]
Unit = Annotated[
    str | None, option("UNIT", "g, gal or m/s2, for motions that do not state it.", "--unit")
]
Select = Annotated[
    list[str] | None, option("HEADING=TEXT", "Keep only these rows: type=slab. Repeatable.")
]
Assume = Annotated[
    list[str] | None,
    option("NAME=VALUE", "A value for the rows that lack it: rake=90. Repeatable."),
]
EstimateRrup = Annotated[
    bool,
    typer.Option("--estimate-rrup", help="Derive rupture distances from hypocentre and magnitude."),
]
ToRock = Annotated[
    bool, typer.Option("--to-rock", help="Reduce surface motions with SNI 1726's site factors.")
]
Edition = Annotated[
    int, option("YEAR", "The edition of those factors: 2012, as Ashadi used, or 2019.")
]
Magnitudes = Annotated[str | None, option("LIST", "Mw.", "--magnitude")]
Distances = Annotated[
    str | None,
    option("LIST", "The distance in km, as whichever distance a model takes.", "--distance"),
]
Rrup = Annotated[str | None, option("LIST", "km to the rupture.", "--rrup")]
Rjb = Annotated[str | None, option("LIST", "km to its surface projection.", "--rjb")]
Rhypo = Annotated[str | None, option("LIST", "km to the hypocentre.", "--rhypo")]
Repi = Annotated[str | None, option("LIST", "km to the epicentre.", "--repi")]
Depths = Annotated[str | None, option("LIST", "The hypocentre's depth in km.", "--depth")]
Rakes = Annotated[str | None, option("LIST", "The rake in degrees; 90 is reverse.", "--rake")]
Dips = Annotated[str | None, option("LIST", "The dip in degrees.", "--dip")]
Speeds = Annotated[str | None, option("LIST", "Vs30 in m/s; by default 760.", "--vs30")]


def names(given: Iterable[str] | None) -> list[str]:
    """Return the names in repeated flags and comma-separated lists.

    An existing file is not split, nor are a GMPE's arguments.
    """
    split = ([item] if Path(item[:255]).is_file() else _at_commas(item) for item in given or ())
    return [name.strip() for parts in split for name in parts if name.strip()]


def _at_commas(text: str) -> list[str]:
    parts: list[str] = []
    for part in text.split(","):
        if parts and (parts[-1].count("(") > parts[-1].count(")") or parts[-1].startswith("[")):
            parts[-1] += f",{part}"
        else:
            parts.append(part)
    return parts


def number_pairs(flag: str, given: Iterable[str] | None) -> dict[str, float]:
    found = {}
    for key, value in pairs(flag, given).items():
        try:
            found[key] = float(value)
        except ValueError:
            raise InputError(f"{flag}: {key} should be a number, not '{value}'") from None
    return found


def read_given_records(context: typer.Context, *, vs30: float | None) -> "pd.DataFrame":
    """Read the records as the command's flags ask."""
    from psha.records.preparation import read_records

    flags = context.params
    assumed = number_pairs("--assume", flags["assume"])
    if vs30 is not None:
        assumed["vs30_m_s"] = vs30
    records = read_records(
        flags["records"],
        columns=pairs("--column", flags["column"]),
        unit=flags["unit"],
        sheet=flags["sheet"],
        select=pairs("--select", flags["select"]),
        assume=assumed,
        estimate_rrup=flags["estimate_rrup"],
        to_rock=flags["to_rock"],
        edition=flags["edition"],
    )
    read = f"Read {len(records):,} records of {records['event'].nunique():,} earthquakes"
    say("; ".join([read, *records.attrs["steps"]]) + ".")
    return records
