"""Rrup, Rjb, Rx and Ry0 from sites to windows on a mesh, as OpenQuake measures them.

Rrup is the chord to the nearest node, and Rjb that to the ground above it; but within 40 km Rjb is
to the window's shadow. Rx is to the top edge, carried on straight at both ends. Ry0 is along the
mean strike.
"""

from collections.abc import Callable

import numpy as np

from psha.arrays import Floats, Ints, kernel
from psha.geo import sphere
from psha.geo.mesh_building import heading
from psha.geo.mesh_windows import Mesh, Windows

_SHADOW_WITHIN_KM = 40.0
_SHADOW_MARGIN_KM = 0.005
_RADIUS_KM = sphere.EARTH_RADIUS_KM


def run_starts(windows: Windows) -> Ints:
    """Where a window is not just the one before it, moved one column along."""
    moves = np.diff(np.array(windows), axis=1) != [[0], [0], [1], [1]]
    return np.flatnonzero(np.append(True, moves.any(axis=0)))


class MeshDistances:
    """Windows are fastest when sorted by top, bottom, length and first column."""

    def __init__(
        self, mesh: Mesh, windows: Windows, wanted: frozenset[str], strikes: Callable[[], Floats]
    ) -> None:
        self._wanted, self._n_ruptures = wanted, len(windows.top)
        starts = run_starts(windows)
        top, bottom, first, last = (column[starts] for column in windows)
        counts = np.diff(starts, append=self._n_ruptures)
        self._runs = np.column_stack([top, bottom, last - first, first, counts])
        self._n_columns = mesh.n_columns + 1
        self._nodes = np.ascontiguousarray(mesh.xyz.reshape(-1, 3).T)
        ground = sphere.at_depth(mesh.xyz, 0.0)
        self._ground = np.ascontiguousarray(ground.reshape(-1, 3).T)
        if "rx_km" in wanted:
            start, end = sphere.unit(ground[:-1, :-1]), sphere.unit(ground[:-1, 1:])
            right = sphere.unit(np.cross(end, start))
            described = [start, end, right, np.cross(start, right), np.cross(end, right)]
            self._segments = np.ascontiguousarray(np.concatenate(described, -1).swapaxes(1, 2))
        if "ry0_km" in wanted:
            ends = ground[windows.top, np.stack([windows.first, windows.last])]
            self._ends = np.ascontiguousarray(heading(ends, strikes()).swapaxes(1, 2))

    def __call__(self, sites_xyz: Floats) -> dict[str, Floats]:
        names = ["rrup_km", *(n for n in ("rjb_km", "rx_km", "ry0_km") if n in self._wanted)]
        out = {name: np.empty((len(sites_xyz), self._n_ruptures)) for name in names}
        _to_nodes(self._nodes, self._n_columns, self._runs, sites_xyz, False, out["rrup_km"])
        if "rjb_km" in out:
            _to_nodes(self._ground, self._n_columns, self._runs, sites_xyz, True, out["rjb_km"])
        if "rx_km" in out:
            _across_strike(self._segments, self._runs, sites_xyz, out["rx_km"])
        if "ry0_km" in out:
            _beyond_ends(self._ends, sites_xyz, out["ry0_km"])
        return out


@kernel
def _arc_km(sine_km: float) -> float:
    """The arc whose sine, times the Earth's radius, this is."""
    x2 = (sine_km / _RADIUS_KM) ** 2
    return sine_km * (1 + x2 * (1 / 6 + x2 * (3 / 40 + x2 * (5 / 112))))


@kernel
def _to_nodes(
    nodes: Floats, stride: int, runs: Ints, sites_xyz: Floats, on_ground: bool, out: Floats
) -> None:
    n_nodes = nodes.shape[1]
    km, work = np.empty(n_nodes), np.empty((3, stride))
    flat, to_shadow = np.empty((2, n_nodes)), np.empty(out.shape[1])
    for site in range(len(sites_xyz)):
        x, y, z = sites_xyz[site, 0], sites_xyz[site, 1], sites_xyz[site, 2]
        for i in range(n_nodes):
            km[i] = np.sqrt(
                (x - nodes[0, i]) ** 2 + (y - nodes[1, i]) ** 2 + (z - nodes[2, i]) ** 2
            )
        n_near = 0
        if on_ground:
            for i in range(n_nodes):
                n_near += km[i] < _SHADOW_WITHIN_KM
        row = out[site]
        _least_in_windows(km, runs, np.int64(1), work, row)
        if n_near:
            _to_shadows(nodes, stride, x, y, z, flat, km)
            _least_in_windows(km, runs, np.int64(0), work, to_shadow)
            for i in range(len(row)):
                row[i] = to_shadow[i] if row[i] < _SHADOW_WITHIN_KM else row[i]


@kernel
def _least_in_windows(
    values: Floats, runs: Ints, extra: np.int64, work: Floats, out: Floats
) -> None:
    """Running minima. A window has one `extra` row and column of nodes, and none of cells."""
    stride = work.shape[1]
    # work[0] is the least of each column's rows top..end; work[at, i] that of `span` columns.
    top, end, span, at, done = -1, 0, 1, 0, 0
    for run in range(len(runs)):
        wanted_end, n_covered = runs[run, 1] + extra, runs[run, 2] + extra
        if runs[run, 0] != top or wanted_end < end:
            top = end = runs[run, 0]
            for i in range(stride):
                work[0, i] = 1e30
        if end < wanted_end or n_covered < span:
            span, at = 1, 0
        # Unsigned indices need no check for negative ones, which would stop vectorisation.
        while end < wanted_end:
            for i in range(stride):
                work[0, i] = min(work[0, i], values[np.uint64(end * stride + i)])
            end += 1
        while 2 * span <= n_covered:
            to = 2 if at == 1 else 1
            for i in range(stride - 2 * span + 1):
                work[to, i] = min(work[at, i], work[at, np.uint64(i + span)])
            span, at = 2 * span, to
        first, other = runs[run, 3], runs[run, 3] + n_covered - span
        for i in range(runs[run, 4]):
            least = min(work[at, np.uint64(first + i)], work[at, np.uint64(other + i)])
            out[np.uint64(done + i)] = least
        done += runs[run, 4]


@kernel
def _to_shadows(
    ground: Floats, stride: int, x: float, y: float, z: float, flat: Floats, out: Floats
) -> None:
    """To each cell, seen from above the site. A cell has the index of its top left node."""
    from_axis = max(np.sqrt(x * x + y * y), 1e-9)
    cos_lon, sin_lon = x / from_axis, y / from_axis
    for i in range(len(out)):
        outward = ground[0, i] * cos_lon + ground[1, i] * sin_lon
        flat[0, i] = ground[1, i] * cos_lon - ground[0, i] * sin_lon
        flat[1, i] = (ground[2, i] * from_axis - outward * z) / _RADIUS_KM
    for i in range(len(out) - stride - 1):
        corners = (i, i + 1, i + stride + 1, i + stride, i)
        to_rim, inside = 1e30, False
        for side in range(4):
            a, b = np.uint64(corners[side]), np.uint64(corners[side + 1])
            u, v, du, dv = flat[0, a], flat[1, a], flat[0, b] - flat[0, a], flat[1, b] - flat[1, a]
            t = min(max(-(u * du + v * dv) / (du * du + dv * dv + 1e-18), 0.0), 1.0)
            to_rim = min(to_rim, (u + t * du) ** 2 + (v + t * dv) ** 2)
            # A line east from a point inside crosses the rim an odd number of times.
            inside ^= ((v > 0) != (flat[1, b] > 0)) & ((u * dv - v * du > 0) == (dv > 0))
        out[i] = 0.0 if inside else max(np.sqrt(to_rim) - _SHADOW_MARGIN_KM, 0.0)


@kernel
def _nearer(first: float, second: float) -> float:
    return first if abs(first) <= abs(second) else second


@kernel
def _across_strike(segments: Floats, runs: Ints, sites_xyz: Floats, out: Floats) -> None:
    n_segments = segments.shape[2]
    # Signed distances: to each segment, twice more for running minima, and to it carried on
    # backwards, forwards and both ways.
    work = np.empty((6, n_segments))
    for site in range(len(sites_xyz)):
        x, y, z = sites_xyz[site, 0], sites_xyz[site, 1], sites_xyz[site, 2]
        ux, uy, uz = x / _RADIUS_KM, y / _RADIUS_KM, z / _RADIUS_KM
        top, span, at, done = -1, 1, 0, 0
        for run in range(len(runs)):
            n_inner = runs[run, 2] - 2
            if runs[run, 0] != top:
                top, span, at = runs[run, 0], 1, 0
                s = segments[top]
                for i in range(n_segments):
                    aside = _arc_km(x * s[6, i] + y * s[7, i] + z * s[8, i])
                    before = x * s[9, i] + y * s[10, i] + z * s[11, i] < 0
                    after = x * s[12, i] + y * s[13, i] + z * s[14, i] > 0
                    start2 = (ux - s[0, i]) ** 2 + (uy - s[1, i]) ** 2 + (uz - s[2, i]) ** 2
                    end2 = (ux - s[3, i]) ** 2 + (uy - s[4, i]) ** 2 + (uz - s[5, i]) ** 2
                    to_tip = 2 * _arc_km(_RADIUS_KM / 2 * np.sqrt(start2 if before else end2))
                    to_tip = to_tip if aside >= 0 else -to_tip
                    work[0, i] = to_tip if before | after else aside
                    work[3, i] = to_tip if after else aside
                    work[4, i] = to_tip if before else aside
                    work[5, i] = aside
            if n_inner < span:
                span, at = 1, 0
            while 2 * span <= n_inner:
                to = 2 if at == 1 else 1
                for i in range(n_segments - 2 * span + 1):
                    work[to, i] = _nearer(work[at, i], work[at, np.uint64(i + span)])
                span, at = 2 * span, to
            first, last = runs[run, 3], runs[run, 3] + n_inner + 1
            # With no inner segments, or only one segment in all, the same rows serve twice.
            back, forth = (3, 4) if n_inner >= 0 else (5, 5)
            inner, left, right = (
                (at, first + 1, last - span) if n_inner > 0 else (back, first, first)
            )
            for i in range(runs[run, 4]):
                rx = _nearer(work[back, np.uint64(first + i)], work[inner, np.uint64(left + i)])
                rx = _nearer(rx, work[inner, np.uint64(right + i)])
                out[site, np.uint64(done + i)] = _nearer(rx, work[forth, np.uint64(last + i)])
            done += runs[run, 4]


@kernel
def _beyond_ends(strikes: Floats, sites_xyz: Floats, out: Floats) -> None:
    for site in range(len(sites_xyz)):
        x, y, z = sites_xyz[site, 0], sites_xyz[site, 1], sites_xyz[site, 2]
        for i in range(out.shape[1]):
            start = x * strikes[0, 0, i] + y * strikes[0, 1, i] + z * strikes[0, 2, i]
            end = x * strikes[1, 0, i] + y * strikes[1, 1, i] + z * strikes[1, 2, i]
            out[site, i] = _arc_km(max(min(start, end), -max(start, end), 0.0))
