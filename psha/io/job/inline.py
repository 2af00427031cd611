"""Jobs that are given in Python, as a dict with the keys of a job file."""

import json
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from psha.errors import InputError
from psha.io.documents import FORMAT_VERSION, check_version
from psha.io.sites.site_table import SiteTable
from psha.model.job import Job

_MAX_DEPTH = 100


def inline_path(number: int) -> Path:
    """Return the name of a dict in messages. The files that it names are in the working folder."""
    return Path("<job>" if number == 0 else f"<job {number + 1}>")


def document_of(job: Mapping[str, Any], label: Path) -> dict[str, Any]:
    """Copy a dict as TOML would have given it, less its `format_version`."""
    document: dict[str, Any] = _plain(job, str(label), 0)
    check_version(document.pop("format_version", FORMAT_VERSION), label)
    return document


def _plain(given: Any, where: str, depth: int) -> Any:
    if depth > _MAX_DEPTH:
        raise InputError(f"{where[:80]}: is nested more than {_MAX_DEPTH} deep")
    if isinstance(given, SiteTable):
        given = {key: getattr(given, key) or None for key in ("crs", "columns", "sheet")} | {
            "file": os.fspath(given)
        }
    if isinstance(given, os.PathLike):
        return Path(given).as_posix()
    if hasattr(given, "columns"):
        given = dict(given.items())
    elif hasattr(given, "to_numpy"):
        given = given.to_numpy()
    if hasattr(given, "tolist"):
        given = given.tolist()
    if isinstance(given, Mapping):
        missing = [key for key, value in given.items() if value is None]
        if missing and ": change: " in where:
            raise InputError(f"{where}: {missing[0]}: is None; to drop a key, list it in unset")
        return {
            str(key): _plain(value, f"{where}: {key}", depth + 1)
            for key, value in given.items()
            if value is not None
        }
    if isinstance(given, list | tuple | range):
        return [_plain(item, where, depth + 1) for item in given]
    if isinstance(given, str | int | float) or (
        isinstance(given, Job) and where.endswith("extends")
    ):
        return given
    if str(given) in ("None", "<NA>"):
        return ""
    raise InputError(f"{where}: a job cannot hold a value of the type {type(given).__name__}")


def toml_text(document: Mapping[str, Any]) -> str:
    """Write a job as a file would state it. Numbers keep all their digits, so it can be rerun."""
    pairs = {"format_version": FORMAT_VERSION, **document}.items()
    return "".join(f"{_pair(key, value)}\n" for key, value in pairs)


def _pair(key: str, value: Any) -> str:
    return f"{key if re.fullmatch(r'[A-Za-z0-9_-]+', key) else _value(key)} = {_value(value)}"


def _value(given: Any) -> str:
    if isinstance(given, Job):
        return _value(given.basis.name if given.basis else given.title)
    if isinstance(given, Mapping):
        return "{ " + ", ".join(_pair(key, value) for key, value in given.items()) + " }"
    if isinstance(given, list):
        return f"[{', '.join(map(_value, given))}]"
    if isinstance(given, float):
        return repr(given)
    return json.dumps(given, ensure_ascii=False).replace("\x7f", "\\u007f")
