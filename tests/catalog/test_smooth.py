import numpy as np
import pytest
from pyproj import Geod

from psha.catalog.smooth import Cells, smooth
from psha.errors import InputError

BOX = Cells(100, 106, -3, 3, 0.1)


@pytest.mark.parametrize("lat", [0.05, 60.05])
def test_one_event_becomes_frankels_gaussian(lat):
    cells = Cells(100, 110, lat - 3.05, lat + 2.95, 0.1)
    lons, lats = cells.centres
    km = Geod(a=6371, b=6371).inv(lons, lats, 0 * lons + 105.05, 0 * lats + lat)[2]
    density = np.exp(-((km / 50) ** 2)) / (np.pi * 50**2)
    expected = np.where(km < 150, density * 11.1195**2 * np.cos(np.radians(lats)), 0)
    np.testing.assert_allclose(smooth(cells, [105.05], [lat]), expected, rtol=1e-3)


def test_nothing_leaks_over_the_edge_and_weights_add():
    lon, lat = [100, 106, 106, 103], [-3, 3, 3, 0]
    together = smooth(BOX, lon, lat, [1, 2, 0.5, 4])
    assert together.sum() == pytest.approx(7.5)
    apart = smooth(BOX, lon[:2], lat[:2], [1, 2]) + smooth(BOX, lon[2:], lat[2:], [0.5, 4])
    np.testing.assert_allclose(together, apart)


def test_a_mask_keeps_the_rate_inside_it():
    west = BOX.centres[0] < 103
    smoothed = smooth(BOX, [102.95], [0], confined_to=west)
    assert smoothed[west].sum() == pytest.approx(1)
    assert not smoothed[~west].any()


def test_an_event_outside_the_mask_spreads_freely():
    smoothed = smooth(BOX, [103.05], [0], confined_to=BOX.centres[0] < 103)
    np.testing.assert_array_equal(smoothed, smooth(BOX, [103.05], [0]))


def test_180_degrees_is_no_edge():
    expected = smooth(BOX, [103.05], [0])
    np.testing.assert_allclose(smooth(Cells(177, 183, -3, 3, 0.1), [-179.95], [0]), expected)
    belt = smooth(Cells(-180, 180, -3, 3, 0.1), [-179.95], [0])
    np.testing.assert_allclose(np.roll(belt, 30, axis=1)[:, :60], expected)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: Cells(106, 100, -3, 3, 0.1), "west < east"),
        (lambda: Cells(100, 106, -3, 3, 0.7), "do not tile"),
        (lambda: Cells(100, 106, -3, 3, 0), "do not tile"),
        (lambda: smooth(BOX, [99], [0]), "1 events lie outside"),
        (lambda: smooth(BOX, [103], [0], correlation_km=0), "must be positive"),
        (lambda: smooth(BOX, [103], [0], confined_to=np.ones((2, 2), bool)), "mask has shape"),
    ],
)
def test_bad_input_is_refused(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()
