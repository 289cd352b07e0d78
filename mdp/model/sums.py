"""The weighted sum over one row, which is where the iterations spend their time."""

from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from queueing.numerics.compiled import kernel_with

# Unsigned, which spares a kernel the test for a negative index.
Indices: TypeAlias = NDArray[np.uint32]
Index: TypeAlias = int | np.integer[Any]
Reals: TypeAlias = NDArray[np.floating[Any]]

# These kernels may not allocate, nor return an array: counting the references to a row's arrays
# would take longer than its sum.
_PLAIN = {"_nrt": False, "no_cfunc_wrapper": True}
_INNER = {**_PLAIN, "no_cpython_wrapper": True, "forceinline": True}
row_kernel = kernel_with(**_PLAIN, fastmath={"contract"})
inner_kernel = kernel_with(**_INNER, fastmath={"contract"})
# Sums may be taken in any order, and so in vectors. No bound on rounding depends on the order.
summing_kernel = kernel_with(**_PLAIN, fastmath={"reassoc", "contract"})

ONE, _TWO = np.uint64(1), np.uint64(2)
_LINE, _STREAM_AHEAD = np.uint64(8), np.uint64(256)  # entries


@inner_kernel
def row_sum(
    total: float, weights: Reals, targets: Indices, begin: Index, end: Index, values: Reals
) -> float:
    """Adds to `total` two terms at a time: the compiler's own unrolling suits only long rows."""
    entry = np.uint64(begin)
    while entry + ONE < end:
        second = weights[entry + ONE] * values[targets[entry + ONE]]
        total += weights[entry] * values[targets[entry]] + second
        entry += _TWO
    if entry < end:
        total += weights[entry] * values[targets[entry]]
    return total


@kernel_with(**_INNER, fastmath={"reassoc", "contract"})
def run_sum(
    total: float, weights: Reals, begin: Index, end: Index, values: Reals, first: int
) -> float:
    """The same, for a row whose targets run on from `first`."""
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


@inner_kernel
def fetch_row(weights: Reals, targets: Indices, first_move: Indices, choice: Index) -> None:
    """Asks for a row's two ends, and for the start of a long one."""
    begin, last = first_move[choice], first_move[choice + ONE] - ONE
    prefetch(targets, begin)
    prefetch(targets, last)
    prefetch(weights, begin)
    prefetch(weights, min(begin + _LINE, last))
    prefetch(weights, last)


@inner_kernel
def fetch_onward(weights: Reals, targets: Indices, begin: Index) -> None:
    """For rows read in order, of which the processor loses track among scattered values."""
    prefetch(targets, begin + _STREAM_AHEAD)
    prefetch(weights, begin + _STREAM_AHEAD)
    prefetch(weights, begin + _STREAM_AHEAD + _LINE)
