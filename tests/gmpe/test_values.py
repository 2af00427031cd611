"""Each paper's equations, written out here with plain numbers, and the conventions we chose."""

from math import cos, cosh, exp, hypot, log, log10, radians, sqrt, tan, tanh

import numpy as np
import pytest
from pytest import approx

from psha.errors import InputError
from psha.gmpe import Scenario, get_gmpe
from psha.gmpe.atkinson_boore_2003 import AtkinsonBoore2003
from psha.gmpe.bc_hydro_2016 import BCHydro2016
from psha.gmpe.youngs_1997 import Youngs1997
from psha.gmpe.zhao_2006 import Zhao2006

SITE = {
    "magnitude": 7,
    "rake_deg": 90,
    "dip_deg": 45,
    "ztor_km": 2,
    "hypo_depth_km": 40,
    "rrup_km": 10,
    "rjb_km": 4,
    "rx_km": 12,
    "ry0_km": 0,
    "rhypo_km": 45,
    "width_km": 15,
    "vs30_m_s": 300,
}


def predict(name, period_s, **changes):
    return get_gmpe(name).predict(Scenario(**SITE | changes), [period_s])


def ln_median(name, period_s, **changes):
    return predict(name, period_s, **changes).ln_median_g.squeeze()


def test_boore_atkinson_pga_on_soil():
    r = hypot(4, 1.35)
    rock = -0.5097 + (-0.6605 + 0.1197 * 2.5) * log(r) - 0.01151 * (r - 1)
    motion = predict("BooreAtkinson2008", 0)
    assert motion.ln_median_g.item() == approx(
        rock - 0.36 * log(300 / 760) - 0.14 * (rock - log(0.1))
    )
    assert (motion.sigma.item(), motion.tau.item(), motion.phi.item()) == (0.564, 0.26, 0.502)


def test_campbell_bozorgnia_pga_on_the_hanging_wall():
    source = -1.715 + 0.5 * 7 - 0.53 * 1.5 - 0.262 * 0.5 + 0.28
    path = (-2.118 + 0.17 * 7) * log(hypot(10, 5.6)) + 0.49 * 0.6 * 0.9
    a1100 = exp(source + path + (1.058 - 1.186 * 1.18) * log(1100 / 865))
    soil = a1100 + 1.88 * (300 / 865) ** 1.18
    site = 1.058 * log(300 / 865) - 1.186 * log(soil / (a1100 + 1.88))
    alpha = -1.186 * a1100 * (1 / soil - 1 / (a1100 + 1.88))
    motion = predict("CampbellBozorgnia2008", 0)
    assert motion.ln_median_g.item() == approx(source + path + site)
    assert motion.sigma.item() == approx(
        sqrt((0.478**2 - 0.09) * (1 + alpha) ** 2 + 0.09 + 0.219**2)
    )


def test_campbell_bozorgnia_short_periods_do_not_fall_below_pga():
    far = {"magnitude": 8, "rrup_km": 200, "rjb_km": 200, "vs30_m_s": 1100}
    pga = ln_median("CampbellBozorgnia2008", 0, **far)
    soft = {"rrup_km": 2, "rjb_km": 0, "vs30_m_s": 150}
    assert ln_median("CampbellBozorgnia2008", 0.075, **soft) == ln_median(
        "CampbellBozorgnia2008", 0, **soft
    )
    assert ln_median("CampbellBozorgnia2008", 10, **far) < pga


@pytest.mark.parametrize("measured, sigma3", [(True, 0.7), (False, 0.8)])
def test_chiou_youngs_pga_on_the_hanging_wall(measured, sigma3):
    source = -1.2687 + 0.1 - 0.0512 * 2 + 1.06 - 2.39 / 2.996 * log(1 + exp(2.996 * (4.184 - 7)))
    spreading = -2.1 * log(10 + 6.16 * cosh(0.4893 * 4)) + 1.6 * log(hypot(10, 50))
    wall = 0.79 * tanh(12 * cos(radians(45)) ** 2 / 1.5005) * (1 - hypot(4, 2) / 10.001)
    y_ref = exp(source + spreading + (-0.00804 - 0.00785 / cosh(3)) * 10 + wall)
    b = -0.1417 * (exp(0.00701 * 60) - exp(-0.00701 * 770))
    site = -0.4417 * log(300 / 1130) + b * log(1 + y_ref / 0.10215) + 0.07 / cosh(0.15 * 5)
    transfer = 1 + b * y_ref / (y_ref + 0.10215)
    motion = predict("ChiouYoungs2008", 0, z1pt0_km=0.02, vs30_measured=measured)
    assert motion.ln_median_g.item() == approx(log(y_ref) + site)
    assert motion.tau.item() == approx(0.2637 * transfer)
    assert motion.phi.item() == approx(0.3459 * sqrt(sigma3 + transfer**2))


@pytest.mark.parametrize(
    "name, depth",
    [("ChiouYoungs2008", {"z1pt0_km": 0.02354}), ("CampbellBozorgnia2008", {"z2pt5_km": 2})],
)
def test_default_basin_depths_on_rock(name, depth):
    assert ln_median(name, 3, vs30_m_s=760) == approx(
        ln_median(name, 3, vs30_m_s=760, **depth), abs=1e-4
    )


def test_a_basin_depth_in_metres_is_refused():
    with pytest.raises(InputError, match="z1pt0_km must be from 0 to 10, not 24"):
        predict("ChiouYoungs2008", 0, z1pt0_km=24)


@pytest.mark.parametrize(
    "name, like_normal, like_strike_slip, like_reverse",
    [
        ("BooreAtkinson2008", [-149, -31], [-180, -150, -30, 30, 150, 180], [31, 149]),
        ("CampbellBozorgnia2008", [-149, -31], [-180, -150, -30, 30, 150, 180], [31, 149]),
        ("ChiouYoungs2008", [-120, -60], [-180, -121, -59, 29, 151, 180], [30, 150]),
        ("BooreStewartSeyhanAtkinson2014", [-149, -31], [-150, -30, 30, 150], [31, 149]),
        ("AbrahamsonSilvaKamai2014", [-149, -31], [-150, -30, 90], [0]),
        ("CampbellBozorgnia2014", [-149, -31], [-150, -30, 90], [0]),
        ("ChiouYoungs2014", [-120, -60], [-180, -121, -59, 29, 151, 180], [30, 150]),
        ("Sadigh1997", [0], [-180, 44, 136, 180], [45, 135]),
        ("Zhao2006Crust", [-45], [-180, 45, 135, 180], [46, 134]),
    ],
)
def test_rake_classes(name, like_normal, like_strike_slip, like_reverse):
    for rake_deg, alike in (-90, like_normal), (0, like_strike_slip), (90, like_reverse):
        assert np.all(ln_median(name, 0, rake_deg=alike) == ln_median(name, 0, rake_deg=rake_deg))


def test_youngs_is_rock_from_760_and_soil_below():
    rock = (
        0.2418
        + 1.414 * 9
        - 1.736
        - 0.0064
        - 2.234 * log(10 + 1.7818 * exp(0.554 * 9))
        + 0.00607 * 40
    )
    soil = (
        -0.6687
        + 1.438 * 9
        - 2.87
        - 0.0066
        - 1.785 * log(10 + 1.097 * exp(0.617 * 9))
        + 0.00648 * 40
    )
    great = {"magnitude": 9, "vs30_m_s": [760, 759]}
    assert ln_median("Youngs1997Interface", 1, **great) == approx([rock, soil])
    assert ln_median("Youngs1997Slab", 1, **great) == approx([rock + 0.3846, soil + 0.3643])
    assert predict("Youngs1997Slab", 1, **great).sigma[0] == approx([0.65, 0.65])


@pytest.mark.parametrize("event", ["Interface", "Slab"])
def test_the_usgs_site_term_leaves_youngs_as_it_is_on_rock_and_at_300_m_s(event):
    quakes = {"magnitude": [5.5, 7.8, 9.2], "rrup_km": [300, 90, 30]}
    for period_s in (*get_gmpe(f"Youngs1997{event}").periods_s, 0.6):
        for vs30_m_s, tolerance in (760, 0), ([760, 300, 760], 1e-14):
            paper, usgs = (
                predict(f"Youngs1997{event}{suffix}", period_s, vs30_m_s=vs30_m_s, **quakes)
                for suffix in ("", "USGSSite")
            )
            assert usgs.ln_median_g == approx(paper.ln_median_g, rel=0, abs=tolerance)
            assert usgs.sigma.tolist() == paper.sigma.tolist()


def test_the_usgs_site_term_scales_rock_above_520_m_s_and_soil_up_to_it():
    # At 1 s, Boore and Atkinson's slope is -0.7, and they have no nonlinearity from 300 m/s.
    rock, soil = ln_median("Youngs1997Slab", 1, vs30_m_s=[760, 300])
    expected = [rock - 0.7 * log(v / 760) for v in (1200, 759, 521)] + [soil - 0.7 * log(520 / 300)]
    found = ln_median("Youngs1997SlabUSGSSite", 1, vs30_m_s=[1200, 759, 521, 520])
    assert found == approx(expected)


def test_the_usgs_site_term_on_soft_soil_falls_with_the_pga_on_rock():
    rock, soil = ln_median("Youngs1997Slab", 0, vs30_m_s=[760, 300])
    assert rock > log(0.09)  # where the nonlinear term is b ln(PGA / 0.1)
    expected = soil - 0.36 * log(180 / 300) + (-0.64 + 0.14) * (rock - log(0.1))
    assert ln_median("Youngs1997SlabUSGSSite", 0, vs30_m_s=180) == approx(expected)


def test_only_the_soil_equation_of_youngs_reaches_4_s():
    assert Youngs1997("slab", site="soil").periods_s[-1] == 4
    with pytest.raises(InputError, match=r"Youngs1997Slab has no period 4 s.* to 3 s"):
        get_gmpe("Youngs1997Slab").check_period(4)


def test_atkinson_boore_slab_pga_by_site_class_with_both_caps():
    r = hypot(250, 0.00724 * 10 ** (0.507 * 8))
    rock = -0.04713 + 0.6909 * 8 + 0.0113 * 100 - 0.00202 * r - 10**0.221 * log10(r)
    linearity = 1 - (10**rock - 100) / 400
    assert 0 < linearity < 1
    deep = {"magnitude": 8.4, "hypo_depth_km": 200, "rrup_km": 250}
    for name, term_by_vs30 in {
        "AtkinsonBoore2003Slab": {179: 0.29, 180: 0.24, 360: 0.24, 361: 0.19, 760: 0.19, 761: 0},
        "AtkinsonBoore2003SlabBC": {
            179: 0.29,
            360: 0.24,
            660: 0.19,
            661: 0.095,
            780: 0.095,
            781: 0,
        },
    }.items():
        expected = [
            log(10 ** (rock + linearity * term) / 980.665) for term in term_by_vs30.values()
        ]
        assert ln_median(name, 0, vs30_m_s=list(term_by_vs30), **deep) == approx(expected)


def test_atkinson_boore_erratum_mixes_the_global_interface_periods():
    r = hypot(10, 0.00724 * 10 ** (0.507 * 8.5))
    spreading = 10 ** (1.2 - 0.18 * 8.5) * log10(r) + log10(980.665)
    at_5_hz = 0.12386 * 8.5 + 0.00884 * 40 - 0.0028 * r - spreading
    at_2pt5_hz = 0.1477 * 8.5 + 0.00728 * 40 - 0.00235 * r - spreading
    great = {"magnitude": 9, "vs30_m_s": 1000}
    for period_s, share in (0.2, 0.333), (0.4, 0.667):
        expected = share * (2.6638 + at_5_hz) + (1 - share) * (2.5249 + at_2pt5_hz)
        assert ln_median("AtkinsonBoore2003Interface", period_s, **great) == approx(
            expected * log(10)
        )
    cascadia = ln_median("AtkinsonBoore2003InterfaceCascadia", 0.2, **great)
    assert cascadia == approx((2.54 + at_5_hz) * log(10))


def test_atkinson_boore_interface_bc_is_halfway_between_the_classes():
    class_c, class_b = ln_median("AtkinsonBoore2003Interface", 1, vs30_m_s=[500, 1000])
    halfway = (class_b + class_c) / 2
    found = ln_median("AtkinsonBoore2003InterfaceBC", 1, vs30_m_s=[720, 721, 900, 901])
    assert found == approx([class_c, halfway, halfway, class_b])


def test_zhao_at_1_s_by_event_and_site_class():
    common = (
        1.479 * 7 - 0.0022 * 10 - log(10 + 0.002 * exp(1.115 * 7)) + 0.01005 * 25 - log(980.665)
    )
    classes = {200: -1.084, 300: -1.523, 600: -1.776, 1100: -2.152, 1101: -2.451}
    for name, term, tau in [
        ("Zhao2006Crust", 0.211 - 0.0899 * 0.7**2 + 0.044, 0.338),
        ("Zhao2006Interface", -0.239 - 0.0917 * 0.7**2 + 0.0721, 0.328),
        ("Zhao2006Slab", 2.233 - 0.509 * log(10) + 0.106 * 0.5 + 0.0314 * 0.25 + 0.0498, 0.286),
    ]:
        motion = predict(name, 1, vs30_m_s=list(classes))
        assert motion.ln_median_g[0] == approx([common + term + site for site in classes.values()])
        assert motion.sigma[0, 0] == approx(hypot(0.657, tau))


def test_sadigh_pga_is_rock_above_750():
    rock = -1.274 + 1.1 * 7 - 2.1 * log(10 + exp(-0.48451 + 0.524 * 7)) + log(1.2)
    soil = -1.92 + 7 - 1.7 * log(10 + 0.3825 * exp(0.5882 * 7))
    motion = predict("Sadigh1997", 0, vs30_m_s=[751, 750])
    assert motion.ln_median_g[0] == approx([rock, soil])
    assert motion.sigma[0] == approx([1.39 - 0.14 * 7, 1.52 - 0.16 * 7])


def test_abrahamson_hanging_wall_fades_over_5_km_beyond_20_degrees_off_the_end():
    name, rock = "AbrahamsonSilvaKamai2014", {"vs30_m_s": 1000}
    edge_km = 12 * tan(radians(20))
    found = ln_median(name, 0, ry0_km=[0, edge_km, edge_km + 2.5, edge_km + 5], **rock)
    footwall = ln_median(name, 0, rx_km=-1, **rock)
    full = 0.6 * 1.1 * (1.5 - 6 / (15 * cos(radians(45)))) * 0.96
    assert found - footwall == approx([full, full, full / 2, 0])
    assert ln_median(f"{name}NoRy0", 0, **rock) - footwall == approx(full * (1 - 4 / 30))


def test_boore_2014_basin_term_starts_at_650_ms_and_has_a_ceiling():
    name = "BooreStewartSeyhanAtkinson2014"
    assert ln_median(name, 0.6, z1pt0_km=2) == ln_median(name, 0.6)
    assert ln_median(name, 3) == ln_median(f"{name}NoBasin", 3, z1pt0_km=2)
    assert ln_median(name, 3, z1pt0_km=[2, 3]) - ln_median(name, 3) == approx(0.516, abs=5e-4)


def test_2014_floors_at_pga():
    small = {"magnitude": 3.5, "rrup_km": 2, "rjb_km": 0, "vs30_m_s": 1500}
    chiou = [ln_median("ChiouYoungs2014", period_s, **small) for period_s in (0, 0.3, 0.4)]
    campbell = [ln_median("CampbellBozorgnia2014", t, **small) for t in (0, 0.2, 0.25)]
    assert chiou[0] == chiou[1] > chiou[2]
    assert campbell[0] == campbell[1] > campbell[2]


@pytest.mark.parametrize("event", ["Interface", "Slab"])
def test_bc_hydro_branches_differ_only_above_the_magnitude_break(event):
    rock = {"magnitude": [7, 9], "vs30_m_s": 1000}
    low, central, high = (
        ln_median(f"BCHydro2016{event}{b}", 1, **rock) for b in ("Low", "", "High")
    )
    assert high - central == approx([0, 0.9 * 0.2])
    assert central - low == approx([0, 0.9 * 0.2])


def test_bc_hydro_back_arc_sites():
    far = {"rhypo_km": 200, "vs30_m_s": 760}
    fore, back = ln_median("BCHydro2016Slab", 1, backarc=[False, True], **far)
    assert ln_median("BCHydro2016Slab", 1, **far) == fore
    assert back - fore == approx(0.1746 - 0.34 * log(5))


@pytest.mark.parametrize(
    "build, message",
    [
        (lambda: BCHydro2016("slab", "upper"), "branch must be"),
        (lambda: Zhao2006("slab", convention="nshmp2008"), "convention must be"),
        (lambda: Zhao2006("Slab"), "event must be 'crust' or 'interface' or 'slab'"),
        (lambda: Youngs1997("slab", site="clay"), "site must be"),
        (lambda: AtkinsonBoore2003("slab", region="japan"), "region must be"),
        (lambda: AtkinsonBoore2003("slab", bc_range_m_s=(780, 660)), "must rise"),
        (lambda: AtkinsonBoore2003("slab", fixed_depth_km=-20), "must be 0 or more"),
    ],
)
def test_an_impossible_variant_is_refused(build, message):
    with pytest.raises(InputError, match=message):
        build()
