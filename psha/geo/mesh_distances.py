"""Rrup, Rjb, Rx and Ry0 from sites to windows on a mesh, as OpenQuake measures them.

Rrup is the chord to the nearest node, and Rjb that to the ground above it; but within 40 km Rjb is
to the window's shadow. Rx is to the top edge, carried on straight at both ends. Ry0 is along the
mean strike.
"""

from collections.abc import Callable

import numpy as np

from psha.arrays import Floats, Ints, kernel, kernel_part
from psha.geo import sphere
from psha.geo.mesh_building import heading
from psha.geo.mesh_windows import Mesh, Windows

# To agree with OpenQuake, Rjb is to the shadow within this distance, and the shadow is 5 m wider.
_SHADOW_WITHIN_KM, _SHADOW_MARGIN_KM = 40.0, 0.005
_RADIUS_KM = sphere.EARTH_RADIUS_KM
# Runs are short, so the kernels take this many sites side by side, as the innermost axis.
_LANES = 8
# Results are transposed this many ruptures at a time, so that they stay in the L1 cache.
_RUPTURES_AT_ONCE = 256

# The columns of a run: its windows' top and bottom rows and length in cells, the first window's
# first column, and the number of windows.
_TOP, _BOTTOM, _LENGTH, _FIRST, _COUNT = range(5)
# A segment of a top edge is five vectors, with a row each for x, y and z: its ends, the unit vector
# to its right, and the forward directions at its ends.
_START, _END, _RIGHT, _AHEAD_AT_START, _AHEAD_AT_END = range(0, 15, 3)
# The rows of a work array: the values, and two rows that take turns at holding running minima. For
# Rx there follow the distances to a segment that is carried on backwards, forwards and both ways.
_VALUES, _MINIMA, _OTHER_MINIMA, _BACKWARDS, _FORWARDS, _BOTH_WAYS = range(6)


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
            start, end = ground[:-1, :-1], ground[:-1, 1:]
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
    """The arc whose sine is `sine_km` over the Earth's radius, by the arcsine's series."""
    x2 = (sine_km / _RADIUS_KM) ** 2
    return sine_km * (1 + x2 * (1 / 6 + x2 * (3 / 40 + x2 * (5 / 112))))


@kernel
def _load(sites_xyz: Floats, first: int, block: Floats) -> None:
    """Copy sites from `first` on into a block, by (xyz, lane). The last site fills spare lanes."""
    for lane in range(_LANES):
        for axis in range(3):
            block[axis, lane] = sites_xyz[min(first + lane, len(sites_xyz) - 1), axis]


@kernel
def _store(by_rupture: Floats, first: int, out: Floats) -> None:
    """Copy a block's values, by rupture and lane, into `out` by (site, rupture) from `first` on."""
    for start in range(0, out.shape[1], _RUPTURES_AT_ONCE):
        for lane in range(min(_LANES, len(out) - first)):
            for i in range(
                np.uint64(start), np.uint64(min(start + _RUPTURES_AT_ONCE, out.shape[1]))
            ):
                out[first + lane, i] = by_rupture[i * np.uint64(_LANES) + np.uint64(lane)]


@kernel
def _to_nodes(
    nodes: Floats, stride: int, runs: Ints, sites_xyz: Floats, on_ground: bool, out: Floats
) -> None:
    """The distance from each site to each window's nearest node: Rrup, or Rjb if `on_ground`.

    Args:
        nodes: By (xyz, node), row after row, in Earth-centred km.
        stride: The number of nodes in a row.
        runs: By (run, column).
        sites_xyz: By (site, xyz), in Earth-centred km.
        on_ground: Whether near sites are measured to the window's shadow instead.
        out: Receives the distances in km, by (site, rupture).
    """
    n_nodes = nodes.shape[1]
    block, work = np.empty((3, _LANES)), np.empty((_OTHER_MINIMA + 1, stride * _LANES))
    km, flat = np.empty(n_nodes * _LANES), np.empty((2, n_nodes))
    least, to_shadow = np.empty(out.shape[1] * _LANES), np.empty(out.shape[1] * _LANES)
    for first in range(0, len(sites_xyz), _LANES):
        _load(sites_xyz, first, block)
        for i in range(n_nodes):
            x, y, z = nodes[0, i], nodes[1, i], nodes[2, i]
            for lane in range(_LANES):
                dx, dy, dz = x - block[0, lane], y - block[1, lane], z - block[2, lane]
                km[np.uint64(i * _LANES + lane)] = dx * dx + dy * dy + dz * dz
        n_near = 0
        for i in range(len(km)):
            km[i] = np.sqrt(km[i]) if km[i] >= sphere.ON_KM**2 else 0.0
            n_near += km[i] < _SHADOW_WITHIN_KM
        _least_in_windows(km, runs, np.int64(1), work, least)
        if on_ground and n_near:
            for lane in range(_LANES):
                _to_shadows(nodes, stride, block, lane, flat, km)
            _least_in_windows(km, runs, np.int64(0), work, to_shadow)
            for i in range(len(least)):
                least[i] = to_shadow[i] if least[i] < _SHADOW_WITHIN_KM else least[i]
        _store(least, first, out)


@kernel
def _least_in_windows(
    values: Floats, runs: Ints, extra: np.int64, work: Floats, out: Floats
) -> None:
    """The least value in each window, by running minima whose span doubles.

    Args:
        values: By row, column and lane, flattened.
        runs: By (run, column).
        extra: 1 if the values are of nodes, of which a window has one more row and column than it
            has of cells; otherwise 0.
        work: Three rows, each as long as a row of the values.
        out: Receives the minima by rupture and lane, flattened.
    """
    width = work.shape[1]
    # work[_VALUES] is the least of each column's rows top..end; work[at] that of `span` columns.
    top, end, span, at, done = -1, 0, 1, _VALUES, 0
    for run in range(len(runs)):
        wanted_end, n_covered = runs[run, _BOTTOM] + extra, runs[run, _LENGTH] + extra
        if runs[run, _TOP] != top or wanted_end < end:
            top = end = runs[run, _TOP]
            for i in range(width):
                work[_VALUES, i] = 1e30
        if end < wanted_end or n_covered < span:
            span, at = 1, _VALUES
        # Unsigned indices need no check for negative ones, which would stop vectorisation.
        while end < wanted_end:
            for i in range(width):
                work[_VALUES, i] = min(work[_VALUES, i], values[np.uint64(end * width + i)])
            end += 1
        while 2 * span <= n_covered:
            to = _OTHER_MINIMA if at == _MINIMA else _MINIMA
            for i in range(width - (2 * span - 1) * _LANES):
                work[to, i] = min(work[at, i], work[at, np.uint64(i + span * _LANES)])
            span, at = 2 * span, to
        first, other = runs[run, _FIRST] * _LANES, (runs[run, _FIRST] + n_covered - span) * _LANES
        for i in range(runs[run, _COUNT] * _LANES):
            least = min(work[at, np.uint64(first + i)], work[at, np.uint64(other + i)])
            out[np.uint64(done + i)] = least
        done += runs[run, _COUNT] * _LANES


@kernel
def _to_shadows(
    ground: Floats, stride: int, block: Floats, lane: int, flat: Floats, out: Floats
) -> None:
    """The horizontal distance in km from one lane's site to each cell's shadow; 0 inside it.

    `ground` is by (xyz, node), and `flat` is work space by (east or north, node). `out` is by cell
    and lane, flattened, and a cell has the index of its top left node.
    """
    x, y, z = block[0, lane], block[1, lane], block[2, lane]
    from_axis = max(np.sqrt(x * x + y * y), 1e-9)
    cos_lon, sin_lon = x / from_axis, y / from_axis
    for i in range(ground.shape[1]):
        outward = ground[0, i] * cos_lon + ground[1, i] * sin_lon
        flat[0, i] = ground[1, i] * cos_lon - ground[0, i] * sin_lon
        flat[1, i] = (ground[2, i] * from_axis - outward * z) / _RADIUS_KM
    for i in range(ground.shape[1] - stride - 1):
        top_left, top_right = np.uint64(i), np.uint64(i + 1)
        bottom_right, bottom_left = np.uint64(i + stride + 1), np.uint64(i + stride)
        top2, top_crosses = _to_side(flat, top_left, top_right)
        right2, right_crosses = _to_side(flat, top_right, bottom_right)
        bottom2, bottom_crosses = _to_side(flat, bottom_right, bottom_left)
        left2, left_crosses = _to_side(flat, bottom_left, top_left)
        to_rim = np.sqrt(min(min(top2, right2), min(bottom2, left2))) - _SHADOW_MARGIN_KM
        inside = top_crosses ^ right_crosses ^ bottom_crosses ^ left_crosses
        out[np.uint64(i * _LANES + lane)] = 0.0 if inside else max(to_rim, 0.0)


@kernel_part
def _to_side(flat: Floats, start: np.uint64, end: np.uint64) -> tuple[float, bool]:
    """A side's squared distance from the origin, and whether a line east from there crosses it."""
    east, north, end_north = flat[0, start], flat[1, start], flat[1, end]
    run_east, run_north = flat[0, end] - east, end_north - north
    along = min(
        max(
            -(east * run_east + north * run_north)
            / (run_east * run_east + run_north * run_north + 1e-18),
            0.0,
        ),
        1.0,
    )
    crosses = ((north > 0) != (end_north > 0)) & (
        (east * run_north - north * run_east > 0) == (run_north > 0)
    )
    return (east + along * run_east) ** 2 + (north + along * run_north) ** 2, crosses


@kernel
def _nearer(first: float, second: float) -> float:
    """The signed distance that is nearer to 0."""
    return first if abs(first) <= abs(second) else second


@kernel_part
def _dot(site: tuple[float, float, float], segments: Floats, row: int, i: int) -> float:
    x, y, z = site
    return float(x * segments[row, i] + y * segments[row + 1, i] + z * segments[row + 2, i])


@kernel_part
def _squared_km2(site: tuple[float, float, float], segments: Floats, row: int, i: int) -> float:
    x, y, z = site
    dx, dy, dz = x - segments[row, i], y - segments[row + 1, i], z - segments[row + 2, i]
    return float(dx**2 + dy**2 + dz**2)


@kernel
def _to_segments(segments: Floats, block: Floats, work: Floats) -> None:
    """Signed distances in km from a block of sites to one edge's segments, in rows of `work`."""
    for lane in range(_LANES):
        site = block[0, lane], block[1, lane], block[2, lane]
        for i in range(segments.shape[1]):
            aside = _arc_km(_dot(site, segments, _RIGHT, i))
            before = _dot(site, segments, _AHEAD_AT_START, i) < 0
            after = _dot(site, segments, _AHEAD_AT_END, i) > 0
            start2 = _squared_km2(site, segments, _START, i)
            end2 = _squared_km2(site, segments, _END, i)
            to_tip = 2 * _arc_km(np.sqrt(start2 if before else end2) / 2)
            to_tip = to_tip if aside > -sphere.ON_KM else -to_tip
            at = np.uint64(i * _LANES + lane)
            work[_VALUES, at] = to_tip if before | after else aside
            work[_BACKWARDS, at] = to_tip if after else aside
            work[_FORWARDS, at] = to_tip if before else aside
            work[_BOTH_WAYS, at] = aside


@kernel
def _across_strike(segments: Floats, runs: Ints, sites_xyz: Floats, out: Floats) -> None:
    """Rx: the signed distance to a window's top edge, carried on straight at both ends.

    Args:
        segments: By (mesh row, vector and xyz, column), in Earth-centred km.
        runs: By (run, column).
        sites_xyz: By (site, xyz), in Earth-centred km.
        out: Receives Rx in km, by (site, rupture).
    """
    width = segments.shape[2] * _LANES
    block, work = np.empty((3, _LANES)), np.empty((_BOTH_WAYS + 1, width))
    rx = np.empty(out.shape[1] * _LANES)
    for first_site in range(0, len(sites_xyz), _LANES):
        _load(sites_xyz, first_site, block)
        top, span, at, done = -1, 1, _VALUES, 0
        for run in range(len(runs)):
            n_inner = runs[run, _LENGTH] - 2
            if runs[run, _TOP] != top or n_inner < span:
                span, at = 1, _VALUES
            if runs[run, _TOP] != top:
                top = runs[run, _TOP]
                _to_segments(segments[top], block, work)
            while 2 * span <= n_inner:
                to = _OTHER_MINIMA if at == _MINIMA else _MINIMA
                for i in range(width - (2 * span - 1) * _LANES):
                    work[to, i] = _nearer(work[at, i], work[at, np.uint64(i + span * _LANES)])
                span, at = 2 * span, to
            first, last = runs[run, _FIRST] * _LANES, (runs[run, _FIRST] + n_inner + 1) * _LANES
            back, forth = (_BACKWARDS, _FORWARDS) if n_inner >= 0 else (_BOTH_WAYS, _BOTH_WAYS)
            inner, left, right = at, first + _LANES, last - span * _LANES
            if n_inner < 1:
                inner, left, right = back, first, first
            for i in range(runs[run, _COUNT] * _LANES):
                km = _nearer(work[back, np.uint64(first + i)], work[inner, np.uint64(left + i)])
                km = _nearer(km, work[inner, np.uint64(right + i)])
                km = _nearer(km, work[forth, np.uint64(last + i)])
                rx[np.uint64(done + i)] = km if abs(km) >= sphere.ON_KM else 0.0
            done += runs[run, _COUNT] * _LANES
        _store(rx, first_site, out)


@kernel
def _beyond_ends(strikes: Floats, sites_xyz: Floats, out: Floats) -> None:
    """Ry0: how far each site lies beyond the nearer end of each window, along its mean strike.

    Args:
        strikes: Unit vectors along strike, by (first or last end, xyz, rupture).
        sites_xyz: By (site, xyz), in Earth-centred km.
        out: Receives Ry0 in km, by (site, rupture).
    """
    for site in range(len(sites_xyz)):
        x, y, z = sites_xyz[site, 0], sites_xyz[site, 1], sites_xyz[site, 2]
        for i in range(out.shape[1]):
            start = x * strikes[0, 0, i] + y * strikes[0, 1, i] + z * strikes[0, 2, i]
            end = x * strikes[1, 0, i] + y * strikes[1, 1, i] + z * strikes[1, 2, i]
            out[site, i] = _arc_km(max(min(start, end), -max(start, end), 0.0))
