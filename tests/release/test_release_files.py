"""What users stored with a release opens whole, and gives what that release read from it."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from release import stored
from typer.testing import CliRunner

import psha
from psha.cli import app

pytestmark = pytest.mark.filterwarnings("ignore::psha.HazardWarning")
RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/readings.json"))


@pytest.fixture(autouse=True, params=RELEASES, ids=lambda folder: folder.name)
def readings(request, tmp_path, monkeypatch):
    """What the release read. The test works in a folder with copies of the release's files."""
    for part in ("typed", "written"):
        shutil.copytree(request.param / part, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return json.loads((request.param / "readings.json").read_text(encoding="utf-8"))["readings"]


def assert_holds(new, old, tolerance, where):
    """Today's answer may have keys that the release's lacked."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert_holds(new[key], value, tolerance, f"{where}: {key}")
    elif isinstance(old, list):
        assert len(new) == len(old), where
        for index, value in enumerate(old):
            assert_holds(new[index], value, tolerance, f"{where}: {index}")
    elif isinstance(old, float):
        assert new == pytest.approx(old, rel=tolerance, nan_ok=True), where
    else:
        assert new == old, where


@pytest.mark.parametrize("name", stored.READINGS)
def test_files_give_what_the_release_read(readings, name):
    # Hazard is computed anew, by a fast path that may change within its accuracy. Maps are
    # interpolated anew between intensity levels, which release 0.1.0 did to about 0.3%.
    tolerance = {"hazard": 0.02, "maps": 0.01}.get(name.split()[0], 1e-6)
    assert_holds(stored.READINGS[name](), readings[name], tolerance, name)


@pytest.mark.parametrize("name", stored.RESULTS)
def test_a_result_is_exported_and_viewed(name):
    psha.export(name, "out", format="csv")
    tables = [pd.read_csv(path, comment="#") for path in Path().glob("out*/*.csv")]
    with xr.open_dataset(name, decode_timedelta=False) as result:
        highest_g = result["hazard_map"].max().item()
    values = [value for table in tables for value in table.select_dtypes("number").to_numpy().flat]
    assert pytest.approx(highest_g, rel=1e-3) in values
    psha.view(name, "page.html")
    assert "Invented" in Path("page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "variable"),
    [("difference.nc", "ratio"), ("scenario.nc", "p84"), ("study.nc", "hazard_map")],
)
def test_other_results_open_whole_and_are_queried(name, variable):
    opened = psha.open_result(name)
    with xr.open_dataset(name, decode_timedelta=False) as plain:
        assert {*opened.variables} == {*plain.variables} and {*opened.attrs} == {*plain.attrs}
        assert all(opened.variables[key].equals(each) for key, each in plain.variables.items())
        at_alpha = plain[variable].sel({"site": 0} if "site" in plain.dims else stored.ALPHA).values
    assert (at_alpha > 0).all()
    assert psha.query(name, **stored.ALPHA)[variable].values[..., 0] == pytest.approx(at_alpha)
    printed = json.loads(stored.command(f"query {name} --lon 107 --lat -7 --json"))
    assert np.array(printed["sites"][0][variable]) == pytest.approx(at_alpha)


def test_a_site_study_with_an_empty_table_is_read():
    study = psha.open_result("study.nc")
    assert study.sizes["disagg_limit"] == 0
    pga_g = study["hazard_map"].sel(site="Alpha", return_period=2475, period=0).item()
    assert f"{pga_g:#.4g}" in stored.command("query study.nc --place Alpha")
    assert psha.export("study.nc", "out", format="csv")
    assert psha.view("study.nc", "page.html").is_file()
    with pytest.raises(psha.InputError, match="is empty"):
        psha.query(study.isel(site=[]))


def test_an_old_result_is_compared_with_a_new_one():
    found = psha.diff("grid.nc", psha.run("job.toml"))
    assert found.maps["ratio"].to_numpy() == pytest.approx(1, rel=0.02)
    assert found.inputs.query("kind in ['fault', 'grid', 'megathrust']").empty


def test_a_recipe_is_accepted():
    # The build reads its recipe before its data, so the data is the first thing that it misses.
    outcome = CliRunner().invoke(app, "build absent -o built --recipe recipe.toml")
    assert outcome.exit_code == 2
    assert "absent: not a folder" in outcome.output
