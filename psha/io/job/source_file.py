"""Source files (TOML), and the tables of cells and epicentres that they name (CSV)."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, cast

import numpy as np
from pydantic import create_model

from psha.errors import InputError
from psha.io.documents import beside, read_document, refusal, validate
from psha.io.in_memory import table_path
from psha.io.table import COORDINATES, read_table
from psha.model.fields import B_RANGE, DEPTH_RANGE_KM, MAGNITUDE_RANGE, Record
from psha.model.kinds import KINDS
from psha.model.multi_segment import MultiSegment
from psha.model.source_geometry import Locations
from psha.model.sources import Cells, Source

MAX_CELLS = 5_000_000

JOIN = "multi_segment"
# The tables that describe sources, in a source file or in a job.
SOURCE_TABLES = (*KINDS, JOIN)
SourceTables: Any = create_model(
    "SourceTables",
    __base__=Record,
    provenance=(dict[str, str | int | float], {}),
    **dict.fromkeys(SOURCE_TABLES, cast(Any, (list[dict[str, Any]], []))),
)

_CELL_COLUMNS = {**COORDINATES, "annual_rate": (), "depth_km": (), "b": (), "mmax": ()}


@dataclass(frozen=True)
class SourceFile:
    path: Path
    provenance: dict[str, str | float]
    sources: list[Source] = field(default_factory=list)
    joins: list[MultiSegment] = field(default_factory=list)
    table_files: list[Path] = field(default_factory=list)


def read_sources(path: Path) -> SourceFile:
    file = sources_of(dict(validate(SourceTables, read_document(path), path)), path)
    if not file.sources and not file.joins:
        raise InputError(f"{path}: has no source, such as a [[grid]] or a [[fault]]")
    return file


def sources_of(tables: Mapping[str, Any], path: Path) -> SourceFile:
    """The sources in the `SourceTables` of a file."""
    file, problems = SourceFile(path, tables["provenance"]), []
    for kind in SOURCE_TABLES:
        for number, entry in enumerate(tables[kind], 1):
            label = f"'{entry['name']}'" if "name" in entry else f"number {number}"
            where = f"{path}: {kind} {label}"
            try:
                made = read_entry(kind, entry, path, where, file.table_files)
            except InputError as error:
                problems.append(str(error))
                continue
            if isinstance(made, MultiSegment):
                file.joins.append(made)
            else:
                file.sources.append(made)
    if problems:
        raise refusal(problems)
    return file


def read_entry(
    kind: str, entry: Mapping[str, Any], path: Path, where: str, table_files: list[Path]
) -> Source | MultiSegment:
    """Read one table of the file `path`, and the files that it names, which join `table_files`."""
    if kind == JOIN:
        return validate(MultiSegment, dict(entry), where)
    model, given = KINDS[kind]["magnitudes" in entry], dict(entry)
    for key, read in (("cells", _read_cells), ("locations", _read_locations)):
        if key not in model.model_fields:
            continue
        if isinstance(given.get(key), str):
            table_files.append(beside(path, given[key]))
            given[key] = read(table_files[-1])
        elif isinstance(given.get(key), dict):
            given[key] = read(table_path(given[key], f"{where}: {key}"))
    return validate(model, given, where)


def _read_locations(path: Path) -> Locations:
    known = {**COORDINATES, "scale": ()}
    table = read_table(path, known, ("lon", "lat"), allow_other_columns=False, max_rows=MAX_CELLS)
    scale = table.numbers("scale", (0, 1e12), required="scale" in table.columns)
    return Locations(*table.coordinates(), np.nan_to_num(scale, nan=1.0))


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
