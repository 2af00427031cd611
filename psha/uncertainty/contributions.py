"""The mean hazard, split by source class, by source and by GMPE."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from psha.arrays import Floats
from psha.uncertainty.branch_rates import BranchRates
from psha.uncertainty.combining import mean_by_motion
from psha.uncertainty.terms import Term


class Split(NamedTuple):
    """Annual rates by (part, period, level, site). The parts sum to the mean."""

    names: list[str]
    rates: Floats


class Contributions(NamedTuple):
    """The mean hazard's splits. They list only the sources that reach a site.

    `classes_of_sources` has the class of each source.
    """

    by_class: Split
    by_source: Split
    by_gmpe: Split
    classes_of_sources: list[str]


def contributions(rates: BranchRates) -> Contributions:
    tree, settings = rates.tree, rates.job.settings
    shape = (len(settings.periods_s), len(settings.levels_g), len(rates.job.sites))
    classes = {name: np.zeros(shape) for name in tree.motions}
    gmpes = {motion.name: np.zeros(shape) for own in tree.motions.values() for motion in own}
    sources: dict[tuple[str, str], Floats] = {}

    def summarise(terms: list[Term], _: int) -> list[Term]:
        return [term._replace(rates=mean_by_motion(term, tree, rates.mean)) for term in terms]

    for sites, terms in rates.each(summarise):
        for term in terms:
            at, key = sites[term.sites], (term.name, term.source_class)
            if key not in sources:
                sources[key] = np.zeros(shape)
            for motion, part in zip(tree.motions[term.source_class], term.rates, strict=True):
                for total in (classes[term.source_class], sources[key], gmpes[motion.name]):
                    total[..., at] += part.T

    keys = sorted(sources)
    # Alternative source models may put one id in different classes.
    twice = {one[0] for one, other in pairwise(keys) if one[0] == other[0]}
    names = [f"{name} ({of})" if name in twice else name for name, of in keys]
    return Contributions(
        Split(list(classes), np.array(list(classes.values()))),
        Split(names, np.array([sources.pop(key) for key in keys]).reshape(-1, *shape)),
        Split(list(gmpes), np.array(list(gmpes.values()))),
        [of for _, of in keys],
    )


def shares_at(split: Split, levels_g: Floats, maps_g: Floats) -> Floats:
    """Each part's share of the rate at the map's motion, by (part, poe, period, site).

    Shares are linear in ln motion between levels, so they sum to 1. Beyond the levels they are NaN.
    """
    known = maps_g > 0
    ln_motion = np.log(np.where(known, maps_g, levels_g[0]))
    position = np.interp(ln_motion, np.log(levels_g), np.arange(len(levels_g)))
    below = position.astype(np.int64)
    above = np.minimum(below + 1, len(levels_g) - 1)
    periods, sites = np.ogrid[: maps_g.shape[1], : maps_g.shape[2]]
    low, high = (split.rates[:, periods, level, sites] for level in (below, above))
    high = np.where(high.any(axis=0), high, low)
    with np.errstate(invalid="ignore"):
        low, high = low / low.sum(axis=0), high / high.sum(axis=0)
    return np.where(known, low + (position - below) * (high - low), np.nan)
