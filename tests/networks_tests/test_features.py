"""A method runs only on a model whose every feature it has claimed."""

import subprocess
import sys
from dataclasses import dataclass, replace

import pytest

import networks
from networks.methods.support import SUPPORTS
from networks.model.network import Network
from networks.model.parts import Node, Queue, Route, Source
from networks.model.policies import Policy
from networks.reading.keys import NODE_KEYS
from queueing import InputError
from queueopt.models.network.keys import NodeKeys
from tests.networks_tests.graphs import graph_of


@dataclass(frozen=True)
class RestingQueue(Queue):
    vacations: float = 0.0


@dataclass(frozen=True)
class LossyRoute(Route):
    loss: float = 0.0


@dataclass(frozen=True, eq=False)
class BatchSource(Source):
    batch: int = 1


@dataclass(frozen=True)
class Sticky(Policy):
    feature = "the policy of the same link as before"


PLAIN = Network((Node.station("A", (2.0,)),), (Source(0, 1.0),))
LINKS = Queue("A:1", (1.0,)), Queue("A:2", (1.0,))
MADE_UP = {
    "vacations": replace(PLAIN, nodes=(Node("A", (RestingQueue("A", (2.0,), vacations=3),)),)),
    "loss": replace(PLAIN, nodes=(Node.station("A", (2.0,), routes=(LossyRoute(-1, loss=0.1),)),)),
    "batch": replace(PLAIN, sources=(BatchSource(0, 1.0, batch=2),)),
    Sticky.feature: replace(PLAIN, nodes=(Node("A", LINKS, Sticky()),)),
}


def run(method, network):
    if method == "simulate":
        return networks.simulate(network, customers=1000)
    return networks.solve(network, method=method)


@pytest.mark.parametrize("feature", MADE_UP)
@pytest.mark.parametrize("method", SUPPORTS)
def test_every_method_refuses_a_made_up_feature_by_name(method, feature):
    with pytest.raises(InputError, match=f'node "A" has {feature}, .*{method}.* No method'):
        run(method, MADE_UP[feature])


def test_a_new_field_at_its_default_is_no_feature():
    idle = replace(PLAIN, nodes=(Node("A", (RestingQueue("A", (2.0,)),)),))
    assert networks.solve(idle).mean_delay == pytest.approx(1)


@pytest.mark.parametrize("method", ["flow-fixing", "refined"])
def test_a_python_caller_is_told_that_an_answer_is_approximate(method):
    graph = graph_of(
        A={"arrival_rate": 1.2, "service_rates": [1, 1], "bias": 4, "links": ["B", "exit"]},
        B={"service_rate": 0.4},
    )
    solution = networks.solve(graph, method=method)
    assert not solution.exact
    assert any('"B"' in warning for warning in solution.warnings) == (method == "flow-fixing")


def test_the_schema_has_the_declared_keys_and_needs_no_solver():
    assert set(NODE_KEYS) < set(NodeKeys.model_fields)
    script = (
        "import sys, queueopt.models.network; assert not {'numba', 'networkx'} & {*sys.modules}"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
