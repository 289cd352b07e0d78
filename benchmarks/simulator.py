"""The simulator beside Ciw, SimPy and LINE's LDES, on one core; its memory; and its coverage.

Our time is that of the whole call to `simulate`, with its checks, intervals and percentiles.
"""

import math
from functools import partial

import numpy as np

from benchmarks.measure import in_new_process, print_table, timed
from benchmarks.simulator_peers import Outcome, run_ciw, run_ldes, run_simpy
from networks.model.network import Network
from networks.model.parts import EXIT, Node, Route, Source
from networks.simulation import simulate
from queueing import fork

FAIR_JSQ = fork.Fork((1.0, 1.0), bias=-0.5)
OUR_CUSTOMERS = 10_000_000
COVERAGE_RUNS = 400


def one_fork() -> Network:
    return Network((Node.forking("fork", FAIR_JSQ),), (Source(0, 1.5),))


def mesh(size: int) -> Network:
    """Every third node is a fork. Each has a source, and 60% of its output goes to other nodes."""
    generator = np.random.default_rng(size)
    following = generator.permutation(size).tolist()

    def node(place: int) -> Node:
        routes = Route(following[place], 0.6), Route(EXIT, 0.4)
        if place % 3:
            return Node.station(f"n{place}", (2.0,), routes=routes)
        return Node.forking(f"n{place}", FAIR_JSQ, (routes, routes))

    return Network(tuple(map(node, range(size))), tuple(Source(n, 0.6) for n in range(size)))


def compare(network: Network, customers: dict[str, int]) -> dict[str, Outcome]:
    timing = timed(lambda: simulate(network, seed=1, customers=OUR_CUSTOMERS))
    run = timing.result
    visits = sum(queue.flow.value for queue in run.queues.values()) / run.throughput.value
    delay = run.mean_delay
    ours = Outcome(run.customers, timing.cpu_seconds, delay.value, delay.half_width)
    peers = {"Ciw": run_ciw, "SimPy": run_simpy, "LDES": partial(run_ldes, visits=visits)}
    return {"queueopt": ours} | {
        tool: peer(network, customers[tool]) for tool, peer in peers.items() if tool in customers
    }


def speed() -> None:
    cases = [
        ("one JSQ fork", one_fork(), {"Ciw": 300_000, "SimPy": 500_000, "LDES": 5_000_000}),
        ("30 nodes", mesh(30), {"Ciw": 50_000, "SimPy": 200_000, "LDES": 2_000_000}),
        # Ciw looks at every node for each event, and would need an hour to fill this network.
        ("1,000 nodes", mesh(1000), {"SimPy": 300_000, "LDES": 1_000_000}),
    ]
    rows = []
    for name, network, customers in cases:
        outcomes = compare(network, customers)
        ours = outcomes["queueopt"]
        for tool, outcome in outcomes.items():
            error = "" if outcome.half_width is None else f" ± {outcome.half_width:.2g}"
            ratio = "" if outcome is ours else f"{ours.speed / outcome.speed:,.1f}"
            delay = f"{outcome.mean_delay:.4f}{error}"
            rows.append((name, tool, f"{outcome.speed:,.0f}", ratio, delay))
        if name == "one JSQ fork":
            require_agreement(outcomes)
    header = ("network", "tool", "customers a second", "we are faster by", "mean delay")
    print_table(header, rows)
    print(f"The fork's exact mean delay is {fork.solve(1.5, FAIR_JSQ).mean_delay:.4f}.\n")


def require_agreement(outcomes: dict[str, Outcome]) -> None:
    ours = outcomes["queueopt"]
    for tool in ("Ciw", "SimPy"):
        peer = outcomes[tool]
        allowed = 2 * math.hypot(ours.half_width or 0, peer.half_width or 0)
        if abs(ours.mean_delay - peer.mean_delay) > allowed:
            raise SystemExit(f"{tool} gives {peer}, which disagrees with our {ours}.")


def memory() -> None:
    rows = []
    for customers in (10**6, 10**8):
        program = f"from benchmarks.simulator import *; simulate(one_fork(), customers={customers})"
        rows.append((f"{customers:,}", f"{1000 * in_new_process('-c', program)[1]:.0f}"))
    print_table(("customers", "peak memory of the process, MB"), rows)


def coverage() -> None:
    rows = []
    for load, length in [
        (0.5, {"customers": 10_000}),
        (0.9, {"customers": 400_000}),
        (0.7, {"precision": 0.03}),
        (0.95, {"customers": 20_000}),
    ]:
        network = Network((Node.station("S", (1.0,)),), (Source(0, load),))
        seen = []
        for seed in range(COVERAGE_RUNS):
            run = simulate(network, seed=seed, percentiles=[99], **length)
            mean, tail = run.mean_delay, run.delay_percentiles[99]
            covers = mean.covers(1 / (1 - load)), tail.covers(math.log(100) / (1 - load))
            seen.append((*covers, not mean.reliable))
        [(key, value)] = length.items()
        rows.append((load, f"{key} = {value:,}", *(f"{share:.1%}" for share in np.mean(seen, 0))))
    header = ("M/M/1 load", "run", "covers the mean", "covers the 99th", "said to be too short")
    print_table(header, rows)


if __name__ == "__main__":
    memory()  # first, while this process is small: a child's peak starts from its parent's
    speed()
    coverage()
