"""Doubts about a valid model. They are the same whichever way the model came in."""

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence

from psha.arrays import Floats
from psha.errors import HazardWarning, InputError, suggestion
from psha.model.dimensions import Dimensions, measure
from psha.model.doubts.doubt import CURES, Doubt, by_kind, summaries
from psha.model.doubts.grid_cells import cell_doubts
from psha.model.doubts.limits import dropped_doubts, zero_map_doubts
from psha.model.doubts.overlaps import overlap_doubts
from psha.model.doubts.sizes import size_doubts
from psha.model.doubts.tectonics import setting_doubts
from psha.model.doubts.traces import trace_doubts
from psha.model.job import Job, Origin
from psha.model.kinds import label_of
from psha.model.logic_tree import LogicTree
from psha.model.sources import Source

__all__ = [
    "CURES",
    "EVERY_NAME",
    "Accepted",
    "Doubt",
    "by_kind",
    "map_doubts",
    "model_doubts",
    "source_doubts",
    "summaries",
    "warn_of",
]

Accepted = Mapping[tuple[str, str], float | None]
EVERY_NAME = "*"

# Doubts this close in size count as the same. That allows a trace to be generalised, but not a
# change of 0.02 in mmax.
_SAME_SIZE = 0.03


def model_doubts(job: Job) -> list[Doubt]:
    """The doubts about a job's sources and logic tree, whatever its sites and settings."""
    model = (job.sources, job.logic_tree, job.gmpes, job.accepted_doubts)
    known_model, found = job.memo.get("doubts", ((), []))
    if not known_model or any(a is not b for a, b in zip(model, known_model, strict=True)):
        _check_names(job)
        tree = job.logic_tree
        measured = measure(job.sources, tree)
        found = [
            *setting_doubts(measured, tree.classes, job.gmpes),
            *(_with_file(doubt, job) for doubt in _of_sources(measured, tree, job.origins)),
        ]
        found = _judged(found, job.accepted_doubts)
        job.memo["doubts"] = (model, found)
    return list(found)


def source_doubts(sources: Sequence[Source], accepted: Accepted) -> list[Doubt]:
    """The doubts that need no logic tree, about sources (not grids) that are in no job yet."""
    return _judged(_of_sources(measure(sources, LogicTree()), LogicTree(), {}), accepted)


def map_doubts(job: Job, maps_g: Floats | None = None) -> list[Doubt]:
    """Return the doubts about maps by (poe, period, site), or without maps, those foreseeable."""
    return _judged(zero_map_doubts(job, maps_g), job.accepted_doubts)


def warn_of(doubts: Iterable[Doubt]) -> None:
    """Give one warning for each kind of doubt, leaving out the accepted doubts."""
    for summary in summaries(doubt for doubt in doubts if not doubt.accepted):
        warnings.warn(summary["message"], HazardWarning, stacklevel=2)


def _check_names(job: Job) -> None:
    """Check that the job has the classes and GMPEs that its sources name.

    A job's files were checked as they were read, but it may have been changed in Python since.
    """
    classes = job.logic_tree.classes
    for name, source in {source.source_class: source for source in job.sources}.items():
        if name not in classes:
            hint = suggestion(name, classes)
            raise InputError(f"{label_of(source)}: the logic tree has no class '{name}'; {hint}")
        if missing := classes[name].gmpes.keys() - job.gmpes.keys():
            gmpe = min(missing)
            hint = suggestion(gmpe, job.gmpes)
            raise InputError(f"class '{name}': the job's gmpes lack '{gmpe}'; {hint}")


def _of_sources(
    measured: Sequence[Dimensions], tree: LogicTree, origins: Mapping[str, Origin]
) -> list[Doubt]:
    traces = list(trace_doubts(measured))
    # A wrong trace gives a wrong size too, and one mistake needs only one doubt.
    mistraced = {doubt.name for doubt in traces}
    return [
        *traces,
        *size_doubts([each for each in measured if each.source.name not in mistraced], tree),
        *overlap_doubts(measured, tree.classes, origins),
        *cell_doubts([each.source for each in measured]),
        *dropped_doubts(measured, tree.stated_class),
    ]


def _with_file(doubt: Doubt, job: Job) -> Doubt:
    origin = job.origins.get(doubt.name)
    return doubt._replace(item=f"{origin.file}: {doubt.item}") if origin else doubt


def _judged(doubts: Iterable[Doubt], accepted: Accepted) -> list[Doubt]:
    def is_accepted(doubt: Doubt) -> bool:
        if (doubt.kind, EVERY_NAME) in accepted:
            return True
        size = accepted.get((doubt.kind, doubt.name), math.nan)
        return size is None or math.isclose(size, doubt.size, rel_tol=_SAME_SIZE)

    return [doubt._replace(accepted=is_accepted(doubt)) for doubt in doubts]
