"""The regional models against their papers, and the models that have no full test table."""

from math import exp, log, log10

import numpy as np
import pytest
from pytest import approx

from psha.gmpe import Scenario, get_gmpe

GAL_PER_G = 980.665


def predict(name, period_s=0, *, distance_km, **inputs):
    scenario = Scenario(rrup_km=distance_km, rhypo_km=distance_km, **inputs)
    return get_gmpe(name).predict(scenario, [period_s])


def gal(name, period_s=0, **inputs):
    return GAL_PER_G * np.exp(predict(name, period_s, **inputs).ln_median_g.squeeze())


def test_ashadi_pga_as_worked_out_from_his_conclusions():
    interface = gal("Ashadi2015Interface", magnitude=6, hypo_depth_km=25, distance_km=200)
    slab = gal("Ashadi2015Slab", magnitude=7, hypo_depth_km=58, distance_km=100)
    assert (interface, slab) == (approx(0.9065, abs=5e-5), approx(13.26, abs=5e-3))


@pytest.mark.parametrize(
    "event, frequency_hz, row",
    [
        ("Interface", np.inf, (-2.0827, 0.3826, 0.0055, -0.0015, 2.6891, -0.6804, 0.6169)),
        ("Interface", 1, (-1.3866, 0.2466, 0.0046, -0.0011, 2.6891, -0.6804, 0.5195)),
        ("Interface", 2, (-1.4900, 0.3141, 0.0051, -0.0013, 2.6891, -0.6804, 0.5683)),
        ("Interface", 5, (-2.3375, 0.5037, 0.0062, -0.0017, 2.6891, -0.6804, 0.7358)),
        ("Slab", np.inf, (-3.1635, 0.6705, -0.0026, -0.0022, -1.5296, -0.0297, 0.6077)),
        ("Slab", 1, (-2.6888, 0.5618, -0.0024, -0.0018, -1.5296, -0.0297, 0.5683)),
        ("Slab", 2, (-2.6506, 0.6134, -0.0027, -0.0020, -1.5296, -0.0297, 0.6084)),
        ("Slab", 5, (-3.2535, 0.7732, -0.0029, -0.0025, -1.5296, -0.0297, 0.6924)),
    ],
)
def test_ashadi_table_4(event, frequency_hz, row):
    c1, c2, c3, c4, c5, c6, sigma = row
    asked = f"Ashadi2015{event}", 1 / frequency_hz
    inputs = {"magnitude": 5, "hypo_depth_km": 50, "distance_km": 300}
    expected = c1 + c2 * 5 + c3 * 50 + c4 * 300 - 10 ** (c5 + c6 * 5) * log10(300)
    assert log10(gal(*asked, **inputs)) == approx(expected)
    assert predict(*asked, **inputs).sigma.item() == approx(sigma * log(10))


def test_pandadaran_worked_example_on_classes_d_and_e():
    """The paper gives no depth or mechanism, and cuts its values off at four decimals."""
    event = {"magnitude": 5, "hypo_depth_km": 10, "rake_deg": 0}
    found = gal("PandadaranCrust", distance_km=[96, 98], vs30_m_s=[250, 150], **event) / GAL_PER_G
    assert np.floor(found * 1e4).tolist() == [27, 28]


def test_pandadaran_table_3():
    inputs = {"magnitude": 6, "distance_km": 200, "rake_deg": 90, "vs30_m_s": 200}
    common = 1.42 - log(200 + 0.0055 * exp(1.08 * 6))
    for event, depth_km, own, sigma in (
        ("Crust", 20, 0.9215 * 6 - 0.00402 * 200 - 0.00532 * 5 + 0.4005, 0.23),
        ("Interface", 40, 1.9263 * 6 - 0.00583 * 200 - 0.0128 * 25 - 4.35125, 0.29),
        (
            "Slab",
            150,
            0.3188 * 6 + 0.00327 * 200 - 0.00222 * 110 + 12.94851 - 2.00139 * log(200),
            0.49,
        ),
    ):
        motion = predict(f"Pandadaran{event}", hypo_depth_km=depth_km, **inputs)
        assert motion.ln_median_g.item() == approx(common + own - log(GAL_PER_G))
        assert motion.sigma.item() == approx(sigma * log(10))


def test_pandadaran_takes_rock_for_medium_soil_and_says_it_is_out_of_range():
    inputs = {"magnitude": 5, "hypo_depth_km": 30, "distance_km": 100}
    medium, rock = gal("PandadaranInterface", vs30_m_s=[201, 760], **inputs)
    assert rock == medium and get_gmpe("PandadaranInterface").limits["vs30_m_s"].high == 300


def test_adnan_equation_2_4():
    inputs = {"magnitude": 7.6, "hypo_depth_km": 81, "distance_km": 478}
    assert gal("AdnanSuhatril2009", **inputs) == approx(2.518, abs=2e-3)
    assert predict("AdnanSuhatril2009", **inputs).sigma.item() == 0.598


def test_adnan_section_4_4_gives_its_worked_example_and_the_same_for_any_event():
    name = "AdnanSuhatril2009Section44"
    example = {"magnitude": 7.6, "hypo_depth_km": 81, "distance_km": 478.06}
    assert gal(name, **example) == approx(1.000458, abs=5e-7)
    assert np.isnan(predict(name, **example).sigma).all()
    others = gal(name, magnitude=[5, 9.1], hypo_depth_km=30, distance_km=[2500, 10])
    assert others == approx(1, abs=0.005)


def test_campbell_2003_gives_table_2_5_of_adnan_and_suhatril():
    """Their magnitudes are printed to 0.1, and their values fit a gravity of 1000 cm/s2."""
    magnitude = np.array([7.0, 7.0, 6.7, 6.7, 7.5, 7.7, 6.5, 6.0])
    distance_km = [937, 843, 818, 810, 703, 702, 680, 469]
    printed_gal = [2.29, 2.84, 2.03, 2.08, 6.71, 8.48, 2.28, 3.06]
    low, high = (
        gal("Campbell2003", magnitude=magnitude + half, distance_km=distance_km) * 1000 / GAL_PER_G
        for half in (-0.05, 0.05)
    )
    assert ((low.round(2) <= printed_gal) & (printed_gal <= high.round(2))).all()


@pytest.mark.parametrize(
    "name, inputs, medians_g",
    [
        (
            "Bindi2017Rjb",
            {"magnitude": 8, "rjb_km": 20, "vs30_m_s": 300},
            "0.340195 0.340195 0.393642 0.630194 0.964376 0.706084 0.457261 0.317172 0.140793"
            " 0.110781 0.100102",
        ),
        (
            "Bindi2017Rhypo",
            {"magnitude": 8, "rhypo_km": 50, "vs30_m_s": 300},
            "0.477701 0.477701 0.570985 0.945253 1.37635 0.900154 0.568529 0.382654 0.154321"
            " 0.112820 0.0991175",
        ),
    ],
)
def test_bindi_gives_the_medians_of_the_authors_program(name, inputs, medians_g):
    """The values are from GEM's test tables, which credit them to Bindi's source code."""
    periods_s = [0, 0.01, 0.05, 0.1, 0.2, 0.5, 0.75, 1, 2, 3, 4]
    motion = get_gmpe(name).predict(Scenario(**inputs), periods_s)
    assert np.exp(motion.ln_median_g[:, 0]) == approx(np.array(medians_g.split(), float), rel=1e-5)


def test_atkinson_boore_1995_is_quadratic_in_magnitude():
    motion = predict("AtkinsonBoore1995", magnitude=7.5, distance_km=100)
    assert motion.ln_median_g.item() == approx(
        1.841 + 0.686 * 1.5 - 0.123 * 2.25 - log(100) - 0.311
    )


@pytest.mark.parametrize(
    "name, slopes",
    [
        ("Youngs1997Interface", (-0.003646, -0.004724, -0.004549, -0.003208, -0.00107)),
        ("AtkinsonBoore2003InterfaceBC", (-0.00298, -0.0029, -0.00225, -0.00536, -0.0052)),
    ],
)
@pytest.mark.parametrize("vs30_m_s", [300, 760])
def test_petersen_steepens_the_decay_beyond_200_km_only(name, slopes, vs30_m_s):
    scenario = Scenario(magnitude=8.5, hypo_depth_km=20, rrup_km=[50, 200, 600], vs30_m_s=vs30_m_s)
    plain, corrected = (
        get_gmpe(name + suffix).predict(scenario, [0, 0.2, 0.3, 1, 3])
        for suffix in ("", "Petersen")
    )
    assert corrected.ln_median_g - plain.ln_median_g == approx(np.outer(slopes, [0, 0, 400]))
    assert corrected.sigma == approx(plain.sigma)
