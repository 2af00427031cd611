"""Ruptures as windows on a mesh, with the sizes and angles that OpenQuake reads off them."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from psha.arrays import Floats, Ints
from psha.geo import sphere
from psha.geo.mesh_building import azimuth_rad


class Windows(NamedTuple):
    """Each covers the nodes from row `top` to `bottom` and column `first` to `last`, inclusive."""

    top: Ints
    bottom: Ints
    first: Ints
    last: Ints


class _Triangles(NamedTuple):
    """Sides, upward normals and areas in km, by (top left or bottom right, row, column)."""

    along_strike: Floats
    down_dip: Floats
    normals: Floats
    area_km2: Floats


class Mesh:
    """Each cell is two triangles: one at its top left corner, and one at its bottom right."""

    def __init__(self, xyz: Floats) -> None:
        self.xyz = xyz
        self.n_rows, self.n_columns = xyz.shape[0] - 1, xyz.shape[1] - 1
        # Rounded to a millimetre, so that 1 km is not 0.99999 km to a GMPE with a step there.
        self.depth_km = (sphere.EARTH_RADIUS_KM - sphere.length(xyz)).round(6) + 0.0

    @cached_property
    def _triangles(self) -> _Triangles:
        along, down = np.diff(self.xyz, axis=1), np.diff(self.xyz, axis=0)
        along, down = np.stack([along[:-1], along[1:]]), np.stack([down[:, :-1], down[:, 1:]])
        normals = np.cross(down, along)
        return _Triangles(along, down, normals, np.maximum(sphere.length(normals) / 2, 1e-12))

    @cached_property
    def cell_area_km2(self) -> Floats:
        return np.asarray(self._triangles.area_km2.sum(axis=0))

    @cached_property
    def cell_length_km(self) -> Floats:
        return self._by_area(sphere.length(self._triangles.along_strike)) / self.cell_area_km2

    def _by_area(self, by_triangle: Floats) -> Floats:
        return np.asarray((by_triangle * self._triangles.area_km2).sum(axis=0))

    def _mean_angle_rad(self, by_triangle: Floats, windows: Windows) -> Floats:
        sine, cosine = (
            window_sums(self._by_area(f(by_triangle)), windows) for f in (np.sin, np.cos)
        )
        return np.asarray(np.arctan2(sine, cosine))

    def whole(self) -> Windows:
        return Windows(*np.array([[0], [self.n_rows], [0], [self.n_columns]]))

    def ztor_km(self, windows: Windows) -> Floats:
        """The shallowest node of the top row."""
        if not np.ptp(self.depth_km, axis=1).any():
            return np.take(self.depth_km[:, 0], windows.top)
        starts = windows.top * (self.n_columns + 1)
        bounds = np.column_stack([starts + windows.first, starts + windows.last + 1]).ravel()
        return np.minimum.reduceat(self.depth_km.ravel(), bounds)[::2].copy()

    def dip_deg(self, windows: Windows) -> Floats:
        _, _, normals, areas = self._triangles
        up = sphere.unit(np.stack([self.xyz[:-1, :-1], self.xyz[1:, 1:]]))
        dips = np.arccos(np.clip(sphere.dot(normals, up) / (2 * areas), -1, 1))
        mean_deg = np.degrees(self._mean_angle_rad(dips, windows))
        return np.asarray(np.minimum(mean_deg, 180 - mean_deg))

    def strike_rad(self, windows: Windows) -> Floats:
        azimuths = azimuth_rad(self.xyz[:, :-1], self.xyz[:, 1:])
        return self._mean_angle_rad(np.stack([azimuths[:-1], azimuths[1:]]), windows)

    def width_km(self, windows: Windows) -> Floats:
        """The mean of the columns' widths, weighted by their lengths."""
        cell_width_km = self._by_area(sphere.length(self._triangles.down_dip)) / self.cell_area_km2
        bands, band = np.unique(
            windows.top * (self.n_rows + 1) + windows.bottom, return_inverse=True
        )
        top, bottom = np.divmod(bands, self.n_rows + 1)
        widths, lengths = (
            sums[bottom] - sums[top]
            for sums in (running_sums(cell_width_km, 0), running_sums(self.cell_length_km, 0))
        )
        weighted, weights = (
            sums[band, windows.last] - sums[band, windows.first]
            for sums in (running_sums(widths * lengths, 1), running_sums(lengths, 1))
        )
        return np.asarray(weighted / weights)

    def middles(self, windows: Windows) -> tuple[Floats, Floats]:
        """The position and depth of the middle node, or of the middle of two or four."""
        rows, columns = windows.top + windows.bottom, windows.first + windows.last
        nodes = [(r // 2, c // 2) for r in (rows, rows + 1) for c in (columns, columns + 1)]
        depth_km = np.mean([self.depth_km[node] for node in nodes], axis=0).round(6)
        return sphere.at_depth(np.sum([self.xyz[n] for n in nodes], axis=0), depth_km), depth_km


def running_sums(values: Floats, axis: int) -> Floats:
    """The sum of all before each place along an axis, which becomes one longer."""
    sums = np.zeros((values.shape[0] + 1 - axis, values.shape[1] + axis))
    np.cumsum(values, axis=axis, out=sums[1 - axis :, axis:])
    return sums


def window_sums(by_cell: Floats, windows: Windows) -> Floats:
    sums = running_sums(running_sums(by_cell, 0), 1)
    top, bottom, first, last = windows
    return np.asarray(sums[bottom, last] - sums[bottom, first] - sums[top, last] + sums[top, first])


def windows_of_size(mesh: Mesh, n_rows: Ints, n_columns: Ints) -> tuple[Ints, Windows]:
    """Every position of windows of some sizes, in cells; with the size that each one has."""
    n_along = mesh.n_columns - n_columns + 1
    counts = (mesh.n_rows - n_rows + 1) * n_along
    size = np.repeat(np.arange(len(counts)), counts)
    top, first = np.divmod(np.arange(len(size)) - (np.cumsum(counts) - counts)[size], n_along[size])
    return size, Windows(top, top + n_rows[size], first, first + n_columns[size])


def windows_of_area(mesh: Mesh, area_km2: float, length_km: float) -> Windows:
    """From each cell, the window nearest to a length and then to an area, where that fits.

    One that starts at the top and fills the width grows along strike until it has the area.
    """
    if area_km2 >= mesh.cell_area_km2.sum():
        return mesh.whole()
    n_rows, n_columns = mesh.n_rows, mesh.n_columns
    top, first = np.divmod(np.arange(n_rows * n_columns), n_columns)
    along = running_sums(mesh.cell_length_km, 1)
    last = np.concatenate([_nearest_end(row, length_km) for row in along])
    fits = (first == 0) | (along[top, -1] - along[top, first] >= length_km)

    sums = running_sums(running_sums(mesh.cell_area_km2, 0), 1)

    def area_down_to(bottom: Ints) -> Floats:
        return np.asarray(
            sums[bottom, last] - sums[bottom, first] - sums[top, last] + sums[top, first]
        )

    # Bisect for the first row that gives the area, and step back if the one before is nearer.
    low, bottom = top + 1, np.full(len(top), n_rows)
    for _ in range(n_rows.bit_length()):
        middle = (low + bottom) // 2
        enough = area_down_to(middle) >= area_km2
        low, bottom = (
            np.where(enough, low, np.minimum(middle + 1, bottom)),
            np.where(enough, middle, bottom),
        )
    excess_km2 = area_down_to(bottom) - area_km2
    bottom -= (bottom > top + 1) & (area_km2 - area_down_to(bottom - 1) <= excess_km2)
    too_small = fits & (excess_km2 < 0)

    grows = np.flatnonzero(too_small[:n_columns])
    cannot_grow = grows[(last[grows] == n_columns) | (sums[-1, -1] - sums[-1, grows] < area_km2)]
    last[grows] = _nearest_end(sums[-1], area_km2)[grows]
    too_small[grows] = False
    # The first window of a column that lacks room below is that column's last.
    kept = fits.copy()
    kept[n_columns:] &= ~np.logical_or.accumulate(too_small.reshape(-1, n_columns))[:-1].ravel()
    if len(cannot_grow):
        kept[cannot_grow[0] :] = False
    if not kept.any():
        return mesh.whole()
    return Windows(top[kept], bottom[kept], first[kept], last[kept])


def _nearest_end(sums: Floats, amount: float) -> Ints:
    """From each start, the later place where the running sum has grown by nearest an amount."""
    goal = sums[:-1] + amount
    end = np.minimum(np.searchsorted(sums, goal), len(sums) - 1)
    nearer = (end > np.arange(1, len(sums))) & (goal - sums[end - 1] <= sums[end] - goal)
    return np.asarray(end - nearer)
