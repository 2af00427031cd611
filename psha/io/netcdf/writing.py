"""Writing NetCDF-4 under CF-1.8. Curves may be larger than memory, so they go a slab at a time."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import netCDF4
import numpy as np

from psha.arrays import Floats
from psha.hazard.result import Result, Variable
from psha.io.netcdf.paths import writable_name
from psha.io.output import replacing

if TYPE_CHECKING:
    import xarray as xr

NETCDF_SUFFIXES = (".nc", ".nc4", ".netcdf")
_SLAB_BYTES = 24e6
_STARTS = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")


class Curves(NamedTuple):
    """Variables whose values are not at hand. Their last dimensions are the sites'.

    Attributes:
        read: Gives each one's values for the sites from a first to an end: whole rows of a grid.
    """

    variables: Mapping[str, Variable]
    read: Callable[[int, int], Mapping[str, Floats]]


def starts_as_netcdf(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in _STARTS


@contextmanager
def writing(
    result: Result, read_curves: Callable[[int, int], Floats], path: Path
) -> Iterator[None]:
    """Write a run's arrays on entry, and on exit its attributes, which may change meanwhile.

    A run does not wait for xarray. `read_curves(first, end)` gives (period, level, site).
    """
    coordinates = result.coordinates()
    auxiliary = {n: c.dims for n, c in coordinates.items() if c.dims not in ((), (n,))}
    curves = Curves(
        {"annual_rate": result.curves()}, lambda *sites: {"annual_rate": read_curves(*sites)}
    )
    with _replacing(path) as partial, netCDF4.Dataset(partial, "w", format="NETCDF4") as file:
        for name, coordinate in coordinates.items():
            if coordinate.dims == (name,):
                file.createDimension(name, len(coordinate.values))
        for name, variable in (coordinates | result.variables()).items():
            stored = _define(file, name, variable, {} if name in coordinates else auxiliary)
            stored[...] = variable.values
        _write_curves(file, curves, auxiliary)
        yield
        file.setncatts(result.attributes())


def write_dataset(dataset: "xr.Dataset", path: Path, curves: Curves | None = None) -> None:
    # As a data variable, `spatial_ref` stays out of each array's list of coordinates, where CF does
    # not want it.
    stored = dataset.reset_coords([name for name in ["spatial_ref"] if name in dataset.coords])
    for name, variable in list(stored.variables.items()):
        if variable.dtype.kind == "O" and variable.size == 0:
            # With no values to go by, xarray would take these for numbers.
            stored[name] = variable.to_base_variable().astype("U1")
    encoding: dict[Any, dict[str, Any]] = {}
    for name, variable in stored.variables.items():
        if variable.dtype.kind in "OUT":
            # CF allows no text in a coordinate variable, but allows rows of characters.
            encoding[name] = {"dtype": "S1"} if name in stored.dims else {"dtype": str}
        elif name in stored.coords or variable.dtype.kind != "f":
            encoding[name] = {"_FillValue": None}
        else:
            encoding[name] = {"zlib": True, "complevel": 1}
    with _replacing(path) as partial:
        stored.to_netcdf(partial, engine="netcdf4", format="NETCDF4", encoding=encoding)
        if curves is not None:
            auxiliary = {str(n): c.dims for n, c in stored.coords.items() if n not in stored.dims}
            with netCDF4.Dataset(partial, "a") as file:
                _write_curves(file, curves, auxiliary)


@contextmanager
def _replacing(path: Path) -> Iterator[Path]:
    with replacing(path) as whole, writable_name(whole) as partial:
        try:
            yield partial
        except RuntimeError as error:
            # This is how the NetCDF library reports a full disk.
            raise OSError(f"{path}: writing failed; is the disk full? ({error})") from error


def _write_curves(file: netCDF4.Dataset, curves: Curves, auxiliary: Mapping[str, Any]) -> None:
    stored = {name: _define(file, name, v, auxiliary) for name, v in curves.variables.items()}
    dims = ("site",) if "site" in file.dimensions else ("lat", "lon")
    n_rows, *row = (len(file.dimensions[dim]) for dim in dims)
    row_sites = int(np.prod(row))
    step = max(1, int(_SLAB_BYTES * n_rows / sum(8 * each.size for each in stored.values())))
    for first in range(0, n_rows, step):
        end = min(first + step, n_rows)
        rows = (..., slice(first, end), *[slice(None)] * len(row))
        for name, slab in curves.read(first * row_sites, end * row_sites).items():
            stored[name][rows] = slab.reshape(*stored[name].shape[: -len(dims)], end - first, *row)


def _define(
    file: netCDF4.Dataset, name: str, variable: Variable, auxiliary: Mapping[str, Any]
) -> "netCDF4.Variable[Any]":
    """Create a variable in the file. `auxiliary` has each auxiliary coordinate's dimensions."""
    dtype: Any = np.dtype(float) if variable.values is None else variable.values.dtype
    # Only a map has missing values, and CF forbids a fill value on a coordinate.
    fill: Any = np.nan if name == "hazard_map" else None if dtype.kind == "O" else False
    stored = file.createVariable(
        name, str if dtype.kind == "O" else dtype, variable.dims, fill_value=fill
    )
    stored.set_auto_maskandscale(False)
    stored.setncatts(variable.attrs)
    if beside := [other for other, dims in auxiliary.items() if set(dims) <= set(variable.dims)]:
        stored.coordinates = " ".join(beside)
    return stored
