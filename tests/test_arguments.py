"""Every public function takes jobs and sites alike, and names a wrong argument."""

import copy
import inspect
import json
import pickle
import re
import warnings

import numpy as np
import pandas as pd
import pytest
import typer
from toy import Toy
from typer.testing import CliRunner

import psha
from psha.cli import app

FUNCTIONS = {
    name: found
    for package in (psha, psha.catalog)
    for name in package.__all__
    if inspect.isfunction(found := getattr(package, name))
}
POINT = {"lon", "lat", "place"}
SITES = POINT | {"sites", "box_deg", "spacing_deg"}
TARGETS = {"return_periods_years", "poes"}
ALL = SITES | TARGETS | {"vs30_m_s", "z1pt0_km", "periods_s", "threads"}
MATRIX = {
    **dict.fromkeys(("run", "fractiles", "contributions", "tornado", "site_study"), ALL),
    **dict.fromkeys(("uniform_hazard_spectra", "disaggregate", "conditional_mean_spectrum"), ALL),
    **dict.fromkeys(("scenario_spectra", "scenario_map"), ALL - TARGETS),
    **dict.fromkeys(("maps", "export", "view"), TARGETS | {"box_deg", "periods_s"}),
    **dict.fromkeys(("query", "diff"), SITES | TARGETS | {"periods_s"}),
    "plot_map": {"box_deg", "return_period_years", "poe"},
    "sni_compare": {"return_period_years", "poe"},
    "load_job": ALL - {"threads"},
    "convert": SITES | {"vs30_m_s"},
    "sni_map": SITES | {"threads"},
    "sni_spectrum": POINT | {"vs30_m_s", "threads"},
    "list_sources": SITES,
}
# Each command has a flag for each of its function's keywords in the matrix.
COMMANDS = {
    **{name: name for name in ("run", "fractiles", "convert", "query", "diff", "maps", "view")},
    **{f"sni {word}": f"sni_{word}" for word in ("map", "spectrum", "compare")},
    "export": "export",
    "check": "load_job",
    "site": "site_study",
    "scenario": "scenario_map",
}
LEMBANG = "Lembang Fault: Lembang"
FASTER = {"extends": "indonesia", "change": {LEMBANG: {"slip_mm_yr": np.float32(6)}}}


@pytest.fixture(scope="module")
def national():
    return psha.load_job("indonesia")


@pytest.mark.parametrize("name", MATRIX)
def test_functions_share_their_keywords(name):
    assert MATRIX[name] <= inspect.signature(FUNCTIONS[name]).parameters.keys()


@pytest.mark.parametrize("name", FUNCTIONS)
def test_wrong_arguments_are_named(name):
    function, wrong = FUNCTIONS[name], object()
    with pytest.raises(psha.InputError, match="no_such_thing"):
        function(no_such_thing=1)
    parameters = inspect.signature(function).parameters
    required = [key for key, each in parameters.items() if each.default is each.empty]
    if required:
        with pytest.raises(psha.InputError, match=required[0]):
            function()
    if parameters:
        with pytest.raises(psha.InputError, match=f"^{next(iter(parameters))}: should be"):
            function(**dict.fromkeys(parameters, wrong))
    assert pickle.loads(pickle.dumps(function)) is function


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"return_period": 475}, "did you mean 'return_periods_years'"),
        ({"vs30": 300}, "did you mean 'vs30_m_s'"),
        ({"threads": "2"}, "threads: should be a whole number"),
        ({"periods_s": "PGA"}, "periods_s: should be a list of numbers"),
        ({"sites": 5}, "sites: should be"),
        ({"output": 7}, "output: should be"),
        ({"lon": "x", "lat": 1}, "lon: should be a number"),
        ({"poes": 0.1, "return_periods_years": 475}, "not both"),
        ({"box_deg": (107, -7, 108, -6)}, "box_deg"),
    ],
)
def test_messages(given, message):
    with pytest.raises(psha.InputError, match=message):
        psha.run("indonesia", **given)


def test_a_dict_is_the_job_that_its_text_states(national, tmp_path):
    given = copy.deepcopy(FASTER)
    job = psha.load_job(given, place="Bandung")
    assert given == FASTER
    assert job.source(LEMBANG).slip_mm_yr == 6 != national.source(LEMBANG).slip_mm_yr
    again = psha.load_job(FASTER | {"extends": national}, place="Bandung")
    assert again.sha256() == job.sha256()
    twice = psha.load_job({"extends": again, "hazard": {"periods_s": (0, 3)}})
    assert twice.source(LEMBANG).slip_mm_yr == 6
    (tmp_path / "job.toml").write_text(twice.text)
    assert psha.load_job(tmp_path, place="Bandung").sha256() == twice.sha256()


def test_a_loaded_job_takes_sites_and_settings(national):
    given = {"place": ["Bandung", "Palu"], "vs30_m_s": 300, "return_periods_years": 475}
    job = psha.load_job(national, periods_s=1, **given)
    assert job.sha256() == psha.load_job("indonesia", periods_s=[1], **given).sha256()
    assert job.settings.poes == pytest.approx([0.1], rel=2e-3)
    table = pd.DataFrame({"lon": [107.0, 110.0], "lat": [-7.0, -7.5]})
    listed = psha.load_job({"extends": national, "sites": table})
    assert listed.sha256() == psha.load_job(national, lon=table.lon, lat=table.lat).sha256()


def test_a_box_crops_the_grid_or_makes_one(national):
    box = (106.98, 107.22, -7.02, -6.88)
    assert psha.load_job(national, box_deg=box).sites.grid.lon.tolist() == [107, 107.1, 107.2]
    grid = psha.load_job(national, box_deg=box, spacing_deg=0.2).sites.grid
    assert grid.lon.tolist() == [106.98, 107.18]


def test_a_misspelt_source_gets_the_nearest_name(national):
    with pytest.raises(psha.InputError, match=LEMBANG):
        national.source("Lembang")


@pytest.mark.parametrize("words", COMMANDS)
def test_commands_share_their_flags(words):
    command = typer.main.get_command(app)
    for word in words.split():
        command = command.commands[word]
    flags = {flag for each in command.params for flag in each.opts}
    unitless = (re.sub("_(deg|years|m_s|km|s)$", "", key) for key in MATRIX[COMMANDS[words]])
    assert {f"--{key.replace('_', '-')}" for key in unitless} <= flags


def printed(*words):
    done = CliRunner().invoke(app, [*map(str, words), "--json"], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)


@pytest.mark.filterwarnings("ignore::psha.HazardWarning")
def test_commands_compute_at_the_sites_of_their_flags(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    job = Toy(tmp_path, "thrust", "vertical").write()
    two = ["--lon", 110, "--lat", -7.2, "--lon", 110.4, "--lat", -6.9]
    sites = {"lon": [110, 110.4], "lat": [-7.2, -6.9], "periods_s": 0}
    quick = ["--periods", 0, "--threads", 2, "--no-pictures"]

    ran = printed("run", job, *two, *quick, "--return-periods", 1000)
    expected = psha.run(job, return_periods_years=1000, **sites)["hazard_map"].values
    assert ran["output"].endswith("_110_-7.2_110.4_-6.9.nc")
    assert psha.open_result(ran["output"])["hazard_map"].values == pytest.approx(expected)

    box = ["--box", "110,110.4,-7.2,-6.9", "--spacing", 0.1]
    grid = psha.open_result(printed("run", job, *box, *quick, "--poes", 0.1)["output"])
    assert grid["hazard_map"].shape == (1, 1, 4, 5)

    printed("scenario", job, *two, *quick, "-o", "both.nc")
    on_one_thread = psha.scenario_spectra(job, threads=1, **sites)
    assert (psha.open_result("both.nc")["p84"].values == on_one_thread["p84"].values).all()
    printed("scenario", job, *box, *quick, "-o", "map.nc")
    corner = psha.open_result("map.nc")["p84"].sel(lon=110, lat=-7.2).item()
    assert corner == pytest.approx(on_one_thread["p84"].isel(site=0).max().item())


def test_sources_are_found_near_any_of_several_sites(tmp_path):
    job = Toy(tmp_path, "thrust", "vertical").write()
    # Each point is an end of one fault's trace, and is over 20 km from the other fault.
    ends = {"lon": [109.7, 110.3], "lat": [-7.0, -6.4]}
    assert set(psha.list_sources(job, within_km=1, **ends)["name"]) == {"thrust", "vertical"}
    assert psha.list_sources(job, within_km=1, sites={"lon": 110.3, "lat": -6.4}).shape[0] == 1
    found = printed("check", job, "--box", "109.7,109.8,-7,-7", "--spacing", 0.1, "--within", 1)
    assert [row["name"] for row in found["sources"]] == ["thrust"]
    with pytest.raises(psha.InputError, match="at most 100 sites"):
        psha.list_sources(job, box_deg=(109, 111, -8, -6), spacing_deg=0.1)


@pytest.mark.filterwarnings("ignore::psha.HazardWarning")
def test_return_periods_are_refused_in_the_same_words(tmp_path):
    job = psha.load_job(Toy(tmp_path, "thrust").write(), lon=110, lat=-7, periods_s=0)
    result, theirs = psha.run(job), pd.DataFrame({"lon": [110], "lat": [-7], "pga": [0.5]})
    words = "return periods: should be from . to 1,000,000,000 years, not 2e.09"
    for name in ("run", "uniform_hazard_spectra", "disaggregate", "fractiles", "maps", "query"):
        with pytest.raises(psha.InputError, match=words):
            FUNCTIONS[name](result if name in ("maps", "query") else job, return_periods_years=2e9)
    with pytest.raises(psha.InputError, match=words):
        psha.sni_compare(result, theirs, return_period_years=2e9)
    ours = psha.sni_compare(result, theirs, poe=0.1).sites["ours"].item()
    assert ours == pytest.approx(result["hazard_map"].sel(poe=0.1).item())


def test_tables_may_be_dataframes(national):
    layers = pd.DataFrame({"thickness_m": [15, 15], "vs_m_s": [200, 300]})
    spectrum = psha.sni_spectrum(ss_g=1, s1_g=0.4, soil_profile=layers)
    assert spectrum.attrs["vs30"] == pytest.approx(30 / (15 / 200 + 15 / 300))
    points = pd.DataFrame({"lon": [107.0, 110.0], "lat": [-7.0, -7.5], "vs30": [250, 400]})
    job = psha.load_job({"extends": national, "vs30_map": points}, lon=107, lat=-7)
    assert job.site_condition("vs30_m_s").tolist() == [250]
    moved = psha.load_job(pickle.loads(pickle.dumps(job)), lon=110, lat=-7.5)
    assert moved.site_condition("vs30_m_s").tolist() == [400]


@pytest.mark.filterwarnings("ignore::psha.HazardWarning")
@pytest.mark.parametrize("name", ["run", "uniform_hazard_spectra", "disaggregate"])
@pytest.mark.parametrize("target", [{"poes": 0.1}, {"return_periods_years": 474.56}])
def test_a_probability_and_its_return_period_mean_the_same(name, target, tmp_path):
    job = psha.load_job(Toy(tmp_path, "thrust").write())
    site = {"lon": job.sites.lon[0], "lat": job.sites.lat[0]}
    found = FUNCTIONS[name](job, periods_s=0, **site, **target)
    assert found["return_period"].values.tolist() == pytest.approx([474.56], abs=0.5)


def test_a_warning_is_shown_in_every_call_that_earns_it():
    with warnings.catch_warnings(record=True, action="default") as told:
        for _ in range(2):
            psha.sni_spectrum(ss_g=0.4, s1_g=0.5, site_class="SC")
    assert sum("swapped" in str(each.message) for each in told) == 2
