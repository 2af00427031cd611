"""Workbooks, packed files, what stands round a table, and the limits."""

import datetime
import gzip
import io
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import psha
from psha.io import text
from psha.io.csv_out import write_csv
from psha.io.documents import read_document
from psha.io.sites.site_files import read_sites
from psha.io.table import COORDINATES, read_header, read_table

ROWS = [["nama", "bujur", "lintang"], ["Bogor", 106.8, -6.6], ["Palu", 119.875, -0.9]]
CSV = "nama,bujur,lintang\nBogor,106.8,-6.6\nPalu,119.875,-0.9\n"


def workbook(path, hidden=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def edited(path, change):
    """Rewrite the first sheet's XML."""
    with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            content = old.read(name)
            new.writestr(name, change(content) if name.endswith("sheet1.xml") else content)
    return path


def read(path, known=COORDINATES, required=("lon", "lat"), max_rows=100, **more):
    loose = {"allow_other_columns": True, "ignore_other_columns": True}
    return read_table(path, known, required, max_rows=max_rows, **loose, **more)


def assert_clean(path):
    sites = read_sites(path)
    assert sites.names == ("Bogor", "Palu")
    assert [sites.lon.tolist(), sites.lat.tolist()] == [[106.8, 119.875], [-6.6, -0.9]]


@pytest.mark.parametrize(
    "data",
    [
        gzip.compress(CSV.encode("utf-16"), mtime=0),
        ("sep=;\r\n" + CSV.replace(",", ";").replace(".", ",")).encode(),
        ('Daftar "lokasi, 2024\n,,\n' + CSV).encode(),
        (CSV + CSV.partition("\n")[0]).encode(),
        CSV.replace("\nBogor", "\n,(derajat),°\n(1),(2),(3)\nBogor").encode(),
        b"Nama,Koordinat,\n,Bujur,Lintang\n" + CSV.partition("\n")[2].encode(),
        'NAMA;"Bujur\n(BT)";Lintang (° LS)\nBogor;106,8;6,6\n"Palu" ;119,875;0,9\n'.encode(),
        "nama,BT,LS\nBogor,106°48',6°36'\nPalu,119°52'30'',0°54'\n".encode(),
    ],
)
def test_text_as_people_save_it(tmp_path, data):
    (tmp_path / "t.csv").write_bytes(data)
    assert_clean(tmp_path / "t.csv")


@pytest.mark.parametrize(
    "written",
    [
        CSV + "Total,226.675,-7.5\n",
        CSV + "\nJUMLAH:,226.675,-7.5\nSumber: BMKG\n",
        CSV + "Rata-rata,113.3,-3.75\n",
        CSV.replace("Palu", "Total,106.8,-6.6\nPalu") + "Total,119.875,-0.9\n",
        "lon,lat,name\n106.8,-6.6,Bogor\n119.875,-0.9,Palu\n226.675,-7.5,Total\n",
    ],
)
def test_a_total_is_no_site(tmp_path, written):
    (tmp_path / "t.csv").write_text(written)
    with pytest.warns(psha.HazardWarning, match="left out as a total or a note: line"):
        assert_clean(tmp_path / "t.csv")


def test_total_as_a_name_or_a_value_stays(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text("name,lon,lat\nTotal,116.8,-1.2\nTotal Balikpapan,116.9,-1.3\n")
    assert read_sites(path).names == ("Total", "Total Balikpapan")
    path.write_text("source,g\nfault,1\ntotal,2\nfault,3\ntotal,4\n")
    assert read(path, {"g": ()}, ["g"]).columns["g"] == ["1", "2", "3", "4"]


@pytest.mark.parametrize(
    ("written", "words"),
    [
        (CSV + "Bandung,,\n", "line 4: lat '' is empty"),
        ("lon,lat,vs30\ndeg,deg,(knots)\n106.8,-6.6,900\n", "line 2"),
        ("lon,lat\n106.8,-6.6\n1.2.3,4\n", r"line 3: lon '1\.2\.3'"),
        ("lon,lat\n106.8,-6.6\n400,4\n", "line 3: lon '400' is outside"),
        ("x,y\n1,2\n", "it has x, y"),
    ],
)
def test_a_bad_row_is_not_taken_for_a_note(tmp_path, written, words):
    (tmp_path / "t.csv").write_text(written)
    with pytest.raises(psha.InputError, match=words):
        read_sites(tmp_path / "t.csv")


def test_our_own_guarded_text_comes_back(tmp_path):
    names = ["=SUM(A1)", "-east", "@home", "'t Zand"]
    write_csv(pd.DataFrame({"name": names, "lon": 106.8, "lat": -6.2}), tmp_path / "t.csv")
    assert list(read_sites(tmp_path / "t.csv").names) == names


def test_one_pasted_byte_does_not_spoil_utf8(tmp_path):
    data = "name,lon,lat\nCafé Ngūrah,1,2\nCaf".encode() + b"\xe9,3,4\n"
    (tmp_path / "t.csv").write_bytes(data)
    with pytest.warns(psha.HazardWarning, match="not UTF-8"):
        assert read_sites(tmp_path / "t.csv").names == ("Café Ngūrah", "Café")


def test_a_pasted_document(tmp_path):
    (tmp_path / "t.toml").write_bytes('\ufeffformat_version\xa0=\xa01\r\na = "b\xa0c"\r\n'.encode())
    assert read_document(tmp_path / "t.toml") == {"a": "b\xa0c"}


def test_the_table_is_found_among_sheets(tmp_path):
    titled = [
        ["Daftar lokasi"],
        [],
        *([None, *row] for row in ROWS),
        [],
        [None, "Jumlah", "=C4+C5"],
    ]
    path = workbook(tmp_path / "t.xlsx", ["old"], notes=[["Read me"]], data=titled, old=ROWS)
    with pytest.warns(psha.HazardWarning, match="line 7"):
        assert_clean(path)
    assert list(filter(None, read_header(path).headings)) == ROWS[0]


def test_two_tables_need_a_choice(tmp_path):
    path = workbook(tmp_path / "t.xlsx", Jawa=ROWS[:2], Sulawesi=ROWS[::2])
    with pytest.raises(psha.InputError, match="'Jawa', 'Sulawesi' each hold such a table"):
        read(path)
    assert read(path, sheet="sulawesi").coordinates()[0] == [119.875]
    with pytest.raises(psha.InputError, match="did you mean 'Jawa'"):
        read(path, sheet="Java")


def test_a_workbooks_own_numbers_and_times(tmp_path):
    rows = [
        ["x", "date", "clock"],
        [1.234, datetime.date(2018, 9, 28), datetime.time(10, 2, 45)],
        ["6,2", datetime.datetime(2018, 9, 28, 10, 2, 45), None],
    ]
    table = read(workbook(tmp_path / "t.xlsx", a=rows), dict.fromkeys(rows[0], ()), ["x"])
    assert table.parsed("x").values.tolist() == [1.234, 6.2]
    assert (
        table.parsed_times("date", "clock").values == np.datetime64("2018-09-28T10:02:45")
    ).all()


def test_a_formula_needs_its_stored_value(tmp_path):
    path = workbook(tmp_path / "t.xlsx", a=[ROWS[0], ["Bogor", "=100+6.8", -6.6], ROWS[2]])
    with pytest.raises(psha.InputError, match=r"line 2: the formula =100\+6.8 has no stored value"):
        read_sites(path)
    stored = rb"</f><v>106.8</v>"
    assert_clean(
        edited(path, lambda xml: xml.replace(b"</f><v></v>", stored).replace(b"</f><v />", stored))
    )


def test_a_sheet_that_understates_its_size(tmp_path):
    path = workbook(tmp_path / "t.xlsx", a=ROWS)
    assert_clean(edited(path, lambda xml: xml.replace(b'ref="A1:C3"', b'ref="A1:B2"')))


def test_users_own_headings(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text("Rekaman; 2024\n\nSta;X;Y;lon;mb;mB\nA;106,8;-6,6;0;5,1;5,6\nB;1;2;0;5;6\n")
    assert list(filter(None, read_header(path).headings)) == ["Sta", "X", "Y", "lon", "mb", "mB"]
    table = read(path, COORDINATES | {"m": ()}, chosen={"lon": "x", "lat": "Y", "m": "mB"})
    assert [table.parsed(name).values[0] for name in ("lon", "lat", "m")] == [106.8, -6.6, 5.6]
    with pytest.raises(psha.InputError, match="has no column 'Stat'; did you mean 'Sta'"):
        read(path, COORDINATES | {"m": ()}, chosen={"lat": "Y", "m": "Stat"})


def test_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "MAX_FILE_MB", 1)
    monkeypatch.setattr("psha.io.table.workbook.MAX_FILE_MB", 1)
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"1,2\n" * 500_000))
    (tmp_path / "b.gz").write_bytes(gzip.compress(CSV.encode())[:-12])
    with zipfile.ZipFile(tmp_path / "c.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", b" " * 2_000_000)
    entities = b'<!DOCTYPE a [<!ENTITY b "c">]>'
    edited(workbook(tmp_path / "d.xlsx", a=ROWS), lambda xml: entities + xml)
    (tmp_path / "e.xls").write_bytes(b"\xd0\xcf\x11\xe0\0")
    (tmp_path / "f.csv").write_text("lon,lat\n" + "1,2\n" * 101)
    (tmp_path / "g.csv").write_text("lon,lat,name\n" + "1,2,a\n" * 101)
    (tmp_path / "h.csv").write_text("lon,lat" + ",a" * 2000 + "\n1,2\n")
    causes = ["limit of 1 MB", "incomplete gzip", "unpacks to more", "XML entities", "old or a"]
    causes += ["limit of 100", "limit of 100", "more columns"]
    for path, cause in zip(sorted(tmp_path.iterdir()), causes, strict=True):
        with pytest.raises(psha.InputError, match=cause):
            read(path)


def test_a_plain_table_needs_no_heavy_library(tmp_path):
    (tmp_path / "t.csv").write_text("lon,lat,vs30,z1pt0_km\n106.8,-6.2,,\n107,-6,300,0.1\n")
    code = (
        "import sys, pathlib; from psha.io.sites.site_files import read_sites;"
        "sites = read_sites(pathlib.Path(sys.argv[1]));"
        "print(sites.conditions['vs30_m_s'].tolist(), {'pandas', 'openpyxl'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", code, tmp_path / "t.csv"]
    assert subprocess.check_output(command, text=True) == "[nan, 300.0] set()\n"
