"""Each kind of source as the integrators take it: flat arrays, with their distances."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from psha.arrays import Floats, Ints, Singles
from psha.geo import sphere
from psha.geo.capsule import Capsule
from psha.geo.cells import CellDistances, Rings
from psha.geo.distances import SHADOW_ONLY
from psha.geo.epicentres import Epicentres
from psha.geo.planes import RectangleDistances
from psha.hazard.exceedance import SIDES_OF_VERTICAL, Exceedance
from psha.model.branches import cell_recurrence
from psha.model.logic_tree import GridClass
from psha.model.ruptures import Distances, PointRuptures, Properties, SurfaceRuptures
from psha.model.sources import Grid
from psha.model.tree_ruptures import cell_ruptures

# A batch is large enough to hide the cost of a call, and small enough to stay in the CPU cache.
PAIRS_AT_ONCE = 1 << 18
# About as much ground as a site sees between two nodes, where the edge of a source is nearest.
_SPOT_KM = 25.0
_SPREAD_FROM_PLACES = 3
# An annual rate times e^(-truncation^2 / 2). Under it, a cell's centre may end its curve 5% early
# in motion, and leave out less than 3% of the least rate that counts.
_HARMLESS_CORNER_RATE, _MOST_CARE = 5e-6, 4.0
# Rrup is derived from Rjb only for distance limits in this range. With a shorter limit, a rupture's
# depth decides whether it is in reach. With a longer one, the Earth's curve brings its bottom
# nearer than its top by over 0.05%.
_SHADOW_REACH_KM = (100.0, 400.0)
# The error bound takes a surface, or a spot of cells or points, to have at least this annual rate.
# Its nodes then serve several such sources in one place, and seldom change if it is cut into parts.
_USUAL_SURFACE_RATE, _USUAL_SPOT_RATE = 0.003, 0.05
# Roughly so many points stand for the cells or tiles near a site.
_NEAR_POINTS = 3000
# The gradient of a distance is taken from points this far on each side of a site.
_STEP_KM = 0.5

# From magnitudes to their maximum distances in km.
Reach = Callable[[Floats], Floats]


def _felt_depth_km(depth_km: Floats, inputs: frozenset[str]) -> Floats:
    """Return the depth that smooths a source's hazard, or 0 if a GMPE uses horizontal distance."""
    return np.zeros_like(depth_km) if inputs & {"rjb_km", "rx_km"} else depth_km


def _last_rates(rates: Floats) -> Floats:
    """The rate of each row's largest magnitude that has one."""
    return np.asarray(rates[np.arange(len(rates)), -1 - (rates[:, ::-1] > 0).argmax(axis=1)])


def _care(largest_rates: Floats, truncation_sigma: float) -> float:
    """Return how much closer than usual the integration points of cells or tiles must lie.

    That follows from their rates of the largest earthquakes, whose hazard curve ends at the motion
    from a cell's nearest edge, not from its nearest integration point.
    """
    corner = largest_rates.max() * np.exp(-(truncation_sigma**2) / 2)
    return float(np.clip(np.sqrt(corner / _HARMLESS_CORNER_RATE), 1, _MOST_CARE))


def _densest_rate(lon: Floats, lat: Floats, annual_rate: Floats, width_km: float) -> float:
    """Return the highest rate in one spot, of points that each stand for a square of this width."""
    order, starts, _ = sphere.blocks(sphere.to_xyz(lon, lat), _SPOT_KM)
    most = float(np.add.reduceat(annual_rate[order], starts[:-1]).max())
    return most * (_SPOT_KM / max(width_km, _SPOT_KM)) ** 2


class GridSource:
    """A gridded source as flat arrays.

    `rates[recurrence[c], m] * cell_rate[c]` is the annual rate of `magnitudes[m]` in cell c.
    """

    # These mean what they do for a PairSource.
    is_spread, is_floating, usual_rate = True, False, _USUAL_SPOT_RATE
    wanted: frozenset[str] = frozenset()

    def __init__(
        self, grid: Grid, tree: GridClass, inputs: frozenset[str], truncation_sigma: float
    ) -> None:
        self._grid = grid
        distributions, recurrence = cell_recurrence(grid, tree)
        magnitudes = [distribution.magnitudes.round(12) for distribution in distributions]
        self.magnitudes = np.unique(np.concatenate(magnitudes))
        self.rates = np.zeros((len(distributions), len(self.magnitudes)))
        for row, own, distribution in zip(self.rates, magnitudes, distributions, strict=True):
            row[np.searchsorted(self.magnitudes, own)] = distribution.annual_rates

        cells, blur_km = grid.cells, _felt_depth_km(grid.cell_depth_km, inputs) - 20
        care = _care(cells.annual_rate * _last_rates(self.rates)[recurrence], truncation_sigma)
        self.distances = CellDistances(
            cells.lon, cells.lat, blur_km.clip(1), grid.spacing_deg, tree.max_distance_km, care
        )
        order = self.distances.order
        self.cell_rate, self.depth_km = cells.annual_rate[order], grid.cell_depth_km[order]
        self.recurrence = recurrence[order]
        self.farthest_km = tree.max_distance_km + grid.spacing_deg * sphere.KM_PER_DEGREE
        self.n_ruptures = (len(order) + _NEAR_POINTS) * len(self.magnitudes)

        weighted_rakes = [(branch.weight, branch.rake_deg) for branch in tree.mechanisms]
        self._weighted_rakes = weighted_rakes if "rake_deg" in inputs else [(1.0, 0.0)]

    def scenarios(
        self, magnitude: float, depth_km: Floats, epicentral_km: Floats
    ) -> Iterator[tuple[float, Properties]]:
        """Each mechanism's weight, and its ruptures of one magnitude at these points."""
        shared = cell_ruptures(self._grid, magnitude, depth_km, epicentral_km)
        for weight, rake_deg in self._weighted_rakes:
            yield weight, shared | {"rake_deg": np.array(rake_deg)}

    def places(self) -> tuple[Floats, Floats]:
        """The longitude and latitude of each cell."""
        cells, order = self._grid.cells, self.distances.order
        return cells.lon[order], cells.lat[order]

    def reached(self, sites_xyz: Floats) -> Ints:
        """Which of the sites have any of its cells in reach."""
        one_ring, ones = Rings(1.0, 1e-3), np.ones(len(self.cell_rate), np.float32)
        found = self.distances.binned(sites_xyz, one_ring, 2, np.array([0 * ones, ones, 0 * ones]))
        reached = [bins.sites[np.diff(bins.ends, prepend=0) > 0] for bins in found]
        return np.concatenate([np.empty(0, np.int64), *reached])

    def densest_ruptures(self) -> tuple[Properties, Floats]:
        """The properties of its ruptures, at the rates that its most active spot gives them."""
        cells, width_km = self._grid.cells, self._grid.spacing_deg * sphere.KM_PER_DEGREE
        by_recurrence = np.bincount(self.recurrence, self.cell_rate, len(self.rates))
        annual_rates = by_recurrence @ self.rates / max(by_recurrence.sum(), 1e-300)
        annual_rates *= _densest_rate(cells.lon, cells.lat, cells.annual_rate, width_km)
        depth_km = np.full(len(self.magnitudes), self.depth_km.min())
        return Exceedance.probes(self.magnitudes, 0 * depth_km, depth_km), annual_rates


class Pairs(NamedTuple):
    """Sites, each facing all of a source's ruptures; a site comes again for each epicentre.

    From the i-th, the ruptures have `distances[name][i]`, and rates of
    `scale[i] * annual_rates[recurrence[i]]`.
    """

    sites: Ints
    recurrence: Ints
    scale: Floats
    distances: Mapping[str, Floats | Singles]
    epicentres: Ints | None = None


class PairSource:
    """Ruptures that are visited site by site, with the properties that their GMPEs ask for."""

    annual_rates: Floats
    run_lengths: Ints
    step_km: float
    # Whether it has ruptures in many places.
    is_spread: bool
    # Whether it is spread because its ruptures float along a surface.
    is_floating = False
    # Whether Rjb tells the GMPEs all that the other distances do.
    by_shadow = False
    # The surface that all its ruptures lie on, if they share one.
    surface: SurfaceRuptures | None = None
    # The least annual rate that the error bound assumes of `densest_ruptures`.
    usual_rate = _USUAL_SPOT_RATE

    def __init__(
        self, properties: Properties, outline_xyz: Floats, reach: Reach, inputs: frozenset[str]
    ) -> None:
        self.properties = {name: values for name, values in properties.items() if name in inputs}
        self.magnitudes = properties["magnitude"]
        self.reach_km = reach(self.magnitudes)
        # Roughly the most ruptures that the exact path visits for a site.
        self.n_ruptures = len(self.magnitudes)
        self.centre_xyz, radius_km = sphere.bounding_ball(outline_xyz)
        self._longest_reach_km = float(self.reach_km.max())
        self.outer_km = radius_km + self._longest_reach_km
        # To most GMPEs, a vertical rupture has no hanging wall.
        self.dips = dips = SIDES_OF_VERTICAL in inputs or (properties["dip_deg"] < 90).any()
        self.wanted = inputs & {"rjb_km", "rhypo_km", *(("rx_km", "ry0_km") if dips else ())}
        self._batch = max(1, PAIRS_AT_ONCE // len(self.reach_km))

    def pairs(self, sites_xyz: Floats) -> Iterator[Pairs]:
        raise NotImplementedError

    def quickest_pairs(self, sites_xyz: Floats) -> Iterator[Pairs]:
        """Yield the pairs with only the distances that the fast path needs."""
        return self.pairs(sites_xyz)

    def places(self, site_xyz: Floats) -> tuple[Floats, Floats]:
        """The longitude and latitude of each epicentre, or of each rupture as a site sees it."""
        raise NotImplementedError

    def reached(self, sites_xyz: Floats) -> Ints:
        """Which of the sites have any of its ruptures in reach; one may come more than once."""
        reached = [
            pairs.sites[(pairs.distances["rrup_km"] <= self.reach_km).any(axis=1)]
            for pairs in self.pairs(sites_xyz)
        ]
        return np.concatenate([np.empty(0, np.int64), *reached])

    def densest_ruptures(self) -> tuple[Properties, Floats]:
        """Return its ruptures' properties, and the highest rates seen at any one distance."""
        raise NotImplementedError


class SurfaceSource(PairSource):
    surface: SurfaceRuptures
    usual_rate = _USUAL_SURFACE_RATE

    def __init__(self, ruptures: SurfaceRuptures, reach: Reach, inputs: frozenset[str]) -> None:
        super().__init__(ruptures.properties, ruptures.outline_xyz, reach, inputs)
        self.annual_rates, self.surface = ruptures.annual_rate[None], ruptures
        self.run_lengths, self.step_km = ruptures.run_lengths, ruptures.step_km
        self.is_spread = self.is_floating = bool(ruptures.run_lengths.max() > _SPREAD_FROM_PLACES)
        self.by_shadow = (
            ruptures.is_upright
            and self.wanted == {"rjb_km"}
            and _SHADOW_REACH_KM[0] <= self.reach_km.min()
            and self._longest_reach_km <= _SHADOW_REACH_KM[1]
        )
        if self.by_shadow:
            self.properties["ztor_km"] = ruptures.properties["ztor_km"]

    def densest_ruptures(self) -> tuple[Properties, Floats]:
        return self.surface.properties, self.surface.annual_rate

    @cached_property
    def _distances(self) -> Distances:
        return self.surface.measure(self.wanted)

    @cached_property
    def _shadow_distances(self) -> Distances:
        return self.surface.measure(self.wanted | {SHADOW_ONLY})

    @cached_property
    def _bound(self) -> Capsule:
        return Capsule(self.surface.outline_xyz)

    def pairs(self, sites_xyz: Floats) -> Iterator[Pairs]:
        return self._pairs(sites_xyz, self._distances)

    def quickest_pairs(self, sites_xyz: Floats) -> Iterator[Pairs]:
        """Yield the pairs with Rjb alone where that will do, since it is far quicker to measure."""
        return self._pairs(sites_xyz, self._shadow_distances if self.by_shadow else self._distances)

    def places(self, site_xyz: Floats) -> tuple[Floats, Floats]:
        """Where each rupture comes nearest the site, from how its distance changes about the site.

        On any surface, the gradient of Rrup squared is twice the vector from there to the site.
        """
        east, north = sphere.east_north(site_xyz)
        about_xyz = site_xyz + _STEP_KM * np.array([east, -east, north, -north])
        squared_km2 = np.full((4, len(self.reach_km)), np.nan)
        for pairs in self.pairs(about_xyz):
            squared_km2[pairs.sites] = pairs.distances["rrup_km"].astype(float) ** 2
        if np.isnan(squared_km2).any():  # A step has left the source's reach.
            return sphere.to_lon_lat(np.broadcast_to(self.centre_xyz, (len(self.reach_km), 3)))
        east_km, north_km = (squared_km2[1::2] - squared_km2[::2]) / (4 * _STEP_KM)
        down_km = (squared_km2.mean(axis=0) - east_km**2 - north_km**2).clip(0) ** 0.5
        offsets_km = np.outer(east_km, east) + np.outer(north_km, north)
        return sphere.to_lon_lat(site_xyz + offsets_km - np.outer(down_km, sphere.unit(site_xyz)))

    def _pairs(self, sites_xyz: Floats, measure: Distances) -> Iterator[Pairs]:
        near = self._bound.within(sites_xyz, self._longest_reach_km + 0.01)
        for first in range(0, len(near), self._batch):
            sites = near[first : first + self._batch]
            distances = dict(measure(sites_xyz[sites]))
            if "rhypo_km" in self.wanted:
                away_km = sphere.arc_km(sites_xyz[sites, None], self.surface.hypocentres_xyz)
                distances["rhypo_km"] = np.hypot(away_km, self.surface.properties["hypo_depth_km"])
            yield Pairs(sites, np.zeros_like(sites), np.ones(len(sites)), distances)


class PointSource(PairSource):
    def __init__(
        self, ruptures: PointRuptures, reach: Reach, inputs: frozenset[str], truncation_sigma: float
    ) -> None:
        epicentres_xyz = sphere.to_xyz(ruptures.lon, ruptures.lat)
        super().__init__(ruptures.properties, epicentres_xyz, reach, inputs)
        self.annual_rates, self.ruptures = ruptures.annual_rates, ruptures
        self.run_lengths, self.step_km = np.ones(len(self.reach_km), np.int64), 1.0
        self.is_spread, rectangles = bool(ruptures.tiles.counts.all()), ruptures.rectangles
        self.n_ruptures *= len(ruptures.lon) + (_NEAR_POINTS if self.is_spread else 0)
        magnitudes = ruptures.properties["magnitude"]
        firsts = np.flatnonzero(np.diff(magnitudes, prepend=-np.inf))
        largest = _last_rates(np.add.reduceat(ruptures.annual_rates, firsts, axis=1))
        self.nearest_cut_km, self.farthest_km = ruptures.rectangles.epicentral_range_km(
            self.reach_km
        )
        self.epicentres = Epicentres(
            ruptures.lon,
            ruptures.lat,
            ruptures.tiles,
            blur_km=float(_felt_depth_km(rectangles.ztor_km, inputs).min()),
            rupture_km=float(rectangles.radius_km.max()),
            farthest_km=self.farthest_km,
            care=_care(ruptures.scale * largest[ruptures.recurrence], truncation_sigma),
        )
        self._distances = RectangleDistances(ruptures.rectangles)
        self.outer_km += self.farthest_km - self._longest_reach_km + self.epicentres.widest_km

    def densest_ruptures(self) -> tuple[Properties, Floats]:
        points = self.ruptures
        by_recurrence = np.bincount(points.recurrence, points.scale, len(self.annual_rates))
        shares = by_recurrence @ self.annual_rates / max(by_recurrence.sum(), 1e-300)
        return points.properties, shares * _densest_rate(points.lon, points.lat, points.scale, 0.0)

    def reached(self, sites_xyz: Floats) -> Ints:
        """Return the sites in reach, judged by the epicentres, since the ruptures are many."""
        reached = [
            np.unique(found.sites) for found in self.epicentres(sites_xyz, 0, self.farthest_km)
        ]
        return np.concatenate([np.empty(0, np.int64), *reached])

    def places(self, site_xyz: Floats) -> tuple[Floats, Floats]:
        return self.ruptures.lon, self.ruptures.lat

    def distances(self, east_km: Floats, north_km: Floats) -> Properties:
        distances = self._distances(east_km, north_km)
        return {name: distances[name] for name in ("rrup_km", *self.wanted)}

    def pairs(
        self, sites_xyz: Floats, ring_km: tuple[float, float] | None = None
    ) -> Iterator[Pairs]:
        """All the pairs, or those whose epicentral distance is within a ring."""
        for found in self.epicentres(sites_xyz, *(ring_km or (0.0, self.farthest_km))):
            for first in range(0, len(found.sites), self._batch):
                part = slice(first, first + self._batch)
                points = found.epicentres[part]
                scale = self.ruptures.scale[points] * found.shares[part]
                distances = self.distances(found.east_km[part], found.north_km[part])
                recurrence = self.ruptures.recurrence[points]
                yield Pairs(found.sites[part], recurrence, scale, distances, points)
