"""Rrup, Rjb, Rx and Ry0 from sites to the ruptures of a surface.

A rupture is a rectangle of patches. The distance from a site to each patch is computed once, and
a rupture's distance is the least over its patches, found by running minima along strike.
"""

import numpy as np

from psha.arrays import Floats, Ints, kernel
from psha.geo import sphere
from psha.geo.surface import Surface, patch_normals

# What the kernel needs of a patch, in the frame of the patch's own plane.
_ORIGIN, _ALONG, _ACROSS, _NORMAL, _CORNERS, _EDGE_SCALES, _HAS_AREA = 0, 3, 6, 9, 12, 20, 24


class RuptureDistances:
    """Distances to the ruptures that slide along a surface.

    Each row of `windows` is (first row, end row, length in columns), and stands for one rupture
    at every position along strike. Windows in sorted order are the fastest.
    """

    def __init__(self, surface: Surface, windows: Ints, wanted: frozenset[str]) -> None:
        n_positions = surface.n_columns - windows[:, 2] + 1
        self._n_ruptures, self._wanted = int(n_positions.sum()), wanted
        self._windows = np.ascontiguousarray(windows)
        ground = sphere.at_depth(surface.xyz, 0.0)
        self._patches = _describe_patches(surface.xyz)
        if "rjb_km" in wanted:
            self._shadows, self._shadow_windows = ground, self._windows
            if np.abs(ground[-1] - ground[0]).max() < 1e-6:
                # Every row of a vertical surface casts the same shadow.
                self._shadows, self._shadow_windows = ground[:2], self._windows.copy()
                self._shadow_windows[:, :2] = 0, 1
            self._shadows = _describe_patches(self._shadows)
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

    def __call__(self, sites_xyz: Floats) -> dict[str, Floats]:
        """Rrup and the other wanted distances, each by (site, rupture)."""
        shape = (len(sites_xyz), self._n_ruptures)
        out = {"rrup_km": np.empty(shape)}
        _nearest_patch(self._patches, self._windows, sites_xyz, out["rrup_km"])
        if "rjb_km" in self._wanted:
            out["rjb_km"] = np.empty(shape)
            _nearest_patch(self._shadows, self._shadow_windows, sites_xyz, out["rjb_km"])
        if "rx_km" in self._wanted:
            out["rx_km"] = np.empty(shape)
            _across_strike(self._edges, self._windows, sites_xyz, out["rx_km"])
        if "ry0_km" in self._wanted:
            # The plane through the Earth's centre that is square to a chord cuts it in half.
            from_middle_km = np.abs(np.einsum("si,ri->sr", sites_xyz, self._strikes))
            out["ry0_km"] = np.maximum(from_middle_km - self._half_lengths_km, 0.0)
        return out


def _describe_patches(xyz: Floats) -> Floats:
    """Lay the patches out as (row, property, column), so that the kernel reads columns in line."""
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
    edge_scales = 1 / np.maximum((edges**2).sum(axis=1), 1e-18)
    vectors = np.moveaxis(np.concatenate([origin, along, across, normal], axis=-1), -1, 0)
    properties = [vectors, flat.reshape(8, *has_area.shape), edge_scales, has_area[None]]
    return np.ascontiguousarray(np.concatenate(properties).swapaxes(0, 1))


@kernel
def _squared_distances(row: Floats, x: float, y: float, z: float, out: Floats) -> None:
    """From a point to each patch of a row."""
    for i in range(len(out)):
        dx, dy, dz = x - row[_ORIGIN, i], y - row[_ORIGIN + 1, i], z - row[_ORIGIN + 2, i]
        u = dx * row[_ALONG, i] + dy * row[_ALONG + 1, i] + dz * row[_ALONG + 2, i]
        v = dx * row[_ACROSS, i] + dy * row[_ACROSS + 1, i] + dz * row[_ACROSS + 2, i]
        height = dx * row[_NORMAL, i] + dy * row[_NORMAL + 1, i] + dz * row[_NORMAL + 2, i]
        to_rim = 1e30
        inside = row[_HAS_AREA, i]
        for edge in range(4):
            start, end = _CORNERS + 2 * edge, _CORNERS + 2 * ((edge + 1) % 4)
            du, dv = u - row[start, i], v - row[start + 1, i]
            eu, ev = row[end, i] - row[start, i], row[end + 1, i] - row[start + 1, i]
            t = min(max((du * eu + dv * ev) * row[_EDGE_SCALES + edge, i], 0.0), 1.0)
            to_rim = min(to_rim, (du - t * eu) ** 2 + (dv - t * ev) ** 2)
            inside = min(inside, eu * dv - ev * du)
        out[i] = height * height + (0.0 if inside > 0 else to_rim)


@kernel
def _nearest_patch(patches: Floats, windows: Ints, sites_xyz: Floats, out: Floats) -> None:
    n_rows, _, n_columns = patches.shape
    squared = np.empty((n_rows, n_columns))
    least, spare = np.empty(n_columns), np.empty(n_columns)
    for site in range(len(sites_xyz)):
        x, y, z = sites_xyz[site, 0], sites_xyz[site, 1], sites_xyz[site, 2]
        for row in range(n_rows):
            _squared_distances(patches[row], x, y, z, squared[row])

        # least[i] is the distance to rows top..bottom of columns i..i+span.
        top, bottom, span, done = -1, -1, 1, 0
        for w in range(len(windows)):
            n_covered = windows[w, 2]
            if windows[w, 0] != top or windows[w, 1] != bottom or n_covered < span:
                top, bottom, span = windows[w, 0], windows[w, 1], 1
                for i in range(n_columns):
                    least[i] = squared[top, i]
                for row in range(top + 1, bottom):
                    for i in range(n_columns):
                        least[i] = min(least[i], squared[row, i])
                for i in range(n_columns):
                    least[i] = np.sqrt(least[i])
            # Unsigned indices need no check for negative ones, which would stop vectorisation.
            while 2 * span <= n_covered:
                n_spans = n_columns - 2 * span + 1
                for i in range(n_spans):
                    spare[i] = min(least[i], least[np.uint64(i + span)])
                for i in range(n_spans):
                    least[i] = spare[i]
                span *= 2
            n_positions = n_columns - n_covered + 1
            for i in range(n_positions):
                last = np.uint64(i + n_covered - span)
                out[site, np.uint64(done + i)] = min(least[i], least[last])
            done += n_positions


@kernel
def _across_strike(edges: Floats, windows: Ints, sites_xyz: Floats, out: Floats) -> None:
    """Rx: the mean offset from the segments of a rupture's top edge, weighted by nearness.

    This is the T of Spudich and Chiou (2015), with each segment's angle in the weight replaced
    by twice the tangent of its half: the same for short segments, and free of trigonometry.
    """
    n_columns = edges.shape[2] - 1
    weights, moments = np.zeros(n_columns + 1), np.zeros(n_columns + 1)
    for site in range(len(sites_xyz)):
        x, y, z = sites_xyz[site, 0], sites_xyz[site, 1], sites_xyz[site, 2]
        top, done = -1, 0
        for w in range(len(windows)):
            if windows[w, 0] != top:
                top = windows[w, 0]
                for i in range(n_columns):
                    ax, ay, az = edges[top, 0, i] - x, edges[top, 1, i] - y, edges[top, 2, i] - z
                    bx = edges[top, 0, i + 1] - x
                    by = edges[top, 1, i + 1] - y
                    bz = edges[top, 2, i + 1] - z
                    segment_km = np.sqrt((bx - ax) ** 2 + (by - ay) ** 2 + (bz - az) ** 2)
                    turn = x * (by * az - bz * ay) + y * (bz * ax - bx * az)
                    turn = (turn + z * (bx * ay - by * ax)) / sphere.EARTH_RADIUS_KM
                    both = np.sqrt((ax * ax + ay * ay + az * az) * (bx * bx + by * by + bz * bz))
                    nearness = 1 / (both + ax * bx + ay * by + az * bz + 1e-6)
                    weights[i + 1] = nearness * segment_km
                    moments[i + 1] = nearness * turn
                for i in range(n_columns):
                    weights[i + 1] += weights[i]
                    moments[i + 1] += moments[i]
            n_covered = windows[w, 2]
            n_positions = n_columns - n_covered + 1
            for i in range(n_positions):
                end = np.uint64(i + n_covered)
                offset_km = (moments[end] - moments[i]) / (weights[end] - weights[i])
                out[site, np.uint64(done + i)] = offset_km
            done += n_positions
