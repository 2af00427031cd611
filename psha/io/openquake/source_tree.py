"""A source-model logic tree, followed source by source.

Mean rates add over sources, so paths that do the same to a source are one path for it. The whole
tree is never enumerated.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from psha.errors import InputError, suggestion
from psha.io.documents import beside
from psha.io.openquake.findings import Findings, Unsupported
from psha.io.openquake.logic_trees import Branch, read_branch_sets, read_branches
from psha.io.openquake.nrml import Element
from psha.io.openquake.source_model import SOURCE_TYPES, Draft, Spacings, read_source_model
from psha.io.openquake.uncertainties import CHANGE_TYPES, Change, read_change

MAX_VERSIONS = 100_000
_END = -1

# The (branch set, branch) of each change that a path through the tree makes to a source.
_Steps = tuple[tuple[int, int], ...]


@dataclass
class _BranchSet:
    """Each branch has its files, or its change. An empty filter lets everything through."""

    element: Element
    branches: list[Branch]
    below: frozenset[str]
    source_ids: frozenset[str]
    region: str
    source_type: str
    files: list[list[Path]] = field(default_factory=list)
    changes: list[Change] = field(default_factory=list)
    followers: dict[int, int] = field(default_factory=dict)

    def suits(self, draft: Draft) -> bool:
        return self.region in ("", draft.region) and self.source_type in ("", draft.source_type)


def weighted_drafts(
    path: Path, spacings: Spacings, findings: Findings
) -> list[tuple[float, Draft]]:
    """Every version of every source, with the weight of all the paths that lead to it."""
    sets: list[_BranchSet] = []
    for element in read_branch_sets(path, findings):
        with findings.gathering():
            sets.append(_read_set(element, sets, spacings, findings))
    _link(sets, findings)
    for_all = [number for number, s in enumerate(sets) if s.changes and not s.source_ids]
    by_id: dict[str, list[int]] = defaultdict(list)
    for number, branch_set in enumerate(sets):
        for source_id in branch_set.source_ids:
            by_id[source_id].append(number)

    found: list[tuple[float, Draft]] = []
    unseen = set(by_id)
    for file in dict.fromkeys(file for s in sets for files in s.files for file in files):
        with findings.gathering():
            drafts, ids = read_source_model(file, spacings, by_id, findings)
            unseen -= ids
            paths: dict[tuple[int, ...], dict[_Steps, float]] = {}
            for draft in drafts:
                numbers = sorted([*for_all, *by_id.get(draft.id, ())])
                changing = tuple(n for n in numbers if sets[n].changes and sets[n].suits(draft))
                if changing not in paths:
                    paths[changing] = _paths(sets, file, changing)
                with findings.gathering():
                    found += _versions(draft, sets, paths[changing])
    for source_id in sorted(unseen):
        where = sets[by_id[source_id][0]].element.where
        findings.missing(f"{where}: applyToSources names '{source_id}', which no source model has")
    return found


def _read_set(
    element: Element, earlier: list[_BranchSet], spacings: Spacings, findings: Findings
) -> _BranchSet:
    kind = element.get("uncertaintyType")
    below = frozenset(element.get("applyToBranches", "").split()) - {"ALL"}
    result = _BranchSet(element, read_branches(element, findings), below, frozenset(), "", "")
    if kind in ("sourceModel", "extendModel"):
        if (kind == "sourceModel") == bool(earlier):
            findings.missing(
                f"{element.where}: only the first branch set is a sourceModel, and must be"
            )
        # It does not choose among a file's sources.
        element.ignore(findings, "applyToTectonicRegionType")
        for branch in result.branches:
            result.files.append([])
            for name in branch.model.text.split():
                with findings.gathering():
                    if not name.lower().endswith(".xml"):
                        branch.model.refuse(f"a source model that is not XML ({name})")
                    result.files[-1].append(beside(element.path, name))
    elif kind in CHANGE_TYPES:
        result.source_ids = frozenset(element.get("applyToSources", "").split())
        result.region = element.get("applyToTectonicRegionType", "")
        result.source_type = element.get("applyToSourceType", "")
        if result.source_type and result.source_type not in SOURCE_TYPES:
            element.fail(
                f"unknown applyToSourceType; {suggestion(result.source_type, SOURCE_TYPES)}"
            )
        result.changes = [read_change(kind, b.model, spacings, findings) for b in result.branches]
    else:
        findings.unsupported(element.where, f"the uncertainty type {kind}")
        return result
    element.check_all_read(findings)
    return result


def _link(sets: list[_BranchSet], findings: Findings) -> None:
    """Find the set that follows each branch.

    A set without applyToBranches follows the set before it, and the branches that that one passed
    over. It does not follow branches that were passed over earlier still.
    """
    by_id: dict[str, tuple[int, int]] = {}
    previous: list[tuple[int, int]] = []
    passed_over: list[tuple[int, int]] = []
    taken: set[tuple[int, int]] = set()
    for number, here in enumerate(sets):
        parents = [by_id[name] for name in here.below if name in by_id]
        for name in here.below:
            if name not in by_id or by_id[name] in taken:
                cause = "has a branch set already" if name in by_id else "is no earlier branch"
                where = here.element.where
                findings.missing(f"{where}: applyToBranches names '{name}', which {cause}")
        taken.update(parents if here.below else previous)
        for owner, index in parents if here.below else previous + passed_over:
            sets[owner].followers[index] = number
        passed_over = [branch for branch in previous if branch not in taken]
        previous = [(number, index) for index in range(len(here.branches))]
        by_id |= {branch.id: at for branch, at in zip(here.branches, previous, strict=True)}


def _paths(sets: list[_BranchSet], file: Path, changing: tuple[int, ...]) -> dict[_Steps, float]:
    """The weight of each sequence of changes to a file's source."""
    # The paths that wait at each set, or have ended: how often the file came in, and the changes.
    waiting: dict[int, dict[tuple[int, _Steps], float]] = defaultdict(lambda: defaultdict(float))
    waiting[0][0, ()] = 1.0
    for number, here in enumerate(sets):
        arrived = waiting.pop(number, {})
        if number in changing and len(arrived) * len(here.branches) > MAX_VERSIONS:
            raise Unsupported(here.element.where, f"over {MAX_VERSIONS:,} versions of one source")
        for index, branch in enumerate(here.branches):
            copies = here.files[index].count(file) if here.files else 0
            step = ((number, index),) if number in changing else ()
            onward = waiting[here.followers.get(index, _END)]
            for (count, steps), weight in arrived.items():
                onward[count + copies, steps + step] += weight * branch.weight
    weights: dict[_Steps, float] = defaultdict(float)
    for (count, steps), weight in waiting[_END].items():
        if count * weight > 0:
            weights[steps] += count * weight
    return weights


def _versions(
    draft: Draft, sets: list[_BranchSet], paths: dict[_Steps, float]
) -> Iterator[tuple[float, Draft]]:
    for steps, weight in paths.items():
        version = draft
        for number, index in steps:
            try:
                version = sets[number].changes[index](version)
            except ValueError as error:
                where = sets[number].element.where
                cause = str(error).partition("Value error, ")[2].partition(" [")[0] or error
                raise InputError(f"{where}: cannot change source '{draft.id}': {cause}") from None
        yield weight, version
