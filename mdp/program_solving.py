"""Solve the linear program, and put bounds around its answer.

An LP solver works to a tolerance, and fixes no action in a state that its optimum never visits. So
Bellman's equation completes the policy and gives the bounds, which the LP's own optimum must meet.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mdp.bellman import Equations
from mdp.converging import converge
from mdp.limits import Limit
from mdp.program import build_program
from mdp.solution import Solution, likeliest_choices, occupancy
from queueing import InputError, SolverError, highs
from queueing.arrays import Bools, Floats

_METHOD = "linear-program"
_AGREEMENT = 1e-5  # relative: between the LP's optimum and the bounds
_LP_ERROR = 1e-8  # of the greatest cost or measure
_UNVISITED = 1e-11
_OCCUPANCY_ERROR = 1e-12
# The LP is aimed a little inside the limits, so that its policy meets them despite rounding.
# The last try has no margin, for limits that can only just be met.
_MARGINS = (1e-11, 1e-9, 1e-7, 0.0)


def solve_program(equations: Equations, tolerance: float, max_sweeps: int) -> Solution:
    """The optimum without side constraints."""
    program = build_program(equations, ())
    optimum = highs.solve(program)
    policy = likeliest_choices(equations.model, optimum.values(program.share))
    solution = converge(equations, "auto", tolerance, max_sweeps, policy)
    _require_agreement(equations, optimum.objective, solution.cost_bounds)
    return replace(solution, method=_METHOD)


def solve_constrained(
    equations: Equations, limits: Sequence[Limit], tolerance: float, max_sweeps: int
) -> Solution:
    """The optimum under side constraints, which may choose at random in a state for each."""
    for margin in _MARGINS:
        program = build_program(equations, limits, margin=margin)
        try:
            optimum = highs.solve(program)
        except highs.NoOptimumError:
            if margin:
                continue
            raise InputError(
                f"No policy keeps {' and '.join(map(str, limits))}. Relax a limit."
            ) from None
        prices = np.maximum(-optimum.duals(program.limit), 0.0)
        solution = _priced(
            equations, limits, prices, optimum.values(program.share), tolerance, max_sweeps
        )
        excess = max(
            limit.sign * (solution.measures[limit.measure] - limit.level) / limit.unit
            for limit in limits
        )
        if excess * (equations.discount.rate or 1.0) <= (0.0 if margin else _LP_ERROR):
            _require_agreement(equations, optimum.objective, solution.cost_bounds)
            return solution
    raise SolverError(
        "The linear program's policy does not keep to the limits from the start. Its optimum "
        "probably divides time among sets of states that it never moves between. Give a discount."
    )


def _priced(
    equations: Equations,
    limits: Sequence[Limit],
    prices: Floats,
    times: Floats,
    tolerance: float,
    max_sweeps: int,
) -> Solution:
    """Bound the optimum: below by charging the LP's prices for the limits, above by its policy."""
    model = equations.model
    charges = [
        float(price) * limit.sign * equations.cost_unit / limit.unit
        for price, limit in zip(prices, limits, strict=True)
    ]
    costs = model.costs + np.dot(charges, [limit.amounts for limit in limits])
    charged = Equations(replace(model, costs=costs), equations.discount)
    relaxed = converge(charged, "auto", tolerance, max_sweeps, likeliest_choices(model, times))

    times = np.where(times > _UNVISITED, times, 0.0)
    in_state = np.bincount(model.choice_state, times)[model.choice_state]
    # A share that the prices do not justify, in a state hardly ever visited, is the LP's noise.
    is_firm = (in_state > 100 * _LP_ERROR) | ((in_state > 0) & _is_justified(relaxed, times))
    shares = np.divide(times, in_state, out=relaxed.shares.copy(), where=is_firm)
    weights = occupancy(equations, shares)[model.choice_state] * shares
    weights /= equations.discount.rate or 1.0

    measures = {limit.measure: float(weights @ limit.amounts) for limit in limits}
    refunds = [
        max(charge * limit.level, charge * measures[limit.measure])
        for charge, limit in zip(charges, limits, strict=True)
    ]
    rounding = _OCCUPANCY_ERROR * float(weights @ (np.abs(model.costs) + np.abs(costs)))
    low = relaxed.cost_bounds[0] - sum(refunds) - rounding
    return replace(
        relaxed,
        model=model,
        method=_METHOD,
        cost_bounds=(low, float(weights @ model.costs) + rounding),
        shares=shares,
        is_optimal=shares > 0,
        measures=measures,
    )


def _is_justified(relaxed: Solution, times: Floats) -> Bools:
    """By choice: whether its state spends time only on choices that are optimal at the prices."""
    states = relaxed.model.choice_state
    return np.bincount(states, times * ~relaxed.is_optimal)[states] == 0


def _require_agreement(equations: Equations, objective: float, bounds: tuple[float, float]) -> None:
    cost = objective * equations.worth_unit
    allowed = _AGREEMENT * abs(cost) + _LP_ERROR * equations.worth_unit
    if not bounds[0] - allowed <= cost <= bounds[1] + allowed:
        raise SolverError(
            f"The linear program gives a cost of {cost:.10g}, but the optimum lies between "
            f"{bounds[0]:.10g} and {bounds[1]:.10g}. The model's numbers probably span more orders "
            'of magnitude than an LP solver can hold. Use method "auto" if there are no limits.'
        )
