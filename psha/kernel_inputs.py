"""Digests of all that a kernel's compiled code may depend on. None looks at a file's time."""

import hashlib
import re
from collections.abc import Iterator
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np

from psha._version import __version__

_ROOT = Path(__file__).parents[1]
# A regular expression finds imports, since parsing the modules would add a tenth of a second to
# every start. A test checks it against the parser.
_IMPORT = re.compile(r"\n[ \t]*(?:from ([\w.]+) )?import (\([^)]*\)|.*)")
_COMMENT = re.compile(r"#.*")


@cache
def source_digest(module: str, file: Path) -> str:
    """A digest of a module, of all the psha modules that it imports, and of the compiler."""
    versions = (__version__, numba.__version__, llvmlite.__version__, np.__version__)
    contents = sorted(_read(*each)[0] for each in imported_files(module, file).items())
    return hashlib.sha256(repr((versions, contents)).encode()).hexdigest()


def imported_files(module: str, file: Path) -> dict[str, Path]:
    found, waiting = {module: file}, [module]
    while waiting:
        name = waiting.pop()
        new = {n: path for n, path in _read(name, found[name])[1].items() if n not in found}
        found |= new
        waiting += new
    return found


@cache
def _read(module: str, file: Path) -> tuple[str, dict[str, Path]]:
    """A module's digest, and the modules of psha that it imports, in its functions too."""
    content = file.read_bytes()
    package = module if file.name == "__init__.py" else module.rpartition(".")[0]
    imported = {}
    for origin, items in _IMPORT.findall("\n" + _COMMENT.sub("", content.decode())):
        try:
            origin = resolve_name(origin, package)
        except ImportError:
            continue  # It was only text in a string.
        for name in re.findall(r"(?:^|[(,])\s*([\w.*]+)", items):
            # What follows `from ... import` is a module, or else something in one.
            for candidate in (f"{origin}.{name}", origin) if origin else (name,):
                if path := _file_of(candidate):
                    imported[candidate] = path
                    break
    return hashlib.sha256(content).hexdigest(), imported


@cache
def _file_of(module: str) -> Path | None:
    package, _, name = module.rpartition(".")
    if module == "psha":
        return _ROOT / "psha" / "__init__.py"
    parent = _file_of(package) if package else None
    if parent is None or parent.name != "__init__.py":
        return None
    # The folder is listed, since on Windows a test for `Job.py` would find job.py.
    entries = _entries(parent.parent)
    if name in entries and "__init__.py" in _entries(parent.parent / name):
        return parent.parent / name / "__init__.py"
    return parent.with_name(f"{name}.py") if f"{name}.py" in entries else None


@cache
def _entries(folder: Path) -> set[str]:
    return {path.name for path in folder.iterdir()} if folder.is_dir() else set()


def value_digest(function: FunctionType) -> bytes:
    """A digest of the code and constants that a function reaches, as this process holds them.

    They are what gets compiled, and the files may not show them: a constant may be read from a
    table, or have been imported before an upgrade.
    """
    return hashlib.sha256("\n".join(_describe(function, (), set())).encode()).digest()


def _describe(value: Any, names: tuple[str, ...], seen: set[Any]) -> Iterator[str]:
    """Yield a description of a value, and of any attributes of it among the code's `names`."""
    if isinstance(value, ModuleType | type):
        if (value, names) not in seen and _is_ours(value):
            seen.add((value, names))
            for name in names:
                yield from _describe(vars(value).get(name), names, seen)
    elif isinstance(value, CodeType):
        yield f"{value.co_code.hex()} {value.co_names}"
        yield from _describe(value.co_consts, names, seen)
    elif isinstance(value, FunctionType):
        if value not in seen:
            seen.add(value)
            names = _names(value.__code__)
            cells = tuple(cell.cell_contents for cell in value.__closure__ or ())
            used = tuple(map(value.__globals__.get, names)) if _is_ours(value) else ()
            yield from _describe((value.__code__, value.__defaults__, cells, used), names, seen)
    elif isinstance(value, tuple | list):
        yield f"{len(value)} {getattr(value, '_fields', '')}"
        for item in value:
            yield from _describe(item, names, seen)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, int | float | complex | str | bytes | np.generic | np.dtype | None):
        yield repr(value)
    else:
        # Another kernel, a part or an intrinsic.
        yield from _describe(getattr(value, "__wrapped__", None), names, seen)


def _is_ours(value: ModuleType | type | FunctionType) -> bool:
    module = value.__name__ if isinstance(value, ModuleType) else value.__module__
    return module.partition(".")[0] == "psha"


def _names(code: CodeType) -> tuple[str, ...]:
    inner = [n for each in code.co_consts if isinstance(each, CodeType) for n in _names(each)]
    return (*code.co_names, *inner)
