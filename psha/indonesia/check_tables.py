"""Tables that let a reader judge the model. No source depends on them."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from psha.catalog.duplicates import match_events
from psha.catalog.gutenberg_richter import Fit, fit_least_squares
from psha.catalog.layer_rates import RATE_MAGNITUDE
from psha.indonesia.background import Background
from psha.indonesia.data import Data
from psha.indonesia.gaps import Gap
from psha.indonesia.mainshocks import Catalog, layer_index
from psha.indonesia.megathrusts import Megathrust
from psha.indonesia.recipe import Recipe
from psha.io.csv_out import write_csv
from psha.model import scaling
from psha.model import sources as model
from psha.model.logic_tree import LogicTree

_PUBLISHED_FROM_MW = 6.5
_ODD_MMAX = 0.6  # twice the scatter of Wells and Coppersmith's (1994) relation, rounded up

_NOTES = {
    "events": "What became of every row of the USGS catalogues.",
    "fits": "Gutenberg-Richter relations log10 N(>= M) = a - b M of mainshocks a year. The model "
    "uses Weichert's. Least squares, the method of Asrurifak et al. (2010), runs up to the largest "
    "event.",
    "megathrusts": "Moment rates in N m a year. Those of the catalogue and of convergence x "
    "coupling are both given, whichever the model uses. implied_coupling is the model's over full "
    "convergence on the whole surface. recurrence_yr is that of Mmax if it spent all the moment. "
    "rate_m6.5 extends the Gutenberg-Richter branch down, to compare with GEM's version of the "
    "2017 model.",
    "faults": "Faults whose published Mmax is far from that of their length (Wells and Coppersmith "
    "1994). They keep the published value. recurrence_yr is that of Mmax if it spent all the slip.",
    "regions": "Mainshocks of the backgrounds that are complete over the catalogue's whole span.",
    "fault_regions": "Mainshocks a year from mmin: of the faults whose middle is in a region, and "
    "all its shallow ones that are not on a megathrust.",
    "layers": "Mainshocks that ISC-GEM relocated: rows are our layers in km, columns are its own.",
    "gaps": "Mainshocks a year in the catalogue's box that the 2010 method leaves to no source.",
    "rates": "Mainshocks a year of at least each magnitude, and the events behind each observed "
    "rate. ISC-GEM is a check, and takes no part in the model.",
}


def write_checks(folder: Path, tables: dict[str, pd.DataFrame]) -> None:
    for name, table in tables.items():
        rounded = table.map(lambda v: float(f"{v:.4g}") if isinstance(v, float) else v)
        write_csv(rounded, folder / f"{name}.csv", digits=6, notes=[_NOTES[name]])


def event_table(catalog: Catalog) -> pd.DataFrame:
    entries = pd.DataFrame(catalog.account.entries, columns=["what", "dropped", "left"])
    return entries.rename(columns={"what": "step"})


def fit_table(
    catalog: Catalog, layers: list[Background], arcs: dict[str, Fit], megathrusts: list[Megathrust]
) -> pd.DataFrame:
    fitted = [(f"{layer.label} km", layer.fit, layer.events) for layer in layers]
    for arc, fit in arcs.items():
        events = pd.concat([each.events for each in megathrusts if each.segment.arc == arc])
        fitted.append((f"{arc} interface", fit, events))
    rows = []
    for name, fit, events in fitted:
        squares = fit_least_squares(catalog.counts(events))
        rows.append(
            {
                "events_of": name,
                "events": fit.events,
                "a": fit.a,
                "b": fit.b,
                "b_error": fit.b_error,
                "rate_m5": float(fit.rate(RATE_MAGNITUDE)),
                "a_least_squares": squares.a,
                "b_least_squares": squares.b,
            }
        )
    return pd.DataFrame(rows)


def megathrust_table(
    megathrusts: list[Megathrust], sources: Sequence[model.Source], data: Data, tree: LogicTree
) -> pd.DataFrame:
    written = {each.name: each for each in sources if isinstance(each, model.Megathrust)}
    branches = tree.fault_class["megathrust"]
    rows = []
    for each in megathrusts:
        segment, source = each.segment, written[each.segment.name]
        area_km2, moment = source.area_km2, source.moment_rate_nm_yr(branches)
        # The moment rate at one event a year converts between moment rates and event rates.
        one_a_year = {"slip_mm_yr": None, "annual_rate": 1.0, "rate_magnitude": branches.mmin}
        per_event = source.model_copy(update=one_a_year).moment_rate_nm_yr(branches)
        annual_rate = moment / per_event
        catalogue_rate = np.nan if each.fit is None else float(each.fit.rate(branches.mmin))
        rates_2017 = [
            data.pusgen2017[key]["annual_rate_above_min_mag"] for key in segment.pusgen2017
        ]
        rows.append(
            {
                "name": segment.name,
                "rule": "catalogue" if each.from_catalog else "convergence",
                "events": each.fitted_events,
                "coverage": each.coverage,
                "area_km2": area_km2,
                "mmax": source.mmax,
                "b": source.b,
                "convergence_mm_yr": each.convergence_mm_yr,
                "moment": moment,
                "moment_catalogue": catalogue_rate * per_event,
                "moment_convergence": scaling.moment_rate_nm_yr(area_km2, each.coupled_slip_mm_yr),
                "implied_coupling": moment
                / scaling.moment_rate_nm_yr(area_km2, each.convergence_mm_yr),
                "mean_rate": source.mean_rates(tree).annual_rates.sum(),
                "recurrence_yr": float(scaling.moment_nm(source.mmax)) / moment,
                "recurrence_pusgen2024_yr": data.pusgen2024[segment.pusgen2024]["recurrence_yr"]
                if segment.pusgen2024
                else np.nan,
                "rate_m6.5": annual_rate * 10 ** (source.b * (branches.mmin - _PUBLISHED_FROM_MW)),
                "rate_m6.5_pusgen2017": sum(rates_2017) or np.nan,
            }
        )
    return pd.DataFrame(rows)


def fault_table(sources: Sequence[model.Source], tree: LogicTree) -> pd.DataFrame:
    rows = []
    for fault in (each for each in sources if isinstance(each, model.Fault)):
        of_length = scaling.wells_coppersmith_magnitude(fault.length_km)
        moment = fault.moment_rate_nm_yr(tree.fault_class[fault.source_class])
        if abs(fault.central_mmax - of_length) > _ODD_MMAX and moment > 0:
            recurrence_yr = float(scaling.moment_nm(fault.central_mmax)) / moment
            rows.append((fault.name, fault.length_km, fault.central_mmax, of_length, recurrence_yr))
    return pd.DataFrame(
        rows, columns=["name", "length_km", "mmax", "mmax_of_length", "recurrence_yr"]
    )


def region_table(
    layers: list[Background], catalog: Catalog, recipe: Recipe, tree: LogicTree
) -> pd.DataFrame:
    completeness = catalog.completeness
    from_mw = max(mw for _, mw in completeness.periods)
    years = float(completeness.years(from_mw))
    rows = []
    for index, layer in enumerate(layers):
        mmax = tree.grid_class["deep_background" if index else "shallow_background"].mmax
        for region, inside in recipe.checks.region_queries.items():
            rate = layer.grid.cells.query(inside)["annual_rate"].sum()
            share = rate / layer.fit.rate(RATE_MAGNITUDE)
            counts = catalog.counts(layer.events.query(inside), mmax, from_mw)
            low, high = layer.fit.rate(counts.edges[[0, -1]])
            rows.append((layer.label, region, share * (low - high) * years, counts.counts.sum()))
    return pd.DataFrame(rows, columns=["layer_km", "region", "modelled", "observed"])


def layer_table(
    catalog: Catalog, iscgem: pd.DataFrame, layers: list[Background], recipe: Recipe
) -> pd.DataFrame:
    match = match_events(catalog.mainshocks, iscgem)
    ours = catalog.mainshocks["layer"].to_numpy()[match >= 0]
    theirs = layer_index(iscgem["depth_km"], recipe).to_numpy()[match[match >= 0]]
    labels = [layer.label for layer in layers]
    counts = np.zeros((len(labels), len(labels) + 1), dtype=int)
    np.add.at(counts, (ours, theirs), 1)
    rows = pd.Index(labels, name="layer_km")
    return pd.DataFrame(counts, rows, [*labels, "deeper"]).reset_index()


def gap_table(gaps: list[Gap], catalog: Catalog) -> pd.DataFrame:
    rows = []
    for gap in gaps:
        counts = catalog.counts(gap.events, gap.mmax, gap.mmin)
        observed = float(counts.cumulative_rates[0]), float(counts.counts.sum())
        rows.append((gap.grid.name, gap.mmin, gap.mmax, gap.rate_in_box, *observed))
    return pd.DataFrame(rows, columns=["name", "mmin", "mmax", "modelled", "observed", "events"])
