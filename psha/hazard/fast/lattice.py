"""The lattice of distances that pairs of site and rupture are spread over, and its kernels.

A node has a key: its kind of rupture, then its place on each axis of distance.
"""

from functools import lru_cache
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from psha.arrays import Floats, Ints, Singles, kernel, kernel_part
from psha.hazard.exceedance import Exceedance
from psha.hazard.fast.resolution import TAPER_KM, TAPER_SLOPE, Resolution

AXES = ("rrup_km", "rjb_km", "rx_km", "ry0_km", "rhypo_km")
RRUP, RJB, RX, RY0, RHYPO = range(len(AXES))
# The rows of the groups' values: the annual rate, and then the distance on each axis.
GROUP_RATE, GROUP_KM = 0, 1

# A move from a corner of a simplex to the next is one int32, so that moves sort as numbers. Its
# high bits are the fraction of the way to the next node, and its low bits are the axis.
_FRACTION_UNIT, _AXIS_BITS = 1 << 24, 3
_AXIS_MASK = _NO_AXIS = (1 << _AXIS_BITS) - 1
# A key is an int64. Its distances may take this many bits, which leaves 19 for the kind.
_MOST_AXIS_BITS = 44
# Multiplicative hashing: a large odd factor, of whose product the well-mixed high bits are kept.
# Still higher bits give the step to the next slot after a collision.
_HASH_FACTOR, _HASH_SHIFT, _RETRY_SHIFT = 0x2545F4914F6CDD1D, 36, 6
# The columns of the hash table. A slot holds its key plus 1, so that 0 marks an empty one.
_SLOT_KEY, _SLOT_ROW = 0, 1

# The first Rx node stands for the whole footwall, and the next for the line of the top edge, which
# a GMPE may count to either side. The hanging wall starts just beyond.
_FOOTWALL, _TOP_EDGE, _HANGING_WALL = 0, 1, 2
# From this Rjb on, most GMPEs no longer depend on where on the hanging wall a site is. Rx is
# dropped there if that moves ln motion by less than this, weighted over the GMPEs (empirical).
_FAR_FIELD_KM, _FADED_LN_MOTION = 50.0, 0.004
# Most hanging-wall terms fade with Rjb, so their Rx nodes may be sparse and thin out at once. Their
# density is a share of that of the other distances, with a least value. All are empirical.
_FADING_RX_SHARE, _FADING_RX_PER_ROOT, _FADING_THINNING_KM = 0.4, 17.0, 1.0
# A term that takes Ry0 does not fade. It needs denser nodes that thin out later, and ruptures are
# merged less. All are empirical.
_LASTING_RX_PER_ROOT, _LASTING_THINNING_KM, _LASTING_CLOSENESS = 40.0, 20.0, 0.25
# Steps across the taper in Ry0, for each unit of fineness and at least. Both are empirical.
_TAPER_STEPS_PER_FINENESS, _LEAST_TAPER_STEPS = 5, 10
# The axes run on past the maximum distance by this factor and 1 km, as a margin.
_REACH_MARGIN = 1.02
# A hypocentre may lie at the far end of a long rupture.
_LONGEST_RUPTURE_KM = 1500.0


class Lattice(NamedTuple):
    """The spacing of nodes.

    Attributes:
        nodes_per_root: Nodes to a unit of (km + 1)^(1/4), in Rrup, Rjb and Rhypo.
        rx_nodes_per_root: The same in Rx, over the rupture.
        rx_thinning_km: The Rjb at which Rx's nodes are twice as far apart as over the rupture.
        rx_until_km: Beyond this Rjb, one node of Rx stands for the whole hanging wall.
        taper_step_km: The spacing of the nodes in Ry0.
        closeness: Scales how far apart ruptures may be and still be merged.
        first_bits: Where each axis starts in a key, and then where the kind does.
    """

    nodes_per_root: float
    rx_nodes_per_root: float
    rx_thinning_km: float
    rx_until_km: float
    taper_step_km: float
    closeness: float
    first_bits: tuple[int, int, int, int, int, int]

    def distances_km(self, keys: Ints) -> dict[str, Floats]:
        """The distances at which the nodes with these keys lie."""
        node = {
            name: keys >> first & (1 << end - first) - 1
            for name, (first, end) in zip(AXES, pairwise(self.first_bits), strict=True)
        }
        km = {
            name: _km(node[name] / self.nodes_per_root)
            for name in ("rrup_km", "rjb_km", "rhypo_km")
        }
        across_km = _km((node["rx_km"] - _HANGING_WALL) / self.rx_nodes_per_root) + 1e-9
        across_km *= 1 + km["rjb_km"] / self.rx_thinning_km
        km["rx_km"] = np.where(node["rx_km"] < _HANGING_WALL, node["rx_km"] - _TOP_EDGE, across_km)
        km["ry0_km"] = (
            np.maximum(km["rx_km"], 0) * TAPER_SLOPE + node["ry0_km"] * self.taper_step_km
        )
        return km

    @property
    def axes(self) -> list[str]:
        return [name for name, bits in zip(AXES, np.diff(self.first_bits), strict=True) if bits]

    def kinds_of(self, keys: Ints) -> Ints:
        return keys >> self.first_bits[-1]

    def with_kinds(self, keys: Ints, kinds: Ints) -> Ints:
        return keys & ((1 << self.first_bits[-1]) - 1) | kinds << self.first_bits[-1]


def _km(roots: Floats) -> Floats:
    """The inverse of (km + 1)^(1/4) - 1."""
    return np.square(np.square(roots + 1)) - 1


def lattice_for(
    exceedance: Exceedance, resolution: Resolution, reach_km: float, by_shadow: bool
) -> Lattice | None:
    """The lattice for a class's GMPEs, or None if its keys would not fit in 64 bits.

    With `by_shadow`, its only axis is Rjb.
    """
    inputs = frozenset({"rjb_km"}) if by_shadow else exceedance.inputs
    per_root, fineness = resolution.nodes_per_root, resolution.fineness
    if "ry0_km" in inputs:
        rx_per_root, thinning_km = max(_LASTING_RX_PER_ROOT, per_root), _LASTING_THINNING_KM
        closeness = min(_LASTING_CLOSENESS, resolution.closeness)
    else:
        rx_per_root = max(_FADING_RX_PER_ROOT, _FADING_RX_SHARE * per_root)
        thinning_km, closeness = _FADING_THINNING_KM, resolution.closeness
    n_taper_steps = max(round(_TAPER_STEPS_PER_FINENESS * fineness), _LEAST_TAPER_STEPS)
    farthest_km = _REACH_MARGIN * reach_km + 1
    n_nodes = (
        per_root * (farthest_km**0.25 - 1),
        per_root * (farthest_km**0.25 - 1),
        rx_per_root * ((farthest_km + _LONGEST_RUPTURE_KM) ** 0.25 - 1) + _HANGING_WALL,
        n_taper_steps,
        per_root * ((farthest_km + _LONGEST_RUPTURE_KM) ** 0.25 - 1),
    )
    rjb_bit, rx_bit, ry0_bit, rhypo_bit, kind_bit = accumulate(
        int(count + 2).bit_length() if name in inputs else 0
        for name, count in zip(AXES, n_nodes, strict=True)
    )
    if kind_bit > _MOST_AXIS_BITS:
        return None
    fades = {"rx_km", "rjb_km"} <= inputs and "ry0_km" not in inputs and _rx_fades(exceedance)
    rx_until_km = _FAR_FIELD_KM if fades else 1e9
    spacing = (per_root, rx_per_root, thinning_km, rx_until_km, TAPER_KM / n_taper_steps)
    return Lattice(*spacing, closeness, (0, rjb_bit, rx_bit, ry0_bit, rhypo_bit, kind_bit))


@lru_cache(maxsize=64)
def _rx_fades(exceedance: Exceedance) -> bool:
    """Whether, in the far field, it hardly matters where on the hanging wall a site is."""
    # The trial ruptures have four dips and two magnitudes, and reach from the ground to 20 km.
    axes = np.meshgrid([20.0, 45, 60, 75], [6.0, 7.5], np.geomspace(0.5, 200, 16), indexing="ij")
    dip_deg, magnitude, rx_km = (axis.ravel() for axis in axes)
    sine, cosine = np.sin(np.radians(dip_deg)), np.cos(np.radians(dip_deg))
    width_km = 20 / sine
    # Each site is as near as the far field allows: off the rupture's end, or beyond its bottom.
    beside_km = np.maximum(rx_km - width_km * cosine, 0)
    rjb_km = np.maximum(beside_km, _FAR_FIELD_KM)
    down_km = np.minimum(rx_km * cosine, width_km)
    across_km2 = (rx_km - down_km * cosine) ** 2 + (down_km * sine) ** 2
    scenario = exceedance.probes(magnitude, rjb_km, np.array(0.0))
    scenario |= {"dip_deg": dip_deg, "width_km": width_km, "vs30_m_s": np.array(760.0)}
    scenario["rrup_km"] = np.sqrt(across_km2 + rjb_km**2 - beside_km**2)
    true, faded = (
        exceedance.outline(scenario | {"rx_km": km}, len(km)) for km in (rx_km, rjb_km + 1)
    )
    by_gmpe = np.abs(true - faded).reshape(len(exceedance.weights), -1).max(axis=1)
    return bool(exceedance.weights @ by_gmpe < _FADED_LN_MOTION)


def no_moves(count: int) -> NDArray[np.int32]:
    """The moves of groups that lie on their nodes."""
    return np.full((1, count), _NO_AXIS, np.int32)


def strides(lattice: Lattice) -> Ints:
    """What a move along each axis adds to a key."""
    found = np.zeros(_NO_AXIS + 1, np.int64)
    found[: len(AXES)] = 1 << np.array(lattice.first_bits[:-1])
    return found


@kernel_part
def _position(km: float, nodes_per_root: float) -> np.float32:
    """A distance's position on its axis, in nodes from 0 km."""
    root = np.sqrt(np.sqrt(np.float32(km) + np.float32(1)))
    return np.float32(np.float32(nodes_per_root) * (root - np.float32(1)))


@kernel_part
def _rx_positions(
    rx_km: Singles, rjb_km: Singles, has_rjb: bool, lattice: Lattice, out: Singles
) -> None:
    """Positions on the Rx axis, in nodes. On the hanging wall they thin out as Rjb grows."""
    thinning = np.float32(has_rjb / lattice.rx_thinning_km)
    far_position = np.float32(round(_position(1.0, lattice.rx_nodes_per_root)))
    for i in range(len(out)):
        # In single precision, a vector and a scalar division would round differently.
        thinned_km = max(np.float64(rx_km[i]), 0.0) / (1.0 + thinning * np.float64(rjb_km[i]))
        position = _position(thinned_km, lattice.rx_nodes_per_root)
        position = far_position if rjb_km[i] >= lattice.rx_until_km else position
        beside = np.float32(_FOOTWALL if rx_km[i] < 0 else _TOP_EDGE)
        out[i] = np.float32(_HANGING_WALL) + position if rx_km[i] > 0 else beside


@kernel_part
def _ry0_positions(ry0_km: Singles, rx_km: Singles, lattice: Lattice, out: Singles) -> None:
    """Positions on the Ry0 axis, in nodes across the hanging wall's taper."""
    for i in range(len(out)):
        beyond_km = ry0_km[i] - rx_km[i] * TAPER_SLOPE if rx_km[i] >= 0 else 0.0
        out[i] = min(max(beyond_km, 0.0), TAPER_KM) / lattice.taper_step_km


@kernel
def find_simplices(
    keys: Ints,
    values: Singles,
    first: int,
    axes: Ints,
    lattice: Lattice,
    moves: NDArray[np.int32],
) -> None:
    """Place each group in the lattice, for linear interpolation on the simplex round it.

    A simplex on n axes has n + 1 corners, where the whole cell has 2^n. Its first corner is the
    node below the group on every axis. Each later corner is one node further along one axis, and
    the axes are taken in order of falling fraction.

    Args:
        keys: By group. On entry they are the kinds, and on return the first corners' keys.
        values: The groups' annual rates and distances in km, as in `Groups`.
        first: The column of `values` that has the first group.
        axes: The numbers of the axes in use.
        lattice: The spacing of the nodes.
        moves: Receives the move from each corner to the next, by (corner, group).
    """
    n_groups = len(keys)
    rjb_km, rx_km = values[GROUP_KM + RJB, first:], values[GROUP_KM + RX, first:]
    positions = np.empty(n_groups, np.float32)
    for i in range(n_groups):
        keys[i] <<= lattice.first_bits[-1]
    for slot, axis in enumerate(axes):
        km, move = values[GROUP_KM + axis, first:], moves[slot]
        if axis == RX:
            _rx_positions(km, rjb_km, RJB in axes, lattice, positions)
        elif axis == RY0:
            _ry0_positions(km, rx_km, lattice, positions)
        else:
            for i in range(n_groups):
                positions[i] = _position(km[i], lattice.nodes_per_root)
        first_bit = lattice.first_bits[axis]
        last_cell = np.float32((1 << lattice.first_bits[axis + 1] - first_bit) - 2)
        for i in range(n_groups):
            position = min(positions[i], last_cell)
            node = np.int32(position)
            keys[i] += np.int64(node) << first_bit
            fraction = np.int32((position - np.float32(node)) * np.float32(_FRACTION_UNIT))
            move[i] = (fraction << _AXIS_BITS) + (axis if fraction > 0 else _NO_AXIS)
        # An insertion sort, without branches, keeps each group's moves in falling order.
        for later in range(slot, 0, -1):
            upper, lower = moves[later - 1], moves[later]
            for i in range(n_groups):
                upper[i], lower[i] = max(upper[i], lower[i]), min(upper[i], lower[i])
    for i in range(n_groups):
        moves[len(axes), i] = _NO_AXIS


@kernel_part
def _row_of(
    key: int, second_stride: int, slots: Ints, row_keys: Ints, n_rows: int
) -> tuple[int, int]:
    """A node's row in the table, and the number of rows, which grows if the node is new."""
    # Nodes whose first two distances grow together get neighbouring slots, and share cache lines.
    along, mask = key & (second_stride - 1), len(slots) - 1
    hashed = ((key - along * (second_stride + 1)) * _HASH_FACTOR) >> _HASH_SHIFT
    slot = np.uint64((hashed + along) & mask)
    while slots[slot, _SLOT_KEY] != key + 1:
        if slots[slot, _SLOT_KEY] == 0:
            slots[slot, _SLOT_KEY], slots[slot, _SLOT_ROW] = key + 1, n_rows
            row_keys[n_rows] = key
            n_rows += 1
        else:
            slot = np.uint64((np.int64(slot) + (hashed >> _RETRY_SHIFT | 1)) & mask)
    return slots[slot, _SLOT_ROW], n_rows


@kernel
def look_up_corners(
    keys: Ints,
    rates: Singles,
    moves: NDArray[np.int32],
    strides: Ints,
    index: tuple[Ints, Ints, int],
    rows: NDArray[np.uint32],
    weights: Singles,
    first: int,
) -> int:
    """Share each group's annual rate among the table rows of its simplex's corners.

    Args:
        keys, moves: As `find_simplices` leaves them.
        rates: Each group's annual rate.
        strides: What a move along each axis adds to a key.
        index: The hash table by (slot, column), whose length is a power of 2; each row's key; and
            the number of rows. A new node gets the next row.
        rows, weights: Receive a row and an annual rate for each corner of each group.
        first: The first entry of `rows` and `weights` to write.

    Returns:
        The new number of rows.
    """
    slots, row_keys, n_rows = index
    entry = np.uint64(first)
    second_stride = strides[RJB] if strides[RJB] > 1 else strides[RX]
    for group in range(len(keys)):
        key, unshared = keys[group], _FRACTION_UNIT
        for corner in range(len(moves)):
            row, n_rows = _row_of(key, second_stride, slots, row_keys, n_rows)
            fraction, axis = moves[corner, group] >> _AXIS_BITS, moves[corner, group] & _AXIS_MASK
            share = np.float32(unshared - fraction) * np.float32(1 / _FRACTION_UNIT)
            rows[entry], weights[entry] = row, rates[group] * share
            unshared, entry = fraction, entry + np.uint64(1)
            key += strides[np.uint32(axis)]
    return n_rows
