"""Public functions have whole numpydoc docstrings. `.ci/run_docstrings.py` runs the examples."""

import inspect
import re

import pytest

from tools.manual.public_names import public_objects

FUNCTIONS = {
    name: value
    for name, value in public_objects().items()
    if callable(value) and not inspect.isclass(value)
}


def sections(docstring):
    _, *parts = re.split(r"(?m)^([A-Z][\w ]+)\n-{3,}$", docstring)
    return dict(zip(parts[::2], parts[1::2], strict=True))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_docstring_has_every_parameter_the_result_and_an_example(name):
    function = FUNCTIONS[name]
    found = sections(inspect.getdoc(function) or "")
    entries = found.get("Parameters", "") + found.get("Other Parameters", "")
    headings = re.findall(r"(?m)^([*\w][*\w, ]*)", entries)
    described = set(re.findall(r"\w+", " ".join(headings)))
    parameters = inspect.signature(function).parameters.values()
    # Keywords that a function takes as **where are described by their own names.
    expected = {each.name for each in parameters if each.kind is not each.VAR_KEYWORD}
    assert expected - described == set()
    assert found.get("Returns", "").strip()
    assert ">>> " in found.get("Examples", "")
