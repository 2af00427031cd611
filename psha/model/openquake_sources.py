"""Sources that follow OpenQuake's conventions: its grids, its meshes and its distances."""

from abc import abstractmethod
from functools import lru_cache
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from psha.arrays import Floats, Ints
from psha.geo import sphere
from psha.geo.mesh_building import (
    Projection,
    grid_inside,
    half_up,
    mesh_below_trace,
    mesh_through_edges,
)
from psha.geo.mesh_distances import MeshDistances, run_starts
from psha.geo.mesh_planes import PlanesDistances
from psha.geo.mesh_windows import Mesh, Windows, windows_of_area, windows_of_size
from psha.geo.surface import distance_along_km, patch_normals
from psha.model.fields import Depth, Latitude, Longitude, Number, Rake, check_depths
from psha.model.logic_tree import LogicTree
from psha.model.point_sources import Outlined
from psha.model.recurrence import MagnitudeRates
from psha.model.rupture_area import area_relation
from psha.model.ruptures import Distances, SurfaceRuptures
from psha.model.source_geometry import (
    Geometry,
    Line,
    Locations,
    Shape,
    closed,
    mesh_geometry,
    rim_of_rows,
    trace_geometry,
)
from psha.model.sources import MeshSpacing
from psha.model.stated_surfaces import MAX_RUPTURES, AspectRatio, Scaling, StatedSurface

_POINTS_ALONG_AN_EDGE = 30
# At this aspect ratio a complex fault's rupture fills the width at once, then grows along strike.
_NARROW = 1e-4

_LonLats = tuple[tuple[Longitude, Latitude], ...]
_Point = tuple[Longitude, Latitude, Depth]
_Edges = tuple[Annotated[tuple[_Point, ...], Field(min_length=2)], ...]


class GriddedArea(Outlined):
    """An area whose rates are shared equally among the points of a grid inside its outline."""

    spacing_km: Annotated[Number, Field(ge=0.01, le=1000)]

    def epicentres(self) -> Locations:
        return _grid(self.outline, self.spacing_km)


class _RatedSurface(StatedSurface):
    rake_deg: Rake

    def magnitude_rates(self) -> MagnitudeRates:
        return self.magnitudes.rates()


class _MeshedFault(_RatedSurface):
    """A meshed fault. Without `scaling`, every rupture fills it, as in a characteristic source."""

    mesh_km: MeshSpacing
    scaling: Scaling | None = None
    aspect_ratio: AspectRatio = 1.0

    @abstractmethod
    def mesh(self) -> Mesh: ...

    @abstractmethod
    def _float(self, mesh: Mesh, areas_km2: list[float]) -> tuple[Ints, Windows]:
        """The windows of ruptures of some areas, with the area that each one has."""

    @abstractmethod
    def full_width_size(self, n_columns: int) -> tuple[float, float]:
        """The area in km2 and the aspect ratio that give a rupture every row, and these columns."""

    def _for_angles(self, windows: Windows) -> Windows:
        """The part of each window that gives its strike and dip."""
        return windows

    def _dip_deg(self, mesh: Mesh, windows: Windows) -> Floats:
        return mesh.dip_deg(self._for_angles(windows))

    def _check_mesh(self) -> None:
        mesh = self.mesh()
        # On average a rupture can take about a third of the positions.
        count = mesh.n_rows * mesh.n_columns * len(self.magnitude_rates().magnitudes) // 3
        if self.scaling and count > MAX_RUPTURES:
            raise ValueError(
                f"the mesh spacing, {self.mesh_km:g} km, gives about {count:,} ruptures, and the "
                f"limit is {MAX_RUPTURES:,}"
            )

    def outline_xyz(self) -> Floats:
        return self.mesh().xyz

    def fills(self, tree: LogicTree) -> bool:
        return self.scaling is None

    def ruptures(self, rates: MagnitudeRates) -> list[SurfaceRuptures]:
        mesh, magnitudes = self.mesh(), rates.magnitudes
        if self.scaling is None:
            which = np.arange(len(magnitudes))
            windows = Windows(*np.repeat(mesh.whole(), len(which), axis=1))
        else:
            area_km2 = area_relation(self.scaling)
            which, windows = self._float(mesh, [area_km2(m, self.rake_deg) for m in magnitudes])
        top, bottom, first, last = windows
        order = np.lexsort((first, which, last - first, bottom, top))
        which, windows = which[order], Windows(*(column[order] for column in windows))
        starts = np.union1d(run_starts(windows), np.flatnonzero(np.diff(which)) + 1)
        hypocentres_xyz, hypo_depth_km = mesh.middles(windows)
        ruptures = SurfaceRuptures(
            annual_rate=(rates.annual_rates / np.bincount(which))[which],
            properties={
                "magnitude": magnitudes[which],
                "rake_deg": np.full(len(which), self.rake_deg),
                "dip_deg": self._dip_deg(mesh, windows),
                "ztor_km": mesh.ztor_km(windows),
                "width_km": mesh.width_km(windows),
                "hypo_depth_km": hypo_depth_km,
            },
            hypocentres_xyz=hypocentres_xyz,
            run_lengths=np.diff(starts, append=len(which)),
            windows=np.column_stack(windows)[starts],
            step_km=float(sphere.length(np.diff(mesh.xyz, axis=1)).max()),
            outline_xyz=mesh.xyz,
            measure=lambda wanted: MeshDistances(
                mesh, windows, wanted, lambda: mesh.strike_rad(self._for_angles(windows))
            ),
        )
        return [ruptures]


class SimpleFault(_MeshedFault):
    """OpenQuake's simple fault. It dips to the right of its trace, which lies on the ground."""

    trace: Annotated[_LonLats, Field(min_length=2)]
    dip_deg: Annotated[Number, Field(gt=0, le=90)]
    top_km: Depth
    bottom_km: Depth

    @model_validator(mode="after")
    def _check_geometry(self) -> Self:
        check_depths(self.top_km, self.bottom_km)
        if self.trace[0] == self.trace[-1]:
            raise ValueError("the trace ends where it starts; it must be a line, not an outline")
        self._check_mesh()
        return self

    def mesh(self) -> Mesh:
        return _simple_mesh(self.trace, self.dip_deg, self.top_km, self.bottom_km, self.mesh_km)

    def geometry(self) -> Geometry:
        return trace_geometry(self.trace, self.dip_deg, self.top_km, self.bottom_km)

    def shape(self) -> Shape:
        return Shape("trace", [self.trace], self.trace)

    def full_width_size(self, n_columns: int) -> tuple[float, float]:
        n_rows = self.mesh().n_rows
        return n_columns * n_rows * self.mesh_km**2, n_columns / n_rows

    def _for_angles(self, windows: Windows) -> Windows:
        return windows._replace(bottom=windows.top + 1)

    def _dip_deg(self, mesh: Mesh, windows: Windows) -> Floats:
        if self.dip_deg == 90:
            return np.full(len(windows.top), 90.0)
        return super()._dip_deg(mesh, windows)

    def _float(self, mesh: Mesh, areas_km2: list[float]) -> tuple[Ints, Windows]:
        """Return the windows of floating ruptures of these areas.

        A rupture keeps its aspect ratio until it fills the width or length, and then its area.
        """
        longest_km, widest_km = mesh.n_columns * self.mesh_km, mesh.n_rows * self.mesh_km
        sizes = []
        for area_km2 in areas_km2:
            length_km = max((area_km2 * self.aspect_ratio) ** 0.5, area_km2 / widest_km)
            length_km = min(length_km, longest_km)
            width_km = min(area_km2 / length_km, widest_km)
            sizes.append([max(half_up(km / self.mesh_km), 1) for km in (width_km, length_km)])
        return windows_of_size(mesh, *np.array(sizes).T)


class ComplexFault(_MeshedFault):
    """OpenQuake's complex fault: edges of (lon, lat, depth), top first. It dips to their right."""

    edges: Annotated[_Edges, Field(min_length=2)]

    @model_validator(mode="after")
    def _check_geometry(self) -> Self:
        ends = sphere.to_xyz(*np.array([(edge[0], edge[-1]) for edge in self.edges]).T).T
        chords = ends[:, :, 1] - ends[:, :, 0]
        if (chords[:, 0] @ chords <= 0).any():
            raise ValueError("the edges do not all run the same way")
        self._check_mesh()
        mesh = self.mesh()
        if mesh.depth_km[-1].mean() < mesh.depth_km[0].mean():
            raise ValueError("the bottom edge is above the top edge")
        _check_dips_right(mesh.xyz)
        return self

    def mesh(self) -> Mesh:
        return _complex_mesh(self.edges, self.mesh_km)

    def geometry(self) -> Geometry:
        return mesh_geometry(self.edges[0], [np.array([_evenly(edge) for edge in self.edges])])

    def rim(self) -> Line:
        return rim_of_rows(self.edges)

    def shape(self) -> Shape:
        return Shape("edges", self.edges, closed(self.rim()))

    def full_width_size(self, n_columns: int) -> tuple[float, float]:
        mesh = self.mesh()
        # A little under whole columns, so that the last position along strike still fits.
        return mesh.cell_area_km2.sum() * (n_columns - 0.25) / mesh.n_columns, _NARROW

    def _float(self, mesh: Mesh, areas_km2: list[float]) -> tuple[Ints, Windows]:
        parts = [windows_of_area(mesh, a, (a * self.aspect_ratio) ** 0.5) for a in areas_km2]
        which = np.repeat(np.arange(len(parts)), [len(part.top) for part in parts])
        return which, Windows(*np.concatenate(parts, axis=1))


class PlanarFault(_RatedSurface):
    """Planes that all break in every rupture.

    Each is the (lon, lat, depth) of its top left, top right, bottom left and bottom right corners,
    and dips to the right of its top edge.
    """

    has_unbroken_top = False

    planes: Annotated[tuple[tuple[_Point, _Point, _Point, _Point], ...], Field(min_length=1)]

    @model_validator(mode="after")
    def _check_geometry(self) -> Self:
        for number, plane in enumerate(self.planes, 1):
            a, b, c, d = (corner[2] for corner in plane)
            if not a == b < c == d:
                raise ValueError(f"plane {number} needs a level top edge above a level bottom edge")
        for corners in self.outline_xyz():
            if np.diff(corners[0], axis=0)[0] @ np.diff(corners[1], axis=0)[0] <= 0:
                raise ValueError("a plane's top and bottom edges do not run the same way")
        if not PlanesDistances(self.outline_xyz(), frozenset()).concordant:
            raise ValueError("planes that strike against each other are not supported")
        return self

    def outline_xyz(self) -> Floats:
        return sphere.to_xyz(*np.moveaxis(np.reshape(self.planes, (-1, 2, 2, 3)), -1, 0))

    def geometry(self) -> Geometry:
        top_line = [corner for plane in self.planes for corner in plane[:2]]
        return mesh_geometry(top_line, list(self.outline_xyz()))

    def shape(self) -> Shape:
        edges = [[point for plane in self.planes for point in plane[at : at + 2]] for at in (0, 2)]
        return Shape("planes", self.planes, closed(rim_of_rows(edges)))

    def fills(self, tree: LogicTree) -> bool:
        return True

    def ruptures(self, rates: MagnitudeRates) -> list[SurfaceRuptures]:
        corners, count = self.outline_xyz(), len(rates.magnitudes)
        top_km, bottom_km = np.array(self.planes)[:, ::2, 2].T
        height_km = bottom_km - top_km
        dips_deg = np.degrees(
            np.arctan2(height_km, sphere.arc_km(corners[:, 0, 0], corners[:, 1, 0]))
        )
        strikes = sphere.unit(corners[:, 0, 1] - corners[:, 0, 0])[:, None]
        lengths_km = sphere.dot(corners[:, :, 1] - corners[:, :, 0], strikes).mean(axis=1)
        widths_km = sphere.length(np.cross(corners[:, 1] - corners[:, 0], strikes)).mean(axis=1)
        areas_km2 = lengths_km * widths_km

        # The hypocentre is the middle of the plane that is nearest to the middle of their box.
        centre = sphere.at_depth(Projection(*np.reshape(self.planes, (-1, 3)).T[:2]).up, 0.0)[None]
        away_km = [PlanesDistances(p[None], frozenset())(centre)["rrup_km"] for p in corners]
        middle = np.argmin(away_km)
        depth_km = (top_km + bottom_km)[middle] / 2
        hypocentre = sphere.at_depth(corners[middle].mean(axis=(0, 1)), depth_km)
        shared = {
            "rake_deg": self.rake_deg,
            "dip_deg": np.average(dips_deg, weights=areas_km2).round(6),
            "ztor_km": np.average(top_km, weights=areas_km2).round(6),
            "width_km": np.average(widths_km, weights=areas_km2),
            "hypo_depth_km": depth_km,
        }

        def measure(wanted: frozenset[str]) -> Distances:
            once = PlanesDistances(corners, wanted)
            return lambda xyz: {name: km.repeat(count, axis=1) for name, km in once(xyz).items()}

        ruptures = SurfaceRuptures(
            annual_rate=rates.annual_rates,
            properties={"magnitude": rates.magnitudes}
            | {name: np.full(count, value) for name, value in shared.items()},
            hypocentres_xyz=np.tile(hypocentre, (count, 1)),
            run_lengths=np.ones(count, np.int64),
            windows=np.zeros((count, 4), np.int64),
            step_km=1.0,
            outline_xyz=corners,
            measure=measure,
        )
        return [ruptures]


def _evenly(edge: Line) -> Floats:
    lon, lat, depth_km = np.array(edge).T
    ground = sphere.to_xyz(lon, lat)
    along_km = distance_along_km(ground)
    at_km = np.linspace(0, along_km[-1], _POINTS_ALONG_AN_EDGE)
    *xyz, depth_km = (np.interp(at_km, along_km, column) for column in (*ground.T, depth_km))
    return sphere.at_depth(np.column_stack(xyz), depth_km)


def _check_dips_right(xyz: Floats) -> None:
    normals = patch_normals(xyz)
    if sphere.dot(normals, sphere.unit(xyz[:-1, :-1])).sum() < -0.02 * sphere.length(normals).sum():
        raise ValueError("the surface dips to the left of its edges; reverse them")


@lru_cache(maxsize=4096)
def _grid(outline: _LonLats, spacing_km: float) -> Locations:
    lon, lat = grid_inside(np.array(outline), spacing_km)
    return Locations(lon, lat, np.full(len(lon), 1 / len(lon)))


@lru_cache(maxsize=4096)
def _simple_mesh(
    trace: _LonLats, dip_deg: float, top_km: float, bottom_km: float, mesh_km: float
) -> Mesh:
    return Mesh(mesh_below_trace(np.array(trace), dip_deg, top_km, bottom_km, mesh_km))


@lru_cache(maxsize=256)
def _complex_mesh(edges: _Edges, mesh_km: float) -> Mesh:
    return Mesh(mesh_through_edges([np.array(edge) for edge in edges], mesh_km))
