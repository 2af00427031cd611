"""The sections on what a site study adds to the mean: fractiles and disaggregation."""

import numpy as np

from verification import disaggregation, fractiles
from verification.openquake import SMALLEST_ANNUAL_PROBABILITY, TOLERANCE
from verification.openquake_program import PEER
from verification.page.model_sections import worst_by_path
from verification.page.text import (
    Check,
    Section,
    Setting,
    paragraph,
    percent,
    power,
    table,
    verdict,
)

_QUANTITIES = {
    "mean_mag": "Mean magnitude",
    "mean_rrup_km": "Mean Rrup, km",
    "mean_eps": "Mean epsilon",
    "rate_area": "Annual rate, area",
    "rate_faultB": "Annual rate, fault B",
    "rate_faultC": "Annual rate, fault C",
    "rate_total": "Annual rate, all",
}


def fractile_curves(setting: Setting) -> Section:
    trees = fractiles.compare(setting.python, setting.scratch)
    check = Check(
        "Fractile curves",
        PEER,
        f"{len(trees)} trees, {sum(exact.n_values for exact, _ in trees):,} probabilities",
        worst_by_path(trees),
        f"{TOLERANCE:.0%}",
        verdict(all(c.passes for paths in trees for c in paths)),
    )
    header = ["Tree", "Values", "Exact, median", "Exact, worst", "Fast, median", "Fast, worst"]
    rows = (
        [
            paths[0].name,
            f"{paths[0].n_values:,}",
            *(percent(share) for c in paths for share in (np.median(c.differences), c.worst)),
            verdict(all(c.passes for c in paths)),
        ]
        for paths in trees
    )
    blocks = [
        paragraph(f"""
            Both engines enumerate the trees of `verification/fractiles.py`, which have
            alternative source models, changes to sources, and GMPEs in two regions. The quantile
            curves ({", ".join(map(str, fractiles.QUANTILES))}) are compared wherever the annual
            probability exceeds {power(SMALLEST_ANNUAL_PROBABILITY)}. OpenQuake cannot run our own
            trees' recurrence branches or correlations; [the tests](uncertainty.md#checks) compare
            those, and sampling, with a separate run of every branch.
        """),
        paragraph("""
            OpenQuake runs with `PYTHONHASHSEED=0`. With some other seeds it finds 21 paths in the
            `applyToBranches` tree, not 24. Its mean is the same then, but its quantiles, which are
            interpolated between paths, move by up to 45%.
        """),
        table([*header, "Result"], rows),
    ]
    return Section([check], blocks)


def peer_disaggregation(setting: Setting) -> Section:
    found = disaggregation.compare(setting.reference)
    values, levels_g = found.values, disaggregation.LEVELS_G
    is_absolute = values["quantity"].isin(["mean_mag", "mean_eps"])
    gap = (values["ours"] - values["haz"]).abs()
    worst = gap[is_absolute].max(), (gap / values["haz"])[~is_absolute].max()
    check = Check(
        "PEER case 2.1, disaggregated",
        "HAZ",
        f"{len(levels_g)} levels, {len(values)} means and rates",
        f"magnitude or epsilon {worst[0]:.3f}, distance or rate {percent(worst[1])}",
        f"{disaggregation.MEAN_TOLERANCE:g}, {disaggregation.SHARE_TOLERANCE:.0%}",
        verdict(found.failures.empty),
    )
    cells = {
        (name, level_g): f"{ours:#.3g} ({haz:#.3g})"
        for name, level_g, ours, haz in values[["quantity", "level_g", "ours", "haz"]].to_numpy()
    }
    rows = [
        [label, *(cells.get((name, level_g), "-") for level_g in levels_g)]
        for name, label in _QUANTITIES.items()
    ]
    rows.append(["Hazard in another bin", *(percent(found.misplaced[g]) for g in levels_g)])
    blocks = [
        paragraph("""
            The case has an area and two faults. It is disaggregated at its two levels of PGA and at
            the one that has an annual probability of 0.001. HAZ's values are in brackets. The last
            row, which is not gated, is the share of the hazard that would have to move for our
            table by magnitude, distance and epsilon to equal HAZ's.
        """),
        table(["Quantity", *(f"{level_g:g} g" for level_g in levels_g)], rows),
    ]
    return Section([check], blocks)
