"""Array types, and the one way that this package compiles a kernel."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile a function of plain numbers and arrays; it is cached, and frees the GIL."""
    import numba

    # These flags let LLVM vectorise minima and square roots. Sums keep their order.
    fast_math = {"nnan", "ninf", "nsz", "contract", "arcp"}
    jit = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath=fast_math)
    return cast(_Function, jit(function))
