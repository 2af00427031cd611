"""`psha fractiles`, its file and its pictures."""

import json

import numpy as np
import pytest
import xarray as xr
from matplotlib.image import imread
from typer.testing import CliRunner

import psha
from psha.cli import app
from psha.io.netcdf import writing
from psha.io.netcdf.opening import open_checked
from psha.runner import resources

GRID = "format_version = 1\nwest = 109.5\neast = 110.5\nsouth = -7.3\nnorth = -6.7\nspacing_deg = "


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "grid.toml").write_text(f"{GRID}0.1")

    def run(*arguments, code=0):
        outcome = CliRunner().invoke(app, ["fractiles", *map(str, arguments)])
        assert outcome.exit_code == code, outcome.output
        return outcome

    return run


def test_a_grid_is_written_slab_by_slab_and_drawn(small, command, tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "_SLAB_BYTES", 3e4)
    job = small.toy("thrust").write()
    command(job, "--sites", "grid.toml", "-o", "f.nc", "--fractiles", "0.05,0.84", "--periods", "0")
    held = psha.fractiles(job, sites="grid.toml", fractiles=[0.05, 0.84], periods_s=[0])
    with open_checked("f.nc") as stored:
        xr.testing.assert_equal(stored, held)
        assert stored.fractile_map.dims == ("fractile", "poe", "period", "lat", "lon")
    low, high = (imread(f"f_pga_p{percent}.png") for percent in ("05", "84"))
    assert high.mean() < low.mean()
    assert len(list(tmp_path.iterdir())) == 4


def test_listed_sites_are_printed_with_the_sampling_error(small, command):
    job = small.toy().at(110.03, -7.11, name="Dam").write()
    options = [job, "-o", "f.nc", "--samples", 100, "--seed", 3, "--return-periods", 475]
    text, said = command(*options), json.loads(command(*options, "--json").stdout)
    expected = psha.fractiles(job, samples=100, seed=3, return_periods_years=[475]).sel(site=0)
    (site,) = said["sites"]
    np.testing.assert_allclose(site["fractile_map"], expected.fractile_map)
    np.testing.assert_allclose(site["fractile_map_error"], expected.fractile_map_error)
    assert (said["seed"], said["fractiles"]) == (3, [0.05, 0.16, 0.5, 0.84, 0.95])
    assert "Sampled 100 of the tree's 256 combinations, with seed 3" in text.stderr
    assert " 475 years " in text.stdout
    last = text.stdout.splitlines()[-1].split()
    assert (last[0], last[-1]) == ("Dam", f"{expected.fractile_map[-1, 0, -1]:.3f}")


def test_bad_input_exits_2_and_writes_nothing(small, command, tmp_path):
    job = small.toy("thrust").write()
    assert "write 84% as 0.84" in command(job, "--fractiles", "16,84", code=2).stderr
    assert "either" in command(job, "--poes", 0.1, "--return-periods", 475, code=2).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["grid.toml"]


def test_what_cannot_be_held_is_refused_up_front(small, command, tmp_path, monkeypatch):
    job = small.toy("thrust").write()
    monkeypatch.setattr(resources, "available_memory_bytes", lambda: 1e9)
    (tmp_path / "fine.toml").write_text(f"{GRID}0.001")
    fine = psha.load_job(job, sites="fine.toml")
    for function in (psha.fractiles, psha.contributions, psha.tornado):
        with pytest.raises(psha.InputError, match=r"601,601 sites need about .* of memory"):
            function(fine)
    usage = resources.shutil.disk_usage(".")._replace(free=1000)
    monkeypatch.setattr(resources.shutil, "disk_usage", lambda _: usage)
    assert "of disk" in command(job, code=2).stderr
