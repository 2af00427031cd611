"""A catalogue that its owner has converted gives the a and b of the law behind it."""

import warnings

import numpy as np
import pandas as pd
import pytest

import psha
from psha import catalog

YEARS, N_EVENTS, LEAST = 40, 20_000, 4.45
# Evenly spaced quantiles of a law with b = 1, so that no chance hides a bias.
EXACT = LEAST - np.log10(1 - (np.arange(N_EVENTS) + 0.5) / N_EVENTS)


def events_of(mw):
    days = np.random.default_rng(0).permutation(len(mw)) * YEARS * 365.25 / len(mw)
    time = pd.Timestamp("1980-01-01", tz="UTC") + pd.to_timedelta(days, "D")
    where = {"lon": 100.5, "lat": -2.5, "depth_km": 15.0}
    return pd.DataFrame({"time": time, **where, "magnitude": mw, "magnitude_type": "Mw"})


def check_line(mw, slope, offset, from_mw):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        events = catalog.convert_magnitudes(events_of(mw))
    events = catalog.keep_complete(events, complete_from=[(1980, from_mw)], end_year=2020)
    (layer,) = catalog.fit_layers(events, layers_km=[0, 50]).attrs["layers"]
    # Writing to 0.01 moves each value by up to 0.005, which nothing can undo.
    assert layer["b"] == pytest.approx(1 / slope, abs=2 * layer["b_error"])
    rate = N_EVENTS / YEARS * 10 ** (LEAST - (5.5 - offset) / slope)
    assert 10 ** (layer["a"] - 5.5 * layer["b"]) == pytest.approx(rate, rel=0.025)


@pytest.mark.parametrize("from_mw", [4.95, 5.05])
@pytest.mark.parametrize(
    ("slope", "offset", "decimals"),
    [(0.85, 1.03, 2), (1.0107, 0.0801, 2), (0.6016, 2.176, 6), (1.3, -1.1, 2)],
)
def test_converted_by_its_owner(slope, offset, decimals, from_mw):
    check_line((slope * EXACT.round(1) + offset).round(decimals), slope, offset, from_mw)


@pytest.mark.parametrize("every", [2, 5])
@pytest.mark.parametrize("decimals", [1, 2])
def test_converted_among_measured(every, decimals):
    mw = (0.85 * EXACT.round(1) + 1.03).round(2)
    mw[::every] = (0.85 * EXACT[::every] + 1.03).round(decimals)
    check_line(mw, 0.85, 1.03, 5.05)


@pytest.mark.parametrize("step", [0.01, 0.1, 0.2, 0.25, 0.5])
def test_the_step_is_that_of_the_values(step):
    events = catalog.convert_magnitudes(events_of((EXACT / step).round() * step))
    assert events["mw_rounding"].median() == pytest.approx(step)


def test_a_few_round_values_are_still_tenths():
    events = catalog.convert_magnitudes(events_of([5.0, 5.5, 6.0, 6.5]))
    assert events["mw_rounding"].tolist() == pytest.approx([0.1] * 4)


def test_rounding_twice_is_warned_of():
    # mb 5.2 and 5.3 give 5.46 and 5.545.
    with pytest.warns(psha.HazardWarning, match=r"twice as many .* Mw .*5\.5"):
        catalog.convert_magnitudes(events_of((0.85 * EXACT.round(1) + 1.04).round(1)))


def test_a_chance_gap_among_few_events_is_not_their_step():
    events = catalog.convert_magnitudes(events_of([5.0] * 4 + [5.3] * 4 + [6.27]))
    assert events["mw_rounding"][:8].tolist() == pytest.approx([0.1] * 8)
