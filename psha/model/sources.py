"""Earthquake sources. Grids, faults and megathrusts take their recurrence from the logic tree."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, InstanceOf, model_validator

from psha.arrays import Bools, Floats
from psha.errors import suggestion
from psha.geo import sphere, surface
from psha.model import recurrence, scaling
from psha.model.branches import cell_recurrence
from psha.model.fields import (
    BValue,
    Depth,
    Latitude,
    Longitude,
    Magnitude,
    Number,
    Rake,
    Record,
    check_depths,
)
from psha.model.logic_tree import FaultClass, LogicTree
from psha.model.recurrence import MagnitudeRates
from psha.model.ruptures import SurfaceRuptures, sliding_ruptures
from psha.model.source_geometry import (
    Geometry,
    Line,
    Locations,
    Shape,
    closed,
    line_length_km,
    mesh_geometry,
    rim_of_rows,
    trace_geometry,
)
from psha.model.source_interface import NamedSource, RuptureForms
from psha.model.stated_magnitudes import Magnitudes
from psha.model.tree_surface import TreeSurface

MAX_RECURRENCE_CLASSES = 200
MAX_SOURCE_LENGTH_KM = 6000.0

# The spacing of the depths at which floating ruptures start, on a fault that reaches the ground.
_TOP_STEP_KM = 2.0

_COMPASS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW"
AZIMUTH_DEG = {point: 22.5 * index for index, point in enumerate(_COMPASS.split())}

Slip = Annotated[Number, Field(ge=0, le=300)]
MeshSpacing = Annotated[Number, Field(ge=0.01, le=200)]


def _read_compass(given: Any) -> Any:
    if not isinstance(given, str):
        return given
    if given.upper() not in AZIMUTH_DEG:
        raise ValueError(f"'{given}' is not a compass point; {suggestion(given, AZIMUTH_DEG)}")
    return AZIMUTH_DEG[given.upper()]


def _check_length(length_km: float, what: str) -> None:
    if not 0.1 <= length_km <= MAX_SOURCE_LENGTH_KM:
        raise ValueError(
            f"{what} is {length_km:,.1f} km long; it must be 0.1 to {MAX_SOURCE_LENGTH_KM:,.0f} km"
        )


@dataclass(frozen=True)
class Cells:
    """A grid's cells. NaN stands for the depth or b of the grid, or the mmax of its class."""

    lon: Floats
    lat: Floats
    annual_rate: Floats
    depth_km: Floats
    b: Floats
    mmax: Floats


class Grid(NamedSource):
    """Smoothed seismicity. A cell has `annual_rate` x 10^(-b (M - rate_magnitude)) of M or more."""

    class_kind = "grid_class"
    table_fields = ("cells",)

    cells: InstanceOf[Cells]
    b: BValue = 1.0
    spacing_deg: Annotated[Number, Field(ge=0.001, le=0.5)]
    rate_magnitude: Annotated[Number, Field(ge=0, le=10)]
    depth_km: Depth | None = None
    finite_from_magnitude: Magnitude | None = None

    @model_validator(mode="after")
    def _check_cells(self) -> Self:
        if self.depth_km is None and np.isnan(self.cells.depth_km).any():
            raise ValueError("some cells have no depth_km, and the grid gives none for them")
        n_classes = len(np.unique(self.cell_b + 1j * np.nan_to_num(self.cells.mmax)))
        if n_classes > MAX_RECURRENCE_CLASSES:
            raise ValueError(
                f"the cells have {n_classes} different pairs of b and mmax, and the limit is "
                f"{MAX_RECURRENCE_CLASSES}; round them, or split the grid"
            )
        return self

    @property
    def cell_depth_km(self) -> Floats:
        return np.nan_to_num(self.cells.depth_km, nan=self.depth_km or 0.0)

    @property
    def cell_b(self) -> Floats:
        return np.nan_to_num(self.cells.b, nan=self.b)

    def outline_xyz(self) -> Floats:
        return sphere.to_xyz(self.cells.lon, self.cells.lat)

    def geometry(self) -> Geometry:
        depth_km, side_km = self.cell_depth_km, self.spacing_deg * sphere.KM_PER_DEGREE
        area_km2 = side_km**2 * np.cos(np.radians(self.cells.lat)).sum()
        return Geometry((), float(depth_km.min()), float(depth_km.max()), float(area_km2))

    @property
    def point_radius_km(self) -> float:
        return float(self.spacing_deg * sphere.KM_PER_DEGREE / 2**0.5)

    def rim(self) -> Line:
        lon, lat, half = self.cells.lon, self.cells.lat, self.spacing_deg / 2
        east_of_first = (lon - lon[0] + 180) % 360 - 180
        west, east = lon[0] + east_of_first.min() - half, lon[0] + east_of_first.max() + half
        south, north = lat.min() - half, lat.max() + half
        return [(west, south), (east, south), (east, north), (west, north)]

    def epicentres(self) -> Locations:
        cells, active = self.cells, self.cells.annual_rate > 0
        return Locations(cells.lon[active], cells.lat[active], cells.annual_rate[active])

    def covers(self, lon: Floats, lat: Floats) -> Bools:
        def keys(lon: Floats, lat: Floats) -> Floats:
            offsets_deg = [(lon - self.cells.lon[0] + 180) % 360 - 180, lat - self.cells.lat[0]]
            column, row = np.floor(np.array(offsets_deg) / self.spacing_deg + 0.5 + 1e-6)
            return np.asarray(column * 1e6 + row)

        active = self.epicentres()
        return np.isin(keys(lon, lat), keys(active.lon, active.lat))

    @property
    def n_cells(self) -> int:
        return len(self.cells.lon)

    def typical_depths(self) -> tuple[Floats, Floats]:
        return self.cell_depth_km, self.cells.annual_rate

    def mean_ruptures(self, tree: LogicTree) -> RuptureForms:
        return RuptureForms(grids=[self])

    def mean_rates(self, tree: LogicTree) -> MagnitudeRates:
        distributions, index = cell_recurrence(self, tree.grid_class[self.source_class])
        totals = np.bincount(index, self.cells.annual_rate)
        return recurrence.combine([d.scaled(t) for d, t in zip(distributions, totals, strict=True)])

    def magnitude_range(self, tree: LogicTree) -> tuple[float, float]:
        own = tree.grid_class[self.source_class]
        return own.mmin, float(np.where(self.cells.mmax > 0, self.cells.mmax, own.mmax).max())

    def magnitude_problem(self, tree: LogicTree) -> str:
        cells, mmin = self.cells, tree.grid_class[self.source_class].mmin
        if not (cells.mmax < mmin).any():
            return ""
        at = np.argmax(cells.mmax < mmin)
        return (
            f"the cell at {cells.lon[at]:g}, {cells.lat[at]:g} has mmax {cells.mmax[at]:g}, "
            f"under mmin {mmin:g} of class '{self.source_class}'"
        )


class Trace(Record):
    """A plane, or a chain of them, below a surface trace."""

    trace: Annotated[tuple[tuple[Longitude, Latitude], ...], Field(min_length=2)]
    dip_deg: Annotated[Number, Field(ge=5, le=90)]
    dip_direction: Annotated[Number, Field(ge=0, le=360), BeforeValidator(_read_compass)] | None = (
        None
    )
    top_km: Depth
    bottom_km: Depth

    @model_validator(mode="after")
    def _check_geometry(self) -> Self:
        check_depths(self.top_km, self.bottom_km)
        if self.dip_deg < 90 and self.dip_direction is None:
            raise ValueError('a dipping fault needs a dip_direction, such as "NE" or 45')
        length_km = self.length_km
        _check_length(length_km, "the trace")
        start, end = sphere.to_xyz(*np.transpose([self.trace[0], self.trace[-1]]))
        if sphere.arc_km(start, end) < 0.05 * length_km:
            raise ValueError("the trace ends where it starts; it must be a line, not an outline")
        self.trace_xyz()
        return self

    def trace_xyz(self) -> Floats:
        """The trace, ordered so that the fault dips to its right."""
        xyz = sphere.to_xyz(*np.transpose(self.trace))
        if self.dip_deg == 90 or self.dip_direction is None:
            return xyz
        return xyz if surface.dips_to_the_right(xyz, self.dip_direction) else xyz[::-1]

    @property
    def length_km(self) -> float:
        return line_length_km(self.trace)

    @property
    def width_km(self) -> float:
        return (self.bottom_km - self.top_km) / float(np.sin(np.radians(self.dip_deg)))

    @property
    def area_km2(self) -> float:
        return self.length_km * self.width_km

    def geometry(self) -> Geometry:
        return trace_geometry(self.trace, self.dip_deg, self.top_km, self.bottom_km)

    def shape(self) -> Shape:
        return Shape("trace", [self.trace], self.trace)

    def may_reach(self, ball: tuple[Floats, float], reach_km: float) -> bool:
        # No part of the fault is farther than this from the first point of its trace.
        extent_km = self.length_km + self.bottom_km / float(np.sin(np.radians(self.dip_deg)))
        gap_km = sphere.length(sphere.to_xyz(*self.trace[0]) - ball[0]) - ball[1]
        return bool(gap_km - extent_km <= reach_km)


class Fault(Trace, TreeSurface):
    rake_deg: Rake
    slip_mm_yr: Slip
    mmax: Magnitude | None = None
    b: BValue = 1.0

    @property
    def central_mmax(self) -> float:
        return self.mmax or round(scaling.wells_coppersmith_magnitude(self.length_km), 2)

    def outline_xyz(self) -> Floats:
        depths_km = np.array([self.top_km, self.bottom_km])
        return surface.surface_below_trace(self.trace_xyz(), self.dip_deg, depths_km, 2.0).xyz

    def moment_rate_nm_yr(self, tree: FaultClass) -> float:
        return scaling.moment_rate_nm_yr(self.area_km2, self.slip_mm_yr)

    def rupture_surface(self, mesh_km: float, n_tops: int) -> tuple[surface.Surface, float, int]:
        tops_km = self.top_km + _TOP_STEP_KM * np.arange(n_tops if self.top_km <= 1 else 1)
        tops_km = tops_km[tops_km <= (self.top_km + self.bottom_km) / 2]
        depths_km = np.append(tops_km, self.bottom_km)
        mesh = surface.surface_below_trace(self.trace_xyz(), self.dip_deg, depths_km, mesh_km)
        return mesh, self.length_km, len(tops_km)

    def sliding(self, mesh: surface.Surface, windows: Floats) -> SurfaceRuptures:
        return sliding_ruptures(mesh, windows, rake_deg=self.rake_deg, dip_deg=self.dip_deg)


_Contour = tuple[tuple[Longitude, Latitude, Depth], ...]


def _without_repeats(contours: tuple[_Contour, ...]) -> tuple[_Contour, ...]:
    """Drop points that repeat the one before. Refuse if that would break up the profiles."""
    repeats = [[n for n in range(1, len(line)) if line[n] == line[n - 1]] for line in contours]
    if len(set(map(len, contours))) == 1 and any(own != repeats[0] for own in repeats):
        everywhere = set(repeats[0]).intersection(*repeats)
        number, point = next(
            (number, n) for number, own in enumerate(repeats, 1) for n in own if n not in everywhere
        )
        raise ValueError(
            f"point {point + 1} of contour {number} repeats the one before it, and that of "
            "another contour does not; move it, or remove that point from every contour"
        )
    return tuple(
        tuple(point for n, point in enumerate(line) if n not in own)
        for line, own in zip(contours, repeats, strict=True)
    )


class Contours(Record):
    """A curved surface through lines of (lon, lat, depth), from the top one to the bottom one."""

    presumed_setting: ClassVar[str] = "interface"

    contours: Annotated[tuple[_Contour, ...], Field(min_length=2), AfterValidator(_without_repeats)]

    @model_validator(mode="after")
    def _check_geometry(self) -> Self:
        counts = [len(contour) for contour in self.contours]
        if len(set(counts)) > 1 or counts[0] < 2:
            raise ValueError(f"contours need the same number of points, at least 2, not {counts}")
        lon, lat, depth_km = np.moveaxis(np.array(self.contours), -1, 0)
        rising = np.argwhere(np.diff(depth_km, axis=0) <= 0)
        if len(rising):
            row, point = rising[0] + 1
            raise ValueError(f"point {point} of contour {row + 1} is not below contour {row}")
        for number, contour in enumerate(sphere.to_xyz(lon, lat), 1):
            _check_length(surface.distance_along_km(contour)[-1], f"contour {number}")
        self.surface()
        return self

    def surface(self, mesh_km: float = 5.0) -> surface.Surface:
        return surface.surface_through_contours(np.array(self.contours), mesh_km)

    @property
    def area_km2(self) -> float:
        return self.surface().area_km2

    def geometry(self) -> Geometry:
        mesh = sphere.to_xyz(*np.moveaxis(np.array(self.contours), -1, 0))
        return mesh_geometry(self.contours[0], [mesh])

    def rim(self) -> Line:
        return rim_of_rows(self.contours)

    def shape(self) -> Shape:
        return Shape("contours", self.contours, closed(self.rim()))


class Megathrust(Contours, TreeSurface):
    """A subduction interface, with a slip rate or a rate of earthquakes."""

    mmax: Magnitude
    b: BValue = 1.0
    slip_mm_yr: Slip | None = None
    annual_rate: Annotated[Number, Field(ge=0)] | None = None
    rate_magnitude: Annotated[Number, Field(ge=0, le=10)] | None = None
    rake_deg: Rake = 90.0
    hypo_depth_km: Depth | None = None

    @model_validator(mode="after")
    def _check_rate(self) -> Self:
        if (self.slip_mm_yr is None) == (self.annual_rate is None):
            raise ValueError("give either slip_mm_yr, or annual_rate with rate_magnitude")
        if (self.annual_rate is None) != (self.rate_magnitude is None):
            raise ValueError("annual_rate and rate_magnitude go together")
        return self

    @property
    def central_mmax(self) -> float:
        return self.mmax

    def outline_xyz(self) -> Floats:
        return self.surface().xyz

    def stated_hypo_depth(self) -> tuple[str, float] | None:
        return None if self.hypo_depth_km is None else ("hypo_depth_km", self.hypo_depth_km)

    def moment_rate_nm_yr(self, tree: FaultClass) -> float:
        """Return the moment rate from slip, or else from the Gutenberg-Richter relation to Mmax."""
        if self.slip_mm_yr is not None:
            return scaling.moment_rate_nm_yr(self.area_km2, self.slip_mm_yr)
        assert self.annual_rate is not None and self.rate_magnitude is not None
        rate_from_mmin = self.annual_rate * 10 ** (-self.b * (tree.mmin - self.rate_magnitude))
        relation = recurrence.gutenberg_richter(tree.mmin, self.mmax, self.b, tree.magnitude_step)
        return float(rate_from_mmin * relation.moment_rate_nm_yr)

    def rupture_surface(self, mesh_km: float, n_tops: int) -> tuple[surface.Surface, float, int]:
        mesh = self.surface(mesh_km)
        return mesh, float(np.mean([surface.distance_along_km(row)[-1] for row in mesh.xyz])), 1

    def sliding(self, mesh: surface.Surface, windows: Floats) -> SurfaceRuptures:
        return sliding_ruptures(
            mesh, windows, rake_deg=self.rake_deg, dip_deg=None, hypo_depth_km=self.hypo_depth_km
        )


class StatedSource(NamedSource):
    """A source that states its own magnitudes and ruptures, and takes only GMPEs from its class."""

    class_kind = "stated_class"

    magnitudes: Magnitudes

    @model_validator(mode="after")
    def _check_rate(self) -> Self:
        """A kind that may have a slip rate overrides this."""
        if not self.magnitudes.has_rate:
            raise ValueError("magnitudes needs an annual rate, since there is no slip to spend")
        return self

    @property
    def stated_magnitudes(self) -> Magnitudes:
        return self.magnitudes

    @abstractmethod
    def magnitude_rates(self) -> MagnitudeRates:
        """The annual rates of the whole source."""

    def mean_rates(self, tree: LogicTree) -> MagnitudeRates:
        kept = tree.stated_class[self.source_class].kept(self.magnitude_rates())
        return recurrence.combine([kept])

    def magnitude_range(self, tree: LogicTree) -> tuple[float, float]:
        return self.magnitudes.bounds


Source = Grid | Fault | Megathrust | StatedSource
