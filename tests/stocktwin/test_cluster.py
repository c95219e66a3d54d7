"""A real Dask cluster on loopback, with workers in processes of their own."""

import os
import signal
import socket
from contextlib import contextmanager

import pandas as pd
import pytest

import stocktwin
from stocktwin.planning.backtest import running
from stocktwin.planning.memo import just_once
from tests import generated
from tests.support import load, refusal
from twin.common import workers

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.xdist_group("cluster")


@pytest.fixture(scope="module")
def cluster():
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as started:
        yield started


def test_a_search_on_the_cluster_equals_the_local_one(cluster):
    local, remote = (
        stocktwin.optimize("paper", 0.94, budget=100, scheduler=address)
        for address in (None, cluster.scheduler_address)
    )
    assert remote.to_dict() == local.to_dict()


def test_a_catalogue_on_the_cluster_equals_the_local_one(cluster, tmp_path):
    scenario = load(tmp_path, generated.catalogue(0))
    local, remote = (
        stocktwin.optimize(scenario, 0.9, budget=30, replications=4, holdout=0, keep_horizon=True, scheduler=address)
        for address in (None, cluster.scheduler_address)
    )
    assert remote.to_dict() == local.to_dict()


@contextmanager
def losing_a_worker(cluster, stage):
    killed = []

    def kill_one(items, label, total):
        for item in items:
            if label == stage and not killed:
                cluster.wait_for_workers(2)
                killed.append(next(iter(cluster.workers.values())).pid)
                os.kill(killed[0], signal.SIGKILL)
            yield item

    token = workers.TRACKER.set(kill_one)
    try:
        yield
    finally:
        workers.TRACKER.reset(token)
    assert killed


@pytest.mark.filterwarnings("ignore::stocktwin.InputWarning")
def test_a_plan_on_the_cluster_equals_the_local_one_though_a_worker_is_lost(cluster, monkeypatch):
    monkeypatch.setattr(running, "_ITEMS_PER_SLICE", (4, 4))
    with just_once():
        local = stocktwin.plan("example")
        with losing_a_worker(cluster, "Tuning on the past"):
            assert stocktwin.plan("example", scheduler=cluster.scheduler_address).to_dict() == local.to_dict()


def test_results_survive_a_worker_killed_midway(cluster):
    local = stocktwin.dataset("starter", 24, replications=16)
    with losing_a_worker(cluster, "Simulating"):
        remote = stocktwin.dataset("starter", 24, replications=16, engine="simpy", scheduler=cluster.scheduler_address)
    pd.testing.assert_frame_equal(remote, local, rtol=1e-9)


def test_an_unreachable_scheduler_gets_a_clear_error(monkeypatch):
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 1)
    with socket.socket() as ours:  # bound, so that the port is nobody else's, but not listening
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        assert f"no Dask scheduler answers at {address}" in refusal("run", "paper", "--scheduler", address)
