"""One run at a time has a checkpoint. test_long_runs.py has whole runs, and one that is killed."""

import errno
import os
from pathlib import Path

import numpy as np
import portalocker
import psutil
import pytest

import psha
from psha.runner.checkpoint import Checkpoint


@pytest.fixture
def checkpoint(tmp_path):
    return lambda: Checkpoint(tmp_path / "out.nc", {}, [np.arange(2)], (1, 1))


def test_a_refused_run_leaves_the_file_as_it_was(checkpoint):
    with checkpoint() as first:
        first.path.write_bytes(b"tiles")
        with pytest.raises(psha.InputError, match="another run"), checkpoint():
            pass
        assert first.path.read_bytes() == b"tiles"
    assert not first.path.exists()


def test_a_file_that_was_removed_before_it_was_locked_is_not_used(checkpoint, monkeypatch):
    honest = portalocker.lock

    def lock(file, flags):
        Path(file.name).unlink()
        honest(file, flags)

    monkeypatch.setattr(portalocker, "lock", lock)
    with pytest.raises(psha.InputError, match="another run"), checkpoint():
        pass


def test_a_disk_without_locks_is_used_all_the_same(checkpoint, monkeypatch):
    def lock(*_):
        raise portalocker.LockException(OSError(errno.ENOLCK, "No locks available"))

    monkeypatch.setattr(portalocker, "lock", lock)
    with checkpoint() as only:
        assert only.path.exists()


def test_it_is_removed_where_an_open_file_cannot_be(checkpoint, monkeypatch):
    honest = os.unlink

    def unlink(path):
        if str(path) in [file.path for file in psutil.Process().open_files()]:
            raise PermissionError(errno.EACCES, "The process cannot access the file")
        honest(path)

    with monkeypatch.context() as patch:
        patch.setattr(os, "unlink", unlink)
        with checkpoint() as only:
            pass
    assert not only.path.exists()
