"""The arguments and flags that commands share, so that each means the same everywhere."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from psha.errors import InputError
from psha.io.decimal_commas import refuse_decimal_commas
from psha.site_fields import VS30


def read_degrees(text: str, axis: str) -> float:
    """Parse a "lon" or "lat" in any form that a table's cell may have, or raise ValueError."""
    from psha.io.table.numbers import degrees, tidy

    return degrees(tidy(text), axis)


def _flag_degrees(text: str, axis: str) -> float:
    try:
        return read_degrees(text, axis)
    except ValueError as error:
        cause = str(error).replace("the columns", "lon and lat")
        raise typer.BadParameter(f"'{text}' {cause}") from None


def _lon(text: str) -> float:
    return _flag_degrees(text, "lon")


def _lat(text: str) -> float:
    return _flag_degrees(text, "lat")


def _decimal(text: str) -> float:
    try:
        return float(str(text).replace(",", "."))
    except ValueError:
        raise typer.BadParameter(f"'{text}' is not a number such as 0.8 or 0,8") from None


def decimal_option(metavar: str, text: str) -> Any:
    """Return an option whose number may have a decimal comma.

    Use it only for a quantity whose range would refuse 1.05, if "1,050" was meant as thousands.
    """
    return typer.Option(metavar=metavar, help=text, parser=_decimal)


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
Vs30 = Annotated[float | None, decimal_option("M/S", VS30.help)]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON in place of a table.")]
ReturnPeriods = Annotated[
    str | None, typer.Option(metavar="LIST", help="Return periods in years, such as 475,2475.")
]
Lon = Annotated[
    float | None,
    typer.Option(metavar="DEG", parser=_lon, help="Longitude, such as 106.83 or 106,83BT."),
]
Lat = Annotated[
    float | None,
    typer.Option(metavar="DEG", parser=_lat, help="Latitude, such as -6.18 or 6,18LS."),
]
Lons = Annotated[
    list[float] | None,
    typer.Option(
        metavar="DEG",
        parser=_lon,
        help="A site's longitude, such as 106.83 or 106,83BT. Repeatable.",
    ),
]
Lats = Annotated[
    list[float] | None,
    typer.Option(
        metavar="DEG",
        parser=_lat,
        help="A site's latitude, such as -6.18 or 6,18LS; one for each --lon.",
    ),
]
Resume = Annotated[
    bool, typer.Option("--resume", help="Go on from the tiles that a stopped run finished.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Spread the tiles over a Dask cluster.")
]
Exact = Annotated[
    bool, typer.Option("--exact", help="Visit every rupture and site, which is far slower.")
]
Threads = Annotated[
    int | None,
    typer.Option(metavar="N", help="The number of threads; by default, one for each core."),
]
Pictures = Annotated[bool, typer.Option(help="Draw pictures beside the result.")]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="NAME=HEADING",
        help="Your own heading, as in magnitude=Mag. Repeatable.",
    ),
]
Sheet = Annotated[str | None, typer.Option(metavar="NAME", help="The sheet of a workbook.")]
ResultFile = Annotated[Path, typer.Argument(metavar="RESULT.nc", help="A result of `psha run`.")]


def option(metavar: str, text: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar=metavar, help=text)


def default_output(job: str, where: Mapping[str, Any], ending: str = "") -> Path:
    """Name a NetCDF file for the job and its sites, so that one site's never replaces a map's."""
    path = Path(job).resolve()
    parts = [(path.parent.name if path.stem == "job" else path.stem) or "hazard"]
    if "sites" in where:
        parts.append(Path(where["sites"]).stem)
    parts += [re.sub(r"\W+", "_", name)[:30] for name in where.get("place", ())[:4]]
    points = zip(where.get("lon", ())[:4], where.get("lat", ()), strict=False)
    parts += [f"{lon:g}_{lat:g}" for lon, lat in points]
    parts += [f"{side:g}" for side in where.get("box_deg", ())]
    return Path(f"{'_'.join(parts)}{ending}.nc")


def numbers(flag: str, text: str | None) -> list[float] | None:
    if text is None:
        return None
    try:
        found = [float(item) for item in text.replace(",", " ").split()]
    except ValueError:
        raise InputError(f"{flag}: '{text}' is not a list of numbers such as 0.1,0.2") from None
    if (
        " " in text.strip()
        and "." not in text
        and (slip := re.search(r"(?<![\d,])0,(\d+)(?![\d,])", text))
    ):
        raise InputError(f"{flag}: '{slip[0]}' may be one number or two; write 0.{slip[1]} for one")
    if flag.endswith("periods"):
        refuse_decimal_commas(found, flag)
    return found


def coordinate(flag: str, text: str) -> tuple[float, float]:
    """Parse a longitude and a latitude.

    With decimal commas, a semicolon or a space must part them.
    """
    for between in (";", r",\s+", r"(?<=[A-Za-z]),", r"\s+", ","):
        if len(parts := re.split(between, text.strip())) == 2:
            with suppress(ValueError):
                return read_degrees(parts[0], "lon"), read_degrees(parts[1], "lat")
    raise InputError(f"{flag}: '{text}' is not a lon and lat, such as 107.6,-6.8 or '107,6 6,8LS'")


def years(flag: str, text: str | None) -> list[float] | None:
    """Parse return periods. Reports write 2475 as "2,475" or "2.475", which must not be misread."""
    if found := re.search(r"(?<![\d.])([1-9])[.,](\d{3})(?![\d.])", text or ""):
        raise InputError(
            f"{flag}: '{found[0]}' can be read in two ways; write {found[1]}{found[2]} without a "
            "separator, or put a space between two return periods"
        )
    return numbers(flag, text)


def one_return_period(flag: str, text: str | None) -> float | None:
    if len(given := years(flag, text) or ()) > 1:
        raise InputError(f"{flag}: give one, such as 2475")
    return given[0] if given else None


def pairs(flag: str, given: Iterable[str] | None, *, any_case: bool = False) -> dict[str, str]:
    found: dict[str, str] = {}
    for item in given or ():
        key, _, value = (part.strip() for part in item.partition("="))
        if not (key and value):
            raise InputError(f"{flag}: '{item}' should be two parts with = between them")
        if found.setdefault(key.lower() if any_case else key, value) != value:
            raise InputError(f"{flag}: {key} is given twice")
    return found
