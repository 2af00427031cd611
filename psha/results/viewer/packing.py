"""Arrays as blocks of text, each of which a browser unpacks only when it is needed.

`store.js` undoes all that is done here.
"""

import base64
import zlib
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from psha.arrays import Floats
from psha.io.netcdf.layers import Layer, site_dims

# Curves are packed in tiles of this many rows and columns. A list of sites is one long row.
GRID_TILE, LIST_TILE = (16, 16), (1, 256)

# A rate is kept as its logarithm in 16 bits, which moves it by 0.05% at most. Code 0 is a rate of
# 0, and takes in those under 2e-22 a year.
LN_RATE_STEP, LOWEST_LN_RATE, NAN_CODE = 0.001, -50.0, 65535


def map_block(layer: Layer) -> str:
    """Pack a map as single-precision numbers by (row, column)."""
    return _pack(np.atleast_2d(layer.values).astype("<f4").view("<u4"))


def curve_blocks(layers: Sequence[Layer]) -> Iterator[tuple[str, str]]:
    """Yield each tile's "row-column" key and packed rates, by (curve and level, row, column)."""
    if not layers:
        return
    dims = site_dims(layers[0].array)
    on_grid = len(dims) == 2
    height, width = GRID_TILE if on_grid else LIST_TILE
    for row, first in enumerate(range(0, layers[0].array.sizes["lat"] if on_grid else 1, height)):
        rows = {"lat": slice(first, first + height)} if on_grid else {}
        codes = [_codes(layer.array[rows].transpose("level", *dims).values) for layer in layers]
        band = np.concatenate(codes) if on_grid else np.concatenate(codes)[:, None]
        for column, left in enumerate(range(0, band.shape[2], width)):
            yield f"{row}-{column}", _pack(band[..., left : left + width])


def _codes(rates: Floats) -> NDArray[np.uint16]:
    with np.errstate(divide="ignore", invalid="ignore"):
        steps = np.rint((np.log(rates) - LOWEST_LN_RATE) / LN_RATE_STEP)
    return np.where(np.isnan(steps), NAN_CODE, steps.clip(0, NAN_CODE - 1)).astype("<u2")


def _pack(words: NDArray[np.unsignedinteger]) -> str:
    """Compress an array into text.

    Differences along every axis leave small numbers, whose high bytes deflate to little.
    """
    for axis in range(words.ndim):
        words = np.diff(words, axis=axis, prepend=words.dtype.type(0))
    # Fold the negative differences in between the positive: 0, -1, 1, -2 become 0, 1, 2, 3.
    folded = (words << 1) ^ np.negative(words >> (8 * words.itemsize - 1))
    planes = folded.ravel().view(np.uint8).reshape(-1, words.itemsize).T
    return base64.b64encode(zlib.compress(planes.tobytes(), 4)).decode()
