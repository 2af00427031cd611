"""A decimal comma in a list is not taken for two numbers in silence."""

import pytest

import psha
from psha.cli.options import numbers


def test_in_a_job(tmp_path):
    (job := tmp_path / "job.toml").write_text(
        'format_version = 1\nextends = "indonesia"\n[hazard]\nperiods_s = [0, 0,2, 1]\n'
    )
    with pytest.raises(psha.InputError, match=r"job.toml: periods_s: .* write 0\.2"):
        psha.load_job(job, sites={"lon": 107, "lat": -6})


@pytest.mark.parametrize("text", ["0,0,2,1", "0,2 1", "0,2,1,0", "0, 0.1, 0,2"])
def test_in_a_flag(text):
    with pytest.raises(psha.InputError, match=r"--periods: .* write 0\.[21]"):
        numbers("--periods", text)


@pytest.mark.parametrize("text", ["0,2,1", "1,0,1,5"])
def test_a_doubtful_list_is_spelt_out(text):
    with pytest.warns(psha.HazardWarning, match="is read as 0, 1, [25] s"):
        numbers("--periods", text)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("text", ["0,1,2", "0, 1, 2", "0,0.2, 1", "1,0.2,0", "0,0.2,0.2"])
def test_an_ordinary_list(text):
    assert numbers("--periods", text) == [float(item) for item in text.split(",")]
