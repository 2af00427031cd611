"""Neighbours along strike that look alike from a site, merged into one group."""

from typing import Any, NamedTuple

import numpy as np

from psha import simd
from psha.arrays import Floats, Ints, Singles, kernel, kernel_part
from psha.hazard.fast.lattice import AXES, GROUP_KM, GROUP_RATE, RHYPO, RJB, RRUP, RX, RY0
from psha.hazard.fast.rupture_kinds import (
    FIRST,
    FROM_KM,
    KIND,
    LENGTH,
    N_MEMBERS,
    OFFSET,
    REACH_KM,
    TO_KM,
    Runs,
)

# A group's ruptures differ in each distance by at most a tolerance. For a source's nearest ruptures
# that is the lesser of two straight lines in Rjb, which cross at 35 km. All four are empirical.
_NEAR_TOLERANCE_KM, _NEAR_TOLERANCE_SHARE = 0.1, 0.09
_FAR_TOLERANCE_KM, _FAR_TOLERANCE_SHARE = 2.0, 0.036
# Ruptures well beyond the nearest matter only at levels that the nearest all exceed. So the
# tolerance grows by this share of the extra distance, up to a share of Rjb + 1 km. Empirical.
_TOLERANCE_GROWTH, _WIDEST_TOLERANCE_SHARE = 0.17, 0.12
# A batch is summed in single precision and must fit in a node table, so its size is limited.
_MOST_IN_A_BATCH = 256
# These stand for "just off zero" and for infinity, which kernels assume never to meet.
_TINY_KM, _ENDLESS_KM = 1e-9, 1e9


class Distances(NamedTuple):
    """The five distances in km, in the order of the axes. Each is an array, number or vector."""

    rrup: Any
    rjb: Any
    rx: Any
    ry0: Any
    rhypo: Any


class Groups(NamedTuple):
    """Groups of ruptures, in batches that each belong to one site.

    Attributes:
        kinds: Each group's kind of rupture.
        values: By (row, group). Row `GROUP_RATE` is the annual rate, and row
            `GROUP_KM + axis` is the mean distance on that axis.
        batch_sites: Each batch's site.
        batch_ends: The group after each batch's last.
    """

    kinds: Ints
    values: Singles
    batch_sites: Ints
    batch_ends: Ints

    @classmethod
    def room_for(cls, count: int) -> "Groups":
        kinds, sites, ends = np.empty((3, count), np.int64)
        return cls(kinds, np.zeros((GROUP_KM + len(AXES), count), np.float32), sites, ends)


class _Stretch(NamedTuple):
    """The ruptures `first` to `end` of a run, as the site of one `pair` sees them.

    A bundle lies midway between each of these ruptures and the one `offset` later.
    """

    pair: int
    first: int
    end: int
    offset: int


@kernel_part
def _least(values: Singles, row: int) -> Any:
    """The least value of a row. LLVM does not vectorise this by itself."""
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
def _distance_km(km: Singles, stretch: _Stretch, rupture: int) -> Any:
    """The distance to one rupture, from an array by (pair, rupture)."""
    row, other = np.uint64(stretch.pair), np.uint64(rupture + stretch.offset)
    return np.float32(0.5) * (km[row, np.uint64(rupture)] + km[row, other])


@kernel_part
def _vector_km(km: Singles, stretch: _Stretch, rupture: int, count: int) -> Any:
    """The distances to `count` ruptures from this one on, as a vector."""
    upper = simd.load_first(km, stretch.pair, rupture, count)
    lower = simd.load_first(km, stretch.pair, rupture + stretch.offset, count)
    return 0.5 * (upper + lower)


@kernel_part
def _to_first(km: Distances, last_axis: int, stretch: _Stretch, rrup: float) -> Distances:
    """The distances to a stretch's first rupture. Its Rrup stands in for those not needed."""
    rjb = rx = ry0 = rhypo = rrup
    if last_axis >= RJB:
        rjb = _distance_km(km.rjb, stretch, stretch.first)
        rx = _distance_km(km.rx, stretch, stretch.first)
    if last_axis >= RY0:
        ry0 = _distance_km(km.ry0, stretch, stretch.first)
        rhypo = _distance_km(km.rhypo, stretch, stretch.first)
    return Distances(rrup, rjb, rx, ry0, rhypo)


@kernel_part
def _tolerance_km(rjb_km: float, nearest_km: float) -> float:
    """How much distances may differ within a group at this Rjb, given the source's least Rjb."""
    at_nearest_km = min(
        _NEAR_TOLERANCE_KM + _NEAR_TOLERANCE_SHARE * nearest_km,
        _FAR_TOLERANCE_KM + _FAR_TOLERANCE_SHARE * nearest_km,
    )
    grown_km = at_nearest_km + _TOLERANCE_GROWTH * (rjb_km - nearest_km)
    return min(grown_km, _WIDEST_TOLERANCE_SHARE * (rjb_km + 1))


@kernel_part
def _rx_range_km(rx_km: float, tolerance_km: float) -> tuple[float, float]:
    """The Rx that a group may have. The footwall, top edge and hanging wall are never mixed."""
    if rx_km > 0:
        return max(rx_km - tolerance_km, _TINY_KM), rx_km + tolerance_km
    return (-_ENDLESS_KM, -_TINY_KM) if rx_km < 0 else (0.0, 0.0)


@kernel_part
def _leading_group(
    km: Distances,
    last_axis: int,
    stretch: _Stretch,
    first: Distances,
    tolerance_km: float,
    reach_km: np.float32,
) -> tuple[int, Distances]:
    """How many ruptures in a row are within tolerance of the `first`, and their mean distances.

    Ruptures are tried a vector at a time. A lane's `excess` is positive if any of its distances is
    out of bounds, and the first such lane ends the group.
    """
    least_rx, most_rx = _rx_range_km(first.rx, tolerance_km)
    # A group that approaches the site ends when it is back at its first distance.
    receding = _distance_km(km.rrup, stretch, stretch.first + 1) >= first.rrup
    most_rrup = min(first.rrup + (tolerance_km if receding else 0), reach_km)
    count = 0
    sum_rrup = sum_rjb = sum_rx = sum_ry0 = sum_rhypo = simd.repeat(0)
    for rupture in range(stretch.first, stretch.end, simd.LANES):
        n_lanes = min(stretch.end - rupture, simd.LANES)
        rrup = rjb = rx = _vector_km(km.rrup, stretch, rupture, n_lanes)
        excess = simd.maximum(rrup - most_rrup, first.rrup - tolerance_km - rrup)
        if last_axis >= RJB:
            rjb = _vector_km(km.rjb, stretch, rupture, n_lanes)
            excess = simd.maximum(excess, simd.absolute(rjb - first.rjb) - tolerance_km)
        if last_axis >= RX:
            rx = _vector_km(km.rx, stretch, rupture, n_lanes)
            excess = simd.maximum(excess, simd.maximum(rx - most_rx, least_rx - rx))
        if last_axis >= RY0:
            ry0 = _vector_km(km.ry0, stretch, rupture, n_lanes)
            rhypo = _vector_km(km.rhypo, stretch, rupture, n_lanes)
            apart = simd.maximum(simd.absolute(ry0 - first.ry0), simd.absolute(rhypo - first.rhypo))
            excess = simd.maximum(excess, apart - tolerance_km)
            sum_ry0 += simd.keep_first(ry0, min(simd.first_positive(excess), n_lanes))
            sum_rhypo += simd.keep_first(rhypo, min(simd.first_positive(excess), n_lanes))
        taken = min(simd.first_positive(excess), n_lanes)
        count += taken
        sum_rrup += simd.keep_first(rrup, taken)
        sum_rjb += simd.keep_first(rjb, taken)
        sum_rx += simd.keep_first(rx, taken)
        if taken < simd.LANES:
            break
    if count <= 1:
        return 1, first

    share = np.float32(1) / np.float32(count)
    mean_rrup = mean_rjb = share * simd.total(sum_rrup)
    mean_rx, mean_ry0, mean_rhypo = first.rx, first.ry0, first.rhypo
    if last_axis >= RJB:
        mean_rjb, mean_rx = share * simd.total(sum_rjb), share * simd.total(sum_rx)
    if last_axis >= RY0:
        mean_ry0, mean_rhypo = share * simd.total(sum_ry0), share * simd.total(sum_rhypo)
    return count, Distances(mean_rrup, mean_rjb, mean_rx, mean_ry0, mean_rhypo)


@kernel_part
def _put_group(
    out: Groups, number: int, kind: int, annual_rate: float, km: Distances, last_axis: int
) -> None:
    group, values = np.uint64(number), out.values
    out.kinds[group], values[GROUP_RATE, group] = kind, annual_rate
    values[GROUP_KM + RRUP, group], values[GROUP_KM + RJB, group] = km.rrup, km.rjb
    if last_axis >= RX:
        values[GROUP_KM + RX, group], values[GROUP_KM + RY0, group] = km.rx, km.ry0
        values[GROUP_KM + RHYPO, group] = km.rhypo


@kernel_part
def _merge_for_pair(
    km: Distances,
    last_axis: int,
    closeness: float,
    runs: Runs,
    pair: int,
    recurrence: int,
    scale: float,
    out: Groups,
    n_groups: int,
) -> int:
    """Append one pair's groups to the `n_groups` in `out`, and return their new number."""
    spans, ranges_km, annual_rates, step_km = runs
    nearest_km, next_run = _least(km.rjb, pair), 0
    while next_run < len(spans):
        run = np.uint64(next_run)
        next_run += 1
        if not ranges_km[run, FROM_KM] <= nearest_km <= ranges_km[run, TO_KM]:
            continue  # This bundle does not serve here, so its members are taken next.
        next_run += spans[run, N_MEMBERS]
        rupture, end = spans[run, FIRST], spans[run, FIRST] + spans[run, LENGTH]
        offset, reach_km = spans[run, OFFSET], np.float32(ranges_km[run, REACH_KM])
        annual_rate = scale * annual_rates[np.uint64(recurrence), run]
        while rupture < end and annual_rate > 0:
            stretch = _Stretch(pair, rupture, end, offset)
            rrup_km = _distance_km(km.rrup, stretch, rupture)
            if rrup_km > reach_km:
                # Rrup changes by at most a step a rupture, so these are all out of reach.
                rupture += int((rrup_km - reach_km) / step_km) + 1
                continue
            count, group_km = 1, _to_first(km, last_axis, stretch, rrup_km)
            if rupture + 1 < end:
                tolerance_km = closeness * _tolerance_km(group_km.rjb, nearest_km)
                count, group_km = _leading_group(
                    km, last_axis, stretch, group_km, tolerance_km, reach_km
                )
            _put_group(out, n_groups, spans[run, KIND], annual_rate * count, group_km, last_axis)
            rupture, n_groups = rupture + count, n_groups + 1
    return n_groups


@kernel
def merge_ruptures(
    pairs: tuple[Ints, Ints, Floats],
    km: Distances,
    last_axis: int,
    closeness: float,
    runs: Runs,
    out: Groups,
) -> int:
    """Replace neighbouring ruptures of a run by one group, at their mean distances.

    No group straddles the maximum distance, or the edge of the hanging wall.

    Args:
        pairs: For each pair of a site and the source (or one of its epicentres): the site's number,
            the recurrence's number, and a factor on the annual rates.
        km: Each distance, by (pair, rupture).
        last_axis: The last of the distances that the GMPEs take; later ones are ignored.
        closeness: A factor on the tolerance in distance.
        runs: The source's runs and bundles.
        out: Receives the groups. It needs room for one for each pair and rupture.

    Returns:
        The number of batches in `out`.
    """
    n_groups = n_batches = 0
    sites, recurrence, scale = pairs
    for pair in range(len(sites)):
        first = n_groups
        n_groups = _merge_for_pair(
            km, last_axis, closeness, runs, pair, recurrence[pair], scale[pair], out, first
        )
        for start in range(first, n_groups, _MOST_IN_A_BATCH):
            out.batch_sites[n_batches] = sites[pair]
            out.batch_ends[n_batches] = min(start + _MOST_IN_A_BATCH, n_groups)
            n_batches += 1
    return n_batches
