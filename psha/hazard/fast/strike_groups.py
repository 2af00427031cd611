"""Neighbours along strike that look alike from a site, merged into one group."""

from typing import Any, NamedTuple

import numpy as np

from psha import simd
from psha.arrays import Floats, Ints, Singles, kernel, kernel_part
from psha.hazard.fast.rupture_kinds import Runs

# Ruptures count as alike over a few percent of their distance. Those well beyond a source's nearest
# matter only at levels that the nearest all exceed, so their span grows, up to a limit.
_SPAN_GROWTH, _WIDEST_SPAN = 0.17, 0.12
MOST_IN_A_BATCH = 256


class Groups(NamedTuple):
    """Groups of ruptures, in batches that each belong to one site.

    Attributes:
        values: By (annual rate, then each mean distance; group).
    """

    kinds: Ints
    values: Singles
    batch_sites: Ints
    batch_ends: Ints

    @classmethod
    def room_for(cls, count: int) -> "Groups":
        kinds, sites, ends = np.empty((3, count), np.int64)
        return cls(kinds, np.zeros((6, count), np.float32), sites, ends)


@kernel_part
def _least(values: Singles, row: int) -> Any:
    """The least of a row; LLVM does not vectorise this by itself."""
    last = values.shape[1] - simd.LANES
    if last < 0:
        least = values[row, 0]
        for i in range(values.shape[1]):
            least = min(least, values[row, i])
        return least
    leasts = simd.load(values, row, last)
    for i in range(0, last, simd.LANES):
        leasts = simd.minimum(leasts, simd.load(values, row, i))
    return simd.least(leasts)


@kernel_part
def _one(km: Singles, pair: int, i: int, offset: int) -> Any:
    """A bundle is midway between its first and last members."""
    row = np.uint64(pair)
    return np.float32(0.5) * (km[row, np.uint64(i)] + km[row, np.uint64(i + offset)])


@kernel_part
def _several(km: Singles, pair: int, i: int, offset: int, count: int) -> Any:
    first, last = simd.load_first(km, pair, i, count), simd.load_first(km, pair, i + offset, count)
    return 0.5 * (first + last)


@kernel_part
def _alike_rx_km(rx_km: float, alike_km: float) -> tuple[float, float]:
    """All of the footwall is alike, and the line of the top edge is like neither side."""
    if rx_km > 0:
        return max(rx_km - alike_km, 1e-9), rx_km + alike_km
    return (-1e9, -1e-9) if rx_km < 0 else (0.0, 0.0)


@kernel
def merge_ruptures(
    pairs: tuple[Ints, Ints, Floats],
    distances_km: tuple[Singles, Singles, Singles, Singles, Singles],
    n_distances: int,
    closeness: float,
    runs: Runs,
    out: Groups,
) -> int:
    """Fill `out`, and return its number of batches. Only the first `n_distances` matter.

    No group straddles the maximum distance, or the edge of the hanging wall.
    """
    sites, recurrence, scale = pairs
    rrup, rjb, rx, ry0, rhypo = distances_km
    spans, ranges_km, annual_rates, step_km = runs
    kinds, values, batch_sites, batch_ends = out
    n = n_batches = 0
    for pair in range(len(sites)):
        nearest_km = _least(rjb, pair)
        base_km = min(0.1 + 0.09 * nearest_km, 2 + 0.036 * nearest_km)
        batch_start, following = n, 0
        while following < len(spans):
            run = np.uint64(following)
            following += 1
            if not ranges_km[run, 1] <= nearest_km <= ranges_km[run, 2]:
                continue
            following += spans[run, 4]
            i, end, offset = spans[run, 0], spans[run, 0] + spans[run, 1], spans[run, 3]
            reach_km = np.float32(ranges_km[run, 0])
            rate = scale[pair] * annual_rates[np.uint64(recurrence[pair]), run]
            while i < end and rate > 0:
                a = _one(rrup, pair, i, offset)
                if a > reach_km:
                    i += int((a - reach_km) / step_km) + 1
                    continue
                b = c = d = e = a
                if n_distances > 1:
                    b, c = _one(rjb, pair, i, offset), _one(rx, pair, i, offset)
                if n_distances > 3:
                    d, e = _one(ry0, pair, i, offset), _one(rhypo, pair, i, offset)
                count = 1
                if i + 1 < end:
                    grown_km = base_km + _SPAN_GROWTH * (b - nearest_km)
                    alike_km = closeness * min(grown_km, _WIDEST_SPAN * (b + 1))
                    rx_range = _alike_rx_km(c, alike_km)
                    # A group that nears the site ends when it has gone as far away again.
                    receding = _one(rrup, pair, i + 1, offset) >= a
                    farthest_km = min(a + (alike_km if receding else 0), reach_km)
                    count = 0
                    sum_a = sum_b = sum_c = sum_d = sum_e = simd.repeat(0)
                    for at in range(i, end, simd.LANES):
                        left = min(end - at, simd.LANES)
                        va = vb = vc = vd = ve = _several(rrup, pair, at, offset, left)
                        excess = simd.maximum(va - farthest_km, a - alike_km - va)
                        if n_distances > 1:
                            vb = _several(rjb, pair, at, offset, left)
                            excess = simd.maximum(excess, simd.size(vb - b) - alike_km)
                        if n_distances > 2:
                            vc = _several(rx, pair, at, offset, left)
                            beyond = simd.maximum(vc - rx_range[1], rx_range[0] - vc)
                            excess = simd.maximum(excess, beyond)
                        if n_distances > 3:
                            vd = _several(ry0, pair, at, offset, left)
                            ve = _several(rhypo, pair, at, offset, left)
                            apart = simd.maximum(simd.size(vd - d), simd.size(ve - e))
                            excess = simd.maximum(excess, apart - alike_km)
                            sum_d += simd.keep_first(vd, min(simd.first_positive(excess), left))
                            sum_e += simd.keep_first(ve, min(simd.first_positive(excess), left))
                        taken = min(simd.first_positive(excess), left)
                        count += taken
                        sum_a += simd.keep_first(va, taken)
                        sum_b += simd.keep_first(vb, taken)
                        sum_c += simd.keep_first(vc, taken)
                        if taken < simd.LANES:
                            break
                    if count > 1:
                        share = np.float32(1) / np.float32(count)
                        a = b = share * simd.total(sum_a)
                        if n_distances > 1:
                            b, c = share * simd.total(sum_b), share * simd.total(sum_c)
                        if n_distances > 3:
                            d, e = share * simd.total(sum_d), share * simd.total(sum_e)
                    count = max(count, 1)
                group = np.uint64(n)
                kinds[group], values[0, group], values[1, group] = spans[run, 2], rate * count, a
                values[2, group] = b
                if n_distances > 2:
                    values[3, group], values[4, group], values[5, group] = c, d, e
                i, n = i + count, n + 1
                if n - batch_start == MOST_IN_A_BATCH:
                    batch_sites[n_batches], batch_ends[n_batches] = sites[pair], n
                    batch_start, n_batches = n, n_batches + 1
        if n > batch_start:
            batch_sites[n_batches], batch_ends[n_batches] = sites[pair], n
            n_batches += 1
    return n_batches
