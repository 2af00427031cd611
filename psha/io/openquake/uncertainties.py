"""The changes that the branches of a source-model logic tree make to a source."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from psha.io.openquake import geometry
from psha.io.openquake.distributions import (
    SLIP_LOG10_MOMENT_AT_M0_NM,
    GutenbergRichter,
    read_distribution,
)
from psha.io.openquake.fault_area import SLIPPING_TYPES, fault_area_km2
from psha.io.openquake.findings import Findings
from psha.io.openquake.nrml import IGNORED_THERE_TOO, Element
from psha.io.openquake.source_model import Draft, Spacings, read_surface
from psha.model.point_sources import RuptureShapes

# A branch's change to a source. It raises ValueError where it does not suit the source.
Change = Callable[[Draft], Draft]

# By uncertainty type: how many numbers it has, and what they make of a distribution.
_OF_RELATIONS: dict[str, tuple[int, Callable[..., GutenbergRichter]]] = {
    "abGRAbsolute": (2, lambda mfd, a, b: replace(mfd, a=a, b=b)),
    "abMaxMagAbsolute": (3, lambda mfd, a, b, mmax: replace(mfd, a=a, b=b, mmax=mmax)),
    "bGRAbsolute": (1, lambda mfd, b: replace(mfd, b=b)),
    "bGRRelative": (1, lambda mfd, by: mfd.spending_the_same(mfd.b + by, mfd.mmax)),
    "maxMagGRAbsolute": (1, lambda mfd, mmax: replace(mfd, mmax=mmax)),
    "maxMagGRRelative": (1, lambda mfd, by: mfd.spending_the_same(mfd.b, mfd.mmax + by)),
    "maxMagGRRelativeNoMoBalance": (1, lambda mfd, by: replace(mfd, mmax=mfd.mmax + by)),
}
_SURFACES = {
    f"{kind}GeometryAbsolute": kind
    for kind in ("simpleFault", "complexFault", "characteristicFault")
}
_OTHERS = (
    "simpleFaultDipAbsolute",
    "simpleFaultDipRelative",
    "areaSourceGeometryAbsolute",
    "setMSRAbsolute",
    "truncatedGRFromSlipAbsolute",
)
RATE_CHANGES = frozenset({*_OF_RELATIONS, "incrementalMFDAbsolute"})
CHANGE_TYPES = frozenset({*RATE_CHANGES, *_SURFACES, *_OTHERS})


def read_change(kind: str, model: Element, spacings: Spacings, findings: Findings) -> Change:
    """Read the change that a branch's <uncertaintyModel> makes to a source."""
    if kind in _OF_RELATIONS:
        return _change_relation(kind, model)
    if kind in _SURFACES:
        return _change_surface(_SURFACES[kind], model, spacings, findings)
    if kind == "incrementalMFDAbsolute":
        model.one("incrementalMFD")
        bins = read_distribution(model, None)
        return lambda draft: replace(_unscaled(draft), distribution=bins)
    if kind == "truncatedGRFromSlipAbsolute":
        return _change_slip(model.one("faultActivityData").use("slipRate", "rigidity"))
    if kind == "setMSRAbsolute":
        scaling = geometry.scaling_relation(model, findings)
        return lambda draft: _with_ruptures(draft, {"scaling": scaling})
    if kind == "areaSourceGeometryAbsolute":
        area = model.one("areaGeometry")
        outline = geometry.outline(area)
        if area.all("upperSeismoDepth", "lowerSeismoDepth"):
            findings.ignored(IGNORED_THERE_TOO, f"the depths in an {kind}")
        return lambda draft: _with(draft, "area", outline)
    dip_deg, relative = model.number(), kind == "simpleFaultDipRelative"
    return lambda draft: _with(
        draft, "simpleFault", {"dip_deg": dip_deg + relative * draft.fields.get("dip_deg", 0)}
    )


def _change_relation(kind: str, model: Element) -> Change:
    count, changed = _OF_RELATIONS[kind]
    values = model.numbers().tolist()
    if len(values) != count:
        model.fail(f"{kind} takes {count} numbers, not {len(values)}")

    def change(draft: Draft) -> Draft:
        if not isinstance(draft.distribution, GutenbergRichter):
            raise ValueError("it needs a truncGutenbergRichterMFD")
        relation = changed(draft.distribution, *values)
        return replace(_unscaled(draft) if kind.startswith("ab") else draft, distribution=relation)

    return change


def _change_slip(slip: Element) -> Change:
    is_stated = "constant_term" in slip.attributes
    constant = slip.number("constant_term") if is_stated else SLIP_LOG10_MOMENT_AT_M0_NM

    def change(draft: Draft) -> Draft:
        relation = draft.distribution
        if not isinstance(relation, GutenbergRichter) or draft.source_type not in SLIPPING_TYPES:
            raise ValueError("it needs a simple or complex fault with a truncGutenbergRichterMFD")
        area_km2 = fault_area_km2(draft.source_type, draft.fields)
        return replace(draft, distribution=relation.spending_slip(slip, area_km2, constant))

    return change


def _change_surface(kind: str, model: Element, spacings: Spacings, findings: Findings) -> Change:
    if kind == "characteristicFault":
        parent = model.one("surface")
    else:
        model.one(f"{kind}Geometry")
        parent = model
    record, fields = read_surface(parent, spacings, findings, own_spacing=True)

    def change(draft: Draft) -> Draft:
        kept = {
            k: v for k, v in draft.fields.items() if k in ("rake_deg", "scaling", "aspect_ratio")
        }
        return _with(replace(draft, record=record, fields=kept), kind, fields)

    return change


def _unscaled(draft: Draft) -> Draft:
    """Reset the points' scales to 1, so that the new rates to be set are those of each point."""
    if draft.locations is None:
        return draft
    ones = np.ones(len(draft.locations.scale))
    return replace(draft, locations=replace(draft.locations, scale=ones))


def _with(draft: Draft, source_type: str, fields: geometry.Fields) -> Draft:
    if draft.source_type != source_type:
        raise ValueError(f"it needs a {source_type}Source")
    return replace(draft, fields=draft.fields | fields)


def _with_ruptures(draft: Draft, fields: geometry.Fields) -> Draft:
    if "ruptures" in draft.fields:
        fields = {"ruptures": RuptureShapes(**dict(draft.fields["ruptures"]) | fields)}
    elif "scaling" not in draft.fields:
        raise ValueError("it needs a source with a <magScaleRel>")
    return replace(draft, fields=draft.fields | fields)
