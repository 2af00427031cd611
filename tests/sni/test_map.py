"""The code's map values on a small model."""

import json

import numpy as np
import pytest
import xarray as xr
from toy import Toy
from typer.testing import CliRunner

import psha
from psha.cli import app

VALUES = ["ss", "s1", "pga", "crs", "cr1"]


def fast_fault(folder):
    """Sites from on top of a fault that breaks often, out to where it barely matters."""
    toy = Toy(folder, "thrust").at(110.0, [-7.1, -6.93, -6.4])
    toy.sources["thrust"]["slip_mm_yr"] = 60.0
    return toy


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    return fast_fault(tmp_path_factory.mktemp("fault")).write()


@pytest.fixture(scope="module")
def result(job):
    return psha.sni_map(job)


def test_each_step_governs_somewhere(result):
    for name, plateau_g in (("ss", 1.5), ("pga", 0.6)):
        before = result[f"{name}_{'uniform_hazard' if name == 'pga' else 'risk_targeted'}"]
        expected = [result[f"{name}_deterministic"][0], plateau_g, before[2]]
        np.testing.assert_array_equal(result[name], expected)
        meanings = result[f"{name}_governs"].attrs["flag_meanings"].split()
        found = [meanings[flag] for flag in result[f"{name}_governs"].values]
        assert found == ["deterministic", "plateau", "probabilistic"]
    listed = json.loads(result.attrs["characteristic_earthquakes"])
    assert listed[result["ss_earthquake"].values[0]] == {"name": "thrust", "magnitude": 7.23}


@pytest.mark.parametrize(("edition", "factors"), [(2019, [1, 1.1, 1.3]), (2012, [1, 1.05, 1.15])])
def test_uniform_hazard_is_a_plain_runs_times_the_direction_factor(job, edition, factors):
    result, plain = psha.sni_map(job, edition=edition), psha.run(job)["hazard_map"].sel(poe=0.02)
    found = [result[f"{name}_uniform_hazard"] for name in ("pga", "ss", "s1")]
    np.testing.assert_allclose(found, plain * np.array(factors)[:, None], rtol=2e-3)
    ratio = result["s1_risk_targeted"] / result["s1_uniform_hazard"]
    np.testing.assert_allclose(result["cr1"], ratio)


@pytest.mark.parametrize(("edition", "beta", "factor"), [(2019, 0.65, 1.3), (2012, 0.7, 1.15)])
def test_a_building_designed_for_s1_has_a_1_percent_chance_of_collapse(job, edition, beta, factor):
    from scipy.stats import norm

    design_g = psha.sni_map(job, edition=edition)["s1_risk_targeted"].values / factor
    levels_g = np.geomspace(1e-3, 20, 300)
    rates = psha.run(job, levels_g=levels_g, periods_s=[1], exact=True)["annual_rate"].values[0]
    between_g = np.sqrt(levels_g[1:] * levels_g[:-1])[:, None]
    fragility = norm.cdf(np.log(between_g / design_g) / beta + norm.ppf(0.1))
    collapses = (-np.diff(rates, axis=0) * fragility).sum(axis=0)
    np.testing.assert_allclose(1 - np.exp(-50 * collapses), 0.01, rtol=0.01)


def test_the_jobs_own_ground_periods_and_levels_change_nothing(tmp_path, result):
    toy = fast_fault(tmp_path).at(110.0, [-7.1, -6.93, -6.4], vs30=[200, 300, 900])
    toy.hazard = {"periods_s": [2.0], "levels_g": [0.1, 0.2], "investigation_time_years": 1.0}
    toy.hazard |= {"poes": [0.5], "vs30_m_s": 250, "z2pt5_km": 6.0}
    for given in (toy.write(), psha.load_job(toy.write())):
        with pytest.warns(psha.HazardWarning, match="own Vs30"):
            found = psha.sni_map(given)
        xr.testing.assert_allclose(found[VALUES], result[VALUES])


@pytest.mark.parametrize(
    "setting",
    [
        {"beta": 0.8},
        {"collapse_probability": 0.05},
        {"direction_factors": (1.0, 1.0)},
        {"cap": False},
        {"cap_sigmas": 0.0},
        {"plateaus_g": (1.8, 0.6, 0.6)},
        {"rock_vs30_m_s": 1100},
    ],
)
@pytest.mark.filterwarnings("ignore::psha.HazardWarning")
def test_every_setting_changes_ss_and_is_recorded(job, result, setting):
    changed = psha.sni_map(job, **setting)
    assert np.abs(changed["ss"] / result["ss"] - 1).max() > 0.005
    ((key, value),) = setting.items()
    np.testing.assert_equal(json.loads(changed.attrs["sni_procedure"])[key], value)


def test_a_cap_with_no_fault_behind_it_is_pointed_out(tmp_path):
    toy = Toy(tmp_path, "points").at(110.02, -7.03)
    toy.sources["points"]["magnitudes"]["annual_rate"] = 1.0
    with pytest.warns(psha.HazardWarning, match="the plateau alone caps"):
        assert psha.sni_map(toy.write())["ss"].item() == 1.5


def test_the_command_writes_a_grid_with_pictures(job, tmp_path):
    grid = tmp_path / "grid.toml"
    sides = "west = 109.8\neast = 110.2\nsouth = -7.2\nnorth = -6.8\nspacing_deg = 0.1"
    grid.write_text(f"format_version = 1\n{sides}")
    arguments = ["sni", "map", job, "--sites", grid, "-o", tmp_path / "code.nc", "--json"]
    run = CliRunner().invoke(app, list(map(str, arguments)))
    assert "not the official" in json.loads(run.stdout)["origin"]
    stored = xr.load_dataset(tmp_path / "code.nc")
    assert all(stored[name].dims == ("lat", "lon") for name in VALUES)
    kinds = [stored[name].attrs["quantity"] for name in ("ss", "ss_risk_targeted", "hazard_map")]
    assert kinds == ["code", "risk_targeted", "uniform_hazard"]
    assert {path.name for path in tmp_path.glob("*.png")} == {f"code_{v}.png" for v in VALUES}


def test_a_spectrum_at_a_coordinate_amplifies_rock_once_and_says_whose_it_is(job, result, tmp_path):
    site = {"lon": 110.0, "lat": -6.4, "job": job, "vs30_m_s": 200}
    found = psha.sni_spectrum(**site, output=tmp_path, pictures=False)
    assert found["ss"].item() == pytest.approx(result["ss"][2].item(), rel=1e-3)
    assert found.attrs["site_class"] == "SD" and found["fpga"] > 1
    texts = [path.read_text() for path in tmp_path.iterdir()]
    assert all("NOT the official" in text for text in [found.attrs["origin"], *texts])
    assert np.loadtxt(tmp_path / "sni_spectrum.txt", comments="$").shape[1] == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"beta": float("nan")}, "beta: should be a finite"),
        ({"direction_factors": [1.1]}, "needs 2 numbers"),
        ({"plateau": 1.5}, "did you mean 'plateaus_g'"),
        ({"edition": 2002}, "2012 or 2019"),
        ({"output": "sites.csv"}, r"should end in \.nc"),
    ],
)
def test_bad_settings_are_refused(job, arguments, message):
    with pytest.raises(psha.InputError, match=message):
        psha.sni_map(job, **arguments)
