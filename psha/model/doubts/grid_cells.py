"""Cells and epicentres that are given twice, and cells that do not fit their grid's spacing."""

from collections.abc import Iterator, Sequence

import numpy as np

from psha.arrays import Floats, Ints
from psha.model.doubts.doubt import Doubt
from psha.model.sources import Grid, Source

_STEPS_PER_DEGREE = 10_000
# Neighbours may seem this near, in spacings, when their coordinates are rounded.
_NEAREST = 0.9
_FARTHEST = 1.1
_ONE_DEPTH_KM = 0.5
_LEAST_ROWS_OF_A_LATTICE = 3


def cell_doubts(sources: Sequence[Source]) -> Iterator[Doubt]:
    tables = [(each, name) for each in sources for name in each.table_fields]
    for source, what in tables:
        lon, lat = getattr(source, what).lon, getattr(source, what).lat
        if len(lon) < 2:
            continue
        depth_km, _ = source.typical_depths()
        east = np.rint(lon % 360 * _STEPS_PER_DEGREE).astype(np.int64)
        north = np.rint((lat + 90) * _STEPS_PER_DEGREE).astype(np.int64)
        # A coordinate fits in 22 bits, and a depth in 17.
        keys = (north << 22 | east) << 17 | np.rint(depth_km * 100).astype(np.int64)
        ordered = np.sort(keys)
        repeats = ordered[1:][ordered[1:] == ordered[:-1]]
        if len(repeats):
            at = int(np.argmax(keys == repeats[0]))
            detail = (
                f"its {len(lon):,} {what} are at only {len(lon) - len(repeats):,} places, so rates "
                f"are added up at ({lon[at]:g}, {lat[at]:g}) and wherever else they repeat"
            )
            yield Doubt.about(source, "repeated_cells", detail, len(repeats))
        if isinstance(source, Grid) and (doubt := _spacing_doubt(source, east, north, keys)):
            yield doubt


def _spacing_doubt(grid: Grid, east: Ints, north: Ints, keys: Ints) -> Doubt | None:
    spacing_deg = grid.spacing_deg
    steps_deg = [_steps_deg(axis) for axis in (east, north)]
    least_deg = min(steps.min(initial=np.inf) for steps in steps_deg)
    if least_deg < _NEAREST * spacing_deg:
        _, once = np.unique(keys, return_index=True)
        apart_deg = _to_neighbour_deg(
            east[once], north[once], grid.cell_depth_km[once], spacing_deg
        )
        near_deg = apart_deg[apart_deg < _NEAREST * spacing_deg]
        if len(near_deg) == 0:
            return None
        usual_deg = float(np.median(near_deg))
        detail = (
            f"its spacing_deg is {spacing_deg:g}, but {len(near_deg):,} of its cells are about "
            f"{usual_deg:.3g} degrees from a neighbour, so they overlap and smear their rates"
        )
        return Doubt.about(grid, "cell_spacing", detail, spacing_deg / usual_deg)
    # A few scattered cells are far apart too; only even rows and columns show the true spacing.
    is_lattice = all(
        len(steps) + 1 >= _LEAST_ROWS_OF_A_LATTICE and np.median(steps) < _FARTHEST * least_deg
        for steps in steps_deg
    )
    if not is_lattice or least_deg <= _FARTHEST * spacing_deg:
        return None
    detail = (
        f"its spacing_deg is {spacing_deg:g}, but its cells are {least_deg:.3g} degrees apart, so "
        "its earthquakes are bunched with gaps between"
    )
    return Doubt.about(grid, "cell_spacing", detail, least_deg / spacing_deg)


def _steps_deg(axis: Ints) -> Floats:
    steps_deg: Floats = np.diff(np.sort(axis)).astype(float) / _STEPS_PER_DEGREE
    return steps_deg[steps_deg > 0]


def _to_neighbour_deg(east: Ints, north: Ints, depth_km: Floats, spacing_deg: float) -> Floats:
    """The larger of the steps east and north to the nearest cell at about the same depth."""
    from scipy.spatial import KDTree  # Slow to import, and a regular grid does without it.

    flat_deg = np.column_stack([east, north]) / _STEPS_PER_DEGREE
    points = np.column_stack([flat_deg, depth_km / _ONE_DEPTH_KM * spacing_deg])
    tree = KDTree(points, balanced_tree=False)
    apart, nearest = tree.query(points, [2], p=np.inf, distance_upper_bound=spacing_deg)
    found = np.flatnonzero(np.isfinite(apart[:, 0]))
    apart_deg: Floats = np.abs(flat_deg[found] - flat_deg[nearest[found, 0]]).max(axis=1)
    return apart_deg[apart_deg > 0]
