"""The lattice of distances that pairs of site and rupture are spread over, and its kernels.

A node has a key: its kind of rupture, then its place on each axis of distance.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from psha import simd
from psha.arrays import Floats, Ints, Singles, kernel, kernel_part
from psha.hazard.fast.nodes import Resolution

AXES = ("rrup_km", "rjb_km", "rx_km", "ry0_km", "rhypo_km")
_RJB, _RX, _RY0, _NO_AXIS = 1, 2, 3, 7
_AXIS_BITS = 8
_LAST_CELL = (1 << _AXIS_BITS) - 2
_KIND_SHIFT = _AXIS_BITS * len(AXES)
_FRACTION_UNIT = 1 << 24

# Ruptures count as alike over a few percent of their distance. Those well beyond a source's nearest
# matter only at levels that the nearest all exceed, so their span grows, up to a limit.
_SPAN_GROWTH, _WIDEST_SPAN = 0.17, 0.15

# Ry0 serves to taper the hanging wall over 5 km beyond a line 20 degrees off the rupture's end
# (Abrahamson, Silva and Kamai 2014), so its nodes lie across that taper.
_TAPER_SLOPE, _TAPER_KM, _TAPER_STEP_KM = float(np.tan(np.radians(20))), 5.0, 0.5


class Lattice(NamedTuple):
    """The spacing of nodes.

    Attributes:
        rx_thinning_km: The Rjb at which Rx's nodes are twice as far apart as over the rupture.
        closeness: Scales how far apart ruptures may be and still be merged.
    """

    nodes_per_root: float
    rx_nodes_per_root: float
    rx_thinning_km: float
    closeness: float

    def unpack(self, keys: Ints) -> tuple[Ints, dict[str, Floats]]:
        """The kinds of rupture and the distances that nodes stand for."""
        node = {name: (keys >> _AXIS_BITS * axis) & 255 for axis, name in enumerate(AXES)}
        nodes_km = (np.arange(256) / self.nodes_per_root + 1) ** 4 - 1
        km = {name: nodes_km[node[name]] for name in ("rrup_km", "rjb_km", "rhypo_km")}
        # The first Rx node stands for the whole footwall, and the second for the top edge.
        rx_nodes_km = (np.arange(-1, 255) / self.rx_nodes_per_root + 1) ** 4 - 1
        km["rx_km"] = rx_nodes_km[node["rx_km"]] * (1 + km["rjb_km"] / self.rx_thinning_km)
        km["ry0_km"] = np.maximum(km["rx_km"], 0) * _TAPER_SLOPE + node["ry0_km"] * _TAPER_STEP_KM
        return keys >> _KIND_SHIFT, km


def lattice_for(inputs: frozenset[str], resolution: Resolution, reach_km: float) -> Lattice:
    # An axis must span the reach; and a hypocentre may lie at the far end of a long rupture.
    farthest_km = 1.02 * reach_km + (1500 if "rhypo_km" in inputs else 0)
    per_root = min(resolution.nodes_per_root, _LAST_CELL / ((farthest_km + 1) ** 0.25 - 1))
    # Most hanging-wall terms fade with Rjb. That which takes Ry0 does not.
    if "ry0_km" in inputs:
        return Lattice(per_root, 40.0, 20.0, 0.25)
    return Lattice(per_root, 0.8 * per_root, 1.0, 30 / per_root)


@kernel_part
def _least(values: Singles, row: int, lanes: Singles) -> Any:
    """The least of a row; LLVM does not vectorise this by itself."""
    last, least = values.shape[1] - simd.LANES, values[row, 0]
    if last < 0:
        for i in range(values.shape[1]):
            least = min(least, values[row, i])
        return least
    leasts = simd.load(values, row, last)
    for i in range(0, last, simd.LANES):
        leasts = simd.minimum(leasts, simd.load(values, row, i))
    simd.store(lanes, 0, 0, leasts)
    for i in range(simd.LANES):
        least = min(least, lanes[0, i])
    return least


@kernel
def merge_ruptures(
    pairs: tuple[Ints, Ints, Floats],
    distances_km: tuple[Singles, Singles, Singles, Singles, Singles],
    closeness: float,
    ruptures: tuple[Ints, Ints, Floats, Floats, float],
    out: tuple[Ints, Ints, Floats],
) -> int:
    """Let one rupture stand for its neighbours along strike, as far as they look alike from a site.

    Fills `out` with each such group's site, kind, and (rate, then its distances), and returns their
    number. No group straddles the maximum distance, or the edge of the hanging wall.
    """
    sites, recurrence, scale = pairs
    rrup, rjb, rx, ry0, rhypo = distances_km
    kinds, run_ends, reach_km, rates_before, step_km = ruptures
    out_site, out_kind, out_values = out
    per_km, n, lanes = 1 / step_km, 0, np.empty((1, simd.LANES), np.float32)
    for pair in range(len(sites)):
        cumulative = np.uint64(recurrence[pair])
        i, open_end = np.uint64(0), -1
        nearest_km = _least(rjb, pair, lanes)
        base_km = min(0.1 + 0.09 * nearest_km, 2 + 0.036 * nearest_km)
        rate = a = b = c = d = e = sum_a = sum_b = sum_c = sum_d = sum_e = 0.0
        while i < len(kinds):
            end = run_ends[i]
            if rrup[pair, i] > reach_km[i]:
                beyond = int((rrup[pair, i] - reach_km[i]) * per_km)
                i = np.uint64(min(np.int64(i) + beyond + 1, end))
                continue
            near_km = rjb[pair, i]
            grown_km = base_km + _SPAN_GROWTH * (near_km - nearest_km)
            alike_km = closeness * min(grown_km, _WIDEST_SPAN * (near_km + 1))
            count = min(int(alike_km * per_km), end - np.int64(i) - 1)
            while rrup[pair, i + np.uint64(count & ~1)] > reach_km[i]:
                count -= 2
            middle = i + np.uint64(count >> 1)
            after = middle + np.uint64((count >> 1) + 1)
            weight = scale[pair] * (rates_before[cumulative, after] - rates_before[cumulative, i])
            i = after
            if weight <= 0:
                continue
            ma, mb, mc = rrup[pair, middle], rjb[pair, middle], rx[pair, middle]
            md, me = ry0[pair, middle], rhypo[pair, middle]
            apart_km = max(
                max(abs(ma - a), abs(mb - b)), max(abs(mc - c), abs(md - d), abs(me - e))
            )
            if end != open_end or apart_km > 0.6 * alike_km or (mc < 0) != (c < 0):
                n += 1
                out_site[n - 1], out_kind[n - 1], open_end = sites[pair], kinds[middle], end
                a, b, c, d, e = ma, mb, mc, md, me
                rate = sum_a = sum_b = sum_c = sum_d = sum_e = 0.0
            rate += weight
            sum_a, sum_b, sum_c = sum_a + weight * ma, sum_b + weight * mb, sum_c + weight * mc
            sum_d, sum_e = sum_d + weight * md, sum_e + weight * me
            last = np.uint64(n - 1)
            out_values[0, last], out_values[1, last], out_values[2, last] = rate, sum_a, sum_b
            out_values[3, last], out_values[4, last], out_values[5, last] = sum_c, sum_d, sum_e
    return n


@kernel_part
def _position(km: float, nodes_per_root: float) -> np.float32:
    root = np.sqrt(np.sqrt(np.float32(km + 1)))
    position = np.float32(nodes_per_root) * (root - np.float32(1))
    return np.float32(min(position, np.float32(_LAST_CELL)))


@kernel
def find_simplices(
    groups: tuple[Ints, Ints, Floats],
    n: int,
    axes: Ints,
    lattice: Lattice,
    moves: NDArray[np.int32],
) -> None:
    """Place each group in the lattice, for linear interpolation on the simplex round it.

    Its kind becomes the key of its cell's first corner. The other corners lie along the axes in
    order of falling fraction; `moves[corner, group]` is 8 x that fraction's units + the axis.
    """
    _, keys, values = groups
    rate, rjb, rx = values[0], values[1 + _RJB], values[1 + _RX]
    thinning = (_RJB in axes) / lattice.rx_thinning_km
    positions = np.empty(n, np.float32)
    for i in range(n):
        keys[i] <<= _KIND_SHIFT
    for slot, axis in enumerate(axes):
        km, move = values[1 + axis], moves[slot]
        if axis == _RX:
            for i in range(n):
                thinned_km = max(km[i], 0.0) / (rate[i] + thinning * rjb[i])
                position = min(
                    np.float32(1) + _position(thinned_km, lattice.rx_nodes_per_root),
                    np.float32(_LAST_CELL),
                )
                positions[i] = position if km[i] >= 0 else np.float32(0)
        elif axis == _RY0:
            for i in range(n):
                beyond_km = (km[i] - rx[i] * _TAPER_SLOPE) / rate[i] if rx[i] >= 0 else 0.0
                positions[i] = min(max(beyond_km, 0.0), _TAPER_KM) / _TAPER_STEP_KM
        else:
            for i in range(n):
                positions[i] = _position(km[i] / rate[i], lattice.nodes_per_root)
        for i in range(n):
            node = np.int32(positions[i])
            keys[i] += np.int64(node) << (_AXIS_BITS * axis)
            fraction = np.int32((positions[i] - np.float32(node)) * np.float32(_FRACTION_UNIT))
            move[i] = 8 * fraction + (axis if fraction > 0 else _NO_AXIS)
        for later in range(slot, 0, -1):
            upper, lower = moves[later - 1], moves[later]
            for i in range(n):
                upper[i], lower[i] = max(upper[i], lower[i]), min(upper[i], lower[i])
    for i in range(n):
        moves[len(axes), i] = _NO_AXIS


@kernel
def look_up_corners(
    groups: tuple[Ints, Ints, Floats],
    moves: NDArray[np.int32],
    span: tuple[int, int],
    index: tuple[Ints, Ints, int],
    entries: tuple[Ints, Ints, Singles, int],
) -> tuple[int, int]:
    """Share each group's rate among its corners, as entries of (site, four rows, four weights).

    `index` is a hash table of (key + 1, row), the key of each row, and their number; a node that
    is new gets the next row. Returns the new numbers of rows and entries.
    """
    sites, keys, values = groups
    slots, row_keys, n_rows = index
    entry_sites, entry_rows, entry_weights, n_entries = entries
    mask, n_corners = len(slots) - 1, len(moves)
    for group in range(np.uint64(span[0]), np.uint64(span[1])):
        key, left, row = keys[group], _FRACTION_UNIT, 0
        unit_rate = values[0, group] / _FRACTION_UNIT
        for corner in range((n_corners + 3) // 4 * 4):
            entry, weight = np.uint64(n_entries + (corner >> 2)), 0.0
            if corner < n_corners:
                # Nodes along one line of distance lie side by side, to spare the cache.
                line = ((key - (key & 255) * 257) * 0x2545F4914F6CDD1D) >> 40
                slot = np.uint64((line + (key & 255)) & mask)
                while slots[slot, 0] != key + 1:
                    if slots[slot, 0] == 0:
                        slots[slot, 0], slots[slot, 1] = key + 1, n_rows
                        row_keys[n_rows] = key
                        n_rows += 1
                    else:
                        slot = np.uint64((np.int64(slot) + (line >> 6 | 1)) & mask)
                row = slots[slot, 1]
                fraction, axis = moves[corner, group] >> 3, moves[corner, group] & 7
                weight, left = unit_rate * (left - fraction), fraction
                key += (axis != _NO_AXIS) << (_AXIS_BITS * axis)
            entry_sites[entry], entry_rows[entry, corner & 3] = sites[group], row
            entry_weights[entry, corner & 3] = weight
        n_entries += (n_corners + 3) // 4
    return n_rows, n_entries
