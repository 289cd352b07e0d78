"""The cost of a policy that the user gives."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from mdp.building.checks import SUM_TOLERANCE, as_numbers
from mdp.model.bellman import Equations
from mdp.model.criterion import Terminal, Until, criterion_of
from mdp.model.process import Model
from mdp.model.reach import reached
from mdp.solvers.absorption import EndlessError
from mdp.solvers.multichain import MultichainError
from mdp.solvers.solution import OCCUPANCY_ERROR, Solution, occupancy
from mdp.solving import MAX_SWEEPS, TOLERANCE, optimum
from queueing import InputError
from queueing.numerics.arrays import Floats

Policy: TypeAlias = Mapping[Any, Any] | Callable[[Any], Any] | ArrayLike


def evaluate(
    model: Model,
    policy: Policy,
    *,
    discount: float | None = None,
    discount_rate: float | None = None,
    horizon: int | None = None,
    terminal: Terminal | None = None,
    until: Until | None = None,
    tolerance: float = TOLERANCE,
    max_sweeps: int = MAX_SWEEPS,
) -> Solution:
    """The cost of following `policy` from the start, with bounds. Give it to the optimum's `loss`.

    The policy is a dict or a function, from a state's name to an action's name, or to a dict of
    each action's probability. Or it is an array by state: of indices into `model.actions`, or with
    a column of probabilities for each action. A state that has one action, or is never reached, may
    be left out. The result's `model` is the policy's own Markov chain, on the states that it
    reaches. The other arguments are `solve`'s.
    """
    criterion = criterion_of(model, discount, discount_rate, horizon, terminal, until)
    size, shares = len(model.states), _shares(model, policy)
    is_forced = (np.diff(model.first_choice) == 1)[model.choice_state]
    shares = np.where(criterion.ends[model.choice_state], 0.0, np.where(is_forced, 1.0, shares))
    inside = np.flatnonzero(reached(model, shares > 0))
    totals = np.bincount(model.choice_state, shares)
    for state in inside[((np.abs(totals - 1) > SUM_TOLERANCE) & ~criterion.ends)[inside]][:1]:
        offered = model.choice_action[model.first_choice[state] : model.first_choice[state + 1]]
        fault = (
            f"its probabilities sum to {totals[state]:.7g}" if totals[state] else "it takes none"
        )
        raise InputError(
            f"The policy reaches state {model.state(state)}, but of the actions there, {fault}. "
            f"Choose among {', '.join(str(model.actions[action]) for action in offered[:12])}."
        )
    taken = np.flatnonzero(shares)
    weights = shares[taken] / totals[model.choice_state[taken]]
    mixing = sparse.csr_array((weights, (model.choice_state[taken], taken)), (size, len(shares)))
    mixing = mixing[inside]
    names = model.states
    chain = replace(
        model,
        states=names[inside] if isinstance(names, np.ndarray) else [*map(model.state, inside)],
        actions=["policy"],
        choice_state=np.arange(len(inside)),
        choice_action=np.zeros(len(inside), dtype=np.int64),
        transitions=(mixing @ model.transitions)[:, inside],
        costs=mixing @ model.costs,
        measures={},
    )
    if until is not None and not criterion.ends[inside].any():
        raise EndlessError("The policy never reaches an end, so it has no total until then.")
    criterion = replace(criterion, terminal=criterion.terminal[inside], ends=criterion.ends[inside])
    try:
        return optimum(chain, criterion, "auto", tolerance, max_sweeps, [])
    except MultichainError:
        return _by_shares_of_time(Equations(chain, criterion.discount))


def _by_shares_of_time(equations: Equations) -> Solution:
    """The mean of the average costs of the closed classes in which the chain may end up."""
    chain, every = equations.model, np.ones(equations.size)
    times = occupancy(equations, every)
    cost, error = float(times @ chain.costs), OCCUPANCY_ERROR * float(times @ np.abs(chain.costs))
    bounds = cost - error, cost + error
    no_values = np.full(equations.size, np.nan)  # relative values need one average cost
    return Solution(
        chain, "elimination", bounds, 1, every, no_values, every > 0, {}, equations.discount
    )


def _shares(model: Model, policy: Policy) -> Floats:
    """By choice: the probability that the policy takes it."""
    shape = len(model.states), len(model.actions)
    if isinstance(policy, Mapping):
        shares = _named_shares(model, {model.number(s): given for s, given in policy.items()})
    elif callable(policy):
        free = np.flatnonzero(np.diff(model.first_choice) > 1).tolist()
        shares = _named_shares(model, {state: policy(model.state(state)) for state in free})
    elif (table := as_numbers("policy", policy)).shape == shape:
        shares = table[model.choice_state, model.choice_action]
    elif table.shape == shape[:1]:
        shares = (table[model.choice_state] == model.choice_action).astype(np.float64)
    else:
        raise InputError(f"policy has shape {table.shape}. Give it shape {shape[:1]} or {shape}.")
    if (wrong := np.flatnonzero(~(shares >= 0))).size:
        raise InputError(
            f"{model.describe(wrong[0])}: the policy's probability is {shares[wrong[0]]:g}. "
            "Give a number from 0 to 1."
        )
    return shares


def _named_shares(model: Model, policy: Mapping[int, Any]) -> Floats:
    numbers: dict[Hashable, int] = {action: k for k, action in enumerate(model.actions)}
    states, actions, shares = [], [], []
    for state, given in policy.items():
        for action, share in given.items() if isinstance(given, Mapping) else [(given, 1.0)]:
            if action in numbers:
                states.append(state)
                actions.append(numbers[action])
                shares.append(share)
            elif action is not None:
                raise InputError(
                    f"In state {model.state(state)} the policy takes {action!r}, which is no "
                    f"action. Choose among {', '.join(map(repr, model.actions[:12]))}."
                )
    shape = len(model.states), len(numbers)
    table = sparse.csr_array((as_numbers("policy", shares), (states, actions)), shape)
    return np.asarray(table[model.choice_state, model.choice_action], dtype=np.float64)
