"""Our gridded sources as the multi-point sources that come nearest to them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.spatial import KDTree

from psha.arrays import Floats, Ints
from psha.geo import sphere
from psha.model import scaling
from psha.model.branches import cell_recurrence
from psha.model.logic_tree import GridClass
from psha.model.point_sources import Points
from psha.model.recurrence import MagnitudeRates
from psha.model.rupture_area import sized
from psha.model.source_geometry import Locations
from psha.model.sources import Grid

_STRIKES_DEG = (22.5, 67.5, 112.5, 157.5)
_MOST_EXACT_DEPTHS = 50
_MOST_POINTS_A_SIDE = 6
_MOST_ADDED_POINTS = 300_000
_CENTRE_SERVES_WIDTHS = 3.0


def grid_points(
    grid: Grid, tree: GridClass, sites_xyz: Floats, trim: bool, notes: list[str]
) -> Iterator[Points]:
    """Yield a source for each depth and distribution, and each magnitude with a finite rupture."""
    cells, depth_km = grid.cells, grid.cell_depth_km
    if len(np.unique(depth_km)) > _MOST_EXACT_DEPTHS:
        depth_km = depth_km.round()
        notes.append("the depths of grid cells are rounded, by up to 0.5 km")
    away_km = sphere.chord_to_arc_km(KDTree(sites_xyz).query(grid.outline_xyz())[0])
    a_side = _points_a_side(away_km, depth_km, grid.spacing_deg * sphere.KM_PER_DEGREE)
    kept = (cells.annual_rate > 0) & ((away_km <= tree.max_distance_km) | (not trim))
    distributions, index = cell_recurrence(grid, tree)
    notes.append(
        "grid cells become points, several to a cell near the job's sites; distances to them are "
        "chords, which are up to 0.8% shorter for each 100 km of depth, and their maximum distance "
        "is an Rrup"
    )
    for number, depth in np.unique(np.c_[index, depth_km][kept], axis=0).tolist():
        chosen = np.flatnonzero(kept & (index == number) & (depth_km == depth))
        at = _spread(grid, chosen, a_side[chosen])
        for label, rates, shape in _shapes(grid, distributions[int(number)], depth, notes):
            strikes_deg = (0.0,) if shape["scaling"] == "point" else _STRIKES_DEG
            planes = [
                {"strike_deg": strike_deg, "dip_deg": 90.0, "rake_deg": mechanism.rake_deg}
                | {"weight": mechanism.weight / len(strikes_deg)}
                for mechanism in tree.mechanisms
                for strike_deg in strikes_deg
            ]
            fields = {"top_km": depth, "planes": planes, "depths": [{"depth_km": depth}]}
            yield Points.model_validate(
                {
                    "name": f"{grid.name}, {depth:g} km deep{label}",
                    "class": grid.source_class,
                    "locations": at,
                    "magnitudes": listed(rates),
                    "ruptures": shape | fields,
                }
            )


def listed(rates: MagnitudeRates) -> dict[str, list[float]]:
    return {"values": rates.magnitudes.tolist(), "annual_rates": rates.annual_rates.tolist()}


def _shapes(
    grid: Grid, rates: MagnitudeRates, depth_km: float, notes: list[str]
) -> Iterator[tuple[str, MagnitudeRates, dict[str, Any]]]:
    small = rates.magnitudes < (grid.finite_from_magnitude or np.inf)
    if small.any():
        points = MagnitudeRates(rates.magnitudes[small], rates.annual_rates[small])
        yield "", points, {"scaling": "point", "bottom_km": depth_km + 1}
    for magnitude, rate in zip(rates.magnitudes[~small], rates.annual_rates[~small], strict=True):
        notes.append("finite ruptures of grids take four strikes, in place of their mean distance")
        length_km = scaling.wells_coppersmith_length_km(magnitude)
        width_km = scaling.wells_coppersmith_width_km(magnitude)
        shape = {
            "scaling": sized(magnitude, length_km * width_km),
            "aspect_ratio": length_km / width_km,
            "bottom_km": depth_km + width_km + 1,
        }
        yield f", M{magnitude:g}", MagnitudeRates(np.array([magnitude]), np.array([rate])), shape


def _points_a_side(away_km: Floats, depth_km: Floats, width_km: float) -> Ints:
    # Deep cells look smooth from anywhere, but a GMPE of Rjb does not see a crustal depth.
    gap_km = np.maximum(away_km - 0.7 * width_km, np.maximum(depth_km - 20, 1.0))
    wanted = np.where(gap_km > _CENTRE_SERVES_WIDTHS * width_km, 1, 2 + width_km // gap_km)
    most = _MOST_POINTS_A_SIDE
    while most > 2 and (np.minimum(wanted, most) ** 2 - 1).sum() > _MOST_ADDED_POINTS:
        most -= 2
    return np.asarray(np.minimum(wanted, most), dtype=np.int64)


def _spread(grid: Grid, chosen: Ints, a_side: Ints) -> Locations:
    """Spread the chosen cells' rates over Gauss-Legendre points within each cell."""
    parts = []
    for n in np.unique(a_side):
        positions, weights = np.array(leggauss(n)) / 2
        offsets_deg, at = positions * grid.spacing_deg, chosen[a_side == n, None]
        lon = grid.cells.lon[at] + np.repeat(offsets_deg, n)
        lat = grid.cells.lat[at] + np.tile(offsets_deg, n)
        scale = grid.cells.annual_rate[at] * np.outer(weights, weights).ravel()
        parts.append(np.reshape([np.where(lon < -180, lon + 360, lon), lat, scale], (3, -1)))
    return Locations(*np.concatenate(parts, axis=1))
