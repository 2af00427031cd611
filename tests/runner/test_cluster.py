"""Clusters, on this machine, that lose their workers or cannot use them."""

import logging
import subprocess
import sys
from contextlib import ExitStack

import dask
import numpy as np
import pytest
import xarray as xr
from distributed import LocalCluster
from toy import Toy
from typer.testing import CliRunner

import psha
from psha.cli import app
from psha.runner import cluster as module

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
WORKER = """
import asyncio, sys
from distributed import Worker
{}
async def main():
    loopback = dict(host="127.0.0.1", dashboard_address="127.0.0.1:0")
    async with Worker(sys.argv[1], nthreads=1, **loopback) as worker:
        await worker.finished()
asyncio.run(main())
"""


@pytest.fixture
def toy(tmp_path):
    return Toy(tmp_path, "points").at(np.linspace(109, 111, 400), -7.0)


@pytest.fixture
def cluster(monkeypatch):
    """It starts with no worker. Those that it makes are in this process, and so start at once."""
    monkeypatch.setattr(module, "_POLL_S", 0.05)
    for name in ("_FIRST_WORKER_S", "_NEXT_WORKER_S", "_ONLY_UNUSABLE_S"):
        monkeypatch.setattr(module, name, 30)
    options = {"processes": False, "silence_logs": logging.CRITICAL, **LOOPBACK}
    with (
        # Closing a cluster whose scheduler has stopped takes this long.
        dask.config.set({"distributed.comm.timeouts.connect": "2s"}),
        LocalCluster(n_workers=0, threads_per_worker=1, **options) as started,
    ):
        yield started


@pytest.fixture
def start_worker(cluster):
    """A worker in a process of its own, which first runs a line of code."""
    with ExitStack() as stack:

        def start(line):
            command = [sys.executable, "-c", WORKER.format(line), cluster.scheduler_address]
            process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        yield start


def once(action):
    actions = [action]
    return lambda *_: actions and actions.pop()()


def when_it_waits(monkeypatch, action):
    act = once(action)
    monkeypatch.setattr(module, "_say", lambda message: "waiting" in message and act())


def test_with_no_worker_the_command_says_that_it_waits_and_ends(toy, cluster, tmp_path, caplog):
    arguments = [
        "run",
        toy.write(),
        "-o",
        tmp_path / "o.nc",
        "--scheduler",
        cluster.scheduler_address,
    ]

    def run(wait):
        return CliRunner().invoke(app, list(map(str, arguments)), env={"PSHA_WORKER_WAIT_S": wait})

    done = run("0.2")
    assert "waiting up to 0.2 s" in caplog.text
    assert done.exit_code == 1
    assert "no worker came" in done.output and "--resume" in done.output
    assert "PSHA_WORKER_WAIT_S: should be a number of seconds" in run("soon").output


def test_when_the_last_worker_dies_the_run_ends_and_resumes(
    toy, cluster, start_worker, tmp_path, monkeypatch
):
    monkeypatch.setattr(module, "_NEXT_WORKER_S", 0.2)
    given = {"output": tmp_path / "o.nc", "scheduler": cluster.scheduler_address}
    with pytest.raises(ConnectionError, match=r"last usable worker is gone.*--resume"):
        toy.run(**given, progress=once(start_worker("").kill))
    assert (tmp_path / "o.nc.partial").exists()
    when_it_waits(monkeypatch, lambda: cluster.scale(1))
    xr.testing.assert_identical(toy.run(**given, resume=True), toy.run())


def test_a_worker_without_psha_ends_a_run_only_if_it_is_alone(
    toy, cluster, start_worker, monkeypatch
):
    start_worker("sys.modules['psha'] = None")
    cluster.wait_for_workers(1, timeout=60)
    with monkeypatch.context() as patch, pytest.raises(psha.InputError, match=r"psha.*--resume"):
        patch.setattr(module, "_ONLY_UNUSABLE_S", 0)
        toy.run(scheduler=cluster.scheduler_address)

    def replace_the_usable_worker():
        """Tiles that were confined to it must find the next one."""
        when_it_waits(monkeypatch, lambda: cluster.scale(1))
        cluster.scale(0)

    when_it_waits(monkeypatch, lambda: cluster.scale(1))
    mixed = toy.run(scheduler=cluster.scheduler_address, progress=once(replace_the_usable_worker))
    xr.testing.assert_identical(mixed, toy.run())


def test_a_worker_of_another_release_is_refused(toy, cluster, monkeypatch):
    monkeypatch.setattr(module, "_ONLY_UNUSABLE_S", 0)
    monkeypatch.setattr(psha, "__version__", "0.0.1")
    cluster.scale(1)
    with pytest.raises(psha.InputError, match=r"it has psha 0\.0\.1.*--resume"):
        toy.run(scheduler=cluster.scheduler_address)


class FromAModuleThatWorkersLack:
    required_depths = ()

    def __reduce__(self):
        return __import__, ("my_own_gmpes",)


def test_a_worker_without_a_users_module_is_refused(toy, cluster, monkeypatch):
    monkeypatch.setattr(module, "_ONLY_UNUSABLE_S", 0)
    cluster.scale(1)
    job = psha.load_job(toy.write())
    job.gmpes["own"] = FromAModuleThatWorkersLack()
    with (
        module.connect(cluster.scheduler_address) as client,
        pytest.raises(psha.InputError, match=r"No module named 'my_own_gmpes'.*--resume"),
    ):
        list(module.on_cluster(client, lambda _: None, job, [0], lambda _: None))


def test_a_scheduler_that_stops_ends_the_run(toy, cluster, tmp_path):
    cluster.scale(1)
    stop = once(lambda: cluster.sync(cluster.scheduler.close))
    with pytest.raises(ConnectionError, match="--resume"):
        toy.run(output=tmp_path / "o.nc", scheduler=cluster.scheduler_address, progress=stop)
    assert (tmp_path / "o.nc.partial").exists()
