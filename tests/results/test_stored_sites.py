"""What reads a stored result takes its sites as a run does."""

import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import psha

pytestmark = pytest.mark.filterwarnings("ignore::psha.HazardWarning")
BOX, FLAG = (109.95, 110.2, -7.1, -6.95), ("--box", "109.95,110.2,-7.1,-6.95")
NODES = {"lon": [110.0, 110.1, 110.2], "lat": [-7.1, -7.0]}


def test_a_box_crops_a_grid(grid_file, command, tmp_path):
    expected = psha.open_result(grid_file).sel(NODES)
    maps_g = expected["hazard_map"].values
    found = psha.query(grid_file, box_deg=BOX)
    assert found["lon"].values.tolist() == NODES["lon"] * 2 and "interpolation" not in found.attrs
    np.testing.assert_array_equal(found["hazard_map"].values.reshape(maps_g.shape), maps_g)
    assert len(json.loads(command("query", grid_file, *FLAG, "--json").stdout)["sites"]) == 6
    finer = psha.query(grid_file, box_deg=BOX, spacing_deg=0.25)
    assert finer["hazard_map"].equals(
        psha.query(grid_file, lon=[109.95, 110.2], lat=-7.1).hazard_map
    )

    command("maps", grid_file, *FLAG, "--no-pictures", "-o", "part.nc")
    part = psha.open_result("part.nc")
    for name in ("hazard_map", "annual_rate"):
        np.testing.assert_array_equal(part[name], expected[name])
    derived = psha.maps(grid_file, poes=0.05, periods_s=1, box_deg=BOX)["hazard_map"]
    whole = psha.maps(grid_file, poes=0.05)["hazard_map"]
    np.testing.assert_allclose(derived, whole.sel(NODES).sel(period=[1]))

    command("export", grid_file, *FLAG, "--format", "csv", "-o", "tables")
    assert {len(pd.read_csv(file, comment="#")) for file in tmp_path.glob("tables/*")} == {6}
    command("view", grid_file, *FLAG, "-o", "part.html")
    whole_page = psha.view(grid_file, "whole.html")
    assert (tmp_path / "part.html").stat().st_size < whole_page.stat().st_size
    command("diff", grid_file, grid_file, *FLAG, "--return-periods", 1000, "--no-pictures")
    ratio = psha.open_result("diff.nc")["ratio"]
    assert ratio.shape == (1, 2, 2, 3) and ratio["return_period"].item() == 1000


def test_a_map_is_drawn_of_the_box_alone(grid_file):
    west, east = psha.plot_map(grid_file, box_deg=BOX, ax=Figure().add_subplot()).get_xlim()
    assert 109.6 < west <= 110 and 110.2 <= east < 110.6


def test_a_box_keeps_the_listed_sites_inside_it(list_file):
    inside = (110, 110.1, -7.2, -7)
    assert psha.query(list_file, box_deg=inside)["name"].values.tolist() == ["Rock", "Soil"]
    assert psha.maps(list_file, poes=0.05, box_deg=inside).sizes["site"] == 2
    assert set(psha.diff(list_file, list_file, box_deg=inside).places["name"]) == {"Rock", "Soil"}
    with pytest.raises(psha.InputError, match=r"holds no site of .*list\.nc: it covers lon 110.03"):
        psha.query(list_file, box_deg=(100, 101, 0, 1))


def test_a_box_finds_the_nodes_past_180_degrees(dateline_file):
    for box in ((180.05, 180.25, -7, -7), (-179.95, -179.75, -7, -7)):
        assert psha.query(dateline_file, box_deg=box)["lon"].values.tolist() == [180.1, 180.2]


def test_a_result_with_thousands_of_maps_is_queried(list_file, command):
    # A site study has a map of each source's share, at each period and return period.
    result = psha.open_result(list_file)
    result["source_share"] = result["hazard_map"].expand_dims(source=600)
    assert psha.query(result, place="Soil")["source_share"].shape == (600, 2, 2, 1)
    result.to_netcdf("many.nc")
    assert "choose some periods" in command("query", "many.nc").stderr
    assert command("query", "many.nc", "--periods", 0).exit_code == 0


def test_several_coordinates_and_places(grid_file, list_file, command):
    two = ("--lon", 110, "--lat", -7, "--lon", 110.5, "--lat", -6.5)
    sites = json.loads(command("query", grid_file, *two, "--json").stdout)["sites"]
    assert [(site["lon"], site["lat"]) for site in sites] == [(110, -7), (110.5, -6.5)]
    done = command("diff", grid_file, grid_file, *two, "--no-pictures", "--json")
    assert {row["lon"] for row in json.loads(done.stdout)["places"]} == {110, 110.5}
    found = psha.query(list_file, place=["Soil", "Rock"])
    assert found["vs30"].values.tolist() == [250, 760]
    assert set(psha.diff(list_file, list_file, place="Soil").places["name"]) == {"Soil"}
    assert set(psha.diff(grid_file, grid_file, place="Kota").places["name"]) == {"Kota"}
