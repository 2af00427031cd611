"""Compiled code is kept, never outlives what it was made from, and is never needed."""

import ast
import errno
import importlib.util
import os
import shutil
import subprocess
import sys
from collections import namedtuple
from pathlib import Path

import llvmlite
import numba
import numpy as np
import pytest
from numba.core import caching, compiler

import psha
from psha import kernel_cache, kernel_inputs
from psha.arrays import kernel

PACKAGE = Path(psha.__file__).parent
MODULES = {
    "far": "FACTOR = 2\n",
    "near": "from psha.far import FACTOR as FACTOR\n",
    "late": "",
    "unrelated": "",
    "hot": """
from psha import near
from psha.arrays import kernel

@kernel
def scaled(x):
    return near.FACTOR * x

def later():
    from .late import (  # (a comment)
        something,
    )
""",
}


@pytest.fixture
def copy(tmp_path):
    """The part of the package that compiles, and a kernel whose constant is two imports away."""
    folder = tmp_path / "psha"
    folder.mkdir()
    for name in ("__init__", "_version", "arrays", "kernel_cache", "kernel_inputs"):
        shutil.copy(PACKAGE / f"{name}.py", folder)
    for name, text in MODULES.items():
        (folder / f"{name}.py").write_text(text)
    return folder


def in_new_process(copy, first=""):
    """The kernel's answer for 1, and whether it came from the cache."""
    code = f"{first}\nfrom psha.hot import scaled\nprint(scaled(1), len(scaled.stats.cache_hits))"
    # Looking for BLAS would take longer than the rest.
    code = f"import sys; sys.modules['scipy'] = None\n{code}"
    env = os.environ | {"PYTHONPATH": str(copy.parent), "NUMBA_CACHE_DIR": ""}
    out = subprocess.check_output([sys.executable, "-B", "-c", code], cwd=copy.parent, env=env)
    answer, hits = map(int, out.split())
    return answer, hits == 1


def test_an_edit_of_an_imported_constant_compiles_anew_and_another_edit_does_not(copy):
    assert in_new_process(copy) == (2, False)
    (copy / "unrelated.py").write_text("EDITED = True")
    os.utime(copy / "hot.py", (0, 0))
    assert in_new_process(copy) == (2, True)
    # The edit comes while a process, such as a notebook, holds the old value.
    edit = "import psha.far, pathlib; pathlib.Path(psha.far.__file__).write_text('FACTOR = 3')"
    assert in_new_process(copy, edit) == (2, False)
    assert in_new_process(copy) == (3, False)
    assert len(list(copy.glob("__pycache__/hot*"))) == 1


def digest_of(copy):
    spec = importlib.util.spec_from_file_location("inputs", copy / "kernel_inputs.py")
    inputs = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(inputs)
    return inputs.source_digest("psha.hot", copy / "hot.py")


@pytest.mark.parametrize("name", [*MODULES, "arrays"])
def test_the_key_follows_the_text_of_just_the_imported_modules(copy, name):
    before = digest_of(copy)
    with (copy / f"{name}.py").open("a") as file:
        file.write("EDITED = True\n")
    assert (digest_of(copy) == before) == (name == "unrelated")


@pytest.mark.parametrize("library", [psha._version, numba, llvmlite, np])
def test_the_key_follows_versions(copy, library, monkeypatch):
    before = digest_of(copy)
    monkeypatch.setattr(library, "__version__", "999")
    assert digest_of(copy) != before


def test_the_scan_finds_every_import_that_the_parser_does():
    files = {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(
            ".__init__"
        ): path
        for path in PACKAGE.rglob("*.py")
    }
    for module, path in files.items():
        parsed = set()
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                parsed |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                names = [f"{node.module}.{alias.name}" for alias in node.names]
                parsed |= {name if name in files else node.module for name in names}
        assert kernel_inputs._read(module, path)[1].keys() >= parsed & files.keys(), module


TABLE = np.array([1.0, 2.0])


def first_of_table():
    return TABLE[0]


def field_a(pair):
    return pair.a


first_of_table.__module__ = "psha.imagined"
InOrder, Swapped = namedtuple("Pair", "a b"), namedtuple("Pair", "b a")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    kernel_cache._say_that_nothing_is_kept.cache_clear()
    return tmp_path


def afresh():
    compiled = kernel(first_of_table)
    return compiled(), bool(compiled.stats.cache_hits)


def test_a_constant_that_no_source_shows_is_followed(folder, monkeypatch):
    assert [afresh(), afresh()] == [(1, False), (1, True)]
    monkeypatch.setitem(globals(), "TABLE", np.array([5.0, 2.0]))
    assert [afresh(), afresh()] == [(5, False), (5, True)]


def test_the_order_of_an_arguments_fields_is_followed(folder):
    for kind in (InOrder, Swapped):
        assert kernel(field_a)(kind(a=1, b=2)) == 1
    assert len(list(folder.rglob("*.nbc"))) == 2


@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[:900], lambda data: data[:900] + b"?" * 9 + data[909:]],
    ids=["emptied", "cut", "overwritten"],
)
def test_a_damaged_file_is_replaced(folder, damage):
    afresh()
    (file,) = folder.rglob("*.nbc")
    file.write_bytes(damage(file.read_bytes()))
    assert [afresh(), afresh()] == [(1, False), (1, True)]


def test_with_no_writable_folder_it_compiles_and_says_so_once(folder, monkeypatch, caplog):
    def refuse(*_, **__):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(Path, "touch", refuse)
    assert [afresh(), afresh()] == [(1, False), (1, False)]
    assert caplog.text.count("NUMBA_CACHE_DIR") == 1


def test_a_full_disk_stops_nothing_and_leaves_nothing(folder, monkeypatch):
    def fill(path, _):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill)
    assert afresh() == (1, False)
    assert not [path for path in folder.rglob("*") if path.is_file()]


def test_a_folder_may_be_lost_during_a_run(folder):
    compiled = kernel(first_of_table)
    place = Path(compiled.stats.cache_path)
    place.rmdir()
    place.touch()
    assert compiled() == 1


@pytest.mark.parametrize("change", ["a method is gone", "a method is new"])
def test_other_internals_of_numba_mean_no_cache(folder, monkeypatch, change):
    if change == "a method is gone":
        monkeypatch.delattr(compiler.CompileResult, "_rebuild")
    else:
        monkeypatch.setattr(caching.NullCache, "novelty", None, raising=False)
    assert [afresh(), afresh()] == [(1, False), (1, False)]
