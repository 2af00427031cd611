"""One of our jobs as a job.ini, with its source model, GMPE tree and sites."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import singledispatch
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import ValidationError
from scipy.spatial import KDTree

from psha.arrays import Floats
from psha.errors import InputError
from psha.geo import sphere
from psha.io.documents import refusal
from psha.io.job.writing import collapsed_sets, write_table
from psha.io.openquake import from_motion, nrml_writer
from psha.io.openquake.from_faults import Meshes, stated_fault, tree_faults
from psha.io.openquake.from_grids import grid_points
from psha.io.openquake.geometry import COORDINATE_DIGITS
from psha.io.openquake.ini import COLLAPSED
from psha.io.openquake.ini_settings import UNKNOWN_DEPTH
from psha.io.openquake.nrml_writer import PeerSource
from psha.model.job import Job
from psha.model.logic_tree import SOURCE_SETS
from psha.model.openquake_sources import ComplexFault, SimpleFault
from psha.model.point_sources import Area, Points
from psha.model.sources import Contours, Fault, Grid, Megathrust, Source, Trace
from psha.model.stated_surfaces import StatedFault, StatedMegathrust
from psha.site_fields import SITE_FIELDS

_DEFAULT_MESH_KM = 5.0
# An outline is only some of a source's points.
_MARGIN_KM = 10.0
# OpenQuake loses track of a region whose name has markup, or what a job.ini treats specially.
_NOT_IN_A_REGION = re.compile(r"""["'\\<>&#;%\x00-\x1f]""")


def write_openquake_job(job: Job, folder: Path, *, trim: bool = False) -> list[str]:
    """Write the job's files, and return notes on what is not carried exactly.

    `trim` leaves out what is beyond every site's reach.
    """
    notes: list[str] = []
    refused: list[str] = []
    sites_xyz = sphere.to_xyz(job.sites.lon, job.sites.lat)
    given = [s for s in job.sources if job.magnitude_rates(s).annual_rates.any()]
    if trim:
        sites = KDTree(sites_xyz)
        given = [s for s in given if _within_reach(job, s, sites)]
    regions = list(dict.fromkeys(source.source_class for source in given))
    refused += [
        f"class '{region}': the character {found[0]!r} in its name"
        for region in regions
        if (found := _NOT_IN_A_REGION.search(region))
    ]
    gmpes = {region: from_motion.region_gmpes(job, region, notes, refused) for region in regions}
    ground = from_motion.ground(job, regions, notes, refused)
    from_motion.check_truncation(job, notes, refused)
    site_keys = _write_sites(job, ground, folder, refused)

    meshes = _meshes(job, given, notes)
    sources: list[PeerSource] = []
    for source in given:
        try:
            sources += _converted(source, _Export(job, meshes, sites_xyz, trim, notes))
        except ValueError as error:
            cause = error.errors()[0]["msg"] if isinstance(error, ValidationError) else str(error)
            refused.append(f"source '{source.name}': {cause.removeprefix('Value error, ')}")
    if refused:
        raise refusal([f"cannot be converted for OpenQuake: {problem}" for problem in refused])
    if not sources:
        raise InputError("no source has earthquakes within reach of the sites")

    regions = list(dict.fromkeys(source.source_class for source in sources))
    nrml_writer.write_source_model(folder / "source_model.xml", job.title, sources)
    nrml_writer.write_gmpe_tree(folder / "gmpe_logic_tree.xml", {r: gmpes[r] for r in regions})
    keys = _settings(job, meshes) | site_keys | _limits(job, regions)
    lines = ["[general]", *(f"{key} = {value}" for key, value in keys.items())]
    lines += [f"{COLLAPSED} {' '.join(name.split())}" for name in _collapsed(job, regions)]
    (folder / "job.ini").write_text("\n".join(lines) + "\n", encoding="utf-8")
    return list(dict.fromkeys(notes))


def _collapsed(job: Job, regions: Sequence[str]) -> list[str]:
    tree, found = job.logic_tree, collapsed_sets(job)
    for region in regions:
        for kind, weights in tree.classes[region].branch_weights().items():
            if len(weights) == 1:
                continue
            if kind in SOURCE_SETS:
                found.append(f"{kind} of {region}")
            # Each of OpenQuake's regions chooses its GMPE by itself.
            elif len(tied := [n for n in tree.moving_together(kind, region) if n in regions]) > 1:
                found.append(f"correlation of the {kind} of {', '.join(tied)}")
    return list(dict.fromkeys(found))


def _within_reach(job: Job, source: Source, sites: KDTree) -> bool:
    away_km = sites.query(source.outline_xyz().reshape(-1, 3))[0].min()
    return bool(away_km <= job.class_of(source).longest_reach_km + _MARGIN_KM)


class _Export(NamedTuple):
    job: Job
    meshes: Meshes
    sites_xyz: Floats
    trim: bool
    notes: list[str]


@singledispatch
def _converted(source: Source, export: _Export) -> Iterable[PeerSource]:
    """The sources of OpenQuake's kinds that come nearest to one of ours."""
    raise ValueError("OpenQuake has no such kind of source")


@_converted.register
def _as_it_is(source: PeerSource, export: _Export) -> Iterable[PeerSource]:
    return [source]


@_converted.register
def _grid(source: Grid, export: _Export) -> Iterable[PeerSource]:
    tree = export.job.logic_tree.grid_class[source.source_class]
    return grid_points(source, tree, export.sites_xyz, export.trim, export.notes)


@_converted.register
def _tree_surface(source: Fault | Megathrust, export: _Export) -> Iterable[PeerSource]:
    export.notes.append(export.meshes.note)
    tree = export.job.logic_tree.fault_class[source.source_class]
    return tree_faults(source, tree, export.meshes)


@_converted.register
def _stated(source: StatedFault | StatedMegathrust, export: _Export) -> Iterable[PeerSource]:
    export.notes.append(export.meshes.note)
    return [stated_fault(source, export.meshes)]


@_converted.register
def _area(source: Area, export: _Export) -> Iterable[PeerSource]:
    """An area becomes its points, since OpenQuake would lay another grid over the outline."""
    shared = {key: getattr(source, key) for key in ("name", "magnitudes", "ruptures")}
    own = {"class": source.source_class, "locations": source.epicentres()}
    return [Points.model_validate(shared | own)]


def _meshes(job: Job, sources: Sequence[Source], notes: list[str]) -> Meshes:
    """The spacing of the sources that have OpenQuake's meshes, or else the finest of ours."""
    tree, spacings_km = job.logic_tree, []
    traces = [source for source in sources if isinstance(source, Trace)]
    simple_km = [min(each.patch_km(tree), each.length_km, each.width_km) for each in traces]
    complex_km = [source.patch_km(tree) for source in sources if isinstance(source, Contours)]
    for meshed, own_km in ((SimpleFault, simple_km), (ComplexFault, complex_km)):
        exact_km = {source.mesh_km for source in sources if isinstance(source, meshed)}
        if len(exact_km) > 1:
            notes.append(f"meshes of up to {max(exact_km):g} km become {min(exact_km):g} km")
        spacings_km.append(min(exact_km or own_km, default=_DEFAULT_MESH_KM))
    return Meshes(*spacings_km)


def _settings(job: Job, meshes: Meshes) -> dict[str, Any]:
    settings = job.settings
    map_levels_g = settings.map_levels_g or [settings.levels_g] * len(settings.periods_s)
    levels = {m.openquake_name: own for m, own in zip(settings.measures, map_levels_g, strict=True)}
    return {
        "description": " ".join(job.title.split()),
        "calculation_mode": "classical",
        "source_model_file": "source_model.xml",
        "gsim_logic_tree_file": "gmpe_logic_tree.xml",
        "number_of_logic_tree_samples": 0,
        "use_rates": "true",
        "rupture_mesh_spacing": meshes.simple_km,
        "complex_fault_mesh_spacing": meshes.complex_km,
        "width_of_mfd_bin": nrml_writer.MAGNITUDE_STEP,
        "investigation_time": settings.investigation_time_years,
        "intensity_measure_types_and_levels": _literal(levels),
        "truncation_level": settings.truncation_sigma,
        **({"horiz_comp_to_geom_mean": "true"} if settings.geometric_mean else {}),
        **({"minimum_distance": km} if (km := settings.minimum_distance_km) else {}),
        "mean": "true",
        "hazard_maps": "true",
        "poes": " ".join(map(str, settings.poes)),
    }


def _limits(job: Job, regions: Iterable[str]) -> dict[str, Any]:
    reach: dict[str, Any] = {}
    mmin: dict[str, float] = {}
    for region in regions:
        limit = job.logic_tree.classes[region].max_distance_km
        if (stated := job.logic_tree.stated_class.get(region)) and stated.mmin:
            mmin[region] = stated.mmin
        if isinstance(limit, tuple):
            # OpenQuake lets the distance grow from nothing at a lower minimum magnitude.
            if len(limit) > 2 and limit[0] == (mmin.get(region), 0):
                limit = limit[1:]
            elif region in mmin:
                mmin[region] = max(mmin[region], limit[0][0])
        elif region in job.logic_tree.grid_class:
            # A grid's limit is epicentral, and OpenQuake's is to the rupture.
            own = [s.typical_depths() for s in job.sources if s.source_class == region]
            depths_km, rates = np.concatenate(own, axis=1)
            limit = round(float(np.hypot(limit, np.average(depths_km, weights=rates))), 1)
        reach[region] = limit
    longest_km = max(np.max(limit) for limit in reach.values())
    # OpenQuake's shortcut for distant points would change the hazard.
    keys = {"maximum_distance": _literal(reach), "pointsource_distance": max(longest_km, 1000.0)}
    return keys | ({"minimum_magnitude": _literal(mmin | {"default": 0})} if mmin else {})


def _literal(by_name: Mapping[str, Any]) -> str:
    return json.dumps(by_name, ensure_ascii=False)


def _write_sites(
    job: Job, ground: Mapping[str, Floats], folder: Path, refused: list[str]
) -> dict[str, Any]:
    lon, lat = np.round([nrml_writer.wrapped(job.sites.lon), job.sites.lat], COORDINATE_DIGITS)
    places, counts = np.unique(lon + 1j * lat, return_counts=True)
    if counts.max() > 1:
        twice = places[counts.argmax()]
        refused.append(f"two sites at {twice.real:g}, {twice.imag:g}")
    columns, references, needs_site_model = {}, {}, False
    for name, field in SITE_FIELDS.items():
        values, scale = ground[name], field.openquake_scale
        values = np.nan_to_num(
            values if scale == 1 else (values * scale).round(9), nan=UNKNOWN_DEPTH
        )
        columns[field.openquake] = values
        if field.openquake_reference:
            references[field.openquake_reference] = values[0]
        elif name == "vs30_measured":
            references["reference_vs30_type"] = "measured" if values[0] else "inferred"
        elif values[0] != (UNKNOWN_DEPTH if field.default is None else field.default):
            needs_site_model = True  # a job.ini has no key for it
    if needs_site_model or any(np.ptp(values) for values in columns.values()):
        table = {"lon": lon, "lat": lat} | columns
        return {"site_model_file": write_table(folder / "site_model.csv", table)}
    return {"sites_csv": write_table(folder / "sites.csv", {"lon": lon, "lat": lat})} | references
