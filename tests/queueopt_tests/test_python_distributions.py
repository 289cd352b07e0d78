"""An instance may hold our own distributions, and frozen ones from SciPy."""

import math

import networkx as nx
import numpy as np
import pytest
from pytest import approx
from scipy import stats

import networks
import queueopt
from queueing import distributions as laws
from queueing.scipy_laws import from_frozen
from queueopt.models.common.distribution_keys import DistributionKeys, keys_of

QUEUE = {"model": "single-server", "interarrival": laws.Exponential(1)}
OURS = [
    *(laws.Exponential(2), laws.Deterministic(2), laws.Gamma(2, 3), laws.Weibull(2, 3)),
    *(laws.Pareto(2, 3), laws.Lognormal(2, 0.7), laws.Uniform(1, 2)),
    *(laws.Discrete([1, 3], [0.2, 0.8]), laws.Hyperexponential([1, 3], [0.2, 0.8])),
]
FROZEN = [
    *(stats.expon(scale=0.5), stats.expon(0.3, 0.4), stats.gamma(2, scale=0.3)),
    *(stats.lognorm(s=0.5, scale=0.6), stats.weibull_min(2, 0, 0.5), stats.pareto(5, scale=0.5)),
    *(stats.uniform(0.2, 1), stats.triang(0.3), stats.truncnorm(-2, 3, 0.6, 0.3)),
    *(stats.poisson(0.7), stats.rv_discrete(values=([0, 2], [0.6, 0.4]))),
]


@pytest.mark.parametrize("law", OURS, ids=repr)
def test_our_own_come_back_from_their_keys(law):
    built, times = DistributionKeys(**keys_of(law)).build(), np.linspace(0, 5, 11)
    assert type(built) is type(law)
    assert built.cdf(times) == approx(law.cdf(times), rel=1e-12)


@pytest.mark.parametrize("frozen", FROZEN)
def test_a_frozen_one_keeps_its_law(frozen):
    law, times = from_frozen(frozen), np.linspace(0, 3, 13)
    assert law.cdf(times) == approx(frozen.cdf(times), abs=1e-12)
    for order in range(1, 5):
        moment = law.with_mean(3).relative_moment(order) * law.mean**order
        assert moment == approx(frozen.moment(order), rel=1e-7)
    wait = frozen.moment(2) / 2 / (1 - frozen.mean())
    assert queueopt.solve(QUEUE | {"service": frozen})["mean_wait"] == approx(wait)


def test_a_moment_that_does_not_exist_is_infinite():
    moments = map(from_frozen(stats.fisk(2.5)).relative_moment, range(1, 6))
    assert list(map(math.isinf, moments)) == [False, False, True, True, True]


def test_the_grid_and_a_simulation_agree_on_a_family_of_scipys():
    keys = QUEUE | {"interarrival": stats.beta(2, 3, scale=2.5), "service": stats.triang(0.3, 0.2)}
    run = queueopt.simulate(keys, customers=200_000)
    exact = queueopt.solve(keys)["mean_wait"]
    assert run["mean_wait"] == approx(exact, abs=2 * run["half_width"]["mean_wait"])


def test_they_can_be_overridden_and_swept():
    keys = QUEUE | {"service": stats.expon(scale=0.1)}
    assert queueopt.solve(keys, overrides={"service.mean": 0.5})["mean_wait"] == approx(0.5)
    rows = queueopt.sweep(keys, {"service": [laws.Deterministic(0.5), stats.uniform()]}, jobs=1)
    assert rows.table["mean_wait"].to_list() == approx([1 / 4, 1 / 3])


@pytest.mark.parametrize(
    ("law", "cause"),
    [
        (stats.norm(1), "as low as -inf.*truncnorm"),
        (stats.halfcauchy(), "no finite mean"),
        (stats.gamma(-1), "not defined at these parameters"),
        (stats.expon(scale=[1, 2]), "arrays for parameters"),
        (stats.expon, "lacks its parameters"),
        (stats.zipf(3), "over 100,000 values.*empirical"),
        (stats.rv_histogram(([1, 2], [0, 1, 2]), density=False), "none of SciPy's.*empirical"),
        ({"kind": "scipy", "family": "traing", "parameters": {}}, 'Did you mean "triang"'),
        ({"kind": "scipy", "family": "triang", "parameters": {"mode": 1}}, "takes c"),
    ],
)
def test_what_is_no_time_is_refused_by_its_key(law, cause):
    with pytest.raises(queueopt.InputError, match=f"^service: .*{cause}"):
        queueopt.solve(QUEUE | {"service": law})


def test_a_network_keeps_one_through_a_graph_and_an_export(tmp_path):
    node = {"arrival_rate": 1, "service": stats.triang(0.3)}
    queueopt.export({"model": "network", "nodes": {"A": node}}, tmp_path / "out.graphml")
    graph = nx.DiGraph()
    graph.add_node("A", **node)
    direct = networks.simulate(graph, customers=50_000).mean_delay
    assert (
        queueopt.simulate(tmp_path / "out.graphml", customers=50_000)["mean_delay"] == direct.value
    )
    exact = queueopt.solve(QUEUE | {"service": node["service"]})["mean_sojourn"]
    assert direct.value == approx(exact, abs=2 * direct.half_width)
