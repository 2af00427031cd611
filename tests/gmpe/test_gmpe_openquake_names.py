"""The models that stand for OpenQuake's classes, at the points where its conventions show."""

from math import exp

import pytest
from pytest import approx

from psha.gmpe import Scenario, get_gmpe, gmpe_names
from psha.io.openquake.gmpe_names import OPENQUAKE_CAVEATS, OPENQUAKE_GMPES, TO_OPENQUAKE

SITE = {
    "magnitude": 7,
    "rake_deg": 0,
    "dip_deg": 45,
    "ztor_km": 2,
    "width_km": 15,
    "hypo_depth_km": 10,
    "rrup_km": 20,
    "rjb_km": 10,
    "rx_km": 15,
    "ry0_km": 0,
    "rhypo_km": 25,
    "vs30_m_s": 760,
    "vs30_measured": True,
    "z2pt5_km": 1,
}
# Class, period, changes to SITE, then the ln median and sigma that OpenQuake 3.26.2 (GEM) gives.
RESULTS = [
    ("AbrahamsonEtAl2014", 7.5, {"vs30_m_s": 250, "z1pt0_km": 0.3, "rx_km": 0}, -3.82656, 0.67840),
    ("AbrahamsonEtAl2014", 0.35, {"vs30_m_s": 250, "ry0_km": 8}, -0.30857, 0.55589),
    (
        "AbrahamsonEtAl2015SSlabLow",
        0.35,
        {"magnitude": 7.6, "vs30_m_s": 250, "backarc": 1, "hypo_depth_km": 90, "rhypo_km": 120},
        -1.03786,
        0.74000,
    ),
    (
        "AbrahamsonEtAl2015SInterHigh",
        0.8,
        {"magnitude": 8.8, "vs30_m_s": 250, "backarc": 1},
        0.18531,
        0.74000,
    ),
    ("AtkinsonBoore2003SInter", 0.7, {"magnitude": 8.5, "vs30_m_s": 250}, -0.87805, 0.73806),
    ("AtkinsonBoore2003SInterNSHMP2008", 0.2, {"vs30_m_s": 1500}, -1.41866, 0.64472),
    ("AtkinsonBoore2003SSlabNSHMP2008", 1, {"vs30_m_s": 760}, -0.86916, 0.66775),
    ("BooreAtkinson2008", 0.09, {"vs30_m_s": 180}, -1.13761, 0.60727),
    ("BooreEtAl2014", 1, {"vs30_m_s": 225, "z1pt0_km": 0.9}, -0.86151, 0.65653),
    ("BooreEtAl2014CaliforniaBasin", 3, {"vs30_m_s": 400, "z1pt0_km": 0.9}, -1.91631, 0.70816),
    ("CampbellBozorgnia2008", 3, {"z2pt5_km": None}, -3.57685, 0.64625),
    (
        "CampbellBozorgnia2014",
        0.25,
        {
            "magnitude": 4.5,
            "rrup_km": 0,
            "rjb_km": 0,
            "ztor_km": 0,
            "hypo_depth_km": 20,
            "vs30_m_s": 1500,
            "z2pt5_km": None,
        },
        -2.30144,
        0.81801,
    ),
    ("ChiouYoungs2008", 0.35, {"vs30_m_s": 200}, -0.61907, 0.44290),
    ("ChiouYoungs2014", 5, {"vs30_m_s": 200, "z1pt0_km": 0.0}, -3.22767, 0.68383),
    ("ChiouYoungs2014", 0.3, {"magnitude": 3.5}, -6.29184, 0.82769),
    ("Geomatrix1993SSlabNSHMP2008", 0.75, {"vs30_m_s": 300, "ztor_km": 15}, -1.38530, 0.75000),
    ("SadighEtAl1997", 0.075, {"magnitude": 9, "vs30_m_s": 751, "rake_deg": 45}, -0.35017, 0.39193),
    ("SadighEtAl1997", 1, {"vs30_m_s": 750, "rake_deg": 135}, -1.00474, 0.54000),
    ("YoungsEtAl1997SInterNSHMP2008", 1, {"vs30_m_s": 400}, -1.91345, 0.75000),
    ("ZhaoEtAl2006SInterNSHMP2008", 1, {}, -2.10791, 0.77449),
    ("ZhaoEtAl2006SSlab", 1, {"rrup_km": 0}, 3.21764, 0.71655),
]


def predict(name, period_s, **changes):
    motion = get_gmpe(name).predict(Scenario(**SITE | changes), [period_s])
    return motion.ln_median_g.item(), motion.sigma.item()


@pytest.mark.parametrize("name, period_s, changes, ln_median_g, sigma", RESULTS)
def test_results_of_openquake(name, period_s, changes, ln_median_g, sigma):
    # Our Boore-Atkinson and Chiou-Youngs 2008 coefficients have five figures.
    assert predict(OPENQUAKE_GMPES[name], period_s, **changes) == approx(
        (ln_median_g, sigma), abs=5e-5
    )


def test_every_model_has_a_class_and_comes_back_from_it():
    assert sorted(TO_OPENQUAKE) == gmpe_names()
    assert set(TO_OPENQUAKE.values()) <= OPENQUAKE_GMPES.keys()
    for ours in OPENQUAKE_GMPES.values():
        assert OPENQUAKE_GMPES[TO_OPENQUAKE[ours]] == ours


@pytest.mark.parametrize("variant", ["InterfaceBC", "SlabBC", "SlabCascadiaBC"])
@pytest.mark.parametrize("period_s", [0, 0.2, 1])
def test_openquake_needs_just_over_760_for_the_bc_boundary(variant, period_s):
    name = f"AtkinsonBoore2003{variant}"
    theirs, ours = OPENQUAKE_GMPES[TO_OPENQUAKE[name]], predict(name, period_s, hypo_depth_km=20)
    assert predict(theirs, period_s, hypo_depth_km=20, vs30_m_s=760.1) == approx(ours)
    assert predict(theirs, period_s, hypo_depth_km=20)[0] > ours[0] + 0.05


def test_the_youngs_caveat_is_true_and_only_given_for_soil():
    caveat = OPENQUAKE_CAVEATS["YoungsEtAl1997SSlab"]
    assert caveat(760) == "" and "12% at M7 and 1 s" in caveat(759)
    ours, theirs = (predict(f"Youngs1997Slab{s}", 1, vs30_m_s=759)[0] for s in ("", "OpenQuake"))
    assert exp(theirs - ours) == approx(0.88, abs=0.005)


def test_the_boore_caveat_is_only_given_where_a_site_could_have_225():
    caveat = OPENQUAKE_CAVEATS["BooreEtAl2014"]
    assert caveat(226) == "" and "exactly 225" in caveat(225)
