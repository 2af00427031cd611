"""The section on the PEER cases."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
from matplotlib.figure import Figure

from verification import peer
from verification.page import plots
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

Paths = Mapping[str, peer.Comparison]


def build(setting: Setting) -> Section:
    cases = {case: _run(case, setting) for case in peer.CASES}
    gated = [each for paths in cases.values() for each in paths.values()]
    worst = ", ".join(
        f"{path} {percent(max(c.worst for c in gated if c.integrator == path))}"
        for path in plots.PATH_COLOURS
    )
    check = Check(
        "PEER Sets 1 and 2",
        "nshmp-haz, HAZ",
        f"{len(cases)} cases",
        worst,
        f"{peer.TOLERANCE:.0%}",
        verdict(all(c.passes for c in gated)),
    )
    header = ["Case", "Subject", "Reference", "Exact", "Fast", "Drop", "Result"]
    blocks = [
        paragraph(f"""
            The cases are ordinary jobs, in [examples/peer](../examples/peer). The reference is the
            fine-mesh curve of the USGS's nshmp-haz, or Abrahamson's HAZ where that has none. The
            gate is this project's, not PEER's. Where ground motion has a sigma, both paths must be
            within {peer.TOLERANCE:.0%} wherever the annual probability exceeds
            {power(peer.SMALLEST_GATED_PROBABILITY)}. With a sigma of zero, a job always takes the
            exact path, and its curve ends in a steep drop that depends on the mesh. The curve must
            be within {peer.TOLERANCE:.0%} down to a tenth of the curve's first value; below that,
            within {peer.CLIFF_TOLERANCE:.0%} of the first value (the Drop column).
        """),
        table(header, map(_row, cases.values())),
        paragraph("""
            In case 2.3a the two reference programs disagree with each other, for a reason that is
            not known. Our job takes nshmp-haz's form of the hanging wall, which fades with Rjb.
        """),
        *_beyond_the_end(gated),
        setting.image(_curves(cases), "peer-curves", "Hazard curves at every site of each case"),
        setting.image(_differences(cases), "peer-differences", "Differences at the gated values"),
    ]
    return Section([check], blocks)


def _run(case: str, setting: Setting) -> Paths:
    default = peer.compare(case, setting.reference, exact=False)
    if default.integrator == "exact":
        return {"exact": default}
    return {"exact": peer.compare(case, setting.reference, exact=True), "fast": default}


def _beyond_the_end(comparisons: Iterable[peer.Comparison]) -> Iterator[str]:
    """The gate looks only where the reference has hazard, so say where we alone have some."""
    for c in comparisons:
        ours = c.ours[c.reference == 0].max(initial=0.0)
        if c.has_sigma and ours > peer.SMALLEST_GATED_PROBABILITY:
            yield paragraph(f"""
                Outside the gate: in case {c.case}, the {c.integrator} path gives up to
                {power(ours)} a year at a level where truncation has brought the reference to zero.
            """)


def _row(paths: Paths) -> list[str]:
    exact = paths["exact"]
    passes = all(c.passes for c in paths.values())
    return [
        exact.case,
        exact.title,
        exact.program,
        percent(exact.worst),
        percent(paths["fast"].worst if "fast" in paths else None),
        percent(None if exact.has_sigma else exact.worst_on_cliff),
        verdict(passes),
    ]


def _curves(cases: Mapping[str, Paths]) -> Figure:
    figure, axes = plots.panels(list(cases), 5, ("PGA, g", "Probability of exceedance a year"), 1.8)
    for panel, paths in zip(axes, cases.values(), strict=True):
        exact = paths["exact"]
        panel.plot(exact.levels_g, exact.reference.T, color=plots.GREY, lw=0.8)
        for path, size in ("fast", 4.5), ("exact", 2.5):
            if path in paths:
                colour = plots.PATH_COLOURS[path]
                panel.plot(exact.levels_g, paths[path].ours.T, "o", ms=size, mew=0, color=colour)
        lowest = max(exact.reference[exact.reference > 0].min() / 10, 1e-13)
        panel.set(yscale="log", ylim=(lowest, 2 * exact.reference.max()))
        panel.minorticks_off()
    plots.legend(figure, {"reference (lines)": plots.GREY} | plots.PATH_COLOURS)
    return figure


def _differences(cases: Mapping[str, Paths]) -> Figure:
    figure, (panel,) = plots.panels([""], 1, ("Case", "Ours less the reference, %"), 3.0)
    for number, paths in enumerate(cases.values()):
        for path, c in paths.items():
            shares = c.ours[c.gated] / c.reference[c.gated] - 1
            place = np.full(len(shares), number + (0.15 if path == "fast" else -0.15) * c.has_sigma)
            panel.scatter(place, 100 * shares, 8, plots.PATH_COLOURS[path], linewidths=0)
    panel.set_xticks(range(len(cases)), list(cases))
    plots.gate_lines(panel, peer.TOLERANCE)
    plots.legend(figure, plots.PATH_COLOURS)
    return figure
