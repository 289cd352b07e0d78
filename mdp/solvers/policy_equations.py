"""The linear equations of one policy after another, for the total until an end."""

from mdp.elimination.equations import Elimination
from mdp.elimination.fronts import plan_elimination
from mdp.model.bellman import Equations
from mdp.solvers.choosing import SWEEPS_WORTH_TRYING, elimination_sweeps
from mdp.solvers.krylov import LATTICE, Krylov
from mdp.solvers.solution import shares_of
from queueing.numerics.arrays import Floats, Ints

_NO_LEAK = 1e-200
_REDUCTION, _MOST_PRODUCTS = 1e-11, 400


class PolicyEquations:
    """By elimination; or if that is costly, by a Krylov method for as long as that converges."""

    def __init__(self, equations: Equations) -> None:
        self._equations = equations
        self._elimination: Elimination | None = None
        self._is_planned = False
        self._krylov = Krylov(equations, LATTICE / 2)
        if elimination_sweeps(equations) <= SWEEPS_WORTH_TRYING:
            self._plan()

    def _plan(self) -> None:
        plan = plan_elimination(self._equations)
        self._is_planned, self._elimination = True, None if plan is None else Elimination(plan)

    def total_costs(self, policy: Ints, costs: Floats) -> tuple[Floats, bool]:
        """From each state, less those from the end; and whether they are accurate."""
        if self._elimination is None:
            unit = abs(costs).max() or 1.0
            totals, is_accurate = self._krylov.solve(
                policy, costs / unit, _REDUCTION, _MOST_PRODUCTS
            )
            if not (is_accurate or self._is_planned):
                self._plan()
        if self._elimination is None:
            return totals * unit, is_accurate
        self._elimination.prepare(shares_of(self._equations.model, policy), _NO_LEAK)
        return self._elimination.total_costs(costs), True
