"""GMPEs that an installed OpenQuake computes. `.ci/run` runs these beside the wheel."""

import json
import os
import pickle
import shutil
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest import mock

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose
from toy import LightToy

import psha
from psha.gmpe import AdjustedSigma, Scenario, get_gmpe
from psha.gmpe.openquake import installation
from verification.gmpes.class_sweep import outcome, sample, through_openquake, through_psha
from verification.openquake_models import Model, branch_set, fault, nrml, point, tag
from verification.openquake_suite import check_qa_job

pytestmark = [
    pytest.mark.skipif(
        not (installation.is_installed() or os.environ.get("PSHA_REQUIRE_OPENQUAKE")),
        reason="OpenQuake is not installed beside psha",
    ),
    pytest.mark.filterwarnings("ignore::psha.errors.HazardWarning"),
]
MODIFIED = """[ModifiableGMPE]
gmpe.AkkarEtAlRjb2014 = {}
set_scale_median_vector.scaling_factor = {PGA = 1.2, "SA(0.1)" = 0.9, "SA(2.0)" = 1.5}
add_delta_to_total_std_scalar.delta = 0.3"""


@pytest.fixture(scope="module", autouse=True)
def openquake_folder():
    # Its first import would spend minutes on compiling geometry, which no GMPE here uses.
    with mock.patch.object(numba.config, "DISABLE_JIT", True):
        return Path(installation.module("hazardlib.gsim").__file__).parents[2]


@pytest.fixture
def table(openquake_folder, tmp_path):
    (tmp_path / "trees").mkdir()
    theirs = openquake_folder / "qa_tests_data/classical/case_18/Wcrust_med_rhypo.hdf5"
    return Path(shutil.copy(theirs, tmp_path / "trees" / "mine.hdf5"))


def job_ini(folder, *gmpes, **keys):
    """A small job whose GMPE tree is in the folder `trees`."""
    path = Model(point() + fault(), keys={"gsim_logic_tree_file": "trees/g.xml", **keys}).write(
        folder
    )
    branches = branch_set("g", "gmpeModel", *gmpes, applyToTectonicRegionType="Crust")
    (folder / "trees").mkdir(exist_ok=True)
    (folder / "trees" / "g.xml").write_text(nrml(tag("logicTree", branches, logicTreeID="g")))
    return path


def rates(job, **options):
    return psha.run(job, threads=1, **options)["annual_rate"].to_numpy()


@pytest.mark.parametrize(
    "name",
    [
        "AbrahamsonSilva2008",  # Z1.0 in metres, and the hanging wall
        "AkkarEtAlRepi2014",
        "AtkinsonMacias2009",  # only a total sigma
        "AmbraseysEtAl2005",  # the larger component
        "ZhaoEtAl2016SSlab",  # the distance through volcanic zones
        "NBCC2015_AA13_activecrust_central",  # an alias, and a table of one magnitude at a time
        "Idriss2014NSHMPMean",
        "SiMidorikawa1999Asc",  # one Vs30 at a time
    ],
)
def test_a_class_gives_what_openquakes_own_context_maker_gives(name):
    assert outcome(name).partition(", given")[0] == "runs"


@pytest.mark.parametrize(
    "name",
    ["AbrahamsonEtAl2014", "CampbellBozorgnia2014", "KuehnEtAl2020SSlabJapan", "ZhaoEtAl2006Asc"]
    + [
        f"{model}2014NSHMP{end}"
        for model in ("BooreEtAl", "ChiouYoungs")
        for end in ("Lower", "Upper")
    ],
)
def test_our_own_form_comes_first_and_agrees_with_the_class(name):
    ours, theirs = get_gmpe(name), get_gmpe(f"{name}#1")
    assert theirs.openquake_version and not ours.openquake_version
    if ours.convention == "paper":
        ours = get_gmpe(f"{name}()")
    found, expected = (through_psha(gmpe, sample(), [0, 0.22, 1]) for gmpe in (ours, theirs))
    assert_allclose(found, expected, atol=1e-4)


@pytest.mark.parametrize("text", [MODIFIED, "[AbrahamsonGulerce2020SSlab]\nergodic = false"])
def test_arguments_reach_the_class_and_its_name_makes_it_again(text):
    gmpe, expected = get_gmpe(text), through_openquake(text, sample(), [0, 1])
    assert "\n" not in gmpe.name
    for same in (gmpe, get_gmpe(gmpe.name), pickle.loads(pickle.dumps(gmpe))):
        assert_allclose(through_psha(same, sample(), [0, 1]), expected, atol=1e-9)


def test_threads_do_not_disturb_a_class_that_keeps_state():
    gmpe = get_gmpe(
        "ModifiableGMPE(gmpe.AtkinsonBoore2006={}, ceus2020_site_term={ref_vs30=3000, wimp=0.8})"
    )
    samples = [sample(seed) | {"vs30": np.linspace(300, 900, 36)} for seed in range(8)]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda each: through_psha(gmpe, each, [0, 1]), samples))
    assert_allclose(together, [through_psha(gmpe, each, [0, 1]) for each in samples])


def test_arguments_may_be_as_loose_as_openquake_allows():
    term = "nrcan15_site_term"
    text = f"[ModifiableGMPE]\ngmpe.Idriss2014 = {{}}\n{term} = {{}}\n{term}.kind = 'base'"
    expected = through_openquake(text, sample(), [1])
    assert_allclose(through_psha(get_gmpe(text), sample(), [1]), expected, atol=1e-9)


def test_a_total_sigma_alone_gives_no_tau_or_phi():
    scenario = Scenario(magnitude=8, rrup_km=80, rjb_km=70, rake_deg=90, vs30_m_s=500)
    assert get_gmpe("AtkinsonMacias2009").predict(scenario, [0]).tau is None
    parted = get_gmpe("akkaretalrjb2014").predict(scenario, [0])
    assert_allclose(np.hypot(parted.tau, parted.phi), parted.sigma, atol=1e-3)


@pytest.mark.parametrize(
    "name, message",
    [
        ("BCHydroESHM20SInter", "BCHydroESHM20SInter: it needs xvf"),
        ("ChiouYoungs2014NearFaultEffect", "needs rcdpp"),
        ("AllenEtAl2012", "gives only MMI"),
        ("AkkarEtAlRjb2014(colour=1)", "colour"),
        ("Idriss2014NSHMPUpper(sgn=-1)", "is an alias"),
        ("Idriss2014NSHMPMean#4", "from 1 to 3"),
        ("GMPETable(gmpe_table='none.hdf5')", "none.hdf5"),
        ("AvgPoeGMPE(a.Idriss2014.weight=0.5, b.Bradley2013.weight=0.6)", "sum to 1"),
        ("AkkarEtAlRjb2041", "did you mean.*AkkarEtAlRjb2014"),
    ],
)
def test_refusals_name_their_cause(name, message):
    with pytest.raises(psha.InputError, match=message):
        get_gmpe(name)


@pytest.mark.parametrize("convert", ["true", "false"])
def test_a_period_is_refused_before_the_work(tmp_path, convert):
    job = job_ini(tmp_path, "AmbraseysEtAl2005", horiz_comp_to_geom_mean=convert)
    for period_s in (0.02, 3):
        with pytest.raises(psha.InputError, match=r"has no period .* from 0\.05 to 2\.5 s"):
            psha.load_job(job, periods_s=[period_s])


def test_a_minimum_distance_keeps_the_record_and_is_refused_where_it_cannot_apply(tmp_path):
    keys = {"minimum_distance": "5", "horiz_comp_to_geom_mean": "true"}
    result = psha.run(job_ini(tmp_path, "Idriss2014", **keys), threads=1)
    assert json.loads(result.attrs["openquake_gmpes"]) == ["Idriss2014"]
    for name, distance in (("AkkarEtAlRepi2014", "repi"), ("ZhaoEtAl2016Asc", "rvolc")):
        with pytest.raises(psha.InputError, match=f"takes {distance}"):
            psha.load_job(job_ini(tmp_path, name, **keys))


def test_a_period_that_our_form_lacks_falls_to_the_class(tmp_path):
    job = job_ini(tmp_path, "YoungsEtAl1997SInter")
    assert list(psha.load_job(job).gmpes) == ["Youngs1997InterfaceOpenQuake"]
    assert list(psha.load_job(job, periods_s=[4]).gmpes) == ["YoungsEtAl1997SInter#1"]


def test_an_unknown_basin_depth_is_estimated_by_the_class():
    name, given = "AbrahamsonEtAl2014RegJPN", sample()
    expected = through_openquake(name, given | {"z1pt0": np.full(36, -999.0)}, [2])
    with mock.patch("verification.gmpes.class_sweep.Scenario") as made:
        made.side_effect = lambda **fields: Scenario(**fields | {"z1pt0_km": None})
        assert_allclose(through_psha(get_gmpe(name), given, [2]), expected, atol=1e-9)


@pytest.fixture
def define():
    """Register a class whose ln median is a function of its context."""
    base = installation.module("hazardlib.gsim.base")

    def named(ln_median):
        class OfTheTest(base.registry["Idriss2014"]):
            REQUIRES_SITES_PARAMETERS = {"vs30", "z2pt5"}

            def compute(self, ctx: np.recarray, imts, mean, sig, tau, phi):
                mean[:], sig[:] = ln_median(ctx), 0.6

        return OfTheTest.__name__

    yield named
    del base.registry["OfTheTest"]


def test_a_class_that_takes_999_for_a_depth_needs_one_given(tmp_path, define):
    name = define(lambda ctx: 0.1 * ctx.z2pt5 - np.log(ctx.rrup + 10))
    assert rates(job_ini(tmp_path, name)).any()
    with pytest.raises(psha.InputError, match=r"no estimate of Z2\.5"):
        psha.load_job(job_ini(tmp_path, name, reference_depth_to_2pt5km_per_sec="-999"))
    with pytest.raises(psha.InputError, match="needs z2pt5_km"):
        get_gmpe(name).predict(Scenario(magnitude=7, rrup_km=9, rake_deg=0, vs30_m_s=500), [0])


def test_a_class_that_reads_only_the_first_site_is_refused(define):
    with pytest.raises(psha.InputError, match="change with the other ruptures and sites"):
        get_gmpe(define(lambda ctx: -np.log(ctx.vs30[0])))


@pytest.mark.parametrize("name", ["Bradley2013", "AkkarEtAlRepi2014"])
def test_the_fast_path_follows_the_exact_one(tmp_path, name):
    toy = LightToy(tmp_path, "thrust", "shallow")
    for kind, source_class in (("fault_class", "fault"), ("grid_class", "shallow")):
        toy.tree[kind][source_class]["gmpes"] = {name: 1.0}
    fast, exact = toy.run(threads=2), toy.run(exact=True, threads=1)
    assert_allclose(fast["hazard_map"], exact["hazard_map"], rtol=0.01)
    assert json.loads(fast.attrs["openquake_gmpes"]) == [name]
    assert fast.attrs["openquake_version"] == installation.module("baselib").__version__


def test_a_table_that_starts_at_m7_serves_sources_that_do(tmp_path):
    assert rates(job_ini(tmp_path, "NBCC2015_AA13_interface_central", minimum_magnitude="7")).any()


def test_a_table_is_found_beside_its_tree_and_travels_with_the_job(tmp_path, table):
    path = job_ini(tmp_path, "GMPETable")
    tree = tmp_path / "trees" / "g.xml"
    attribute = '<uncertaintyModel gmpe_table="mine.hdf5">'
    tree.write_text(tree.read_text().replace("<uncertaintyModel>", attribute))
    job = psha.load_job(path)
    expected = through_openquake(
        '[GMPETable]\ngmpe_table = "mine.hdf5"', sample(), [1], table.parent
    )
    assert_allclose(through_psha(*job.gmpes.values(), sample(), [1]), expected, atol=1e-9)
    assert "trees/mine.hdf5" in job.file_hashes
    for base in (job, str(path)):
        assert psha.load_job({"extends": base}).sha256() == job.sha256()

    psha.convert(path, tmp_path / "ours", check=False)
    table.unlink()
    assert_allclose(rates(tmp_path / "ours"), rates(job), rtol=1e-6)


def test_arguments_survive_an_export(tmp_path):
    job = psha.load_job(job_ini(tmp_path, MODIFIED))
    psha.convert(tmp_path / "job.ini", tmp_path / "ours", check=False)
    psha.convert(tmp_path / "ours", tmp_path / "theirs", to="openquake", check=False)
    assert list(psha.load_job(tmp_path / "theirs" / "job.ini").gmpes) == list(job.gmpes)


def test_mixtures_are_the_weighted_hazard_of_their_parts(tmp_path):
    def of(text, **options):
        return rates(psha.load_job(job_ini(tmp_path, text), **options), exact=True)

    first, second = of("Idriss2014"), of("Bradley2013")
    averaged = of("[AvgPoeGMPE]\na.Idriss2014.weight = 0.3\nb.Bradley2013.weight = 0.7")
    assert_allclose(averaged, 0.3 * first + 0.7 * second, rtol=1e-9)

    lower, upper = of("Idriss2014NSHMPLower"), of("Idriss2014NSHMPUpper")
    assert_allclose(of("Idriss2014NSHMPMean"), 0.63 * first + 0.185 * (lower + upper), rtol=1e-9)

    wide = AdjustedSigma(get_gmpe("Idriss2014"), sigma_factor=1.2)
    wide.name = "Wide"
    mixed = of("[Idriss2014]\n[Idriss2014.mixture_model]\nfactors = [1.2, 1]\nweights = [0.4, 0.6]")
    assert_allclose(mixed, 0.4 * of("Wide", gmpes=[wide]) + 0.6 * first, rtol=1e-9)


def test_the_command_takes_arguments_and_shows_a_mixtures_branches(command):
    names = f"{get_gmpe(MODIFIED).name},Idriss2014NSHMPMean"
    arguments = ("--magnitude", 7, "--distance", 30, "--depth", 10, "--rake", 0, "--vs30", 760)
    rows = json.loads(
        command("gmpe", "predict", names, *arguments, "--periods", 0, "--json").stdout
    )
    assert len({row["gmpe"] for row in rows}) == 4


@pytest.mark.parametrize("case", ["case_18", "case_94"])
def test_openquakes_own_jobs_give_its_stored_answers(openquake_folder, case):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = check_qa_job(
            openquake_folder / "qa_tests_data/classical" / case / "job.ini", Path()
        )
    assert (found.outcome, found.reason) == ("matches", "its stored answers")
