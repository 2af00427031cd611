"""Compiled kernels on disk, in place of numba's cache, which watches only a kernel's own file.

There is one file for each kernel, signature and processor, with a checksum, and no index for
processes to fight over. The cache only saves time: after any failure here, the kernel compiles.
"""

import hashlib
import logging
import pickle
import secrets
import sys
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from types import FunctionType
from typing import Any

from psha.kernel_inputs import source_digest, value_digest

_CHECKSUM_BYTES = 32


def attach_cache(dispatcher: Any) -> None:
    """Give a jitted function the cache, if numba's internals are as expected."""
    with suppress(Exception):
        expected = [name for name in dir(dispatcher._cache) if not name.startswith("_")]
        if all(hasattr(_Cache, name) for name in expected):
            dispatcher._cache = _Cache(dispatcher.py_func)


class _Cache:
    """One kernel's cache. Its public names are those that numba's dispatcher uses."""

    def __init__(self, function: FunctionType) -> None:
        self._function, self._enabled = function, True
        module = function.__module__
        # Taken on import, while the files are still those that were imported.
        digest = source_digest(module, Path(function.__code__.co_filename))
        self._any_edition = f"{module.rpartition('.')[2]}.{sys.implementation.cache_tag}-"
        self._this_edition = f"{self._any_edition}{digest[:16]}-"

    @cached_property
    def cache_path(self) -> str | None:
        return _writable_folder(Path(self._function.__code__.co_filename).absolute().parent)

    def load_overload(self, *arguments: Any) -> Any:
        with suppress(Exception):
            from numba.core.compiler import CompileResult

            signature, context = arguments
            context.refresh()
            stored = self._file(signature, context.codegen()).read_bytes()
            checksum, data = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if self._enabled and checksum == self._checksum(data):
                return CompileResult._rebuild(context, *pickle.loads(data))
        return None

    def save_overload(self, *arguments: Any) -> None:
        try:
            from numba.core.serialize import dumps

            signature, compiled = arguments
            # A dynamic global is an address in this process.
            if self._enabled and not compiled.library.has_dynamic_globals:
                data = dumps(compiled._reduce())
                self._write(self._file(signature, compiled.codegen), self._checksum(data) + data)
        except Exception:
            _say_that_nothing_is_kept()

    def enable(self) -> None:
        self._enabled = True

    def disable(self) -> None:
        self._enabled = False

    def flush(self) -> None:
        """Disable the cache. numba calls this before it compiles a function anew."""
        self.disable()

    def _file(self, signature: Any, codegen: Any) -> Path:
        from numba import config

        if self.cache_path is None:
            raise OSError("no folder can be written")
        options = [getattr(config, name) for name in ("BOUNDSCHECK", "OPT")]
        variant = (self._function.__qualname__, _layout(signature), codegen.magic_tuple(), options)
        digest = hashlib.sha256(repr(variant).encode()).hexdigest()
        return Path(self.cache_path, f"{self._this_edition}{digest[:16]}.nbc")

    def _checksum(self, data: bytes) -> bytes:
        return hashlib.sha256(value_digest(self._function) + data).digest()

    def _write(self, file: Path, content: bytes) -> None:
        file.parent.mkdir(parents=True, exist_ok=True)
        for other in file.parent.glob(f"{self._any_edition}*"):
            if not other.name.startswith(self._this_edition):
                with suppress(OSError):
                    other.unlink()
        partial = file.with_name(f"{self._this_edition}{secrets.token_hex(6)}.part")
        try:
            partial.write_bytes(content)
            # Windows refuses while another process reads the file, which is then there already.
            with suppress(PermissionError):
                partial.replace(file)
        finally:
            partial.unlink(missing_ok=True)


def _writable_folder(source_folder: Path) -> str | None:
    """The first writable one of numba's usual folders. numba's own trial can hang on Windows."""
    from numba import config
    from numba.misc.appdirs import AppDirs

    own = f"{source_folder.name}_{hashlib.sha256(bytes(source_folder)).hexdigest()[:16]}"
    chosen = vars(config)["CACHE_DIR"]
    folders = [Path(chosen, own)] if chosen else []
    folders += [source_folder / "__pycache__", Path(AppDirs("numba", False).user_cache_dir, own)]
    for folder in folders:
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            trial = folder / f"{secrets.token_hex(6)}.part"
            trial.touch(exist_ok=False)
            trial.unlink()
            return str(folder)
    return None


def _layout(kinds: Any) -> list[Any]:
    """Describe the fields of named tuples, whose order numba's name for the type leaves out."""
    return [
        (str(kind), list(getattr(kind, "fields", ())), _layout(getattr(kind, "types", ())))
        for kind in kinds
    ]


@cache
def _say_that_nothing_is_kept() -> None:
    logging.getLogger("psha").warning(
        "Compiled code cannot be saved, so the next run will compile again. "
        "To keep it, set NUMBA_CACHE_DIR to a folder that can be written."
    )
