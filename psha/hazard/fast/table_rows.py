"""Tables of exceedance, and the kernels that add their rows to sites' curves."""

from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from psha import simd
from psha.arrays import Floats, Ints, Singles, kernel, kernel_part
from psha.geo.epicentres import Offsets

# Rows are padded to whole vectors, so that no loop has a slow remainder.
VECTOR = 4 * simd.LANES
# So many rows are summed in single precision before they join a curve.
_ROWS_A_SUM = 256
# Products of smaller values would be subnormal in single precision, which is slow.
NEGLIGIBLE = 1e-25

_Number = TypeVar("_Number", np.float32, np.float64)


class Table(NamedTuple):
    """Each row is exceedance by (level, period), flattened, and is zero from its `ends` on."""

    values: Singles
    ends: NDArray[np.int32]

    @property
    def nbytes(self) -> int:
        return self.values.nbytes


class Entries(NamedTuple):
    """Rows of a table, each with its weight."""

    rows: NDArray[np.uint32]
    weights: Singles

    @classmethod
    def room_for(cls, count: int) -> "Entries":
        return cls(np.empty(count, np.uint32), np.empty(count, np.float32))


def padded(width: int) -> int:
    return -(-width // VECTOR) * VECTOR


def aligned(shape: tuple[int, int], dtype: type[_Number]) -> NDArray[_Number]:
    """Zeros whose rows start on lines of the processor's cache."""
    n_bytes = shape[0] * shape[1] * np.dtype(dtype).itemsize
    memory = np.zeros(n_bytes + 64, np.uint8)
    return memory[-memory.ctypes.data % 64 :][:n_bytes].view(dtype).reshape(shape)


def empty_table(n_rows: int, width: int) -> Table:
    return Table(aligned((n_rows, padded(width)), np.float32), np.empty(n_rows, np.int32))


def table_of(values: Floats) -> Table:
    table = empty_table(*values.shape)
    store(values, table, np.arange(len(values)))
    return table


@kernel
def store(values: Floats, table: Table, rows: Ints) -> None:
    width, (stored, ends) = values.shape[1], table
    for row in range(len(values)):
        at, end = np.uint64(rows[row]), 0
        for i in range(width):
            kept = values[row, i] > NEGLIGIBLE
            stored[at, i] = values[row, i] if kept else 0.0
            end = max(end, i + 1 if kept else 0)
        for i in range(width, stored.shape[1]):
            stored[at, i] = 0.0
        ends[at] = (end + VECTOR - 1) // VECTOR * VECTOR


@kernel_part
def _add_rows(table: Table, entries: Entries, first: int, end: int, site: int, out: Floats) -> None:
    values, (rows, weights) = table.values, entries
    for start in range(first, end, _ROWS_A_SUM):
        span = range(np.uint64(start), np.uint64(min(start + _ROWS_A_SUM, end)))
        width = 0
        for entry in span:
            width = max(width, table.ends[rows[entry]])
        for i in range(0, width, VECTOR):
            j, k, m = i + simd.LANES, i + 2 * simd.LANES, i + 3 * simd.LANES
            a = b = c = d = simd.repeat(0)
            for entry in span:
                row, weight = rows[entry], weights[entry]
                a += weight * simd.load(values, row, i)
                b += weight * simd.load(values, row, j)
                c += weight * simd.load(values, row, k)
                d += weight * simd.load(values, row, m)
            simd.add_to(out, site, i, a)
            simd.add_to(out, site, j, b)
            simd.add_to(out, site, k, c)
            simd.add_to(out, site, m, d)


@kernel
def add_entries(
    table: Table, sites: Ints, ends: Ints, rows: NDArray[np.uint32], weights: Singles, out: Floats
) -> None:
    """Add batches of weighted rows to their sites. Each batch starts where the last one ends."""
    for batch in range(len(sites)):
        first = ends[batch - 1] if batch else 0
        _add_rows(table, Entries(rows, weights), first, ends[batch], sites[batch], out)


@kernel
def add_polar_points(
    pairs: Offsets,
    recurrence: Ints,
    scale: Floats,
    rings: tuple[Floats, Ints, float],
    n_azimuths: int,
    table: Table,
    binned: Floats,
    out: Floats,
) -> None:
    """Spread each epicentre's rate over two rings and two azimuths; `binned` is left zero."""
    pair_sites, points, east_km, north_km, shares = pairs
    ring_km, ring_at, lookup_step_km = rings
    rows = np.empty(min(4 * len(points), len(binned)) + 1, np.uint32)
    weights = np.empty(len(rows), np.float32)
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
            weight = scale[point] * shares[i] * (outer if corner & 1 else 1 - outer)
            weight *= onward if corner & 2 else 1 - onward
            row = first + (corner & 1) * n_azimuths + ((spoke + (corner >> 1)) & (n_azimuths - 1))
            rows[n] = row
            n += binned[np.uint64(row)] == 0 and weight > 0
            binned[np.uint64(row)] += max(weight, 0.0)
        if i + 1 == len(points) or pair_sites[i + 1] != pair_sites[i]:
            for listed in range(n):
                weights[listed], binned[rows[listed]] = binned[rows[listed]], 0.0
            _add_rows(table, Entries(rows, weights), 0, n, pair_sites[i], out)
            n = 0
