"""A job.ini's sites: a list, a region or a site model, with the ground at each."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from psha.arrays import Floats
from psha.errors import InputError
from psha.geo import sphere
from psha.geo.mesh_building import Projection, grid_inside, widened
from psha.io.openquake.findings import Findings, Unsupported
from psha.io.openquake.geometry import COORDINATE_DIGITS
from psha.io.openquake.ini import Ini
from psha.io.openquake.ini_settings import UNKNOWN_DEPTH
from psha.io.openquake.nrml import parse_nrml
from psha.io.openquake.vs30_override import read_override
from psha.io.table import COORDINATES, Table, read_table
from psha.io.table.repeats import refuse_contradictions
from psha.io.text import read_text
from psha.model.sites import MAX_SITES, Sites
from psha.site_fields import GROUND_FIELDS, OPTIONAL_FIELDS, SITE_FIELDS, VS30, SiteField

_FAR_KM = 5.0
# OpenQuake gives this width to the hull of one point, or of points in a line.
_THINNEST_HULL_KM = 0.01
_GROUND = [field.openquake for field in SITE_FIELDS.values()]
_LABELS = ("custom_site_id", "name", "site_id")
# OpenQuake's other site parameters, which none of our GMPEs takes.
_OTHERS = """
    ampcode amplfactor bas ec8 ec8_p18 f0 fpeak geohash geology h800 id in_cshm kappa0 region sids
    siteclass slope soiltype xvf z1pt4 z_sed
    """.split()  # noqa: SIM905
_COLUMNS = {**COORDINATES, **dict.fromkeys(("depth", *_GROUND, *_LABELS, *_OTHERS), ())}


def read_job_sites(ini: Ini, given: Sites | None, findings: Findings) -> tuple[Sites, Sites | None]:
    """The sites, or those given in their place; and the job's site model, if it has one."""
    model = _read_files(ini, "site_model_file", findings)
    listed = _read_files(ini, "sites_csv", findings)
    if listed and "reference_vs30_value" in ini and listed.conditions.keys() & GROUND_FIELDS:
        findings.note(
            "the Vs30 and basin depths of sites_csv are not used, as OpenQuake puts the reference "
            "values before them; to use them, name the file as site_model_file"
        )
        kept = {name: own for name, own in listed.conditions.items() if name not in GROUND_FIELDS}
        listed = replace(listed, conditions=kept)
    if listed and listed.conditions:
        if model:
            raise Unsupported(ini.path, "site parameters in both sites_csv and site_model_file")
        model = listed
    if given:
        return given, model
    # OpenQuake takes sites from the first of these. Its sites_csv is a site model too.
    own = listed or model
    if "sites" in ini:
        if "region" in ini and "region_grid_spacing" in ini and not own:
            ini.fail("sites", "cannot go with region")
        sites, source = _listed_sites(ini), "sites"
    elif "region_grid_spacing" in ini:
        sites, source = _grid(ini, own), "region_grid_spacing"
    elif own:
        sites, source = own, "sites_csv" if listed else "site_model_file"
    elif "region" in ini:
        ini.fail("region_grid_spacing", "is missing")
    else:
        raise InputError(f"{ini.path}: has no sites, sites_csv, region or site_model_file")
    unused = ["sites_csv"] if listed and sites is not listed else []
    if "region" in ini and source != "region_grid_spacing":
        unused.append("region")
    for key in unused:
        findings.note(f"the sites come from {source} and not from {key}, as in OpenQuake")
    if "exposure_file" in ini:
        findings.note("exposure_file is not read, so sites without assets are computed too")
    return sites, model


def _listed_sites(ini: Ini) -> Sites:
    lon, lat = _points(ini, "sites").T
    names = ini.words("siteid")
    if names and len(names) != len(lon):
        ini.fail("siteid", f"has {len(names)} names for {len(lon)} sites")
    return Sites(lon, lat, names=names or None)


def on_site_model(sites: Sites, model: Sites, findings: Findings) -> Sites:
    """Each site takes what it lacks from the nearest point of the model."""
    from scipy.spatial import KDTree

    if sites is model:
        return sites
    tree = KDTree(sphere.to_xyz(model.lon, model.lat))
    away_km, nearest = tree.query(sphere.to_xyz(sites.lon, sites.lat))
    conditions, borrows = dict(sites.conditions), np.zeros(len(sites), dtype=bool)
    for name, values in model.conditions.items():
        own = conditions.get(name, np.full(len(sites), np.nan))
        conditions[name] = np.where(np.isnan(own), values[nearest], own)
        borrows |= np.isnan(own)
    if n_far := (borrows & (away_km > _FAR_KM)).sum():
        findings.note(
            f"{n_far:,} sites take their ground from a point of the site model that is over "
            f"{_FAR_KM:g} km away, and up to {away_km[borrows].max():,.0f} km"
        )
    return Sites(sites.lon, sites.lat, conditions, sites.names, sites.grid)


def _points(ini: Ini, key: str) -> Floats:
    points = [ini.numbers(key, text) for text in ini.get(key).split(",") if text.strip()]
    for point in points:
        if len(point) not in (2, 3) or abs(point[0]) > 180 or abs(point[1]) > 90:
            ini.fail(key, f"should be like `lon lat, lon lat`, and has {point}")
        if any(point[2:]):
            raise Unsupported(ini.path, "sites with a depth or elevation")
    if not points:
        ini.fail(key, "has no points")
    return np.array([point[:2] for point in points]).round(COORDINATE_DIGITS)


def _grid(ini: Ini, model: Sites | None) -> Sites:
    """The grid over the region, or else over the convex hull of the site model."""
    key = "region_grid_spacing"
    spacing_km = ini.positive(key) or ini.number(key)
    if "region" in ini:
        key, outline = "region", _points(ini, "region")
        if len(outline) < 3:
            ini.fail(key, "needs at least three corners")
        widen = partial(widened, outline)
    elif "exposure_file" in ini:
        raise Unsupported(ini.path, f"{key} over an exposure, without a region")
    elif model:
        widen = partial(_widened_hull, model)
    else:
        ini.fail(key, "needs a region or a site model")
    try:
        points = grid_inside(widen(spacing_km), spacing_km)
    except ValueError as error:
        ini.fail(key, str(error))
    lon, lat = np.round(points, COORDINATE_DIGITS)
    order = np.lexsort((lat, lon))
    return Sites(lon[order], lat[order])


def _widened_hull(model: Sites, by_km: float) -> Floats:
    import shapely

    projection = Projection(model.lon, model.lat)
    hull = shapely.MultiPoint(projection.flatten(sphere.to_xyz(model.lon, model.lat))).convex_hull
    if not hull.area:
        hull = hull.buffer(_THINNEST_HULL_KM / 2, 1)
    rim = np.array(hull.buffer(by_km).exterior.coords)[:-1]
    if sphere.length(rim).max() >= sphere.EARTH_RADIUS_KM:
        raise ValueError("the site model and its margin cover half the Earth")
    return np.column_stack(sphere.to_lon_lat(projection.lift(rim)))


def _read_files(ini: Ini, key: str, findings: Findings) -> Sites | None:
    if key not in ini:
        return None
    parts = [_read_file(path, ini, key, findings) for path in ini.files(key)]
    if len(parts) == 1:
        return parts[0]
    if any(part.conditions.keys() != parts[0].conditions.keys() for part in parts):
        ini.fail(key, "its files do not have the same site parameters")
    lon, lat = np.concatenate([[part.lon, part.lat] for part in parts], axis=1)
    conditions = {n: np.concatenate([p.conditions[n] for p in parts]) for n in parts[0].conditions}
    return Sites(lon, lat, conditions)


def _read_file(path: Path, ini: Ini, key: str, findings: Findings) -> Sites:
    findings.files.append(path)
    table = _xml_table(path, findings) if path.suffix.lower() == ".xml" else _csv_table(path)
    lon, lat = np.round(table.coordinates(), COORDINATE_DIGITS)
    if np.nan_to_num(table.numbers("depth", (-np.inf, np.inf))).any():
        findings.unsupported(path, "sites with a depth or elevation")
    for name in _OTHERS:
        if name in table.columns and name not in _GROUND:
            findings.ignored("site parameters that none of the GMPEs takes", name)
    given = [field for field in SITE_FIELDS.values() if field.openquake in table.columns]
    may_be_unknown = OPTIONAL_FIELDS | ({VS30.name} if read_override(ini) else set())
    conditions = {f.name: _site_column(table, f, f.name in may_be_unknown) for f in given}
    if key == "site_model_file":
        refuse_contradictions(table, (lon, lat), conditions)
    names = next((tuple(table.columns[n]) for n in _LABELS[:2] if n in table.columns), None)
    return Sites(lon, lat, conditions, names)


def _site_column(table: Table, field: SiteField, may_be_unknown: bool) -> Floats:
    """Read a field in our unit, with NaN where the site model marks it as unknown."""
    column, scale = field.openquake, field.openquake_scale
    if field.is_flag:
        return table.flags(column)
    bounds = (field.bounds[0] * scale, field.bounds[1] * scale)
    if not may_be_unknown:
        return table.numbers(column, bounds, required=True) / scale
    unknown = table.numbers(column, (-np.inf, np.inf), required=True) == UNKNOWN_DEPTH
    cells = np.where(unknown, "", table.columns[column]).tolist()
    return Table(table.path, {column: cells}, table.lines).numbers(column, bounds) / scale


def _csv_table(path: Path) -> Table:
    lines = [(n, line) for n, line in enumerate(read_text(path).split("\n"), 1) if line.strip()]
    if not lines or not re.fullmatch(r"[-+\d.,eE\s]+", lines[0][1]):
        return read_table(
            path, _COLUMNS, ("lon", "lat"), allow_other_columns=True, max_rows=MAX_SITES
        )
    # Older jobs have no header.
    rows = [[*line.replace(",", " ").split(), "0"] for _, line in lines]
    for (number, _), row in zip(lines, rows, strict=True):
        if len(row) not in (3, 4):
            raise InputError(f"{path}: line {number}: with no header, it should be `lon,lat`")
    columns = {name: [row[at] for row in rows] for at, name in enumerate(("lon", "lat", "depth"))}
    return Table(path, columns, [number for number, _ in lines])


def _xml_table(path: Path, findings: Findings) -> Table:
    model = parse_nrml(read_text(path), path).use("name")
    sites = model.all("site")
    if model.tag != "siteModel" or not sites:
        model.fail("should be a <siteModel> of <site> elements")
    names = {"lon", "lat", *(name for site in sites for name in site.attributes)}
    columns = {name: [site.get(name) for site in sites] for name in names & _COLUMNS.keys()}
    if "vs30measured" not in names:
        # Unlike a CSV file, an XML one does not fall back on reference_vs30_type.
        kinds = [site.get("vs30Type", "inferred") for site in sites]
        columns["vs30measured"] = ["1" if kind == "measured" else "0" for kind in kinds]
        for kind in sorted(set(kinds) - {"measured", "inferred"}):
            findings.note(f"{path.name}: vs30Type '{kind}' counts as inferred, as in OpenQuake")
    model.check_all_read(findings)
    return Table(path, columns, [site.line for site in sites])
