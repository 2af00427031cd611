import numpy as np
import pytest

import psha

PLACES = """name,lon,lat,vs30
Jakarta,106.85,-6.21,
Palu,119.87,-0.91,
Bukittinggi,100.37,-0.30,
Inner Kalimantan,113.5,-0.9,
Soft Jakarta,106.8,-6.1,172
Lembang fault,107.6,-6.83,420
Over the megathrust,101.0,-3.5,
Jayapura,140.72,-2.53,
"""


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    sites = tmp_path_factory.mktemp("national") / "places.csv"
    sites.write_text(PLACES)
    return psha.load_job("indonesia", sites=sites)


@pytest.fixture(scope="module")
def maps_g(job):
    return psha.run(job)["hazard_map"].swap_dims(site="name")


def test_the_map_is_sane(maps_g):
    pga_g = maps_g.sel(poe=0.02, period=0).to_series()
    assert pga_g["Jakarta"] == pytest.approx(0.37, rel=0.3)
    assert min(pga_g["Palu"], pga_g["Bukittinggi"]) > 0.6
    assert 0.01 < pga_g["Inner Kalimantan"] < 0.1


def test_the_fast_path_is_within_one_percent(job, maps_g):
    np.testing.assert_allclose(maps_g, psha.run(job, exact=True)["hazard_map"], rtol=0.01)


def test_the_tree_is_that_of_the_2010_paper(job):
    classes = job.logic_tree.classes
    assert (classes["shallow_background"].mmin, classes["shallow_background"].mmax) == (5, 6.5)
    assert (classes["deep_background"].mmin, classes["deep_background"].mmax) == (5, 7.8)
    for name, mmin in (("fault", 6.5), ("megathrust", 7.1)):
        assert classes[name].mmin == mmin
        assert classes[name].recurrence == {"gutenberg_richter": 0.34, "characteristic": 0.66}
        shifts = [(branch.shift, branch.weight) for branch in classes[name].mmax_shifts]
        assert shifts == [(-0.2, 0.2), (0, 0.6), (0.2, 0.2)]
    assert all(list(each.gmpes.values()) == [1 / 3] * 3 for each in classes.values())
