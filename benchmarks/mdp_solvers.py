"""The general MDP solver against its peers, on models of every shape.

    python -m benchmarks.mdp_solvers            discounted, against QuantEcon
    python -m benchmarks.mdp_solvers average    against Storm and mdpsolver
    python -m benchmarks.mdp_solvers large      a million states, and the proofs

Every solver gets the same arrays and no hint of their structure. Our time includes checking them.
"""

import sys
from collections.abc import Callable, Mapping
from functools import partial

import mdp
from benchmarks import mdp_peers as peers
from benchmarks import mdp_shapes as shapes
from benchmarks.mdp_shapes import Arrays
from benchmarks.measure import in_new_process, print_table, timed

HEADER = [
    "model",
    "states",
    "seconds",
    "CPU",
    "peer's best",
    "its seconds",
    "ratio",
    "by CPU",
    "apart",
]
Shape = Callable[[], Arrays]


def three_queues(side: int) -> Arrays:
    return shapes.routing(side, 2.4, (1.5, 1.0, 0.5))


def four_queues(side: int) -> Arrays:
    return shapes.routing(side, 3.0, (1.5, 1.0, 0.75, 0.5))


DISCOUNTED: list[tuple[str, Shape, tuple[float, ...]]] = [
    ("fork", partial(shapes.fork, 316), (0.95, 0.999)),
    ("small fork", partial(shapes.fork, 20), (0.95,)),
    ("three queues", partial(three_queues, 40), (0.95, 0.99)),
    ("four queues", partial(four_queues, 16), (0.95, 0.99)),
    ("inventory, 80 actions", shapes.inventory, (0.95, 0.99)),
    ("random, 5 actions, 10 successors", shapes.random_sparse, (0.95,)),
    ("random, 5 actions, 3 successors", partial(shapes.random_sparse, successors=3), (0.99,)),
    ("dense, 20 actions", shapes.dense, (0.95,)),
]
AVERAGE: list[tuple[str, Shape]] = [
    ("fork", partial(shapes.fork, 100)),
    ("three queues", partial(three_queues, 30)),
    ("four queues", partial(four_queues, 12)),
    ("inventory, 80 actions", partial(shapes.inventory, 400)),
    ("random, 5 actions, 10 successors", partial(shapes.random_sparse, 20_000)),
]


def ours(arrays: Arrays, discount: float | None) -> float:
    if arrays.state is None or arrays.action is None:
        model = mdp.from_quantecon(arrays.rewards, arrays.transitions)
    else:
        model = mdp.from_quantecon_pairs(*arrays[:2], arrays.state, arrays.action)
    return mdp.solve(model, discount=discount, tolerance=peers.TOLERANCE).reward


def row(
    name: str, arrays: Arrays, discount: float | None, peer: str, jobs: Mapping[str, peers.Job]
) -> list[object]:
    mine = peers.fastest({"": partial(ours, arrays, discount)}, limit=20)
    assert mine is not None
    own = mine[1]
    cells: list[object] = [name, f"{arrays.transitions.shape[-1]:,}", own.seconds, own.cpu_seconds]
    if (best := peers.fastest(jobs, limit=15)) is None:
        return [*cells, peer, "over 15", "", "", ""]
    setting, run = best
    apart = f"{abs(run.result / own.result - 1):.0e}"
    ratios = run.seconds / own.seconds, run.cpu_seconds / own.cpu_seconds
    return [*cells, f"{peer}: {setting}", run.seconds, *ratios, apart]


def discounted() -> None:
    rows = []
    for name, shape, discounts in DISCOUNTED:
        arrays = shape()
        for discount in discounts:
            jobs = peers.quantecon(arrays, discount, ours(arrays, discount))
            rows.append(row(f"{name}, at {discount}", arrays, discount, "QuantEcon", jobs))
    print_table(HEADER, rows)


def average() -> None:
    rows = []
    for name, shape in AVERAGE:
        arrays = shape()
        answer = ours(arrays, None)
        rows.append(row(name, arrays, None, "Storm", peers.storm(arrays)))
        if name == "fork":
            rows.append(row(name, arrays, None, "mdpsolver", peers.mdpsolver(arrays, answer)))
    print_table(HEADER, rows)


def large() -> None:
    rows = []
    for name, shape in (("fork", "fork(1000)"), ("three queues", "three_queues(100)")):
        script = (
            "from benchmarks.mdp_solvers import *; from benchmarks.mdp_shapes import fork; "
            f"arrays = {shape}; print(timed(lambda: ours(arrays, None), 1).seconds)"
        )
        printed, gigabytes = in_new_process("-c", script)
        rows.append([f"{name}, 1,000,000 states, average", float(printed), f"{gigabytes:.2f} GB"])
    fork = timed(lambda: mdp.verify_fork(1.9, (1.0, 1.0), delay=50.0).delay_bounds, repeats=1)
    queue = mdp.SlowServer(0.99 * 2.3, 2.0, 0.3)
    slow = timed(lambda: mdp.verify_slow_server(queue).cost_bounds)
    for name, run in (("the fork at 95% load", fork), ("the slow server at 99% load", slow)):
        apart = run.result[1] / run.result[0] - 1
        rows.append([f"verify, {name}", run.seconds, f"bounds {apart:.0e} apart"])
    print_table(["case", "seconds", "also"], rows)


if __name__ == "__main__":
    {"": discounted, "average": average, "large": large}["".join(sys.argv[1:])]()
