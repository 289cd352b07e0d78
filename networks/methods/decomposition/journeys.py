"""Each class from end to end: who finishes, after how long, and the wait for the last copy.

The time that is still to come from each stop obeys linear equations, which are solved from the
innermost splits outwards.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammainc

from networks.flows.route_arrays import accumulate, totals
from networks.flows.visits import COPIED, NOWHERE, SERVED
from networks.methods.decomposition.loads import Loads
from networks.methods.solution import ClassMeasures
from queueing.numerics.arrays import Bools, Floats

_POINTS = 2_000


@dataclass(frozen=True, eq=False)
class Stays:
    """By slot."""

    wait: Floats  # of those admitted
    served_wait: Floats
    service: Floats
    wait_probability: Floats


def end_to_end(
    loads: Loads, stays: Stays, dispersion: Floats
) -> tuple[dict[str, ClassMeasures], float]:
    """By the class in which they enter; and the mean number in transit."""
    ahead = _Ahead(loads)
    visits, arcs, fates = loads.visits, loads.visits.arcs, loads.fates
    stay = stays.served_wait + stays.service
    if ahead.depth.any():
        _wait_for_copies(ahead, stay, stays, dispersion)
    outermost, is_served = ahead.at_depth(0), arcs.kind == SERVED
    finishing = ahead.summed(outermost, 1.0 * (arcs.target == NOWHERE))
    times = np.where(is_served, stay[arcs.slot], 0.0) + arcs.delay
    to_finish = ahead.summed(outermost, times * np.append(finishing, 1.0)[arcs.target])
    # Those who are not served, or who are lost further on, spend time too.
    lost, abandoned = fates.lost[visits.queue], fates.abandoned[visits.queue]
    in_vain = (1 - lost) * stays.wait - (1 - lost - abandoned) * stays.served_wait
    in_vain = totals(visits.stop, visits.shares(fates) * in_vain, len(visits.stops))
    spent = ahead.summed(outermost, times, in_vain)

    network, classes = visits.network, {}
    rates = np.array([source.rate for source in network.sources])
    kinds = np.array([source.customer_class for source in network.sources])
    for own in np.unique(kinds).tolist():
        entering, entries = rates[kinds == own], visits.entries[kinds == own]
        throughput = float(entering @ finishing[entries])
        delay = float(entering @ to_finish[entries]) / throughput
        number = float(entering @ spent[entries])
        classes[network.classes[own].name] = ClassMeasures(throughput, number, delay)
    return classes, float(loads.stop_flows[ahead.origin] * ahead.gains @ arcs.delay)


class _Ahead:
    def __init__(self, loads: Loads) -> None:
        self.loads, self.arcs = loads, loads.visits.arcs
        self.origin, self.gains = loads.visits.stop[self.arcs.slot], loads.visits.gains(loads.fates)
        self.depth = np.array([len(stop.branches) for stop in loads.visits.stops])

    def at_depth(self, depth: int) -> Bools:
        """The arcs that lie within this many splits."""
        return (self.depth[self.origin] == depth) & (self.arcs.kind != COPIED)

    def summed(self, chosen: Bools, on_arcs: Floats, at_stops: Floats | float = 0.0) -> Floats:
        """From each stop, the mean sum of these rewards along the chosen arcs."""
        given = totals(self.origin[chosen], (self.gains * on_arcs)[chosen], len(self.depth))
        inner = chosen & (self.arcs.target != NOWHERE)
        ends = self.origin[inner], self.arcs.target[inner]
        return accumulate(*ends, self.gains[inner], given + at_stops)


def _wait_for_copies(ahead: _Ahead, stay: Floats, stays: Stays, dispersion: Floats) -> None:
    """Put into `stay`, for each split, the time until its last copy has joined."""
    loads, arcs, visits = ahead.loads, ahead.arcs, ahead.loads.visits
    waiting = np.maximum(stays.wait_probability, 1e-300)
    variance = stays.service**2 * loads.services.scv + stays.wait * (
        stays.wait / waiting * (2 - waiting)
    )
    # Copies arrive together, so they wait alike for the part of a wait that their stream causes.
    by_arrivals = (
        2 * dispersion / np.maximum(dispersion + loads.scv, 1e-9) * np.minimum(loads.load, 1)
    )
    by_arrivals = np.append(by_arrivals / np.maximum(loads.offered, 1e-300), 0.0)[visits.queue]
    node_flows = totals(visits.node, loads.stop_flows, 1)
    for depth in range(ahead.depth.max(), 0, -1):
        inside = ahead.at_depth(depth)
        times = stay[arcs.slot] + arcs.delay
        means = np.append(ahead.summed(inside, times), 0.0)
        squares = times**2 + variance[arcs.slot] + 2 * times * means[arcs.target]
        variances = np.maximum(np.append(ahead.summed(inside, squares), 0.0) - means**2, 0.0)
        common = np.append(ahead.summed(inside, (variance * by_arrivals)[arcs.slot]), 0.0)
        copies: dict[int, list[int]] = {}
        for arc in np.flatnonzero((arcs.kind == COPIED) & (ahead.depth[ahead.origin] == depth - 1)):
            copies.setdefault(int(arcs.slot[arc]), []).append(int(arc))
        for slot, own in copies.items():
            firsts, rate = arcs.target[own], node_flows[visits.node[visits.stop[slot]]]
            alike = rate * common[firsts].sum() / max(variances[firsts].sum(), 1e-300)
            stay[slot], variance[slot] = _last(
                means[firsts] + arcs.delay[own], variances[firsts], alike
            )


def _last(means: Floats, variances: Floats, alike: float) -> tuple[float, float]:
    """The mean and the variance of the greatest of some times, each of the gamma law.

    What the greatest of independent times adds to the greatest mean is cut as Nelson and Tantawi
    (1988) found for M/M/1 queues, whose load is `alike`.
    """
    if not means.max() > 0:
        return 0.0, 0.0
    variances, means = variances[means > 0], means[means > 0]
    shapes = means**2 / np.clip(variances, 1e-8 * means**2, None)
    end = np.max(means + 12 * np.sqrt(variances) + 30 * means / shapes)
    edges = end * np.linspace(0, 1, _POINTS + 1) ** 2
    times, steps = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    beyond = 1 - gammainc(shapes[:, None], times * (shapes / means)[:, None]).prod(axis=0)
    mean = float(beyond @ steps)
    variance = max(2 * float(beyond * times @ steps) - mean**2, 0.0)
    if len(means) == 1:
        return float(means[0]), float(variances[0])
    harmonic, alike = float(np.sum(1 / np.arange(1, len(means) + 1))), min(alike, 2.0)
    ratio = (harmonic / 1.5 + 4 / 11 * (1 - harmonic / 1.5) * alike) * (12 - alike) / 8
    return float(
        means.max() + max(mean - means.max(), 0.0) * (ratio - 1) / (harmonic - 1)
    ), variance
