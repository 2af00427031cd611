"""Probabilities of exceedance from the GMPEs' medians and sigmas, in single-precision vectors."""

from collections.abc import Iterable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from psha import simd
from psha.arrays import Floats, Ints, Singles, kernel, kernel_part
from psha.hazard.exceedance import Exceedance, normal_tail
from psha.hazard.fast.table_rows import NEGLIGIBLE, VECTOR, Table
from psha.model.ruptures import Properties

# The normal tail is taken as a polynomial to the power -2^5, which needs no exponential. It is
# within 5e-5 of its own size out to twelve sigma. `_tail_share` is written out for this degree.
_DEGREE, _SQUARINGS = 12, 5
# Below this, the tail is 1 in single precision.
_CERTAIN_EPSILON = -5.6
# Levels are skipped only this many sigmas past the truncation, so that rounding cannot skip one.
_TRUNCATION_MARGIN = 1e-3
# The unused lanes of a last vector hold a sigma of 0, which must not be divided by.
_LEAST_SIGMA = 1e-12


class _Tail(NamedTuple):
    """The truncated normal distribution, in single precision.

    Attributes:
        lowest, highest: The epsilons at which it is truncated.
        scale: 2 over the greater size of those.
        beyond: The untruncated probability of an epsilon above the highest.
        powers: The polynomial's coefficients, from the constant term up.
    """

    lowest: float
    highest: float
    scale: float
    beyond: float
    powers: Singles


@cache
def _tail_powers(widest: float) -> Singles:
    """The polynomial's coefficients in 2 |epsilon| / widest - 1, a form that rounds well."""
    root = Chebyshev.interpolate(
        lambda epsilon: normal_tail(epsilon) ** -(0.5**_SQUARINGS), _DEGREE, (0, widest)
    )
    return np.asarray(root.convert(domain=root.domain, kind=Polynomial).coef, np.float32)


class RowFiller:
    """Evaluates a class's GMPEs, and weights their probabilities of exceedance together."""

    def __init__(self, exceedance: Exceedance) -> None:
        self._exceedance = exceedance
        widest = max(-exceedance.lowest, exceedance.highest)
        beyond, below = normal_tail(np.array([exceedance.highest, exceedance.lowest]))
        self._kept = below - beyond
        lowest, highest, scale, beyond = np.array(
            [exceedance.lowest, exceedance.highest, 2 / widest, beyond], np.float32
        )
        self._tail = _Tail(lowest, highest, scale, beyond, _tail_powers(widest))

    def fill(self, scenarios: Properties, table: Table, rows: Ints) -> None:
        """Write each scenario's probabilities of exceedance into its row of the table."""
        shares, ln_medians, sigmas = zip(
            *self._exceedance.motions(scenarios, len(rows)), strict=True
        )
        _fill(
            np.concatenate(ln_medians, dtype=np.float32),
            np.concatenate(sigmas, dtype=np.float32),
            np.array(shares) / self._kept,
            self._exceedance.ln_levels,
            self._tail,
            table,
            rows,
        )

    def sums(self, parts: Iterable[tuple[Properties, Floats, Ints]], n_rows: int) -> Floats:
        """Sum weight x exceedance by (row, level and period), over (scenarios, weights, rows)."""
        ln_levels = self._exceedance.ln_levels
        _, n_levels, n_periods = self._exceedance.zeros(0).shape
        in_lanes = np.pad(ln_levels, (0, -n_levels % simd.LANES), "edge").astype(np.float32)[None]
        out = np.zeros((n_rows * n_periods, in_lanes.size))
        for scenarios, weights, rows in parts:
            for share, ln_median, sigma in self._exceedance.motions(scenarios, len(rows)):
                _add_curves(
                    ln_median, sigma, share / self._kept * weights, in_lanes, self._tail, rows, out
                )
        by_period = out.reshape(n_rows, n_periods, -1)[..., :n_levels]
        return by_period.swapaxes(1, 2).reshape(n_rows, -1)


@kernel_part
def _tail_share(epsilon: Any, tail: _Tail) -> Any:
    """The untruncated normal probability between each epsilon of a vector and the highest."""
    lowest, highest, scale, beyond, powers = tail
    clipped = simd.minimum(simd.maximum(epsilon, lowest), highest)
    x = scale * simd.absolute(clipped) - 1
    # Three short chains of operations run side by side, where one long one would wait on itself.
    cube = x * x * x
    first, second, third = simd.repeat(powers[12]), simd.repeat(powers[10]), simd.repeat(powers[11])
    first = first * cube + powers[9]
    for power in (6, 3, 0):
        first = first * cube + powers[power]
        second, third = second * cube + powers[power + 1], third * cube + powers[power + 2]
    root = first + x * (second + x * third)
    for _ in range(_SQUARINGS):
        root *= root
    outer = 1 / root
    upper = simd.maximum(outer, simd.unless(1 - outer, clipped))
    return simd.unless(simd.maximum(upper - beyond, 0), epsilon - highest)


@kernel_part
def _add_curve(
    ln_median: float,
    sigma: float,
    weight: Any,
    ln_levels: Singles,
    tail: _Tail,
    certain: Any,
    out: Floats,
    row: int,
) -> None:
    """Add one motion's weighted curve to a row. `certain` is the tail share of a very low level."""
    per_sigma = 1 / sigma
    for first in range(0, ln_levels.shape[1], simd.LANES):
        if ln_levels[0, first] > ln_median + (tail.highest + _TRUNCATION_MARGIN) * sigma:
            break
        part = certain
        if ln_levels[0, first + simd.LANES - 1] > ln_median + _CERTAIN_EPSILON * sigma:
            part = _tail_share((simd.load(ln_levels, 0, first) - ln_median) * per_sigma, tail)
        simd.add_to(out, row, first, weight * simd.unless(part, NEGLIGIBLE - part))


@kernel
def _add_curves(
    ln_median: Floats,
    sigma: Floats,
    weights: Floats,
    ln_levels: Singles,
    tail: _Tail,
    rows: Ints,
    out: Floats,
) -> None:
    """Add each scenario's weighted probabilities of exceedance to a row, eight levels at a time.

    Args:
        ln_median, sigma: One GMPE's ln median in g and its sigma, by (period, scenario).
        weights: Each scenario's weight, over the probability that truncation keeps.
        ln_levels: One row of rising ln intensity levels in g, padded to whole vectors.
        tail: The distribution of epsilon.
        rows: The row that each scenario is added to.
        out: The sums, by (row and period, level).
    """
    certain, n_periods = _tail_share(simd.repeat(_CERTAIN_EPSILON), tail), len(ln_median)
    for i in range(len(rows)):
        weight = np.float32(weights[i])
        for period in range(n_periods):
            median, scatter = ln_median[period, i], sigma[period, i]
            row = rows[i] * n_periods + period
            _add_curve(median, scatter, weight, ln_levels, tail, certain, out, row)


@kernel_part
def _drop_negligible(block: Singles) -> Any:
    """Zero the negligible values of a block, and return each lane's end as in `Table.ends`."""
    ends = simd.repeat(0)
    for first in range(0, len(block), simd.LANES):
        most = simd.repeat(0)
        for column in range(first, first + simd.LANES):
            summed = simd.load(block, column, 0)
            kept = simd.unless(summed, NEGLIGIBLE - summed)
            simd.store(block, column, 0, kept)
            most = simd.maximum(most, kept)
        end = (first // VECTOR + 1) * VECTOR
        ends = simd.maximum(ends, end - simd.unless(end, most))
    return ends


@kernel
def _fill(
    ln_median: Singles,
    sigma: Singles,
    shares: Floats,
    ln_levels: Floats,
    tail: _Tail,
    table: Table,
    rows: Ints,
) -> None:
    """Write the probabilities of exceedance, summed over GMPEs, eight nodes at a time.

    Args:
        ln_median, sigma: The ln median in g and its sigma, by (GMPE and period, node).
        shares: Each GMPE's weight, over the probability that truncation keeps.
        ln_levels: The rising ln intensity levels in g.
        tail: The distribution of epsilon.
        table: Receives the rows.
        rows: Each node's row.
    """
    values, ends = table
    n_periods = len(ln_median) // len(shares)
    certain = _tail_share(simd.repeat(_CERTAIN_EPSILON), tail)
    # A block is eight rows of the table, transposed so that each node has a lane.
    block = np.empty((values.shape[1], simd.LANES), np.float32)
    block_ends = np.empty((1, simd.LANES), np.uint32)
    for first in range(0, len(rows), simd.LANES):
        count = min(len(rows) - first, simd.LANES)
        for column in range(len(block)):
            simd.store(block, column, 0, simd.repeat(0))
        for motion in range(len(ln_median)):
            share, period = np.float32(shares[motion // n_periods]), motion % n_periods
            median = simd.load_first(ln_median, motion, first, count)
            per_sigma = 1 / simd.maximum(simd.load_first(sigma, motion, first, count), _LEAST_SIGMA)
            for level in range(len(ln_levels)):
                epsilon = (ln_levels[level] - median) * per_sigma
                if simd.first_positive(tail.highest - epsilon + _TRUNCATION_MARGIN) >= count:
                    break  # No node reaches this level, or a higher one.
                is_certain = simd.first_positive(epsilon - _CERTAIN_EPSILON) >= count
                part = certain if is_certain else _tail_share(epsilon, tail)
                column = level * n_periods + period
                simd.store(block, column, 0, simd.load(block, column, 0) + share * part)
        simd.store(block_ends, 0, 0, _drop_negligible(block))
        for lane in range(count):
            row = np.uint64(rows[first + lane])
            for column in range(len(block)):
                values[row, column] = block[column, lane]
            ends[row] = block_ends[0, lane]
