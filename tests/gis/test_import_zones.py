import json

import numpy as np
import pytest
import shapely
from matplotlib.image import imread
from toy import Toy

import psha
from psha.errors import InputError
from psha.io.job.source_file import read_sources

ZONE = {"Nama": "zone", "A_VALUE": 4, "b_val": 0.9, "Mmax": 7, "Kedalaman": 12}
SLAB = {"name": "slab", "mmax": 8.5, "slip_rate": 30}
KM_PER_DEGREE = 111.195


def box(west, east, south, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def test_an_area_has_the_rates_of_its_a_and_b(tmp_path, imported, geojson, write):
    path = geojson((ZONE, "Polygon", [box(109.8, 110.2, -7.2, -6.8)]))
    with pytest.raises(InputError, match="--kind area or --kind megathrust"):
        imported(path)
    imported(path, kind="area", defaults={"class": "shallow"})
    Toy(tmp_path, "vertical").write()
    job = psha.load_job(write("j.toml", extends=".", add_sources="out.toml"))
    magnitudes, rates = job.magnitude_rates(area := job.sources[-1])
    for least in (5, 6):
        expected = 10 ** (4 - 0.9 * least) - 10 ** (4 - 0.9 * 7)
        assert rates[magnitudes > least].sum() == pytest.approx(expected, rel=1e-9)
    assert area.ruptures.depths[0].depth_km == 12


def test_areas_take_the_built_in_class_of_their_depth(imported, geojson):
    deep = ZONE | {"Nama": "deep", "Kedalaman": 120}
    ring = [box(110, 111, -7, -6)]
    areas, _ = imported(geojson((ZONE, "Polygon", ring), (deep, "Polygon", ring)), kind="area")
    assert [a["class"] for a in areas.values()] == ["shallow_background", "deep_background"]


def test_holes_parts_and_180_degrees(tmp_path, imported, geojson):
    holed = [[box(110, 113, -1, 1), box(111, 112, -0.5, 0.5)], [box(120, 121, -0.5, 0.5)]]
    cut = [[box(179, 180, 0, 1)], [box(-180, -179, 0, 1)]]
    path = geojson((ZONE, "MultiPolygon", holed), (ZONE | {"Nama": "cut"}, "MultiPolygon", cut))
    areas, _ = imported(path, kind="area")
    assert shapely.Polygon(areas.pop("cut")["outline"]).equals(shapely.box(179, 0, 181, 1))
    pieces = [shapely.Polygon(area["outline"]) for area in areas.values()]
    assert shapely.union_all(pieces).equals(shapely.MultiPolygon([(p[0], p[1:]) for p in holed]))
    rates = [area["magnitudes"]["annual_rate"] for area in areas.values()]
    whole = 10**-0.5 - 10**-2.3
    assert rates == pytest.approx([whole * piece.area / 6 for piece in pieces], rel=1e-3)
    assert sum(rates) == pytest.approx(whole, rel=1e-9)


def line(lat, *z):
    return [[lon, lat, *z] for lon in (100, 101, 102)]


# One plane on the equator: 2 degrees long, and from 10 to 50 km deep over 1 degree northwards.
RING = [*line(0, -10_000), *line(1, -50_000)[::-1], [100, 0, -10_000]]
FORMS = {
    "contours": [
        (SLAB | {"depth": -50}, "LineString", line(1)[::-1]),
        ({"name": "slab", "depth": -10}, "LineString", line(0)[:2]),
        ({"name": "slab", "depth": -10}, "LineString", line(0)[1:]),
        ({"name": "slab", "depth": -30}, "LineString", line(0.5)),
        ({"name": "slab", "depth": -70}, "LineString", line(1.5)),
    ],
    "edges with Z": [(SLAB, "MultiLineString", [line(1, 50), line(0, 10)])],
    "outline with Z": [(SLAB, "Polygon", [RING])],
    "flat outline": [(SLAB | {"dip_dir": "N"}, "Polygon", [[p[:2] for p in RING[::-1]]])],
}


@pytest.mark.parametrize("form", FORMS)
def test_a_megathrust_in_any_form(tmp_path, imported, geojson, form):
    depths = {"top_km": 10, "bottom_km": 50}
    imported(geojson(*FORMS[form]), kind="megathrust", defaults=depths)
    (slab,) = read_sources(tmp_path / "out.toml").sources
    _, lat, depth_km = np.moveaxis(np.array(slab.contours), -1, 0)
    np.testing.assert_allclose(depth_km, 10 + 40 * lat, atol=0.01)
    assert (depth_km.min(), depth_km.max(), slab.mmax, slab.slip_mm_yr) == (10, 50, 8.5, 30)
    shrunk = KM_PER_DEGREE * (1 - 30 / 6371)
    assert slab.area_km2 == pytest.approx(2 * shrunk * np.hypot(shrunk, 40), rel=1e-3)


def test_an_outline_keeps_the_curve_of_its_sides(imported, geojson):
    ring = [*line(0, 10), [102, 0.5, 18], *line(1, 50)[::-1], [100, 0.5, 18], [100, 0, 10]]
    given = {"name": "slab", "mmax": 8.5, "a": 5.5, "b": 0.9}
    slab = imported(geojson((given, "Polygon", [ring])), kind="megathrust")[0]["slab"]
    _, lat, depth_km = np.moveaxis(np.array(slab["contours"]), -1, 0)
    np.testing.assert_allclose(depth_km, np.interp(lat, [0, 0.5, 1], [10, 18, 50]), atol=0.02)
    assert slab["annual_rate"] == pytest.approx(10 ** (5.5 - 0.9 * slab["rate_magnitude"]))


@pytest.mark.parametrize(
    ("features", "words"),
    [
        ([(SLAB, "LineString", line(0))], "no depth"),
        ([(SLAB, "LineString", line(0, 5))], "two depths or more"),
        (
            [(SLAB, "LineString", line(0, 5)), (SLAB | {"mmax": 9}, "LineString", line(1, 9))],
            "differ",
        ),
        ([(SLAB | {"dip_dir": "NE"}, "Polygon", [box(100, 102, 0, 1)])], "which edge is the top"),
        ([(SLAB, "Polygon", [[[100, 0, 5], [102, 0, 5], [101, 1, 50], [100, 0, 5]]])], "corners"),
        ([(SLAB, "Polygon", [[[100, 0], [102, 1], [102, 0], [100, 1.5], [100, 0]]])], "crosses"),
    ],
)
def test_what_makes_no_megathrust(imported, geojson, features, words):
    with pytest.raises(InputError, match=words):
        imported(geojson(*features), kind="megathrust", defaults={"top_km": 5, "bottom_km": 50})


def test_zones_are_drawn(tmp_path, geojson):
    for kind, feature in (
        ("area", (ZONE, "Polygon", [RING])),
        ("megathrust", *FORMS["edges with Z"]),
    ):
        psha.import_sources(geojson(feature), tmp_path / "z.toml", kind=kind)
        is_coloured = np.ptp(imread(tmp_path / "z.png")[..., :3], axis=-1) > 0.03
        assert is_coloured.mean() > 0.1


def test_the_tops_of_pusgens_megathrusts_are_its_trenches(reference_data, imported, write):
    folder = reference_data / "data" / "megathrust"
    sides = {"North Arm Sulawesi": "S", "Central Philippine": "W", "South Philippine": "W"}
    sides |= dict.fromkeys(["Western Java", "Eastern Java", "Sumba"], "N")
    mapping = write(
        "m.toml",
        defaults={"top_km": 5, "bottom_km": 50, "mmax": 8, "slip_mm_yr": 9, "dip_direction": "ENE"},
        feature={f"Megathrust {name}": {"dip_direction": side} for name, side in sides.items()},
    )
    path = folder / "pusgen2024_megathrust_polygons.geojson"
    slabs, _ = imported(path, kind="megathrust", mapping=mapping)
    trenches = shapely.from_geojson((folder / "pusgen2024_trenches.geojson").read_text())
    outlines = json.loads(path.read_text())["features"]
    assert len(slabs) == 13
    for slab, outline in zip(slabs.values(), outlines, strict=True):
        top, bottom = np.array(slab["contours"])[..., :2]
        assert shapely.distance(shapely.points(top), trenches).max() < 0.1, slab["name"]
        ours, theirs = (
            shapely.Polygon([*top, *bottom[::-1]]),
            shapely.geometry.shape(outline["geometry"]),
        )
        assert ours.symmetric_difference(theirs).area < 0.03 * theirs.area, slab["name"]
