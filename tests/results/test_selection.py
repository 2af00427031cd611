import pickle
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import psha

JOB = Path(__file__).parents[2] / "examples/revision/before.toml"
SITES = {
    "name": ["Bandung", "Twin", "Twin", ""],
    "lon": [107.6, 107.0, 107.1, 107.2],
    "lat": [-6.9] * 4,
}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    path = tmp_path_factory.mktemp("selection") / "sites.nc"
    psha.run(JOB, sites=SITES, poes=[0.02, 0.1], output=path)
    return path


def test_rounded_return_periods_and_names_select(stored):
    result, plain = psha.open_result(stored), xr.load_dataset(stored)
    for found in (result, psha.query(stored), pickle.loads(pickle.dumps(result))):
        for years, poe in ((2475, 0.02), (475, 0.1)):
            expected = plain["hazard_map"].sel(poe=poe, period=0, site=0).item()
            assert found.sel(return_period=years, name="bandung", period=0).hazard_map == expected
            assert found.hazard_map.sel(return_period=years, site="Bandung", period=0) == expected
    assert result.sel(return_period=[475, 2475])["poe"].values.tolist() == [0.1, 0.02]
    assert result.sel(site="Twin")["site"].values.tolist() == [1, 2]
    assert result.sel(site=3, poe=0.1)["lon"] == 107.2
    derived = psha.maps(result, return_periods_years=[1000])
    assert derived.sel(return_period=1000, site="Bandung")["lon"] == 107.6


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"return_period": 2500}, "has 474.56, 2474.9"),
        ({"site": "Bogor"}, "has 'Bandung', 'Twin'"),
        ({"name": ""}, "by its position"),
    ],
)
def test_what_a_result_lacks_is_refused(stored, asked, message):
    with pytest.raises(KeyError, match=message):
        psha.open_result(stored).sel(asked)


def test_a_result_combines_with_plain_datasets(stored, tmp_path):
    result, plain = psha.open_result(stored), xr.load_dataset(stored, decode_coords="all")
    change = result["hazard_map"] - plain["hazard_map"].isel(poe=[1], site=[0, 2])
    assert change.sizes["site"] == 2 and not change.any()
    assert xr.concat([result, plain], "site", data_vars="minimal").sizes["site"] == 8
    assert xr.merge([result, plain], compat="equals").equals(plain)
    assert result.to_dataframe().sort_index(axis=1).equals(plain.to_dataframe().sort_index(axis=1))
    result.to_netcdf(tmp_path / "again.nc")
    np.testing.assert_array_equal(
        xr.load_dataset(tmp_path / "again.nc").hazard_map, plain.hazard_map
    )


def test_a_result_shows_without_its_long_attributes(stored):
    result = psha.open_result(stored)
    for shown in (repr(result), result._repr_html_()):
        assert "hazard_map" in shown and "more in .attrs" in shown
        assert result.attrs["input_sha256"][:20] not in shown and "source_model" not in shown


@pytest.mark.parametrize("name", ["assert_equal", "assert_identical", "assert_allclose"])
def test_xarray_compares_a_result_with_a_plain_dataset(stored, name):
    compare = getattr(xr.testing, name)
    result, plain = psha.open_result(stored), xr.load_dataset(stored).set_coords("spatial_ref")
    compare(result, plain)
    compare(plain["hazard_map"], result["hazard_map"])
    with pytest.raises(AssertionError):
        compare(result["hazard_map"], 2 * plain["hazard_map"])


def test_selection_survives_arithmetic(stored):
    result = psha.open_result(stored)
    maps, asked = result["hazard_map"], {"return_period": 2475, "site": "Bandung", "period": 0}
    motion_g = maps.sel(asked).item()
    assert (result - result).sel(asked)["hazard_map"] == 0
    assert np.log(maps).sel(asked) == np.log(motion_g)
    assert maps.where(maps > 0).sel(asked) == motion_g


def test_a_span_of_return_periods_and_a_towns_short_name_select(stored):
    result = psha.open_result(stored)
    assert result.sel(return_period=slice(475, 2475))["poe"].values.tolist() == [0.02, 0.1]
    assert result.sel(return_period=slice(1000, None))["poe"].values.tolist() == [0.02]
    towns = psha.run(JOB, place=["Garut", "Cimahi"], periods_s=0)
    assert towns.sel(site="Cimahi")["lon"] == towns["lon"][1]
