import json
import subprocess
import sys

import netCDF4
import numpy as np
import pytest
import xarray as xr
from matplotlib.image import imread
from toy import Toy
from typer.testing import CliRunner

import psha
from psha.cli import app
from psha.runner.checkpoint import Checkpoint

GRID = """format_version = 1
west = 109.5
east = 110.5
south = -7.3
north = -6.7
spacing_deg = 0.1
"""


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments, code=0):
        outcome = CliRunner().invoke(app, [str(argument) for argument in arguments])
        assert outcome.exit_code == code, outcome.output
        return outcome

    return run


@pytest.fixture
def gridded(tmp_path):
    job = Toy(tmp_path, "thrust", "interface").write()
    (tmp_path / "grid.toml").write_text(GRID)
    (tmp_path / "towns.csv").write_text("name,lon,lat\n$x^$ [red],110.02,-7.11\nFar,120,0\n")
    head = 'title = "Cost $_$"\nplaces = "towns.csv"\n'
    job.write_text(head + job.read_text().replace("sites.csv", "grid.toml"))
    return job


def test_a_grid_follows_the_contract(command, gridded):
    printed = command("run", gridded, "-o", "out.nc").stdout
    with netCDF4.Dataset("out.nc") as stored:
        assert stored.data_model == "NETCDF4"
        assert stored["annual_rate"].dimensions == ("period", "level", "lat", "lon")
        assert stored["hazard_map"].dimensions == ("poe", "period", "lat", "lon")
        assert stored["hazard_map"].grid_mapping == "spatial_ref"
        assert stored["spatial_ref"].grid_mapping_name == "latitude_longitude"
        assert stored["return_period"][:].tolist() == pytest.approx([2474.9, 474.6], abs=0.05)
        assert (stored.Conventions, stored.format_version) == ("CF-1.8", 1)
        assert (stored.investigation_time, stored.job) == (50, gridded.read_text())
        hashed = {"job.toml", "tree.toml", "sources.toml", "grid.toml"}
        assert set(json.loads(stored.input_files)) == hashed

    result = xr.load_dataset("out.nc", decode_coords="all")
    xr.testing.assert_equal(result, psha.run(gridded))
    at_node = result["hazard_map"].sel(lon=110.0, lat=-7.1)
    alone = Toy(gridded.parent, "thrust", "interface").at(110.0, -7.1).run()["hazard_map"]
    np.testing.assert_allclose(at_node, alone[..., 0], rtol=1e-12)
    at_place = Toy(gridded.parent, "thrust", "interface").at(110.02, -7.11).run()["hazard_map"]
    assert printed.splitlines()[-1].split()[:6] == [
        "$x^$", "[red]", "110.020", "-7.110", "760", f"{at_place[0, 0, 0]:.3f}",
    ]  # fmt: skip
    pictures = [imread(f"out_{name}.png") for name in ("pga", "sa0.2", "sa1.0")]
    assert min(pictures[0].shape[:2]) > 1000
    assert not np.array_equal(pictures[0], pictures[1])


def test_a_site_list_keeps_its_order_and_is_printed_whole(command, tmp_path):
    lon = np.random.default_rng(0).uniform(109.5, 110.5, 120).round(3)
    names = [f"site {i}" for i in range(120)]
    job = Toy(tmp_path, "thrust").at(lon, -7.1, name=names).write()
    assert len(command("run", job, "-o", "out.nc").stdout.splitlines()) == 3 + 120
    options = ("--periods", "0.37,0", "--poes", "0.05", "--vs30", "400", "--json")
    printed = json.loads(command("run", job, "-o", "out.nc", *options).stdout)
    result = xr.load_dataset("out.nc")
    assert result["hazard_map"].dims == ("poe", "period", "site")
    assert (result["lon"] == lon).all() and list(result["name"]) == names
    assert (printed["periods_s"], printed["poes"]) == ([0, 0.37], [0.05])
    assert printed["sites"][7]["hazard_map"] == result["hazard_map"][..., 7].values.tolist()
    assert printed["sites"][7]["vs30"] == 400
    assert list(tmp_path.glob("*.png")) == []


@pytest.mark.parametrize(("failure", "code"), [(KeyboardInterrupt, 130), (OSError, 1)])
def test_a_failed_write_leaves_the_earlier_result(command, tmp_path, monkeypatch, failure, code):
    job = Toy(tmp_path, "thrust").write()
    command("run", job, "-o", "out.nc")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}

    def fail(*_):
        raise failure

    monkeypatch.setattr(Checkpoint, "read", fail)
    command("run", job, "-o", "out.nc", "--vs30", "300", code=code)
    (tmp_path / "out.nc.partial").unlink()
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_init_copies_the_whole_model_and_never_overwrites(command, tmp_path):
    command("init", "mine")
    mine = json.loads(command("check", "mine", "--json").stdout)
    assert mine["input_sha256"] == psha.load_job("indonesia").sha256()
    assert "96,681" in command("check", "mine/job.toml").stdout

    (tmp_path / "mine" / "job.toml").write_text("my work")
    assert "already exists" in command("init", "mine", code=2).stderr
    assert (tmp_path / "mine" / "job.toml").read_text() == "my work"


def test_a_site_beyond_the_model_is_warned_of(command, tmp_path):
    job = Toy(tmp_path, "thrust").at([110.0, 110.0], [-7.0, 7.0]).write()
    assert "no source reaches 1 of 2 sites" in command("run", job).stderr


def test_help_loads_nothing_heavy():
    code = "import sys, psha.cli; print([m for m in ('numpy', 'pydantic') if m in sys.modules])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
