"""Bellman's equation in one form for every criterion, and the bounds that any guess gives.

With rates q, costs c and discount rate a (0 for average cost), a choice of state i is *worth*

    c + sum over j of q[j] * (h[j] - h[i]) - a * h[i]

at the relative values h. A discrete step with discount b has q = b * probability and a = 1 - b.
Let r[i] be the least worth in state i. Whatever h is, the optimal average cost lies between the
least and the greatest r (Odoni 1969), and the discounted cost from i lies between h[i] plus each
of them divided by a (MacQueen 1966). The solvers only look for an h that makes r level.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from mdp.model.process import Model
from mdp.model.rows import as_unsigned
from mdp.model.sums import Indices, row_kernel
from queueing import InputError
from queueing.numerics.arrays import Bools, Floats, Ints
from queueing.numerics.compiled import kernel
from queueing.numerics.magnitudes import binary_unit

EPSILON = 2.0**-52
MAX_DISCOUNTED_STEPS = 1e100
# Wild values on the way have wide rounding errors too, which must not pass for an answer.
_WIDEST_ROUNDING = 1e-6


@dataclass(frozen=True)
class Discount:
    factor: float = 1.0  # on each transition
    rate: float = 0.0  # 0 for average cost


class Equations:
    """A model in units that make its greatest rate and cost about 1. Moves leave out self-loops."""

    def __init__(self, model: Model, discount: Discount) -> None:
        self.model, self.discount = model, discount
        self.size = len(model.states)
        self.first_choice: Indices = model.first_choice.astype(np.uint32)
        outflow = float(model._rows.outflow.max()) * discount.factor
        # Powers of two, so that scaling rounds nothing.
        self.rate_unit = binary_unit(outflow + discount.rate)
        self.cost_unit = binary_unit(max(model.costs.max(), -model.costs.min()))
        self.rate_scale = discount.factor / self.rate_unit  # turns the model's weights into rates
        self.greatest_outflow = outflow / self.rate_unit
        self.costs: Floats = model.costs / self.cost_unit
        self.discount_rate = discount.rate / self.rate_unit
        # What a unit of worth adds to the cost that is minimised, in the model's own units.
        self.worth_unit = self.cost_unit / (discount.rate or 1.0)
        if discount.rate and self.discount_rate * MAX_DISCOUNTED_STEPS < 1:
            raise InputError(
                "The discount is too slight to matter. Leave it out, for average cost."
            )
        if max(self.worth_unit, self.cost_unit / self.rate_unit) > 1e200:
            raise InputError("The costs are too large for rates so small. Use a longer time unit.")

    @cached_property
    def outflow(self) -> Floats:
        return self.model._rows.outflow * self.discount.factor / self.rate_unit

    @cached_property
    def longest_rows(self) -> Indices:
        """By state: the most moves that any of its choices has."""
        longest = np.zeros(self.size, np.uint32)
        _longest(self.first_choice, self.model._rows.first_move, longest)
        return longest

    @cached_property
    def policy_starts(self) -> Indices:
        """Where each state's row starts, in a copy of a policy's rows that has room for any."""
        starts = np.zeros(self.size + 1, np.uint32)
        np.cumsum(self.longest_rows, out=starts[1:])
        return starts

    @cached_property
    def _moves(self) -> sparse.csr_array:
        model = self.model
        moves = model.transitions.astype(np.float64)
        moves.data[moves.indices == np.repeat(model.choice_state, np.diff(moves.indptr))] = 0
        moves.data *= self.discount.factor
        moves.data /= self.rate_unit
        moves.eliminate_zeros()
        return moves

    @cached_property
    def first_move(self) -> Indices:
        return as_unsigned(self._moves.indptr)

    @cached_property
    def targets(self) -> Indices:
        return as_unsigned(self._moves.indices)

    @property
    def rates(self) -> Floats:
        return self._moves.data

    @property
    def arrays(self) -> tuple[Indices, Indices, Indices, Floats]:
        """The transitions, as kernels take them."""
        return self.first_choice, self.first_move, self.targets, self.rates

    def graph(self, policy: Ints | None = None) -> sparse.csr_array:
        """Which state leads to which: by the choices in `policy`, or else by any."""
        marks, targets = np.ones(len(self.targets), dtype=np.bool_), self.targets.astype(np.int32)
        first_move = self.first_move.astype(np.int32)
        if policy is not None:
            shape = (len(self.costs), self.size)
            return sparse.csr_array((marks, targets, first_move), shape=shape)[policy]
        shape = (self.size, self.size)
        return sparse.csr_array((marks, targets, first_move[self.first_choice]), shape=shape)

    @cached_property
    def neighbours(self) -> tuple[Indices, Indices]:
        """The graph with directions ignored: where each state's list starts, and the lists."""
        forward = self.graph()
        both = forward + forward.T
        return both.indptr.astype(np.uint32), both.indices.astype(np.uint32)


class Estimate:
    """Relative values, with the policy that they favour and the bounds that they prove.

    Each value is the sum of two floats. Near saturation the values dwarf their differences, and
    one float would round away the digits that the bounds are made of.
    """

    def __init__(self, equations: Equations, values: Floats | None = None) -> None:
        self.equations = equations
        self.values = np.zeros(equations.size)
        self._remainders = np.zeros(equations.size)
        self.worth = np.empty(len(equations.costs))  # by choice
        self.rounding = np.empty(len(equations.costs))  # by choice: the most that worth is off
        self.greedy = np.empty(equations.size, dtype=np.int64)  # by state: the choice worth least
        self.move(np.zeros(equations.size) if values is None else values)

    def move(self, change: Floats) -> None:
        """Add `change` to the values, keeping the start's at 0, and appraise them."""
        equations = self.equations
        self.low, self.high, self._noise = _appraise(
            *equations.arrays,
            equations.costs,
            equations.discount_rate,
            change - change[0],
            self.values,
            self._remainders,
            self.worth,
            self.rounding,
            self.greedy,
        )

    @property
    def gap(self) -> float:
        return self.high - self.low

    @property
    def cost_bounds(self) -> tuple[float, float]:
        unit = self.equations.worth_unit
        return self.low * unit, self.high * unit

    def within(self, ceiling: float) -> Bools:
        """The choices that may be worth no more than this."""
        return self.worth - self.rounding <= ceiling

    def meets(self, tolerance: float) -> bool:
        """Whether the gap is within this share of the cost."""
        return self.gap <= tolerance * min(abs(self.low), abs(self.high))

    def is_within(self, tolerance: float) -> bool:
        """Whether it meets the tolerance, or comes as near as rounding allows."""
        return self.meets(tolerance) or self.gap <= min(4 * self._noise, _WIDEST_ROUNDING)

    def digits(self, tolerance: float) -> tuple[float, float]:
        """For a progress bar: the digits on which the bounds agree, and how many are wanted."""
        wanted = -math.log10(tolerance)
        apart = self.gap / max(abs(self.low), abs(self.high)) if self.gap > 0 else tolerance
        return min(max(-math.log10(apart), 0.0), wanted), wanted


@row_kernel
def _longest(first_choice: Indices, first_move: Indices, longest: Indices) -> None:
    for state in range(len(longest)):
        for choice in range(first_choice[state], first_choice[state + 1]):
            longest[state] = max(longest[state], first_move[choice + 1] - first_move[choice])


@kernel
def _appraise(
    first_choice: Indices,
    first_move: Indices,
    targets: Indices,
    rates: Floats,
    costs: Floats,
    discount_rate: float,
    change: Floats,
    values: Floats,
    remainders: Floats,
    worth: Floats,
    rounding: Floats,
    greedy: Ints,
) -> tuple[float, float, float]:
    """Returns the two bounds, widened by rounding, and the greatest rounding that counts."""
    for state in range(len(values)):
        # Knuth's two-sum: what the addition rounds off is kept as the remainder.
        addend = change[state] + remainders[state]
        total = values[state] + addend
        taken = total - values[state]
        remainders[state] = (values[state] - (total - taken)) + (addend - taken)
        values[state] = total
    low, high, noise, low_noise = np.inf, -np.inf, 0.0, 0.0
    for state in range(len(values)):
        value, remainder = values[state], remainders[state]
        best, least = first_choice[state], np.inf
        for choice in range(first_choice[state], first_choice[state + 1]):
            total = costs[choice] - discount_rate * value
            magnitude = abs(costs[choice]) + discount_rate * abs(value)
            for move in range(first_move[choice], first_move[choice + 1]):
                coarse = values[targets[move]] - value
                fine = remainders[targets[move]] - remainder
                total += rates[move] * (coarse + fine)
                magnitude += rates[move] * (abs(coarse) + abs(fine))
            # Half an epsilon for each addition, and ten halves for forming and scaling a term.
            error = (first_move[choice + 1] - first_move[choice] + 10) * (EPSILON / 2) * magnitude
            worth[choice], rounding[choice] = total, error
            if total - error < low:
                low, low_noise = total - error, error
            if total + error < least:
                best, least = choice, total + error
        greedy[state] = best
        high = max(high, least)
        noise = max(noise, rounding[best])
    # The lower bound may be set by a choice that ties with the greedy one, and rounds worse.
    return low, high, max(noise, low_noise)
