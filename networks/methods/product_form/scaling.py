"""Throughput and response time as the populations grow, with their asymptotic bounds."""

from dataclasses import dataclass

import numpy as np

from networks.methods.product_form import convolution
from networks.methods.product_form.demands import Demands
from networks.methods.product_form.linearizer import Stays, linearize
from networks.model.network import Network
from networks.model.parts import UNLIMITED
from queueing import LimitError
from queueing.numerics.arrays import Floats, Ints

_POINTS = 40


@dataclass(frozen=True, eq=False)
class Curve:
    """One chain, while the largest population grows and the others stay as they are."""

    classes: list[str]
    own_population: int
    grows: bool
    populations: Ints
    throughputs: Floats
    most_throughputs: Floats  # with no waiting, or with the bottleneck to itself
    thinking: float  # the stay at its start, if that has unlimited servers

    def response_times(self, throughputs: Floats) -> Floats:
        return self.populations / throughputs - self.thinking


def curves(network: Network) -> list[Curve]:
    """For a network with product form. They reach past its own population, and past the knee."""
    demands = Demands(network)
    numbers, own = demands.contended, demands.populations
    stations, away = [demands.station(n) for n in numbers], demands.away(numbers)
    least = away + sum(each.work / max(each.speeds) for each in stations)
    crowded = np.zeros(len(own))
    for each in stations:
        fastest = each.speed(np.arange(1, each.steady_from + 1)).max()
        crowded = np.maximum(crowded, each.work / (fastest - each.open_load))
    largest = int(own.argmax())
    knee = least[largest] / crowded[largest] if crowded[largest] else own[largest]
    reach = min(max(2 * knee, 1.5 * own[largest], 4), 20 * own[largest])
    sizes = np.union1d(np.rint(np.linspace(1, reach, _POINTS)), own[largest])
    grid = np.tile(own, (len(sizes), 1))
    grid[:, largest] = sizes
    try:
        lattice = convolution.Lattice(grid[-1], stations, away, convolution.MAX_TERMS_UNASKED)
        constants = lattice.constants()
        found = np.array([lattice.throughputs(constants, point) for point in grid])
    except LimitError:
        work, stays = demands.work[numbers, :-1], Stays(stations)
        found = np.array([linearize(point, work, away, stays)[0] for point in grid])
    most = 1 / np.maximum(least / grid, crowded)
    thinking = np.zeros(len(network.classes))
    for entry, service in zip(demands.entries, demands.services, strict=True):
        if entry.stop in demands.paths.starts and entry.queue.servers == UNLIMITED:
            thinking[entry.stop[1]] = service * demands.rounds[entry.stop[1]]
    return [
        Curve(
            [network.classes[k].name for k, its in demands.origins.items() if its == chain],
            int(own[chain]),
            chain == largest,
            grid[:, chain],
            found[:, chain],
            most[:, chain],
            float(thinking @ demands.in_chain[:, chain]),
        )
        for chain in range(len(own))
    ]
