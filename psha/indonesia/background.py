"""Smoothed seismicity: events give a layer's pattern, and its Gutenberg-Richter fit the total."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from psha.arrays import Bools, Floats
from psha.catalog.gutenberg_richter import Fit, fit_rate
from psha.catalog.layer_fits import layer_label
from psha.catalog.layer_rates import (
    RATE_MAGNITUDE,
    GridSource,
    cell_rates,
    cell_table,
    pattern_and_depth,
    with_floor,
)
from psha.catalog.smooth import Cells
from psha.errors import InputError
from psha.indonesia.faults import Fault
from psha.indonesia.mainshocks import Catalog
from psha.indonesia.recipe import Layer, Recipe
from psha.indonesia.slab import Slab, slab_tops_km
from psha.model.logic_tree import LogicTree


@dataclass(frozen=True)
class Background:
    """One layer. Its cells have lon, lat, annual_rate, and mmax (shallow) or depth_km (deep)."""

    label: str
    events: pd.DataFrame
    fit: Fit
    grid: GridSource


def build_shallow(
    catalog: Catalog, faults: list[Fault], recipe: Recipe, tree: LogicTree
) -> Background:
    """Interface events are included: the megathrusts start far above this layer's magnitudes."""
    cells, choices = recipe.cells, recipe.background
    label = layer_label(0, choices.shallow_bottom_km)
    events = catalog.in_layer(0)
    fit = catalog.fit(events, tree.grid_class["shallow_background"].mmax, f"the layer {label} km")
    pattern, _ = pattern_and_depth(cells, events, choices.correlation_km)
    floor_per_km2, quiet_events = stable_rate_per_km2(catalog, events, fit.b, recipe)
    floor = floor_per_km2 * cells.areas_km2
    rates = with_floor(cell_rates(pattern, fit), floor)
    mmax = mmax_over_small_faults(cells, faults, tree)
    notes = (
        _summary(fit),
        f"The floor is {floor_per_km2 * 1e6:.3f} events of M5 or more a year in a million km2, "
        f"from {quiet_events:.1f} events of the stable region; "
        f"{np.mean(rates <= floor):.0%} of the cells are on it.",
        f"{np.count_nonzero(np.isfinite(mmax))} cells over small faults have a lower mmax.",
    )
    grid = GridSource(
        name="Shallow background",
        source_class="shallow_background",
        file_name="shallow.csv",
        cells=cell_table(*cells.centres, rates, mmax=mmax),
        spacing_deg=cells.spacing_deg,
        notes=notes,
        b=fit.b,
        depth_km=choices.shallow_depth_km,
        finite_from_magnitude=choices.finite_from_magnitude,
    )
    return Background(label, events, fit, grid)


def build_deep(
    catalog: Catalog, slabs: list[Slab], recipe: Recipe, tree: LogicTree
) -> list[Background]:
    tops_km = slab_tops_km(slabs, *recipe.cells.centres)
    layers, mmax = [], tree.grid_class["deep_background"].mmax
    for index, layer in enumerate(recipe.background.layer, 1):
        events = catalog.in_layer(index)
        fit = catalog.fit(events, mmax, f"the layer {layer.label} km")
        layers.append(_deep_layer(events, fit, layer, tops_km, recipe))
    return layers


def _deep_layer(
    events: pd.DataFrame, fit: Fit, layer: Layer, tops_km: Floats, recipe: Recipe
) -> Background:
    cells, choices = recipe.cells, recipe.background
    slab_reaches = np.asarray(_within(tops_km, layer.slab_top_km).any(axis=0))
    on_slab = slab_reaches[cells.locate(events["lon"], events["lat"])]
    # Events where no slab is mapped are real too, and spread freely.
    pattern, events_km = pattern_and_depth(cells, events, choices.correlation_km, slab_reaches)
    below_top_km = _depth_in_slab_km(events, tops_km, events_km, layer, cells)
    depth_km, from_slab = cell_depths_km(tops_km, events_km, layer, below_top_km)
    rates = cell_rates(without_negligible(pattern, choices.negligible_share), fit)
    notes = (
        _summary(fit),
        f"{np.average(on_slab, weights=events['share']):.0%} of its events lie on a mapped slab; "
        f"{np.average(from_slab, weights=rates):.0%} of its rate has its depth from Slab2, "
        f"and lies {below_top_km:.0f} km below the slab's top, as the events there do.",
    )
    grid = GridSource(
        name=f"Deep background {layer.label} km",
        source_class="deep_background",
        file_name=f"deep_{layer.label}.csv",
        cells=cell_table(*cells.centres, rates, depth_km=depth_km),
        spacing_deg=cells.spacing_deg,
        notes=notes,
        b=fit.b,
    )
    return Background(layer.label, events, fit, grid)


def _summary(fit: Fit) -> str:
    return (
        f"{fit.events:.0f} mainshocks give b = {fit.b:.2f} +- {fit.b_error:.2f} and "
        f"{fit.rate(RATE_MAGNITUDE):.1f} events of M5 or more a year."
    )


def _depth_in_slab_km(
    events: pd.DataFrame, tops_km: Floats, events_km: Floats, layer: Layer, cells: Cells
) -> float:
    """How far below the slab's top the events lie on average, where that top is in their layer."""
    top_km, from_slab = cell_depths_km(tops_km, events_km, layer)
    cell = cells.locate(events["lon"], events["lat"])
    weights = events["share"] * from_slab[cell]
    if weights.sum() == 0:
        return 0.0
    return max(float(np.average(events["depth_km"] - top_km[cell], weights=weights)), 0.0)


def cell_depths_km(
    tops_km: Floats, events_km: Floats, layer: Layer, below_top_km: float = 0.0
) -> tuple[Floats, Bools]:
    """Each cell's depth, and whether it follows Slab2, as it does where the top is in the layer.

    Elsewhere it is the events' depth. Of two slabs in the layer, that nearer to the events counts.
    """
    in_layer = _within(tops_km, layer.depth_km)
    nearest = np.where(in_layer, np.abs(tops_km - events_km), np.inf).argmin(axis=0)
    slab_km = np.take_along_axis(tops_km, nearest[None], axis=0)[0]
    from_slab = np.asarray(in_layer.any(axis=0))
    inside_km = np.minimum(slab_km + below_top_km, layer.depth_km[1])
    return np.where(from_slab, inside_km, events_km), from_slab


def without_negligible(rates: Floats, share: float) -> Floats:
    """Zero the weakest cells, which together hold no more than `share` of the total."""
    rising = np.sort(rates, axis=None)
    least_kept = rising[np.searchsorted(rising.cumsum(), share * rising.sum(), side="right")]
    # Cells that mirror each other differ only by rounding, and must share one fate.
    return np.where(rates >= least_kept * (1 - 1e-9), rates, 0.0)


def mmax_over_small_faults(cells: Cells, faults: list[Fault], tree: LogicTree) -> Floats:
    """Cells that a fault passes under stop where its least branch starts. NaN elsewhere."""
    shallow = tree.grid_class["shallow_background"]
    least_shift = min(branch.shift for branch in tree.fault_class["fault"].mmax_shifts)
    lon, lat = cells.centres
    mmax = np.full(cells.shape, np.nan)
    for fault in faults:
        least = round(fault.mmax + least_shift, 6)
        if least < shallow.mmax:
            over = shapely.contains_xy(fault.footprint.buffer(cells.spacing_deg / 2), lon, lat)
            mmax[over] = np.fmin(mmax[over], max(least, shallow.mmin))
    return mmax


def stable_rate_per_km2(
    catalog: Catalog, events: pd.DataFrame, b: float, recipe: Recipe
) -> tuple[float, float]:
    """The stable region's rate and its count of events. The rate assumes at least one event."""
    region = shapely.Polygon(recipe.background.stable_region)
    area_km2 = recipe.cells.areas_km2[shapely.contains_xy(region, *recipe.cells.centres)].sum()
    if area_km2 == 0:
        raise InputError("stable_region: it covers no cell of the box")
    least_mw = min(mw for _, mw in catalog.completeness.periods)
    inside = events[shapely.contains_xy(region, events["lon"], events["lat"])]
    counts = catalog.counts(inside, from_mw=least_mw)
    rate = fit_rate(counts.with_at_least_one(), b).rate(RATE_MAGNITUDE)
    return float(rate / area_km2), float(counts.counts.sum())


def _within(values: Floats, limits: tuple[float, float]) -> Bools:
    return (values >= limits[0]) & (values <= limits[1])
