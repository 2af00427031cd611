"""The doubts that a run does not warn of: the built-in model's own, and those a job accepts."""

import csv
from collections.abc import Collection, Sequence
from functools import cache

from psha.errors import name_hint, suggestion
from psha.io.builtin import builtin_folder
from psha.io.documents import refusal
from psha.io.job.extension import JobFile
from psha.model.doubts import CURES, EVERY_NAME, Accepted
from psha.model.logic_tree import LogicTree


@cache
def known_doubts() -> Accepted:
    """Return the built-in model's doubts, by kind, name and size.

    A copy of a built-in source therefore raises no warning until it is changed.
    """
    text = (builtin_folder() / "jobs" / "known_doubts.csv").read_text(encoding="utf-8")
    rows = csv.DictReader(line for line in text.splitlines() if not line.startswith("#"))
    return {(row["kind"], row["name"]): float(row["size"]) for row in rows}


def accepted_doubts(
    chain: Sequence[JobFile], sources: Collection[str], tree: LogicTree
) -> Accepted:
    """Return the built-in model's doubts, and those in `accept_doubts` of each job of a chain."""
    found, problems = dict(known_doubts()), []
    for job in chain:
        for kind, names in job.layout.accept_doubts.items():
            where = f"{job.path}: accept_doubts"
            if kind not in CURES:
                problems.append(f"{where}: no kind of doubt is '{kind}'; {suggestion(kind, CURES)}")
                continue
            what, known = ("class", tree.classes) if kind == "gmpe_setting" else ("source", sources)
            # A later job may have replaced the tree, and with it the classes.
            is_current = what == "source" or job is chain[-1]
            problems += [
                f"{where}: {kind}: there is no {what} '{name}'{name_hint(name, known)}"
                for name in names
                if is_current and name != EVERY_NAME and name not in known
            ]
            found |= dict.fromkeys((kind, name) for name in names)
    if problems:
        raise refusal(problems)
    return found
