"""Versioned TOML files, and validation errors put in the user's terms."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ValidationError

from psha.errors import InputError, suggestion
from psha.io.text import read_text
from psha.model.fields import Name

FORMAT_VERSION = 1
_MOST_PROBLEMS_SHOWN = 12

OneOrMoreNames = Annotated[list[Name], BeforeValidator(lambda v: [v] if isinstance(v, str) else v)]
_Model = TypeVar("_Model", bound=BaseModel)


def read_document(path: Path) -> dict[str, Any]:
    """Read a TOML file's tables, less the `format_version` that each of our files starts with."""
    try:
        document = tomllib.loads(_with_plain_spaces(read_text(path)))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: is not valid TOML: {error}") from error
    version = document.pop("format_version", None)
    if version is None:
        raise InputError(f"{path}: needs the line `format_version = {FORMAT_VERSION}` at its top")
    check_version(version, path)
    return document


def check_version(found: object, where: str | Path, known: int = FORMAT_VERSION) -> None:
    """Refuse a stored file of any format whose `format_version` is not the `known` one."""
    if found != known or isinstance(found, bool):
        advice = "; upgrade psha" if isinstance(found, int) and found > known else ""
        advice = "; write it without quotes" if found == str(known) else advice
        raise InputError(
            f"{where}: has format_version {found!r}, and this release reads {known}{advice}"
        )


def validate(model: type[_Model], given: Mapping[str, Any], where: str | Path) -> _Model:
    try:
        return model.model_validate(given)
    except ValidationError as error:
        raise refusal([f"{where}: {problem}" for problem in _describe(error)]) from None


def refusal(problems: list[str]) -> InputError:
    """One error for all the problems found, so that they can be mended together."""
    lines = [line for problem in dict.fromkeys(problems) for line in problem.splitlines()]
    if len(lines) > _MOST_PROBLEMS_SHOWN:
        lines[_MOST_PROBLEMS_SHOWN:] = [f"... and {len(lines) - _MOST_PROBLEMS_SHOWN} more"]
    return InputError("\n".join(lines))


def beside(document: Path, name: str) -> Path:
    """The file that a document names, relative to its own folder, with either kind of slash."""
    path = document.parent / name.replace("\\", "/")
    if "\0" in name or not path.is_file():
        others = [other.name for other in path.parent.glob(f"*{path.suffix}")]
        hint = f"; {suggestion(path.name, others)}" if others else ""
        raise InputError(f"{document}: names the file '{name}', which does not exist{hint}")
    return path


def _with_plain_spaces(text: str) -> str:
    """Replace no-break spaces round keys, which pasted text may have and TOML refuses."""
    return re.sub(r"(?m)^[^\"'\n]*\xa0", lambda start: start[0].replace("\xa0", " "), text)


def _describe(error: ValidationError) -> list[str]:
    problems = []
    places: list[tuple[int | str, ...]] = []
    for detail in error.errors():
        # A list whose items were refused is also reported as too short.
        if any(place[: len(detail["loc"])] == detail["loc"] for place in places):
            continue
        places.append(detail["loc"])
        item = "".join(
            f" (item {part + 1})" if isinstance(part, int) else f".{part}"
            for part in detail["loc"]
            if not str(part).startswith("[")
        ).lstrip(".")
        cause = detail["msg"].removeprefix("Value error, ").replace("Input should", "should")
        cause = cause.replace("Tuple", "list").replace("tuple", "list")
        cause = cause.replace(" after validation", "")
        if detail["type"] == "missing":
            cause = "is missing"
        elif detail["type"] != "value_error" and isinstance(detail["input"], str | int | float):
            cause += f", not {detail['input']!r}"
        problems.append(f"{item}: {cause}" if item else cause)
    return problems
