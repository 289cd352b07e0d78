"""What a solver returns: a policy, and the evidence for it."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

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
OCCUPANCY_ERROR = 1e-12
_PROVED_LOSS = 1e-9


@dataclass(frozen=True, eq=False)
class Solution:
    """An optimal policy. Its cost and the optimal cost both lie within `cost_bounds`.

    The cost is the long-run average, or else the total from the start. A reward is a negative
    cost. `values` are rewards if the model's are, and so can be set beside another package's.
    """

    model: Model
    method: str
    cost_bounds: tuple[float, float]
    iterations: int  # sweeps of value iteration, and evaluations of a policy
    shares: Floats = field(repr=False)  # by choice: 1 if taken; a fraction under constraints
    values: Floats = field(repr=False)  # by state: the total, or the average's relative value
    is_optimal: Bools = field(repr=False)  # by choice: the best, or too close to it to tell
    measures: Mapping[str, float]  # what the policy gives for each constrained measure
    _discount: Discount = field(repr=False)
    # With a horizon: a row like `policy`, which is the first of them, for each step.
    policy_by_step: Ints | None = field(default=None, repr=False)
    _stops: Bools | None = field(default=None, repr=False)  # by state: whether the costs end there
    _tolerance: float = field(default=0.0, repr=False)

    @property
    def cost(self) -> float:
        """The middle of the bounds."""
        return sum(self.cost_bounds) / 2

    @property
    def reward(self) -> float:
        """Minus the cost."""
        return 0.0 - self.cost

    @property
    def reward_bounds(self) -> tuple[float, float]:
        """Bounds on the optimal reward, and on the policy's."""
        return 0.0 - self.cost_bounds[1], 0.0 - self.cost_bounds[0]

    def loss(self, own: "Solution") -> float | None:
        """By what share a policy from `evaluate` is worse than this; None if the optimum is 0."""
        if own.cost_bounds[0] <= self.cost_bounds[1]:
            return 0.0
        if self.cost_bounds[0] <= 0 <= self.cost_bounds[1]:
            return None
        return (own.cost - self.cost) / abs(self.cost)

    def refutes(self, own: "Solution") -> bool:
        """Whether a policy from `evaluate` is proved worse than this by over a billionth."""
        return own.cost_bounds[0] > self.cost_bounds[1] + _PROVED_LOSS * abs(self.cost)

    @property
    def _ends(self) -> Bools:
        size = len(self.model.states)
        return np.zeros(size, dtype=np.bool_) if self._stops is None else self._stops.copy()

    @cached_property
    def policy(self) -> Ints:
        """Each state's action, as an index into `model.actions`; the likeliest, if it is random."""
        return self.model.choice_action[likeliest_choices(self.model, self.shares)]

    def action(self, state: Hashable) -> Hashable:
        """The name of the action to take in the state of this name."""
        return self.model.actions[self.policy[self.model.number(state)]]

    def occupancy(self) -> Floats:
        """The long-run share of time in each state, from the start; discounted if the cost is."""
        if self.policy_by_step is not None or self._stops is not None:
            raise InputError("A process with a horizon, or an end, has no long-run shares of time.")
        return occupancy(Equations(self.model, self._discount), self.shares)


def shares_of(model: Model, choices: NDArray[np.integer[Any]]) -> Floats:
    """By choice: 1 for each of these, and 0 for the rest."""
    shares = np.zeros(len(model.costs))
    shares[choices] = 1.0
    return shares


def likeliest_choices(model: Model, shares: Floats) -> Ints:
    """Each state's first choice of the greatest share."""
    firsts, taken = model.first_choice[:-1], np.flatnonzero(shares != 0)
    if np.array_equal(model.choice_state[taken], np.arange(len(firsts))):
        return taken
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


def optimal_choices(estimate: Estimate, tolerance: float) -> Bools:
    """A policy made of choices worth no more than a ceiling costs no more than that."""
    return estimate.within(estimate.high + tolerance * abs(estimate.high))


def solution_of(estimate: Estimate, method: str, iterations: int, tolerance: float) -> Solution:
    """The greedy policy of an estimate that is within the tolerance."""
    equations = estimate.equations
    values = estimate.values * (equations.cost_unit / equations.rate_unit)
    if equations.discount_rate:
        values += sum(estimate.cost_bounds) / 2
    return Solution(
        equations.model,
        method,
        estimate.cost_bounds,
        iterations,
        shares_of(equations.model, estimate.greedy),
        equations.model._stated(values),
        optimal_choices(estimate, tolerance),
        {},
        equations.discount,
        _tolerance=tolerance,
    )
