"""Faults and megathrusts that state their own magnitudes and ruptures."""

from abc import abstractmethod
from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from psha.arrays import Floats
from psha.geo import sphere
from psha.geo.surface import Surface, distance_along_km, surface_below_trace
from psha.model import scaling
from psha.model.fields import Depth, Number, Rake, Record
from psha.model.logic_tree import LogicTree
from psha.model.recurrence import MagnitudeRates
from psha.model.rupture_area import area_relation, check_scaling
from psha.model.ruptures import SurfaceRuptures, sliding_ruptures
from psha.model.source_interface import RuptureForms
from psha.model.sources import Contours, MeshSpacing, Slip, StatedSource, Trace

MAX_RUPTURES = 10_000_000
_AREA_STEPS = 21

Scaling = Annotated[str, AfterValidator(check_scaling)]
AspectRatio = Annotated[Number, Field(gt=0, le=1000)]


class StatedSurface(StatedSource):
    """A fault surface that states its magnitudes, and makes the ruptures of any of them."""

    is_surface = True

    @abstractmethod
    def ruptures(self, rates: MagnitudeRates) -> list[SurfaceRuptures]:
        """The ruptures for those of the source's magnitudes that its class keeps."""

    def mean_ruptures(self, tree: LogicTree) -> RuptureForms:
        rates = tree.stated_class[self.source_class].kept(self.magnitude_rates())
        return RuptureForms(self.ruptures(rates) if len(rates.magnitudes) else (), rates=rates)

    def characteristic_ruptures(
        self, tree: LogicTree, magnitude: float | None = None
    ) -> tuple[float, SurfaceRuptures] | None:
        magnitudes = tree.stated_class[self.source_class].kept(self.magnitude_rates()).magnitudes
        if len(magnitudes) == 0:
            return None
        magnitude = magnitude or float(magnitudes.max())
        (ruptures,) = self.ruptures(MagnitudeRates(np.array([magnitude]), np.ones(1)))
        return magnitude, ruptures


class Floating(Record):
    """Ruptures that lie anywhere along strike and down dip, and never leave the surface.

    They keep their aspect ratio until they fill the surface's width, and then grow longer.

    Attributes:
        area_sigma: Of log10 area, which is normal out to two sigma.
        hypo_depth_triangle_km: The least, likeliest and greatest depth of the ruptures' centres.
    """

    scaling: Scaling
    aspect_ratio: AspectRatio
    area_sigma: Annotated[Number, Field(ge=0, le=1)] = 0.0
    hypo_depth_triangle_km: tuple[Depth, Depth, Depth] | None = None

    @model_validator(mode="after")
    def _check_triangle(self) -> Self:
        depths = self.hypo_depth_triangle_km
        if depths and not (depths[0] <= depths[1] <= depths[2] and depths[0] < depths[2]):
            raise ValueError("hypo_depth_triangle_km should be three deepening depths")
        return self

    def areas_km2(self, magnitude: float, rake_deg: float) -> list[tuple[float, float]]:
        """Return a magnitude's possible rupture areas, each with its weight."""
        median_km2 = area_relation(self.scaling)(magnitude, rake_deg)
        if self.area_sigma == 0:
            return [(median_km2, 1.0)]
        edges = np.linspace(-2, 2, _AREA_STEPS + 1)
        epsilons = (edges[:-1] + edges[1:]) / 2
        weights = np.exp(-(epsilons**2) / 2)
        areas_km2 = median_km2 * 10 ** (self.area_sigma * epsilons)
        return list(zip(areas_km2.tolist(), (weights / weights.sum()).tolist(), strict=True))

    def depth_weights(self, centres_km: Floats) -> Floats:
        weights = np.ones(len(centres_km))
        if self.hypo_depth_triangle_km and len(centres_km) > 1:
            weights = np.interp(centres_km, self.hypo_depth_triangle_km, [0, 1, 0], 0, 0)
            if not weights.any():
                # The rupture is too wide for the triangle, so it comes as near as it can.
                weights[np.abs(centres_km - self.hypo_depth_triangle_km[1]).argmin()] = 1
        return weights / float(weights.sum())


class _TrueSurface(StatedSurface):
    """A surface with stated magnitudes. Without `floating`, every rupture fills it."""

    rake_deg: Rake
    slip_mm_yr: Slip | None = None
    floating: Floating | None = None
    mesh_km: MeshSpacing = 1.0

    @property
    @abstractmethod
    def area_km2(self) -> float: ...

    @abstractmethod
    def _mesh(self, mesh_km: float) -> Surface:
        """The surface in near-square patches."""

    @model_validator(mode="after")
    def _check_rate(self) -> Self:
        """It has one rate, and not too many ruptures to spend it on."""
        if self.magnitudes.has_rate == (self.slip_mm_yr is not None):
            raise ValueError("give either slip_mm_yr or an annual rate in magnitudes")
        n_ruptures = self.area_km2 / self.mesh_km**2
        if self.floating:
            # On average a rupture can take about a third of the positions.
            n_sizes = len(self.magnitude_rates().magnitudes) * len(self.floating.areas_km2(6, 0))
            n_ruptures *= max(n_sizes / 3, 1)
        if n_ruptures > MAX_RUPTURES:
            raise ValueError(
                f"mesh_km {self.mesh_km:g} gives about {n_ruptures:,.0f} ruptures or patches, and "
                f"the limit is {MAX_RUPTURES:,}; use a coarser mesh or fewer magnitudes"
            )
        return self

    def magnitude_rates(self) -> MagnitudeRates:
        if self.slip_mm_yr is None:
            return self.magnitudes.rates()
        return self.magnitudes.rates(scaling.moment_rate_nm_yr(self.area_km2, self.slip_mm_yr))

    def outline_xyz(self) -> Floats:
        return self._mesh(max(self.mesh_km, 2.0)).xyz

    def patch_km(self, tree: LogicTree) -> float:
        return self.mesh_km

    def fills(self, tree: LogicTree) -> bool:
        return self.floating is None

    def stated_hypo_depth(self) -> tuple[str, float] | None:
        if self.floating and self.floating.hypo_depth_triangle_km:
            return "likeliest hypocentral depth", self.floating.hypo_depth_triangle_km[1]
        return None

    @property
    def _plane_dip_deg(self) -> float | None:
        """The dip of all its ruptures; None for a curved surface."""
        return None

    def ruptures(self, rates: MagnitudeRates) -> list[SurfaceRuptures]:
        surface = self._mesh(self.mesh_km)
        n_rows, n_columns = surface.n_rows, surface.n_columns
        length_km = float(np.mean([distance_along_km(row)[-1] for row in surface.xyz]))
        width_km = float(sphere.length(np.diff(surface.xyz, axis=0)).sum(axis=0).mean())
        row_depth_km = surface.depth_km.mean(axis=1)
        windows: list[tuple[float, ...]] = []
        for magnitude, rate in zip(*rates, strict=True):
            if self.floating is None:
                windows.append((0, n_rows, n_columns, magnitude, rate))
                continue
            for area_km2, weight in self.floating.areas_km2(magnitude, self.rake_deg):
                wide_km = min(np.sqrt(area_km2 / self.floating.aspect_ratio), width_km)
                rows = max(round(n_rows * wide_km / width_km), 1)
                columns = min(max(round(n_columns * area_km2 / wide_km / length_km), 1), n_columns)
                shares = self.floating.depth_weights(
                    (row_depth_km[:-rows] + row_depth_km[rows:]) / 2
                )
                windows += [
                    (top, top + rows, columns, magnitude, rate * weight * share)
                    for top, share in enumerate(shares)
                    if share > 0
                ]
        table, dip_deg = np.array(windows), self._plane_dip_deg
        return [sliding_ruptures(surface, table, rake_deg=self.rake_deg, dip_deg=dip_deg)]


class StatedFault(Trace, _TrueSurface):
    @property
    def _plane_dip_deg(self) -> float:
        return self.dip_deg

    def _mesh(self, mesh_km: float) -> Surface:
        n_rows = max(round(self.width_km / mesh_km), 1)
        depths_km = np.linspace(self.top_km, self.bottom_km, n_rows + 1)
        return surface_below_trace(self.trace_xyz(), self.dip_deg, depths_km, mesh_km)


class StatedMegathrust(Contours, _TrueSurface):
    rake_deg: Rake = 90.0
    mesh_km: MeshSpacing = 5.0

    def _mesh(self, mesh_km: float) -> Surface:
        return self.surface(mesh_km).with_even_rows(mesh_km)
