"""Makes sure that a network has the steady state that a simulation would report."""

from collections.abc import Iterator

from networks.model import EXIT, ForkNode, Network, Node, quoted
from networks.simulation.measures import Measures
from queueing import UnstableError
from queueing.distributions import Distribution

_NEVER_IDLE = 1e-7  # rounding aside


def require_finite_means(network: Network) -> None:
    """Fails if a service time has no variance: the mean wait behind it is then infinite."""
    for node in network.nodes:
        if any(law.relative_moment(2) == float("inf") for law in _service_laws(node)):
            raise UnstableError(
                f'node "{node.name}" has service times of infinite variance, so the mean wait '
                "there is infinite or beyond any run's reach. Give a Pareto shape above 2."
            )


def heavy_tail_warnings(network: Network) -> Iterator[str]:
    """Waits have a variance only if service times have a third moment, and averages of waits obey
    the central limit theorem only if they have a fourth."""
    heavy = [
        node.name
        for node in network.nodes
        if any(law.relative_moment(4) == float("inf") for law in _service_laws(node))
    ]
    if heavy:
        yield (
            f"Service times at {quoted(heavy)} have so heavy a tail that the means are likely to "
            "be too low, and their intervals too narrow, in a run of any length."
        )


def require_no_overload(network: Network, measures: Measures) -> None:
    """Fails if a node whose load no traffic equation gives was never idle late in the run."""
    doubtful = _behind_adaptive_forks(network)
    idle_shares = iter(measures.idle_shares())
    overloaded = []
    for place, node in enumerate(network.nodes):
        full = [next(idle_shares) < _NEVER_IDLE for _ in node.outlets]
        # A fork that looks at its queues spills over to an idle link; any other does not.
        if place in doubtful and (all(full) if _adapts(node) else any(full)):
            overloaded.append(node.name)
    if overloaded:
        raise UnstableError(
            f"{quoted(overloaded)} never caught up in the second half of "
            f"{measures.batches.customers:,} customers, so the network seems overloaded there. "
            "Raise the service rate; or, if the load is just under 1, simulate more customers."
        )


def _service_laws(node: Node) -> tuple[Distribution, ...]:
    if isinstance(node, ForkNode):
        return node.services or ()
    return (node.service,) if node.service else ()


def _adapts(node: Node) -> bool:
    return isinstance(node, ForkNode) and node.fork.fixed_share is None


def _behind_adaptive_forks(network: Network) -> set[int]:
    reached = {EXIT}
    frontier = [node for node in network.nodes if _adapts(node)]
    while frontier:
        fresh = {route.target for routes in frontier.pop().outlets for route in routes} - reached
        reached |= fresh
        frontier += [network.nodes[place] for place in fresh]
    return reached
