"""The simulator beside that of the first release, on networks that both take, turn by turn.

It needs a git clone, from which it unpacks that release.
"""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from benchmarks.measure import print_table

RELEASE = "7ee20536d79b543c674438858e685aaedb465d1e"
ROOT = Path(__file__).parent.parent
CASES = ("M/M/1", "M/M/10", "one JSQ fork", "30 nodes", "1,000 nodes")
_WORKER = """
import sys, time, networkx
from benchmarks.simulator import mesh, one_fork, simulate

def station(servers):
    graph = networkx.DiGraph()
    graph.add_node("S", arrival_rate=0.8 * servers, service_rate=1, servers=servers)
    return graph

def report(network, customers):
    start = time.process_time()
    simulate(network, customers=customers)
    print(time.process_time() - start, flush=True)

networks = station(1), station(10), one_fork(), mesh(30), mesh(1000)
report(one_fork(), 1000)
for line in sys.stdin:
    report(networks[int(line)], 10_000_000)
"""


def started(tree: Path, cache: Path) -> subprocess.Popen[str]:
    settings = os.environ | {"PYTHONPATH": str(tree), "NUMBA_CACHE_DIR": str(cache)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen(
        [sys.executable, "-c", _WORKER], cwd=tree, env=settings, text=True, **pipes
    )


def seconds(worker: subprocess.Popen[str], case: int | None = None) -> float:
    if case is not None:
        print(case, file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        packed = subprocess.run(
            ["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True
        )
        with tarfile.open(fileobj=io.BytesIO(packed.stdout)) as archive:
            archive.extractall(scratch / "release", filter="data")
        workers, compiling = [], []
        for tree in (scratch / "release", ROOT):
            workers.append(started(tree, scratch / f"cache{len(workers)}"))
            compiling.append(seconds(workers[-1]))
        rows = [("the first run, which compiles", *compiling, compiling[0] / compiling[1])]
        for case, title in enumerate(CASES):
            turns = [[seconds(worker, case) for worker in workers] for _ in range(3)]
            then, now = map(min, zip(*turns, strict=True))
            rows.append((title, then, now, then / now))
        for worker in workers:
            worker.communicate()
    print_table(("network", "first release, CPU s", "this version", "share of its speed"), rows)


if __name__ == "__main__":
    main()
