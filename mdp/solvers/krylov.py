"""One policy's linear equations, solved in part by BiCGSTAB (van der Vorst 1992).

The equations are `(a - Q) x + g = r`, in which any level g will do. Tying g to the mean of x makes
them regular even without a discount. They are preconditioned by a relaxed incomplete factorisation
that changes only the diagonal, and so costs no more than the product itself (Eisenstat 1981).
"""

import numpy as np

from mdp.model.bellman import Equations
from mdp.model.rows import Indices, Rows, summing_kernel
from queueing.numerics.arrays import Floats, Ints
from queueing.numerics.compiled import kernel

_RELAXATION = 0.97  # the share of the fill that is moved to the diagonal
_LEAST_PIVOT = 0.05  # as a share of the greatest rate, for a state that is never left
_TIE = 0.05  # g over the mean of x


class Krylov:
    def __init__(self, equations: Equations) -> None:
        self._equations, size = equations, equations.size
        room = int(equations.longest_rows.sum())
        self._policy = np.full(size, -1)
        self._sides = (
            np.zeros((2, size + 1), dtype=np.uint32),
            np.empty((2, room + 1), dtype=np.uint32),
            np.empty((2, room + 1)),
        )
        self._inverses, self._diagonal, self._spare = np.empty((3, size))
        self._vectors = np.empty((7, size))
        self.products = 0

    def _prepare(self, policy: Ints) -> None:
        equations, self._policy = self._equations, policy.copy()
        _split(
            equations.model._rows,
            policy,
            equations.rate_scale,
            equations.discount_rate,
            *self._sides,
            self._inverses,
            self._diagonal,
            self._spare,
        )

    def solve(
        self, policy: Ints, excess: Floats, reduction: float, most_products: int
    ) -> tuple[Floats, bool]:
        """The change of values that levels `excess`, and whether it was reduced by that factor."""
        if not np.array_equal(policy, self._policy):
            self._prepare(policy)
        starts, targets, weights = self._sides
        lower, upper = ((starts[side], targets[side], weights[side]) for side in (0, 1))
        found, residual, shadow, direction, image, second_image, values = self._vectors

        def apply(vector: Floats, image: Floats) -> None:
            self.products += 1
            level = _TIE * _backwards(*upper, vector, values) / len(vector)
            _forwards(
                *lower, self._diagonal, self._inverses, level, vector, values, self._spare, image
            )

        found[:] = 0.0
        unit = np.ptp(excess) or 1.0
        centred = (excess - excess.mean()) * (self._inverses / unit)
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
        return values * unit, size <= wanted


@kernel
def _split(
    rows: Rows,
    policy: Ints,
    scale: float,
    discount_rate: float,
    starts: Indices,
    targets: Indices,
    weights: Floats,
    inverses: Floats,
    diagonal: Floats,
    onward: Floats,
) -> None:
    """Part each row into its moves to earlier and to later states, and divide it by its pivot."""
    first_move, all_targets, all_weights, _, outflow, _ = rows
    below = above = np.uint64(0)
    onward[:] = 0.0
    for state in range(len(policy)):
        choice = policy[state]
        first_below, first_above = below, above
        fill = ahead = 0.0
        for move in range(first_move[choice], first_move[choice + 1]):
            target, weight = all_targets[move], all_weights[move]
            # Written to both sides and kept on one, since a branch here is a toss of a coin.
            targets[0, below], weights[0, below] = target, weight
            targets[1, above], weights[1, above] = target, weight
            below += np.uint64(target < state)
            above += np.uint64(target > state)
            fill += weight * onward[target]
            ahead += weight * (target > state)
        leaving = scale * outflow[choice] + discount_rate
        pivot = leaving - _RELAXATION * scale * fill if leaving else _LEAST_PIVOT
        inverses[state], diagonal[state] = 1 / pivot, leaving / pivot
        factor = scale / pivot
        onward[state] = ahead * factor
        for entry in range(first_below, below):
            weights[0, entry] *= factor
        for entry in range(first_above, above):
            weights[1, entry] *= factor
        starts[0, state + 1], starts[1, state + 1] = below, above


@kernel
def _backwards(
    starts: Indices, targets: Indices, weights: Floats, vector: Floats, values: Floats
) -> float:
    """Solve the upper factor for `vector`. Returns the sum of the `values` found."""
    size, whole = len(vector), 0.0
    for turn in range(size):
        state = np.uint32(size - 1 - turn)
        total = vector[state]
        # The nearest state goes last, as its value is the last to be ready.
        for entry in range(starts[state], starts[state + 1]):
            flipped = np.uint32(starts[state] + starts[state + 1] - 1 - entry)
            total += weights[flipped] * values[targets[flipped]]
        values[state] = total
        whole += total
    return whole


@kernel
def _forwards(
    starts: Indices,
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
        for entry in range(starts[state], starts[state + 1]):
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
