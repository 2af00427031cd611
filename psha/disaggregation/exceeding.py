"""Which ruptures exceed given motions at one site, under which GMPE, and how often.

These are the terms of the exact path's sum, kept apart so that they can be sorted into bins.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from psha.arrays import Floats, Ints
from psha.gmpe import GMPE
from psha.hazard.exceedance import Exceedance, predict
from psha.hazard.site_ruptures import ruptures_at
from psha.hazard.source_set import gmpe_branches
from psha.hazard.tiles import Tile
from psha.model.job import Job
from psha.model.ruptures import Properties


@dataclass(frozen=True)
class Targets:
    """Motions by (period, column), such as one column for each return period.

    A target's number is its position when they are flattened. Nothing exceeds NaN or 0.
    """

    periods_s: tuple[float, ...]
    levels_g: Floats


@dataclass(frozen=True)
class Exceeding:
    """Ruptures of one class under one GMPE, and a term for each target that each can exceed.

    Attributes:
        gmpe_name: As in the logic tree; `gmpe` may have a branch's sigma in place of its own.
        columns: Those of `Ruptures`, by rupture, and the site's known conditions.
        target, rupture, epsilon, annual_rate: By term, in the order of the targets. Epsilon is
            (ln level - ln median) / sigma, and the rate includes the GMPE's weight.
    """

    source_class: str
    gmpe_name: str
    gmpe: GMPE
    columns: Properties
    target: Ints
    rupture: Ints
    epsilon: Floats
    annual_rate: Floats

    def of_terms(self, name: str) -> Floats:
        return self.columns[name][self.rupture]

    def motion(self, periods_s: Sequence[float]) -> tuple[Floats, Floats]:
        """The ln median and sigma by (period, rupture)."""
        return predict(self.gmpe, self.columns, len(self.columns["annual_rate"]), periods_s)


def exceeding(job: Job, targets: Targets) -> Iterator[Exceeding]:
    """Yield the terms of the hazard sum at the job's first site."""
    tile = Tile.of(job)
    site_xyz, site = tile.xyz[0], tile.known(0)
    ln_levels = np.log(np.where(targets.levels_g > 0, targets.levels_g, np.inf))[:, :, None]
    scatter = Exceedance([], job.settings)

    for source_class, ruptures in ruptures_at(job, site_xyz):
        count = len(ruptures["annual_rate"])
        for name, gmpe, weight in gmpe_branches(job, job.logic_tree.classes[source_class]):
            if weight == 0:
                continue
            ln_median, sigma = predict(gmpe, ruptures | site, count, targets.periods_s)
            ln_highest = ln_median + scatter.highest * sigma
            can = np.flatnonzero((ln_highest > ln_levels.min(axis=1)).any(axis=0))
            if len(can) == 0:
                continue
            epsilons = (ln_levels - ln_median[:, None, can]) / sigma[:, None, can]
            epsilons = epsilons.reshape(-1, len(can))
            target, rupture = np.nonzero(epsilons < scatter.highest)
            epsilon = epsilons[target, rupture]
            columns = {key: column[can] for key, column in ruptures.items()} | site
            rates = weight * columns["annual_rate"][rupture] * scatter.probability(epsilon)
            yield Exceeding(source_class, name, gmpe, columns, target, rupture, epsilon, rates)
