"""A message about an unknown name or period is short, and names the cure."""

import re

import pytest
from toy import Toy

import psha
from psha.errors import suggestion


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        ("ChiouYoung2014", "ChiouYoungs2014"),
        ("BSSA14", "BooreStewartSeyhanAtkinson2014"),
        ("zhao 2006 slab", "Zhao2006Slab"),
        ("qq", ""),
    ],
)
def test_a_misspelt_gmpe_gets_three_suggestions(tmp_path, name, meant):
    toy = Toy(tmp_path, "thrust")
    toy.tree["fault_class"]["fault"]["gmpes"] = {name: 1.0}
    for ask in (lambda: psha.gmpe.get_gmpe(name), lambda: psha.load_job(toy.write())):
        with pytest.raises(psha.InputError) as caught:
            ask()
        offered = re.findall(r"'(\w+)'", str(caught.value).partition("did you mean")[2])
        assert len(offered) == 3 and meant in ("", offered[0])


def test_no_unknown_name_gets_a_long_list():
    assert suggestion("?", ["b", "a"]) == "choose from a, b"
    assert suggestion("?", [f"zone {n}" for n in range(100)]).count("zone") == 3


def test_a_period_beyond_the_gmpes_names_a_job_that_has_it(tmp_path):
    job = Toy(tmp_path, "deep").write()
    with pytest.raises(psha.InputError, match=r"(?s)no period 5 s.*'indonesia-modern' has"):
        psha.load_job(job, periods_s=[5])
    with pytest.raises(psha.InputError, match="'indonesia-modern' has"):
        psha.uniform_hazard_spectra(job, periods_s=[5])
    with pytest.raises(psha.InputError, match="no built-in job has them all"):
        psha.load_job(job, periods_s=[20])
