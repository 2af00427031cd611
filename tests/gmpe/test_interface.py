"""What `GMPE` does for every model, shown on one that a user might write."""

import math
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from psha.errors import InputError
from psha.gmpe import (
    GMPE,
    AdjustedSigma,
    Coefficients,
    GroundMotion,
    Scenario,
    get_gmpe,
    gmpe_names,
)


class Mine(GMPE):
    inputs = frozenset({"magnitude", "rrup_km"})
    coefficients = Coefficients(period_s=[0, 0.1, 1], a=[-4, -3, -5], b=1, sigma=[0.5, 0.6, 0.8])

    def evaluate(self, s, c):
        return GroundMotion(c.a + c.b * s.magnitude - np.log(s.rrup_km + 1), c.sigma, tau=0.3)


NEAR = Scenario(magnitude=6, rrup_km=0)


def test_results_are_period_by_scenario_in_the_order_asked():
    motion = Mine().predict(Scenario(magnitude=[5, 6], rrup_km=0), [1, 0, 1])
    assert motion.ln_median_g.tolist() == [[0, 1], [1, 2], [0, 1]]
    assert motion.sigma.tolist() == [[0.8, 0.8], [0.5, 0.5], [0.8, 0.8]]
    assert motion.tau.tolist() == [[0.3, 0.3]] * 3
    assert motion.phi is None
    assert (Mine().name, Mine().periods_s) == ("Mine", (0, 0.1, 1))


def test_a_field_that_the_model_ignores_still_sets_the_shape():
    assert Mine().predict(replace(NEAR, vs30_m_s=[200, 400, 800]), [0]).sigma.shape == (1, 3)


def test_periods_are_interpolated_in_ln_period_with_pga_at_10_ms():
    motion = Mine().predict(NEAR, [math.sqrt(0.1), 0.01, math.sqrt(0.001), 1, np.float32(0.1)])
    assert_allclose(motion.ln_median_g[:, 0], [2, 2, 2.5, 1, 3])
    assert_allclose(motion.sigma[:, 0], [0.7, 0.5, 0.55, 0.8, 0.6])
    assert_allclose(motion.tau, 0.3)


@pytest.mark.parametrize("period_s", [1.5, 0.005, -0.5, math.nan, math.inf])
def test_a_period_out_of_range_names_the_model_and_its_range(period_s):
    message = f"Mine has no period {period_s:g} s: it covers PGA (period 0) and 0.01 to 1 s"
    with pytest.raises(InputError, match=re.escape(message)):
        Mine().check_period(period_s)
    with pytest.raises(InputError, match=re.escape(message)):
        Mine().predict(NEAR, [0, period_s])


@pytest.mark.parametrize(
    "tabulated_s, period_s, covered",
    [([0], 0.01, r"PGA \(period 0\)$"), ([0.2, 1], 0, "0.2 to 1 s"), ([0.2, 1], 0.1, "0.2 to 1 s")],
)
def test_models_with_only_pga_or_without_it(tabulated_s, period_s, covered):
    gmpe = Mine()
    gmpe.coefficients = Coefficients(period_s=tabulated_s, a=0, b=1, sigma=0.5)
    assert gmpe.predict(NEAR, tabulated_s[:1]).ln_median_g.item() == 6
    with pytest.raises(InputError, match=f"it covers {covered}"):
        gmpe.check_period(period_s)


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"rrup_km": None}, "Mine needs rrup_km"),
        ({"rrup_km": [3, -1]}, "rrup_km must be from 0 to 40000, not -1"),
        ({"magnitude": [6, math.nan]}, "magnitude must be from 0 to 11, not nan"),
        ({"magnitude": "large"}, "magnitude must be numbers"),
        ({"magnitude": [[5, 6]]}, "magnitude must be a number or 1-D"),
        ({"magnitude": [5, 6], "rrup_km": [1, 2, 3]}, "magnitude has 2, rrup_km has 3"),
    ],
)
def test_a_bad_scenario_names_the_field(changes, message):
    with pytest.raises(InputError, match=message):
        Mine().predict(replace(NEAR, **changes), [0])


@pytest.mark.parametrize("periods_s", [[], 0.2])
def test_periods_must_be_a_list(periods_s):
    with pytest.raises(InputError, match="needs a list of periods"):
        Mine().predict(NEAR, periods_s)


def test_a_model_cannot_read_what_it_did_not_declare():
    gmpe = Mine()
    gmpe.inputs = frozenset({"magnitude"})
    with pytest.raises(AttributeError, match="reads 'rrup_km'"):
        gmpe.predict(NEAR, [0])
    gmpe.inputs = frozenset({"magnitude", "rrup"})
    with pytest.raises(InputError, match="did you mean 'rrup_km'"):
        gmpe.predict(NEAR, [0])


@pytest.mark.parametrize(
    "columns, message",
    [
        ({"period_s": [1, 0.2], "a": 1}, "period_s that rises"),
        ({"period_s": [0, 1], "a": [1, 2, 3]}, "'a' has 3 values for 2 periods"),
    ],
)
def test_a_bad_table_is_refused(columns, message):
    with pytest.raises(InputError, match=message):
        Coefficients(**columns).at(0)


def test_a_csv_is_read_on_first_use(tmp_path):
    path = tmp_path / "mine.csv"
    table = Coefficients.from_csv(path, site="soil")
    with pytest.raises(InputError, match=r"mine\.csv: cannot read"):
        table.at(0)
    path.write_text("# Credit.\nsite, period_s, a\nrock, 0, 1\nsoil, 0, 2\nsoil, 1, 3\n")
    assert table.a.tolist() == [[2], [3]]


def test_coefficients_are_interpolated_in_ln_period():
    table = Coefficients(period_s=[0, 0.01, 1], a=[7, 1, 3])
    assert_allclose(table.at(0, 0.01, 0.1, 1).a[:, 0], [7, 1, 2, 3])
    with pytest.raises(InputError, match="do not reach"):
        table.at(2)


def test_an_adjusted_sigma_keeps_the_median():
    plain = Mine().predict(NEAR, [0, 0.3])
    scaled = AdjustedSigma(Mine(), sigma_factor=1.2).predict(NEAR, [0, 0.3])
    assert_allclose([scaled.sigma, scaled.tau], [1.2 * plain.sigma, 1.2 * plain.tau])
    for sigma, factor in (0, 1), (0.65, 1), (0.65, 0.8):
        fixed = AdjustedSigma(Mine(), sigma, factor).predict(NEAR, [0, 0.3])
        assert fixed.sigma.tolist() == [[sigma * factor]] * 2
        assert (fixed.tau, fixed.phi) == (None, None)
        assert (
            fixed.ln_median_g.tolist() == scaled.ln_median_g.tolist() == plain.ln_median_g.tolist()
        )


def test_a_model_that_declares_nothing_more_is_unverified_and_fit_for_hazard():
    assert (Mine().region, Mine().limits, Mine().not_for_hazard) == ("", {}, "")
    assert "names nothing that it was checked against" in Mine().unverified


@pytest.mark.parametrize("name", ["AdnanSuhatril2009Section44", "AtkinsonBoore1995"])
def test_an_adjusted_sigma_keeps_what_the_model_declares(name):
    plain, adjusted = get_gmpe(name), AdjustedSigma(get_gmpe(name), sigma=0.6)
    for attribute in "region", "limits", "unverified", "verified_against", "not_for_hazard":
        assert getattr(adjusted, attribute) == getattr(plain, attribute)


def test_each_adjustment_has_its_own_name():
    options = [(None, 1), (None, 0.8), (0, 1), (0.8, 1), (0.8, 1.2)]
    assert [AdjustedSigma(Mine(), *each).name for each in options] == [
        "Mine(sigma_factor=1)",
        "Mine(sigma_factor=0.8)",
        "Mine(sigma=0)",
        "Mine(sigma=0.8)",
        "Mine(sigma=0.8,sigma_factor=1.2)",
    ]


@pytest.mark.parametrize("option", ["sigma", "sigma_factor"])
@pytest.mark.parametrize("value", [-0.1, math.nan, math.inf])
def test_an_impossible_sigma_is_refused(option, value):
    with pytest.raises(InputError, match=f"Mine: {option} must be finite and 0 or more"):
        AdjustedSigma(Mine(), **{option: value})


def test_names_ignore_case_and_a_near_miss_gets_a_suggestion():
    assert all(get_gmpe(name.upper()).name == name for name in gmpe_names())
    with pytest.raises(InputError, match="did you mean 'Zhao2006Slab'"):
        get_gmpe("Zhao06Slab")


def test_the_models_load_no_heavy_library():
    script = (
        "import sys, psha; before = set(sys.modules); import psha.gmpe; psha.gmpe.gmpe_names();"
        "print({'pandas', 'scipy', 'numba'} & set(sys.modules) - before)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_the_manual_lists_every_model_and_its_examples_run():
    docs = Path(__file__).parents[2] / "docs"
    manual = (docs / "gmpes.md").read_text() + (docs / "add-a-gmpe.md").read_text()
    plain = {name.removesuffix("OpenQuake") for name in gmpe_names()}
    # The regional forms of NGA-Subduction are listed by their suffixes.
    plain = {re.sub(r"^\w+2020(Interface|Slab)(?=\w)", "", name) for name in plain}
    assert [name for name in plain if not re.search(f"`{name}(OpenQuake)?`", manual)] == []
    namespace = {}
    for example in re.findall(r"(?<!not run -->\n)```python\n(.*?)```", manual, re.DOTALL):
        exec(example, namespace)
        assert np.isfinite(namespace.pop("motion").ln_median_g).all()
    assert "Scenario" in namespace
