"""KML, fault types in words, and attributes that bear on a value."""

import zipfile

import pytest

from psha import HazardWarning, InputError
from psha.gis.fault_codes import parse_code

LINE = [[110.0, -7.0], [110.3, -7.0]]
GIVEN = {"name": "A", "type": "R45S", "slip_rate": 2, "bottom_km": 18}
PATH = "<LineString><coordinates>\n110,{0},0 110.3, {0},0\n</coordinates></LineString>"
KML = f"""<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://earth.google.com/kml/2.1"><Document><Folder><name>Jawa</name>
<Placemark><name>Café</name><ExtendedData><Data name="tipe"><value>R45S</value></Data>
  <SchemaData><SimpleData name="slip_rate">0,5</SimpleData></SchemaData></ExtendedData>
  {PATH.format(-7)}</Placemark></Folder>
<Placemark><name>Table</name><description><![CDATA[<table><tr><td>tipe</td><td>N60N</td></tr>
  <tr bgcolor="#D4E4F3"><td><b>slip_rate</b></td><td>2</td></tr></table>]]></description>
  <MultiGeometry><Point><coordinates>110,-8</coordinates></Point>{PATH.format(-8)}</MultiGeometry>
</Placemark>
<Placemark><name>Typed</name><description>tipe: geser kanan
slip_rate = 3 mm/th</description>{PATH.format(-6)}</Placemark>
</Document></kml>"""


@pytest.mark.parametrize("form", ["utf-8", "utf-16", "kmz"])
def test_kml_gives_attributes_from_data_tables_and_typed_lines(tmp_path, imported, form):
    path = tmp_path / ("map.KMZ" if form == "kmz" else "map.kml")
    if form == "kmz":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("doc.kml", KML)
    else:
        path.write_text(KML, encoding=form)
    faults, _ = imported(path, defaults={"bottom_km": 18})
    found = {name: (f["rake_deg"], f["dip_deg"], f["slip_mm_yr"]) for name, f in faults.items()}
    assert found == {"Café": (90, 45, 0.5), "Table": (-90, 60, 2), "Typed": (180, 90, 3)}
    assert faults["Café"]["trace"] == LINE
    assert list(imported(path, layer="jawa", defaults={"bottom_km": 18})[0]) == ["Café"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (KML[:300], "is not valid KML"),
        (KML.replace("110,-7,0", "110;-7"), "placemark 1 'Café': its coordinates"),
        ("<kml><NetworkLink/></kml>", "links to other files are not followed"),
        ('<!DOCTYPE kml [<!ENTITY a "b">]><kml/>', "declares entities"),
    ],
)
def test_bad_kml_is_refused(tmp_path, imported, text, words):
    (tmp_path / "map.kml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=words):
        imported(tmp_path / "map.kml")


# The oblique rakes are those of GEM's model building toolkit.
@pytest.mark.parametrize(
    ("rake_deg", "codes"),
    [
        (-90, ["Norm60S", "Sesar Turun", "Spreading_Ridge"]),
        (90, ["Blind Thrust", "Patahan Naik", "Subduction_Thrust", "Rev45N"]),
        (0, ["Sinistral Transform", "Geser Kiri", "sesar mendatar mengiri", "Strike-Slip"]),
        (180, ["Dextral_Transform", "Sesar Mendatar Menganan", "strike-slip (right-lateral)"]),
        (45, ["Sinistral-Reverse", "Reverse-Strike-Slip", "naik mengiri"]),
        (135, ["Reverse-Dextral"]),
        (-45, ["Normal-Sinistral"]),
        (-135, ["Dextral-Normal", "geser kanan dengan komponen turun"]),
    ],
)
def test_mechanisms_in_words(rake_deg, codes):
    assert [parse_code(code).rake_deg for code in codes] == [rake_deg] * len(codes)


@pytest.mark.parametrize("code", ["Anticline", "Oblique", "Normal-Reverse", "kiri kanan", "Fault"])
def test_a_type_that_gives_no_rake_is_not_guessed(code):
    with pytest.raises(ValueError, match=code):
        parse_code(code)


def test_an_oblique_fault_without_a_dip_is_a_decision(geojson, imported):
    given = GIVEN | {"type": "Dextral-Normal", "dip_dir": "N"}
    faults, table = imported(geojson((given, "LineString", LINE)))
    assert (faults["A"]["dip_deg"], table["status"]["A"]) == (65, "decided")


def test_a_mark_before_three_digits_is_judged_by_its_column(geojson, imported):
    def with_slips(*cells):
        return geojson(
            *(
                (GIVEN | {"name": cell, "slip_rate": cell}, "LineString", [[110, n], [110.3, n]])
                for n, cell in enumerate(cells)
            )
        )

    faults, table = imported(with_slips("1,250", "0,5"))
    assert (faults["1,250"]["slip_mm_yr"], table["status"]["1,250"]) == (1.25, "read")
    with pytest.warns(HazardWarning, match="1 of 2 features are left out"):
        assert "1000" in imported(with_slips("1,000", "0.5"))[1]["reason"]["1,000"]
    with pytest.warns(HazardWarning, match="'1,000' could have decimals or thousands"):
        imported(with_slips("1,000"))


def test_a_depth_that_may_be_in_thousands_is_not_guessed(geojson, imported):
    contours = [
        ({"name": "M", "depth": depth}, "LineString", [[110, lat], [112, lat]])
        for depth, lat in (("500", -9), ("20,000", -8))
    ]
    with pytest.raises(InputError, match="'20,000' could have decimals or thousands"):
        imported(geojson(*contours), kind="megathrust", defaults={"mmax": 8.2, "slip_mm_yr": 40})


def test_units_in_a_heading_or_an_attribute_are_applied(geojson, imported):
    given = GIVEN | {"Slip (cm/yr)": 0.4, "base_m": 15000}
    fields = {"slip_mm_yr": "Slip (cm/yr)", "bottom_km": "base_m"}
    faults, _ = imported(geojson((given, "LineString", LINE)), fields=fields)
    assert (faults["A"]["slip_mm_yr"], faults["A"]["bottom_km"]) == (4, 15)
    faults, _ = imported(geojson((GIVEN | {"satuan": "cm/tahun"}, "LineString", LINE)))
    assert (faults["A"]["slip_mm_yr"], faults["A"]["bottom_km"]) == (20, 18)


@pytest.mark.filterwarnings("error::psha.HazardWarning")
def test_an_unused_attribute_that_may_matter_is_named(geojson, imported):
    path = geojson((GIVEN | {"Mmax_d": 6.5, "Region": "Jawa", "Length_km": 33}, "LineString", LINE))
    with pytest.warns(
        HazardWarning, match=r"not used: Mmax_d \(use it with --field mmax=Mmax_d.*\)$"
    ):
        imported(path)
    assert "mmax" not in imported(path, fields={"mmax": []})[0]["A"]
    assert imported(path, fields={"mmax": "Mmax_d"})[0]["A"]["mmax"] == 6.5


def test_an_import_has_the_doubts_of_a_job(geojson, imported):
    swapped = [[110, 0], [110.4, 0], [110.1, 0], [110.5, 0]]
    with pytest.warns(HazardWarning, match="fault 'A': its trace doubles back"):
        _, table = imported(geojson((GIVEN, "LineString", swapped)))
    assert table["status"]["A"] == "decided"
    with pytest.warns(HazardWarning, match="it lies on fault 'A'"):
        imported(geojson((GIVEN, "LineString", LINE), (GIVEN | {"name": "B"}, "LineString", LINE)))


@pytest.mark.parametrize(
    ("written", "plain"),
    [("N 190° E", 190), ("S10W", 190), ("S 20 E", 160), ("N20W", 340), ("U", "N"), ("BD", "SW")],
)
def test_directions_as_geologists_write_them(geojson, imported, written, plain):
    found, expected = (
        imported(geojson((GIVEN | {"type": "R45", "dip_dir": direction}, "LineString", LINE)))[0]
        for direction in (written, plain)
    )
    assert found == expected
    assert found["A"]["dip_deg"] == 45
