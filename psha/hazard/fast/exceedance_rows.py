"""Exceedance in vectors: a table's rows eight nodes at a time, or sums eight levels at a time."""

from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from psha import simd
from psha.arrays import Floats, Ints, Singles, kernel, kernel_part
from psha.hazard.exceedance import Exceedance, normal_tail
from psha.hazard.fast.table_rows import NEGLIGIBLE, VECTOR, Table
from psha.model.ruptures import Properties

# The normal tail is taken as a polynomial to the power -2^5, which needs no exponential. It is
# within 5e-5 of its own size out to twelve sigma. `_between` is written out for this degree.
_DEGREE, _SQUARINGS = 12, 5
# Below this, the tail is 1 in single precision.
_CERTAIN_EPSILON = -5.6


@cache
def _tail_powers(widest: float) -> Singles:
    """In 2 |epsilon| / widest - 1, where the terms are small and lose little to rounding."""
    root = Chebyshev.interpolate(
        lambda epsilon: normal_tail(epsilon) ** -(0.5**_SQUARINGS), _DEGREE, (0, widest)
    )
    return np.asarray(root.convert(domain=root.domain, kind=Polynomial).coef, np.float32)


class RowFiller:
    def __init__(self, exceedance: Exceedance) -> None:
        self._exceedance = exceedance
        widest = max(-exceedance.lowest, exceedance.highest)
        beyond, below = normal_tail(np.array([exceedance.highest, exceedance.lowest]))
        self._kept = below - beyond
        lowest, highest, scale, beyond = np.array(
            [exceedance.lowest, exceedance.highest, 2 / widest, beyond], np.float32
        )
        self._tail = (lowest, highest, scale, beyond, _tail_powers(widest))

    def fill(self, scenarios: Properties, table: Table, rows: Ints) -> None:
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
                _add(
                    ln_median, sigma, share / self._kept * weights, in_lanes, self._tail, rows, out
                )
        by_period = out.reshape(n_rows, n_periods, -1)[..., :n_levels]
        return by_period.swapaxes(1, 2).reshape(n_rows, -1)


@kernel_part
def _between(epsilon: Any, tail: tuple[float, float, float, float, Singles]) -> Any:
    """The normal distribution's share between each epsilon and the highest."""
    lowest, highest, scale, beyond, powers = tail
    clipped = simd.minimum(simd.maximum(epsilon, lowest), highest)
    x = scale * simd.size(clipped) - 1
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


@kernel
def _add(
    ln_median: Floats,
    sigma: Floats,
    weights: Floats,
    ln_levels: Singles,
    tail: tuple[float, float, float, float, Singles],
    rows: Ints,
    out: Floats,
) -> None:
    """The motions are by (period, scenario), and `out` by (row and period, level)."""
    certain = _between(simd.repeat(_CERTAIN_EPSILON), tail)
    for i in range(len(rows)):
        weight = np.float32(weights[i])
        for period in range(len(ln_median)):
            median, scatter = ln_median[period, i], sigma[period, i]
            row, per_sigma = rows[i] * len(ln_median) + period, 1 / scatter
            for first in range(0, ln_levels.shape[1], simd.LANES):
                if ln_levels[0, first] > median + (tail[1] + 1e-3) * scatter:
                    break
                part = certain
                if ln_levels[0, first + simd.LANES - 1] > median + _CERTAIN_EPSILON * scatter:
                    part = _between((simd.load(ln_levels, 0, first) - median) * per_sigma, tail)
                simd.add_to(out, row, first, weight * simd.unless(part, NEGLIGIBLE - part))


@kernel
def _fill(
    ln_median: Singles,
    sigma: Singles,
    shares: Floats,
    ln_levels: Floats,
    tail: tuple[float, float, float, float, Singles],
    table: Table,
    rows: Ints,
) -> None:
    """The motions are by (GMPE and period, node)."""
    values, ends = table
    n_periods = len(ln_median) // len(shares)
    certain = _between(simd.repeat(_CERTAIN_EPSILON), tail)
    block = np.empty((values.shape[1], simd.LANES), np.float32)
    block_ends = np.empty((1, simd.LANES), np.uint32)
    for first in range(0, len(rows), simd.LANES):
        count = min(len(rows) - first, simd.LANES)
        for at in range(len(block)):
            simd.store(block, at, 0, simd.repeat(0))
        for line in range(len(ln_median)):
            share, period = np.float32(shares[line // n_periods]), line % n_periods
            median = simd.load_first(ln_median, line, first, count)
            per_sigma = 1 / simd.maximum(simd.load_first(sigma, line, first, count), 1e-12)
            for level in range(len(ln_levels)):
                epsilon, at = (ln_levels[level] - median) * per_sigma, level * n_periods + period
                if simd.first_positive(tail[1] - epsilon + 1e-3) >= count:
                    break
                if simd.first_positive(epsilon - _CERTAIN_EPSILON) >= count:
                    part = certain
                else:
                    part = _between(epsilon, tail)
                simd.store(block, at, 0, simd.load(block, at, 0) + share * part)
        reached = simd.repeat(0)
        for i in range(0, len(block), simd.LANES):
            most = simd.repeat(0)
            for at in range(i, i + simd.LANES):
                summed = simd.load(block, at, 0)
                kept = simd.unless(summed, NEGLIGIBLE - summed)
                simd.store(block, at, 0, kept)
                most = simd.maximum(most, kept)
            end = (i // VECTOR + 1) * VECTOR
            reached = simd.maximum(reached, end - simd.unless(end, most))
        simd.store(block_ends, 0, 0, reached)
        for lane in range(count):
            row = np.uint64(rows[first + lane])
            for i in range(len(block)):
                values[row, i] = block[i, lane]
            ends[row] = block_ends[0, lane]
