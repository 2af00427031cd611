"""Fault and megathrust surfaces, as meshes of four-sided patches."""

from dataclasses import dataclass

import numpy as np

from psha.arrays import Floats
from psha.geo import sphere

# A dip direction this close to the strike does not say which side the fault dips to.
AMBIGUOUS_DIP_DIRECTION_DEG = 10.0
# A flat patch this wide strays 0.1 km from the Earth's curve.
_WIDEST_PATCH_KM = 70
# A patch may lean past the vertical by this sine, about a degree, before it counts as folded.
_OVERHANG = 0.02


@dataclass(frozen=True)
class Surface:
    """Nodes by (row, column). Rows deepen; looking along a row, the surface dips to the right."""

    xyz: Floats

    @property
    def n_rows(self) -> int:
        return len(self.xyz) - 1

    @property
    def n_columns(self) -> int:
        return len(self.xyz[0]) - 1

    @property
    def depth_km(self) -> Floats:
        return sphere.EARTH_RADIUS_KM - sphere.length(self.xyz)

    @property
    def area_km2(self) -> float:
        return float(sphere.length(patch_normals(self.xyz)).sum())

    def with_even_rows(self, spacing_km: float) -> "Surface":
        """The same surface, with rows about this far apart down dip."""
        steps_km = sphere.length(np.diff(self.xyz, axis=0, prepend=self.xyz[:1])).mean(axis=1)
        return Surface(_subdivide(self.xyz, np.cumsum(steps_km), spacing_km))

    def outline(self) -> tuple[Floats, Floats]:
        """Longitudes and latitudes round the edge, starting along the top."""
        xyz = self.xyz
        ring = np.concatenate([xyz[0], xyz[1:-1, -1], xyz[-1, ::-1], xyz[-2::-1, 0]])
        return sphere.to_lon_lat(ring)


def patch_normals(xyz: Floats) -> Floats:
    """Each patch's upward normal, as long as the patch's area."""
    return sphere.cross(xyz[1:, :-1] - xyz[:-1, 1:], xyz[1:, 1:] - xyz[:-1, :-1]) / 2


def distance_along_km(line_xyz: Floats) -> Floats:
    """Distance over the ground from a line's first point to each of its points."""
    return np.concatenate([[0.0], np.cumsum(sphere.arc_km(line_xyz[:-1], line_xyz[1:]))])


def chord_azimuth_deg(line_xyz: Floats) -> float:
    """From a line's start to its end, halfway along; -180 to 180."""
    east, north = sphere.east_north(line_xyz[0] + line_xyz[-1])
    chord = line_xyz[-1] - line_xyz[0]
    return float(np.degrees(np.arctan2(chord @ east, chord @ north)))


def dips_to_the_right(trace_xyz: Floats, dip_azimuth_deg: float) -> bool:
    """Whether a dip direction lies to the right of the line from a trace's start to its end."""
    strike_deg = chord_azimuth_deg(trace_xyz)
    side = np.sin(np.radians(dip_azimuth_deg - strike_deg))
    if abs(side) < np.sin(np.radians(AMBIGUOUS_DIP_DIRECTION_DEG)):
        raise ValueError(
            f"dip_direction ({dip_azimuth_deg:g} degrees) runs along the trace "
            f"(strike {strike_deg % 180:.0f} degrees), so it does not tell which side dips"
        )
    return bool(side > 0)


def surface_below_trace(
    trace_xyz: Floats, dip_deg: float, row_depths_km: Floats, spacing_km: float
) -> Surface:
    """Extend a trace down dip, to the right of the line from its start to its end."""
    trace = sphere.at_depth(_subdivide(trace_xyz, distance_along_km(trace_xyz), spacing_km), 0.0)
    right = sphere.unit(sphere.cross(trace[-1], trace[0]))
    offset_km = row_depths_km / np.tan(np.radians(dip_deg))
    return Surface(
        sphere.at_depth(trace + offset_km[:, None, None] * right, row_depths_km[:, None])
    )


def surface_through_contours(contours: Floats, spacing_km: float) -> Surface:
    """Join contours of (lon, lat, depth) whose i-th points lie on one down-dip profile."""
    xyz = sphere.to_xyz(contours[..., 0], contours[..., 1], contours[..., 2])
    normals = patch_normals(xyz)
    if sphere.dot(normals, xyz[:-1, :-1]).sum() < 0:
        xyz, contours = xyz[:, ::-1], contours[:, ::-1]
        _refuse_folds(xyz, reversed_order=True)
    else:
        _refuse_folds(xyz, reversed_order=False)

    # Depth is interpolated apart from position, so that long patches follow the Earth's curve.
    nodes = np.concatenate([sphere.at_depth(xyz, 0.0), contours[..., 2:]], axis=-1)
    along_km = np.mean([distance_along_km(contour) for contour in xyz], axis=0)
    nodes = _subdivide(nodes.swapaxes(0, 1), along_km, spacing_km).swapaxes(0, 1)
    widths_km = sphere.length(np.diff(xyz, axis=0)).max(axis=1)
    rows = [nodes[:1]]
    for upper, lower, width_km in zip(nodes[:-1], nodes[1:], widths_km, strict=True):
        rows.append(np.linspace(upper, lower, int(width_km // _WIDEST_PATCH_KM) + 2)[1:])
    nodes = np.concatenate(rows)
    return Surface(sphere.at_depth(nodes[..., :3], nodes[..., 3]))


def _refuse_folds(xyz: Floats, reversed_order: bool) -> None:
    """Every corner of every patch must turn the same way."""
    corners = [xyz[:-1, :-1], xyz[1:, :-1], xyz[1:, 1:], xyz[:-1, 1:]]
    normals = patch_normals(xyz)
    folded = sphere.dot(normals, sphere.unit(corners[0])) < -_OVERHANG * sphere.length(normals)
    for index, corner in enumerate(corners):
        turn = sphere.cross(corner - corners[index - 1], corners[(index + 1) % 4] - corner)
        folded |= sphere.dot(turn, normals) <= 0
    if folded.any():
        row, column = np.argwhere(folded[:, ::-1] if reversed_order else folded)[0] + 1
        raise ValueError(
            f"the surface twists or folds between contours {row} and {row + 1}, at points "
            f"{column} and {column + 1}; all contours must run the same way and never cross"
        )


def _subdivide(points: Floats, along_km: Floats, spacing_km: float) -> Floats:
    """Resample the first axis in equal steps of about the spacing."""
    n_steps = max(1, round(along_km[-1] / spacing_km))
    position = np.interp(np.linspace(0, along_km[-1], n_steps + 1), along_km, range(len(points)))
    before = np.minimum(position.astype(int), len(points) - 2)
    fraction = (position - before).reshape(-1, *[1] * (points.ndim - 1))
    resampled: Floats = points[before] * (1 - fraction) + points[before + 1] * fraction
    return resampled
