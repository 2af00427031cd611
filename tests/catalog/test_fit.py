"""Completeness and fits, on catalogues whose a and b are known."""

import numpy as np
import pytest

from psha.catalog.completeness import Completeness, MagnitudeCounts, count_by_magnitude
from psha.catalog.gutenberg_richter import fit_least_squares, fit_rate, fit_weichert
from psha.errors import InputError

PERIODS = Completeness(((1950, 5.95), (2000, 4.95)), 2020)
EDGES = 4.95 + 0.1 * np.arange(31)


def simulate(rng, a, b):
    """1950 to 2020, from M4.5. Before 2000, most events under M5.95 are missed."""
    count = rng.poisson(70 * 10 ** (a - b * 4.5))
    mw, year = 4.5 + rng.exponential(1 / (b * np.log(10)), count), rng.uniform(1950, 2020, count)
    seen = (year >= 2000) | (mw >= 5.95) | (rng.random(count) < 0.3)
    return mw[seen], year[seen]


def exact_counts(a, b, edges):
    years = PERIODS.years(edges[:-1])
    return MagnitudeCounts(edges, -np.diff(10 ** (a - b * edges)) * years, years)


def test_each_bin_counts_only_its_complete_years():
    mw, year = [5.0, 5.0, 5.9, 6.0, 6.0, 6.0], [1990, 2010, 1999, 1940, 1960, 2010]
    bins = count_by_magnitude(mw, year, PERIODS, EDGES, rounding=0.1)
    assert bins.counts[[0, 9, 10]].tolist() == [1, 0, 2]
    assert bins.years[[0, 9, 10]].tolist() == [20, 20, 70]
    assert bins.cumulative_rates[0] == pytest.approx(1 / 20 + 2 / 70)


def test_a_rounded_magnitude_is_shared_between_bins():
    bins = count_by_magnitude([5.03], [2010], PERIODS, EDGES, rounding=0.1)
    assert bins.counts[:2] == pytest.approx([0.7, 0.3])
    assert PERIODS.share([4.93, 4.93, 7.0], [2010, 1990, 2021], 0.1) == pytest.approx([0.3, 0, 0])


@pytest.mark.parametrize("edges", [EDGES, EDGES[:8]], ids=["long", "truncated"])
def test_weichert_returns_the_untruncated_relation_of_exact_counts(edges):
    fit = fit_weichert(exact_counts(6.2, 0.87, edges))
    assert (fit.a, fit.b) == pytest.approx((6.2, 0.87))


def test_weichert_is_akis_estimate_for_one_period_and_fine_bins():
    mw = 5 + np.random.default_rng(2).exponential(0.4, 2000)
    one_period = Completeness(((2000, 5.0),), 2020)
    fit = fit_weichert(count_by_magnitude(mw, [2010] * 2000, one_period, np.arange(5, 12, 0.005)))
    aki = np.log10(np.e) / (mw.mean() - 5)
    assert (fit.b, fit.b_error, fit.rate(5)) == pytest.approx((aki, aki / 2000**0.5, 100), rel=2e-3)


def test_weichert_is_unbiased_and_knows_its_error():
    rng = np.random.default_rng(3)
    fits = [
        fit_weichert(count_by_magnitude(*simulate(rng, 6.5, 1.0), PERIODS, EDGES))
        for _ in range(200)
    ]
    slopes = [fit.b for fit in fits]
    assert np.mean(slopes) == pytest.approx(1.0, abs=0.008)
    assert np.std(slopes) == pytest.approx(fits[0].b_error, rel=0.2)
    assert np.mean([fit.rate(5) for fit in fits]) == pytest.approx(10**1.5, rel=0.01)


def test_rounding_then_converting_does_not_shift_the_rate():
    mw, year = simulate(np.random.default_rng(4), 8.5, 1.0)
    converted = (mw - 0.13).round(1) + 0.13
    shared = fit_weichert(count_by_magnitude(converted, year, PERIODS, EDGES + 0.1, rounding=0.1))
    naive = fit_weichert(count_by_magnitude(converted, year, PERIODS, EDGES + 0.1))
    assert shared.rate(5) == pytest.approx(10**3.5, rel=0.02)
    assert naive.rate(5) < 0.95 * 10**3.5


def test_a_fixed_slope_gives_the_rate_that_was_seen():
    bins = count_by_magnitude([5.0] * 10, [2010] * 10, PERIODS, EDGES[:11])
    assert fit_rate(bins, 1.0).rate(4.95) == pytest.approx(10 / 20 / 0.9)


def test_least_squares_through_a_straight_line():
    # 100, 10 and 1 events a year of M5, M6 and M7 or more.
    bins = MagnitudeCounts(np.arange(5.0, 10), np.array([900.0, 90, 10, 0]), np.full(4, 10.0))
    fit = fit_least_squares(bins)
    assert (fit.a, fit.b) == pytest.approx((7, 1))


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: Completeness((), 2020), "at least one"),
        (lambda: Completeness(((2021, 5),), 2020), "not before the end"),
        (lambda: Completeness(((1950, 5), (2000, 6)), 2020), "contradicts"),
        (lambda: count_by_magnitude([5], [2010], PERIODS, EDGES - 1), "never complete at M3.95"),
        (lambda: count_by_magnitude([5], [2010], PERIODS, [5, 6, 8]), "equal steps"),
        (lambda: fit_weichert(count_by_magnitude([5], [2010], PERIODS, EDGES)), "too few events"),
        (lambda: fit_weichert(count_by_magnitude([7.7, 7.8], [2010] * 2, PERIODS, EDGES)), "no b"),
    ],
)
def test_bad_input_is_refused(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()
