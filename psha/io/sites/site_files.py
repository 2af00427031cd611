"""Site lists (CSV) and site grids (TOML)."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from psha.errors import InputError
from psha.io.documents import read_document, validate
from psha.io.sites.site_table import SiteTable, read_site_table
from psha.io.table import COORDINATES, Table, read_table
from psha.io.table.accounting import note_unused, table_of
from psha.io.table.cell_grid import Grid
from psha.io.table.header_rows import blank_if_unnamed
from psha.io.table.headings import Names
from psha.io.table.repeats import refuse_contradictions
from psha.model.sites import MAX_SITES, SiteGrid, Sites
from psha.site_fields import SITE_FIELDS

_BESIDES_COORDINATES = {
    "name": ("nama", "site_name"),
    **{field.heading: field.headings[1:] for field in SITE_FIELDS.values()},
}


# A file, or the columns of one as numbers and lists, such as {"lon": 106.8, "lat": -6.2}.
GivenSites = Path | SiteTable | Mapping[str, Any]


def given_sites(sites: Any) -> GivenSites | None:
    """Accept sites as a file's name, a `SiteTable`, a mapping or a DataFrame."""
    if sites is None or isinstance(sites, SiteTable):
        return sites
    return Path(sites) if isinstance(sites, str | Path) else {str(k): v for k, v in sites.items()}


def sites_files(given: GivenSites | None) -> list[Path]:
    """List the file that holds the sites, if they are in one."""
    return [Path(given)] if isinstance(given, Path | SiteTable) else []


def sites_label(given: GivenSites) -> Path:
    """Return the name by which messages refer to the sites."""
    return next(iter(sites_files(given)), Path("sites"))


def read_sites(given: GivenSites) -> Sites:
    if not isinstance(given, Path | SiteTable):
        if "west" in given and "lon" not in given:
            return validate(SiteGrid, given, "sites").sites()
        return _sites_of(_table_of(given))
    path = Path(given)
    table = given if isinstance(given, SiteTable) else SiteTable(path)
    if path.suffix.lower() != ".toml":
        return _sites_of(read_site_table(table, _BESIDES_COORDINATES))
    if table.crs is not None or table.columns or table.sheet:
        raise InputError(f"{path}: is a grid in degrees, so it takes no crs, column or sheet")
    return validate(SiteGrid, read_document(path), path).sites()


def read_vs30_points(path: Path) -> Sites:
    """The points of a table that have a Vs30, in whatever range."""
    known = {**COORDINATES, "vs30": _BESIDES_COORDINATES["vs30"]}
    table = read_table(path, known, tuple(known), allow_other_columns=True, max_rows=MAX_SITES)
    (lon, lat), vs30_m_s = table.coordinates(), table.numbers("vs30", (-np.inf, np.inf))
    has_value = vs30_m_s > 0
    if not has_value.any():
        raise InputError(f"{path}: no row has a vs30")
    refuse_contradictions(table, (lon, lat), {"vs30": np.where(has_value, vs30_m_s, np.nan)})
    return Sites(lon[has_value], lat[has_value], {"vs30_m_s": vs30_m_s[has_value]})


def _table_of(columns: Mapping[str, Any]) -> Table:
    """Make a table of columns given in Python, whose headings are read as a file's are."""
    label, names = sites_label(columns), Names({**COORDINATES, **_BESIDES_COORDINATES}, {})
    headings = [blank_if_unnamed(str(heading)) for heading in columns]
    positions = names.positions(label, headings)
    given = [np.atleast_1d(np.asarray(values, object)) for values in columns.values()]
    used = [given[at] for at in positions.values()]
    if any(values.ndim > 1 for values in used):
        raise InputError("sites: each column should be a number or a flat list")
    lengths = {len(values) for values in used} - {1}
    if not {"lon", "lat"} <= positions.keys() or len(lengths) > 1 or 0 in lengths:
        raise InputError("sites: needs lon and lat, and columns of one length")
    count = max(lengths, default=1)
    cells: dict[int, Sequence[str]] = {
        at: list(map(_cell, np.broadcast_to(v, count) if len(v) == 1 == v.ndim else v))
        for at, v in enumerate(given)
    }
    table = table_of(Grid(label, headings, positions, cells, range(1, count + 1)))
    names.check_others(label, list(table.unused), table.columns, allowed=True)
    note_unused(label, list(table.unused))
    return table


def _cell(value: object) -> str:
    """Return a value as a cell's text, with "" for a missing value of Python, NumPy or pandas."""
    if isinstance(value, str):
        return value.strip()
    return "" if str(value) in ("None", "nan", "<NA>") else str(value)


def _sites_of(table: Table) -> Sites:
    lon, lat = table.coordinates()
    names = tuple(table.columns["name"]) if "name" in table.columns else None
    conditions = {
        name: table.flags(f.heading) if f.is_flag else table.numbers(f.heading, f.bounds)
        for name, f in SITE_FIELDS.items()
    }
    return Sites(lon, lat, conditions, names)
