"""Ground motion with one branch taken alone, and all the other sets at their mean."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from psha.arrays import Floats
from psha.hazard.maps import hazard_maps
from psha.model.branch_sets import BranchSet
from psha.model.settings import Settings
from psha.uncertainty.branch_rates import BranchRates
from psha.uncertainty.combining import term_shares
from psha.uncertainty.terms import Term
from psha.uncertainty.whole_tree import Weighting

# Smaller changes in a curve are rounding.
_NO_CHANGE = 1e-9


class Bar(NamedTuple):
    """One set's effect at one site. `motion_g` is by (branch, poe, period)."""

    site: int
    branch_set: BranchSet
    labels: list[str]
    weights: list[float]
    motion_g: Floats
    mean_g: Floats


def bar_sets(rates: BranchRates, *, by_source: bool) -> dict[BranchSet, BranchSet]:
    """Map each branch set with a choice to its bar. Sources' sets share one, unless `by_source`."""
    return {
        each: each if by_source else replace(each, source="")
        for each in rates.tree.sets
        if np.count_nonzero(each.weights) > 1
    }


def bars(rates: BranchRates, settings: Settings, *, by_source: bool) -> Iterator[Bar]:
    """Yield each branch set's bar at each site, except where the set changes nothing."""
    bar_of = bar_sets(rates, by_source=by_source)
    # The first weighting is the mean, and each of the others has one branch alone.
    columns: dict[BranchSet, dict[int, int]] = defaultdict(dict)
    count = 1
    for bar in dict.fromkeys(bar_of.values()):
        for branch in np.flatnonzero(bar.weights).tolist():
            columns[bar][branch], count = count, count + 1

    def weights_of(branch_set: BranchSet) -> Floats:
        weights = np.repeat(np.array(branch_set.weights)[:, None], count, axis=1)
        for branch, column in columns[bar_of[branch_set]].items() if branch_set in bar_of else ():
            weights[:, column] = np.arange(len(weights)) == branch
        return weights

    weighting = Weighting(rates.tree, count, weights_of)

    def summarise(terms: list[Term], n_sites: int) -> list[Bar]:
        shape = (n_sites, len(settings.levels_g), len(settings.periods_s))
        mean = np.zeros(shape)
        changes: dict[int, Floats] = defaultdict(lambda: np.zeros(shape))
        for term in terms:
            shares = term_shares(term, rates.tree, weighting)
            mean[term.sites] += np.einsum("vm,vm...->...", shares[..., 0], term.rates)
            moved = shares - shares[..., :1]
            for column in np.flatnonzero((np.abs(moved) > 1e-14).any(axis=(0, 1))).tolist():
                changes[column][term.sites] += np.einsum(
                    "vm,vm...->...", moved[..., column], term.rates
                )
        mean_g, found = hazard_maps(mean.T, settings), []
        for bar, own in columns.items():
            if changes.keys().isdisjoint(own.values()):
                continue
            change = np.array([changes[column] for column in own.values()])
            motion_g = np.array([hazard_maps(np.maximum(mean + c, 0).T, settings) for c in change])
            branches = [bar.labels[n] for n in own], [bar.weights[n] for n in own]
            matters = (np.abs(change) > _NO_CHANGE * mean).any(axis=(0, 2, 3))
            found += [
                Bar(site, bar, *branches, motion_g[..., site], mean_g[..., site])
                for site in np.flatnonzero(matters).tolist()
            ]
        return found

    for sites, found in rates.each(summarise):
        yield from (bar._replace(site=int(sites[bar.site])) for bar in found)
