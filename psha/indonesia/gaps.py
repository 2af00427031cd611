"""Sources for the earthquakes that the 2010 method leaves to none.

They start where the shallow background ends. The interface's stops where the megathrusts start,
and the crust's keeps away from the faults that reach its magnitudes, so no earthquake has two.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from psha.catalog.completeness import BIN_WIDTH
from psha.catalog.gutenberg_richter import fit_rate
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
from psha.geo.sphere import KM_PER_DEGREE
from psha.indonesia.background import stable_rate_per_km2
from psha.indonesia.faults import Fault
from psha.indonesia.mainshocks import Catalog
from psha.indonesia.megathrusts import Megathrust
from psha.indonesia.recipe import GapChoices, Recipe
from psha.model.logic_tree import LogicTree


@dataclass(frozen=True)
class Gap:
    """A grid, with its magnitudes, its mainshocks, and its rate in the catalogue's box."""

    grid: GridSource
    mmin: float
    mmax: float
    events: pd.DataFrame
    rate_in_box: float


def build_gaps(
    catalog: Catalog,
    faults: list[Fault],
    megathrusts: list[Megathrust],
    recipe: Recipe,
    tree: LogicTree,
) -> list[Gap]:
    if recipe.gaps is None:
        return []
    mmin, megathrust_mmin = (
        tree.grid_class["shallow_background"].mmax,
        tree.fault_class["megathrust"].mmin,
    )
    if recipe.gaps.crust_mmax < mmin + BIN_WIDTH:
        raise InputError(f"crust_mmax: is not above M{mmin:g}, where the shallow background ends")
    gaps = [_crust(catalog, faults, megathrusts, recipe, recipe.gaps, mmin)]
    if megathrust_mmin >= mmin + BIN_WIDTH:
        gaps.append(_interface(catalog, megathrusts, recipe, recipe.gaps, mmin, megathrust_mmin))
    return gaps


def _crust(
    catalog: Catalog,
    faults: list[Fault],
    megathrusts: list[Megathrust],
    recipe: Recipe,
    choices: GapChoices,
    mmin: float,
) -> Gap:
    """Shallow events on no megathrust and near no fault, smoothed over the cells near none."""
    cells = Cells(*recipe.catalog.box_deg, choices.spacing_deg)
    lon, lat = cells.centres
    margin_deg = choices.near_fault_km / KM_PER_DEGREE
    near = shapely.union_all([f.footprint.buffer(margin_deg) for f in faults if f.mmax > mmin])
    free = ~shapely.contains_xy(near, lon, lat)

    shallow = catalog.in_layer(0)
    events = shallow.drop(index=[row for each in megathrusts for row in each.events.index])
    events = events[free[cells.locate(events["lon"], events["lat"])]]
    fit = catalog.fit(events, choices.crust_mmax, "the crust away from faults")
    pattern, _ = pattern_and_depth(cells, events, recipe.background.correlation_km, free)
    floor = stable_rate_per_km2(catalog, shallow, fit.b, recipe)[0] * cells.areas_km2 * free
    rates = with_floor(cell_rates(pattern, fit), floor)
    note = (
        f"{fit.events:.0f} shallow mainshocks, on no megathrust and over "
        f"{choices.near_fault_km:g} km from every fault that passes M{mmin:g}, give "
        f"b = {fit.b:.2f} +- {fit.b_error:.2f}. There are no cells nearer to such a fault."
    )
    grid = GridSource(
        name="Crust away from faults",
        source_class="crust_gap",
        file_name="crust_gap.csv",
        cells=cell_table(lon, lat, rates),
        spacing_deg=choices.spacing_deg,
        notes=[note],
        b=fit.b,
        depth_km=recipe.background.shallow_depth_km,
        finite_from_magnitude=recipe.background.finite_from_magnitude,
    )
    rate_in_box = float(fit.rate(mmin) - fit.rate(choices.crust_mmax))
    return Gap(grid, mmin, choices.crust_mmax, events, rate_in_box)


def _interface(
    catalog: Catalog,
    megathrusts: list[Megathrust],
    recipe: Recipe,
    choices: GapChoices,
    mmin: float,
    mmax: float,
) -> Gap:
    """Each segment's Gutenberg-Richter rate, spread evenly over its surface."""
    tables, rate_in_box, step = [], 0.0, choices.spacing_deg
    for each in megathrusts:
        fit = fit_rate(catalog.counts_to_fit(each.events, each.mmax).with_at_least_one(), each.b)
        west, south, east, north = np.floor(np.array(each.surface.footprint.bounds) / step)
        centres = np.meshgrid(np.arange(west, east + 1) + 0.5, np.arange(south, north + 1) + 0.5)
        lon, lat = (step * axis.ravel() for axis in centres)
        table = pd.DataFrame({"lon": lon, "lat": lat, "depth_km": each.surface.depth_km(lon, lat)})
        table = table.dropna()
        # Beyond the catalogue's box, the surface is taken to be as busy as within it.
        n_seen = recipe.cells.contains(table["lon"], table["lat"]).sum()
        if n_seen == 0:
            raise InputError(f"'{each.segment.name}' has no cell of {step:g} degrees in the box")
        tables.append(table.assign(annual_rate=fit.rate(RATE_MAGNITUDE) / n_seen, b=each.b))
        rate_in_box += float(fit.rate(mmin) - fit.rate(mmax))
    # Neighbouring surfaces may overlap by a cell.
    cells = pd.concat(tables).drop_duplicates(["lon", "lat"])
    grid = GridSource(
        name="Interface below the megathrusts' magnitudes",
        source_class="interface_gap",
        file_name="interface_gap.csv",
        cells=cells[["lon", "lat", "annual_rate", "depth_km", "b"]],
        spacing_deg=step,
        notes=[
            "Cells lie on the megathrusts' surfaces. A segment has the rate of its own "
            "mainshocks, and the b of its megathrust."
        ],
        finite_from_magnitude=recipe.background.finite_from_magnitude,
    )
    return Gap(grid, mmin, mmax, pd.concat([each.events for each in megathrusts]), rate_in_box)
