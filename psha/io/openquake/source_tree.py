"""A source-model logic tree, followed source by source.

Mean rates add over sources, so paths that do the same to a source are one path for it. The whole
tree is never enumerated.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from psha.errors import InputError
from psha.io.documents import beside
from psha.io.openquake.findings import Findings, Unsupported
from psha.io.openquake.logic_trees import Branch, read_branch_sets, read_branches
from psha.io.openquake.nrml import Element
from psha.io.openquake.source_model import Draft, Spacings, read_source_model
from psha.io.openquake.uncertainties import CHANGE_TYPES, RATE_CHANGES, Change, read_change

MAX_VERSIONS = 100_000
_END = -1

# The (branch set, branch) of each change that a path through the tree makes to a source.
_Steps = tuple[tuple[int, int], ...]


@dataclass
class _BranchSet:
    """Each branch has its files, or its change. An empty filter lets everything through."""

    element: Element
    kind: str
    branches: list[Branch]
    below: frozenset[str]
    source_ids: frozenset[str]
    region: str
    files: list[list[Path]] = field(default_factory=list)
    changes: list[Change] = field(default_factory=list)
    followers: dict[int, int] = field(default_factory=dict)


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
            for whole in by_id.keys() & {name.partition(":")[0] for name in ids if ":" in name}:
                what = f"applyToSources for a source in parts ('{whole}:...')"
                findings.unsupported(sets[by_id[whole][0]].element.where, what)
            paths: dict[tuple[int, ...], dict[_Steps, float]] = {}
            for draft in drafts:
                numbers = sorted([*for_all, *by_id.get(draft.id, ())])
                changing = tuple(n for n in numbers if sets[n].region in ("", draft.region))
                if changing not in paths:
                    paths[changing] = _paths(sets, file, changing)
                with findings.gathering():
                    found += _versions(draft, sets, paths[changing], findings)
    for source_id in sorted(unseen):
        where = sets[by_id[source_id][0]].element.where
        findings.missing(f"{where}: applyToSources names '{source_id}', which no source model has")
    return found


def _read_set(
    element: Element, earlier: list[_BranchSet], spacings: Spacings, findings: Findings
) -> _BranchSet:
    kind = element.get("uncertaintyType")
    below = frozenset(element.get("applyToBranches", "").split()) - {"ALL"}
    result = _BranchSet(element, kind, read_branches(element, findings), below, frozenset(), "")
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
        if "applyToSourceType" in element.use("applyToSourceType").attributes:
            findings.note(
                "applyToSourceType is not used, as OpenQuake 3.26 ignores it: its branch set "
                "changes sources of every type"
            )
        if kind in ("abGRAbsolute", "incrementalMFDAbsolute") and not result.source_ids:
            element.fail(f"{kind} needs applyToSources")
        result.changes = [read_change(kind, b.model, spacings, findings) for b in result.branches]
    else:
        findings.unsupported(element.where, f"the uncertainty type {kind}")
        return result
    element.check_all_read(findings)
    return result


def _link(sets: list[_BranchSet], findings: Findings) -> None:
    """Find the set that follows each branch. By default a set follows the one before it."""
    by_id: dict[str, tuple[_BranchSet, int]] = {}
    for number, here in enumerate(sets):
        for name in sorted(here.below):
            owner, index = by_id.get(name, (None, 0))
            if owner is None or owner.followers.setdefault(index, number) != number:
                cause = "has a branch set already" if owner else "is no earlier branch"
                where = here.element.where
                findings.missing(f"{where}: applyToBranches names '{name}', which {cause}")
        if number and not here.below:
            before = sets[number - 1]
            before.followers = dict.fromkeys(range(len(before.branches)), number)
            if any(len(s.followers) < len(s.branches) for s in sets[: number - 1] if before.below):
                findings.note(
                    f"branch set '{here.element.get('branchSetID', '')}' acts only below the set "
                    "before it, and not on the branches that that one passes over, as in OpenQuake"
                )
        by_id |= {branch.id: (here, index) for index, branch in enumerate(here.branches)}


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
    draft: Draft, sets: list[_BranchSet], paths: dict[_Steps, float], findings: Findings
) -> Iterator[tuple[float, Draft]]:
    for steps, weight in paths.items():
        if draft.source_type == "multiPoint":
            of_rates = [step for step in steps if sets[step[0]].kind in RATE_CHANGES]
            if len(of_rates) > 1:
                steps = tuple(step for step in steps if step not in of_rates[:-1])
                findings.note(
                    "of several changes to a multiPointSource's distribution, OpenQuake makes "
                    "only the last; this run does the same"
                )
        version = draft
        for number, index in steps:
            try:
                version = sets[number].changes[index](version)
            except ValueError as error:
                where = sets[number].element.where
                cause = str(error).partition("Value error, ")[2].partition(" [")[0] or error
                raise InputError(f"{where}: cannot change source '{draft.id}': {cause}") from None
        yield weight, version
