"""Uniform hazard spectra, and the ground that they are for."""

from statistics import NormalDist

import numpy as np
import pytest
from quakes import earthquakes, predicted
from toy import Toy

import psha
from psha.io.sites.basin_depths import depth_km

pytestmark = pytest.mark.filterwarnings("ignore::psha.HazardWarning")
YEARS = [100, 200, 475, 975, 2475, 4975, 9975]


@pytest.mark.parametrize(("magnitude", "km", "vs30_m_s"), [(7.5, 10, 300), (5.0, 280, 760)])
def test_one_earthquake_has_the_closed_form(tmp_path, magnitude, km, vs30_m_s):
    job = earthquakes(tmp_path, (magnitude, km, 0.02)).write()
    uhs_g = psha.uniform_hazard_spectra(job, vs30_m_s=vs30_m_s)["uhs"].squeeze()
    periods_s = uhs_g["period"].values
    assert uhs_g["return_period"].values.tolist() == YEARS
    assert (periods_s[0], periods_s[-1]) == (0, 10)
    ln_median, sigma = predicted(magnitude, km, periods_s, vs30_m_s=vs30_m_s)
    epsilons = [NormalDist().inv_cdf(1 - 1 / (0.02 * years)) for years in YEARS]
    expected_g = np.exp(ln_median + np.outer(epsilons, sigma))
    # Interpolation over a step h in ln motion errs most at the median: by h^2 / (10 sigma).
    step = np.log(np.where(expected_g < 0.01, 1.3, 1.15))
    np.testing.assert_array_less(np.abs(uhs_g / expected_g - 1), step**2 / (10 * sigma))
    # The far one lies below the usual levels.
    assert (uhs_g.min() < 1e-4) == (km > 100)


def test_spectra_end_at_the_longest_period_that_the_gmpes_share(tmp_path):
    # Youngs et al. (1997) end at 3 s on rock, and the crustal models at 10 s.
    result = psha.uniform_hazard_spectra(Toy(tmp_path, "thrust", "interface").write())
    assert result["period"].values[[0, -1]].tolist() == [0, 3]
    assert result["uhs"].dims == ("return_period", "period", "site")
    assert result.sizes["site"] == 4


def test_a_sites_own_ground_comes_before_the_keywords(tmp_path):
    job = earthquakes(tmp_path, (6.5, 20, 0.02)).write()
    sites = {"lon": 110.0, "lat": 0.0, "vs30": [250, None]}
    options = {"return_periods_years": 100, "periods_s": [1]}
    found = psha.uniform_hazard_spectra(job, sites=sites, vs30_m_s=500, **options)["uhs"]
    # Half of this earthquake's motions are above its median.
    medians_g = [np.exp(predicted(6.5, 20, [1], vs30_m_s=each)[0].item()) for each in (250, 500)]
    np.testing.assert_allclose(found.squeeze(), medians_g, rtol=0.005)


@pytest.mark.parametrize(
    ("gmpe", "used", "unused"),
    [
        ("ChiouYoungs2008", "z1pt0_km", "z2pt5_km"),
        ("CampbellBozorgnia2008", "z2pt5_km", "z1pt0_km"),
    ],
)
def test_a_deep_basin_raises_long_periods_in_the_gmpes_that_take_it(tmp_path, gmpe, used, unused):
    job = earthquakes(tmp_path, (7.0, 30, 0.02), gmpe=gmpe).write()
    depths_km = {"z1pt0_km": 1.2, "z2pt5_km": 6.0}

    def motion_g(*names):
        given = {name: depths_km[name] for name in names}
        options = {"vs30_m_s": 300, "periods_s": [3], "return_periods_years": 475}
        return psha.uniform_hazard_spectra(job, **options, **given)["uhs"].item()

    assert motion_g(used) > 1.2 * motion_g()
    assert motion_g(unused) == motion_g()


@pytest.mark.parametrize("text", ["450m", "450 M", "0.45km", " 0,45 km", ".45KM", "0.450km"])
def test_a_depth_in_any_spelling(text):
    assert depth_km("--z1pt0", text) == 0.45


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("450", "needs its unit"),
        ("1,200m", "two ways"),
        ("1.200 m", "two ways"),
        ("-3m", "not a depth"),
        ("450ft", "not a depth"),
    ],
)
def test_a_depth_that_could_be_misread_is_refused(text, message):
    with pytest.raises(psha.InputError, match=message):
        depth_km("--z1pt0", text)


@pytest.mark.parametrize(
    ("ground", "message"),
    [
        ({"z1pt0_km": 2.0, "z2pt5_km": 0.5}, "shallower than Z1.0"),
        ({"z1pt0_km": 0.00045, "vs30_m_s": 200}, "too near the surface"),
        ({"z1pt0_km": 450}, "z1pt0_km"),
    ],
)
def test_depths_in_the_wrong_unit_are_refused(tmp_path, ground, message):
    job = earthquakes(tmp_path, (6.5, 20, 0.02)).write()
    with pytest.raises(psha.InputError, match=message):
        psha.uniform_hazard_spectra(job, **ground)
