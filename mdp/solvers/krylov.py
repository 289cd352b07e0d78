"""One policy's linear equations, solved in part by BiCGSTAB (van der Vorst 1992).

The equations are `(a - Q) x + g = r`, in which any level g will do. Tying g to the mean of x makes
them regular even without a discount. They are preconditioned by a relaxed incomplete factorisation
that changes only the diagonal, and so costs no more than the product itself (Eisenstat 1981).
"""

import numpy as np

from mdp.model.bellman import Equations
from mdp.model.rows import Indices, Rows, summing_kernel
from queueing.numerics.arrays import Floats, Ints
from queueing.numerics.compiled import kernel, kernel_with

LATTICE = 0.97
_LEAST_PIVOT = 0.05  # as a share of the greatest rate, for a state that is never left
_FEW = 0.05  # of the states
_TIE = 0.05  # g over the mean of x

# Each state waits for the one before it, and a fused multiply and add shortens that wait.
_chained_kernel = kernel_with(fastmath={"contract"})


class Krylov:
    """`relaxation` is the share of the fill that goes to the diagonal: near 1 suits a lattice."""

    def __init__(self, equations: Equations, relaxation: float) -> None:
        self._equations, self._relaxation = equations, relaxation
        size, starts = equations.size, equations.policy_starts
        self._policy = np.full(size, -1)
        # In a state's room, moves to earlier states fill the start, and to later ones the end.
        lower_ends, upper_starts = np.empty((2, size), dtype=np.uint32)
        moves = np.empty(starts[-1], dtype=np.uint32), np.empty(starts[-1])
        self._lower = starts[:-1], lower_ends, *moves
        self._upper = upper_starts, starts[1:], *moves
        self._inverses, self._diagonal, self._onward, self._spare = np.zeros((4, size))
        self._vectors = np.empty((7, size))
        self.products = 0

    def _prepare(self, policy: Ints) -> None:
        """Any pivots will do, so after a small change those of the other rows are kept."""
        equations, changed = self._equations, np.flatnonzero(policy != self._policy)
        self._policy[changed] = policy[changed]
        _split(
            equations.model._rows,
            np.arange(len(policy)) if len(changed) > _FEW * len(policy) else changed,
            policy,
            (equations.rate_scale, equations.discount_rate, self._relaxation),
            *self._lower,
            *self._upper[:2],
            self._inverses,
            self._diagonal,
            self._onward,
        )

    def solve(
        self, policy: Ints, excess: Floats, reduction: float, most_products: int
    ) -> tuple[Floats, bool]:
        """The change of values that levels `excess`, and whether it was reduced by that factor."""
        self._prepare(policy)
        lower, upper = self._lower, self._upper
        found, residual, shadow, direction, image, second_image, values = self._vectors

        def apply(vector: Floats, image: Floats) -> None:
            self.products += 1
            level = _TIE * _backwards(*upper, vector, values) / len(vector)
            _forwards(
                *lower, self._diagonal, self._inverses, level, vector, values, self._spare, image
            )

        found[:] = 0.0
        centred = excess * self._inverses
        _forwards(
            *lower, self._diagonal, self._inverses, 0.0, centred, found, self._spare, residual
        )
        shadow[:] = direction[:] = residual
        size = overlap = _dot(residual, residual)
        wanted, end = reduction**2 * size, self.products + most_products
        while size > wanted and self.products < end:
            apply(direction, image)
            if not overlap or not (across := _dot(shadow, image)):
                break
            step = overlap / across
            if (size := _advance(step, direction, image, found, residual)) <= wanted:
                break
            apply(residual, second_image)
            if not (across := _dot(second_image, residual)):
                break
            smoothing = across / _dot(second_image, second_image)
            size = _advance(smoothing, residual, second_image, found, residual)
            earlier, overlap = overlap, _dot(shadow, residual)
            _turn(overlap / earlier * step / smoothing, smoothing, residual, image, direction)
        _backwards(*upper, found, values)
        return values, size <= wanted


@kernel
def _split(
    rows: Rows,
    states: Ints,
    policy: Ints,
    sizes: tuple[float, float, float],
    starts: Indices,
    lower_ends: Indices,
    targets: Indices,
    weights: Floats,
    upper_starts: Indices,
    ends: Indices,
    inverses: Floats,
    diagonal: Floats,
    onward: Floats,
) -> None:
    """Part each row into its moves to earlier and to later states, and divide it by its pivot."""
    first_move, all_targets, all_weights, _, outflow, _ = rows
    scale, discount_rate, relaxation = sizes
    for turn in range(len(states)):
        state = np.uint32(states[turn])
        choice = np.uint32(policy[state])
        begin, end = first_move[choice], first_move[choice + 1]
        fill = ahead = 0.0
        for move in range(begin, end):
            if all_targets[move] < state:
                fill += all_weights[move] * onward[all_targets[move]]
            elif all_targets[move] > state:
                ahead += all_weights[move]
        leaving = scale * outflow[choice] + discount_rate
        inverse = 1 / (leaving - relaxation * scale * fill if leaving else _LEAST_PIVOT)
        inverses[state], diagonal[state] = inverse, leaving * inverse
        onward[state] = ahead * scale * inverse
        # The nearest state comes last on each side, as its value is the last to be ready.
        below, above = np.uint64(starts[state]), np.uint64(ends[state])
        for move in range(begin, end):
            target, weight = all_targets[move], all_weights[move] * scale * inverse
            if target < state:
                targets[below], weights[below] = target, weight
                below += np.uint64(1)
            elif target > state:
                above -= np.uint64(1)
                targets[above], weights[above] = target, weight
        lower_ends[state], upper_starts[state] = below, above


@_chained_kernel
def _backwards(
    starts: Indices,
    ends: Indices,
    targets: Indices,
    weights: Floats,
    vector: Floats,
    values: Floats,
) -> float:
    """Solve the upper factor for `vector`. Returns the sum of the `values` found."""
    size, whole = len(vector), 0.0
    for turn in range(size):
        state = np.uint32(size - 1 - turn)
        total = vector[state]
        for entry in range(starts[state], ends[state]):
            total += weights[entry] * values[targets[entry]]
        values[state] = total
        whole += total
    return whole


@_chained_kernel
def _forwards(
    starts: Indices,
    ends: Indices,
    targets: Indices,
    weights: Floats,
    diagonal: Floats,
    inverses: Floats,
    level: float,
    vector: Floats,
    values: Floats,
    lower: Floats,
    image: Floats,
) -> None:
    """The rest of the product with `vector`, by solving the lower factor."""
    for state in range(len(vector)):
        total = vector[state] + (diagonal[state] - 2) * values[state] + level * inverses[state]
        for entry in range(starts[state], ends[state]):
            total += weights[entry] * lower[targets[entry]]
        lower[state] = total
        image[state] = total + values[state]


@summing_kernel
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for state in range(len(first)):
        total += first[state] * second[state]
    return total


@summing_kernel
def _advance(step: float, along: Floats, image: Floats, found: Floats, residual: Floats) -> float:
    """Returns the square of the new residual's length."""
    for state in range(len(found)):
        found[state] += step * along[state]
    total = 0.0
    for state in range(len(found)):
        residual[state] -= step * image[state]
        total += residual[state] ** 2
    return total


@kernel
def _turn(
    kept: float, smoothing: float, residual: Floats, image: Floats, direction: Floats
) -> None:
    for state in range(len(direction)):
        direction[state] = residual[state] + kept * (direction[state] - smoothing * image[state])
