"""Logic trees (TOML), and the ground-motion models that they name."""

import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from psha.errors import InputError
from psha.gmpe import GMPE, find_gmpe, get_gmpe, gmpe_names, gmpe_suggestion
from psha.gmpe.minimum_distance import at_any_distance
from psha.io.documents import beside, read_document, refusal, validate
from psha.io.job.fitted_gmpe_file import is_model_file, read_model
from psha.model.logic_tree import LogicTree

CLASS_KINDS = ("grid_class", "fault_class", "stated_class")


def read_logic_tree(path: Path) -> LogicTree:
    document = read_document(path)
    _check_quotes(document, path)
    return validate(LogicTree, document, path)


def find_gmpes(tree: LogicTree, path: Path, own_gmpes: Iterable[GMPE]) -> dict[str, GMPE]:
    """Find each GMPE in `own_gmpes`, the built-in models, or a model file beside the tree."""
    known = {gmpe.name.lower(): gmpe for gmpe in (*map(get_gmpe, gmpe_names()), *own_gmpes)}
    found: dict[str, GMPE] = {}
    problems = []
    for kind in CLASS_KINDS:
        for class_name, source_class in getattr(tree, kind).items():
            where = f"{path}: {kind}.{class_name}.gmpes"
            for name in source_class.gmpes:
                try:
                    found[name] = found.get(name) or _find(name, known, path, where)
                except InputError as error:
                    problems.append(str(error))
    if problems:
        raise refusal(problems)
    return found


def carried_to(folder: Path, tree: LogicTree, gmpes: Mapping[str, GMPE]) -> dict[str, Any]:
    """Copy the tree's model files into a folder, and return the tree as it is written there."""
    copies: dict[str, str] = {}
    for name, gmpe in gmpes.items():
        if file := getattr(at_any_distance(gmpe), "file", None):
            copies[name] = f"gmpe_{len(copies) + 1}_{file.name}"
            shutil.copyfile(file, folder / copies[name])
    document = tree.model_dump(exclude_none=True)
    for kind in CLASS_KINDS:
        for source_class in document[kind].values():
            source_class["gmpes"] = {copies.get(n, n): w for n, w in source_class["gmpes"].items()}
    return document


def _find(name: str, known: dict[str, GMPE], path: Path, where: str) -> GMPE:
    gmpe = known.get(name.lower()) or find_gmpe(name)
    if gmpe is None and is_model_file(name):
        return read_model(beside(path, name), name)
    if gmpe is None:
        hint = gmpe_suggestion(name, [gmpe.name for gmpe in known.values()])
        raise InputError(f"{where}: unknown GMPE '{name}'; {hint}")
    if gmpe.not_for_hazard:
        raise InputError(f"{where}: {gmpe.name} cannot be used for hazard: {gmpe.not_for_hazard}")
    return gmpe


def _check_quotes(table: dict[str, Any], path: Path) -> None:
    """Refuse an unquoted `mine.toml = 1`, which TOML reads as a table `mine` with a key `toml`."""
    for name, value in table.items():
        if isinstance(value, dict):
            if isinstance(value.get("toml"), int | float | str):
                raise InputError(f'{path}: put the name of a model file in quotes: "{name}.toml"')
            _check_quotes(value, path)
