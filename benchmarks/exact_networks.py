"""The exact network methods: against an independent chain, against LINE, and their speed.

Times are CPU seconds with warm kernels, from a finished model to the mean numbers by class.
LINE runs its exact mean value analysis: its exact normalising constants take far longer.
"""

import contextlib
import io
import runpy
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import networks
from benchmarks.measure import print_table, timed
from queueing import LimitError

_TESTS = Path(__file__).parents[1] / "tests" / "networks_tests"
gap_from = runpy.run_path(str(_TESTS / "plain_chain.py"))["gap_from"]
small_network = runpy.run_path(str(_TESTS / "small_networks.py"))["small_network"]
product_keys = runpy.run_path(str(_TESTS / "product_networks.py"))["product_keys"]

Keys = dict[str, Any]
FIRST_SEED = 1000  # past those that the tests use


def network_of(nodes: Keys, classes: Keys) -> networks.Network:
    return networks.from_keys(nodes, classes=classes)


def our_numbers(network: networks.Network, method: Any = "product-form") -> Any:
    queues = networks.solve(network, method=method).queues.values()
    return np.array([[own.mean_number for own in (q.classes or {"": q}).values()] for q in queues])


def line_model(nodes: Keys, classes: Keys) -> Any:
    import line_solver as line

    model, places = line.Network("network"), {}
    for name, keys in nodes.items():
        if keys["servers"] == "unlimited":
            places[name] = line.Delay(model, name)
            continue
        order = line.SchedStrategy.FCFS if keys["discipline"] == "fcfs" else line.SchedStrategy.PS
        places[name] = line.Queue(model, name, order)
        places[name].setNumberOfServers(keys["servers"])
    if not all(classes.values()):
        source, sink = line.Source(model, "source"), line.Sink(model, "sink")
    kinds = {
        name: line.ClosedClass(model, name, keys["population"], places[keys["start"]])
        if keys
        else line.OpenClass(model, name)
        for name, keys in classes.items()
    }
    routing = model.initRoutingMatrix()
    for name, keys in nodes.items():
        for kind, own in keys["classes"].items():
            route = partial(routing.set, kinds[kind], kinds[kind])
            places[name].setService(kinds[kind], line.Exp(own["service_rate"][0]))
            for target, chance in own["to"].items():
                route(places[name], places[target], chance)
            if not classes[kind]:
                route(places[name], sink, 1 - sum(own["to"].values()))
            if "arrival_rate" in own:
                source.setArrival(kinds[kind], line.Exp(own["arrival_rate"]))
                route(source, places[name], 1.0)
    model.link(routing)
    return model


def line_numbers(model: Any, stations: int) -> Any:
    import line_solver as line

    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = line.SolverMVA(model, method="exact", verbose=False).getAvgQLen()
    return np.array(found)[:stations]


def distance(ours: Any, theirs: Any) -> float:
    return float(np.abs(theirs / ours - 1).max())


def against_a_chain() -> None:
    seeds = range(FIRST_SEED, FIRST_SEED + 100)
    closed = [network_of(*product_keys(seed, most=2)) for seed in seeds[:36] if seed % 6 < 3]
    cases = {"markov-chain": list(map(small_network, seeds)), "product-form": closed}
    rows = []
    for method, found in cases.items():
        solve: Any = partial(networks.solve, method=method)
        rows.append((method, len(found), max(gap_from(each, solve(each)) for each in found)))
    print_table(["method", "networks", "worst difference from the independent chain"], rows)


def against_line() -> None:
    gaps: dict[str, list[float]] = {}
    for seed in range(FIRST_SEED, FIRST_SEED + 20):
        nodes, classes = product_keys(seed, most=6, stations=5, is_plain=True)
        ours, model = our_numbers(network_of(nodes, classes)), line_model(nodes, classes)
        kind = "closed" if all(classes.values()) else "mixed" if any(classes.values()) else "open"
        gap = distance(ours, line_numbers(model, len(nodes)))
        gaps.setdefault(kind, []).append(gap)
    rows = [(kind, len(found), max(found)) for kind, found in gaps.items()]
    print_table(["classes", "networks", "worst relative difference from LINE"], rows)


def ring(
    populations: list[int], stations: int, servers: int = 1, seed: int = 0
) -> tuple[Keys, Keys]:
    """Thinking, and then shared stations in turn."""
    random = np.random.default_rng(seed)
    classes = {f"c{k}": {"population": count, "start": "s0"} for k, count in enumerate(populations)}
    nodes: Keys = {}
    for at in range(stations + 1):
        onward = {f"s{(at + 1) % (stations + 1)}": 1.0}
        own = {k: {"service_rate": [random.uniform(0.5, 2)], "to": onward} for k in classes}
        shared = {"servers": servers, "discipline": "processor-sharing"}
        nodes[f"s{at}"] = (shared if at else {"servers": "unlimited"}) | {"classes": own}
    return nodes, classes


def speed() -> None:
    rows = []
    for shape in (([20] * 3, 10, 1), ([100], 10, 1), ([5] * 5, 10, 1), ([10] * 2, 5, 4)):
        nodes, classes = ring(*shape)
        ours = timed(partial(our_numbers, network_of(nodes, classes)), 5)
        theirs = timed(partial(line_numbers, line_model(nodes, classes), len(nodes)), 2)
        name = f"{len(shape[0])} of {shape[0][0]}", f"{shape[1]} of {shape[2]}"
        times = ours.cpu_seconds, theirs.cpu_seconds, theirs.cpu_seconds / ours.cpu_seconds
        rows.append((*name, *times, distance(ours.result, theirs.result)))
    header = ["classes", "stations, servers", "queueopt (s)", "LINE (s)", "ratio", "difference"]
    print_table(header, rows)


def approximation() -> None:
    errors = []
    for seed in [seed for seed in range(FIRST_SEED, FIRST_SEED + 48) if seed % 6 != 3]:
        network = network_of(*product_keys(seed, most=40, stations=6))
        with contextlib.suppress(LimitError):
            exact, near = (
                networks.solve(network, method=m) for m in ("product-form", "approximate-mva")
            )
            rates = [
                near.classes[k].throughput / own.throughput for k, own in exact.classes.items()
            ]
            numbers = [
                near.queues[k].mean_number / own.mean_number for k, own in exact.queues.items()
            ]
            errors.append([100 * np.abs(np.array(each) - 1).max() for each in (rates, numbers)])
    rows = [
        (name, len(errors), float(np.median(column)), float(column.max()))
        for name, column in zip(("throughput", "mean number"), np.array(errors).T, strict=True)
    ]
    print_table(["approximate MVA: a network's worst", "networks", "median (%)", "worst (%)"], rows)


def whole_chains() -> None:
    fork = {"arrival_rate": 2.4, "service_rates": [1.0] * 3, "links": ["exit"] * 3}
    stage = {"service_rate": 1.0, "room": 6, "when_full": "block"}
    line = {f"m{at}": {**stage, "to": f"m{at + 1}" if at < 5 else "exit"} for at in range(6)}
    line["m0"]["arrival_rate"] = 0.8
    cases = {"a fork of three links, load 0.8": {"A": fork}, "six machines that block": line}
    rows = []
    for name, nodes in cases.items():
        run = timed(partial(networks.solve, network_of(nodes, {}), method="markov-chain"), 1)
        rows.append((name, f"{run.result.states:,}", run.cpu_seconds))
    print_table(["whole chain", "states", "seconds"], rows)


if __name__ == "__main__":
    for table in (speed, against_line, approximation, whole_chains, against_a_chain):
        table()
