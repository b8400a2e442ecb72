"""A real Dask scheduler and real worker processes, all on loopback."""

import json
import pickle
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster
from generated import cvrp_set
from helpers import COMMAND, ROOT, stored_runs, wait_for

from gpu_hdpso import BackendUnavailable, report, sweep

DASK = [sys.executable, "-m", "dask"]
LOOPBACK = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]


@pytest.fixture
def cluster(tmp_path):
    elsewhere = tmp_path / "elsewhere"
    card = tmp_path / "scheduler.json"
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
    assert killed_at[0] < 80
    assert stored_runs("cluster.jsonl") == stored_runs("local.jsonl")
    assert sweep("burma14", "cluster.jsonl", runs=3, iterations=5, client=client).done == 3


@pytest.mark.slow
def test_a_set_runs_on_a_cluster(cluster, tmp_path):
    squares = tmp_path / "squares.npy"
    np.save(squares, np.random.default_rng(0).random((60, 20, 2)))
    sweep(squares, tmp_path / "local", runs=2, strategy="edge")
    sweep(squares, tmp_path / "there", runs=2, strategy="edge", client=cluster[0])
    assert stored_runs(tmp_path / "there") == stored_runs(tmp_path / "local")
    assert [summary.instances for summary in report(tmp_path / "there").summaries] == [60]


@pytest.mark.slow
def test_an_adaptive_cluster_grows_to_its_maximum(tmp_path):
    class Grown(Exception):
        pass

    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=0, **local) as workers, Client(workers) as client:
        workers.adapt(minimum=0, maximum=4)

        def watch(now):
            if len(client.nthreads()) == 4:
                raise Grown

        with pytest.raises(Grown):
            sweep(
                "eil51",
                tmp_path / "runs",
                runs=3000,
                time_limit=0.03,
                client=client,
                progress=watch,
            )


@pytest.mark.slow
def test_a_killed_scheduler_is_one_line(cluster, tmp_path):
    client, (scheduler, *_) = cluster
    words = [
        "sweep",
        "--instance",
        "eil51",
        "--runs",
        "100000",
        "--quiet",
        "--output",
        tmp_path / "runs",
    ]
    command = [*COMMAND, *words, "--scheduler", client.scheduler.address]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        wait_for(lambda: (tmp_path / "runs").exists() and (tmp_path / "runs").stat().st_size)
        scheduler.kill()
        (line,) = process.communicate(timeout=120)[1].splitlines()
    assert process.returncode == 3
    assert "scheduler was lost" in line


@pytest.mark.slow
def test_a_worker_on_numpy_tells_the_client(cluster, tmp_path, caplog):
    client, _ = cluster

    def spoil():
        import os

        from gpu_hdpso.backends.native import prebuilt

        os.environ["CXX"] = "no-such-compiler"
        prebuilt.FOLDER = tmp_path

    client.run(spoil)
    sweep("burma14", tmp_path / "runs", runs=6, iterations=1, client=client)
    assert 1 <= caplog.text.count("fell back to the far slower numpy") <= 2


@pytest.mark.slow
@pytest.mark.filterwarnings("error:Sending large graph")
def test_a_large_matrix_travels_with_no_warning(cluster, tmp_path):
    costs = np.random.default_rng(0).random((1300, 1300))
    for name, where in (("local", {}), ("there", {"client": cluster[0]})):
        sweep(costs, tmp_path / name, runs=3, iterations=1, particles=2, **where)
    assert stored_runs(tmp_path / "there") == stored_runs(tmp_path / "local")


@pytest.mark.parametrize("address", ["127.0.0.1", "nonsense://127.0.0.1:1", ""])
def test_a_malformed_address_is_bad_input(cli, address):
    status, _, errors = cli(
        "sweep", "--instance", "eil51", "--output", "r.jsonl", "--scheduler", address
    )
    assert status == 2
    assert "address" in errors


def test_an_unreachable_scheduler_is_a_clear_error(cli, monkeypatch):
    monkeypatch.setattr("gpu_hdpso.sweeps.cluster.CONNECT_SECONDS", 1)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        status, _, errors = cli(
            "sweep", "--instance", "eil51", "--output", "r.jsonl", "--scheduler", address
        )
    assert status == 3
    assert f"no Dask scheduler answers at {address}" in errors


@pytest.mark.slow
def test_each_thread_is_told_how_many_share_its_machine(cluster, tmp_path, monkeypatch):
    client, _ = cluster
    submit = client.submit
    orders = []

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
        from gpu_hdpso.methods.edge.method import METHOD

        METHOD.revision = 99

    client.run(revise, workers=[odd])
    options = {"output": tmp_path / "runs.jsonl", "runs": 8, "iterations": 1, "client": client}
    assert sweep("burma14", strategy="ant", **options).done == 8
    with pytest.raises(BackendUnavailable, match=f"{odd} has revision 99 of the rules of edge"):
        sweep("burma14", strategy="edge", **options)
    assert '"rules_revision":99' not in options["output"].read_text()


@pytest.mark.slow
def test_labels_equal_local_ones_though_a_worker_dies(cluster, cli, monkeypatch):
    client, (_, victim, _) = cluster
    np.savez("set.npz", **cvrp_set(40, 15))
    words = ("set.npz", "--effort", "quick", "--output")
    assert cli(*words, "local.npz")[0] == 0
    monkeypatch.setattr("gpu_hdpso.labels.chunking.MOST_INSTANCES", 3)
    monkeypatch.setattr("gpu_hdpso.labels.chunking.Chunker.note", lambda *_: victim.kill())
    status, _, errors = cli(*words, "cluster.npz", "--scheduler", client.scheduler.address)
    assert status == 0, errors
    assert Path("cluster.npz").read_bytes() == Path("local.npz").read_bytes()
