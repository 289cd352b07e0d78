"""The refined method from end to end: the exact part, the first guess, the sweeps, the measures."""

import math
from dataclasses import replace

import numpy as np

from networks.flows.route_arrays import RouteArrays
from networks.flows.splits import Splits
from networks.flows.traffic import balance
from networks.methods import flow_fixing
from networks.methods.refined.loops import Loop
from networks.methods.refined.spectra import Grid
from networks.methods.refined.stages import Stage, StageGraph
from networks.methods.refined.traffic import IDLE, Traffic
from networks.methods.solution import QueueMeasures, Settings, Solution
from networks.model.network import Network
from networks.model.parts import EXIT, Node, Routes
from queueing import InputError, LimitError, progress
from queueing.markov.arrival_processes import ArrivalProcess
from queueing.markov.occupancy import Occupancy
from queueing.numerics.arrays import Floats

MAX_OCTAVES = 80
# The spectra are followed this far beyond the slowest and the fastest of the stages' own rates.
_MARGIN = 64
# A delay makes a spectrum ripple, and a finer grid averages that out.
_STEPS_WITH_DELAYS = 8


def solve(network: Network, settings: Settings) -> Solution:
    """Every queue's measures, with the bursts that forks send followed through the network.

    Queues that only Poisson streams reach get flow fixing's answer, which is exact there. Fails if
    a node is overloaded, or if a loop does not settle.
    """
    if settings.fork_solver != "exact":
        raise InputError(
            f'fork_solver is "{settings.fork_solver}", which the refined method has no use for. '
            'Set fork_solver = "exact" or method = "flow-fixing".'
        )
    layout = StageGraph(network)
    disturbed = {place for place in layout.disturbed if place < len(network.nodes)}
    if not disturbed:
        return flow_fixing.solve(network, settings)
    queues = _exact_queues(network, disturbed, settings)

    guess = _first_guess(network, layout)
    traffic = Traffic(network, layout, guess, _grid(layout, guess))
    sweeps, residual = _follow(traffic)
    for place, stage in enumerate(layout.stages):
        if stage.node in disturbed:
            for link, name in enumerate(stage.queues):
                queues[name] = _measures(traffic, place, link, settings.overflow)

    in_order = {name: queues[name] for name in network.queue_names}
    flows = np.array([queue.flow for queue in in_order.values()])
    in_transit = RouteArrays.of(network).in_transit(flows)
    total = math.fsum(queue.mean_number for queue in in_order.values()) + in_transit
    if not math.isfinite(delay := total / network.arrival_rate):
        raise InputError("the mean delay, or number in transit, is past 1e308. Check the units.")
    return Solution(
        total, delay, in_transit, in_order, sweeps, residual, throughput=network.arrival_rate
    )


def _follow(traffic: Traffic) -> tuple[int, float]:
    """Solve the stages from upstream down. Returns the most sweeps, and the largest residual."""
    layout = traffic.layout
    most, worst, done = 1, 0.0, 0
    in_loops: set[int] = set()
    for places in layout.groups():
        place = places[0]
        if place not in layout.disturbed:
            if layout.stages[place].model.shapes_traffic and layout.blends[place]:
                traffic.solve(place, ArrivalProcess.poisson(traffic.rates[place]))
        elif len(places) > 1 or layout.graph.has_edge(place, place):
            sweeps, residual = Loop(traffic, places).settle()
            most, worst = max(most, sweeps), max(worst, residual)
            in_loops.update(places)
        else:
            traffic.rates[place] = traffic.received(place)
            traffic.require_capacity(places, traffic.rates[places])
            process, feeds = traffic.merged(place), layout.feeds[place]
            # Streams that merge may be correlated, and one from a loop is shaped by the feedback.
            if process.rate > IDLE and (len(feeds) > 1 or feeds[0].origin in in_loops):
                process = traffic.grid.corrected(process, traffic.inflow(place).from_others)
            traffic.solve(place, process)
        done += len(places)
        progress.report("Following the bursts", done, len(layout.stages))
    return most, worst


def _exact_queues(
    network: Network, disturbed: set[int], settings: Settings
) -> dict[str, QueueMeasures]:
    """Flow fixing on the part of the network that is upstream of all bursts."""
    sources = tuple(source for source in network.sources if source.node not in disturbed)
    if not sources:
        idle = QueueMeasures(0.0, 0.0, 0.0, None if settings.overflow is None else 0)
        return dict.fromkeys(network.queue_names, idle)

    def cut(routes: Routes) -> Routes:
        return tuple(
            replace(way, target=EXIT) if way.target in disturbed else way for way in routes
        )

    def cut_off(node: Node) -> Node:
        return replace(node, queues=tuple(replace(q, routes=cut(q.routes)) for q in node.queues))

    upstream = Network(tuple(map(cut_off, network.nodes)), sources)
    return dict(flow_fixing.solve(upstream, settings).queues)


def _first_guess(network: Network, layout: StageGraph) -> list[Floats]:
    """Flow fixing's flows, by stage and link. They may overload a node that is in fact stable."""
    flows = balance(network, Splits(network)).queues / network.arrival_rate
    by_name = dict(zip(network.queue_names, flows.tolist(), strict=True))
    return [
        np.array([by_name[name] for name in stage.queues or network.nodes[stage.node].queue_names])
        for stage in layout.stages
    ]


def _grid(layout: StageGraph, flows: list[Floats]) -> Grid:
    pairs = [(stage, float(links.sum())) for stage, links in zip(layout.stages, flows, strict=True)]
    delays = [feed.delay for feeds in layout.feeds for feed in feeds if feed.delay]
    longest = _MARGIN * max([_memory(stage, rate) for stage, rate in pairs] + delays)
    fastest = _MARGIN * max(stage.model.capacity for stage in layout.stages)
    if not longest * fastest < 2.0**MAX_OCTAVES:
        raise LimitError(
            "the network's slowest and fastest times lie too far apart for the refined method: "
            f'past a factor of {2.0**MAX_OCTAVES / _MARGIN**2:.0e}. Use method = "flow-fixing".'
        )
    octaves = math.ceil(math.log2(longest * fastest))
    return Grid(1 / longest, octaves, _STEPS_WITH_DELAYS if delays else 1)


def _memory(stage: Stage, rate: float) -> float:
    """A generous bound on the time that a stage takes to forget its state."""
    model = stage.model
    # Flow fixing's load may be some way off.
    spare = min(max(abs(1 - rate / model.capacity), 1e-6), 0.1)
    first = model.queues[0]
    steps = model.fork.bias**2 if model.is_fork else first.servers + len(first.service_rates)
    alone = (1 / spare**2 + steps) / min(q.servers * min(q.service_rates) for q in model.queues)
    return alone * max(rate, 1.0)  # a rate above 1 is of customers who come back


def _measures(traffic: Traffic, place: int, link: int, overflow: float | None) -> QueueMeasures:
    stage, laws = traffic.layout.stages[place], traffic.responses[place].laws
    law = laws[link] if laws else np.ones(1)
    flow, echo = float(traffic.flows(place)[link]), float(traffic.echoes[place][0, link])
    queue, numbers = stage.model.queues[link], np.arange(len(law))
    if len(queue.service_rates) == 1:
        utilisation = flow / queue.capacity
    else:
        utilisation = float(law @ np.minimum(numbers, queue.servers)) / queue.servers
    # Whatever the correlations, those in service are present.
    mean = max(float(law @ numbers) + echo, utilisation)
    buffer = None if overflow is None else _with_mean(law, mean).buffer(overflow)
    return QueueMeasures(mean, flow * traffic.network.arrival_rate, utilisation, buffer)


def _with_mean(law: Floats, mean: float) -> Occupancy:
    """The law nearest to `law` in relative entropy that has this mean: an exponential tilt."""
    law, numbers = np.maximum(law, 0.0), np.arange(len(law))
    for _ in range(8):
        present = law @ numbers / law.sum()
        variance = law @ (numbers - present) ** 2 / law.sum()
        if variance > 1e-12:
            # No step changes a probability by more than a factor of e^10.
            tilt = np.clip((mean - present) / variance * len(law), -10, 10)
            law = law * np.exp(tilt * numbers / len(law))
    return Occupancy(law / law.sum(), np.zeros(1), np.zeros((1, 1)))
