"""Distances from sites to the cells of a gridded source.

A cell's earthquakes are spread evenly over it. From afar its centre stands for it; nearer, it is
integrated over Gauss-Legendre points, more of them the nearer it is.
"""

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss
from numpy.typing import NDArray

from psha.arrays import Floats, Ints, Singles, kernel, kernel_part
from psha.geo import sphere

_MOST_POINTS_A_SIDE = 32
_BLOCK_CELLS_A_SIDE = 8
# Beyond this many cell widths, taking the centre changes a cell's hazard by under 1%.
_CENTRE_SERVES_WIDTHS = 7.0
_BINS_AT_ONCE = 1 << 17
_STRIKE_RULE = np.array(leggauss(8)) / 2

_Points = tuple[NDArray[np.uint32], Singles, Singles]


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
        """Those of the rings out to a distance, and one more."""
        first, last = self.offset_km**0.25, (farthest_km + self.offset_km) ** 0.25
        roots = first + np.arange(int(self.per_root * (last - first)) + 3) / self.per_root
        return sphere.chord_to_arc_km(np.maximum(roots**4 - self.offset_km, 0))


class CellDistances:
    """Finds the points that stand for the cells whose centres are within reach of a site.

    Cells are numbered as in `order`, which keeps neighbours together.
    """

    def __init__(
        self, lon: Floats, lat: Floats, depth_km: Floats, spacing_deg: float, reach_km: float
    ) -> None:
        block_deg = _BLOCK_CELLS_A_SIDE * spacing_deg
        block = np.floor(lat / block_deg + 1e-6) * 1e6 + np.floor(lon / block_deg + 1e-6)
        self.order = np.argsort(block, kind="stable")
        lon, lat, depth_km = lon[self.order], lat[self.order], depth_km[self.order]
        firsts = np.flatnonzero(np.diff(block[self.order], prepend=np.inf))
        self._spans = np.column_stack([firsts, np.append(firsts[1:], len(lon))])

        xyz = sphere.to_xyz(lon, lat)
        width_km = spacing_deg * sphere.KM_PER_DEGREE
        east, north = sphere.east_north(xyz)
        # Deep cells look smooth from anywhere, but a GMPE of Rjb does not see a crustal depth.
        least_gap_km = np.maximum(depth_km - 20, 1.0)
        east_width_km = width_km * np.cos(np.radians(lat))
        self._cells = (xyz.T.copy(), np.column_stack([east, north, east_width_km, least_gap_km]))
        block_gap_km = np.minimum.reduceat(least_gap_km, firsts)
        self._blocks = np.column_stack([sphere.bounding_balls(xyz, firsts), block_gap_km])

        most_a_side = min(max(int(width_km) + 1, 2), _MOST_POINTS_A_SIDE)
        reach_chord_km = (
            2 * sphere.EARTH_RADIUS_KM * np.sin(reach_km / (2 * sphere.EARTH_RADIUS_KM))
        )
        self._rule = (width_km, float(reach_chord_km), _square_rules(most_a_side))
        self._most_block_points = int(np.diff(self._spans).max()) * (most_a_side**2 + 1)

    def points(self, site_xyz: Floats) -> CellPoints:
        blocks, spans = self._blocks_near(site_xyz[None])
        out = self._room_for_points()
        found: list[tuple[Any, Any, Any]] = [(np.empty(0, np.uint32), np.empty(0), np.empty(0))]
        for block, (first, end) in zip(blocks, spans, strict=True):
            n = _points_of_block(
                tuple(site_xyz), tuple(block), first, end, self._cells, self._rule, out
            )
            kept = np.flatnonzero(out[1][:n])
            found.append((out[0][kept], out[1][kept], out[2][kept]))
        cell, share, chord_km2 = (np.concatenate(column) for column in zip(*found, strict=True))
        return CellPoints(cell.astype(np.int64), share, sphere.chord_to_arc_km(np.sqrt(chord_km2)))

    def binned(
        self, sites_xyz: Floats, rings: Rings, firsts: Ints, weights: Floats, n_bins: int
    ) -> Iterator[tuple[Ints, Floats]]:
        """Sums of the cells' weights by (site, bin), for a few of the sites in reach at a time.

        A cell has one or two weights. Each is spread linearly over the rings on either side of the
        cell's points, in the run of bins that starts at its entry in `firsts`.
        """
        blocks, spans = self._blocks_near(sites_xyz)
        step, out = max(1, _BINS_AT_ONCE // n_bins), self._room_for_points()
        for first in range(0, len(sites_xyz) if len(blocks) else 0, step):
            xyz = sites_xyz[first : first + step]
            sums = np.zeros((len(xyz), n_bins))
            _bin_points(
                xyz, blocks, spans, self._cells, self._rule, out, (*rings,), firsts, weights, sums
            )
            yield np.arange(first, first + len(xyz)), sums

    def _blocks_near(self, sites_xyz: Floats) -> tuple[Floats, Ints]:
        centre_xyz, radius_km = sphere.bounding_ball(sites_xyz)
        gap_km = sphere.length(self._blocks[:, :3] - centre_xyz) - self._blocks[:, 3] - radius_km
        near = gap_km <= self._rule[1]
        return self._blocks[near], self._spans[near]

    def _room_for_points(self) -> _Points:
        size = self._most_block_points
        return np.empty(size, np.uint32), np.empty(size, np.float32), np.empty(size, np.float32)


@cache
def _square_rules(most_a_side: int) -> Floats:
    """By (points a side; east, north or weight; point), on a square from -1/2 to 1/2."""
    rules = np.zeros((most_a_side + 1, 3, most_a_side**2))
    for n in range(1, most_a_side + 1):
        positions, weights = np.array(leggauss(n)) / 2
        rules[n, :, : n * n] = (
            np.repeat(positions, n),
            np.tile(positions, n),
            np.outer(weights, weights).ravel(),
        )
    return rules


@kernel_part
def _block_points(
    site: tuple[float, ...],
    block: tuple[float, ...],
    first: int,
    end: int,
    cells: tuple[Floats, Floats],
    rule: tuple[float, float, Floats],
    out: _Points,
) -> int:
    """Fill `out` with (cell, share, squared chord) for a block's points; some shares are 0."""
    x, y, z = site
    centres, details = cells
    width_km, reach_km, rules = rule
    cell, share, chord2 = out
    n = end - first
    for i in range(n):
        c = np.uint64(first + i)
        squared = (x - centres[0, c]) ** 2 + (y - centres[1, c]) ** 2 + (z - centres[2, c]) ** 2
        cell[i], share[i], chord2[i] = c, squared <= reach_km**2, min(squared, reach_km**2)

    far_km = _CENTRE_SERVES_WIDTHS * width_km
    near_km = far_km + 0.7 * width_km
    to_block2 = (x - block[0]) ** 2 + (y - block[1]) ** 2 + (z - block[2]) ** 2
    if block[4] > far_km or to_block2 > (near_km + block[3]) ** 2:
        return n
    for i in range(end - first):
        c = np.uint64(first + i)
        if chord2[i] > near_km**2 or details[c, 7] > far_km or share[i] == 0:
            continue
        share[i], to_centre2 = 0.0, chord2[i]
        gap_km = max(np.sqrt(to_centre2) - 0.7 * width_km, details[c, 7])
        k = np.uint64(min(int(2.5 * width_km / gap_km) + 2, len(rules) - 1))
        dx, dy, dz = x - centres[0, c], y - centres[1, c], z - centres[2, c]
        east = dx * details[c, 0] + dy * details[c, 1]
        north = dx * details[c, 3] + dy * details[c, 4] + dz * details[c, 5]
        drop2, east_width_km = max(to_centre2 - east**2 - north**2, 0.0), details[c, 6]
        for j in range(k * k):
            to_east, to_north = (
                east - east_width_km * rules[k, 0, j],
                north - width_km * rules[k, 1, j],
            )
            at = np.uint64(n) + j
            cell[at], share[at], chord2[at] = c, rules[k, 2, j], to_east**2 + to_north**2 + drop2
        n += int(np.int64(k * k))
    return n


@kernel
def _points_of_block(*arguments: Any) -> int:
    return _block_points(*arguments)


@kernel
def _bin_points(
    sites_xyz: Floats,
    blocks: Floats,
    spans: Ints,
    cells: tuple[Floats, Floats],
    rule: tuple[float, float, Floats],
    points: _Points,
    rings: tuple[float, float],
    firsts: Ints,
    weights: Floats,
    sums: Floats,
) -> None:
    cell, share, chord2 = points
    # Single precision takes square roots twice as fast, and places a point to a centimetre.
    offset_km, per_root = np.float32(rings[0]), np.float32(rings[1])
    first_root = np.sqrt(np.sqrt(offset_km))
    ring, outer = np.empty(len(cell), np.uint32), np.empty(len(cell), np.float32)
    for s in range(len(sites_xyz)):
        x, y, z = sites_xyz[s, 0], sites_xyz[s, 1], sites_xyz[s, 2]
        for b in range(len(blocks)):
            block = (blocks[b, 0], blocks[b, 1], blocks[b, 2], blocks[b, 3], blocks[b, 4])
            to_block2 = (x - block[0]) ** 2 + (y - block[1]) ** 2 + (z - block[2]) ** 2
            if to_block2 > (rule[1] + block[3]) ** 2:
                continue
            n = _block_points((x, y, z), block, spans[b, 0], spans[b, 1], cells, rule, points)
            for i in range(n):
                root = np.sqrt(np.sqrt(np.sqrt(chord2[i]) + offset_km))
                position = max(per_root * (root - first_root), np.float32(0))
                ring[i] = np.int32(position)
                outer[i] = share[i] * (position - np.float32(np.int32(position)))
            for i in range(n):
                if share[i] > 0:
                    c, farther = cell[i], np.float64(outer[i])
                    nearer = share[i] - farther
                    at, weight = np.uint64(firsts[0, c]) + ring[i], weights[0, c]
                    sums[s, at] += weight * nearer
                    sums[s, at + np.uint64(1)] += weight * farther
                    if len(firsts) == 2:
                        at, weight = np.uint64(firsts[1, c]) + ring[i], weights[1, c]
                        sums[s, at] += weight * nearer
                        sums[s, at + np.uint64(1)] += weight * farther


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
