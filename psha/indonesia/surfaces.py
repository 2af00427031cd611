"""Megathrust surfaces: PuSGeN's outlines give the ends and the trench, Slab2 the shape."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.interpolate import LinearNDInterpolator

from psha.arrays import Floats
from psha.errors import InputError
from psha.geo.sphere import KM_PER_DEGREE, length, to_xyz
from psha.geo.surface import patch_normals, surface_through_contours
from psha.indonesia import polylines
from psha.indonesia.recipe import MegathrustChoices
from psha.indonesia.slab import Slab, slab_tops_km

_ON_TRENCH_KM = 10.0
_STRAIGHT_DEG = 15.0
_PROFILE = np.linspace(0, 1.5, 601)  # from the trench (0) to past the outline's inner edge (1)
_LEAST_STEP_KM = 0.1


@dataclass(frozen=True)
class Surface:
    """Longitude, latitude and depth in km, by (contour from the top, profile along the trench)."""

    points: Floats

    @property
    def footprint(self) -> shapely.Polygon:
        grid = self.points[..., :2]
        edges = [grid[0], grid[1:, -1], grid[-1, -2::-1], grid[-2::-1, 0]]
        return shapely.polygons(np.concatenate(edges))

    @property
    def patch_centres(self) -> Floats:
        grid = self.points
        return (grid[:-1, :-1] + grid[:-1, 1:] + grid[1:, :-1] + grid[1:, 1:]) / 4

    @property
    def patch_areas_km2(self) -> Floats:
        return length(patch_normals(to_xyz(*np.moveaxis(self.points, -1, 0))))

    def area_above_km2(self, depth_km: float) -> float:
        edges_km = (self.points[:, :-1, 2] + self.points[:, 1:, 2]) / 2
        above = np.clip((depth_km - edges_km[:-1]) / np.diff(edges_km, axis=0), 0, 1)
        return float((above * self.patch_areas_km2).sum())

    def depth_km(self, lon: Floats, lat: Floats) -> Floats:
        """NaN off the surface."""
        points = self.points.reshape(-1, 3)
        depth_km = LinearNDInterpolator(points[:, :2], points[:, 2])(lon, lat)
        return np.where(shapely.contains_xy(self.footprint, lon, lat), depth_km, np.nan)


def shape_surface(
    outline: Floats, trenches: shapely.Geometry, slabs: list[Slab], choices: MegathrustChoices
) -> Surface:
    """Follow profiles from the trench, across the outline, until the slab is at `bottom_km`."""
    trench, inner = _split(outline, trenches)
    count = max(round(polylines.distances_km(trench)[-1] / choices.profile_spacing_km), 2) + 1
    starts, ends = (polylines.resampled(edge, np.linspace(0, 1, count)) for edge in (trench, inner))
    # Of slabs that lie over one another, this trench's is the shallowest.
    tops_km = slab_tops_km(slabs, *((starts + ends) / 2).T)
    if np.isnan(tops_km).all():
        raise InputError("no Slab2 grid lies under it")
    slab = slabs[int(np.nan_to_num(tops_km, nan=1e3).mean(axis=1).argmin())].extended()
    profiles = [_profile(*ends, slab, choices) for ends in zip(starts, ends, strict=True)]
    points = np.stack(profiles, axis=1)
    surface_through_contours(points, choices.profile_spacing_km)  # refuses profiles that cross
    return Surface(points)


def _split(ring: Floats, trenches: shapely.Geometry) -> tuple[Floats, Floats]:
    """The outline's edge along the trench and the opposite edge, both running the same way."""
    apart_km = shapely.distance(shapely.points(ring), trenches) * KM_PER_DEGREE
    on_trench = apart_km < _ON_TRENCH_KM
    starts = np.flatnonzero(on_trench & ~np.roll(on_trench, 1))
    count = np.count_nonzero(on_trench)
    if starts.size != 1 or not 2 <= count <= len(ring) - 2:
        raise InputError("its outline does not have one edge along a trench")
    ring = np.roll(ring, -starts[0], axis=0)
    trench, inner = ring[:count], ring[count:][::-1]
    return trench, _from_corner(trench[-1], _from_corner(trench[0], inner)[::-1])[::-1]


def _from_corner(trench_end: Floats, inner: Floats) -> Floats:
    """Drop vertices that still lie on the outline's side, short of the corner."""
    while len(inner) > 2:
        turn_deg = polylines.strike_deg(inner[:2]) - polylines.strike_deg(
            np.array([trench_end, inner[0]])
        )
        if np.cos(np.radians(turn_deg)) < np.cos(np.radians(_STRAIGHT_DEG)):
            break
        inner = inner[1:]
    return inner


def _profile(start: Floats, end: Floats, slab: Slab, choices: MegathrustChoices) -> Floats:
    def at(fractions: Floats) -> Floats:
        return np.asarray(start + fractions[:, None] * (end - start))

    depth_km = np.maximum.accumulate(slab.top_km(*at(_PROFILE).T))
    # Where Slab2 ends above the bottom, so does the surface: at the outline's inner edge.
    reached = np.flatnonzero(depth_km >= choices.bottom_km)
    fractions = np.linspace(0, _PROFILE[reached[0]] if reached.size else 1.0, choices.contours)
    depth_km = np.minimum(np.interp(fractions, _PROFILE, depth_km), choices.bottom_km).round(1)
    if np.isnan(depth_km).any() or depth_km[-1] - depth_km[0] < 1:
        raise InputError(f"Slab2 does not deepen from the trench at {start[0]:.2f}, {start[1]:.2f}")
    # A flat stretch still has to deepen, by a trifle.
    steps_km = _LEAST_STEP_KM * np.arange(choices.contours)
    depth_km = np.maximum.accumulate(depth_km - steps_km) + steps_km
    return np.column_stack([at(fractions).round(3), depth_km.round(1)])
