"""Give the reference the docstrings and signatures that `help` shows."""

import inspect
from typing import Any

import griffe
from public_names import public_objects

# A named tuple's fields are documented as parameters, which griffe does not see.
_LENIENT = {"warn_missing_types": False, "warn_unknown_params": False}


class RuntimeDocstrings(griffe.Extension):
    def on_package(self, *, pkg: griffe.Module, **_: Any) -> None:
        for name, value in public_objects().items():
            found = pkg[name.removeprefix("psha.")]
            target = found.final_target if found.is_alias else found
            target.docstring = griffe.Docstring(
                inspect.getdoc(value), parent=target, parser="numpy", parser_options=_LENIENT
            )
            if hasattr(value, "__signature__") and target.is_function:
                target.parameters = _parameters(value)


def _parameters(function: Any) -> griffe.Parameters:
    """The run-time parameters, in which the keywords behind `**where` are spelt out."""
    return griffe.Parameters(
        *(
            griffe.Parameter(
                name,
                kind=griffe.ParameterKind[each.kind.name.lower()],
                default=None if each.default is each.empty else repr(each.default),
            )
            for name, each in inspect.signature(function).parameters.items()
        )
    )
