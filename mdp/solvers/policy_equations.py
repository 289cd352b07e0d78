"""The linear equations of one policy after another."""

import numpy as np

from mdp.elimination.equations import Elimination
from mdp.elimination.fronts import require_plan
from mdp.model.bellman import Equations
from mdp.solvers.solution import shares_of
from queueing.numerics.arrays import Floats, Ints


class PolicyEquations:
    def __init__(self, equations: Equations, leak: float) -> None:
        self._model, self._leak = equations.model, leak
        self._elimination = Elimination(require_plan(equations, "a total", "Give a discount."))
        self.is_accurate = np.True_

    def total_costs(self, policy: Ints, costs: Floats) -> Floats:
        self._elimination.prepare(shares_of(self._model, policy), self._leak)
        return self._elimination.total_costs(costs)
