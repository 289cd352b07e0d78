"""One policy's linear equations, solved in part by BiCGSTAB (van der Vorst 1992).

The equations are `(a - Q) x + g = r`, in which any level g will do. Tying g to the mean of x makes
them regular even without a discount. They are preconditioned by a relaxed incomplete factorisation
that changes only the diagonal, and so costs no more than the product itself (Eisenstat 1981).
"""

from typing import NamedTuple

import numpy as np

from mdp.model.bellman import Equations
from mdp.model.rows import Rows
from mdp.model.sums import ONE, Indices, fetch_onward, row_kernel, row_sum, summing_kernel
from queueing.numerics.arrays import Floats, Ints

LATTICE = 0.97
_LEAST_PIVOT = 0.05  # as a share of the greatest rate, for a state that is never left
_FEW = 0.05  # of the states
_TIE = 0.05  # g over the mean of x


class _Factor(NamedTuple):
    """The moves to earlier states, or to later ones, divided by their rows' pivots.

    Each state waits for its neighbour, so that move is kept apart and its value in a register.
    """

    starts: Indices
    ends: Indices
    targets: Indices
    weights: Floats
    to_neighbour: Floats


class Krylov:
    """`relaxation` is the share of the fill that goes to the diagonal: near 1 suits a lattice."""

    def __init__(self, equations: Equations, relaxation: float) -> None:
        self._equations, self._relaxation = equations, relaxation
        size, starts = equations.size, equations.policy_starts
        self._policy = np.full(size, -1)
        # One block, as a large one gets large pages, which are far cheaper to touch first.
        numbers = np.empty(13 * size + int(starts[-1]))
        vectors, weights = numbers[: 13 * size].reshape(13, size), numbers[13 * size :]
        targets, (lower_ends, upper_starts) = (
            np.empty(len(weights), np.uint32),
            np.empty((2, size), np.uint32),
        )
        # In a state's room, moves to earlier states fill the start, and to later ones the end.
        self._lower = _Factor(starts[:-1], lower_ends, targets, weights, vectors[0])
        self._upper = _Factor(upper_starts, starts[1:], targets, weights, vectors[1])
        self._inverses, self._diagonal, self._onward, self._spare = vectors[2:6]
        self._vectors = vectors[6:]
        self.products = 0

    def _prepare(self, policy: Ints) -> None:
        """Any pivots will do, so after a small change those of the other rows are kept."""
        equations, changed = self._equations, np.flatnonzero(policy != self._policy)
        self._policy[:] = policy
        _split(
            equations.model._rows,
            np.arange(len(policy)) if len(changed) > _FEW * len(policy) else changed,
            policy,
            (equations.rate_scale, equations.discount_rate, self._relaxation),
            self._lower,
            self._upper,
            self._inverses,
            self._diagonal,
            self._onward,
        )

    def solve(
        self, policy: Ints, excess: Floats, reduction: float, most_products: int
    ) -> tuple[Floats, bool]:
        """The change of values that levels `excess`, and whether it was reduced by that factor."""
        self._prepare(policy)
        lower = self._lower, self._diagonal, self._inverses, self._spare
        found, residual, shadow, direction, image, second_image, values = self._vectors

        def apply(vector: Floats, image: Floats, other: Floats) -> tuple[float, float]:
            self.products += 1
            level = _TIE * _backwards(self._upper, vector, values) / len(vector)
            return _forwards(*lower, level, vector, values, image, other)

        found[:] = 0.0
        np.multiply(excess, self._inverses, out=values)
        _, size = _forwards(*lower, 0.0, values, found, residual, found)
        shadow[:] = direction[:] = residual
        overlap, wanted, end = size, reduction**2 * size, self.products + most_products
        while size > wanted and self.products < end:
            across, _ = apply(direction, image, shadow)
            if not overlap or not across:
                break
            step = overlap / across
            size, _ = _advance(step, direction, image, found, residual, shadow)
            if size <= wanted:
                break
            across, square = apply(residual, second_image, residual)
            if not across or not square:
                break
            smoothing, earlier = across / square, overlap
            size, overlap = _advance(smoothing, residual, second_image, found, residual, shadow)
            _turn(overlap / earlier * step / smoothing, smoothing, residual, image, direction)
        _backwards(self._upper, found, values)
        return values, size <= wanted


@row_kernel
def _split(
    rows: Rows,
    states: Ints,
    policy: Ints,
    sizes: tuple[float, float, float],
    lower: _Factor,
    upper: _Factor,
    inverses: Floats,
    diagonal: Floats,
    onward: Floats,
) -> None:
    """Part each row into its moves to earlier and to later states, and divide it by its pivot."""
    first_move, all_targets, all_weights, _, outflow, _ = rows
    scale, discount_rate, relaxation = sizes
    targets, weights = lower.targets, lower.weights
    for turn in range(len(states)):
        state = np.uint32(states[turn])
        choice = np.uint32(policy[state])
        begin, end = np.uint64(first_move[choice]), np.uint64(first_move[choice + 1])
        fetch_onward(all_weights, all_targets, begin)
        fill = 0.0
        for move in range(begin, end):
            if all_targets[move] < state:
                fill += all_weights[move] * onward[all_targets[move]]
        leaving = scale * outflow[choice] + discount_rate
        inverse = 1 / (leaving - relaxation * scale * fill if leaving else _LEAST_PIVOT)
        below, above = np.uint64(lower.starts[state]), np.uint64(upper.ends[state])
        ahead = to_last = to_next = 0.0
        for move in range(begin, end):
            target, weight = all_targets[move], all_weights[move] * (scale * inverse)
            if target > state:
                ahead += weight
                if target - ONE == state:
                    to_next += weight
                else:
                    above -= ONE
                    targets[above], weights[above] = target, weight
            elif target + ONE == state:
                to_last += weight
            elif target < state:
                targets[below], weights[below] = target, weight
                below += ONE
        inverses[state], diagonal[state] = inverse, leaving * inverse
        onward[state] = ahead
        lower.ends[state], lower.to_neighbour[state] = below, to_last
        upper.starts[state], upper.to_neighbour[state] = above, to_next


@row_kernel
def _backwards(upper: _Factor, vector: Floats, values: Floats) -> float:
    """Solve the upper factor for `vector`. Returns the sum of the `values` found."""
    starts, ends, targets, weights, to_neighbour = upper
    size, whole, last = len(vector), 0.0, 0.0
    for turn in range(size):
        state = np.uint32(size - 1 - turn)
        total = row_sum(vector[state], weights, targets, starts[state], ends[state], values)
        values[state] = last = total + to_neighbour[state] * last
        whole += last
    return whole


@row_kernel
def _forwards(
    lower: _Factor,
    diagonal: Floats,
    inverses: Floats,
    solved: Floats,
    level: float,
    vector: Floats,
    values: Floats,
    image: Floats,
    other: Floats,
) -> tuple[float, float]:
    """The rest of the product with `vector`. Returns its inner products with `other` and itself."""
    starts, ends, targets, weights, to_neighbour = lower
    last = across = square = 0.0
    for state in range(len(vector)):
        total = vector[state] + (diagonal[state] - 2) * values[state] + level * inverses[state]
        fetch_onward(weights, targets, starts[state])
        total = row_sum(total, weights, targets, starts[state], ends[state], solved)
        solved[state] = last = total + to_neighbour[state] * last
        image[state] = product = last + values[state]
        across, square = across + product * other[state], square + product * product
    return across, square


@summing_kernel
def _advance(
    step: float, along: Floats, image: Floats, found: Floats, residual: Floats, shadow: Floats
) -> tuple[float, float]:
    """Returns the new residual's inner products with itself and with the shadow."""
    for state in range(len(found)):
        found[state] += step * along[state]
    square = overlap = 0.0
    for state in range(len(found)):
        residual[state] = left = residual[state] - step * image[state]
        square, overlap = square + left * left, overlap + left * shadow[state]
    return square, overlap


@row_kernel
def _turn(
    kept: float, smoothing: float, residual: Floats, image: Floats, direction: Floats
) -> None:
    for state in range(len(direction)):
        direction[state] = residual[state] + kept * (direction[state] - smoothing * image[state])
