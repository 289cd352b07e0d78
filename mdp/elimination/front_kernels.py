"""The arithmetic of elimination: factorise the fronts, and substitute through them.

A pivot is the sum of its row's rates and leak, never a difference (Grassmann, Taksar and Heyman
1985). So nothing cancels, no pivoting is needed, and a leak of 1e-30 is as safe as one of 1.

A front's factors are its pivots' rows, then its border's rows cut to the pivots' columns. Left of
the diagonal are rates, on it the pivots' reciprocals, and right of it probabilities.
"""

import numpy as np

from mdp.elimination.fronts import FrontLayout, padded
from mdp.elimination.vector_rows import LANES, add_rows
from queueing.numerics.arrays import Bools, Floats, Ints
from queueing.numerics.compiled import kernel, kernel_with

_NEGLIGIBLE = 1e-150  # a rate below this is dropped, before it breeds slow subnormal numbers

_summing_kernel = kernel_with(fastmath={"reassoc", "contract"})
_at = np.uint64  # an unsigned index needs no test for being negative


@kernel
def factorise(
    fronts: Ints,
    layout: FrontLayout,
    shares: Floats,
    leak: float,
    factors: Floats,
    kept: Floats,
    stack: Floats,
    matrix: Floats,
    stop: Bools,
) -> None:
    """Factorise these fronts, for the policy that takes each choice with its share."""
    for front in fronts:
        pivots = layout.first_pivot[front + 1] - layout.first_pivot[front]
        borders = layout.first_border[front + 1] - layout.first_border[front]
        corner = padded(pivots)
        height, width = corner + borders, corner + padded(borders + 1)
        for cell in range(height * width):
            matrix[cell] = 0.0
        for row in range(corner):
            matrix[_at(row * width + height)] = leak
        for entry in range(layout.first_entry[front], layout.first_entry[front + 1]):
            rate = layout.entry_rate[_at(entry)] * shares[layout.entry_choice[_at(entry)]]
            matrix[layout.entry_cell[_at(entry)]] += rate
        for side in range(2):
            child = layout.children[front, side]
            if child < 0:
                continue
            update, cell = kept if layout.is_kept[child] else stack, layout.first_update[child]
            places = layout.place_in_parent[
                layout.first_border[child] : layout.first_border[child + 1]
            ]
            for row in places:
                for column in range(len(places)):
                    matrix[_at(row * width + places[column])] += update[_at(cell + column)]
                matrix[_at(row * width + height)] += update[_at(cell + len(places))]
                cell += len(places) + 1

        for block in range(0, corner, LANES):
            if stop[0]:
                return
            _eliminate_block(matrix, block, height, width)

        cell = layout.first_factor[front]
        for row in range(pivots):
            cell = _copy(matrix, row * width, pivots, factors, cell)
            cell = _copy(matrix, row * width + corner, borders, factors, cell)
        update, update_cell = kept if layout.is_kept[front] else stack, layout.first_update[front]
        for row in range(corner, height):
            cell = _copy(matrix, row * width, pivots, factors, cell)
            update_cell = _copy(matrix, row * width + corner, borders + 1, update, update_cell)


@kernel
def _copy(source: Floats, start: int, count: int, target: Floats, cell: int) -> int:
    for offset in range(count):
        target[_at(cell + offset)] = source[_at(start + offset)]
    return cell + count


@_summing_kernel
def _eliminate_block(matrix: Floats, block: int, height: int, width: int) -> None:
    """Eliminate the four pivots from `block` on: among themselves, then from the rows below."""
    beyond = block + LANES
    for pivot in range(block, beyond):
        top = pivot * width
        outflow = 0.0
        for column in range(pivot + 1, width):
            outflow += matrix[_at(top + column)]
        matrix[_at(top + pivot)] = reciprocal = 1.0 / outflow
        for column in range(pivot + 1, width):
            matrix[_at(top + column)] *= reciprocal
        for row in range(pivot + 1, beyond):
            rate = matrix[_at(row * width + pivot)]
            if rate > _NEGLIGIBLE:
                for column in range(pivot + 1, beyond):
                    matrix[_at(row * width + column)] += rate * matrix[_at(top + column)]
                for column in range(beyond, width, LANES):
                    add_rows(matrix, row * width + column, top + column, width, (rate,))

    top = block * width + block
    p01, p02, p03 = matrix[_at(top + 1)], matrix[_at(top + 2)], matrix[_at(top + 3)]
    p12, p13 = matrix[_at(top + width + 2)], matrix[_at(top + width + 3)]
    p23 = matrix[_at(top + 2 * width + 3)]
    for row in range(beyond, height):
        cell = row * width + block
        r0 = matrix[_at(cell)]
        r1 = matrix[_at(cell + 1)] + r0 * p01
        r2 = matrix[_at(cell + 2)] + r0 * p02 + r1 * p12
        r3 = matrix[_at(cell + 3)] + r0 * p03 + r1 * p13 + r2 * p23
        if r0 + r1 + r2 + r3 > _NEGLIGIBLE:
            matrix[_at(cell + 1)], matrix[_at(cell + 2)], matrix[_at(cell + 3)] = r1, r2, r3
            for offset in range(LANES, width - block, LANES):
                add_rows(matrix, cell + offset, top + offset, width, (r0, r1, r2, r3))


@_summing_kernel
def substitute(layout: FrontLayout, factors: Floats, vector: Floats, local: Floats) -> None:
    """Turn costs by state, in place, into the total cost from each state until the leak."""
    for front in range(len(layout.children)):
        first, start = layout.first_pivot[front], layout.first_border[front]
        pivots = layout.first_pivot[front + 1] - first
        borders = layout.first_border[front + 1] - start
        cell = layout.first_factor[front]
        for row in range(pivots):
            total = vector[_at(first + row)] + _dot(factors, cell, vector, first, row)
            vector[_at(first + row)] = total * factors[_at(cell + row)]
            cell += pivots + borders
        for row in range(borders):
            vector[layout.border[_at(start + row)]] += _dot(factors, cell, vector, first, pivots)
            cell += pivots
    for front in range(len(layout.children) - 1, -1, -1):
        first, start = layout.first_pivot[front], layout.first_border[front]
        pivots = layout.first_pivot[front + 1] - first
        size = pivots + layout.first_border[front + 1] - start
        for row in range(size - pivots):
            local[_at(pivots + row)] = vector[layout.border[_at(start + row)]]
        for row in range(pivots - 1, -1, -1):
            cell = layout.first_factor[front] + row * size + row + 1
            vector[_at(first + row)] += _dot(factors, cell, local, row + 1, size - row - 1)
            local[_at(row)] = vector[_at(first + row)]


@_summing_kernel
def _dot(left: Floats, left_start: int, right: Floats, right_start: int, count: int) -> float:
    total = 0.0
    for offset in range(count):
        total += left[_at(left_start + offset)] * right[_at(right_start + offset)]
    return total


@kernel
def substitute_transposed(layout: FrontLayout, factors: Floats, vector: Floats) -> None:
    """Turn a starting law, in place, into the time spent in each state until the leak."""
    for front in range(len(layout.children)):
        first, start = layout.first_pivot[front], layout.first_border[front]
        pivots = layout.first_pivot[front + 1] - first
        size = pivots + layout.first_border[front + 1] - start
        for row in range(pivots):
            for column in range(row + 1, size):
                state = (
                    first + column if column < pivots else layout.border[start + column - pivots]
                )
                cell = layout.first_factor[front] + row * size + column
                vector[state] += vector[first + row] * factors[cell]
    for front in range(len(layout.children) - 1, -1, -1):
        first, start = layout.first_pivot[front], layout.first_border[front]
        pivots = layout.first_pivot[front + 1] - first
        size = pivots + layout.first_border[front + 1] - start
        for row in range(size - 1, -1, -1):
            cell = layout.first_factor[front] + row * size
            if row < pivots:
                vector[first + row] *= factors[cell + row]
                time = vector[first + row]
            else:
                cell -= (row - pivots) * (size - pivots)
                time = vector[layout.border[start + row - pivots]]
            for column in range(min(row, pivots)):
                vector[first + column] += time * factors[cell + column]
