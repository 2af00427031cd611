"""Deterministic ground motion: the characteristic earthquake of each fault and megathrust.

Over a class's GMPEs, the ln median and sigma are weighted means. The 84th percentile is one such
sigma above that median, whatever the job's truncation.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from psha.arrays import Floats, Ints
from psha.errors import InputError
from psha.gmpe import GMPE, Scenario
from psha.hazard.exact import joined, pair_terms
from psha.hazard.exceedance import NO_HANGING_WALL
from psha.hazard.source_arrays import SurfaceSource
from psha.hazard.tiles import Tile, single_if_uniform
from psha.model.job import Job
from psha.model.ruptures import Properties, SurfaceRuptures
from psha.model.sources import Source


class Motion(NamedTuple):
    """One earthquake at the sites within its reach: `ln_median_g` and `sigma` by (period, site).

    `sites` holds their positions among the places. `scenario` has what the GMPEs were told of the
    rupture at each, with `rrup_km` always.
    """

    sites: Ints
    ln_median_g: Floats
    sigma: Floats
    scenario: Properties

    @property
    def median_g(self) -> Floats:
        return np.exp(self.ln_median_g)

    @property
    def p84_g(self) -> Floats:
        return np.exp(self.ln_median_g + self.sigma)


class Envelope(NamedTuple):
    """The earthquake with the highest 84th percentile, and its motion, by (period, site).

    `controlling` is its position in the list. Out of every earthquake's reach it is -1, the
    motion is 0 and the distance NaN.
    """

    median_g: Floats
    p84_g: Floats
    controlling: Ints
    rrup_km: Floats


@dataclass(frozen=True)
class Earthquake:
    """A source's characteristic earthquake. Where it can lie in many places, the nearest counts.

    Attributes:
        gmpes: Its class's models, with their weights.
        fixed_sigma: The weighted mean of its class's sigmas, if they replace the models' own.
    """

    name: str
    source_class: str
    magnitude: float
    ruptures: SurfaceRuptures
    gmpes: tuple[tuple[GMPE, float], ...]
    fixed_sigma: float | None
    reach_km: float

    def motion(
        self, places: Tile, periods_s: Sequence[float], reach_km: float | None = None
    ) -> Motion:
        """Return the motion at the sites within `reach_km`, by default the class's limit."""
        sites, scenario = self._scenario(places.xyz, reach_km or self.reach_km)
        ln_median_g, sigma = np.zeros((2, len(periods_s), len(sites)))
        for part, ground in places.part(sites).batches(np.arange(len(sites))):
            inputs = {name: single_if_uniform(own[part]) for name, own in scenario.items()} | ground
            shared = Scenario(**(NO_HANGING_WALL | inputs))
            for gmpe, weight in self.gmpes:
                predicted = gmpe.predict(shared, periods_s)
                if not np.isfinite(predicted.ln_median_g.sum() + predicted.sigma.sum()):
                    raise InputError(f"{gmpe.name} gives no finite motion for '{self.name}'")
                ln_median_g[:, part] += weight * predicted.ln_median_g
                sigma[:, part] += weight * predicted.sigma
        if self.fixed_sigma is not None:
            sigma[:] = self.fixed_sigma
        return Motion(sites, ln_median_g, sigma, scenario)

    def _scenario(self, sites_xyz: Floats, reach_km: float) -> tuple[Ints, Properties]:
        """The sites in reach, and the properties and distances of the rupture nearest to each."""
        # A GMPE's range may limit a property that it does not read, so every property is kept.
        inputs = frozenset(self.ruptures.properties).union(*(gmpe.inputs for gmpe, _ in self.gmpes))
        source = SurfaceSource(self.ruptures, lambda each: np.full(len(each), reach_km), inputs)
        ruptures, _, sites, _ = joined(pair_terms(source, sites_xyz, nearest=True))
        wanted = {"rrup_km", *source.wanted, *source.properties}
        return sites, {name: values for name, values in ruptures.items() if name in wanted}


def characteristic_earthquakes(job: Job) -> list[Earthquake]:
    """Return the earthquake of each source that has a surface and a rate, in the job's order."""
    found = (characteristic_earthquake(job, source) for source in job.sources)
    return [earthquake for earthquake in found if earthquake is not None]


def characteristic_earthquake(
    job: Job, source: Source, magnitude: float | None = None
) -> Earthquake | None:
    """Return a source's earthquake, or None for a grid, points, an area or a source with no rate.

    A fault or megathrust breaks whole, at its central Mmax. A source that states its magnitudes
    breaks at the largest, in its own way. A `magnitude` takes the place of either.
    """
    tree = job.class_of(source)
    found = source.characteristic_ruptures(job.logic_tree, magnitude)
    if found is None:
        return None
    magnitude, ruptures = found
    return Earthquake(
        name=source.name,
        source_class=source.source_class,
        magnitude=magnitude,
        ruptures=ruptures,
        gmpes=tuple((job.gmpes[name], weight) for name, weight in tree.gmpes.items() if weight),
        fixed_sigma=tree.mean_sigma,
        reach_km=float(tree.reach_km(np.array([magnitude]))[0]),
    )


def envelope(motions: Iterable[Motion], n_periods: int, n_sites: int) -> Envelope:
    """Return the highest of motions such as `(e.motion(places, periods_s) for e in ...)`."""
    shape = (n_periods, n_sites)
    highest = Envelope(np.zeros(shape), np.zeros(shape), np.full(shape, -1), np.full(shape, np.nan))
    for number, motion in enumerate(motions):
        p84_g = motion.p84_g
        period, among = np.nonzero(p84_g > highest.p84_g[:, motion.sites])
        at = period, motion.sites[among]
        highest.median_g[at] = np.exp(motion.ln_median_g[period, among])
        highest.p84_g[at] = p84_g[period, among]
        highest.controlling[at] = number
        highest.rrup_km[at] = motion.scenario["rrup_km"][among]
    return highest
