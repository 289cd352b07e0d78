"""A model from a function that gives each state's actions."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse

from mdp.building.checks import as_costs, as_numbers, normalised
from mdp.model.process import MAX_TRANSITIONS, Model, require_size
from queueing import InputError, progress, require

MAX_EXPLORED_STATES = 2_000_000


@dataclass(frozen=True)
class Action:
    """What one action does in one state.

    `lump_cost` is paid each time that a transition happens, one back to the same state included.
    It is one amount for them all, or an amount for each of some next states.
    """

    cost: float  # for a unit of time, or in discrete time for the step; a reward, if maximised
    to: Mapping[Any, float]  # each next state's rate, or in discrete time its probability
    measures: Mapping[str, float] = field(default_factory=dict)  # like the cost; 0 if left out
    lump_cost: float | Mapping[Any, float] = 0.0


def from_function(
    actions_of: Callable[[Any], Mapping[Any, Action]],
    start: Hashable,
    *,
    continuous: bool,
    max_states: int = MAX_EXPLORED_STATES,
    maximise: bool = False,
    coordinate_names: Sequence[str] = (),
) -> Model:
    """The model on the states that can be reached from `start`.

    `actions_of(state)` maps each action's name to its `Action`. A next state whose rate is 0 is
    not visited, and an action of infinite cost is not offered. With `maximise`, each `cost` is a
    reward, from which lump costs are taken. A named tuple as `start` names the coordinates.
    Fails with `LimitError` on finding more than `max_states` states.
    """
    max_states = require.whole("max_states", max_states, least=1)
    barred = -np.inf if maximise else np.inf
    states, numbers = [start], {start: 0}
    actions: dict[Hashable, int] = {}
    choice_state, choice_action, row_ends = [], [], [0]
    costs: list[float] = []
    lumps: list[float] = []
    targets: list[int] = []
    weights: list[float] = []
    measured: dict[str, dict[int, float]] = defaultdict(dict)
    for number, state in enumerate(states):  # the list grows as states are found
        for name, action in _offered(actions_of, state).items():
            if action.cost == barred:
                continue
            for target, weight in action.to.items():
                if weight != 0:
                    targets.append(numbers.setdefault(target, len(states)))
                    weights.append(weight)
                    if targets[-1] == len(states):
                        states.append(target)
            for measure, amount in action.measures.items():
                measured[measure][len(costs)] = amount
            choice_state.append(number)
            choice_action.append(actions.setdefault(name, len(actions)))
            costs.append(action.cost)
            lumps.append(_lump_rate(state, name, action) if action.lump_cost else 0.0)
            row_ends.append(len(targets))
        if len(states) > max_states or len(targets) > MAX_TRANSITIONS:
            remedy = "Cap every queue in the function, or raise max_states."
            require.within_limit("reachable states", len(states), max_states, remedy)
            require_size(len(states), len(targets))
        if number % 20_000 == 19_999:
            progress.report("Finding states", number, len(states))
    measures = {name: np.zeros(len(costs)) for name in measured}
    for name, amounts in measured.items():
        measures[name][list(amounts)] = as_numbers(name, list(amounts.values()))
    transitions = sparse.csr_array(
        (as_numbers("to", weights), np.array(targets, dtype=np.int64), row_ends),
        shape=(len(costs), len(states)),
    )
    return normalised(
        Model(
            states,
            list(actions),
            np.array(choice_state, dtype=np.int64),
            np.array(choice_action, dtype=np.int64),
            transitions,
            as_costs(as_numbers("cost", costs), maximise) + lumps,
            continuous,
            measures,
            maximise,
            coordinate_names or getattr(start, "_fields", ()),
        )
    )


def _offered(actions_of: Callable[[Any], Any], state: Hashable) -> Mapping[Hashable, Action]:
    offered = actions_of(state)
    if isinstance(offered, Mapping) and all(isinstance(a, Action) for a in offered.values()):
        return offered
    raise InputError(
        f"In state {state} the function returned {offered!r}. "
        "Return a dict from each action's name to its Action(cost, to)."
    )


def _lump_rate(state: Hashable, name: Hashable, action: Action) -> float:
    """What the lumps add to the cost of a step, or of a unit of time."""
    lumps = action.lump_cost
    if not isinstance(lumps, Mapping):
        lumps = dict.fromkeys(action.to, lumps)
    if strays := [target for target in lumps if target not in action.to]:
        raise InputError(
            f"State {state}, action {name}: lump_cost names {strays[0]}, which is not among its "
            "next states. Add that transition; it may lead back to the same state."
        )
    weights = as_numbers("to", [action.to[target] for target in lumps])
    return float(weights @ as_numbers("lump_cost", list(lumps.values())))
