"""The ruptures that a logic tree gives a grid, fault or megathrust, as the USGS makes them."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from psha.arrays import Floats
from psha.geo.cells import mean_rjb_km
from psha.geo.surface import Surface
from psha.model import recurrence, scaling
from psha.model.branches import fault_branches
from psha.model.logic_tree import FaultClass
from psha.model.ruptures import Properties
from psha.model.source_interface import RuptureForms

if TYPE_CHECKING:
    from psha.model.sources import Grid
    from psha.model.tree_surface import TreeSurface

# Floating ruptures on a fault that reaches the ground start at equally likely depths. A rupture
# has one more such depth for each of these magnitudes that it is below.
_ANOTHER_TOP_BELOW_MAGNITUDE = (6.5, 6.75 + 1e-6, 7.0 + 1e-6)

_Rows = list[tuple[float, ...]]


def ruptures_by_style(source: "TreeSurface", tree: FaultClass) -> Iterator[RuptureForms]:
    """The characteristic ruptures and then the floating ones, each with its branches' rates."""
    surface, filling, floating = _windows(source, tree)
    branches = fault_branches(source, tree)
    for fills, rows in ((True, filling), (False, floating)):
        own = [branch for branch in branches if (branch.model == "characteristic") == fills]
        if rows:
            yield RuptureForms(
                surfaces=[source.sliding(surface, np.array(rows))],
                rates=recurrence.combine([branch.rates.scaled(branch.weight) for branch in own]),
                by_branch={branch.labels: branch.rates for branch in own},
            )


def rupture_windows(source: "TreeSurface", tree: FaultClass) -> tuple[Surface, Floats]:
    """The surface, and rows of (first row, end row, length in columns, magnitude, annual rate).

    A characteristic rupture fills the surface. The others reach its bottom, have the length that
    the class's scaling relation gives, and are equally likely anywhere along strike.
    """
    surface, filling, floating = _windows(source, tree)
    return surface, np.array(filling + floating)


def _windows(source: "TreeSurface", tree: FaultClass) -> tuple[Surface, _Rows, _Rows]:
    filling: list[recurrence.MagnitudeRates] = []
    floating: list[recurrence.MagnitudeRates] = []
    for branch in fault_branches(source, tree):
        weighted = branch.rates.scaled(branch.weight)
        (filling if branch.model == "characteristic" else floating).append(weighted)
    floats = recurrence.combine(floating)
    n_tops = 1 + (floats.magnitudes[:, None] < _ANOTHER_TOP_BELOW_MAGNITUDE).sum(axis=1)

    surface, length_km, most_tops = source.rupture_surface(tree.mesh_km, n_tops.max(initial=1))
    n_rows, n_columns = surface.n_rows, surface.n_columns
    windows: _Rows = []
    whole: _Rows = [
        (0, n_rows, n_columns, *each) for each in zip(*recurrence.combine(filling), strict=True)
    ]
    for magnitude, rate, tops in zip(*floats, np.minimum(n_tops, most_tops), strict=True):
        share = scaling.RUPTURE_LENGTH_KM[tree.rupture_length](magnitude) / length_km
        columns = min(max(round(share * n_columns), 1), n_columns)
        windows += [(row, n_rows, columns, magnitude, rate / tops) for row in range(tops)]
    return surface, whole, windows


def cell_ruptures(
    grid: "Grid", magnitude: float, depth_km: Floats, epicentral_km: Floats
) -> Properties:
    """Properties and distances of a grid's ruptures of one magnitude, all but their rake.

    A small rupture is a point. A larger one is vertical, with its top at the cell's depth, and its
    Rjb is the mean over all strikes.
    """
    rjb_km = epicentral_km
    if grid.finite_from_magnitude is not None and magnitude >= grid.finite_from_magnitude:
        rjb_km = mean_rjb_km(epicentral_km, scaling.wells_coppersmith_length_km(magnitude))
    depth_km2 = depth_km**2
    return {
        "magnitude": np.array(magnitude),
        "dip_deg": np.array(90.0),
        "width_km": np.array(scaling.wells_coppersmith_width_km(magnitude)),
        "ztor_km": depth_km,
        "hypo_depth_km": depth_km,
        "rjb_km": rjb_km,
        "rrup_km": np.sqrt(rjb_km**2 + depth_km2),
        "rhypo_km": np.sqrt(epicentral_km**2 + depth_km2),
    }
