"""Results as NetCDF-4."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from psha.arrays import Floats
from psha.hazard.result import Result, Variable
from psha.io.output import replacing

_SLAB_BYTES = 24e6


@contextmanager
def writing(
    result: Result, read_curves: Callable[[int, int], Floats], path: Path
) -> Iterator[None]:
    """Write the arrays on entry, and on exit the attributes, which may change meanwhile.

    `read_curves(first, end)` gives (period, level, site) for a range of the sites.
    """
    with replacing(path) as partial:
        try:
            with netCDF4.Dataset(partial, "w", format="NETCDF4") as file:
                _write_arrays(file, result, read_curves)
                yield
                file.setncatts(result.attributes())
        except RuntimeError as error:
            # This is how the NetCDF library reports a full disk.
            raise OSError(f"{path}: writing failed; is the disk full? ({error})") from error


def _write_arrays(
    file: netCDF4.Dataset, result: Result, read_curves: Callable[[int, int], Floats]
) -> None:
    coordinates = result.coordinates()
    for name, coordinate in coordinates.items():
        if coordinate.dims == (name,):
            file.createDimension(name, len(coordinate.values))
    auxiliary = {
        name: set(c.dims) for name, c in coordinates.items() if c.dims not in ((), (name,))
    }

    for name, variable in (
        coordinates | result.variables() | {"annual_rate": result.curves()}
    ).items():
        stored = _define(file, name, variable)
        beside = [other for other, dims in auxiliary.items() if dims <= set(variable.dims)]
        if beside and name not in coordinates:
            stored.coordinates = " ".join(beside)
        if variable.values is not None:
            stored[...] = variable.values

    curves = file["annual_rate"]
    n_periods, n_levels, n_rows, *row = curves.shape
    row_sites = int(np.prod(row))
    step = max(1, int(_SLAB_BYTES / (8 * n_periods * n_levels * row_sites)))
    for first in range(0, n_rows, step):
        end = min(first + step, n_rows)
        slab = read_curves(first * row_sites, end * row_sites)
        curves[:, :, first:end] = slab.reshape(n_periods, n_levels, end - first, *row)


def _define(file: netCDF4.Dataset, name: str, variable: Variable) -> "netCDF4.Variable[Any]":
    dtype = np.dtype(float) if variable.values is None else variable.values.dtype
    # Only a map has missing values, and CF forbids a fill value on a coordinate.
    fill: Any = np.nan if name == "hazard_map" else None if dtype.kind == "O" else False
    stored = file.createVariable(
        name, str if dtype.kind == "O" else dtype, variable.dims, fill_value=fill
    )
    stored.set_auto_maskandscale(False)
    stored.setncatts(variable.attrs)
    return stored
