import pickle
import tomllib

import numpy as np
import pytest
import tomli_w
from records.simulated_records import TRUTHS, design, median_g, simulate
from toy import Toy

import psha
from psha.gmpe import GMPE, Coefficients, GroundMotion
from psha.gmpe.fitted_forms import FORMS
from psha.io.job.tree_file import carried_to, find_gmpes, read_logic_tree

pytestmark = pytest.mark.filterwarnings("ignore::psha.errors.HazardWarning")


def write_model(path, form="joyner_boore", **changes):
    held = {name: FORMS[form].shapes[name].published for name in FORMS[form].held}
    period = {"period_s": 0, "tau_ln": 0.3, "phi_ln": 0.4, "coefficients": TRUTHS[form][1] | held}
    limits = {"magnitude": [5, 8], FORMS[form].distance: [0, 600]}
    document = {"format_version": 1, "form": form, "limits": limits, "period": [period | changes]}
    path.parent.mkdir(exist_ok=True)
    path.write_text(tomli_w.dumps(document))
    return path


def toy_with(folder, name, *sources):
    toy = Toy(folder, *sources or ["vertical"])
    for classes in toy.tree.values():
        for source_class in classes.values():
            source_class["gmpes"] = {name: 1}
    toy.hazard = {"periods_s": [0]}
    return toy


@pytest.mark.parametrize("form", FORMS)
def test_a_file_gives_its_papers_equation(tmp_path, form):
    table = design(n_records=50, nearest_km=140)
    found = psha.predict_motion(write_model(tmp_path / "m.toml", form), table)
    assert found["median_g"].to_numpy() == pytest.approx(median_g(form, table), rel=1e-10)
    assert found["sigma"].to_numpy() == pytest.approx(0.5)


def test_the_written_file_is_the_fit_and_declares_its_records_range(tmp_path):
    table = simulate("ashadi").eval("sa_1_g = pga_g / 2")
    path = tmp_path / "mine.toml"
    result = psha.fit_gmpe(table, "ashadi", output=path, folds=2, pictures=False)
    found = psha.predict_motion(path, table, periods_s=[1])
    assert np.log(table["sa_1_g"] / found["median_g"]).to_numpy() == pytest.approx(
        result["residual"].sel(period=1).to_numpy()
    )
    assert found["tau"][0] == result["tau"].sel(period=1)
    assert not found["outside_range"].any()
    limits = psha.list_gmpes(path)["limits"][0]
    assert limits["rrup_km"] == (table["rrup_km"].min(), table["rrup_km"].max())
    assert set(limits) == {"magnitude", "rrup_km", "hypo_depth_km", "vs30_m_s"}


def test_a_fit_does_not_replace_a_job(tmp_path):
    job = toy_with(tmp_path, "Sadigh1997").write()
    with pytest.raises(psha.InputError, match="is not a model file, and is kept"):
        psha.fit_gmpe(simulate("joyner_boore"), output=job)


def test_a_tree_names_a_file_and_gets_that_models_hazard(tmp_path):
    class ByHand(GMPE):
        inputs = frozenset({"magnitude", "rjb_km"})
        coefficients = Coefficients(period_s=[0], sigma=0.5)

        def evaluate(self, s, c):
            equation, truth = TRUTHS["joyner_boore"]
            return GroundMotion(np.log(equation(truth, s.magnitude, s.rjb_km, 0, 0, 0)), c.sigma)

    write_model(tmp_path / "models" / "mine.toml")
    from_file = toy_with(tmp_path, "models/mine.toml").rates()
    assert from_file.max() > 0
    assert from_file == pytest.approx(toy_with(tmp_path, "ByHand").rates(gmpes=[ByHand()]))


@pytest.mark.parametrize("form", ["ashadi", "pandadaran_crust", "adnan"])
def test_fast_path_agrees_with_exact(tmp_path, form):
    write_model(tmp_path / "m.toml", form)
    toy = toy_with(tmp_path, "m.toml", "thrust").at(110.0, -7.1, vs30=[250, 760])
    fast, exact = (toy.run(exact=exact)["hazard_map"].to_numpy() for exact in (False, True))
    assert fast == pytest.approx(exact, rel=0.01)


def test_the_numbers_are_in_a_jobs_hashes_and_comments_are_not(tmp_path):
    path, job = write_model(tmp_path / "m.toml"), toy_with(tmp_path, "m.toml").write()
    first = psha.load_job(job)
    assert pickle.loads(pickle.dumps(first.gmpes))["m.toml"].periods_s == (0,)
    path.write_text("# a remark\n" + path.read_text())
    assert psha.load_job(job).sha256() == first.sha256()
    for change in ({"tau_ln": 0.31}, {"coefficients": TRUTHS["joyner_boore"][1] | {"h": 6.66}}):
        write_model(path, **change)
        assert psha.load_job(job).sha256() != first.sha256()
        assert psha.load_job(job).file_hashes["m.toml"] != first.file_hashes["m.toml"]


def test_a_tree_is_carried_with_its_model_files(tmp_path):
    write_model(tmp_path / "models" / "m.toml")
    job = psha.load_job(toy_with(tmp_path, "models/m.toml").write())
    (folder := tmp_path / "copy").mkdir()
    document = {"format_version": 1} | carried_to(folder, job.logic_tree, job.gmpes)
    (tree := folder / "tree.toml").write_text(tomli_w.dumps(document))
    [copy] = find_gmpes(read_logic_tree(tree), tree, ()).values()
    assert (copy.file.parent, copy.definition) == (folder, job.gmpes["models/m.toml"].definition)


def test_conversion_to_openquake_refuses_a_fitted_model(tmp_path):
    write_model(tmp_path / "m.toml")
    with pytest.raises(psha.InputError, match=r"m\.toml, which OpenQuake lacks"):
        psha.convert(toy_with(tmp_path, "m.toml").write(), tmp_path / "out")


def test_models_that_are_not_for_hazard_are_refused(tmp_path):
    with pytest.raises(psha.InputError, match="cannot be used for hazard: its regression failed"):
        psha.load_job(toy_with(tmp_path, "AdnanSuhatril2009Section44").write())

    class Own(type(psha.gmpe.get_gmpe("Sadigh1997"))):
        not_for_hazard = "it is a toy"

    own = Own()
    with pytest.raises(psha.InputError, match="cannot be used for hazard: it is a toy"):
        psha.load_job(toy_with(tmp_path, own.name).write(), gmpes=[own])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.update(form="__import__('os')"), "form: unknown name"),
        (lambda d: d.update(code="1"), "unknown key 'code'"),
        (lambda d: d.update(format_version=2), "this release reads 1"),
        (lambda d: d["limits"].pop("rjb_km"), "needs the range of rjb_km"),
        (lambda d: d["limits"].update(magnitude=[8, 5]), "8 is above 5"),
        (lambda d: d["period"].append(d["period"][0]), "given twice"),
        (lambda d: d["period"][0].update(sigma_ln=0.5), "or else sigma_ln alone"),
        (lambda d: d["period"][0].update(tau_ln=0, phi_ln=0), "sigma is under"),
        (lambda d: d["period"][0]["coefficients"].pop("a2"), "lacks the coefficient a2"),
        (lambda d: d["period"][0]["coefficients"].update(a4=1), "no coefficient 'a4'"),
        (lambda d: d["period"][0]["coefficients"].update(a1="1+1"), "valid number"),
        (lambda d: d["period"][0]["coefficients"].update(a1=float("nan")), "a1"),
        (lambda d: d["period"][0]["coefficients"].update(h=0), "h should be from"),
    ],
)
def test_bad_model_files(tmp_path, change, message):
    path = write_model(tmp_path / "m.toml")
    change(document := tomllib.loads(path.read_text()))
    path.write_text(tomli_w.dumps(document))
    with pytest.raises(psha.InputError, match=rf"m\.toml: .*{message}"):
        psha.load_job(toy_with(tmp_path, "m.toml").write())


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(psha.InputError, match=r"'m\.toml', which does not exist"):
        psha.load_job(toy_with(tmp_path, "m.toml").write())


def test_an_unquoted_file_name_is_explained(tmp_path):
    job, tree = toy_with(tmp_path, "m.toml").write(), tmp_path / "tree.toml"
    tree.write_text(tree.read_text().replace('"m.toml"', "m.toml"))
    with pytest.raises(psha.InputError, match=r'in quotes: "m\.toml"'):
        psha.load_job(job)
