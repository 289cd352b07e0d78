"""A network's routes as arrays, and the linear equations that they give rise to."""

from dataclasses import dataclass

import numpy as np

from networks.model.network import Network
from networks.model.parts import EXIT
from queueing import InputError
from queueing.numerics.arrays import Floats, Ints

SHADE = 1 - 1e-12
_MOST_DENSE = 300
_MOST_KRYLOV_STEPS = 300


@dataclass(frozen=True, eq=False)
class RouteArrays:
    """One entry of `queue`, `target`, `probability` and `delay` for each route."""

    owner: Ints  # each queue's node
    queue: Ints
    target: Ints
    probability: Floats
    delay: Floats

    @classmethod
    def of(cls, network: Network) -> "RouteArrays":
        outlets = [
            (place, routes) for place, node in enumerate(network.nodes) for routes in node.outlets
        ]
        ways = [(queue, way) for queue, (_, routes) in enumerate(outlets) for way in routes]
        return cls(
            owner=np.array([place for place, _ in outlets]),
            queue=np.array([queue for queue, _ in ways]),
            target=np.array([way.target for _, way in ways]),
            probability=np.array([way.probability for _, way in ways]),
            delay=np.array([way.delay for _, way in ways]),
        )

    def into_nodes(self, queue_flows: Floats) -> Floats:
        """What each node receives from queues that pass on these flows."""
        inner = self.target != EXIT
        carried = queue_flows[self.queue[inner]] * self.probability[inner]
        return totals(self.target[inner], carried, self.owner[-1] + 1)

    def outflow(self, queue_flows: Floats) -> float:
        """What leaves the network."""
        return float((queue_flows[self.queue] * self.probability)[self.target == EXIT].sum())

    def in_transit(self, queue_flows: Floats) -> float:
        """The mean number on the routes' delays, by Little's law."""
        with np.errstate(over="ignore"):
            return float((queue_flows[self.queue] * self.probability) @ self.delay)


def totals(places: Ints, values: Floats, size: int) -> Floats:
    """The sum of the values at each of `size` places."""
    return np.bincount(places, values, size).astype(float)


def accumulate(rows: Ints, columns: Ints, gains: Floats, given: Floats) -> Floats:
    """To about eleven digits, the x that equals given + G x, for a substochastic G of `gains`.

    The gains are shaded a little, so that x is finite even if a loop's only way out is all but
    unused. That is for steps of an iteration, which mend the difference.
    """
    scale = np.abs(given).max()
    if scale == 0:
        return given
    solver = _solve_dense if len(given) <= _MOST_DENSE else _solve_sparse
    with np.errstate(over="ignore", invalid="ignore"):
        result = scale * solver(rows, columns, gains * SHADE, given / scale)
        if np.isfinite(result.sum()):
            return result
    raise InputError("the flows in a loop of the network are past 1e308. Check the units.")


def _solve_dense(rows: Ints, columns: Ints, gains: Floats, given: Floats) -> Floats:
    matrix = np.eye(len(given))
    np.subtract.at(matrix, (rows, columns), gains)
    return np.linalg.solve(matrix, given).astype(float)


def _solve_sparse(rows: Ints, columns: Ints, gains: Floats, given: Floats) -> Floats:
    """Iterate if that is quick, and otherwise factorise.

    The two suit opposite graphs: one that mixes well fills an LU factorisation in, and one of long
    chains, on which iteration crawls, hardly fills it at all.
    """
    from scipy import sparse
    from scipy.sparse.linalg import gmres, splu

    size = len(given)
    matrix = sparse.eye_array(size) - sparse.csr_array((gains, (rows, columns)), shape=(size, size))
    result, failed = gmres(matrix, given, rtol=1e-11, restart=30, maxiter=_MOST_KRYLOV_STEPS // 30)
    return splu(sparse.csc_array(matrix)).solve(given) if failed else result
