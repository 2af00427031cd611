"""Source-model trees of OpenQuake jobs: against OpenQuake, and against one job for each path."""

from dataclasses import replace

import numpy as np
import pytest
from toy import Toy

import psha
from verification.fractiles import QUANTILES, TREES
from verification.openquake_models import Model, branch_set, fault, gutenberg_richter, point

pytestmark = pytest.mark.filterwarnings("ignore:.*not used:psha.HazardWarning")

# From OpenQuake 3.26.2 (GEM Foundation): each quantile's probability in 50 years, of a PGA of
# 0.0589 g at the second site, of an SA(1.0) of 0.287 g at the fourth, and of a PGA of 0.0433 g at
# the fifth, where it tells whether rates or probabilities are interpolated.
OPENQUAKE_POES = {
    "point": [
        [0.96174, 0.96174, 0.96228, 0.96507, 0.96592],
        [0.0040194, 0.0040194, 0.0049394, 0.01067, 0.014001],
        [0.15722, 0.15722, 0.15722, 0.18327, 0.19359],
    ],
    "maxMagGRRelative": [
        [0.4563, 0.45809, 0.46742, 0.81038, 0.81274],
        [0.0023979, 0.0038556, 0.0045962, 0.0090382, 0.014002],
        [0.089527, 0.09041, 0.097194, 0.24574, 0.25943],
    ],
    "alternative and extended models": [
        [0.34103, 0.39581, 0.81366, 0.99616, 0.99694],
        [0.0035141, 0.0040292, 0.010721, 0.022399, 0.049068],
        [0.34718, 0.34718, 0.92702, 0.99732, 1],
    ],
    "applyToBranches": [
        [0.50671, 0.54156, 0.55788, 0.99878, 0.99908],
        [0.0029758, 0.003614, 0.0049364, 0.01418, 0.014231],
        [0.062321, 0.1505, 0.164, 0.18997, 0.25497],
    ],
    "every kind": [
        [0.9935, 0.99475, 0.99913, 0.99958, 0.99964],
        [0.014903, 0.019621, 0.047306, 0.064012, 0.072549],
        [0.38086, 0.4101, 0.45375, 0.4951, 0.51986],
    ],
    "extended, without use_rates": [
        [0.34103, 0.39581, 0.81366, 0.99616, 0.99694],
        [0.0035141, 0.0040292, 0.01072, 0.022399, 0.049068],
        [0.34718, 0.34718, 0.88479, 0.99732, 1],
    ],
}


@pytest.mark.parametrize("name", TREES)
def test_quantile_curves_are_openquakes(tmp_path, name):
    result = psha.fractiles(TREES[name].write(tmp_path))
    poes = -np.expm1(-50 * result.fractile_rate)
    places = ((1, 0, 0.0589), (3, 1, 0.287), (4, 0, 0.0433))
    ours = [poes.sel(site=s, period=t).sel(level=g, method="nearest") for s, t, g in places]
    np.testing.assert_allclose(ours, OPENQUAKE_POES[name], rtol=3e-3)
    assert tuple(result.fractile.values) == QUANTILES


@pytest.fixture
def alternatives(tmp_path):
    """A job of two source models, one with two Mmax; and the mean of each path, with its weight."""
    keys = {"gsim_logic_tree_file": "", "gsim": "SadighEtAl1997", "sites": "110.05 -7.0"}
    tree = branch_set("m", "sourceModel", "m.xml", "f.xml")
    tree += branch_set("top", "maxMagGRAbsolute", 6.4, 7.6, applyToBranches="m1")
    model = Model(point(), tree, keys, {"f.xml": fault()})
    paths = {
        point(mfd=gutenberg_richter(mmax=6.4)): 1 / 9,
        point(mfd=gutenberg_richter(mmax=7.6)): 2 / 9,
        fault(): 6 / 9,
    }
    runs = [
        psha.run(Model(source, keys=keys).write(tmp_path / str(number)), exact=True)
        for number, source in enumerate(paths)
    ]
    return model.write(tmp_path / "whole"), runs, list(paths.values())


def test_each_path_is_a_job_of_its_own(alternatives):
    job, runs, weights = alternatives
    curves, fractiles = [run.annual_rate.values for run in runs], [0, 0.2, 0.5, 0.8, 1]
    expected = np.quantile(curves, fractiles, axis=0, weights=weights, method="inverted_cdf")
    result = psha.fractiles(job, fractiles=fractiles, interpolate=False, exact=True)
    np.testing.assert_allclose(result.fractile_rate, expected, rtol=1e-6)

    parts = psha.contributions(job, exact=True).source_rate
    np.testing.assert_allclose(parts.sel(source="f"), weights[2] * curves[2], rtol=1e-6)
    rows = psha.tornado(job, exact=True).query("period_s == 1 and return_period_years > 1000")
    assert set(rows.branch) == {"m1", "m2", "top1", "top2"}
    alone_g = runs[2].hazard_map.sel(poe=0.02, period=1).item()
    assert rows.set_index("branch").motion_g["m2"] == pytest.approx(alone_g, rel=1e-6)


def test_a_sample_follows_the_paths(tmp_path):
    job = psha.load_job(TREES["every kind"].write(tmp_path))
    whole = psha.fractiles(job, fractiles=[0.16, 0.84], interpolate=False)
    sample = psha.fractiles(job, fractiles=[0.16, 0.84], samples=140)
    assert (whole.fractile_method, sample.fractile_method) == ("enumerated", "sampled")
    missed_g = abs(sample.fractile_map - whole.fractile_map)
    assert (missed_g <= sample.fractile_map_error + 1e-6).mean() > 0.95
    assert (missed_g / whole.fractile_map).mean() < 0.03


def test_many_unlike_points_are_taken_as_one_source(tmp_path):
    def sources(mmax):
        mfds = (gutenberg_richter(2, 0.8 + n / 200, mmax=mmax) for n in range(60))
        return "".join(point(f"p{n}", mfd, f"{109.8 + n / 100} -7.1") for n, mfd in enumerate(mfds))

    keys = {"gsim_logic_tree_file": "", "gsim": "SadighEtAl1997"}
    job = Model(sources(7), branch_set("u", "maxMagGRAbsolute", 6.4, 7.6), keys).write(tmp_path)
    highest = psha.run(Model(sources(7.6), keys=keys).write(tmp_path / "high"), exact=True)
    result = psha.fractiles(job, fractiles=[1])
    np.testing.assert_allclose(result.fractile_map[0], highest.hazard_map, rtol=3e-3)
    assert psha.contributions(job).source.values.tolist() == ["p0 and other points"]


def test_quantiles_are_the_default_and_are_checked(tmp_path):
    job = Model(point(), keys={"quantiles": "0.15, 0.85"}).write(tmp_path)
    assert psha.fractiles(job).fractile.values.tolist() == [0.15, 0.85]
    assert psha.fractiles(job, fractiles=[0.5]).fractile.values.tolist() == [0.5]
    with pytest.raises(psha.InputError, match="quantiles: should be from 0 to 1"):
        psha.load_job(Model(point(), keys={"quantiles": "15 85"}).write(tmp_path))


def test_a_converted_job_says_what_was_averaged(alternatives, tmp_path):
    ours = psha.convert(alternatives[0], tmp_path / "ours")
    back = psha.convert(ours, tmp_path / "back", check=False)
    for job in (ours, back):
        with pytest.warns(psha.HazardWarning, match="too narrow"):
            result = psha.fractiles(job)
        assert result.branch_sets_not_covered == "sourceModel of m; maxMagGRAbsolute of top"

    with pytest.warns(psha.HazardWarning, match="not carried exactly"):
        theirs = psha.convert(Toy(tmp_path, "vertical").write(), tmp_path / "theirs", check=False)
    with pytest.warns(psha.HazardWarning, match="recurrence of fault; mmax_shifts of fault"):
        psha.tornado(theirs)


def test_a_converted_job_says_that_its_gmpes_no_longer_move_together(small, tmp_path):
    toy = small.toy("points", "vertical")
    together = {"branch_set": "gmpes", "classes": ["fault", "crust"], "sources": "together"}
    toy.tree["correlation"] = [together]
    with pytest.warns(psha.HazardWarning, match="not carried exactly"):
        theirs = psha.convert(toy.write(), tmp_path / "theirs", check=False)
    with pytest.warns(psha.HazardWarning, match="correlation of the gmpes of crust, fault"):
        psha.tornado(theirs)


def test_sources_that_were_changed_after_reading_are_refused(alternatives):
    job = psha.load_job(alternatives[0])
    with pytest.raises(psha.InputError, match="sources were changed"):
        psha.fractiles(replace(job, sources=job.sources[:1]))
