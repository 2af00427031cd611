"""Rrup, Rjb, Rx and Ry0 from sites to the ruptures of a surface.

A rupture is a rectangle of patches. The distance from a site to each patch is computed once, and
a rupture's distance is the least over its patches, found by running minima along strike.
"""

from typing import Any

import numpy as np

from psha import simd
from psha.arrays import Floats, Ints, Singles, kernel, kernel_part
from psha.geo import sphere
from psha.geo.surface import Surface, patch_normals

# The rows that describe a patch. Its origin and three axes have a row each for x, y and z.
_ORIGIN, _ALONG, _ACROSS, _NORMAL, _HAS_AREA, _EDGES = 0, 3, 6, 9, 12, 13
# Each of its four edges then has these rows. U is along strike and V across it, in the patch's
# plane; the scale is 1 over the edge's squared length.
_START_U, _START_V, _RUN_U, _RUN_V, _EDGE_SCALE, _ROWS_AN_EDGE = range(6)
_N_PROPERTIES = _EDGES + 4 * _ROWS_AN_EDGE
# The columns of `windows`.
_TOP, _BOTTOM, _LENGTH = range(3)
# This keeps a segment's weight in Rx finite at a site that lies on it.
_ON_SEGMENT_KM2 = 1e-6

# Among the wanted distances, this leaves Rrup out.
SHADOW_ONLY = "no rrup_km"


def rrup_below_km(rjb_km: Floats, ztor_km: Floats) -> Floats:
    """Rrup to a vertical rupture with a level top edge, from its Rjb, through the curved Earth."""
    return np.sqrt(ztor_km**2 + (1 - ztor_km / sphere.EARTH_RADIUS_KM) * rjb_km**2)


def rjb_above_km(rrup_km: Floats, ztor_km: Floats) -> Floats:
    """The inverse of `rrup_below_km`; -1 where the top edge is deeper than that Rrup."""
    squared_km2 = (rrup_km**2 - ztor_km**2) / (1 - ztor_km / sphere.EARTH_RADIUS_KM)
    return np.where(squared_km2 >= 0, np.sqrt(np.abs(squared_km2)), -1.0)


class RuptureDistances:
    """Distances to the ruptures that slide along a surface.

    Each row of `windows` is (first row, end row, length in columns), and stands for one rupture
    at every position along strike. Windows in sorted order are the fastest.
    """

    def __init__(self, surface: Surface, windows: Ints, wanted: frozenset[str]) -> None:
        n_positions = surface.n_columns - windows[:, _LENGTH] + 1
        self._n_columns, self._n_ruptures = surface.n_columns, int(n_positions.sum())
        self._wanted = wanted
        self._windows = np.ascontiguousarray(windows)
        ground = sphere.at_depth(surface.xyz, 0.0)
        # Relative to the surface's middle, single precision holds a position to centimetres.
        self._centre_xyz = surface.xyz.mean(axis=(0, 1))
        self._meshes = {}
        if SHADOW_ONLY not in wanted:
            patches = _describe_patches(surface.xyz, self._centre_xyz)
            self._meshes["rrup_km"] = patches, self._windows, 0.0
        if "rjb_km" in wanted:
            shadow, shadow_windows = ground, self._windows.copy()
            if np.abs(ground[-1] - ground[0]).max() < 1e-6:
                # Every row of a vertical surface casts the same shadow.
                shadow, shadow_windows[:, [_TOP, _BOTTOM]] = ground[:2], (0, 1)
            patches = _describe_patches(shadow, self._centre_xyz)
            self._meshes["rjb_km"] = patches, shadow_windows, _bulge_km(shadow)
        if "rx_km" in wanted:
            self._edges = np.ascontiguousarray(ground.swapaxes(1, 2))
        if "ry0_km" in wanted:
            top, _, n_covered = np.repeat(windows, n_positions, axis=0).T
            first = np.arange(len(top)) - np.repeat(
                np.cumsum(n_positions) - n_positions, n_positions
            )
            start, end = ground[top, first], ground[top, first + n_covered]
            self._strikes = sphere.unit(end - start)
            self._half_lengths_km = sphere.length(end - start) / 2

    def __call__(self, sites_xyz: Floats) -> dict[str, Singles]:
        """Rrup and the other wanted distances, each by (site, rupture)."""
        shape = (len(sites_xyz), self._n_ruptures)
        offsets_km = (sites_xyz - self._centre_xyz).astype(np.float32)
        out = {}
        for name, (patches, windows, bulge_km) in self._meshes.items():
            # The kernel writes whole vectors, so each row spills into the next until that is done.
            room = np.empty((1, shape[0] * shape[1] + simd.LANES), np.float32)
            _nearest_patch(patches, self._n_columns, windows, offsets_km, bulge_km, room)
            out[name] = room[0, : -simd.LANES].reshape(shape)
        if "rx_km" in self._wanted:
            out["rx_km"] = np.empty(shape, np.float32)
            _across_strike(self._edges, self._windows, sites_xyz, out["rx_km"])
        if "ry0_km" in self._wanted:
            # The plane through the Earth's centre that is square to a chord cuts it in half.
            from_middle_km = np.abs(np.einsum("si,ri->sr", sites_xyz, self._strikes))
            out["ry0_km"] = np.maximum(from_middle_km - self._half_lengths_km, 0.0).astype(
                np.float32
            )
        return out


def _bulge_km(ground_xyz: Floats) -> float:
    """The most that the curved ground rises above the flat patches, which is no distance in Rjb."""
    sides_km = (sphere.length(np.diff(ground_xyz, axis=axis)).max() for axis in (0, 1))
    return float(sum(sides_km) ** 2 / (8 * sphere.EARTH_RADIUS_KM))


def _describe_patches(xyz: Floats, centre_xyz: Floats) -> Singles:
    """Lay the patches out as (row and property, column), with columns padded to whole vectors."""
    corners = np.stack([xyz[:-1, :-1], xyz[1:, :-1], xyz[1:, 1:], xyz[:-1, 1:]])
    origin = corners.mean(axis=0)
    normal = patch_normals(xyz)
    # Seen from above, a vertical patch is a line with no inside.
    has_area = sphere.length(normal) > 1e-7
    normal = sphere.unit(np.where(has_area[..., None], normal, origin))
    across = sphere.unit(sphere.cross(normal, corners[3] + corners[2] - corners[0] - corners[1]))
    along = sphere.cross(across, normal)
    flat = np.stack([sphere.dot(corners - origin, axis) for axis in (along, across)], axis=1)
    edges = np.roll(flat, -1, axis=0) - flat
    edge_scales = 1 / np.maximum((edges**2).sum(axis=1), 1e-12)
    frame = np.moveaxis(
        np.concatenate([origin - centre_xyz, along, across, normal], axis=-1), -1, 0
    )
    by_edge = np.concatenate([flat, edges, edge_scales[:, None]], axis=1)
    properties = np.concatenate([frame, has_area[None], by_edge.reshape(-1, *has_area.shape)])
    n_rows, n_columns = has_area.shape
    described = np.zeros(
        (n_rows, _N_PROPERTIES, -(-n_columns // simd.LANES) * simd.LANES), np.float32
    )
    described[..., :n_columns] = properties.swapaxes(0, 1)
    return described.reshape(n_rows * _N_PROPERTIES, -1)


@kernel_part
def _component(patches: Singles, at: int, i: int, dx: Any, dy: Any, dz: Any) -> Any:
    """The offsets' components along one axis of eight patches, whose first row is `at`."""
    x, y, z = (
        simd.load(patches, at, i),
        simd.load(patches, at + 1, i),
        simd.load(patches, at + 2, i),
    )
    return dx * x + dy * y + dz * z


@kernel_part
def _to_patches(
    patches: Singles, row: int, i: int, site: tuple[float, float, float], bulge_km: float
) -> Any:
    """The distance from a site to eight patches of a row, from column i on."""
    x, y, z = site
    first = row * _N_PROPERTIES
    dx = x - simd.load(patches, first + _ORIGIN, i)
    dy = y - simd.load(patches, first + _ORIGIN + 1, i)
    dz = z - simd.load(patches, first + _ORIGIN + 2, i)
    u = _component(patches, first + _ALONG, i, dx, dy, dz)
    v = _component(patches, first + _ACROSS, i, dx, dy, dz)
    height = _component(patches, first + _NORMAL, i, dx, dy, dz)
    height = simd.minimum(height, simd.maximum(height - bulge_km, 0))
    inside = simd.load(patches, first + _HAS_AREA, i)
    to_rim2 = inside + 1e30
    for edge in range(4):
        at = first + _EDGES + _ROWS_AN_EDGE * edge
        du = u - simd.load(patches, at + _START_U, i)
        dv = v - simd.load(patches, at + _START_V, i)
        run_u, run_v = simd.load(patches, at + _RUN_U, i), simd.load(patches, at + _RUN_V, i)
        # A site is over the patch if it is to the left of all four edges.
        inside = simd.minimum(inside, run_u * dv - run_v * du)
        along = (du * run_u + dv * run_v) * simd.load(patches, at + _EDGE_SCALE, i)
        along = simd.minimum(simd.maximum(along, 0), 1)
        du, dv = du - along * run_u, dv - along * run_v
        to_rim2 = simd.minimum(to_rim2, du * du + dv * dv)
    km = simd.sqrt(height * height + simd.unless(to_rim2, inside))
    return simd.unless(km, sphere.ON_KM - km)


@kernel_part
def _least_down_dip(km: Singles, top: int, bottom: int, n_columns: int, out_row: int) -> None:
    """Write the least of each column's rows, from `top` up to but not including `bottom`."""
    for i in range(0, n_columns, simd.LANES):
        nearest = simd.load(km, top, i)
        for row in range(top + 1, bottom):
            nearest = simd.minimum(nearest, simd.load(km, row, i))
        simd.store(km, out_row, i, nearest)


@kernel
def _nearest_patch(
    patches: Singles,
    n_columns: int,
    windows: Ints,
    sites_xyz: Singles,
    bulge_km: float,
    out: Singles,
) -> None:
    """The distance from each site to each rupture's nearest patch: Rrup, or Rjb for a shadow.

    Minima over `span` columns are doubled in span until two of them cover a rupture.

    Args:
        patches: As `_describe_patches` lays them out.
        n_columns: The number of patches along strike.
        windows: By (window, column), as for `RuptureDistances`.
        sites_xyz: By (site, xyz), in km from the surface's centre.
        bulge_km: A height above a patch that counts as no distance.
        out: One row that receives the distances in km by site and rupture, with a vector to spare.
    """
    n_rows, lanes = len(patches) // _N_PROPERTIES, simd.LANES
    # The last row is `least`: at i, the distance to rows top..bottom of columns i..i+span.
    km, least, done = np.zeros((n_rows + 1, patches.shape[1] + lanes), np.float32), n_rows, 0
    for site in range(len(sites_xyz)):
        xyz = sites_xyz[site, 0], sites_xyz[site, 1], sites_xyz[site, 2]
        for row in range(n_rows):
            for i in range(0, n_columns, lanes):
                simd.store(km, row, i, _to_patches(patches, row, i, xyz, bulge_km))

        top, bottom, span = -1, -1, 1
        for window in range(len(windows)):
            n_covered = windows[window, _LENGTH]
            if (
                windows[window, _TOP] != top
                or windows[window, _BOTTOM] != bottom
                or n_covered < span
            ):
                top, bottom, span = windows[window, _TOP], windows[window, _BOTTOM], 1
                _least_down_dip(km, top, bottom, n_columns, least)
            while 2 * span <= n_covered:
                for i in range(0, n_columns - 2 * span + 1, lanes):
                    nearest = simd.minimum(simd.load(km, least, i), simd.load(km, least, i + span))
                    simd.store(km, least, i, nearest)
                span *= 2
            n_positions = n_columns - n_covered + 1
            for i in range(0, n_positions, lanes):
                last = simd.load(km, least, i + n_covered - span)
                simd.store(out, 0, done + i, simd.minimum(simd.load(km, least, i), last))
            done += n_positions


@kernel_part
def _sum_along_edge(
    edges: Floats, row: int, site: tuple[float, float, float], weights: Floats, moments: Floats
) -> None:
    """Running sums along a row's edge of each segment's weight, and of its weighted offset."""
    x, y, z = site
    n_columns = edges.shape[2] - 1
    for i in range(n_columns):
        # From the site to the segment's start, and to its end.
        x0, y0, z0 = edges[row, 0, i] - x, edges[row, 1, i] - y, edges[row, 2, i] - z
        x1, y1, z1 = edges[row, 0, i + 1] - x, edges[row, 1, i + 1] - y, edges[row, 2, i + 1] - z
        segment_km = np.sqrt((x1 - x0) ** 2 + (y1 - y0) ** 2 + (z1 - z0) ** 2)
        # Their cross product's upward part is the site's offset times the segment's length.
        turn = x * (y1 * z0 - z1 * y0) + y * (z1 * x0 - x1 * z0)
        turn = (turn + z * (x1 * y0 - y1 * x0)) / sphere.EARTH_RADIUS_KM
        both = np.sqrt((x0 * x0 + y0 * y0 + z0 * z0) * (x1 * x1 + y1 * y1 + z1 * z1))
        nearness = 1 / (both + x0 * x1 + y0 * y1 + z0 * z1 + _ON_SEGMENT_KM2)
        weights[i + 1] = nearness * segment_km
        moments[i + 1] = nearness * turn
    for i in range(n_columns):
        weights[i + 1] += weights[i]
        moments[i + 1] += moments[i]


@kernel
def _across_strike(edges: Floats, windows: Ints, sites_xyz: Floats, out: Singles) -> None:
    """Rx: the mean offset from the segments of a rupture's top edge, weighted by nearness.

    This is the T of Spudich and Chiou (2015), with each segment's angle in the weight replaced
    by twice the tangent of its half: the same for short segments, and free of trigonometry.

    Args:
        edges: The ground above the surface's nodes, by (row, xyz, column), in Earth-centred km.
        windows: By (window, column), as for `RuptureDistances`.
        sites_xyz: By (site, xyz), in Earth-centred km.
        out: Receives Rx in km, by (site, rupture).
    """
    n_columns = edges.shape[2] - 1
    weights, moments = np.zeros(n_columns + 1), np.zeros(n_columns + 1)
    for site in range(len(sites_xyz)):
        xyz = sites_xyz[site, 0], sites_xyz[site, 1], sites_xyz[site, 2]
        top, done = -1, 0
        for window in range(len(windows)):
            if windows[window, _TOP] != top:
                top = windows[window, _TOP]
                _sum_along_edge(edges, top, xyz, weights, moments)
            n_covered = windows[window, _LENGTH]
            n_positions = n_columns - n_covered + 1
            for i in range(n_positions):
                end = np.uint64(i + n_covered)
                offset_km = (moments[end] - moments[i]) / (weights[end] - weights[i])
                out[site, np.uint64(done + i)] = offset_km if abs(offset_km) >= sphere.ON_KM else 0
            done += n_positions
