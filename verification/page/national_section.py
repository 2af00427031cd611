"""The section on the built-in model, converted and run in OpenQuake."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from verification import national_in_openquake
from verification.openquake import TOLERANCE, USUAL_TOLERANCE, Comparison
from verification.openquake_program import PEER
from verification.page import plots
from verification.page.model_sections import GATE
from verification.page.text import Check, Section, Setting, paragraph, percent, table, verdict


def build(setting: Setting) -> Section:
    found = national_in_openquake.compare(setting.python, setting.scratch)
    theirs, ours = np.hstack([[c.theirs, c.ours] for c in found])
    whole = Comparison("all cities", PEER, "map", theirs, ours)
    check = Check(
        "The built-in model, converted",
        PEER,
        f"{len(national_in_openquake.CITIES)} cities, {whole.n_values} map values",
        f"exact {percent(whole.worst)}",
        GATE,
        verdict(whole.passes),
    )
    reach = ", ".join(f"`{name}` {km:g} km" for name, km in national_in_openquake.NEAR_KM.items())
    rows = (
        [
            c.name,
            *(", ".join(f"{g:.3f}" for g in side) for side in (c.theirs, c.ours)),
            percent(c.worst),
        ]
        for c in found
    )
    blocks = [
        paragraph(f"""
            The built-in model is written in OpenQuake's format, as by `psha convert`, and run
            there. Our exact path runs the original, with its true surfaces, so the differences
            include those of the conversion and of OpenQuake's meshes. To keep OpenQuake's run
            short, its complex faults have a {national_in_openquake.COMPLEX_MESH_KM:g} km mesh, and
            both engines get only the sources and cells near the cities ({reach}). These values are
            therefore not the cities' hazard. They are in order of rising return period.
        """),
        table(["City and motion", "OpenQuake, g", "Ours, g", "Worst"], rows),
        setting.image(_plot(found), "national", "Differences of the built-in model's map values"),
    ]
    return Section([check], blocks)


def _plot(found: Sequence[Comparison]) -> Figure:
    figure, (panel,) = plots.panels([""], 1, ("", "Ours less OpenQuake's, %"), 2.6)
    for number, c in enumerate(found):
        panel.scatter(np.full(c.n_values, number), 100 * (c.ours / c.theirs - 1), 14, plots.BLUE)
    panel.set_xticks(range(len(found)), [c.name.replace(", ", "\n") for c in found])
    plots.gate_lines(panel, TOLERANCE, USUAL_TOLERANCE)
    return figure
