"""Source files (TOML), and the tables of cells that their grids name (CSV)."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from psha.errors import InputError
from psha.io.documents import beside, read_document, refusal, validate
from psha.io.table import COORDINATES, read_table
from psha.model.fields import B_RANGE, DEPTH_RANGE_KM, MAGNITUDE_RANGE, Record
from psha.model.sources import Cells, Fault, Grid, Megathrust, Source

MAX_CELLS = 5_000_000

_KINDS: dict[str, type[Source]] = {"grid": Grid, "fault": Fault, "megathrust": Megathrust}
_CELL_COLUMNS = {**COORDINATES, "annual_rate": (), "depth_km": (), "b": (), "mmax": ()}


class _Layout(Record):
    provenance: dict[str, str | int | float] = {}
    grid: list[dict[str, Any]] = []
    fault: list[dict[str, Any]] = []
    megathrust: list[dict[str, Any]] = []


@dataclass(frozen=True)
class SourceFile:
    path: Path
    sources: list[Source]
    provenance: dict[str, str | float]
    cell_files: list[Path]


def read_sources(path: Path) -> SourceFile:
    layout = validate(_Layout, read_document(path), path)
    sources, cell_files, problems = [], [], []
    for kind, model in _KINDS.items():
        for number, entry in enumerate(getattr(layout, kind), 1):
            label = f"'{entry['name']}'" if "name" in entry else f"number {number}"
            where = f"{path}: {kind} {label}"
            try:
                if model is Grid and "cells" in entry:
                    if not isinstance(entry["cells"], str):
                        raise InputError(f"{where}: cells: should be the name of a CSV file")
                    cell_files.append(beside(path, entry["cells"]))
                    entry = {**entry, "cells": _read_cells(cell_files[-1])}
                sources.append(validate(model, entry, where))
            except InputError as error:
                problems.append(str(error))
    if problems:
        raise refusal(problems)
    if not sources:
        raise InputError(f"{path}: has no [[grid]], [[fault]] or [[megathrust]]")
    return SourceFile(path, sources, layout.provenance, cell_files)


def _read_cells(path: Path) -> Cells:
    required = ("lon", "lat", "annual_rate")
    table = read_table(path, _CELL_COLUMNS, required, allow_other_columns=False, max_rows=MAX_CELLS)
    return Cells(
        *table.coordinates(),
        annual_rate=table.numbers("annual_rate", (0, 1e12), required=True),
        depth_km=table.numbers("depth_km", DEPTH_RANGE_KM),
        b=table.numbers("b", (0.01, B_RANGE[1])),
        mmax=table.numbers("mmax", MAGNITUDE_RANGE),
    )
