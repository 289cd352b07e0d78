"""The transitions as kernels take them, with what one pass over them can tell."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from mdp.model.threads import in_parts
from queueing.numerics.arrays import Bools, Floats, Ints
from queueing.numerics.compiled import kernel_with

# Unsigned, which spares a kernel the test for a negative index.
Indices: TypeAlias = NDArray[np.uint32]

# Sums may be taken in any order, and so in vectors. No bound on rounding depends on the order.
summing_kernel = kernel_with(fastmath={"reassoc", "contract"})
_SHORT_ROW = 12  # for which vectors cost more than they save


class Rows(NamedTuple):
    first_move: Indices  # by choice, as are the last three
    targets: Indices
    weights: Floats
    totals: Floats  # NaN if some weight is negative, or no number
    outflow: Floats  # the total to other states
    is_run: Bools  # whether it has many consecutive targets, as in a dense or banded matrix


def as_unsigned(indices: ArrayLike) -> Indices:
    return np.ascontiguousarray(indices, dtype=np.int32).view(np.uint32)


def rows_of(transitions: sparse.csr_array, choice_state: Ints) -> Rows:
    first_move, targets = as_unsigned(transitions.indptr), as_unsigned(transitions.indices)
    count = len(choice_state)
    weights = np.ascontiguousarray(transitions.data, dtype=np.float64)
    rows = Rows(
        first_move, targets, weights, np.empty(count), np.empty(count), np.empty(count, np.bool_)
    )
    states = np.ascontiguousarray(choice_state, dtype=np.int64)
    in_parts(_survey, count, len(targets), states, *rows)
    return rows


@summing_kernel
def _survey(
    first_choice: int,
    end_choice: int,
    choice_state: Ints,
    first_move: Indices,
    targets: Indices,
    weights: Floats,
    totals: Floats,
    outflow: Floats,
    is_run: Bools,
) -> None:
    for choice in range(np.uint32(first_choice), np.uint32(end_choice)):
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
        outflow[choice], is_run[choice] = leaving, not is_broken and end - first > _SHORT_ROW


@summing_kernel
def run_sum(weights: Floats, begin: int, end: int, values: Floats, first: int) -> float:
    """The weighted sum over a row whose targets run on from `first`."""
    total = 0.0
    for step in range(np.uint64(end - begin)):
        total += weights[begin + step] * values[first + step]
    return total


def _prefetch(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        byte, number = ir.IntType(8).as_pointer(), ir.IntType(32)
        place = builder.gep(start, [context.cast(builder, arguments[1], index, types.intp)])
        kind = ir.FunctionType(ir.VoidType(), [byte, number, number, number])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [byte], kind)
        builder.call(hint, [builder.bitcast(place, byte), number(0), number(3), number(1)])
        return context.get_dummy_value()

    return types.void(array, index), generate


# In a kernel, `prefetch(array, index)` asks for that element ahead of time. Any index is safe.
prefetch: Any = intrinsic(_prefetch)
