"""Deterministic spectra and maps, from Python and from `psha scenario`."""

import json
import math
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from quakes import KM_PER_DEGREE, earthquakes, predicted
from toy import Toy
from typer.testing import CliRunner

import psha
from psha.cli import app

pytestmark = pytest.mark.filterwarnings("ignore::psha.HazardWarning")
RUPTURE = {
    "magnitude": 6.8, "lon": 110.0, "lat": 0.0, "depth_km": 10.0,
    "strike_deg": 0.0, "dip_deg": 30.0, "rake_deg": 90.0,
}  # fmt: skip
FLAGS = "--magnitude 6.8 --epicentre 110,0 --depth 10 --strike 0 --dip 30 --rake 90"


@pytest.fixture
def job(tmp_path):
    return earthquakes(tmp_path, (6.0, 20, 0.01)).write()


@pytest.fixture
def faults(tmp_path):
    """Vertical faults along meridians, each (Mmax, km east of the site)."""
    toy = Toy(tmp_path, "vertical").at(110.0, 0.0)
    model = toy.sources.pop("vertical")
    for name, (mmax, km) in {"near": (6.0, 5), "large": (8.0, 40), "weak": (6.5, 70)}.items():
        lon = 110 + km / KM_PER_DEGREE
        toy.kinds[name] = "fault"
        toy.sources[name] = model | {"trace": [[lon, -0.4], [lon, 0.4]], "mmax": mmax}
    toy.tree["fault_class"]["fault"]["gmpes"] = {"BooreAtkinson2008": 1}
    return toy.write()


def command(job, flags):
    return CliRunner().invoke(app, ["scenario", str(job), *flags.split()])


def test_the_controlling_faults_have_their_gmpes_spectra(faults):
    found = psha.scenario_spectra(faults, periods_s=[0, 3]).squeeze()
    assert sorted(found["scenario"].values) == ["large", "near"]
    for name, magnitude, km in (("near", 6.0, 5), ("large", 8.0, 40)):
        ln_median, sigma = predicted(magnitude, km, [0, 3])
        own = found.sel(scenario=name)
        np.testing.assert_allclose(own["median"], np.exp(ln_median), rtol=2e-3)
        np.testing.assert_allclose(own["p84"], np.exp(ln_median + sigma), rtol=2e-3)
        assert own["distance"] == pytest.approx(math.hypot(km, 2), abs=0.03)


def test_a_named_fault_at_another_magnitude(faults):
    found = psha.scenario_spectra(faults, source="WEAK", magnitude=7.2, periods_s=[1])
    assert found["median"].item() == pytest.approx(np.exp(predicted(7.2, 70, [1])[0].item()), 2e-3)


def test_a_described_rupture_dips_to_the_right_of_its_strike(job):
    # Its top is 5 km deep and 8.66 km west of the epicentre, and its bottom as far east.
    east_km, edge_km = np.array([-20.0, 0.0, 30.0]), 10 * math.cos(math.radians(30))
    sites = {"lon": 110 + east_km / KM_PER_DEGREE, "lat": 0.0}
    rupture = RUPTURE | {"length_km": 40, "width_km": 20}
    found = psha.scenario_spectra(job, rupture=rupture, sites=sites, periods_s=[0.2]).squeeze()
    rrup_km = [math.hypot(20 - edge_km, 5), edge_km, math.hypot(30 - edge_km, 15)]
    np.testing.assert_allclose(found["distance"], rrup_km, rtol=2e-3)
    rjb_km = np.maximum(np.abs(east_km) - edge_km, 0)
    ln_median = [predicted(6.8, km, [0.2], rake_deg=90)[0].item() for km in rjb_km]
    np.testing.assert_allclose(found["median"], np.exp(ln_median), rtol=2e-3)


def test_a_described_rupture_has_its_magnitudes_area_and_stays_underground(job):
    # Wells and Coppersmith (1994), strike-slip: log A = -3.42 + 0.90 M. Length is twice width.
    half_length_km = math.sqrt(2 * 10 ** (-3.42 + 0.9 * 6.5)) / 2
    rupture = RUPTURE | {"magnitude": 6.5, "depth_km": 1.0, "dip_deg": 90.0, "rake_deg": 0.0}
    found = psha.scenario_spectra(job, rupture=rupture, lon=110.0, lat=30 / KM_PER_DEGREE)
    assert found["distance"].item() == pytest.approx(30 - half_length_km, abs=0.03)


def test_a_scenario_outside_a_gmpes_range_is_warned_of(faults):
    with pytest.warns(psha.HazardWarning, match=r"'near' lies outside.*2008 \(magnitude\)"):
        psha.scenario_spectra(faults, source="near", magnitude=8.3)


def test_several_earthquakes_outside_a_range_get_one_warning(faults):
    with pytest.warns(psha.HazardWarning) as caught:
        psha.scenario_spectra(faults, source=["near", "weak"], magnitude=8.3, periods_s=[0])
    (message,) = (str(each.message) for each in caught)
    assert "'near' lies outside" in message and message.endswith("So is that of 'weak'")


def test_a_range_is_not_warned_of_where_another_earthquake_governs(faults):
    # The second site is 215 km from the M6, beyond the GMPE's 200, and 180 km from the M8.
    sites = {"lon": [110, 110 + 220 / KM_PER_DEGREE], "lat": 0.0}
    options = {"sites": sites, "periods_s": [0], "max_distance_km": 300}
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = psha.scenario_spectra(faults, **options)
    assert not any("outside the range" in str(each.message) for each in caught)
    assert "rjb_km" in found["outside_limits"].sel(scenario="near").values[1]
    with pytest.warns(psha.HazardWarning, match="'near' lies outside"):
        psha.scenario_spectra(faults, source=["near", "large"], **options)


def test_a_map_warns_of_ranges_only_for_the_earthquakes_that_it_shows(faults):
    options = {"periods_s": [0], "spacing_deg": 0.2}
    with pytest.warns(psha.HazardWarning, match=r"'near' lies outside.*2008 \(magnitude\)"):
        psha.scenario_map(faults, source="near", magnitude=8.3, **options)
    with warnings.catch_warnings():
        warnings.simplefilter("error", psha.HazardWarning)
        psha.scenario_map(faults, source="near", **options)

    grid = faults.with_name("west.toml")
    grid.write_text(
        "format_version = 1\nwest = 109.8\neast = 110\nsouth = 0\nnorth = 0.2\nspacing_deg = 0.2"
    )
    with pytest.warns(psha.HazardWarning) as caught:
        psha.scenario_map(faults, source=["weak", "near"], magnitude=8.3, sites=grid)
    assert [str(each.message).split()[0] for each in caught] == ["'near'"]
    assert "weak" not in str(caught[0].message)


def test_a_site_out_of_reach_is_nan_and_warned_of(faults):
    sites = {"lon": [110.0, 112.2], "lat": 0.0}
    with pytest.warns(psha.HazardWarning, match="1 of 2 sites are over 200 km from 'near'"):
        found = psha.scenario_spectra(faults, source="near", sites=sites, periods_s=[0])
    assert found["median"].isnull().squeeze().values.tolist() == [False, True]


def test_a_map_has_the_strongest_fault_at_each_node(faults):
    found = psha.scenario_map(faults, periods_s=[0], spacing_deg=0.1).squeeze().sel(lat=0)
    for lon, name, magnitude, km in (
        (110.0, "near", 6.0, 5),
        (110.5, "large", 8.0, 0.5 * KM_PER_DEGREE - 40),
    ):
        node = found.sel(lon=lon)
        assert found["scenario"][node["controlling"]] == name
        assert node["p84"] == pytest.approx(np.exp(sum(predicted(magnitude, km, [0])).item()), 2e-3)


def test_the_command_prints_and_writes_the_same_spectra(job, tmp_path):
    done = command(job, f"{FLAGS} --lon 110.3 --lat 0 --periods 0,1 --json -o {tmp_path}/out.csv")
    expected = psha.scenario_spectra(job, rupture=RUPTURE, lon=110.3, lat=0, periods_s=[0, 1])
    for table in (pd.DataFrame(json.loads(done.stdout)), pd.read_csv(tmp_path / "out.csv")):
        np.testing.assert_allclose(table["p84_g"], expected["p84"].squeeze(), rtol=1e-8)


def test_the_command_maps_a_rupture(job, tmp_path):
    done = command(job, f"{FLAGS} --map --periods 1 --spacing 0.1 -o {tmp_path}/quake.nc")
    assert done.exit_code == 0, done.stderr
    pictures = sorted(path.name for path in tmp_path.glob("*.png"))
    assert pictures == ["quake_median_sa1.0.png", "quake_p84_sa1.0.png"]
    above = xr.load_dataset(tmp_path / "quake.nc")["median"].sel(lon=110.0, lat=0).item()
    assert above == pytest.approx(np.exp(predicted(6.8, 0, [1], rake_deg=90)[0].item()))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--source lrage", "did you mean 'large'"),
        ("--magnitude 7", "goes with a named source"),
        ("--magnitude 7 --epicentre 110,0", "also needs --depth, --strike, --dip, --rake"),
        (f"{FLAGS} --source near", "either a source or a rupture"),
        (f"{FLAGS} --class slab", "no class 'slab'"),
        (FLAGS.replace("110,0", "0,110"), "swapped"),
        (FLAGS.replace("110,0", "120,0"), "over 200 km from"),
        (FLAGS.replace("--dip 30", "--dip 95"), "dip_deg"),
        ("--spacing 0.1", "goes with --map"),
        ("--map --lon 110 --lat 0", "takes no coordinate"),
        ("-o sites.csv --sites sites.csv", "sites.csv"),
    ],
)
def test_bad_input_exits_2(faults, tmp_path, monkeypatch, flags, message):
    monkeypatch.chdir(tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    done = command(faults, flags)
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
