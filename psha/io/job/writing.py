"""A job as our own files, with every number in full."""

import csv
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from psha.arrays import Floats
from psha.io.csv_out import as_text
from psha.io.documents import FORMAT_VERSION
from psha.io.job.accepted_doubts import known_doubts
from psha.io.job.tree_file import carried_to
from psha.model.branch_sets import BranchedJob
from psha.model.doubts import by_kind, model_doubts
from psha.model.job import Job
from psha.model.kinds import kind_of
from psha.model.sites import Sites
from psha.model.sources import Source
from psha.site_fields import SITE_FIELDS


def write_job(job: Job, folder: Path) -> None:
    tables: dict[str, list[dict[str, Any]]] = {}
    for number, source in enumerate(job.sources, 1):
        tables.setdefault(kind_of(source), []).append(_entry(source, number, folder))
    # One file holds all the sources, and so the credits of all their files.
    provenance = {
        f"{file}: {key}": value
        for file, said in job.provenance.items()
        for key, value in said.items()
    }
    tree = job.logic_tree.model_copy(update={"collapsed": tuple(collapsed_sets(job)) or None})
    layout = {
        "title": job.title,
        "sources": [_write_toml(folder / "sources.toml", {"provenance": provenance} | tables)],
        "logic_tree": _write_toml(folder / "logic_tree.toml", carried_to(folder, tree, job.gmpes)),
        "sites": _write_sites(job.sites, folder / "sites"),
        "places": job.places and _write_sites(job.places, folder / "places"),
        "hazard": job.settings.model_dump(exclude_none=True),
        "accept_doubts": _settled_doubts(job),
    }
    _write_toml(folder / "job.toml", layout)


def _settled_doubts(job: Job) -> dict[str, list[str]]:
    """The doubts that only the written job would raise, as it lacks joins and branches."""
    standing = {(doubt.kind, doubt.name) for doubt in model_doubts(job) if not doubt.accepted}
    plain = replace(job, origins={}, accepted_doubts=known_doubts(), memo={})
    settled = [
        doubt
        for doubt in model_doubts(plain)
        if not doubt.accepted and (doubt.kind, doubt.name) not in standing
    ]
    return {kind: [doubt.name for doubt in group] for kind, group in by_kind(settled).items()}


def collapsed_sets(job: Job) -> list[str]:
    """The branch sets whose mean is all that is left in the job's `sources`."""
    sets = [fork.branch_set for fork in job.forks] if isinstance(job, BranchedJob) else []
    names = [f"{each.kind} of {each.applies_to}" for each in sets if max(each.weights) < 1]
    return [*(job.logic_tree.collapsed or ()), *names]


def write_table(path: Path, numbers: Mapping[str, Floats], names: Sequence[str] = ()) -> str:
    """Write columns as CSV, and return the file's name.

    NaN is an empty cell, and a column with nothing else is left out.
    """
    columns = {
        heading: [
            "" if math.isnan(value) else f"{value}".removesuffix(".0") for value in c.tolist()
        ]
        for heading, c in numbers.items()
        if not np.isnan(c).all()
    }
    if names:
        columns["name"] = list(map(as_text, names))
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(zip(*columns.values(), strict=True))
    return path.name


def _entry(source: Source, number: int, folder: Path) -> dict[str, Any]:
    entry = source.model_dump(by_alias=True, exclude_none=True, exclude=set(source.table_fields))
    for field in source.table_fields:
        stem = "points" if field == "locations" else field
        entry[field] = write_table(folder / f"{stem}_{number}.csv", vars(getattr(source, field)))
    return {"name": source.name, "class": source.source_class} | entry


def _write_sites(sites: Sites, stem: Path) -> str:
    if sites.grid and all(np.isnan(values).all() for values in sites.conditions.values()):
        return _write_toml(stem.with_suffix(".toml"), sites.grid.model_dump())
    columns = {SITE_FIELDS[name].heading: values for name, values in sites.conditions.items()}
    columns = {"lon": sites.lon, "lat": sites.lat} | columns
    return write_table(stem.with_suffix(".csv"), columns, sites.names or ())


def _write_toml(path: Path, document: Mapping[str, Any]) -> str:
    given = {key: value for key, value in document.items() if value not in (None, {})}
    path.write_text(tomli_w.dumps({"format_version": FORMAT_VERSION} | given), encoding="utf-8")
    return path.name
