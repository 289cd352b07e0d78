"""One policy's linear equations, solved in part by plain sweeps, for a chain that mixes fast.

The policy's rows are copied side by side, in single precision, so that they stay in the cache. They
only propose a change to the values, which is then appraised in full.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from mdp.model.bellman import Equations
from mdp.model.rows import Indices, Rows, prefetch
from mdp.model.threads import in_parts
from queueing.numerics.arrays import Floats, Ints
from queueing.numerics.compiled import kernel

Singles: TypeAlias = NDArray[np.float32]

_SLOW = 0.87  # the share of the excess that a sweep leaves, by its standard deviation
_AHEAD = 12  # rows
_FINEST = 1e-5  # the most that single precision can take off it


class PolicySweeps:
    def __init__(self, equations: Equations) -> None:
        self._equations, self._starts = equations, equations.policy_starts
        self._ends = np.empty(equations.size, dtype=np.uint32)
        self._targets = np.empty(self._starts[-1], dtype=np.uint32)
        self._weights = np.empty(self._starts[-1], dtype=np.float32)
        self._leaving = np.empty(equations.size, dtype=np.float32)
        self._step = 1 / (equations.outflow.max() + equations.discount_rate or 1.0)
        self.sweeps = 0

    def solve(self, policy: Ints, changed: Ints, excess: Floats, reduction: float) -> Floats | None:
        """The change of values that reduces `excess` by this factor; None if that goes slowly.

        `changed` lists the states whose choices are not those of the last call.
        """
        equations, moves = self._equations, len(self._targets)
        rows = self._starts, self._ends, self._targets, self._weights, self._leaving
        in_parts(
            _copy_rows,
            len(changed),
            moves * len(changed) // len(policy),
            changed,
            policy,
            equations.model._rows,
            equations.rate_scale * self._step,
            equations.discount_rate * self._step,
            *rows,
        )
        centred, left, rate = excess.astype(np.float32), float(excess.std()), 1.0
        wanted = left * max(reduction, _FINEST)
        values, updated = centred.copy(), np.empty_like(centred)
        # A sweep measures the values that it starts from, and leaves some that are better again.
        while left * rate > wanted:
            sums = in_parts(_sweep, len(values), moves, *rows, centred, values, updated)
            mean, square = np.sum(sums, axis=0) / len(values)
            spread = max(square - mean**2, 0.0) ** 0.5
            self.sweeps += 1
            if spread > _SLOW * left:
                return None
            left, rate, values, updated = spread, spread / left, updated, values
        return values.astype(np.float64) * self._step


@kernel
def _copy_rows(
    begin: int,
    end: int,
    changed: Ints,
    policy: Ints,
    rows: Rows,
    scale: float,
    discount_rate: float,
    starts: Indices,
    ends: Indices,
    targets: Indices,
    weights: Singles,
    leaving: Singles,
) -> None:
    first_move, all_targets, all_weights, totals, _, _ = rows
    for turn in range(begin, end):
        if turn + _AHEAD < end:
            ahead = first_move[policy[changed[turn + _AHEAD]]]
            prefetch(all_targets, ahead)
            prefetch(all_weights, ahead)
            prefetch(all_weights, ahead + 8)
        state = changed[turn]
        choice, entry = policy[state], np.uint64(starts[state])
        for move in range(first_move[choice], first_move[choice + 1]):
            targets[entry], weights[entry] = all_targets[move], scale * all_weights[move]
            entry += np.uint64(1)
        ends[state], leaving[state] = entry, scale * totals[choice] + discount_rate


@kernel
def _sweep(
    begin: int,
    end: int,
    starts: Indices,
    ends: Indices,
    targets: Indices,
    weights: Singles,
    leaving: Singles,
    excess: Singles,
    values: Singles,
    updated: Singles,
) -> tuple[float, float]:
    """Returns the sum of the changes, and of their squares."""
    whole = squares = 0.0
    for state in range(np.uint32(begin), np.uint32(end)):
        total = excess[state] - leaving[state] * values[state]
        for entry in range(starts[state], ends[state]):
            total += weights[entry] * values[targets[entry]]
        whole, squares = whole + float(total), squares + float(total) ** 2
        updated[state] = values[state] + total
    return whole, squares
