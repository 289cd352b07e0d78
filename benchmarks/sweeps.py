"""What a second worker gains on a sweep of about a minute, locally and through Dask."""

import json
import subprocess
import sys

from benchmarks.measure import print_table, timed
from queueopt.examples import examples_folder

SWEEP = [
    *(sys.executable, "-m", "queueopt", "sweep", str(examples_folder() / "network.toml")),
    *("--command", "simulate", "--vary", "nodes.A.arrival_rate=1:1.5:10", "--json"),
    *("--vary", "nodes.A.bias=0:3:4"),
]
CUSTOMERS = 5_000_000


def rows_from(*options: str, customers: int = CUSTOMERS) -> list[object]:
    command = [*SWEEP, "--customers", str(customers), *options]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["points"]


def main() -> None:
    from distributed import LocalCluster

    rows_from("--jobs", "1", customers=100_000)  # compiles the kernels, if they are not cached
    runs = {
        "one process": timed(lambda: rows_from("--jobs", "1"), repeats=1),
        "two processes": timed(lambda: rows_from("--jobs", "2"), repeats=1),
    }
    on_loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **on_loopback) as cluster:
        address = cluster.scheduler_address
        runs["two Dask workers"] = timed(lambda: rows_from("--scheduler", address), repeats=1)
    # A machine's speed drifts, and one slow serial run would flatter the others.
    again = timed(lambda: rows_from("--jobs", "1"), repeats=1)
    serial = runs["one process"] = min(runs["one process"], again, key=lambda run: run.seconds)
    print_table(
        ["workers", "seconds", "speed-up", "same rows"],
        [
            [
                name,
                run.seconds,
                serial.seconds / run.seconds,
                "yes" if run.result == serial.result else "NO",
            ]
            for name, run in runs.items()
        ],
    )


if __name__ == "__main__":
    main()
