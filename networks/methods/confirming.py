"""Holds an approximate solution against a short simulation, whichever method found it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from networks.methods.solution import Solution
from networks.model.names import quoted
from networks.model.network import Network
from networks.reading.graphs import as_network
from queueing import QueueoptError, require
from queueing.estimates import DEFAULT_CUSTOMERS, MIN_CUSTOMERS, Estimate

if TYPE_CHECKING:
    import networkx as nx

    from networks.simulation import Simulation

TOLERANCE = 0.05
MOST_SERVICES = 5  # for each customer asked for
# With fewer visits than this, a queue's interval says nothing: it may even be 0 ± 0.
_LEAST_VISITS = 200
_MOST_NAMED = 20


@dataclass(frozen=True)
class Confirmation:
    """What a short simulation says of a solution."""

    simulation: Simulation | None  # None if the run failed, which a warning then explains
    parted_queues: tuple[str, ...] = ()  # off by over 5% beyond the interval, the worst first
    checks: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Pair:
    name: str
    solved: float
    simulated: Estimate

    @property
    def gap(self) -> float:
        """How far the solved value lies beyond the interval, as a share of the simulated one."""
        beyond = abs(self.solved - self.simulated.value) - self.simulated.half_width
        return beyond / (self.simulated.value or self.solved) if beyond > 0 else 0.0

    def __str__(self) -> str:
        return f"{self.name} ({self.solved:.4g}, simulated {self.simulated})"


def confirm(
    graph: nx.DiGraph | Network, solution: Solution, *, customers: int = DEFAULT_CUSTOMERS
) -> Confirmation:
    """Simulate the network briefly, and name the queues whose mean number the solution gets wrong.

    The run has this many `customers`, or fewer where each is served over five times, so that its
    cost does not depend on the network. The throughput and the delays are compared too.
    """
    from networks.simulation import simulate

    customers = require.whole("customers", customers, least=MIN_CUSTOMERS)
    network = as_network(graph)
    entering = max(network.arrival_rate, solution.throughput)
    services = sum(queue.flow for queue in solution.queues.values()) / entering
    length = int(customers * MOST_SERVICES / max(services, MOST_SERVICES))
    try:
        run = simulate(network, customers=max(length, MIN_CUSTOMERS))
    except QueueoptError as error:
        return Confirmation(None, warnings=(f"A short simulation could not confirm this: {error}",))

    queues = {
        name: _Pair(f'"{name}"', queue.mean_number, run.queues[name].mean_number)
        for name, queue in solution.queues.items()
        if max(queue.flow, run.queues[name].flow.value) / entering * length >= _LEAST_VISITS
    }
    parted = sorted(
        (name for name in queues if queues[name].gap > TOLERANCE), key=lambda n: -queues[n].gap
    )
    wholes = [pair for pair in _end_to_end(solution, run) if pair.gap > TOLERANCE]
    verdict = "all" if not parted else f"{len(queues) - len(parted):,} of the"
    unseen = [name for name, queue in solution.queues.items() if queue.flow and name not in queues]
    check = (
        f"A simulation of {run.customers:,} customers gives a mean delay of {run.mean_delay}. At "
        f"{verdict} {len(queues):,} queues, the mean number is within {TOLERANCE:.0%} of its "
        "interval." + (f" Too few came to {quoted(unseen)} to tell." if unseen else "")
    )
    warnings = _warnings([queues[name] for name in parted], wholes, run)
    return Confirmation(run, tuple(parted), (check,), tuple(warnings))


def _end_to_end(solution: Solution, run: Simulation) -> Iterator[_Pair]:
    yield _Pair("the mean delay", solution.mean_delay, run.mean_delay)
    yield _Pair("the throughput", solution.throughput, run.throughput)
    for name, own in solution.classes.items() if len(solution.classes) > 1 else ():
        if (simulated := run.classes.get(name)) and own.throughput:
            yield _Pair(f'the mean delay of "{name}"', own.mean_delay, simulated.mean_delay)


def _warnings(queues: list[_Pair], wholes: list[_Pair], run: Simulation) -> Iterator[str]:
    named = [str(pair) for pair in queues[:_MOST_NAMED]]
    if len(queues) > _MOST_NAMED:
        named.append(f"and {len(queues) - _MOST_NAMED:,} more, which `parted_queues` lists")
    places = [f"in the mean number at {', '.join(named)}"] if named else []
    if places := places + [f"in {pair}" for pair in wholes]:
        remedy = "Trust the simulation there: simulate gives it in full."
        is_clear = any(pair.simulated.reliable for pair in (*queues, *wholes))
        if not (is_clear and run.mean_delay.reliable):
            remedy = "The run is too short to say which is right: raise confirm, or use simulate."
        yield (
            f"The approximation and a short simulation part by over {TOLERANCE:.0%} beyond the "
            f"interval {'; '.join(places)}. {remedy}"
        )
    elif not run.mean_delay.reliable:
        yield "The simulation was too short to confirm the approximation. Raise confirm."
