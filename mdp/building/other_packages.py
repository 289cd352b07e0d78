"""Models in the layouts of other packages. They all maximise a reward, in discrete time."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from mdp.building.arrays import from_arrays, from_choices
from mdp.building.checks import as_numbers
from mdp.model.process import Model
from queueing import InputError


def from_quantecon(rewards: ArrayLike, transitions: ArrayLike) -> Model:
    """The model of QuantEcon's `DiscreteDP(R, Q, beta)`. Give `beta` to `solve`, as `discount`.

    `rewards[state, action]` is minus infinity where the action is not offered, and
    `transitions[state, action, next state]` is a probability. As in `from_choices`, the model may
    share memory with `transitions`.
    """
    table = as_numbers("rewards", rewards)
    if table.ndim != 2 or not table.size:
        raise InputError(
            f"rewards has shape {table.shape}. Give it a row for each state and a column for each "
            "action; for pairs of state and action, use from_quantecon_pairs."
        )
    size, action_count = table.shape
    cube = as_numbers("transitions", transitions, (size, action_count, size))
    state, action = np.divmod(np.arange(table.size), action_count)
    return from_quantecon_pairs(table.ravel(), cube.reshape(-1, size), state, action)


def from_quantecon_pairs(
    rewards: ArrayLike, transitions: Any, state: ArrayLike, action: ArrayLike
) -> Model:
    """The model of QuantEcon's `DiscreteDP(R, Q, beta, s_indices, a_indices)`.

    Each has a row for each pair of state and action, and `transitions` may be sparse.
    """
    return from_choices(state, action, transitions, rewards, continuous=False, maximise=True)


def from_mdptoolbox(transitions: Any, rewards: Any) -> Model:
    """The model of pymdptoolbox's `(P, R)`: `transitions[action]` is a matrix, dense or sparse.

    `rewards` is by state, by state and action, or a matrix for each action, like `transitions`.
    """
    matrices = list(transitions)
    if not matrices or np.ndim(matrices[0]) != 2:
        raise InputError("transitions must hold a square matrix for each action.")
    size = np.shape(matrices[0])[0]
    if sparse.issparse(rewards):
        rewards = rewards.toarray()
    if not _holds_matrices(rewards):
        table = as_numbers("rewards", rewards)
        if table.shape == (size,):
            table = np.repeat(table[:, None], len(matrices), axis=1)
    else:
        if [np.shape(each) for each in rewards] != [np.shape(each) for each in matrices]:
            raise InputError("rewards and transitions differ in shape. Give matrices that match.")
        pairs = zip(matrices, rewards, strict=True)
        table = np.column_stack(
            [sparse.csr_array(p).multiply(sparse.csr_array(r)).sum(axis=1) for p, r in pairs]
        )
    table = as_numbers("rewards", table, (size, len(matrices)))
    return from_arrays(matrices, table, continuous=False, maximise=True)


def _holds_matrices(rewards: Any) -> bool:
    return np.iterable(rewards) and np.ndim(next(iter(rewards), 0)) == 2
