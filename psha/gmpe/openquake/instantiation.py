"""From a class and its arguments to a GMPE that the user's copy of OpenQuake computes."""

import inspect
import math
import warnings
from pathlib import Path
from typing import Any

from psha.errors import InputError
from psha.gmpe.base import GMPE
from psha.gmpe.mixture import Mixture
from psha.gmpe.openquake import installation
from psha.gmpe.openquake.borrowed import BorrowedGMPE, described
from psha.gmpe.openquake.calling import distributions
from psha.gmpe.openquake.notation import Call

_FILE_KEYS = ("_file", "_table")


def borrow(call: Call, folder: Path) -> GMPE | None:
    """None if OpenQuake is not installed or lacks the name. Files are relative to `folder`.

    An `InputError` says why a class is refused, and leaves it to the caller to name the class.
    """
    classes = installation.classes()
    alike = (name for name in classes if name.lower() == call.name.lower())
    if (name := call.name if call.name in classes else next(alike, None)) is None:
        return None
    if call.arguments and not inspect.isclass(classes[name]):
        raise InputError("it is an alias, whose arguments OpenQuake would ignore; name its class")
    files: dict[str, Path] = {}
    arguments = _with_paths(dict(call.arguments), folder, files)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            parts = distributions(classes[name](**arguments))
    except Exception as error:  # a class refuses its arguments in any way
        raise InputError(f"OpenQuake fails to make it, with {described(error)}") from error
    weights = [weight for _, weight in parts]
    if not math.isclose(sum(weights), 1, abs_tol=1e-4) or min(weights) < 0:
        raise InputError(f"its weights should be positive and sum to 1, not to {sum(weights):.7g}")

    whole = Call(name, call.arguments)
    if len(parts) == 1 and call.branch is None:
        return BorrowedGMPE(str(whole), parts[0][0], files)
    branches: list[tuple[GMPE, float]] = [
        (BorrowedGMPE(str(whole._replace(branch=number)), part, files), weight / sum(weights))
        for number, (part, weight) in enumerate(parts, 1)
    ]
    if call.branch is None:
        return Mixture(str(whole), branches)
    if not 1 <= call.branch <= len(branches):
        raise InputError(f"its branches are numbered from 1 to {len(branches)}")
    return branches[call.branch - 1][0]


def _with_paths(value: Any, folder: Path, files: dict[str, Path], key: str = "") -> Any:
    """A deep copy, which a class may change, with whole paths. It adds those found to `files`."""
    if isinstance(value, dict):
        return {name: _with_paths(each, folder, files, name) for name, each in value.items()}
    if isinstance(value, list):
        return [_with_paths(each, folder, files) for each in value]
    if not (isinstance(value, str) and key.endswith(_FILE_KEYS)):
        return value
    # A file need not be there: some classes take its name alone, for a table of their own.
    path = (folder / value.replace("\\", "/")).absolute()
    if path.is_file():
        files[value] = path
    return str(path)
