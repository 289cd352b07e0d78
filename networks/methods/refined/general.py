"""The refined method with classes, loss or general times: pooled, solved, shared out."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from networks.flows.route_arrays import totals
from networks.flows.visits import Fates, Visits
from networks.methods.decomposition import conditions, fixed_point, lines, measures
from networks.methods.decomposition.loads import Loads
from networks.methods.flow_fixing import is_plain
from networks.methods.refined import following
from networks.methods.refined.pooling import pooled
from networks.methods.refined.stages import StageGraph
from networks.methods.solution import Settings, Solution
from networks.model.network import Network
from networks.model.parts import UNLIMITED, Node
from networks.model.policies import InTurn

MAX_QUEUES = 200
MAX_CHOICES = 12
MAX_GENERAL_SERVERS = 32


def obstacle(network: Network) -> str | None:
    if is_plain(network):
        return None
    if len(network.queues) > MAX_QUEUES:
        return f"the network has classes, loss or general times, and over {MAX_QUEUES} queues"
    found = (f'node "{node.name}" has {text}' for node in network.nodes for text in _beyond(node))
    return next(found, None) or conditions.obstacle(network)


def _beyond(node: Node) -> Iterator[str]:
    views = node.views
    if any(view.adapts for view in views) and len(node.queues) != 2:
        yield "a choice by length that is not between two links of its own"
    if node.adapts and node.queues and node.queues[0].room:
        yield "a choice by length between links of finite room"
    if max(len(view.outlets) for view in views) > MAX_CHOICES:
        yield f"a choice of more than {MAX_CHOICES} ways"
    takes_turns = any(isinstance(view.policy, InTurn) for view in views)
    if takes_turns and len({(view.policy, view.routes) for view in views}) > 1:
        yield "turns that differ by class"
    queues = [queue for view in views for queue in view.queues]
    is_general = (
        any(q.service for q in queues)
        or len({view.queues[0].service_rates for view in views if view.queues}) > 1
    )
    if is_general and MAX_GENERAL_SERVERS < queues[0].servers < UNLIMITED:
        yield f"service that is not exponential on over {MAX_GENERAL_SERVERS} servers"
    if any(queue.service and queue.service.scv == np.inf for queue in queues):
        yield "service of infinite variance"


def solve(network: Network, settings: Settings) -> Solution:
    """The two-moment method gives the first guess, and the mix of the classes at each queue."""
    visits = Visits(network)
    first = fixed_point.settle(visits, follows=True).loads
    layout = StageGraph(one_class := pooled(first), is_plain=False)
    node_flows = totals(visits.node, first.stop_flows, len(network.nodes))
    guess = layout.guess(
        node_flows, dict(zip(network.queue_names, first.offered, strict=True)), first.served
    )
    found = following.follow(one_class, layout, guess)

    solved = [found.queues[name] for name in network.queue_names]
    offered = np.array([queue.flow / (1 - queue.lost) for queue in solved])
    owner = np.repeat(np.arange(len(network.nodes)), np.diff(visits.first_queue))
    whole = np.bincount(owner, offered)[owner]
    picked = np.divide(offered, whole, out=np.full(len(whole), 0.5), where=whole > 0)
    lost = np.array([*(queue.lost for queue in solved), 0.0])
    loads = Loads(visits, first.services, Fates(np.append(picked, 0.0), lost, np.zeros_like(lost)))
    waiting = [
        lines.alone(loads.line(place, 1.0), float(loads.offered[place]))
        if queue.servers == UNLIMITED and not queue.room and len(queue.service_rates) == 1
        else solved[place]
        for place, queue in enumerate(network.queues)
    ]
    solution = measures.solution(loads, waiting, np.ones(len(waiting)), settings.overflow)
    warnings = (*solution.warnings, *found.warnings)
    return replace(solution, iterations=found.sweeps, residual=found.residual, warnings=warnings)
