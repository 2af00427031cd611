"""A job's file, the files of the jobs that it extends, and how their tables merge."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, TypeAdapter, ValidationError

from psha.errors import InputError, suggestion
from psha.io.builtin import builtin_jobs, find_job
from psha.io.documents import OneOrMoreNames, beside, read_document, validate
from psha.io.job.inline import document_of, inline_path, toml_text
from psha.io.job.source_file import SOURCE_TABLES, SourceTables
from psha.io.sites.site_files import GivenSites
from psha.io.sites.site_table import SiteTable
from psha.io.sites.vs30_map import Vs30Map
from psha.io.text import read_text
from psha.model.fields import Name, Record, Weight
from psha.model.job import Job

MAX_JOBS_IN_A_CHAIN = 50

_ONLY_WHEN_EXTENDING = ("add_sources", "remove_sources", "change")


def _file_or_table(given: Any) -> Any:
    if not isinstance(given, str | dict) or given == "":
        raise ValueError("should be a file's name, or a table")
    return given


def _as_table(given: Any) -> Any:
    return {"file": given} if isinstance(_file_or_table(given), str) else given


class _Sites(Record):
    file: Name
    crs: Name | Annotated[int, Field(strict=True)] | None = None
    columns: dict[Name, Name] = {}
    sheet: Name | None = None


def lists_sites(given: Any) -> bool:
    """Tell whether a job's `sites` are columns or a grid, and not a table that names a file."""
    return isinstance(given, dict) and bool(given) and not given.keys() & _Sites.model_fields.keys()


class Layout(SourceTables):  # type: ignore[misc]
    """What one job file states. `hazard` and a `logic_tree` table are checked once merged."""

    title: str = ""
    extends: Name | None = None
    sources: OneOrMoreNames = []
    add_sources: OneOrMoreNames = []
    remove_sources: OneOrMoreNames = []
    change: dict[Name, Annotated[dict[str, Any], Field(min_length=1)]] = {}
    logic_tree: Annotated[str | dict[str, Any], BeforeValidator(_file_or_table)] | None = None
    sites: Annotated[_Sites, BeforeValidator(_as_table)] | None = None
    places: Name | None = None
    vs30_map: Any = None
    hazard: dict[str, Any] = {}
    accept_doubts: dict[Name, OneOrMoreNames] = {}


@dataclass(frozen=True)
class JobFile:
    path: Path
    layout: Layout
    # A job that is not a file keeps its text. Sites that a job lists itself are columns or a grid.
    inline_text: str | None = None
    listed_sites: Mapping[str, Any] | None = None

    @property
    def text(self) -> str:
        return read_text(self.path) if self.inline_text is None else self.inline_text

    @property
    def vs30_map(self) -> Vs30Map | Literal[False] | None:
        given = self.layout.vs30_map
        if given is None or given is False:
            return given
        table = {"file": given} if isinstance(given, str) else given
        if not isinstance(table, dict):
            raise InputError(f"{self.path}: vs30_map: should be a file's name, a table, or false")
        return validate(Vs30Map, table, f"{self.path}: vs30_map")


def read_chain(job: Path | Mapping[str, Any]) -> tuple[Path | Job | None, list[JobFile]]:
    """Return the OpenQuake or loaded job at the root, if any, and the jobs from there to `job`."""
    chain: list[JobFile] = []
    given: Any = job
    while not isinstance(given, Job):
        if len(chain) == MAX_JOBS_IN_A_CHAIN:
            raise InputError(f"{chain[0].path}: extends more than the limit of {len(chain)} jobs")
        if not isinstance(given, Path):
            path = (chain[-1].path.parent if chain else Path()) / inline_path(len(chain))
            document = document_of(given, path)
        elif given.suffix.lower() == ".ini":
            break
        elif any(given.resolve() == each.path.resolve() for each in chain):
            circle = " extends ".join(str(p) for p in (*(each.path for each in chain), given))
            raise InputError(f"{chain[0].path}: extends: the jobs run in a circle: {circle}")
        else:
            path, document = given, read_document(given)
        inline, under = None if isinstance(given, Path) else dict(document), document.get("extends")
        if isinstance(under, Job | dict):
            document["extends"] = "a job"
        listed = document.pop("sites") if lists_sites(document.get("sites")) else None
        layout = validate(Layout, document, path)
        _check_keys(layout, path)
        chain.append(JobFile(path, layout, None if inline is None else toml_text(inline), listed))
        if under is None:
            return None, chain[::-1]
        given = _extended(str(layout.extends), path) if isinstance(under, str) else under
    return given, chain[::-1]


def named_file(chain: Sequence[JobFile], key: str) -> Path | None:
    """Return the file that the last job to give `key` names, relative to that job."""
    for job in reversed(chain):
        if name := getattr(job.layout, key):
            return beside(job.path, name.file if isinstance(name, _Sites) else name)
    return None


def named_sites(chain: Sequence[JobFile]) -> GivenSites | None:
    for job in reversed(chain):
        if job.listed_sites is not None:
            return job.listed_sites
        if given := job.layout.sites:
            return SiteTable(beside(job.path, given.file), **given.model_dump(exclude={"file"}))
    return None


def chain_text(texts: Mapping[str, str]) -> str:
    """Return the last job's text, followed as comments by the jobs that it extends."""
    *under, (_, text) = texts.items()
    for label, earlier in reversed(under):
        lines = [f"==== which extends {label} ====", *earlier.rstrip("\n").split("\n")]
        text = text.rstrip("\n") + "\n\n" + "".join(f"# {line}".rstrip() + "\n" for line in lines)
    return text


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Merge tables key by key. A list, a whole set of weights or a new `model` replaces the old."""
    result = dict(base)
    for key, new in changes.items():
        old = base.get(key)
        both_tables = isinstance(old, dict) and isinstance(new, dict)
        result[key] = (
            merged(base[key], new) if both_tables and not _replaces(base[key], new) else new
        )
    return result


def _replaces(old: Mapping[str, Any], new: Mapping[str, Any]) -> bool:
    if "model" in new:
        return str(new["model"]).lower() != old.get("model")
    return are_weights(old) and are_weights(new)


def are_weights(table: Mapping[str, Any]) -> bool:
    try:
        weights: list[float] = TypeAdapter(list[Weight]).validate_python(list(table.values()))
    except ValidationError:
        return False
    return abs(sum(weights) - 1) <= 1e-6


def _check_keys(layout: Layout, path: Path) -> None:
    if layout.extends is not None:
        if layout.sources:
            raise InputError(
                f"{path}: sources: a job that extends another keeps its sources; list your files "
                "in add_sources, and the files or sources to drop in remove_sources"
            )
        return
    for key in _ONLY_WHEN_EXTENDING:
        if getattr(layout, key):
            raise InputError(f'{path}: {key}: needs a job to start from: extends = "indonesia"')
    if not layout.sources and not any(getattr(layout, kind) for kind in SOURCE_TABLES):
        raise InputError(f"{path}: sources: is missing")
    if layout.logic_tree is None:
        raise InputError(f"{path}: logic_tree: is missing")


def _extended(name: str, path: Path) -> Path:
    """Find the job that `extends` names. A built-in name comes before a folder of that name."""
    builtin = builtin_jobs()
    if name.lower() in builtin:
        return builtin[name.lower()]
    other = path.parent / name.replace("\\", "/")
    if "\0" not in name and other.exists():
        return find_job(other)
    nearby = [p.name for p in path.parent.glob("*.toml") if p.name != path.name]
    hint = suggestion(name, [*builtin, *nearby])
    raise InputError(f"{path}: extends: there is no file or built-in job '{name}'; {hint}")
