"""What must hold for any model."""

import copy

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from toy import SOURCES, LightToy

from psha.hazard import tiles

both_paths = pytest.mark.parametrize("exact", [False, True])
some_sources = st.lists(st.sampled_from(list(SOURCES)), min_size=2, max_size=4, unique=True)
few = settings(max_examples=3, phases=[Phase.generate])


def at_one_period(folder, *names):
    toy = LightToy(folder, *names)
    toy.hazard = {"periods_s": [0.2]}
    return toy


def assert_same(found, expected, rtol=1e-9):
    # Near the truncation a rate is a small difference, and has fewer digits.
    np.testing.assert_allclose(found, expected, rtol=rtol, atol=rtol * 1e-4)


@both_paths
@few
@given(names=some_sources)
def test_rates_add_over_sources_in_any_order(tmp_path_factory, exact, names):
    folder = tmp_path_factory.mktemp("add")
    alone = sum(at_one_period(folder, name).rates(exact=exact) for name in names)
    assert alone.max() > 0
    assert_same(at_one_period(folder, *names).rates(exact=exact), alone)
    assert_same(at_one_period(folder, *names[::-1]).rates(exact=exact), alone)


@both_paths
@few
@given(lon=st.floats(108, 112), lat=st.floats(-9, -5), vs30=st.floats(150, 1500))
def test_curves_fall(tmp_path_factory, exact, lon, lat, vs30):
    rates = LightToy(tmp_path_factory.mktemp("fall")).at(lon, lat, vs30=vs30).rates(exact=exact)
    assert (np.diff(rates, axis=1) <= 0).all()
    assert rates.min() >= 0 and rates[:, 0].min() > 0


@both_paths
@few
@given(share=st.floats(0.05, 0.95), cut=st.integers(1, 24))
def test_splitting_sources_changes_nothing(tmp_path_factory, exact, share, cut):
    toy = at_one_period(tmp_path_factory.mktemp("split"), "shallow", "thrust", "points")
    whole = toy.rates(exact=exact)
    for name, key, parts in [
        ("shallow", "cells", lambda cells: (cells[:cut], cells[cut:])),
        ("thrust", "slip_mm_yr", lambda slip: (share * slip, (1 - share) * slip)),
        ("points", "locations", lambda locations: (locations[:1], locations[1:])),
    ]:
        other = toy.sources[f"{name} 2"] = copy.deepcopy(toy.sources[name])
        toy.kinds[f"{name} 2"] = toy.kinds[name]
        toy.sources[name][key], other[key] = parts(other[key])
    # The fast path multiplies in single precision.
    assert_same(toy.rates(exact=exact), whole, 1e-9 if exact else 1e-6)


def moved(toy, east_deg=0.0, mirror_east=False, mirror_north=False):
    def place(lon, lat, *rest):
        lon = (220 - lon if mirror_east else lon) + east_deg
        return [(lon + 180) % 360 - 180, -lat if mirror_north else lat, *rest]

    def turn(azimuth):
        azimuth = -azimuth if mirror_east else azimuth
        return (180 - azimuth if mirror_north else azimuth) % 360

    for source in toy.sources.values():
        for key in {"trace", "locations", "outline"} & source.keys():
            source[key] = [place(*point) for point in source[key]]
        if "contours" in source:
            source["contours"] = [[place(*point) for point in line] for line in source["contours"]]
        if "dip_direction" in source:
            source["dip_direction"] = turn(source["dip_direction"])
        for plane in source.get("ruptures", {}).get("planes", []):
            plane["strike_deg"] = (turn(plane["strike_deg"] + 90) - 90) % 360
    for row in toy.sites + [c for source in toy.sources.values() for c in source.get("cells", [])]:
        row["lon"], row["lat"] = place(row["lon"], row["lat"])
    return toy


@pytest.fixture(scope="module", params=[False, True])
def unmoved(request, tmp_path_factory):
    """A path, and the whole model's maps on it."""
    toy = at_one_period(tmp_path_factory.mktemp("unmoved"))
    return request.param, toy.run(exact=request.param)["hazard_map"]


@few
@given(
    east=st.just(70.0) | st.floats(-290, 70), mirror_east=st.booleans(), mirror_north=st.booleans()
)
def test_mirroring_or_moving_a_model_changes_nothing(
    tmp_path_factory, unmoved, east, mirror_east, mirror_north
):
    """70 degrees east puts it astride 180 degrees."""
    folder, (exact, here) = tmp_path_factory.mktemp("move"), unmoved
    there = moved(at_one_period(folder), east, mirror_east, mirror_north).run(exact=exact)[
        "hazard_map"
    ]
    # The fast path merges neighbours starting from one end of a fault, which a mirror swaps.
    assert_same(there, here, 1e-6 if exact else 3e-3)


@both_paths
def test_a_fault_across_the_equator_is_like_one_beside_it(tmp_path, exact):
    def rates(north_deg):
        toy = LightToy(tmp_path, "vertical").at(0.0, north_deg + np.array([0.0, 0.3, 0.9, -1.5]))
        toy.sources["vertical"]["trace"] = [[0, north_deg - 0.5], [0, north_deg + 0.5]]
        return toy.rates(exact=exact)

    assert_same(rates(0.0), rates(-30.0), 1e-6)


@both_paths
def test_threads_tiles_and_other_sites_change_nothing(tmp_path, monkeypatch, exact):
    rng = np.random.default_rng(2)
    place = rng.uniform(109, 111, 9), rng.uniform(-8, -6, 9)
    toy = LightToy(tmp_path).at(*place, vs30=np.resize([760, 760, 333], 9))
    together = toy.rates(exact=exact, threads=1)
    np.testing.assert_array_equal(toy.rates(exact=exact, threads=3), together)
    monkeypatch.setattr(tiles, "_MOST_SITES", 2)
    assert_same(toy.rates(exact=exact, threads=2), together, 1e-12)
    toy.sites = toy.sites[2:3]
    assert_same(toy.rates(exact=exact), together[..., 2:3], 1e-12)


def numbers_in(item, path=()):
    """The path to each number; of a long list, to those of its first item."""
    if isinstance(item, dict):
        for key, value in item.items():
            yield from numbers_in(value, (*path, key))
    elif isinstance(item, list):
        yield from numbers_in(item[0], (*path, 0))
    elif not isinstance(item, str):
        yield path


def holder(root, path):
    for key in path[:-1]:
        root = root[key]
    return root


@pytest.mark.parametrize(
    ("name", "exact"), [*((name, False) for name in SOURCES), ("shallow", True), ("thrust", True)]
)
def test_every_number_of_a_source_and_its_class_counts(tmp_path, name, exact):
    toy = at_one_period(tmp_path, name)
    source = toy.sources[name]
    (branches,) = (k[source["class"]] for k in toy.tree.values() if source["class"] in k)
    before = toy.run(exact=exact)
    special = {"dip_direction": lambda d: (d + 180) % 360, "rake_deg": lambda r: 0 if r else 90}
    special |= {"max_distance_km": lambda _: 70, "finite_from_magnitude": lambda m: m + 0.2}
    special |= {"mesh_km": lambda km: 2 * km, "top_km": lambda km: km + 0.5}
    # These are not this source's to use: see the test of weights, and of small faults.
    skipped = {"weight", "gmpes", "recurrence", "characteristic_only_from"}
    skipped |= {"dip_deg"} if name == "vertical" else set()
    for root in (source, branches):
        for path in numbers_in(root):
            if skipped & set(path):
                continue
            old = holder(root, path)[path[-1]]
            change = special.get(path[-1], lambda v: v + 0.03 if abs(v) > 100 else v * 1.04)
            holder(root, path)[path[-1]] = change(old)
            after = toy.run(exact=exact)
            assert not np.allclose(after["annual_rate"], before["annual_rate"], 1e-6, 0), path
            assert after.attrs["input_sha256"] != before.attrs["input_sha256"], path
            holder(root, path)[path[-1]] = old


@pytest.mark.parametrize(
    ("name", "path", "value"),
    [
        (
            "thrust",
            ("fault_class", "fault", "gmpes"),
            {"BooreAtkinson2008": 0.5, "ChiouYoungs2008": 0.5},
        ),
        (
            "thrust",
            ("fault_class", "fault", "recurrence"),
            {"gutenberg_richter": 0.5, "characteristic": 0.5},
        ),
        (
            "thrust",
            ("fault_class", "fault", "recurrence"),
            {"gutenberg_richter": 0.34, "youngs_coppersmith": 0.66},
        ),
        ("thrust", ("fault_class", "fault", "characteristic_sigma"), 0),
        ("thrust", ("fault_class", "fault", "rupture_length"), "usgs_interface"),
        ("thrust", ("fault_class", "fault", "magnitude_step"), 0.2),
        ("thrust", ("fault_class", "fault", "sigmas"), [{"sigma": 0.7, "weight": 1}]),
        ("area", ("stated_class", "crust", "mmin"), 5.5),
    ],
)
def test_every_choice_of_the_tree_counts(tmp_path, name, path, value):
    toy = LightToy(tmp_path, name)
    before = toy.rates()
    holder(toy.tree, path)[path[-1]] = value
    assert not np.allclose(toy.rates(), before, 1e-4, 0)


@both_paths
@pytest.mark.parametrize(
    ("setting", "column", "value"),
    [
        ("vs30_m_s", "vs30", 400),
        ("vs30_measured", "vs30_measured", True),
        ("z1pt0_km", "z1pt0_km", 0.5),
        ("z2pt5_km", "z2pt5_km", 4.0),
        ("backarc", "backarc", True),
    ],
)
def test_a_site_condition_counts_alike_from_the_job_and_from_the_sites(
    tmp_path, exact, setting, column, value
):
    toy = LightToy(tmp_path, "thrust", "deep")
    toy.tree["grid_class"]["deep"]["gmpes"] = {"BCHydro2016Slab": 1}
    plain = toy.rates(exact=exact)
    toy.hazard = {setting: value}
    changed = toy.run(exact=exact)
    assert not np.allclose(changed["annual_rate"], plain, 1e-3, 0)

    toy.hazard = {}
    for number, site in enumerate(toy.sites):
        site[column] = value if number % 2 else ""
    mixed = toy.run(exact=exact)
    assert_same(mixed["annual_rate"][..., ::2], plain[..., ::2])
    assert_same(
        mixed["hazard_map"][..., 1::2], changed["hazard_map"][..., 1::2], 1e-9 if exact else 5e-3
    )
