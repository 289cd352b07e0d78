"""From each chain's throughput and its stays at the queues to the measures of a solution."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import pdtrc

from networks.methods.product_form.demands import Demands, Entry, Station
from networks.methods.solution import ClassMeasures, QueueMeasures
from networks.methods.visits import Visits, queue_measures
from networks.model.parts import UNLIMITED
from queueing.numerics.arrays import Floats
from queueing.numerics.bisection import first_false
from queueing.station import birth_death
from queueing.station.waits import NO_WAIT, Wait, WaitInLine


@dataclass(frozen=True)
class Stay:
    """One chain's visit to one queue. Times are in units of the work that it brings."""

    served: float
    waited: float
    wait_probability: float | None = None  # in a line
    wait: Wait | None = None  # in a line, and in the network's own unit of time


@dataclass(frozen=True)
class Solved:
    """One queue."""

    stays: list[Stay]  # by chain, and last for the open classes
    buffer: int | None = None
    gap: float = 0.0  # from a second route


def on_its_own(station: Station, rate: float, overflow: float | None) -> Solved:
    """A queue that no closed customer comes to, or that holds up nobody. `rate` is its first."""
    chains, load = len(station.work) + 1, station.open_load
    if station.servers == UNLIMITED or not load:
        buffer = overflow and first_false(lambda number: pdtrc(number, load) > overflow)
        return Solved(
            [Stay(1.0, 0.0, 0.0, NO_WAIT)] * chains, None if buffer is None else int(buffer)
        )
    rates = [rate * speed for speed in station.speeds]
    found = birth_death.unbounded(load * rate, rates, station.servers)
    stay = Stay(
        found.busy / load, found.waiting / load, (found.delayed or 0.0) / found.flow, found.wait
    )
    buffer = found.occupancy.buffer(overflow) if overflow and found.occupancy else None
    return Solved([stay] * chains, buffer, found.check[1])


def stay_under(law: Floats, station: Station, rate: float) -> Stay:
    """For one who finds this law of the number present."""
    present, servers = np.arange(1, len(law) + 1), station.servers
    each = law / station.speed(present)
    served, waited = each @ np.minimum(present, servers), each @ np.maximum(present - servers, 0)
    is_steady = len(station.speeds) == 1 or not waited
    wait = WaitInLine(law[servers:], servers * rate) if is_steady else None
    return Stay(float(served), float(waited), float(law[servers:].sum()), wait)


def first_rates(demands: Demands) -> dict[int, float]:
    """Each queue's service rate with one present; at a line, it is the same for all classes."""
    return {entry.number: entry.queue.service_rates[0] for entry in demands.entries}


def measures(
    demands: Demands, throughputs: Floats, solved: Mapping[int, Solved], overflow: float | None
) -> tuple[list[QueueMeasures], dict[int, ClassMeasures], float, float]:
    """Of the queues and classes; the number in transit; and the worst gap from a second route.

    `solved` has the queues at which closed customers can be held up.
    """
    network, rates = demands.network, first_rates(demands)
    queues = [
        solved.get(n) or on_its_own(demands.station(n), rates.get(n, 1.0), overflow)
        for n in range(len(network.queues))
    ]
    scale = demands.in_chain @ np.append(throughputs, 1.0)
    flows = demands.visits * scale
    visits: list[list[Visits]] = [[] for _ in queues]
    for entry, by_chain in zip(demands.entries, (flows @ demands.in_chain).tolist(), strict=True):
        pairs = zip(by_chain, queues[entry.number].stays, strict=True)
        visits[entry.number] += [_visits(entry, flow, stay) for flow, stay in pairs if flow]
    stays = [[stay.served + stay.waited for stay in each.stays] for each in queues]
    times = np.array(stays)[[entry.number for entry in demands.entries]] @ demands.in_chain.T
    transit = demands.transit * scale
    numbers = (flows * times * demands.services[:, None]).sum(axis=0) + transit
    finishing = demands.rounds * scale
    classes = {
        k: ClassMeasures(float(finishing[k]), float(numbers[k]), float(numbers[k] / finishing[k]))
        for k in sorted(demands.origins)
    }
    placed = (numbers @ demands.in_chain)[:-1] / demands.populations
    return (
        [
            queue_measures(network, queue, own, each.buffer)
            for queue, own, each in zip(network.queues, visits, queues, strict=True)
        ],
        classes,
        math.fsum(transit),
        float(max([*np.abs(placed - 1), *(each.gap for each in queues)])),
    )


def _visits(entry: Entry, flow: float, stay: Stay) -> Visits:
    queue, work = entry.queue, flow / entry.queue.service_rates[0]
    in_line = queue.discipline == "fcfs" or not stay.waited
    chance = stay.wait_probability if in_line else None
    return Visits(
        entry.stop[1],
        flow=flow,
        number=work * (stay.served + stay.waited),
        waiting=work * stay.waited,
        busy=work * stay.served,
        delayed=None if chance is None else flow * chance,
        wait=stay.wait if in_line else None,
        within=queue.within,
    )
