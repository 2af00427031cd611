"""The models that stand for OpenQuake's classes, at the points where its conventions show."""

import re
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
# The same, for NGA-Subduction and the models that the regional papers compare with.
RESULTS += [
    (
        "AbrahamsonGulerce2020SInter",
        0.85,
        {"magnitude": 8.8, "rrup_km": 200, "vs30_m_s": 200},
        -1.59421,
        0.73445,
    ),
    ("AbrahamsonGulerce2020SInter", 0, {"vs30_m_s": 1200}, -1.59024, 0.73885),
    (
        "AbrahamsonGulerce2020SSlab",
        0.2,
        {"ztor_km": 90, "rrup_km": 110, "vs30_m_s": 250},
        -0.98450,
        0.60099,
    ),
    (
        "AbrahamsonGulerce2020SSlab",
        1,
        {"magnitude": 7.8, "ztor_km": 35, "rrup_km": 500},
        -5.56008,
        0.82638,
    ),
    ("BindiEtAl2017Rhypo", 0, {"magnitude": 5.5, "vs30_m_s": 400}, -2.57784, 0.81121),
    ("BindiEtAl2017Rhypo", 1, {"rhypo_km": 150}, -3.92740, 0.79274),
    ("BindiEtAl2017Rjb", 0.21, {"vs30_m_s": 400}, -0.00313, 0.80007),
    ("BooreEtAl1997ArbitraryHorizontal", 0, {"rake_deg": 90}, -1.26094, 0.49500),
    ("BooreEtAl1997ArbitraryHorizontalUnspecified", 0.13, {}, -0.51092, 0.46100),
    ("BooreEtAl1997GeometricMean", 1, {"rake_deg": -90, "vs30_m_s": 250}, -0.74021, 0.52007),
    ("BooreEtAl1997GeometricMean", 0.25, {"rake_deg": 30}, -0.52754, 0.43793),
    ("Campbell2003", 0.4, {"rrup_km": 100}, -2.44377, 0.50949),
    ("Campbell2003", 0, {"magnitude": 7.7, "rrup_km": 700}, -4.78337, 0.41400),
    ("CauzziFaccioli2008", 0, {"rake_deg": 90, "vs30_m_s": 360}, -0.67480, 0.78518),
    ("CauzziFaccioli2008", 0.33, {"rake_deg": -60, "vs30_m_s": 170}, 0.02406, 0.82336),
    ("CauzziFaccioli2008", 15, {"rhypo_km": 8, "vs30_m_s": 800}, -4.90640, 0.53237),
    ("FukushimaTanaka1990", 0, {}, -1.22088, 0.48354),
    ("FukushimaTanakaSite1990", 0, {"vs30_m_s": 360}, -0.88440, 0.48354),
    ("FukushimaTanakaSite1990", 0, {"vs30_m_s": 761}, -1.73170, 0.48354),
    ("Kanno2006Deep", 0, {"rrup_km": 120}, -3.11766, 0.91413),
    ("Kanno2006Deep", 1, {"rrup_km": 120, "vs30_m_s": 250}, -2.62576, 0.93255),
    ("Kanno2006Shallow", 0, {}, -1.64884, 0.84275),
    ("Kanno2006Shallow", 4.2, {"vs30_m_s": 250}, -2.95794, 0.86538),
    ("LinLee2008SInter", 0, {"vs30_m_s": 360}, -2.03303, 0.52680),
    (
        "LinLee2008SSlab",
        0.7,
        {"hypo_depth_km": 80, "rhypo_km": 120, "vs30_m_s": 359},
        -2.25428,
        0.69231,
    ),
    ("MegawatiPan2010", 0, {"magnitude": 9, "rhypo_km": 600}, -5.38856, 0.23790),
    ("MegawatiPan2010", 4, {"magnitude": 8, "rhypo_km": 400}, -5.93411, 0.35179),
    (
        "ParkerEtAl2020SInter",
        0.2,
        {"magnitude": 8.8, "rrup_km": 60, "vs30_m_s": 250},
        -0.62961,
        0.76066,
    ),
    ("ParkerEtAl2020SInter", 0, {"rrup_km": 300, "vs30_m_s": 1500}, -6.32788, 0.83737),
    (
        "ParkerEtAl2020SSlab",
        2.2,
        {"hypo_depth_km": 30, "rrup_km": 60, "vs30_m_s": 300},
        -2.95251,
        0.79369,
    ),
    (
        "ParkerEtAl2020SSlab",
        0,
        {"magnitude": 7.8, "hypo_depth_km": 90, "rrup_km": 120},
        -1.31716,
        0.79145,
    ),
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


def test_every_model_that_openquake_has_comes_back_from_its_class():
    lacking = "Adnan|Ashadi|AtkinsonBoore1995|Pandadaran|Petersen|Adjusted"
    assert sorted(TO_OPENQUAKE) == [name for name in gmpe_names() if not re.search(lacking, name)]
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


def test_openquakes_kuehn_has_no_basin_term_at_a_depth_of_zero():
    """In OpenQuake 3.26.2, PGA at Z2.5 = 0 is 0.034 above that at -999, in natural logs."""
    gmpe = get_gmpe("KuehnEtAl2020SInterCascadia")
    zero, unknown = (
        gmpe.predict(Scenario(magnitude=8, rrup_km=90, ztor_km=10, vs30_m_s=400, z2pt5_km=km), [0])
        for km in (0, None)
    )
    assert (zero.ln_median_g - unknown.ln_median_g).item() == approx(0.034, abs=5e-4)
