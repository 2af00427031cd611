"""The USGS catalogues as one list of mainshocks, each in a depth layer."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from psha.catalog import convert_magnitudes, keep_complete, keep_mainshocks, merge_duplicates
from psha.catalog.account import Account
from psha.catalog.completeness import (
    BIN_WIDTH,
    Completeness,
    MagnitudeCounts,
    unlikely_gap,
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

    `account` says why the other rows were dropped, and its provenance what was chosen.
    """

    mainshocks: pd.DataFrame
    completeness: Completeness
    fit_from_mw: float
    account: Account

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


def prepare_catalog(data: Data, recipe: Recipe) -> Catalog:
    choices, read = recipe.catalog, data.comcat + data.significant  # in order of preference
    account = Account("catalogs", pd.DataFrame(index=range(sum(file.n_rows for file in read))))
    account.note("rows read")
    files = [file.events for file in read]
    account.keep(pd.concat(files), "not an earthquake, unusable, or repeated in its file")
    files = [
        file[~file["agency"].astype(str).str.upper().str.startswith("ISCGEM")] for file in files
    ]
    account.keep(pd.concat(files), "ISC-GEM's solution, which is share-alike")
    # Files of ComCat may overlap, but then repeat an event exactly.
    comcat = pd.concat(files[: len(data.comcat)]).drop_duplicates(["time", "lon", "lat"])
    events = account.keep(merge_duplicates([comcat, *files[len(data.comcat) :]]), "duplicate")

    events = account.keep(
        _converted(events, choices.conversion), "no conversion for its magnitude scale"
    )
    completeness = _completeness(events, recipe)

    # Before cutting to the box, so that a mainshock just outside still claims its aftershocks.
    events = place_default_depths(events, data.slabs, recipe)
    events = account.keep(mainshocks(events, recipe), "foreshock or aftershock")
    inside = recipe.cells.contains(events["lon"], events["lat"])
    events = account.keep(events[inside], "outside the box")
    events = events.assign(layer=layer_index(events["depth_km"], recipe))
    events = account.keep(events[events["layer"] <= len(recipe.background.layer)], "too deep")
    events = keep_complete(
        events, complete_from=completeness.periods, end_year=completeness.end_year
    )
    events = account.keep(events, "below completeness")

    # Another conversion can lift the least complete magnitude above the recipe's.
    shortfall = min(mw for _, mw in completeness.periods) - choices.fit_from_mw
    fit_from_mw = choices.fit_from_mw + BIN_WIDTH * max(np.ceil(shortfall / BIN_WIDTH - 1e-6), 0)
    account.provenance["fit"] = f"Weichert (1980), from Mw {fit_from_mw:.2f}"
    return Catalog(events, completeness, float(fit_from_mw), account)


def prepare_iscgem(events: pd.DataFrame, recipe: Recipe) -> Catalog:
    """The independent check, declustered and layered as the model's catalogue is."""
    year, mw = recipe.checks.iscgem_complete_from
    completeness = Completeness(((year, mw),), float(decimal_years(events["time"]).max()))
    events = mainshocks(events, recipe)
    events = events[recipe.cells.contains(events["lon"], events["lat"])]
    events = events.assign(layer=layer_index(events["depth_km"], recipe))
    return Catalog(events, completeness, mw, Account("completeness", events))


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


def _converted(events: pd.DataFrame, conversion: str) -> pd.DataFrame:
    """Convert each event's preferred magnitude alone, as one that the NEIC measured."""
    preferred = events.drop(columns=list(OTHER_MAGNITUDES.values()), errors="ignore")
    return convert_magnitudes(preferred.assign(agency="neic"), conversion=conversion)


def _completeness(events: pd.DataFrame, recipe: Recipe) -> Completeness:
    """Thresholds in Mw. A period is complete only above the highest of its scales' thresholds."""
    years = decimal_years(events["time"])
    end_year = float(years.max())
    periods = sorted(recipe.catalog.complete_from)
    until = [min(year, end_year) for year, _ in periods[1:]] + [end_year]
    thresholds = []
    for (start, reported), end in zip(periods, until, strict=True):
        counted = (years >= start) & (years <= end) & (events["magnitude"].to_numpy() >= reported)
        gap = unlikely_gap(years[counted], start, end) if counted.any() else (start, end)
        if gap:
            raise InputError(
                f"catalogs: no complete event from {gap[0]:.1f} to {gap[1]:.1f}; "
                "is a file missing, or does complete_from start too early?"
            )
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
