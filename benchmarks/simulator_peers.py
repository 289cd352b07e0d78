"""One network in the terms of Ciw, SimPy and LINE's LDES, each set up to run as fast as it can.

The networks have Poisson sources, single exponential servers, and forks that join the shorter
queue and break ties by a coin. Only the run is timed, not building the model or reading results.
"""

import contextlib
import io
import os
import random
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from networks.model.network import Network
from networks.model.parts import EXIT, Node
from queueing.estimates import BATCHES, STUDENT_T


@dataclass(frozen=True)
class Outcome:
    customers: float
    cpu_seconds: float
    mean_delay: float
    half_width: float | None

    @property
    def speed(self) -> float:
        return self.customers / self.cpu_seconds


def run_ciw(network: Network, customers: int) -> Outcome:
    import ciw

    # Ciw numbers its nodes from 1. A fork is a node that takes no time, and one for each link.
    sizes = [3 if node.is_fork else 1 for node in network.nodes]
    entrances = (np.cumsum(sizes) - sizes + 1).tolist()
    outside = {source.node: ciw.dists.Exponential(source.rate) for source in network.sources}
    rows = []
    for place, node in enumerate(network.nodes):
        arrivals = outside.get(place)
        if node.is_fork:
            links = [entrances[place] + 1, entrances[place] + 2]
            choice = ciw.routing.LoadBalancing(links, tie_break="random")
            rows.append((arrivals, ciw.dists.Deterministic(0), float("inf"), choice))
            arrivals = None
        for rate, routes in zip(_rates(node), node.outlets, strict=True):
            ways = {entrances[way.target]: way.probability for way in routes if way.target != EXIT}
            onward = ciw.routing.Probabilistic([*ways], [*ways.values()]) if ways else None
            rows.append((arrivals, ciw.dists.Exponential(rate), 1, onward or ciw.routing.Leave()))
    arrivals, services, servers, routers = map(list, zip(*rows, strict=True))
    ciw.seed(1)
    simulation = ciw.Simulation(
        ciw.create_network(
            arrival_distributions=arrivals,
            service_distributions=services,
            number_of_servers=servers,
            routing=ciw.routing.NetworkRouting(routers),
        )
    )
    start = time.process_time()
    simulation.simulate_until_max_time(customers / network.arrival_rate)
    seconds = time.process_time() - start
    visits = (customer.data_records for customer in simulation.nodes[-1].all_individuals)
    return _outcome([each[-1].exit_date - each[0].arrival_date for each in visits], seconds)


def run_simpy(network: Network, customers: int) -> Outcome:
    import simpy

    world, chance, delays = simpy.Environment(), random.Random(1), []
    queues = [
        [
            (simpy.Resource(world), rate, routes)
            for rate, routes in zip(_rates(node), node.outlets, strict=True)
        ]
        for node in network.nodes
    ]

    def customer(place: int) -> Iterator[Any]:
        entered = world.now
        while place != EXIT:
            options, link = queues[place], 0
            if len(options) == 2:
                first, second = (len(server.queue) + server.count for server, _, _ in options)
                link = second < first or (second == first and chance.random() < 0.5)
            server, rate, routes = options[link]
            with server.request() as turn:
                yield turn
                yield world.timeout(chance.expovariate(rate))
            onward = len(routes) == 1 or chance.random() < routes[0].probability
            place = routes[0 if onward else 1].target
        delays.append(world.now - entered)

    def arrivals(place: int, rate: float) -> Iterator[Any]:
        while True:
            yield world.timeout(chance.expovariate(rate))
            world.process(customer(place))

    for source in network.sources:
        world.process(arrivals(source.node, source.rate))
    start = time.process_time()
    world.run(customers / network.arrival_rate)
    return _outcome(delays, time.process_time() - start)


def run_ldes(network: Network, customers: int, visits: float) -> Outcome:
    """LDES counts services, `visits` for each customer. Only its engine's process is timed."""
    import line_solver as line

    model = line.Network("peer")
    source, sink = line.Source(model, "source"), line.Sink(model, "sink")
    queues = [
        [line.Queue(model, name, line.SchedStrategy.FCFS) for name in node.queue_names]
        for node in network.nodes
    ]
    entrances = {
        place: line.Router(model, node.name) if node.is_fork else queues[place][0]
        for place, node in enumerate(network.nodes)
    } | {EXIT: sink}
    jobs = line.OpenClass(model, "jobs")
    source.setArrival(jobs, line.Exp(network.arrival_rate))

    def lead(tail: Any, chances: dict[int, float]) -> None:
        for target in chances:
            model.addLink(tail, entrances[target])
        for target, chance in chances.items():
            tail.setProbRouting(jobs, entrances[target], chance)

    lead(source, {each.node: each.rate / network.arrival_rate for each in network.sources})
    for place, node in enumerate(network.nodes):
        for queue, rate, routes in zip(queues[place], _rates(node), node.outlets, strict=True):
            queue.setService(jobs, line.Exp(rate))
            lead(queue, {route.target: route.probability for route in routes})
        if node.is_fork:
            for queue in queues[place]:
                model.addLink(entrances[place], queue)
            entrances[place].setRouting(jobs, line.RoutingStrategy.JSQ)

    # With no intervals and no search for the warm-up, which we are not spared.
    settings = {"cimethod": "none", "tranfilter": "none", "seed": 1, "verbose": False}
    before = os.times()
    with contextlib.redirect_stdout(io.StringIO()):
        solver = line.SolverLDES(model, samples=round(customers * visits), **settings)
        number = float(np.sum(solver.getAvgQLen()))
    after = os.times()
    seconds = after.children_user + after.children_system
    seconds -= before.children_user + before.children_system
    return Outcome(customers, seconds, number / network.arrival_rate, None)


def _rates(node: Node) -> tuple[float, ...]:
    return tuple(queue.service_rates[0] for queue in node.queues)


def _outcome(delays: list[float], seconds: float) -> Outcome:
    kept = np.array_split(delays[len(delays) // 9 :], BATCHES)
    means = np.array([batch.mean() for batch in kept])
    return Outcome(len(delays), seconds, means.mean(), STUDENT_T * means.std(ddof=1) / BATCHES**0.5)
