"""The refined method from end to end: the exact part, the first guess, the sweeps, the measures."""

import math
from dataclasses import replace

import numpy as np

from networks.flows.route_arrays import RouteArrays
from networks.flows.splits import Splits
from networks.flows.traffic import balance
from networks.methods import flow_fixing
from networks.methods.decomposition.measures import with_unmet_requests, with_waits
from networks.methods.refined import general
from networks.methods.refined.following import follow
from networks.methods.refined.stages import StageGraph
from networks.methods.solution import QueueMeasures, Settings, Solution
from networks.methods.support import beyond_plain
from networks.model.network import Network
from networks.model.parts import EXIT, Node, Routes
from queueing import InputError


def solve(network: Network, settings: Settings) -> Solution:
    """Every queue's measures, with the bursts that forks send followed through the network.

    Queues that only Poisson streams reach get flow fixing's answer, which is exact there. Fails if
    a node is overloaded, or if a loop does not settle.
    """
    if settings.fork_solver != "exact":
        raise InputError(
            f'fork_solver is "{settings.fork_solver}", which the refined method has no use for. '
            'Set fork_solver = "exact" or method = "flow-fixing".'
        )
    if beyond_plain(network):
        return general.solve(network, settings)
    layout = StageGraph(network)
    disturbed = {place for place in layout.disturbed if place < len(network.nodes)}
    if not disturbed:
        return flow_fixing.solve(network, settings)
    queues = _exact_queues(network, disturbed, settings)

    fixed = balance(network, Splits(network))
    found = follow(network, layout, layout.guess(fixed.nodes, fixed.queues, fixed.queues))
    for queue in network.queues:
        if waiting := found.queues.get(queue.name):
            mean, utilisation = found.numbers[queue.name]
            buffer = None if settings.overflow is None else waiting.buffer(settings.overflow)
            measures = QueueMeasures(mean, waiting.flow, utilisation, buffer)
            queues[queue.name] = with_waits(measures, queue, waiting)

    in_order = {name: queues[name] for name in network.queue_names}
    flows = np.array([queue.flow for queue in in_order.values()])
    in_transit = RouteArrays.of(network).in_transit(flows)
    total = math.fsum(queue.mean_number for queue in in_order.values()) + in_transit
    if not math.isfinite(delay := total / network.arrival_rate):
        raise InputError("the mean delay, or number in transit, is past 1e308. Check the units.")
    solution = Solution(total, delay, in_transit, in_order, found.sweeps, found.residual)
    solution = replace(solution, throughput=network.arrival_rate, warnings=found.warnings)
    return with_unmet_requests(network, solution)


def _exact_queues(
    network: Network, disturbed: set[int], settings: Settings
) -> dict[str, QueueMeasures]:
    """Flow fixing on the part of the network that is upstream of all bursts."""
    sources = tuple(source for source in network.sources if source.node not in disturbed)
    if not sources:
        idle = QueueMeasures(0.0, 0.0, 0.0, None if settings.overflow is None else 0)
        return dict.fromkeys(network.queue_names, idle)

    def cut(routes: Routes) -> Routes:
        return tuple(
            replace(way, target=EXIT) if way.target in disturbed else way for way in routes
        )

    def cut_off(node: Node) -> Node:
        return replace(node, queues=tuple(replace(q, routes=cut(q.routes)) for q in node.queues))

    upstream = Network(tuple(map(cut_off, network.nodes)), sources)
    return dict(flow_fixing.solve(upstream, settings).queues)
