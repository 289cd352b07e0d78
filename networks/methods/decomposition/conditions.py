"""The ways in which features that the decomposition takes alone cannot be put together."""

from collections.abc import Iterator

from networks.methods.decomposition.shortest import MAX_TARGETS
from networks.model import features
from networks.model.network import Network
from networks.model.parts import UNLIMITED, Node, Queue
from networks.model.paths import Paths
from networks.model.policies import ToAll


def obstacle(network: Network) -> str | None:
    for node, text in (*_of_queues(network), *_of_choices(network), *_of_splits(network)):
        return f'node "{node.name}" has {text}'
    return None


def _of_queues(network: Network) -> Iterator[tuple[Node, str]]:
    for source in network.sources:
        if source.gaps and source.gaps.scv == float("inf"):
            yield network.nodes[source.node], "arrivals of infinite variance"
    for node in network.nodes:
        queues = [queue for view in node.views for queue in view.queues]
        if len({len(view.queues) for view in node.views}) > 1:
            yield node, "a queue for some classes and none for others"
        if len({queue.patience for queue in queues}) > 1:
            yield node, "patience that differs by class"
        tables = {queue.service_rates for queue in queues}
        if len(tables) > 1 and max(map(len, tables)) > 1:
            yield node, "rates that follow its length and differ by class"
        if text := next(filter(None, map(_of_discipline, queues)), None):
            yield node, text


def _of_discipline(queue: Queue) -> str | None:
    if (
        queue.discipline != "processor-sharing"
        and queue.service
        and queue.service.scv == float("inf")
    ):
        return "service of infinite variance"
    if queue.discipline in ("priority", "preemptive"):
        if queue.loses or len(queue.service_rates) > 1:
            return "priorities together with room, patience or a table of rates"
        if queue.discipline == "preemptive" and queue.servers > 1:
            return "preemption on several servers"
    if queue.discipline == "processor-sharing" and queue.patience:
        return "processor sharing together with patience"
    return None


def _of_choices(network: Network) -> Iterator[tuple[Node, str]]:
    """A queue can be solved with only one choice that looks at it."""
    choices: dict[str, object] = {}
    for node in network.nodes:
        differs = len({view.policy for view in node.views}) > 1
        if differs and node.queues and any(view.adapts for view in node.views):
            yield node, "a policy that differs by class"
        for view in (view for view in node.views if view.adapts and view.policy.picks_by_rule):
            targets = [network.nodes[route.target] for route in view.routes]
            queues = view.queues or tuple(queue for each in targets for queue in each.queues)
            names = tuple(queue.name for queue in queues)
            if len(names) > MAX_TARGETS:
                yield node, f"a choice among more than {MAX_TARGETS} queues"
            if any(each.is_fork for each in targets) or any(way.delay for way in view.routes):
                yield node, "a choice among forks, or among queues that lie behind a delay"
            if any(queue.servers == UNLIMITED for queue in queues):
                yield node, "a choice that looks at unlimited servers"
            own = names, view.policy
            if len({*names}) < len(names) or any(choices.setdefault(n, own) != own for n in names):
                yield node, "a choice that looks at a queue which another choice looks at too"


def _of_splits(network: Network) -> Iterator[tuple[Node, str]]:
    if features.SPLIT not in network.features:
        return
    paths = Paths(network)
    for stop in paths.stops:
        if isinstance(policy := (node := paths.view(stop)).policy, ToAll):
            branches = paths.from_(paths.onward(stop), until=policy.join)
            views = [paths.view(each) for each in branches if each[0] != policy.join]
            if any(queue.loses for view in views for queue in view.queues):
                yield node, "copies that may be lost"
