import json
import re
import zipfile

import numpy as np
import pyogrio
import pytest
import shapely
from matplotlib.image import imread
from pyproj import Geod, Transformer
from toy import Toy

import psha
from psha.errors import HazardWarning, InputError
from psha.geo import sphere
from psha.gis.fault_codes import parse_code, parse_number
from psha.io.job.source_file import read_sources

LINE = [[109.7, -7.0], [110.0, -7.05], [110.3, -7.0]]
THRUST = {"name": "Café", "type": "R45S", "slip_rate": "2,5", "mmax": 7.1}
DEPTH = {"defaults": {"bottom_km": 18}}
EXPECTED = {"name": "Café", "class": "fault", "mmax": 7.1, "slip_mm_yr": 2.5, "b": 1, "top_km": 0}
EXPECTED |= {"rake_deg": 90, "dip_deg": 45, "dip_direction": "S", "bottom_km": 18, "trace": LINE}


def save(path, crs="EPSG:4326", z=False, **options):
    points = np.transpose(
        Transformer.from_crs(4326, crs, always_xy=True).transform(*np.transpose(LINE))
    )
    line = shapely.force_3d(shapely.LineString(points), 350) if z else shapely.LineString(points)
    columns = [np.array([v], object if isinstance(v, str) else "f4") for v in THRUST.values()]
    kind = "LineString" + " Z" * z
    shapes = np.array([line.wkb], object)
    pyogrio.raw.write(path, shapes, columns, list(THRUST), geometry_type=kind, crs=crs, **options)
    return path


def dips_towards(fault):
    """The azimuth from the top of the calculation's surface to its bottom."""
    lon, lat = sphere.to_lon_lat(fault.outline_xyz().mean(axis=1))
    return Geod(a=6371, b=6371).inv(lon[0], lat[0], lon[1], lat[1])[0] % 360


@pytest.mark.parametrize(
    ("text", "expected", "is_odd"),
    [
        ("R45S", (90, 45, "S"), False),
        ("n 60 ne", (-90, 60, "NE"), False),
        ("N60N", (-90, 60, "N"), False),
        ("SS-RL90", (180, 90, None), False),
        ("SS", (0, None, None), False),
        ("Sesar naik 30 barat daya", (90, 30, "SW"), False),
        ("Right-lateral strike-slip", (180, None, None), False),
        ("SS89E", (0, 89, "E"), False),
        ("SS93", (0, 90, None), True),
        ("RR45S", (90, 45, "S"), True),
        ("R45N-W", (90, 45, "NW"), True),
    ],
)
def test_codes(text, expected, is_odd):
    code = parse_code(text)
    assert (code[:3], bool(code.oddity)) == (expected, is_odd)


@pytest.mark.parametrize(
    "text", ["", "45", "X45S", "R0S", "R135S", "R45NS", "R45S/N60E", "oblique"]
)
def test_what_is_no_code(text):
    with pytest.raises(ValueError, match=r"code|direction"):
        parse_code(text)


def test_numbers_as_maps_write_them():
    texts = ["0,5", " 2.5 mm/yr", "0,1-0,5", "5 ± 1", "(4.0,2.0,)", "<1", "1e-1", "1 – 2"]  # noqa: RUF001
    values = [parse_number(text, "slip_mm_yr")[0] for text in texts]
    assert values == [0.5, 2.5, 0.3, 5, 4, 1, 0.1, 1.5]
    for given in ("2 cm/yr", "1,000.5", "nan", float("inf"), True):
        with pytest.raises(ValueError, match="not a number"):
            parse_number(given, "slip_mm_yr")


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.shp", {}),
        ("a.shp", {"crs": "EPSG:32749", "z": True}),
        ("a.shp", {"encoding": "cp1252"}),
        ("a.gpkg", {"crs": "EPSG:23835"}),
        ("a.gpkg", {"crs": "EPSG:4755"}),
        ("a.geojson", {"crs": "EPSG:3857"}),
    ],
)
def test_any_format_and_system_gives_the_same_fault(tmp_path, imported, name, options):
    faults, table = imported(save(tmp_path / name, **options), **DEPTH)
    assert faults == {"Café": EXPECTED}
    assert table["status"].tolist() == ["read"]


def test_a_zip_with_a_folder_and_capitals(tmp_path, imported):
    save(tmp_path / "a.shp")
    with zipfile.ZipFile(tmp_path / "b.zip", "w") as archive:
        for part in tmp_path.glob("a.*"):
            archive.write(part, f"data/{part.name.upper()}")
        archive.writestr("__MACOSX/data/._A.SHP", "")
    assert imported(tmp_path / "b.zip", **DEPTH)[0] == {"Café": EXPECTED}


def test_a_shapefile_that_does_not_name_its_encoding(tmp_path, imported):
    path = save(tmp_path / "a.shp")
    (tmp_path / "a.cpg").unlink()
    assert list(imported(path, **DEPTH)[0]) == ["Café"]
    save(path, encoding="cp1252")
    (tmp_path / "a.cpg").unlink()
    with pytest.warns(HazardWarning, match="Windows-1252"):
        assert list(imported(path, **DEPTH)[0]) == ["Café"]
    assert list(imported(path, encoding="cp1251", **DEPTH)[0]) == ["Caf\u0439"]
    (tmp_path / "a.cpg").write_text("UTF-8")
    with pytest.raises(InputError, match="--encoding"):
        imported(path, **DEPTH)


def test_a_stated_encoding_allows_a_byte_order_mark(tmp_path, imported):
    path = save(tmp_path / "a.geojson")
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes())
    assert list(imported(path, encoding="utf-8", **DEPTH)[0]) == ["Café"]


def test_a_coordinate_system_is_never_guessed(tmp_path, imported, geojson):
    path = save(tmp_path / "a.shp")
    (tmp_path / "a.prj").unlink()
    with pytest.raises(InputError, match=r"does not say which coordinate system.*--crs"):
        imported(path, **DEPTH)
    with pytest.raises(InputError, match="look like degrees"):
        imported(path, crs=32749, **DEPTH)
    assert imported(path, crs="epsg:4326", **DEPTH)[0] == {"Café": EXPECTED}
    with pytest.raises(InputError, match=r"not on the Earth.*--crs"):
        imported(geojson((THRUST, "LineString", [[4e5, 9.2e6], [4.5e5, 9.2e6]])), **DEPTH)
    swapped = geojson((THRUST, "LineString", [point[::-1] for point in LINE]))
    with pytest.raises(InputError, match="--swap-axes"):
        imported(swapped, **DEPTH)
    assert imported(swapped, swap_axes=True, **DEPTH)[0] == {"Café": EXPECTED}


def test_a_layer_is_chosen_by_name(tmp_path, imported):
    for layer in ("old", "new"):
        path = save(tmp_path / "a.gpkg", layer=layer)
    with pytest.raises(InputError, match="has the layers old, new; choose one with --layer"):
        imported(path, **DEPTH)
    assert imported(path, layer="NEW", **DEPTH)[0] == {"Café": EXPECTED}


@pytest.mark.parametrize(("side", "azimuth_deg"), [("S", 180), ("NE", 0)])
@pytest.mark.parametrize("step", [1, -1])
def test_the_side_is_the_codes_whichever_way_the_line_runs(
    tmp_path, imported, geojson, side, azimuth_deg, step
):
    imported(geojson((THRUST | {"type": f"R45{side}"}, "LineString", LINE[::step])), **DEPTH)
    (fault,) = read_sources(tmp_path / "out.toml").sources
    assert np.cos(np.radians(dips_towards(fault) - azimuth_deg)) > 0.999


def test_lines_across_180_degrees_and_in_parts(imported, geojson):
    cut = [[[-180, -7], [-179.7, -7]], [[179.6, -7], [180, -7]]]
    far = [[[110, -7], [110.4, -7]], [[111, -7], [111.3, -7]], [[110.1, -7], [110.2, -7]]]
    path = geojson(
        (THRUST | {"name": "cut"}, "MultiLineString", cut),
        (THRUST | {"name": "jump"}, "LineString", [[179.6, -7], [-179.7, -7]]),
        (THRUST | {"name": "far"}, "MultiLineString", far),
    )
    faults, table = imported(path, **DEPTH)
    assert {name: [lon for lon, _ in fault["trace"]] for name, fault in faults.items()} == {
        "cut": [179.6, 180, 180.3],
        "jump": [179.6, 180.3],
        "far, part 1": [110, 110.4],
        "far, part 2": [111, 111.3],
    }
    assert table["status"].tolist() == ["read", "read", "decided"]
    assert "11.0 km that overlap count once" in table.loc["far", "decision"]


def test_every_doubt_is_listed_and_can_be_settled(imported, geojson, write):
    doubts = {
        "no side": ({"type": "N30"}, "decided", {"dip_direction": "N"}),
        "along": ({"type": "R45E"}, "decided", {"dip_direction": 190}),
        "range": ({"slip_rate": "1-3"}, "decided", {"slip_mm_yr": 1}),
        "a thrust": ({"type": "N45S"}, "decided", {"rake_deg": 90}),
        "two rakes": ({"rake": 0}, "decided", {"rake_deg": 90}),
        "two dips": ({"dip": 30}, "decided", {"dip_deg": 45}),
        "small": ({"mmax": 5.5}, "decided", {"mmax": 5.5}),
        "empty": ({"mmax": 0}, "decided", {"mmax": 7}),
        "words": ({"slip_rate": "fast"}, "left out", {"slip_mm_yr": 9}),
        "sentinel": ({"slip_rate": -999}, "left out", {"slip_mm_yr": 9}),
        "unknown": ({"type": "?"}, "left out", {"code": "SS90"}),
    }
    features = [(THRUST | {"name": n} | own, "LineString", LINE) for n, (own, *_) in doubts.items()]
    path = geojson(*features, (THRUST, None, None))
    with pytest.warns(HazardWarning, match="4 of 12 features are left out"):
        faults, table = imported(path, **DEPTH)
    for name, (_, status, settled) in doubts.items():
        assert table.loc[name, ["status", "settle"]].tolist() == [status, *settled]
    assert (faults["no side"]["dip_deg"], faults["no side"]["bottom_km"]) == (90, 36)
    assert faults["range"]["slip_mm_yr"] == 2 and "mmax" not in faults["empty"]

    settled = {name: each[2] for name, each in doubts.items()} | {"Café": {"skip": True}}
    faults, table = imported(path, mapping=write("m.toml", feature=settled, **DEPTH))
    assert table["status"].tolist() == ["read"] * 11 + ["skipped"]
    assert faults["no side"] == EXPECTED | settled["no side"] | {
        "name": "no side",
        "dip_deg": 30,
        "rake_deg": -90,
    }


def test_the_command_writes_what_a_job_can_use(tmp_path, command, geojson, write):
    name = '=1+"$x^$"\n[[fault]]'
    given = {"SESAR": name, "V": 3, "Dip": 60, "Rake": 270, "DIP_DIR": "north"}
    path = geojson((given, "LineString", LINE), (given, "LineString", LINE[:2]))
    flags = ["--field", "name=sesar", "--field", "slip_mm_yr=V", "--default", "bottom_km=15,5"]
    printed = json.loads(command("import", path, *flags, "--json").stdout)
    assert printed["files"] == ["map.toml", "map_features.csv", "map.png"]
    assert printed["features"][1]["reason"] == "feature 1 has the same name"
    assert "1,\"'=1+" in (tmp_path / "map_features.csv").read_text()
    assert imread("map.png").std() > 0.01
    Toy(tmp_path, "vertical").write()
    _, first, second = psha.load_job(write("j.toml", extends=".", add_sources="map.toml")).sources
    assert (first.name, second.name) == (flat := name.replace("\n", " "), f"{flat} (2)")
    assert (first.rake_deg, first.dip_deg, first.bottom_km, first.slip_mm_yr) == (-90, 60, 15.5, 3)
    assert (
        "2 features: 1 read, 1 decided" in command("import", path, *flags, "--no-pictures").stdout
    )


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ([], "--default bottom_km=VALUE"),
        (["--field", "slip_mm_yr=sliprat"], "did you mean 'slip_rate'"),
        (["--default", "botom_km=3"], "did you mean 'bottom_km'"),
        (["--default", "bottom_km=nan"], "not a number"),
        (["--default", "bottom_km=-3"], "bottom_km: should be greater"),
        (["--default", "bottom_km"], "should be two parts with ="),
        (["--default", "Bottom_km=15", "--default", "bottom_km=20"], "is given twice"),
        (["--crs", "EPSG:1"], "not one that PROJ knows"),
        (["--encoding", "klingon"], "not one such as"),
        (["--encoding", "hex"], "not one such as"),
        (["--kind", "area"], "it has no a and no b"),
        (["--mapping", "m.toml"], "no feature 'Cafe'; did you mean 'Café'"),
        (["-o", "m.toml"], "was not made by `psha import`"),
        (["-o", "map.geojson"], "should end in .toml"),
    ],
)
def test_bad_options_write_nothing(tmp_path, command, geojson, write, flags, words):
    write("m.toml", feature={"Cafe": {"b": 1}})
    assert words in command("import", geojson((THRUST, "LineString", LINE)), *flags, code=2).stderr
    assert {path.name for path in tmp_path.iterdir()} == {"m.toml", "map.geojson"}


@pytest.mark.parametrize("name", ["a.shp", "a.gpkg", "a.zip", "a.geojson", "a.kml"])
@pytest.mark.parametrize("content", [b"", b"[1]", b"SQLite format 3\0", b"\0\0\x27\x0a"])
def test_what_is_no_map(tmp_path, imported, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=name):
        imported(tmp_path / name)


def test_all_402_faults_of_pusgen(reference_data, tmp_path, imported):
    folder = reference_data / "data" / "faults"
    faults, table = imported(next(folder.glob("*.shp")), **DEPTH)
    sources = read_sources(tmp_path / "out.toml").sources
    published = json.loads((folder / "pusgen2024_faults.geojson").read_text())["features"]
    assert len(faults) == len(table) == len(published) == 402
    azimuths_deg = dict(
        zip(["N", "NE", "E", "SE", "S", "SW", "W", "NW"], range(0, 360, 45), strict=True)
    )
    n_sides = 0
    for feature, fault, status in zip(published, sources, table["status"], strict=True):
        given = feature["properties"]
        assert fault.name.endswith(given["segment"].strip()) and fault.mmax == given["mmax"]
        shape = shapely.geometry.shape(feature["geometry"])
        assert shape.hausdorff_distance(shapely.LineString(fault.trace)) < (
            1e-4 if status == "read" else 0.03
        )
        plain = re.fullmatch(r"([RN])(\d\d)([NSEW]+)|SS(-[LR]L)?90", given["type"])
        if plain is None or "-" in given["sliprate_m"]:
            assert status == "decided", fault.name
            continue
        assert fault.slip_mm_yr == float(given["sliprate_m"])
        assert fault.dip_deg == float(plain[2] or 90)
        assert fault.rake_deg == {"R": 90, "N": -90, "-RL": 180}.get(plain[1] or plain[4], 0)
        if plain[3]:
            n_sides += 1
            assert np.cos(np.radians(dips_towards(fault) - azimuths_deg[plain[3]])) > 0.2
    assert n_sides > 180
    assert table.loc[["Savu Thrust", "Sangihe Thrust"], "settle"].tolist() == ["rake_deg", "class"]
    # The Papua trench, whose eastern half has an mmax of just 8, doubles the hazard at Jayapura.
    assert table.filter(like="North Papua Thrust", axis=0)["settle"].tolist() == ["class"] * 2


def test_a_default_dip_direction_is_a_doubt(imported, geojson):
    path = geojson((THRUST | {"type": "R45"}, "LineString", LINE))
    _, table = imported(path, defaults={"bottom_km": 18, "dip_direction": "N"})
    assert table.iloc[0][["status", "decision"]].tolist() == ["decided", "the default, N"]
