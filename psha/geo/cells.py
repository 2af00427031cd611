"""Distances from sites to the cells of a gridded source.

A cell's earthquakes are spread evenly over it. From afar its centre stands for it; nearer, it is
integrated over Gauss-Legendre points, more of them the nearer it is.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss

from psha.arrays import Floats, Ints, kernel
from psha.geo import sphere

_MOST_POINTS_A_SIDE = 32
_BLOCK_CELLS_A_SIDE = 8
# Beyond this many cell widths, taking the centre changes a cell's hazard by under 1%.
_CENTRE_SERVES_WIDTHS = 7.0


class CellPoints(NamedTuple):
    """The points near some sites. Those of site `first_site + i` are `starts[i]:starts[i + 1]`."""

    first_site: int
    starts: Ints
    cell: Ints
    share: Floats
    epicentral_km: Floats


class CellDistances:
    """Finds the points that stand for a grid's cells within reach of each site."""

    def __init__(
        self, lon: Floats, lat: Floats, depth_km: Floats, spacing_deg: float, reach_km: float
    ) -> None:
        block_deg = _BLOCK_CELLS_A_SIDE * spacing_deg
        block = np.floor(lat / block_deg) * 1e6 + np.floor(lon / block_deg)
        self._order = np.argsort(block, kind="stable")
        lon, lat, depth_km = lon[self._order], lat[self._order], depth_km[self._order]
        firsts = np.unique(block[self._order], return_index=True)[1]
        self._block_starts = np.append(firsts, len(lon))

        xyz = sphere.to_xyz(lon, lat)
        self._width_km = spacing_deg * sphere.KM_PER_DEGREE
        east, north = sphere.east_north(xyz)
        east *= self._width_km * np.cos(np.radians(lat))[:, None]
        self._sides = np.stack([east, north * self._width_km], axis=1)
        # Deep cells look smooth from anywhere, but a GMPE of Rjb does not see a crustal depth.
        self._cells = np.column_stack([xyz, np.maximum(depth_km - 20, 1.0)])
        low, high = (bound.reduceat(xyz, firsts) for bound in (np.minimum, np.maximum))
        radius_km = sphere.length(high - low) / 2 + self._width_km
        self._blocks = np.column_stack([(low + high) / 2, radius_km])
        self._reach_km = reach_km

    def __call__(self, sites_xyz: Floats) -> Iterator[CellPoints]:
        """Yield the points for a few sites at a time, in arrays that the next step overwrites."""
        size, first = 1 << 16, 0
        while first < len(sites_xyz):
            cell, share, km = np.empty(size, np.int64), np.empty(size), np.empty(size)
            while first < len(sites_xyz):
                starts = _find_points(
                    sites_xyz[first:],
                    (self._blocks, self._block_starts, self._cells, self._sides, self._order),
                    self._width_km,
                    self._reach_km,
                    _GAUSS_RULES,
                    (cell, share, km),
                )
                if len(starts) == 1:
                    size *= 4
                    break
                end = starts[-1]
                yield CellPoints(first, starts, cell[:end], share[:end], km[:end])
                first += len(starts) - 1


def _gauss_rules() -> Floats:
    """By (number of points; position or weight; point), on a side from -1/2 to 1/2."""
    rules = np.zeros((_MOST_POINTS_A_SIDE + 1, 2, _MOST_POINTS_A_SIDE))
    for n in range(1, _MOST_POINTS_A_SIDE + 1):
        rules[n, :, :n] = np.array(leggauss(n)) / 2
    return rules


_GAUSS_RULES = _gauss_rules()


@kernel
def _arc_km(squared_chord_km2: float) -> float:
    ratio = squared_chord_km2 / sphere.EARTH_RADIUS_KM**2
    return float(np.sqrt(squared_chord_km2) * (1 + ratio * (1 / 24 + ratio * (3 / 640))))


@kernel
def _find_points(
    sites_xyz: Floats,
    grid: tuple[Floats, Ints, Floats, Floats, Ints],
    width_km: float,
    reach_km: float,
    rules: Floats,
    out: tuple[Ints, Floats, Floats],
) -> Ints:
    """Fill `out` for as many sites as fit, and return where each one's points start and end."""
    blocks, block_starts, cells, sides, order = grid
    out_cell, out_share, out_km = out
    most = min(max(int(width_km) + 1, 2), _MOST_POINTS_A_SIDE)
    far_km = _CENTRE_SERVES_WIDTHS * width_km
    starts = np.zeros(len(sites_xyz) + 1, np.int64)
    n = 0
    for site in range(len(sites_xyz)):
        x, y, z = sites_xyz[site, 0], sites_xyz[site, 1], sites_xyz[site, 2]
        for b in range(len(blocks)):
            to_block = (x - blocks[b, 0]) ** 2 + (y - blocks[b, 1]) ** 2 + (z - blocks[b, 2]) ** 2
            if to_block > (reach_km + blocks[b, 3]) ** 2:
                continue
            for c in range(block_starts[b], block_starts[b + 1]):
                if n + most * most > len(out_km):
                    return starts[: site + 1]
                cx, cy, cz = cells[c, 0], cells[c, 1], cells[c, 2]
                centre_km = _arc_km((x - cx) ** 2 + (y - cy) ** 2 + (z - cz) ** 2)
                if centre_km > reach_km:
                    continue
                gap_km = max(centre_km - 0.7 * width_km, cells[c, 3])
                if gap_km > far_km:
                    out_cell[n], out_share[n], out_km[n] = order[c], 1.0, centre_km
                    n += 1
                    continue
                k = min(int(2.5 * width_km / gap_km) + 2, most)
                for i in range(k):
                    for j in range(k):
                        east, north = rules[k, 0, i], rules[k, 0, j]
                        px = cx + east * sides[c, 0, 0] + north * sides[c, 1, 0]
                        py = cy + east * sides[c, 0, 1] + north * sides[c, 1, 1]
                        pz = cz + east * sides[c, 0, 2] + north * sides[c, 1, 2]
                        out_km[n] = _arc_km((x - px) ** 2 + (y - py) ** 2 + (z - pz) ** 2)
                        out_cell[n], out_share[n] = order[c], rules[k, 1, i] * rules[k, 1, j]
                        n += 1
        starts[site + 1] = n
    return starts


def mean_rjb_km(epicentral_km: Floats, length_km: float) -> Floats:
    """Rjb to a vertical rupture centred on the epicentre, averaged over all strikes.

    At an angle t between the strike and the site, the nearest point lies on the rupture's side
    (r sin t away) if r cos t < L/2, and otherwise at its end.
    """
    r, half = epicentral_km, length_km / 2
    cosine = half / np.maximum(r, half)
    turn = np.arccos(cosine)
    positions, weights = _GAUSS_RULES[8, :, :8]
    angles = (positions[:, None] + 0.5) * turn
    to_end = np.sqrt((r - half) ** 2 + 4 * r * half * np.sin(angles / 2) ** 2)
    mean: Floats = 2 / np.pi * (turn * np.einsum("i,ij->j", weights, to_end) + r * cosine)
    return mean
