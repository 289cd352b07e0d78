"""A sweep on a real Dask scheduler and two worker processes, all on the loopback address."""

import json
import os
import socket
import subprocess
import sys
import time

import pytest

import queueopt
from queueing import progress
from queueopt.workers import cluster as dask_backend
from tests.command_line import ROOT

distributed = pytest.importorskip(
    "distributed", reason="Dask, the extra `cluster`, is not installed"
)

PAIR = {"model": "loss-pair", "arrival_rate": 1, "service_rates": [2, 1]}
ON_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster(tmp_path):
    """The scheduler's address and the workers, which run in a folder that holds no data."""
    (tmp_path / "elsewhere").mkdir()
    processes = []

    def start(program, *options):
        processes.append(
            subprocess.Popen(
                [sys.executable, "-m", f"distributed.cli.{program}", *ON_LOOPBACK, *options],
                cwd=tmp_path / "elsewhere",
                env=os.environ | {"PYTHONPATH": str(ROOT)},
                stderr=subprocess.DEVNULL,
            )
        )

    try:
        announcement = tmp_path / "scheduler.json"
        start("dask_scheduler", "--port", "0", "--scheduler-file", announcement)
        address = address_in(announcement)
        for _ in range(2):
            start("dask_worker", address, "--no-nanny", "--nthreads", "2", "--local-directory", ".")
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def address_in(announcement):
    for _ in range(1200):
        try:
            return json.loads(announcement.read_text())["address"]
        except (OSError, ValueError):
            time.sleep(0.1)
    raise AssertionError("the scheduler did not start")


def test_a_sweep_outlives_a_worker_and_needs_no_shared_disk(cluster, tmp_path, monkeypatch):
    address, workers = cluster
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(dask_backend, "_PIECES_IN_FLIGHT", 12)
    traces = [tmp_path / "a.csv", tmp_path / "b.csv"]
    for scale, trace in enumerate(traces, 1):
        trace.write_text("arrival,work\n" + "".join(f"{i},{scale * (i % 3)}\n" for i in range(200)))
    keys = {"model": "sample-path", "trace": "a.csv"}
    vary = {"trace": ["a.csv", "b.csv"], "speed": [-1, *range(1, 19), [1, 2]]}
    expected = queueopt.sweep(keys, vary, jobs=1)

    def disturb(step, done, total):
        if done == 0:
            for trace in traces:
                trace.unlink()
        if done == 10:
            workers[0].kill()

    with progress.listening(disturb):
        result = queueopt.sweep(keys, vary, scheduler=address)
    assert workers[0].poll() is not None
    assert result.to_dict() == expected.to_dict()
    assert result.table["status"].to_list().count("ok") == 38

    ring = {"graph": "ring.csv", "link_rate": 9, "demands": 1, "routing": "ecmp"}
    (tmp_path / "ring.csv").write_text("source,target\na,b\nb,c\nc,a\nc,d\n")
    keys = {"model": "network", "topology": {**ring, "failures": "each-link"}}
    shared_out = queueopt.solve(keys, scheduler=address)
    assert shared_out.to_dict() == queueopt.solve(keys).to_dict()

    workers[1].kill()
    monkeypatch.setattr(dask_backend, "NO_WORKER_SECONDS", 0)
    with pytest.raises(queueopt.SolverError, match="has had no worker"):
        queueopt.sweep(PAIR, {"arrival_rate": [1, 2]}, scheduler=address)
    with pytest.raises(queueopt.SolverError, match="has had no worker"):
        queueopt.solve(keys, scheduler=address)


def test_an_address_where_nothing_listens_is_bad_input(monkeypatch):
    monkeypatch.setattr(dask_backend, "CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(queueopt.InputError, match="no Dask scheduler answers"):
            queueopt.sweep(PAIR, {"arrival_rate": [1, 2]}, scheduler=address)
