"""Follows the streams through a network of one class, upstream first, and measures each queue."""

import math
from dataclasses import dataclass, replace

import numpy as np

from networks.methods.decomposition.lines import Line, Waiting
from networks.methods.refined import whole_loops, wide_loops
from networks.methods.refined.loops import Loop
from networks.methods.refined.responses import Held
from networks.methods.refined.settling import FULL
from networks.methods.refined.spectra import Grid
from networks.methods.refined.stages import Stage, StageGraph
from networks.methods.refined.traffic import IDLE, Traffic
from networks.model.names import quoted
from networks.model.network import Network
from networks.model.policies import SharedLine
from queueing import LimitError, SolverError, UnstableError, progress
from queueing.markov.arrival_processes import ArrivalProcess
from queueing.markov.occupancy import Occupancy
from queueing.numerics.arrays import Floats

MAX_OCTAVES = 80
# The spectra are followed this far beyond the slowest and the fastest of the stages' own rates.
_MARGIN = 64
# A delay makes a spectrum ripple, and a finer grid averages that out.
_STEPS_WITH_DELAYS = 8


@dataclass(frozen=True, eq=False)
class Followed:
    """Of the queues that were solved, by name and in the network's unit of time."""

    queues: dict[str, Waiting]
    numbers: dict[str, tuple[float, float]]  # the mean number, and the utilisation
    sweeps: int  # the most that any loop needed
    residual: float
    simplified: list[str]  # the nodes that took fewer phases than they should
    warnings: tuple[str, ...]


def follow(network: Network, layout: StageGraph, guess: list[Floats]) -> Followed:
    """`guess` holds the flows by stage and link, which may overload a stage that is stable."""
    traffic = Traffic(network, layout, guess, _grid(layout, guess))
    most, worst, done = 1, 0.0, 0
    in_loops: set[int] = set()
    known: dict[int, Held] = {}
    warnings = []
    for places in layout.groups():
        place = places[0]
        if place not in layout.disturbed:
            if layout.stages[place].model.shapes_traffic and layout.blends[place]:
                traffic.solve(place, ArrivalProcess.poisson(traffic.rates[place]))
        elif len(places) > 1 or layout.graph.has_edge(place, place):
            sweeps, residual = _settle(traffic, places, known)
            most, worst = max(most, sweeps), max(worst, residual)
            in_loops.update(places)
            if len(places) >= wide_loops.LEAST_STAGES:
                warnings.append(wide_loops.warning(traffic, places))
        else:
            _pass_through(traffic, place, in_loops)
            if place in known:
                _adopt(traffic, place, known[place])
        done += len(places)
        progress.report("Following the bursts", done, len(layout.stages))

    queues, numbers = {}, {}
    for place, stage in enumerate(layout.stages):
        if stage.node in layout.disturbed:
            for link, name in enumerate(stage.queues):
                queues[name], numbers[name] = _measured(traffic, place, link)
    simpler = {place for place, each in enumerate(traffic.responses) if each.is_simplified}
    names = list(dict.fromkeys(map(traffic.name, sorted(simpler | traffic.simplified))))
    if names:
        warnings.append(
            f"The refined method fell back to fewer phases for the stream into {quoted(names)}, "
            "since the full ones gave no sound law. The figures there and downstream may be "
            "further off than usual: compare them with simulate."
        )
    return Followed(queues, numbers, most, worst, names, tuple(warnings))


def _pass_through(traffic: Traffic, place: int, in_loops: set[int]) -> None:
    traffic.rates[place] = traffic.received(place)
    traffic.require_capacity([place], traffic.rates[[place]])
    process, feeds = traffic.merged(place), traffic.layout.feeds[place]
    # Streams that merge may be correlated, and one from a loop is shaped by the feedback.
    if process.rate > IDLE and (len(feeds) > 1 or any(feed.origin in in_loops for feed in feeds)):
        process = traffic.grid.corrected(process, traffic.inflow(place).from_others)
    traffic.solve(place, process)


def _settle(traffic: Traffic, places: list[int], known: dict[int, Held]) -> tuple[int, float]:
    """The sweeps or rounds that a loop took, and the relative change in the last.

    Adds to `known` the stages behind the loop that were solved together with it.
    """
    if len(places) >= wide_loops.LEAST_STAGES:
        return wide_loops.settle(traffic, places)
    if (whole := whole_loops.solve(traffic, places)) is None:
        return Loop(traffic, places).settle()
    # Only the sweeps give the streams that go on from the loop.
    if any(onward not in places for p in places for onward in traffic.layout.graph.successors(p)):
        try:
            Loop(traffic, places).settle()
        except (LimitError, SolverError, UnstableError):
            for place in places:
                _adopt(traffic, place, whole.held[place])
            wide_loops.respond_to_poisson(traffic, places, FULL)
            traffic.simplified.update(places)
    for place in places:
        _adopt(traffic, place, whole.held[place])
    known |= whole.held
    return whole.rounds, whole.residual


def _adopt(traffic: Traffic, place: int, found: Held) -> None:
    traffic.responses[place] = replace(traffic.responses[place], **vars(found))
    traffic.rates[place], traffic.echoes[place][:] = found.flows.sum(), 0.0


def _grid(layout: StageGraph, flows: list[Floats]) -> Grid:
    pairs = [(stage, float(links.sum())) for stage, links in zip(layout.stages, flows, strict=True)]
    delays = [feed.delay for feeds in layout.feeds for feed in feeds if feed.delay]
    longest = _MARGIN * max([_memory(stage, rate) for stage, rate in pairs] + delays)
    fastest = _MARGIN * max(s.model.capacity if s.model.queues else 1.0 for s in layout.stages)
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
    if not model.queues:
        return 1 / (stage.gaps.ending[1] * rate) if stage.gaps else 1.0
    # Flow fixing's load may be some way off.
    spare = min(max(abs(1 - rate / model.capacity), 1e-6), 0.1)
    first = model.queues[0]
    steps: float = 0 if model.is_fork else first.servers + len(first.service_rates)
    steps += model.fork.bias**2 if model.adapts else 0
    alone = min(1 / spare**2, (first.room or math.inf) ** 2) + steps
    alone /= min(queue.servers * min(queue.service_rates) for queue in model.queues)
    return alone * max(rate, 1.0)  # a rate above 1 is of customers who come back


def _measured(traffic: Traffic, place: int, link: int) -> tuple[Waiting, tuple[float, float]]:
    stage, response = traffic.layout.stages[place], traffic.responses[place]
    law = response.laws[link] if response.laws else np.ones(1)
    flows, echo = traffic.flows(place), float(traffic.echoes[place][0, link])
    flow, queue, numbers = float(flows[link]), stage.model.queues[link], np.arange(len(law))
    if len(queue.service_rates) == 1:
        utilisation = flow / queue.capacity
    else:
        utilisation = float(law @ np.minimum(numbers, queue.servers)) / queue.servers
    # Whatever the correlations, those in service are present.
    busy = utilisation * queue.servers
    mean = max(float(law @ numbers) + echo, busy)

    unit = traffic.network.arrival_rate
    line = Line(tuple(rate * unit for rate in queue.service_rates), queue.servers, queue.room)
    if not (flow > IDLE and response.laws):
        return Waiting(line, None, flow * unit, 0.0, 0.0), (mean, utilisation)
    probability = min(max(1 - response.undelayed[link], 0.0), 1.0)
    waiting = Waiting(
        line,
        _with_mean(law, mean),
        flow * unit,
        wait=(mean - busy) / flow / unit,
        probability=None if isinstance(stage.model.policy, SharedLine) else probability,
        lost=float(flows[-1] / flows.sum()) if stage.loses else 0.0,
        slowing=utilisation * queue.capacity / flow,
        memoryless=stage.services[link] is None,
    )
    return waiting, (mean, utilisation)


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
    return Occupancy.finite(law / law.sum())
