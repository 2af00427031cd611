import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from toy import SOURCES, TREE

from psha.model.branches import fault_branches
from psha.model.logic_tree import FaultClass
from psha.model.sources import Fault, Megathrust
from psha.model.stated_magnitudes import (
    GutenbergRichter,
    Listed,
    TruncatedNormal,
    YoungsCoppersmith,
)
from psha.model.tree_ruptures import rupture_windows

# One degree of the equator.
LENGTH_KM = 111.19493
EVERY_MODEL = {"gutenberg_richter": 0.3, "characteristic": 0.5, "youngs_coppersmith": 0.2}
FAULT_CLASS = FaultClass(**TREE["fault_class"]["fault"] | {"recurrence": EVERY_MODEL})


def fault(**changes):
    given = {"name": "f", "class": "fault", "trace": [(0, 0), (1, 0)], "rake_deg": 0, "dip_deg": 30}
    given |= {"dip_direction": "N", "top_km": 0, "bottom_km": 10, "slip_mm_yr": 2}
    return Fault(**given | changes)


def moment_rate(magnitudes, rates):
    return (rates * 10 ** (1.5 * magnitudes + 9.05)).sum()


@given(mmax=st.floats(5.5, 8.8), b=st.floats(0.4, 1.6), slip=st.floats(0.01, 80))
def test_every_branch_and_all_the_ruptures_spend_the_slip(mmax, b, slip):
    source = fault(mmax=mmax, b=b, slip_mm_yr=slip)
    budget = 3e10 * (LENGTH_KM * 1e3) * 20e3 * slip * 1e-3
    branches = fault_branches(source, FAULT_CLASS)
    assert sum(branch.weight for branch in branches) == pytest.approx(1)
    for branch in branches:
        assert moment_rate(*branch.rates) == pytest.approx(budget, rel=1e-7)
    ruptures = source.sliding(*rupture_windows(source, FAULT_CLASS))
    spent = moment_rate(ruptures.properties["magnitude"], ruptures.annual_rate)
    assert spent == pytest.approx(budget, rel=1e-7)


def test_a_branch_under_mmin_is_characteristic():
    models = {(b.mmax, b.model) for b in fault_branches(fault(mmax=6.6), FAULT_CLASS)}
    assert models == {(6.4, "characteristic"), *((6.7, model) for model in EVERY_MODEL)}


def test_mmax_defaults_to_wells_and_coppersmith():
    assert fault().central_mmax == 7.45


def test_a_megathrust_keeps_its_rate_under_gutenberg_richter_and_its_moment_elsewhere():
    source = Megathrust(**SOURCES["interface"][1] | {"name": "m", "rate_magnitude": 6.1})
    shifts = [{"shift": 0, "weight": 0.5}, {"shift": 0.2, "weight": 0.5}]
    tree = FaultClass(**TREE["fault_class"]["interface"] | {"mmax_shifts": shifts})
    relation, *others = fault_branches(source, tree)
    assert relation.rates.annual_rates.sum() == pytest.approx(
        0.03 * (10**-0.9 - 10 ** (-0.9 * 2.5))
    )
    assert [moment_rate(*b.rates) for b in others] == pytest.approx(
        [moment_rate(*relation.rates)] * 3
    )


def test_floating_ruptures_have_the_usgs_lengths_and_tops():
    tree = FaultClass(**TREE["fault_class"]["fault"] | {"recurrence": {"gutenberg_richter": 1}})
    source = fault(mmax=7.4, bottom_km=18)
    ruptures = source.sliding(*rupture_windows(source, tree))
    for magnitude, length_km, tops_km in [
        (6.55, 20, [0, 2, 4]),
        (6.85, 32, [0, 2]),
        (7.15, 52, [0]),
    ]:
        own = np.isclose(ruptures.properties["magnitude"], magnitude)
        assert np.unique(ruptures.properties["ztor_km"][own]).tolist() == tops_km
        assert own.sum() == (111 - length_km + 1) * len(tops_km)


PEER_BINS = {"mmin": 5.0, "step": 0.01, "balance_from": 0.0}


@pytest.mark.parametrize(
    ("magnitudes", "published_rate", "tolerance"),
    [
        (Listed(values=[6.5]), 0.0028528077, 1e-6),
        (GutenbergRichter(mmax=6.5, b=0.9, **PEER_BINS), 0.0406805, 1e-4),
        (TruncatedNormal(mean=6.2, sigma=0.25, mmax=6.5, **PEER_BINS), 0.0077576, 1e-4),
        # nshmp-haz's own bins are known to be within 1% of this recipe.
        (YoungsCoppersmith(characteristic=6.2, b=0.9, **PEER_BINS), 0.0116163, 1e-2),
    ],
)
def test_the_rates_of_peer_fault_1(magnitudes, published_rate, tolerance):
    rates = magnitudes.rates(3e10 * 25e3 * 12e3 * 2e-3)
    assert rates.annual_rates.sum() == pytest.approx(published_rate, rel=tolerance)
