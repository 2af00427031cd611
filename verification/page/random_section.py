"""The section on random jobs."""

from collections.abc import Callable
from functools import partial

import numpy as np

from verification import accuracy, random_jobs
from verification.accuracy import is_warned_of
from verification.page.text import Check, Section, Setting, paragraph, power, table, verdict

N_JOBS, N_CLOSED_FORMS = 500, 500


def build(_: Setting) -> Section:
    trials: dict[str, tuple[Callable[[int], accuracy.Errors], int]] = {
        "Fast against exact": (accuracy.fast_against_exact, N_JOBS),
        "Exact against closed forms": (
            partial(accuracy.against_closed_form, exact=True),
            N_CLOSED_FORMS,
        ),
        "Fast against closed forms": (
            partial(accuracy.against_closed_form, exact=False),
            N_CLOSED_FORMS,
        ),
    }
    rows, worst, n_beyond, n_silent = [], 0.0, 0, 0
    for name, (trial, count) in trials.items():
        errors = [trial(seed) for seed in range(count)]
        by_job = np.array([each.worst for each in errors])
        n_maps, n_curves = np.sum([[np.isfinite(part).sum() for part in e] for e in errors], axis=0)
        figures = [f"{share:.2f}" for share in np.percentile(by_job, [50, 100], axis=0).T.ravel()]
        seeds = np.flatnonzero(by_job.max(axis=1) > 1).tolist()
        warned = [s for s in seeds if trial is accuracy.fast_against_exact and is_warned_of(s)]
        n_beyond, n_silent = n_beyond + len(seeds), n_silent + len(seeds) - len(warned)
        beyond = ", ".join(f"{s} ({'warns' if s in warned else '**silent**'})" for s in seeds)
        rows.append([name, count, f"{n_maps:,}", f"{n_curves:,}", *figures, beyond or "none"])
        worst = max(worst, float(by_job.max()))
    check = Check(
        "Random jobs",
        "the exact path, closed forms",
        f"{N_JOBS} jobs, {N_CLOSED_FORMS} planes",
        f"{worst:.2f} of the allowed error; {n_beyond} jobs over 1",
        "the stated accuracy, or the run warns",
        verdict(n_silent == 0),
    )
    header = ["Check", "Jobs", "Map values", "Curve values"]
    header += ["Maps, median", "Maps, worst", "Curves, median", "Curves, worst", "Seeds over 1"]
    blocks = [
        paragraph(f"""
            `verification/random_jobs.py` draws a whole job from each seed: one to three faults,
            megathrusts, points, areas or grids; any of {len(random_jobs.GMPES)} GMPEs, suited
            to the source or not; a truncation from 0 to none; a set of intensity levels; and sites
            on the sources, near them and beyond their reach, on any ground. The closed forms are
            those of a dipping plane that every magnitude fills, with distances from plane geometry.
        """),
        paragraph(f"""
            An error is given as a share of what [the stated accuracy](method.md#accuracy) allows:
            {accuracy.MOTION_TOLERANCE:.0%} for a map value over {accuracy.SIGNIFICANT_G} g, and
            {accuracy.RATE_TOLERANCE:.0%} in rate or {accuracy.MOTION_TOLERANCE:.0%} in motion for a
            curve's value over {power(accuracy.LEAST_ANNUAL_RATE)} a year. Each job is scored by its
            worst value. A job over 1 fails unless its run warns that the fast path is inaccurate.
            The tests run a few dozen of the seeds.
        """),
        table(header, rows),
    ]
    return Section([check], blocks)
