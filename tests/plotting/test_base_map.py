"""Fields on the base map, and their colours."""

import numpy as np
import pytest
from matplotlib.image import imread

from psha.io.coastlines import read_lines
from psha.plotting.base_map import BaseMap, box_around, grid_box
from psha.plotting.palettes import difference_palette, hazard_palette, palette_for, ratio_palette


def test_each_node_and_point_is_painted_at_its_place(tmp_path):
    # Open sea, across 180 degrees.
    lon, lat = np.array([179.0, 180.0, 181.0]), np.array([40.0, 41.0])
    values = np.array([[0.1, 0.3, 0.5], [0.9, np.nan, 2.0]])
    palette = hazard_palette(values)
    expected = palette.colours(palette.norm(np.ma.masked_invalid(values))).reshape(6, 4)
    every_lon, every_lat = (axis.ravel() for axis in np.meshgrid(lon, lat))
    base = BaseMap(grid_box(lon, lat), subtitle=r"$\no$")
    for field in ((lon, lat, values), (every_lon - 360, every_lat, values.ravel())):
        base.show(*field, title=r"$\no$", label=r"$\no$")
        base.save(tmp_path / "map.png")
        x, y = base.axes.transData.transform(np.column_stack([every_lon, every_lat])).T.astype(int)
        np.testing.assert_allclose(imread(tmp_path / "map.png")[-y, x], expected, atol=0.005)


def test_a_box_goes_the_short_way_round():
    box = box_around(np.array([179.0, -179.0]), np.array([0.0, 1.0]))
    assert box == pytest.approx((178.7, 181.3, -0.3, 1.3))


def test_coasts_stop_near_the_box_and_have_no_seam_at_180_degrees():
    lines = read_lines("gshhs", 179, 181, 66, 72)
    assert max(line[:, 0].max() for line in lines) > 180.9
    for lon, _ in (line.T for line in lines):
        assert abs(lon - 180).max() < 2 and not ((lon[1:] == 180) & (lon[:-1] == 180)).any()


def test_no_change_is_white_and_the_scale_is_even_about_it():
    for palette, same in ((ratio_palette([0.4, 1.1]), 1), (difference_palette([-0.1, 0.3]), 0)):
        assert palette.colours(palette.norm(same)) == pytest.approx((1, 1, 1, 1), abs=0.01)
    assert ratio_palette([0.4, 1.1]).edges[[0, -1]].tolist() == [0.5, 2]
    # However far the ratios go, a change of a tenth is not left white.
    assert ratio_palette([0.001, 1.1, 50]).edges[[4, 5]].tolist() == [0.95, 1.05]


@pytest.mark.parametrize("variable", ["hazard_map", "ratio", "difference", "crs"])
@pytest.mark.parametrize(
    "values", [[0, 0], [np.nan], [1, 1], [0.9, 0.95], [1e-12, np.inf], [-3, 9]]
)
def test_any_field_gets_rising_steps(variable, values):
    edges = palette_for(variable, np.array(values, float)).edges
    assert len(edges) >= 2 and (np.diff(edges) > 0).all()
