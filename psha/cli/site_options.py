"""The flags that say where a site is, and what it stands on."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from psha.cli.options import option

if TYPE_CHECKING:
    from psha.io.job.at_sites import Where
    from psha.io.sites.site_table import SiteTable


Place = Annotated[
    str | None,
    option("NAME", "One of the job's places, or a town of Indonesia.", "--place", "--city"),
]
Measured = Annotated[
    bool | None, typer.Option("--vs30-measured/--vs30-inferred", help="By default, as in the job.")
]
Z1pt0 = Annotated[
    str | None, option("DEPTH", "Depth to Vs 1.0 km/s, with its unit: 450m.", "--z1pt0")
]
Z2pt5 = Annotated[
    str | None, option("DEPTH", "Depth to Vs 2.5 km/s, with its unit: 2km.", "--z2pt5")
]
Backarc = Annotated[
    bool | None, typer.Option("--backarc/--forearc", help="Behind the volcanic arc, or not.")
]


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
