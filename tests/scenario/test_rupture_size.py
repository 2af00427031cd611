"""The size that a described rupture takes from its class."""

import math

import pytest
from quakes import KM_PER_DEGREE, earthquakes

import psha

pytestmark = pytest.mark.filterwarnings("ignore::psha.HazardWarning")
RUPTURE = {
    "magnitude": 7.5, "lon": 110.0, "lat": 0.0, "depth_km": 1.0,
    "strike_deg": 0.0, "dip_deg": 90.0, "rake_deg": 90.0,
}  # fmt: skip


@pytest.mark.parametrize(
    "gmpes",
    [
        {"MegawatiPan2010": 1},
        {"BooreAtkinson2008": 0.2, "Zhao2006Interface": 0.8},
        {"Zhao2006Interface": 0.8, "BooreAtkinson2008": 0.2},
    ],
)
def test_a_described_rupture_is_sized_for_the_setting_of_most_of_its_gmpes(tmp_path, gmpes):
    # Strasser et al. (2010), interface: log A = -3.476 + 0.952 M.
    half_length_km = math.sqrt(2 * 10 ** (-3.476 + 0.952 * 7.5)) / 2
    toy = earthquakes(tmp_path, (6.0, 20, 0.01))
    toy.tree["stated_class"]["crust"]["gmpes"] = gmpes
    site = {"lon": 110.0, "lat": 100 / KM_PER_DEGREE}
    found = psha.scenario_spectra(toy.write(), rupture=RUPTURE, periods_s=[1.0], **site)
    assert found["distance"].item() == pytest.approx(100 - half_length_km, abs=0.1)
