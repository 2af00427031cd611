"""Logic trees (TOML), and the ground-motion models that they name."""

import shutil
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from psha.errors import InputError
from psha.gmpe import GMPE, get_gmpe, gmpe_names, gmpe_suggestion, named_gmpe
from psha.gmpe.minimum_distance import at_any_distance, without_settings
from psha.gmpe.mixture import Mixture, unmixed
from psha.gmpe.openquake.borrowed import table_files
from psha.gmpe.openquake.notation import parse_call, spelt
from psha.io.documents import beside, read_document, refusal, validate
from psha.io.job.fitted_gmpe_file import is_model_file, read_model
from psha.model.logic_tree import LogicTree

CLASS_KINDS = ("grid_class", "fault_class", "stated_class")


def read_logic_tree(path: Path) -> LogicTree:
    document = read_document(path)
    _check_quotes(document, path)
    return validate(LogicTree, document, path)


def find_gmpes(tree: LogicTree, path: Path, own_gmpes: Iterable[GMPE]) -> dict[str, GMPE]:
    """Find each GMPE in `own_gmpes`, the built-in models, a model file or OpenQuake's classes."""
    at_hand = (*map(get_gmpe, gmpe_names()), *map(without_settings, own_gmpes))
    known = {gmpe.name.lower(): gmpe for gmpe in at_hand}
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


def without_mixtures(
    tree: LogicTree, gmpes: Mapping[str, GMPE]
) -> tuple[LogicTree, dict[str, GMPE]]:
    """The tree and its GMPEs, with each mixture of GMPEs replaced by its own branches."""
    kept = {name: gmpe for name, gmpe in gmpes.items() if not isinstance(gmpe, Mixture)}
    if len(kept) == len(gmpes):
        return tree, kept
    kinds = {kind: dict(getattr(tree, kind)) for kind in CLASS_KINDS}
    for classes in kinds.values():
        for name, source_class in classes.items():
            weights, branches = unmixed(source_class.gmpes, gmpes)
            classes[name] = source_class.model_copy(update={"gmpes": weights})
            kept = branches | kept
    return tree.model_copy(update=kinds), kept


def carried_to(folder: Path, tree: LogicTree, gmpes: Mapping[str, GMPE]) -> dict[str, Any]:
    """Copy the tree's model files into a folder, and return the tree as it is written there."""
    copies: dict[str, str] = {}
    for name, gmpe in gmpes.items():
        if file := getattr(at_any_distance(gmpe), "file", None):
            copies[name] = f"gmpe_{len(copies) + 1}_{file.name}"
            shutil.copyfile(file, folder / copies[name])
        elif tables := table_files(gmpe):
            moved = {
                old: f"gmpe_{len(copies) + 1}_{n}_{Path(old).name}"
                for n, old in enumerate(tables, 1)
            }
            for old, table in tables.items():
                shutil.copyfile(table, folder / moved[old])
            copies[name] = str(parse_call(name))
            for old, new in moved.items():
                copies[name] = copies[name].replace(spelt(old), spelt(new))
    document = tree.model_dump(exclude_none=True)
    for kind in CLASS_KINDS:
        for source_class in document[kind].values():
            source_class["gmpes"] = {copies.get(n, n): w for n, w in source_class["gmpes"].items()}
    return document


def _find(name: str, known: dict[str, GMPE], path: Path, where: str) -> GMPE:
    gmpe = known.get(name.lower())
    with suppress(InputError):  # a loaded job's GMPE, whose arguments the tree spaces otherwise
        if gmpe is None and (call := parse_call(name)).arguments:
            gmpe = known.get(str(call).lower())
    try:
        gmpe = gmpe or named_gmpe(name, path.parent)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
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
