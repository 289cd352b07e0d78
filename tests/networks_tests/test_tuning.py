import itertools
from contextlib import suppress

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize

import networks
from networks.routing import tuning
from queueing import InputError, LimitError, UnstableError, fork
from tests.networks_tests.graphs import graph_of, published


def lopsided():
    graph = published(feedback=True)
    graph.nodes["A"].update(arrival_rate=1.2, delays=[9, 0])
    graph.nodes["B"].update(arrival_rate=0.3, delays=[0, 8], queues="shared")
    return graph


def delay_with(graph, key, values, method="flow-fixing"):
    for name, value in zip("AB", values, strict=False):
        graph.nodes[name][key] = value
    with suppress(UnstableError):
        return networks.solve(graph, method=method).mean_delay
    return np.inf


@pytest.mark.parametrize("polished_forks", [0, 50])
def test_tuning_finds_the_best_of_all_biases(monkeypatch, polished_forks):
    monkeypatch.setattr(tuning, "MAX_POLISHED_FORKS", polished_forks)
    tuned = networks.tune(lopsided())
    grid = itertools.product(range(-1, 6), range(-9, 2))
    best = min(grid, key=lambda biases: delay_with(lopsided(), "bias", biases))
    assert tuple(tuned.biases.values()) == best
    assert best[0] > 0 > best[1]
    assert tuned.is_local_optimum == bool(polished_forks)
    assert tuned.solution.mean_delay == approx(delay_with(lopsided(), "bias", best))
    assert networks.solve(tuned.plain_jsq).mean_delay == delay_with(lopsided(), "bias", (0, 0))


def test_a_lone_fork_gets_its_own_best_bias():
    keys = {"service_rates": [1, 1], "links": ["exit", "exit"], "delays": [50, 0]}
    tuned = networks.tune(graph_of(A={"arrival_rate": 1.6, **keys}))
    assert tuned.biases == {"A": 3}
    coin = fork.best_setting(1.6, fork.Fork((1, 1), policy="random"), delay=50)
    assert networks.solve(tuned.random_split).mean_delay == approx(coin.mean_delay, rel=1e-9)


def test_the_best_random_split_matches_a_general_optimiser():
    graph = lopsided()
    for name in "AB":
        graph.nodes[name].update(policy="random", queues="separate")
    found = minimize(
        lambda shares: delay_with(graph, "share", shares),
        [0.45, 0.6],
        method="Nelder-Mead",
        bounds=[(0, 1)] * 2,
    )
    ours = networks.solve(networks.tune(lopsided()).random_split)
    assert ours.mean_delay == approx(found.fun, rel=1e-6)


def test_tuning_rescues_a_network_that_plain_jsq_overloads():
    graph = graph_of(
        A={"arrival_rate": 0.8, "service_rates": [1, 1], "links": ["B", "exit"]},
        B={"service_rate": 0.1},
    )
    assert delay_with(graph, "bias", [0]) == np.inf
    best = min(range(40), key=lambda bias: delay_with(graph, "bias", [bias]))
    graph.nodes["A"]["bias"] = 0
    assert networks.tune(graph).biases == {"A": best}
    graph.nodes["A"]["arrival_rate"] = 1.5
    with pytest.raises(UnstableError, match='even with the best biases found, node "B"'):
        networks.tune(graph)


def test_tuning_by_the_refined_method_minimises_its_own_delay():
    graph = graph_of(
        A={"arrival_rate": 1.2, "service_rates": [1, 1], "links": ["B", "exit"]},
        B={"service_rate": 0.45},
    )
    tuned = networks.tune(graph, method="refined")
    bias = tuned.biases["A"]
    delays = [delay_with(graph, "bias", [bias + step], "refined") for step in (-1, 0, 1)]
    assert tuned.solution.mean_delay == approx(delays[1])
    assert min(delays) == delays[1]


def test_what_cannot_be_tuned_is_refused(monkeypatch):
    with pytest.raises(InputError, match="no bias to tune"):
        networks.tune(published(policy="random"))
    monkeypatch.setattr(tuning, "MAX_POLISHED_FORKS", 1)
    with pytest.raises(LimitError, match="flow-fixing"):
        networks.tune(published(), method="refined")
