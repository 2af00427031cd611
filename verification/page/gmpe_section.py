"""The section on ground-motion models."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from psha.gmpe import get_gmpe, gmpe_names
from verification import gmpes
from verification.gmpes.comparison import Comparison
from verification.gmpes.sample import OPENQUAKE_TOLERANCE
from verification.openquake_program import PEER
from verification.page import plots
from verification.page.text import (
    Check,
    Section,
    Setting,
    folded,
    paragraph,
    percent,
    table,
    verdict,
)

_FLOOR = 1e-12


def build(setting: Setting) -> Section:
    found = gmpes.compare(setting.reference, setting.python)
    live = [c for c in found if c.reference.startswith(PEER)]
    tables = [c for c in found if not c.reference.startswith(PEER)]
    unmatched = sorted(set(gmpe_names()) - {c.gmpe for c in found})
    header = ["Model", "Reference", "Values", "Worst median", "Worst sigma", "Result"]
    checks = [
        _check("GMPEs, tables", "other programs' tables", tables, "each table's precision"),
        _check("GMPEs, random scenarios", PEER, live, percent(OPENQUAKE_TOLERANCE)),
    ]
    blocks = [
        paragraph("""
            Each model is compared with the tables that other programs printed, and with OpenQuake
            run on random scenarios, at and between the tabulated periods. Sigma includes tau and
            phi where a table has them. A table's tolerance follows from its rounding or its
            coefficients' digits. Where a table follows another convention, the comparison
            reproduces that convention;
            [gmpes.md](gmpes.md#verification) lists these and the cause of what remains. It also
            names the models whose coefficients are OpenQuake's copy of the authors' table, for
            which that comparison checks only the equations.
        """),
        setting.image(_plot(tables, live), "gmpes", "Differences of each model's medians"),
        table(header, map(_row, tables)),
        folded(f"{len(live)} classes of {PEER}", table(header, map(_row, live))),
    ]
    papers = {_paper(c.gmpe) for c in found}
    unverified = [name for name in gmpe_names() if get_gmpe(name).unverified]
    related = [name for name in unmatched if _paper(name) in papers and name not in unverified]
    in_print = [name for name in unmatched if name not in related + unverified]
    for text, names in (
        ("These are not compared themselves, though other forms of the same models are", related),
        ("No other program has these, so they are tested against their papers alone", in_print),
        ("Unverified", unverified),
    ):
        if names:
            blocks.append(paragraph(f"{text}: {', '.join(f'`{name}`' for name in names)}."))
    return Section(checks, blocks)


def _worst(shares: Iterable[float | None]) -> str:
    return percent(max(share for share in shares if share is not None))


def _check(name: str, reference: str, found: Sequence[Comparison], gate: str) -> Check:
    size = f"{len({c.gmpe for c in found})} models, {sum(c.n_values for c in found):,} values"
    median, sigma = _worst(c.worst_median for c in found), _worst(c.worst_sigma for c in found)
    passes = all(c.passed for c in found)
    return Check(name, reference, size, f"median {median}, sigma {sigma}", gate, verdict(passes))


def _row(c: Comparison) -> list[str]:
    reference = c.reference.removeprefix(f"{PEER}, ")
    worst = percent(c.worst_median), percent(c.worst_sigma)
    return [c.gmpe, reference, f"{c.n_values:,}", *worst, verdict(c.passed)]


def _paper(name: str) -> str:
    return re.sub(r"(\d{4}).*", r" \1", name).replace("StewartSeyhanAtkinson", " et al.")


def _plot(tables: Sequence[Comparison], live: Sequence[Comparison]) -> Figure:
    papers: dict[str, list[tuple[Comparison, str]]] = defaultdict(list)
    for found, colour in (live, plots.GREY), (tables, "#2a9d6f"):
        for comparison in found:
            papers[_paper(comparison.gmpe)].append((comparison, colour))
    labels = (
        "The reference's median, g",
        f"Size of the difference, % (drawn at {100 * _FLOOR:g} if less)",
    )
    figure, axes = plots.panels(list(papers), 4, labels)
    for panel, members in zip(axes, papers.values(), strict=True):
        for comparison, colour in members:
            theirs, ours = comparison.medians_g
            share = np.maximum(np.abs(ours / theirs - 1), _FLOOR)
            panel.plot(theirs, 100 * share, ".", ms=1.5, mew=0, color=colour)
        panel.set(yscale="log", ylim=(30 * _FLOOR, 30))
        plots.log_x(panel)
        panel.xaxis.set_major_locator(LogLocator(numticks=5))
    plots.legend(figure, {"tables": "#2a9d6f", PEER: plots.GREY})
    return figure
