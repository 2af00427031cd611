"""Distances from sites to the cells of a gridded source.

A cell's earthquakes are spread evenly over it. From afar its centre stands for it; nearer, it is
integrated over Gauss-Legendre points, more of them the nearer it is.
"""

from collections.abc import Iterator
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss
from numpy.typing import NDArray

from psha import simd
from psha.arrays import Floats, Ints, Singles, kernel, kernel_part
from psha.geo import sphere

# A near cell has 2 points a side, and this many more times its width over its
# distance from the site (empirical). It has at most about one a km, and never more than the limit.
_POINTS_PER_WIDTH, _MOST_POINTS_A_SIDE = 2.5, 32
# Cells are kept in square blocks, so that a site can skip those out of reach together.
_BLOCK_CELLS_A_SIDE = 8
# A wider cell is cut in four at a near site, since Gauss-Legendre points crowd towards the edges.
_CUT_FROM_WIDTH_KM = 20.0
# Beyond this many cell widths, taking the centre changes a cell's hazard by under 1%.
_CENTRE_SERVES_WIDTHS = 7.0
# A cell's corner is this many widths from its centre. The factor adds that to the distance above.
_HALF_DIAGONAL, _WITH_CORNERS = 0.7, 1.1
# These keep the work arrays in the processor's caches.
_BINS_AT_ONCE, _POINTS_AT_ONCE = 1 << 18, 512
# Gauss-Legendre positions and weights on a unit interval, for the mean over strikes.
_STRIKE_RULE = np.array(leggauss(8)) / 2

# The rows of a list of points. A point has its cell's label, and its share of the cell's two
# weights. Single precision holds the label, a whole number, exactly.
_LABEL, _LOWER, _UPPER, _CHORD2 = 0, 1, 2, 3
# The columns of a block, after its bounding ball: its cells' least blur, and its middle's xyz.
_BLOCK_BLUR, _MIDDLE = 4, 5
# The columns of a cell's details: its unit vectors east and north as xyz, its width from west to
# east, and its blur. All lengths are in km.
_EAST, _NORTH, _EAST_WIDTH, _BLUR = 0, 3, 6, 7
# Each Gauss-Legendre rule has these rows.
_RULE_EAST, _RULE_NORTH, _RULE_WEIGHT, _ROWS_A_RULE = range(4)
# The columns of a slot: this ring and the next on this sheet, and the same on the next sheet.
_LOWER_INNER, _LOWER_OUTER, _UPPER_INNER, _UPPER_OUTER, _SLOT_WIDTH = range(5)


class Bins(NamedTuple):
    """The bins that are not empty, site after site; `ends` has where each site's stop."""

    sites: Ints
    ends: Ints
    bins: NDArray[np.uint32]
    sums: Singles


class CellPoints(NamedTuple):
    """The points that stand for the cells near one site."""

    cell: Ints
    share: Floats
    epicentral_km: Floats


class Rings(NamedTuple):
    """Distances evenly spaced in (chord + offset)^(1/4)."""

    offset_km: float
    per_root: float

    def epicentral_km(self, farthest_km: float) -> Floats:
        """The rings' epicentral distances out to the farthest, with one ring to spare."""
        first, last = self.offset_km**0.25, (farthest_km + self.offset_km) ** 0.25
        roots = first + np.arange(int(self.per_root * (last - first)) + 3) / self.per_root
        return sphere.chord_to_arc_km(np.maximum(roots**4 - self.offset_km, 0))


class _Cells(NamedTuple):
    """A grid's cells, as the kernels take them.

    Attributes:
        centres: By (xyz, cell), in km from the middle of the cell's block.
        details: By (cell, column).
        weights: By (_LABEL, _LOWER or _UPPER; cell).
    """

    centres: Singles
    details: Singles
    weights: Singles


class _Integration(NamedTuple):
    """How cells are integrated.

    Attributes:
        width_km: A cell's width from south to north.
        reach_km: The maximum distance, as a chord.
        rules: As `_square_rules` gives them.
        felt_km: The width times the `care`, which decides how many points a cell has.
    """

    width_km: float
    reach_km: float
    rules: Singles
    felt_km: float


class CellDistances:
    """Finds the points that stand for the cells whose centres are within reach of a site.

    Cells are numbered as in `order`, which keeps neighbours together. `blur_km` is the least
    distance over which each one's ground motion varies, however near the site. With a `care` over
    1, points lie that much closer, and stand for a cell that much farther away.
    """

    def __init__(
        self,
        lon: Floats,
        lat: Floats,
        blur_km: Floats,
        spacing_deg: float,
        reach_km: float,
        care: float = 1.0,
    ) -> None:
        block_deg = _BLOCK_CELLS_A_SIDE * spacing_deg
        block = np.floor(lat / block_deg + 1e-6) * 1e6 + np.floor(lon / block_deg + 1e-6)
        self.order = np.argsort(block, kind="stable")
        lon, lat, least_gap_km = lon[self.order], lat[self.order], blur_km[self.order]
        firsts = np.flatnonzero(np.diff(block[self.order], prepend=np.inf))
        self._spans = np.column_stack([firsts, np.append(firsts[1:], len(lon))])

        xyz = sphere.to_xyz(lon, lat)
        width_km = spacing_deg * sphere.KM_PER_DEGREE
        east, north = sphere.east_north(xyz)
        east_width_km = width_km * np.cos(np.radians(lat))
        block_gap_km = np.minimum.reduceat(least_gap_km, firsts)
        # From its block's middle, single precision places a cell to a centimetre; and always at the
        # same spot, whichever other cells the source has.
        middles_deg = (
            (np.floor(deg[firsts] / block_deg + 1e-6) + 0.5) * block_deg for deg in (lon, lat)
        )
        middles_xyz = sphere.to_xyz(*middles_deg)
        offsets_km = xyz - middles_xyz.repeat(np.diff(self._spans).ravel(), axis=0)
        balls = sphere.bounding_balls(xyz, firsts)
        self._blocks = np.column_stack([balls, block_gap_km, middles_xyz])
        self._cells = (
            offsets_km.T.astype(np.float32, order="C"),
            np.column_stack([east, north, east_width_km, least_gap_km]).astype(np.float32),
        )

        most_a_side = min(max(int(width_km) + 1, 2), _MOST_POINTS_A_SIDE)
        self._integration = _Integration(
            width_km, sphere.arc_to_chord_km(reach_km), _square_rules(most_a_side), care * width_km
        )
        n_parts = 4 if width_km > _CUT_FROM_WIDTH_KM else 1
        self._most_block_points = (
            int(np.diff(self._spans).max()) * (n_parts * most_a_side**2 + 1) + simd.LANES
        )

    @cached_property
    def _numbered(self) -> Singles:
        count = len(self.order)
        return np.array([np.arange(count), np.ones(count), np.zeros(count)], np.float32)

    def points(self, site_xyz: Floats) -> CellPoints:
        out, found = self._room_for_points(), [np.empty((4, 0), np.float32)]
        for block, (first, end) in zip(*self._blocks_near(site_xyz[None]), strict=True):
            cells = _Cells(*self._cells, self._numbered)
            n = _points_of_block(site_xyz, block, first, end, cells, self._integration, out)
            found.append(out[:, np.flatnonzero(out[_LOWER, :n])])
        cell, share, _, chord_km2 = np.concatenate(found, axis=1).astype(float)
        return CellPoints(cell.astype(np.int64), share, sphere.chord_to_arc_km(np.sqrt(chord_km2)))

    def binned(
        self, sites_xyz: Floats, rings: Rings, n_rings: int, weights: Singles
    ) -> Iterator[Bins]:
        """Sums of the cells' weights by (sheet, ring), for a few of the sites at a time.

        The rows of `weights` are each cell's first bin, its weight on that sheet, and its weight on
        the next. Both are spread linearly over the rings on either side of the cell's points.
        """
        blocks, spans = self._blocks_near(sites_xyz)
        n_bins = int(weights[_LABEL].max()) + 2 * n_rings
        step, points = max(1, _BINS_AT_ONCE // n_bins), self._room_for_points()
        for first in range(0, len(sites_xyz) if len(blocks) else 0, step):
            sites = np.arange(first, min(first + step, len(sites_xyz)))
            room = len(sites) * n_bins + 1
            out = Bins(sites, sites.copy(), np.empty(room, np.uint32), np.empty(room, np.float32))
            cells, spread = _Cells(*self._cells, weights), (*rings, n_rings, n_bins)
            _bin_points(sites_xyz, blocks, spans, cells, self._integration, points, spread, out)
            yield out

    def _blocks_near(self, sites_xyz: Floats) -> tuple[Floats, Ints]:
        centre_xyz, radius_km = sphere.bounding_ball(sites_xyz)
        gap_km = (
            sphere.length(self._blocks[:, :3] - centre_xyz)
            - self._blocks[:, sphere.BALL_RADIUS]
            - radius_km
        )
        near = gap_km <= self._integration.reach_km
        return self._blocks[near], self._spans[near]

    def _room_for_points(self) -> Singles:
        return np.zeros((4, self._most_block_points + _POINTS_AT_ONCE), np.float32)


@cache
def _square_rules(most_a_side: int) -> Singles:
    """Rows of east, north and weight on a unit square, for each number of points a side."""
    rules = np.zeros((most_a_side + 1, _ROWS_A_RULE, most_a_side**2 + simd.LANES), np.float32)
    for n in range(1, most_a_side + 1):
        positions, weights = np.array(leggauss(n)) / 2
        rules[n, :, : n * n] = (
            np.repeat(positions, n),
            np.tile(positions, n),
            np.outer(weights, weights).ravel(),
        )
    return rules.reshape(-1, rules.shape[2])


@kernel_part
def _side_of_cut(site_km: float, width_km: float, after: int) -> tuple[float, float]:
    """Cut a line about 0 at a site: from one side's middle to the site, and that side's width."""
    cut_km, end_km = min(max(site_km, -width_km / 2), width_km / 2), (after - 0.5) * width_km
    return site_km - (cut_km + end_km) / 2, abs(end_km - cut_km)


@kernel_part
def _put_points(
    site: tuple[float, float, Any],
    size_km: tuple[float, float],
    rates: tuple[float, float, float],
    rules: Singles,
    n_a_side: int,
    out: Singles,
    n_points: int,
) -> int:
    """Append a rectangle's Gauss-Legendre points, and return the new number of points.

    The site is km east and north of the rectangle's middle, and a squared drop below its plane.
    """
    (east_km, north_km, drop_km2), (label, lower, upper) = site, rates
    rule = _ROWS_A_RULE * n_a_side
    for i in range(0, n_a_side * n_a_side, simd.LANES):
        to_east = east_km - size_km[0] * simd.load(rules, rule + _RULE_EAST, i)
        to_north = north_km - size_km[1] * simd.load(rules, rule + _RULE_NORTH, i)
        weight, at = simd.load(rules, rule + _RULE_WEIGHT, i), n_points + i
        simd.store(out, _LABEL, at, simd.repeat(label))
        simd.store(out, _LOWER, at, lower * weight)
        simd.store(out, _UPPER, at, upper * weight)
        simd.store(out, _CHORD2, at, to_east * to_east + to_north * to_north + drop_km2)
    return n_points + n_a_side * n_a_side


@kernel_part
def _spread_cell(
    site_km: tuple[Any, Any, Any],
    cell: np.uint64,
    centre: int,
    cells: _Cells,
    integration: _Integration,
    out: Singles,
    n_points: int,
) -> int:
    """Move a cell's weights from the point `centre` to new points that are spread over the cell."""
    (x, y, z), (centres, details, _), (width_km, _, rules, felt_km) = site_km, cells, integration
    label, lower, upper = out[_LABEL, centre], out[_LOWER, centre], out[_UPPER, centre]
    to_centre2 = out[_CHORD2, centre]
    out[_LOWER, centre] = out[_UPPER, centre] = 0
    gap_km = max(np.sqrt(to_centre2) - np.float32(_HALF_DIAGONAL * width_km), details[cell, _BLUR])
    n_a_side = int(np.float32(_POINTS_PER_WIDTH * felt_km) / gap_km) + 2
    n_a_side = min(n_a_side, len(rules) // _ROWS_A_RULE - 1)

    dx, dy, dz = x - centres[0, cell], y - centres[1, cell], z - centres[2, cell]
    east = dx * details[cell, _EAST] + dy * details[cell, _EAST + 1]
    north = (
        dx * details[cell, _NORTH] + dy * details[cell, _NORTH + 1] + dz * details[cell, _NORTH + 2]
    )
    drop2 = max(to_centre2 - east * east - north * north, np.float32(0))
    wide_km = details[cell, _EAST_WIDTH]
    if width_km <= _CUT_FROM_WIDTH_KM or gap_km >= width_km / 2:
        whole, rates = (wide_km, width_km), (label, lower, upper)
        return _put_points((east, north, drop2), whole, rates, rules, n_a_side, out, n_points)
    for quarter in range(4):
        to_east, wide = _side_of_cut(east, wide_km, quarter & 1)
        to_north, high = _side_of_cut(north, width_km, quarter >> 1)
        portion = wide * high / (wide_km * width_km)
        if portion > 0:
            site, shared = (to_east, to_north, drop2), (label, lower * portion, upper * portion)
            n_points = _put_points(site, (wide, high), shared, rules, n_a_side, out, n_points)
    return n_points


@kernel_part
def _block_points(
    offset_km: tuple[float, float, float],
    has_near_cells: bool,
    first: int,
    end: int,
    cells: _Cells,
    integration: _Integration,
    out: Singles,
    n_points: int,
) -> int:
    """Append the points of the cells `first` to `end`, and return the new number of points.

    The site is at `offset_km` from their block's middle. Some points have weights of 0.
    """
    x, y, z = np.float32(offset_km[0]), np.float32(offset_km[1]), np.float32(offset_km[2])
    centres, details, weights = cells
    width_km, reach_km, _, felt_km = integration
    start = n_points
    for at in range(first, end, simd.LANES):
        count = min(end - at, simd.LANES)
        dx = x - simd.load_first(centres, 0, at, count)
        dy = y - simd.load_first(centres, 1, at, count)
        dz = z - simd.load_first(centres, 2, at, count)
        chord2 = dx * dx + dy * dy + dz * dz
        in_reach = simd.unless(1, chord2 - reach_km**2)
        simd.store(out, _LABEL, n_points, simd.load_first(weights, _LABEL, at, count))
        simd.store(out, _LOWER, n_points, in_reach * simd.load_first(weights, _LOWER, at, count))
        simd.store(out, _UPPER, n_points, in_reach * simd.load_first(weights, _UPPER, at, count))
        simd.store(out, _CHORD2, n_points, simd.minimum(chord2, reach_km**2))
        # A vector that is all out of reach is dropped, unless the loop below must find its cells.
        n_points += count * (has_near_cells | (simd.first_positive(in_reach) < count))

    far_km = _CENTRE_SERVES_WIDTHS * felt_km
    for centre in range(np.uint64(start), np.uint64(n_points if has_near_cells else start)):
        cell = centre + np.uint64(first - start)
        is_far = out[_CHORD2, centre] > (far_km + _HALF_DIAGONAL * width_km) ** 2
        if is_far or details[cell, _BLUR] > far_km:
            continue
        # A cell of no weight may be out of reach, and its points would lie beyond the last ring.
        if out[_LOWER, centre] + out[_UPPER, centre] != 0:
            n_points = _spread_cell((x, y, z), cell, centre, cells, integration, out, n_points)
    return n_points


@kernel
def _points_of_block(
    site: Floats,
    block: Floats,
    first: int,
    end: int,
    cells: _Cells,
    integration: _Integration,
    out: Singles,
) -> int:
    """Write one block's points for a site at Earth-centred km, and return their number."""
    offset_km = (
        site[0] - block[_MIDDLE],
        site[1] - block[_MIDDLE + 1],
        site[2] - block[_MIDDLE + 2],
    )
    return _block_points(offset_km, True, first, end, cells, integration, out, 0)


@kernel_part
def _list_bins(
    slots: Singles, lowest: int, highest: int, n_rings: int, out: Bins, n_out: np.uint64
) -> np.uint64:
    """Append to `out` the bins that the slots from `lowest` to `highest` give a weight.

    Each bin is the sum of one column of each of four slots. Returns the new number of bins.
    """
    lead = n_rings + 1
    for i in range(np.uint64(lowest), np.uint64(highest + lead + 1 if highest >= 0 else 0)):
        total = slots[i, _UPPER_OUTER] + slots[i + np.uint64(1), _UPPER_INNER]
        total += slots[i + np.uint64(n_rings), _LOWER_OUTER]
        total += slots[i + np.uint64(lead), _LOWER_INNER]
        out.bins[n_out], out.sums[n_out] = i, total
        n_out += np.uint64(total > 0)
    return n_out


@kernel
def _bin_points(
    sites_xyz: Floats,
    blocks: Floats,
    spans: Ints,
    cells: _Cells,
    integration: _Integration,
    points: Singles,
    spread: tuple[float, float, int, int],
    out: Bins,
) -> None:
    """Sort the annual rates of the cells about each site into bins of depth and distance.

    A point's rate goes to two rings on each of two sheets. A slot holds those four parts side by
    side, so that a point costs one vector addition.

    Args:
        sites_xyz: By (site, xyz), in Earth-centred km.
        blocks: The blocks of cells that may be in reach, by (block, column).
        spans: Each block's first cell, and the one after its last.
        cells: The cells, whose labels are their first bins.
        integration: How they are integrated.
        points: Work space for a list of points.
        spread: The two fields of `Rings`, the number of rings, and the number of bins.
        out: Names the sites to do, and receives their bins.
    """
    offset_km, per_root, n_rings, n_bins = spread
    first_root, far_km = offset_km**0.25, _CENTRE_SERVES_WIDTHS * integration.felt_km
    # So many empty slots come first, so that the first bins too have four slots to sum.
    lead = n_rings + 1
    slots, n_out = np.zeros((lead + n_bins + 2, _SLOT_WIDTH), np.float32), np.uint64(0)
    flat_slots = slots.reshape(1, -1)
    targets = np.empty((1, points.shape[1]), np.uint32)
    positions = np.empty((1, points.shape[1]), np.float32)
    parts = np.empty((points.shape[1], _SLOT_WIDTH), np.float32)
    for site in range(len(out.sites)):
        x, y, z = sites_xyz[out.sites[site]]
        n_points, leasts, greatests = 0, simd.repeat(n_bins), simd.repeat(-1)
        for block in range(len(blocks)):
            dx, dy, dz = x - blocks[block, 0], y - blocks[block, 1], z - blocks[block, 2]
            to_block2, radius_km = dx**2 + dy**2 + dz**2, blocks[block, sphere.BALL_RADIUS]
            if to_block2 <= (integration.reach_km + radius_km) ** 2:
                to_site = (
                    x - blocks[block, _MIDDLE],
                    y - blocks[block, _MIDDLE + 1],
                    z - blocks[block, _MIDDLE + 2],
                )
                is_near = (
                    blocks[block, _BLOCK_BLUR] <= far_km
                    and to_block2 <= (_WITH_CORNERS * far_km + radius_km) ** 2
                )
                first, end = spans[block, 0], spans[block, 1]
                n_points = _block_points(
                    to_site, is_near, first, end, cells, integration, points, n_points
                )
            if n_points < _POINTS_AT_ONCE and block < len(blocks) - 1:
                continue

            # Place the listed points among the rings, split their weights, and add them to slots.
            for i in range(0, n_points, simd.LANES):
                root = simd.sqrt(simd.sqrt(simd.sqrt(simd.load(points, _CHORD2, i)) + offset_km))
                simd.store(positions, 0, i, simd.maximum(per_root * (root - first_root), 0))
            for i in range(0, n_points, simd.LANES):
                position = simd.load(positions, 0, i)
                ring = simd.floor(position)
                outer, slot = position - ring, simd.load(points, _LABEL, i) + ring
                leasts, greatests = simd.minimum(leasts, slot), simd.maximum(greatests, slot)
                simd.store(targets, 0, i, slot + lead)
                lower, upper = simd.load(points, _LOWER, i), simd.load(points, _UPPER, i)
                inner = 1 - outer
                simd.store_fours(
                    parts, i, (lower * inner, lower * outer, upper * inner, upper * outer)
                )
            for i in range(np.uint64(n_points)):
                simd.add_four(slots, targets[0, i], parts, i)
            n_points = 0

        lowest, highest = int(simd.least(leasts)), -int(simd.least(0 - greatests))
        n_out = _list_bins(slots, lowest, highest, n_rings, out, n_out)
        out.ends[site] = n_out
        for at in range(
            _SLOT_WIDTH * (lead + lowest), _SLOT_WIDTH * (lead + highest + 1), simd.LANES
        ):
            simd.store(flat_slots, 0, at, simd.repeat(0))


def mean_rjb_km(epicentral_km: Floats, length_km: float) -> Floats:
    """Rjb to a vertical rupture centred on the epicentre, averaged over all strikes.

    At an angle t between the strike and the site, the nearest point lies on the rupture's side
    (r sin t away) if r cos t < L/2, and otherwise at its end.
    """
    r, half = epicentral_km, length_km / 2
    cosine = half / np.maximum(r, half)
    turn = np.arccos(cosine)
    positions, weights = _STRIKE_RULE
    angles = (positions[:, None] + 0.5) * turn
    to_end = np.sqrt((r - half) ** 2 + 4 * r * half * np.sin(angles / 2) ** 2)
    mean: Floats = 2 / np.pi * (turn * np.einsum("i,ij->j", weights, to_end) + r * cosine)
    return mean
