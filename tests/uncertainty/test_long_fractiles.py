"""Fractiles that are interrupted and resumed, or computed by a cluster."""

import numpy as np
import pytest
import xarray as xr
from typer.testing import CliRunner

import psha
from psha.cli import app
from psha.io.netcdf.opening import read_result
from psha.uncertainty.terms import BranchCalculator

pytestmark = pytest.mark.filterwarnings("ignore:.*levels that are too coarse")

N_SITES = 120
CHOICES = {"samples": 7, "seed": 3, "fractiles": [0.5]}
FLAGS = ["--samples", "7", "--seed", "3", "--fractiles", "0.5"]


@pytest.fixture(scope="module")
def job(small):
    return small.toy("thrust").at(np.linspace(109, 111, N_SITES), -7.0).write()


@pytest.fixture(scope="module")
def whole(job):
    return psha.fractiles(job, **CHOICES)


@pytest.fixture
def interrupted(job, tmp_path):
    """The output of a run that was stopped after the first of its three tiles."""

    def stop(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        psha.fractiles(job, output=tmp_path / "f.nc", progress=stop, threads=1, **CHOICES)
    return tmp_path / "f.nc"


def run_command(job, output, *flags):
    outcome = CliRunner().invoke(app, ["fractiles", str(job), "-o", str(output), *FLAGS, *flags])
    assert outcome.exit_code == 0, outcome.output
    return read_result(output)


def test_resuming_does_only_the_rest_and_gives_the_same(job, whole, interrupted, monkeypatch):
    sizes, honest = [], BranchCalculator.terms
    monkeypatch.setattr(
        BranchCalculator,
        "terms",
        lambda own, tile: sizes.append(len(tile.xyz)) or honest(own, tile),
    )
    xr.testing.assert_identical(run_command(job, interrupted, "--resume"), whole)
    assert sum(sizes) == N_SITES * 2 / 3
    assert list(interrupted.parent.iterdir()) == [interrupted]


def test_resuming_is_refused_if_the_choices_changed(job, interrupted):
    for change, cause in (
        ({"seed": 4}, "seed"),
        ({"samples": 6}, "samples"),
        ({"fractiles": [0.51]}, "fractiles"),
        ({"return_periods_years": [100, 200]}, "settings"),
    ):
        with pytest.raises(psha.InputError, match=rf"inputs have changed since \(.*{cause}"):
            psha.fractiles(job, output=interrupted, resume=True, **CHOICES | change)
    with pytest.raises(psha.InputError, match="inputs have changed"):
        psha.run(job, output=interrupted, resume=True)
    with pytest.raises(psha.InputError, match="needs the output"):
        psha.fractiles(job, resume=True)


def test_a_cluster_gives_the_same_numbers(job, whole, tmp_path):
    from distributed import LocalCluster

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **loopback) as cluster:
        found = run_command(job, tmp_path / "f.nc", "--scheduler", cluster.scheduler_address)
        assert cluster.workers[0].state.executed_count > 3
    xr.testing.assert_identical(found, whole)
