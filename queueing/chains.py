"""Stationary laws of finite Markov chains, in discrete or continuous time."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from queueing import require
from queueing.errors import InputError, SolverError
from queueing.numerics.arrays import Floats, Ints

__all__ = ["birth_death_law", "stationary_law"]

MAX_DENSE_STATES = 3_000
_BALANCE_TOLERANCE = 1e-9


def stationary_law(moves: Any) -> Floats:
    """The long-run share of time in each state of a chain with one closed class.

    `moves[i, j]` is the rate or the probability of going from i to j. The diagonal is ignored, so
    a generator and a transition matrix both do. An array is solved by the elimination of
    Grassmann, Taksar and Heyman (1985), which never subtracts and so gets even tiny shares to
    full relative precision. A SciPy sparse matrix is solved by LU, and checked for balance.
    """
    if hasattr(moves, "tocsr"):
        return _sparse_law(moves)
    rates = np.asarray(moves, dtype=float)
    _require_square(rates.shape)
    require.within_limit("states", len(rates), MAX_DENSE_STATES, "Pass a SciPy sparse matrix.")
    rates = np.where(np.eye(len(rates), dtype=bool), 0.0, rates)
    _require_rates(rates)
    law = _eliminate(rates.copy())
    if law is not None:
        return law
    closed = _closed_class(rates)
    inside = _eliminate(rates[np.ix_(closed, closed)])
    if inside is None:
        raise SolverError("The chain's rates lie too far apart to solve it. Drop the least ones.")
    law = np.zeros(len(rates))
    law[closed] = inside
    return law


def birth_death_law(births: ArrayLike, deaths: ArrayLike) -> Floats:
    """The stationary law on 0..K, where `births[i]` leads from i to i + 1 and `deaths[i]` back.

    Takes time linear in K, and neither overflows nor underflows on the way.
    """
    return np.exp(birth_death_log_law(births, deaths))


def birth_death_log_law(births: ArrayLike, deaths: ArrayLike) -> Floats:
    """The logarithm of `birth_death_law`, which holds even the shares too small for a double."""
    up, down = np.asarray(births, dtype=float), np.asarray(deaths, dtype=float)
    if up.ndim != 1 or up.shape != down.shape:
        raise InputError(
            f"There are {up.size} births and {down.size} deaths: give two lists of equal length."
        )
    for name, rates in (("births", up), ("deaths", down)):
        for place in np.flatnonzero(~(np.isfinite(rates) & (rates > 0)))[:1]:
            require.positive(f"{name}[{place}]", rates[place])
    # Taking the exponents apart keeps a ratio exact to rounding, in whatever unit the rates are.
    (up_digits, up_power), (down_digits, down_power) = np.frexp(up), np.frexp(down)
    steps = np.log(up_digits / down_digits) + math.log(2) * (up_power - down_power)
    # Summing outwards from the likeliest state keeps the sums small where the mass is.
    mode = int(np.argmax(np.concatenate(([0.0], np.cumsum(steps)))))
    below = -np.cumsum(steps[:mode][::-1])[::-1]
    logs = np.concatenate((below, [0.0], np.cumsum(steps[mode:])))
    return logs - np.log(np.exp(logs).sum())


def _require_square(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1] or not shape[0]:
        raise InputError(f"The chain's matrix has shape {shape}: give a square matrix.")


def _require_rates(rates: Floats) -> None:
    if not np.all(np.isfinite(rates) & (rates >= 0)):
        raise InputError("The chain's rates between states must be finite, and 0 or more.")


def _eliminate(rates: Floats) -> Floats | None:
    """The law, or None if some state cannot reach state 0. Overwrites `rates`."""
    size = len(rates)
    outflow = np.ones(size)
    for state in range(size - 1, 0, -1):
        outflow[state] = rates[state, :state].sum()
        if outflow[state] == 0:
            return None
        # Skipping the leading zeros makes a banded chain cheap.
        sources = slice(int(np.argmax(rates[:state, state] > 0)), state)
        targets = slice(int(np.argmax(rates[state, :state] > 0)), state)
        onward = rates[state, targets] / outflow[state]
        rates[sources, targets] += np.outer(rates[sources, state], onward)
    law = np.zeros(size)
    law[0] = 1.0
    for state in range(1, size):
        inflow = law[:state] @ rates[:state, state]
        # The likeliest state so far keeps weight 1, so that nothing overflows.
        if inflow > outflow[state]:
            law[:state] *= outflow[state] / inflow
            law[state] = 1.0
        else:
            law[state] = inflow / outflow[state]
    return law / law.sum()


def _closed_class(rates: Any) -> Ints:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = coo_array(rates > 0)
    count, labels = connected_components(links, connection="strong")
    leaving = labels[links.row] != labels[links.col]
    closed = np.setdiff1d(np.arange(count), labels[links.row[leaving]])
    if len(closed) > 1:
        first, second = (int(np.argmax(labels == label)) for label in closed[:2])
        raise InputError(
            f"States {first} and {second} never reach each other, so the long run depends on "
            "the start. Join them, or solve each part alone."
        )
    return np.flatnonzero(labels == closed[0])


def _sparse_law(moves: Any) -> Floats:
    from scipy import sparse

    _require_square(moves.shape)
    rates = sparse.csr_array(sparse.triu(moves, 1) + sparse.tril(moves, -1), dtype=float)
    _require_rates(rates.data)
    closed = _closed_class(rates)
    law = np.zeros(rates.shape[0])
    law[closed] = _solve_balance(rates[closed][:, closed]) if len(closed) > 1 else 1.0
    return law


def _solve_balance(rates: Any) -> Floats:
    """The law of an irreducible sparse chain, by inverse iteration.

    The usual way, fixing one state's weight, fails when that state is very unlikely. A tiny shift
    makes the balance equations regular instead, and each solve then damps all but the law.
    """
    from scipy import sparse
    from scipy.sparse.linalg import splu

    outflow = rates.sum(axis=1)
    jumps = (sparse.diags_array(1 / outflow) @ rates).T
    shifted = sparse.csc_array((1 + 1e-13) * sparse.eye_array(len(outflow)) - jumps)
    # The matrix is diagonally dominant: it needs no pivoting, and its factors keep their signs.
    factors = splu(shifted, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0)
    visits = np.full(len(outflow), 1 / len(outflow))
    for _ in range(50):
        previous, visits = visits, factors.solve(visits)
        visits /= visits.sum()
        change = np.abs(visits - previous).sum()
        if change < 1e-15:
            break
    imbalance = max(change, np.abs(jumps @ visits - visits).sum())
    if not imbalance < _BALANCE_TOLERANCE:
        raise SolverError(
            f"The chain's flows balance only to {imbalance:.1e}: it is too close to falling "
            "into separate parts. Pass it as a dense array, or solve each part alone."
        )
    law = visits * (outflow.min() / outflow)
    return law / law.sum()
