"""The manual agrees with the product. `.ci/run_manual.py` runs its examples."""

import ast
import inspect
import re
from pathlib import Path

import pytest
import typer

import psha
from psha.cli import app

CHECKOUT = Path(__file__).parents[2]
PAGES = [CHECKOUT / "README.md", *sorted(CHECKOUT.glob("docs/*.md"))]


def commands(group, prefix=""):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, f"{name} ")
        else:
            yield prefix + name, command


def test_the_api_page_lists_every_public_name():
    page = (CHECKOUT / "docs" / "api.md").read_text(encoding="utf-8")
    names = {*psha.__all__, *psha.gmpe.__all__, *psha.catalog.__all__} - {"__version__"}
    assert {name for name in names if not re.search(rf"`(psha\.)?{name}`", page)} == set()


def test_type_checkers_see_the_same_names_as_programs():
    tree = ast.parse(Path(psha.__file__).read_text())
    seen = {
        name.asname: node.module
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom)
        for name in node.names
        if name.asname
    }
    assert sorted(seen) == psha.__all__
    for name in seen.keys() - {"__version__", "catalog", "gmpe"}:
        assert inspect.unwrap(getattr(psha, name)).__module__ == seen[name]


@pytest.fixture(scope="module")
def flags():
    return {
        flag
        for _, command in commands(typer.main.get_command(app))
        for option in command.params
        for flag in (*option.opts, *option.secondary_opts)
    }


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_flags_and_links_exist(page, flags):
    text = page.read_text(encoding="utf-8")
    # The flags on these two pages are those of `python -m verification`.
    if page.name not in ("verification.md", "reference-data.md"):
        assert set(re.findall(r"`(--[a-z][\w-]*)", text)) - flags - {"--help"} == set()
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_citation_names_this_version():
    assert f"\nversion: {psha.__version__}\n" in (CHECKOUT / "CITATION.cff").read_text()


def test_measured_times_stand_only_on_the_page_on_speed():
    time_and_memory = re.compile(r"\d s, [\d,]+ MB")
    found = [page.name for page in PAGES if time_and_memory.search(page.read_text("utf-8"))]
    assert found == ["speed.md"]
