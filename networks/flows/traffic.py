"""The traffic equations, in which a fork's split may depend on the flow that it receives.

Each node passes on all that it receives, and each link's flow grows with its fork's. So the
equations have one solution, whether or not the nodes can serve it.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import networkx as nx
import numpy as np

from networks.flows.route_arrays import accumulate, totals
from networks.model.names import quoted
from networks.model.network import Network
from networks.model.parts import EXIT
from queueing import SolverError, progress
from queueing.numerics.arrays import Floats

# The share of each of a node's queues, given the node's place and its flow.
Split: TypeAlias = Callable[[int, float], Sequence[float]]

MAX_ITERATIONS = 500
_STEP_TOLERANCE = 1e-11
_ROUNDING = 1e-14
_STALL_TOLERANCE = 1e-10
_LEAST_SLOPE = 1e-7
_MAX_HALVINGS = 48


@dataclass(frozen=True, eq=False)
class Flows:
    nodes: Floats
    queues: Floats
    iterations: int  # the most that any loop needed
    residual: float  # the largest relative imbalance of a node


def balance(network: Network, split: Split, guess: Floats | None = None) -> Flows:
    """The flows at which every node receives what the others send it.

    Takes the nodes in topological order, and iterates only within each loop of feedback, starting
    from the nodes' flows in `guess` if there is one. Fails if a loop does not converge.
    """
    flows = [0.0] * len(network.nodes)
    shares: list[Sequence[float]] = [()] * len(flows)
    for source in network.sources:
        flows[source.node] = source.rate
    iterations, residual, done = 1, 0.0, 0
    for places, is_loop in _components(network):
        if is_loop and any(flows[place] for place in places):
            loop = _Loop(network, places, np.array([flows[place] for place in places]), split)
            settled, count = loop.settle(None if guess is None else guess[places])
            iterations, residual = max(iterations, count), max(residual, settled.residual)
            for place, flow in zip(places, settled.flows.tolist(), strict=True):
                flows[place] = flow
        inside = set(places)
        for place in places:
            shares[place] = split(place, flows[place])
            for share, routes in zip(shares[place], network.nodes[place].outlets, strict=True):
                for route in routes:
                    if route.target != EXIT and route.target not in inside:
                        flows[route.target] += flows[place] * share * route.probability
        done += len(places)
        if done % 500 == 0:
            progress.report("Fixing the flows", done, len(flows))
    queues = [flow * share for flow, parts in zip(flows, shares, strict=True) for share in parts]
    return Flows(np.array(flows), np.array(queues), iterations, residual)


def _components(network: Network) -> Iterator[tuple[list[int], bool]]:
    """The strongly connected components in topological order, and whether each is a loop."""
    graph = nx.DiGraph()
    graph.add_nodes_from(range(len(network.nodes)))
    for place, node in enumerate(network.nodes):
        graph.add_edges_from((place, target) for target in node.successors)
    condensed = nx.condensation(graph)
    for component in nx.topological_sort(condensed):
        places = sorted(condensed.nodes[component]["members"])
        yield places, len(places) > 1 or graph.has_edge(places[0], places[0])


@dataclass(frozen=True, eq=False)
class _Trial:
    """Flows of a loop's nodes, and what follows from them."""

    flows: Floats
    shares: Floats  # of each queue in its node's flow
    excess: Floats  # what each node is sent, less its flow
    residual: float

    def is_no_worse_than(self, other: "_Trial") -> bool:
        """With slack, to cross a stretch where a bias keeps a link idle and nothing changes."""
        allowed = 1.001 * np.abs(other.excess).sum() + _ROUNDING * other.flows.sum()
        return bool(np.abs(self.excess).sum() <= allowed)


class _Loop:
    """One strongly connected component, with the flow that enters it at each node.

    Plain flow fixing solves the linear equations with each link's share held fixed. Putting the
    slope of the link's flow, as seen between the last two iterations, in place of its share makes
    that a secant method, which converges faster than linearly at no further cost.
    """

    def __init__(self, network: Network, places: list[int], entering: Floats, split: Split) -> None:
        self.places, self.entering, self.split = places, entering, split
        self.nodes = [network.nodes[place] for place in places]
        local = {place: index for index, place in enumerate(places)}
        outlets = [(index, ways) for index, node in enumerate(self.nodes) for ways in node.outlets]
        inner = [
            (queue, local[route.target], route.probability)
            for queue, (_, routes) in enumerate(outlets)
            for route in routes
            if route.target in local
        ]
        self.owner = np.array([index for index, _ in outlets])
        self.queue, self.target, self.probability = map(np.array, zip(*inner, strict=True))
        # A flow far below both its node's capacity and the loop's traffic needs no relative digits.
        capacities = np.array([node.capacity for node in self.nodes])
        self.negligible = np.maximum(1e-4 * np.minimum(capacities, entering.max()), 5e-324)

    def settle(self, guess: Floats | None) -> tuple[_Trial, int]:
        """The fixed point, and the number of iterations that it took."""
        if guess is None:
            # As under overload, where each link gets its part of the capacity.
            crowded = self._shares(np.full(len(self.places), np.inf))
            guess = self._response(crowded, self.entering)
        trial = self._try(guess)
        slopes, last_residual = trial.shares, np.inf
        for iteration in range(1, MAX_ITERATIONS + 1):
            stalled = last_residual / 2 < trial.residual <= _STALL_TOLERANCE
            if trial.residual <= _ROUNDING or stalled:
                return trial, iteration
            step = self._step(trial, slopes)
            following = self._try(trial.flows + step)
            if np.all(np.abs(step) <= _STEP_TOLERANCE * np.maximum(trial.flows, self.negligible)):
                # The last step still counts at a node that is nearly full.
                return min(trial, following, key=lambda each: each.residual), iteration
            if not following.is_no_worse_than(trial):
                # The slopes were taken too far away: measure them here.
                slopes = self._slopes(trial, self._try(trial.flows * (1 + 1e-6)), slopes)
                following = self._search_along(trial, self._step(trial, slopes))
            slopes, last_residual = self._slopes(trial, following, slopes), trial.residual
            trial = following
        raise SolverError(
            f"flow fixing did not settle in {MAX_ITERATIONS} iterations on the loop through "
            f"{quoted([node.name for node in self.nodes])}: its flows are still out of balance "
            f"by {trial.residual:.1e}. Check that customers leave it at a rate that matters."
        )

    def _search_along(self, trial: _Trial, step: Floats) -> _Trial:
        """The longest part of the step that leaves the flows no worse balanced."""
        for halvings in range(_MAX_HALVINGS):
            following = self._try(trial.flows + step / 2**halvings)
            if following.is_no_worse_than(trial):
                return following
        # Passing each node's flow on once cannot add to the imbalance.
        return self._try(trial.flows + trial.excess)

    def _slopes(self, last: _Trial, trial: _Trial, slopes: Floats) -> Floats:
        before, after = last.flows[self.owner], trial.flows[self.owner]
        moved = np.abs(after - before) > 1e-8 * after
        rise = after * trial.shares - before * last.shares
        secants = np.divide(rise, after - before, out=slopes.copy(), where=moved)
        return np.where(trial.shares == last.shares, trial.shares, np.clip(secants, 0, 1))

    def _step(self, trial: _Trial, slopes: Floats) -> Floats:
        # No link counts as wholly unused: it might be the loop's only way out.
        raised = np.maximum(slopes, _LEAST_SLOPE)
        raised /= totals(self.owner, raised, len(self.places))[self.owner]
        return self._response(raised, trial.excess)

    def _response(self, slopes: Floats, entering: Floats) -> Floats:
        gains = slopes[self.queue] * self.probability
        return accumulate(self.target, self.owner[self.queue], gains, entering)

    def _try(self, flows: Floats) -> _Trial:
        flows = np.maximum(flows, self.entering)
        shares = self._shares(flows)
        carried = (flows[self.owner] * shares)[self.queue] * self.probability
        excess = self.entering + totals(self.target, carried, len(flows)) - flows
        residual = np.max(np.abs(excess) / np.maximum(flows, self.negligible))
        return _Trial(flows, shares, excess, float(residual))

    def _shares(self, flows: Floats) -> Floats:
        shares: list[float] = []
        for done, (place, flow) in enumerate(zip(self.places, flows.tolist(), strict=True), 1):
            shares += self.split(place, flow)
            if done % 500 == 0:
                progress.report("Fixing the flows", done, len(flows))
        return np.array(shares)
