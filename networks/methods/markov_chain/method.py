"""A network's measures, read off the steady state of its whole chain."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from networks.flows.certain_loads import require_capacity
from networks.methods.markov_chain.layout import Kind, Layout
from networks.methods.markov_chain.long_run import LongRun, long_run
from networks.methods.markov_chain.steering import Cause
from networks.methods.markov_chain.times import ChainWait, Journeys, wait_law
from networks.methods.solution import ClassMeasures, Settings, Solution
from networks.methods.visits import Visits, queue_measures, solution_from, with_percentiles
from networks.model.network import Network
from queueing import LimitError, SolverError
from queueing.markov.occupancy import tail_buffer
from queueing.numerics.arrays import Floats
from queueing.station.waits import NO_WAIT

MAX_STATES = 2_000_000
MAX_STATES_UNASKED = 200_000  # under "auto", which has quicker methods to fall back on
_MOST_FOR_PERCENTILES = 60_000
_GAP = 1e-7


def solve(network: Network, settings: Settings) -> Solution:
    most = MAX_STATES if settings.insists else MAX_STATES_UNASKED
    require_capacity(network)
    found = long_run(Layout(network), most)
    space, gaps = found.moves.space, _Gaps()
    queues, in_vain = [], {}
    for number, states in enumerate(space.queues):
        law = found.law_of(number)
        visits = [_visits(found, law, number, kind, gaps) for kind in states.rules.kinds]
        for kind, own in zip(states.rules.kinds, visits, strict=True):
            if isinstance(own.wait, ChainWait) and space.layout.is_entrance(number, kind):
                in_vain[Cause("abandon", number, kind)] = own.admitted * own.wait.mean_in_vain
        lengths = np.bincount(states.lengths, law).astype(float)
        buffer = settings.overflow and tail_buffer(lengths, settings.overflow)
        queues.append(queue_measures(network, states.rules.queue, visits, buffer))
    classes, percentiles = _end_to_end(found, in_vain, most, gaps)
    if not max(gaps.flows, gaps.times or 0.0) <= _GAP + 100 * found.error:
        raise SolverError(
            f"the Markov chain's figures disagree with each other by {gaps}, so none is given. "
            "Its rates may lie too far apart. Use simulate."
        )
    solution = solution_from(network, queues, classes, percentiles)
    return replace(
        solution,
        warnings=(*solution.warnings, *_warnings(found, settings)),
        residual=found.imbalance,
        checks=_checks(found, gaps),
        states=space.count,
        truncation_error=found.error,
    )


@dataclass
class _Gaps:
    """The worst disagreements between two routes to the same figure."""

    flows: float = 0.0
    times: float | None = None

    def compare_numbers(self, first: float, second: float, size: float) -> None:
        self.times = max(self.times or 0.0, abs(first - second) / max(size, 1e-6))

    def __str__(self) -> str:
        return f"{max(self.flows, self.times or 0.0):.1e}"


def _visits(found: LongRun, law: Floats, number: int, kind: Kind, gaps: _Gaps) -> Visits:
    moves, states = found.moves, found.moves.space.queues[number]
    rules, column = states.rules, states.rules.kinds.index(kind)

    def rate(event: str, whose: Kind = kind) -> float:
        steps = states.steps.get((event, whose))
        return float(law[steps.sources] @ steps.weights) if steps else 0.0

    servers = rules.queue.servers
    working = np.minimum(1.0, servers / np.maximum(states.lengths, 1)) if rules.shares else 1.0
    admitted = delayed = 0.0
    for sources, rates, before, _ in moves.tallies["enters", number, kind]:
        flows = found.law[sources] * rates
        admitted += float(flows.sum())
        delayed += float(flows @ (states.lengths[before] >= servers))
    flow, abandoning = rate("finish"), rate("abandon")
    total = sum(rate("finish", each) for each in rules.kinds)
    gaps.flows = max(gaps.flows, abs(admitted - flow - abandoning) / (total + abandoning or 1.0))
    waiting = float(law @ (states.waiting[:, column] + states.serving[:, column] * (1 - working)))
    number_here = float(law @ states.present[:, column])
    never_waits = states.lengths.max() <= servers
    wait = NO_WAIT if never_waits else wait_law(found, number, kind)
    if isinstance(wait, ChainWait):
        gaps.compare_numbers(wait.mean * admitted, waiting, float(law @ states.lengths))
    return Visits(
        kind.customer_class,
        flow=flow,
        number=number_here,
        waiting=waiting,
        busy=float(law @ (states.serving[:, column] * working)),
        lost=float(found.law @ moves.rates_of("is lost", number, kind)),
        abandoning=abandoning,
        delayed=delayed if never_waits or not (rules.shares or rules.preempts) else None,
        wait=wait,
        within=moves.layout.views[number][kind].within,
    )


def _end_to_end(
    found: LongRun, in_vain: Mapping[Cause, float], most: int, gaps: _Gaps
) -> tuple[Mapping[int, ClassMeasures], Mapping[float, float] | None]:
    """`in_vain` has the numbers who will give up at the first queue that they meet, where known."""
    moves, space = found.moves, found.moves.space
    throughputs, numbers = np.zeros((2, len(space.layout.network.classes)))
    for event, *_, kind in list(moves.tallies):
        if event == "finishes":
            throughputs[kind.origin] += found.law @ moves.rates_of(event, kind)
    for number, states in enumerate(space.queues):
        origins = [kind.origin for kind in states.rules.kinds]
        np.add.at(numbers, origins, found.law_of(number) @ states.present)

    # Little's law gives the delay of those who finish from the number present who will.
    finishers, journeys = numbers.copy(), None
    for cause, number_in_vain in in_vain.items():
        assert cause.kind is not None
        finishers[cause.kind.origin] -= number_in_vain
    if moves.drop_outs - in_vain.keys():
        journeys = Journeys(found, 2 * most)
        finishers = journeys.finishers()
    elif space.count * max(numbers.sum(), 2) <= _MOST_FOR_PERCENTILES:
        with suppress(LimitError):
            journeys = Journeys(found, _MOST_FOR_PERCENTILES)
            gaps.compare_numbers(journeys.finishers().sum(), finishers.sum(), numbers.sum())

    entered = sorted({k for _, k in (*space.layout.paths.entries, *space.layout.paths.starts)})
    classes = {
        k: ClassMeasures(
            float(throughputs[k]),
            float(numbers[k]),
            float(finishers[k] / throughputs[k]) if throughputs[k] else np.inf,
        )
        for k in entered
    }
    return with_percentiles(classes, journeys.passage() if journeys else None)


def _checks(found: LongRun, gaps: _Gaps) -> tuple[str, ...]:
    floor = np.finfo(float).eps
    checks = [
        f"The flows between the {found.moves.space.count:,} states of the Markov chain balance to "
        f"{max(found.imbalance, floor):.1e}, and what enters each queue leaves it, to "
        f"{max(gaps.flows, floor):.1e}."
    ]
    if gaps.times is not None:
        checks.append(
            "Following one customer gives the mean times that Little's law does, to "
            f"{max(gaps.times, floor):.1e}."
        )
    if found.error:
        checks.append(
            f"Queues were cut short at up to {max(found.moves.space.caps):,} customers. By the "
            f"tails of their laws, that changes the means by about {found.error:.0e} of their size."
        )
    return tuple(checks)


def _warnings(found: LongRun, settings: Settings) -> list[str]:
    if found.error and settings.overflow and settings.overflow < 10 * found.error:
        return [
            f"overflow is close to the {found.error:.0e} at which the Markov chain was cut short, "
            "so the buffers may be too small."
        ]
    return []
