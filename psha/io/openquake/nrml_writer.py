"""Sources of OpenQuake's kinds, and weighted GMPEs, as NRML 0.5."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from xml.sax.saxutils import quoteattr

import numpy as np
from numpy.typing import ArrayLike

from psha.io.openquake.geometry import C_SCALING, COORDINATE_DIGITS, CORNERS, SCALING_RELATIONS
from psha.model.openquake_sources import ComplexFault, GriddedArea, PlanarFault, SimpleFault
from psha.model.point_sources import Points, RuptureShapes
from psha.model.recurrence import MagnitudeRates, combine
from psha.model.rupture_area import M_MINUS

PeerSource = Points | GriddedArea | SimpleFault | ComplexFault | PlanarFault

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
                    kind, parts = _described(source)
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
                _tag("uncertaintyModel", name)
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


def _described(source: PeerSource) -> tuple[str, list[str]]:
    rates = combine([source.magnitudes.rates()])
    if isinstance(source, Points | GriddedArea):
        shapes = source.ruptures
        layer = _values(upperSeismoDepth=shapes.top_km, lowerSeismoDepth=shapes.bottom_km)
        sizes = _sizes(shapes.scaling, shapes.aspect_ratio)
        if isinstance(source, GriddedArea):
            ring = _tag("gml:exterior", _tag("gml:LinearRing", _positions(source.outline)))
            body = _tag("gml:Polygon", ring) + layer
            place = _tag("areaGeometry", body, discretization=source.spacing_km)
            return "areaSource", [place, sizes, _distribution(rates), *_orientations(shapes)]
        at = source.locations
        kept = at.scale > 0
        place = _tag("multiPointGeometry", _positions(np.c_[at.lon, at.lat][kept]) + layer)
        distributions = _distributions(rates, at.scale[kept])
        return "multiPointSource", [place, sizes, distributions, *_orientations(shapes)]

    recurrence = [_distribution(rates), _values(rake=source.rake_deg)]
    if isinstance(source, PlanarFault) or source.scaling is None:
        return "characteristicFaultSource", [*recurrence, _tag("surface", _surface(source))]
    kind = "simpleFaultSource" if isinstance(source, SimpleFault) else "complexFaultSource"
    return kind, [_surface(source), _sizes(source.scaling, source.aspect_ratio), *recurrence]


def _surface(source: SimpleFault | ComplexFault | PlanarFault) -> str:
    if isinstance(source, SimpleFault):
        extent = _values(
            dip=source.dip_deg, upperSeismoDepth=source.top_km, lowerSeismoDepth=source.bottom_km
        )
        return _tag("simpleFaultGeometry", _line(source.trace) + extent)
    if isinstance(source, ComplexFault):
        tags = ["faultTopEdge", *["intermediateEdge"] * (len(source.edges) - 2), "faultBottomEdge"]
        return _tag("complexFaultGeometry", "".join(map(_tag, tags, map(_line, source.edges))))
    return "".join(
        _tag(
            "planarSurface",
            "".join(
                _tag(corner, lon=_numbers(wrapped(lon)), lat=lat, depth=depth_km)
                for corner, (lon, lat, depth_km) in zip(CORNERS, plane, strict=True)
            ),
        )
        for plane in source.planes
    )


def _line(points: ArrayLike) -> str:
    return _tag("gml:LineString", _positions(points))


def _sizes(scaling: str, aspect_ratio: float) -> str:
    relation = _RELATIONS.get(scaling) or C_SCALING + scaling.removeprefix(M_MINUS)
    return _tag("magScaleRel", relation) + _values(ruptAspectRatio=aspect_ratio)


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
