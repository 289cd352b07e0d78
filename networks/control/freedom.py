"""Which decisions are free, what things cost, and the network in which every option is open."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from networks.methods import markov_chain
from networks.methods.markov_chain.layout import Layout
from networks.methods.support import SUPPORTS
from networks.model import features
from networks.model.names import quoted
from networks.model.network import Network
from networks.model.parts import EXIT, UNLIMITED, Node, Queue
from networks.model.policies import Chance, SharedLine
from queueing import InputError
from queueing.distributions import Exponential


@dataclass(frozen=True)
class Control:
    """All by the names of nodes, queues and classes."""

    routing: Sequence[str] = ()
    admission: Mapping[str, float | Mapping[str, float]] = field(default_factory=dict)
    scheduling: Sequence[str] = ()
    rates: Mapping[str, Mapping[float, float]] = field(default_factory=dict)  # each rate's cost
    holding: Mapping[str, float] = field(default_factory=dict)

    @property
    def frees_any(self) -> bool:
        return bool(self.routing or self.admission or self.scheduling or self.rates)

    def holding_costs(self, network: Network) -> list[float]:
        """By class."""
        return [self.holding.get(each.name, 1.0) for each in network.classes]

    def holding_at(self, network: Network, queue: str, customer_class: int) -> float:
        """Nothing at a closed class's start: otherwise its population would fix the cost."""
        own = network.classes[customer_class]
        rests = own.population and queue in network.nodes[own.start].queue_names
        return 0.0 if rests else self.holding_costs(network)[customer_class]

    def refusal_cost(self, network: Network, source: int) -> float | None:
        """None if this source's arrivals may not be turned away."""
        arrivals = network.sources[source]
        cost = self.admission.get(network.nodes[arrivals.node].name)
        name = network.classes[arrivals.customer_class].name
        return cost.get(name) if isinstance(cost, Mapping) else cost


def line_name(node: Node) -> str:
    """Of the queue in which those wait whom the links of a fork share."""
    return f"waiting at {node.name}"


def freed(network: Network, control: Control) -> Network:
    """The network whose states are those of the decision process.

    A freed node may use all its targets. A scheduled queue counts its classes, and keeps no order.
    A shared line is a queue of its own, beside links that hold one each. Fails if `control` does
    not fit the network, or if that is no Markov chain.
    """
    _check_names(network, control)
    for node in network.nodes:
        _check_node(node, control)
    nodes = (
        replace(
            _opened(node, control),
            by_class=tuple(view and _opened(view, control) for view in node.by_class),
        )
        for node in network.nodes
    )
    opened = replace(network, nodes=tuple(nodes))
    for number in Layout(opened).senders:
        if (name := opened.queue_names[number]) in control.scheduling:
            raise InputError(
                f'control.scheduling: the servers of "{name}" can be blocked. Do not list it, or '
                'set when_full = "lose" at the queues that it feeds.'
            )
    if found := chain_obstacle(opened, control):
        raise InputError(
            f"{found}, which verify cannot put in a decision process. Leave that out, or use "
            "simulate to compare rules."
        )
    return opened


def chain_obstacle(network: Network, control: Control) -> str | None:
    """Why the whole-chain method's states will not do. A last delay is only a cost, and may."""
    for feature, owner in network.features.items():
        if feature not in (*SUPPORTS["markov-chain"], features.TRANSIT):
            return f"{owner} has {feature}"
    is_alike = len(set(control.holding_costs(network))) == 1
    for view in (view for node in network.nodes for view in node.views):
        for way in (way for ways in view.outlets for way in ways if way.delay):
            if way.target != EXIT:
                return f'node "{view.name}" has a delay on the way to another node'
            if not is_alike:
                return f'node "{view.name}" has a delay in transit while holding costs differ'
    return markov_chain.obstacle(network)


def _opened(node: Node, control: Control) -> Node:
    queues = []
    for queue in node.queues:
        rates = queue.service_rates[:1] if queue.name in control.rates else queue.service_rates
        discipline = "processor-sharing" if queue.name in control.scheduling else queue.discipline
        queues.append(replace(queue, service_rates=rates, discipline=discipline))
    if node.name not in control.routing:
        return replace(node, queues=tuple(queues))
    if isinstance(node.policy, SharedLine):
        line = Queue(line_name(node), (1.0,), routes=queues[-1].routes)
        queues = [*(replace(link, room=1) for link in queues), line]
    count = len(queues or node.routes)
    return replace(node, queues=tuple(queues), policy=Chance((1 / count,) * count))


def _check_names(network: Network, control: Control) -> None:
    classes = [each.name for each in network.classes]
    choosers = [n.name for n in network.nodes if any(len(v.outlets) > 1 for v in n.views)]
    entries: dict[str, list[str]] = {}
    for source in network.sources:
        arriving = entries.setdefault(network.nodes[source.node].name, [])
        arriving.append(classes[source.customer_class])
    _require_among("routing", control.routing, choosers, "fork or dispatcher")
    _require_among("admission", control.admission, entries, "node with arrivals from outside")
    _require_among("scheduling", control.scheduling, network.queue_names, "queue")
    _require_among("rates", control.rates, network.queue_names, "queue")
    _require_among("holding", control.holding, classes, "class")
    for name, cost in control.admission.items():
        if isinstance(cost, Mapping):
            _require_among(f"admission.{name}", cost, entries[name], "class that arrives there")


def _require_among(key: str, names: Iterable[str], known: Collection[str], what: str) -> None:
    for name in names:
        if name not in known:
            remedy = f"Choose among {quoted(list(known))}" if known else "There is none: drop it"
            raise InputError(f'control.{key} names "{name}", which is no {what}. {remedy}.')


def _check_node(node: Node, control: Control) -> None:
    is_shared = node.name in control.routing and any(
        isinstance(view.policy, SharedLine) for view in node.views
    )
    for views in zip(*(view.queues for view in node.views), strict=False):
        name = views[0].name
        is_plain = all(
            isinstance(view.service, Exponential | None) and not view.patience for view in views
        )
        if is_shared and not (is_plain and not node.by_class and views[0].room is None):
            raise InputError(
                f'control.routing: the shared line of "{node.name}" needs exponential service, '
                'the same for all, with no room or patience. Set queues = "separate".'
            )
        if name in control.scheduling and not is_plain:
            raise InputError(
                f'control.scheduling: "{name}" needs exponential service and no patience, so that '
                "the number of each class is all there is to know. Change it, or do not list it."
            )
        if name in control.scheduling and views[0].servers == UNLIMITED:
            raise InputError(f'control.scheduling: nobody waits at "{name}". Do not list it.')
        if name in control.rates and len({view.service_rates for view in views}) > 1:
            raise InputError(
                f'control.rates: the classes at "{name}" have rates of their own, and `values` '
                "are for all. Give them one service_rate."
            )
