"""Tables of exceedance, and the kernels that add their rows to sites' curves."""

from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from psha import simd
from psha.arrays import Floats, Ints, Singles, kernel, kernel_part
from psha.geo.epicentres import Offsets

# Rows are summed four vectors at a time, and padded to that, so that no loop has a slow remainder.
VECTOR = 4 * simd.LANES
# So many rows are summed in single precision before they join a curve in double. Rounding then
# costs at most 256 x 6e-8 of the sum.
_ROWS_A_SUM = 256
# Products of smaller values would be subnormal in single precision, which is slow.
NEGLIGIBLE = 1e-25
_CACHE_LINE_BYTES = 64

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
    memory = np.zeros(n_bytes + _CACHE_LINE_BYTES, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE_BYTES
    return memory[start : start + n_bytes].view(dtype).reshape(shape)


def empty_table(n_rows: int, width: int) -> Table:
    return Table(aligned((n_rows, padded(width)), np.float32), np.empty(n_rows, np.int32))


def table_of(values: Floats) -> Table:
    table = empty_table(*values.shape)
    store(values, table, np.arange(len(values)))
    return table


@kernel
def store(values: Floats, table: Table, rows: Ints) -> None:
    """Write `values`, by (row, level and period), into these rows of a table, with their ends."""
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
    """Add the weighted rows of the entries `first` to `end` to one site's curves."""
    values, (rows, weights) = table.values, entries
    for start in range(first, end, _ROWS_A_SUM):
        span = range(np.uint64(start), np.uint64(min(start + _ROWS_A_SUM, end)))
        width = 0
        for entry in span:
            width = max(width, table.ends[rows[entry]])
        for column in range(0, width, VECTOR):
            # Four sums run side by side, so that no addition waits for the one before.
            sum_0 = sum_1 = sum_2 = sum_3 = simd.repeat(0)
            for entry in span:
                row, weight = rows[entry], weights[entry]
                sum_0 += weight * simd.load(values, row, column)
                sum_1 += weight * simd.load(values, row, column + simd.LANES)
                sum_2 += weight * simd.load(values, row, column + 2 * simd.LANES)
                sum_3 += weight * simd.load(values, row, column + 3 * simd.LANES)
            simd.add_to(out, site, column, sum_0)
            simd.add_to(out, site, column + simd.LANES, sum_1)
            simd.add_to(out, site, column + 2 * simd.LANES, sum_2)
            simd.add_to(out, site, column + 3 * simd.LANES, sum_3)


@kernel
def add_entries(
    table: Table, sites: Ints, ends: Ints, rows: NDArray[np.uint32], weights: Singles, out: Floats
) -> None:
    """Add batches of weighted rows to their sites' hazard curves.

    Args:
        table: Exceedance by (row, level and period).
        sites: Each batch's site.
        ends: The entry after each batch's last. A batch starts where the one before it ends.
        rows, weights: Each entry's row of the table, and its annual rate.
        out: Annual rates of exceedance, by (site, padded level and period).
    """
    for batch in range(len(sites)):
        first = ends[batch - 1] if batch else 0
        _add_rows(table, Entries(rows, weights), first, ends[batch], sites[batch], out)


@kernel_part
def _spoke_before(east_km: float, north_km: float, n_azimuths: int) -> tuple[int, float]:
    """The azimuth node before a direction, and the share of the way on to the next.

    Azimuth is measured as the way round a diamond, from 0 to 4, which needs no trigonometry.
    """
    if n_azimuths == 1:
        return 0, 0.0
    side = east_km / (abs(east_km) + abs(north_km) + 1e-12)
    turn = (1 + side if north_km >= 0 else 3 - side) * (n_azimuths / 4)
    spoke = min(int(turn), n_azimuths - 1)
    return spoke, turn - spoke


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
    """Spread each epicentre's rate over two rings and two azimuths, and add those table rows.

    Args:
        pairs: The sites' offsets in km from the epicentres, site after site.
        recurrence, scale: Each epicentre's recurrence, and the factor on its rates.
        rings: The rings' distances in km; the ring at each multiple of a step; and that step in km.
        n_azimuths: A power of 2.
        table: Annual rates of exceedance, with a row for each (recurrence, ring, azimuth).
        binned: A zero for each row, as work space. It is left zero.
        out: Annual rates of exceedance, by (site, padded level and period).
    """
    pair_sites, points, east_km, north_km, shares = pairs
    ring_km, ring_at, lookup_step_km = rings
    rows = np.empty(min(4 * len(points), len(binned)) + 1, np.uint32)
    weights = np.empty(len(rows), np.float32)
    n_listed = 0
    for i in range(len(points)):
        east, north, point = east_km[i], north_km[i], np.uint64(points[i])
        km = np.sqrt(east * east + north * north)
        ring = ring_at[np.uint32(km / lookup_step_km)]
        outer = max((km - ring_km[ring]) / (ring_km[ring + 1] - ring_km[ring]), 0.0)
        spoke, onward = _spoke_before(east, north, n_azimuths)
        first = (recurrence[point] * len(ring_km) + ring) * n_azimuths
        for corner in range(4 if n_azimuths > 1 else 2):
            next_ring, next_spoke = corner & 1, corner >> 1
            weight = scale[point] * shares[i] * (outer if next_ring else 1 - outer)
            weight *= onward if next_spoke else 1 - onward
            row = first + next_ring * n_azimuths + ((spoke + next_spoke) & (n_azimuths - 1))
            # A row stays in the list only when it first gets a weight.
            rows[n_listed] = row
            n_listed += binned[np.uint64(row)] == 0 and weight > 0
            binned[np.uint64(row)] += max(weight, 0.0)
        if i + 1 == len(points) or pair_sites[i + 1] != pair_sites[i]:
            for listed in range(n_listed):
                weights[listed], binned[rows[listed]] = binned[rows[listed]], 0.0
            _add_rows(table, Entries(rows, weights), 0, n_listed, pair_sites[i], out)
            n_listed = 0
