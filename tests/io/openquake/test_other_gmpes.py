"""GMPEs beyond our plain forms, as they fare without OpenQuake."""

import copy
import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from toy import Toy

import psha
from psha.gmpe import Scenario, get_gmpe
from psha.gmpe.openquake import installation
from psha.gmpe.openquake.notation import Call, parse_call
from verification.openquake_models import Model, point

pytestmark = pytest.mark.filterwarnings("ignore::psha.errors.HazardWarning")
NSHMP_WEIGHTS = {
    "BooreEtAl2014NSHMPLower": 0.185,
    "BooreStewartSeyhanAtkinson2014NoBasinOpenQuake": 0.63,
    "BooreEtAl2014NSHMPUpper": 0.185,
}


@pytest.fixture(autouse=True)
def _without_openquake(monkeypatch):
    monkeypatch.setattr(installation, "is_installed", lambda: False)


def with_gmpe(text):
    return Model(point(), keys={"gsim_logic_tree_file": "", "gsim": text})


@pytest.mark.parametrize("exact", [True, False])
def test_the_nshmp_mixture_gives_openquakes_curves(reference_data, exact):
    folder = reference_data / "cases" / "openquake" / "nshmp_BooreEtAl2014"
    expected = np.array(json.loads((folder / "expected.json").read_text())["curves"][0])
    result = psha.run(folder / "job.ini", exact=exact, threads=1)
    found = -np.expm1(-50 * result["annual_rate"].to_numpy()[..., 0])
    assert_allclose(found[expected > 1e-4], expected[expected > 1e-4], rtol=0.01)
    assert "openquake_version" not in result.attrs


@pytest.mark.parametrize(
    "text", ["BooreEtAl2014NSHMPMean", '[NSHMP2014]\n gmpe_name = "BooreEtAl2014"\n sgn = 0']
)
def test_the_nshmp_mixture_is_three_branches(load, text):
    assert load(with_gmpe(text)).logic_tree.classes["Crust"].gmpes == NSHMP_WEIGHTS


def test_a_toml_tree_takes_the_mixture_and_arguments(tmp_path):
    toy = Toy(tmp_path, "thrust")
    toy.tree["fault_class"]["fault"]["gmpes"] = {"BooreEtAl2014NSHMPMean": 1.0}
    toy.tree["grid_class"]["deep"]["gmpes"] = {(slab := "KuehnEtAl2020SSlab(region='JPN')"): 1.0}
    job = psha.load_job(toy.write())
    assert job.logic_tree.classes["fault"].gmpes == NSHMP_WEIGHTS
    assert job.gmpes[slab].name == "Kuehn2020SlabJapanOpenQuake"


def test_the_nshmp_shifts_change_at_their_edges_and_the_mixture_has_no_median():
    magnitude, rrup_km = [5.9, 5.9, 6, 6, 7 - 1e-12, 7, 7], [9.9, 10, 9.9, 30, 0, 10, 30]
    scenario = Scenario(magnitude=magnitude, rrup_km=rrup_km, rjb_km=0, rake_deg=0, vs30_m_s=760)
    lower, central, upper = (get_gmpe(n).predict(scenario, [0.22]) for n in NSHMP_WEIGHTS)
    for shift in (upper.ln_median_g - central.ln_median_g, central.ln_median_g - lower.ln_median_g):
        assert_allclose(shift[0], [0.37, 0.22, 0.25, 0.23, 0.40, 0.36, 0.33])
    with pytest.raises(psha.InputError, match=r"mixture of BooreEtAl2014NSHMPLower \(0\.185\)"):
        get_gmpe("BooreEtAl2014NSHMPMean").predict(scenario, [0])


def test_a_refusal_says_how_to_install_openquake(refusal):
    with pytest.raises(psha.InputError) as caught:
        get_gmpe("Bradley2013")
    for message in (str(caught.value), refusal(with_gmpe("Bradley2013"))):
        assert "Bradley2013" in message
        assert all(line in message for line in installation.RECIPE)


def test_a_users_own_gmpe_takes_a_name_that_we_lack(load):
    own = copy.copy(get_gmpe("Sadigh1997"))
    own.name = "Bradley2013"
    assert load(with_gmpe("Bradley2013"), gmpes=[own]).gmpes == {"Bradley2013": own}


def test_each_notation_of_a_call_reads_alike():
    call = Call("A", {"b": {"C": {}}, "d": {"SA(0.1)": 1e-05}, "e": ['x, "y")', True]})
    written = "# note\n [A.b.C]\n[A]\nd.'SA(0.1)' = 1e-5\ne = ['x, \"y\")', true]"
    assert [parse_call(text) for text in (str(call), call.as_table(), written)] == [call] * 3
    assert parse_call("A(b=1)#2") == Call("A", {"b": 1}, 2)
    with pytest.raises(psha.InputError, match="text in quotes"):
        parse_call("A(region=JPN)")
