"""Tables of exceedance, and the kernels that add their rows to sites' curves.

The kernels share a file because numba renews a kernel's cached code only when its own file changes.
"""

from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from psha import simd
from psha.arrays import Floats, Ints, Singles, kernel

# Rows are padded to whole vectors, so that no loop has a slow remainder.
_VECTOR = 16
_FETCH_AHEAD = 4
# Products of smaller values would be subnormal in single precision, which is slow.
_NEGLIGIBLE = 1e-25

_Number = TypeVar("_Number", np.float32, np.float64)


class Table(NamedTuple):
    """Each row is exceedance by (level, period), flattened, and is zero from its `ends` on.

    Rows are single precision, and so is the sum of four of them. Curves are summed in double.
    """

    values: Singles
    ends: NDArray[np.int32]

    @property
    def nbytes(self) -> int:
        return self.values.nbytes


def padded(width: int) -> int:
    return -(-width // _VECTOR) * _VECTOR


def aligned(shape: tuple[int, int], dtype: type[_Number]) -> NDArray[_Number]:
    """Zeros whose rows start on lines of the processor's cache."""
    n_bytes = shape[0] * shape[1] * np.dtype(dtype).itemsize
    memory = np.zeros(n_bytes + 64, np.uint8)
    return memory[-memory.ctypes.data % 64 :][:n_bytes].view(dtype).reshape(shape)


def empty_table(n_rows: int, width: int) -> Table:
    return Table(aligned((n_rows, padded(width)), np.float32), np.empty(n_rows, np.int32))


def table_of(values: Floats) -> Table:
    table = empty_table(*values.shape)
    store(values, table, 0)
    return table


@kernel
def store(values: Floats, table: Table, first_row: int) -> None:
    width = values.shape[1]
    for row in range(len(values)):
        at = np.uint64(first_row + row)
        for i in range(width):
            table.values[at, i] = values[row, i] if values[row, i] > _NEGLIGIBLE else 0.0
        for i in range(width, table.values.shape[1]):
            table.values[at, i] = 0.0
        end = width
        while end > 0 and table.values[at, end - 1] == 0:
            end -= 1
        table.ends[at] = (end + _VECTOR - 1) // _VECTOR * _VECTOR


@kernel
def add_entries(table: Table, sites: Ints, rows: Ints, weights: Singles, out: Floats) -> None:
    """Add to each entry's site its four rows, weighted."""
    values, ends = table
    for entry in range(len(sites)):
        site = np.uint64(sites[entry])
        a, b = np.uint64(rows[entry, 0]), np.uint64(rows[entry, 1])
        c, d = np.uint64(rows[entry, 2]), np.uint64(rows[entry, 3])
        wa, wb, wc, wd = weights[entry, 0], weights[entry, 1], weights[entry, 2], weights[entry, 3]
        end = max(ends[a], ends[b], ends[c], ends[d])
        later = np.uint64(min(entry + _FETCH_AHEAD, len(sites) - 1))
        e, f = np.uint64(rows[later, 0]), np.uint64(rows[later, 1])
        g, h = np.uint64(rows[later, 2]), np.uint64(rows[later, 3])
        for line in range(0, end, _VECTOR):
            for row in (e, f, g, h):
                simd.prefetch(values, row, line)
            for i in (line, line + simd.LANES):
                first = wa * simd.load(values, a, i) + wb * simd.load(values, b, i)
                second = wc * simd.load(values, c, i) + wd * simd.load(values, d, i)
                simd.add_to(out, site, i, first + second)


@kernel
def _add_listed(table: Table, binned: Floats, rows: Ints, n: int, site: int, out: Floats) -> None:
    """Add the first n of `rows` to a site, with their weights in `binned`."""
    n_entries = (n + 3) // 4
    weights = np.zeros(4 * n_entries, np.float32)
    for i in range(n):
        weights[i] = binned[np.uint64(rows[i])]
    for i in range(n, 4 * n_entries):
        rows[i] = rows[n - 1]
    fours = rows[: 4 * n_entries].reshape(n_entries, 4)
    add_entries(table, np.full(n_entries, site), fours, weights.reshape(n_entries, 4), out)


@kernel
def add_binned(table: Table, sites: Ints, binned: Floats, out: Floats) -> None:
    """out[sites] += binned @ table, passing over the many zeros."""
    rows = np.empty(binned.shape[1] + 4, np.int64)
    for s in range(len(sites)):
        n = 0
        for row in range(binned.shape[1]):
            rows[np.uint64(n)] = row
            n += binned[s, row] > 0
        _add_listed(table, binned[s], rows, n, sites[s], out)


@kernel
def add_polar_points(
    pairs: tuple[Ints, Ints, Floats, Floats],
    recurrence: Ints,
    scale: Floats,
    rings: tuple[Floats, Ints, float],
    n_azimuths: int,
    table: Table,
    binned: Floats,
    out: Floats,
) -> None:
    """Spread each epicentre's rate over two rings and two azimuths; `binned` is left zero."""
    pair_sites, points, east_km, north_km = pairs
    ring_km, ring_at, lookup_step_km = rings
    rows = np.empty(min(4 * len(points), len(binned)) + 4, np.int64)
    n = 0
    for i in range(len(points)):
        east, north, point = east_km[i], north_km[i], np.uint64(points[i])
        km = np.sqrt(east * east + north * north)
        ring = ring_at[np.uint32(km / lookup_step_km)]
        outer = max((km - ring_km[ring]) / (ring_km[ring + 1] - ring_km[ring]), 0.0)
        spoke, onward = 0, 0.0
        if n_azimuths > 1:
            # Azimuth as the way round a diamond, from 0 to 4, which needs no trigonometry.
            side = east / (abs(east) + abs(north) + 1e-12)
            turn = (1 + side if north >= 0 else 3 - side) * (n_azimuths / 4)
            spoke = min(int(turn), n_azimuths - 1)
            onward = turn - spoke
        first = (recurrence[point] * len(ring_km) + ring) * n_azimuths
        for corner in range(4 if n_azimuths > 1 else 2):
            weight = scale[point] * (outer if corner & 1 else 1 - outer)
            weight *= onward if corner & 2 else 1 - onward
            row = first + (corner & 1) * n_azimuths + ((spoke + (corner >> 1)) & (n_azimuths - 1))
            rows[n] = row
            n += binned[np.uint64(row)] == 0 and weight > 0
            binned[np.uint64(row)] += max(weight, 0.0)
        if i + 1 == len(points) or pair_sites[i + 1] != pair_sites[i]:
            _add_listed(table, binned, rows, n, pair_sites[i], out)
            for listed in range(n):
                binned[rows[listed]] = 0.0
            n = 0
