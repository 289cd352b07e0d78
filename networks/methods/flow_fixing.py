"""Flow fixing (Elhafsi, Molle and Manjunath, 2007): each node alone, under Poisson arrivals."""

import math
import sys
from collections.abc import Iterator

from networks.flows.route_arrays import RouteArrays
from networks.flows.splits import Splits
from networks.flows.stability import require_capacity
from networks.flows.traffic import balance
from networks.methods.decomposition import conditions, lines, measures
from networks.methods.decomposition import method as decomposition
from networks.methods.non_poisson import has_product_form, suspect_queues
from networks.methods.solution import QueueMeasures, Settings, Solution
from networks.methods.support import beyond_plain
from networks.model.names import quoted
from networks.model.network import Network
from networks.model.parts import Node, Queue
from queueing import InputError, SolverError
from queueing.fork.solver import ForkSolution
from queueing.station import exponential

_CONSERVATION_TOLERANCE = 1e-6


def obstacle(network: Network) -> str | None:
    return conditions.obstacle(network) if beyond_plain(network) else None


def solve(network: Network, settings: Settings) -> Solution:
    """Every queue's measures at the flows that the forks' own solutions reproduce."""
    if beyond_plain(network):
        return decomposition.solve(network, settings, follows=False)
    splits, overflow = Splits(network, settings.fork_solver, settings.band), settings.overflow
    flows = balance(network, splits)
    require_capacity(network, flows.nodes)

    queues: list[QueueMeasures] = []
    fork_error = 0.0
    for place, (node, flow) in enumerate(zip(network.nodes, flows.nodes.tolist(), strict=True)):
        if not node.is_fork:
            queues.append(_station(node.queues[0], flow, overflow))
            continue
        alone = splits.solution(place, node, flow, overflow)
        fork_error = max(fork_error, alone.error)
        queues += _links(node, alone, flow, is_exact=settings.fork_solver == "exact")

    routing = RouteArrays.of(network)
    lost = abs(routing.outflow(flows.queues) / network.arrival_rate - 1)
    if not lost <= _CONSERVATION_TOLERANCE:
        raise SolverError(
            f"what leaves the network differs from what enters it by {lost:.1e}, so the flows "
            "are not to be trusted. Raise the chance of leaving its loops."
        )
    in_transit = routing.in_transit(flows.queues)
    total = math.fsum(queue.mean_number for queue in queues) + in_transit
    if total < sys.float_info.min or not math.isfinite(total / network.arrival_rate):
        raise InputError(
            "the mean number or the mean delay lies outside 1e-308 to 1e308. "
            "Check that the rates and delays are all in one unit of time."
        )
    suspects = suspect_queues(network, routing, queues)
    product_form = has_product_form(network, routing, flows.queues)
    solution = Solution(
        mean_in_system=total,
        mean_delay=total / network.arrival_rate,
        in_transit=in_transit,
        queues=dict(zip(network.queue_names, queues, strict=True)),
        iterations=flows.iterations,
        residual=max(flows.residual, lost),
        fork_error=fork_error,
        throughput=network.arrival_rate,
        exact=product_form and settings.fork_solver == "exact",
        warnings=tuple(_warnings(settings, product_form, suspects)),
        suspect_queues=tuple(suspects),
    )
    return measures.with_unmet_requests(network, solution)


def _warnings(settings: Settings, product_form: bool, suspects: list[str]) -> Iterator[str]:
    if settings.fork_solver != "exact":
        yield (
            f"Forks were solved by the {settings.fork_solver} model. The network's figures are "
            'estimates, not bounds. fork_solver = "exact" is as quick.'
        )
    if not product_form:
        likely = f" Likely to be off, the worst first: {quoted(suspects)}." if suspects else ""
        yield (
            "Product form is an approximation wherever a fork feeds another queue: flow fixing "
            f"takes a link's output for Poisson, and it is not.{likely} "
            'Set method = "refined" to mend that, or use simulate.'
        )


def _station(queue: Queue, flow: float, overflow: float | None) -> QueueMeasures:
    law = exponential.occupancy(flow, queue.service_rates, servers=queue.servers)
    buffer = None if overflow is None else law.buffer(overflow)
    utilisation = exponential.utilisation(law, servers=queue.servers)
    waiting = lines.alone(lines.Line(queue.service_rates, queue.servers), flow)
    return measures.with_waits(QueueMeasures(law.mean, flow, utilisation, buffer), queue, waiting)


def _links(node: Node, alone: ForkSolution, flow: float, *, is_exact: bool) -> list[QueueMeasures]:
    """A bounding model's links do not serve what they are sent, so they get no waits."""
    links = []
    for link, (queue, waiting) in enumerate(
        zip(node.queues, lines.of_links(alone, flow), strict=True)
    ):
        carried, buffer = flow * alone.shares[link], alone.buffers and alone.buffers[link]
        found = QueueMeasures(alone.mean_numbers[link], carried, carried / queue.capacity, buffer)
        links.append(measures.with_waits(found, queue, waiting) if is_exact else found)
    return links
