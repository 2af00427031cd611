"""A site by name or by coordinate on every command, and the slips that people make with them."""

import json
import warnings
from dataclasses import replace

import numpy as np
import pytest
from toy import Toy
from typer.testing import CliRunner

import psha
from psha.cli import app
from psha.cli.options import coordinate
from psha.io.sites.hemispheres import mirrored_sites
from psha.model.sites import SiteGrid, Sites
from psha.runner.at_places import job_at_places

GRID = (
    "format_version = 1\nwest = 109.5\neast = 110.5\nsouth = -7.5\nnorth = -6.5\nspacing_deg = 0.5"
)
SPECTRUM = ("sni", "spectrum", "--site-class", "SD", "--no-pictures", "--job")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A job on a coarse grid, whose one place lies over its fault and far from any node."""
    folder = tmp_path_factory.mktemp("coordinates")
    job = Toy(folder, "thrust").write()
    (folder / "grid.toml").write_text(GRID)
    (folder / "towns.csv").write_text("name,lon,lat\nDam,110.26,-7.05\nFar,112.75,-7.25\n")
    job.write_text('places = "towns.csv"\n' + job.read_text().replace("sites.csv", "grid.toml"))
    psha.run(job, output=folder / "grid.nc", pictures=False)
    return folder


@pytest.fixture
def command(folder, monkeypatch):
    monkeypatch.chdir(folder)

    def run(*words, code=0):
        done = CliRunner().invoke(app, list(words))
        assert done.exit_code == code, done.stderr
        return done

    return run


@pytest.mark.parametrize("start", [("query", "grid.nc"), ("scenario", "."), (*SPECTRUM, ".")])
def test_a_town_gives_what_its_coordinate_gives(command, start):
    def answer(*flags):
        found = json.loads(command(*start, *flags, "--json").stdout)
        found = found[0] if isinstance(found, list) else found
        return found | found.pop("sites", [{}])[0] | {"name": None}

    by_name = answer("--place", "kendal")
    assert by_name["nearest_town"] == "Kendal, Jawa Tengah" and by_name["nearest_town_km"] == 0
    assert by_name == answer("--lon", "110,202", "--lat", "6,921LS")
    assert "Nearest town: Kendal" in command(*start, "--place", "Kendal").output
    assert "Depok, Jawa Barat" in command(*start, "--place", "Depok", code=2).stderr
    assert "only one" in command(*start, "--place", "Dam", "--lon=110", "--lat=-7", code=2).stderr


def test_a_results_own_names_come_before_towns(folder):
    assert psha.query(folder / "grid.nc", place="dam")["lon"].item() == 110.26
    twice = {"name": "Bogor", "lon": 110.1, "lat": -7.1, "vs30": [300, 760]}
    found = psha.query(psha.run(folder, sites=twice), place="Bogor")
    assert found["vs30"].values.tolist() == [300, 760]


@pytest.mark.parametrize("lat", ["-7,1", "7.1S", "7,1 LS", "7°6'LS", "\N{MINUS SIGN}7.1"])
def test_flags_take_degrees_as_people_write_them(command, lat):
    done = command("query", "grid.nc", "--lon", "110,1BT", "--lat", lat, "--json")
    (site,) = json.loads(done.stdout)["sites"]
    assert (site["lon"], site["lat"]) == pytest.approx((110.1, -7.1))


@pytest.mark.parametrize(
    ("lat", "cause"), [("110BT", "swapped"), ("-7LU", "contradicts"), ("x", "not a number")]
)
def test_a_flag_that_is_no_latitude_is_refused(command, lat, cause):
    assert cause in command("query", "grid.nc", "--lon", "110", "--lat", lat, code=2).stderr


@pytest.mark.parametrize(
    "text", ["107.6,-6.8", "107.6 -6.8", "107,6 6,8LS", "107,6; -6,8", "107,6BT,6,8LS"]
)
def test_an_epicentre_takes_them_too(text):
    assert coordinate("--epicentre", text) == (107.6, -6.8)


@pytest.mark.parametrize(
    ("lon", "lat", "is_mirrored"),
    [
        (106.83, 6.18, True),  # Jakarta without its minus
        (95.33, -5.54, True),  # Banda Aceh with one
        (106.83, -6.18, False),
        (110.0, -5.5, False),  # the Java Sea, opposite the South China Sea
        (100.35, 0.95, False),  # Padang without its minus is on land
        (116.81, -1.285, False),  # just off Balikpapan's shore, opposite Borneo
    ],
)
def test_only_a_point_at_sea_opposite_land_is_doubted(lon, lat, is_mirrored):
    assert len(mirrored_sites(Sites(np.array([lon]), np.array([lat])))) == is_mirrored


def test_a_grid_is_never_doubted_even_as_a_list():
    grid = SiteGrid(west=106, east=108, south=6.5, north=7, spacing_deg=0.5).sites()
    assert len(mirrored_sites(grid)) == len(mirrored_sites(Sites(grid.lon, grid.lat))) == 0
    assert len(mirrored_sites(Sites(grid.lon[::4], grid.lat[::4]))) > 0


def test_a_forgotten_minus_is_named_once_on_every_way_in(folder, command):
    (folder / "slip.csv").write_text("name,lon,lat\nA,110.1,-7.1\nB,110.2,7.1\nC,110.3,7.2\n")
    said = command("check", ".", "--sites", "slip.csv").stderr
    assert "slip.csv: site 2 'B' (lon 110.2, lat 7.1) is at sea" in said and "site 3." in said
    for start in (("query", "grid.nc"), ("scenario", "."), ("site", "."), (*SPECTRUM, ".")):
        said = command(*start, "--lon", "110.2", "--lat", "6.92", code=2).stderr
        assert said.count("on land, 0 km from Kendal, Jawa Tengah. Is a minus sign missing?") == 1
    with pytest.warns(psha.HazardWarning, match="minus"), pytest.raises(psha.InputError):
        psha.uniform_hazard_spectra(psha.load_job(folder), lon=110.2, lat=6.92)


def test_a_short_lists_nameless_sites_get_their_nearest_towns(folder, command):
    (folder / "few.csv").write_text("name,lon,lat\nDam,110.26,-7.05\n,110.202,-6.931\n")
    *_, heading, named, nameless = command("run", ".", "--sites", "few.csv").stdout.splitlines()
    # A hundredth of a degree south of the town.
    assert heading.endswith("nearest town") and nameless.endswith("Kendal, Jawa Tengah, 1.1 km")
    assert "km" not in named
    sites = json.loads(command("run", ".", "--sites", "few.csv", "--json").stdout)["sites"]
    assert [site.get("nearest_town_km") for site in sites] == [None, 1.1]


def test_a_grids_table_is_computed_at_its_places(folder, command):
    at_dam = {"lon": 110.26, "lat": -7.05}
    (listed,) = json.loads(command("run", ".", "--no-pictures", "--json").stdout)["sites"]
    exact_g = psha.run(folder, sites=at_dam, exact=True)["hazard_map"].squeeze()
    np.testing.assert_allclose(listed["hazard_map"], exact_g, rtol=0.01)
    (listed,) = json.loads(command("sni", "map", ".", "--no-pictures", "--json").stdout)["sites"]
    exact_g = psha.sni_map(folder, sites=at_dam, exact=True)["ss"].item()
    assert (listed["lon"], listed["ss"]) == (110.26, pytest.approx(exact_g, rel=0.01))


def test_a_grids_fractiles_are_listed_at_its_places(folder, command):
    (listed,) = json.loads(command("fractiles", ".", "--no-pictures", "--json").stdout)["sites"]
    exact = psha.fractiles(folder, sites={"lon": 110.26, "lat": -7.05}, exact=True)
    assert (listed["name"], listed["lon"], listed["lat"]) == ("Dam", 110.26, -7.05)
    for name in ("hazard_map", "fractile_map"):
        np.testing.assert_allclose(listed[name], exact[name].squeeze("site"), rtol=0.01)


def test_a_place_stands_on_its_own_ground_or_else_on_its_nodes(folder):
    with warnings.catch_warnings(action="error"):
        job = psha.load_job(folder)
    nodes = replace(job.sites, conditions={"vs30_m_s": 200.0 + 10 * np.arange(9)})
    own = {"vs30_m_s": np.array([np.nan, 555])}
    places = Sites(np.array([110.4, 110.0]), np.array([-7.1, -7.0]), own)
    moved = job_at_places(replace(job, sites=nodes, places=places))
    assert moved.site_condition("vs30_m_s").tolist() == [250, 555]
