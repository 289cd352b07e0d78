"""The approximations for general open networks, against long simulations and against LINE.

    python -m benchmarks.approximations accuracy --cache FOLDER
    python -m benchmarks.approximations speed

The methods were developed on the seeds below 48, and are judged on 40 others. Simulating those and
running LINE on them takes some ten minutes of a core; the results are kept in FOLDER.
"""

import argparse
import hashlib
import json
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

import networks
from benchmarks.forks import feedback_network
from benchmarks.general_networks import KINDS, general_network, kind, large_network
from benchmarks.line_networks import SOLVERS, line_numbers
from benchmarks.measure import print_table, timed
from benchmarks.simulated_truth import LEAST_MEAN, Truth, truth
from networks import Network
from networks.methods.support import Method

SEEDS = range(2000, 2040)
OURS: tuple[Method, ...] = ("auto", "two-moment")
CUSTOMERS = 16_000_000
TOTAL, QUEUE = 3, 10  # the targets, in percent


@dataclass(frozen=True)
class Errors:
    """In percent."""

    total: float
    queue: float  # of the worst queue
    where: str

    @classmethod
    def of(cls, numbers: dict[str, float], total: float, simulated: Truth) -> "Errors":
        judged = {name: mean for name, mean in simulated.means.items() if mean >= LEAST_MEAN}
        errors = {name: 100 * (numbers[name] / mean - 1) for name, mean in judged.items()}
        worst = max(errors, key=lambda name: abs(errors[name]))
        return cls(100 * (total - 1), errors[worst], worst)


def line_answers(network: Network, seed: int, cache: Path) -> list[dict[str, float]]:
    described = repr((network.nodes, network.sources, SOLVERS)).encode()
    file = cache / f"{seed}-line-{hashlib.sha256(described).hexdigest()[:12]}.json"
    if not file.exists():
        file.write_text(json.dumps([line_numbers(network, *solver) for solver in SOLVERS]))
    return [numbers for numbers in json.loads(file.read_text()) if numbers]


def judged(seed: int, cache: Path) -> tuple[dict[str, Errors], Truth, str]:
    """LINE's is the answer whose worst queue is best, and its total is over the queues."""
    network = general_network(seed)
    simulated, errors = truth(network, seed, cache, customers=CUSTOMERS), {}
    solutions = {each: networks.solve(network, method=each) for each in OURS}
    for method, found in solutions.items():
        numbers = {name: queue.mean_number for name, queue in found.queues.items()}
        errors[method] = Errors.of(numbers, found.mean_in_system / simulated.total, simulated)
    peers = [
        Errors.of(numbers, sum(numbers.values()) / sum(simulated.means.values()), simulated)
        for numbers in line_answers(network, seed, cache)
    ]
    if peers:
        errors["LINE"] = min(peers, key=lambda each: abs(each.queue))
    return errors, simulated, solutions["auto"].method


def accuracy(cache: Path) -> None:
    cases = {seed: judged(seed, cache) for seed in SEEDS}
    methods = ("auto", "two-moment", "LINE")
    found = {m: {seed: case[0][m] for seed, case in cases.items() if m in case[0]} for m in methods}

    def summary(method: str) -> list[object]:
        own, peer = found[method], found["LINE"]
        totals, queues = np.abs([(each.total, each.queue) for each in own.values()]).T
        closer = sum(abs(own[seed].queue) < abs(peer[seed].queue) for seed in peer)
        return [
            len(own),
            int(np.sum(totals <= TOTAL)),
            int(np.sum(queues <= QUEUE)),
            f"{np.median(totals):.1f}%, {np.median(queues):.1f}%",
            "" if method == "LINE" else f"{closer} of {len(peer)}",
        ]

    def worst(method: str, of_kind: str) -> str:
        some = [each for seed, each in found[method].items() if kind(seed) == of_kind]
        totals, queues = [each.total for each in some], [each.queue for each in some]
        return f"{max(totals, key=abs):+.1f}%, {max(queues, key=abs):+.1f}%" if some else "none"

    rows = (
        "networks answered",
        f"total within {TOTAL}%",
        f"worst queue within {QUEUE}%",
        "median error of the total, and of the worst queue",
        "worst queue closer than LINE's",
    )
    print_table(("", *methods), zip(rows, *map(summary, methods), strict=True))
    by_kind = [(each, *(worst(method, each) for method in methods)) for each in KINDS]
    print_table(("worst total, worst queue", *methods), by_kind)
    misses = [
        (seed, kind(seed), cases[seed][2], f"{e.total:+.1f}%", f"{e.where} {e.queue:+.1f}%")
        for seed, e in found["auto"].items()
        if abs(e.total) > TOTAL or abs(e.queue) > QUEUE
    ]
    print_table(("seed", "kind", "method", "total", "worst queue"), misses)
    widths = [100 * run.total_half_width / run.total for _, run, _ in cases.values()]
    chosen = [method for *_, method in cases.values()]
    print(f"auto chose { ({each: chosen.count(each) for each in set(chosen)}) }.")
    print(f"The totals' half-widths: median {np.median(widths):.1f}%, most {max(widths):.1f}%.")


def speed() -> None:
    """Each network is read beforehand. The unit is flow fixing's time on the large mesh."""

    def seconds(network: Network, method: Method, repeats: int = 2) -> float:
        return timed(partial(networks.solve, network, method=method), repeats).cpu_seconds

    def forks(count: int, shape: str) -> Network:
        return networks.as_network(feedback_network(count, shape))

    seconds(forks(3, "mesh"), "refined", 1)  # so that imports are not timed
    unit = seconds(forks(1_000, "mesh"), "flow-fixing", 3)
    runs = {"flow fixing, mesh of 1,000 forks": unit}
    runs["flow fixing, ring of 1,000 forks"] = seconds(forks(1_000, "ring"), "flow-fixing")
    for count, shape in ((250, "mesh"), (1_000, "mesh"), (1_000, "ring")):
        runs[f"refined, {shape} of {count:,} forks"] = seconds(forks(count, shape), "refined", 1)
    for share in (0.0, 0.2, 1.0):
        name = f"two-moment, 1,000 nodes and five classes, {share:.0%} forks"
        runs[name] = seconds(large_network(1_000, share), "two-moment")
    print_table(("", "CPU seconds", "ratio"), [(n, each, each / unit) for n, each in runs.items()])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=("accuracy", "speed"))
    parser.add_argument("--cache", type=Path, help="keeps the simulations and LINE's answers")
    options = parser.parse_args()
    if options.part == "speed":
        speed()
    else:
        accuracy(options.cache or parser.error("accuracy needs --cache"))


if __name__ == "__main__":
    main()
