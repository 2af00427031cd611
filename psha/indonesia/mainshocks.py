"""The USGS catalogues as one list of mainshocks, each in a depth layer."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from psha.catalog import convert_magnitudes, keep_complete, keep_mainshocks, merge_duplicates
from psha.catalog.completeness import (
    BIN_WIDTH,
    GAP_EVENTS,
    GAP_YEARS,
    Completeness,
    MagnitudeCounts,
)
from psha.catalog.gutenberg_richter import Fit, fit_weichert
from psha.catalog.layer_fits import bin_edges, counts, layer_numbers
from psha.catalog.magnitude_scales import OTHER_MAGNITUDES, magnitude_scale
from psha.catalog.origins import decimal_years
from psha.errors import InputError
from psha.indonesia.data import Data
from psha.indonesia.recipe import Recipe
from psha.indonesia.slab import Slab, slab_tops_km

LARGEST_MW = 9.55
_COMMON_SHARE = 0.05  # a scale used for fewer events than this does not set a threshold


@dataclass(frozen=True)
class Catalog:
    """Mainshocks, with `share` the part of each that is complete.

    `ledger` accounts for the other rows: a reason, how many it dropped, and how many were left.
    """

    mainshocks: pd.DataFrame
    completeness: Completeness
    fit_from_mw: float
    ledger: tuple[tuple[str, int, int], ...] = ()

    def counts(
        self, events: pd.DataFrame, up_to_mw: float = LARGEST_MW, from_mw: float | None = None
    ) -> MagnitudeCounts:
        """Counts of some of the mainshocks, in the whole bins between two magnitudes."""
        low = self.fit_from_mw if from_mw is None else from_mw
        return counts(events, self.completeness, bin_edges(low, up_to_mw))

    def counts_to_fit(self, events: pd.DataFrame, mmax: float) -> MagnitudeCounts:
        """Count only the magnitudes that a source will be given, through the bin of its Mmax."""
        return self.counts(events, mmax + BIN_WIDTH / 2)

    def fit(self, events: pd.DataFrame, mmax: float, name: str) -> Fit:
        """Fit a Gutenberg-Richter relation for a source. An error has its `name`."""
        try:
            return fit_weichert(self.counts_to_fit(events, mmax))
        except InputError as error:
            raise InputError(f"{name}: {error}") from error

    def in_layer(self, index: int) -> pd.DataFrame:
        return self.mainshocks[self.mainshocks["layer"] == index]


class _Ledger:
    """Every row read is either kept or dropped for a stated reason."""

    def __init__(self, rows_read: int) -> None:
        self.rows = [("rows read", 0, rows_read)]

    def keep(self, events: pd.DataFrame, else_because: str) -> pd.DataFrame:
        if events.empty:
            raise InputError(f"the catalogues have no event left after dropping: {else_because}")
        self.rows.append((else_because, self.rows[-1][2] - len(events), len(events)))
        events = events.reset_index(drop=True)
        events.attrs = {}  # the ledger replaces the steps' own account
        return events


def prepare_catalog(data: Data, recipe: Recipe) -> Catalog:
    choices, read = recipe.catalog, data.comcat + data.significant  # in order of preference
    ledger, files = _Ledger(sum(file.n_rows for file in read)), [file.events for file in read]
    ledger.keep(pd.concat(files), "not an earthquake, unusable, or repeated in its file")
    files = [
        file[~file["agency"].astype(str).str.upper().str.startswith("ISCGEM")] for file in files
    ]
    ledger.keep(pd.concat(files), "ISC-GEM's solution, which is share-alike")
    # Files of ComCat may overlap, but then repeat an event exactly.
    comcat = pd.concat(files[: len(data.comcat)]).drop_duplicates(["time", "lon", "lat"])
    events = ledger.keep(merge_duplicates([comcat, *files[len(data.comcat) :]]), "duplicate")

    events = _converted(events, choices.conversion).assign(year=_years)
    events = ledger.keep(events, "no conversion for its magnitude scale")
    completeness = _completeness(events, recipe)

    # Before cutting to the box, so that a mainshock just outside still claims its aftershocks.
    events = place_default_depths(events, data.slabs, recipe)
    events = ledger.keep(mainshocks(events, recipe), "foreshock or aftershock")
    inside = recipe.cells.contains(events["lon"], events["lat"])
    events = ledger.keep(events[inside], "outside the box")
    events = events.assign(layer=layer_index(events["depth_km"], recipe))
    events = ledger.keep(events[events["layer"] <= len(recipe.background.layer)], "too deep")
    events = keep_complete(
        events, complete_from=completeness.periods, end_year=completeness.end_year
    )
    events = ledger.keep(events.assign(year=_years), "below completeness")

    # Another conversion can lift the least complete magnitude above the recipe's.
    shortfall = min(mw for _, mw in completeness.periods) - choices.fit_from_mw
    fit_from_mw = choices.fit_from_mw + BIN_WIDTH * max(np.ceil(shortfall / BIN_WIDTH - 1e-6), 0)
    return Catalog(events, completeness, float(fit_from_mw), tuple(ledger.rows))


def prepare_iscgem(events: pd.DataFrame, recipe: Recipe) -> Catalog:
    """The independent check, declustered and layered as the model's catalogue is."""
    events = events.assign(year=_years)
    year, mw = recipe.checks.iscgem_complete_from
    completeness = Completeness(((year, mw),), float(events["year"].max()))
    events = mainshocks(events, recipe)
    events = events[recipe.cells.contains(events["lon"], events["lat"])]
    return Catalog(events.assign(layer=layer_index(events["depth_km"], recipe)), completeness, mw)


def mainshocks(events: pd.DataFrame, recipe: Recipe) -> pd.DataFrame:
    choices = recipe.catalog
    return keep_mainshocks(
        events, windows=choices.declustering, use_depth=choices.decluster_in_depth
    )


def layer_index(depth_km: pd.Series, recipe: Recipe) -> pd.Series:
    """0 for the shallow layer, then 1, 2, ... A depth on a boundary belongs to the layer above."""
    background = recipe.background
    bottoms_km = [background.shallow_bottom_km] + [each.depth_km[1] for each in background.layer]
    return pd.Series(layer_numbers(depth_km, [0, *bottoms_km]), index=depth_km.index)


def place_default_depths(events: pd.DataFrame, slabs: list[Slab], recipe: Recipe) -> pd.DataFrame:
    """Put events of unmeasured depth on the slab, where it is shallow enough to be their source.

    None leaves the shallow layer: relocations find most of those that would above its bottom.
    """
    slab_km = np.fmin.reduce(slab_tops_km(slabs, events["lon"], events["lat"]))
    is_default = events["depth_km"].isin(recipe.catalog.default_depths_km)
    deepest_km = events["depth_km"] + recipe.catalog.default_to_slab_km
    on_slab = is_default & (slab_km <= deepest_km.clip(upper=recipe.background.shallow_bottom_km))
    return events.assign(depth_km=np.where(on_slab, slab_km, events["depth_km"]))


def _years(events: pd.DataFrame) -> pd.Series:
    return pd.Series(decimal_years(events["time"]), index=events.index)


def _converted(events: pd.DataFrame, conversion: str) -> pd.DataFrame:
    """Convert each event's preferred magnitude alone, as one that the NEIC measured."""
    preferred = events.drop(columns=list(OTHER_MAGNITUDES.values()), errors="ignore")
    return convert_magnitudes(preferred.assign(agency="neic"), conversion=conversion)


def _completeness(events: pd.DataFrame, recipe: Recipe) -> Completeness:
    """Thresholds in Mw. A period is complete only above the highest of its scales' thresholds."""
    end_year = float(events["year"].max())
    periods = sorted(recipe.catalog.complete_from)
    until = [year for year, _ in periods[1:]] + [np.inf]
    thresholds = []
    for (start, reported), end in zip(periods, until, strict=True):
        counted = events["year"].between(start, end) & (events["magnitude"] >= reported)
        _check_no_gap(events.loc[counted, "year"], start, min(end, end_year))
        shares = (
            events.loc[counted, "magnitude_type"].map(magnitude_scale).value_counts(normalize=True)
        )
        scales = shares.index[shares >= _COMMON_SHARE]
        lower_edges = pd.DataFrame(
            {"magnitude": reported - BIN_WIDTH / 2, "magnitude_type": scales}
        )
        mw = _converted(lower_edges, recipe.catalog.conversion)["mw"].max()
        thresholds.append((start, round(float(mw), 2)))
    return Completeness(tuple(thresholds), end_year)


def _check_no_gap(years: pd.Series, start: float, end: float) -> None:
    """A missing file would lower every rate, and nothing else would show it."""
    times = np.sort([start, *years, end])
    widest = np.diff(times).argmax()
    gap_years = times[widest + 1] - times[widest]
    if years.empty or gap_years > max(GAP_YEARS, GAP_EVENTS * (end - start) / len(years)):
        raise InputError(
            f"catalogs: no complete event from {times[widest]:.1f} to {times[widest + 1]:.1f}; "
            "is a file missing, or does complete_from start too early?"
        )
