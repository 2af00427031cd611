"""Results as OpenQuake's CSV files."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from toy import Toy
from typer.testing import CliRunner

import psha
from psha.cli import app
from psha.io.netcdf import opening


def export(result, folder):
    arguments = ["export", str(result), "--format", "openquake", "-o", str(folder)]
    return CliRunner().invoke(app, arguments)


def test_a_site_list_has_each_period_on_its_own_levels(tmp_path):
    toy = Toy(tmp_path, "points")
    level_sets = [[0.01, 0.1, 2.0], [0.001, 0.1, 3.0]]
    toy.hazard = {"periods_s": [0, 1], "levels_g": [0.001, 0.01, 0.1, 2, 3]}
    toy.hazard["map_levels_g"] = level_sets
    result, folder = toy.run(output=tmp_path / "result.nc"), tmp_path / "csv"
    assert export(tmp_path / "result.nc", folder).exit_code == 0
    assert sorted(path.name for path in folder.iterdir()) == [
        "hazard_curve-mean-PGA.csv",
        "hazard_curve-mean-SA(1.0).csv",
        "hazard_map-mean-2475y.csv",
        "hazard_map-mean-475y.csv",
    ]
    about, headings, first, *_ = (folder / "hazard_curve-mean-SA(1.0).csv").read_text().split("\n")
    assert about.startswith('#,,,,,"') and about.endswith(
        "investigation_time=50.0, imt='SA(1.0)'\""
    )
    assert headings == "lon,lat,depth,poe-0.0010000,poe-0.1000000,poe-3.0000000"
    assert first.startswith("110.00000,-7.00000,0.00000,")

    curves = pd.read_csv(folder / "hazard_curve-mean-PGA.csv", skiprows=1)
    rates = result["annual_rate"].sel(period=0, level=level_sets[0]).to_numpy()
    np.testing.assert_allclose(curves.iloc[:, 3:].T, 1 - np.exp(-50 * rates), rtol=1e-6)
    maps = pd.read_csv(folder / "hazard_map-mean-475y.csv", skiprows=1)
    expected = result["hazard_map"].sel(poe=0.1)
    np.testing.assert_allclose(maps[["PGA", "SA(1.0)"]].T, expected, rtol=1e-6)

    again = export(tmp_path / "result.nc", folder)
    assert again.exit_code == 2 and "already exists" in again.stderr


def test_a_grid_is_written_a_few_rows_at_a_time(tmp_path, monkeypatch):
    monkeypatch.setattr(opening, "_SLAB_VALUES", 27)
    grid = tmp_path / "grid.toml"
    grid.write_text("format_version=1\nwest=110\neast=110.3\nsouth=-7.2\nnorth=-7\nspacing_deg=0.1")
    result = Toy(tmp_path, "points").run(sites=grid)
    written = psha.export(result, tmp_path / "csv", format="openquake")
    assert set(written) == set((tmp_path / "csv").iterdir())
    maps = pd.read_csv(tmp_path / "csv" / "hazard_map-mean-2475y.csv", skiprows=1)
    assert len(maps.drop_duplicates(["lon", "lat"])) == len(maps) == 12
    at = {axis: xr.DataArray(maps[axis].to_numpy()) for axis in ("lon", "lat")}
    expected = result["hazard_map"].sel(poe=0.02, period=0.2, **at)
    np.testing.assert_allclose(maps["SA(0.2)"], expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda path: None, "no such file"),
        (lambda path: path.write_text("lon,lat"), "not a NetCDF file"),
        (lambda path: xr.Dataset({"a": 1}).to_netcdf(path), "not a result"),
    ],
)
def test_what_is_not_a_result_exits_2(tmp_path, make, cause):
    make(tmp_path / "result.nc")
    done = export(tmp_path / "result.nc", tmp_path / "csv")
    assert done.exit_code == 2 and cause in done.stderr
    assert not (tmp_path / "csv").exists()
