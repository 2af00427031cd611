"""Adding a set of files to a folder: all of them or none, and never over another file."""

import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from psha.errors import InputError


def check_unused(folder: Path, names: Iterable[str]) -> None:
    for name in names:
        if (folder / name).exists() or (folder / name).is_symlink():
            raise InputError(f"{folder / name}: already exists, and is kept; name a new folder")


@contextmanager
def adding_to(folder: Path) -> Iterator[Path]:
    """Give an empty folder to write in, whose files move to `folder` once all are whole."""
    try:
        made = [path for path in (folder, *folder.parents) if not path.exists()]
        folder.mkdir(parents=True, exist_ok=True)
        staging = Path(tempfile.mkdtemp(prefix=".psha-", suffix=".part", dir=folder))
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
