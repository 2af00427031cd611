"""The fast path with sources and GMPEs that were not thought of when it was written."""

import copy

import numpy as np
import pytest
from toy import SOURCES, Toy

import psha
from psha.gmpe import GMPE, GroundMotion, get_gmpe

EXTRAS = {
    "steps in Vs30": lambda s: 0.4 * (s.vs30_m_s < 750) + 0.5 * (s.vs30_m_s <= 360),
    "a steep ramp in Vs30": lambda s: 0.5 * np.tanh((500 - s.vs30_m_s) / 12),
    "a moving step in Vs30": lambda s: 0.4 * (s.vs30_m_s < 470 + 20 * (s.magnitude - 6)),
    "a step in distance": lambda s: 0.4 * (s.rrup_km < 23),
    "a step in depth": lambda s: 0.5 * (s.hypo_depth_km > 91.0),
    "the footwall": lambda s: 0.4 * np.exp(-np.abs(s.rx_km) / 15),
    "directivity": lambda s: 0.4 * np.tanh(s.ry0_km / 20),
}


class Mine(GMPE):
    inputs = frozenset({"magnitude", "rrup_km", "rx_km", "ry0_km", "hypo_depth_km", "vs30_m_s"})
    coefficients = get_gmpe("PandadaranCrust").coefficients

    def __init__(self, extra):
        self.extra = extra

    def evaluate(self, s, c):
        ln_median_g = -4.2 + 0.9 * s.magnitude - 1.1 * np.log(s.rrup_km + 8) + self.extra(s)
        return GroundMotion(ln_median_g, np.array(0.6))


@pytest.mark.parametrize("name", ["thrust", "vertical", "deep"])
@pytest.mark.parametrize("extra", EXTRAS)
def test_a_gmpe_of_ones_own_needs_to_declare_nothing(tmp_path, extra, name):
    lon, lat = 110.2 + np.linspace(-0.3, 0.3, 12), np.linspace(-7.7, -6.7, 12)
    vs30 = [355, 360, 361, 490, 503, 511, 745, 749.9, 750, 755, 760, 1200]
    toy = Toy(tmp_path, name).at(lon, lat, vs30=vs30)
    toy.tree["fault_class"]["fault"]["gmpes"] = toy.tree["grid_class"]["deep"]["gmpes"] = {
        "Mine": 1
    }
    toy.hazard["periods_s"] = [0]
    fast, exact = (toy.run(gmpes=[Mine(EXTRAS[extra])], exact=e) for e in (False, True))
    assert exact["hazard_map"].min() > 0.01
    assert fast["hazard_map"].values == pytest.approx(exact["hazard_map"].values, rel=0.01)


def test_a_gmpe_that_tells_the_sides_of_a_vertical_fault_is_told_them(tmp_path):
    toy = Toy(tmp_path, "vertical").at(110.2, [-6.5, -6.0])
    toy.sources["vertical"] |= {"trace": [[110.2, -7.5], [110.2, -6.4]]}
    toy.tree["fault_class"]["fault"] |= {"gmpes": {"Mine": 1}, "recurrence": {"characteristic": 1}}
    toy.hazard["periods_s"] = [0]
    plain, directed = (
        toy.run(gmpes=[Mine(extra)])["hazard_map"].values[0, 0]
        for extra in (lambda s: 0.0, EXTRAS["directivity"])
    )
    assert directed / plain == pytest.approx(np.exp([0, 0.4 * np.tanh(44.48 / 20)]), rel=0.01)


def shifted(source, east_deg):
    source = copy.deepcopy(source)
    for key in {"trace", "locations", "outline"} & source.keys():
        source[key] = [[lon + east_deg, lat] for lon, lat in source[key]]
    for cell in source.get("cells", []):
        cell["lon"] += east_deg
    if "magnitudes" in source and "annual_rate" in source["magnitudes"]:
        source["magnitudes"] |= {"annual_rate": 3.0, "mmax": 7.75}
    return source


@pytest.mark.parametrize("name", sorted(set(SOURCES) - {"interface"}))
def test_sources_that_reach_no_site_change_no_number(tmp_path, name):
    """Some lie between the sites, where no bound on all the sites leaves them out."""
    toy = Toy(tmp_path, name).at([110.0, 110.1, 110.4, 140.0], -7.02, vs30=[760, 333, 760, 760])
    alone = toy.run()
    for number in range(21):
        toy.sources[f"far {number}"] = shifted(toy.sources[name], 7 + 0.7 * number)
        toy.kinds[f"far {number}"] = toy.kinds[name]
    among = toy.run()
    for variable in ("annual_rate", "hazard_map"):
        np.testing.assert_array_equal(among[variable], alone[variable])


class Narrow(Mine):
    """It departs from its own trend where nothing that tries a GMPE beforehand looks."""

    def evaluate(self, s, c):
        motion = super().evaluate(s, c)
        bump = 0.5 * (np.abs(s.rrup_km - 11.1195) < 0.002) * (np.abs(s.magnitude - 6.83) < 0.01)
        return GroundMotion(motion.ln_median_g + bump, motion.sigma)


@pytest.mark.parametrize("n_sites", [1, 3, 9])
def test_the_spot_check_catches_what_is_left_even_among_a_few_sites(tmp_path, n_sites):
    toy = Toy(tmp_path, "floating").at(110.0, np.linspace(0.1, 0.9, n_sites))
    toy.sources["floating"] |= {"trace": [[109.8, 0], [110.2, 0]], "dip_deg": 90, "top_km": 0}
    toy.sources["floating"]["magnitudes"] = {"values": [6.83]}
    del toy.sources["floating"]["floating"], toy.sources["floating"]["dip_direction"]
    toy.tree["stated_class"]["crust"]["gmpes"] = {"Narrow": 1}
    toy.hazard |= {"periods_s": [0], "truncation_sigma": 99}
    with pytest.warns(psha.HazardWarning, match="from the exact one"):
        result = psha.run(toy.write(), gmpes=[Narrow(lambda s: 0.0)])
    assert result.attrs["spot_check_max_difference"] > 0.3
