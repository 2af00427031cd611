"""Comparisons with references made from a result by known factors."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from toy import Toy
from typer.testing import CliRunner

import psha
from psha.cli import app

LON, LAT, NAMES = [109.9, 110.0, 110.2], [-6.6, -6.5, -6.7], ["Alfa", "=Bravo$", "Carli"]
RATIOS = np.array([0.5, 1.1, 1.25])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    job = Toy(folder, "thrust").at(LON, LAT, name=NAMES).write()
    sides = "west = 109.8\neast = 110.3\nsouth = -6.8\nnorth = -6.4\nspacing_deg = 0.1"
    (folder / "grid.toml").write_text(f"format_version = 1\n{sides}")
    psha.sni_map(job, output=folder / "sites.nc", pictures=False)
    psha.sni_map(job, sites=folder / "grid.toml", output=folder / "grid.nc", pictures=False)
    psha.run(job, output=folder / "plain.nc")
    psha.run(job, vs30_m_s=300, output=folder / "soil.nc")
    return folder


@pytest.fixture(scope="module")
def ours(folder):
    return xr.load_dataset(folder / "sites.nc")


@pytest.fixture
def table(tmp_path):
    def write(place=None, **columns):
        place = place or {"lon": LON, "lat": LAT}
        pd.DataFrame(place | columns).to_csv(tmp_path / "official.csv", index=False)
        return tmp_path / "official.csv"

    return write


@pytest.mark.parametrize("result", ["sites.nc", "grid.nc"])
def test_ratios_and_their_statistics(folder, ours, table, result):
    columns = {"Ss (g)": ours["ss"] / RATIOS, "S1": ours["s1"], "PGA": ours["pga"] / 2}
    compared = psha.sni_compare(folder / result, table(**columns, CRS=ours["crs"]))
    np.testing.assert_allclose(compared.sites.query("quantity == 'ss'")["ratio"], RATIOS, 2e-3)
    summary = compared.summary.set_index("quantity")
    np.testing.assert_allclose(summary["median_ratio"], [2, 1.1, 1, 1], 2e-3)
    np.testing.assert_allclose(summary["median_difference"], [1, 0.25, 0, 0], atol=3e-3)
    np.testing.assert_allclose(summary["share_in_band"], [0, 1 / 3, 1, 1])


@pytest.mark.parametrize(("result", "n_sites"), [("sites.nc", 3), ("grid.nc", 29)])
@pytest.mark.filterwarnings("ignore:.*left out")
def test_a_grid_as_another_program_writes_it(folder, tmp_path, result, n_sites):
    grid = xr.load_dataset(folder / "grid.nc")
    values = (grid["ss"].values / 1.25).astype("f4")
    values[0, 0] = -9999
    axes = {"Latitude": grid["lat"].values[::-1], "x": grid["lon"].values}
    stored = xr.Dataset({"SS": (("x", "Latitude"), values[::-1].T)}, axes)
    stored.to_netcdf(tmp_path / "theirs.nc", encoding={name: {"dtype": "f4"} for name in axes})
    ratios = psha.sni_compare(folder / result, tmp_path / "theirs.nc").sites["ratio"]
    np.testing.assert_allclose(ratios, np.full(n_sites, 1.25), 2e-3)

    stored["SS"].attrs["units"] = "m s-2"
    stored.to_netcdf(tmp_path / "theirs.nc")
    with pytest.raises(psha.InputError, match="must be in g"):
        psha.sni_compare(folder / result, tmp_path / "theirs.nc")


def test_uniform_hazard_never_stands_against_a_risk_targeted_value(folder, ours, table):
    plain_g = ours["hazard_map"].sel(period=0.2)
    reference = table(ss=plain_g.sel(poe=0.02))
    with pytest.raises(psha.InputError, match=r"'ss' is a risk-targeted value.*psha sni map"):
        psha.sni_compare(folder / "plain.nc", reference)
    for result in ("plain.nc", "sites.nc"):
        compared = psha.sni_compare(folder / result, reference, kind="uniform-hazard")
        np.testing.assert_allclose(compared.sites["ratio"], 1, 2e-3)


def test_a_column_that_does_not_say_what_it_is_must_be_explained(folder, ours, table):
    reference = table(**{"SA(1.0)": ours["s1_risk_targeted"]})
    with pytest.raises(psha.InputError, match="does not say what it holds"):
        psha.sni_compare(ours, reference)
    compared = psha.sni_compare(ours, reference, kind="risk-targeted")
    assert set(compared.sites["quantity"]) == {"s1_risk_targeted"}
    np.testing.assert_allclose(compared.sites["ratio"], 1)


def test_pga_alone_is_taken_for_the_codes_aloud_unless_given_a_return_period(folder, ours, table):
    at_1000_g = psha.run(folder / "job.toml", poes=[1 - np.exp(-0.05)])["hazard_map"][0, 0]
    with pytest.warns(psha.HazardWarning, match="taken for the code's"):
        assert (psha.sni_compare(ours, table(pga=at_1000_g)).sites["ratio"] > 1.1).all()
    compared = psha.sni_compare(ours, table(pga=at_1000_g), return_period_years=1000)
    np.testing.assert_allclose(compared.sites["ratio"], 1, 2e-3)


def test_the_zones_of_2002_stand_against_uncapped_pga(folder, tmp_path, table):
    low_cap = {"plateaus_g": (0, 0, 0), "cap_sigmas": 0}
    capped = psha.sni_map(folder / "job.toml", **low_cap)
    assert (capped["pga"] < capped["pga_uniform_hazard"]).all()
    reference = table({"name": ["alfa", *NAMES[1:]]}, zone=[1, 3, 6])
    compared = psha.sni_compare(capped, reference)
    expected = capped["pga_uniform_hazard"].values / [0.03, 0.15, 0.30]
    np.testing.assert_allclose(compared.sites["ratio"], expected)
    assert compared.summary.loc[0, ["band_low", "band_high"]].tolist() == [1.2, 3.0]
    own = psha.sni_compare(capped, reference, zone_pga_g=[0.1, 0.2, 0.3, 0.4, 0.5, 0.6])
    assert own.sites["reference"].tolist() == [0.1, 0.3, 0.6]


def test_curves_in_either_layout(folder, ours, tmp_path, table):
    curves = ours["annual_rate"].sel(period=1, level=slice(0.001, 2))[::2]
    wide = pd.DataFrame(curves.values / 2, curves["level"].values, [n.upper() for n in NAMES])
    wide.to_csv(tmp_path / "wide.csv", index_label="SA 1-SEC")
    wide.assign(**{"SA(1.0)": wide.index}).to_csv(tmp_path / "levels_last.csv", index=False)
    long = (curves / 2).to_dataframe().reset_index()[["lon", "lat", "level", "annual_rate"]]
    for reference, options in (
        (tmp_path / "wide.csv", {}),
        (tmp_path / "levels_last.csv", {}),
        (table(dict(long)), {"period_s": 1}),
    ):
        compared = psha.sni_compare(
            ours, reference, **options, output=tmp_path / "out", pictures=False
        )
        np.testing.assert_allclose(compared.curves["ratio"].dropna(), 2)
        assert compared.summary["quantity"].tolist() == ["sa1.0_475y", "sa1.0_2475y"]
        rare = compared.sites.query("quantity == 'sa1.0_2475y'")
        np.testing.assert_allclose(rare["ours"], ours["hazard_map"].sel(period=1, poe=0.02))
        assert (rare["ratio"] > 1.1).all()


def test_what_cannot_be_compared_is_counted(ours, table):
    reference = table({"lon": [*LON, 120], "lat": [*LAT, 0]}, ss=[0.5, 0, None, 1])
    with pytest.warns(psha.HazardWarning) as caught:
        assert len(psha.sni_compare(ours, reference).sites) == 1
    said = " ".join(str(each.message) for each in caught)
    assert "1 of its 4 sites" in said and "2 values are empty" in said


def test_the_command_writes_tables_and_pictures(folder, ours, table, tmp_path):
    reference = table(name=NAMES, ss=ours["ss"] / RATIOS)
    arguments = ["sni", "compare", str(folder / "sites.nc"), str(reference), "-o"]
    run = CliRunner().invoke(app, [*arguments, str(tmp_path / "a.csv"), "--json"])
    assert [site["ratio"] for site in json.loads(run.stdout)["sites"]] == pytest.approx(RATIOS)
    written = {path.name for path in tmp_path.glob("a*")}
    assert written == {"a.csv", "a_summary.csv", "a_scatter.png", "a_ratio_ss.png"}
    assert "'=Bravo$" in (tmp_path / "a.csv").read_text()
    run = CliRunner().invoke(app, [*arguments, str(reference)])
    assert run.exit_code == 2 and "is an input" in run.stderr


@pytest.mark.parametrize(
    ("result", "text", "options", "message"),
    [
        ("soil.nc", "lon,lat,pga\n110,-6.5,0.3", {}, "Vs30 of 300"),
        ("sites.nc", "lon,lat,ss\n110,-6.5,1", {"edition": 2012}, "follows the 2019 edition"),
        ("sites.nc", "lon,lat,pga\n110,-6.5,300", {}, "outside 0 to 10"),
        ("sites.nc", "lon,lat,zone\n110,-6.5,2.5", {}, "whole numbers 1 to 6"),
        ("sites.nc", "lon,lat,ss\n110,6.5,1", {}, "south is negative"),
        ("sites.nc", "lon,lat\n110,-6.5", {}, "has none of pga"),
        ("sites.nc", "name,ss\nDelta,1", {}, "is named Delta"),
        ("sites.nc", "pga,ss\n0.3,1", {}, "needs the columns lon and lat"),
        ("sites.nc", "lon,lat,ss\n110,-6.5,1", {"kind": "mean"}, "kind: there is no"),
        ("sites.nc", "g,Alfa\n0.1,0.01\n0.2,0.001", {}, "give the period"),
        ("sites.nc", "SA(5 Hz),Alfa\n0.1,0.01\n0.2,0.001", {}, "give the period"),
        ("sites.nc", "SA01,Alfa\n0.1,0.01\n0.2,0.001", {}, "give the period"),
        ("sites.nc", "SA 0.7s_g,Alfa\n0.1,0.01\n0.2,0.001", {}, "; not 0.7"),
        ("sites.nc", "SA(2),Alfa\n0.1,0.01\n0.2,0.001", {}, "periods that it has"),
        ("sites.nc", "PGA,Alfa\n0.1,0.01\n0.2,0.02", {}, "is no hazard curve"),
        ("sites.nc", "PGA,Alfa\n0.001,1\n0.01,0.999\n1,0.01", {}, "as probabilities do"),
    ],
)
def test_an_unlike_or_unusable_reference_is_refused(
    folder, tmp_path, result, text, options, message
):
    (tmp_path / "official.csv").write_text(text + "\n")
    with pytest.raises(psha.InputError, match=message):
        psha.sni_compare(folder / result, tmp_path / "official.csv", **options)


def test_the_built_in_model_is_within_15_percent_of_the_official_values(reference_data):
    official = reference_data / "data/sni/sni2019_sites.csv"
    result = psha.sni_map("indonesia", sites=pd.read_csv(official)[["lon", "lat"]])
    summary = psha.sni_compare(result, official).summary
    assert summary["sites"].tolist() == [21] * 3
    assert (summary["median_difference"] <= 0.15).all()
