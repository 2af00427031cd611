"""Mapped polygons as area sources, and polygons or depth contours as megathrusts."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from shapely.ops import split

from psha.arrays import Floats
from psha.geo import sphere
from psha.gis import interface_shapes
from psha.gis.fault_lines import DECIMALS, USUAL_GAP_KM, line_parts
from psha.gis.mapping import Unreadable, Values
from psha.io.builtin import SHALLOW_TO_KM
from psha.model import joined_lines
from psha.model.fields import B_RANGE, DEPTH_RANGE_KM, MAGNITUDE_RANGE
from psha.model.sources import AZIMUTH_DEG

# The built-in logic tree's classes.
_SHALLOW, _DEEP = "shallow_background", "deep_background"
_LAYER_HALF_KM = 10.0
_STRIKES_DEG = (0.0, 45.0, 90.0, 135.0)
_RATE_MAGNITUDE = 7.0
_MOST_A = 15.0


def area_entries(values: Values) -> list[dict[str, Any]]:
    """Return a zone's area sources, whose pieces share its rate in proportion to their areas.

    The whole zone has log10 N(>= M) = a - b M a year.
    """
    a, b, mmax, depth_km = values.need("a", "b", "mmax", "depth_km")
    mmin, is_shallow = values.get("mmin", 5.0), depth_km <= SHALLOW_TO_KM
    annual_rate = _rate_from(a, b, mmin) - _rate_from(a, b, mmax)
    if mmax <= mmin:
        raise Unreadable(f"its mmax {mmax:g} is not above mmin {mmin:g}", "mmax")
    plane = {"dip_deg": values.get("dip_deg", 90.0), "rake_deg": values.get("rake_deg", 0.0)}
    strikes_deg = [values.get("strike_deg")]
    if strikes_deg == [None]:
        # A vertical plane is the same from either end.
        strikes_deg = [s * (1 if plane["dip_deg"] == 90 else 2) for s in _STRIKES_DEG]
    ruptures = {
        "scaling": values.get(
            "scaling", "wells_coppersmith" if is_shallow else "strasser_intraslab"
        ),
        "top_km": values.get("top_km", max(depth_km - _LAYER_HALF_KM, 0.0)),
        "bottom_km": values.get("bottom_km", min(depth_km + _LAYER_HALF_KM, DEPTH_RANGE_KM[1])),
        "depths": [{"depth_km": depth_km}],
        "planes": [{"strike_deg": s, **plane, "weight": 1 / len(strikes_deg)} for s in strikes_deg],
    }
    pieces = [piece for polygon in _polygons(values) for piece in _without_holes(polygon)]
    if len(pieces) > 1:
        decision = f"{len(pieces)} sources share its rate by their areas"
        values.note("it has separate parts or holes", decision, "")
    # On this projection, areas are in true proportion.
    areas = [shapely.transform(p, _equal_area).area for p in pieces]
    relation = {"model": "gutenberg_richter", "mmin": mmin, "mmax": mmax, "b": b}
    return [
        {
            "class": values.get("class", _SHALLOW if is_shallow else _DEEP),
            "spacing_km": values.get("spacing_km", 5.0),
            "magnitudes": relation | {"annual_rate": annual_rate * area / sum(areas)},
            "ruptures": ruptures,
            "outline": shapely.get_coordinates(piece)[:-1].round(DECIMALS).tolist(),
        }
        for piece, area in zip(pieces, areas, strict=True)
    ]


def megathrust_entry(group: Sequence[Values]) -> dict[str, Any]:
    """Return one megathrust's entry, from one polygon or from all the lines of one name."""
    mmax, b, slip_mm_yr, a, rate = (
        _agreed(group, key) for key in ("mmax", "b", "slip_mm_yr", "a", "annual_rate")
    )
    if mmax is None:
        raise Unreadable("it has no mmax", "mmax")
    rates = {"slip_mm_yr": slip_mm_yr, "a": a, "annual_rate": rate}
    given = [key for key, value in rates.items() if value is not None]
    if not given:
        raise Unreadable("it has no slip_mm_yr, a or annual_rate", "slip_mm_yr")
    chosen = next((key for key in given if key in group[0].settled), given[0])
    if len(given) > 1 and chosen not in group[0].settled:
        group[0].note(f"it has both {' and '.join(given)}", f"its rate is from {chosen}", chosen)
    size = {chosen: rates[chosen]}
    if chosen == "annual_rate":
        size["rate_magnitude"] = _agreed(group, "rate_magnitude")
    elif chosen == "a":
        if b is None:
            raise Unreadable("it has a, and no b", "b")
        size = {"annual_rate": _rate_from(a, b, _RATE_MAGNITUDE), "rate_magnitude": _RATE_MAGNITUDE}
    shape = group[0].feature.geometry
    is_outline = shape is not None and shapely.get_dimensions(shape) == 2
    try:
        contours = _from_outline(group[0]) if is_outline else _from_lines(group)
    except Unreadable:
        raise
    except ValueError as error:
        raise Unreadable(str(error)) from None
    contours[..., 2] = contours[..., 2].round(3)
    return {
        "class": _agreed(group, "class") or "megathrust",
        "mmax": mmax,
        "b": 1.0 if b is None else b,
        **size,
        **{key: _agreed(group, key) for key in ("rake_deg", "hypo_depth_km")},
        "contours": contours.round(DECIMALS).tolist(),
    }


def _rate_from(a: float, b: float, magnitude: float) -> float:
    if abs(a) > _MOST_A or not B_RANGE[0] < b <= B_RANGE[1]:
        raise Unreadable(f"a = {a:g} and b = {b:g} are not both possible", "a, b")
    if not 0 <= magnitude <= MAGNITUDE_RANGE[1]:
        raise Unreadable(f"a magnitude of {magnitude:g} is not possible", "mmin, mmax")
    return float(10 ** (a - b * magnitude))


def _agreed(group: Sequence[Values], key: str) -> Any:
    """Return a field's value, on which all of a source's lines that give it must agree."""
    found = list(dict.fromkeys(v for values in group if (v := values.own(key)) is not None))
    if len(found) > 1:
        raise Unreadable(f"its lines differ in {key}: {found[0]} and {found[1]}", key)
    return found[0] if found else group[0].get(key)


def _polygons(values: Values) -> list[Any]:
    """The zone's separate polygons. Pieces that a map has cut at 180 degrees are joined again."""
    geometry = values.feature.geometry
    if geometry is None or shapely.get_dimensions(geometry) != 2:
        raise Unreadable(f"it is a {geometry.geom_type}" if geometry else "it has no shape")
    west, _, east, _ = geometry.bounds
    if east - west > 180:
        geometry = shapely.transform(geometry, _eastwards, include_z=geometry.has_z)
    parts = [part for part in shapely.get_parts(shapely.get_parts(geometry)) if part.area > 0]
    if not parts or not shapely.is_valid(parts).all():
        raise Unreadable("its outline crosses itself, or encloses nothing")
    return parts if len(parts) == 1 else list(shapely.get_parts(shapely.union_all(parts)))


def _eastwards(points: Floats) -> Floats:
    return np.column_stack([points[:, 0] % 360, points[:, 1:]])


def _equal_area(points: Floats) -> Floats:
    return np.column_stack([points[:, 0], np.sin(np.radians(points[:, 1]))])


def _without_holes(polygon: Any) -> list[Any]:
    """Cut a polygon into pieces without holes, along a meridian through each hole."""
    if not polygon.interiors:
        return [polygon]
    lon = shapely.Polygon(polygon.interiors[0]).representative_point().x
    pieces = split(polygon, shapely.LineString([(lon, -91), (lon, 91)])).geoms
    return [part for piece in pieces for part in _without_holes(piece)]


def _depths_km(depths: Sequence[Floats], values: Values) -> list[Floats]:
    """Convert depths or heights, in m or km, to depths in km. The deepest value tells which.

    No interface lies above the sea, ends within 700 m of it, or reaches 700 km.
    """
    every = np.concatenate(depths)
    deepest = every[np.abs(every).argmax()]
    scale = np.sign(deepest) * (1e-3 if abs(deepest) > DEPTH_RANGE_KM[1] else 1.0)
    if scale != 1 and deepest != 0:
        unit = f"{'heights' if scale < 0 else 'depths'} in {'km' if abs(scale) == 1 else 'm'}"
        values.note(f"its depths reach {deepest:g}", f"they are read as {unit}", "")
    return [each * scale + 0.0 for each in depths]


def _has_depths(points: Floats) -> bool:
    """Whether any Z differs from 0, which programs fill in for a flat shape."""
    return bool(np.nan_to_num(points[:, 2]).any())


def _from_outline(values: Values) -> Floats:
    polygons = _polygons(values)
    if len(polygons) > 1 or polygons[0].interiors:
        raise Unreadable("its outline has separate parts or holes")
    points = shapely.get_coordinates(polygons[0], include_z=True)
    ring = np.column_stack([sphere.to_xyz(points[:, 0], points[:, 1]), np.zeros(len(points))])
    if _has_depths(points):
        (ring[:, 3],) = _depths_km([points[:, 2]], values)
        return interface_shapes.across_outline_with_depths(ring)
    direction, top_km, bottom_km = values.need("dip_direction", "top_km", "bottom_km")
    if bottom_km <= top_km:
        raise Unreadable(f"bottom_km {bottom_km:g} is not below top_km {top_km:g}", "bottom_km")
    azimuth_deg = AZIMUTH_DEG[direction] if isinstance(direction, str) else direction
    return interface_shapes.across_outline(ring, azimuth_deg, top_km, bottom_km)


def _from_lines(group: Sequence[Values]) -> Floats:
    """Return a megathrust's contours from its lines.

    Lines of one depth are the parts of a contour. A line whose Z varies is an edge by itself.
    """
    parts, depths = [], []
    for values in group:
        depth = values.own("depth")
        for points in line_parts(values.feature.geometry):
            if depth is None and np.isnan(points[:, 2]).any():
                number = values.feature.number
                raise Unreadable(f"feature {number} has no depth, and no Z values", "depth")
            parts.append(sphere.to_xyz(points[:, 0], points[:, 1]))
            depths.append(points[:, 2] if depth is None else np.full(len(points), depth))
    edges, by_depth = [], defaultdict(list)
    for xyz, depth_km in zip(parts, _depths_km(depths, group[0]), strict=True):
        if np.ptp(depth_km) > 0:
            edges.append(np.column_stack([xyz, depth_km]))
        else:
            by_depth[float(depth_km[0])].append(xyz)
    top_km, bottom_km = _agreed(group, "top_km") or 0.0, _agreed(group, "bottom_km") or np.inf
    max_gap_km = _agreed(group, "max_gap_km") or USUAL_GAP_KM
    if beyond := sorted(km for km in by_depth if not top_km <= km <= bottom_km):
        listing = ", ".join(f"{km:g}" for km in beyond)
        group[0].note(f"contours at {listing} km are outside top_km to bottom_km", "not used", "")
    for level_km in by_depth.keys() - set(beyond):
        chain = joined_lines.chained(by_depth[level_km], max_gap_km)
        if chain.apart:
            reason = f"its {level_km:g} km contour has parts over {max_gap_km:g} km apart"
            raise Unreadable(reason, "max_gap_km")
        edges.append(np.column_stack([chain.xyz, np.full(len(chain.xyz), level_km)]))
    if len(edges) < 2:
        raise Unreadable("it needs lines at two depths or more, under one name")
    return interface_shapes.through_lines(edges)
