"""Site lists (CSV) and site grids (TOML)."""

from pathlib import Path

from psha.io.documents import read_document, validate
from psha.io.table import COORDINATES, read_table
from psha.model.fields import VS30_RANGE_M_S, Z1PT0_RANGE_KM, Z2PT5_RANGE_KM
from psha.model.sites import MAX_SITES, SiteGrid, Sites

_COLUMNS = {
    **COORDINATES,
    "name": ("nama", "site_name"),
    "vs30": ("vs30_m_s", "vs30_mps"),
    "vs30_measured": (),
    "z1pt0_km": (),
    "z2pt5_km": (),
    "backarc": (),
}


def read_sites(path: Path) -> Sites:
    if path.suffix.lower() == ".toml":
        return validate(SiteGrid, read_document(path), path).sites()
    table = read_table(path, _COLUMNS, ("lon", "lat"), allow_other_columns=True, max_rows=MAX_SITES)
    lon, lat = table.coordinates()
    names = tuple(table.columns["name"]) if "name" in table.columns else None
    conditions = {
        "vs30_m_s": table.numbers("vs30", VS30_RANGE_M_S),
        "vs30_measured": table.flags("vs30_measured"),
        "z1pt0_km": table.numbers("z1pt0_km", Z1PT0_RANGE_KM),
        "z2pt5_km": table.numbers("z2pt5_km", Z2PT5_RANGE_KM),
        "backarc": table.flags("backarc"),
    }
    return Sites(lon, lat, conditions, names)
