"""The refined method with classes, loss or general times: pooled, solved, shared out."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from networks.flows.route_arrays import totals
from networks.flows.visits import Fates, Visits
from networks.methods.decomposition import conditions, fixed_point, lines, measures
from networks.methods.decomposition.lines import Waiting
from networks.methods.decomposition.loads import Loads
from networks.methods.refined import following
from networks.methods.refined.pooling import is_one_station, pooled
from networks.methods.refined.stages import StageGraph
from networks.methods.solution import Settings, Solution
from networks.methods.support import beyond_plain
from networks.model.names import quoted
from networks.model.network import Network
from networks.model.parts import UNLIMITED, Node
from networks.model.policies import Chance, ToAll
from queueing import SolverError

MAX_QUEUES = 200
MAX_CHOICES = 12
MAX_GENERAL_SERVERS = 32
# With times more regular than this, falling back to fewer phases can treble a queue.
LEAST_SCV = 0.24


def obstacle(network: Network) -> str | None:
    if not beyond_plain(network):
        return None
    if len(network.queues) > MAX_QUEUES:
        return f"the network has classes, loss or general times, and over {MAX_QUEUES} queues"
    found = (
        f'node "{node.name}" has {text}'
        for node in network.nodes
        for text in _beyond(network, node)
    )
    return next(found, None) or conditions.obstacle(network)


def _beyond(network: Network, node: Node) -> Iterator[str]:
    views = node.views
    watched = [*node.queues]
    if any(map(is_one_station, views)):
        targets = [network.nodes[way.target] for way in node.routes]
        watched += [queue for target in targets for queue in target.queues]
        if not _serve_as_one(network, node, targets):
            yield "a choice among queues that differ in their ways on, or have other traffic"
    if node.adapts and any(queue.room for queue in watched):
        yield "a choice by length among queues of finite room"
    if not node.adapts and max(len(view.outlets) for view in views) > MAX_CHOICES:
        yield f"a choice of more than {MAX_CHOICES} ways"
    by_rule = any(not isinstance(view.policy, Chance) for view in views)
    if by_rule and len({(view.policy, view.routes) for view in views}) > 1:
        yield "a choice or a split that differs by class"
    if isinstance(node.policy, ToAll):
        ends = [node.policy.join, *(way.target for way in node.routes)]
        if len({*ends}) < len(ends) or len(ends) > MAX_CHOICES + 1:
            yield f"over {MAX_CHOICES} copies, two that go one way, or one that meets no queue"
    queues = [queue for view in views for queue in view.queues]
    is_general = (
        any(q.service for q in queues)
        or len({view.queues[0].service_rates for view in views if view.queues}) > 1
    )
    if is_general and MAX_GENERAL_SERVERS < queues[0].servers < UNLIMITED:
        yield f"service that is not exponential on over {MAX_GENERAL_SERVERS} servers"
    if any(queue.service and queue.service.scv == np.inf for queue in queues):
        yield "service of infinite variance"


def _serve_as_one(network: Network, node: Node, targets: list[Node]) -> bool:
    """Whether a choice's queues get only its customers, and treat them alike but for speed."""
    places = {way.target for way in node.routes}
    others = (view for each in network.nodes if each is not node for view in each.views)
    fed = {target for view in others for target in view.successors}
    fed |= {source.node for source in network.sources} | {
        q.overflow for q in network.queues if q.overflow is not None
    }
    for own in range(len(network.classes)):
        views = filter(None, (each.seen_by(own) for each in targets or [node]))
        ways = {
            (q.routes, q.discipline, q.service_rates[1:], view.becomes)
            for view in views
            for q in view.queues
        }
        if len(ways) > 1 or any(table for _, _, table, _ in ways):
            return False
    return places.isdisjoint(fed)


def solve(network: Network, settings: Settings) -> Solution:
    """The two-moment method gives the first guess, and the mix of the classes at each queue."""
    visits = Visits(network)
    settled = fixed_point.settle(visits, follows=True)
    first, (one_class, members) = settled.loads, pooled(settled)
    layout = StageGraph(one_class, is_plain=False)
    offered, served = (
        np.array([each[[*g]].sum() for g in members]) for each in (first.offered, first.served)
    )
    node_flows = totals(visits.node, first.stop_flows, len(network.nodes))
    found = following.follow(one_class, layout, layout.guess(node_flows, offered, served))

    laws = [*(queue.service for queue in one_class.queues), *(s.gaps for s in network.sources)]
    if found.simplified and any(law.scv < LEAST_SCV for law in laws if law):
        raise SolverError(
            f"the stream into {quoted(found.simplified)} is too regular for the refined method's "
            'few phases. Use method = "two-moment", or simulate.'
        )

    queues, stretches = list(settled.queues), {}
    for (place, *others), name in zip(members, one_class.queue_names, strict=True):
        solved = _by_class(found.queues[name], float(settled.variability.unmixed[place]))
        if others:
            plain = lines.alone(replace(solved.line, stretch=1.0), solved.flow).wait
            stretches[place] = solved.wait / plain if plain > 0 else 1.0
        elif (
            solved.line.servers == network.queues[place].servers
            or solved.line.loses
            or solved.line.rates[1:]
        ):
            queues[place] = solved
    picked, lost = first.fates.picked.copy(), np.array([*(queue.lost for queue in queues), 0.0])
    for node, start in zip(network.nodes, visits.first_queue, strict=False):
        flows = np.array([queue.flow for queue in queues[start : start + 2]])
        if node.adapts and len(node.queues) == 2 and flows.any():
            picked[start : start + 2] = flows / flows.sum()
    fates = Fates(picked, lost, np.zeros_like(lost))
    for place, pair in fixed_point.chosen(Loads(visits, first.services, fates), stretches).items():
        fates.picked[place], queues[place] = pair

    loads = Loads(visits, first.services, fates)
    solution = measures.solution(loads, queues, settled.variability.dispersion, settings.overflow)
    warnings = (*solution.warnings, *found.warnings)
    return replace(solution, iterations=found.sweeps, residual=found.residual, warnings=warnings)


def _by_class(found: Waiting, factor: float) -> Waiting:
    """With the wait stretched for what mixing the classes has hidden, where no room bounds it."""
    if factor == 1 or found.line.loses or found.probability is None:
        return found
    return replace(found, wait=found.wait * factor, line=replace(found.line, stretch=factor))
