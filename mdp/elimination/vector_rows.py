"""The innermost step of elimination, written in vector instructions.

Most fronts have short rows, on which the checks and remainders of a loop that the compiler
vectorises by itself cost more than the arithmetic. LLVM maps these vectors onto any processor.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

LANES = 4


def _add_rows(_context: Any, matrix: Any, target: Any, source: Any, width: Any, by: Any) -> Any:
    """In a kernel, `add_rows(matrix, target, source, width, by)` does, on a flat matrix:

    for row, factor in enumerate(by):
        matrix[target:][:LANES] += factor * matrix[source + row * width :][:LANES]
    """

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        array, target_cell, source_cell, row_length, factors = arguments
        cells = context.make_array(matrix)(context, builder, array).data
        vector = ir.VectorType(ir.DoubleType(), LANES)
        lane = ir.IntType(32)

        def address(cell: Any) -> Any:
            return builder.bitcast(builder.gep(cells, [cell]), vector.as_pointer())

        total = builder.load(address(target_cell), align=8, typ=vector)
        for row in range(len(by)):
            factor = vector(ir.Undefined)
            for index in range(LANES):
                factor = builder.insert_element(
                    factor, builder.extract_value(factors, row), lane(index)
                )
            term = builder.load(address(source_cell), align=8, typ=vector)
            product = builder.fmul(factor, term, flags=["contract"])
            total = builder.fadd(total, product, flags=["contract"])
            source_cell = builder.add(source_cell, row_length)
        builder.store(total, address(target_cell), align=8)

    return types.void(matrix, types.intp, types.intp, types.intp, by), generate


add_rows = intrinsic(_add_rows)
