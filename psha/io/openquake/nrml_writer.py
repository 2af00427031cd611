"""Sources of OpenQuake's kinds, and weighted GMPEs, as NRML 0.5."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import singledispatch
from pathlib import Path
from xml.sax.saxutils import escape, quoteattr

import numpy as np
from numpy.typing import ArrayLike

from psha.io.openquake.geometry import C_SCALING, COORDINATE_DIGITS, CORNERS, SCALING_RELATIONS
from psha.model.openquake_sources import ComplexFault, GriddedArea, PlanarFault, SimpleFault
from psha.model.point_sources import Points, RuptureShapes
from psha.model.recurrence import MagnitudeRates, combine
from psha.model.rupture_area import M_MINUS

PeerSource = Points | GriddedArea | SimpleFault | ComplexFault | PlanarFault
# An element's tag, and its children.
_Element = tuple[str, list[str]]

MAGNITUDE_STEP = 0.1
_RELATIONS = {ours: theirs for theirs, ours in SCALING_RELATIONS.items()}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_OPENING = (
    '<?xml version="1.0" encoding="utf-8"?>\n'
    '<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">\n'
)


def write_source_model(path: Path, title: str, sources: Sequence[PeerSource]) -> None:
    ids = [source.name for source in sources]
    if len(set(ids)) < len(ids) or not all(re.fullmatch(r"[\w-]{1,60}", i, re.A) for i in ids):
        ids = [f"s{number}" for number in range(1, len(ids) + 1)]

    def lines() -> Iterator[str]:
        yield f"<sourceModel name={_quoted(title)}>"
        for region in dict.fromkeys(source.source_class for source in sources):
            yield f"<sourceGroup name={_quoted(region)} tectonicRegion={_quoted(region)}>"
            for source_id, source in zip(ids, sources, strict=True):
                if source.source_class == region:
                    kind, parts = _element(source, combine([source.magnitudes.rates()]))
                    yield _tag(kind, "\n".join(["", *parts, ""]), id=source_id, name=source.name)
            yield "</sourceGroup>"
        yield "</sourceModel>"

    _write(path, lines())


def write_gmpe_tree(path: Path, regions: Mapping[str, Mapping[str, float]]) -> None:
    lines = ['<logicTree logicTreeID="gmpes">']
    for number, (region, weights) in enumerate(regions.items(), 1):
        branches = [
            _tag(
                "logicTreeBranch",
                _tag("uncertaintyModel", escape(name))
                + _tag("uncertaintyWeight", _numbers(weight / sum(weights.values()))),
                branchID=f"b{number}_{index}",
            )
            for index, (name, weight) in enumerate(weights.items(), 1)
        ]
        labels = {"branchSetID": f"bs{number}", "applyToTectonicRegionType": region}
        body = "\n".join(["", *branches, ""])
        lines.append(_tag("logicTreeBranchSet", body, uncertaintyType="gmpeModel", **labels))
    _write(path, [*lines, "</logicTree>"])


def wrapped(lon: ArrayLike) -> ArrayLike:
    """Wrap longitudes to the range from -180 to 180."""
    return np.where(np.greater(lon, 180), np.subtract(lon, 360), lon)


def _write(path: Path, lines: Iterable[str]) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.write(_OPENING)
        file.writelines(line + "\n" for line in lines)
        file.write("</nrml>\n")


def _quoted(text: str) -> str:
    return quoteattr(_NOT_IN_XML.sub(" ", text))


def _tag(tag: str, body: str = "", /, **attributes: str | float) -> str:
    listed = "".join(f" {key}={_quoted(str(value))}" for key, value in attributes.items())
    return f"<{tag}{listed}>{body}</{tag}>" if body else f"<{tag}{listed}/>"


def _numbers(values: ArrayLike) -> str:
    return " ".join(f"{value:.15g}" for value in np.ravel(values).tolist())


def _values(**elements: ArrayLike) -> str:
    return "".join(_tag(tag, _numbers(values)) for tag, values in elements.items())


def _positions(points: ArrayLike) -> str:
    table = np.array(points, dtype=float)
    table[:, 0] = wrapped(table[:, 0])
    table[:, :2] = table[:, :2].round(COORDINATE_DIGITS)
    return _tag("gml:posList", _numbers(table))


@singledispatch
def _element(source: PeerSource, rates: MagnitudeRates) -> _Element:
    raise TypeError(f"NRML has no element for a {type(source).__name__}")


@_element.register
def _multi_point(source: Points, rates: MagnitudeRates) -> _Element:
    at, shapes, kept = source.locations, source.ruptures, source.locations.scale > 0
    place = _tag("multiPointGeometry", _positions(np.c_[at.lon, at.lat][kept]) + _layer(shapes))
    distributions = _distributions(rates, at.scale[kept])
    return "multiPointSource", [place, _sizes(shapes), distributions, *_orientations(shapes)]


@_element.register
def _area(source: GriddedArea, rates: MagnitudeRates) -> _Element:
    shapes = source.ruptures
    ring = _tag("gml:exterior", _tag("gml:LinearRing", _positions(source.outline)))
    body = _tag("gml:Polygon", ring) + _layer(shapes)
    place = _tag("areaGeometry", body, discretization=source.spacing_km)
    return "areaSource", [place, _sizes(shapes), _distribution(rates), *_orientations(shapes)]


@_element.register
def _simple_fault(source: SimpleFault, rates: MagnitudeRates) -> _Element:
    body = _line(source.trace) + _values(dip=source.dip_deg) + _layer(source)
    surface = _tag("simpleFaultGeometry", body)
    return _fault(surface, rates, source.rake_deg, "simpleFaultSource", _sizes(source))


@_element.register
def _complex_fault(source: ComplexFault, rates: MagnitudeRates) -> _Element:
    tags = ["faultTopEdge", *["intermediateEdge"] * (len(source.edges) - 2), "faultBottomEdge"]
    surface = _tag("complexFaultGeometry", "".join(map(_tag, tags, map(_line, source.edges))))
    return _fault(surface, rates, source.rake_deg, "complexFaultSource", _sizes(source))


@_element.register
def _planar_fault(source: PlanarFault, rates: MagnitudeRates) -> _Element:
    surface = ""
    for plane in source.planes:
        corners = [
            _tag(corner, lon=_numbers(wrapped(lon)), lat=lat, depth=depth_km)
            for corner, (lon, lat, depth_km) in zip(CORNERS, plane, strict=True)
        ]
        surface += _tag("planarSurface", "".join(corners))
    return _fault(surface, rates, source.rake_deg)


def _fault(
    surface: str, rates: MagnitudeRates, rake_deg: float, tag: str = "", sizes: str = ""
) -> _Element:
    """Without `sizes`, every rupture fills the surface, and the source is a characteristic one."""
    recurrence = [_distribution(rates), _values(rake=rake_deg)]
    if not sizes:
        return "characteristicFaultSource", [*recurrence, _tag("surface", surface)]
    return tag, [surface, sizes, *recurrence]


def _layer(given: RuptureShapes | SimpleFault) -> str:
    return _values(upperSeismoDepth=given.top_km, lowerSeismoDepth=given.bottom_km)


def _line(points: ArrayLike) -> str:
    return _tag("gml:LineString", _positions(points))


def _sizes(given: RuptureShapes | SimpleFault | ComplexFault) -> str:
    if (scaling := given.scaling) is None:
        return ""
    relation = _RELATIONS.get(scaling) or C_SCALING + scaling.removeprefix(M_MINUS)
    return _tag("magScaleRel", relation) + _values(ruptAspectRatio=given.aspect_ratio)


def _orientations(shapes: RuptureShapes) -> list[str]:
    # OpenQuake takes neither a strike of 360, a rake of -180 nor a probability of 0.
    planes = [
        _tag(
            "nodalPlane",
            probability=plane.weight / sum(p.weight for p in shapes.planes),
            strike=plane.strike_deg % 360,
            dip=plane.dip_deg,
            rake=180.0 if plane.rake_deg == -180 else plane.rake_deg,
        )
        for plane in shapes.planes
        if plane.weight
    ]
    total = sum(depth.weight for depth in shapes.depths)
    depths = [
        _tag("hypoDepth", probability=depth.weight / total, depth=depth.depth_km)
        for depth in shapes.depths
        if depth.weight
    ]
    return [_tag("nodalPlaneDist", "".join(planes)), _tag("hypoDepthDist", "".join(depths))]


def _distribution(rates: MagnitudeRates) -> str:
    steps = np.diff(rates.magnitudes).round(9)
    listed = _values(occurRates=rates.annual_rates)
    if len(set(steps)) > 1:
        return _tag("arbitraryMFD", listed + _values(magnitudes=rates.magnitudes))
    step = steps[0] if len(steps) else MAGNITUDE_STEP
    return _tag("incrementalMFD", listed, minMag=rates.magnitudes[0], binWidth=step)


def _distributions(rates: MagnitudeRates, scale: np.ndarray) -> str:
    """Write points' magnitude distributions, as a Gutenberg-Richter relation if they are one.

    Such a relation takes one number for each point, not one for each bin.
    """
    magnitudes, annual_rates = rates
    lower = magnitudes - MAGNITUDE_STEP / 2
    whole_steps = round(lower[0] / MAGNITUDE_STEP) + np.arange(len(lower))
    in_bins = np.allclose(lower, whole_steps * MAGNITUDE_STEP, rtol=0, atol=1e-9)
    if len(lower) > 2 and in_bins and annual_rates.all():
        b = -np.diff(np.log10(annual_rates)) / MAGNITUDE_STEP
        if np.ptp(b) < 1e-10 and b[0] > 0.01:
            slope = round(b.mean(), 11)
            above = scale * annual_rates[0] / (1 - 10 ** (-slope * MAGNITUDE_STEP))
            body = _values(
                min_mag=round(lower[0], 9),
                max_mag=round(lower[-1] + MAGNITUDE_STEP, 9),
                a_val=np.log10(above) + slope * lower[0],
                b_val=slope,
            )
            return _tag("multiMFD", body, kind="truncGutenbergRichterMFD", size=len(scale))
    body = _values(
        magnitudes=np.tile(magnitudes, len(scale)),
        occurRates=np.outer(scale, annual_rates),
        lengths=np.full(len(scale), len(magnitudes)),
    )
    return _tag("multiMFD", body, kind="arbitraryMFD", size=len(scale))
