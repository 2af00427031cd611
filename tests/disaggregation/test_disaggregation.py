import math
from statistics import NormalDist

import numpy as np
import pytest
from quakes import KM_PER_DEGREE, earthquakes, predicted
from toy import Toy

import psha
from psha.disaggregation.conditional_spectrum import baker_jayaram_correlation
from verification import disaggregation as peer

SITE = {"lon": 110.03, "lat": -7.11}
LEVELS_G = [0.05, 0.3, 0.9]
WAYS = ("rate_by_bin", "rate_by_source", "rate_by_location", "rate_by_gmpe")
pytestmark = pytest.mark.filterwarnings("ignore::psha.HazardWarning")


def summed(result, name):
    return result[name].sum([dim for dim in result[name].dims if dim not in result["motion"].dims])


@pytest.mark.parametrize(
    "hazard",
    [
        {"vs30_m_s": 300, "z1pt0_km": 0.4, "z2pt5_km": 4.0},
        {"truncation_sigma": 1.5, "truncation_sides": "both"},
        {"truncation_sigma": 0},
    ],
)
def test_every_split_sums_to_the_exact_curve(tmp_path, hazard):
    toy = Toy(tmp_path).at(**SITE)
    toy.hazard = hazard | {"levels_g": LEVELS_G, "periods_s": [0, 1.0]}
    toy.tree["fault_class"]["fault"]["sigmas"] = [
        {"sigma": 0.5, "weight": 0.3},
        {"sigma": 0.7, "weight": 0.7},
    ]
    curve = toy.rates(exact=True)[..., 0]
    result = psha.disaggregate(toy.write(), levels_g=LEVELS_G)
    assert curve[:, 0].min() > 0
    for name in WAYS:
        np.testing.assert_allclose(summed(result, name), curve, rtol=1e-6)


def test_each_source_has_the_rate_that_it_gives_alone(tmp_path):
    result = psha.disaggregate(Toy(tmp_path).write(), levels_g=0.05, periods_s=[0.2], **SITE)
    assert result.sizes["source"] == 8
    for name in ("deep", "interface", "points", "area"):
        alone = Toy(tmp_path, name).at(**SITE).rates(exact=True, levels_g=[0.05], periods_s=[0.2])
        assert result["rate_by_source"].sel(source=name).item() == pytest.approx(alone.item())


def test_a_return_period_gets_its_own_rate(tmp_path):
    job = Toy(tmp_path, "shallow", "thrust").write()
    result = psha.disaggregate(job, return_periods_years=[2475, 475], vs30_m_s=300, **SITE)
    np.testing.assert_allclose(result["annual_rate"], [[1 / 475, 1 / 2475]] * 3, rtol=0.01)


def test_bins_means_and_modes_of_two_earthquakes(tmp_path):
    quakes = (5.6, 11.12, 0.02), (7.4, 88.96, 0.004)
    # A point rupture is a square of 10 m, and Rrup is a straight line through the curved Earth.
    half_km = 0.005
    rjb_km, top_km = np.array([11.12, 88.96]) - half_km, 8 - half_km
    distances_km = np.sqrt(rjb_km**2 * (1 - top_km / 6371) + top_km**2)
    result = psha.disaggregate(earthquakes(tmp_path, *quakes).write(), levels_g=0.1, periods_s=[0])
    result = result.squeeze(["period", "level", "source_class"])
    epsilons = [
        ((math.log(0.1) - mean) / sigma).item()
        for mean, sigma in (predicted(magnitude, km - half_km, [0]) for magnitude, km, _ in quakes)
    ]
    rates = [rate * NormalDist().cdf(-e) for (*_, rate), e in zip(quakes, epsilons, strict=True)]
    for name, values in (
        ("magnitude", [5.6, 7.4]),
        ("distance", distances_km),
        ("epsilon", epsilons),
    ):
        assert result[f"mean_{name}"] == pytest.approx(np.average(values, weights=rates), abs=1e-3)
        assert result[f"mode_{name}"] == pytest.approx(values[np.argmax(rates)], abs=1e-3)
    # A magnitude on an edge belongs to the bin above it.
    for (magnitude, km, _), centre_km, epsilon, rate in zip(
        quakes, (10, 90), epsilons, rates, strict=True
    ):
        bands = result["rate_by_bin"].sel(magnitude=round(magnitude + 0.1, 1), distance=centre_km)
        own = (bands["epsilon_from"] <= epsilon) & (epsilon < bands["epsilon_to"])
        assert bands[own].item() == pytest.approx(rate, rel=2e-3)
        cell = result["rate_by_location"].sel(lon=110.0, lat=round(km / KM_PER_DEGREE, 1))
        assert cell.item() == pytest.approx(rate, rel=2e-3)


def test_a_fault_is_mapped_at_its_point_nearest_the_site(tmp_path):
    toy = Toy(tmp_path, "vertical").at(179.6, 0.4)
    toy.sources["vertical"]["trace"] = [[-179.8, -1.5], [-179.8, 0.7]]
    toy.tree["fault_class"]["fault"]["recurrence"] = {"characteristic": 1}
    result = psha.disaggregate(toy.write(), levels_g=0.01, periods_s=[0])
    assert (result["lon"].values.tolist(), result["lat"].values.tolist()) == ([180.2], [0.4])


def test_the_hazard_from_beyond_a_gmpes_limits(tmp_path):
    # Boore and Atkinson (2008) is for magnitudes of 5 to 8, within 200 km.
    toy = earthquakes(tmp_path, (6.0, 20, 0.01), (8.3, 100, 0.001), (8.2, 250, 0.002))
    result = psha.disaggregate(toy.write(), levels_g=0.02, periods_s=[1]).squeeze()
    _, large, far = result["rate_by_source"].values
    by_limit = dict(zip(result["limit_input"].values, result["rate_by_limit"].values, strict=True))
    assert by_limit == pytest.approx({"magnitude": large + far, "rjb_km": far})
    assert result["limit_value"].values.tolist() == [8, 200]
    assert result["rate_outside_limits"].item() == pytest.approx(large + far)


def test_a_motion_that_nothing_exceeds_has_no_scenario(tmp_path):
    result = psha.disaggregate(Toy(tmp_path, "thrust").write(), levels_g=500, **SITE)
    assert (result["annual_rate"] == 0).all()
    assert result["mean_magnitude"].isnull().all() and result["mode_distance"].isnull().all()


def test_a_return_period_shorter_than_any_earthquakes_is_warned_of(tmp_path):
    job = earthquakes(tmp_path, (6.0, 20, 0.001)).write()
    with pytest.warns(psha.HazardWarning, match="at 100 years, earthquakes within reach are rarer"):
        result = psha.disaggregate(job, return_periods_years=[100, 2475], periods_s=[0])
    assert result["annual_rate"].values[0] == pytest.approx([0, 1 / 2475], rel=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"levels_g": 0.1, "return_periods_years": 475}, "either return periods or levels"),
        ({"levels_g": -1}, "levels: should be from"),
        ({"return_periods_years": math.nan}, "return periods: should be from"),
        ({"magnitude_step": 0}, "magnitude_step"),
        ({"epsilon_edges": [1, 0]}, "should rise"),
        ({"periods_s": [20]}, "has no period 20 s"),
        ({"vs30": 300}, "did you mean 'vs30_m_s'"),
        ({"lon": None, "lat": None}, "one site, and there are 4"),
        ({"lat": None}, "both lon and lat"),
    ],
)
def test_bad_arguments_are_refused(tmp_path, options, message):
    with pytest.raises(psha.InputError, match=message):
        psha.disaggregate(Toy(tmp_path, "thrust").write(), **SITE | options)


def test_peer_case_2_1_matches_haz(reference_data):
    # The case's own 1 km grid takes 15 s; `python -m verification.disaggregation` runs that.
    comparison = peer.compare(reference_data, area_spacing_km=4.0)
    assert len(comparison.values) == 18
    assert comparison.failures.empty, comparison.failures
    assert max(comparison.misplaced.values()) < peer.SHARE_TOLERANCE


# From running pygmm 0.8.0: pygmm.baker_jayaram_2008.calc_correls(periods, conditioning period).
PYGMM_PERIODS_S = [0.01, 0.03, 0.05, 0.1, 0.15, 0.2, 0.5, 1, 3, 10]
PYGMM = {
    0.01: "1 .987546 .947631 .895819 .89508 .880859 .681797 .519148 .247564 .057641",
    0.05: ".947631 .973815 1 .942121 .915305 .838012 .592504 .415716 .169507 .034697",
    0.15: ".89508 .910068 .915305 .884352 1 .894903 .573469 .360117 .110414 .000568",
    0.2: ".880859 .864853 .838012 .7814 .894903 1 .670889 .444425 .163346 .009644",
    1.0: ".519148 .480508 .415716 .279054 .360117 .444425 .749021 1 .608656 .253527",
    3.0: ".247564 .218404 .169507 .066374 .110414 .163346 .390219 .608656 1 .573469",
}


@pytest.mark.parametrize("given_s", PYGMM)
def test_correlations_match_pygmm(given_s):
    expected = np.array(PYGMM[given_s].split(), float)
    np.testing.assert_allclose(
        baker_jayaram_correlation(given_s, PYGMM_PERIODS_S), expected, atol=1e-6
    )


def test_pga_is_correlated_as_the_shortest_period():
    assert baker_jayaram_correlation(0, [0, 1]) == pytest.approx([1, 0.519148], abs=1e-6)


def test_conditional_spectrum_matches_a_simulation(tmp_path):
    """Draw earthquakes by their rates of exceedance, and the other periods given SA(1 s)."""
    quakes, periods_s, level_g = ((5.6, 11, 0.05), (7.4, 60, 0.004)), [0.2, 1.0, 3.0], 0.15
    result = psha.conditional_mean_spectrum(
        earthquakes(tmp_path, *quakes).write(),
        conditioning_periods_s=1,
        levels_g=level_g,
        periods_s=[0.2, 3.0],
    ).squeeze()
    mean, sigma = np.transpose([predicted(m, km, periods_s) for m, km, _ in quakes], (1, 0, 2))
    epsilon = (math.log(level_g) - mean[:, 1]) / sigma[:, 1]
    rates = [rate * NormalDist().cdf(-e) for (*_, rate), e in zip(quakes, epsilon, strict=True)]
    assert 0.2 < rates[0] / sum(rates) < 0.8
    random, rho = np.random.default_rng(1), np.array([0.444425, 1, 0.608656])
    drawn = random.choice(2, 400_000, p=np.divide(rates, sum(rates)))
    residual = rho * epsilon[drawn, None] + np.sqrt(1 - rho**2) * random.normal(
        size=(len(drawn), 3)
    )
    ln_motion = mean[drawn] + sigma[drawn] * residual
    np.testing.assert_allclose(np.log(result["spectrum"]), ln_motion.mean(axis=0), atol=0.005)
    np.testing.assert_allclose(result["sigma"], ln_motion.std(axis=0), atol=0.005)


def test_conditional_spectra_touch_the_uniform_hazard_and_mix_their_classes(tmp_path):
    job = Toy(tmp_path, "deep", "thrust", "interface").write()
    options = {"return_periods_years": 475, "periods_s": [0, 0.2, 2], **SITE}
    result = psha.conditional_mean_spectrum(job, conditioning_periods_s=[0, 2], **options).squeeze()
    uhs_g = psha.uniform_hazard_spectra(job, **options)["uhs"].squeeze()
    for period_s in (0, 2):
        pinned = result.sel(conditioning_period=period_s, period=period_s)
        assert pinned["spectrum"] == pytest.approx(uhs_g.sel(period=period_s).item(), rel=1e-6)
        assert pinned["sigma"] == 0
    mixed = (result["class_share"] * np.log(result["class_spectrum"])).sum("source_class")
    np.testing.assert_allclose(mixed, np.log(result["spectrum"]), atol=1e-9)
