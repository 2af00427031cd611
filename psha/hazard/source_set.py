"""A job's sources as the integrators take them: by class, as flat arrays with their distances."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from psha.arrays import Floats, Ints
from psha.geo import sphere
from psha.geo.cells import CellDistances
from psha.geo.distances import RuptureDistances
from psha.hazard.exceedance import Exceedance
from psha.model.branches import cell_recurrence
from psha.model.job import Job
from psha.model.logic_tree import FaultClass, GridClass
from psha.model.ruptures import Properties, cell_ruptures, surface_ruptures
from psha.model.sources import Fault, Grid, Megathrust

# Enough to hide the cost of a call, few enough to stay in the processor's cache.
PAIRS_AT_ONCE = 1 << 15


class GridSource:
    """`rates[recurrence[c], m] * cell_rate[c]` is the annual rate of `magnitudes[m]` in cell c."""

    def __init__(self, grid: Grid, tree: GridClass, inputs: frozenset[str]) -> None:
        self._grid = grid
        self.cell_rate = grid.cells.annual_rate
        self.depth_km = grid.cell_depth_km
        self.distances = CellDistances(
            grid.cells.lon, grid.cells.lat, self.depth_km, grid.spacing_deg, tree.max_distance_km
        )
        self.farthest_km = tree.max_distance_km + grid.spacing_deg * sphere.KM_PER_DEGREE

        distributions, self.recurrence = cell_recurrence(grid, tree)
        magnitudes = [distribution.magnitudes.round(12) for distribution in distributions]
        self.magnitudes = np.unique(np.concatenate(magnitudes))
        self.rates = np.zeros((len(distributions), len(self.magnitudes)))
        for row, own, distribution in zip(self.rates, magnitudes, distributions, strict=True):
            row[np.searchsorted(self.magnitudes, own)] = distribution.annual_rates

        weighted_rakes = [(branch.weight, branch.rake_deg) for branch in tree.mechanisms]
        self._weighted_rakes = weighted_rakes if "rake_deg" in inputs else [(1.0, 0.0)]

    def scenarios(
        self, magnitude: float, depth_km: Floats, epicentral_km: Floats, vs30_m_s: Floats
    ) -> Iterator[tuple[float, Properties]]:
        """Each mechanism's weight, and its ruptures of one magnitude at these points."""
        shared = cell_ruptures(self._grid, magnitude, depth_km, epicentral_km)
        for weight, rake_deg in self._weighted_rakes:
            yield weight, {**shared, "rake_deg": np.array(rake_deg), "vs30_m_s": vs30_m_s}


class SurfaceSource:
    """A fault's or megathrust's ruptures, with the properties that its GMPEs ask for."""

    def __init__(
        self, source: Fault | Megathrust, tree: FaultClass, inputs: frozenset[str]
    ) -> None:
        ruptures = surface_ruptures(source, tree)
        self.annual_rate = ruptures.annual_rate
        self.properties = {name: a for name, a in ruptures.properties.items() if name in inputs}
        # A vertical fault has no hanging wall.
        dips = bool((ruptures.properties["dip_deg"] < 90).any())
        self._distances = RuptureDistances(
            ruptures.surface,
            ruptures.windows,
            with_rjb="rjb_km" in inputs,
            with_rx=dips and "rx_km" in inputs,
        )
        self.centre_xyz, radius_km = sphere.bounding_ball(ruptures.surface.xyz)
        self.reach_km = radius_km + tree.max_distance_km

    def distances(self, sites_xyz: Floats) -> Iterator[tuple[Ints, Floats]]:
        """The sites that may be in reach, a few at a time, with their Rrup, Rjb and Rx."""
        near = np.flatnonzero(sphere.length(sites_xyz - self.centre_xyz) <= self.reach_km)
        step = max(1, PAIRS_AT_ONCE // len(self.annual_rate))
        for first in range(0, len(near), step):
            sites = near[first : first + step]
            yield sites, self._distances(sites_xyz[sites])


@dataclass
class SourceSet:
    """The sources of one class, which share their GMPEs."""

    exceedance: Exceedance
    max_distance_km: float
    grids: list[GridSource] = field(default_factory=list)
    surfaces: list[SurfaceSource] = field(default_factory=list)


def source_sets(job: Job) -> list[SourceSet]:
    sets: dict[tuple[bool, str], SourceSet] = {}
    for source in job.sources:
        key, tree = (isinstance(source, Grid), source.source_class), job.class_of(source)
        if key not in sets:
            gmpes = [(job.gmpes[name], weight) for name, weight in tree.gmpes.items()]
            sets[key] = SourceSet(Exceedance(gmpes, job.settings), tree.max_distance_km)
        inputs = sets[key].exceedance.inputs
        if isinstance(source, Grid):
            grid_class = job.logic_tree.grid_class[source.source_class]
            sets[key].grids.append(GridSource(source, grid_class, inputs))
        else:
            fault_class = job.logic_tree.fault_class[source.source_class]
            sets[key].surfaces.append(SurfaceSource(source, fault_class, inputs))
    return list(sets.values())
