"""Ruptures as flat arrays: what every kind of source turns into, and the integrators take."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from psha.arrays import Floats, Ints, Singles
from psha.geo import sphere
from psha.geo.distances import RuptureDistances
from psha.geo.planes import Rectangles
from psha.geo.polygon import Tiles
from psha.geo.surface import Surface

# What a GMPE may ask of a rupture or a distance, under the names of the fields of a Scenario.
Properties = dict[str, Floats]

# From sites' coordinates to distances by (site, rupture).
Distances = Callable[[Floats], Mapping[str, Floats | Singles]]


@dataclass(frozen=True)
class SurfaceRuptures:
    """Ruptures on one surface.

    Attributes:
        properties: magnitude, rake_deg, dip_deg, ztor_km, width_km and hypo_depth_km.
        run_lengths: The ruptures come in runs, each one rupture sliding along strike.
        windows: The (top, bottom, first, last) node of each run's first rupture.
        step_km: The most that any distance can change from one rupture of a run to the next.
        outline_xyz: Points of the surface that, between them, show where it is.
        measure: Given the distances that are wanted, returns what computes them: rrup_km always,
            and any of rjb_km, rx_km and ry0_km.
        is_upright: It is vertical, with level rows, so that Rrup follows from Rjb and Ztor.
    """

    annual_rate: Floats
    properties: Properties
    hypocentres_xyz: Floats
    run_lengths: Ints
    windows: Ints
    step_km: float
    outline_xyz: Floats
    measure: Callable[[frozenset[str]], Distances]
    is_upright: bool = False


@dataclass(frozen=True)
class PointRuptures:
    """One set of rectangles about each of many epicentres.

    Rectangle r at point p has the annual rate `scale[p] * annual_rates[recurrence[p], r]`.
    A point of an area stands for its tile.
    """

    lon: Floats
    lat: Floats
    scale: Floats
    recurrence: Ints
    annual_rates: Floats
    rectangles: Rectangles
    properties: Properties
    tiles: Tiles


def sliding_ruptures(
    surface: Surface,
    table: Floats,
    *,
    rake_deg: float,
    dip_deg: float | None,
    hypo_depth_km: float | None = None,
) -> SurfaceRuptures:
    """Share each window's rate equally among its positions along strike.

    Each row of `table` is a window: (first row, end row, length in columns, magnitude, annual
    rate). A curved surface has no `dip_deg`. The hypocentre is the rupture's centre, unless it is
    given a depth.
    """
    windows, magnitudes, annual_rates = table[:, :3].astype(np.int64), table[:, 3], table[:, 4]
    order = np.lexsort((magnitudes, *windows.T[::-1]))
    windows, magnitudes, annual_rates = windows[order], magnitudes[order], annual_rates[order]
    n_positions = surface.n_columns - windows[:, 2] + 1
    window = np.repeat(np.arange(len(windows)), n_positions)
    first = np.arange(len(window)) - (np.cumsum(n_positions) - n_positions)[window]
    top, bottom, last = windows[window, 0], windows[window, 1], first + windows[window, 2]

    def mean_along_strike(by_node: Floats, row: Ints) -> Floats:
        sums = np.zeros((len(by_node), by_node.shape[1] + 1))
        np.cumsum(by_node, axis=1, out=sums[:, 1:])
        mean: Floats = (sums[row, last + 1] - sums[row, first]) / (last + 1 - first)
        return mean

    # Rounded to a millimetre, so that 1 km is not 0.99999 km to a GMPE with a step there.
    depth_km = surface.depth_km
    if dip_deg is None:
        ztor_km = np.abs(mean_along_strike(depth_km, top).round(6))
        bottom_km = mean_along_strike(depth_km, bottom).round(6)
        steps_km = sphere.length(np.diff(surface.xyz, axis=0, prepend=surface.xyz[:1]))
        down_dip_km = np.cumsum(steps_km, axis=0)
        width_km = mean_along_strike(down_dip_km, bottom) - mean_along_strike(down_dip_km, top)
        dips_deg = np.degrees(np.arcsin(np.minimum((bottom_km - ztor_km) / width_km, 1)))
    else:
        row_depth_km = np.abs(depth_km[:, 0].round(6))
        ztor_km, bottom_km = row_depth_km[top], row_depth_km[bottom]
        dips_deg = np.full(len(top), dip_deg)
        width_km = (bottom_km - ztor_km) / np.sin(np.radians(dip_deg))
    focus_km = (
        (ztor_km + bottom_km) / 2 if hypo_depth_km is None else np.full(len(top), hypo_depth_km)
    )
    middle_xyz = (
        surface.xyz[top, (first + last) // 2] + surface.xyz[bottom, (first + last + 1) // 2]
    )

    return SurfaceRuptures(
        annual_rate=(annual_rates / n_positions)[window],
        properties={
            "magnitude": magnitudes[window],
            "rake_deg": np.full(len(window), rake_deg),
            "dip_deg": dips_deg,
            "ztor_km": ztor_km,
            "width_km": width_km,
            "hypo_depth_km": focus_km,
        },
        hypocentres_xyz=sphere.at_depth(middle_xyz, focus_km),
        run_lengths=n_positions,
        windows=np.insert(windows, 2, 0, axis=1),
        step_km=float(sphere.length(np.diff(surface.xyz, axis=1)).max()),
        outline_xyz=surface.xyz,
        measure=lambda wanted: RuptureDistances(surface, windows, wanted),
        is_upright=dip_deg == 90,
    )
