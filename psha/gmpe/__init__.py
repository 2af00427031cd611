"""Ground-motion prediction equations (GMPEs): one module for each paper.

A module lists its named models in `GMPES`, and is found without being registered.
"""

import importlib
import pkgutil
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from psha.errors import InputError, three_nearest
from psha.gmpe import nshmp_2014
from psha.gmpe.adjusted_sigma import AdjustedSigma
from psha.gmpe.base import GMPE, GroundMotion, Limit, Scenario, ScenarioArrays
from psha.gmpe.coefficients import Coefficients
from psha.gmpe.kuehn_2020 import Kuehn2020
from psha.gmpe.openquake import installation
from psha.gmpe.openquake.instantiation import borrow
from psha.gmpe.openquake.notation import Call, class_name, parse_call
from psha.gmpe.openquake.own_forms import own_name
from psha.gmpe.openquake_names import OPENQUAKE_GMPES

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

_FROM_OPENQUAKE = {theirs.lower(): ours.lower() for theirs, ours in OPENQUAKE_GMPES.items()}


def get_gmpe(name: str) -> GMPE:
    """Return the ground-motion prediction equation (GMPE) of this name.

    Parameters
    ----------
    name : str
        One of `gmpe_names()`, or OpenQuake's name for one of them, in any letter case. A name that
        both have, such as BooreAtkinson2008, is ours. Kuehn et al. (2020) also take a break
        magnitude, as in "Kuehn2020Slab(m_b=7.8)". Where OpenQuake is installed, it may be any of
        its other classes, with arguments as in 'GMPETable(gmpe_table="mine.hdf5")'.

    Returns
    -------
    GMPE
        The model. Its `reference` gives the publication, and its `predict` evaluates it.

    Raises
    ------
    InputError
        If no GMPE has the name, and then the message gives the three nearest names; or if
        OpenQuake's class needs an input that psha does not supply.

    Examples
    --------
    >>> from psha.gmpe import get_gmpe
    >>> gmpe = get_gmpe("booreatkinson2008")
    >>> gmpe
    <GMPE BooreAtkinson2008>
    >>> sorted(gmpe.inputs)
    ['magnitude', 'rake_deg', 'rjb_km', 'vs30_m_s']
    """
    gmpe = named_gmpe(name, Path())
    if gmpe is None:
        raise InputError(f"unknown GMPE '{name}': {gmpe_suggestion(name, gmpe_names())}")
    return gmpe


def named_gmpe(name: str, folder: Path) -> GMPE | None:
    """As `get_gmpe`, but None for a name that is unknown, and with files relative to `folder`."""
    if gmpe := find_gmpe(name):
        return gmpe
    if not re.match(r"\s*(\[|\w+\s*($|[(#\n]))", name):
        return None
    try:
        return called_gmpe(parse_call(name), folder)
    except InputError as error:
        raise InputError(f"the GMPE {class_name(name)}: {error}") from None


def called_gmpe(call: Call, folder: Path) -> GMPE | None:
    """Our form of one of OpenQuake's classes, or else the class itself, or else None."""
    try:
        if ours := own_name(call):
            return find_gmpe(ours)
    except InputError:
        if not installation.is_installed():
            raise
    return borrow(call, folder)


def find_gmpe(name: str) -> GMPE | None:
    """The built-in GMPE of this name, or None."""
    known, name = _by_lower_case_name(), name.lower()
    if match := re.fullmatch(r"(kuehn\w+)\(m_b=(\d+\.?\d*)\)", name):
        gmpe = find_gmpe(match[1])
        return gmpe.with_break(float(match[2])) if isinstance(gmpe, Kuehn2020) else None
    return known.get(name) or _nshmp_forms().get(name) or known.get(_FROM_OPENQUAKE.get(name, ""))


def gmpe_names() -> list[str]:
    """List the names of the built-in GMPEs.

    Returns
    -------
    list of str
        The names that `get_gmpe` and logic trees accept, sorted. Each variant of a paper's model,
        such as that for interface or for slab earthquakes, has its own name.

    Examples
    --------
    >>> from psha.gmpe import gmpe_names
    >>> [name for name in gmpe_names() if name.startswith("LinLee")]
    ['LinLee2008Interface', 'LinLee2008Slab']
    """
    return sorted(gmpe.name for gmpe in _by_lower_case_name().values())


def gmpe_suggestion(name: str, known: Iterable[str]) -> str:
    """Finish a message about an unknown GMPE. Its years and variants look alike, so give three."""
    first, second, third = three_nearest(
        class_name(name) or name, sorted({*known, *installation.classes()})
    )
    hint = f"did you mean '{first}', '{second}' or '{third}'? `psha gmpe list` has them all"
    return hint if installation.is_installed() else f"{hint}. {installation.HOW_TO_INSTALL}"


@cache
def _nshmp_forms() -> dict[str, GMPE]:
    known = _by_lower_case_name()
    return {
        form.name.lower(): form
        for model in nshmp_2014.MODELS
        for form in nshmp_2014.nshmp_forms(model, known[_FROM_OPENQUAKE[model.lower()]])
    }


@cache
def _by_lower_case_name() -> dict[str, GMPE]:
    found: dict[str, GMPE] = {}
    for module in pkgutil.iter_modules(__path__, prefix=f"{__name__}."):
        for gmpe in getattr(importlib.import_module(module.name), "GMPES", ()):
            if found.setdefault(gmpe.name.lower(), gmpe) is not gmpe:
                raise RuntimeError(f"{module.name} repeats the GMPE name {gmpe.name}")
    return found
