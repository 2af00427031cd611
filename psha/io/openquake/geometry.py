"""NRML's geometries, as the fields of our source records."""

import difflib
import re
from typing import Any

from psha.io.openquake.findings import Findings
from psha.io.openquake.nrml import Element, shares
from psha.model.rupture_area import M_MINUS

Fields = dict[str, Any]

SCALING_RELATIONS = {
    "WC1994": "wells_coppersmith",
    "PeerMSR": "peer",
    "PointMSR": "point",
    "StrasserInterface": "strasser_interface",
    "StrasserIntraslab": "strasser_intraslab",
    "Leonard2010_SCR": "leonard_2010_stable",
    "Leonard2010_SCR_M0": "leonard_2010_stable_lower",
    "Leonard2010_SCR_MX": "leonard_2010_stable_upper",
    "Leonard2014_Interplate": "leonard_2014_interplate",
    "Leonard2014_SCR": "leonard_2014_stable",
    "ThingbaijamInterface": "thingbaijam_interface",
    "ThingbaijamNormalFault": "thingbaijam_normal",
    "ThingbaijamReverseFault": "thingbaijam_reverse",
    "ThingbaijamStrikeSlip": "thingbaijam_strike_slip",
    "CEUS2011": "ceus_2011",
    "AllenHayesInterfaceLinear": "allen_hayes_interface",
    "AllenHayesInterfaceBilinear": "allen_hayes_interface_bilinear",
    "AllenHayesIntraslab": "allen_hayes_intraslab",
}
C_SCALING = "CScalingMSR.C="
# OpenQuake rounds longitudes and latitudes to about a metre.
COORDINATE_DIGITS = 5
CORNERS = ("topLeft", "topRight", "bottomLeft", "bottomRight")


def scaling_relation(element: Element, findings: Findings) -> str:
    name = " ".join(element.text.split())
    if constant := re.fullmatch(re.escape(C_SCALING) + r"(\d\d?(\.\d*)?)", name.replace(" ", "")):
        return M_MINUS + constant[1]
    if name not in SCALING_RELATIONS:
        near = difflib.get_close_matches(name, SCALING_RELATIONS, n=1, cutoff=0.8)
        hint = f"; did you mean '{near[0]}'?" if near else ""
        findings.unsupported(element.where, f"the scaling relation '{name}'{hint}")
    return SCALING_RELATIONS.get(name, "peer")


def floating(source: Element, findings: Findings) -> Fields:
    """Read the fields that say how a floating rupture grows with magnitude."""
    scaling = scaling_relation(source.one("magScaleRel"), findings)
    if function := source.optional("aspectRatioFunction"):
        function.refuse("<aspectRatioFunction>")
    return {"scaling": scaling, "aspect_ratio": source.one("ruptAspectRatio").number()}


def layer(geometry: Element) -> Fields:
    top_km = geometry.one("upperSeismoDepth").number()
    if top_km < 0:
        geometry.refuse("a negative <upperSeismoDepth> (topography)")
    return {"top_km": top_km, "bottom_km": geometry.one("lowerSeismoDepth").number()}


def planes_and_depths(source: Element) -> Fields:
    fields = {}
    for key, parent, tag, names in (
        ("planes", "nodalPlaneDist", "nodalPlane", ("strike_deg", "dip_deg", "rake_deg")),
        ("depths", "hypoDepthDist", "hypoDepth", ("depth_km",)),
    ):
        listing = source.one(parent)
        items = listing.all(tag)
        weights = shares([item.number("probability") for item in items], listing, "probabilities")
        fields[key] = [
            {name: item.number(name.partition("_")[0]) for name in names} | {"weight": weight}
            for item, weight in zip(items, weights, strict=True)
        ]
    return fields


def _points(pos_list: Element, group: int) -> tuple[tuple[float, ...], ...]:
    points = pos_list.numbers(group)
    points[:, :2] = points[:, :2].round(COORDINATE_DIGITS)
    rows = list(map(tuple, points.tolist()))
    return tuple(row for row, before in zip(rows, [None, *rows], strict=False) if row != before)


def outline(geometry: Element) -> Fields:
    ring = _points(geometry.one("Polygon", "exterior", "LinearRing", "posList"), 2)
    return {"outline": ring[:-1] if ring[0] == ring[-1] else ring}


def simple_fault(geometry: Element) -> Fields:
    trace = _points(geometry.one("LineString", "posList"), 2)
    return {"trace": trace, "dip_deg": geometry.one("dip").number()} | layer(geometry)


def complex_fault(geometry: Element) -> Fields:
    edges = [
        geometry.one("faultTopEdge"),
        *geometry.all("intermediateEdge"),
        geometry.one("faultBottomEdge"),
    ]
    return {"edges": tuple(_points(edge.one("LineString", "posList"), 3) for edge in edges)}


def planar_surfaces(surfaces: list[Element], findings: Findings) -> Fields:
    def corner(element: Element) -> tuple[float, ...]:
        lon, lat = (round(element.number(name), COORDINATE_DIGITS) for name in ("lon", "lat"))
        return lon, lat, element.number("depth")

    for surface in surfaces:
        surface.ignore(findings, "strike", "dip", "spacing")
    return {"planes": tuple(tuple(corner(s.one(tag)) for tag in CORNERS) for s in surfaces)}
