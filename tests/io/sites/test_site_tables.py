"""Sites in another coordinate system, or under the user's own headings."""

import warnings

import pytest
from toy import Toy
from typer.main import get_command
from typer.testing import CliRunner

import psha
from psha.cli import app
from psha.io.sites.site_files import read_sites

pytestmark = pytest.mark.filterwarnings("error::psha.HazardWarning")

# On the central meridian of zone 48, 105° E, the easting is 500 km. The meridian's arc from the
# equator to 6° is 663,470 m on WGS84, which UTM scales by 0.9996 and takes from 10,000 km.
NORTHING_M = 10_000_000 - 0.9996 * 663_470
PLACE = pytest.approx([105, -6], abs=1e-5)


def read(tmp_path, content, **how):
    (tmp_path / "t.csv").write_text(content.replace(" // ", "\n"))
    return read_sites(psha.SiteTable(tmp_path / "t.csv", **how))


@pytest.mark.parametrize(
    ("content", "how"),
    [
        (f"Nama;Easting;Northing;Zona // A;500000;{NORTHING_M};48S", {"crs": "EPSG:32748"}),
        ("UTM zona 48 M // Nama Titik;X (m);Y (m) // A;500.000;9.336.795,5", {"crs": 32748}),
        (f"name,lon,lat // A,500000,{NORTHING_M}", {"crs": "32748"}),
        (f"name,Koordinat UTM, // ,X,Y // A,500000,{NORTHING_M}", {"crs": 32748}),
        (f"name,a,b // A,500000,{NORTHING_M}", {"crs": 32748, "columns": {"x": "a", "lat": "b"}}),
        ("name,x,y // A,105,-6", {"crs": "EPSG:4326"}),
        ("id,T,U (LS) // A,105,6", {"columns": {"lon": "T", "lat": "U (LS)", "name": "id"}}),
        ("name;letak // A;-6, 105", {"columns": {"coordinates": "letak"}}),
    ],
)
def test_sites_as_they_come(tmp_path, content, how):
    sites = read(tmp_path, content, **how)
    assert ([sites.lon[0], sites.lat[0]], sites.names) == (PLACE, ("A",))


def test_a_table_with_both_is_read_in_the_system_given(tmp_path):
    with pytest.warns(psha.HazardWarning, match="not used: lon, lat"):
        sites = read(tmp_path, f"lon,lat,x,y // 100.5,-1.5,500000,{NORTHING_M}", crs=32748)
    assert [sites.lon[0], sites.lat[0]] == PLACE


def test_a_chosen_heading_keeps_its_unit(tmp_path):
    sites = read(tmp_path, "lon,lat,V // ,,(km/s) // 105,-6,0.3", columns={"vs30": "V"})
    assert sites.conditions["vs30_m_s"] == pytest.approx([300])


@pytest.mark.parametrize(
    ("content", "crs", "words"),
    [
        ("Easting;Northing;Zona // 702500;9316500;49S", None, "--crs EPSG:32749 for UTM zone 49S"),
        ("a,b // 105,-6", None, "--column lon=HEADING"),
        ("x,y,zone // 702500,9316500,48S // 402500,9316500,49M", 32748, "states UTM zone 49S"),
        ("UTM Zone 49S // x,y // 702500,9316500", 32748, "states UTM zone 49S"),
        ("x,y // 9316500,702500", 32748, "line 2: .* are the two swapped"),
        ("x,y // 702500,9316500", 32648, "its hemisphere another"),
        ("lon,lat // 98.7,3.6", 32647, "look like degrees"),
        ("x,y // 702500,9316500", "UTM", "not one that PROJ knows"),
    ],
)
def test_a_coordinate_system_that_does_not_fit(tmp_path, content, crs, words):
    with pytest.raises(psha.InputError, match=words):
        read(tmp_path, content, crs=crs)


def test_in_a_job_and_on_the_command_line(tmp_path):
    base = Toy(tmp_path, "thrust").write()
    (tmp_path / "utm.csv").write_text(f"x,y,V\n500000,{NORTHING_M},321\n")
    (job := tmp_path / "own.toml").write_text(
        f'format_version = 1\nextends = "{base.name}"\n'
        'sites = { file = "utm.csv", crs = "EPSG:32749", columns = { vs30 = "V" } }\n'
    )
    loaded = psha.load_job(job)
    assert [loaded.sites.lon[0] - 6, loaded.sites.lat[0]] == PLACE
    assert "utm.csv" in loaded.file_hashes
    flags = ["--crs", "EPSG:32749", "--column", "vs30=V"]
    run = CliRunner().invoke(app, ["check", str(base), "--sites", f"{tmp_path}/utm.csv", *flags])
    assert run.exit_code == 0 and "321" in run.stdout
    assert CliRunner().invoke(app, ["check", str(base), *flags]).exit_code == 2


def test_every_command_with_sites_can_say_how_to_read_them():
    top = list(get_command(app).commands.values())
    commands = [*top, *(c for group in top for c in getattr(group, "commands", {}).values())]
    flags = [{flag for option in each.params for flag in option.opts} for each in commands]
    with_sites = [own for own in flags if "--sites" in own]
    assert with_sites and all({"--crs", "--column", "--sheet"} <= own for own in with_sites)


@pytest.mark.parametrize("content", ["x;y // 500.000;9.336.795", "nama,x,y // A,500.000,9.336.795"])
def test_points_between_the_thousands_of_a_northing_settle_the_easting(tmp_path, content):
    sites = read(tmp_path, content, crs=32748)
    assert [sites.lon[0], sites.lat[0]] == PLACE


def test_an_easting_that_lost_its_thousands_is_refused(tmp_path):
    with pytest.raises(psha.InputError, match="line 2: the easting 500 m"):
        read(tmp_path, "x;y // 500.000;9336795", crs=32748)


@pytest.mark.parametrize(
    "content",
    [
        "x;y;EPSG // 500000;9336795;327{}",
        "x;y;Proyeksi // 500000;9336795;WGS 84 / UTM zone {}S",
        "Sistem koordinat EPSG:327{} // x;y // 500000;9336795",
        "# UTM {}S // x;y // 500000;9336795",
        "Koordinat UTM {}S; // X;Y // 500000;9336795",
    ],
)
def test_a_zone_stated_anywhere_must_agree(tmp_path, content):
    warnings.filterwarnings("ignore", ".*columns not used")
    assert read(tmp_path, content.format(48), crs=32748).lon[0] == pytest.approx(105)
    with pytest.raises(psha.InputError, match="states UTM zone 49S"):
        read(tmp_path, content.format(49), crs=32748)


@pytest.mark.parametrize("form", ["DD.MMSS", "derajat.menit", "dd,mm"])
def test_minutes_after_the_point_are_not_taken_for_decimals(tmp_path, form):
    with pytest.raises(psha.InputError, match="has minutes after its decimal mark"):
        read(tmp_path, f"lon;lat ({form}) // 107;-6.54", columns={"lat": f"lat ({form})"})
