"""The check that every public function's arguments get, from its annotations.

It looks only at names and kinds of value. Ranges are checked by the code that knows them.
"""

import functools
import inspect
import numbers
import os
import re
import reprlib
import sys
from collections import abc
from importlib import import_module
from types import NoneType, UnionType
from typing import (
    Annotated,
    Any,
    ForwardRef,
    Literal,
    Union,
    Unpack,
    get_args,
    get_origin,
    is_typeddict,
)

from psha.errors import ArgumentError, suggestion
from psha.shared_parameters import filled

# Annotations name these in quotes, since modules import them only for type checkers.
_LIBRARIES = {"pd": "pandas", "xr": "xarray", "np": "numpy"}
_KINDS = {bool: "True or False", int: "a whole number", float: "a number", str: "text"}
_LISTS = (abc.Sequence, abc.Iterable, abc.Collection, list, tuple)


def public(function: Any, package: str) -> Any:
    """Wrap a function as `package` offers it, so that a wrong argument is an `InputError`.

    The keywords behind `**where: Unpack[...]` are spelt out in its signature, and a single number
    is taken where a list of numbers is expected.
    """
    signature = _spelt_out(function)

    @functools.wraps(function)
    def checked(*args: Any, **keywords: Any) -> Any:
        bound = _bound(function.__name__, signature, args, keywords)
        for name, value in bound.arguments.items():
            parameter = signature.parameters[name]
            is_variadic = parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
            if not is_variadic and value is not parameter.default:
                bound.arguments[name] = _checked(function, parameter, value)
        # Warnings are ascribed to this line, and Python would show each only in the first call.
        globals().pop("__warningregistry__", None)
        return function(*bound.args, **bound.kwargs)

    # Pickle finds a function by its module, and must find this one.
    checked.__module__ = package
    checked.__doc__ = function.__doc__ and filled(function.__doc__)
    checked.__signature__ = signature  # type: ignore[attr-defined]
    return checked


def unknown_argument(label: str, name: str, known: list[str]) -> ArgumentError:
    """Return the error for a keyword that a function lacks, with the nearest of its own."""
    longer = [each for each in known if each.startswith(name)]
    hint = f"did you mean '{longer[0]}'?" if longer else suggestion(name, known)
    return ArgumentError(
        f"{label}: unknown argument '{name}'; {hint if known else 'it takes none'}"
    )


def _spelt_out(function: Any) -> inspect.Signature:
    signature, parameters = inspect.signature(function), []
    for parameter in signature.parameters.values():
        if get_origin(parameter.annotation) is not Unpack:
            parameters.append(parameter)
            continue
        parameters += [
            inspect.Parameter(name, parameter.KEYWORD_ONLY, default=None, annotation=annotation)
            for name, annotation in get_args(parameter.annotation)[0].__annotations__.items()
        ]
    return signature.replace(parameters=parameters)


def _bound(
    label: str, signature: inspect.Signature, args: tuple[Any, ...], keywords: dict[str, Any]
) -> inspect.BoundArguments:
    try:
        return signature.bind(*args, **keywords)
    except TypeError as error:
        cause = str(error)
    known = signature.parameters
    if unknown := [name for name in keywords if name not in known]:
        raise unknown_argument(label, unknown[0], list(known))
    if cause.startswith("too many"):
        unnamed = [name for name, each in known.items() if each.kind is not each.KEYWORD_ONLY]
        cause += (
            f"; give all but {', '.join(unnamed)} by name" if unnamed else "; give each by name"
        )
    raise ArgumentError(f"{label}: {cause}")


def _checked(function: Any, parameter: inspect.Parameter, value: Any) -> Any:
    choices = _choices(parameter.annotation, function)
    if isinstance(value, abc.Iterator) and any(get_origin(each) in _LISTS for each in choices):
        value = list(value)
    if any(_fits(value, each, function) for each in choices):
        return value
    if _is_number(value) and any(_fits([value], each, function) for each in choices):
        return [float(value)]
    wanted = dict.fromkeys(_described(each) for each in choices if each is not NoneType)
    shown = reprlib.repr(value) if isinstance(value, str | float | int | list | NoneType) else None
    raise ArgumentError(
        f"{parameter.name}: should be {' or '.join(wanted)}, "
        f"not {shown or f'of the type {type(value).__name__}'}"
    )


def _choices(annotation: Any, function: Any) -> list[Any]:
    """Return the members of a union, with quoted ones looked up."""
    if isinstance(annotation, ForwardRef):
        annotation = annotation.__forward_arg__
    if isinstance(annotation, str):
        parts = re.split(r"\|(?![^\[]*\])", annotation)
        return [c for part in parts for c in _choices(_looked_up(part, function), function)]
    if get_origin(annotation) in (Union, UnionType):
        return [c for each in get_args(annotation) for c in _choices(each, function)]
    if get_origin(annotation) is Annotated:
        return _choices(get_args(annotation)[0], function)
    return [NoneType if annotation is None else annotation]


def _looked_up(text: str, function: Any) -> Any:
    text = text.strip()
    if text == "Progress":
        return abc.Callable
    if text == "Axes":
        return import_module("matplotlib.axes").Axes
    names = vars(abc) | {"Any": Any, "Path": os.PathLike} | function.__globals__
    if (library := text.partition(".")[0]) in _LIBRARIES:
        if _LIBRARIES[library] not in sys.modules:
            # No value can be of this class yet, so an empty one of its name saves the import.
            return type(text.partition(".")[2], (), {})
        names[library] = sys.modules[_LIBRARIES[library]]
    try:
        return eval(text, names)
    except (NameError, SyntaxError):
        return getattr(sys.modules["psha"], text, Any)


def _is_number(value: Any) -> bool:
    if getattr(value, "ndim", None) == 0:
        value = value.item()
    return isinstance(value, numbers.Number) and not isinstance(value, bool | complex)


def _fits(value: Any, kind: Any, function: Any) -> bool:
    origin = get_origin(kind) or kind
    if kind in (Any, inspect.Parameter.empty):
        return True
    if origin is Literal:
        return any(isinstance(value, type(choice)) for choice in get_args(kind))
    if kind is bool:
        return getattr(value, "ndim", 0) == 0 and value in (True, False)
    if kind in (int, float):
        return _is_number(value) and (kind is float or float(value).is_integer())
    if origin in (abc.Mapping, dict) or is_typeddict(kind):
        # A result is a mapping too, and is easily given in place of a job.
        return hasattr(value, "items") and not _is_result(value)
    if origin in _LISTS:
        return _fits_list(value, get_args(kind), function)
    if not isinstance(origin, type):
        return True
    if _is_path(origin):
        return isinstance(value, str | os.PathLike)
    is_protocol = getattr(origin, "_is_protocol", False)
    return is_protocol or isinstance(value, origin)


def _is_result(value: Any) -> bool:
    return "format_version" in getattr(value, "attrs", {}) and hasattr(value, "data_vars")


def _fits_list(value: Any, item_kinds: tuple[Any, ...], function: Any) -> bool:
    choices = [
        c for each in item_kinds or [Any] if each is not ... for c in _choices(each, function)
    ]
    if isinstance(value, abc.Mapping):
        # Intensity levels may be a table of `lowest`, `highest` and `per_decade`.
        return "lowest" in value
    if isinstance(value, str):
        return str in choices
    if not isinstance(value, abc.Iterable) or getattr(value, "ndim", 1) == 0:
        return False
    return all(any(_fits(item, each, function) for each in choices) for item in value)


def _is_path(kind: Any) -> bool:
    return kind is os.PathLike or getattr(kind, "__module__", "").startswith("pathlib")


def _described(kind: Any) -> str:
    origin = get_origin(kind) or kind
    if origin is Literal:
        return " or ".join(map(repr, get_args(kind)))
    if origin in _LISTS:
        item = getattr(next(iter(get_args(kind)), None), "__name__", "")
        return {"float": "a list of numbers", "GMPE": "a list of GMPE objects"}.get(item, "a list")
    if origin in (abc.Mapping, dict):
        return "a dict"
    if origin is abc.Callable:
        return "a function"
    if _is_path(origin):
        return "a path"
    return _KINDS.get(origin) or f"a {getattr(origin, '__name__', origin)}"
