"""Each step, on catalogues whose right answer is known."""

import numpy as np
import pandas as pd
import pytest

import psha
from psha import catalog
from psha.catalog.completeness import Completeness
from psha.catalog.layer_fits import box_of, layers_of
from psha.catalog.magnitude_conversion import fit_conversion
from psha.catalog.smooth import Cells, neighbour_distances_km, smooth

pytestmark = pytest.mark.filterwarnings("error")


def events(magnitude, magnitude_type="Mw", year=None, **columns):
    """Unless told otherwise, a year apart and at one place."""
    year = 1990 + np.arange(len(magnitude)) if year is None else year
    time = pd.to_datetime((np.asarray(year) - 1970) * 365.25 * 86400, unit="s", utc=True)
    given = {"time": time, "lon": 110.0, "lat": -8.0, "depth_km": 20.0, "agency": ""} | columns
    return pd.DataFrame(given).assign(magnitude=magnitude, magnitude_type=magnitude_type)


def poisson(periods=((1990, 4.45),), b=1.0, rate_m5=30.0, seed=0, **columns):
    """Until 2020, rounded to 0.1, and thinning out over 0.3 below each period's threshold."""
    rng = np.random.default_rng(seed)
    starts, thresholds = np.array(periods).T
    count = rng.poisson(rate_m5 * 10**b * (2020 - starts[0]))
    year, mw = rng.uniform(starts[0], 2020, count), 4 + rng.exponential(np.log10(np.e) / b, count)
    seen = mw > thresholds[np.searchsorted(starts, year) - 1] - rng.uniform(0, 0.3, count)
    place = {"lon": rng.uniform(105, 111, seen.sum()), "lat": rng.uniform(-9, -7, seen.sum())}
    return catalog.convert_magnitudes(events(mw[seen].round(1), year=year[seen], **place | columns))


def dropped(result):
    return {
        entry["what"]: entry["dropped"] for entry in result.attrs["account"] if entry["dropped"]
    }


def test_the_first_report_stays_and_gains_the_others_magnitudes():
    ours, theirs = events([5.0, 5.1], "mb"), events([5.4, 5.5, 5.6], lon=[110.5, 112, 110])
    theirs["time"] += pd.Timedelta(seconds=5)
    merged = catalog.merge_duplicates([ours, theirs])
    assert merged["magnitude"].tolist() == [5.0, 5.1, 5.5, 5.6]
    assert merged.loc[0, ["reported_mw", "apart_s", "apart_km"]].tolist() == pytest.approx(
        [5.4, 5, 55.06], abs=0.01
    )
    assert dropped(merged) == {"duplicates in catalogue 2": 1}
    assert catalog.convert_magnitudes(merged)["mw"][0] == 5.4
    assert "reported_mw" not in ours and not ours.attrs
    for narrow in ({"within_s": 4}, {"within_km": 50}):
        assert len(catalog.merge_duplicates([ours, theirs], **narrow)) == 5


def test_local_time_taken_for_utc_is_noticed():
    utc = events(np.full(20, 5.0))
    with pytest.warns(psha.HazardWarning, match="moved by 7 hours; if it is in WIB"):
        catalog.merge_duplicates([utc, utc.assign(time=utc["time"] + pd.Timedelta(hours=7))])


# mb 5.0 by hand from each paper's formula. Ashadi's set first turns the NEIC's into 4.92.
@pytest.mark.parametrize(
    ("conversion", "of_isc", "of_neic"),
    [
        ("pusgen2017", 5.1336, 5.1336),
        ("asrurifak2010", 5.63, 5.63),
        ("ashadi2015", 5.28, 5.212),
        ("adnan2009", 5.294, 5.294),
    ],
)
def test_every_published_set(conversion, of_isc, of_neic):
    given = events([5.0, 5.0, 7.0], ["mb", "MB", "mww"], agency=["ISC", "us", "us"])
    converted = catalog.convert_magnitudes(given, conversion=conversion)
    assert converted["mw"].tolist() == pytest.approx([of_isc, of_neic, 7.0])
    assert converted.attrs["provenance"]["magnitude_conversion"] == conversion


def test_a_scale_that_the_set_lacks_is_named_in_the_provenance():
    converted = catalog.convert_magnitudes(events([7.0], "Ms"), conversion="adnan2009")
    assert converted["mw"][0] == pytest.approx(0.9239 * 7 + 0.5671)
    assert converted.attrs["provenance"]["magnitude_conversion"] == "adnan2009, Ms by pusgen2017"


def test_types_with_no_relation():
    given = events([5.0, 5.0, 5.0], ["M", "M", "Mw"], reported_ml=[np.nan, 4.8, np.nan])
    with pytest.warns(psha.HazardWarning, match="--same-as M=Mw"):
        converted = catalog.convert_magnitudes(given)
    assert converted["mw"].tolist() == [4.8, 5.0]
    assert dropped(converted) == {"no relation for the magnitude type 'M'": 1}
    assert catalog.convert_magnitudes(given, same_as={"m": "Mw"})["mw"].tolist() == [5.0] * 3
    with pytest.raises(psha.InputError, match="--magnitude-type"):
        catalog.convert_magnitudes(events([5.0], ""))


def test_the_2010_relations_come_back_from_pairs_scattered_round_them():
    rng = np.random.default_rng(0)
    ms, me, ml = (rng.uniform(*span, 3000) for span in ((4.5, 8.6), (5.2, 7.3), (3.0, 6.2)))
    noise = rng.normal(0, 0.15, (3, 3000))
    pairs = pd.concat(
        [
            pd.DataFrame({"Ms": ms, "Mw": 0.143 * ms**2 - 1.051 * ms + 7.285 + noise[0]}),
            pd.DataFrame({"ME": me, "Mw": 0.787 * me + 1.537 + noise[1]}),
            pd.DataFrame({"ML": ml, "mb": 0.125 * ml**2 - 0.389 * ml + 3.513 + noise[2]}),
        ]
    )
    fitted = fit_conversion(pairs)
    shapes = {s: (len(f.relation.coefficients), f.relation.gives) for s, f in fitted.items()}
    assert shapes == {"Ms": (3, "Mw"), "ME": (2, "Mw"), "ML": (3, "mb")}
    assert fitted["Ms"].sigma == pytest.approx(0.15, abs=0.005)
    given = events([7.0, 6.0, 5.0], ["Ms", "Me", "ML"])
    converted = catalog.convert_magnitudes(given, conversion="fitted", pairs=pairs)
    assert converted["mw"].tolist() == pytest.approx(
        [6.935, 6.259, 1.0107 * 4.693 + 0.0801], abs=0.015
    )
    assert "3000 pairs" in converted.attrs["provenance"]["magnitude_conversion"]
    with pytest.raises(psha.InputError, match="no scale has 20 events"):
        catalog.convert_magnitudes(given, conversion="fitted")


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, {"foreshock": 1, "aftershock": 2}),
        ({"foreshock_fraction": 0}, {"aftershock": 2}),
        ({"use_depth": False}, {"foreshock": 1, "aftershock": 3}),
        ({"windows": "uhrhammer"}, {"foreshock": 1, "aftershock": 1}),
        ({"windows": "none"}, {}),
    ],
)
def test_declustering(options, expected):
    # An M6 claims 499 days by Gardner and Knopoff, and 94 by Uhrhammer.
    year = [1999.99, 2000, 2000.01, 2000.02, 2001]
    given = events([4.0, 6.0, 4.0, 4.0, 4.0], year=year, depth_km=[20, 20, 20, 200, 20])
    assert (
        dropped(catalog.keep_mainshocks(catalog.convert_magnitudes(given), **options)) == expected
    )


@pytest.mark.parametrize("seed", range(4))
def test_estimated_completeness_gives_the_true_relation(seed):
    truth = Completeness(((1930, 6.45), (1965, 5.45), (2000, 4.45)), 2020)
    complete = catalog.keep_complete(poisson(truth.periods, seed=seed))
    found = Completeness(tuple(map(tuple, complete.attrs["complete_from"])), 2020)
    years = np.array([1970, 1980, 1995, 2005, 2015])
    assert np.all(found.threshold(years) >= truth.threshold(years) - 1e-9)
    assert np.all(found.threshold(years) <= truth.threshold(years) + 0.41)
    (layer,) = layers_of(catalog.fit_layers(complete))
    assert layer.b == pytest.approx(1, abs=3 * layer.b_error)
    assert layer.relation.rate(5) == pytest.approx(30, rel=0.1)


def test_missing_years_are_warned_of_and_do_not_lower_an_estimated_rate():
    whole = poisson()
    holed = whole[~whole["time"].dt.year.between(1998, 2005)]
    with pytest.warns(psha.HazardWarning, match=r"no complete event from 199[78]\.\d to 2006\.0"):
        stated = catalog.keep_complete(holed, complete_from=[(1990, 4.45)])
    assert dropped(stated)["removed or added between steps"] == len(whole) - len(holed)
    (layer,) = layers_of(catalog.fit_layers(catalog.keep_complete(holed)))
    assert layer.relation.rate(5) == pytest.approx(30, rel=0.1)


@pytest.fixture(scope="module")
def complete():
    given = poisson(b=1.2)
    depth_km = np.resize([-1.0, 50.0, 50.0, 70.0], len(given))
    depth_km[:40], depth_km[40:45] = 120.0, 400.0
    given = given.assign(depth_km=depth_km)
    return catalog.keep_complete(given, complete_from=[(1990, 4.45)], end_year=2020)


def test_each_layer_has_its_relation(complete):
    fitted = catalog.fit_layers(complete)
    top, middle, thin = layers_of(fitted)
    assert [layer.label for layer in (top, middle, thin)] == ["0-50", "50-100", "100-150"]
    assert [top.relation.rate(5), middle.relation.rate(5)] == pytest.approx([22.5, 7.5], rel=0.1)
    assert top.b == pytest.approx(1.2, abs=3 * top.b_error)
    assert thin.b == layers_of(catalog.fit_layers(complete, layers_km=[0, 300]))[0].b
    assert (
        sum(dropped(fitted).values()) - sum(dropped(complete).values())
        == (complete["depth_km"] > 300).sum()
    )


def test_the_fits_options(complete):
    def fitted(**options):
        return layers_of(catalog.fit_layers(complete, layers_km=[0, 700], **options))[0]

    counted = complete["mw"].between(5.0, 6.0).sum()
    assert fitted(from_mw=4.95, to_mw=6.05).events == pytest.approx(counted)
    assert fitted(b=1.25).b == 1.25
    assert fitted(box_deg=(105, 108, -9, -7)).relation.rate(5) == pytest.approx(15, rel=0.1)
    assert fitted(method="least-squares").b != fitted().b
    with pytest.warns(psha.HazardWarning, match="relation expects"):
        fitted(b=0.8)
    with pytest.raises(psha.InputError, match=r"complete only from 4\.45"):
        fitted(from_mw=4)


def test_the_default_box_crosses_180_degrees_and_leaves_out_a_stray():
    lon = np.append(np.linspace(175.5, 184.5, 500), 240)
    assert box_of(pd.DataFrame({"lon": (lon + 180) % 360 - 180, "lat": -17.5})) == (
        175,
        185,
        -18,
        -17,
    )


@pytest.mark.parametrize(
    "options", [{}, {"kernel": "adaptive"}, {"floor": 5, "correlation_km": 20}]
)
def test_smoothing_keeps_each_layers_rate(complete, options):
    fitted = catalog.fit_layers(complete, box_deg=(100, 116, -13, -3))
    rates = catalog.smooth_layers(fitted, spacing_deg=0.25, **options)
    np.testing.assert_allclose(
        rates["annual_rate"].sum(["lon", "lat"]), 10 ** (rates["a"] - 5 * rates["b"])
    )
    assert float(rates["depth_km"].sel(layer="50-100", lon=108.125, lat=-8.125)) == pytest.approx(
        70
    )
    corner_km2 = (0.25 * 111.195) ** 2 * np.cos(np.radians(12.875))
    assert float(rates["annual_rate"][0, 0, 0]) == pytest.approx(
        options.get("floor", 0) * corner_km2 / 1e6, rel=1e-4
    )


def test_adaptive_kernels_are_as_wide_as_the_gaps():
    lon, lat = np.array([100.05, 100.35, 101.25, 120.0]), np.full(4, 0.05)
    widths_km = neighbour_distances_km(lon, lat, neighbours=1)
    assert widths_km == pytest.approx([33.36, 33.36, 100.07, 200], abs=0.01)
    cells = Cells(96, 106, -4, 4, 0.1)
    found = smooth(cells, lon[:3], lat[:3], [1, 2, 3], widths_km[:3])
    x, y = cells.centres
    squares_km2 = 111.195**2 * ((x[..., None] - lon[:3]) ** 2 + (y[..., None] - 0.05) ** 2)
    density = np.exp(-squares_km2 / widths_km[:3] ** 2) / (np.pi * widths_km[:3] ** 2) @ [1, 2, 3]
    np.testing.assert_allclose(found / cells.areas_km2, density, atol=0.003 * density.max())


def test_steps_go_in_their_order(complete):
    with pytest.raises(psha.InputError, match="'convert' comes first"):
        catalog.keep_mainshocks(events([5.0]))
    with pytest.raises(psha.InputError, match="through the step 'completeness' already"):
        catalog.keep_mainshocks(complete)
    with pytest.raises(psha.InputError, match="'fit' comes first"):
        catalog.smooth_layers(complete)
    with pytest.raises(psha.InputError, match="since the fit"):
        catalog.smooth_layers(catalog.fit_layers(complete).iloc[10:])


@pytest.mark.parametrize(
    "options",
    [
        {"within_s": -1},
        {"within_km": np.inf},
        {"conversion": "pusgen"},
        {"pairs": "pairs.csv"},
        {"foreshock_fraction": 2},
        {"complete_from": [(2000, np.nan)]},
        {"layers_km": [50, 0]},
        {"box_deg": [0, 10, np.nan, 5]},
        {"box_deg": [0, 100, 0, 80], "spacing_deg": 0.01},
        {"b": 0},
        {"kernel": "adaptive", "correlation_km": 30},
        {"neighbours": 5},
        {"floor": -1},
    ],
    ids=str,
)
def test_bad_options_are_refused_before_any_file_is_read(options):
    with pytest.raises(psha.InputError) as refusal:
        psha.process_catalog("absent.csv", **options)
    assert "absent.csv" not in str(refusal.value)


@pytest.mark.parametrize(
    ("lon", "lat", "box"),
    [
        ([96, 133], [3, -0.5], (96, 133, -1, 3)),
        ([96, 110, 133], [3, -8, -0.5], (96, 133, -8, 3)),
        ([96, 110, 111, 133], [3, -8, -8, 3], (96, 133, -8, 3)),
    ],
)
def test_the_default_box_holds_all_of_a_few_far_events(lon, lat, box):
    assert box_of(pd.DataFrame({"lon": lon, "lat": lat})) == box


@pytest.mark.parametrize("label", ["Mw(mB)", "MW(MWP)", "Mw_mb", "MwMwp", "Mw(Mw", "Mw (MLv)"])
@pytest.mark.parametrize(
    ("proxy", "others", "mw", "source"),
    [
        (5.8, {"reported_mw": 5.1, "reported_mb": 5.0}, 5.1, "Mw"),
        (5.8, {"reported_mb": 5.0}, 1.0107 * 5.0 + 0.0801, "mb"),
        (7.4, {"reported_mb": 6.2}, 7.4, "Mw_proxy"),
        (7.4, {"reported_mb": 6.2, "reported_ms": 7.0}, 0.9239 * 7.0 + 0.5671, "Ms"),
        (5.8, {}, 5.8, "Mw_proxy"),
    ],
)
def test_a_regressed_mw_yields_to_measured_magnitudes(label, proxy, others, mw, source):
    given = pd.concat([events([proxy], label, **others), events([6.0] * 10)])
    first = catalog.convert_magnitudes(given).iloc[0]
    assert (first["mw"], first["mw_from"]) == (pytest.approx(mw), source)


def test_a_merge_brings_a_measured_mw_to_a_regressed_one():
    merged = catalog.merge_duplicates([events([5.8], "Mw(mB)"), events([5.1], "Mww")])
    assert catalog.convert_magnitudes(merged)["mw"].tolist() == [5.1]


def test_many_regressed_magnitudes_are_warned_of():
    with pytest.warns(psha.HazardWarning, match="2 of 2 events take an Mw that their agency"):
        catalog.convert_magnitudes(events([5.8, 5.2], "Mw(mB)"))
    accepted = catalog.convert_magnitudes(events([5.8], "Mw(mB)"), same_as={"Mw(mB)": "Mw"})
    assert accepted["mw_from"].tolist() == ["Mw"]
