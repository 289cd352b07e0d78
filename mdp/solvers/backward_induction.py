"""A finite horizon, solved from its end (Bellman 1957), with bounds on each state's rounding."""

import numpy as np

from mdp.model.bellman import EPSILON
from mdp.model.criterion import Criterion
from mdp.model.process import Model
from mdp.model.sums import Indices, summing_kernel
from mdp.solvers.solution import Solution, shares_of
from queueing import progress, require
from queueing.numerics.arrays import Floats, Ints

MAX_DECISIONS = 200_000_000  # steps times states
_SLICE_MOVES = 50_000_000


def induct(model: Model, criterion: Criterion, horizon: int, tolerance: float) -> Solution:
    size, rows = len(model.states), model._rows
    remedy = "Shorten the horizon, or use a discount in its place."
    require.within_limit("steps times states", horizon * size, MAX_DECISIONS, remedy)
    # By state: a floor on the optimal cost to go, and a ceiling on that of the policy.
    bounds = np.column_stack((criterion.terminal, criterion.terminal))
    spare, floors = np.empty_like(bounds), np.empty(len(model.costs))
    choices = np.empty((horizon, size), dtype=np.uint32)
    errors = (np.diff(rows.first_move) + 4) * EPSILON + np.abs(rows.totals - 1)
    stride = 1 + _SLICE_MOVES // (len(rows.targets) + len(model.costs))
    for end in range(horizon, 0, -stride):
        steps = choices[max(end - stride, 0) : end]
        _step_back(
            model.first_choice,
            rows.first_move,
            rows.targets,
            rows.weights,
            np.asarray(model.costs, dtype=np.float64),
            errors,
            criterion.discount.factor,
            bounds,
            spare,
            floors,
            steps,
        )
        if len(steps) % 2:
            bounds, spare = spare, bounds
        progress.report("Steps", min(horizon - end + stride, horizon), horizon)
    ceilings = bounds[:, 1] + tolerance * np.abs(bounds[:, 1])
    actions = model.choice_action.astype(np.min_scalar_type(len(model.actions)))
    return Solution(
        model,
        "backward-induction",
        (float(bounds[0, 0]), float(bounds[0, 1])),
        horizon,
        shares_of(model, choices[0]),
        model._stated(bounds.mean(axis=1)),
        floors <= ceilings[model.choice_state],
        {},
        criterion.discount,
        policy_by_step=actions[choices],
    )


@summing_kernel
def _step_back(
    first_choice: Ints,
    first_move: Indices,
    targets: Indices,
    chances: Floats,
    costs: Floats,
    errors: Floats,
    discount: float,
    later: Floats,
    bounds: Floats,
    floors: Floats,
    choices: Indices,
) -> None:
    """`later` and `bounds` change places at each step."""
    for step in range(len(choices) - 1, -1, -1):
        for state in range(len(later)):
            least_floor = least_ceiling = np.inf
            for choice in range(first_choice[state], first_choice[state + 1]):
                floor = ceiling = magnitude = 0.0
                for move in range(first_move[choice], first_move[choice + 1]):
                    low, high = later[targets[move], 0], later[targets[move], 1]
                    floor += chances[move] * low
                    ceiling += chances[move] * high
                    magnitude += chances[move] * max(-low, high)
                error = errors[choice] * (abs(costs[choice]) + discount * magnitude)
                floors[choice] = costs[choice] + discount * floor - error
                ceiling = costs[choice] + discount * ceiling + error
                least_floor = min(least_floor, floors[choice])
                if ceiling < least_ceiling:
                    least_ceiling, choices[step, state] = ceiling, choice
            bounds[state, 0], bounds[state, 1] = least_floor, least_ceiling
        later, bounds = bounds, later
