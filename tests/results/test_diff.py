import json
import os
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from compliance_checker.runner import CheckSuite, ComplianceChecker
from matplotlib.image import imread
from toy import SOURCES, Toy

import psha
from psha.errors import InputError
from psha.io.netcdf.stored_model import stored_places, stored_sources
from psha.model.description import describe_sources

GRID = (
    "format_version = 1\nwest = 109.8\neast = 110.4\nsouth = -7.2\nnorth = -6.8\nspacing_deg = 0.2"
)
CHANGES = """format_version = 1
extends = "old.toml"
remove_sources = ["vertical"]
[change.thrust]
slip_mm_yr = 10
[change.shallow]
cells = "cells.csv"
[logic_tree.fault_class.fault]
mmax_shifts = [{ shift = -0.2, weight = 0.4 }, { shift = 0.1, weight = 0.6 }]
[hazard]
truncation_sigma = 4
"""


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    Toy(folder, "thrust", "vertical", "shallow").write()
    files = {
        "grid.toml": GRID,
        "towns.csv": "name,lon,lat\n=$x^$,110.02,-7.03\nFar,120,0\n",
        "cells.csv": "lon,lat,annual_rate\n110,-7,0.05\n",
        "old.toml": 'format_version = 1\nextends = "."\nsites = "grid.toml"\nplaces = "towns.csv"',
        "new.toml": CHANGES,
    }
    for name, text in files.items():
        (folder / name).write_text(text)
    for name in ("old", "new"):
        psha.run(folder / f"{name}.toml", output=folder / f"{name}.nc", pictures=False)
    return folder / "old.nc", folder / "new.nc"


@pytest.fixture
def loaded(runs):
    return [
        xr.load_dataset(path, decode_timedelta=False).set_coords("spatial_ref") for path in runs
    ]


def as_list(grid, lon, lat):
    picked = grid.sel(lon=xr.DataArray(lon, dims="site"), lat=xr.DataArray(lat, dims="site"))
    return picked.assign_coords(site=np.arange(len(lon), dtype="i4"))


def test_a_result_describes_its_own_sources_and_places(loaded, tmp_path):
    assert stored_places(loaded[0])[1] == {"name": "Far", "lon": 120, "lat": 0}
    grid, thrust, _ = stored_sources(loaded[0])
    assert (thrust["kind"], thrust["name"], thrust["class"]) == ("fault", "thrust", "fault")
    assert thrust["line"] == SOURCES["thrust"][1]["trace"] and thrust["fields"]["slip_mm_yr"] == 5
    assert "line" not in grid and grid["fields"]["cells"]["rows"] == 25
    slab, area = describe_sources(psha.load_job(Toy(tmp_path, "interface", "area").write()).sources)
    assert area["line"][:-1] == SOURCES["area"][1]["outline"]
    assert len(slab["line"]) == 9 and slab["line"][0] == slab["line"][-1] == [108, -9]
    with pytest.raises(InputError, match="'source_model' is damaged"):
        stored_sources(loaded[0].assign_attrs(source_model="[1"))


def test_the_command(runs, loaded, command, tmp_path):
    printed = command("diff", *runs).stdout
    for line in (
        "fault 'thrust': slip_mm_yr 5 -> 10\n",
        "fault 'vertical': removed\n",
        "grid 'shallow': cells.rows 25 -> 1;",
        "cells.lon changed; cells.lat changed; cells.annual_rate sum 0.08 -> sum 0.05",
        "fault_class 'fault': mmax_shifts (item 1).weight 0.3 -> 0.4;",
        "settings: truncation_sigma 3 -> 4\n",
        "file 'cells.csv': added\n",
    ):
        assert line in printed
    old_g, new_g = (result["hazard_map"] for result in loaded)
    maps = xr.load_dataset("diff.nc", decode_timedelta=False)
    np.testing.assert_array_equal(maps["ratio"], new_g / old_g)
    np.testing.assert_array_equal(maps["difference"], new_g - old_g)
    town = pd.read_csv("diff_places.csv")
    assert set(town["name"]) == {"'=$x^$"}
    assert town["new_g"].tolist() == pytest.approx(new_g.sel(lon=110, lat=-7).values.ravel())
    assert f"{town['old_g'][0]:.3f}  {town['new_g'][0]:.3f}" in printed
    assert len(list(tmp_path.glob("diff_*.png"))) == 6 and imread("diff_ratio_pga.png").std() > 0.05
    as_json = json.loads(command("diff", *runs, "--json", "--no-pictures").stdout)
    assert as_json["inputs"] == json.loads(maps.attrs["input_changes"])
    for cause, arguments in {
        "is an input": (*runs, "-o", runs[0]),
        "not a NetCDF": (runs[0], "diff_places.csv"),
        "no hazard_map": (runs[0], "diff.nc", "-o", "x.nc"),
    }.items():
        refused = command("diff", *arguments)
        assert refused.exit_code == 2 and cause in refused.stderr


def test_a_result_is_the_same_as_itself(loaded):
    found = psha.diff(loaded[0], loaded[0])
    assert (found.maps["ratio"] == 1).all() and found.inputs.empty and not found.notes
    assert str(found).startswith("The inputs are the same.")
    with_more = loaded[0].assign(ss=loaded[0]["vs30"])
    assert "Only the mean hazard_map is compared" in str(psha.diff(with_more, with_more))


def test_the_largest_changes_are_those_in_g(loaded):
    old, new = loaded[0].isel(poe=[0], period=[0]), loaded[0].isel(poe=[0], period=[0]).copy(True)
    old["hazard_map"][0, 0, 0] = [0.5, 0.001, 0.4, 0.002]
    new["hazard_map"][0, 0, 0] = [0.6, 0.01, 0.3, 0]
    row = " ".join(str(psha.diff(old, new)).splitlines()[3].split())
    assert row.endswith("4 of 12 +0.1 g (+20.0%) 109.8, -7.2 -0.1 g (-25.0%) 110.2, -7.2")


def test_a_change_to_many_sources_is_counted_and_a_rare_one_named(loaded):
    def with_faults(bottom_km, first_slip_mm_yr):
        faults = [
            {"kind": "fault", "name": f"F{n}", "class": "fault", "fields": fields}
            for n in range(30)
            for fields in [{"bottom_km": bottom_km, "slip_mm_yr": 1 if n else first_slip_mm_yr}]
        ]
        return loaded[0].assign_attrs(source_model=json.dumps(faults))

    found = psha.diff(with_faults(15, 2), with_faults(18, 4), sites={"lon": 110, "lat": -7})
    assert str(found).split("\n\n")[0].splitlines()[1:] == [
        "  30 of kind fault: bottom_km changed",
        "  fault 'F0': slip_mm_yr 2 -> 4",
    ]
    assert len(found.inputs) == 31 and set(found.places["lon"]) == {110}


def test_the_page_of_a_difference_lists_the_inputs(loaded, tmp_path):
    loaded[1].attrs["source_model"] = loaded[1].attrs["source_model"].replace("thrust", "<b>x")
    page = psha.view(psha.diff(*loaded).maps, tmp_path / "change.html").read_text()
    assert "<li>fault &#39;&lt;b&gt;x&#39;: added</li>" in page and "<b>x" not in page


def test_only_what_is_common_is_compared(loaded):
    old, new = loaded
    part = new.isel(lon=[2, 3], period=[0, 2], poe=[1])
    # The same return period and the same places, under other figures.
    part = part.assign_coords(poe=[0.19], return_period=("poe", [475.0]), lon=part["lon"] - 360)
    found = psha.diff(old, part)
    np.testing.assert_array_equal(found.maps["old"], old["hazard_map"][[1], [0, 2], :, 2:])
    assert found.notes == [
        "Only the old result has the periods 0.2 s.",
        "Only the old result has the return periods 2474.9 years.",
        "Return periods of 474.6 and of 475 years are taken to be the same.",
        "The old result has 12 sites and the new 6; the 6 that both have are compared.",
    ]
    for other, words in (
        (new.assign_coords(lat=new["lat"] + 0.05), "no site in common"),
        (new.assign_coords(period=[0.1, 0.3, 2]), "no periods in common"),
        (new.assign_coords(return_period=("poe", [100, 50])), "psha maps"),
        (new.isel(poe=0), "should be by poe"),
    ):
        with pytest.raises(InputError, match=words):
            psha.diff(old, other)


def test_site_lists_are_matched_by_position(loaded, tmp_path):
    old, new = loaded
    listed = as_list(new, [110.4, 109.8, 110.0], [-7.0, -7.2, -6.8])
    ratio = (listed["hazard_map"] / as_list(old, listed["lon"], listed["lat"])["hazard_map"]).values
    np.testing.assert_array_equal(psha.diff(old, listed).maps["ratio"], ratio)
    np.testing.assert_allclose(psha.diff(listed, old).maps["ratio"], 1 / ratio)
    some = as_list(old, [110.0, 110.2, 110.4], [-6.8, -7.0, -7.0]).isel(period=[0])
    found = psha.diff(some, listed, output=tmp_path / "d.nc")
    np.testing.assert_array_equal(found.maps["ratio"], ratio[:, :1, [0, 2]])
    assert found.places["lon"].tolist() == [110.4, 110.4, 110, 110] and len(found.files) == 5


def test_sites_at_one_spot_and_their_ground(tmp_path):
    toy = Toy(tmp_path, "vertical").at(110.0, -7.0, name=["rock", "soil"], vs30=[760, 250])
    old = toy.run()
    found = psha.diff(old, toy.at(110.0, -7.0, name=["soil", "rock"], vs30=[300, 760]).run())
    np.testing.assert_allclose(found.maps["ratio"][..., 1], 1, rtol=1e-3)
    assert "sites: vs30_m_s at 1 of the sites 250 -> 300" in str(found)


def test_zero_and_missing_values_have_no_ratio(loaded):
    old, new = loaded
    old["hazard_map"][0, 0, 1, :2] = [np.nan, 0]
    del old.attrs["source_model"]
    found = psha.diff(old, new)
    assert (
        np.isnan(found.maps["ratio"]).sum() == 2 and np.isnan(found.maps["difference"]).sum() == 1
    )
    assert "above the highest level" in str(found) and "kept no description" in str(found)


@pytest.mark.filterwarnings("ignore")
def test_the_maps_conform_to_cf_and_land_in_place(runs, tmp_path):
    path, report = tmp_path / "d.nc", tmp_path / "cf.json"
    found = psha.diff(*runs, output=path, pictures=False)
    CheckSuite().load_all_available_checkers()
    ComplianceChecker.run_checker(
        str(path), ["cf:1.8"], 0, "lenient", output_filename=str(report), output_format="json"
    )
    assert json.loads(report.read_text())["cf:1.8"]["high_count"] == 0
    if not shutil.which("gdallocationinfo"):
        assert not os.environ.get("PSHA_REQUIRE_TOOLS"), "GDAL's tools are not on PATH"
        pytest.skip("GDAL's tools are not on PATH")
    call = ["gdallocationinfo", "-valonly", "-wgs84", f"NETCDF:{path}:ratio", "110.21", "-7.19"]
    values = subprocess.run(call, capture_output=True, check=True, text=True).stdout.split()
    expected = found.maps["ratio"].sel(lon=110.2, lat=-7.2).values.ravel()
    assert list(map(float, values)) == pytest.approx(expected)
