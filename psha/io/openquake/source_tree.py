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
from psha.io.openquake.logic_trees import Branch, read_branch_sets, read_branches, refuse_repeated
from psha.io.openquake.nrml import Element
from psha.io.openquake.source_model import Draft, Spacings, read_source_model
from psha.io.openquake.source_selection import EVERY_SOURCE, Selection
from psha.io.openquake.source_versions import Version
from psha.io.openquake.uncertainties import CHANGE_TYPES, RATE_CHANGES, Change, read_change
from psha.model.branch_sets import (
    END,
    MAX_VERSIONS,
    BranchSet,
    Fork,
    Route,
    TooManyVersions,
    route_weights,
)

_OF_ONE_SOURCE = ("abGRAbsolute", "incrementalMFDAbsolute")


@dataclass
class _BranchSet:
    """A branch set: each branch has its files or its change.

    An empty filter passes every source.
    """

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
    path: Path,
    spacings: Spacings,
    findings: Findings,
    kept_apart: frozenset[str] = frozenset(),
    selection: Selection = EVERY_SOURCE,
) -> tuple[list[Version], tuple[Fork, ...]]:
    """Every version of every source, and the tree that leads to them."""
    sets: list[_BranchSet] = []
    for element in read_branch_sets(path, findings):
        with findings.gathering():
            if not _is_skipped(element, selection, findings):
                sets.append(_read_set(element, sets, spacings, findings))
    with findings.gathering():
        refuse_repeated((b for s in sets for b in s.element.children), "branchID")
    _link(sets, findings)
    forks = _forks(sets)
    for_all = [number for number, s in enumerate(sets) if s.changes and not s.source_ids]
    by_id: dict[str, list[int]] = defaultdict(list)
    for number, branch_set in enumerate(sets):
        for source_id in _still_named(branch_set.source_ids, selection):
            by_id[source_id].append(number)

    found: list[Version] = []
    unseen, n_sources = set(by_id), 0
    for file in dict.fromkeys(file for s in sets for files in s.files for file in files):
        with findings.gathering():
            named = by_id.keys() | kept_apart
            drafts, ids = read_source_model(file, spacings, named, findings, selection)
            unseen -= ids
            n_sources += len(ids)
            for whole in by_id.keys() & {name.partition(":")[0] for name in ids if ":" in name}:
                what = f"applyToSources for a source in parts ('{whole}:...')"
                findings.unsupported(sets[by_id[whole][0]].element.where, what)
            routes: dict[tuple[int, ...], dict[Route, float]] = {}
            for draft in drafts:
                numbers = sorted([*for_all, *by_id.get(draft.id, ())])
                changing = tuple(n for n in numbers if sets[n].region in ("", draft.region))
                if changing not in routes:
                    routes[changing] = _routes(sets, forks, str(file), changing)
                with findings.gathering():
                    found += _versions(draft, sets, routes[changing], findings)
    for source_id in sorted(unseen):
        where = sets[by_id[source_id][0]].element.where
        findings.missing(f"{where}: applyToSources names '{source_id}', which no source model has")
    for each in sets:
        if each.kind in _OF_ONE_SOURCE and not each.source_ids and n_sources > 1:
            findings.broken(f"{each.element.where}: {each.kind} needs applyToSources")
    return found, forks


def _still_named(source_ids: frozenset[str], selection: Selection) -> frozenset[str]:
    """With one `source_id`, OpenQuake takes all other ids out of applyToSources."""
    only = selection.id_prefixes
    return source_ids.intersection(only) if len(only) == 1 else source_ids


def _is_skipped(element: Element, selection: Selection, findings: Findings) -> bool:
    """A branch set whose applyToSources names no source is as good as absent."""
    if (named := element.attributes.get("applyToSources")) is None:
        return False
    if not named.split():
        name = element.get("branchSetID", "")
        findings.note(f"branch set '{name}' is skipped, as its applyToSources is empty")
    return not _still_named(frozenset(named.split()), selection)


def _read_set(
    element: Element, earlier: list[_BranchSet], spacings: Spacings, findings: Findings
) -> _BranchSet:
    kind = element.get("uncertaintyType")
    below = frozenset(element.get("applyToBranches", "").split()) - {"ALL"}
    result = _BranchSet(element, kind, read_branches(element, findings), below, frozenset(), "")
    for written in element.all("logicTreeBranch"):
        written.get("branchID")  # only the branches of a GMPE tree may go without
    if "applyToTectonicRegionType" in element.attributes:
        findings.region_filters.append((element.get("applyToTectonicRegionType"), element.where))
    if kind in ("sourceModel", "extendModel"):
        if (kind == "sourceModel") == bool(earlier):
            findings.missing(
                f"{element.where}: only the first branch set is a sourceModel, and must be"
            )
        # On a sourceModel branch set, this attribute does not choose among a file's sources.
        element.ignore(findings, "applyToTectonicRegionType")
        for branch in result.branches:
            result.files.append([])
            for name in branch.model.text.split():
                with findings.gathering():
                    if not name.lower().endswith((".xml", ".nrml")):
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


def _forks(sets: list[_BranchSet]) -> tuple[Fork, ...]:
    ids = [here.element.get("branchSetID", "") for here in sets]
    forks = []
    for number, (name, here) in enumerate(zip(ids, sets, strict=True)):
        branch_set = BranchSet(
            here.kind,
            name or f"(set {number + 1})",
            "",
            tuple(branch.id for branch in here.branches),
            tuple(branch.weight for branch in here.branches),
        )
        files = [[str(file) for file in own] for own in here.files]
        followers = [here.followers.get(index, END) for index in range(len(here.branches))]
        forks.append(Fork(branch_set, files, followers, splits_all=not here.below))
    return tuple(forks)


def _routes(
    sets: list[_BranchSet], forks: tuple[Fork, ...], file: str, changing: tuple[int, ...]
) -> dict[Route, float]:
    try:
        weights = route_weights(forks, file, changing, lambda branch_set: branch_set.weights)
    except TooManyVersions as error:
        where = sets[error.args[0]].element.where
        raise Unsupported(where, f"over {MAX_VERSIONS:,} versions of one source") from None
    return {Route(file, changing, steps): weight for steps, weight in weights.items() if weight > 0}


def _versions(
    draft: Draft, sets: list[_BranchSet], routes: dict[Route, float], findings: Findings
) -> Iterator[Version]:
    for route, weight in routes.items():
        steps = route.steps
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
        yield Version(weight, version, route)
