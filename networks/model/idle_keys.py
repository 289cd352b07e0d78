"""Warnings for what a network says to no effect, or most likely does not mean."""

import math
from collections.abc import Iterator

from networks.model import features
from networks.model.names import quoted
from networks.model.network import Network
from networks.model.parts import EXIT, UNLIMITED, Node, Queue

# Links this much faster than the stations behind them are nearly always empty.
_INSTANT = 20


def idle_keys(network: Network) -> Iterator[str]:
    nodes = network.nodes
    if blind := [node.name for node in nodes if node.is_fork and _is_blind(network, node)]:
        yield (
            f"The links of {quoted(blind)} are so fast that they are nearly always empty, and a "
            "fork does not see the queues behind them: nearly all customers may go one way. For "
            "a balancer, list the stations under `choose` in place of `links`."
        )
    if features.are_classic(network.features) and len(network.classes) == 1:
        is_ranked = False
    else:
        is_ranked = len({each.priority for each in network.classes}) > 1
        reasons: dict[str, list[str]] = {}
        for node in nodes:
            for reason in _idle_at(
                [view.queues[0] for view in node.views if view.queues], is_ranked
            ):
                reasons.setdefault(reason, []).append(node.name)
        yield from (f"At {quoted(names)}, {reason}." for reason, names in reasons.items())
    obeyed = network.features.keys() & {features.PRIORITY, features.PREEMPTION}
    if not obeyed and any(each.priority != math.inf for each in network.classes):
        yield (
            'The classes\' priority has no effect: no node has discipline = "priority" or '
            '"preemptive".'
        )


def _is_blind(network: Network, node: Node) -> bool:
    if not node.adapts or any(len(ways) > 1 or ways[0].target == EXIT for ways in node.outlets):
        return False
    behind = [network.nodes[ways[0].target].capacity for ways in node.outlets]
    pairs = zip(node.queues, behind, strict=True)
    is_instant = all(queue.capacity > _INSTANT * capacity for queue, capacity in pairs)
    return is_instant and len(set(node.successors)) > 1


def _idle_at(views: list[Queue], is_ranked: bool) -> Iterator[str]:
    if not views:
        return
    queue, is_impatient = views[0], any(view.patience for view in views)
    has_no_line = queue.servers == UNLIMITED or (queue.room or math.inf) <= queue.servers
    has_no_line = has_no_line and not queue.schedule
    if is_impatient and (has_no_line or queue.discipline == "processor-sharing"):
        yield "patience has no effect, since nobody waits for service to start"
    if queue.discipline in ("priority", "preemptive") and not is_ranked:
        yield "discipline has no effect, since no class has a higher priority than another"
    elif queue.discipline != "fcfs" and has_no_line:
        yield "discipline has no effect, since nobody waits"
    if queue.retry and not is_impatient and (queue.room is None or queue.overflow is not None):
        yield "retry has no effect, since nobody is lost or gives up"
    if queue.room is not None and queue.room < queue.servers < UNLIMITED:
        yield "some servers are never used, since room counts those in service too"
