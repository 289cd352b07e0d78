"""A node's many states, replaced by a few functions of the state (a Galerkin projection).

The functions span the stationary law, each queue's length and the square of their sum. So the means
and the flows come through unchanged, and in the long run the departures have the first three
cumulants of the arrivals. The others are chosen to tell, at several time scales, what departures
are to come and what a departure leaves behind.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from networks.methods.refined.node_chains import ARRIVAL, UNSEEN, NodeChain, states
from queueing.numerics.arrays import Floats, Ints

_IGNORED_MASS = 1e-9
# A function this near to the span of the others adds nothing.
_DEPENDENT_ESSENTIAL, _DEPENDENT_USEFUL = 1e-6, 1e-3


@dataclass(frozen=True, eq=False)
class Projection:
    """A node's operators, in coordinates whose first one measures the total probability."""

    arrival: Floats  # the change that an arrival makes
    service: Floats  # the generator without arrivals
    departures: tuple[Floats, ...]  # its transitions that end a service, by link
    numbers: Floats  # a column for each queue's length
    densities: Floats  # a row for each coordinate: what it adds to the law of the first states
    lost: Floats | None  # the part of an arrival that finds no room


@dataclass(frozen=True, eq=False)
class _Jump:
    weight: Floats
    to: Ints
    kind: int
    is_lost: bool


def project(chain: NodeChain, rate: float, law: Floats, time_scales: int = 4) -> Projection:
    """`law` is the joint law of the node and its arrival process, which has this `rate`."""
    from_top = np.cumsum(np.abs(law[::-1, :, 0]).sum(axis=1))
    levels = min(len(law), max(int(np.sum(from_top > _IGNORED_MASS)) + 1, 3))
    level, phase = states(chain, levels)
    itself = np.arange(len(level))
    jumps = []
    for move in chain.moves(level, phase):
        to = np.where(move.level < levels, move.level * chain.phases + move.phase, itself)
        jumps.append(_Jump(move.weight, to, move.kind, move.is_lost))
    full = [jump.weight for jump in jumps if jump.is_lost]
    numbers = np.column_stack(chain.numbers(level, phase))
    joint = law[:levels].reshape(len(level), -1)
    weight = np.maximum(np.linalg.norm(joint, axis=1), 1e-200)
    weight /= weight.sum()
    essential = np.column_stack([numbers, numbers.sum(axis=1) ** 2, joint / weight[:, None], *full])
    functions = _orthonormal(
        essential, _memories(jumps, rate, joint[:, 0], weight, numbers, time_scales), weight
    )
    densities = (weight[:, None] * functions).T

    def onward(kind: int) -> Floats:
        chosen = (jump.weight[:, None] * functions[jump.to] for jump in jumps if jump.kind == kind)
        return densities @ sum(chosen, np.zeros_like(functions))

    departures = tuple(onward(link) for link in range(numbers.shape[1]))
    serving = np.sum([jump.weight for jump in jumps if jump.kind != ARRIVAL], axis=0)
    return Projection(
        arrival=onward(ARRIVAL) - np.eye(len(densities)),
        service=sum(departures) + onward(UNSEEN) - (densities * serving) @ functions,
        departures=departures,
        numbers=densities @ numbers,
        densities=densities,
        lost=(densities * full[0]) @ functions if full else None,
    )


def _memories(
    jumps: list[_Jump], rate: float, law: Floats, weight: Floats, numbers: Ints, scales: int
) -> Floats:
    """Under Poisson arrivals, and discounted: the departures to come, and the law after one."""
    size = len(law)
    itself = np.arange(size)
    width = max(int(np.abs(jump.to - itself).max()) for jump in jumps)
    diagonal = 2 * width
    banded = np.zeros((3 * width + 1, size))  # minus the generator, as LAPACK stores it
    leaving, left = np.zeros(numbers.shape), np.zeros(numbers.shape)
    for jump in jumps:
        rates = jump.weight * (rate if jump.kind == ARRIVAL else 1.0)
        np.subtract.at(banded, (diagonal + itself - jump.to, jump.to), rates)
        banded[diagonal] += rates
        if jump.kind >= 0:
            leaving[:, jump.kind] += rates
            left[:, jump.kind] += np.bincount(jump.to, law * rates, size)
    total = numbers.sum(axis=1)
    fastest = float(weight @ banded[diagonal]) / 2
    # A random walk takes as many steps as its variance to forget where it was.
    slowest = fastest / (10 + 10 * float(weight @ (total - weight @ total) ** 2))
    columns = [leaving]
    for discount in np.geomspace(slowest, fastest, scales):
        shifted = banded.copy(order="F")
        shifted[diagonal] += discount
        factors, pivots, _ = lapack.dgbtrf(shifted, width, width, overwrite_ab=True)
        columns.append(lapack.dgbtrs(factors, width, width, leaving, pivots)[0])
        after = lapack.dgbtrs(factors, width, width, left, pivots, trans=1)[0]
        # As a density, but damped on the states that never occur.
        columns.append(after * (weight / (weight**2 + 1e-24))[:, None])
    return np.hstack(columns)


def _orthonormal(essential: Floats, useful: Floats, weight: Floats) -> Floats:
    """The constant 1, and then functions that span the essential columns and most of the useful."""
    root = np.sqrt(weight)[:, None]
    basis = root
    for columns, tolerance in ((essential, _DEPENDENT_ESSENTIAL), (useful, _DEPENDENT_USEFUL)):
        fresh = root * columns
        fresh /= np.maximum(np.linalg.norm(fresh, axis=0), 1e-300)
        for _ in range(2):
            fresh -= basis @ (basis.T @ fresh)
        squares, directions = np.linalg.eigh(fresh.T @ fresh)
        kept = squares > tolerance**2
        basis = np.hstack([basis, fresh @ (directions[:, kept] / np.sqrt(squares[kept]))])
    # Squaring lost half the digits of orthogonality; a Cholesky step brings them back.
    return basis @ np.linalg.inv(np.linalg.cholesky(basis.T @ basis)).T / root
