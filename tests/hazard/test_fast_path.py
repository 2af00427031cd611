"""The fast path's promise: within 1% of the exact map wherever that exceeds 0.01 g."""

from types import SimpleNamespace

import numpy as np
import pytest
from toy import SOURCES, WEST2, LightToy

import psha
from psha.hazard.fast import node_table, polar_table, table_rows


def scattered(toy, count=60, **columns):
    """On the sources, metres and kilometres from them, and out past their reach."""
    rng = np.random.default_rng(7)
    radius, angle = np.geomspace(1e-4, 4, count), rng.uniform(0, 2 * np.pi, count)
    centres = np.array([(110.0, -7.05), (110.1, -6.97), (110.25, -6.95), (109.8, -6.9)])
    lon, lat = centres[rng.integers(4, size=count)].T
    return toy.at(lon + radius * np.cos(angle), lat + radius * np.sin(angle), **columns)


def assert_close(fast, exact):
    fast_g, exact_g = fast["hazard_map"].to_numpy(), exact["hazard_map"].to_numpy()
    counted = exact_g > 0.01
    assert counted.mean() > 0.3
    assert fast_g[counted] == pytest.approx(exact_g[counted], rel=0.01)


@pytest.mark.parametrize("soil", [False, True])
@pytest.mark.parametrize("name", SOURCES)
def test_each_kind_of_source_alone(tmp_path, name, soil):
    steps = [180, 360, 659.9, 660.1, 759.9, 760, 780, 1100]
    count = 31 if name in ("area", "shallow") else 60
    vs30 = np.resize(np.append(steps, np.geomspace(150, 1600, 23)), count) if soil else 760
    toy = scattered(LightToy(tmp_path, name), count, vs30=vs30)
    assert_close(toy.run(), toy.run(exact=True))


@pytest.mark.parametrize("gmpe", WEST2)
@pytest.mark.parametrize("name", ["thrust", "floating", "points"])
def test_hanging_walls(tmp_path, name, gmpe):
    rng = np.random.default_rng(3)
    toy = LightToy(tmp_path, name).at(rng.uniform(109.5, 110.5, 80), rng.uniform(-7.6, -6.7, 80))
    for source_class in (toy.tree["fault_class"]["fault"], toy.tree["stated_class"]["crust"]):
        source_class["gmpes"] = {gmpe: 1}
    assert_close(toy.run(), toy.run(exact=True))


@pytest.mark.parametrize("name", ["floating", "area"])
def test_hypocentral_distance_and_a_reach_that_grows_with_magnitude(tmp_path, name):
    toy = scattered(LightToy(tmp_path, name), backarc=np.arange(60) % 2)
    toy.tree["stated_class"]["crust"] = {
        "gmpes": {"BCHydro2016Slab": 1},
        "max_distance_km": [[5.0, 40], [7.0, 250]],
    }
    assert_close(toy.run(), toy.run(exact=True))


@pytest.mark.parametrize("scaling", ["wells_coppersmith", "point"])
def test_polar_tables(tmp_path, monkeypatch, scaling):
    monkeypatch.setattr(polar_table, "_NODE_COST_IN_PAIRS", 0)
    toy = scattered(LightToy(tmp_path, "area"), count=30)
    toy.sources["area"]["ruptures"]["scaling"] = scaling
    if scaling == "point":
        toy.tree["stated_class"]["crust"]["gmpes"] = {"Sadigh1997": 1}
    assert_close(toy.run(), toy.run(exact=True))


def test_emptying_a_full_table_changes_nothing(tmp_path, monkeypatch):
    toy = scattered(LightToy(tmp_path, "thrust", "vertical"))
    roomy = toy.rates()
    monkeypatch.setattr(node_table, "_MOST_ROWS", 50)
    np.testing.assert_allclose(toy.rates(), roomy, rtol=1e-12)


def test_the_spot_check_is_recorded_and_can_fail(tmp_path, monkeypatch):
    job = LightToy(tmp_path, "thrust").at(np.linspace(109.5, 110.5, 20), -7.1).write()
    assert 0 < psha.run(job).attrs["spot_check_max_difference"] < 0.01

    def doubled(table, sites, ends, entries, weights, out):
        table_rows.add_entries(table, sites, ends, entries, 2 * weights[: ends[-1]], out)

    monkeypatch.setattr(
        node_table, "table_rows", SimpleNamespace(**vars(table_rows) | {"add_entries": doubled})
    )
    with pytest.warns(psha.HazardWarning, match="from the exact one"):
        assert psha.run(job).attrs["spot_check_max_difference"] > 0.1


@pytest.mark.parametrize("dip_deg", [15, 40, 90])
def test_runs_bundled_down_dip_out_to_the_maximum_distance(tmp_path, dip_deg):
    """Only floating ruptures, so that no characteristic earthquake hides them."""
    lat = np.r_[-9.6:-4.9:120j]
    toy = LightToy(tmp_path, "thrust").at(np.resize([110.0, 110.6], 120), lat)
    toy.sources["thrust"] |= {"dip_deg": dip_deg, "mmax": 6.9, "slip_mm_yr": 60}
    toy.tree["fault_class"]["fault"]["recurrence"] = {"gutenberg_richter": 1}
    assert_close(toy.run(), toy.run(exact=True))


@pytest.mark.parametrize("name", ["vertical", "thrust"])
def test_neighbouring_magnitudes_bundled_beside_a_fault_and_off_its_end(tmp_path, name):
    offset = np.geomspace(0.3, 2.4, 40)
    toy = LightToy(tmp_path, name).at(
        np.r_[110.3 + offset, np.full(40, 110.0)], np.r_[np.full(40, -7.0), -7.0 + offset]
    )
    toy.sources[name] |= {"trace": [[109.2, -7.0], [110.3, -7.0]], "mmax": 7.4, "slip_mm_yr": 30}
    toy.tree["fault_class"]["fault"]["recurrence"] = {"gutenberg_richter": 1}
    assert_close(toy.run(), toy.run(exact=True))


@pytest.mark.parametrize("spacing_deg", [0.25, 0.5])
@pytest.mark.parametrize("name", ["shallow", "deep"])
def test_cells_so_wide_that_near_ones_are_out_of_reach(tmp_path, name, spacing_deg):
    toy = scattered(LightToy(tmp_path, name), count=12)
    toy.sources[name] |= {
        "spacing_deg": spacing_deg,
        "cells": [
            {"lon": 110 + spacing_deg * x, "lat": -7 + spacing_deg * y, "annual_rate": 0.01}
            for x in range(-8, 9)
            for y in range(-8, 9)
        ],
        "depth_km": 5.0 if name == "shallow" else 60.0,
    }
    toy.tree["grid_class"][name]["max_distance_km"] = 100
    assert_close(toy.run(), toy.run(exact=True))
