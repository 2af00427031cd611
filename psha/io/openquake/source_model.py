"""NRML source models, read into drafts that a logic tree can change."""

from collections import Counter
from collections.abc import Container, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from psha.arrays import Floats
from psha.io.documents import validate
from psha.io.openquake import geometry
from psha.io.openquake.distributions import (
    Distribution,
    GutenbergRichter,
    Shared,
    read_distribution,
    read_multi_distribution,
    scaled_bins,
    scaled_relations,
)
from psha.io.openquake.fault_area import SLIPPING_TYPES, fault_area_km2
from psha.io.openquake.findings import Findings
from psha.io.openquake.folding import Folded, fold_points
from psha.io.openquake.geometry import Fields
from psha.io.openquake.nrml import SOURCE_ID, Element, parse_nrml
from psha.io.openquake.source_selection import EVERY_SOURCE, NamedIds, Selection
from psha.io.text import read_text
from psha.model.openquake_sources import ComplexFault, GriddedArea, PlanarFault, SimpleFault
from psha.model.point_sources import Points, RuptureShapes
from psha.model.source_geometry import Locations
from psha.model.sources import StatedSource

_SOURCE_TYPES = (
    "point",
    "multiPoint",
    "area",
    "simpleFault",
    "complexFault",
    "characteristicFault",
)
_TAGS = tuple(f"{kind}Source" for kind in _SOURCE_TYPES)
# Other values make a group's sources or ruptures depend on each other.
_INDEPENDENT = {
    "src_interdep": ("indep",),
    "rup_interdep": ("indep",),
    "cluster": ("false", "0"),
    "tom": ("poissontom",),
    "grp_probability": ("1", "1.", "1.0"),
}


@dataclass(frozen=True)
class Spacings:
    """The job's width_of_mfd_bin, and its spacings for meshes and areas."""

    magnitude_step: float | None
    simple_km: float
    complex_km: float
    area_km: float | None


@dataclass(frozen=True)
class Draft:
    """A source, or those of its points whose distributions have one shape.

    `fields` are those of `record`, but for name, class, magnitudes and locations.
    """

    id: str
    where: str
    source_type: str
    region: str
    record: type[StatedSource]
    fields: Fields
    distribution: Distribution
    locations: Locations | None = None


class _CannotUnfold(Exception):
    """A folded point source has an error, which a plain reading of the file will locate."""


def read_source_model(
    path: Path,
    spacings: Spacings,
    kept_apart: Container[str],
    findings: Findings,
    selection: Selection = EVERY_SOURCE,
) -> tuple[list[Draft], set[str]]:
    """Return a file's drafts and all its sources' ids.

    Points in `kept_apart` get their own drafts.
    """
    findings.files.append(path)
    text = read_text(path)
    if selection.id_prefixes:
        kept_apart = NamedIds(kept_apart, selection.id_prefixes)
    try:
        return _read(*fold_points(text, kept_apart), path, spacings, selection, findings)
    except _CannotUnfold:
        return _read(text, {}, path, spacings, selection, findings)


def _read(
    text: str,
    folded: dict[str, Folded],
    path: Path,
    spacings: Spacings,
    selection: Selection,
    findings: Findings,
) -> tuple[list[Draft], set[str]]:
    model = parse_nrml(text, path)
    if model.tag != "sourceModel":
        model.refuse(f"<{model.tag}> in place of a <sourceModel>")
    drafts: list[Draft] = []
    ids = _leave_out(model, folded, selection, findings)
    for source, group_region in _sources(model, findings):
        with findings.gathering():
            if not SOURCE_ID.fullmatch(source.get("id")):
                source.fail("an id is 1 to 75 ASCII letters, digits, '_', '-' and ':'")
            form = folded.get(source.get("id"))
            ids += form.ids if form else [source.get("id")]
            drafts += _drafts(source, group_region, form, spacings, findings)
            source.check_all_read(findings)
    if len(distinct := set(ids)) < len(ids):
        findings.broken(f"{path}: two sources have the id '{Counter(ids).most_common(1)[0][0]}'")
    return drafts, distinct


def _leave_out(
    model: Element, folded: dict[str, Folded], selection: Selection, findings: Findings
) -> list[str]:
    """Take the sources that are not selected out of the model, unread; return their ids."""
    ids: list[str] = []
    for group in (model, *model.all("sourceGroup")):
        kept = []
        for child in group.children:
            source_id = child.attributes.get("id", "").strip()
            region = (group.attributes | child.attributes).get("tectonicRegion", "").strip()
            if not child.tag.endswith("Source") or selection.keeps(source_id, child.tag, region):
                kept.append(child)
                findings.source_tags.add(child.tag)
            else:
                ids += folded[source_id].ids if source_id in folded else [source_id]
                findings.left_out_regions.add(region)
        if (
            len(kept) < len(group.children)
            and group.attributes.get("src_interdep") == "mutex"
            and kept
        ):
            group.refuse(f"a part of a mutually exclusive group ({selection})")
        group.children = kept
    # A group that is left empty is not judged either.
    model.children = [c for c in model.children if c.children or c.tag != "sourceGroup"]
    findings.left_out_ids.update(ids)
    return ids


def _sources(model: Element, findings: Findings) -> Iterator[tuple[Element, str]]:
    model.use("name").ignore(findings, "investigation_time", "start_time")
    for group in (model, *model.all("sourceGroup")):
        region = ""
        if group is not model:
            region = group.use("name", "id").get("tectonicRegion", "")
            for name, plain in _INDEPENDENT.items():
                if group.get(name, plain[0]).lower() not in plain:
                    findings.unsupported(group.where, f'{name}="{group.get(name)}"')
            if group.get("src_interdep", "indep") == "indep":
                group.ignore(findings, "srcs_weights")
        for child in group.children:
            if child.tag != "sourceGroup" and (
                own := region or child.attributes.get("tectonicRegion")
            ):
                findings.regions[own.strip()] = None
        yield from ((source, region) for source in group.all(*_TAGS))
        group.check_all_read(findings, deep=False)


def _drafts(
    source: Element, group_region: str, form: Folded | None, spacings: Spacings, findings: Findings
) -> list[Draft]:
    region = source.use("name").get("tectonicRegion", group_region or None)
    if group_region and region != group_region:
        source.fail(f"its tectonicRegion, '{region}', is not its group's, '{group_region}'")
    if source.get("tom", "PoissonTOM") != "PoissonTOM":
        findings.unsupported(source.where, f'tom="{source.get("tom")}"')
    kind, step = source.tag.removesuffix("Source"), spacings.magnitude_step
    record, fields = _shape(source, kind, spacings, findings)
    labels = (source.get("id"), source.where, kind, region, record, fields)
    if record is not Points:
        area_km2 = partial(fault_area_km2, kind, fields) if kind in SLIPPING_TYPES else None
        return [Draft(*labels, read_distribution(source, step, area_km2))]

    shared: list[Shared]
    if kind == "multiPoint":
        position = source.one("multiPointGeometry", "posList")
        lon_lat = position.numbers(2)
        shared = read_multi_distribution(source, len(lon_lat), step)
    else:
        position = source.one("pointGeometry", "Point", "pos")
        lon_lat, distribution = position.numbers(2), read_distribution(source, step)
        if len(lon_lat) > 1:
            position.fail("<pos> should hold one longitude and one latitude")
        shared = [(distribution, np.zeros(1, np.int64), np.ones(1))]
        if form:
            lon_lat, shared = _unfold(form, distribution)
    if (off := _off_the_globe(lon_lat)) is not None:
        position.fail(f"{off[0]:g} {off[1]:g} is not a longitude and a latitude")
    lon, lat = lon_lat.round(geometry.COORDINATE_DIGITS).T
    return [Draft(*labels, own, Locations(lon[at], lat[at], scale)) for own, at, scale in shared]


def _off_the_globe(lon_lat: Floats) -> Floats | None:
    wrong = ~(np.abs(lon_lat) <= [180, 90]).all(axis=1)
    return lon_lat[wrong][0] if wrong.any() else None


def _unfold(form: Folded, first: Distribution) -> tuple[Floats, list[Shared]]:
    try:
        lon_lat, sizes = (
            np.loadtxt([text.replace("\n", " ") for text in texts], ndmin=2, comments=None)
            for texts in (form.positions, form.sizes)
        )
        points = np.arange(len(form.ids))
        whole = lon_lat.shape == (len(points), 2) and len(sizes) == len(points)
        if not whole or _off_the_globe(lon_lat) is not None or not np.isfinite(sizes).all():
            raise _CannotUnfold
        if isinstance(first, GutenbergRichter):
            return lon_lat, scaled_relations(first, sizes[:, 0], points)
        return lon_lat, scaled_bins(first, sizes, points)
    except ValueError:
        raise _CannotUnfold from None


def _shape(
    source: Element, kind: str, spacings: Spacings, findings: Findings
) -> tuple[type[StatedSource], Fields]:
    if kind == "characteristicFault":
        record, fields = read_surface(source.one("surface"), spacings, findings)
        return record, fields | {"rake_deg": source.one("rake").number()}
    sizes = geometry.floating(source, findings)
    if kind.endswith("Fault"):
        source.one(f"{kind}Geometry")
        record, fields = read_surface(source, spacings, findings)
        return record, fields | sizes | {"rake_deg": source.one("rake").number()}
    place = source.one(f"{kind}Geometry")
    described = sizes | geometry.layer(place) | geometry.planes_and_depths(source)
    fields = {"ruptures": validate(RuptureShapes, described, source.where)}
    if kind != "area":
        return Points, fields
    spacing_km = spacings.area_km
    if "discretization" in place.attributes:
        spacing_km = place.number("discretization")
    if spacing_km is None:
        source.fail("needs area_source_discretization in the job")
    return GriddedArea, fields | geometry.outline(place) | {"spacing_km": spacing_km}


def read_surface(
    parent: Element, spacings: Spacings, findings: Findings, *, own_spacing: bool = False
) -> tuple[type[StatedSource], Fields]:
    """The fault geometry among an element's children. Only a logic tree's gives its spacing."""
    mesh = parent.optional("simpleFaultGeometry", "complexFaultGeometry")
    if mesh is None:
        if not (planes := parent.all("planarSurface")):
            others = [child.tag for child in parent.children]
            parent.refuse(f"<{others[0]}>") if others else parent.fail("has no fault geometry")
        return PlanarFault, geometry.planar_surfaces(planes, findings)
    if own_spacing:
        spacings = replace(spacings, simple_km=(km := mesh.number("spacing")), complex_km=km)
    else:
        mesh.ignore(findings, "spacing")
    if mesh.tag == "simpleFaultGeometry":
        return SimpleFault, geometry.simple_fault(mesh) | {"mesh_km": spacings.simple_km}
    return ComplexFault, geometry.complex_fault(mesh) | {"mesh_km": spacings.complex_km}
