"""Every public function takes jobs and sites alike, and names a wrong argument."""

import copy
import inspect
import pickle

import numpy as np
import pandas as pd
import pytest
import typer
from toy import Toy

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
    **dict.fromkeys(("scenario_spectra", "scenario_map"), ALL - TARGETS - {"threads"}),
    **dict.fromkeys(("maps", "export", "view"), TARGETS),
    "load_job": ALL - {"threads"},
    "convert": SITES | {"vs30_m_s"},
    "sni_map": SITES | {"threads"},
    "sni_spectrum": POINT | {"vs30_m_s", "threads"},
    "query": POINT | TARGETS | {"sites", "periods_s"},
    "list_sources": POINT,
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


@pytest.mark.parametrize("words", ["run", "fractiles", "site", "scenario", "convert", "sni map"])
def test_commands_share_their_flags(words):
    command = typer.main.get_command(app)
    for word in words.split():
        command = command.commands[word]
    flags = {flag for each in command.params for flag in each.opts}
    assert {"--lon", "--lat", "--place", "--sites", "--box", "--spacing"} <= flags
    if words in ("run", "fractiles", "site"):
        assert {"--return-periods", "--poes", "--periods", "--vs30", "--threads"} <= flags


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
