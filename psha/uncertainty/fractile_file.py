"""Fractiles as NetCDF-4. Their curves may be larger than memory, so they wait in a scratch file."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np
import xarray as xr

from psha.arrays import Floats, Ints
from psha.hazard.result import Variable
from psha.io.netcdf.writing import Curves, write_dataset
from psha.uncertainty.datasets import curve_layers


class Scratch:
    """Curves by (layer, period, level, site), stored site by site."""

    def __init__(self, file: IO[bytes], shape: tuple[int, int, int]) -> None:
        self._file, self.shape = file, shape
        self.site_bytes = 8 * int(np.prod(shape))

    def put(self, sites: Ints, curves: Floats) -> None:
        for site, own in zip(sites.tolist(), np.moveaxis(curves, -1, 0), strict=True):
            self._file.seek(site * self.site_bytes)
            self._file.write(own.tobytes())

    def read(self, first: int, end: int) -> Floats:
        self._file.seek(first * self.site_bytes)
        values = np.frombuffer(self._file.read((end - first) * self.site_bytes))
        return np.moveaxis(values.reshape(-1, *self.shape), 0, -1)


@contextmanager
def scratch_beside(output: Path, shape: tuple[int, int, int]) -> Iterator[Scratch]:
    with tempfile.TemporaryFile(dir=output.resolve().parent) as file:
        yield Scratch(file, shape)


def write_fractiles(
    path: Path, rest: xr.Dataset, curves: Mapping[str, Variable], scratch: Scratch
) -> None:
    layers = curve_layers(scratch.shape[0] // 2)

    def read(first: int, end: int) -> dict[str, Floats]:
        slab = scratch.read(first, end)
        return {name: slab[layer] for name, layer in layers.items()}

    write_dataset(rest, path, Curves(curves, read))
