"""The flags that say where a site is, and what it stands on."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from psha.cli.console import plain_failures
from psha.cli.options import Lats, Lons, SitesFile, Vs30, numbers, option
from psha.cli.site_table_options import SitesColumns, SitesCrs, SitesSheet, site_table
from psha.site_fields import SITE_FIELDS


def _site_option(name: str) -> Any:
    field = SITE_FIELDS[name]
    return typer.Option(field.option, help=field.help, metavar=None if field.is_flag else "DEPTH")


Place = Annotated[
    str | None,
    option("NAME", "One of the job's places, or a town of Indonesia.", "--place", "--city"),
]
Measured = Annotated[bool | None, _site_option("vs30_measured")]
Z1pt0 = Annotated[str | None, _site_option("z1pt0_km")]
Z2pt5 = Annotated[str | None, _site_option("z2pt5_km")]
Backarc = Annotated[bool | None, _site_option("backarc")]


Places = Annotated[
    list[str] | None,
    option(
        "NAME", "One of the job's places, or a town of Indonesia. Repeatable.", "--place", "--city"
    ),
]
Box = Annotated[str | None, option("W,E,S,N", "Crop the grid or result to these degrees.", "--box")]
Spacing = Annotated[
    float | None,
    option("DEG", "The spacing of a new grid in the box, or of a scenario's map.", "--spacing"),
]

_SITE_FLAGS = {
    "lon": Lons,
    "lat": Lats,
    "place": Places,
    "sites": SitesFile,
    "crs": SitesCrs,
    "columns": SitesColumns,
    "sheet": SitesSheet,
    "box": Box,
    "spacing": Spacing,
}
_GROUND_FLAGS = {
    "vs30": Vs30,
    "measured": Measured,
    "z1pt0": Z1pt0,
    "z2pt5": Z2pt5,
    "backarc": Backarc,
}

_Command = Callable[..., None]


def with_site_flags(command: _Command, *, ground: bool = True) -> _Command:
    """Give a command the flags that choose sites, in place of its parameter `where`."""
    flags = _SITE_FLAGS | _GROUND_FLAGS if ground else _SITE_FLAGS

    @functools.wraps(command)
    def wrapped(**given: Any) -> None:
        with plain_failures():
            where = _where_of({name: given.pop(name) for name in flags})
        command(where=where, **given)

    parameters = []
    for each in inspect.signature(command).parameters.values():
        if each.name == "where":
            parameters += [
                inspect.Parameter(name, each.KEYWORD_ONLY, default=None, annotation=flag)
                for name, flag in flags.items()
            ]
        else:
            parameters.append(each.replace(kind=each.KEYWORD_ONLY))
    wrapped.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapped.__annotations__ = {each.name: each.annotation for each in parameters}
    return wrapped


def _where_of(flags: dict[str, Any]) -> dict[str, Any]:
    """Return the keywords of the flags that were given."""
    from psha.io.sites.basin_depths import depth_km

    where = {
        "lon": flags["lon"] or None,
        "lat": flags["lat"] or None,
        "place": flags["place"] or None,
        "sites": site_table(flags["sites"], flags["crs"], flags["columns"], flags["sheet"]),
        "box_deg": numbers("--box", flags["box"]),
        "spacing_deg": flags["spacing"],
        "vs30_m_s": flags.get("vs30"),
        "vs30_measured": flags.get("measured"),
        "z1pt0_km": depth_km("--z1pt0", flags.get("z1pt0")),
        "z2pt5_km": depth_km("--z2pt5", flags.get("z2pt5")),
        "backarc": flags.get("backarc"),
    }
    return {key: value for key, value in where.items() if value is not None}


def sites_file(where: dict[str, Any]) -> Path | None:
    return Path(where["sites"]) if "sites" in where else None
