"""The scan for steps and kinks, on models whose breaks are known from their equations."""

import copy
import inspect
import pickle
import re
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np
import pytest
from pytest import approx

from psha.errors import InputError
from psha.gmpe import GMPE, Coefficients, GroundMotion, get_gmpe, gmpe_names
from psha.gmpe.vs30_scan import find_vs30_breaks
from psha.site_fields import VS30


@dataclass(frozen=True)
class Mine(GMPE):
    """A curved site term plus `term`. It is frozen, and its list makes it unhashable."""

    term: Callable
    sigma_term: Callable = lambda s: 0
    vs30_breaks_m_s: list = field(default_factory=list)

    inputs = frozenset({"magnitude", "rrup_km", "hypo_depth_km", "vs30_m_s", "backarc"})
    coefficients = Coefficients(period_s=[0, 1], a=[-3.5, -5.6], b=[0.9, 1.2])

    def evaluate(self, s, c):
        rock = c.a + c.b * s.magnitude - 1.3 * np.log(s.rrup_km + 10)
        site = -0.7 * np.log(s.vs30_m_s / 760) - 0.1 * np.log(s.vs30_m_s / 400) ** 2
        return GroundMotion(rock + site + self.term(s, c), 0.6 + self.sigma_term(s))


def scan(term, **options):
    return list(find_vs30_breaks(Mine(term, **options), [0, 1]))


def steps(*vs30_m_s):
    return [(v, True) for v in vs30_m_s]


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        (lambda s, c: 0, []),
        (lambda s, c: 0.3 * np.tanh((s.vs30_m_s - 500) / 50), []),
        (lambda s, c: 0.3 * (s.vs30_m_s < 360) + 0.4 * (s.vs30_m_s <= 750), steps(360, 750)),
        (lambda s, c: 0.003 * (s.vs30_m_s < 412.5), steps(412.5)),
        (lambda s, c: 0.0001 * (s.vs30_m_s < 412.5), steps(412.5)),
        (lambda s, c: 0.5 * (s.vs30_m_s < 500) + 0.003 * (s.vs30_m_s < 505), steps(500, 505)),
        (lambda s, c: 0.2 * (abs(s.vs30_m_s - 301) < 1), steps(300, 302)),
        (lambda s, c: 0.2 * (np.log(s.vs30_m_s) > np.log(555)), steps(555)),
        (lambda s, c: 0.2 * (s.vs30_m_s == 760), steps(760)),
        (lambda s, c: 0.2 * (s.vs30_m_s > 100) + 0.1 * (s.vs30_m_s >= 3000), steps(100, 3000)),
        (lambda s, c: 0.2 * (s.vs30_m_s < 250) * (s.magnitude > 8), steps(250)),
        (lambda s, c: 0.2 * (s.vs30_m_s < 250) * (s.hypo_depth_km > 100), steps(250)),
        (lambda s, c: 0.2 * (s.vs30_m_s < 250) * (s.rrup_km < 5), steps(250)),
        (lambda s, c: -0.01 * (s.vs30_m_s // 25), steps(*range(100, 3001, 25))),
        (lambda s, c: 0.02 * np.log(np.minimum(s.vs30_m_s, 865.1)), [(865.1, False)]),
        (lambda s, c: np.log(np.minimum(s.vs30_m_s, 300)) * (s.rrup_km < 5), [(300, False)]),
        (lambda s, c: np.log(np.minimum(s.vs30_m_s, 100 * s.magnitude)), []),
    ],
)
def test_breaks_are_found_without_a_list(term, expected):
    assert scan(term) == expected


def test_random_steps_and_kinks_are_located():
    rng = np.random.default_rng(1)
    for _ in range(40):
        step_m_s, kink_m_s = np.exp(rng.uniform(np.log(101), np.log(2990), 2))
        jump, bend = rng.choice([-1, 1], 2) * 10 ** rng.uniform(-2.5, 0, 2)
        found = scan(
            lambda s, c, step_m_s=step_m_s, kink_m_s=kink_m_s, jump=jump, bend=bend: (
                jump * (s.vs30_m_s > step_m_s) + bend * np.log(np.maximum(s.vs30_m_s, kink_m_s))
            )
        )
        assert [v for v, is_step in found if is_step] == [approx(step_m_s, rel=5e-13, abs=0)]
        assert [v for v, is_step in found if not is_step] == [approx(kink_m_s, rel=2e-6)]


def test_a_step_in_sigma_alone_is_found():
    assert scan(lambda s, c: 0, sigma_term=lambda s: 0.05 * (s.vs30_m_s < 180)) == steps(180)


def test_only_the_given_periods_and_conditions_count():
    gmpe = Mine(lambda s, c: c.period_s * (s.vs30_m_s < 200) + s.backarc * (s.vs30_m_s < 400))
    assert list(find_vs30_breaks(gmpe, [0])) == []
    assert list(find_vs30_breaks(gmpe, [0.5])) == steps(200)
    behind_the_arc = {"backarc": np.array(1.0), "z1pt0_km": None}
    assert list(find_vs30_breaks(gmpe, [0], behind_the_arc)) == steps(400)
    with pytest.raises(InputError, match="has no period 2 s"):
        find_vs30_breaks(gmpe, [2])


@pytest.mark.filterwarnings("error")
def test_a_narrow_range_has_only_its_own_breaks():
    gmpe = Mine(lambda s, c: s.vs30_m_s < 360)
    assert list(find_vs30_breaks(gmpe, [0], range_m_s=(350, 370))) == steps(360)
    assert list(find_vs30_breaks(gmpe, [0], range_m_s=(400, 420))) == []


def test_a_wrong_list_does_not_matter_and_a_right_one_helps():
    assert scan(lambda s, c: s.vs30_m_s < 360, vs30_breaks_m_s=[0, 361, 800, 1e5]) == steps(360)
    assert scan(lambda s, c: s.vs30_m_s == 300, vs30_breaks_m_s=[300]) == steps(300)


def test_rounding_in_single_precision_is_no_break():
    def term(s, c):
        return np.log(s.vs30_m_s).astype(np.float32) + 0.1 * (s.vs30_m_s < 360)

    assert scan(term) == steps(360)


def test_a_model_is_scanned_where_it_has_values():
    def refusing(s, c):
        if s.vs30_m_s.min() < 150 or s.magnitude.max() > 8:
            raise ValueError("out of range")
        return 0.3 * (s.vs30_m_s < 360) + 0 * np.sqrt(1500 - s.vs30_m_s)

    assert scan(refusing) == steps(360)


class Editable(GMPE):
    inputs = frozenset({"vs30_m_s"})
    coefficients = Coefficients(period_s=[0])
    limit_m_s, points = 360, 0

    def evaluate(self, s, c):
        self.points += len(s.vs30_m_s)
        return GroundMotion(0.3 * (s.vs30_m_s < self.limit_m_s), 0.6)


def test_a_scan_is_remembered_until_the_model_changes():
    gmpe = Editable()
    with ThreadPoolExecutor(2) as pool:
        found = list(pool.map(lambda _: list(find_vs30_breaks(gmpe, [0])), range(4)))
    assert found == [steps(360)] * 4
    gmpe = pickle.loads(pickle.dumps(gmpe))
    gmpe.points = 0
    assert list(find_vs30_breaks(gmpe, [0])) == steps(360)
    assert gmpe.points < 200
    edited = copy.copy(gmpe)
    edited.limit_m_s = 361
    assert list(find_vs30_breaks(edited, [0])) == steps(361)
    assert list(find_vs30_breaks(gmpe, [0])) == steps(360)


def test_the_default_range_is_all_that_a_site_may_have():
    assert inspect.signature(find_vs30_breaks).parameters["range_m_s"].default == VS30.bounds


class Unlisted(GMPE):
    """A built-in model without its list."""

    def __init__(self, gmpe):
        self._stand_for(gmpe)
        self.gmpe, self.vs30_breaks_m_s = gmpe, ()

    def evaluate(self, s, c):
        return self.gmpe.evaluate(s, c)


@pytest.mark.parametrize("name", [n for n in gmpe_names() if not re.search("2020.*OpenQuake", n)])
def test_the_scan_finds_what_each_built_in_model_lists(name):
    gmpe = get_gmpe(name)
    # A known depth brings out the kinks of a basin term. Parker's move with it, and are not listed.
    depth_km = {"z2pt5_km": 6.0} if name.startswith("AbrahamsonGulerce") else {"z1pt0_km": 0.1}
    basins = [{}, depth_km] if depth_km.keys() <= gmpe.inputs else [{}]

    def offsets_at(periods_s):
        found_m_s = {
            vs30_m_s
            for basin in basins
            for vs30_m_s, _ in find_vs30_breaks(Unlisted(gmpe), periods_s, basin)
        }
        return np.abs(np.log(sorted(found_m_s))[:, None] - np.log(gmpe.vs30_breaks_m_s))

    offsets = offsets_at(gmpe.periods_s[:120])
    # Up to 0.1 s, Kuehn et al. (2020) have a kink wherever the median meets its floor, the PGA.
    has_floor = name.startswith("Kuehn2020")
    unfloored = offsets_at([t for t in gmpe.periods_s if t > 0.1]) if has_floor else offsets
    assert (unfloored < 2e-6).any(axis=1).all()
    # Boore et al. (2014) have a limit for each of 105 periods, some closer than the scan resolves.
    ln_listed = np.log(gmpe.vs30_breaks_m_s)
    apart = (np.abs(ln_listed[:, None] - ln_listed) < 1e-3).sum(axis=0) == 1
    assert (offsets[:, apart] < 2e-6).any(axis=0).all()
