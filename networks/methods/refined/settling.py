"""Chooses the chain for a station or a fork, and how much of its input's detail it can take."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from networks.methods.refined.node_chains import (
    NodeChain,
    RecyclingChain,
    SeparateChain,
    SharedChain,
    StationChain,
)
from networks.methods.refined.steady_state import joint_law
from networks.model.parts import Node
from queueing import SolverError
from queueing.fork.model import Fork
from queueing.markov.arrival_processes import ArrivalProcess
from queueing.numerics.arrays import Floats

MAX_PHASES = 9
# Two separate queues have some twenty phases of their own, which multiply those of the input.
_PHASES_INTO_SEPARATE = 5
_EDGE_MASS = 2e-5
_NEGATIVE_MASS = 0.02
_BREAKDOWNS = (SolverError, FloatingPointError, np.linalg.LinAlgError)


@dataclass(frozen=True, eq=False)
class Settled:
    chain: NodeChain
    process: ArrivalProcess
    law: Floats  # as from `joint_law`


def steady_states(model: Node, process: ArrivalProcess, recycled: Floats) -> Iterator[Settled]:
    """The steady state under each form of `process` that has a sound one, the most detailed first.

    A reduced process need not be a true one, and a queue fed by it may then have negative
    probabilities. The last form is Poisson, which is always sound.
    """
    is_separate = model.is_fork and model.fork.queues == "separate"
    simpler = process.reduced(_PHASES_INTO_SEPARATE if is_separate else MAX_PHASES)
    while simpler.phases > 1:
        settled = None
        with suppress(*_BREAKDOWNS), np.errstate(over="raise", invalid="raise"):
            settled = _settle_under(model, simpler, recycled)
        if settled and np.minimum(settled.law[:, :, 0], 0).sum() > -_NEGATIVE_MASS:
            yield settled
        simpler = process.reduced(simpler.phases - 1)
    yield _settle_under(model, simpler, recycled)


def _settle_under(model: Node, process: ArrivalProcess, recycled: Floats) -> Settled:
    chain: NodeChain
    if not model.is_fork:
        chain = StationChain(model.queues[0].service_rates, model.queues[0].servers)
    elif model.fork.queues == "shared":
        chain = SharedChain(model.fork.service_rates, model.fork.bias)
    else:
        return _in_wide_band(model.fork, process, recycled)
    return _in_chain(chain, process, recycled)


def _in_chain(chain: NodeChain, process: ArrivalProcess, recycled: Floats) -> Settled:
    if recycled.any():
        chain = RecyclingChain(chain, tuple(recycled))
    return Settled(chain, process, joint_law(chain, process))


def _in_wide_band(fork: Fork, process: ArrivalProcess, recycled: Floats) -> Settled:
    load = process.rate / float((1 - recycled) @ fork.service_rates)
    # A queue falls behind when it is served, and catches up by arrivals and the other's service.
    falls = [
        max(min(own / (load * fork.capacity + other), load), 0.1)
        for own, other in (fork.service_rates, fork.service_rates[::-1])
    ]
    below, above = (1 + math.ceil(math.log(10 * _EDGE_MASS, fall)) for fall in falls)
    while True:
        chain = SeparateChain(fork.service_rates, fork.bias, (below, above))
        settled = _in_chain(chain, process, recycled)
        mass = np.abs(settled.law[:, :, 0].sum(axis=0))
        if max(mass[0], mass[-1]) <= _EDGE_MASS:
            return settled
        below, above = _widened(below, *mass[:2]), _widened(above, *mass[:-3:-1])


def _widened(width: int, at_edge: float, next_to_edge: float) -> int:
    if at_edge <= _EDGE_MASS:
        return width
    fall = at_edge / max(next_to_edge, at_edge / 0.9)
    return width + min(width, 1 + math.ceil(math.log(_EDGE_MASS / at_edge, fall)))
