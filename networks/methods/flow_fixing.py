"""Flow fixing (Elhafsi, Molle and Manjunath, 2007): each node alone, under Poisson arrivals."""

import math
import sys

from networks.flows.route_arrays import Routing
from networks.flows.splits import Splits
from networks.flows.stability import require_capacity
from networks.flows.traffic import balance
from networks.methods.solution import QueueMeasures, Solution
from networks.model.network import ForkNode, Network, Station
from queueing import InputError, SolverError, require
from queueing.fork.solver import Solver
from queueing.markov.occupancy import require_overflow
from queueing.station import exponential

_CONSERVATION_TOLERANCE = 1e-6


def solve(
    network: Network,
    *,
    fork_solver: Solver = "exact",
    band: int | None = None,
    overflow: float | None = None,
) -> Solution:
    """Every queue's measures at the flows that the forks' own solutions reproduce."""
    require.choice("fork_solver", fork_solver, Solver)
    band = None if band is None else require.whole("band", band, least=1)
    overflow = None if overflow is None else require_overflow(overflow)
    require_analytic(network)
    splits = Splits(network, fork_solver, band)
    flows = balance(network, splits)
    require_capacity(network, flows.nodes)

    queues: list[QueueMeasures] = []
    fork_error = 0.0
    for place, (node, flow) in enumerate(zip(network.nodes, flows.nodes.tolist(), strict=True)):
        if isinstance(node, Station):
            queues.append(_station(node, flow, overflow))
            continue
        alone = splits.solution(place, node, flow, overflow)
        fork_error = max(fork_error, alone.error)
        for link, rate in enumerate(node.fork.service_rates):
            carried = flow * alone.shares[link]
            buffer = alone.buffers and alone.buffers[link]
            queues.append(QueueMeasures(alone.mean_numbers[link], carried, carried / rate, buffer))

    routing = Routing.of(network)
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
    return Solution(
        mean_in_system=total,
        mean_delay=total / network.arrival_rate,
        in_transit=in_transit,
        queues=dict(zip(network.queue_names, queues, strict=True)),
        iterations=flows.iterations,
        residual=max(flows.residual, lost),
        fork_error=fork_error,
    )


def require_analytic(network: Network) -> None:
    """Fail, pointing to simulation, if no analytic method can treat the network."""
    if found := obstacle(network):
        raise InputError(
            f'node "{found[0]}" has {found[1]}, for which there is no analytic solution. '
            "Use simulate."
        )


def obstacle(network: Network) -> tuple[str, str] | None:
    """The name of a node that can only be simulated, and why."""
    for source in network.sources:
        if not source.is_poisson:
            return network.nodes[source.node].name, "arrivals that are not Poisson"
    for node in network.nodes:
        if (node.services if isinstance(node, ForkNode) else node.service) is not None:
            return node.name, "service that is not exponential"
        if isinstance(node, ForkNode) and node.fork.policy == "least-work":
            return node.name, 'the policy "least-work"'
    return None


def _station(node: Station, flow: float, overflow: float | None) -> QueueMeasures:
    law = exponential.occupancy(flow, node.service_rates, servers=node.servers)
    buffer = None if overflow is None else law.buffer(overflow)
    return QueueMeasures(law.mean, flow, exponential.utilisation(law, servers=node.servers), buffer)
