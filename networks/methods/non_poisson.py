"""Finds the queues that flow fixing is likely to get wrong."""

from dataclasses import replace

import numpy as np

from networks.flows.route_arrays import RouteArrays
from networks.methods.solution import QueueMeasures
from networks.model.network import Network
from networks.model.parts import Node
from queueing.numerics.arrays import Floats

# How far a link's stream is from Poisson, on a scale of 0 to 1.
_AVOIDED_LINK, _OTHER_LINK = 1.0, 0.4
_LEAST_SUSPICION = 0.15
_LEAST_LOAD = 0.005
_HOPS = 12


def has_product_form(network: Network, routing: RouteArrays, flows: Floats) -> bool:
    """Whether flow fixing is exact: no queue is fed by a link whose stream is not Poisson."""
    return not routing.into_nodes(_marks(network) * flows).any()


def suspect_queues(
    network: Network, routing: RouteArrays, queues: list[QueueMeasures]
) -> list[str]:
    """The queues whose arrivals are furthest from Poisson, the worst first.

    A rule of thumb. The links of a fork mark their streams, the one that a bias avoids most. A
    queue at a load r passes on 1 - r^2 of the mark, as it does of the arrivals' variability
    (Whitt, 1983), and splitting and merging dilute it.
    """
    own = _marks(network)
    flows, loads = np.array([(q.flow, q.utilisation) for q in queues]).T
    thinned = replace(routing, probability=routing.probability**2)
    received = np.bincount(routing.owner, flows)
    marks = np.zeros(len(flows))
    for _ in range(_HOPS):
        arriving = thinned.into_nodes(np.maximum(own, marks * (1 - loads**2)) * flows)
        marks = np.divide(arriving, received, out=np.zeros_like(arriving), where=received > 0)
        marks = marks[routing.owner]
    marks[loads < _LEAST_LOAD] = 0.0
    worst_first = np.argsort(-marks, kind="stable")
    return [network.queue_names[queue] for queue in worst_first if marks[queue] >= _LEAST_SUSPICION]


def _marks(network: Network) -> Floats:
    return np.array([mark for node in network.nodes for mark in _marks_of(node)])


def _marks_of(node: Node) -> tuple[float, ...]:
    if not node.shapes_traffic:
        return (0.0,) * len(node.queues)
    fork = node.fork
    if fork.policy == "round-robin" or -1 <= fork.bias <= 0:
        return _OTHER_LINK, _OTHER_LINK
    return (_AVOIDED_LINK, _OTHER_LINK) if fork.bias > 0 else (_OTHER_LINK, _AVOIDED_LINK)
