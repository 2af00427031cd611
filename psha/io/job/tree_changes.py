"""A job's logic tree, as each job of a chain replaces or changes it."""

import difflib
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

from psha.errors import HazardWarning, InputError, suggestion
from psha.gmpe import GMPE
from psha.gmpe.youngs_1997 import USGS_SITE_SUFFIX
from psha.io.documents import beside, read_document, refusal, validate
from psha.io.job.extension import JobFile, are_weights, merged
from psha.io.job.tree_file import CLASS_KINDS, find_gmpes, read_logic_tree, without_mixtures
from psha.model.logic_tree import LogicTree
from psha.model.sources import Source

_MISSPELT = 0.8

# A file, and the tables of a logic tree that it states.
_Layer = tuple[Path, Mapping[str, Any]]


def read_tree(
    chain: Sequence[JobFile], ini: Path | None, base: LogicTree | None, own_gmpes: Iterable[GMPE]
) -> tuple[LogicTree, list[Path], dict[str, GMPE]]:
    """Return the tree, its files and its GMPEs.

    The files are the last to state a whole tree, and then those that change it.
    """
    stating = [job for job in chain if job.layout.logic_tree is not None]
    if stating and isinstance(stating[-1].layout.logic_tree, str):
        path = beside(stating[-1].path, stating[-1].layout.logic_tree)
        tree = read_logic_tree(path)
        tree, gmpes = without_mixtures(tree, find_gmpes(tree, path, own_gmpes))
        return tree, [path], gmpes
    layers: list[_Layer] = [(ini, base.model_dump(exclude_none=True))] if ini and base else []
    for job in stating:
        if isinstance(job.layout.logic_tree, str):
            path = beside(job.path, job.layout.logic_tree)
            layers = [(path, read_document(path))]
        else:
            layers.append((job.path, job.layout.logic_tree or {}))
    tables: dict[str, Any] = {}
    hints = []
    for path, stated in layers:
        hints += _class_hints(tables, stated, path)
        tables = _with_plain_youngs(merged(tables, stated), stated)
    try:
        tree = validate(LogicTree, tables, f"{layers[-1][0]}: logic_tree")
    except InputError as error:
        raise refusal([*hints, str(error)]) from None
    tree, gmpes = without_mixtures(tree, _gmpes(tree, layers, own_gmpes))
    return tree, [path for path, _ in layers], gmpes


def check_classes_used(
    chain: Sequence[JobFile], sources: Iterable[Source], tree: LogicTree
) -> None:
    """Check that the sources use each class which an extending job adds.

    A misspelt class that has all its keys would be a new one, and leave the old as it was.
    """
    used = {source.source_class.removesuffix(" (areas)") for source in sources}
    earlier = chain[0].layout.logic_tree if chain[0].layout.extends is None else None
    for job, kind in product(chain, CLASS_KINDS):
        stated = _table(job.layout.logic_tree, kind)
        if job.layout.extends is None or not isinstance(job.layout.logic_tree, dict):
            continue
        others = {name.lower(): name for name in used & getattr(tree, kind).keys() - stated.keys()}
        for name in stated.keys() - used - _table(earlier, kind).keys():
            if not {"gmpes", "max_distance_km"} <= _table(stated, name).keys():
                continue
            where = f"{job.path}: logic_tree: no source has the {kind} '{name}'"
            meant = difflib.get_close_matches(name.lower(), others, n=1, cutoff=_MISSPELT)
            # A name that differs by a number, such as `fault2`, is a spare class and no
            # misspelling.
            if meant and re.findall(r"\d", name) == re.findall(r"\d", meant[0]):
                raise InputError(f"{where}; did you mean '{others[meant[0]]}'?")
            if others:
                message = f"{where}, so it changes nothing; {suggestion(name, others.values())}"
                warnings.warn(message, HazardWarning, stacklevel=2)


def _with_plain_youngs(tables: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Let a plain Youngs GMPE replace its USGSSite form, if only then the weights sum to 1.

    Jobs that reweight the national tree were written when it had the plain names.
    """
    for kind in CLASS_KINDS:
        for class_name, stated in _table(changes, kind).items():
            named = _table(stated, "gmpes").keys()
            replaced = {name + USGS_SITE_SUFFIX for name in named} - named
            weights = _table(tables[kind][class_name], "gmpes")
            kept = {name: weight for name, weight in weights.items() if name not in replaced}
            if not are_weights(weights) and are_weights(kept):
                tables[kind][class_name]["gmpes"] = kept
    return tables


def _table(parent: Any, key: str) -> dict[str, Any]:
    """Return the table under a key, or an empty one for any other value, which is refused later."""
    found = parent.get(key) if isinstance(parent, Mapping) else None
    return found if isinstance(found, dict) else {}


def _class_hints(tables: Mapping[str, Any], changes: Mapping[str, Any], path: Path) -> list[str]:
    """Return hints for misspelt classes, which look like new ones that lack most of their keys."""
    return [
        f"{path}: logic_tree: {kind} '{name}' is new, and needs all its keys; to change another, "
        f"{suggestion(name, tables[kind])}"
        for kind in CLASS_KINDS
        if isinstance(changes.get(kind), dict) and isinstance(tables.get(kind), dict)
        for name, keys in changes[kind].items()
        if tables[kind] and name not in tables[kind] and "max_distance_km" not in str(keys)
    ]


def _gmpes(tree: LogicTree, layers: Sequence[_Layer], own_gmpes: Iterable[GMPE]) -> dict[str, GMPE]:
    """Find the tree's GMPEs. A model file lies beside the last file that names it for its class."""
    found: dict[str, GMPE] = {}
    for kind in CLASS_KINDS:
        for class_name, source_class in getattr(tree, kind).items():
            for name in source_class.gmpes:
                path = next(
                    path
                    for path, stated in reversed(layers)
                    if name in stated.get(kind, {}).get(class_name, {}).get("gmpes", {})
                )
                alone = {kind: {class_name: source_class.model_copy(update={"gmpes": {name: 1}})}}
                gmpe = find_gmpes(LogicTree().model_copy(update=alone), path, own_gmpes)[name]
                first = found.setdefault(name, gmpe)
                if getattr(first, "definition", "") != getattr(gmpe, "definition", ""):
                    raise InputError(
                        f"{path}: logic_tree: '{name}' stands for two models, in different "
                        "folders; rename one"
                    )
    return found
