"""The share of the hazard that comes from outside the GMPEs' ranges."""

import numpy as np
import pytest
from toy import Toy

import psha
from psha.gmpe import GMPE, GroundMotion, Limit, get_gmpe
from psha.hazard import ranges


class Indifferent(GMPE):
    """Every rupture shakes alike, so a share of the hazard is that share of the earthquakes."""

    inputs = frozenset({"magnitude", "rrup_km"})
    coefficients = get_gmpe("Sadigh1997").coefficients

    def __init__(self, **limits):
        self.limits = limits

    def evaluate(self, s, c):
        return GroundMotion(np.log(0.1) + 0 * s.magnitude, np.array(0.6))


def job(folder, name="area"):
    toy = Toy(folder, name).at(110.0, -7.0)
    toy.tree["stated_class"]["crust"]["gmpes"] = {"Indifferent": 1}
    for kind in ("grid_class", "fault_class"):
        del toy.tree[kind]
    return toy.write()


@pytest.mark.parametrize("name", ["points", "area"])
def test_the_share_is_that_of_the_gutenberg_richter_line(tmp_path, name):
    result = psha.run(job(tmp_path, name), gmpes=[Indifferent(magnitude=Limit(4, 5.5))])
    expected = (10**-0.5 - 10**-2) / (1 - 10**-2)
    assert result.attrs["outside_gmpe_ranges_share"] == pytest.approx(expected, abs=0.03)
    assert "Indifferent with magnitude above 5.5" in result.attrs["outside_gmpe_ranges_causes"]


def test_a_large_share_is_warned_of(tmp_path):
    with pytest.warns(psha.HazardWarning, match="100% of the hazard .* vs30_m_s above 400"):
        psha.run(job(tmp_path), gmpes=[Indifferent(vs30_m_s=Limit(150, 400))])


def test_a_model_within_its_range_has_none(tmp_path):
    result = psha.run(job(tmp_path), gmpes=[Indifferent(magnitude=Limit(5, 7))])
    assert result.attrs["outside_gmpe_ranges_share"] == 0


def test_the_sample_agrees_with_every_rupture(tmp_path, monkeypatch):
    toy = Toy(tmp_path).at([110.0, 111.5, 109.0], [-7.0, -8.0, -5.0])
    sampled = toy.run().attrs["outside_gmpe_ranges_by_site"]
    monkeypatch.setattr(ranges, "_SAMPLE", 10**9)
    whole = toy.run().attrs["outside_gmpe_ranges_by_site"]
    assert whole.max() > 0.1
    assert sampled == pytest.approx(whole, abs=0.02)
