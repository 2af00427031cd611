"""The integral and the maps, against sums done here with scipy."""

import numpy as np
import pytest
from scipy.stats import norm, truncnorm
from toy import Toy

import psha
from psha.gmpe import GMPE, Coefficients, GroundMotion
from psha.hazard.maps import read_off

KM = 1 / 111.19493


class Simple(GMPE):
    inputs = frozenset({"magnitude", "rrup_km"})
    coefficients = Coefficients(period_s=[0, 0.2, 1], a=[-4.0, -3.3, -5.0], sigma=0.6)

    def evaluate(self, s, c):
        return GroundMotion(c.a + 0.9 * s.magnitude - 1.1 * np.log(s.rrup_km + 5), c.sigma)


def epsilon(levels_g, magnitude, rrup_km):
    return (np.log(levels_g) + 4.0 - 0.9 * magnitude + 1.1 * np.log(rrup_km + 5)) / 0.6


def one_rupture(folder):
    toy = Toy(folder, "floating").at(20 * KM, 0.0)
    toy.tree["stated_class"]["crust"]["gmpes"] = {"Simple": 1}
    toy.sources["floating"] = {
        "class": "crust",
        "trace": [[0, -0.1], [0, 0.1]],
        "dip_deg": 90,
        "rake_deg": 0,
        "top_km": 0,
        "bottom_km": 10,
        "magnitudes": {"values": [6.5], "annual_rates": [0.01]},
    }
    return toy


@pytest.mark.parametrize(
    ("sigmas", "sides", "tail"),
    [
        (3, "upper", truncnorm(-np.inf, 3).sf),
        (2, "both", truncnorm(-2, 2).sf),
        (99, "upper", norm.sf),
        (0, "upper", lambda epsilons: epsilons < 0),
    ],
)
def test_one_rupture_gives_its_rate_times_the_normal_tail(tmp_path, sigmas, sides, tail):
    toy = one_rupture(tmp_path)
    toy.hazard = {"truncation_sigma": sigmas, "truncation_sides": sides}
    result = toy.run(exact=True, gmpes=[Simple()])
    expected = 0.01 * tail(epsilon(result["level"].to_numpy(), 6.5, 20))
    assert result["annual_rate"][0, :, 0].to_numpy() == pytest.approx(expected, rel=1e-3, abs=1e-16)


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize(("reach_km", "counts"), [(20.01, True), (19.99, False)])
def test_the_maximum_distance_is_sharp(tmp_path, exact, reach_km, counts):
    toy = one_rupture(tmp_path)
    toy.tree["stated_class"]["crust"]["max_distance_km"] = reach_km
    assert toy.rates(exact=exact, gmpes=[Simple()])[0, 0, 0] == pytest.approx(0.01 * counts)


@pytest.mark.parametrize(("exact", "tolerance"), [(True, 2e-3), (False, 1e-2)])
def test_a_cell_is_a_square_of_gutenberg_richter_earthquakes(tmp_path, exact, tolerance):
    toy = Toy(tmp_path, "shallow").at(3 * KM, 0.0)
    toy.sources["shallow"] |= {"cells": [{"lon": 0, "lat": 0, "annual_rate": 0.5}], "b": 1.1}
    toy.sources["shallow"]["rate_magnitude"] = 4.0
    del toy.sources["shallow"]["finite_from_magnitude"]
    toy.tree["grid_class"]["shallow"]["gmpes"] = {"Simple": 1}
    levels_g = np.array([0.01, 0.1, 0.3, 0.8])

    across_km = (np.arange(100) - 49.5) * 0.001 / KM
    rrup_km = np.sqrt((across_km[:, None] - 3) ** 2 + across_km**2 + 25).reshape(-1, 1)
    expected = sum(
        0.5
        * (10 ** (-1.1 * (low - 4)) - 10 ** (-1.1 * (low - 3.9)))
        * np.maximum(1 - norm.cdf(epsilon(levels_g, low + 0.05, rrup_km)) / norm.cdf(3), 0).mean(0)
        for low in np.linspace(5, 6.4, 15)
    )
    found = toy.rates(exact=exact, gmpes=[Simple()], levels_g=levels_g)[0, :, 0]
    assert found == pytest.approx(expected, rel=tolerance)


def test_a_site_on_a_node_sees_no_spike(tmp_path):
    toy = Toy(tmp_path, "shallow").at([0, 2 * KM, 0.05], [0, 0, 0.05])
    nodes = np.arange(-10, 11) / 10
    toy.sources["shallow"]["cells"] = [
        {"lon": x, "lat": y, "annual_rate": 0.005} for x in nodes for y in nodes
    ]
    toy.tree["grid_class"]["shallow"]["gmpes"] = {"BooreAtkinson2008": 1}
    pga_g = toy.run()["hazard_map"][0, 0].to_numpy()
    assert pga_g == pytest.approx(pga_g[0], rel=2e-3)


def test_maps_are_exact_for_a_power_law_and_honest_beyond_the_levels():
    levels_g = np.array([0.01, 0.1, 1.0])
    curves = (np.array([1e-5, 1e-9, 1.0, 0.0]) * levels_g[:, None] ** -2.5)[None]
    found = read_off(curves, levels_g, np.array([1e-3]))[0, 0]
    assert found == pytest.approx([100**-0.4, 0, np.nan, 0], nan_ok=True)


def test_levels_that_end_too_low_are_reported_with_the_count(tmp_path):
    job = Toy(tmp_path, "thrust").at(110.0, -7.06).write()
    with pytest.warns(psha.HazardWarning, match="6 map values lie above the highest level, 0.02 g"):
        result = psha.run(job, levels_g=[0.01, 0.02])
    assert result["hazard_map"].isnull().all()


def test_a_gmpe_that_breaks_is_named(tmp_path):
    class Broken(Simple):
        name = "Simple"

        def evaluate(self, s, c):
            return GroundMotion(s.magnitude * np.nan, c.sigma)

    with pytest.raises(psha.InputError, match=r"Simple gives no finite median .* at magnitude \d"):
        one_rupture(tmp_path).run(gmpes=[Broken()])


def test_the_fast_path_holds_out_to_the_longest_reach(tmp_path):
    toy = one_rupture(tmp_path).at(np.array([700, 1500, 2480]) * KM, 0.0)
    toy.tree["stated_class"]["crust"]["max_distance_km"] = 2500
    level_g = 0.002
    found = toy.rates(gmpes=[Simple()], levels_g=[level_g])[0, 0]
    chords_km = 2 * 6371 * np.sin(np.array([700, 1500, 2480]) / (2 * 6371))
    expected = 0.01 * truncnorm(-np.inf, 3).sf(epsilon(level_g, 6.5, chords_km))
    assert found == pytest.approx(expected, rel=0.01)
