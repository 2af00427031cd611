"""Characteristic earthquakes, against GMPEs called with distances worked out by hand."""

import numpy as np
import pytest
from toy import CRUST, Toy

import psha
from psha.gmpe import Scenario, get_gmpe
from psha.hazard.tiles import Tile
from psha.scenario.characteristic import characteristic_earthquakes, envelope

KM_PER_DEGREE = 111.195
PERIODS_S = [0, 1.0]


def motions(toy):
    job = psha.load_job(toy.write())
    earthquakes = characteristic_earthquakes(job)
    return earthquakes, [each.motion(Tile.of(job), PERIODS_S) for each in earthquakes]


def test_a_site_on_the_hanging_wall_of_a_whole_fault(tmp_path):
    toy = Toy(tmp_path, "thrust").at(110.0, -10 / KM_PER_DEGREE, vs30=400, z1pt0_km=0.3)
    toy.sources["thrust"] |= {"trace": [[109.5, 0.0], [110.5, 0.0]], "dip_deg": 30.0}
    rupture = {"magnitude": 7.23, "rake_deg": 90, "dip_deg": 30, "ztor_km": 0, "width_km": 36}
    # In a section through the Earth's centre: 5 km on flat ground, and a little more on a sphere.
    top, site = 6371, 6371 * np.exp(10j / 6371)
    bottom = (6371 - 18) * np.exp(18j * 3**0.5 / 6371)
    rrup_km = abs(((site - top) / (bottom - top)).imag * (bottom - top))
    scenario = Scenario(**rupture, rrup_km=rrup_km, rjb_km=0, rx_km=10, vs30_m_s=400, z1pt0_km=0.3)
    each = [(get_gmpe(name).predict(scenario, PERIODS_S), weight) for name, weight in CRUST.items()]
    _, (motion,) = motions(toy)
    median_g = np.exp(sum(weight * one.ln_median_g for one, weight in each))
    np.testing.assert_allclose(motion.median_g, median_g, rtol=2e-3)
    factor = np.exp(sum(weight * one.sigma for one, weight in each))
    np.testing.assert_allclose(motion.p84_g, median_g * factor, rtol=2e-3)


def test_only_surfaces_that_move_have_one(tmp_path):
    toy = Toy(tmp_path)
    toy.sources["vertical"]["slip_mm_yr"] = 0.0
    found = {each.name: each.magnitude for each in motions(toy)[0]}
    assert found == pytest.approx({"thrust": 7.23, "interface": 8.6, "floating": 6.875})


def test_a_floating_rupture_comes_as_near_as_it_can(tmp_path):
    toy = Toy(tmp_path, "floating").at([109.1, 110.9], 5 / KM_PER_DEGREE)
    toy.sources["floating"] |= {"trace": [[109.0, 0.0], [111.0, 0.0]], "dip_deg": 90.0}
    _, (motion,) = motions(toy)
    np.testing.assert_allclose(motion.scenario["rrup_km"], np.hypot(5, 1), rtol=1e-3)


def test_the_envelope_names_the_strongest_source_within_reach(tmp_path):
    toy = Toy(tmp_path, "thrust", "vertical", "interface").at(
        [109.8, 110.3, 110, 119], [-7, -6.4, -9, 0]
    )
    with pytest.warns(psha.HazardWarning, match="no source reaches"):
        _, each = motions(toy)
    highest = envelope(each, 2, 4)
    assert highest.controlling.tolist() == [[0, 1, 2, -1]] * 2
    np.testing.assert_equal(highest.p84_g[:, 1], each[1].p84_g[:, 1])
    assert (highest.p84_g[:, 3] == 0).all() and np.isnan(highest.rrup_km[:, 3]).all()


def test_a_site_has_the_same_motion_among_others_of_different_ground(tmp_path):
    _, (alone,) = motions(Toy(tmp_path, "thrust").at(110, -7.1, vs30=300))
    toy = Toy(tmp_path, "thrust").at(110, [-7.1, -7.1], vs30=300)
    toy.sites[0]["z2pt5_km"], toy.sites[1]["z2pt5_km"] = 6, ""
    _, (together,) = motions(toy)
    np.testing.assert_allclose(together.p84_g[:, 1:], alone.p84_g)
    assert (together.p84_g[:, 0] > alone.p84_g[:, 0]).all()


def test_a_trees_own_sigmas_replace_the_models(tmp_path):
    toy = Toy(tmp_path, "thrust")
    branches = [{"sigma": 0.4, "weight": 0.25}, {"sigma": 0.8, "weight": 0.75}]
    toy.tree["fault_class"]["fault"]["sigmas"] = branches
    _, (motion,) = motions(toy)
    np.testing.assert_allclose(motion.p84_g / motion.median_g, np.exp(0.7))
