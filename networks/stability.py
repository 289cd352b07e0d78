"""Refuses a network that has no steady state, naming the nodes at fault."""

from collections.abc import Sequence

import numpy as np

from networks.model import ForkNode, Network, Node
from networks.splits import Splits
from networks.traffic import balance
from queueing import UnstableError
from queueing.arrays import Floats
from queueing.fork.solver import overload
from queueing.stations import MAX_LOAD

_MOST_NAMED = 5


def require_capacity(network: Network, flows: Floats) -> None:
    """Fail if these flows of the nodes overload any of them."""
    pairs = zip(network.nodes, flows.tolist(), strict=True)
    overloaded = [(node, flow) for node, flow in pairs if flow > MAX_LOAD * node.capacity]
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
    """Fail if a node is overloaded, under any policy and any distributions.

    Where a fork's split is not known without simulating, only nodes whose flow does not depend
    on that split are judged.
    """
    unknown = [place for place, node in enumerate(network.nodes) if _is_unknown(node, network)]
    splits = Splits(network)

    def flows_with(offset: float) -> Floats:
        # Shares that differ from fork to fork, so that no dependence cancels by symmetry.
        trial = dict(zip(unknown, np.linspace(0.3, 0.5, len(unknown)) + offset, strict=True))

        def split(place: int, flow: float) -> Sequence[float]:
            return (trial[place], 1 - trial[place]) if place in trial else splits(place, flow)

        return balance(network, split).nodes

    flows = flows_with(0.0)
    if unknown:
        flows = np.where(np.isclose(flows, flows_with(0.17), rtol=1e-9, atol=0), flows, 0.0)
    require_capacity(network, flows)


def _is_unknown(node: Node, network: Network) -> bool:
    if not isinstance(node, ForkNode) or node.fork.fixed_share is not None:
        return False
    return node.fork.policy == "least-work" or not network.is_markovian


def _describe(node: Node, flow: float) -> str:
    start = f'node "{node.name}" is overloaded:'
    if isinstance(node, ForkNode):
        remedy = f"Raise nodes.{node.name}.service_rates, or send it less than {node.capacity:.6g}."
        return f"{start} {overload(flow, node.fork)} {remedy}"
    remedy = f"Raise nodes.{node.name}.service_rate above {flow / node.servers:.6g}"
    if node.service is not None:
        remedy = f"Bring the mean of nodes.{node.name}.service below {node.servers / flow:.6g}"
    return (
        f"{start} it receives {flow:.6g} and serves {node.capacity:.6g}, a load of "
        f"{flow / node.capacity:.4g}. {remedy}, or add servers."
    )
