"""A trace on many servers: the replay against SimPy and a bare loop, sizing, the LP, the table.

python -m benchmarks.servers [AzureLLMInferenceTrace_code.csv]
"""

import heapq
import json
import sys
from unittest import mock

import numba
import numpy as np
import simpy

import mpr
from benchmarks.measure import in_new_process, print_table, timed
from benchmarks.sample_path import bare_solve, poisson_trace
from queueing import highs
from queueing.schedules import Schedule
from queueopt.models.sample_path import Instance
from queueopt.models.sample_path.setting import load

JOBS, SERVERS, LOAD = 1_000_000, 100, 0.95
TRIED_BLOCKS = 20
STEPPED = mpr.Server(0.9, step=0.005)
POOLS = {
    "fixed": mpr.Pool(SERVERS),
    "a schedule, room and patience": mpr.Pool(
        Schedule(50, [90, 110], repeat=True), room=130, patience=0.3
    ),
    "an autoscaler": mpr.Pool(mpr.Autoscaler(1, 1, most=130, start_up=2, cool_down=5)),
    "a speed that follows the queue": mpr.Pool(SERVERS, STEPPED),
}


def busy_trace(jobs: int = JOBS, servers: int = SERVERS) -> mpr.Trace:
    return poisson_trace(jobs, LOAD * servers)


@numba.njit
def bare_loop(arrivals: np.ndarray, service: np.ndarray, servers: int) -> np.ndarray:
    free, waits = [0.0] * servers, np.empty(len(arrivals))
    for job in range(len(arrivals)):
        start = max(free[0], arrivals[job])
        heapq.heapreplace(free, start + service[job])
        waits[job] = start - arrivals[job]
    return waits


def simpy_resource(trace: mpr.Trace, servers: int) -> np.ndarray:
    """As SimPy's manual models a queue: a process for each job."""
    world, waits = simpy.Environment(), np.empty(len(trace))
    pool = simpy.Resource(world, servers)

    def visit(job: int, work: float):
        arrived = world.now
        with pool.request() as turn:
            yield turn
            waits[job] = world.now - arrived
            yield world.timeout(work)

    def source():
        gaps = np.diff(trace.arrivals, prepend=0).tolist()
        for job, (gap, work) in enumerate(zip(gaps, trace.work.tolist(), strict=True)):
            yield world.timeout(gap)
            world.process(visit(job, work))

    world.process(source())
    world.run()
    return waits


def simpy_workers(trace: mpr.Trace, servers: int) -> np.ndarray:
    """The least that SimPy can be asked to do: a process for each server, and one event a job."""
    world, waits = simpy.Environment(), np.empty(len(trace))
    jobs = enumerate(zip(trace.arrivals.tolist(), trace.work.tolist(), strict=True))

    def serve():
        for job, (arrival, work) in jobs:
            early = arrival - world.now
            waits[job] = max(-early, 0)
            yield world.timeout(max(early, 0) + work)

    for _ in range(servers):
        world.process(serve())
    world.run()
    return waits


def replays() -> None:
    rows = []
    for servers in (4, SERVERS, 10_000):
        trace, pool = busy_trace(servers=servers), mpr.Pool(servers)
        ours = timed(lambda t=trace, p=pool: mpr.replay_pool(t, p).wait, 5)
        peers = {"a bare Numba heap loop": lambda t, c: bare_loop(t.arrivals, t.work, c)}
        if servers == SERVERS:
            peers |= {
                "SimPy, a `Resource`": simpy_resource,
                "SimPy, one event a job": simpy_workers,
            }
        for name, peer in peers.items():
            run = timed(lambda f=peer, t=trace, c=servers: f(t, c), 1 if "SimPy" in name else 5)
            gap = float(np.abs(run.result - ours.result).max())
            seconds = run.cpu_seconds
            rows.append(
                [f"{servers:,}", name, seconds, ours.cpu_seconds, seconds / ours.cpu_seconds, gap]
            )
    print_table(
        ["servers", "peer", "its CPU seconds", "ours", "ours is faster by", "largest gap"], rows
    )


def sizings() -> None:
    trace, rows = busy_trace(), []
    cases = {
        "servers, p99 sojourn": (mpr.Target(quantile_sojourn=4.7, level=0.99), "servers"),
        "servers, service level": (mpr.Target(service_level=0.8, within=0.02), "servers"),
        "speed, p99 sojourn": (mpr.Target(quantile_sojourn=4.7, level=0.99), "speed"),
        "speed, mean wait": (mpr.Target(mean_wait=0.01), "speed"),
        "speed, service level": (mpr.Target(service_level=0.8, within=0.02), "speed"),
        "room, loss": (mpr.Target(lost_share=0.001), "room"),
    }
    for name, (target, sized) in cases.items():
        with mock.patch("mpr.sizing.pools.confirmed"):  # the answer's LP is timed below
            run = timed(lambda t=target, s=sized: mpr.size_pool(trace, t, POOLS["fixed"], s), 1)
        rows.append([name, f"{run.result.value:.6g}", run.result.replays, run.cpu_seconds])
    print_table(["sized, and for what", "answer", "replays", "CPU seconds"], rows)


def time_one_program(name: str) -> None:
    """Both settings get the first blocks only: without presolve, some take ten times as long."""
    pool, trace, solve = POOLS[name], busy_trace(), highs.solve_matrix
    mpr.solve_pool(busy_trace(100), pool)  # loads the kernels
    bare: dict[str, list[float]] = {"choose": [], "off": []}

    def faster() -> str:
        return min(bare, key=lambda presolve: sum(bare[presolve][:TRIED_BLOCKS]))

    def solve_twice(matrix: highs.Matrix, **options: object) -> highs.Solution:
        for presolve in bare if len(bare["off"]) < TRIED_BLOCKS else [faster()]:
            run = timed(lambda p=presolve: bare_solve(matrix, {"presolve": p}), 1)
            bare[presolve].append(run.cpu_seconds)
        return solve(matrix, **options)

    with mock.patch.object(highs, "solve_matrix", solve_twice):
        both = timed(lambda: mpr.solve_pool(trace, pool), 1).cpu_seconds
    replay = timed(lambda: mpr.replay_pool(trace, pool)).cpu_seconds
    print(json.dumps([replay, both - sum(map(sum, bare.values())), sum(bare[faster()])]))


def programs() -> None:
    rows = []
    for name in POOLS:
        printed, gigabytes = in_new_process("-m", "benchmarks.servers", name)
        replay, ours, bare = json.loads(printed)
        rows.append([name, replay, ours, ours / bare, gigabytes])
    header = ["replay, CPU seconds", "LP, CPU seconds", "to bare highspy", "peak GB"]
    print_table(["100 servers", *header], rows)


def speed_table(path: str) -> None:
    _, trace, _ = load(Instance(trace=path, columns={"work": "GeneratedTokens"}))
    run = timed(lambda: mpr.best_speed_table(trace, mpr.Target(mean_sojourn=2)), 2)
    best, held = run.result, run.result.held_out
    energies = (f"{energy:,.0f}" for energy in (best.constant_energy, best.energy))
    savings = (f"{1 - each.energy / each.constant_energy:.1%}" for each in (best, held))
    header = ["constant energy", "the table's", "saving", "held out", "CPU seconds"]
    print_table(header, [[*energies, *savings, run.cpu_seconds]])


if __name__ == "__main__":
    if sys.argv[1:] and sys.argv[1] in POOLS:
        time_one_program(sys.argv[1])
    else:
        programs()  # first, since a new process's peak memory starts from its parent's
        replays()
        sizings()
        for path in sys.argv[1:]:
            speed_table(path)
