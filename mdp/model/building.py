"""Three ways to state a model: a function of the state, sparse arrays, or a table's columns."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from mdp.model.process import MAX_TRANSITIONS, Model, require_size
from queueing import InputError, progress, require
from queueing.numerics.arrays import Floats, Ints

MAX_EXPLORED_STATES = 2_000_000
SUM_TOLERANCE = 1e-5  # probabilities typed to six places, such as thirds, still sum to 1


@dataclass(frozen=True)
class Action:
    """What one action does in one state."""

    cost: float  # for a unit of time, or in discrete time for the step
    to: Mapping[Any, float]  # each next state's rate, or in discrete time its probability
    measures: Mapping[str, float] = field(default_factory=dict)  # like the cost; 0 if left out


def from_function(
    actions_of: Callable[[Any], Mapping[Any, Action]],
    start: Hashable,
    *,
    continuous: bool,
    max_states: int = MAX_EXPLORED_STATES,
) -> Model:
    """The model on the states that can be reached from `start`.

    `actions_of(state)` maps each action's name to its `Action`. A next state whose rate is 0 is
    not visited. Fails with `LimitError` on finding more than `max_states` states.
    """
    max_states = require.whole("max_states", max_states, least=1)
    states, numbers = [start], {start: 0}
    actions: dict[Hashable, int] = {}
    choice_state, choice_action, row_ends = [], [], [0]
    costs: list[float] = []
    targets: list[int] = []
    weights: list[float] = []
    measured: dict[str, dict[int, float]] = defaultdict(dict)
    for number, state in enumerate(states):  # the list grows as states are found
        for name, action in _offered(actions_of, state).items():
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
            row_ends.append(len(targets))
        if len(states) > max_states or len(targets) > MAX_TRANSITIONS:
            remedy = "Cap every queue in the function, or raise max_states."
            require.within_limit("reachable states", len(states), max_states, remedy)
            require_size(len(states), len(targets))
        if number % 20_000 == 19_999:
            progress.report("Finding states", number, len(states))
    measures = {name: np.zeros(len(costs)) for name in measured}
    for name, amounts in measured.items():
        measures[name][list(amounts)] = _numbers(name, list(amounts.values()))
    transitions = sparse.csr_array(
        (_numbers("to", weights), np.array(targets, dtype=np.int64), row_ends),
        shape=(len(costs), len(states)),
    )
    return _normalised(
        Model(
            states,
            list(actions),
            np.array(choice_state, dtype=np.int64),
            np.array(choice_action, dtype=np.int64),
            transitions,
            _numbers("cost", costs),
            continuous,
            measures,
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


def from_arrays(
    transitions: Sequence[Any],
    costs: ArrayLike,
    *,
    continuous: bool,
    states: Sequence[Hashable] | Ints | None = None,
    actions: Sequence[Hashable] | None = None,
    measures: Mapping[str, ArrayLike] | None = None,
) -> Model:
    """The model with one square matrix of probabilities or rates for each action.

    `costs[state, action]` is infinite where the state does not offer the action, and each of
    `measures` has the same shape. The diagonal of a matrix of rates is ignored, so a generator
    will do. `states` and `actions` are names; `states` may be an array of coordinates.
    """
    table = _numbers("costs", costs)
    if table.ndim != 2 or sparse.issparse(transitions) or table.shape[1] != len(transitions):
        raise InputError(
            f"costs has shape {table.shape}. Give it a row for each state and a column for each "
            "action, and give transitions as a list with one matrix for each action."
        )
    size, action_count = table.shape
    if not table.size:
        raise InputError("costs is empty. Give at least one state and one action.")
    require_size(size, 0)
    matrices = [_square(action, matrix, size) for action, matrix in enumerate(transitions)]
    require_size(size, sum(matrix.nnz for matrix in matrices))
    offered = table != np.inf
    state, action = np.nonzero(offered)
    rows = sparse.vstack(matrices, format="csr")[action * size + state]
    if continuous:
        rows.data[rows.indices == np.repeat(state, np.diff(rows.indptr))] = 0
    rows.eliminate_zeros()
    return _normalised(
        Model(
            _names("states", states, size),
            list(_names("actions", actions, action_count)),
            state,
            action,
            rows,
            table[offered],
            continuous,
            {key: _numbers(key, by, table.shape)[offered] for key, by in (measures or {}).items()},
        )
    )


def _square(action: int, matrix: Any, size: int) -> sparse.csr_array:
    name = f"transitions[{action}]"
    if not sparse.issparse(matrix):
        matrix = _numbers(name, matrix)
    if matrix.shape != (size, size):
        raise InputError(
            f"{name} has shape {matrix.shape}, and costs has {size} states. "
            f"Give a matrix of shape {(size, size)}."
        )
    return sparse.csr_array(matrix, dtype=np.float64)


def _names(key: str, names: Any, count: int) -> Any:
    if names is None:
        return range(count)
    if len(names) != count:
        raise InputError(
            f"{key} has {len(names)} names, and costs has {count} {key}. Give {count}."
        )
    if isinstance(names, np.ndarray):
        return names.copy() if names.ndim == 2 else names.tolist()
    if len(set(names)) < count:
        raise InputError(f"{key} has the same name twice. Give each its own.")
    return list(names)


def from_table(
    state: Sequence[Hashable],
    action: Sequence[Hashable],
    next_state: Sequence[Hashable],
    weight: ArrayLike,
    cost: ArrayLike,
    *,
    continuous: bool,
    lump_cost: ArrayLike | None = None,
    measures: Mapping[str, ArrayLike] | None = None,
) -> Model:
    """The model whose transitions are the rows of these columns. The first row's state starts.

    `weight` is a probability, or in continuous time a rate. An action costs the mean of `cost`
    over its rows, weighted by `weight`: for a step, or for a unit of time. The same goes for each
    of `measures`. `lump_cost` is paid each time that the row's transition happens.
    """
    shape = (len(state),)
    if len(action) != len(state) or len(next_state) != len(state):
        raise InputError("state, action and next_state differ in length. Give a cell for each row.")
    require_size(0, len(state))
    weights = _numbers("weight", weight, shape)
    states, sources = _numbered(state)
    actions, taken = _numbered(action)
    try:
        targets = np.array([states[name] for name in next_state], dtype=np.int64)
    except KeyError as unknown:
        raise InputError(
            f"State {unknown.args[0]} is a next_state but has no rows of its own. Check its "
            "spelling, or give it an action; one that leads back to it makes it absorbing."
        ) from None
    pairs, choice = np.unique(sources * len(actions) + taken, return_inverse=True)
    # Rows are not summed yet, so that the model sees a negative weight beside a positive one.
    by_choice = np.argsort(choice, kind="stable")
    row_ends = np.concatenate(([0], np.cumsum(np.bincount(choice))))
    bare = Model(
        list(states),
        list(actions),
        pairs // max(len(actions), 1),
        pairs % max(len(actions), 1),
        sparse.csr_array(
            (weights[by_choice], targets[by_choice], row_ends), shape=(len(pairs), len(states))
        ),
        np.zeros(len(pairs)),
        continuous,
    )
    # An action that never moves has no weights to average by, so its rows count alike.
    shares = np.where(np.bincount(choice, weights)[choice] > 0, weights, 1.0)
    shares /= np.bincount(choice, shares)[choice]

    def summed(name: str, column: ArrayLike, by: Floats) -> Floats:
        with np.errstate(over="ignore", invalid="ignore"):  # the model names what is not finite
            return np.bincount(choice, by * _numbers(name, column, shape)).astype(np.float64)

    costs = summed("cost", cost, shares)
    if lump_cost is not None:
        costs += summed("lump_cost", lump_cost, weights if continuous else shares)
    amounts = {name: summed(name, column, shares) for name, column in (measures or {}).items()}
    return _normalised(replace(bare, costs=costs, measures=amounts))


def _numbered(names: Sequence[Hashable]) -> tuple[dict[Hashable, int], Ints]:
    """Number the distinct names in order of appearance."""
    numbers: dict[Hashable, int] = {}
    column = [numbers.setdefault(name, len(numbers)) for name in names]
    return numbers, np.array(column, dtype=np.int64)


def _numbers(name: str, values: ArrayLike, shape: tuple[int, ...] | None = None) -> Floats:
    try:
        numbers = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} is not made of numbers ({error}). Give numbers only.") from None
    if shape is not None and numbers.shape != shape:
        raise InputError(f"{name} has shape {numbers.shape}. Give it shape {shape}.")
    return numbers


def _normalised(model: Model) -> Model:
    """Check that a new model's probabilities sum to 1 but for rounding, and make them do so."""
    rows = model.transitions
    if not model.continuous:
        totals = rows.sum(axis=1)
        wrong = np.flatnonzero(np.abs(totals - 1) > SUM_TOLERANCE)
        if wrong.size:
            raise InputError(
                f"{model.describe(wrong[0])}: the probabilities sum to {totals[wrong[0]]:.7g}. "
                "Make them sum to 1, or if they are rates, give them as rates."
            )
        rows.data /= np.repeat(totals, np.diff(rows.indptr))
    return model
