"""A real Dask scheduler and real worker processes, all on loopback."""

import json
import pickle
import socket
import subprocess
import sys

import numpy as np
import psutil
import pytest
from distributed import Client
from helpers import ROOT, stored_runs, wait_for

from gpu_hdpso import BackendUnavailable, report, sweep

DASK = [sys.executable, "-m", "dask"]
LOOPBACK = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]


@pytest.fixture
def cluster(tmp_path):
    elsewhere, card = tmp_path / "elsewhere", tmp_path / "scheduler.json"
    elsewhere.mkdir()
    quiet = {"cwd": elsewhere, "stderr": subprocess.DEVNULL}
    processes = [
        subprocess.Popen(
            [*DASK, "scheduler", "--port", "0", "--scheduler-file", card, *LOOPBACK], **quiet
        )
    ]
    try:
        wait_for(lambda: card.exists() and card.read_text().endswith("}"))
        address = json.loads(card.read_text())["address"]
        worker = [*DASK, "worker", address, "--nthreads", "1", "--no-nanny", *LOOPBACK]
        processes += [subprocess.Popen(worker, **quiet) for _ in range(2)]
        with Client(address) as client:
            client.wait_for_workers(2, timeout=120)
            yield client, processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_runs_equal_local_ones_though_a_worker_dies(cluster, cli, write):
    client, (_, victim, _) = cluster
    only_here = write((ROOT / "instances/berlin52.tsp").read_text())
    options = {
        "instance": ["eil51", only_here],
        "strategy": ["ant", "edge"],
        "iterations": 200,
        "particles": 30,
        "runs": 20,
        "backend": "native",
    }
    sweep(output="local.jsonl", **options)
    killed_at = []

    def sabotage(now):
        assert not [c for c in psutil.Process().net_connections() if c.status == "LISTEN"]
        if now.done >= 10 and not killed_at:
            only_here.unlink()
            victim.kill()
            killed_at.append(now.done)

    sweep(output="cluster.jsonl", scheduler=client.scheduler.address, progress=sabotage, **options)
    assert killed_at[0] < 80 and stored_runs("cluster.jsonl") == stored_runs("local.jsonl")
    assert sweep("burma14", "cluster.jsonl", runs=3, iterations=5, client=client).done == 3


@pytest.mark.slow
def test_a_set_runs_on_a_cluster(cluster, tmp_path):
    np.save(squares := tmp_path / "squares.npy", np.random.default_rng(0).random((60, 20, 2)))
    sweep(squares, tmp_path / "local", runs=2, strategy="edge")
    sweep(squares, tmp_path / "there", runs=2, strategy="edge", client=cluster[0])
    assert stored_runs(tmp_path / "there") == stored_runs(tmp_path / "local")
    assert [summary.instances for summary in report(tmp_path / "there").summaries] == [60]


@pytest.mark.parametrize("address", ["127.0.0.1", "nonsense://127.0.0.1:1", ""])
def test_a_malformed_address_is_bad_input(cli, address):
    status, _, errors = cli(
        "sweep", "--instance", "eil51", "--output", "r.jsonl", "--scheduler", address
    )
    assert status == 2 and "address" in errors


def test_an_unreachable_scheduler_is_a_clear_error(cli, monkeypatch):
    monkeypatch.setattr("gpu_hdpso.sweeps.cluster.CONNECT_SECONDS", 1)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        status, _, errors = cli(
            "sweep", "--instance", "eil51", "--output", "r.jsonl", "--scheduler", address
        )
    assert status == 3 and f"no Dask scheduler answers at {address}" in errors


@pytest.mark.slow
def test_each_thread_is_told_how_many_share_its_machine(cluster, tmp_path, monkeypatch):
    client, _ = cluster
    submit, orders = client.submit, []

    def noting(function, *arguments, **keywords):
        orders.extend(map(pickle.loads, arguments[:1]))
        return submit(function, *arguments, **keywords)

    monkeypatch.setattr(client, "submit", noting)
    sweep("burma14", tmp_path / "runs.jsonl", runs=5, iterations=1, client=client)
    assert {(order.sharers, order.runs) for order in orders} == {(2, 5)}


@pytest.mark.slow
def test_a_worker_with_other_rules_is_refused_by_name(cluster, tmp_path):
    client, _ = cluster
    odd = min(client.nthreads())

    def revise():
        from gpu_hdpso.search.rules import REVISIONS

        REVISIONS["edge"] = 99

    client.run(revise, workers=[odd])
    options = {"output": tmp_path / "runs.jsonl", "runs": 8, "iterations": 1, "client": client}
    assert sweep("burma14", strategy="ant", **options).done == 8
    with pytest.raises(BackendUnavailable, match=f"{odd} has revision 99 of the rules of edge"):
        sweep("burma14", strategy="edge", **options)
    assert '"rules_revision":99' not in options["output"].read_text()
