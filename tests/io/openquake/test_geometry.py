"""Meshes, ruptures and distances. Typed values are from OpenQuake 3.26.2 (GEM Foundation)."""

import numpy as np
import pytest

from psha.geo import sphere
from psha.geo.mesh_building import grid_inside, mesh_below_trace
from psha.geo.mesh_distances import MeshDistances
from psha.geo.mesh_windows import Mesh, Windows
from verification.openquake_models import (
    EAST_PLANE,
    WEST_PLANE,
    Model,
    bins,
    characteristic,
    complex_geometry,
    fault,
    plane,
    simple_geometry,
)

DISTANCES = ("rrup_km", "rjb_km", "rx_km", "ry0_km")
SITES_XYZ = sphere.to_xyz([110.1, 109.7, 110.9], [-7.08, -6.8, -7.6])


# The number of ruptures; their mean ztor, dip, width and depth; and their mean distances.
FLOATING = [
    (simple_geometry(), 6.3, 140, [5.83, 51.801, 9.994, 9.66],
     [[14.378, 55.125, 95.653], [10.841, 54.766, 94.74],
      [0.075, -40.61, 78.627], [10.091, 29.477, 47.357]]),
    (simple_geometry(), 7.3, 5, [2.0, 51.705, 19.987, 9.66],
     [[5.981, 37.051, 84.133], [0.0, 37.002, 82.443],
      [5.804, -36.745, 94.775], [0.0, 3.713, 20.59]]),
    (complex_geometry(), 6.3, 190, [17.812, 29.309, 8.062, 19.954],
     [[45.012, 73.516, 86.994], [38.465, 68.275, 84.367],
      [2.663, 18.786, -25.6], [31.193, 61.807, 75.126]]),
    (complex_geometry(), 7.3, 112, [12.607, 29.271, 31.843, 20.049],
     [[26.052, 57.709, 66.243], [16.154, 52.088, 64.408],
      [11.7, 26.689, -16.388], [13.153, 47.794, 58.19]]),
]  # fmt: skip


@pytest.mark.parametrize(
    ("geometry", "magnitude", "count", "properties", "distances_km"),
    FLOATING,
    ids=["simple M6.3", "simple M7.3", "complex M6.3", "complex M7.3"],
)
def test_floating_ruptures(load, geometry, magnitude, count, properties, distances_km):
    [source] = load(Model(fault(geometry=geometry, mfd=bins(magnitude, "0.01")))).sources
    [ruptures] = source.ruptures(source.magnitude_rates())
    np.testing.assert_allclose(ruptures.annual_rate, np.full(count, 0.01 / count))
    names = ("ztor_km", "dip_deg", "width_km", "hypo_depth_km")
    np.testing.assert_allclose(
        [ruptures.properties[n].mean() for n in names], properties, atol=2e-3
    )
    measured = ruptures.measure(frozenset(DISTANCES))(SITES_XYZ)
    np.testing.assert_allclose(
        [measured[n].mean(axis=1) for n in DISTANCES], distances_km, atol=0.02
    )


@pytest.mark.parametrize(
    "geometry", [simple_geometry(), complex_geometry()], ids=["simple", "complex"]
)
def test_a_run_is_one_rupture_sliding_by_a_step(load, geometry):
    [source] = load(Model(fault(geometry=geometry))).sources
    [ruptures] = source.ruptures(source.magnitude_rates())
    assert ruptures.run_lengths.sum() == len(ruptures.annual_rate)
    within_run = np.diff(np.repeat(np.arange(len(ruptures.run_lengths)), ruptures.run_lengths)) == 0
    assert within_run.mean() > 0.5
    assert not np.diff(ruptures.properties["magnitude"])[within_run].any()
    for km in ruptures.measure(frozenset({"rjb_km"}))(SITES_XYZ).values():
        assert np.abs(np.diff(km))[:, within_run].max() <= 1.02 * ruptures.step_km


@pytest.mark.parametrize(
    ("trace", "n_nodes"),
    [
        ([(110, -7), (110.1, -7)], 5),
        ([(110, -7), (110.09, -7)], 4),
        ([(110, -7), (110.081, -7), (110.095, -6.985)], 4),
        ([(110, -7), (110.0005, -6.91), (110, -6.885)], 5),
        ([(110, -7), (110.07, -7), (110.08, -6.985)], 4),
        ([(110, -7), (110.075, -7), (110.09, -6.975)], 4),
    ],
)
def test_the_end_of_a_trace_is_rounded_to_the_mesh(trace, n_nodes):
    xyz = mesh_below_trace(np.array(trace), 90, 0, 9, 3)
    assert xyz.shape == (4, n_nodes, 3)
    np.testing.assert_allclose(sphere.length(np.diff(xyz[0], axis=0)), 3, rtol=1e-5)


def test_running_minima_equal_one_window_at_a_time():
    rng = np.random.default_rng(1)
    mesh = Mesh(mesh_below_trace(np.array([(0, 0), (0.2, 0.05), (0.5, -0.05)]), 40, 1, 14, 3))
    rows = np.sort([rng.choice(mesh.n_rows + 1, 2, replace=False) for _ in range(60)])
    columns = np.sort([rng.choice(mesh.n_columns + 1, 2, replace=False) for _ in range(60)])
    table = np.column_stack([rows, columns])
    sites_xyz = sphere.to_xyz(rng.uniform(-0.5, 1, 19), rng.uniform(-0.6, 0.6, 19))

    def measure(listed):
        windows = Windows(*listed.T)
        wanted = frozenset(DISTANCES)
        return MeshDistances(mesh, windows, wanted, lambda: mesh.strike_rad(windows))(sites_xyz)

    together = measure(table)
    for number, (top, bottom, first, last) in enumerate(table):
        nodes = mesh.xyz[top : bottom + 1, first : last + 1].reshape(-1, 1, 3)
        rrup_km = sphere.length(nodes - sites_xyz).min(axis=0)
        np.testing.assert_allclose(together["rrup_km"][:, number], rrup_km)
        for name, km in measure(table[[number]]).items():
            np.testing.assert_allclose(together[name][:, number], km[:, 0], atol=1e-9)


def test_a_grid_is_the_same_across_180_degrees():
    outline = np.array([(-0.4, 10), (0.5, 10.1), (0.2, 10.8)])
    lon, lat = grid_inside(outline, 10)
    moved_lon, moved_lat = grid_inside(
        np.column_stack([outline[:, 0] % 360 - 180, outline[:, 1]]), 10
    )
    assert len(lon) > 20
    np.testing.assert_allclose([moved_lon % 360 - 180, moved_lat], [lon, lat], atol=1e-9)


def test_the_order_of_planes_changes_nothing(load):
    found = []
    for planes in (WEST_PLANE + EAST_PLANE, EAST_PLANE + WEST_PLANE):
        [source] = load(Model(characteristic(planes))).sources
        [ruptures] = source.ruptures(source.magnitude_rates())
        found.append(ruptures.measure(frozenset(DISTANCES))(SITES_XYZ) | ruptures.properties)
    for name, values in found[0].items():
        np.testing.assert_allclose(found[1][name], values, atol=1e-9)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (fault(geometry=simple_geometry("110 -7 110.005 -7")), "over twice the fault's length"),
        (
            fault(
                geometry=complex_geometry().replace(
                    "110.95 -7.3 16 109.6 -6.9 18", "109.6 -6.9 18 110.95 -7.3 16"
                )
            ),
            "do not all run the same way",
        ),
        (
            fault(geometry=complex_geometry().replace(" -7.", " 7.").replace(" -6.", " 6.")),
            "to the left",
        ),
        (
            characteristic(
                WEST_PLANE
                + plane((110.3, -7, 3), (110.1, -7, 3), (110.3, -6.9, 9), (110.1, -6.9, 9))
            ),
            "strike against each other",
        ),
    ],
    ids=["short", "twisted", "dips left", "discordant"],
)
def test_impossible_geometry_is_refused(refusal, source, cause):
    message = refusal(Model(source))
    assert cause in message
    assert "m.xml: line 5: source" in message
