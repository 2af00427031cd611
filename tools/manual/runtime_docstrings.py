"""Give the reference the docstrings that `help` shows, since some are completed at import."""

import inspect
from typing import Any

import griffe
from public_names import public_objects


class RuntimeDocstrings(griffe.Extension):
    def on_package(self, *, pkg: griffe.Module, **_: Any) -> None:
        for name, value in public_objects().items():
            found = pkg[name.removeprefix("psha.")]
            target = found.final_target if found.is_alias else found
            if text := inspect.getdoc(value):
                target.docstring = griffe.Docstring(text, parent=target)
