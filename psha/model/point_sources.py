"""Point and area sources: rectangular ruptures about epicentres."""

from abc import abstractmethod
from collections.abc import Sequence
from itertools import product
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, InstanceOf, TypeAdapter, model_validator

from psha.arrays import Floats
from psha.geo import sphere
from psha.geo.planes import Rectangles
from psha.geo.polygon import Tiles, points_inside, tiles_inside
from psha.model.fields import (
    Depth,
    Latitude,
    Longitude,
    Number,
    Rake,
    Record,
    Weight,
    check_depths,
    check_weights,
)
from psha.model.logic_tree import LogicTree
from psha.model.recurrence import MagnitudeRates
from psha.model.rupture_area import area_relation
from psha.model.ruptures import PointRuptures
from psha.model.source_geometry import Geometry, Line, Locations, Shape, closed
from psha.model.source_interface import RuptureForms
from psha.model.sources import StatedSource
from psha.model.stated_surfaces import AspectRatio, Scaling

_LonLats = Annotated[tuple[tuple[Longitude, Latitude], ...], Field(min_length=1)]
_LON_LATS: TypeAdapter[_LonLats] = TypeAdapter(_LonLats)


class NodalPlane(Record):
    """A weighted strike, dip and rake. The plane dips to the right of its strike."""

    strike_deg: Annotated[Number, Field(ge=0, le=360)]
    dip_deg: Annotated[Number, Field(gt=0, le=90)]
    rake_deg: Rake
    weight: Weight = 1.0


class HypoDepth(Record):
    depth_km: Depth
    weight: Weight = 1.0


class RuptureShapes(Record):
    """Rectangles centred on the hypocentre, moved along dip as far as needed to fit the layer."""

    scaling: Scaling
    aspect_ratio: AspectRatio = 1.0
    top_km: Depth
    bottom_km: Depth
    planes: Annotated[tuple[NodalPlane, ...], Field(min_length=1)]
    depths: Annotated[tuple[HypoDepth, ...], Field(min_length=1)]

    @model_validator(mode="after")
    def _check_layer(self) -> Self:
        check_depths(self.top_km, self.bottom_km)
        check_weights("planes", (plane.weight for plane in self.planes))
        check_weights("depths", (depth.weight for depth in self.depths))
        for depth in self.depths:
            if not self.top_km <= depth.depth_km <= self.bottom_km:
                raise ValueError(f"depth_km {depth.depth_km:g} is outside top_km to bottom_km")
        return self

    def rectangle(self, magnitude: float, plane: NodalPlane, depth_km: float) -> tuple[float, ...]:
        """Return one rupture's size and position, as the fields of `Rectangles`."""
        sin_dip, cos_dip = np.sin(np.radians(plane.dip_deg)), np.cos(np.radians(plane.dip_deg))
        area_km2 = area_relation(self.scaling)(magnitude, plane.rake_deg)
        width_km = min(
            np.sqrt(area_km2 / self.aspect_ratio), (self.bottom_km - self.top_km) / sin_dip
        )
        height_km = width_km * sin_dip
        ztor_km = max(min(depth_km - height_km / 2, self.bottom_km - height_km), self.top_km)
        top_offset_km = (ztor_km - depth_km) * cos_dip / sin_dip
        length_km = area_km2 / width_km
        return (
            plane.strike_deg,
            plane.dip_deg,
            length_km,
            width_km,
            ztor_km,
            top_offset_km,
            depth_km,
        )


def _read_locations(given: Any) -> Any:
    if isinstance(given, Locations):
        return given
    lon, lat = np.array(_LON_LATS.validate_python(given)).T
    return Locations(lon, lat, np.ones(len(lon)))


class PointLike(StatedSource):
    borrows_grid_class = True

    ruptures: RuptureShapes

    @abstractmethod
    def epicentres(self) -> Locations: ...

    def geometry(self) -> Geometry:
        return Geometry((), self.ruptures.top_km, self.ruptures.bottom_km)

    def listed_depths_km(self) -> list[float]:
        return [depth.depth_km for depth in self.ruptures.depths]

    def typical_depths(self) -> tuple[Floats, Floats]:
        mean_km = sum(depth.depth_km * depth.weight for depth in self.ruptures.depths)
        return np.array([round(mean_km, 6)]), np.ones(1)

    def mean_ruptures(self, tree: LogicTree) -> RuptureForms:
        rates = tree.stated_class[self.source_class].kept(self.magnitudes.rates())
        return RuptureForms(points=[(self, rates)], rates=rates)

    @property
    def tile_km(self) -> float:
        """The side of the ground that each epicentre stands for; 0 if it is only a point."""
        return 0.0

    def tiles(self) -> Tiles:
        """The ground that each epicentre stands for."""
        return Tiles.of_points(len(self.epicentres().lon))

    def magnitude_rates(self) -> MagnitudeRates:
        return self.magnitudes.rates().scaled(self.epicentres().scale.sum())

    def outline_xyz(self) -> Floats:
        epicentres = self.epicentres()
        return sphere.to_xyz(epicentres.lon, epicentres.lat)


class Points(PointLike):
    table_fields = ("locations",)

    locations: Annotated[InstanceOf[Locations], BeforeValidator(_read_locations)]

    def epicentres(self) -> Locations:
        return self.locations

    @property
    def point_radius_km(self) -> float:
        return 0.0


class Outlined(PointLike):
    """Epicentres inside an outline. The rates are those of the whole area."""

    outline: Annotated[_LonLats, Field(min_length=3)]

    @model_validator(mode="after")
    def _check_outline(self) -> Self:
        self.epicentres()
        return self

    def rim(self) -> Line:
        return self.outline

    def shape(self) -> Shape:
        return Shape("outline", [self.outline], closed(self.outline))

    def footprint_xyz(self) -> Floats:
        return sphere.to_xyz(*np.transpose(self.outline))

    def geometry(self) -> Geometry:
        xyz = self.footprint_xyz()
        area_km2 = sphere.length(sphere.cross(xyz, np.roll(xyz, -1, axis=0)).sum(axis=0)) / 2
        return super().geometry()._replace(area_km2=float(area_km2))


class Area(Outlined):
    """Earthquakes spread evenly inside an outline."""

    spacing_km: Annotated[Number, Field(ge=0.1, le=200)] = 5.0

    @property
    def tile_km(self) -> float:
        return self.spacing_km

    def epicentres(self) -> Locations:
        return Locations(*points_inside(self.outline, self.spacing_km))

    def tiles(self) -> Tiles:
        return tiles_inside(self.outline, self.spacing_km)


def point_ruptures(sources: Sequence[tuple[PointLike, MagnitudeRates]]) -> PointRuptures:
    """Join sources whose `ruptures` are the same, each with the rates of a point of scale 1."""
    magnitudes = np.unique(np.concatenate([rates.magnitudes.round(9) for _, rates in sources]))
    numbers: dict[bytes, int] = {}
    distributions: list[Floats] = []
    parts = []
    for source, rates in sources:
        total = rates.annual_rates.sum()
        index = np.searchsorted(magnitudes, rates.magnitudes.round(9))
        shares = np.bincount(index, rates.annual_rates / total, len(magnitudes))
        # Points that differ only in their a-value have one distribution.
        number = numbers.setdefault(shares.astype(np.float32).tobytes(), len(numbers))
        if number == len(distributions):
            distributions.append(shares.astype(float))
        at = source.epicentres()
        parts.append((at.lon, at.lat, at.scale * total, np.full(len(at.lon), number)))
    lon, lat, scale, recurrence = (np.concatenate(column) for column in zip(*parts, strict=True))

    shapes = sources[0][0].ruptures
    kinds = list(product(range(len(magnitudes)), shapes.planes, shapes.depths))
    index = np.array([m for m, _, _ in kinds])
    weights = np.array([plane.weight * depth.weight for _, plane, depth in kinds])
    described = [
        shapes.rectangle(magnitudes[m], plane, depth.depth_km) for m, plane, depth in kinds
    ]
    rectangles = Rectangles(*np.array(described).T)
    properties = {
        "magnitude": magnitudes[index],
        "rake_deg": np.array([p.rake_deg for _, p, _ in kinds]),
    }
    for name in ("dip_deg", "ztor_km", "width_km", "hypo_depth_km"):
        properties[name] = getattr(rectangles, name)
    annual_rates = np.ascontiguousarray(np.array(distributions)[:, index] * weights)
    tiles = Tiles.joined([source.tiles() for source, _ in sources])
    return PointRuptures(lon, lat, scale, recurrence, annual_rates, rectangles, properties, tiles)
