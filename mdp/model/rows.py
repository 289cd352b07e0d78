"""The transitions as kernels take them, with what one pass over them can tell."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from queueing.numerics.arrays import Bools, Floats, Ints
from queueing.numerics.compiled import kernel_with

# Unsigned, which spares a kernel the test for a negative index.
Indices: TypeAlias = NDArray[np.uint32]

# Sums may be taken in any order, and so in vectors. No bound on rounding depends on the order.
summing_kernel = kernel_with(fastmath={"reassoc", "contract"})


class Rows(NamedTuple):
    first_move: Indices  # by choice, as are the last three
    targets: Indices
    weights: Floats
    totals: Floats  # NaN if some weight is negative, or no number
    outflow: Floats  # the total to other states
    is_run: Bools  # whether the targets are consecutive, as in a dense or banded matrix


def rows_of(transitions: sparse.csr_array, choice_state: Ints) -> Rows:
    first_move, targets = (
        np.ascontiguousarray(indices, dtype=np.int32).view(np.uint32)
        for indices in (transitions.indptr, transitions.indices)
    )
    count = len(choice_state)
    weights = np.ascontiguousarray(transitions.data, dtype=np.float64)
    rows = Rows(
        first_move, targets, weights, np.empty(count), np.empty(count), np.empty(count, np.bool_)
    )
    _survey(np.ascontiguousarray(choice_state, dtype=np.int64), *rows)
    return rows


@summing_kernel
def _survey(
    choice_state: Ints,
    first_move: Indices,
    targets: Indices,
    weights: Floats,
    totals: Floats,
    outflow: Floats,
    is_run: Bools,
) -> None:
    for choice in range(len(choice_state)):
        state, first, end = choice_state[choice], first_move[choice], first_move[choice + 1]
        shift = np.uint32(targets[first] - first) if end > first else np.uint32(0)
        total, leaving, is_negative, is_broken = 0.0, 0.0, False, False
        for move in range(first, end):
            weight = weights[move]
            total += weight
            leaving += weight if targets[move] != state else 0.0
            is_negative |= weight < 0
            is_broken |= np.uint32(targets[move] - move) != shift
        totals[choice] = np.nan if is_negative else total
        outflow[choice], is_run[choice] = leaving, not is_broken
