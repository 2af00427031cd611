"""Values and curves at coordinates."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.interpolate import RegularGridInterpolator

import psha
from psha.io.netcdf.opening import open_checked


def plane(lon, lat):
    """Bilinear interpolation gives this exactly."""
    return 1 + 2 * (lon - 100) + 30 * lat + 0.5 * (lon - 100) * lat


def other_result():
    lon, lat = np.arange(100.0, 104), np.arange(3.0, 0, -1)
    variables = {
        "ss": (("lon", "lat"), plane(lon[:, None], lat), {"units": "g"}),
        "zone": (("lat", "lon"), np.arange(12).reshape(3, 4)),
    }
    return xr.Dataset(variables, {"lon": lon, "lat": lat}, {"format_version": 1})


def test_values_and_curves_are_bilinear(grid_file):
    random = np.random.default_rng(0)
    lon = np.append(random.uniform(109.5, 111.3, 40), [109.5, 111.3])
    lat = np.append(random.uniform(-7.5, -5.8, 40), [-5.8, -7.5])
    found = psha.query(grid_file, lon=lon, lat=lat)
    with open_checked(grid_file) as grid:
        for name in ("hazard_map", "annual_rate"):
            nodes = grid[name].transpose("lat", "lon", ...).values
            expected = RegularGridInterpolator((grid["lat"], grid["lon"]), nodes)((lat, lon))
            np.testing.assert_allclose(found[name].transpose("site", ...), expected, rtol=1e-9)


def test_a_uniform_ground_stays_exactly_so(grid_file):
    found = psha.query(grid_file, lon=np.linspace(109.51, 111.27, 30), lat=-6.83)
    assert set(found["vs30"].values) == {760}


def test_any_result_is_read_whichever_way_its_axes_run():
    found = psha.query(other_result(), lon=[100.25, 102.6], lat=[1.4, 2.9])
    np.testing.assert_allclose(found["ss"], plane(found["lon"], found["lat"]))
    assert found["zone"].values.tolist() == [8, 3]
    with pytest.raises(psha.InputError, match="only from a result of `psha run`"):
        psha.query(other_result(), lon=101, lat=2, poes=[0.1])
    with pytest.raises(psha.InputError, match="has no curves"):
        psha.query(other_result(), lon=101, lat=2, curves=True)
    with pytest.raises(psha.InputError, match="has no values on a grid"):
        psha.query(other_result().sel(lat=2), lon=101, lat=2)


def test_a_nan_reaches_only_the_points_that_it_has_weight_at():
    result = other_result()
    result["ss"].loc[{"lon": 101, "lat": 2}] = np.nan
    result["ss"].loc[{"lon": 103, "lat": 1}] = 0
    found = psha.query(result, lon=[100.9, 102 - 1e-9, 101, 102.5], lat=[2, 2, 1, 1])
    expected = [np.nan, plane(102, 2), plane(101, 1), plane(102, 1) / 2]
    np.testing.assert_allclose(found["ss"], expected)


def test_a_grid_across_180_degrees_answers_to_either_longitude(grid_file, dateline_file):
    across = psha.query(dateline_file, lon=[-179.87, 180.13, 179.95], lat=-7.03)
    usual = psha.query(grid_file, lon=[110.13, 110.13, 109.95], lat=-7.03)
    np.testing.assert_allclose(across["hazard_map"], usual["hazard_map"], rtol=1e-3)


def test_the_table_the_file_and_json_agree_with_the_stored_node(grid_file, tmp_path, command):
    sites = tmp_path / "sites.csv"
    sites.write_text("Nama;Bujur;Lintang\n=Kota;110,2;-6,9\n")
    with open_checked(grid_file) as grid:
        node = grid.sel(lon=110.2, lat=-6.9).load()
    motion_g = node["hazard_map"].sel(poe=0.1, period=1).item()

    headings, row = command("query", grid_file, "--sites", sites).stdout.splitlines()[-2:]
    assert dict(zip(headings.split(), row.split(), strict=True))["sa1.0_475y"] == f"{motion_g:#.4g}"

    done = command("query", grid_file, "--sites", sites, "--json", "-o", tmp_path / "v.csv")
    answer = json.loads(done.stdout)
    assert answer["dimensions"]["hazard_map"] == ["poes", "periods_s"]
    assert answer["sites"][0]["hazard_map"] == node["hazard_map"].values.tolist()
    [saved] = pd.read_csv(tmp_path / "v.csv").to_dict("records")
    assert saved["name"] == "'=Kota" and saved["sa1.0_475y"] == pytest.approx(motion_g)

    command("query", grid_file, "--sites", sites, "--curves", "-o", tmp_path / "c.csv")
    curves = pd.read_csv(tmp_path / "c.csv")
    np.testing.assert_allclose(curves[["rate_pga", "rate_sa1.0"]].T, node["annual_rate"])
    printed = command("query", grid_file, "--sites", sites, "--curves", "--periods", 1).stdout
    assert printed.splitlines()[2].split() == ["0.001", f"{node['annual_rate'][1, 0].item():.4e}"]


def test_other_return_periods_are_those_of_maps(grid_file):
    where = {"lon": 110.17, "lat": -6.93}
    direct = psha.query(grid_file, return_periods_years=[100, 101], periods_s=[1], **where)
    derived = psha.query(psha.maps(grid_file, return_periods_years=[100, 101]), **where)
    xr.testing.assert_equal(direct, derived.sel(period=[1]))


def test_with_no_coordinate_it_lists_the_places_or_the_sites(grid_file, list_file):
    assert psha.query(grid_file)["name"].values.tolist() == ["Kota"]
    assert psha.query(list_file).sizes["site"] == 3


def test_a_place_listed_twice_gives_both_unless_told_which(list_file):
    with open_checked(list_file) as listed:
        both = psha.query(list_file, lon=110.0301, lat=-7.11)
        np.testing.assert_array_equal(both["hazard_map"], listed["hazard_map"][..., 1:])
        for clue in ({"vs30": 250}, {"name": "Soil"}):
            soil = psha.query(list_file, sites={"lon": 110.03, "lat": -7.11} | clue)
            np.testing.assert_array_equal(soil["hazard_map"], listed["hazard_map"][..., 2:])


def test_a_vs30_that_the_result_is_not_for_is_not_passed_over(grid_file):
    with pytest.warns(psha.HazardWarning, match="own vs30 cannot change a stored result"):
        found = psha.query(grid_file, sites={"lon": 110, "lat": -7, "vs30": 250})
    assert found["vs30"].item() == 760


def test_json_has_null_for_nan(grid_file, tmp_path, command):
    arguments = ["--lon", 110, "--lat", -7, "--return-periods", 1e8, "--json"]
    with open_checked(grid_file) as grid:
        grid.sel(level=slice(0, 0.1)).to_netcdf(tmp_path / "low.nc")
    done = command("query", tmp_path / "low.nc", *arguments)
    assert json.loads(done.stdout)["sites"][0]["hazard_map"] == [[None, None]]
    assert "above the highest level, 0.1 g" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--lon 111.31 --lat -7", "outside the grid, which covers lon 109.5 to 111.3"),
        ("--lon -7 --lat 110", "swapped"),
        ("--lon 110 --lat 7", "south is negative"),
        ("--lon 110", "give both lon and lat"),
        ("--lon nan --lat -7", "lon"),
        ("--lon 110 --lat -7 --sites s.csv", "give only one of"),
        ("--periods 0.2", "it has: 0, 1; not 0.2"),
        ("-o values.nc", "should end in .csv"),
    ],
)
def test_bad_queries_exit_2(grid_file, command, arguments, cause):
    done = command("query", grid_file, *arguments.split())
    assert done.exit_code == 2 and cause in done.stderr and not done.stdout


def test_misplaced_sites_are_named(list_file, tmp_path, command):
    done = command("query", list_file, "--lon", 110.41, "--lat", -6.7)
    assert done.exit_code == 2 and "the nearest is 1.1 km away" in done.stderr
    near_greenwich = other_result().assign_coords(lon=[10, 11, 12, 13])
    with pytest.raises(psha.InputError, match=r"'B' at lon 2, lat 11 .* swapped"):
        psha.query(near_greenwich, sites={"name": ["A", "B"], "lon": [11, 2], "lat": [2, 11]})
    sites = tmp_path / "sites.csv"
    sites.write_text("lon,lat\n110.4,-6.7\n")
    assert "is an input" in command("query", list_file, "--sites", sites, "-o", sites).stderr
