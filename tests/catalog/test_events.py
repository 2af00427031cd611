"""Merging and declustering."""

import numpy as np
import pandas as pd
import pytest
from pyproj import Geod

from psha.catalog.decluster import WINDOWS, find_mainshocks, keep_mainshocks
from psha.catalog.duplicates import match_events
from psha.catalog.origins import decimal_years
from psha.errors import InputError

SECOND = 1 / 86_400
KM = 1 / 111.195  # degrees on the equator


def catalog(*rows):
    """Rows of day, longitude on the equator, depth and Mw."""
    events = pd.DataFrame(rows, columns=["day", "lon", "depth_km", "mw"], dtype=float)
    start = pd.Timestamp("2010-01-01", tz="UTC")
    return events.assign(lat=0.0, time=start + pd.to_timedelta(events["day"], unit="D"))


def test_decimal_years_know_leap_years():
    times = pd.Series(pd.to_datetime(["2001-07-02 12:00", "2004-07-02 00:00", "1965-01-01 00:00"]))
    assert decimal_years(times) == pytest.approx([2001.5, 2004.5, 1965.0], abs=1e-9)


def test_reports_match_only_if_close_in_both_time_and_place():
    first = catalog((0, 120, 10, 6.0), (5, 120, 10, 5.0))
    second = catalog(
        (3 * SECOND, 120.2, 30, 6.1),  # the same
        (5 + 60 * SECOND, 120, 10, 5.1),  # too late
        (5 + SECOND, 125, 10, 5.2),  # too far
    )
    assert match_events(second, first).tolist() == [0, -1, -1]


def test_one_report_cannot_swallow_both_events_of_a_doublet():
    single = catalog((9 * SECOND, 120, 10, 7.0))
    doublet = catalog((0, 120, 10, 6.9), (10 * SECOND, 120, 10, 7.1))
    assert match_events(doublet, single).tolist() == [-1, 0]


def test_empty_catalogues_pass():
    some, none = catalog((0, 120, 10, 6.0)), catalog()
    assert match_events(some, none).tolist() == [-1]
    assert match_events(none, some).size == 0
    assert find_mainshocks(none).size == 0


@pytest.mark.parametrize(
    ("mw", "km", "days"), [(4.0, 30, 42), (5.0, 40, 155), (6.0, 54, 510), (7.0, 70, 915)]
)
def test_windows_follow_gardner_and_knopoffs_table(mw, km, days):
    radius_km, duration_days = WINDOWS["gardner-knopoff"](np.array(mw))
    assert radius_km == pytest.approx(km, rel=0.02)
    assert duration_days == pytest.approx(days, rel=0.08)


def test_uhrhammers_windows():
    assert WINDOWS["uhrhammer"](np.array(6.0)) == pytest.approx((np.exp(3.8), np.exp(4.54)))


def test_a_window_has_edges_in_time_distance_and_depth():
    events = catalog(
        (490, 0, 10, 4),
        (510, 0, 10, 4.5),
        (0, 0, 10, 6),  # 53 km and 499 days
        (1, 52 * KM, 10, 4),
        (1, -55 * KM, 10, 4),
        (-100, 0, 10, 4),
        (200, 0, 150, 4),
    )
    assert find_mainshocks(events, use_depth=False).tolist() == [2, 1, 2, 2, 4, 2, 2]
    assert find_mainshocks(events, foreshock_fraction=0).tolist() == [2, 1, 2, 2, 4, 5, 6]
    assert find_mainshocks(events).tolist() == [2, 1, 2, 2, 4, 2, 6]


def test_a_cluster_may_straddle_180_degrees():
    assert find_mainshocks(catalog((0, 179.9, 10, 6), (1, -179.9, 10, 5))).tolist() == [0, 0]


def test_declustering_agrees_with_a_search_of_all_pairs():
    rng = np.random.default_rng(1)
    low, high = (0, 100, 0, 4), (3000, 104, 50, 6.5)
    events = catalog(*rng.uniform(low, high, (300, 4))).assign(lat=rng.uniform(50, 53, 300))
    sphere, expected = Geod(a=6371, b=6371), np.full(300, -1)
    for event in events.sort_values("mw", ascending=False).itertuples():
        if expected[event.Index] < 0:
            km, days = WINDOWS["uhrhammer"](event.mw)
            here = np.full(300, event.lon), np.full(300, event.lat)
            near = sphere.inv(*here, events["lon"].to_numpy(), events["lat"].to_numpy())[2] <= km
            expected[near & (abs(events["day"] - event.day) <= days) & (expected < 0)] = event.Index
    assert 30 < len(set(expected)) < 270
    np.testing.assert_array_equal(find_mainshocks(events, "uhrhammer", use_depth=False), expected)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"mw": np.nan}, {}, "mw: 1 of 1 values are missing"),
        ({"lat": 120.0}, {}, "swapped"),
        ({}, {"windows": "gardner"}, "did you mean 'gardner-knopoff'"),
        ({}, {"foreshock_fraction": 2}, "from 0 to 1"),
    ],
)
def test_bad_input_is_refused(change, options, message):
    with pytest.raises(InputError, match=message):
        keep_mainshocks(catalog((0, 120, 10, 6)).assign(**change), **options)
