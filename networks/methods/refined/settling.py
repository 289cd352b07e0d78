"""Chooses the chain for a station or a fork, and how much of its input's detail it can take."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from networks.methods.refined.node_chains import (
    NodeChain,
    PhasedChain,
    RecyclingChain,
    SeparateChain,
    SharedChain,
    StationChain,
)
from networks.methods.refined.stages import Stage
from networks.methods.refined.steady_state import joint_law
from queueing import SolverError
from queueing.markov.arrival_processes import ArrivalProcess
from queueing.numerics.arrays import Floats

MAX_PHASES = 9
_NEGATIVE_MASS = 0.02
BREAKDOWNS = (SolverError, FloatingPointError, np.linalg.LinAlgError)


@dataclass(frozen=True)
class Detail:
    phases: int  # of the input of two separate queues, whose own twenty or so multiply them
    edge_mass: float  # the chance that two separate queues are as far apart as their band allows
    time_scales: int  # of the functions on which a node is projected


FULL, COARSE = Detail(5, 2e-5, 4), Detail(3, 2e-3, 2)
_FOR_PHASED_LINKS = Detail(4, 5e-4, 4)


@dataclass(frozen=True, eq=False)
class Settled:
    chain: NodeChain
    process: ArrivalProcess
    law: Floats  # as from `joint_law`
    is_simplified: bool = False  # whether the process has fewer phases than it should


def steady_states(
    stage: Stage, process: ArrivalProcess, recycled: Floats, detail: Detail = FULL
) -> Iterator[Settled]:
    """The steady state under each form of `process` that has a sound one, the most detailed first.

    A reduced process need not be a true one, and a queue fed by it may then have negative
    probabilities. The last form is Poisson, which is always sound.
    """
    is_separate = stage.model.is_fork and stage.model.fork.queues == "separate"
    detail = _FOR_PHASED_LINKS if detail == FULL and any(stage.services) else detail
    simpler = process.reduced(detail.phases if is_separate else MAX_PHASES)
    wanted = simpler.phases
    while simpler.phases > 1:
        settled = None
        with suppress(*BREAKDOWNS), np.errstate(over="raise", invalid="raise"):
            settled = _settle_under(stage, simpler, recycled, detail)
        if settled and _is_a_law(stage, settled):
            yield replace(settled, is_simplified=simpler.phases < wanted)
        simpler = process.reduced(simpler.phases - 1)
    yield replace(_settle_under(stage, simpler, recycled, detail), is_simplified=wanted > 1)


def _is_a_law(stage: Stage, settled: Settled) -> bool:
    """The phases of a service may have either sign, so they are summed."""
    law = settled.law[:, :, 0]
    law = law.sum(axis=1) if any(stage.services) else law
    return bool(np.minimum(law, 0).sum() > -_NEGATIVE_MASS)


def _settle_under(
    stage: Stage, process: ArrivalProcess, recycled: Floats, detail: Detail
) -> Settled:
    def in_chain(chain: NodeChain) -> Settled:
        for link, (queue, law) in enumerate(zip(model.queues, stage.services, strict=True)):
            chain = PhasedChain(chain, link, queue.servers, law) if law else chain
        chain = RecyclingChain(chain, tuple(recycled)) if recycled.any() else chain
        return Settled(chain, process, joint_law(chain, process))

    model = stage.model
    if not model.is_fork:
        [queue] = model.queues
        return in_chain(StationChain(queue.service_rates, queue.servers, queue.room))
    fork, edge = model.fork, detail.edge_mass
    if fork.queues == "shared":
        return in_chain(SharedChain(fork.service_rates, fork.bias))
    load = process.rate / float((1 - recycled) @ fork.service_rates)
    # A queue falls behind when it is served, and catches up by arrivals and the other's service.
    falls = [
        max(min(own / (load * fork.capacity + other), load), 0.1)
        for own, other in (fork.service_rates, fork.service_rates[::-1])
    ]
    below, above = (1 + math.ceil(math.log(10 * edge, fall)) for fall in falls)
    while True:
        settled = in_chain(SeparateChain(fork.service_rates, fork.bias, (below, above)))
        mass = np.abs(settled.law[:, :, 0].sum(axis=0).reshape(below + above + 1, -1).sum(axis=1))
        if max(mass[0], mass[-1]) <= edge:
            return settled
        below, above = _widened(below, edge, *mass[:2]), _widened(above, edge, *mass[:-3:-1])


def _widened(width: int, allowed: float, at_edge: float, next_to_edge: float) -> int:
    if at_edge <= allowed:
        return width
    fall = at_edge / max(next_to_edge, at_edge / 0.9)
    return width + min(width, 1 + math.ceil(math.log(allowed / at_edge, fall)))
