import numpy as np
import pandas as pd
import pytest
from records.simulated_records import LN_10, TRUTHS, design, median_g, scatter, simulate
from scipy.optimize import curve_fit
from scipy.stats import multivariate_normal

import psha
from psha.gmpe.fitted_forms import FORMS
from psha.records.event_terms import Spread
from psha.records.regression import Estimate, Sample, estimate, standard_errors

pytestmark = pytest.mark.filterwarnings("ignore::psha.errors.HazardWarning")
METHODS = ["random_effects", "two_step", "nonlinear"]


def fitted(records, form="joyner_boore", **options):
    return psha.fit_gmpe(records, form, **{"folds": 2} | options).isel(period=0)


def values(result):
    return result["value"].to_series().to_dict()


@pytest.fixture
def joyner_boore(reference_data):
    return reference_data / "data" / "records" / "joyner_boore_1981.csv"


def test_reproduces_brillinger_and_preisler(joyner_boore):
    result = fitted(joyner_boore)
    assert (result["records"], result["events"]) == (182, 23)
    published = {"a1": -1.229, "a2": 0.277, "a3": -0.00231, "h": 6.65}
    assert values(result) == pytest.approx(published, rel=0.01)
    assert float(result["tau"]) / LN_10 == pytest.approx(0.1223, rel=0.01)
    assert float(result["phi"]) / LN_10 == pytest.approx(0.2284, rel=0.01)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("form", FORMS)
def test_recovers_known_coefficients(form, method):
    # So little scatter makes the errors small, and the test sharp.
    result = fitted(simulate(form, tau=0.009, phi=0.012, n_records=600), form, method=method)
    for name, truth in TRUTHS[form][1].items():
        found = result.sel(coefficient=name)
        assert abs(found["value"] - truth) < 3.5 * found["standard_error"] < max(abs(truth), 1)
    assert float(result["tau"]) == pytest.approx(0.009, rel=0.3)
    assert float(result["phi"]) == pytest.approx(0.012, rel=0.1)


@pytest.mark.parametrize("method", METHODS)
def test_standard_errors_are_the_scatter_of_repeated_fits(method):
    table = design(n_events=40, n_records=250, nearest_km=1)
    columns = {name: table[name].to_numpy() for name in ("magnitude", "rjb_km")}
    truth, found = TRUTHS["joyner_boore"][1], []
    for seed in range(80):
        motion_g = median_g("joyner_boore", table) * scatter(table, seed)
        sample = Sample.of(FORMS["joyner_boore"], columns, table["event"], motion_g)
        fit = estimate(sample, method, list(truth), truth)
        found.append([*(fit.values[name] for name in truth), *fit.spread[:2]])
    true = Estimate(truth, Spread(0.3 / LN_10, 0.5 / LN_10), converged=True)
    errors = standard_errors(sample, method, list(truth), true).values()
    # A deviation from 80 draws is itself uncertain by 8%.
    expected = pytest.approx(np.std(found, axis=0), rel=0.2)
    assert [*errors, *sample.events.spread_errors(true.spread)] == expected


def test_random_effects_maximises_the_full_likelihood():
    table = simulate("joyner_boore", n_events=12, n_records=80)
    result = fitted(table)
    best = values(result) | {"tau": float(result["tau"]), "phi": float(result["phi"])}
    same_event = np.equal.outer(*[table["event"].to_numpy()] * 2)

    def ln_likelihood(c):
        median = TRUTHS["joyner_boore"][0](c, table["magnitude"], table["rjb_km"], 0, 0, 0)
        covariance = c["tau"] ** 2 * same_event + c["phi"] ** 2 * np.eye(len(table))
        return multivariate_normal.logpdf(np.log(table["pga_g"] / median), cov=covariance)

    for name in best:
        for factor in (0.998, 1.002):
            assert ln_likelihood(best | {name: factor * best[name]}) < ln_likelihood(best)


def test_nonlinear_agrees_with_a_plain_solver():
    table = simulate("joyner_boore", n_records=300)

    def log_pga(_, a1, a2, a3, h):
        r = np.hypot(table["rjb_km"], h)
        return a1 + a2 * table["magnitude"] - np.log10(r) + a3 * r

    expected, _ = curve_fit(log_pga, None, np.log10(table["pga_g"]), [-1, 0.3, 0, 5])
    assert fitted(table, method="nonlinear")["value"].values == pytest.approx(expected, rel=1e-4)


def test_first_of_two_steps_gives_each_earthquake_a_constant():
    table = simulate("joyner_boore", n_records=300)
    r = np.hypot(table["rjb_km"], 7)
    terms = np.column_stack([r, pd.get_dummies(table["event"]).astype(float)])
    a3 = np.linalg.lstsq(terms, np.log10(table["pga_g"] * r))[0][0]
    assert values(fitted(table, method="two_step", hold={"h": 7}))["a3"] == pytest.approx(a3)


def test_spreading_first_reads_the_slopes_of_magnitude_slices():
    table = design()
    # One earthquake's magnitude to a slice's centre, and the decay that Ashadi assumes.
    table["magnitude"] = 5 + 0.75 * (table["event"] % 5)
    spreading = 10 ** (0.9 - 0.14 * table["magnitude"])
    motion_g = 10 ** (0.3 * table["magnitude"] - 2) / table["rrup_km"] ** spreading
    table["sa_1_g"] = motion_g * np.exp(-0.001 * table["rrup_km"]) * scatter(table, 1, 0, 0.03)
    found = values(fitted(table, "ashadi", method="spreading_first"))
    assert (found["c5"], found["c6"]) == pytest.approx((0.9, -0.14), rel=0.05)
    with pytest.raises(psha.InputError, match="Ashadi's forms"):
        fitted(table, "adnan", method="spreading_first")


def test_validation_leaves_out_whole_earthquakes():
    table = simulate("joyner_boore", n_events=8, n_records=120, tau=0.6, phi=0.2)
    r = np.hypot(table["rjb_km"], 7)
    terms = np.column_stack([np.ones(len(table)), table["magnitude"], r])
    target, left_out = np.log10(table["pga_g"] * r).to_numpy(), []
    for event in table["event"].unique():
        out = (table["event"] == event).to_numpy()
        left_out += list(target[out] - terms[out] @ np.linalg.lstsq(terms[~out], target[~out])[0])
    result = fitted(table, method="nonlinear", hold={"h": 7}, folds=8)
    assert result["validation_rmse"] == pytest.approx(LN_10 * np.sqrt(np.mean(np.square(left_out))))
    assert result["validation_bias"] == pytest.approx(LN_10 * np.mean(left_out))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("spread", [0, 0.5])
def test_a_fit_like_adnans_section_4_4_fails(tmp_path, method, spread):
    table = design(n_events=14, n_records=91, nearest_km=400)
    flat = psha.predict_motion("AdnanSuhatril2009Section44", table)["median_g"]
    table["pga_g"] = flat * scatter(table, tau=0, phi=spread)
    with pytest.raises(psha.InputError, match=r"(?s)failed, and no model.*too little or not"):
        fitted(table, "adnan", method=method, output=tmp_path / "model.toml")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.assign(magnitude=6.0), "cannot fix a1, a2: all have the same magnitude"),
        (lambda t: t.assign(rjb_km=50.0), "all have the same rjb_km"),
        (lambda t: t[t["event"] < 2], "need at least 10 records of 4 earthquakes"),
        (lambda t: t.assign(event=t.index), "tau cannot be told from phi"),
        (lambda t: t.assign(pga_g=median_g("joyner_boore", t)), "no scatter"),
        (lambda t: t.assign(magnitude=13 - t["magnitude"]), "rises too little"),
        (lambda t: t.assign(pga_g=t["pga_g"] / t["rjb_km"] ** 2 / 10), "--hold h=6.65"),
    ],
)
def test_degenerate_fits_say_why(change, message):
    with pytest.raises(psha.InputError, match=message):
        fitted(change(simulate("joyner_boore", n_records=300)))


def test_single_records_give_sigma_alone(tmp_path):
    table = simulate("joyner_boore", tau=0, n_records=500).assign(event=range(500))
    result = fitted(table, method="nonlinear", output=tmp_path / "m.toml", pictures=False)
    assert np.isnan(result["tau"]) and float(result["sigma"]) == pytest.approx(0.5, rel=0.1)
    row = psha.predict_motion(tmp_path / "m.toml", {"magnitude": 6, "rjb_km": 9}).iloc[0]
    assert np.isnan(row["tau"]) and row["sigma"] == pytest.approx(result["sigma"])


def test_site_classes_without_records_are_held():
    table = simulate("pandadaran_interface").query("vs30_m_s < 300")
    with pytest.warns(psha.HazardWarning, match="s2, s3 held at 0"):
        found = values(fitted(table, "pandadaran_interface"))
    assert (found["s2"], found["s3"], found["c"]) == (0, 0, 0.0055)


def test_a_freed_coefficient_is_fitted():
    table = simulate("pandadaran_interface", tau=0.01, phi=0.02)
    c = fitted(table, "pandadaran_interface", free=["c"]).sel(coefficient="c")
    assert abs(c["value"] - 0.0055) < 3 * c["standard_error"] < 0.001


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"form": "ashady"}, "did you mean 'ashadi'"),
        ({"method": "ols"}, "unknown method"),
        ({"hold": {"k": 1}}, "unknown coefficient"),
        ({"hold": {"h": float("nan")}}, "ordinary size"),
        ({"hold": {"h": -1}}, "from 0.01 to 1000"),
        ({"hold": {"h": 5}, "free": ["h"]}, "both held and free"),
        ({"folds": 1}, "folds"),
        ({"seed": -1}, "seed"),
        ({"periods_s": [3]}, r"has no SA\(3 s\), only PGA"),
        ({"output": "model.py"}, "should end in .toml"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(psha.InputError, match=message):
        fitted(simulate("joyner_boore", n_records=50), **options)
