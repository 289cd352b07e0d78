"""The transitions as kernels take them, with what one pass over them can tell."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from mdp.model.sums import Indices, fetch_onward, prefetch, summing_kernel
from mdp.model.threads import in_parts
from queueing.numerics.arrays import Bools, Floats, Ints

_SHORT_ROW = 12  # for which vectors cost more than they save
_LATER = 1024  # entries: how far ahead a run is asked for


class Rows(NamedTuple):
    first_move: Indices  # by choice, as are the last three
    targets: Indices
    weights: Floats
    totals: Floats  # NaN if some weight is negative, or no number, or leads to no state
    outflow: Floats  # the total to other states
    is_run: Bools  # whether it has many consecutive targets, as in a dense or banded matrix


def as_unsigned(indices: ArrayLike) -> Indices:
    return np.ascontiguousarray(indices, dtype=np.int32).view(np.uint32)


def rows_of(transitions: sparse.csr_array, choice_state: Ints) -> Rows:
    first_move, targets = as_unsigned(transitions.indptr), as_unsigned(transitions.indices)
    count, size = transitions.shape
    weights = np.ascontiguousarray(transitions.data, dtype=np.float64)
    rows = Rows(
        first_move, targets, weights, np.empty(count), np.empty(count), np.empty(count, np.bool_)
    )
    states = np.ascontiguousarray(choice_state, dtype=np.int64)
    is_full = len(targets) == count * size and bool(transitions.has_canonical_format)
    in_parts(_survey, count, len(targets), size, is_full, states, *rows)
    return rows


@summing_kernel
def _survey(
    first_choice: int,
    end_choice: int,
    size: int,
    is_full: bool,
    choice_state: Ints,
    first_move: Indices,
    targets: Indices,
    weights: Floats,
    totals: Floats,
    outflow: Floats,
    is_run: Bools,
) -> None:
    """Every row of a full matrix is a run from state 0, and so its targets need no reading."""
    for choice in range(np.uint32(first_choice), np.uint32(end_choice)):
        state, first = np.uint64(choice_state[choice]), np.uint64(first_move[choice])
        length = first_move[choice + 1] - first
        start = np.uint64(targets[first] if length and not is_full else 0)
        total, leaving, is_wrong = 0.0, 0.0, False
        runs = length > _SHORT_ROW and start + length <= size
        if runs and not is_full:
            for step in range(length):
                runs &= np.uint32(targets[first + step] - step) == np.uint32(start)
        if runs:
            for line in range(0, min(length, _LATER), 8):
                prefetch(weights, first + np.uint64(_LATER + line))
            for step in range(length):
                weight = weights[first + step]
                total += weight
                leaving += weight if step != state - start else 0.0
                is_wrong |= weight < 0
        else:
            fetch_onward(weights, targets, first_move[choice])
            for move in range(first, first + length):
                if weights[move] < 0 or targets[move] >= size:
                    is_wrong = True
                    break
                total += weights[move]
                leaving += weights[move] if targets[move] != state else 0.0
        totals[choice], outflow[choice], is_run[choice] = (
            np.nan if is_wrong else total,
            leaving,
            runs,
        )
