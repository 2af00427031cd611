"""Contributions and tornadoes, against runs of single sources and single branches."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import psha
from psha.uncertainty.analyses import Uncertainty
from psha.uncertainty.terms import BranchCalculator

CLOSE = {"rtol": 1e-6, "atol": 1e-12}


@pytest.fixture(scope="module")
def job(small):
    return psha.load_job(small.toy().write())


def motion_g(curve, levels_g, years):
    spline = CubicSpline(np.log(levels_g[curve > 0]), np.log(curve[curve > 0]))
    return np.exp(spline.solve(-np.log(years), extrapolate=False).item())


def test_each_part_is_a_run_of_its_own_and_the_parts_sum_to_the_mean(small, job):
    parts = psha.contributions(job, exact=True)
    for name in small.names:
        np.testing.assert_allclose(parts.source_rate.sel(source=name), small.alone(name), **CLOSE)
    faults = small.alone("thrust") + small.alone("vertical")
    np.testing.assert_allclose(parts.class_rate.sel(source_class="fault"), faults, **CLOSE)
    by_one = sum(small.alone(name, "ChiouYoungs2008") for name in small.names[:3])
    np.testing.assert_allclose(parts.gmpe_rate.sel(gmpe="ChiouYoungs2008"), 0.65 * by_one, **CLOSE)
    assert parts.class_of_source.sel(source="points") == "crust"
    mean = sum(map(small.alone, small.names))
    for prefix, dim in (("class", "source_class"), ("source", "source"), ("gmpe", "gmpe")):
        np.testing.assert_allclose(parts[f"{prefix}_rate"].sum(dim), mean, **CLOSE)
        np.testing.assert_allclose(parts[f"{prefix}_share"].sum(dim), 1)


def test_a_share_is_that_of_the_rate_at_the_mapped_motion(small, job):
    at = psha.contributions(job, return_periods_years=[475]).sel(period=0, site=0).squeeze()
    one, whole = small.toy("thrust"), small.toy()
    one.hazard["levels_g"] = whole.hazard["levels_g"] = [float(at.hazard_map)]
    expected = one.rates(exact=True)[0, 0, 0] / whole.rates(exact=True)[0, 0, 0]
    assert at.source_share.sel(source="thrust").item() == pytest.approx(expected, abs=0.003)


def test_what_reaches_no_site_is_left_out(small):
    toy = small.toy().at([113.0, 140.0], -8.0)
    with pytest.warns(psha.HazardWarning, match="no source reaches"):
        job = psha.load_job(toy.write())
    parts, rows = psha.contributions(job), psha.tornado(job)
    assert parts.source.values.tolist() == ["interface"]
    assert parts.source_share.sel(site=1).isnull().all()
    assert set(zip(rows.site, rows.applies_to, strict=True)) == {(0, "interface")}
    assert not psha.fractiles(job).fractile_map.sel(site=1).any()


@pytest.mark.parametrize(
    ("by_source", "name", "branch", "moved"),
    [
        (False, ("gmpes", "fault", ""), "BooreAtkinson2008", {"gmpe": "BooreAtkinson2008"}),
        (False, ("mmax_shifts", "fault", ""), "+0.1", {"shift": 0.1}),
        (
            True,
            ("recurrence", "fault", "thrust"),
            "characteristic",
            {"recurrence": "characteristic"},
        ),
    ],
)
def test_a_bar_is_a_run_with_one_branch_alone(small, job, by_source, name, branch, moved):
    table = psha.tornado(job, by_source=by_source, return_periods_years=[475, 2475])
    rows = table.query("site == 1 and period_s == 1 and return_period_years == 2475")
    assert rows.swing_g.is_monotonic_decreasing
    bar = rows.set_index(["branch_set", "applies_to", "source"]).sort_index().loc[name]
    sources = name[2:] if by_source else ("thrust", "vertical")
    curves = sum(small.alone(n, **(moved if n in sources else {})) for n in small.names)
    mean, levels_g = sum(map(small.alone, small.names)), np.array(job.settings.levels_g)
    row = bar.set_index("branch").loc[branch]
    assert row.motion_g == pytest.approx(motion_g(curves[1, :, 1], levels_g, 2475), rel=1e-3)
    assert row.mean_g == pytest.approx(motion_g(mean[1, :, 1], levels_g, 2475), rel=1e-3)
    assert row.swing_g == pytest.approx(np.ptp(bar.motion_g.values))
    assert bar.weight.sum() == pytest.approx(1)


def test_one_site_is_computed_once_for_all_three(job, monkeypatch):
    calls, compute = [], BranchCalculator.terms
    monkeypatch.setattr(BranchCalculator, "terms", lambda *a: calls.append(1) or compute(*a))
    study = Uncertainty(job)
    fractiles, parts, _ = study.fractiles(), study.contributions(), study.tornado()
    assert len(calls) == 1
    np.testing.assert_allclose(fractiles.annual_rate, parts.annual_rate)
