"""Sources and their branches, turned into flat arrays of ruptures."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from psha.arrays import Floats, Ints
from psha.geo import sphere
from psha.geo.cells import mean_rjb_km
from psha.geo.surface import Surface, distance_along_km, surface_below_trace
from psha.model import recurrence, scaling
from psha.model.branches import fault_branches
from psha.model.logic_tree import FaultClass
from psha.model.sources import Fault, Grid, Megathrust

# What a GMPE may ask of a rupture, under the names of the fields of a Scenario.
Properties = dict[str, Floats]

# As in the USGS programs, floating ruptures on a fault that reaches the ground start at equally
# likely depths, this far apart, and the more of them the smaller the magnitude.
_TOP_STEP_KM = 2.0
_ANOTHER_TOP_BELOW_MAGNITUDE = (6.5, 6.75 + 1e-6, 7.0 + 1e-6)


@dataclass(frozen=True)
class SurfaceRuptures:
    """Ruptures in the order of `windows`, then along strike (see `RuptureDistances`)."""

    surface: Surface
    windows: Ints
    annual_rate: Floats
    properties: Properties


def surface_ruptures(source: Fault | Megathrust, tree: FaultClass) -> SurfaceRuptures:
    """The ruptures of all branches, at their weighted rates.

    A characteristic rupture fills the surface. The others reach its bottom, have the length that
    the class's scaling relation gives, and are equally likely anywhere along strike.
    """
    filling: list[recurrence.MagnitudeRates] = []
    floating: list[recurrence.MagnitudeRates] = []
    for branch in fault_branches(source, tree):
        weighted = branch.rates.scaled(branch.weight)
        (filling if branch.model == "characteristic" else floating).append(weighted)
    surface, n_tops, length_km = mesh(source, tree.mesh_km)
    n_rows, n_columns = surface.n_rows, surface.n_columns

    kinds = [(0, n_columns, m, r) for m, r in zip(*recurrence.combine(filling), strict=True)]
    for magnitude, rate in zip(*recurrence.combine(floating), strict=True):
        share = scaling.RUPTURE_LENGTH_KM[tree.rupture_length](magnitude) / length_km
        columns = min(max(round(share * n_columns), 1), n_columns)
        tops = min(n_tops, 1 + sum(magnitude < limit for limit in _ANOTHER_TOP_BELOW_MAGNITUDE))
        kinds += [(row, columns, magnitude, rate / tops) for row in range(tops)]
    top, n_covered, magnitude, rate = (np.array(a) for a in zip(*sorted(kinds), strict=True))

    n_positions = n_columns - n_covered + 1
    kind = np.repeat(np.arange(len(kinds)), n_positions)
    first_column = np.arange(len(kind)) - (np.cumsum(n_positions) - n_positions)[kind]
    properties = _shapes(source, surface, top[kind], first_column, first_column + n_covered[kind])
    properties["magnitude"] = magnitude[kind]
    properties["rake_deg"] = np.full(len(kind), source.rake_deg)
    windows = np.column_stack([top, np.full_like(top, n_rows), n_covered])
    return SurfaceRuptures(surface, windows, (rate / n_positions)[kind], properties)


class Mesh(NamedTuple):
    """A source's surface, how many of its rows a rupture may start at, and its length."""

    surface: Surface
    n_tops: int
    length_km: float


def mesh(source: Fault | Megathrust, mesh_km: float) -> Mesh:
    if isinstance(source, Megathrust):
        surface = source.surface(mesh_km)
        length_km = np.mean([distance_along_km(row)[-1] for row in surface.xyz])
        return Mesh(surface, 1, float(length_km))
    tops_km = source.top_km + _TOP_STEP_KM * np.arange(4 if source.top_km <= 1 else 1)
    tops_km = tops_km[tops_km <= (source.top_km + source.bottom_km) / 2]
    depths_km = np.append(tops_km, source.bottom_km)
    surface = surface_below_trace(source.trace_xyz(), source.dip_deg, depths_km, mesh_km)
    return Mesh(surface, len(tops_km), source.length_km)


def _shapes(
    source: Fault | Megathrust, surface: Surface, top: Ints, first: Ints, last: Ints
) -> Properties:
    """Depths, dip and width of ruptures that run from a row and between two columns of nodes."""

    def mean_along_strike(by_node: Floats, row: Ints) -> Floats:
        sums = np.pad(np.cumsum(by_node, axis=1), ((0, 0), (1, 0)))
        mean: Floats = (sums[row, last + 1] - sums[row, first]) / (last + 1 - first)
        return mean

    depth_km = surface.depth_km
    # Rounded to a millimetre, so that 1 km is not 0.99999 km to a GMPE with a step there.
    ztor_km = np.abs(mean_along_strike(depth_km, top).round(6))
    bottom_km = mean_along_strike(depth_km, np.full_like(top, surface.n_rows)).round(6)
    hypo_depth_km = (ztor_km + bottom_km) / 2
    if isinstance(source, Fault):
        dip_deg = np.full(len(top), source.dip_deg)
        width_km = (bottom_km - ztor_km) / np.sin(np.radians(dip_deg))
    else:
        down_dip_km = sphere.length(np.diff(surface.xyz, axis=0)).sum(axis=0, keepdims=True)
        width_km = mean_along_strike(down_dip_km, top)
        dip_deg = np.degrees(np.arcsin(np.minimum((bottom_km - ztor_km) / width_km, 1)))
        if source.hypo_depth_km is not None:
            hypo_depth_km = np.full(len(top), source.hypo_depth_km)
    return {
        "ztor_km": ztor_km,
        "hypo_depth_km": hypo_depth_km,
        "dip_deg": dip_deg,
        "width_km": width_km,
    }


def cell_ruptures(
    grid: Grid, magnitude: float, depth_km: Floats, epicentral_km: Floats
) -> Properties:
    """Properties and distances of a grid's ruptures of one magnitude, all but their rake.

    As in the USGS programs, a small rupture is a point. A larger one is vertical, with its top
    at the cell's depth, and its Rjb is the mean over all strikes.
    """
    rjb_km = epicentral_km
    if grid.finite_from_magnitude is not None and magnitude >= grid.finite_from_magnitude:
        rjb_km = mean_rjb_km(epicentral_km, scaling.wells_coppersmith_length_km(magnitude))
    return {
        "magnitude": np.array(magnitude),
        "dip_deg": np.array(90.0),
        "width_km": np.array(scaling.wells_coppersmith_width_km(magnitude)),
        "ztor_km": depth_km,
        "hypo_depth_km": depth_km,
        "rjb_km": rjb_km,
        "rrup_km": np.sqrt(rjb_km**2 + depth_km**2),
        "rx_km": np.array(-1.0),
    }
