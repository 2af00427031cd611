"""The flags that say how to read the table of `--sites`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from psha.cli.options import option, pairs
from psha.errors import InputError

if TYPE_CHECKING:
    from psha.io.sites.site_table import SiteTable

SitesCrs = Annotated[
    str | None, option("CRS", "The coordinate system of --sites; EPSG:32748 is UTM zone 48 south.")
]
SitesColumns = Annotated[
    list[str] | None,
    option("NAME=HEADING", "Your own heading in --sites, as in vs30=Vs. Repeatable.", "--column"),
]
SitesSheet = Annotated[str | None, option("NAME", "The sheet of --sites, if it is a workbook.")]


def site_table(
    sites: Path | None, crs: str | None, columns: list[str] | None, sheet: str | None
) -> "Path | SiteTable | None":
    if crs is None and not columns and sheet is None:
        return sites
    if sites is None:
        raise InputError(
            "--crs, --column and --sheet go with --sites; for a job's own table, write "
            'sites = { file = "sites.csv", crs = "EPSG:32748" } in the job'
        )
    from psha.io.sites.site_table import SiteTable

    return SiteTable(sites, crs=crs, columns=pairs("--column", columns), sheet=sheet)
