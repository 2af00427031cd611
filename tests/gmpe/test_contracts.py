"""What the integrator relies on, for every built-in model."""

import itertools
import math
import pickle
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from psha.errors import InputError
from psha.gmpe import AdjustedSigma, Scenario, get_gmpe, gmpe_names
from psha.gmpe.atkinson_boore_2003 import AtkinsonBoore2003
from psha.gmpe.boore_atkinson_2008 import BooreAtkinson2008
from psha.gmpe.boore_stewart_seyhan_atkinson_2014 import BooreStewartSeyhanAtkinson2014
from psha.gmpe.chiou_youngs_2014 import ChiouYoungs2014
from psha.gmpe.youngs_1997 import Youngs1997

VARIANTS = [
    BooreAtkinson2008(mechanism_known=False),
    Youngs1997("slab", site="rock"),
    Youngs1997("interface", site="soil"),
    AtkinsonBoore2003("interface", bc_range_m_s=(760, math.inf), fixed_depth_km=20),
    BooreStewartSeyhanAtkinson2014(mechanism_known=False),
    ChiouYoungs2014(pga_floor=False),
    AdjustedSigma(get_gmpe("BCHydro2016SlabOpenQuake"), sigma_factor=1.2),
]

WITHOUT_SIGMA = "AdnanSuhatril2009Section44"

# On the hanging wall and on soil, so that every term is at work; then another value of each.
TWO_VALUES = {
    "magnitude": (6.8, 6.2),
    "rake_deg": (90, 0),
    "dip_deg": (45, 80),
    "ztor_km": (2, 5),
    "width_km": (15, 20),
    "hypo_depth_km": (18, 45),
    "rrup_km": (12, 20),
    "rjb_km": (3, 6),
    "rx_km": (14, -14),
    "ry0_km": (0, 8),
    "rhypo_km": (35, 60),
    "vs30_m_s": (190, 1000),
    "vs30_measured": (False, True),
    "z1pt0_km": (0.1, 0.8),
    "z2pt5_km": (0.5, 8),
    "backarc": (False, True),
}
BASE = Scenario(**{name: values[0] for name, values in TWO_VALUES.items()})
BOTH = Scenario(**TWO_VALUES)


# OpenQuake's regional forms run the same code as the authors', so one region stands for them all.
NAMES = [n for n in gmpe_names() if "Cascadia" in n or not re.search("2020.*OpenQuake", n)]


@pytest.fixture(params=[*map(get_gmpe, NAMES), *VARIANTS], ids=lambda gmpe: gmpe.name)
def gmpe(request):
    return request.param


def results(gmpe, scenario, periods_s=None):
    """Shape (result, period, scenario): the ln median, then the standard deviations."""
    motion = gmpe.predict(scenario, periods_s or gmpe.periods_s)
    if gmpe.name == WITHOUT_SIGMA:
        return np.array([motion.ln_median_g])
    return np.array([values for values in vars(motion).values() if values is not None])


def test_no_two_models_share_a_name():
    names = [name.lower() for name in (*gmpe_names(), *(gmpe.name for gmpe in VARIANTS))]
    assert len(set(names)) == len(names)


def test_declared_inputs_are_exactly_those_that_matter(gmpe):
    base = results(gmpe, BASE)
    normal = replace(BASE, rake_deg=-90)  # two models do not tell reverse from strike-slip
    matter = {
        name
        # OpenQuake's Parker takes km for metres, so that only a depth of 0 tells.
        for name, (_, other) in [*TWO_VALUES.items(), ("z2pt5_km", (0.5, 0))]
        for start in (BASE, normal)
        if not np.array_equal(results(gmpe, replace(start, **{name: other})), results(gmpe, start))
    }
    assert matter == gmpe.inputs
    declared = Scenario(**{name: getattr(BASE, name) for name in gmpe.inputs})
    assert_array_equal(results(gmpe, declared), base)


def test_the_range_covers_magnitude_distance_depth_and_site(gmpe):
    assert {"magnitude", "vs30_m_s"} <= gmpe.limits.keys() <= TWO_VALUES.keys()
    assert gmpe.limits.keys() & {"rrup_km", "rjb_km", "rhypo_km"} & gmpe.inputs
    assert gmpe.limits.keys() & {"hypo_depth_km", "ztor_km"}
    assert all(0 <= limit.low < limit.high < math.inf for limit in gmpe.limits.values())


def test_a_model_says_where_it_is_from_and_whether_it_is_verified(gmpe):
    assert gmpe.reference and gmpe.region
    assert bool(gmpe.verified_against) != bool(gmpe.unverified)
    assert bool(gmpe.unverified) == bool(
        re.search("Petersen|AtkinsonBoore1995|CauzziFac", gmpe.name)
    )
    assert bool(gmpe.not_for_hazard) == (gmpe.name == WITHOUT_SIGMA)


def test_each_missing_input_is_named(gmpe):
    for name in gmpe.inputs - {"z1pt0_km", "z2pt5_km"}:
        with pytest.raises(InputError, match=re.escape(f"{gmpe.name} needs {name}")):
            gmpe.predict(replace(BASE, **{name: None}), [0])


def test_any_one_input_can_be_the_array(gmpe):
    for name, values in TWO_VALUES.items():
        each = [results(gmpe, replace(BASE, **{name: value})) for value in values]
        assert_allclose(results(gmpe, replace(BASE, **{name: values})), np.dstack(each), atol=1e-13)


def test_no_scenarios_give_empty_results(gmpe):
    nothing = Scenario(**{name: [] for name in TWO_VALUES})
    assert gmpe.predict(nothing, [0, min(0.22, gmpe.periods_s[-1])]).ln_median_g.shape == (2, 0)


def test_a_period_does_not_depend_on_the_others_asked_for(gmpe):
    together = results(gmpe, BOTH)
    alone = [results(gmpe, BOTH, [period_s]) for period_s in gmpe.periods_s]
    assert_allclose(np.hstack(alone), together, atol=1e-13)
    assert_allclose(results(gmpe, BOTH, gmpe.periods_s[::-1]), together[:, ::-1], atol=1e-13)


@pytest.mark.parametrize(
    "name",
    [g.name for g in map(get_gmpe, gmpe_names()) if g.convention == "paper" and g.periods_s[1:]],
)
def test_halfway_in_ln_period_is_the_mean_of_the_results(name):
    gmpe = get_gmpe(name)
    periods_s = np.maximum(gmpe.periods_s, 0.01)
    tabulated = results(gmpe, BOTH)
    expected = (tabulated[:, 1:] + tabulated[:, :-1]) / 2
    distinct = np.diff(periods_s) > 0
    halfway_s = np.sqrt(periods_s[1:] * periods_s[:-1])[distinct].tolist()
    assert_allclose(results(gmpe, BOTH, halfway_s), expected[:, distinct], atol=1e-13)


def test_results_are_finite_at_the_extremes(gmpe):
    corners = itertools.product(
        (4, 6.5, 9.6), (0, 1500), (0, 300), (100, 760, 3000), (-90, 0, 90), (10, 90), (0, 10)
    )
    magnitude, distance_km, depth_km, vs30_m_s, rake_deg, dip_deg, basin_km = np.transpose(
        [*corners]
    )
    scenario = Scenario(
        magnitude=magnitude,
        rake_deg=rake_deg,
        dip_deg=dip_deg,
        ztor_km=depth_km,
        hypo_depth_km=depth_km,
        rjb_km=distance_km,
        rx_km=distance_km,
        ry0_km=distance_km,
        rhypo_km=np.hypot(distance_km, depth_km),
        width_km=basin_km,
        vs30_m_s=vs30_m_s,
    )
    for rrup_km, z_km in itertools.product(
        (distance_km, np.hypot(distance_km, depth_km)), (None, basin_km)
    ):
        with np.errstate(all="raise", under="ignore"):
            found = results(gmpe, replace(scenario, rrup_km=rrup_km, z1pt0_km=z_km, z2pt5_km=z_km))
        assert np.isfinite(found).all()
        # From the simulations of Megawati and Pan to the weak, distant records of Ashadi.
        assert ((found[1:2] > 0.2) & (found[1:2] < 1.7)).all()


def test_vs30_breaks_are_complete(gmpe):
    """On a fine grid, a smooth function has next to no fourth difference; a kink stands out."""
    ln_vs30, step = np.linspace(math.log(100), math.log(3000), 8001, retstep=True)
    rough = np.zeros(len(ln_vs30) - 4, bool)
    # Strong shaking brings some kinks out and switches others off; so does a known basin depth.
    # Where these basin terms reach their limits depends on the depth, so no list can hold it.
    capped = re.search("(Gulerce|Parker)2020.*(Cascadia|Japan)", gmpe.name)
    basins_km = {"Gulerce": [None, 8], "Parker": [None]}[capped[1]] if capped else [None, 0.1]
    for (magnitude, distance_km), basin_km in itertools.product([(5.5, 80), (7.5, 5)], basins_km):
        scenario = replace(
            BASE,
            magnitude=magnitude,
            rrup_km=distance_km,
            rjb_km=distance_km - 1,
            vs30_m_s=np.exp(ln_vs30),
            z1pt0_km=basin_km,
            z2pt5_km=basin_km,
        )
        found = results(gmpe, scenario, gmpe.periods_s[:120])[:2]
        # Where a floor at PGA sets in depends on the rupture, so no list can hold that kink.
        floored = found[0, 1:] == found[0, 0]
        fourth = np.abs(np.diff(found, n=4))
        fourth[0, 1:][floored[:, :-4] | floored[:, 4:]] = 0
        rough |= fourth.max(axis=(0, 1)) > 0.01 * step  # in the slope
    offsets = np.abs(ln_vs30[2:-2][rough, None] - np.log(gmpe.vs30_breaks_m_s))
    at_a_break = offsets <= 2.01 * step
    assert np.exp(ln_vs30[2:-2][rough][~at_a_break.any(axis=1)]).tolist() == []
    assert list(gmpe.vs30_breaks_m_s) == sorted(set(gmpe.vs30_breaks_m_s))
    assert at_a_break.any(axis=0).all()


def test_threads_and_copies_agree_and_inputs_are_untouched(gmpe):
    arrays = {name: np.array(values, float) for name, values in TWO_VALUES.items()}
    for array in arrays.values():
        array.flags.writeable = False
    scenario, copy = Scenario(**arrays), pickle.loads(pickle.dumps(gmpe))
    with ThreadPoolExecutor(2) as pool:
        for found in pool.map(lambda _: results(copy, scenario), range(4)):
            assert_array_equal(found, results(gmpe, BOTH))
