"""One policy's linear equations, solved in part by sweeps, for a chain that mixes fast.

The policy's rows are copied side by side, in single precision, so that they stay in the cache. They
only propose a change to the values, which is then appraised in full.

Sweeping in place (Gauss-Seidel) takes a third fewer sweeps, so long as the values' mean is held
down on the way: it would otherwise drift, and by more in the later states.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mdp.model.bellman import Equations
from mdp.model.rows import Rows
from mdp.model.sums import Indices, fetch_onward, fetch_row, row_kernel, row_sum, run_sum
from mdp.model.threads import in_parts
from queueing.numerics.arrays import Bools, Floats, Ints

Singles: TypeAlias = NDArray[np.float32]

_SLOW = 0.87  # the share of the excess that a sweep leaves, by its standard deviation
_BLOCK_STATES = 64
_AHEAD = 20  # rows
_FINEST = 1e-5  # the most that single precision can take off it


class _Copy(NamedTuple):
    starts: Indices  # by state, as are the last three
    targets: Indices  # of a run, only the first
    weights: Singles
    ends: Indices
    leaving: Singles
    is_run: Bools


class PolicySweeps:
    def __init__(self, equations: Equations) -> None:
        size, starts = equations.size, equations.policy_starts
        self._equations = equations
        self._copy = _Copy(
            starts,
            np.empty(starts[-1], np.uint32),
            np.empty(starts[-1], np.float32),
            np.empty(size, np.uint32),
            np.empty(size, np.float32),
            np.empty(size, np.bool_),
        )
        self._step = 1 / (equations.greatest_outflow + equations.discount_rate or 1.0)
        self._in_place, self.sweeps = True, 0

    def solve(self, policy: Ints, changed: Ints, excess: Floats, reduction: float) -> Floats | None:
        """The change of values that reduces `excess` by this factor; None if that goes slowly.

        `changed` lists the states whose choices are not those of the last call. The mean of
        `excess` is 0.
        """
        equations, moves = self._equations, len(self._copy.targets)
        in_parts(
            _copy_rows,
            len(changed),
            moves * len(changed) // len(policy),
            changed,
            policy,
            equations.model._rows,
            equations.rate_scale * self._step,
            equations.discount_rate * self._step,
            self._copy,
        )
        centred = excess.astype(np.float32)
        spread = (float(np.einsum("i,i", excess, excess)) / len(excess)) ** 0.5
        values = None
        if self.sweeps and self._in_place:  # only Jacobi's sweeps show how fast the chain mixes
            values = self._settle(centred, spread, reduction, in_place=True)
            self._in_place = values is not None
        if values is None:
            values = self._settle(centred, spread, reduction, in_place=False)
        return None if values is None else np.multiply(values, self._step, dtype=np.float64)

    def _settle(
        self, excess: Singles, left: float, reduction: float, *, in_place: bool
    ) -> Singles | None:
        wanted, rate, level = left * max(reduction, _FINEST), 1.0, 0.0
        values = excess.copy()
        updated = values if in_place else np.empty_like(values)
        tie = in_place * (1 - self._equations.discount_rate * self._step)
        # A sweep measures the values that it starts from, and leaves some that are better again.
        while left * rate > wanted:
            level, spread = _sweep(self._copy, excess, tie, level, values, updated)
            self.sweeps += 1
            if not spread <= _SLOW * left:
                return None
            left, rate, values, updated = spread, spread / left, updated, values
        return values


@row_kernel
def _copy_rows(
    begin: int,
    end: int,
    changed: Ints,
    policy: Ints,
    rows: Rows,
    scale: float,
    discount_rate: float,
    copy: _Copy,
) -> None:
    first_move, targets, weights, totals, _, is_run = rows
    for turn in range(begin, end):
        if turn + _AHEAD < end:
            fetch_row(weights, targets, first_move, np.uint32(policy[changed[turn + _AHEAD]]))
        state = np.uint32(changed[turn])
        choice, entry = np.uint32(policy[state]), np.uint64(copy.starts[state])
        first = np.uint64(first_move[choice])
        length = first_move[choice + 1] - first
        if is_run[choice]:
            copy.targets[entry] = targets[first]
            for step in range(length):
                copy.weights[entry + step] = scale * weights[first + step]
        else:
            for step in range(length):
                copy.targets[entry + step] = targets[first + step]
                copy.weights[entry + step] = scale * weights[first + step]
        copy.ends[state], copy.is_run[state] = entry + length, is_run[choice]
        copy.leaving[state] = scale * totals[choice] + discount_rate


@row_kernel
def _sweep(
    copy: _Copy, excess: Singles, tie: float, level: float, values: Singles, updated: Singles
) -> tuple[float, float]:
    """Returns the new `level`, the values' mean, and the standard deviation of the changes."""
    starts, targets, weights, ends, leaving, is_run = copy
    size, whole, squares = len(values), 0.0, 0.0
    for block in range(0, size, _BLOCK_STATES):
        pull = np.float32(tie * (level + whole / size))
        for state in range(np.uint32(block), np.uint32(min(block + _BLOCK_STATES, size))):
            total, first = excess[state] - pull - leaving[state] * values[state], starts[state]
            if is_run[state]:
                total = run_sum(total, weights, first, ends[state], values, targets[first])
            else:
                fetch_onward(weights, targets, first)
                total = row_sum(total, weights, targets, first, ends[state], values)
            whole, squares = whole + float(total), squares + float(total) ** 2
            updated[state] = values[state] + total
    mean = whole / size
    return level + mean, max(squares / size - mean**2, 0.0) ** 0.5
