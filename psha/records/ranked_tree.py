"""A logic tree with other GMPEs in some classes, and a job that uses it."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import tomli_w

from psha.gmpe import GMPE
from psha.io.documents import FORMAT_VERSION
from psha.io.job.tree_file import CLASS_KINDS
from psha.io.output import replacing
from psha.io.toml_out import comment_lines
from psha.model.logic_tree import LogicTree


def write_tree(
    tree: LogicTree,
    gmpes: Mapping[str, GMPE],
    weights: Mapping[str, Mapping[str, float]],
    path: Path,
    remarks: Sequence[str],
) -> None:
    """Write the tree with new GMPE `weights` for some classes.

    Model files are relative to `path`.
    """
    document = tree.model_dump(exclude_none=True)
    for kind in CLASS_KINDS:
        for name, source_class in document[kind].items():
            source_class["gmpes"] = {
                _name_from(path, gmpes[given]) or given: weight
                for given, weight in weights.get(name, source_class["gmpes"]).items()
            }
    links = []
    for link in document.get("correlation", ()):
        # Classes that no longer have the same GMPEs cannot take the same branch of them.
        parted = link["branch_set"] == "gmpes"
        for changed in (True, False):
            own = [name for name in link["classes"] if (parted and name in weights) == changed]
            links += [link | {"classes": own}] if own else []
    document["correlation"] = links
    document["title"] = f"{tree.title or 'A logic tree'}, with GMPEs ranked on records"
    _write(path, {key: value for key, value in document.items() if value}, remarks)


def write_extending_job(
    base: str | Path, tree: Path, periods_s: Sequence[float], path: Path
) -> None:
    """Write a job that extends `base`, a built-in name or a file, with another logic tree."""
    document = {
        "extends": base if isinstance(base, str) else _relative(base, path),
        "logic_tree": _relative(tree, path),
        "hazard": {"periods_s": list(periods_s)},
    }
    _write(path, document, ["The base job, with the ranked logic tree in place of its own."])


def _name_from(document: Path, gmpe: GMPE) -> str:
    file = getattr(gmpe, "file", None)
    return _relative(file, document) if file else ""


def _relative(file: Path, document: Path) -> str:
    try:
        return Path(os.path.relpath(file.resolve(), document.resolve().parent)).as_posix()
    except ValueError:  # on another drive
        return file.resolve().as_posix()


def _write(path: Path, document: Mapping[str, Any], remarks: Sequence[str]) -> None:
    text = tomli_w.dumps({"format_version": FORMAT_VERSION, **document})
    with replacing(path) as partial:
        partial.write_text("\n".join([*comment_lines(*remarks), text]), encoding="utf-8")
