from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import psha

JOB = Path(__file__).parents[2] / "examples/revision/before.toml"
SITES = {"name": ["Bandung", "Bogor"], "lon": [107.6, 106.8], "lat": [-6.9, -6.6]}


@pytest.fixture(scope="module")
def result():
    return psha.run(JOB, sites=SITES, periods_s=[0, 1], poes=[0.02, 0.1])


@pytest.fixture
def ax():
    return Figure().add_subplot()


def test_curves_are_the_chosen_sites_and_overlay(result, ax):
    assert psha.plot_curve(result, site="Bogor", period_s=1, ax=ax) is ax
    psha.plot_curve(result, lon=107.6, lat=-6.9, ax=ax, label="Other", color="red")
    rates = result["annual_rate"].values
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), rates[1, :, 1])
    np.testing.assert_array_equal(ax.lines[1].get_ydata(), rates[0, :, 0])
    assert (ax.lines[1].get_label(), ax.lines[1].get_color()) == ("Other", "red")


def test_spectra_are_at_the_chosen_return_period(result, ax):
    for chosen in ({}, {"return_period_years": 475}, {"poe": 0.1}, {"return_period_years": 1000}):
        psha.plot_spectrum(result, site=1, ax=ax, **chosen)
    maps_g = result["hazard_map"].values[..., 1]
    derived_g = psha.maps(result, return_periods_years=[1000])["hazard_map"].values[0, :, 1]
    drawn_g = [line.get_ydata() for line in ax.lines]
    np.testing.assert_array_equal(drawn_g, [maps_g[0], maps_g[1], maps_g[1], derived_g])


def test_the_design_spectrum_peaks_at_two_thirds_of_fa_ss(ax):
    psha.plot_spectrum(psha.sni_spectrum(ss_g=0.9, s1_g=0.4, site_class="SD", fa=1.0), ax=ax)
    assert max(ax.lines[0].get_ydata()) == pytest.approx(0.6)


def test_a_map_says_what_it_shows(result, ax):
    psha.plot_map(result, period_s=1, return_period_years=475, ax=ax)
    assert "10% in 50 years (475-year" in " ".join(ax.get_title("left").split())
    np.testing.assert_allclose(ax.collections[-1].get_offsets(), [[107.6, -6.9], [106.8, -6.6]])


def test_a_disaggregation_is_titled_with_its_motion(ax):
    found = psha.disaggregate(JOB, lon=107.6, lat=-6.9, periods_s=[0], levels_g=[0.1, 0.2])
    assert psha.plot_disaggregation(found, level_g=0.2, ax=ax).get_title() == "PGA > 0.200 g"


@pytest.mark.parametrize(
    ("plot", "given", "message"),
    [
        ("plot_curve", {}, "has 2 sites"),
        ("plot_curve", {"site": "Bali"}, "no site is named 'Bali'"),
        ("plot_curve", {"site": 0, "period_s": 2}, "period_s: should be one of 0, 1"),
        ("plot_spectrum", {"site": 0, "poe": 0.1, "return_period_years": 475}, "either"),
        ("plot_map", {"period_s": [0, 1]}, "period_s: should be a number"),
        ("plot_map", {"fractile": 0.5}, "no maps of fractiles"),
        ("plot_map", {"variable": "ss"}, "should be one of hazard_map"),
        ("plot_disaggregation", {}, "has no disaggregation"),
    ],
)
def test_what_cannot_be_drawn_is_refused(result, plot, given, message):
    with pytest.raises(psha.InputError, match=message):
        getattr(psha, plot)(result, **given)


@pytest.mark.parametrize(
    ("plot", "key", "meant"),
    [
        ("plot_curve", "period", "period_s"),
        ("plot_spectrum", "return_period", "return_period_years"),
    ],
)
def test_a_misspelt_keyword_is_not_taken_for_a_line_style(plot, key, meant):
    with pytest.raises(psha.InputError, match=f"unknown argument '{key}'.*{meant}"):
        getattr(psha, plot)("unread.nc", **{key: 1})
