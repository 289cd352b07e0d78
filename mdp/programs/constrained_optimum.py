"""The exact optimum under side constraints, from a guess at their prices.

An LP's shares are blurred by its tolerance wherever a state is rare. So the limits are charged for,
the charged model is solved, and the policies found so far are mixed by a small LP that gives the
next prices (Dantzig and Wolfe 1960). Any prices give a lower bound, and the mixture's own Markov
chain gives the upper one.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyomo.core as pyo

from mdp.model.bellman import Equations
from mdp.programs.side_constraints import Limit, unmet
from mdp.solvers.converging import converge
from mdp.solvers.multichain import MultichainError
from mdp.solvers.solution import OCCUPANCY_ERROR, Solution, likeliest_choices, occupancy
from queueing import SolverError, highs
from queueing.numerics.arrays import Floats

_MOST_ROUNDS = 300
_FIRST_REACH, _GREATEST_REACH = 1e-4, 1e9  # how far prices may stray from the guess, relatively
_MARGIN = 1e-12  # the mixture is aimed this far inside each limit, which rounding then keeps
_BREACH = 2e-9  # of a limit's room: allowed where a limit can only just be met
_FAR_OFF = 1e4  # an excess, in rooms, that no mixture with other policies can make up for
_LEAST_COEFFICIENT = 1e-11  # HiGHS takes a smaller one as 0


@dataclass(frozen=True)
class _Mixture:
    weights: Floats  # by policy
    prices: Floats  # by limit
    cost: float
    is_held_back: bool  # whether the prices would stray further if they could


def best_mixture(
    equations: Equations, limits: Sequence[Limit], guess: Floats, tolerance: float, max_sweeps: int
) -> Solution:
    """The optimum under the limits, from a guess at their prices in the equations' units."""
    model = equations.model
    rooms = np.array([limit.room(equations.discount) for limit in limits])
    excesses = np.array([limit.excess(equations.discount) for limit in limits]) / rooms[:, None]
    guess = guess * rooms
    times: list[Floats] = []  # for each policy found, the share of time on each choice
    prices, reach, floor, policy = guess, _FIRST_REACH, -np.inf, None
    for _ in range(_MOST_ROUNDS):
        costs = model.costs + equations.cost_unit * prices @ excesses
        charged = Equations(replace(model, costs=costs), equations.discount)
        try:
            relaxed = converge(charged, "auto", tolerance / 4, max_sweeps, policy)
        except MultichainError as error:  # its figures include the charges
            error.args = (
                f"State {error.dear} cannot reach state {error.cheap} (the model is multichain), "
                "and with the limits priced in their averages differ. Give a discount, link "
                "the two, or drop one.",
            )
            raise
        policy = likeliest_choices(model, relaxed.shares)
        times.append(_times(equations, relaxed.shares))
        low, high = np.divide(relaxed.cost_bounds, equations.worth_unit)
        rounding = OCCUPANCY_ERROR * float(times[-1] @ np.abs(equations.costs) + prices.sum())
        floor = max(floor, low - rounding)
        mixture = _mix(np.dot(times, equations.costs), excesses @ np.transpose(times), guess, reach)
        is_close = mixture.cost - floor <= max(tolerance * abs(floor), 8 * rounding + high - low)
        if mixture.is_held_back:
            reach *= 10
            if reach > _GREATEST_REACH:
                raise unmet(limits)
        elif is_close or np.allclose(mixture.prices, prices, rtol=1e-12, atol=0):
            break
        prices = mixture.prices
    else:
        raise SolverError(f"The prices of the limits did not settle in {_MOST_ROUNDS} rounds.")

    mixed = mixture.weights @ times
    in_state = np.bincount(model.choice_state, mixed)[model.choice_state]
    shares = np.divide(mixed, in_state, out=relaxed.shares.copy(), where=in_state > 0)
    attained = _times(equations, shares)
    breaches, cost = excesses @ attained, float(attained @ equations.costs)
    if breaches.max() > _BREACH or cost > mixture.cost + 1e-6 * abs(cost) + rounding:
        raise SolverError(
            "The optimum under these limits divides its time among sets of states that it never "
            "moves between, which no one policy does from the start. Give a discount."
        )
    bounds = min(floor, cost - rounding), cost + rounding
    horizon = equations.discount.rate or 1.0
    return replace(
        relaxed,
        model=model,
        method="column-generation",
        cost_bounds=(float(bounds[0] * equations.worth_unit), bounds[1] * equations.worth_unit),
        shares=shares,
        is_optimal=shares > 0,
        measures={limit.measure: float(attained @ limit.amounts) / horizon for limit in limits},
    )


def _times(equations: Equations, shares: Floats) -> Floats:
    return occupancy(equations, shares)[equations.model.choice_state] * shares


def _mix(costs: Floats, excesses: Floats, guess: Floats, reach: float) -> _Mixture:
    """The cheapest mixture of policies, if a limit can be passed or undercut at a price."""
    scale = float(np.abs(costs).max() + guess.sum()) or 1.0
    dearest = guess + reach * (guess + scale)
    cheapest = np.maximum(guess - reach * (guess + scale), 0.0)
    # A policy far past a limit can have only a tiny weight, which is measured in units to match.
    sizes = np.maximum(excesses.max(axis=0), 1.0)
    if sizes.min() > _FAR_OFF:
        nearest = sizes.argmin()
        return _Mixture(np.eye(len(costs))[nearest], dearest, float(costs[nearest]), True)
    policies, limits = range(len(costs)), range(len(guess))
    program = pyo.ConcreteModel("mixture")
    program.weight = pyo.Var(policies, bounds=(0, None))
    program.over = pyo.Var(limits, bounds=(0, None))
    program.under = pyo.Var(limits, bounds=(0, None))

    def mixed(amounts: Floats) -> object:
        scaled = amounts / sizes
        scaled[np.abs(scaled) < _LEAST_COEFFICIENT] = 0.0
        return pyo.quicksum(scaled[k] * program.weight[k] for k in policies)

    program.whole = pyo.Constraint(expr=mixed(np.ones(len(costs))) == 1)
    program.limit = pyo.Constraint(
        limits, rule=lambda p, k: mixed(excesses[k]) - p.over[k] + p.under[k] == -_MARGIN
    )
    trades = (dearest[k] * program.over[k] - cheapest[k] * program.under[k] for k in limits)
    program.cost = pyo.Objective(expr=mixed(costs / scale) + pyo.quicksum(trades) / scale)
    optimum = highs.solve(program)
    weights = np.maximum(optimum.values(program.weight), 0.0) / sizes
    traded = optimum.values(program.over) + optimum.values(program.under) * (cheapest > 0)
    prices = np.maximum(-scale * optimum.duals(program.limit), 0.0)
    return _Mixture(weights, prices, float(weights @ costs), bool(traded.max() > _BREACH / 2))
