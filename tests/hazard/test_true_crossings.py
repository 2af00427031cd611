"""A map value is the curve's true crossing; a reading of stored levels says when it cannot be."""

import warnings

import numpy as np
import pytest
from scipy.stats import norm
from toy import Toy

import psha
from psha.gmpe import Scenario, get_gmpe
from verification.openquake_models import MODELS

LAT, RATE, POES = np.array([0.02, 0.029, 0.311]), 0.01, [0.005, 0.02]
YEARS = -50 / np.log1p(-np.array(POES))
COARSE = "too coarse for the curve"


def one_rupture(folder, annual_rate=RATE, **hazard):
    toy = Toy(folder, "floating").at(110.25, LAT, vs30=300)
    toy.sources["floating"] = {
        "class": "crust",
        "trace": [[110, 0], [110.5, 0]],
        "dip_deg": 90,
        "top_km": 0,
        "bottom_km": 15,
        "rake_deg": 0,
        "magnitudes": {"values": [7], "annual_rates": [annual_rate]},
    }
    toy.tree["stated_class"]["crust"]["gmpes"] = {"ChiouYoungs2008": 1}
    toy.hazard = {"periods_s": [0], "poes": POES, "truncation_sigma": 2} | hazard
    return toy


def closed_form_g(truncation, annual_rate=RATE):
    km = LAT * 111.19493
    geometry = {"dip_deg": 90, "ztor_km": 0, "rrup_km": km, "rjb_km": km, "rx_km": -km}
    scenario = Scenario(magnitude=7, rake_deg=0, vs30_m_s=300, **geometry)
    motion = get_gmpe("ChiouYoungs2008").predict(scenario, [0])
    epsilon = norm.ppf(norm.cdf(truncation) * (1 - 1 / (YEARS * annual_rate)))
    return np.exp(motion.ln_median_g + motion.sigma * epsilon[:, None] * (truncation > 0))


def said(function, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = function(*arguments, **options)
    return result, " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("levels_g", [{"lowest": 0.001, "highest": 10}, [0.01, 0.1, 1, 10]])
@pytest.mark.parametrize("truncation", [0, 1, 2, 3])
def test_near_the_end_of_a_curve_on_any_levels(tmp_path, truncation, levels_g, exact):
    toy = one_rupture(tmp_path, truncation_sigma=truncation, levels_g=levels_g)
    found_g = toy.run(exact=exact)["hazard_map"].to_numpy()[:, 0]
    assert found_g == pytest.approx(closed_form_g(truncation), rel=0.002 if exact else 0.01)


def test_a_curve_that_levels_off_just_above_the_rate(tmp_path):
    annual_rate = 1.0002 / YEARS[1]
    found_g = one_rupture(tmp_path, annual_rate).run()["hazard_map"].to_numpy()[:, 0]
    assert found_g == pytest.approx(closed_form_g(2, annual_rate), rel=0.005)


def test_spectra_and_disaggregation_meet_the_rate(tmp_path):
    job = one_rupture(tmp_path).write()
    site = {"lon": 110.25, "lat": LAT[1], "vs30_m_s": 300, "return_periods_years": YEARS}
    spectra = psha.uniform_hazard_spectra(job, periods_s=[0], **site)
    assert spectra["uhs"].values.ravel()[::-1] == pytest.approx(closed_form_g(2)[:, 1], rel=0.01)
    parts = psha.disaggregate(job, **site)
    assert (parts["annual_rate"] * parts["return_period"]).values == pytest.approx(1, rel=0.01)


def test_disaggregation_says_when_no_motion_has_the_rate(tmp_path):
    job = one_rupture(tmp_path, truncation_sigma=0).write()
    assert "falls in a step" in said(psha.disaggregate, job, lon=110.25, lat=0.029)[1]


def test_fractiles_do_not_depend_on_the_stored_levels(tmp_path):
    job = one_rupture(tmp_path, levels_g=[0.01, 0.1, 1, 10]).write()
    result = said(psha.fractiles, job)[0]
    assert result["level"].size == 4
    assert result["hazard_map"].values[:, 0] == pytest.approx(closed_form_g(2), rel=0.01)


def test_stored_curves_say_when_they_are_too_coarse(tmp_path):
    result = one_rupture(tmp_path, poes=[0.02]).run()
    other, words = said(psha.maps, result, poes=[0.005])
    assert COARSE in words and "psha run" in words and other.attrs["coarse_map_values"] > 0
    assert COARSE in said(psha.query, result, poes=[0.005], curves=False)[1]
    # The run's own map is known, however coarse the levels.
    same, words = said(psha.maps, result, return_periods_years=[2475])
    assert COARSE not in words
    assert same["hazard_map"].values == pytest.approx(result["hazard_map"].values, rel=1e-4)


def test_a_query_speaks_only_of_its_own_sites(tmp_path):
    toy = one_rupture(tmp_path, poes=[0.02], truncation_sigma=3)
    toy.sources["quiet"] = toy.sources["floating"] | {"trace": [[120, 0], [120.5, 0]]}
    toy.sources["quiet"]["magnitudes"] = {"values": [7], "annual_rates": [2e-4]}
    toy.sources["floating"]["magnitudes"]["annual_rates"] = [0.1]
    toy.kinds["quiet"] = "fault"
    result = toy.at([110.25, 120.25], 0.1).run()
    assert COARSE in said(psha.query, result, lon=110.25, lat=0.1, poes=[0.002])[1]
    assert COARSE not in said(psha.query, result, lon=120.25, lat=0.1, poes=[0.002])[1]


def test_an_openquake_job_keeps_its_own_reading_and_says_when_it_is_coarse(tmp_path):
    job_ini = MODELS["point"].write(tmp_path)
    lines = [line for line in job_ini.read_text().splitlines() if "_and_levels" not in line]
    lines.append('intensity_measure_types_and_levels = {"PGA": [0.001, 0.03, 1, 30]}')
    job_ini.write_text("\n".join(lines))
    result, words = said(psha.run, job_ini)
    assert COARSE in words and result.attrs["map_reading"] == "log-log"
    curve = result["annual_rate"].values[0, :3, 0]
    ln_g = np.interp(np.log(result["return_period"]), -np.log(curve), np.log([0.001, 0.03, 1]))
    inside = 1 / result["return_period"].values > curve[-1]
    assert inside.any()
    assert result["hazard_map"].values[inside, 0, 0] == pytest.approx(np.exp(ln_g[inside]))


@pytest.mark.parametrize("truncation", [1, 2])
def test_disaggregation_at_the_very_end_of_a_curve(tmp_path, truncation):
    job = one_rupture(tmp_path, truncation_sigma=truncation).write()
    parts = said(psha.disaggregate, job, lon=110.25, lat=0.029, return_periods_years=1e6)[0]
    assert parts["annual_rate"].item() == pytest.approx(1e-6, rel=0.01)


def test_the_mean_of_a_few_sites_fractiles_near_the_end_of_a_curve(tmp_path):
    job = one_rupture(tmp_path, 0.1, truncation_sigma=3).write()
    result, words = said(psha.fractiles, job, return_periods_years=YEARS)
    assert COARSE not in words
    assert result["hazard_map"].values[:, 0] == pytest.approx(closed_form_g(3, 0.1), rel=0.01)
