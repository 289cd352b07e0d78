"""Makes sure that a network has the steady state that a simulation would report."""

import math
from collections.abc import Iterator
from itertools import count, islice

import numpy as np

from networks.flows.certain_loads import require_capacity
from networks.flows.stability import require_stable
from networks.model import features
from networks.model.names import quoted
from networks.model.network import Network
from networks.model.parts import UNLIMITED, Node, Queue
from networks.model.paths import reached
from networks.simulation.kernel import state as at
from networks.simulation.logs import has_an_end
from networks.simulation.measures import Measures
from networks.simulation.tallies import Tallies
from queueing import UnstableError
from queueing.distributions import Distribution

_ALWAYS_BUSY = 1 - 1e-7  # rounding aside
_BEYOND_CHANCE = 6
_GROWTH = 1.5  # a line that grows steadily is 2.3 times as long in the second half as in the first


def check_before(network: Network) -> list[str]:
    """Fails if the network certainly has no steady state. Where the run has an end, only warns."""
    classic = features.are_classic(network.features)
    if not has_an_end(network):
        require_stable(network) if classic else require_capacity(network)
        _require_finite_means(network)
    elif classic:
        try:
            require_stable(network)
        except UnstableError as overload:
            return [
                f"While the trace lasts, {str(overload).partition('. ')[0]}. "
                "Its waits would grow with a longer trace."
            ]
    return []


def _require_finite_means(network: Network) -> None:
    """Fails if a service time has no variance: the mean wait behind it is then infinite."""
    for node in network.nodes if network.sources else ():
        is_unbounded = any(
            _may_grow(queue) and queue.discipline != "processor-sharing" for queue in node.queues
        )
        if is_unbounded and any(law.relative_moment(2) == math.inf for law in _service_laws(node)):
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
    """The nodes that may be overloaded, by what the run shows. Fails for one that plainly is."""
    if has_an_end(network):
        return []
    classic = features.are_classic(network.features)
    saturated, overloaded = (_never_idle if classic else _growing)(network, measures.tallies)
    if overloaded:
        raise UnstableError(
            f"the line at {quoted(overloaded)} kept growing through {measures.batches.customers:,} "
            "customers, so the network is overloaded there. Raise the service rate."
            + ("" if classic else " Priorities, blocking and pools can do this at loads below 1.")
        )
    return saturated


def _growing(network: Network, tallies: Tallies) -> tuple[list[str], list[str]]:
    """The queues that fill up, and those that do so beyond doubt.

    It goes by all that wait where there is no bound, since an overload can pass from queue to queue
    and leave each idle in turn (Lu and Kumar, 1991).
    """
    unbounded = np.array([_may_grow(queue) for queue in network.queues])
    waiting, half = tallies.waiting * unbounded, len(tallies.elapsed) // 2
    early, late = (
        waiting[part].sum(axis=0) / tallies.elapsed[part].sum()
        for part in (slice(half), slice(half, None))
    )
    population = sum(each.population or 0 for each in network.classes)
    if not network.sources or late.sum() <= _GROWTH * early.sum() + population:
        return [], []
    excess = (late.sum() - population) / math.sqrt(
        2 * tallies.of_queues[half:, :, at.SERVED].sum(axis=0)[late > 0].max() + 2
    )
    names = [network.queue_names[row] for row in np.argsort(-late) if late[row] > late.sum() / 10]
    return names if excess > 1 else [], names if excess > _BEYOND_CHANCE else []


def _never_idle(network: Network, tallies: Tallies) -> tuple[list[str], list[str]]:
    """Of the nodes whose load no traffic equation gives, those never idle late in the run.

    Such a node is overloaded if its line is longer than chance explains: even at a load of exactly
    1, a queue that has served n customers holds only about the square root of 2 n.
    """
    forks = (place for place, node in enumerate(network.nodes) if node.adapts)
    doubtful = reached(forks, lambda place: network.nodes[place].successors)
    half = len(tallies.elapsed) // 2
    is_full = tallies.over_time[half:, :, at.BUSY].sum(axis=0) > _ALWAYS_BUSY * tallies.capacity[
        half:
    ].sum(axis=0)
    waiting = tallies.waiting[half:].sum(axis=0) / tallies.elapsed[half:].sum()
    served, rows = tallies.of_queues[half:, :, at.SERVED].sum(axis=0), count()
    saturated, overloaded = [], []
    for place, node in enumerate(network.nodes):
        full = [row for row in islice(rows, len(node.queues)) if is_full[row]]
        # A fork that looks at its queues spills over to an idle link; any other does not.
        if place not in doubtful or len(full) < (len(node.queues) if node.adapts else 1):
            continue
        saturated.append(node.name)
        line = waiting[full].sum() - (abs(node.fork.bias) if node.adapts else 0)
        if line > _BEYOND_CHANCE * math.sqrt(2 * (served[full] + 1).sum()):
            overloaded.append(node.name)
    return saturated, overloaded


def _may_grow(queue: Queue) -> bool:
    return queue.room is None and queue.servers != UNLIMITED


def saturation_warnings(saturated: list[str]) -> Iterator[str]:
    if saturated:
        yield (
            f"{quoted(saturated)} never caught up in the second half of the run, and may be "
            "overloaded. No estimate can be trusted: simulate more customers to find out."
        )


def _service_laws(node: Node) -> list[Distribution]:
    return [queue.service for view in node.views for queue in view.queues if queue.service]
