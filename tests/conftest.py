import os
import shutil
from pathlib import Path

import pytest
import tomli_w
from hypothesis import settings
from typer.testing import CliRunner

from psha.cli import app

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference_data():
    """The folder of public data and other programs' answers, read in place."""
    named = os.environ.get("PSHA_REFERENCE_DATA")
    folder = Path(named) if named else Path(__file__).parents[2] / "shared"
    if folder.is_dir():
        return folder
    if named:
        pytest.fail(f"PSHA_REFERENCE_DATA names {folder}, which is not a folder")
    pytest.skip("no reference data: set PSHA_REFERENCE_DATA to its folder")


@pytest.fixture(scope="session")
def tool():
    """The path of another program."""

    def find(*names):
        if found := next(filter(None, map(shutil.which, names)), None):
            return found
        stop = pytest.fail if os.environ.get("PSHA_REQUIRE_TOOLS") else pytest.skip
        return stop(f"{names[0]} is not on PATH")

    return find


@pytest.fixture(scope="module")
def browser(tool):
    from playwright.sync_api import sync_playwright

    program = tool("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def write(tmp_path):
    """Write one of our TOML files, and return its path."""

    def to_file(name, /, **tables):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(tomli_w.dumps({"format_version": 1, **tables}))
        return path

    return to_file


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments, code=0):
        outcome = CliRunner().invoke(app, [str(argument) for argument in arguments])
        assert outcome.exit_code == code, outcome.output
        return outcome

    return run
