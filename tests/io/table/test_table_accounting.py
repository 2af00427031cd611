"""Every filled cell is used, or named as unused, or refuses the file."""

import datetime
import warnings

import openpyxl
import pandas as pd
import pytest

import psha
from psha.io.sites.site_files import read_sites, read_vs30_points
from psha.sni.reference_file import read_reference

pytestmark = pytest.mark.filterwarnings("error")

# 107°36'36" E, 6°55'12" S.
BANDUNG = pytest.approx([107.61, -6.92])


@pytest.fixture
def text(tmp_path):
    def write(content):
        (tmp_path / "t.csv").write_text(content.replace(" // ", "\n") + "\n", encoding="utf-8")
        return tmp_path / "t.csv"

    return write


@pytest.fixture
def workbook(tmp_path):
    def write(rows, merged=(), **formats):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        for cells in merged:
            book.active.merge_cells(cells)
        for cell, number_format in formats.items():
            book.active[cell].number_format = number_format
        book.save(tmp_path / "t.xlsx")
        return tmp_path / "t.xlsx"

    return write


def place(given):
    sites = read_sites(given)
    return [sites.lon[0], sites.lat[0]]


@pytest.mark.parametrize(
    "content",
    [
        "Nama;Bujur;;;Lintang;;;Vs30 // A;107;36;36;-6;55;12;760",
        "Bujur;;;;Lintang;;; // 107;36;36;BT;6;55;12,0;LS",
        "Bujur;;;Lintang (LS);; // 107°;36';36'';6°;55';12''",
        "Bujur;;;;;;Lintang;;;;;; // 107;°;36;';36;'';6;°;55;';12;'';LS",
        "lon,min,sec,lat,min,sec // 107,36,36,-6,55,12",
        "lon_deg,lat_deg,lon_min,lat_min // 107,-6,36.6,55.2",
        "Lon,LonM,LonS,Lat,LatM,LatS // 107,36,36,-6,55,12",
        "Bujur (BT),,,Lintang (LS),, // Derajat,Menit,Detik,Derajat,Menit,Detik // "
        "107,36,36,6,55,12",
        "Bujur;;;Lintang;;; // °;';'';°;';'';LS/LU // 107;36;36;6;55;12;LS",
        "Bujur,,,Lintang,, // D,M,S,D,M,S // 107,36,36,-6,55,12",
        "Koordinat,,,,, // Bujur,,,Lintang,, // der,mnt,dtk,der,mnt,dtk // 107,36,36,-6,55,12",
        "Lat,,Lon, // 6.92,S,107.61,E",
        "name,,Lat,,Lon // A,S,6.92,E,107.61",
        "Lintang,LS/LU,Bujur,BT/BB // 6.92,LS,107.61,BT",
        "lat,lon,NS,EW // 6.92,107.61,S,E",
        "lat,lon,name,Keterangan // 6.92,107.61,A,LS",
        "lat,hemisphere,lon // 6.92,South,107.61",
        "name,lon,lat // ,(BT),(LS) // A,107.61,6.92",
        "Nama,Koordinat, // ,LS,BT // A,6.92,107.61",
        "Nama,Lintang,Bujur // Titik,Selatan,Timur // A,6.92,107.61",
        "Nama;Longitude (X);Latitude (Y) // A;107,61;-6,92",
        'nama,koordinat // A,"-6.92,107.61"',
        "nama;Koordinat // A;107,61 -6,92",
        "nama;Koordinat // A;-6,92, 107,61",
        "nama;Koordinat (LS, BT) // A;6,92 / 107,61",
        "nama;Lat/Long // A;(-6.92, 107.61)",
        "nama;koordinat // A;6.92 LS - 107.61 BT",
        "nama;koordinat // A;6°55'12''S 107°36'36''E",
        "nama;koordinat // A;POINT (107.61 -6.92)",
        "nama,Koordinat,,vs30 // A,-6.92,107.61,300",
        "Koordinat,, // ,, // nama,lon,lat // A,107.61,-6.92",
        "Lokasi, Jakarta Selatan // lon,lat // 107.61,-6.92",
        "Wilayah 6 LU - 11 LS; datum WGS84; Vs30 of the top 30 m // "
        "lon,lat,vs30 // 107.61,-6.92,300",
        "nama,lat,arah,lon,arah // A,6.92,S,107.61,T",
        "lon,lat,ket // 107.61,6.92,Lintang Selatan",
        "lon,lat, // 107.61,6.92,L.S.",
        "LatD,LatM,LatS,LonD,LonM,LonS // -6,55,12,107,36,36",
        "nama,Derajat Lintang,Menit Lintang,Derajat Bujur,Menit Bujur // A,-6,55.2,107,36.6",
        ",Selatan,Timur // nama,lat,lon // A,6.92,107.61",
        ",Lintang Selatan,Bujur Timur // nama,lat,lon // A,6.92,107.61",
        "lon,lat //  // (1),(2) // (BT),(LS) // 107.61,6.92",
        "lon,lat,backarc // ,,(ya/tidak) // 107.61,-6.92,ya",
        ",lon,lat // 0,107.61,-6.92",
    ],
)
def test_a_coordinate_in_any_layout(text, content):
    assert place(text(content)) == BANDUNG


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("Bujur,,Lintang,,nama // 107,36,-6,55,A", "column 2 .* may hold minutes or decimals"),
        ("lon,a,b,lat,c,d // 107,36,36,-6,55,12", "'a' may hold minutes"),
        ("lon,lat,nama,Menit // 107,-6,A,12", "'Menit' may hold part of a coordinate"),
        ("lon,,,lat,, // 107,36,36,0,-57,0", "lat '0 -57 0'|may hold minutes"),
        ("lon,lat, // 107.6,-6.9,x", "line 2: has 3 cells under 2 headings"),
        ("lon,lat,vs30,,name // 107.6,-6.9,350,5,A", "may be part of 'vs30'"),
        ("lat,,lon // 6.9,LS,107.6 // 5.5,,95.3", "line 3: lat '5.5' has no hemisphere"),
        ("lat,,lon // -6.9,LU,107.6", "contradicts its hemisphere"),
        ("lat,,lon // 6.9,LS,107.6 // 5.5,?,95.3 // 5.6,?,95.3", "line 3: lat"),
        ("lat,kode,lon // 6.9,S,107.6", "'kode' may hold the hemisphere of lat"),
        ("lat,lon,ket // 6.9,107.6,LS/BT", "two hemispheres"),
        ("lon,lat // (LS),(BT) // 107.6,6.9", "'.LS.' under 'lon' is not understood"),
        ("lon,lat,vs30 // ,,(knots) // 107.6,-6.9,900", "'.knots.' under 'vs30'"),
        ("lon,lat,vs30,satuan // 107.6,-6.9,900,ft/s", "'satuan' states ft/s"),
        ("Vs30 dalam ft/s // lon,lat,vs30 // 107.6,-6.9,900", r"as in 'vs30 \(ft/s\)'"),
        ("lon,lat,vs30 // 107.6,-6.9,900 // # speeds in feet per second", "would be read in m/s"),
        ("Koordinat dalam LS dan BT // lon,lat // 107.6,6.9", "names a hemisphere"),
        ("Datum: Batavia // lon,lat // 107.6,-6.9", "datum other than WGS84"),
        ("lon,lat,datum // 107.6,-6.9,ID74", "datum other than WGS84"),
        ("lon,lat // 107.6,-6.9 // lat,lon // 5.5,85.3", "line 3: is a second header"),
        ("nama;koordinat // A;5.5, 85.3", "which coordinate is first"),
        ("nama;koordinat // A;-6.9, 107.6 // B;107.6, -6.9", "line 3: .* another order"),
        ("nama;koordinat // A;106,83", "is not a latitude and a longitude"),
        ("lon,,lat // 100.3,-,0.95 // 95.1,,5.5", "may hold a coordinate's sign"),
        ("lon,lat,sign // 100.3,0.95,-1", "may hold a coordinate's sign"),
        ("lon,lat,z1pt0_km // ,,(m) // 107.6,-6.9,4", "under 'z1pt0_km' is not understood"),
        ("Koordinat (°S, °E) // lon,lat // 107.6,6.9", "names a hemisphere"),
        ("name,lon,lat,note // A,,,(pending) // B,107.6,-6.9,", "line 2: lat '' is empty"),
        ("Nama,Koordinat, // ,X,Y // A,107.6,-6.9", "Which coordinate system"),
        ("lon;lat // 702500;9316500", "may be UTM metres"),
    ],
)
def test_what_may_change_a_value_is_not_passed_over(text, content, words):
    with warnings.catch_warnings(action="ignore"), pytest.raises(psha.InputError, match=words):
        read_sites(text(content))


@pytest.mark.parametrize(
    "content",
    [
        "No,Nama,Koordinat,,Vs30 // ,,Lintang,Bujur,(m/s) // 1,A,-6.92,107.61,304.8",
        "No,lon,lat,Vs30 (m/s) // ,,,m/s // 1,107.61,-6.92,304.8",
        "No,lon,lat,Vs30 (km/s) // 1,107.61,-6.92,0.3048",
        "No,lon,lat,vs30 // ,deg,deg,ft/s // 1,107.61,-6.92,1000",
        "No,lon,lat,vs30, // 1,107.61,-6.92,304.8,m/s",
        "No,,,Tanah (ft/s) // ,lon,lat,Vs30 // 1,107.61,-6.92,1000",
    ],
)
def test_a_unit_is_applied_wherever_the_header_has_it(text, content):
    for read in (read_sites, read_vs30_points):
        with pytest.warns(psha.HazardWarning, match="columns not used: No"):
            assert read(text(content)).conditions["vs30_m_s"] == pytest.approx([304.8])


def test_codes_and_districts_are_no_hemispheres(text):
    with pytest.warns(psha.HazardWarning, match="not used: kelas, wilayah$"):
        assert place(text("lat,lon,kelas,wilayah // 5.5,95.3,B,Selatan")) == [95.3, 5.5]


def test_a_latitude_without_the_hemisphere_that_others_have(text):
    with pytest.warns(psha.HazardWarning, match="line 3: lat '0.90' is taken as north"):
        read_sites(text("lon,lat // 100.3,0.95 LS // 100.4,0.90"))


def test_unused_columns_get_one_short_note(text, workbook):
    many = "lon,lat," + ",".join(f"own{n}" for n in range(30)) + " // 107.6,-6.9" + ",x" * 30
    with pytest.warns(psha.HazardWarning, match="own7 and 22 more$") as caught:
        read_sites(text(many))
    assert len(caught) == 1
    late = [["lon", "lat"], *[[107.6, -6.9]] * 150, [107.6, -6.9, None, "moved"]]
    with pytest.warns(psha.HazardWarning, match=r"column 4 \(no heading; 'moved'\)"):
        read_sites(workbook(late))


@pytest.mark.parametrize(
    ("value", "number_format"),
    [
        (6.92, '0.0" LS"'),
        (6.92, r"0.00\°\ \S"),
        (6.92, '"S "General'),
        (6.92, r"\-0.00"),
        (-6.92, '0.00" LU";0.00" LS"'),
        (-6.92, '0.00"°"'),
        (-6.92, "0.00_);[Red](0.00)"),
        (-6.92, '_(* #,##0.00_);_(* (#,##0.00);_(* "-"??_);_(@_)'),
        ("6,92", '@" LS"'),
        (datetime.timedelta(hours=6.92), '[h]"°"mm"\'"ss" LS"'),
    ],
)
def test_a_number_format_that_shows_a_hemisphere(workbook, value, number_format):
    assert place(workbook([["lon", "lat"], [107.61, value]], B2=number_format)) == BANDUNG


@pytest.mark.parametrize("number_format", ['0" ft/s"', '0.0," m/s"', '0"x"00'])
def test_a_number_format_that_shows_another_value(workbook, number_format):
    with pytest.raises(psha.InputError, match="line 2: vs30 '900"):
        read_sites(workbook([["lon", "lat", "vs30"], [107.6, -6.9, 900]], C2=number_format))


def test_a_cell_merged_over_rows_holds_for_each(workbook):
    rows = [["Nama", "Koordinat", None, "Vs30"], [None, "Bujur", "Lintang"]]
    rows += [["A", 107.6, -6.9, 180], ["B", 107.7, -6.9], ["C", 107.8, -6.9]]
    sites = read_sites(workbook(rows, ["A1:A2", "B1:C1", "D1:D2", "D3:D4"]))
    assert sites.names == ("A", "B", "C")
    assert sites.conditions["vs30_m_s"] == pytest.approx([180, 180, float("nan")], nan_ok=True)


def test_a_workbook_has_no_minus_zero(workbook):
    rows = [["lon", None, None, "lat"], [107, 36, 36, -6, 55, 12], [100, 21, 0, 0, 57, 0]]
    with pytest.raises(psha.InputError, match="line 3: lat has 0 degrees among negative ones"):
        read_sites(workbook(rows))


def test_a_data_frame_is_read_as_its_file_is(text):
    frame = pd.read_csv(text("Lat,,Lon, // 6.92,S,107.61,E"))
    assert place(dict(frame.items())) == BANDUNG


@pytest.mark.parametrize(
    "content",
    [
        "Waktu (WIB),,Episenter,,Kedalaman,Magnitudo // Tanggal,Jam,Lintang,Bujur,, // "
        "17/08/2020,03:30:00,-6.92,107.61,25,5.1",
        "Date,Time,,Lat,,Lon,,Dep,,M // 2020/08/17,03:30,WIB,6.92,S,107.61,E,25,km,5.1",
        "tanggal,jam,magnitude,kedalaman,koordinat // "
        '17 Agu 2020,03:30 WIB,5.1,25 km,"-6.92,107.61"',
        "Tanggal,Jam,Lintang,Bujur,Kedalaman,Magnitudo // (dd/mm/yyyy),(WIB),(LS),(BT),(m),(Mw) // "
        "17/08/2020,03:30,6.92,107.61,25000,5.1",
    ],
)
def test_a_catalogue_in_any_layout(text, content):
    event = psha.read_catalog(text(content)).iloc[0]
    assert [event.lon, event.lat] == BANDUNG
    assert (event.depth_km, event.magnitude) == (25, 5.1)
    assert event.time == pd.Timestamp("2020-08-16T20:30Z")


def test_a_catalogue_names_only_unusual_columns(text):
    with pytest.warns(psha.HazardWarning, match="columns not used: korban$"):
        psha.read_catalog(
            text("time,lon,lat,depth,mag,rms,korban // 2020-08-17,107.6,-6.9,9,5,1,3")
        )


def test_a_titles_metres_count_only_for_what_they_are_said_of(text):
    table = " // time,lon,lat,depth,mag // 2020-08-17,107.6,-6.9,500,5"
    assert len(psha.read_catalog(text("Elevations in m" + table))) == 1
    with pytest.raises(psha.InputError, match="'depth' would be read in km"):
        psha.read_catalog(text("Depth in metres" + table))


def test_reference_values_in_the_unit_of_their_heading(text):
    found = read_reference(text('nama,koordinat,PGA (%g),Ss (gal) // A,"-6.92, 107.61",5,980.665'))
    assert [found.lon[0], found.lat[0]] == BANDUNG
    assert [found.values["pga"][0], found.values["ss"][0]] == pytest.approx([0.05, 1])


def test_records_under_a_header_of_two_rows(text):
    content = (
        "event,mag,Jarak (m),,Vs30,PGA // ,,Rrup,Rjb,(m/s),(gal) // a,6,20000,9000,300,98.0665"
    )
    record = psha.read_records(text(content)).iloc[0]
    assert [record.rrup_km, record.rjb_km, record.pga_g] == pytest.approx([20, 9, 0.1])
    with pytest.raises(psha.InputError, match="'PGA' would be read in g"):
        psha.read_records(text("PGA dalam gal // event,mag,rrup,PGA // a,6,20,2"), unit="g")


@pytest.mark.parametrize("unit", ["%g", "g"])
def test_a_cell_shown_in_per_cent(workbook, unit):
    path = workbook([["event", "Mw", "rhypo", f"PGA ({unit})"], ["A", 6, 100, 0.05]], D2="0.0%")
    assert psha.read_records(path)["pga_g"][0] == pytest.approx(0.05)


def test_a_raised_zero_is_a_degree_sign(text):
    assert place(text("lon;lat // 107⁰ 36' 36'';6,92⁰ LS")) == BANDUNG
    assert place(text("lon;lat // 107,61;6⁰ LS")) == [107.61, -6]


def test_hemispheres_under_a_heading_that_says_nothing_are_refused(text):
    with pytest.raises(psha.InputError, match="'Ket' may hold the hemisphere of lat"):
        place(text("Lintang,Bujur,Ket // 0.95,100.35,Selatan // 3.6,98.7,Utara"))


def test_parts_under_a_hemisphere_that_is_spelt_out(workbook):
    rows = [["Lintang Selatan", None, None, "Bujur Timur"], [*"DMSDMS"], [6, 55, 12, 107, 36, 36]]
    assert place(workbook(rows, ["A1:C1", "D1:F1"])) == BANDUNG
