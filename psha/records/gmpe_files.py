"""What the GMPE tasks share: finding models by name or file, and guarding their inputs."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import TypeAlias

import pandas as pd
import xarray as xr

from psha.errors import InputError
from psha.gmpe import GMPE, get_gmpe, gmpe_names
from psha.gmpe.mixture import Mixture
from psha.io.job.fitted_gmpe_file import is_model_file, read_model

GmpesArgument: TypeAlias = str | Path | GMPE | Iterable[str | Path | GMPE]


def given_gmpes(given: GmpesArgument) -> list[GMPE]:
    """Return the GMPEs given as names, model files or GMPEs. A mixture gives its branches."""
    gmpes = [_one(item) for item in ([given] if isinstance(given, str | Path | GMPE) else given)]
    gmpes = [branch for gmpe in gmpes for branch in _branches(gmpe)]
    if not gmpes:
        raise InputError("name at least one GMPE; `psha gmpe list` shows them")
    seen = set()
    for gmpe in gmpes:
        file = getattr(gmpe, "file", None)
        if (key := file.resolve() if file else gmpe.name) in seen:
            raise InputError(f"the GMPE {gmpe.name} is given twice")
        seen.add(key)
    return gmpes


def builtin_gmpes(*, openquake: bool) -> list[GMPE]:
    return [gmpe for gmpe in map(get_gmpe, gmpe_names()) if openquake or gmpe.convention == "paper"]


def files_of(gmpes: Iterable[GMPE]) -> list[Path]:
    return [file for gmpe in gmpes if (file := getattr(gmpe, "file", None))]


def describe_records(result: xr.Dataset, records: pd.DataFrame) -> xr.Dataset:
    """Add each record's line and event to a result, and attributes on how the file was read."""
    labels = {name: ("record", records[name].to_numpy()) for name in ("line", "event")}
    return result.assign_coords(labels).assign_attrs(
        source=records.attrs["source"],
        steps="; ".join(records.attrs["steps"]),
        unusable=json.dumps(sorted(records.attrs["unusable"], key=lambda row: row["line"])),
    )


def _branches(gmpe: GMPE) -> list[GMPE]:
    return [branch for branch, _ in gmpe.branches] if isinstance(gmpe, Mixture) else [gmpe]


def _one(given: str | Path | GMPE) -> GMPE:
    if isinstance(given, GMPE):
        return given
    if isinstance(given, Path) or is_model_file(str(given)):
        return read_model(Path(given), Path(given).as_posix())
    return get_gmpe(str(given))
