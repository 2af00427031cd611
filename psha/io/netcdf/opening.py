"""Stored results: opening them, saying why a file is not one, and writing one again."""

from collections.abc import Iterable, Iterator, Sequence
from os import PathLike
from pathlib import Path

import numpy as np
import xarray as xr

from psha.arrays import Floats
from psha.errors import InputError
from psha.hazard.result import RESULT_FORMAT_VERSION, Variable
from psha.io.documents import check_version, validate
from psha.io.netcdf.layers import site_dims
from psha.io.netcdf.paths import open_dataset
from psha.io.netcdf.selection import as_result
from psha.io.netcdf.stored_model import stored_json
from psha.io.netcdf.writing import Curves, starts_as_netcdf, write_dataset
from psha.io.output import check_outputs, check_writable
from psha.model.settings import Settings

# A stored result, or the dataset that a function returned.
GivenResult = str | Path | xr.Dataset

OF_A_RUN = ("annual_rate", "hazard_map", "return_period", "investigation_time", "settings")
# A result larger than this stays open, and its curves are read only when asked for.
LOADED_BYTES = 500e6
_SLAB_VALUES = 3_000_000


def open_checked(result: GivenResult, *, needs: Iterable[str] = OF_A_RUN) -> xr.Dataset:
    """Open a result, whose arrays are read when asked for. Close it, or use it in `with`.

    Args:
        result: A file; or a dataset, which is checked likewise and is never closed.
        needs: The variables and attributes that it must have. By default, those of `psha run`;
            with none, any of our NetCDF results will do.
    """
    opened = result.copy() if isinstance(result, xr.Dataset) else _open(Path(result))
    try:
        _check(opened, result_label(result), set(needs))
    except InputError:
        opened.close()
        raise
    return as_result(opened)


def read_result(path: str | Path) -> xr.Dataset:
    """Read any of our results whole and close its file, unless it is large."""
    result = open_checked(path, needs=())
    if result.nbytes > LOADED_BYTES:
        return result
    with result:
        return result.load()


def result_label(result: GivenResult) -> str:
    """Return what messages call the result."""
    return "the dataset" if isinstance(result, xr.Dataset) else str(result)


def _open(path: Path) -> xr.Dataset:
    if not path.is_file():
        cause = "is a folder, not a NetCDF file" if path.is_dir() else "there is no such file"
        raise InputError(f"{path}: {cause}")
    try:
        is_netcdf = starts_as_netcdf(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    if not is_netcdf:
        raise InputError(f"{path}: is not a NetCDF file")
    try:
        stored = open_dataset(path, decode_times=False, decode_timedelta=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"{path}: is cut short or damaged; was it copied whole?") from error
    opened = stored.set_coords("spatial_ref") if "spatial_ref" in stored else stored.copy()
    opened.set_close(stored.close)
    return opened


def _check(result: xr.Dataset, label: str, needs: set[str]) -> None:
    version = result.attrs.get("format_version")
    if not isinstance(version, int | np.integer):
        raise InputError(f"{label}: is not a result of psha: it has no format_version")
    check_version(int(version), label, RESULT_FORMAT_VERSION)
    if lacking := needs - {*result.variables, *result.attrs}:
        maker = "a result of `psha run`" if needs <= set(OF_A_RUN) else "the right kind of result"
        raise InputError(f"{label}: is not {maker}: it has no {min(lacking)}")
    if "annual_rate" in needs:
        places = {"site"} if "site" in result.coords else {"lat", "lon"}
        if lacking := {"period", "level", "poe", *places} - set(result.dims):
            raise InputError(f"{label}: has lost its dimension {min(lacking)}; select with a list")


def stored_settings(result: xr.Dataset, label: str) -> Settings:
    """A run's settings, for the periods and levels that the dataset still has."""
    given = stored_json(result, "settings", dict)
    whole = validate(Settings, given, f"{label}: settings")
    periods_s, levels_g = result["period"].values.tolist(), result["level"].values.tolist()
    given |= {"periods_s": periods_s, "levels_g": levels_g}
    if whole.map_levels_g is not None:
        own = dict(zip(whole.periods_s, whole.map_levels_g, strict=True))
        given["map_levels_g"] = [[g for g in own.get(s, ()) if g in levels_g] for s in periods_s]
    return validate(Settings, given, f"{label}: settings")


def slabs(array: xr.DataArray) -> Iterator[dict[str, slice]]:
    """Ranges of a grid's rows, or of a list's sites, each small enough to read at once."""
    dim = "site" if "site" in array.dims else "lat"
    step = max(1, _SLAB_VALUES * array.sizes[dim] // array.size)
    for first in range(0, array.sizes[dim], step):
        yield {dim: slice(first, min(first + step, array.sizes[dim]))}


def write_result(result: xr.Dataset, path: Path) -> None:
    """Write a run's result again, without ever holding all of its curves."""
    dims = site_dims(result)
    rates = result["annual_rate"].transpose(..., *dims)
    row_sites = result.sizes["lon"] if "lon" in dims else 1

    def read(first: int, end: int) -> dict[str, Floats]:
        return {"annual_rate": rates[{dims[0]: slice(first // row_sites, end // row_sites)}].values}

    curves = {"annual_rate": Variable(tuple(map(str, rates.dims)), None, rates.attrs)}
    write_dataset(result.drop_vars("annual_rate").drop_encoding(), path, Curves(curves, read))


def check_output(path: Path, suffixes: Sequence[str], *inputs: object) -> None:
    """Raise unless the file can be written, is named for its kind, and is none of the inputs."""
    files = [
        each.encoding.get("source") if isinstance(each, xr.Dataset) else each for each in inputs
    ]
    check_writable(path)
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: its name should end in {suffixes[0]}")
    check_outputs([path], [Path(file) for file in files if isinstance(file, str | PathLike)])
