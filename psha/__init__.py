"""Probabilistic seismic hazard analysis. This page lists the whole public API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from psha._version import __version__

if TYPE_CHECKING:
    from psha.api import load_job, run
    from psha.errors import HazardWarning, InputError
    from psha.exchange import convert, export
    from psha.model.job import Job

__all__ = [
    "HazardWarning",
    "InputError",
    "Job",
    "__version__",
    "convert",
    "export",
    "gmpe",
    "load_job",
    "run",
]

# Imported on first use, so that `psha --help` does not wait for numba and xarray.
_HOMES = {
    "HazardWarning": "psha.errors",
    "InputError": "psha.errors",
    "Job": "psha.model.job",
    "convert": "psha.exchange",
    "export": "psha.exchange",
    "load_job": "psha.api",
    "run": "psha.api",
}


def __getattr__(name: str) -> Any:
    if name == "gmpe":
        return import_module("psha.gmpe")
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'psha' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
