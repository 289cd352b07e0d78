"""What a solver returns: a policy, and the evidence for it."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mdp.elimination.equations import Elimination
from mdp.elimination.fronts import require_plan
from mdp.model.bellman import Discount, Equations, Estimate
from mdp.model.process import Model
from queueing import InputError
from queueing.numerics.arrays import Bools, Floats, Ints

# The long run is taken to end after 1e60 transitions, and a share that only its start can account
# for is taken to be none.
_LONG_RUN_LEAK = 1e-60
_LEAST_SHARE = 1e-40


@dataclass(frozen=True, eq=False)
class Solution:
    """An optimal policy. Its cost and the optimal cost both lie within `cost_bounds`.

    The cost is the long-run average, or with a discount the total from the start.
    """

    model: Model
    method: str
    cost_bounds: tuple[float, float]
    iterations: int  # sweeps of value iteration, and evaluations of a policy
    shares: Floats = field(repr=False)  # by choice: 1 if taken; a fraction under constraints
    values: Floats = field(repr=False)  # by state: cost relative to the start's, or discounted cost
    is_optimal: Bools = field(repr=False)  # by choice: the best, or too close to it to tell
    measures: Mapping[str, float]  # what the policy gives for each constrained measure
    _discount: Discount = field(repr=False)

    @property
    def cost(self) -> float:
        """The middle of the bounds."""
        return sum(self.cost_bounds) / 2

    @cached_property
    def policy(self) -> Ints:
        """Each state's action, as an index into `model.actions`; the likeliest, if it is random."""
        return self.model.choice_action[likeliest_choices(self.model, self.shares)]

    def action(self, state: Hashable) -> Hashable:
        """The name of the action to take in the state of this name."""
        if state not in self._state_numbers:
            raise InputError(f"There is no state {state}. The first is {self.model.state(0)}.")
        return self.model.actions[self.policy[self._state_numbers[state]]]

    @cached_property
    def _state_numbers(self) -> dict[Hashable, int]:
        return {self.model.state(number): number for number in range(len(self.model.states))}

    def occupancy(self) -> Floats:
        """The long-run share of time in each state, from the start; discounted if the cost is."""
        return occupancy(Equations(self.model, self._discount), self.shares)


def likeliest_choices(model: Model, shares: Floats) -> Ints:
    """Each state's first choice of the greatest share."""
    firsts = model.first_choice[:-1]
    is_greatest = shares == np.maximum.reduceat(shares, firsts)[model.choice_state]
    greatest = np.flatnonzero(is_greatest)
    return greatest[np.searchsorted(greatest, firsts)]


def occupancy(equations: Equations, shares: Floats) -> Floats:
    """The share of time in each state. Each is accurate relative to its own size."""
    plan = require_plan(equations, "shares of time to be found", "Make the model smaller.")
    elimination = Elimination(plan)
    elimination.prepare(shares, equations.discount_rate or _LONG_RUN_LEAK)
    times = elimination.times_from_start()
    times /= times.sum()
    return np.where(times < _LEAST_SHARE, 0.0, times)


def solution_of(estimate: Estimate, method: str, iterations: int, tolerance: float) -> Solution:
    """The greedy policy of an estimate that is within the tolerance."""
    equations = estimate.equations
    shares = np.zeros(len(estimate.worth))
    shares[estimate.greedy] = 1.0
    values = estimate.values * (equations.cost_unit / equations.rate_unit)
    if equations.discount_rate:
        values += sum(estimate.cost_bounds) / 2
    # A policy made of choices worth no more than this costs no more than this: it is optimal too,
    # to within the tolerance.
    ceiling = estimate.high + tolerance * abs(estimate.high)
    return Solution(
        equations.model,
        method,
        estimate.cost_bounds,
        iterations,
        shares,
        values,
        estimate.worth - estimate.rounding <= ceiling,
        {},
        equations.discount,
    )
