"""The decisions of a queue's servers: how fast, which class, and whether to start at all."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import permutations

import numpy as np

from networks.control.branches import Decision
from networks.control.coordinates import by_class
from networks.control.freedom import Control, line_name
from networks.methods.markov_chain.space import Space
from queueing import InputError, require
from queueing.numerics.arrays import Floats, Ints

_MOST_ORDERED_CLASSES = 5


@dataclass(frozen=True, eq=False)
class Lever:
    """A decision about one queue's service. Each array is by option and state."""

    decision: Decision
    queue: int
    speeds: Mapping[int, Floats] = field(default_factory=dict)  # by class: a factor on its rate
    costs: Floats | None = None
    jumps: Ints | None = None  # the state to which the option leads at once; -1 if it cannot


def levers(space: Space, control: Control) -> Iterator[Lever]:
    network = space.layout.network
    for number, name in enumerate(network.queue_names):
        if name in control.scheduling:
            yield _scheduling(space, number)
        if name in control.rates:
            yield _rates(space, number, control.rates[name])
    for node, first in zip(network.nodes, space.layout.first_queue, strict=False):
        if line_name(node) in node.queue_names:
            yield from (_start(space, first + link, first + 2) for link in (0, 1))


def busy_servers(space: Space, number: int) -> Ints:
    """By state."""
    states = space.queues[number]
    return np.minimum(states.serving.sum(axis=1), states.rules.queue.servers)[space.digits(number)]


def _rates(space: Space, number: int, prices: Mapping[float, float]) -> Lever:
    queue, busy = space.layout.network.queues[number], busy_servers(space, number)
    rates = sorted(prices)
    options = tuple(f"serve at rate {rate:.12g}" for rate in rates)
    decision = Decision("rates", queue.name, options, np.array([busy > 0] * len(rates)), (number,))
    speeds = np.outer(rates, np.ones(space.count)) / queue.service_rates[0]
    costs = np.outer([prices[rate] for rate in rates], busy).astype(np.float64)
    return Lever(decision, number, dict.fromkeys(by_class(space, number), speeds), costs)


def _scheduling(space: Space, number: int) -> Lever:
    """The gain is linear in the servers that each class gets, so some order of classes is best."""
    network, present = space.layout.network, by_class(space, number)
    queue, names = network.queues[number], [each.name for each in network.classes]
    if len(present) < 2:
        raise InputError(
            f'control.scheduling: fewer than two classes come to "{queue.name}", so there is '
            "nothing to choose. Do not list it."
        )
    length = np.sum(list(present.values()), axis=0)
    if queue.servers == 1:
        orders: list[tuple[int, ...]] = [(k,) for k in present]
        offered = np.array([count > 0 for count in present.values()])
    else:
        remedy = "Merge classes, or give the queue one server."
        require.within_limit("classes to order", len(present), _MOST_ORDERED_CLASSES, remedy)
        orders = list(permutations(present))
        is_mixed = np.max(list(present.values()), axis=0) < length
        offered = np.array([is_mixed & (length > queue.servers)] * len(orders))
    # The space's own moves share the servers equally among all who are present.
    each = np.minimum(1.0, queue.servers / np.maximum(length, 1))
    speeds = {k: np.zeros((len(orders), space.count)) for k in present}
    for option, order in enumerate(orders):
        left = np.full(space.count, queue.servers)
        for k in order:
            given = np.minimum(left, present[k])
            speeds[k][option], left = given / (np.maximum(present[k], 1) * each), left - given
    classes = tuple(tuple(names[k] for k in order) for order in orders)
    options = tuple(f"serve {' before '.join(order)}" for order in classes)
    decision = Decision("scheduling", queue.name, options, offered, (number,), classes=classes)
    return Lever(decision, number, speeds)


def _start(space: Space, link: int, line: int) -> Lever:
    name, kinds = space.layout.network.queue_names[link], space.queues[line].rules.kinds
    if len(kinds) != 1:
        raise InputError(
            f'control.routing: the line that "{name}" shares must have one class of customer. '
            'Set queues = "separate", with a small room.'
        )
    states, codes = np.arange(space.count), space.codes
    for number, event in ((line, "finish"), (link, "arrive")):
        steps = space.queues[number].steps[event, kinds[0]]
        rows, picks = steps.from_(space.digits(number, codes))
        states, codes = states[rows], space.with_digits(number, codes[rows], steps.targets[picks])
    jumps = np.array([np.arange(space.count), np.full(space.count, -1)])
    jumps[1, states] = space.numbers(codes)
    options = "stay idle", "take a customer"
    decision = Decision("start", name, options, np.array([jumps[1] >= 0] * 2), (line,))
    return Lever(decision, link, jumps=jumps)
