"""Writing files so that a failed or interrupted run never harms an earlier result."""

import os
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from psha.errors import InputError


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
        with tempfile.TemporaryFile(dir=folder):
            pass
    except OSError as error:
        raise InputError(f"{path}: cannot write in {path.parent}: {error.strerror}") from error


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a file to write, which takes the place of `path` only once it is whole."""
    path = path.resolve()
    partial = path.with_name(f".psha-{secrets.token_hex(6)}.part")
    try:
        yield partial
        with partial.open("r+b") as written:
            os.fsync(written.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
