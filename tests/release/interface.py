"""Describe the public names and the commands of whichever psha is imported, as plain data."""

import importlib
import inspect
import pkgutil
import typing

import typer

import psha
from psha.cli import app

# What the manual and the examples name, beyond each package's `__all__`.
DOCUMENTED_NAMES = {
    "psha.io.openquake.gmpe_names": ["OPENQUAKE_CAVEATS", "OPENQUAKE_GMPES", "TO_OPENQUAKE"],
    "psha.sni.site_factors": ["fa", "fpga", "fv", "site_class"],
}


def public_names():
    """Each public name as `module:name`, and a class's own members as `module:Class.member`."""
    by_module = {package.__name__: package.__all__ for package in (psha, psha.catalog, psha.gmpe)}
    for module, names in (by_module | DOCUMENTED_NAMES | _paper_modules()).items():
        for name in names:
            yield f"{module}:{name}"
            found = resolve(f"{module}:{name}")
            if inspect.isclass(found) and module in by_module:
                yield from (f"{module}:{name}.{member}" for member in _members(found))


def _paper_modules():
    names = {}
    for found in pkgutil.iter_modules(psha.gmpe.__path__, prefix="psha.gmpe."):
        module = importlib.import_module(found.name)
        if hasattr(module, "GMPES"):
            names[found.name] = ["GMPES"] + [
                name
                for name, cls in inspect.getmembers(module, inspect.isclass)
                if issubclass(cls, psha.gmpe.GMPE)
                and cls.__module__ == found.name
                and not name.startswith("_")
            ]
    return names


def _members(cls):
    names = {*vars(cls), *inspect.get_annotations(cls)}
    return sorted(name for name in names if not name.startswith("_"))


def resolve(path):
    """The object at `module:name`. A field that only instances have gives None."""
    module, _, names = path.partition(":")
    found = importlib.import_module(module)
    for name in names.split("."):
        bases = getattr(found, "__mro__", ())
        is_field = any(name in inspect.get_annotations(base) for base in bases)
        found = getattr(found, name, None) if is_field else getattr(found, name)
    return found


def parameters(found):
    """Each parameter's kind and default, in order; None for what users do not call."""
    is_error = inspect.isclass(found) and issubclass(found, Exception)
    if not callable(found) or is_error or found is psha.Job:  # only load_job makes a Job
        return None
    described = {}
    for name, parameter in inspect.signature(found).parameters.items():
        if typing.get_origin(parameter.annotation) is typing.Unpack:
            (keywords,) = typing.get_args(parameter.annotation)
            for keyword in sorted(keywords.__optional_keys__):
                described[keyword] = {"kind": "keyword_only", "default": None}
            continue
        described[name] = {"kind": parameter.kind.name.lower()}
        if parameter.default is not parameter.empty:
            described[name]["default"] = _plain(parameter.default)
    return described


def commands(command=None, words="psha"):
    """Each command's arguments, in order, and its options by their flags."""
    command = command or typer.main.get_command(app)
    arguments, options = [], {}
    for parameter in command.params:
        described = {
            "is_switch": getattr(parameter, "is_flag", False),
            "required": parameter.required,
            "many": parameter.multiple or parameter.nargs == -1,
            "default": _plain(parameter.default),
        }
        if parameter.param_type_name == "argument":
            arguments.append(described)
            continue
        options |= dict.fromkeys(parameter.opts, described)
        options |= dict.fromkeys(parameter.secondary_opts, described | {"negates": True})
    found = {words: {"arguments": arguments, "options": options}}
    for name, inner in getattr(command, "commands", {}).items():
        found |= commands(inner, f"{words} {name}")
    return found


def _plain(value):
    if inspect.isfunction(value):
        return "a function"
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value if isinstance(value, bool | int | float | str | None) else str(value)
