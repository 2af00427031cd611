"""The flags that say where a site is, and what it stands on."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from psha.cli.options import option
from psha.site_fields import SITE_FIELDS

if TYPE_CHECKING:
    from psha.io.job.at_sites import Where
    from psha.io.sites.site_table import SiteTable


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


def where_of(
    lon: float | None,
    lat: float | None,
    place: str | None,
    sites: "Path | SiteTable | None",
    vs30: float | None,
    measured: bool | None,
    z1pt0: str | None,
    z2pt5: str | None,
    backarc: bool | None,
) -> "Where":
    from psha.io.sites.basin_depths import depth_km

    return {
        "lon": lon,
        "lat": lat,
        "place": place,
        "sites": sites,
        "vs30_m_s": vs30,
        "vs30_measured": measured,
        "z1pt0_km": depth_km("--z1pt0", z1pt0),
        "z2pt5_km": depth_km("--z2pt5", z2pt5),
        "backarc": backarc,
    }
