"""A site on a trace, a vertex or an edge gets a value that rounding does not decide."""

import numpy as np
import pytest
from toy import WEST2, Toy

from psha.geo import sphere
from psha.geo.distances import RuptureDistances
from psha.geo.surface import surface_below_trace

METRE_DEG = 0.001 / sphere.KM_PER_DEGREE
# Mirror images about the middle of the trace: its ends, a mesh node, and places between nodes.
LAT = np.array([-7.0, -6.9, -6.8, -6.75, -6.7, -6.6, -6.5])


def along_a_meridian(folder, name, gmpe, dip_direction=90.0):
    toy = Toy(folder, name)
    toy.sources[name] |= {
        "trace": [[110, -7], [110, -6.5]],
        "dip_deg": 30.0,
        "dip_direction": dip_direction,
        "rake_deg": 90.0,
        "top_km": 0.0,
    }
    for source_class in (toy.tree["fault_class"]["fault"], toy.tree["stated_class"]["crust"]):
        source_class["gmpes"] = {gmpe: 1}
    toy.hazard = {"periods_s": [0], "poes": [0.02]}
    return toy


def maps_g(toy, **options):
    return toy.run(**options)["hazard_map"].to_numpy().ravel()


@pytest.mark.parametrize("gmpe", [*WEST2, "ChiouYoungs2008", "CampbellBozorgnia2008"])
@pytest.mark.parametrize("name", ["thrust", "floating"])
def test_a_site_on_a_trace_is_on_the_hanging_wall(tmp_path, name, gmpe):
    toy = along_a_meridian(tmp_path, name, gmpe)
    just_east_g = maps_g(toy.at(110 + 2 * METRE_DEG, LAT), exact=True)
    for exact in (False, True):
        found_g = maps_g(toy.at(110, LAT), exact=exact)
        assert found_g == pytest.approx(just_east_g, rel=3e-3)
        assert found_g == pytest.approx(found_g[::-1], rel=1e-4 if exact else 1e-3)
    facing_west = along_a_meridian(tmp_path, name, gmpe, 270.0).at(110, LAT)
    assert maps_g(facing_west, exact=True) == pytest.approx(found_g, rel=1e-4)


def test_a_metre_off_the_trace_is_still_the_footwall(tmp_path):
    toy = along_a_meridian(tmp_path, "thrust", "CampbellBozorgnia2014")
    footwall_g, trace_g = maps_g(toy.at([110 - METRE_DEG, 110], -6.8))
    assert trace_g > 1.1 * footwall_g


@pytest.mark.parametrize("bottom_km", [15.0, 40.0])
def test_rjb_is_zero_above_a_wide_plane_and_on_its_edges(bottom_km):
    trace = sphere.to_xyz([110, 110], [-0.25, 0.25])
    surface = surface_below_trace(trace, 30.0, np.array([0, bottom_km]), 5.0)
    measure = RuptureDistances(
        surface, np.array([[0, 1, surface.n_columns]]), frozenset({"rjb_km"})
    )
    shares = np.linspace(0, 1, 7)[:, None, None]
    above = sphere.at_depth((1 - shares) * surface.xyz[0] + shares * surface.xyz[1], 0.0)
    assert not measure(above.reshape(-1, 3))["rjb_km"].any()


@pytest.mark.parametrize("exact", [False, True])
def test_a_site_in_line_with_the_top_edge_of_a_point_rupture(tmp_path, exact):
    toy = Toy(tmp_path, "points")
    toy.tree["stated_class"]["crust"]["gmpes"] = {"ChiouYoungs2014": 1}
    shapes = toy.sources["points"]["ruptures"]
    shapes |= {"top_km": 0.0, "depths": [{"depth_km": 0.0}]}
    shapes["planes"] = [{"strike_deg": 0.0, "dip_deg": 30.0, "rake_deg": 90.0}]
    found_g = []
    for lon in (110.0, 110.3, 123.7):
        toy.sources["points"]["locations"] = [[lon, 0.0]]
        found_g += maps_g(toy.at(lon, [-0.02, 0.02]), exact=exact).reshape(-1, 2).T.tolist()
    beside_g = maps_g(toy.at(123.7 + 2 * METRE_DEG, 0.02), exact=True)
    assert np.array(found_g) == pytest.approx(np.tile(beside_g, (6, 1)), rel=5e-3)
