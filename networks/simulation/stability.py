"""Makes sure that a network has the steady state that a simulation would report."""

import math
from collections.abc import Iterator

from networks.model.names import quoted
from networks.model.network import Network
from networks.model.parts import Node
from networks.model.paths import reached
from networks.simulation.measures import Measures
from queueing import UnstableError
from queueing.distributions import Distribution

_ALWAYS_BUSY = 1 - 1e-7  # rounding aside
_BEYOND_CHANCE = 6


def require_finite_means(network: Network) -> None:
    """Fails if a service time has no variance: the mean wait behind it is then infinite."""
    for node in network.nodes:
        if any(law.relative_moment(2) == math.inf for law in _service_laws(node)):
            raise UnstableError(
                f'node "{node.name}" has service times of infinite variance, so the mean wait '
                "there is infinite or beyond any run's reach. Give a Pareto shape above 2."
            )


def heavy_tail_warnings(network: Network) -> Iterator[str]:
    """Averages of waits obey the central limit theorem only if services have a fourth moment."""
    heavy = [
        node.name
        for node in network.nodes
        if any(law.relative_moment(4) == math.inf for law in _service_laws(node))
    ]
    if heavy:
        yield (
            f"Service times at {quoted(heavy)} have so heavy a tail that the means are likely to "
            "be too low, and their intervals too narrow, in a run of any length."
        )
    bursty = [
        network.nodes[source.node].name
        for source in network.sources
        if source.gaps is not None and source.gaps.scv == math.inf
    ]
    if bursty:
        yield (
            f"The gaps between arrivals at {quoted(bursty)} have infinite variance, so flows and "
            "other averages over time are likely to be too high, and their intervals too narrow."
        )


def saturated_nodes(network: Network, measures: Measures) -> list[str]:
    """Of the nodes whose load no traffic equation gives, those never idle late in the run.

    Fails if such a node's line is longer than chance explains: even at a load of exactly 1, a
    queue that has served n customers holds only about the square root of 2 n.
    """
    forks = (place for place, node in enumerate(network.nodes) if node.adapts)
    doubtful = reached(forks, lambda place: network.nodes[place].successors)
    states = iter(measures.second_half())
    saturated, overloaded = [], []
    for place, node in enumerate(network.nodes):
        queues = [next(states) for _ in node.outlets]
        full = [queue for queue in queues if queue.utilisation > _ALWAYS_BUSY]
        # A fork that looks at its queues spills over to an idle link; any other does not.
        if place not in doubtful or len(full) < (len(queues) if node.adapts else 1):
            continue
        saturated.append(node.name)
        waiting = sum(queue.mean_waiting for queue in full)
        if node.adapts:
            waiting -= abs(node.fork.bias)
        if waiting > _BEYOND_CHANCE * math.sqrt(2 * sum(queue.served + 1 for queue in full)):
            overloaded.append(node.name)
    if overloaded:
        raise UnstableError(
            f"the line at {quoted(overloaded)} kept growing through {measures.batches.customers:,} "
            "customers, so the network is overloaded there. Raise the service rate."
        )
    return saturated


def saturation_warnings(saturated: list[str]) -> Iterator[str]:
    if saturated:
        yield (
            f"{quoted(saturated)} never caught up in the second half of the run, and may be "
            "overloaded. No estimate can be trusted: simulate more customers to find out."
        )


def _service_laws(node: Node) -> list[Distribution]:
    return [queue.service for queue in node.queues if queue.service]
