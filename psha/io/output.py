"""Writing files so that a failed or interrupted run never harms an earlier result."""

import os
import secrets
import shutil
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from itertools import count
from pathlib import Path

from psha.errors import InputError, suggestion

_HELD = "is open in another program, such as Excel or QGIS, or is read-only"
# A virus scanner or an indexer lets go of a file within moments.
_RETRIES_S = (0.05, 0.1, 0.2, 0.4)
_set_aside: ContextVar[list[str] | None] = ContextVar("set_aside", default=None)


def check_writable(path: Path) -> None:
    """Raise now, not after the work, if the file could not be written."""
    try:
        folder = path.resolve().parent
        if path.is_dir():
            raise InputError(f"{path}: is a folder; name a file in it")
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is not an ordinary file")
        if not folder.is_dir():
            raise InputError(f"{path}: cannot write: there is no folder {path.parent}")
        # The trial avoids tempfile, which on Windows tries names for hours in a folder that refuses
        # it.
        trial = folder / _partial_name()
        trial.touch(exist_ok=False)
        trial.unlink()
    except OSError as error:
        raise InputError(f"{path}: cannot write in {path.parent}: {error.strerror}") from error
    if _is_held(path.resolve()):
        raise InputError(f"{path}: {_HELD}; close it, or name another output")


def _is_held(path: Path) -> bool:
    """Whether Windows would refuse to replace the file. Neither trial changes the file."""
    try:
        # A program that only reads, as QGIS does, may allow writing and yet not renaming.
        path.rename(path)
        # Elsewhere, a read-only file can be replaced.
        if sys.platform == "win32" or os.access(path, os.W_OK):
            path.open("r+b").close()
    except OSError as error:
        return isinstance(error, PermissionError)
    return False


def _partial_name() -> str:
    return f".psha-{secrets.token_hex(6)}.part"


def staging_folder(parent: Path, *, private: bool = False) -> Path:
    """Make a hidden folder. On Windows, files moved out of a private one would stay private."""
    folder = parent / _partial_name()
    folder.mkdir(0o700 if private else 0o777)
    return folder


def check_outputs(outputs: Iterable[Path], inputs: Sequence[str | Path]) -> None:
    """Raise unless each output can be written, and is none of the inputs."""
    for output in outputs:
        check_writable(output)
        for given in inputs:
            with suppress(OSError):
                if output.samefile(given):
                    raise InputError(f"{output}: is an input, and is kept; name another output")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a file to write, which takes the place of `path` only once it is whole."""
    path = path.resolve()
    partial = path.with_name(_partial_name())
    try:
        yield partial
        with partial.open("r+b") as written:
            os.fsync(written.fileno())
        put_in_place(partial, path)
    finally:
        with suppress(OSError):
            partial.unlink()


def put_in_place(finished: Path, path: Path) -> None:
    """Move a finished file to `path`. If another program now holds `path`, keep both and raise."""
    for pause_s in (0, *_RETRIES_S):
        time.sleep(pause_s)
        with suppress(PermissionError):
            finished.replace(path)
            return
    names = (path.with_stem(f"{path.stem}.new{n if n > 1 else ''}") for n in count(1))
    kept = finished.rename(next(name for name in names if not name.exists()))
    message = f"{path}: {_HELD}, so the new one is {kept.name}, beside it"
    if (messages := _set_aside.get()) is None:
        raise PermissionError(message)
    messages.append(message)


@contextmanager
def writing_together() -> Iterator[None]:
    """Defer the error for a file that cannot be replaced until the others are written too."""
    if _set_aside.get() is not None:
        yield
        return
    messages: list[str] = []
    token = _set_aside.set(messages)
    try:
        yield
    except BaseException as error:
        for message in messages:
            error.add_note(message)
        raise
    finally:
        _set_aside.reset(token)
    if messages:
        raise PermissionError("\n".join(messages))


def check_unused(folder: Path, names: Iterable[str]) -> None:
    for name in names:
        if (folder / name).exists() or (folder / name).is_symlink():
            raise InputError(f"{folder / name}: already exists, and is kept; name a new folder")


@contextmanager
def adding_to(folder: Path) -> Iterator[Path]:
    """Give an empty folder to write in, whose files move to `folder` once all are whole.

    They never replace another file, and a failure leaves none of them.
    """
    try:
        made = [path for path in (folder, *folder.parents) if not path.exists()]
        folder.mkdir(parents=True, exist_ok=True)
        staging = staging_folder(folder)
    except OSError as error:
        raise InputError(f"{folder}: cannot write in it as a folder: {error.strerror}") from error
    moved = []
    try:
        yield staging
        names = sorted(path.name for path in staging.iterdir())
        check_unused(folder, names)
        for name in names:
            moved.append((staging / name).rename(folder / name))
        staging.rmdir()
    except BaseException:
        shutil.rmtree(staging, ignore_errors=True)
        with suppress(OSError):
            for path in moved:
                path.unlink()
            for path in made:
                path.rmdir()
        raise


def format_choice(name: str, valid: Iterable[str]) -> str:
    if name.lower() not in valid:
        raise InputError(f"unknown format '{name}'; {suggestion(name, valid)}")
    return name.lower()
