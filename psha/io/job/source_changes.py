"""A job's sources, as each job of a chain removes, adds and changes them."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, is_dataclass
from os.path import normpath
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from psha.errors import HazardWarning, InputError, name_hint, suggestion
from psha.io.documents import beside, refusal
from psha.io.job.extension import JobFile, merged
from psha.io.job.source_file import JOIN, SourceFile, read_entry, read_sources, sources_of
from psha.model.job import Origin
from psha.model.kinds import kind_of
from psha.model.logic_tree import Correlation, LogicTree, SourceClass, StatedClass
from psha.model.multi_segment import MultiSegment, Segment, joint_source, shares_left, slowed
from psha.model.sources import Fault, Megathrust, Source

# What stands for the file of a loaded job that another extends.
LOADED_JOB = Path("<loaded job>")
_SLIP, _RATE = {"slip_mm_yr"}, {"annual_rate", "rate_magnitude"}


@dataclass(frozen=True)
class _Entry:
    """A source or a join, the file that defined it, and the file that last changed it."""

    item: Source | MultiSegment
    origin: Path
    path: Path

    @property
    def kind(self) -> str:
        return JOIN if isinstance(self.item, MultiSegment) else kind_of(self.item)

    @property
    def where(self) -> str:
        return f"{self.path}: {self.kind} '{self.item.name}'"


class SourceList:
    """A job's sources, as the jobs of its chain have left them so far.

    Attributes:
        files: The source files, and the jobs, that brought any of them.
        table_files: The tables that changes named.
        names: Of all that there have been, removed or not.
    """

    def __init__(self) -> None:
        self._entries: dict[str, _Entry] = {}
        self._problems: list[str] = []
        self.files: list[SourceFile] = []
        self.table_files: list[Path] = []
        self.names: set[str] = set()

    def copy(self) -> "SourceList":
        """Return a list that can be changed while this one stays as it is."""
        other = SourceList()
        other._entries, other.files = dict(self._entries), list(self.files)
        other.names = set(self.names)
        return other

    def add(self, file: SourceFile) -> None:
        self.files.append(file)
        items: list[Source | MultiSegment] = [*file.sources, *file.joins]
        for item in items:
            self._put(_Entry(item, file.path, file.path))

    def apply(self, job: JobFile) -> None:
        """Apply a job's removals, additions and then changes, so that a name can be reused."""
        layout = job.layout
        for name in dict.fromkeys(layout.remove_sources):
            self._remove(name, job.path)
        for name in (*layout.sources, *layout.add_sources):
            self.add(read_sources(beside(job.path, name)))
        self.add(sources_of(dict(layout), job.path))
        for name, changes in layout.change.items():
            try:
                self._change(name, changes, job.path)
            except InputError as error:
                self._problems.append(str(error))

    def resolved(self, tree: LogicTree, tree_path: Path) -> tuple[tuple[Source, ...], LogicTree]:
        """The sources with their joins made, and the tree with any classes that they borrow."""
        entries, tree = _with_borrowed_classes(self._entries.values(), tree)
        joins = [entry for entry in entries if isinstance(entry.item, MultiSegment)]
        sources = {e.item.name: e.item for e in entries if not isinstance(e.item, MultiSegment)}
        problems = self._problems + [
            f"{entry.where}: {problem}"
            for entry in entries
            if (problem := _class_problem(entry.item, tree, tree_path))
        ]
        if problems:
            raise refusal(problems)
        return _joined(sources, joins, tree, tree_path), tree

    def origins(self, inherited: Mapping[str, Origin]) -> dict[str, Origin]:
        """Return each source's origin. `inherited` has those of the job that was extended."""
        found = {}
        for name, entry in self._entries.items():
            origin = Origin(normpath(entry.path), name, frozenset() if entry.kind == JOIN else None)
            is_of_base = entry.origin.suffix.lower() == ".ini" or entry.origin == LOADED_JOB
            if is_of_base and name in inherited:
                file = inherited[name].file if entry.path == entry.origin else origin.file
                origin = inherited[name]._replace(file=file)
            found[name] = origin
        return found

    def _put(self, entry: _Entry) -> None:
        if earlier := self._entries.get(entry.item.name):
            problem = f"{entry.where}: a source in {earlier.origin} has this name already"
            if earlier.origin != entry.origin:
                problem += "; a job that extends another can drop it with remove_sources"
            self._problems.append(problem)
        else:
            self._entries[entry.item.name] = entry
            self.names.add(entry.item.name)

    def _remove(self, name: str, path: Path) -> None:
        if self._entries.pop(name, None):
            return
        # A file goes by its path from this job, or by the end of its path.
        given = Path(name.replace("\\", "/"))
        used = [file for file in self.files if file.sources or file.joins]
        files = [f for f in used if f.path.resolve().parts[-len(given.parts) :] == given.parts]
        if not files and "\0" not in name:
            files = [f for f in used if f.path.resolve() == (path.parent / given).resolve()]
        if len(files) == 1:
            self.files = [file for file in self.files if file is not files[0]]
            self._entries = {n: e for n, e in self._entries.items() if e.origin != files[0].path}
            return
        cause = f"'{name}' could be {' or '.join(str(file.path) for file in files)}"
        if not files:
            known = [*self._entries, *(file.path.name for file in used)]
            cause = f"there is no source or source file '{name}'{name_hint(name, known)}"
        self._problems.append(f"{path}: remove_sources: {cause}")

    def _change(self, name: str, changes: Mapping[str, Any], path: Path) -> None:
        if name not in self._entries:
            hint = name_hint(name, self._entries)
            raise InputError(f"{path}: change: there is no source '{name}'{hint}")
        old = self._entries[name]
        where = f"{path}: change: {old.kind} '{name}'"
        tables = {key: value for key, value in old.item if is_dataclass(value)}
        fields = old.item.model_dump(by_alias=True, exclude_none=True, exclude=set(tables)) | tables
        changes = dict(changes)
        unset = changes.pop("unset", [])
        for key in unset if isinstance(unset, list) else [unset]:
            if fields.pop(str(key), None) is None:
                raise InputError(
                    f"{where}: unset: it has no '{key}'; {suggestion(str(key), fields)}"
                )
        # A megathrust's rate has two forms, and the new one takes the place of the old.
        if type(old.item).model_fields.keys() >= _SLIP | _RATE:
            for form, other in ((_SLIP, _RATE), (_RATE, _SLIP)):
                if changes.keys() & form:
                    fields = {key: value for key, value in fields.items() if key not in other}
        item = read_entry(old.kind, merged(fields, changes), path, where, self.table_files)
        if item.name == name:
            self._entries[name] = _Entry(item, old.origin, path)
        else:
            del self._entries[name]
            self._put(_Entry(item, old.origin, path))


def _with_borrowed_classes(
    entries: Iterable[_Entry], tree: LogicTree
) -> tuple[list[_Entry], LogicTree]:
    """Move areas and points of a grid_class to a new stated_class with its GMPEs and reach."""
    result = []
    for entry in entries:
        source = entry.item
        if source.borrows_grid_class and source.source_class in tree.grid_class:
            name = f"{source.source_class} (areas)"
            tree = tree if name in tree.stated_class else _lent(tree, source.source_class, name)
            moved = source.model_copy(update={"source_class": name})
            entry = _Entry(moved, entry.origin, entry.path)
        result.append(entry)
    return result, tree


def _lent(tree: LogicTree, lender: str, name: str) -> LogicTree:
    """Return the tree with a stated_class copied from the grid_class `lender`.

    In fractiles, the two classes take the same branch of ground motion.
    """
    keys = dict(tree.grid_class[lender])
    new = StatedClass(**{key: keys[key] for key in (*SourceClass.model_fields, "max_distance_km")})
    links = list(tree.correlation or ())
    for kind in new.branch_weights():
        own = Correlation(branch_set=kind, classes=(lender,), sources="together")
        link = next((c for c in links if c.branch_set == kind and lender in c.classes), own)
        if link not in links:
            links.append(own)
        links[links.index(link)] = link.model_copy(update={"classes": (*link.classes, name)})
    changes = {"stated_class": tree.stated_class | {name: new}, "correlation": tuple(links)}
    return tree.model_copy(update=changes)


def _class_problem(source: Source | MultiSegment, tree: LogicTree, tree_path: Path) -> str:
    kind = source.class_kind
    classes, name = getattr(tree, kind), source.source_class
    if name is not None and name not in classes:
        choices = [*classes, *(tree.grid_class if source.borrows_grid_class else ())]
        hint = f"; {suggestion(name, choices)}" if choices else ""
        return f"{tree_path} has no {kind} '{name}'{hint}"
    return "" if isinstance(source, MultiSegment) else source.magnitude_problem(tree)


def _joined(
    sources: Mapping[str, Source], joins: list[_Entry], tree: LogicTree, tree_path: Path
) -> tuple[Source, ...]:
    stated = [entry.item for entry in joins if isinstance(entry.item, MultiSegment)]
    left, joints, problems = shares_left(stated), [], []
    for entry, join in zip(joins, stated, strict=True):
        try:
            segments = [_segment(name, sources, left[name]) for name in join.segments]
            joints.append(joint := joint_source(join, segments, tree))
            if problem := _class_problem(joint, tree, tree_path):
                raise ValueError(problem)
        except ValidationError as error:
            cause = error.errors()[0]["msg"].removeprefix("Value error, ")
            problems.append(f"{entry.where}: its segments do not make one surface: {cause}")
        except ValueError as error:
            problems.append(f"{entry.where}: {error}")
        else:
            _warn_of_outrun_segments(entry, joint, segments)
    if problems:
        raise refusal(problems)
    kept = [
        slowed(source, left[name]) if name in left and isinstance(source, Segment) else source
        for name, source in sources.items()
        if left.get(name) != 0
    ]
    return (*kept, *joints)


def _segment(name: str, sources: Mapping[str, Source], share_left: float) -> Segment:
    if name not in sources:
        raise ValueError(f"there is no fault or megathrust '{name}'{name_hint(name, sources)}")
    segment = sources[name]
    if not isinstance(segment, Fault | Megathrust):
        raise ValueError(f"'{name}' is not a fault or megathrust of a fault_class")
    if share_left < 0:
        raise ValueError(
            f"the joint ruptures of '{name}' have shares that sum to {1 - share_left:g}"
        )
    return segment


def _warn_of_outrun_segments(entry: _Entry, joint: Segment, segments: list[Segment]) -> None:
    """Warn if a joint rupture slips much faster than its slowest segment.

    The total moment rate is kept, but it is spent evenly along the joint rupture.
    """
    rates = {s.name: s.slip_mm_yr for s in segments if s.slip_mm_yr is not None}
    slowest = min(rates, key=rates.__getitem__, default=None)
    if slowest is not None and (joint.slip_mm_yr or 0) > 1.25 * rates[slowest]:
        warnings.warn(
            f"{entry.where}: slips {joint.slip_mm_yr:.3g} mm/yr, more than the "
            f"{rates[slowest]:g} mm/yr of '{slowest}': it moves moment to that segment from the "
            "faster ones; a smaller share would not",
            HazardWarning,
            stacklevel=2,
        )
