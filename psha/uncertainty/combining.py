"""From the rates of every branch to those of whole trees, and to their fractiles."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from psha.arrays import Floats, Ints
from psha.uncertainty.realisations import Realisations
from psha.uncertainty.terms import Term
from psha.uncertainty.whole_tree import Weighting, WholeTree

if TYPE_CHECKING:
    from scipy.sparse import csr_array

CONFIDENCE = 0.95
# Cumulative weights such as 0.1 + 0.2 + 0.2 must count as reaching 0.5.
_ROUNDING = 1e-9
_VALUES_AT_ONCE = 1 << 19


def term_shares(term: Term, tree: WholeTree, weighting: Weighting) -> Floats:
    """The weights of a term's rates, by (version, motion, weighting)."""
    motions = tuple(motion.condition for motion in tree.motions[term.source_class])
    return weighting.shares(term.conditions)[:, None] * weighting.shares(motions)


def mean_by_motion(term: Term, tree: WholeTree, mean: Weighting) -> Floats:
    """The term's part of the mean, by (motion, its site, level, period)."""
    return np.asarray(
        np.einsum("vm,vm...->m...", term_shares(term, tree, mean)[..., 0], term.rates)
    )


def site_rates(
    terms: Sequence[Term], tree: WholeTree, trees: Realisations, n_sites: int
) -> Iterator[tuple[int, slice, Floats]]:
    """Rates by (tree, some of the flattened levels and periods), for each site in reach."""
    from scipy import sparse

    if not terms:
        return
    # Single precision halves the time, and its rounding is nothing beside a sample's error.
    weighting, precision = trees.weighting, np.float32 if trees.weights is None else np.float64
    # Each tree takes one version and motion of a source, so nearly all of the shares are 0.
    shares: csr_array = sparse.vstack(
        [
            sparse.csr_array(term_shares(term, tree, weighting).reshape(-1, weighting.count))
            for term in terms
        ],
        format="csr",
        dtype=precision,
    )
    ends = np.cumsum([term.rates.shape[0] * term.rates.shape[1] for term in terms])
    places = np.full((n_sites, len(terms)), -1)
    for column, term in zip(places.T, terms, strict=True):
        column[term.sites] = np.arange(len(term.sites))
    step = max(_VALUES_AT_ONCE // weighting.count, 1)
    reaching = np.empty(0, np.int64)
    for site, own in enumerate(places):
        before, reaching = reaching, np.flatnonzero(own >= 0)
        if len(reaching) == 0:
            continue
        if not np.array_equal(before, reaching):
            rows = np.flatnonzero(np.repeat(own >= 0, np.diff(ends, prepend=0)))
            by_tree = shares[rows].T.tocsr()
        parts = [terms[number].rates[:, :, own[number]] for number in reaching.tolist()]
        rates = np.concatenate(
            [part.reshape(-1, part[0, 0].size) for part in parts], dtype=precision
        )
        # The highest levels are out of every rupture's reach.
        n_reached = np.flatnonzero(rates.any(axis=0)).max(initial=-1) + 1
        for first in range(0, n_reached, step):
            cells = slice(first, min(first + step, n_reached))
            yield site, cells, by_tree @ rates[:, cells]


def weighted_fractiles(rates: Floats, weights: Floats, fractiles: Floats) -> Floats:
    """The least rate that trees of this much weight do not exceed, by (fractile, cell)."""
    ranked, cumulative = _ranked(rates, weights)
    at = [(cumulative < fractile - _ROUNDING).sum(axis=1) for fractile in fractiles]
    return np.asarray(ranked[np.arange(len(ranked)), at])


def interpolated_fractiles(
    rates: Floats, weights: Floats, fractiles: Floats, years: float | None
) -> Floats:
    """Interpolate fractiles as OpenQuake does.

    The probability in `years`, or the rate, is linear in cumulative weight.
    """
    ranked, cumulative = _ranked(rates, weights)
    cells, found = np.arange(len(ranked)), []
    for fractile in fractiles:
        above = np.minimum((cumulative < fractile).sum(axis=1), len(weights) - 1)
        below = np.maximum(above - 1, 0)
        low, high = ranked[cells, below], ranked[cells, above]
        start, end = cumulative[cells, below], cumulative[cells, above]
        part = np.divide(fractile - start, end - start, out=np.zeros(len(cells)), where=end > start)
        rise = part * (high - low)
        if years is not None:
            # Work from the lower rate, since a probability near 1 has lost its digits.
            with np.errstate(divide="ignore"):
                rise = -np.log1p(np.minimum(part, 1) * np.expm1((low - high) * years)) / years
        found.append(np.minimum(low + rise, high))
    return np.array(found)


def _ranked(rates: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Rates and cumulative weights by (cell, rank)."""
    by_cell = np.ascontiguousarray(rates.T)
    order = np.argsort(by_cell, axis=1, kind="stable")
    cumulative = np.cumsum(weights[order], axis=1)
    return np.take_along_axis(by_cell, order, axis=1), cumulative / cumulative[:, -1:]


def sample_ranks(count: int, fractiles: Floats) -> Ints:
    """Each fractile's place in a sorted sample, then the ends of its confidence interval.

    The number of trees below the true fractile is binomial, whatever the distribution of hazard.
    An end is outside the sample if that is too small to give it.
    """
    from scipy.special import bdtr

    tail = (1 - CONFIDENCE) / 2
    at_most = bdtr(np.arange(count + 1), count, fractiles[:, None])
    own = np.ceil((fractiles - _ROUNDING) * count).astype(np.int64) - 1
    return np.array([own, (at_most <= tail).sum(axis=1) - 1, (at_most < 1 - tail).sum(axis=1)])


def order_statistics(rates: Floats, ranks: Ints) -> Floats:
    by_cell = np.ascontiguousarray(rates.T)
    by_cell.sort(axis=1)
    return np.asarray(by_cell.T[ranks])
