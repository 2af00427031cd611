"""The section on the national GMPE trees."""

import numpy as np

from verification import national_trees
from verification.openquake_program import PEER
from verification.page.text import Check, Section, Setting, paragraph, percent, table, verdict


def build(setting: Setting) -> Section:
    checks, rows = [], []
    for year in national_trees.YEARS:
        theirs = national_trees.expected_g(setting.reference, year)
        shares = np.abs(national_trees.ours_g(setting.reference, year) / theirs.to_numpy() - 1)
        worst, gate = float(shares.max()), national_trees.TOLERANCE
        size, result = f"{len(theirs)} sites, {theirs.shape[1]} measures", verdict(worst <= gate)
        checks.append(
            Check(f"The tree of {year}", PEER, size, percent(worst), percent(gate), result)
        )
        rows.append([year, *map(percent, shares.max(axis=0))])
    text = paragraph("""
        The GMPE trees and settings of the national maps of 2017 and 2024, with
        `horiz_comp_to_geom_mean` and `reqv_file`, run unchanged on the fast path. The sources are
        the yardstick's, not those of the national maps. The table gives the worst difference in
        the motion at 2% in 50 years.
    """)
    return Section(checks, [text, table(["Tree", *theirs.columns], rows)])
