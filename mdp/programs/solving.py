"""Solve the linear program, and put bounds around its answer.

An LP solver works to a tolerance, and fixes no action in a state that its optimum never visits. So
Bellman's equation completes the policy and gives the bounds, which the LP's own optimum must meet.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mdp.model.bellman import Equations
from mdp.programs.constrained_optimum import best_mixture
from mdp.programs.occupation import build_program
from mdp.programs.side_constraints import Limit, unmet
from mdp.solvers.converging import converge
from mdp.solvers.solution import Solution, likeliest_choices
from queueing import SolverError, highs

_AGREEMENT = 1e-4  # relative: between the LP's optimum and the bounds
_LP_ERROR = 1e-8  # of the greatest cost


def solve_program(
    equations: Equations, limits: Sequence[Limit], tolerance: float, max_sweeps: int
) -> Solution:
    """The optimum, which under side constraints may choose at random."""
    program = build_program(equations, limits)
    try:
        optimum = highs.solve(program)
    except highs.NoOptimumError:
        if limits:
            raise unmet(limits) from None
        raise
    if limits:
        prices = np.maximum(-optimum.duals(program.limit), 0.0)
        solution = best_mixture(equations, limits, prices, tolerance, max_sweeps)
    else:
        policy = likeliest_choices(equations.model, optimum.values(program.share))
        solution = converge(equations, "auto", tolerance, max_sweeps, policy)
    cost, bounds = optimum.objective * equations.worth_unit, solution.cost_bounds
    allowed = _AGREEMENT * abs(cost) + _LP_ERROR * equations.worth_unit
    if not bounds[0] - allowed <= cost <= bounds[1] + allowed:
        model = equations.model
        low, high = model._stated_bounds(bounds)
        raise SolverError(
            f"The linear program gives {-cost if model.maximise else cost:.10g}, but the optimum "
            f"lies between {low:.10g} and {high:.10g}. The model's numbers probably span more "
            'orders of magnitude than an LP solver can hold. Use method "auto" if there are no '
            "limits."
        )
    return replace(solution, method="linear-program")
