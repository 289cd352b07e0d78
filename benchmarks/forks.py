"""The exact fork and flow fixing, against LINE's Markov-chain solver on one JSQ fork.

Times are CPU seconds with warm kernels. LINE is timed at the least cutoff, in steps of 5, that
gives five digits of the mean number; the search for that cutoff is not counted against it.
"""

import contextlib
import io
import warnings
from functools import partial

import networkx as nx
import numpy as np

import networks
from benchmarks.measure import Timing, print_table, timed
from queueing import fork

ARRIVAL_RATE = 1.5
FIVE_DIGITS = 5e-5
# Load, service rates and bias. The first is LINE's fork.
FORKS = (
    (0.75, (1, 1), 0),
    (0.99, (1, 1), 0),
    (0.999999, (1, 1), 0),
    (0.75, (1, 1), 2.5),
    (0.99, (1, 1), 1000),
    (0.75, (1, 10), 0),
    (0.99, (1, 10), 2),
    (0.75, (1, 1000), 2),
    (0.99, (1, 100), 2),
)


def line_mean_number(cutoff: int | None) -> float:
    import line_solver as line

    model = line.Network("fork")
    source, sink = line.Source(model, "source"), line.Sink(model, "sink")
    router = line.Router(model, "router")
    links = [line.Queue(model, name, line.SchedStrategy.FCFS) for name in ("first", "second")]
    jobs = line.OpenClass(model, "jobs")
    source.setArrival(jobs, line.Exp(ARRIVAL_RATE))
    model.addLink(source, router)
    for link in links:
        link.setService(jobs, line.Exp(1.0))
        model.addLink(router, link)
        model.addLink(link, sink)
    router.setRouting(jobs, line.RoutingStrategy.JSQ)
    settings = {"cutoff": cutoff} if cutoff else {}
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return float(np.sum(line.SolverCTMC(model, verbose=False, **settings).getAvgQLen()))


def time_line() -> float:
    """Print how LINE's answer nears ours, and return its time for five digits."""
    exact = fork.solve(ARRIVAL_RATE, fork.Fork((1, 1))).mean_in_system
    line_mean_number(3)
    rows = []
    for cutoff in (None, *range(40, 100, 5)):
        run = timed(partial(line_mean_number, cutoff), repeats=1)
        gap = f"{run.result / exact - 1:+.1e}"
        rows.append((cutoff or "default", f"{run.result:.8f}", gap, run.cpu_seconds))
        if abs(run.result - exact) <= FIVE_DIGITS:
            break
    print_table(("LINE's cutoff", f"mean number (ours: {exact:.8f})", "gap", "seconds"), rows)
    return run.cpu_seconds


def time_fork(load: float, rates: tuple[float, float], bias: float) -> Timing:
    job = partial(fork.solve, load * sum(rates), fork.Fork(rates, bias=bias))
    job()
    return timed(job, repeats=50)


def feedback_network(forks: int, shape: str) -> nx.DiGraph:
    """Forks of biases 0 to 6 in one loop of feedback; a customer visits five on average.

    In a mesh the links lead anywhere; in a ring, two forks on and one back.
    """
    generator = np.random.default_rng(forks)
    places = np.arange(forks)
    ends = [(places + 2) % forks, (places - 1) % forks]
    if shape == "mesh":
        ends = [generator.permutation(forks), generator.permutation(forks)]
    graph = nx.DiGraph()
    for place in range(forks):
        graph.add_node(
            place,
            arrival_rate=generator.uniform(0.2, 0.32),
            service_rates=generator.uniform(0.95, 1.25, 2),
            bias=int(generator.integers(7)),
            links=[{int(end[place]): 0.8} for end in ends],
        )
    return graph


def main() -> None:
    peer = time_line()
    runs = [time_fork(*case) for case in FORKS]
    print_table(
        ("load", "rates", "bias", "relative error", "milliseconds"),
        [
            (
                f"{load:g}",
                f"{rates[0]}, {rates[1]}",
                f"{bias:g}",
                f"{run.result.error:.0e}",
                1e3 * run.cpu_seconds,
            )
            for (load, rates, bias), run in zip(FORKS, runs, strict=True)
        ],
    )

    seconds, rows = {}, []
    for shape in ("mesh", "ring"):
        for forks in (1_000, 10_000):
            job = partial(networks.solve, feedback_network(forks, shape))
            run = timed(job, repeats=2)
            seconds[shape, forks] = run.cpu_seconds
            busiest = max(queue.utilisation for queue in run.result.queues.values())
            residual = f"{run.result.residual:.0e}"
            rows.append(
                (shape, f"{forks:,}", busiest, run.result.iterations, residual, run.cpu_seconds)
            )
    print_table(("network", "forks", "busiest link", "iterations", "residual", "seconds"), rows)

    slowest = max(seconds[shape, 1_000] for shape in ("mesh", "ring"))
    growth = max(seconds[shape, 10_000] / seconds[shape, 1_000] for shape in ("mesh", "ring"))
    one, loaded = runs[0].cpu_seconds, runs[1].cpu_seconds
    print_table(
        ("measure", "measured"),
        [
            ("that fork, exact: times as fast as LINE", f"{peer / one:,.0f}"),
            ("at 99% load: times as slow", loaded / one),
            ("1,000 forks with feedback: time over LINE's for one", slowest / peer),
            ("10,000 forks: time over that for 1,000", growth),
        ],
    )


if __name__ == "__main__":
    main()
