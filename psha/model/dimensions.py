"""The size, depths and magnitudes of any kind of source, found without making its ruptures."""

import math
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from psha.arrays import Floats
from psha.geo import sphere
from psha.geo.surface import distance_along_km, patch_normals
from psha.model import scaling
from psha.model.logic_tree import FaultClass, GridClass, SourceClass
from psha.model.openquake_sources import ComplexFault, GriddedArea, PlanarFault, SimpleFault
from psha.model.point_sources import Area, Points
from psha.model.sources import Contours, Fault, Grid, Megathrust, Source
from psha.model.stated_magnitudes import Listed
from psha.model.stated_surfaces import StatedFault, StatedMegathrust

TRACED = (Fault, StatedFault, SimpleFault)
MEGATHRUSTS = (Megathrust, StatedMegathrust)
AREAS = (Area, GriddedArea)

_POINTS_ALONG_AN_EDGE = 30

Line = Sequence[Sequence[float]]


class Dimensions(NamedTuple):
    """What a source lacks is NaN: points have no area, and only a surface has a length and a dip.

    Attributes:
        mmax: Where the logic tree shifts it, the central one.
        fills: Some of its ruptures break the whole surface, whatever their magnitude.
        top_line: A surface's trace or top edge, as (lon, lat, ...); empty for other sources.
    """

    source: Source
    mmin: float
    mmax: float
    fills: bool
    top_line: Line
    top_km: float
    bottom_km: float
    area_km2: float
    length_km: float = math.nan
    dip_deg: float = math.nan


class Lines:
    """Many lines in flat arrays, so that each step is taken once for all of them.

    Attributes:
        owner: For each point, the number of its line.
        first, last: For each line, the numbers of its end points.
        step_km: From each point to the next of its line; 0 at a line's last point.
    """

    def __init__(self, lines: Sequence[Line]) -> None:
        counts = np.array([len(line) for line in lines], dtype=np.int64)
        numbers = chain.from_iterable(point[:2] for line in lines for point in line)
        self.lon, self.lat = np.fromiter(numbers, float).reshape(-1, 2).T
        self.owner = np.repeat(np.arange(len(lines)), counts)
        self.last = np.cumsum(counts) - 1
        self.first = self.last - counts + 1
        self.xyz = sphere.to_xyz(self.lon, self.lat)
        self.steps = np.roll(self.xyz, -1, axis=0) - self.xyz
        self.steps[self.last] = 0
        self.step_km = sphere.chord_to_arc_km(sphere.length(self.steps))
        self.length_km = self.sums(self.step_km)

    def sums(self, by_point: Floats) -> Floats:
        return np.bincount(self.owner, by_point, len(self.first)).astype(float)

    def on_a_map(self) -> Floats:
        """Mercator's (x, y), in km at the equator. No line is cut, and the seam is at 30 W."""
        start = (self.lon[self.first][self.owner] + 30) % 360 - 30
        lon = start + (self.lon - start + 180) % 360 - 180
        north = np.arcsinh(np.tan(np.radians(self.lat.clip(-89.9, 89.9))))
        map_km: Floats = sphere.EARTH_RADIUS_KM * np.column_stack([np.radians(lon), north])
        return map_km


def measure(sources: Sequence[Source], classes: Mapping[str, SourceClass]) -> list[Dimensions]:
    """Only a grid must have its class among `classes`."""
    lengths_km = iter(Lines([s.trace for s in sources if isinstance(s, TRACED)]).length_km.tolist())
    found = []
    for source in sources:
        tree = classes.get(source.source_class)
        shape: tuple[Line, float, float, float, float, float]
        if isinstance(source, TRACED):
            length_km, top_km, bottom_km = next(lengths_km), source.top_km, source.bottom_km
            area_km2 = length_km * (bottom_km - top_km) / math.sin(math.radians(source.dip_deg))
            shape = (source.trace, top_km, bottom_km, area_km2, length_km, source.dip_deg)
        elif isinstance(source, Contours | ComplexFault | PlanarFault):
            shape = _surface(source)
        else:
            assert isinstance(source, Grid | Points | Area | GriddedArea)
            shape = ((), *_volume(source), math.nan, math.nan)
        mmin, mmax = _magnitudes(source, tree, length_km=shape[4])
        found.append(Dimensions(source, mmin, mmax, _fills(source, tree), *shape))
    return found


def rim(source: Contours | ComplexFault | Area | GriddedArea) -> Line:
    """The points round its edge."""
    if isinstance(source, AREAS):
        return source.outline
    top, *middle, bottom = source.edges if isinstance(source, ComplexFault) else source.contours
    return [*top, *(row[-1] for row in middle), *bottom[::-1], *(row[0] for row in middle[::-1])]


def _magnitudes(source: Source, tree: SourceClass | None, length_km: float) -> tuple[float, float]:
    if isinstance(source, Fault | Megathrust):
        mmax = source.mmax or round(scaling.wells_coppersmith_magnitude(length_km), 2)
        return min(tree.mmin if isinstance(tree, FaultClass) else 0.0, mmax), mmax
    if isinstance(source, Grid):
        assert isinstance(tree, GridClass)
        return tree.mmin, float(np.where(source.cells.mmax > 0, source.cells.mmax, tree.mmax).max())
    stated = source.magnitudes
    if not isinstance(stated, Listed):
        return stated.mmin, stated.top
    rated = zip(stated.values, stated.annual_rates or (), strict=False)
    occurring = [magnitude for magnitude, rate in rated if rate > 0] or stated.values
    return min(occurring), max(occurring)


def _fills(source: Source, tree: SourceClass | None) -> bool:
    if isinstance(tree, FaultClass):
        return tree.recurrence.get("characteristic", 0) > 0
    if isinstance(source, StatedFault | StatedMegathrust):
        return source.floating is None
    if isinstance(source, SimpleFault | ComplexFault):
        return source.scaling is None
    return isinstance(source, PlanarFault)


def _surface(
    source: Contours | ComplexFault | PlanarFault,
) -> tuple[Line, float, float, float, float, float]:
    """Its top line, top and bottom depths, area, length and mean dip."""
    top_line: Line
    if isinstance(source, PlanarFault):
        top_line = [corner for plane in source.planes for corner in plane[:2]]
        meshes = list(source.outline_xyz())
    elif isinstance(source, ComplexFault):
        top_line, meshes = source.edges[0], [np.array([_evenly(edge) for edge in source.edges])]
    else:
        top_line = source.contours[0]
        meshes = [sphere.to_xyz(*np.moveaxis(np.array(source.contours), -1, 0))]
    normals = np.concatenate([patch_normals(mesh).reshape(-1, 3) for mesh in meshes])
    points = np.concatenate([mesh[:-1, :-1].reshape(-1, 3) for mesh in meshes])
    area_km2 = max(float(sphere.length(normals).sum()), 1e-6)
    level_km2 = float(np.abs(sphere.dot(normals, sphere.unit(points))).sum())
    radii_km = np.concatenate([sphere.length(mesh).ravel() for mesh in meshes])
    depths_km = np.abs((sphere.EARTH_RADIUS_KM - radii_km).round(6))
    length_km = sum(sphere.length(np.diff(mesh, axis=1)).sum(axis=1).mean() for mesh in meshes)
    dip_deg = math.degrees(math.acos(min(level_km2 / area_km2, 1)))
    top_km, bottom_km = float(depths_km.min()), float(depths_km.max())
    return top_line, top_km, bottom_km, area_km2, float(length_km), dip_deg


def _evenly(edge: Line) -> Floats:
    lon, lat, depth_km = np.array(edge).T
    ground = sphere.to_xyz(lon, lat)
    along_km = distance_along_km(ground)
    at_km = np.linspace(0, along_km[-1], _POINTS_ALONG_AN_EDGE)
    *xyz, depth_km = (np.interp(at_km, along_km, column) for column in (*ground.T, depth_km))
    return sphere.at_depth(np.column_stack(xyz), depth_km)


def _volume(source: Grid | Points | Area | GriddedArea) -> tuple[float, float, float]:
    """Its top and bottom depths, and its area on the map."""
    if isinstance(source, Grid):
        depth_km, side_km = source.cell_depth_km, source.spacing_deg * sphere.KM_PER_DEGREE
        area_km2 = side_km**2 * np.cos(np.radians(source.cells.lat)).sum()
        return float(depth_km.min()), float(depth_km.max()), float(area_km2)
    if isinstance(source, Points):
        return source.ruptures.top_km, source.ruptures.bottom_km, math.nan
    xyz = sphere.to_xyz(*np.transpose(source.outline))
    area_km2 = sphere.length(sphere.cross(xyz, np.roll(xyz, -1, axis=0)).sum(axis=0)) / 2
    return source.ruptures.top_km, source.ruptures.bottom_km, float(area_km2)
