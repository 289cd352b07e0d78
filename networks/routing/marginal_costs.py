"""A quadratic model of how a network's cost changes when forks divert flow to their link 1."""

import numpy as np

from networks.flows.route_arrays import SHADE, totals
from networks.model.parts import EXIT
from networks.routing.network_cost import NetworkCost
from queueing import InputError
from queueing.numerics.arrays import Floats

# An overloaded node stops pushing flow away once it is back at this load.
_RELIEVED_LOAD = 0.95


class MarginalCosts:
    """Each node's marginal cost, without what follows it, and how flows and those costs respond."""

    @np.errstate(over="ignore", invalid="ignore")
    def __init__(self, costed: NetworkCost) -> None:
        from scipy import sparse
        from scipy.sparse.linalg import splu

        self.routing = routing = costed.routing
        self.size = size = len(costed.network.nodes)
        own_costs, slopes = costed.derivatives()
        gains, senders = slopes[routing.queue] * routing.probability, routing.owner[routing.queue]
        inner = routing.target != EXIT
        passed = (SHADE * gains[inner], (routing.target[inner], senders[inner]))
        matrix = sparse.eye_array(size) - sparse.coo_array(passed, shape=(size, size))
        self.factors = splu(sparse.csc_array(matrix))
        self.marginal_costs = own_costs + totals(senders, gains * routing.delay, size)
        if not np.isfinite(self.marginal_costs.sum() + costed.cost):
            raise InputError("the network's delays add up past 1e308. Check the units.")
        # As in an M/M/1 queue, a marginal cost grows by twice its size over the spare capacity.
        flows = costed.flows.nodes
        capacities = np.array([node.capacity for node in costed.network.nodes])
        spare = np.where(
            costed.is_overloaded, 2 * (flows - _RELIEVED_LOAD * capacities), capacities - flows
        )
        self.own_costs, self.spare = own_costs, spare

    def diversion(self, place: int) -> tuple[Floats, float]:
        """For a unit of flow moved to a fork's link 1: each node's gain, and the added transit."""
        routing = self.routing
        first = np.searchsorted(routing.owner, place)
        start, middle, end = np.searchsorted(routing.queue, [first, first + 1, first + 2])
        moved = np.concatenate(
            [routing.probability[start:middle], -routing.probability[middle:end]]
        )
        targets = routing.target[start:end]
        entering = totals(targets[targets != EXIT], moved[targets != EXIT], self.size)
        return self.factors.solve(entering), float(moved @ routing.delay[start:end])

    @np.errstate(over="ignore", invalid="ignore")
    def rise(self, changes: Floats) -> Floats:
        """How each node's marginal cost rises with these changes of flow."""
        return 2 * self.own_costs * (changes / self.spare)
