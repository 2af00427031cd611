"""Modelled against observed rates by magnitude, for each class of source."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from psha.arrays import Floats
from psha.catalog.completeness import BIN_WIDTH
from psha.catalog.smooth import Cells
from psha.indonesia import polylines
from psha.indonesia.mainshocks import Catalog
from psha.indonesia.megathrusts import interface_owner
from psha.indonesia.recipe import Recipe
from psha.indonesia.surfaces import Surface
from psha.model.logic_tree import LogicTree
from psha.model.recurrence import MagnitudeRates, combine
from psha.model.sources import Fault, Source

MAGNITUDES = np.arange(50, 96) / 10
SHALLOW, FAULTS, MEGATHRUSTS, ALL_SHALLOW = (
    "Shallow background",
    "Faults",
    "Megathrusts",
    "All shallow sources",
)


def compare_rates(
    sources: Sequence[Source],
    catalogs: dict[str, Catalog],
    surfaces: list[Surface],
    recipe: Recipe,
    tree: LogicTree,
) -> pd.DataFrame:
    """Events a year of at least each magnitude, by class: modelled, and in each catalogue.

    A background is compared with the events up to its own mmax. The faults are compared with every
    shallow event that is not on a megathrust, since most cannot be traced to one fault.
    """

    def of_class(*names: str) -> list[Source]:
        return [source for source in sources if source.source_class in names]

    shallow_mmax, deep_mmax = (
        tree.grid_class[name].mmax for name in ("shallow_background", "deep_background")
    )
    everything = MAGNITUDES[-1]
    # By class: its sources, and the layer, side of the interface and top magnitude of its events.
    classes: dict[str, tuple[list[Source], int, list[bool], float]] = {
        SHALLOW: (of_class("shallow_background"), 0, [False, True], shallow_mmax),
        FAULTS: (of_class("fault", "interface_fault"), 0, [False], everything),
        MEGATHRUSTS: (of_class("megathrust"), 0, [True], everything),
    }
    all_shallow = [source for members, *_ in classes.values() for source in members]
    classes[ALL_SHALLOW] = (all_shallow, 0, [False, True], everything)
    for layer, grid in enumerate(of_class("deep_background"), 1):
        classes[grid.name] = ([grid], layer, [False, True], deep_mmax)

    on_interface = {
        name: interface_owner(catalog.mainshocks, surfaces, recipe.megathrusts.within_km) >= 0
        for name, catalog in catalogs.items()
    }
    tables = []
    for label, (members, layer, sides, mmax) in classes.items():
        table = {"class": label, "magnitude": MAGNITUDES}
        seen = [(source, _in_box(source, recipe.cells)) for source in members]
        for name, branches in (
            ("modelled", tree),
            ("gutenberg_richter", _gutenberg_richter_only(tree)),
        ):
            parts = [source.mean_rates(branches).scaled(share) for source, share in seen]
            table[name] = _at_least(combine(parts))
        for name, catalog in catalogs.items():
            events = catalog.mainshocks
            events = events[(events["layer"] == layer) & on_interface[name].isin(sides)]
            table[name], table[f"{name}_events"] = _observed(catalog, events, mmax)
        tables.append(pd.DataFrame(table))
    return pd.concat(tables, ignore_index=True)


def fault_rates_by_region(
    sources: Sequence[Source],
    catalog: Catalog,
    surfaces: list[Surface],
    recipe: Recipe,
    tree: LogicTree,
) -> pd.DataFrame:
    """The faults' earthquakes a year, against every shallow one that is not on a megathrust."""
    events, mmin = catalog.in_layer(0), tree.fault_class["fault"].mmin
    events = events[interface_owner(events, surfaces, recipe.megathrusts.within_km) < 0]
    faults = [source for source in sources if isinstance(source, Fault)]
    annual_rates = [np.interp(mmin, MAGNITUDES, _at_least(f.mean_rates(tree))) for f in faults]
    middles = [polylines.resampled(np.array(fault.trace), [0.5])[0] for fault in faults]
    modelled = pd.DataFrame(middles, columns=["lon", "lat"]).assign(annual_rate=annual_rates)
    rows = []
    for region, inside in recipe.checks.region_queries.items():
        counts = catalog.counts(events.query(inside), from_mw=mmin)
        observed = float(counts.cumulative_rates[0]), float(counts.counts.sum())
        rows.append((region, mmin, modelled.query(inside)["annual_rate"].sum(), *observed))
    return pd.DataFrame(rows, columns=["region", "mmin", "modelled", "observed", "events"])


def _gutenberg_richter_only(tree: LogicTree) -> LogicTree:
    """The tree with all its weight on the Gutenberg-Richter branches."""
    update = {"recurrence": {"gutenberg_richter": 1.0}}
    classes = {name: each.model_copy(update=update) for name, each in tree.fault_class.items()}
    return tree.model_copy(update={"fault_class": classes})


def _at_least(rates: MagnitudeRates) -> Floats:
    """A bin that is centred on one of the magnitudes counts half."""
    excess = (rates.magnitudes - MAGNITUDES[:, None]).round(6)
    return np.asarray(np.heaviside(excess, 0.5) @ rates.annual_rates)


def _in_box(source: Source, box: Cells) -> float:
    """The share of a source that the catalogue can see."""
    if (shape := source.shape()) is None:
        return 1.0
    line = shape.rows[len(shape.rows) // 2]
    points = polylines.resampled(np.array(line)[:, :2], np.linspace(0, 1, 101))
    return float(box.contains(*points.T).mean())


def _observed(catalog: Catalog, events: pd.DataFrame, mmax: float) -> tuple[Floats, Floats]:
    """Cumulative rates and counts; NaN where the catalogue is never complete, and above mmax."""
    rates, counts = np.full((2, MAGNITUDES.size), np.nan)
    known = (catalog.completeness.years(MAGNITUDES) > 0) & (mmax - BIN_WIDTH / 2 > MAGNITUDES)
    if known.any():
        bins = catalog.counts(events, mmax, from_mw=MAGNITUDES[known][0])
        rates[known], counts[known] = bins.cumulative_rates, bins.cumulative_counts
    return rates, counts
