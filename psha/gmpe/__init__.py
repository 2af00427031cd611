"""Ground-motion prediction equations (GMPEs): one module for each paper.

A module lists its named models in `GMPES`, and is found without being registered.
"""

import importlib
import pkgutil
from functools import cache

from psha.errors import InputError, suggestion
from psha.gmpe.adjusted_sigma import AdjustedSigma
from psha.gmpe.base import GMPE, GroundMotion, Limit, Scenario, ScenarioArrays
from psha.gmpe.coefficients import Coefficients

__all__ = [
    "GMPE",
    "AdjustedSigma",
    "Coefficients",
    "GroundMotion",
    "Limit",
    "Scenario",
    "ScenarioArrays",
    "get_gmpe",
    "gmpe_names",
]


def get_gmpe(name: str) -> GMPE:
    """The built-in GMPE of this name, in any case."""
    gmpe = _by_lower_case_name().get(name.lower())
    if gmpe is None:
        raise InputError(f"unknown GMPE '{name}': {suggestion(name, gmpe_names())}")
    return gmpe


def gmpe_names() -> list[str]:
    """The names of the built-in GMPEs, sorted."""
    return sorted(gmpe.name for gmpe in _by_lower_case_name().values())


@cache
def _by_lower_case_name() -> dict[str, GMPE]:
    found: dict[str, GMPE] = {}
    for module in pkgutil.iter_modules(__path__, prefix=f"{__name__}."):
        for gmpe in getattr(importlib.import_module(module.name), "GMPES", ()):
            if found.setdefault(gmpe.name.lower(), gmpe) is not gmpe:
                raise RuntimeError(f"{module.name} repeats the GMPE name {gmpe.name}")
    return found
