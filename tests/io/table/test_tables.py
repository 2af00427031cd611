"""However a table was saved, it reads as the clean one does, or is refused."""

import numpy as np
import pytest
from toy import Toy

import psha
from psha.io.sites.site_files import read_sites

CLEAN = "name,lon,lat,vs30\nCafé Ubud,115.26,-8.5,350.5\n#2,106.8,-6.2,\n"


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode(),
        *(CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        *(CLEAN.replace("\n", end).encode() for end in ("\r\n", "\r", "\n\n", ",,\n")),
        *(CLEAN.replace(",", separator).encode() for separator in (";", "\t", "|", " , ")),
        CLEAN.replace(",", ";").replace(".", ",").encode(),
        CLEAN.replace("-", "\N{MINUS SIGN}").encode(),
        CLEAN.replace("name,lon,lat,vs30", "Nama,LONGITUDE, Lintang ,Vs30 (m/s)").encode(),
        CLEAN.replace("115.26", '"115,26"').encode(),
        f"Sites with lon and lat\n# lon, lat, in degrees\n\n{CLEAN}# the end\n".encode(),
        "lat,vs30,lon,name\n-8.5,350.5,115.26,Café Ubud\n-6.2,NA,106.8,#2".encode(),
    ],
)
def test_variants_of_a_sites_file(tmp_path, data):
    (tmp_path / "sites.csv").write_bytes(data)
    sites = read_sites(tmp_path / "sites.csv")
    assert sites.names == ("Café Ubud", "#2")
    found = [sites.lon, sites.lat, sites.conditions["vs30_m_s"]]
    np.testing.assert_array_equal(found, [[115.26, 106.8], [-8.5, -6.2], [350.5, np.nan]])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "it is empty"),
        ("106.8,-6.2\n", "needs a header with the columns lon, lat"),
        ("lon,lat\n", "no rows"),
        ("lon,lat\n106,8,-6,2\n", "line 2: has 4 cells under 2 headings"),
        ("lon,lat\n106.8,\n", "line 2: lat '' is empty"),
        ("lon,lat\n6.2 LS,6.2 LS\n", "line 2: lon '6.2 LS' is a lat, not a lon"),
        ("lon,lat,longitude\n1,2,3\n", "are both lon"),
        ("lon;lat;vs30\n106,8;-6,2;1,100\n", "vs30 '1,100' is outside"),
        ('lon,lat,name\n106.8,-6.2,"open\n107,-6,next\n', "line 3"),
        ("lon,lat,z1pt0\n106.8,-6.2,300\n", "did you mean 'z1pt0_km'"),
        ("PK\x03\x04\0\0", "damaged xlsx"),
        ("%PDF\0\0", "not a text file"),
    ],
)
def test_what_cannot_be_read_surely_is_refused(tmp_path, text, words):
    (tmp_path / "sites.csv").write_text(text)
    with pytest.raises(psha.InputError, match=words):
        read_sites(tmp_path / "sites.csv")


def test_a_windows_code_page_is_read_and_mentioned(tmp_path):
    (tmp_path / "sites.csv").write_bytes(CLEAN.encode("cp1252"))
    with pytest.warns(psha.HazardWarning, match="read as Windows-1252"):
        assert read_sites(tmp_path / "sites.csv").names[0] == "Café Ubud"


def test_columns_of_the_users_own_are_mentioned(tmp_path):
    (tmp_path / "sites.csv").write_text("lon,lat,owner\n106.8,-6.2,x\n")
    with pytest.warns(psha.HazardWarning, match="columns not used: owner"):
        assert len(read_sites(tmp_path / "sites.csv")) == 1


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_whole_job_saved_on_windows(tmp_path, encoding):
    job = Toy(tmp_path).write()
    clean = psha.load_job(job).sha256()
    for path in tmp_path.iterdir():
        path.write_bytes(path.read_text().replace("\n", "\r\n").encode(encoding))
    assert psha.load_job(job).sha256() == clean
