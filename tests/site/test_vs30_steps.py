"""What a study and a run say near a step in Vs30."""

import json
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from toy import Toy
from typer.testing import CliRunner

import psha
from psha.cli import app
from psha.gmpe import GMPE, Coefficients, GroundMotion
from psha.hazard import vs30_steps

SITE = {"lon": 110.03, "lat": -7.11}
FEW = {"periods_s": [0, 1], "return_periods_years": [475, 2475]}


class Stepped(GMPE):
    """1.5 times as strong under 400 m/s, and 1.015 times under 600. It lists no breaks."""

    inputs = frozenset({"magnitude", "rrup_km", "vs30_m_s"})
    coefficients = Coefficients(period_s=[0, 1], a=[-3.5, -5.6], b=[0.9, 1.2])

    def evaluate(self, s, c):
        site = np.log(1.5) * (s.vs30_m_s < 400) + np.log(1.015) * (s.vs30_m_s < 600)
        site -= 0.7 * np.log(s.vs30_m_s / 760)
        return GroundMotion(c.a + c.b * s.magnitude - 1.3 * np.log(s.rrup_km + 10) + site, 0.6)


def own_job(folder, vs30=760):
    toy = Toy(folder, "points").at(*SITE.values(), vs30=vs30)
    toy.tree["stated_class"]["crust"]["gmpes"] = {"Stepped": 1, "Zhao2006Crust": 0}
    return psha.load_job(toy.write(), gmpes=[Stepped()])


def with_warnings(function, *arguments, **options):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        result = function(*arguments, **options)
    return result, [str(each.message) for each in said if "step" in str(each.message)]


@pytest.mark.parametrize(
    ("vs30_m_s", "side", "jump"),
    [(385, "above", 1 / 1.5), (400, "below", 1.5), (420, "below", 1.5)],
)
def test_the_other_side_of_a_users_step_is_the_site_scaled(tmp_path, vs30_m_s, side, jump):
    study, (said,) = with_warnings(psha.site_study, own_job(tmp_path, vs30_m_s), **FEW)
    step = study.squeeze(["step_row", "site"])
    assert (step["step_vs30"], step["step_side"], step["step_gmpes"]) == (400, side, "Stepped")
    # A factor on every median is a factor on the spectra.
    expected_g = step["hazard_map"] * jump * (400 / vs30_m_s) ** -0.7
    assert_allclose(step["step_spectrum"], expected_g, rtol=0.005)
    assert_allclose(step["step_change"], jump - 1, rtol=0.01)
    far_g = step["step_spectrum"].sel(return_period=2475, period=1).item()
    assert f"Just {side} 400 m/s" in said and f"{far_g:.3f} g" in said


def test_a_slight_step_is_not_told_however_steep_the_slope_up_to_it(tmp_path):
    study, said = with_warnings(psha.site_study, own_job(tmp_path, 575), **FEW)
    assert not said and "step_spectrum" not in study


@pytest.mark.parametrize("vs30_m_s", [300, 380, 422])
def test_far_from_a_step_no_more_hazard_is_computed(tmp_path, monkeypatch, vs30_m_s):
    monkeypatch.delattr(vs30_steps, "_spectra_g")
    study, said = with_warnings(psha.site_study, own_job(tmp_path, vs30_m_s), **FEW)
    assert not said and "step_spectrum" not in study


def command(tmp_path, flags):
    job = Toy(tmp_path, "deep").write()
    line = f"--lon 110.03 --lat -7.11 --periods 0,1 --return-periods 475,2475 {flags}"
    done = CliRunner().invoke(app, ["site", str(job), *line.split(), "-o", str(tmp_path / "out")])
    assert done.exit_code == 0, done.stderr
    return job, done, (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


@pytest.mark.filterwarnings("ignore::psha.HazardWarning")
def test_the_json_the_table_and_the_indonesian_page_have_the_exact_paths_values(tmp_path):
    job, done, page = command(tmp_path, "--vs30 180 --json --lang id")
    exact_g = psha.uniform_hazard_spectra(job, vs30_m_s=179.99, exact=True, **SITE, **FEW)["uhs"]
    (step,) = json.loads(done.stdout)["sites"][0]["vs30_steps"]
    assert (step["vs30"], step["side"], step["gmpes"]) == (180, "below", "AtkinsonBoore2003SlabBC")
    assert_allclose(step["uhs_g"], exact_g.squeeze(), rtol=0.01)
    table = pd.read_csv(tmp_path / "out" / "vs30_steps.csv")
    assert_allclose(table["motion_g"], np.ravel(step["uhs_g"]), rtol=1e-6)
    assert "Tepat di bawah 180 m/s" in page and "Vs30 tepat di bawah 180 m/s" in page
    assert f"<td>{step['uhs_g'][0][1]:.3f}</td>".replace(".", ",") in page


@pytest.mark.parametrize(("flags", "in_full"), [("", False), ("--vs30 760", True)])
def test_an_assumed_vs30_gets_the_warning_without_the_tables(tmp_path, flags, in_full):
    _, done, page = command(tmp_path, flags)
    for text in " ".join(done.stderr.split()), page:
        assert "760 m/s in Youngs1997Slab" in text and "780 m/s in AtkinsonBoore2003SlabBC" in text
    assert ("Just below 760 m/s, beyond a step in Youngs1997Slab" in done.stdout) == in_full
    assert ("for a Vs30 just below 760 m/s" in page) == in_full


def test_a_run_counts_the_sites_within_one_percent_of_a_step(tmp_path):
    job = own_job(tmp_path, [300, 395, 397, 400, 400, 404, 405, 760])
    _, (said,) = with_warnings(vs30_steps.warn_of_vs30_steps, job)
    assert "at 4 of 8 sites" in said and "(400 m/s in Stepped)" in said


def test_a_run_says_nothing_of_reference_rock_or_of_a_map(tmp_path):
    def said(vs30, **changes):
        job = psha.load_job(Toy(tmp_path, "deep").at(*SITE.values(), vs30=vs30).write())
        return with_warnings(vs30_steps.warn_of_vs30_steps, replace(job, **changes))[1]

    assert said([760, 759])
    assert not said([760, 760]) and not said([760, 500])
    assert not said([760, 759], has_vs30_map=True) and not said(np.arange(170, 800))
