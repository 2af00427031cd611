"""Tornadoes as tables, and what `psha fractiles` prints."""

from collections.abc import Iterable, Mapping
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from psha.model.job import Job
from psha.model.settings import Settings
from psha.plotting.labels import period_label, poe_label
from psha.plotting.plain_text import align, format_g
from psha.runner.printing import site_values
from psha.uncertainty.datasets import return_periods
from psha.uncertainty.tornado import Bar

_TORNADO_COLUMNS = {
    "site": int,
    "period_s": float,
    "return_period_years": float,
    **dict.fromkeys(("branch_set", "applies_to", "source", "branch"), str),
    **dict.fromkeys(("weight", "motion_g", "mean_g", "swing_g"), float),
}


def tornado_table(bars: Iterable[Bar], settings: Settings) -> pd.DataFrame:
    cases = list(product(enumerate(return_periods(settings)), enumerate(settings.periods_s)))
    rows = []
    for site, branch_set, labels, weights, motion_g, mean_g in bars:
        name = (branch_set.kind, branch_set.applies_to, branch_set.source)
        swing_g = np.ptp(motion_g, axis=0)
        for (poe, years), (period, period_s) in cases:
            whole = (mean_g[poe, period], swing_g[poe, period])
            rows += [
                (site, period_s, years, *name, *branch, *whole)
                for branch in zip(labels, weights, motion_g[:, poe, period], strict=True)
            ]
    table = pd.DataFrame(rows, columns=list(_TORNADO_COLUMNS)).astype(_TORNADO_COLUMNS)
    # A swing beyond the highest intensity level is unknown, but it is hardly small.
    return table.sort_values(
        [
            "site",
            "period_s",
            "return_period_years",
            "swing_g",
            "branch_set",
            "applies_to",
            "source",
        ],
        ascending=[True, True, True, False, True, True, True],
        na_position="first",
        ignore_index=True,
    )


def fractile_values(job: Job, result: xr.Dataset) -> list[dict[str, Any]]:
    """Return the fractile maps at each listed site, or none for a grid."""

    def listed(maps_g: xr.DataArray) -> list[dict[str, Any]]:
        return site_values(job, maps_g.to_numpy().reshape(*maps_g.shape[:2], -1))

    sites = listed(result["hazard_map"])
    for name in ("fractile_map", "fractile_map_error"):
        by_fractile = [listed(maps_g) for maps_g in result[name]]
        for site, own in zip(sites, zip(*by_fractile, strict=True), strict=True):
            site[name] = [each["hazard_map"] for each in own]
    return sites


def format_fractile_values(result: xr.Dataset, sites: Iterable[Mapping[str, Any]]) -> str:
    percents = [f"{100 * fractile:.10g}%" for fractile in result["fractile"].values]
    years = result.attrs["investigation_time"]
    rows = [["name", "lon", "lat", "probability", "return period", "period", "mean", *percents]]
    for site, (poe, chance), (period, period_s) in product(
        sites, enumerate(result["poe"].values), enumerate(result["period"].values)
    ):
        motions_g = [maps_g[poe][period] for maps_g in (site["hazard_map"], *site["fractile_map"])]
        place = [" ".join(site["name"].split()) or "-", f"{site['lon']:.3f}", f"{site['lat']:.3f}"]
        values = map(format_g, motions_g)
        rarity = [poe_label(chance, years), f"{result['return_period'].values[poe]:,.0f} years"]
        rows.append([*place, *rarity, period_label(period_s), *values])
    return f"Mean and fractiles of ground motion in g\n{align(rows)}"


def method_sentence(attrs: Mapping[str, Any]) -> str:
    """How the fractiles were taken, from a result's attributes."""
    size = f"{int(size):,}" if (size := attrs["tree_size"]).isdigit() else size
    if attrs["fractile_method"] == "sampled":
        return (
            f"Sampled {attrs['trees_used']:,} of the tree's {size} combinations, with seed "
            f"{attrs['seed']}. The sampling error of the maps, at 95% confidence, is typically "
            f"{attrs['sampling_error_median']:.1%} and at most {attrs['sampling_error_max']:.1%}."
        )
    if size == "1":
        return "The logic tree has no alternatives, so every fractile is the mean."
    enumerated = f"Enumerated all {size} combinations of the tree"
    if attrs["fractile_definition"] == "interpolated":
        return f"{enumerated}, and interpolated between them as OpenQuake does."
    return f"{enumerated}."
