"""What the network costs under its own rules, by two routes where there are two."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from networks.control.branches import Branches
from networks.control.freedom import Control, chain_obstacle
from networks.control.process import holding_costs
from networks.control.serving import busy_servers
from networks.flows.certain_loads import require_capacity
from networks.methods import choosing, support
from networks.methods.markov_chain.layout import Layout
from networks.methods.markov_chain.long_run import long_run
from networks.methods.markov_chain.method import MAX_STATES_UNASKED
from networks.model.network import Network
from networks.model.parts import UNLIMITED, Queue
from queueing import InputError, LimitError, QueueoptError, SolverError

_EXACT = 1e-9  # relative


@dataclass(frozen=True)
class Figure:
    route: str
    cost: float
    error: float  # for a simulation, the half-width
    is_simulated: bool = False
    # The charges for rates and refusals that this route cannot tell, and has from the chain.
    borrowed: float = 0.0


def own_costs(network: Network, control: Control, customers: int) -> list[Figure]:
    """At most two figures, the better first. A simulation of so many `customers` comes last.

    Fails with `UnstableError` if the network is, and `InputError` if its rates have no price.
    """
    require_capacity(network)
    return list(islice(_figures(network, control, customers), 2))


def _figures(network: Network, control: Control, customers: int) -> Iterator[Figure]:
    prices = {q.name: _prices(q, control) for q in network.queues if q.name in control.rates}
    # Mean numbers and utilisations do not tell which rate was in force, nor who was refused.
    untold = {q.name for q in network.queues if len({*prices.get(q.name, ())}) > 1}
    untold |= {q.name for q in network.queues if q.name in prices and q.servers == UNLIMITED}
    refuses = bool(control.admission) and any(queue.room for queue in network.queues)
    borrowed = None if untold or refuses else 0.0
    if not chain_obstacle(network, control):
        with suppress(LimitError, SolverError):
            figure, charges = _by_chain(network, control, prices)
            borrowed = sum(charges[name] for name in untold) + charges[None]
            yield figure
    if borrowed is None:
        return
    told = {name: own[0] for name, own in prices.items() if name not in untold}
    for method in ("formulas", "product-form", "flow-fixing"):
        solution = None
        with suppress(QueueoptError):
            if not support.obstacle(network, method):
                solution = choosing.solve(network, method=method)
        if solution and solution.exact:
            cost = borrowed + sum(a * b for a, b in _terms(network, control, told, solution))
            error = (_EXACT + solution.fork_error) * cost
            yield Figure(f'solve with method = "{method}"', cost, error, borrowed=borrowed)
            break
    if customers:
        from networks.simulation import simulate

        terms = list(_terms(network, control, told, simulate(network, customers=customers)))
        cost = borrowed + sum(price * each.value for price, each in terms)
        error = sum(price * each.half_width for price, each in terms)
        yield Figure(f"a simulation of {customers:,} customers", cost, error, True, borrowed)


def _prices(queue: Queue, control: Control) -> list[float]:
    """Of each of the queue's own rates."""
    prices = []
    for own in queue.service_rates:
        costs = [c for rate, c in control.rates[queue.name].items() if math.isclose(rate, own)]
        if not costs:
            raise InputError(
                f'the service rate {own:g} of "{queue.name}" is not among control.rates, so it '
                "has no price. Give the node one of those values."
            )
        prices.append(costs[0])
    return prices


def _by_chain(
    network: Network, control: Control, prices: dict[str, list[float]]
) -> tuple[Figure, dict[str | None, float]]:
    """With the cost of each queue's rates, and under None that of refusals."""
    found = long_run(Layout(network), MAX_STATES_UNASKED)
    space, law = found.moves.space, found.law
    charges: dict[str | None, float] = {None: 0.0}
    for number, name in enumerate(network.queue_names):
        if name in prices:
            lengths = space.queues[number].lengths[space.digits(number)]
            price = np.take(prices[name], lengths - 1, mode="clip")
            charges[name] = float(law @ (price * busy_servers(space, number)))
    cost = float(law @ holding_costs(space, control)) + sum(charges.values())
    for branch in Branches(space, control, is_free=False).branches:
        if branch.targets is None:
            paid = float(law[branch.sources] @ branch.rates)
            cost, charges[None] = cost + paid, charges[None] + paid * branch.is_refusal
    route = f"its Markov chain of {space.count:,} states"
    return Figure(route, cost, (_EXACT + 10 * found.error) * cost), charges


def _terms(
    network: Network, control: Control, prices: dict[str, float], found: Any
) -> Iterator[tuple[float, Any]]:
    """The measures of a solution or a simulation that cost something, each after its price."""
    yield control.holding_costs(network)[0], found.in_transit
    for queue, views in zip(network.queues, Layout(network).views, strict=True):
        measures, classes = found.queues[queue.name], sorted({k.customer_class for k in views})
        if queue.name in prices:
            yield prices[queue.name] * queue.servers, measures.utilisation
        holding = [control.holding_at(network, queue.name, k) for k in classes]
        if len({*holding}) > 1:
            for k, price in zip(classes, holding, strict=True):
                yield price, measures.classes[network.classes[k].name].mean_number
        else:
            yield holding[0] if holding else 0.0, measures.mean_number
