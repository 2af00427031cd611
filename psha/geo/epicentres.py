"""The epicentres about each site.

An area's epicentre stands for a tile. Near a site that would leave a ripple, so there the tile is
integrated over Gauss-Legendre points, which lie the closer the nearer they are.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from psha.arrays import Floats, Ints, Singles, kernel, kernel_part
from psha.geo import sphere
from psha.geo.polygon import Tiles

_PAIRS_AT_ONCE = 1 << 15
# Taking the centre changes the rate by about (width / distance)^2, which is then under 1%.
_CENTRE_SERVES_WIDTHS = 12.0
# A piece is halved until it is no wider than this share of its distance from the site, or than the
# length over which ground motion saturates beside a rupture. Both are empirical.
_WIDTH_PER_KM, _NARROWEST_KM = 0.5, 0.7
# A site may be beside a rupture whose epicentre is far off, but only in one direction. So pieces
# within a rupture's length of the site need only be this narrow. Empirical.
_BESIDE_RUPTURES_KM = 5.1
# Where a site's reach takes in only the rim of an area, that rim is so many pieces deep, down to
# a least width. Both are empirical.
_PIECES_IN_REACH, _NARROWEST_CUT_KM = 12.0, 0.1
# Longer ruptures blur the epicentres' spacing by themselves.
_LONGEST_RUPTURE_KM = 30.0
# Gauss's four points on a unit square, turned about its middle. They are still exact for cubics,
# and no two lie in line along a side, which a rupture's strike often follows.
_POINTS = np.array([(1, 3), (-3, 1), (-1, -3), (3, -1)]) / 60**0.5
# Epicentres are sorted into cubes this wide, so that a site can skip those out of reach together.
_BLOCK_KM = 90.0
# Each halving leaves at most 3 parts waiting, so this allows for 21 halvings of a piece.
_MOST_WAITING = 64
# The columns of an epicentre's frame: its position and its unit vectors east and north, as xyz.
_POSITION, _EAST, _NORTH = 0, 3, 6


class Offsets(NamedTuple):
    """Sites, site after site, as seen from points that each have a share of an epicentre's rate."""

    sites: Ints
    epicentres: Ints
    east_km: Floats
    north_km: Floats
    shares: Floats

    @classmethod
    def room_for(cls, count: int) -> "Offsets":
        sites, epicentres = np.empty((2, count), np.int64)
        return cls(sites, epicentres, np.empty(count), np.empty(count), np.ones(count))

    def first(self, count: int) -> "Offsets":
        sites, epicentres, east_km, north_km, shares = self
        return Offsets(
            sites[:count], epicentres[:count], east_km[:count], north_km[:count], shares[:count]
        )


class _Pieces(NamedTuple):
    """The tiles' four-sided pieces. The last four fields are as for `Epicentres`.

    Attributes:
        firsts: Each tile's first piece, and then the number of pieces.
        width_km, area_km2: Each tile's width and area.
        corners_km: As in `Tiles`.
    """

    firsts: Ints
    width_km: Floats
    area_km2: Floats
    corners_km: Singles
    blur_km: float
    rupture_km: float
    care: float
    farthest_km: float


class Epicentres:
    """Finds the points within a ring about each site.

    Args:
        blur_km: A depth that every distance of the GMPEs includes.
        rupture_km: How far the ruptures reach from their epicentre.
        farthest_km: Beyond this, no rupture of an epicentre is in reach.
        care: Over 1, points lie that much closer, and stand for a tile that much farther away.
    """

    def __init__(
        self,
        lon: Floats,
        lat: Floats,
        tiles: Tiles,
        *,
        blur_km: float,
        rupture_km: float,
        farthest_km: float,
        care: float = 1.0,
    ) -> None:
        xyz = sphere.to_xyz(lon, lat)
        self._order, self._block_starts, self._blocks = sphere.blocks(xyz, _BLOCK_KM)
        self._frames = np.concatenate([xyz, *sphere.east_north(xyz)], axis=1)[self._order]

        corners_km, owner = tiles.corners_km.astype(float), np.arange(len(lon)).repeat(tiles.counts)
        rising, falling = (corners_km[:, 2:] - corners_km[:, :2]).transpose(1, 2, 0)
        area_km2 = (rising[0] * falling[1] - rising[1] * falling[0]) / 2
        width_km = np.zeros(len(lon))
        np.maximum.at(width_km, owner, 2**0.5 * sphere.length(corners_km).max(axis=1))
        self.widest_km = float(width_km.max())
        self._pieces = _Pieces(
            np.append(0, np.cumsum(tiles.counts)),
            width_km,
            np.bincount(owner, area_km2, len(lon)).astype(float),
            tiles.corners_km,
            blur_km,
            min(rupture_km, _LONGEST_RUPTURE_KM),
            care,
            farthest_km,
        )

    def __call__(self, sites_xyz: Floats, inner_km: float, outer_km: float) -> Iterator[Offsets]:
        """The points within a ring about each site, in batches. A batch overwrites the last."""
        found, spread = Offsets.room_for(_PAIRS_AT_ONCE + len(self._order)), Offsets.room_for(0)
        points = (self._blocks, self._block_starts, self._frames, self._order)
        wider_km = (max(inner_km - self.widest_km, 0.0), outer_km + self.widest_km)
        done, gaps_km = 0, np.empty(len(sites_xyz))
        if self.widest_km > 0:
            _to_nearest(sites_xyz, points, gaps_km)
        while done < len(sites_xyz):
            done, n = _find_epicentres(sites_xyz, done, points, *wider_km, found)
            if self.widest_km > 0:
                work = (found.first(n), gaps_km, self._pieces, inner_km, outer_km)
                while (n := _spread_over_tiles(*work, spread)) > len(spread.sites):
                    spread = Offsets.room_for(2 * n)
            if n:
                yield (spread if self.widest_km > 0 else found).first(n)


@kernel_part
def _squared_km2(site: tuple[float, float, float], points: Floats, row: int) -> float:
    """The squared chord from a site to the point in the first three columns of a row."""
    x, y, z = site
    return float((x - points[row, 0]) ** 2 + (y - points[row, 1]) ** 2 + (z - points[row, 2]) ** 2)


@kernel
def _to_nearest(sites_xyz: Floats, points: tuple[Floats, Ints, Floats, Ints], out: Floats) -> None:
    """The chord in km from each site to its nearest epicentre; see `_find_epicentres`."""
    blocks, block_starts, frames, _ = points
    for site in range(len(sites_xyz)):
        xyz = sites_xyz[site, 0], sites_xyz[site, 1], sites_xyz[site, 2]
        least2 = 1e18
        for block in range(len(blocks)):
            within_km = np.sqrt(least2) + blocks[block, sphere.BALL_RADIUS]
            if _squared_km2(xyz, blocks, block) > within_km**2:
                continue
            for point in range(block_starts[block], block_starts[block + 1]):
                least2 = min(least2, _squared_km2(xyz, frames, point))
        out[site] = np.sqrt(least2)


@kernel
def _find_epicentres(
    sites_xyz: Floats,
    first_site: int,
    points: tuple[Floats, Ints, Floats, Ints],
    inner_km: float,
    outer_km: float,
    out: Offsets,
) -> tuple[int, int]:
    """List the epicentres within a ring about each site, until a batch is full.

    Args:
        sites_xyz: By (site, xyz), in Earth-centred km.
        first_site: The site to start from.
        points: The blocks' bounding balls; where each block starts; the frames, by (point,
            column); and each point's number as an epicentre.
        inner_km, outer_km: The ring's radii over the ground.
        out: Receives the pairs of site and epicentre.

    Returns:
        The first site left for the next batch, and the number of pairs.
    """
    blocks, block_starts, frames, order = points
    out_site, out_point, out_east, out_north, _ = out
    radius = sphere.EARTH_RADIUS_KM
    inner2 = (2 * radius * np.sin(inner_km / (2 * radius))) ** 2
    outer2 = (2 * radius * np.sin(outer_km / (2 * radius))) ** 2
    n_pairs = 0
    for site in range(first_site, len(sites_xyz)):
        if n_pairs > _PAIRS_AT_ONCE:
            return site, n_pairs
        x, y, z = sites_xyz[site, 0], sites_xyz[site, 1], sites_xyz[site, 2]
        for block in range(len(blocks)):
            within_km = outer_km + blocks[block, sphere.BALL_RADIUS]
            if _squared_km2((x, y, z), blocks, block) > within_km**2:
                continue
            for i in range(np.uint64(block_starts[block]), np.uint64(block_starts[block + 1])):
                dx, dy = x - frames[i, _POSITION], y - frames[i, _POSITION + 1]
                dz = z - frames[i, _POSITION + 2]
                chord2 = dx * dx + dy * dy + dz * dz
                if not inner2 <= chord2 < outer2:
                    continue
                # The series of angle / sin(angle) turns offsets in the tangent plane into arcs.
                ratio = chord2 / radius**2
                stretch = 1 + ratio * (1 / 6 + ratio * (1 / 30 + ratio / 140))
                east = dx * frames[i, _EAST] + dy * frames[i, _EAST + 1]
                north = (
                    dx * frames[i, _NORTH] + dy * frames[i, _NORTH + 1] + dz * frames[i, _NORTH + 2]
                )
                out_site[n_pairs], out_point[n_pairs] = site, order[i]
                out_east[n_pairs], out_north[n_pairs] = stretch * east, stretch * north
                n_pairs += 1
    return len(sites_xyz), n_pairs


@kernel_part
def _within(
    corners_km: Singles, piece: int, u: float, v: float
) -> tuple[complex, complex, complex]:
    """A piece's point as east + i north, for u and v from 0 to 1; and its slopes in u and in v."""
    south_west = complex(corners_km[piece, 0, 0], corners_km[piece, 0, 1])
    south_east = complex(corners_km[piece, 1, 0], corners_km[piece, 1, 1])
    north_east = complex(corners_km[piece, 2, 0], corners_km[piece, 2, 1])
    north_west = complex(corners_km[piece, 3, 0], corners_km[piece, 3, 1])
    south_side, north_side = south_east - south_west, north_east - north_west
    south, north = south_west + u * south_side, north_west + u * north_side
    along_u = south_side + v * (north_side - south_east + south_west)
    return south + v * (north - south), along_u, north - south


@kernel_part
def _put(
    out: Offsets,
    n_points: int,
    pair: tuple[int, int],
    km: complex,
    share: float,
    ring: tuple[float, float],
) -> int:
    """Count a point if it is in the ring, and write it if there is room."""
    if share <= 0 or not ring[0] ** 2 <= km.real**2 + km.imag**2 < ring[1] ** 2:
        return n_points
    if n_points < len(out.sites):
        out.sites[n_points], out.epicentres[n_points] = pair
        out.east_km[n_points], out.north_km[n_points], out.shares[n_points] = (
            km.real,
            km.imag,
            share,
        )
    return n_points + 1


@kernel_part
def _widest_part_km(gap_km: float, cut_km: float, pieces: _Pieces) -> float:
    """How wide a part may be whose edge is this far from the site, over the ground."""
    gap_km = np.hypot(gap_km, pieces.blur_km)
    beside_km = max(gap_km - pieces.rupture_km, pieces.blur_km)
    widest_km = min(
        _WIDTH_PER_KM * gap_km / pieces.care, _BESIDE_RUPTURES_KM + _WIDTH_PER_KM * beside_km
    )
    return min(max(widest_km, _NARROWEST_KM), cut_km)


@kernel_part
def _spread_over_piece(
    pair: tuple[int, int],
    site: complex,
    pieces: _Pieces,
    piece: int,
    cut_km: float,
    ring: tuple[float, float],
    waiting: Floats,
    out: Offsets,
    n_points: int,
) -> int:
    """Halve a piece until its parts are narrow enough, and append four points for each part.

    `pair` numbers the site and the tile. `waiting` is a stack of the parts yet to be looked at:
    the least u and v of each, and its extent in both. Returns the new number of points.
    """
    tile_km2 = pieces.area_km2[pair[1]]
    n_waiting = _push(waiting, 0, 0.0, 0.0, 1.0, 1.0)
    while n_waiting:
        n_waiting -= 1
        u, v = waiting[n_waiting, 0], waiting[n_waiting, 1]
        du, dv = waiting[n_waiting, 2], waiting[n_waiting, 3]
        middle, along_u, along_v = _within(pieces.corners_km, piece, u + du / 2, v + dv / 2)
        wide_km, high_km = du * abs(along_u), dv * abs(along_v)
        to_middle_km, diagonal_km = abs(site - middle), np.hypot(wide_km, high_km)
        if to_middle_km - diagonal_km > pieces.farthest_km:
            continue
        widest_km = _widest_part_km(max(to_middle_km - diagonal_km / 2, 0.0), cut_km, pieces)
        n_u, n_v = 1 + (wide_km > widest_km), 1 + (high_km > widest_km)
        if n_u * n_v > 1:
            du, dv = du / n_u, dv / n_v
            for part in range(n_u * n_v):
                n_waiting = _push(
                    waiting, n_waiting, u + part % n_u * du, v + part // n_u * dv, du, dv
                )
            continue
        # The points are turned the opposite way in a mirror image, so that its hazard is the same.
        turn = 1.0 if (site - middle).real * (site - middle).imag >= 0 else -1.0
        for corner in range(4):
            at_u = u + du * (0.5 + turn * _POINTS[corner, 0])
            at_v = v + dv * (0.5 + _POINTS[corner, 1])
            point, along_u, along_v = _within(pieces.corners_km, piece, at_u, at_v)
            area_km2 = (along_u.conjugate() * along_v).imag * du * dv / 4
            n_points = _put(out, n_points, pair, site - point, area_km2 / tile_km2, ring)
    return n_points


@kernel_part
def _push(waiting: Floats, row: int, u: float, v: float, du: float, dv: float) -> int:
    waiting[row, 0], waiting[row, 1], waiting[row, 2], waiting[row, 3] = u, v, du, dv
    return row + 1


@kernel
def _spread_over_tiles(
    centres: Offsets,
    nearest_km: Floats,
    pieces: _Pieces,
    inner_km: float,
    outer_km: float,
    out: Offsets,
) -> int:
    """Replace the centres of the tiles near a site by integration points over those tiles.

    Args:
        centres: The sites' offsets from the tiles' centres.
        nearest_km: Each site's distance from the nearest centre.
        pieces: The tiles' shapes.
        inner_km, outer_km: Only points within this ring about the site are kept.
        out: Receives the points, as far as it has room.

    Returns:
        The number of points, even if `out` is too short for them.
    """
    waiting, ring, n_points = np.empty((_MOST_WAITING, 4)), (inner_km, outer_km), 0
    for i in range(len(centres.sites)):
        tile, site = centres.epicentres[i], complex(centres.east_km[i], centres.north_km[i])
        pair, width_km = (centres.sites[i], tile), pieces.width_km[tile]
        gap_km = np.sqrt(site.real**2 + site.imag**2 + pieces.blur_km**2) - pieces.rupture_km
        in_reach_km = pieces.farthest_km - nearest_km[pair[0]] + width_km / 2
        cut_km = max(in_reach_km / _PIECES_IN_REACH, _NARROWEST_CUT_KM)
        is_far = gap_km >= _CENTRE_SERVES_WIDTHS * pieces.care * width_km
        if width_km == 0 or (is_far and width_km < cut_km):
            n_points = _put(out, n_points, pair, site, 1.0, ring)
            continue
        for piece in range(pieces.firsts[tile], pieces.firsts[tile + 1]):
            n_points = _spread_over_piece(
                pair, site, pieces, piece, cut_km, ring, waiting, out, n_points
            )
    return n_points
