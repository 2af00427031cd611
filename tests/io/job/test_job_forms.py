"""Every function that takes a job takes it in the same forms."""

import inspect

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from toy import Toy

import psha
from verification.openquake_models import Model, point

pytestmark = pytest.mark.filterwarnings("ignore::psha.HazardWarning")


@pytest.fixture
def job(tmp_path):
    return Toy(tmp_path, "thrust").write()


def test_every_function_of_a_job_is_declared_to_take_a_loaded_one():
    functions = filter(inspect.isfunction, (getattr(psha, name) for name in psha.__all__))
    jobs = [inspect.signature(function).parameters.get("job") for function in functions]
    forms = {job.annotation | None for job in jobs if job}
    assert forms == {inspect.signature(psha.run).parameters["job"].annotation | None}


def test_a_loaded_job_loads_as_itself_and_ignores_no_option(job):
    loaded = psha.load_job(job)
    assert psha.load_job(loaded) is loaded
    given = {"sites": {"lon": 110, "lat": -7}, "periods_s": [0.2], "vs30_m_s": 300}
    afresh, moved = psha.run(job, **given), psha.run(loaded, **given)
    assert moved["annual_rate"].equals(afresh["annual_rate"])
    assert moved.attrs["input_sha256"] == afresh.attrs["input_sha256"]


def test_a_loaded_job_converts_as_its_file_does(job, tmp_path):
    for name in ("job.ini", "job.toml"):
        of_file, of_loaded = (
            psha.convert(given, tmp_path / f"{form}_{name}", check=False)
            for form, given in enumerate((job, psha.load_job(job)))
        )
        assert of_file.name == of_loaded.name == name
        assert psha.load_job(of_file).sha256() == psha.load_job(of_loaded).sha256()
        job = of_file


def test_fractiles_take_poes_in_place_of_return_periods(job):
    by_poe = psha.fractiles(job, poes=[0.05])
    by_years = psha.fractiles(job, return_periods_years=[-50 / np.log(0.95)])
    assert by_poe["poe"].values.tolist() == [0.05] and (by_poe["fractile_map"] > 0).any()
    xr.testing.assert_allclose(by_poe["fractile_map"], by_years["fractile_map"])
    with pytest.raises(psha.InputError, match="either poes or return periods"):
        psha.fractiles(job, poes=[0.05], return_periods_years=[475])


@pytest.fixture
def ini(tmp_path):
    """An OpenQuake job with other levels at each period, and a site model."""
    levels = '{"PGA": [0.01, 0.2], "SA(1)": [0.03, 0.3], "SA(2)": [0.004, 0.4]}'
    keys = {"intensity_measure_types_and_levels": levels, "site_model_file": "g.csv"}
    ground = "lon,lat,vs30\n110,-7,300\n110.5,-7,800\n"
    return Model(point(), keys=keys, others={"g.csv": ground}).write(tmp_path)


def test_each_period_of_a_loaded_job_keeps_its_own_levels(ini, tmp_path):
    converted = psha.convert(ini, tmp_path / "ours", check=False)
    for file in (ini, converted):
        for job in (file, psha.load_job(file), psha.load_job(file, periods_s=0)):
            settings = psha.load_job(job, periods_s=[2, 1]).settings
            assert settings.map_levels_g == ((0.03, 0.3), (0.004, 0.4))
            assert settings.levels_g == (0.004, 0.03, 0.3, 0.4)


@pytest.mark.parametrize(
    "given",
    [
        {"periods_s": [0, 0.5]},
        {"periods_s": 1, "levels_g": [0.1, 0.5]},
        {"lon": 110.5, "lat": -7, "return_periods_years": 1000},
    ],
)
@pytest.mark.parametrize("hazard", [None, {}, {"periods_s": [2]}, {"levels_g": [0.1, 0.2]}])
def test_a_loaded_openquake_job_is_moved_and_extended_as_its_file_is(ini, given, hazard):
    def extended(job):
        return job if hazard is None else {"extends": job, "hazard": hazard}

    afresh, loaded = psha.load_job(extended(ini), **given), psha.load_job(ini)
    for job in (extended(loaded), psha.load_job(extended(ini)), psha.load_job(extended(loaded))):
        again = psha.load_job(job, **given)
        assert again.settings == afresh.settings
        assert again.sha256() == afresh.sha256()
    assert "lon" not in given or afresh.site_condition("vs30_m_s").tolist() == [800]


def test_a_source_of_a_loaded_openquake_job_is_changed(ini):
    loaded = psha.load_job(ini)
    change = {"change": {loaded.sources[0].name: {"locations": [[110.3, -7.1]]}}}
    ours, afresh = (psha.load_job({"extends": job} | change) for job in (loaded, ini))
    assert ours.sources[0].locations.lon.tolist() == [110.3]
    assert ours.sha256() == afresh.sha256() != loaded.sha256()


def test_a_loaded_site_model_refuses_a_vs30_as_its_file_does(ini):
    for job in (ini, psha.load_job(ini)):
        with pytest.raises(psha.InputError, match="site model gives each site's Vs30"):
            psha.load_job(job, vs30_m_s=500)
        with pytest.raises(psha.InputError, match="site model gives each site's Vs30"):
            psha.load_job({"extends": job, "hazard": {"vs30_m_s": 500}})


def test_a_whole_model_in_a_dict_is_that_of_its_files(tmp_path):
    toy = Toy(tmp_path)
    given = {"logic_tree": toy.tree, "sites": pd.DataFrame(toy.sites)}
    for name, source in toy.sources.items():
        entry = {"name": name, **source}
        if "cells" in entry:
            cells = [{k: v for k, v in cell.items() if v != ""} for cell in entry["cells"]]
            entry["cells"] = pd.DataFrame(cells)
        if "locations" in entry:
            entry["locations"] = pd.DataFrame(entry["locations"], columns=["lon", "lat"])
        given.setdefault(toy.kinds[name], []).append(entry)
    job = psha.load_job(given)
    assert job.sha256() == psha.load_job(toy.write()).sha256()
    (tmp_path / "traced.toml").write_text(job.text)
    assert psha.load_job(tmp_path / "traced.toml").sha256() == job.sha256()

    cells = given["grid"][0]["cells"].assign(annual_rate=0.5)
    changed = psha.load_job({"extends": job, "change": {"shallow": {"cells": cells}}})
    assert set(changed.source("shallow").cells.annual_rate) == {0.5}
    for wrong, cause in (
        (cells.assign(annual_rate=-1), "annual_rate '-1'"),
        ({"lon": [110, 111], "lat": [-7], "annual_rate": [1]}, "columns of one length"),
    ):
        with pytest.raises(psha.InputError, match=f"grid 'shallow': cells: .*{cause}"):
            psha.load_job({"extends": job, "change": {"shallow": {"cells": wrong}}})


def test_a_dict_is_named_for_the_job_that_it_changes_and_its_result_holds_its_sites(job):
    first = psha.load_job({"extends": job, "title": "Kota"})
    changed = {"extends": {"extends": first}, "change": {"thrust": {"slip_mm_yr": 6}}}
    result = psha.run(changed, lon=110.1, lat=-7.2, vs30_m_s=300, periods_s=0)
    assert result.attrs["title"] == "Kota (changed)"
    assert [result[key].item() for key in ("lon", "lat", "vs30")] == [110.1, -7.2, 300]
