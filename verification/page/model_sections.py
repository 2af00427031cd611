"""The sections on whole models in OpenQuake's format, which are judged by their maps."""

from collections.abc import Mapping, Sequence

from verification.openquake import (
    SIGNIFICANT_G,
    TOLERANCE,
    USUAL_TOLERANCE,
    YARDSTICK_PARTS,
    Comparison,
    compare_nsha18,
    compare_yardstick,
)
from verification.openquake_program import PEER
from verification.openquake_suite import compare_small_models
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

Jobs = Mapping[str, Sequence[Comparison]]
GATE = f"{USUAL_TOLERANCE:.0%} at 95% of values, {TOLERANCE:.0%} at all"


def worst_by_path(jobs: Sequence[Sequence[Comparison]]) -> str:
    exact, fast = (percent(max(job[path].worst for job in jobs)) for path in (0, 1))
    return f"exact {exact}, fast {fast}"


def map_check(name: str, jobs: Jobs) -> Check:
    n_values = sum(exact.n_values for exact, _ in jobs.values())
    size = f"{n_values:,} map values"
    if len(jobs) > 1:
        size = f"{len(jobs)} jobs, {size}"
    passes = all(c.passes for job in jobs.values() for c in job)
    return Check(name, PEER, size, worst_by_path(list(jobs.values())), GATE, verdict(passes))


def map_table(jobs: Jobs) -> str:
    header = ["Job", "Values", "Exact, 95%", "Exact, worst", "Fast, 95%", "Fast, worst", "Result"]
    rows = (
        [
            name,
            job[0].n_values,
            *(percent(share) for c in job for share in (c.percentile_95, c.worst)),
            verdict(all(c.passes for c in job)),
        ]
        for name, job in jobs.items()
    )
    return table(header, rows)


def yardstick(setting: Setting) -> Section:
    jobs = {
        part: [
            compare_yardstick(setting.reference, part, setting.scratch, exact=exact)
            for exact in (True, False)
        ]
        for part in YARDSTICK_PARTS
    }
    figure = plots.differences({part: [job] for part, job in jobs.items()}, 3)
    blocks = [
        paragraph(f"""
            The yardstick is a national-size model of Indonesia in NRML, made only to give both
            engines the same work; it is not the built-in model. It runs unchanged, whole and a
            source file at a time, against the maps of {PEER} that are stored with it, made with the
            point-source shortcut off. Here and below, only map values over {SIGNIFICANT_G} g count,
            and the gate is {GATE}: the dotted and dashed lines.
        """),
        map_table(jobs),
        setting.image(figure, "yardstick", "Differences of the yardstick's map values"),
    ]
    return Section([map_check("Indonesian yardstick", jobs)], blocks)


def nsha18(setting: Setting) -> Section:
    jobs = {"NSHA18": compare_nsha18(setting.reference, setting.python)}
    figure = plots.differences({"": list(jobs.values())}, 1)
    blocks = [
        paragraph("""
            Geoscience Australia's Java, Banda and Papua New Guinea sources (NSHA 2018, CC BY 4.0)
            are a third party's areas and complex faults. Both engines run them unchanged. The sites
            and the GMPE tree were chosen for this test.
        """),
        map_table(jobs),
        setting.image(figure, "nsha18", "Differences of the NSHA18 map values"),
    ]
    return Section([map_check("NSHA18", jobs)], blocks)


def small_models(setting: Setting) -> Section:
    jobs = compare_small_models(setting.python, setting.scratch)
    figure = plots.differences({"": list(jobs.values())}, 1)
    worst = max((c for job in jobs.values() for c in job), key=lambda c: c.worst)
    blocks = [
        paragraph(f"""
            `verification/openquake_models.py` has one small job for each kind of source,
            distribution, site input and uncertainty, and both engines run them. The worst
            difference is {percent(worst.worst)} ({worst.name}).
        """),
        setting.image(figure, "small-models", "Differences of the small models' map values"),
        folded(f"The {len(jobs)} jobs", map_table(jobs)),
    ]
    return Section([map_check("Small models", jobs)], blocks)
