"""A network of stations and classes in the terms of Ciw and of LINE's LDES.

Each peer runs for a span of the model's time, and gives the CPU seconds of its run alone, and each
queue's mean number, by batch if it can.
"""

import contextlib
import io
import math
import os
import time
from typing import Any

import numpy as np

from networks import Network
from networks.model.parts import EXIT, UNLIMITED, Node
from queueing.distributions import Distribution, Exponential
from queueing.numerics.arrays import Floats

_BATCHES = 20


def ciw_numbers(network: Network, span: float, _: float) -> tuple[float, Floats]:
    import ciw

    def law(given: Distribution | None) -> Any:
        if given is None or isinstance(given, Exponential):
            return given and ciw.dists.Exponential(1 / given.mean)
        return ciw.dists.Gamma(1 / given.scv, given.mean * given.scv)

    names, size = [each.name for each in network.classes], len(network.nodes)
    arrivals: dict[str, list[Any]] = {name: [None] * size for name in names}
    batches = {name: [ciw.dists.Deterministic(1)] * size for name in names}
    for source in network.sources:
        arrivals[names[source.customer_class]][source.node] = ciw.dists.Exponential(source.rate)
    for each in (each for each in network.classes if each.population):
        arrivals[each.name][each.start] = ciw.dists.Sequential([0.0, math.inf])
        batches[each.name][each.start] = ciw.dists.Deterministic(each.population)
    seen = {
        name: [node.seen_by(k) or node for node in network.nodes] for k, name in enumerate(names)
    }
    queues = network.queues
    is_shared = [queue.discipline == "processor-sharing" for queue in queues]
    servers = [
        math.inf if shared or q.servers == UNLIMITED else q.servers
        for q, shared in zip(queues, is_shared, strict=True)
    ]
    keys: dict[str, Any] = {}
    if any(queue.discipline in ("priority", "preemptive") for queue in queues):
        # Its priorities hold at every node, unless a node's discipline picks by arrival alone.
        ranks = {each.name: int(each.priority) - 1 for each in network.classes}
        keys["priority_classes"] = (
            ranks,
            [q.discipline == "preemptive" and "resume" for q in queues],
        )
    if any(queue.patience for queue in queues):
        keys["reneging_time_distributions"] = {
            name: [law(v.queues[0].patience) for v in views] for name, views in seen.items()
        }
    if any(view.becomes for views in seen.values() for view in views):
        keys["class_change_matrices"] = [
            {
                name: {
                    other: dict(seen[name][place].becomes or [(k, 1.0)]).get(j, 0.0)
                    for j, other in enumerate(names)
                }
                for k, name in enumerate(names)
            }
            for place in range(size)
        ]
    model = ciw.create_network(
        arrival_distributions=arrivals,
        batching_distributions=batches,
        service_distributions={
            name: [law(_service(view)) for view in views] for name, views in seen.items()
        },
        routing={name: [_chances(view, size) for view in views] for name, views in seen.items()},
        number_of_servers=servers,
        queue_capacities=[q.room - q.servers if q.room else math.inf for q in queues],
        **keys,
    )

    class InOrder(ciw.Node):
        def choose_next_customer(self) -> Any:
            waiting = (each for line in self.individuals for each in line if not each.server)
            return min(waiting, key=lambda each: each.arrival_date, default=None)

    class Sharing(ciw.PSNode):
        pass

    is_ranked = "priority_classes" in keys
    kinds = [
        Sharing if shared else InOrder if is_ranked and q.discipline == "fcfs" else ciw.Node
        for q, shared in zip(queues, is_shared, strict=True)
    ]
    ciw.seed(1)
    simulation, start = ciw.Simulation(model, node_class=kinds), time.process_time()
    simulation.simulate_until_max_time(span)
    seconds, numbers = time.process_time() - start, np.zeros((size, _BATCHES + 1))
    for record in simulation.get_all_records(only=["service", "renege"]):
        batch = min(int(record.exit_date / span * (_BATCHES + 1)), _BATCHES)
        numbers[record.node - 1, batch] += record.exit_date - record.arrival_date
    return seconds, numbers[:, 1:] * (_BATCHES + 1) / span


def ldes_numbers(network: Network, span: float, visit_rate: float) -> tuple[float, Floats]:
    """For exponential times. It counts services, and only its engine's process is timed."""
    import line_solver as line

    model, orders = line.Network("peer"), line.SchedStrategy
    disciplines = {"fcfs": orders.FCFS, "processor-sharing": orders.PS, "priority": orders.HOL}
    stations = [
        line.Delay(model, q.name)
        if q.servers == UNLIMITED
        else line.Queue(model, q.name, disciplines[q.discipline])
        for q in network.queues
    ]
    ends = dict(enumerate(stations))
    if network.sources:
        source, ends[EXIT] = line.Source(model, "source"), line.Sink(model, "sink")
    ranks = [0 if each.priority == math.inf else int(each.priority) for each in network.classes]
    classes = [
        line.ClosedClass(model, each.name, each.population, stations[each.start])
        if each.population
        else line.OpenClass(model, each.name, rank)
        for each, rank in zip(network.classes, ranks, strict=True)
    ]
    routing = model.initRoutingMatrix()
    for each in network.sources:
        source.setArrival(own := classes[each.customer_class], line.Exp(each.rate))
        routing.set(own, own, source, stations[each.node], 1.0)
    for station, node, queue in zip(stations, network.nodes, network.queues, strict=True):
        if queue.servers != UNLIMITED:
            station.setNumberOfServers(queue.servers)
        if queue.room:
            station.setCapacity(queue.room)
        for k, own in enumerate(classes):
            view = node.seen_by(k) or node
            station.setService(own, line.Exp(view.queues[0].service_rates[0]))
            if queue.patience:
                station.setPatience(own, line.Exp(1 / queue.patience.mean))
            if queue.room:
                station.setDropRule(
                    own, line.DropStrategy.BAS if queue.blocks else line.DropStrategy.DROP
                )
            for route in view.outlets[0]:
                routing.set(own, own, station, ends[route.target], route.probability)
    model.link(routing)
    # With no intervals and no search for the warm-up, which we are not spared.
    settings = {"cimethod": "none", "tranfilter": "none", "seed": 1, "verbose": False}
    before = os.times()
    with contextlib.redirect_stdout(io.StringIO()):
        numbers = line.SolverLDES(model, samples=round(span * visit_rate), **settings).getAvgQLen()
    after = os.times()
    seconds = (
        after.children_user + after.children_system - before.children_user - before.children_system
    )
    return seconds, np.reshape(numbers, (-1, np.size(numbers) // model.getNumberOfStations())).sum(
        axis=1, keepdims=True
    )[: len(stations)]


def _service(node: Node) -> Distribution:
    return node.queues[0].service or Exponential(1 / node.queues[0].service_rates[0])


def _chances(node: Node, size: int) -> list[float]:
    chances = {route.target: route.probability for route in node.outlets[0]}
    return [chances.get(place, 0.0) for place in range(size)]
