"""Finished tiles, kept in a file beside the output until the result is whole.

The file has a line of JSON that says what is being computed, then for each tile, at a fixed
place, its values by (site, row, period) and their checksum. A tile counts as finished
when the two agree, so a run may be cut off at any byte.
"""

import json
import os
import warnings
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import TracebackType
from typing import Any, Self

import numpy as np
import portalocker

from psha.arrays import Floats, Ints
from psha.errors import HazardWarning, InputError
from psha.io.documents import check_version

CHECKPOINT_FORMAT_VERSION = 2
_HEADER_BYTES, _CHECKSUM_BYTES = 1 << 20, 8


def checkpoint_file(output: Path) -> Path:
    return output.with_name(output.name + ".partial")


class Checkpoint:
    """The file of finished tiles. It is removed at the end, unless the run failed after some."""

    def __init__(
        self, output: Path, identity: dict[str, Any], tiles: list[Ints], shape: tuple[int, int]
    ) -> None:
        self.path = checkpoint_file(output)
        self._identity = {"format_version": CHECKPOINT_FORMAT_VERSION, **identity}
        self._tiles, self._shape, self._site_bytes = tiles, shape, 8 * shape[0] * shape[1]
        sizes = [len(sites) * self._site_bytes + _CHECKSUM_BYTES for sites in tiles]
        self._offsets: list[int] = (_HEADER_BYTES + np.cumsum([0, *sizes])).tolist()
        self._bounds = np.array([(sites[0], sites[-1]) for sites in tiles])
        self._worth_keeping = False

    def __enter__(self) -> Self:
        self.path.touch()
        self._file = self.path.open("r+b")
        if not self._lock():
            self._file.close()
            raise InputError(f"{self.path}: another run is writing this output")
        self._worth_keeping = self.path.stat().st_size > _HEADER_BYTES
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        self._close(remove=error is None or not self._worth_keeping)
        if error is not None and self._worth_keeping and not isinstance(error, InputError):
            error.add_note(f"The finished tiles are in {self.path}; --resume goes on from them.")

    def _lock(self) -> bool:
        """Lock the file, and return whether that succeeded. The lock ends when the process dies."""
        try:
            portalocker.lock(self._file, portalocker.LOCK_EX | portalocker.LOCK_NB)
        except portalocker.AlreadyLocked:
            return False
        except portalocker.LockException:
            return True  # Some network file systems have no locks.
        # A run that ended just now may have removed the file that this one opened.
        with suppress(FileNotFoundError):
            return os.path.samestat(os.fstat(self._file.fileno()), self.path.stat())
        return False

    def _close(self, *, remove: bool) -> None:
        if remove:
            # The file is removed while locked, so that no other run can have begun to use it.
            with suppress(OSError):
                self.path.unlink()
                remove = False
        with suppress(OSError):  # A tile that a full disk refused is not finished.
            self._file.close()
        if remove:
            # Windows removes no open file: neither ours a moment ago, nor another run's now.
            with suppress(OSError):
                self.path.unlink()

    def start(self, *, resume: bool) -> Iterator[tuple[int, Floats]]:
        """Yield the tiles that an earlier run of the same inputs finished, if they are wanted."""
        if resume and self._worth_keeping:
            self._check_identity()
            for number, sites in enumerate(self._tiles):
                self._file.seek(self._offsets[number])
                data = self._file.read(len(sites) * self._site_bytes)
                if self._file.read(_CHECKSUM_BYTES) == _checksum(data):
                    yield number, np.frombuffer(data, "<f8").reshape(-1, *self._shape)
            return
        if resume:
            _warn(f"{self.path}: there is nothing to resume, so the run starts from the beginning")
        elif self._worth_keeping:
            _warn(
                f"{self.path}: an unfinished run is replaced; --resume would have gone on with it"
            )
        self._worth_keeping = False
        self._file.truncate(0)
        self._file.write(json.dumps(self._identity).encode() + b"\n")

    def put(self, number: int, values: Floats) -> None:
        data = np.ascontiguousarray(values, "<f8").data
        self._file.seek(self._offsets[number])
        self._file.write(data)
        self._file.write(_checksum(data))
        self._file.flush()
        self._worth_keeping = True

    def read(self, first: int, end: int) -> Floats:
        """Values by (period, row, site) for a range of the sites."""
        values = np.empty((*self._shape[::-1], end - first))
        for number in np.flatnonzero((self._bounds[:, 0] < end) & (self._bounds[:, 1] >= first)):
            sites = self._tiles[number]
            low, high = np.searchsorted(sites, [first, end]).tolist()
            self._file.seek(self._offsets[number] + low * self._site_bytes)
            data = np.frombuffer(self._file.read((high - low) * self._site_bytes), "<f8")
            values[..., sites[low:high] - first] = data.reshape(-1, *self._shape).T
        return values

    def _check_identity(self) -> None:
        try:
            earlier = dict(json.loads(self._file.readline(_HEADER_BYTES)))
        except (ValueError, TypeError):
            raise InputError(
                f"{self.path}: is damaged; run without --resume to start anew"
            ) from None
        # Version 1 is of an earlier release, which is then named as the cause.
        if earlier.get("format_version") != 1:
            check_version(earlier.get("format_version"), self.path, CHECKPOINT_FORMAT_VERSION)
        earlier["format_version"] = CHECKPOINT_FORMAT_VERSION
        if changed := [key for key, value in self._identity.items() if earlier.get(key) != value]:
            raise InputError(
                f"{self.path}: cannot resume, because the inputs have changed since "
                f"({', '.join(changed)}); restore them, or run without --resume to start anew"
            )


def _checksum(data: bytes | memoryview) -> bytes:
    return b"done" + zlib.crc32(data).to_bytes(4)


def _warn(message: str) -> None:
    warnings.warn(message, HazardWarning, stacklevel=5)
