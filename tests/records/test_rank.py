import json
import tomllib

import numpy as np
import pandas as pd
import pytest
from records.simulated_records import design, scatter
from scipy.stats import norm
from toy import Toy

import psha
from psha.records.event_terms import Events
from psha.records.scores import edr, llh, scores

pytestmark = pytest.mark.filterwarnings("ignore::psha.errors.HazardWarning")
TRUE, OTHER, PGA_ONLY = "Zhao2006Interface", "Youngs1997Interface", "AdnanSuhatril2009"


@pytest.fixture(scope="module")
def records():
    table = design(n_records=400)
    for seed, (name, period_s) in enumerate({"pga_g": 0, "sa_1_g": 1}.items()):
        median_g = psha.predict_motion(TRUE, table, periods_s=[period_s])["median_g"]
        table[name] = median_g * scatter(table, seed, 0.3, 0.6)
    return table


@pytest.fixture
def toy(tmp_path):
    return Toy(tmp_path, "interface").at(110.0, -7.0)


@pytest.fixture
def sample():
    random = np.random.default_rng(3)
    observed = random.normal(-3, 1, 40)
    return observed, 0.7 * observed + random.normal(-0.5, 0.6, 40), random.uniform(0.4, 0.9, 40)


def test_llh_is_scherbaums(sample):
    observed, predicted, sigma = sample
    expected = -np.mean(np.log2(norm.pdf(observed, predicted, sigma)))
    assert llh(observed - predicted, sigma) == pytest.approx(expected)


def test_edr_is_kale_and_akkars_sum_over_bands(sample):
    observed, predicted, sigma = sample
    mde = []
    for mean, deviation in zip(observed - predicted, sigma, strict=True):
        edges = np.linspace(0, max(abs(mean - 3 * deviation), abs(mean + 3 * deviation)), 2000)
        below = norm.cdf(edges, mean, deviation) - norm.cdf(-edges, mean, deviation)
        mde.append(np.sum((edges[1:] + edges[:-1]) / 2 * np.diff(below)))
    line = np.polyval(np.polyfit(observed, predicted, 1), observed)
    corrected = predicted - (line - observed)
    kappa = np.linalg.norm(observed - predicted) / np.linalg.norm(observed - corrected)
    found = edr(observed, predicted, sigma)
    assert found["kappa"] == pytest.approx(kappa)
    assert found["edr"] == pytest.approx(np.sqrt(kappa * np.mean(np.square(mde))), rel=1e-5)


def test_statistics_by_hand():
    # Three earthquakes of two records: event means 1, 2 and 6, and each record 0.5 off its mean.
    residuals = np.array([0.5, 1.5, 1.5, 2.5, 5.5, 6.5])
    predicted = np.arange(6.0)
    found, between = scores(
        predicted + residuals, predicted, np.ones(6), Events([0, 0, 1, 1, 2, 2])
    )
    # In a balanced design phi^2 is the within mean square, and tau^2 = var(means) - phi^2 / n.
    expected = {"bias": 3, "event_bias": 3, "phi": 0.5**0.5, "tau": (14 / 3 - 0.25) ** 0.5}
    expected |= {"sigma": (29.5 / 5) ** 0.5, "rmse": (83.5 / 6) ** 0.5}
    expected["correlation"] = pd.Series(predicted).corr(pd.Series(predicted + residuals))
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-6)
    assert between[::2] == pytest.approx(np.array([-2, -1, 3]) * (1 - 0.25 / (14 / 3)), rel=1e-6)


def test_the_true_model_wins_and_its_residuals_split(records, toy):
    result = psha.rank_gmpes(records, [OTHER, "Ashadi2015Interface", TRUE], base=toy.write())
    assert result["gmpe"][0] == TRUE
    assert (result["edr"].idxmin("gmpe") == TRUE).all()
    best = result.sel(gmpe=TRUE, period=0)
    assert np.exp(best["residual"]).to_numpy() == pytest.approx(scatter(records, 0, 0.3, 0.6))
    assert (best["tau"], best["phi"]) == pytest.approx((0.3, 0.6), rel=0.25)
    assert best["rmse_log10"] == pytest.approx(
        np.sqrt(np.mean(np.log10(np.exp(best.residual)) ** 2))
    )
    whole = result["event_bias"] + result["between_event"] + result["within_event"]
    assert abs(whole - result["residual"]).max() < 1e-12
    # However biased the model is.
    assert abs(result["within_event"].mean("record")).max() < 1e-6
    weights = 2 ** -result["llh"].mean("period")
    assert result["weight"].to_numpy() == pytest.approx(weights / weights.sum(), abs=0.0015)
    beyond = (records["rrup_km"] > 300).mean()
    assert result["outside_range"].sel(gmpe=TRUE) == beyond


def test_the_tree_runs_as_it_is_though_a_model_lacks_periods(records, toy, tmp_path):
    models = [TRUE, OTHER, PGA_ONLY, "AdnanSuhatril2009Section44"]
    result = psha.rank_gmpes(
        records, models, base=toy.write(), output=tmp_path / "out", pictures=False
    )
    assert result.attrs["classes"] == "interface"
    assert "lacks SA(0.2 s), SA(1 s)" in result["left_out"].sel(gmpe=PGA_ONLY).item()
    assert "regression failed" in result["left_out"].sel(gmpe=models[3]).item()
    ranked = psha.run(result.attrs["job"])["annual_rate"].to_numpy()
    weights = {name: result["weight"].sel(gmpe=name).item() for name in (TRUE, OTHER)}
    toy.tree["fault_class"]["interface"]["gmpes"] = weights
    assert ranked == pytest.approx(toy.rates())
    written = tomllib.loads((tmp_path / "out" / "ranked_tree.toml").read_text())
    assert written["fault_class"]["fault"]["gmpes"] == toy.tree["fault_class"]["fault"]["gmpes"]


@pytest.mark.parametrize(
    ("models", "periods_s"), [([TRUE, PGA_ONLY], [0]), (["PandadaranInterface", PGA_ONLY], None)]
)
def test_a_tree_for_pga_alone_keeps_models_of_pga_alone(records, toy, tmp_path, models, periods_s):
    options = {"classes": ["interface"], "output": tmp_path / "out", "pictures": False}
    result = psha.rank_gmpes(records, models, base=toy.write(), periods_s=periods_s, **options)
    job = psha.load_job(result.attrs["job"])
    assert job.settings.periods_s == (0,)
    assert set(job.logic_tree.classes["interface"].gmpes) == set(models)


def test_a_fitted_model_is_named_from_the_new_tree(records, toy, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    psha.fit_gmpe(records, "pandadaran_interface", output="my model.toml", folds=2, pictures=False)
    toy.tree["correlation"] = [
        {"branch_set": "gmpes", "classes": ["fault", "shallow"], "sources": "together"}
    ]
    toy.write()
    options = {"classes": ["fault"], "output": "a/b", "pictures": False}
    psha.rank_gmpes(records, ["my model.toml", TRUE], base="tree.toml", **options)
    job = tmp_path / "job.toml"
    job.write_text(job.read_text().replace("tree.toml", "a/b/ranked_tree.toml"))
    tree = psha.load_job(job).logic_tree
    assert set(tree.classes["fault"].gmpes) == {"../../my model.toml", TRUE}
    assert tree.moving_together("gmpes", "fault") == ("fault",)


def test_by_default_the_national_tree_takes_models_of_the_best_ones_setting(records, tmp_path):
    result = psha.rank_gmpes(records[:100], output=tmp_path, periods_s=[1], pictures=False)
    assert result["gmpe"][0] == TRUE
    assert result["left_out"].sel(gmpe="Zhao2006Crust") == "it is for another tectonic setting"
    tree = tomllib.loads((tmp_path / "ranked_tree.toml").read_text())["fault_class"]
    assert tree["megathrust"]["gmpes"][TRUE] == result["weight"].sel(gmpe=TRUE)
    assert TRUE not in tree["fault"]["gmpes"]


def test_all_models_are_scored_on_the_same_records(records, toy):
    gappy = records.assign(vs30_m_s=records["vs30_m_s"].where(records.index >= 2))
    with pytest.warns(psha.HazardWarning, match="line 2: has no vs30_m_s, which Zhao"):
        result = psha.rank_gmpes(gappy, [PGA_ONLY, TRUE], base=toy.write())
    assert (result["residual"].sel(period=0).count("record") == 398).all()
    assert [row["line"] for row in json.loads(result.attrs["unusable"])] == [1, 2]


def test_a_wrong_unit_is_suspected(records, toy):
    with pytest.warns(psha.HazardWarning, match="is their unit right"):
        psha.rank_gmpes(records.eval("pga_g = pga_g / 981"), TRUE, periods_s=[0], base=toy.write())


def test_few_earthquakes_are_warned_of(records, toy):
    few = records[records["event"].isin(records["event"].unique()[:3])]
    with pytest.warns(psha.HazardWarning, match="only 3 earthquakes"):
        psha.rank_gmpes(few, TRUE, periods_s=[0], base=toy.write())


def test_inputs_are_never_replaced(records, toy, tmp_path):
    options = {"output": tmp_path, "pictures": False}
    first = psha.rank_gmpes(records, TRUE, base=toy.write(), **options)
    for given in ({"base": first.attrs["job"]}, {"records": tmp_path / "records_used.csv"}):
        with pytest.raises(psha.InputError, match="is an input"):
            psha.rank_gmpes(
                **{"records": records, "base": toy.write()} | given, gmpes=TRUE, **options
            )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gmpes": "ChiouYoungs2014"}, "needs dip_deg, which no record has"),
        ({"gmpes": [TRUE, TRUE.lower()]}, "given twice"),
        ({"gmpes": PGA_ONLY, "periods_s": [1]}, "has no period 1 s"),
        ({"gmpes": TRUE, "classes": ["interfce"]}, "did you mean 'interface'"),
    ],
)
def test_bad_options(records, toy, options, message):
    with pytest.raises(psha.InputError, match=message):
        psha.rank_gmpes(records, base=toy.write(), **options)
