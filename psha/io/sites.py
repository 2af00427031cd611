"""Site lists (CSV) and site grids (TOML)."""

from pathlib import Path

from psha.io.documents import read_document, validate
from psha.io.table import COORDINATES, read_table
from psha.model.fields import VS30_RANGE_M_S
from psha.model.sites import MAX_SITES, SiteGrid, Sites

_COLUMNS = {**COORDINATES, "name": ("nama", "site_name"), "vs30": ("vs30_m_s", "vs30_mps")}


def read_sites(path: Path) -> Sites:
    if path.suffix.lower() == ".toml":
        return validate(SiteGrid, read_document(path), path).sites()
    table = read_table(path, _COLUMNS, ("lon", "lat"), allow_other_columns=True, max_rows=MAX_SITES)
    lon, lat = table.coordinates()
    names = tuple(table.columns["name"]) if "name" in table.columns else None
    return Sites(lon, lat, table.numbers("vs30", VS30_RANGE_M_S), names)
