"""Distances against closed forms, and against brute force on pyproj's sphere."""

import numpy as np
import pyproj
import pytest
from scipy.integrate import quad

from psha.geo import sphere
from psha.geo.cells import CellDistances, mean_rjb_km
from psha.geo.distances import RuptureDistances
from psha.geo.epicentres import Epicentres
from psha.geo.planes import RectangleDistances, Rectangles
from psha.geo.polygon import Tiles, points_inside
from psha.geo.surface import surface_below_trace, surface_through_contours
from psha.model.sources import Trace

GEOD = pyproj.Geod(a=6371e3, b=6371e3)
KM = 1 / 111.19493
ALL = frozenset({"rjb_km", "rx_km", "ry0_km"})

# East and north of the middle of a 40 km trace that dips 45 degrees east from 2 to 12 km, then
# Rrup, Rjb, Rx and Ry0 on a flat Earth.
WORKED = [
    (-8, 0, np.hypot(10, 2), 10, -10, 0),
    (2, 5, 2, 0, 0, 0),
    (10, 0, 10 / np.sqrt(2), 0, 8, 0),
    (30, -10, np.hypot(18, 12), 18, 28, 0),
    (10, 26, np.hypot(10 / np.sqrt(2), 6), 6, 8, 6),
    (-1, -24, np.sqrt(9 + 16 + 4), 5, -3, 4),
]


def whole(surface):
    return RuptureDistances(surface, np.array([[0, surface.n_rows, surface.n_columns]]), ALL)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("east", "north", "rrup", "rjb", "rx", "ry0"), WORKED)
def test_a_dipping_fault_whichever_way_its_trace_runs(order, east, north, rrup, rjb, rx, ry0):
    trace = [(0, -20 * KM), (0, 20 * KM)][::order]
    fault = Trace(trace=trace, dip_deg=45, dip_direction="E", top_km=2, bottom_km=12)
    surface = surface_below_trace(fault.trace_xyz(), 45, np.array([2.0, 12.0]), 1.0)
    found = whole(surface)(sphere.to_xyz([east * KM], [north * KM]))
    found = [found[name].item() for name in ("rrup_km", "rjb_km", "rx_km", "ry0_km")]
    assert found == pytest.approx([rrup, rjb, rx, ry0], abs=0.025)


@pytest.mark.parametrize(("east", "north", "rrup", "rjb", "rx", "ry0"), WORKED)
def test_the_same_plane_as_a_rectangle(east, north, rrup, rjb, rx, ry0):
    plane = Rectangles(*np.array([[0, 45, 40, 10 * np.sqrt(2), 2, 2, 7.0]]).T)
    found = RectangleDistances(plane)(np.array([float(east)]), np.array([float(north)]))
    expected = [rrup, rjb, rx, ry0, np.sqrt(east**2 + north**2 + 49)]
    assert [km.item() for km in found.values()] == pytest.approx(expected, abs=0.025)


def test_every_floating_rupture_of_a_curved_surface_against_a_cloud_of_its_points():
    contours = np.array(
        [
            [[179.2, -0.5, 5], [180, -0.7, 6], [180.8, -0.5, 5]],
            [[179.3, 0, 15], [180, -0.2, 15], [180.7, 0, 18]],
            [[179.4, 0.3, 40], [180, 0.1, 40], [180.6, 0.3, 40]],
        ]
    )
    surface = surface_through_contours(contours, 15.0)
    windows = np.array([[0, 1, 1], [0, 2, 3], [0, 2, 2], [1, 2, 5], [1, 2, surface.n_columns]])
    rng = np.random.default_rng(1)
    lon, lat = rng.uniform(178, 182, 6), rng.uniform(-1.2, 1, 6)
    found = RuptureDistances(surface, windows, ALL)(sphere.to_xyz(lon, lat))

    u, v = (a.ravel()[:, None] for a in np.meshgrid(np.linspace(0, 1, 41), np.linspace(0, 1, 81)))
    p = surface.xyz[:, :, None]
    cloud = (1 - v) * ((1 - u) * p[:-1, :-1] + u * p[:-1, 1:]) + v * (
        (1 - u) * p[1:, :-1] + u * p[1:, 1:]
    )
    cloud_lon, cloud_lat = sphere.to_lon_lat(cloud)
    for site in range(len(lon)):
        rrup = np.linalg.norm(cloud - sphere.to_xyz(lon[site], lat[site]), axis=-1).min(-1)
        here = np.full(cloud_lon.shape, lon[site]), np.full(cloud_lon.shape, lat[site])
        rjb = GEOD.inv(*here, cloud_lon, cloud_lat)[2].min(-1) / 1e3
        for name, by_patch in (("rrup_km", rrup), ("rjb_km", rjb)):
            expected = [
                by_patch[top:end, first : first + n].min()
                for top, end, n in windows
                for first in range(surface.n_columns - n + 1)
            ]
            # The cloud's points are up to 0.4 km from a site that is over the surface.
            assert found[name][site] == pytest.approx(expected, abs=0.4)


def test_a_twisted_surface_is_refused():
    contours = np.array([[[0, 0, 5], [1, 0, 5]], [[1, 1, 40], [0, 1, 40.0]]])
    with pytest.raises(ValueError, match="twists or folds between contours 1 and 2"):
        surface_through_contours(contours, 5.0)


@pytest.mark.parametrize("r", [0.0, 3.0, 10.0, 10.5, 25.0, 200.0])
def test_mean_rjb_is_the_mean_over_strikes(r):
    def to_rupture(angle):
        return np.hypot(max(r * np.cos(angle) - 10, 0), r * np.sin(angle))

    expected = quad(to_rupture, 0, np.pi / 2)[0] * 2 / np.pi
    assert mean_rjb_km(np.array([r]), 20.0)[0] == pytest.approx(expected, rel=1e-4)


def test_a_near_cell_is_spread_over_its_square_and_a_far_one_is_its_centre():
    cells = CellDistances(np.array([0.0, 1.5, 3.0]), np.zeros(3), np.ones(3), 0.1, 200.0)
    points = cells.points(sphere.to_xyz(0.0, 0.0))
    assert np.bincount(points.cell, points.share) == pytest.approx([1, 1])
    own = points.cell == 0
    mean_in_unit_square = (np.sqrt(2) + np.arcsinh(1)) / 6
    mean_km = points.share[own] @ points.epicentral_km[own]
    assert mean_km == pytest.approx(mean_in_unit_square * 0.1 / KM, rel=2e-3)
    assert points.epicentral_km[~own] == pytest.approx([1.5 / KM])


def test_sites_are_placed_about_epicentres_by_true_distance_and_azimuth():
    lon, lat = np.array([100.0, 108.0, 140.0]), np.array([40.0, 45.0, 0.0])
    about = Epicentres(lon, lat, Tiles.of_points(3), blur_km=0.0, rupture_km=0.0, farthest_km=1e3)
    ((_, point, east, north, _),) = about(sphere.to_xyz([101.0], [41.0]), 0, 1000)
    assert sorted(point) == [0, 1]
    azimuth, _, metres = GEOD.inv(lon[point], lat[point], [101, 101], [41, 41])
    assert np.hypot(east, north) == pytest.approx(np.array(metres) / 1e3, rel=1e-6)
    assert np.degrees(np.arctan2(east, north)) == pytest.approx(azimuth)


def test_points_share_an_outline_by_its_true_area():
    outline = ((0, 0), (20, 0), (20, 20), (0, 5))
    lon, lat, share = points_inside(outline, 20.0)
    # By Stokes, position integrates over a spherical polygon to half the sum of angle x pole.
    corners = sphere.to_xyz(*np.transpose(outline)) / 6371
    poles = np.cross(corners, np.roll(corners, -1, axis=0))
    sines = np.linalg.norm(poles, axis=1)
    area = GEOD.polygon_area_perimeter(*np.transpose(outline))[0] / 6371e3**2
    mean_km = 6371 * (np.arcsin(sines) / sines) @ poles / (2 * area)
    assert share @ sphere.to_xyz(lon, lat) == pytest.approx(mean_km, abs=0.01)
