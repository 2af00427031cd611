import warnings

import pytest
import tomli_w
from toy import Toy
from typer.testing import CliRunner

import psha
from psha.cli import app

# Not square, and with the sources off its centre, so that any flip or transposition shows.
GRID = {"west": 109.5, "east": 111.3, "south": -7.5, "north": -5.8, "spacing_deg": 0.1}


def gridded_job(folder, east_deg=0, **hazard):
    """A fault and two point sources under a grid of 19 by 18 nodes, with two places."""
    folder.mkdir(exist_ok=True)
    toy = Toy(folder, "points", "floating")
    for source, key in (("points", "locations"), ("floating", "trace")):
        toy.sources[source][key] = [[x + east_deg, y] for x, y in toy.sources[source][key]]
    toy.hazard = {"periods_s": [0, 1]} | hazard
    job = toy.write()
    grid = GRID | {side: GRID[side] + east_deg for side in ("west", "east")}
    (folder / "grid.toml").write_text(tomli_w.dumps({"format_version": 1, **grid}))
    (folder / "places.csv").write_text(
        f"name,lon,lat\nKota,{110.33 + east_deg},-6.58\nFar away,{100 + east_deg},0\n"
    )
    job.write_text(job.read_text().replace('"sites.csv"', '"grid.toml"\nplaces = "places.csv"'))
    return job


def run_quietly(job, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", psha.HazardWarning)
        return psha.run(job, pictures=False, **options)


@pytest.fixture(scope="session")
def run_grid():
    return lambda folder, east_deg=0, **hazard: run_quietly(
        gridded_job(folder, east_deg, **hazard), output=folder / "grid.nc"
    )


@pytest.fixture(scope="session")
def grid_file(tmp_path_factory, run_grid):
    folder = tmp_path_factory.mktemp("grid")
    run_grid(folder)
    return folder / "grid.nc"


@pytest.fixture(scope="session")
def dateline_file(tmp_path_factory, run_grid):
    """The same model, moved so that 180 degrees runs through its sources."""
    folder = tmp_path_factory.mktemp("dateline")
    run_grid(folder, east_deg=70)
    return folder / "grid.nc"


@pytest.fixture(scope="session")
def list_file(tmp_path_factory):
    """Three sites; the last two are one place, on rock and on soil."""
    folder = tmp_path_factory.mktemp("list")
    sites = {
        "name": ["=Béta <b>x</b>", "Rock", "Soil"],
        "lon": [110.4, 110.03, 110.03],
        "lat": [-6.7, -7.11, -7.11],
        "vs30": [500, 760, 250],
    }
    run_quietly(gridded_job(folder), sites=sites, output=folder / "list.nc")
    return folder / "list.nc"


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: CliRunner().invoke(app, list(map(str, arguments)))
