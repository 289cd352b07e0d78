"""From each queue's waiting to the measures of its classes, and of the whole network."""

import math
from dataclasses import replace

import numpy as np

from networks.flows.visits import NOWHERE
from networks.methods.decomposition.journeys import Stays, end_to_end
from networks.methods.decomposition.lines import Waiting, exponential_level
from networks.methods.decomposition.loads import Loads
from networks.methods.solution import QueueMeasures, Solution
from networks.model.names import quoted
from networks.model.network import Network
from networks.model.parts import UNLIMITED, Queue
from queueing.numerics.arrays import Floats


def with_waits(measures: QueueMeasures, queue: Queue, found: Waiting) -> QueueMeasures:
    """For a queue of one class. Links that share their line have no waits of their own."""
    if found.probability is None or not measures.flow > 0:
        return measures
    return replace(
        measures,
        mean_wait=found.wait,
        mean_sojourn=found.wait + found.slowing / queue.service_rates[-1],
        wait_probability=found.probability,
        service_level=None if queue.within is None else found.service_level(queue.within),
    )


def with_unmet_requests(network: Network, solution: Solution) -> Solution:
    """With a warning for each `within` that no service level answers."""
    asked = [(q.name, solution.queues[q.name]) for q in network.queues if q.within is not None]
    names = [n for n, q in asked if q.flow and q.service_level is None and not _by_some_class(q)]
    if not names:
        return solution
    warning = (
        f"`within` has no effect at {quoted(names)}: this method has no law of the wait for a "
        "shared line, a bounding model, processor sharing or preemption. Use simulate."
    )
    return replace(solution, warnings=(*solution.warnings, warning))


def _by_some_class(queue: QueueMeasures) -> bool:
    return any(own.service_level is not None for own in (queue.classes or {}).values())


def solution(
    loads: Loads, queues: list[Waiting], dispersion: Floats, overflow: float | None
) -> Solution:
    """`dispersion` is that of each queue's arrivals."""
    visits, network = loads.visits, loads.visits.network
    slots: list[list[int]] = [[] for _ in queues]
    for slot, place in enumerate(visits.queue.tolist()):
        if place != NOWHERE:
            slots[place].append(slot)
    stays = Stays(*np.zeros((4, len(visits.queue))))
    measured = {}
    for place, (queue, found, own) in enumerate(zip(network.queues, queues, slots, strict=True)):
        waits = _waits(loads, queue, found, own)
        services = found.slowing * loads.services.mean[own]
        stays.wait[own], stays.service[own] = waits, services
        stays.served_wait[own] = waits if found.served_wait is None else found.served_wait
        stays.wait_probability[own] = found.probability or min(loads.load[place], 1.0)
        whole = _by_class(loads, queue, found, own, waits.tolist(), services.tolist())
        buffer = None if overflow is None else found.buffer(overflow)
        measured[queue.name] = whole if overflow is None else replace(whole, buffer=buffer)
    classes, in_transit = end_to_end(loads, stays, dispersion)
    throughput = math.fsum(each.throughput for each in classes.values())
    everything = Solution(
        mean_in_system=math.fsum(each.mean_in_system for each in classes.values()),
        mean_delay=math.fsum(c.throughput / throughput * c.mean_delay for c in classes.values()),
        in_transit=in_transit,
        queues=measured,
        iterations=1,
        residual=0.0,
        throughput=throughput,
        classes=classes,
    )
    return with_unmet_requests(network, everything)


def _waits(loads: Loads, queue: Queue, found: Waiting, slots: list[int]) -> Floats:
    """By slot. Priorities share out the work that waits in order of arrival (Cobham, 1954)."""
    if queue.discipline == "fcfs" or not found.wait:
        return np.full(len(slots), found.wait)
    parts, means = loads.slot_parts[slots], loads.services.mean[slots]
    if queue.discipline == "processor-sharing":
        return found.wait * means / (parts @ means)
    classes = loads.visits.network.classes
    ranks = np.array([classes[own].priority for own in loads.visits.customer_class[slots]])
    load, no_later = loads.slot_flows[slots] * means / queue.servers, ranks <= ranks[:, None]
    before, up_to = 1 - (ranks < ranks[:, None]) @ load, 1 - no_later @ load
    waits = found.wait * (1 - load.sum()) / (before * up_to)
    if queue.discipline == "priority":
        return waits
    residues = parts * means**2 * (1 + loads.services.scv[slots])
    return waits * (no_later @ residues) / residues.sum() + means * (1 / before - 1)


def _by_class(
    loads: Loads,
    queue: Queue,
    found: Waiting,
    slots: list[int],
    waits: list[float],
    services: list[float],
) -> QueueMeasures:
    network, kinds = loads.visits.network, loads.visits.customer_class[slots].tolist()
    admitted, served = 1 - found.lost, 1 - found.lost - found.abandoned
    servers = math.inf if queue.servers == UNLIMITED else queue.servers
    is_timed = found.probability is not None
    is_in_line = is_timed and queue.discipline in ("fcfs", "priority")
    flows: dict[int, float] = {}
    for own, flow in zip(kinds, loads.slot_flows[slots].tolist(), strict=True):
        flows[own] = flows.get(own, 0.0) + flow
    rows = {own: row for row, own in enumerate(kinds) if flows[own] > 0}

    def level(own: int) -> float | None:
        seen = loads.visits.seen[slots[rows[own]]]
        if not (is_in_line and seen) or seen.within is None:
            return None
        if queue.discipline == "fcfs":
            return found.service_level(seen.within)
        return exponential_level(seen.within, waits[rows[own]], found.probability or 0.0)

    def measures(flow: float, wait: float, service: float, share: float | None) -> QueueMeasures:
        sojourn = wait + service * served / admitted
        return QueueMeasures(
            mean_number=flow * admitted * sojourn,
            flow=flow * served,
            utilisation=flow * served * service / servers,
            mean_wait=wait if is_timed else None,
            mean_sojourn=sojourn if is_timed else None,
            wait_probability=found.probability if is_in_line else None,
            service_level=share,
            lost_share=found.lost if queue.room else None,
            abandoned_share=found.abandoned if queue.patience else None,
        )

    if not rows:
        return QueueMeasures(0.0, 0.0, 0.0)
    levels, total = {own: level(own) for own in rows}, sum(flows.values())
    asked = [(flows[own], share) for own, share in levels.items() if share is not None]
    whole = measures(
        total,
        sum(flows[own] / total * waits[row] for own, row in rows.items()),
        sum(flows[own] / total * services[row] for own, row in rows.items()),
        sum(flow * share for flow, share in asked) / total if len(asked) == len(rows) else None,
    )
    if len(network.classes) == 1:
        return whole
    classes = {
        network.classes[own].name: measures(flows[own], waits[row], services[row], levels[own])
        for own, row in sorted(rows.items())
    }
    return replace(whole, classes=classes)
