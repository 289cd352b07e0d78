"""Sparse chains of any shape: by elimination where that stays sparse, and otherwise by iteration.

`rates[i, j]` is the rate from state i to another state j. A chain that ends has `ending`, the rate
at which it does so in each state.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import LinearOperator, bicgstab, splu

from queueing.chains import stationary_law
from queueing.errors import SolverError
from queueing.numerics.arrays import Floats

# Elimination fills in a dense block about as wide as the chain is at its widest.
_WIDEST = 700
_SOUGHT, _ACCEPTED = 2e-15, 1e-12
_ROUNDS, _STEPS = 12, 400


def steady_law(rates: Any) -> tuple[Floats, float]:
    """The law of an irreducible chain, and the share of its flows that fails to balance."""
    outflow = rates.sum(axis=1)
    if len(outflow) == 1:
        return np.ones(1), 0.0
    balance = sparse.csr_array(sparse.diags_array(outflow) - rates.T)
    if _is_narrow(rates):
        law = stationary_law(rates)
    else:
        law = np.maximum(_iterated(balance, None), np.finfo(float).tiny)
        law /= law.sum()
    return law, float(np.abs(balance @ law).sum() / (outflow @ law))


def time_spent(rates: Any, ending: Floats, start: Floats) -> Floats:
    """The mean time in each state before the end, from these weights on the first state."""
    return _solved(_outflows(rates, ending).T, start)


def chance_of_end(rates: Any, ending: Floats, wanted: Floats) -> Floats:
    """From each state, the chance that the end comes by the part `wanted` of its rates."""
    return _solved(_outflows(rates, ending), wanted)


def _outflows(rates: Any, ending: Floats) -> Any:
    return sparse.diags_array(rates.sum(axis=1) + ending) - rates


def _solved(matrix: Any, right: Floats) -> Floats:
    if not right.any():
        return np.zeros(len(right))
    if _is_narrow(matrix):
        factors = splu(sparse.csc_array(matrix), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0)
        return factors.solve(right)
    return _iterated(sparse.csr_array(matrix), right)


def _is_narrow(matrix: Any) -> bool:
    if matrix.shape[0] <= 3 * _WIDEST:
        return True
    links = sparse.csr_array(abs(matrix) + abs(matrix.T))
    places = np.argsort(reverse_cuthill_mckee(links, symmetric_mode=True))
    rows, columns = links.nonzero()
    return bool(np.abs(places[rows] - places[columns]).max() <= _WIDEST)


def _iterated(matrix: Any, right: Floats | None) -> Floats:
    """BiCGSTAB with symmetric Gauss-Seidel sweeps. With no `right`, a null vector of sum 1."""
    diagonal = matrix.diagonal()
    lower, upper = (
        splu(sparse.csc_array(half), "NATURAL", diag_pivot_thresh=0.0, relax=1, panel_size=1)
        for half in (sparse.tril(matrix), sparse.tril(matrix.T))
    )

    def swept(vector: Floats) -> Floats:
        return upper.solve(diagonal * lower.solve(vector), "T")

    sweeps = LinearOperator(matrix.shape, swept, dtype=float)
    given = np.zeros(len(diagonal)) if right is None else right
    found = np.full(len(diagonal), 1 / len(diagonal)) if right is None else swept(right)
    best, least = found, np.inf
    for _ in range(_ROUNDS):
        for _ in range(5):
            found = np.abs(found + swept(given - matrix @ found))
        found /= found.sum() if right is None else 1.0
        missing = given - matrix @ found
        size = np.abs(missing).sum()
        gap, before = size / (diagonal @ found), least
        if gap < least:
            best, least = found, gap
        if least <= _SOUGHT or (least <= _ACCEPTED and least > before / 2):
            break
        wanted = max(_SOUGHT / gap / 4, 1e-9)
        step, _ = bicgstab(matrix, missing / size, rtol=wanted, maxiter=_STEPS, M=sweeps)
        found = np.abs(found + size * step) if np.isfinite(step).all() else found
    if not least <= _ACCEPTED:
        raise SolverError(
            f"the Markov chain's flows balance only to {least:.1e}, so no answer is given. Its "
            "rates may lie too far apart. Use simulate."
        )
    return best
