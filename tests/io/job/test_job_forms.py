"""Every function that takes a job takes it in the same forms."""

import inspect

import numpy as np
import pytest
import xarray as xr
from toy import Toy

import psha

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
