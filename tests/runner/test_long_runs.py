"""Runs that are stopped and resumed, spread over a cluster, or too large to start."""

import errno
import os
import shutil
import signal
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from toy import Toy

import psha
from psha.hazard.calculator import Calculator
from psha.io.netcdf import writing
from psha.runner import resources
from psha.runner.checkpoint import Checkpoint

N_SITES = 400


def make_toy(folder):
    rng = np.random.default_rng(5)
    place = rng.uniform(109, 111, N_SITES), rng.uniform(-8, -6, N_SITES)
    vs30 = rng.choice([760, 300], N_SITES)
    return Toy(folder, "thrust", "deep", "points").at(*place, vs30=vs30)


@pytest.fixture
def toy(tmp_path):
    return make_toy(tmp_path)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """The result of a run that nothing disturbed."""
    return make_toy(tmp_path_factory.mktemp("whole")).run()


def stop_halfway(done, total):
    if done >= total / 2:
        raise KeyboardInterrupt


@pytest.fixture
def computed_sites(monkeypatch):
    """The sizes of the tiles that the fast path is given."""
    sizes, honest = [], Calculator.curves

    def curves(self, tile, exact):
        sizes.append(0 if exact else len(tile.xyz))
        return honest(self, tile, exact)

    monkeypatch.setattr(Calculator, "curves", curves)
    return sizes


def test_resuming_does_only_the_rest_and_gives_the_same(
    toy, whole, tmp_path, computed_sites, monkeypatch
):
    output = tmp_path / "out.nc"
    with pytest.raises(KeyboardInterrupt):
        toy.run(output=output, progress=stop_halfway)
    assert not output.exists()
    computed_sites.clear()
    monkeypatch.setattr(writing, "_SLAB_BYTES", 30_000)
    xr.testing.assert_identical(toy.run(output=output, resume=True, threads=1), whole)
    assert sum(computed_sites) == N_SITES / 2
    assert not list(tmp_path.glob("*.part*"))


def test_a_killed_run_resumes_and_a_torn_tile_is_done_again(toy, whole, tmp_path, computed_sites):
    kill = "lambda done, total: done < total / 2 or os.kill(os.getpid(), 9)"
    code = f"import os, psha; psha.run('job.toml', output='out.nc', threads=1, progress={kill})"
    toy.write()
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path).returncode == -signal.SIGKILL
    partial = tmp_path / "out.nc.partial"
    os.truncate(partial, partial.stat().st_size - 100)
    resumed = toy.run(output=tmp_path / "out.nc", resume=True)
    assert N_SITES / 2 < sum(computed_sites) < N_SITES * 0.7
    xr.testing.assert_identical(resumed, whole)


def test_resuming_after_a_full_disk(toy, whole, tmp_path, monkeypatch):
    honest = Checkpoint.put

    def put(self, number, rates):
        if number > 3:
            raise OSError(errno.ENOSPC, "No space left on device")
        honest(self, number, rates)

    with monkeypatch.context() as patch, pytest.raises(OSError) as failure:
        patch.setattr(Checkpoint, "put", put)
        toy.run(output=tmp_path / "out.nc", threads=1)
    assert "--resume" in failure.value.__notes__[0]
    xr.testing.assert_identical(toy.run(output=tmp_path / "out.nc", resume=True), whole)


@pytest.mark.parametrize("change", ["slip", "site", "exact", "vs30"])
def test_resuming_is_refused_if_the_inputs_changed(toy, tmp_path, change):
    with pytest.raises(KeyboardInterrupt):
        toy.run(output=tmp_path / "out.nc", progress=stop_halfway)
    kept = (tmp_path / "out.nc.partial").read_bytes()
    toy.sources["thrust"]["slip_mm_yr"] += change == "slip"
    toy.sites[7]["lon"] += 1e-6 * (change == "site")
    toy.sites[7]["vs30"] += change == "vs30"
    with pytest.raises(psha.InputError, match="inputs have changed"):
        toy.run(output=tmp_path / "out.nc", resume=True, exact=change == "exact")
    assert (tmp_path / "out.nc.partial").read_bytes() == kept


def test_two_runs_cannot_share_an_output(toy, whole, tmp_path):
    def second_run(done, total):
        if done in (N_SITES / 2, N_SITES):
            with pytest.raises(psha.InputError, match="another run"):
                toy.run(output=tmp_path / "out.nc")

    xr.testing.assert_identical(toy.run(output=tmp_path / "out.nc", progress=second_run), whole)


def test_a_job_too_large_is_refused_with_the_estimate(toy, tmp_path, monkeypatch, computed_sites):
    usage = shutil.disk_usage(tmp_path)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=10**6))
    with pytest.raises(psha.InputError, match=r"400 sites x 3 periods x 41 levels need .* of disk"):
        toy.run(output=tmp_path / "out.nc")
    monkeypatch.setattr(resources, "available_memory_bytes", lambda: 10**8)
    with pytest.raises(psha.InputError, match=r"need about 0\.2\d GB of memory, and 0\.10 GB"):
        toy.run()
    assert computed_sites == []


def test_a_cluster_gives_the_same_numbers_even_when_a_worker_is_killed(toy, whole):
    from distributed import LocalCluster

    where = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **where) as cluster:
        xr.testing.assert_identical(toy.run(scheduler=cluster.scheduler_address), whole)

        victims = [next(iter(cluster.workers.values())).pid]

        def kill_a_worker(done, total):
            if victims:
                assert done < total / 2
                os.kill(victims.pop(), signal.SIGKILL)

        survived = toy.run(scheduler=cluster.scheduler_address, progress=kill_a_worker)
        assert victims == []
        xr.testing.assert_identical(survived, whole)


def test_a_scheduler_without_dask_says_what_to_install(toy, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(psha.InputError, match=r"\[cluster\]"):
        toy.run(scheduler="tcp://127.0.0.1:1")
    assert toy.at(110.0, -7.0).run()["annual_rate"].max() > 0
