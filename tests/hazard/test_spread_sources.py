"""Cells and areas against a plain integral over the ground that they cover."""

from functools import cache

import numpy as np
import pytest
import shapely
from scipy.optimize import brentq
from scipy.special import ndtr
from toy import Toy

from psha.geo.polygon import points_inside, tiles_inside
from psha.gmpe import Scenario, get_gmpe

KM_PER_DEGREE = 111.19493
ANNUAL_RATE, POES = 0.1, [0.001, 0.02, 0.1]
BOX = [[110, -0.25], [110.5, -0.25], [110.5, 0.25], [110, 0.25]]
ARROW = [[110, -0.2], [110.43, 0.02], [110.03, 0.24], [110.17, 0.01]]
EDGES_KM = np.append(0, np.geomspace(0.05, 200, 700))
DISCS = shapely.buffer(shapely.Point(0, 0), EDGES_KM, quad_segs=64)


@cache
def true_maps_g(outline, lon, lat, magnitude):
    """Point earthquakes under Boore and Atkinson (2008), on a flat Earth at the equator."""
    polygon = shapely.Polygon((np.array(outline) - (lon, lat)) * KM_PER_DEGREE)
    shares = np.diff(shapely.area(shapely.intersection(DISCS, polygon))) / polygon.area
    rjb_km = (EDGES_KM[1:] + EDGES_KM[:-1]) / 2
    scenario = Scenario(magnitude=magnitude, rake_deg=0, rjb_km=rjb_km, vs30_m_s=760)
    motion = get_gmpe("BooreAtkinson2008").predict(scenario, [0])

    def excess(ln_g, poe):
        epsilon = np.minimum((ln_g - motion.ln_median_g[0]) / motion.sigma[0], 3)
        return ANNUAL_RATE * shares @ (1 - ndtr(epsilon) / ndtr(3)) + np.log1p(-poe) / 50

    return [np.exp(brentq(excess, -12, 3, (poe,))) for poe in POES]


def assert_true(toy, outline, sites, magnitude):
    toy.at(*np.transpose(sites)).hazard = {"periods_s": [0], "poes": POES}
    outline = tuple(map(tuple, outline))
    expected_g = np.array([true_maps_g(outline, *site, magnitude) for site in sites])
    for exact, tolerance in ((True, 0.006), (False, 0.01)):
        found_g = toy.run(exact=exact)["hazard_map"].to_numpy()[:, 0].T
        assert found_g == pytest.approx(expected_g, rel=tolerance)


@pytest.mark.parametrize("spacing_km", [2.0, 5.0, 40.0])
@pytest.mark.parametrize("outline", [BOX, ARROW])
def test_an_area_has_no_ripple_whatever_its_spacing(tmp_path, outline, spacing_km):
    toy = Toy(tmp_path, "area")
    toy.tree["stated_class"]["crust"] = {"gmpes": {"BooreAtkinson2008": 1}, "max_distance_km": 200}
    area = toy.sources["area"]
    area |= {"outline": outline, "spacing_km": spacing_km}
    area["magnitudes"] = {"values": [6.0], "annual_rates": [ANNUAL_RATE]}
    plane = {"strike_deg": 0, "dip_deg": 90, "rake_deg": 0}
    area["ruptures"] |= {"scaling": "point", "planes": [plane]}
    inside, on_an_edge = [(110.25, 0), (110.2725, 0.0225)], np.mean(outline[:2], axis=0)
    assert_true(toy, outline, [*inside, *outline, on_an_edge, (110.6, 0), (111.1, 0.1)], 6.0)


@pytest.mark.parametrize("spacing_km", [5.0, 20.0])
def test_an_area_of_which_only_the_rim_is_in_reach(tmp_path, spacing_km):
    toy = Toy(tmp_path, "area").at(110.5 + (50 - np.array([1.5, 3, 5, 9, 14])) / KM_PER_DEGREE, 0.0)
    toy.tree["stated_class"]["crust"] = {"gmpes": {"BooreAtkinson2008": 1}, "max_distance_km": 50}
    area = toy.sources["area"] | {"outline": BOX, "spacing_km": spacing_km}
    area["magnitudes"] = {"values": [6.0], "annual_rates": [ANNUAL_RATE]}
    area["ruptures"] |= {"scaling": "point", "top_km": 0.0, "depths": [{"depth_km": 0.0}]}
    toy.sources["area"] = area
    box = shapely.Polygon(np.array(BOX) * KM_PER_DEGREE)
    discs = shapely.buffer([shapely.Point(s["lon"] * KM_PER_DEGREE, 0) for s in toy.sites], 50, 256)
    expected = ANNUAL_RATE * shapely.area(shapely.intersection(discs, box)) / box.area
    for exact in (False, True):
        assert toy.rates(exact=exact)[0, 0] == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("depth_km", [5.0, 60.0])
@pytest.mark.parametrize("spacing_deg", [0.1, 0.25, 0.5])
def test_a_cell_is_spread_evenly_whatever_its_width(tmp_path, spacing_deg, depth_km):
    toy = Toy(tmp_path, "shallow")
    toy.tree["grid_class"]["shallow"] |= {
        "gmpes": {"BooreAtkinson2008": 1},
        "mmin": 5.0,
        "mmax": 5.1,
        "mechanisms": [{"rake_deg": 0, "weight": 1}],
    }
    # The cell's rate is that above magnitude 5 under an untruncated Gutenberg-Richter relation.
    cell = {"lon": 110, "lat": 0, "annual_rate": ANNUAL_RATE / (1 - 10**-0.1)}
    toy.sources["shallow"] |= {"cells": [cell], "b": 1.0, "spacing_deg": spacing_deg}
    toy.sources["shallow"]["depth_km"] = depth_km
    outline = (110, 0) + spacing_deg / 2 * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    offsets = [(0, 0), (0.13, 0.31), (0.5, 0), (-0.5, 0), (0.5, 0.5), (0.52, 0.1), (1.1, 0)]
    far = [(7.8, 0), (9, 0)] if spacing_deg == 0.1 else []
    assert_true(toy, outline, (110, 0) + spacing_deg * np.array(offsets + far), 5.05)


@pytest.mark.parametrize("spacing_km", [3.0, 200.0])
def test_the_pieces_of_the_tiles_cover_the_outline(spacing_km):
    outline = tuple(map(tuple, ARROW))
    tiles = tiles_inside(outline, spacing_km)
    lon, lat, shares = points_inside(outline, spacing_km)
    centres_km = np.column_stack([lon, lat]).repeat(tiles.counts, axis=0) * KM_PER_DEGREE
    pieces = shapely.polygons(tiles.corners_km + centres_km[:, None])
    whole = shapely.Polygon(np.array(outline) * KM_PER_DEGREE)
    by_tile_km2 = np.add.reduceat(shapely.area(pieces), np.cumsum(tiles.counts) - tiles.counts)
    assert by_tile_km2 == pytest.approx(shares * whole.area, rel=1e-3)
    assert shapely.within(shapely.centroid(pieces), whole.buffer(0.01)).all()
