"""Jobs that extend others, join segments or use fitted models are converted, or refused by name."""

import numpy as np
import pytest
import tomli_w
from toy import Toy

import psha

pytestmark = pytest.mark.filterwarnings("ignore::psha.HazardWarning")


def write(path, **tables):
    path.parent.mkdir(exist_ok=True)
    path.write_text(tomli_w.dumps({"format_version": 1} | tables))
    return path


def test_an_extended_job_with_a_joint_rupture_goes_both_ways(tmp_path):
    Toy(tmp_path, "points", "vertical").write()
    plane = {"class": "fault", "rake_deg": 90, "dip_deg": 45, "dip_direction": "S", "top_km": 0}
    plane |= {"bottom_km": 18, "slip_mm_yr": 4, "mmax": 7}
    traces = {"w": [[109.4, -7.0], [109.8, -7.0]], "e": [[109.82, -7.01], [110.2, -7.05]]}
    job = write(
        tmp_path / "revised.toml",
        extends=".",
        remove_sources=["points"],
        change={"vertical": {"slip_mm_yr": 9}},
        fault=[plane | {"name": name, "trace": trace} for name, trace in traces.items()],
        multi_segment=[{"name": "both", "segments": ["w", "e"], "share": 0.4}],
    )
    expected = psha.run(job)
    ours = psha.run(psha.convert(job, tmp_path / "ours", to="psha"))
    np.testing.assert_allclose(ours["annual_rate"], expected["annual_rate"], rtol=1e-9)
    theirs = psha.run(psha.convert(job, tmp_path / "theirs", check=False))
    np.testing.assert_allclose(theirs["hazard_map"], expected["hazard_map"], rtol=0.02)

    parts = psha.contributions(job)
    assert parts["source"].values.tolist() == ["both", "e", "vertical", "w"]
    np.testing.assert_allclose(parts["hazard_map"], expected["hazard_map"], rtol=0.01)


def test_a_fitted_model_goes_with_our_copy_and_is_refused_for_openquake(tmp_path):
    period = {"period_s": 0, "sigma_ln": 0.6}
    period["coefficients"] = {"a1": -1.0, "a2": 0.25, "a3": -0.0025, "h": 7.0}
    limits = {"magnitude": [5, 8], "rjb_km": [0, 600]}
    write(tmp_path / "fits" / "mine.toml", form="joyner_boore", limits=limits, period=[period])
    toy = Toy(tmp_path, "points")
    toy.tree["stated_class"]["crust"]["gmpes"] = {"fits/mine.toml": 1}
    toy.hazard = {"periods_s": [0]}
    job, expected = toy.write(), toy.rates()
    with pytest.raises(psha.InputError, match=r"GMPE fits/mine\.toml, which OpenQuake lacks"):
        psha.convert(job, tmp_path / "theirs")
    copy = psha.convert(job, tmp_path / "ours", to="psha")
    (tmp_path / "fits" / "mine.toml").unlink()
    np.testing.assert_allclose(psha.run(copy)["annual_rate"], expected, rtol=1e-9)


@pytest.mark.parametrize(
    ("gmpe", "differs"), [("BooreAtkinson2008", True), ("CauzziFaccioli2008", False)]
)
def test_only_a_gmpe_that_differs_there_is_said_to(tmp_path, recwarn, gmpe, differs):
    toy = Toy(tmp_path, "points")
    toy.tree["stated_class"]["crust"]["gmpes"] = {gmpe: 1}
    psha.convert(toy.write(), tmp_path / "theirs", check=False)
    assert any("OpenQuake's forms" in str(said.message) for said in recwarn) == differs
