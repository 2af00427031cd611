"""A job.ini's sites: a list, a region or a site model, with the ground at each."""

import os
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from psha.arrays import Floats
from psha.errors import InputError
from psha.geo import sphere
from psha.geo.mesh_building import grid_inside, widened
from psha.io.documents import beside
from psha.io.openquake.findings import Findings, Unsupported
from psha.io.openquake.geometry import COORDINATE_DIGITS
from psha.io.openquake.ini import Ini
from psha.io.openquake.ini_settings import UNKNOWN_DEPTH
from psha.io.openquake.nrml import parse_nrml
from psha.io.table import COORDINATES, Table, read_table
from psha.io.table.repeats import refuse_contradictions
from psha.io.text import read_text
from psha.model.sites import MAX_SITES, Sites
from psha.site_fields import GROUND_FIELDS, SITE_FIELDS, SiteField

_FAR_KM = 5.0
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
    choices = [key for key in ("sites", "sites_csv", "region") if key in ini]
    if len(choices) > 1:
        ini.fail(choices[0], f"cannot go with {choices[1]}")
    if "region" in ini:
        return _region(ini), model
    if "region_grid_spacing" in ini:
        raise Unsupported(ini.path, "region_grid_spacing without a region")
    if "sites" in ini:
        return Sites(*_points(ini, "sites").T), model
    if own := listed or model:
        return own, model
    raise InputError(f"{ini.path}: has no sites, sites_csv, region or site_model_file")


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


def _region(ini: Ini) -> Sites:
    outline = _points(ini, "region")
    if len(outline) < 3:
        ini.fail("region", "needs at least three corners")
    spacing_km = ini.positive("region_grid_spacing") or ini.number("region_grid_spacing")
    try:
        points = grid_inside(widened(outline, spacing_km), spacing_km)
    except ValueError as error:
        ini.fail("region", str(error))
    lon, lat = np.round(points, COORDINATE_DIGITS)
    order = np.lexsort((lat, lon))
    return Sites(lon[order], lat[order])


def _read_files(ini: Ini, key: str, findings: Findings) -> Sites | None:
    if key not in ini:
        return None
    whole = ini.get(key)
    # Unlike Path.is_file, this does not raise on a list that is too long to be one name.
    names = [whole] if os.path.isfile(ini.path.parent / whole) else whole.split()  # noqa: PTH113
    parts = [
        _read_file(beside(ini.path, name), findings, key == "site_model_file") for name in names
    ]
    if len(parts) == 1:
        return parts[0]
    if any(part.conditions.keys() != parts[0].conditions.keys() for part in parts):
        ini.fail(key, "its files do not have the same site parameters")
    lon, lat = np.concatenate([[part.lon, part.lat] for part in parts], axis=1)
    conditions = {n: np.concatenate([p.conditions[n] for p in parts]) for n in parts[0].conditions}
    return Sites(lon, lat, conditions)


def _read_file(path: Path, findings: Findings, is_site_model: bool) -> Sites:
    findings.files.append(path)
    table = _xml_table(path, findings) if path.suffix.lower() == ".xml" else _csv_table(path)
    lon, lat = np.round(table.coordinates(), COORDINATE_DIGITS)
    if np.nan_to_num(table.numbers("depth", (-np.inf, np.inf))).any():
        findings.unsupported(path, "sites with a depth or elevation")
    for name in _OTHERS:
        if name in table.columns and name not in _GROUND:
            findings.ignored("site parameters that none of the GMPEs takes", name)
    given = [field for field in SITE_FIELDS.values() if field.openquake in table.columns]
    conditions = {field.name: _site_column(table, field) for field in given}
    if is_site_model:
        refuse_contradictions(table, (lon, lat), conditions)
    names = next((tuple(table.columns[n]) for n in _LABELS[:2] if n in table.columns), None)
    return Sites(lon, lat, conditions, names)


def _site_column(table: Table, field: SiteField) -> Floats:
    """Read a field in our unit, with NaN where the site model marks it as unknown."""
    column, scale = field.openquake, field.openquake_scale
    if field.is_flag:
        return table.flags(column)
    bounds = (field.bounds[0] * scale, field.bounds[1] * scale)
    if field.default is not None:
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
    if "vs30Type" in names:
        flags = {"measured": "1", "inferred": "0"}
        columns["vs30measured"] = [flags.get(kind := s.get("vs30Type"), kind) for s in sites]
    model.check_all_read(findings)
    return Table(path, columns, [site.line for site in sites])
