"""Polylines as rows of (lon, lat), for generalising the published traces and outlines.

`model.joined_lines` joins parts and takes a strike by other rules, which would move the sources.
"""

import numpy as np
import shapely
from numpy.typing import ArrayLike
from pyproj import Geod

from psha.arrays import Floats
from psha.geo.sphere import EARTH_RADIUS_KM, KM_PER_DEGREE, to_xyz
from psha.geo.surface import distance_along_km

_SPHERE = Geod(a=EARTH_RADIUS_KM, b=EARTH_RADIUS_KM)  # so that it measures in km


def distances_km(line: Floats) -> Floats:
    """Distance along the line to each vertex."""
    return distance_along_km(to_xyz(*line.T))


def strike_deg(line: Floats) -> float:
    """Return the azimuth at the first vertex towards the last."""
    return float(_SPHERE.inv(*line[0], *line[-1])[0])


def shifted(line: Floats, azimuth_deg: float, distance_km: float) -> Floats:
    same = np.ones(len(line))
    lon, lat, _ = _SPHERE.fwd(line[:, 0], line[:, 1], same * azimuth_deg, same * distance_km)
    return np.column_stack([lon, lat])


def resampled(line: Floats, fractions: ArrayLike) -> Floats:
    """The points at these fractions of the line's length."""
    along_km = distances_km(line)
    wanted_km = np.asarray(fractions) * along_km[-1]
    return np.column_stack([np.interp(wanted_km, along_km, axis) for axis in line.T])


def simplified(line: Floats, tolerance_km: float) -> Floats:
    """Fewer vertices, rounded to about 100 m."""
    simple = shapely.simplify(shapely.linestrings(line), tolerance_km / KM_PER_DEGREE)
    rounded = shapely.linestrings(shapely.get_coordinates(simple).round(3))
    return np.asarray(shapely.get_coordinates(shapely.remove_repeated_points(rounded)))


def joined(parts: list[Floats]) -> Floats:
    """One line from the parts of a trace, in any order. Where parts overlap, one is kept."""
    if len(parts) == 1:
        return parts[0]
    vertices = np.concatenate(parts)
    axis = np.linalg.svd(vertices - vertices.mean(axis=0), full_matrices=False)[2][0]
    axis *= np.sign(axis[np.abs(axis).argmax()])  # the sign of a singular vector is arbitrary
    forwards = [part if (part[-1] - part[0]) @ axis >= 0 else part[::-1] for part in parts]
    line, *rest = sorted(forwards, key=lambda part: float(part[0] @ axis))
    for part in rest:
        line = np.concatenate([line, part[part @ axis > line[-1] @ axis]])
    return line
