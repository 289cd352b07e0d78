"""General networks in the simulator: its speed against Ciw and LDES, and its agreement with Ciw."""

import math
import sys

import numpy as np

from benchmarks.general_peers import ciw_numbers, ldes_numbers
from benchmarks.measure import in_new_process, print_table, timed
from networks import ClassKeys, Network, NodeKeys, from_keys, simulate
from queueing.distributions import Exponential, Gamma

RANKED = {"a": ClassKeys(priority=1), "b": ClassKeys(priority=2)}


def priority_pool() -> Network:
    own = {name: NodeKeys(arrival_rate=5) for name in RANKED}
    pool = NodeKeys(
        service_rate=1, servers=10, discipline="priority", patience=Exponential(2), classes=own
    )
    return from_keys({"agents": pool}, classes=RANKED)


def closed_classes() -> Network:
    def shared(rates: tuple[float, float], to: tuple[str, str]) -> NodeKeys:
        own = {
            name: NodeKeys(service_rate=rate, to=end)
            for name, rate, end in zip("ab", rates, to, strict=True)
        }
        return NodeKeys(discipline="processor-sharing", classes=own)

    nodes = {
        "think": NodeKeys(service_rate=0.2, servers="unlimited", to="P"),
        "P": shared((10, 2.5), ("Q", "Q")),
        "Q": shared((5, 10), ("think", "P")),
    }
    return from_keys(
        nodes,
        classes={
            "a": ClassKeys(population=20, start="think"),
            "b": ClassKeys(population=2, start="P"),
        },
    )


def blocking_line(stations: int) -> Network:
    nodes = {"s0": NodeKeys(arrival_rate=1, service_rate=1.5, room=4, to="s1")}
    for place in range(1, stations):
        to = f"s{place + 1}" if place + 1 < stations else "exit"
        nodes[f"s{place}"] = NodeKeys(service_rate=1.3, room=2, when_full="block", to=to)
    return from_keys(nodes)


def random_network(seed: int) -> Network:
    """Two classes through five stations, with all the features that Ciw has too."""
    generator = np.random.default_rng(seed)
    nodes = {
        "s0": NodeKeys(
            service_rate=4,
            room=6,
            to="s1",
            classes={name: NodeKeys(arrival_rate=0.5) for name in RANKED},
        )
    }
    kinds = ("priority", "preemptive", "processor-sharing", "patience", "block", "unlimited")
    for place, kind in enumerate(generator.choice(kinds, 4, replace=False).tolist(), start=1):
        servers = int(generator.integers(1, 4)) if kind != "processor-sharing" else 1
        means = servers * generator.uniform(0.3, 0.7, 2)
        keys = {
            "patience": {"patience": Gamma(0.7, 2)},
            "block": {"room": servers + 1, "when_full": "block"},
            "unlimited": {"servers": "unlimited"},
        }.get(kind, {"discipline": kind})
        # Ciw cannot hold a blocked customer at a shared or preemptive server.
        nodes[f"s{place}"] = NodeKeys(service_rate=20, servers=2, to=f"t{place}")
        nodes[f"t{place}"] = NodeKeys(
            **({"servers": servers} | keys),
            to={f"s{place + 1}": 0.9} if place < 4 else "exit",
            becomes={"a": 0.2} if kind in ("unlimited", "block") else None,
            classes={
                name: NodeKeys(service=Gamma(mean, generator.uniform(0.5, 3)))
                for name, mean in zip(RANKED, means, strict=True)
            },
        )
    return from_keys(nodes, classes=RANKED)


def speed() -> None:
    rows = []
    both = (ciw_numbers, 30_000), (ldes_numbers, 1_000_000)
    # LDES refuses patience, and does not end on a line in which one blocking follows another.
    for name, network, peers in (
        ("a priority pool with patience", priority_pool(), both[:1]),
        ("two closed classes", closed_classes(), both),
        ("a blocking line of two", blocking_line(2), both),
        ("a blocking line of five", blocking_line(5), both[:1]),
    ):
        timing = timed(lambda network=network: simulate(network, customers=3_000_000))
        run = timing.result
        ended = run.throughput.value / (
            1 - sum(s.value for s in (run.lost_share, run.abandoned_share) if s)
        )
        ours, visits = (
            run.customers / timing.cpu_seconds,
            sum(q.flow.value for q in run.queues.values()),
        )
        row = [name, f"{ours:,.0f}"]
        numbers = [f"{run.queues[network.queue_names[-1]].mean_number.value:.3f}"]
        for peer, customers in peers:
            seconds, found = peer(network, customers / ended, visits)
            row.append(f"{ours * seconds / customers:,.1f}")
            numbers.append(f"{found[-1].mean():.3f}")
        rows.append([*row, *["cannot run it"] * (2 - len(peers)), ", ".join(numbers)])
    print_table(
        (
            "network",
            "customers a second",
            "times Ciw",
            "times LDES",
            "last queue's mean number, by each",
        ),
        rows,
    )


def agreement() -> None:
    gaps = []
    for seed in range(10):
        network = random_network(seed)
        ours = [queue.mean_number for queue in simulate(network, customers=500_000).queues.values()]
        for estimate, batches in zip(ours, ciw_numbers(network, 12_000, 0)[1], strict=True):
            error = math.hypot(
                estimate.half_width / 2, batches.std(ddof=1) / math.sqrt(len(batches))
            )
            gaps.append((batches.mean() - estimate.value) / error)
    gaps = np.abs(gaps)
    print_table(
        ("queues", "within 2 standard errors of Ciw", "widest gap, in standard errors"),
        [(len(gaps), f"{np.mean(gaps < 2):.0%}", gaps.max())],
    )
    if gaps.max() > 4:
        raise SystemExit("Ciw disagrees.")


def scaling() -> None:
    rows = []
    for size in (10, 1_000, 100_000):
        many = from_keys({"S": NodeKeys(arrival_rate=0.9 * size, service_rate=1, servers=size)})
        sharing = NodeKeys(service_rate=1, discipline="processor-sharing", to="S")
        shared = from_keys({"S": sharing}, classes={"a": ClassKeys(population=size, start="S")})
        runs = (
            timed(lambda each=each: simulate(each, customers=3_000_000), 1)
            for each in (many, shared)
        )
        rows.append((f"{size:,}", *(f"{run.cpu_seconds / 3e-3:.0f}" for run in runs)))
    print_table(("n", "ns a customer, on n servers", "with n sharing one processor"), rows)


def memory() -> None:
    program = "from benchmarks.general_simulator import *; simulate(priority_pool(), customers={})"
    rows = [
        (f"{n:,}", f"{1000 * in_new_process('-c', program.format(n))[1]:.0f}")
        for n in (10**6, 10**6, 3 * 10**7)
    ]
    print_table(("customers", "peak memory of the process, MB"), rows[1:])  # the first may compile


if __name__ == "__main__":
    for part in (memory, speed, scaling, agreement):  # a child's peak starts from its parent's
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
