"""The sections on OpenQuake's own test jobs: unchanged, and with their GMPEs swapped."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from verification.openquake import (
    LARGEST_MEAN_PROBABILITY,
    SMALLEST_ANNUAL_PROBABILITY,
    TOLERANCE,
    Outcome,
)
from verification.openquake_program import PEER
from verification.openquake_suite import STAND_IN, check_qa_job, check_swapped_jobs, qa_jobs
from verification.page import plots
from verification.page.model_sections import worst_by_path
from verification.page.text import (
    FAILS,
    Check,
    Section,
    Setting,
    folded,
    paragraph,
    percent,
    power,
    table,
    verdict,
)

# The first pattern that fits a line of a refusal names its kind.
_REFUSALS = {
    r"^\S+\.(ini|xml|csv): ": "An input that psha finds invalid or missing",
    r"GMPE|weights that depend": "A GMPE that we lack, or its arguments or weights by IMT",
    r"^the IMT": "An IMT other than PGA and SA",
    r"kite|multiFault|nonParametric|geometryModel|infer_occur": (
        "Kite, multi-fault or non-parametric sources"
    ),
    r"mutex|cluster|srcs_weights|occurrence_rate|tom=|attribute (alpha|mu) ": (
        "Exclusive, clustered or non-Poisson occurrence"
    ),
    r"hypo|slipList|aspectRatio|scaling relation": "Other rupture shapes, scaling or hypocentres",
    r"uncertainty type|MFD": "Other uncertainty types or magnitude distributions",
    r"topography|elevation": "Topography",
    r"amplification|soil_int|override_vs30": "Site amplification",
    r"horiz_comp": "Conversion of the horizontal component",
    r"reqv|minimum_distance": "Equivalent or minimum distances",
    r"calculation_mode": "Another calculator",
    r"": "Another key or element",
}

_ROUNDING = "OpenQuake's single precision: its probabilities come in steps of 2^-24."
_ROUNDING_AND_NODES = f"{_ROUNDING} Our fast path's interpolation between distances adds to that."
_LONG_RUPTURES = (
    "Its area's ruptures are over 1,000 km long, and OpenQuake's Rrup to them is longer than ours. "
    "In a thicker layer, which shortens them, job0 agrees within 5%. The run warns of this."
)
# Swapped jobs that are known to exceed the tolerance, and why.
TRACED = {
    **{f"classical/case_06/job{n}.ini": _LONG_RUPTURES for n in ("", 0, 1, 2)},
    "classical/case_02/job.ini": _ROUNDING_AND_NODES,
    "classical/case_42/job.ini": _ROUNDING_AND_NODES,
    "classical/case_47/job.ini": _ROUNDING_AND_NODES,
    "classical/case_84/job.ini": (
        "The site is on top of long point ruptures, at the last level before truncation. "
        "OpenQuake's Rrup to them is slightly longer than ours, as for a plane that is a chord of "
        "the Earth; with its distances, our GMPE gives its answer."
    ),
    "classical/case_88/job.ini": _ROUNDING,
    "logictree/case_22/job.ini": _ROUNDING,
    "logictree/case_23/job.ini": _ROUNDING,
}
# A cause excuses only a curve's far tail: no difference above this.
TRACED_BELOW_A_YEAR = 1e-5


def unchanged(setting: Setting) -> Section:
    outcomes = [check_qa_job(job_ini, setting.python) for job_ini in qa_jobs(setting.python)]
    count, run = Counter(o.outcome for o in outcomes), [o for o in outcomes if o.comparisons]
    tally = f"{count['matches']} match, {count['refused']} refused, {count['differs']} wrong"
    if count["unchecked"]:
        tally += f", {count['unchecked']} with nothing to compare"
    check = Check(
        "OpenQuake's test jobs, unchanged",
        PEER,
        f"{len(outcomes)} jobs: {tally}",
        worst_by_path([o.comparisons for o in run]),
        f"{TOLERANCE:.0%}, or refused by name",
        verdict(count["differs"] == 0),
    )
    rows = ([_short(o), o.reason, *_figures(o), verdict(o.outcome == "matches")] for o in run)
    figure = plots.differences({"": [o.comparisons for o in run]}, 1)
    blocks = [
        paragraph(f"""
            All {len(outcomes)} job files of `qa_tests_data/classical` in OpenQuake's wheel are read
            in place and tried: {tally}. Probabilities over {power(SMALLEST_ANNUAL_PROBABILITY)} a
            year are compared. Where a job has branches, only those under {LARGEST_MEAN_PROBABILITY}
            are compared, because OpenQuake averages probabilities and we average rates. Stored maps
            and spectra are compared too, and are plotted by their value in g.
        """),
        table(["Job", "Reference", "Values", "Exact", "Fast", "Result"], rows),
        setting.image(figure, "test-jobs", "Differences in the unchanged test jobs"),
        "A refusal names everything that is in the way, so a job can have several reasons.",
        _refusals(outcomes),
    ]
    return Section([check], blocks)


def swapped(setting: Setting) -> Section:
    outcomes = check_swapped_jobs(setting.python, setting.scratch)
    count, run = Counter(o.outcome for o in outcomes), [o for o in outcomes if o.comparisons]
    differing = [o for o in run if o.outcome == "differs"]
    tally = (
        f"{count['matches']} match, {count['differs']} differ, {count['refused']} refused, "
        f"{count['unchecked']} not compared"
    )
    result = f"{len(differing)} over {TOLERANCE:.0%}, causes traced" if differing else "passes"
    check = Check(
        "OpenQuake's test jobs, GMPEs swapped",
        PEER,
        f"{len(outcomes)} jobs: {tally}",
        worst_by_path([o.comparisons for o in run]),
        f"{TOLERANCE:.0%}, or reported with its cause",
        result if all(map(_is_traced, differing)) else FAILS,
    )
    suites = {
        suite: [o.comparisons for o in run if o.name.startswith(suite)]
        for suite in ("classical", "logictree")
    }
    unchecked = defaultdict(list)
    for outcome in outcomes:
        if outcome.outcome == "unchecked":
            unchecked[outcome.reason].append(_short(outcome))
    header = ["Job", "Values", "Exact", "Fast"]
    blocks = [
        paragraph(f"""
            Most test jobs are refused for their GMPEs, which leaves their sources and trees
            untried. So each job of `classical` and `logictree` also runs on both engines with
            `{STAND_IN}` in every region, one set of intensity levels and one reference Vs30, rates
            averaged over all branches, and none of OpenQuake's shortcuts. Of {len(outcomes)} jobs,
            {tally}. Many jobs share their sources, so these are not independent tests.
        """),
        setting.image(plots.differences(suites, 2), "swapped", "Differences in the swapped jobs"),
        paragraph(f"""
            These jobs exceed {TOLERANCE:.0%}. The command fails if any other does, or if one of
            these does so above {power(TRACED_BELOW_A_YEAR)} a year.
        """),
        table(
            [*header, f"Values over {TOLERANCE:.0%}", "At annual probabilities up to", "Cause"],
            map(_differing_row, differing),
        ),
        table(
            ["Not compared", "Why"],
            ([", ".join(names), reason] for reason, names in unchecked.items()),
        ),
        folded(
            f"The {count['matches']} jobs that match",
            table(header, ([_short(o), *_figures(o)] for o in run if o.outcome == "matches")),
        ),
        folded(f"The {count['refused']} jobs that are refused", _refusals(outcomes)),
    ]
    return Section([check], blocks)


def _short(outcome: Outcome) -> str:
    """As "classical 06", or "classical 06/job1" for another file than job.ini."""
    return re.sub(r"(/job)?\.ini$", "", outcome.name).replace("/case_", " ")


def _figures(outcome: Outcome) -> list[str]:
    exact, fast = outcome.comparisons
    return [str(exact.n_values), percent(exact.worst), percent(fast.worst)]


def _beyond(outcome: Outcome) -> tuple[int, float]:
    """How many values exceed the tolerance on a path, and their highest annual probability."""
    over = [
        np.maximum(c.theirs, c.ours)[c.differences > TOLERANCE] / c.years
        for c in outcome.comparisons
    ]
    return max(map(len, over)), float(np.concatenate(over).max())


def _is_traced(outcome: Outcome) -> bool:
    return outcome.name in TRACED and _beyond(outcome)[1] < TRACED_BELOW_A_YEAR


def _differing_row(outcome: Outcome) -> list[str]:
    n_over, probability = _beyond(outcome)
    cause = TRACED.get(outcome.name, "**Not traced.**")
    if outcome.name in TRACED and not _is_traced(outcome):
        cause += f" **It fails the gate, being above {power(TRACED_BELOW_A_YEAR)} a year.**"
    return [_short(outcome), *_figures(outcome), str(n_over), power(probability), cause]


def _refusals(outcomes: Sequence[Outcome]) -> str:
    jobs: dict[str, list[Outcome]] = defaultdict(list)
    sole: Counter[str] = Counter()
    for outcome in (o for o in outcomes if o.outcome == "refused"):
        kinds = {
            next(kind for pattern, kind in _REFUSALS.items() if re.search(pattern, line))
            for line in outcome.reason.splitlines()
        }
        sole.update(kinds if len(kinds) == 1 else ())
        for kind in kinds:
            jobs[kind].append(outcome)
    ranked = sorted(jobs.items(), key=lambda item: (-len(item[1]), item[0]))
    rows = ([kind, len(found), sole[kind], _short(found[0])] for kind, found in ranked)
    return table(["Reason for refusal", "Jobs", "As the only reason", "For example"], rows)
