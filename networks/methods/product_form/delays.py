"""The law of the delay from end to end, in an open network where nobody can overtake.

There a customer's stays at the queues are independent (Walrand and Varaiya, 1980). Several servers
let customers overtake, which does no harm at the first queue of a path or the last (Burke, 1969).
"""

from collections.abc import Sequence

import networkx as nx
import numpy as np
from scipy import sparse

from networks.methods.product_form.demands import Demands
from networks.methods.solution import QueueMeasures
from networks.model.parts import EXIT, UNLIMITED
from queueing.markov.passage import Passage
from queueing.numerics.arrays import Floats

_MOST_STOPS = 400


def passage_through(demands: Demands, queues: Sequence[QueueMeasures]) -> Passage | None:
    """A wait and a service at each entry, as the phases of a chain. None if the law is unknown."""
    entries = demands.entries
    if len(demands.populations) or demands.transit.any() or len(demands.places) > _MOST_STOPS:
        return None
    for queue in (entry.queue for entry in entries):
        is_in_order = queue.discipline == "fcfs" or queue.servers == UNLIMITED
        if queue.service or len(queue.service_rates) > 1 or not is_in_order:
            return None
    steps = _steps(demands)
    if _allows_overtaking(demands, steps):
        return None
    own = [queues[entry.number] for entry in entries]
    chances = np.array([each.wait_probability or 0.0 for each in own])
    spare = np.array([e.queue.capacity - each.flow for e, each in zip(entries, own, strict=True)])
    serving = 1 / demands.services
    spare = np.where(chances > 0, spare, serving)
    onward = serving[:, None] * steps
    rates = np.block([[0 * steps, np.diag(spare)], [onward * chances, onward * (1 - chances)]])
    ending = np.append(0 * spare, serving * np.maximum(1 - steps.sum(axis=1), 0.0))
    spent = np.hstack([demands.visits.T * chances / spare, demands.visits.T / serving])
    return Passage(sparse.csr_array(rates), ending, spent, ending[:, None])


def _steps(demands: Demands) -> Floats:
    """The chance that each entry is the next one after each."""
    places, entries = demands.places, demands.entries
    into, out = np.zeros((len(places), len(entries))), np.zeros((len(entries), len(places)))
    for column, entry in enumerate(entries):
        into[places[entry.stop], column] = entry.share
        for k, chance in demands.paths.view(entry.stop).becomes or [(entry.stop[1], 1.0)]:
            for way in entry.queue.routes:
                if way.target != EXIT:
                    out[column, places[way.target, k]] += chance * way.probability
    passing = demands.routing.toarray() * (into.sum(axis=1, keepdims=True) == 0)
    return out @ np.linalg.solve(np.eye(len(places)) - passing, into)


def _allows_overtaking(demands: Demands, steps: Floats) -> bool:
    numbers = [entry.number for entry in demands.entries]
    pairs = zip(*np.nonzero(steps > 1e-14), strict=True)
    graph = nx.DiGraph((numbers[row], numbers[column]) for row, column in pairs)
    if not nx.is_directed_acyclic_graph(graph):
        return True
    behind: dict[int, list[int]] = {}
    for number in reversed(list(nx.topological_sort(graph))):
        behind[number] = [far for near in graph[number] for far in (near, *behind[near])]
        is_between = behind[number] and graph.in_degree(number)
        has_two_ways = len(set(behind[number])) < len(behind[number])
        if has_two_ways or (is_between and demands.network.queues[number].servers > 1):
            return True
    return False
