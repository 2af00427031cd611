"""Opening stored results, and deriving other maps from them."""

import json
import math
import shutil

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import psha
from psha.io.netcdf import opening, writing
from psha.io.netcdf.opening import open_checked

pytestmark = pytest.mark.filterwarnings("ignore::psha.HazardWarning")


def cut_short(good, path):
    path.write_bytes(good.read_bytes()[:-5000])


def with_attribute(**attributes):
    def make(good, path):
        shutil.copy(good, path)
        with netCDF4.Dataset(path, "a") as file:
            file.setncatts(attributes)

    return make


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda good, path: None, "there is no such file"),
        (lambda good, path: path.mkdir(), "is a folder"),
        (lambda good, path: path.touch(), "is not a NetCDF file"),
        (lambda good, path: xr.Dataset({"a": 1}).to_netcdf(path), "is not a result of psha"),
        (cut_short, "is cut short or damaged"),
        (with_attribute(format_version=2), "has format_version 2, and this release reads 1"),
    ],
)
def test_every_command_says_why_a_file_is_no_result(grid_file, tmp_path, command, make, cause):
    path = tmp_path / "bad.nc"
    make(grid_file, path)
    before = set(tmp_path.iterdir())
    for arguments in (
        ["maps", path, "--poes", 0.5],
        ["query", path],
        ["view", path],
        ["export", path, "--format", "csv", "-o", tmp_path / "out"],
    ):
        done = command(*arguments)
        assert done.exit_code == 2 and f"{path}: {cause}" in done.stderr
    assert set(tmp_path.iterdir()) == before


def test_damaged_settings_are_refused(grid_file, tmp_path):
    with_attribute(settings="{")(grid_file, tmp_path / "bad.nc")
    with pytest.raises(psha.InputError, match="'settings' is damaged"):
        psha.maps(tmp_path / "bad.nc", poes=[0.5])


@pytest.mark.parametrize(
    "hazard",
    [
        {"investigation_time_years": 30},
        # Each period on its own levels, so few that some values are NaN and some 0.
        {"levels_g": [0.01, 0.03, 0.1, 0.2, 0.4], "map_levels_g": [[0.03, 0.1, 0.4], [0.01, 0.2]]},
    ],
)
def test_maps_are_those_of_a_run_for_them(tmp_path, run_grid, monkeypatch, hazard):
    monkeypatch.setattr(opening, "_SLAB_VALUES", 500)
    monkeypatch.setattr(writing, "_SLAB_BYTES", 4000)
    years = hazard.get("investigation_time_years", 50)
    run_grid(tmp_path / "first", **hazard)
    run_grid(tmp_path / "direct", poes=[0.01, -math.expm1(-years / 100)], **hazard)
    output = tmp_path / "derived.nc"
    psha.maps(
        tmp_path / "first" / "grid.nc",
        return_periods_years=[100],
        poes=[0.01],
        output=output,
        pictures=False,
    )
    with open_checked(output) as derived, open_checked(tmp_path / "direct" / "grid.nc") as direct:
        xr.testing.assert_allclose(derived, direct, rtol=1e-12, atol=0)
        assert derived.attrs["settings"] == direct.attrs["settings"]
        assert derived["return_period"].values[1] == 100
        assert {k: v.attrs for k, v in derived.variables.items()} == {
            k: v.attrs for k, v in direct.variables.items()
        }
        if "levels_g" in hazard:
            assert derived["hazard_map"].isnull().any() and (derived["hazard_map"] == 0).any()
            one = psha.maps(derived.sel(period=[1]), poes=[0.01])
            xr.testing.assert_equal(one["hazard_map"], derived["hazard_map"][:1, 1:])


def test_a_power_law_gives_its_own_answer(list_file):
    result = xr.load_dataset(list_file, decode_timedelta=False)
    result["annual_rate"][:] = (1e-4 * result["level"].values ** -2.0)[:, None]
    derived = psha.maps(result, return_periods_years=[100, 2500])
    np.testing.assert_allclose(derived["hazard_map"][:, 0, 0], [0.5, 0.1])
    assert json.loads(derived.attrs["settings"])["poes"] == derived["poe"].values.tolist()
    assert result["poe"].values.tolist() == [0.02, 0.1]


def test_derived_maps_keep_the_caution_of_ranges_and_drop_the_spot_check(grid_file):
    with open_checked(grid_file) as run:
        assert "spot_check_max_difference" in run.attrs
        run.attrs |= {"outside_gmpe_ranges_share": 0.8, "outside_gmpe_ranges_causes": "a cause"}
        with pytest.warns(psha.HazardWarning, match="80% of the hazard comes from outside"):
            twice = psha.maps(psha.maps(run, poes=[0.5]), poes=[0.3])
        np.testing.assert_array_equal(
            *(each.attrs["outside_gmpe_ranges_by_site"] for each in (run, twice))
        )
    assert twice.attrs["outside_gmpe_ranges_return_period"] == pytest.approx(2474.9, abs=0.1)
    assert not [name for name in twice.attrs if name.startswith("spot_check")]


def test_export_derives_other_return_periods(grid_file, tmp_path, command):
    flags = ["--format", "csv", "--periods", 1, "--return-periods", 1000, "-o", tmp_path]
    assert command("export", grid_file, *flags).exit_code == 0
    table = pd.read_csv(tmp_path / "maps.csv")
    assert list(table) == ["lon", "lat", "sa1.0_1000y", "vs30"]
    expected = psha.maps(grid_file, return_periods_years=[1000])["hazard_map"].sel(period=1)
    np.testing.assert_allclose(table["sa1.0_1000y"], expected.values.ravel(), rtol=1e-9)


def test_maps_draws_each_map_and_keeps_names(grid_file, list_file, tmp_path, command):
    done = command("maps", grid_file, "--return-periods", 1000, "-o", tmp_path / "m.nc")
    assert done.exit_code == 0
    assert {p.name for p in tmp_path.iterdir()} == {"m.nc", "m_pga_1000y.png", "m_sa1.0_1000y.png"}
    listed = psha.maps(list_file, poes=[0.02], output=tmp_path / "list.nc")
    with open_checked(list_file) as first:
        xr.testing.assert_equal(listed, first.sel(poe=[0.02]))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "give return periods, or poes"),
        (["--return-periods", "0"], "should be from 2 to"),
        (["--return-periods", "nan"], "should be from 2 to"),
        (["--return-periods", "inf"], "should be from 2 to"),
        (["--return-periods", ""], "at least 1 item"),
        (["--poes", "2"], "write 2% as 0.02"),
        (["--poes", "0.1", "-o", "maps.csv"], "should end in .nc"),
    ],
)
def test_bad_maps_exit_2(grid_file, command, arguments, cause):
    done = command("maps", grid_file, *arguments)
    assert done.exit_code == 2 and cause in done.stderr


def test_maps_never_writes_over_its_input(grid_file, tmp_path, command):
    (tmp_path / "link.nc").symlink_to(grid_file)
    before = grid_file.read_bytes()
    done = command("maps", grid_file, "--poes", 0.5, "-o", tmp_path / "link.nc")
    assert done.exit_code == 2 and "is an input" in done.stderr
    assert grid_file.read_bytes() == before
