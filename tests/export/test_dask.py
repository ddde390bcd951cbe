"""Campaigns on a real cluster of two worker processes on loopback."""

import json
import os
import signal
import socket

import dask
import pytest
from distributed import Client, LocalCluster

import fastgamma as fg
from tests.campaigns import CAMPAIGNS, LONG
from tests.support import quiet

pytestmark = quiet
LOOPBACK = "127.0.0.1"


@pytest.fixture(scope="module")
def client():
    pages = {"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"}  # the scheduler serves health checks regardless
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host=LOOPBACK, dashboard_address=None, scheduler_kwargs=pages
        ) as cluster,
        Client(cluster, set_as_default=False) as connected,
    ):
        yield connected


def tasks_run(client):
    return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


@pytest.mark.parametrize("name", CAMPAIGNS)
def test_results_equal_the_local_ones(client, name):
    before = tasks_run(client)
    assert CAMPAIGNS[name](executor=client) == CAMPAIGNS[name]()
    assert tasks_run(client) >= before + 2


def test_the_command_takes_an_address_and_resumes(client, run):
    command = ("fit", "example:NaCl", "--model", "mnun", "--starts", LONG, "--intervals", "bootstrap", "--json")
    local, before = json.loads(run(*command)[1]), tasks_run(client)
    for _ in range(2):
        assert json.loads(run(*command, "--scheduler", client.scheduler.address, "--checkpoint", "kept")[1]) == local
        assert tasks_run(client) == before + 4 + 10


def test_a_killed_worker_loses_nothing(client):
    victim, _ = client.run(os.getpid).values()
    killed_at = []

    def kill(done, total):
        if done and not killed_at:
            os.kill(victim, signal.SIGKILL)
            killed_at.append(done / total)

    result = fg.fit("mnun", fg.example("NaCl"), starts=8 * LONG, executor=client, progress=kill)
    assert killed_at[0] < 0.5
    assert result.to_dict() == fg.fit("mnun", fg.example("NaCl"), starts=8 * LONG).to_dict()


def test_an_absent_scheduler_is_one_line(run):
    with socket.socket() as deaf, dask.config.set({"distributed.comm.timeouts.connect": "0.3s"}):
        deaf.bind((LOOPBACK, 0))
        address = f"tcp://{LOOPBACK}:{deaf.getsockname()[1]}"
        status, _, error = run("fit", "example:NaCl", "--model", "mnun", "--scheduler", address)
    assert (status, error.count("\n")) == (1, 1)
    assert "no Dask scheduler answers" in error


@pytest.mark.parametrize("as_executor", [False, True])
def test_a_cluster_without_workers_says_that_it_waits(capsys, as_executor):
    pages, heard = {"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"}, []
    settings = {"host": LOOPBACK, "dashboard_address": None, "scheduler_kwargs": pages, "processes": False}
    with (
        LocalCluster(n_workers=0, protocol="tcp://", **settings) as cluster,
        Client(cluster, set_as_default=False) as empty,
    ):

        def add_a_worker(done, total):
            heard.append(capsys.readouterr().err)
            if len(heard) == 3:
                cluster.scale(1)

        executor = empty.get_executor(pure=False) if as_executor else empty
        fg.fit("mnun", fg.example("NaCl"), starts=LONG, executor=executor, progress=add_a_worker)
        assert "".join(heard).count(f"waiting for workers to join {empty.scheduler.address}") == 1
