"""The names and hashes by which a result records the files that it was made from."""

import hashlib
import os
from collections.abc import Iterable
from pathlib import Path

from psha.io.builtin import DATA_FOLDERS, builtin_folder


def file_hashes(files: Iterable[Path], job_file: Path) -> dict[str, str]:
    by_label = {label: file for file, label in file_labels(files, job_file).items()}
    return {label: file_sha256(file) for label, file in by_label.items()}


def file_labels(files: Iterable[Path], job_file: Path) -> dict[Path, str]:
    """Return a unique label for each file."""
    labels: dict[Path, str] = {}
    owners: dict[str, Path] = {}
    for file in files:
        whole = file.resolve()
        label = plain = _label(whole, job_file)
        number = 1
        while owners.setdefault(label, whole) != whole:
            number += 1
            label = f"{plain} ({number})"
        labels[file] = label
    return labels


def _label(file: Path, job_file: Path) -> str:
    """Label a file relative to the job if it is near, so that results name no one's home folder."""
    file, folder, builtin = file.resolve(), job_file.resolve().parent, builtin_folder().resolve()
    if _is_builtin(file, builtin) and not _is_builtin(folder, builtin):
        return f"built-in/{file.relative_to(builtin).as_posix()}"
    near = file.is_relative_to(folder.parent)
    return Path(os.path.relpath(file, folder)).as_posix() if near else file.name


def _is_builtin(path: Path, builtin: Path) -> bool:
    return any(path.is_relative_to(builtin / part) for part in ("jobs", *DATA_FOLDERS))


def file_sha256(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
