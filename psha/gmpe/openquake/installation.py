"""The user's own copy of OpenQuake, which is imported only when one of its classes is named."""

import importlib
import importlib.util
import os
import warnings
from collections.abc import Callable, Mapping
from functools import cache
from types import ModuleType
from typing import Any

from psha.errors import InputError

# Its GMPEs need only these packages beside ours. Its full list has GDAL, which has no wheels.
RECIPE = (
    "pip install --no-deps openquake.engine==3.26.2",
    "pip install alpha_shapes decorator fiona h3 h5py pyzmq toml",
)
HOW_TO_INSTALL = (
    f"OpenQuake's other GMPEs work once it is installed beside psha: `{RECIPE[0]}`, "
    f"then `{RECIPE[1]}`"
)


@cache
def is_installed() -> bool:
    try:
        return importlib.util.find_spec("openquake.hazardlib") is not None
    except (ImportError, ValueError):
        return False


@cache
def module(name: str) -> ModuleType:
    """One of its modules, such as "hazardlib.imt"."""
    before = dict(os.environ)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return importlib.import_module(f"openquake.{name}")
    except Exception as error:  # another's package, with a missing or clashing dependency
        raise InputError(f"OpenQuake cannot be imported ({error}). {HOW_TO_INSTALL}") from error
    finally:
        # It sets these on import, and the processes that we start would inherit them.
        for key in ("OPENBLAS_NUM_THREADS", "PYTHONUTF8"):
            if key in before:
                os.environ[key] = before[key]
            else:
                os.environ.pop(key, None)


def version() -> str:
    return str(module("baselib").__version__)


def classes() -> Mapping[str, Callable[..., Any]]:
    """What makes each class or alias, by name; nothing if OpenQuake is not installed."""
    return module("hazardlib.gsim").get_available_gsims() if is_installed() else {}
