"""The loads of a general network that are certain without a run, from the traffic equations.

Whatever depends on the queues is left out: what passes a queue that may lose customers, a choice
that looks at lengths, or a join. So each load here is at most the true one.
"""

from collections.abc import Iterator

import numpy as np

from networks.flows.route_arrays import accumulate
from networks.flows.stability import MAX_NODE_LOAD
from networks.model.network import Network
from networks.model.parts import EXIT, Node, Queue
from networks.model.paths import Paths, Stop, joins_of
from networks.model.policies import ToAll
from queueing import UnstableError


def require_capacity(network: Network) -> None:
    """Fail if a queue that loses nobody is certainly overloaded."""
    paths = Paths(network)
    loads: dict[str, float] = {}
    for stop, flow in _flows(paths).items():
        view = paths.view(stop)
        if view.adapts and view.policy.picks_by_rule:
            behind = [network.nodes[way.target].seen_by(stop[1]) for way in view.routes]
            queues = [*view.queues, *(queue for node in behind if node for queue in node.queues)]
            groups = [(view.name, flow, queues)]
        else:
            shares = view.policy.fixed_shares or ()
            groups = [
                (queue.name, flow * share, [queue])
                for queue, share in zip(view.queues, shares, strict=False)
            ]
        # Classes share an adaptive choice in ways that add up only if they are served alike.
        is_comparable = not view.adapts or not any(
            network.nodes[place].by_class
            for place in (stop[0], *(way.target for way in view.routes))
        )
        for name, offered, queues in groups:
            if offered and not any(queue.loses for queue in queues):
                load = offered / sum(queue.capacity for queue in queues)
                loads[name] = (
                    loads.get(name, 0.0) + load
                    if is_comparable
                    else max(loads.get(name, 0.0), load)
                )
    if loads and (load := max(loads.values())) > MAX_NODE_LOAD:
        name = max(loads, key=loads.__getitem__)
        raise UnstableError(
            f'"{name}" is overloaded: its load is at least {load:.4g}. '
            "Raise its service rate or its servers, or give it room or patience."
        )


def _flows(paths: Paths) -> dict[Stop, float]:
    network = paths.network
    places = {stop: place for place, stop in enumerate(sorted(paths.open)) if stop[0] != EXIT}
    given = np.zeros(len(paths.open))
    for source in network.sources:
        rate = source.schedule.long_run_mean if source.schedule else source.rate
        given[places[source.node, source.customer_class]] += rate
    joins = joins_of(network)
    gains = [
        (places[following], place, gain)
        for stop, place in places.items()
        for following, gain in _passed_on(paths.view(stop), stop[1])
        if following in places and following[0] not in joins
    ]
    if gains:
        rows, columns, values = map(np.array, zip(*gains, strict=True))
        given = accumulate(rows, columns, values, given)
    return {stop: float(given[place]) for stop, place in places.items()}


def _passed_on(view: Node, own: int) -> Iterator[tuple[Stop, float]]:
    shares = (
        [1.0] * len(view.routes) if isinstance(view.policy, ToAll) else view.policy.fixed_shares
    )
    queues: list[Queue | None] = [*view.queues] or [None] * len(view.routes)
    for share, queue, routes in zip(shares or (), queues, view.outlets, strict=False):
        for route in () if queue and queue.loses else routes:
            for k, chance in view.becomes or [(own, 1.0)]:
                yield (route.target, k), share * route.probability * chance
