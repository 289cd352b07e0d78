"""Modified policy iteration (Puterman and Shin 1978), for models that are costly to eliminate.

Each policy is evaluated only in part: the less it has changed, the further. Plain sweeps do that
while they gain fast, and a Krylov method from then on. Only the bounds decide when to stop.
"""

from dataclasses import replace

import numpy as np

from mdp.model.bellman import Equations, Estimate
from mdp.model.rough_estimate import RoughEstimate
from mdp.solvers.first_guess import first_guess
from mdp.solvers.krylov import LATTICE, Krylov
from mdp.solvers.policy_sweeps import PolicySweeps
from mdp.solvers.solution import Solution, optimal_choices
from queueing import progress
from queueing.numerics.arrays import Floats, Ints

MODIFIED = "modified-policy-iteration"

_LEAST_REDUCTION, _MOST_REDUCTION = 0.1, 1e-6  # of a policy's excess, by one evaluation
_MOST_PRODUCTS = 30  # in one evaluation
_CHEAP = 0.04  # a product's work, as a share of a pass over every choice
_FEW_CHOICES = 0.2  # the same, above which a first guess pays for itself
_GUESS_PRODUCTS = 4
_SLIGHT = 0.005  # a discount rate, as a share of the greatest rate
_PATIENCE = 60  # evaluations in which the gap must halve
_WILD = 1e100
_FINER = 1e-4


class ModifiedIteration:
    def __init__(self, estimate: Estimate, tolerance: float) -> None:
        self.estimate, self._tolerance = estimate, tolerance
        self.evaluations = 0
        self._sweeps: PolicySweeps | None = PolicySweeps(estimate.equations)
        self._krylov: Krylov | None = None
        self._policy = np.full(estimate.equations.size, -1)
        self._mark, self._marked_at = estimate.gap, 0
        equations = estimate.equations
        one_pass = equations.model.transitions.nnz + 4 * len(equations.costs)
        self._product = (int(equations.policy_starts[-1]) + 8 * equations.size) / one_pass

    def run(self, most_evaluations: int, passes: float = np.inf) -> bool:
        """Go on until the tolerance is met, and say whether it is.

        Gives up on a stall, or after about as much work as `passes` sweeps of value iteration.
        """
        equations, tolerance = self.estimate.equations, self._tolerance
        while not self.estimate.is_within(tolerance):
            estimate = self.estimate
            is_stalled = self.evaluations - self._marked_at > _PATIENCE
            if passes <= 0 or is_stalled or self.evaluations >= most_evaluations:
                return False
            change, products = self._evaluate(estimate.greedy)
            if not -_WILD < change.min() <= change.max() < _WILD:
                self._marked_at = -_PATIENCE - 1
                return False
            estimate.move(change)
            self.evaluations += 1
            passes -= 2 + products * self._product
            if estimate.gap < self._mark / 2:
                self._mark, self._marked_at = estimate.gap, self.evaluations
            is_blurred = isinstance(estimate, RoughEstimate) and estimate.gap < 8 * estimate.blur
            if is_blurred and not estimate.meets(tolerance):
                self.estimate = Estimate(equations, estimate.values)
            progress.report("Policy iteration, digits", *self.estimate.digits(tolerance))
        return True

    def _evaluate(self, policy: Ints) -> tuple[Floats, int]:
        """A change of the values towards the policy's own, and the products that it took."""
        estimate, changed = self.estimate, np.flatnonzero(policy != self._policy)
        self._policy[:] = policy
        enough = self._tolerance * min(abs(estimate.low), abs(estimate.high)) / estimate.gap / 4
        settled = (len(changed) / len(policy)) ** 0.7
        reduction = max(min(_LEAST_REDUCTION, settled), enough, _MOST_REDUCTION)
        excess = estimate.worth.take(policy)
        excess -= excess.mean()
        excess *= 1 / estimate.gap
        if self._sweeps is not None:
            before = self._sweeps.sweeps
            if (change := self._sweeps.solve(policy, changed, excess, reduction)) is not None:
                return change * estimate.gap, self._sweeps.sweeps - before
        if self._krylov is None:
            relaxation = LATTICE if self._sweeps and self._sweeps.sweeps <= 2 else LATTICE / 2
            self._sweeps, self._krylov = None, Krylov(estimate.equations, relaxation)
            if self._product > _FEW_CHOICES and not estimate.values.any():
                return first_guess(estimate.equations, estimate.worth[policy]), _GUESS_PRODUCTS
        most = _MOST_PRODUCTS
        # With next to no discount, rough values can send many actions' policies round in circles.
        if self._product < _CHEAP and estimate.equations.discount_rate < _SLIGHT:
            reduction, most = max(enough, _MOST_REDUCTION), 4 * _MOST_PRODUCTS
        before = self._krylov.products
        change, _ = self._krylov.solve(policy, excess, reduction, most)
        return change * estimate.gap, self._krylov.products - before


def with_sure_ties(solution: Solution) -> Solution:
    """Values that only just meet the tolerance can hide a tie, so evaluate them further."""
    if solution.method != MODIFIED:
        return solution
    model, tolerance = solution.model, solution._tolerance
    equations = Equations(model, solution._discount)
    values = model._stated(solution.values) * (equations.rate_unit / equations.cost_unit)
    finer = ModifiedIteration(Estimate(equations, values), _FINER * tolerance)
    if not finer.run(_PATIENCE) and not finer.estimate.meets(tolerance):
        return solution
    return replace(solution, is_optimal=optimal_choices(finer.estimate, tolerance))
