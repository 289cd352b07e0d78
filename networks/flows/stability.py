"""Refuses a network that has no steady state, naming the nodes at fault."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from networks.flows.route_arrays import RouteArrays
from networks.flows.splits import Splits
from networks.flows.traffic import balance
from networks.model.network import Network
from networks.model.parts import Node
from queueing import QueueoptError, UnstableError
from queueing.fork.solver import overload
from queueing.numerics.arrays import Floats

# Flows round a loop are found by iteration, and the loop magnifies the rounding of its
# probabilities. A load this near to 1 cannot be told from it.
MAX_NODE_LOAD = 1 - 1e-9
_MOST_NAMED = 5


def require_capacity(network: Network, flows: Floats) -> None:
    """Fail if these flows of the nodes overload any of them."""
    pairs = zip(network.nodes, flows.tolist(), strict=True)
    overloaded = [(node, flow) for node, flow in pairs if flow > MAX_NODE_LOAD * node.capacity]
    if not overloaded:
        return
    overloaded.sort(key=lambda pair: pair[0].capacity / pair[1])
    message = _describe(*overloaded[0])
    if others := overloaded[1:]:
        loads = [f'"{node.name}" (load {flow / node.capacity:.4g})' for node, flow in others]
        more = [f"and {len(loads) - _MOST_NAMED:,} more"] if len(loads) > _MOST_NAMED else []
        message += f" Also overloaded: {', '.join(loads[:_MOST_NAMED] + more)}."
    raise UnstableError(message)


def require_stable(network: Network) -> None:
    """Fail if a node is certainly overloaded, under any policy and any distributions.

    Where a fork's split is not known exactly, only the nodes whose flow does not depend on that
    split are judged.
    """
    known = _exact_shares(network)
    # Trial shares differ from fork to fork, so that no dependence cancels by symmetry.
    trials = np.linspace(0.3, 0.5, len(network.nodes))

    def flows_with(shares: Floats) -> Floats:
        trial = [(share, 1 - share) for share in shares.tolist()]
        return balance(network, lambda place, _: known.get(place, trial[place])).nodes

    flows = flows_with(trials)
    if len(known) < len(network.nodes):
        flows = np.where(np.isclose(flows, flows_with(trials + 0.17), 1e-9, 0), flows, 0.0)
    require_capacity(network, flows)


def _exact_shares(network: Network) -> dict[int, Sequence[float]]:
    """The splits that are fixed, or are of a solvable fork that only a Poisson source feeds."""
    routed_to = set(RouteArrays.of(network).target.tolist())
    poisson = {source.node: source.rate for source in network.sources if source.is_poisson}
    splits = Splits(network)
    known = {}
    for place, node in enumerate(network.nodes):
        if not node.adapts:
            known[place] = splits(place, 0.0)
        elif (
            place in poisson and place not in routed_to and not any(q.service for q in node.queues)
        ):
            with suppress(QueueoptError):
                known[place] = splits(place, poisson[place])
    return known


def _describe(node: Node, flow: float) -> str:
    start = f'node "{node.name}" is overloaded:'
    if node.is_fork:
        remedy = f"Raise nodes.{node.name}.service_rates, or send it less than {node.capacity:.6g}."
        return f"{start} {overload(flow, node.fork)} {remedy}"
    [queue] = node.queues
    remedy = f"Raise nodes.{node.name}.service_rate above {flow / queue.servers:.6g}"
    if queue.service is not None:
        remedy = f"Bring the mean of nodes.{node.name}.service below {queue.servers / flow:.6g}"
    return (
        f"{start} it receives {flow:.6g} and serves {node.capacity:.6g}, a load of "
        f"{flow / node.capacity:.4g}. {remedy}, or add servers."
    )
