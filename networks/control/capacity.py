"""Whether any policy could keep up with the arrivals: the least peak load, as a linear program.

Flows may split in any way where a node is freed or looks at the queues, servers work at their
fastest, and all who may be turned away or lost are. So the load found is at most the true one.
"""

from collections import defaultdict
from typing import Any

import pyomo.core as pyo

from networks.control.freedom import Control, line_name
from networks.flows.stability import MAX_NODE_LOAD
from networks.model.names import quoted
from networks.model.network import Network
from networks.model.parts import EXIT, UNLIMITED, Queue
from networks.model.paths import Paths, Stop
from queueing import UnstableError, highs


def require_some_stable_policy(network: Network, control: Control) -> None:
    """`network` is the `freed` one."""
    unit, paths = network.arrival_rate, Paths(network)
    stops = sorted(stop for stop in paths.open if stop[0] != EXIT)
    model = pyo.ConcreteModel("least_peak")
    ways = [(*stop, link) for stop in stops for link in range(len(paths.view(stop).outlets))]
    model.flow = pyo.Var(ways, within=pyo.NonNegativeReals)
    model.peak = pyo.Var(within=pyo.NonNegativeReals)
    model.rows = pyo.ConstraintList()
    arriving: dict[Stop, Any] = defaultdict(float)
    for at, source in enumerate(network.sources):
        if control.refusal_cost(network, at) is None:
            arriving[source.node, source.customer_class] += source.rate / unit
    loads: dict[str, Any] = defaultdict(float)
    for (place, k, link), flow in model.flow.items():
        node = paths.view((place, k))
        queue = node.queues[link] if node.queues else None
        is_shared = line_name(node) in node.queue_names
        if queue and queue.name == line_name(node):
            model.rows.add(flow == 0)
        elif queue and queue.loses and not is_shared:
            continue
        elif queue and queue.servers != UNLIMITED:
            loads[queue.name] += flow * (unit / _fastest(queue, control))
        for way in node.outlets[link]:
            for after, chance in node.becomes or [(k, 1.0)]:
                arriving[way.target, after] += flow * (way.probability * chance)
    for stop in stops:
        node = paths.view(stop)
        flows = [model.flow[*stop, link] for link in range(len(node.outlets))]
        if node.adapts or node.name in control.routing:
            model.rows.add(sum(flows) - arriving[stop] >= 0)
            continue
        for flow, share in zip(flows, node.policy.fixed_shares or (), strict=True):
            model.rows.add(flow - share * arriving[stop] >= 0)
    model.limit = pyo.Constraint(list(loads), rule=lambda _, name: model.peak - loads[name] >= 0)
    model.least = pyo.Objective(expr=model.peak)
    solution = highs.solve(model)
    if solution.objective > MAX_NODE_LOAD:
        duals = zip(loads, solution.duals(model.limit), strict=True)
        worst = [name for name, dual in duals if abs(dual) > 1e-9]
        raise UnstableError(
            f"whatever is decided, the load at {quoted(worst)} reaches {solution.objective:.4g} or "
            "more. Raise a service rate or the servers there, or add control.admission."
        )


def _fastest(queue: Queue, control: Control) -> float:
    return queue.servers * max(control.rates.get(queue.name) or queue.service_rates[-1:])
