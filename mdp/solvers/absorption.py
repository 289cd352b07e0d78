"""The least total cost until an end, among the policies that are sure to reach one.

This is the stochastic shortest path (Bertsekas and Tsitsiklis 1991). If no choice is worth less
than 0 at some values, they are a floor on every such policy's cost. If none of one such policy's
choices is worth more than 0, they are a ceiling on its cost. Policy iteration finds each, aiming
a little to the safe side of the rounding. A set of states within which the process can wander free
of cost would leave no safe side, so it is first merged into one state (de Alfaro 1999).
"""

import numpy as np
from scipy import sparse

from mdp.model.bellman import EPSILON, Discount, Equations, Estimate
from mdp.model.process import Model
from mdp.model.reach import choices_towards, end_components
from mdp.solvers.converging import unconverged
from mdp.solvers.policy_equations import PolicyEquations
from mdp.solvers.solution import Solution, likeliest_choices, shares_of
from queueing import InputError, progress
from queueing.numerics.arrays import Bools, Floats, Ints

_MOST_EVALUATIONS = 1000
_LEAST_TILT = 1e-12  # of the greatest, for a choice that has no rounding of its own


class EndlessError(InputError):
    """From some state no end can be reached."""


def least_total(model: Model, ends: Bools, tolerance: float, max_evaluations: int) -> Solution:
    merged, group, kept, wanders = _merged(model, ends)
    is_end, every = np.arange(len(merged.states)) == 0, np.ones(len(merged.costs), dtype=np.bool_)
    policy = choices_towards(merged, every, is_end)
    policy[0] = 0
    if (policy < 0).any():
        raise _endless(model, (policy < 0)[group])
    equations = Equations(merged, Discount())
    estimate, solver = Estimate(equations), PolicyEquations(equations)
    most = min(max_evaluations, _MOST_EVALUATIONS)
    floors, evaluations = _settle(estimate, solver, policy, 1, most)
    ceilings, more = _settle(estimate, solver, policy, -1, most)
    bounds = float(floors[group[0]]), float(ceilings[group[0]])
    if not np.isfinite(bounds).all():
        remedy = "Raise max_sweeps."
        if max(evaluations, more) < max_evaluations or max_evaluations > _MOST_EVALUATIONS:
            remedy = "The numbers span too many orders of magnitude, or cancel. Give a discount."
        raise unconverged(model, bounds, f"{evaluations:,} policy evaluations", remedy)
    # Each wandering set is left by one choice, for whose state the others make.
    choices = model.first_choice[:-1].copy()
    exits = kept[policy[1:] - 1]
    choices[model.choice_state[exits]] = exits
    if wanders.any():
        is_settled = ends.copy()
        is_settled[model.choice_state[exits]] = True
        choices = np.where(is_settled, choices, choices_towards(model, wanders, is_settled))
    shares = shares_of(model, choices)
    is_optimal = shares > 0
    slack = 8 * estimate.rounding + tolerance * np.abs(equations.costs)
    is_optimal[kept] |= (estimate.worth <= slack)[1:]
    return Solution(
        model,
        "policy-iteration",
        bounds,
        evaluations + more,
        shares,
        model._stated((floors + ceilings)[group] / 2),
        is_optimal,
        {},
        equations.discount,
        _stops=ends,
    )


def _merged(model: Model, ends: Bools) -> tuple[Model, Ints, Ints, Bools]:
    """The model with all ends as state 0, and each wandering set as one state.

    Also each state's number in it, the choices kept after its first, and those that wander.
    """
    goes_on = ~ends[model.choice_state]
    labels, wanders = end_components(model, goes_on & (model.costs == 0))
    _, members, group = np.unique(
        np.where(ends, -1, labels), return_index=True, return_inverse=True
    )
    kept = np.flatnonzero(goes_on & ~wanders)
    kept = kept[np.argsort(group[model.choice_state[kept]], kind="stable")]
    states = np.concatenate(([0], group[model.choice_state[kept]]))
    if (is_trap := np.bincount(states, minlength=len(members)) == 0).any():
        raise _endless(model, is_trap[group])
    rows = model.transitions[kept]
    moves = (rows.data, group[rows.indices], np.concatenate(([0], rows.indptr)))
    merged = Model(
        [model.state(member) for member in members],
        model.actions,
        states,
        np.concatenate(([0], model.choice_action[kept])),
        sparse.csr_array(moves, shape=(len(states), len(members))),
        np.concatenate(([0.0], model.costs[kept])),
        model.continuous,
        maximise=model.maximise,
    )
    return merged, group, kept, wanders


def _endless(model: Model, is_stuck: Bools) -> EndlessError:
    stays = np.logical_and.reduceat(model._rows.outflow == 0, model.first_choice[:-1])
    state = model.state((is_stuck * (1 + stays)).argmax())
    return EndlessError(
        f"From state {state} no end can be reached, so there is no total until then. "
        "List that state in until too, or give a discount instead."
    )


def _settle(
    estimate: Estimate, solver: PolicyEquations, policy: Ints, side: int, most: int
) -> tuple[Floats, int]:
    """Floors by state, for a `side` of 1, improving `policy` in place; or for -1, its ceilings.

    They are infinite if `most` evaluations are not enough. Also returns how many it took.
    """
    equations = estimate.equations
    model, firsts = equations.model, equations.model.first_choice[:-1]
    least_cost = np.abs(equations.costs[equations.costs != 0]).min(initial=1.0)
    is_accurate = False  # a policy is improved only on its own values
    for count in range(most + 1):
        worth, rounding = estimate.worth, estimate.rounding
        is_close = worth - worth[policy][model.choice_state] <= 8 * rounding
        tilt = 4 * np.maximum.reduceat(rounding * is_close, firsts)
        tilt += _LEAST_TILT * max(tilt.max(), EPSILON * least_cost)
        margins = worth - rounding if side > 0 else -(worth + rounding)[policy]
        if margins.min() >= 0 and (np.abs(worth[policy]) <= 2 * tilt).all():
            values = estimate.values * (equations.cost_unit / equations.rate_unit)
            return values - side * 2.0**-51 * np.abs(values), count
        if side > 0 and is_accurate:
            best = likeliest_choices(model, -worth)
            is_better = worth[best] < np.minimum(worth[policy] - tilt / 4, tilt / 2)
            if is_better.any():
                policy[is_better] = best[is_better]
                _refuse_gainful_cycle(model, policy)
        residuals = worth[policy] - side * tilt
        residuals[np.abs(residuals) <= tilt / 4] = residuals[0] = 0.0
        change, is_accurate = solver.total_costs(policy, residuals)
        estimate.move(change)
        progress.report("Policy iteration, evaluations", count, most)
    return np.full(equations.size, -side * np.inf), most


def _refuse_gainful_cycle(model: Model, policy: Ints) -> None:
    """An improvement on a policy that ends can fail to end only by a cycle that costs nothing."""
    is_end = np.arange(len(policy)) == 0
    is_stuck = ~is_end & (choices_towards(model, shares_of(model, policy) > 0, is_end) < 0)
    if is_stuck.any():
        raise InputError(
            f"From state {model.state(is_stuck.argmax())} a policy can go round for ever and "
            f"lose nothing by it, so no best total {model._noun} can be proved. Give a discount "
            "or a horizon instead of until."
        )
