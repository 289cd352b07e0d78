"""A model from arrays: a row for each choice, or a matrix for each action."""

import warnings
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from mdp.building.checks import as_costs, as_names, as_numbers, normalised
from mdp.model.process import Model, require_size
from queueing import InputError
from queueing.numerics.arrays import Floats, Ints

_SAMPLED_ROWS = 64


def from_choices(
    state: ArrayLike,
    action: ArrayLike,
    transitions: Any,
    costs: ArrayLike,
    *,
    continuous: bool,
    lump_costs: Any = None,
    maximise: bool = False,
    states: Sequence[Hashable] | Ints | None = None,
    actions: Sequence[Hashable] | None = None,
    coordinate_names: Sequence[str] = (),
    measures: Mapping[str, ArrayLike] | None = None,
) -> Model:
    """The model with a row for each choice, which is one action of one state, in any order.

    `state` and `action` number each choice's, from 0. `transitions` is a sparse or dense matrix,
    by choice and next state. `lump_costs` has its shape: each is paid whenever that transition
    happens, one back to the same state included. The rest is as in `from_arrays`. The model may
    share memory with `transitions`, so leave that unchanged while the model is in use.
    """
    rows = _as_rows("transitions", transitions)
    count, size = rows.shape
    sources = _as_indices("state", state, count, size)
    taken = _as_indices("action", action, count, np.inf if actions is None else len(actions))
    names = as_names("actions", actions, len(actions or range(taken.max(initial=-1) + 1)))
    amounts = as_costs(as_numbers("costs", costs, (count,)), maximise)
    if lump_costs is not None:
        lumps = _as_rows("lump_costs", lump_costs)
        if lumps.shape != rows.shape:
            raise InputError(f"lump_costs has shape {lumps.shape}. Give it shape {rows.shape}.")
        amounts = amounts + rows.multiply(lumps).sum(axis=1)
    measured = {key: as_numbers(key, by, (count,)) for key, by in (measures or {}).items()}
    is_offered = amounts != np.inf
    is_next = (sources[1:] > sources[:-1]) | (sources[1:] == sources[:-1]) & (
        taken[1:] > taken[:-1]
    )
    kept: Ints | slice = slice(None)
    if not (is_offered.all() and is_next.all()):
        pairs, kept = sources * len(names) + taken, np.flatnonzero(is_offered)
        kept = kept[np.argsort(pairs[kept], kind="stable")]
        if (twice := kept[1:][np.diff(pairs[kept]) == 0]).size:
            raise InputError(
                f"State {sources[twice[0]]} has action {taken[twice[0]]} twice. Give it one row."
            )
        rows = rows[kept]
    return normalised(
        Model(
            as_names("states", states, size),
            list(names),
            sources[kept],
            taken[kept],
            rows,
            amounts[kept] if maximise else amounts[kept].copy(),
            continuous,
            {key: by[kept].copy() for key, by in measured.items()},
            maximise,
            coordinate_names,
        )
    )


def from_arrays(
    transitions: Sequence[Any],
    costs: ArrayLike,
    *,
    continuous: bool,
    states: Sequence[Hashable] | Ints | None = None,
    actions: Sequence[Hashable] | None = None,
    measures: Mapping[str, ArrayLike] | None = None,
    maximise: bool = False,
    coordinate_names: Sequence[str] = (),
) -> Model:
    """The model with one square matrix of probabilities or rates for each action.

    `costs[state, action]` is infinite where the state does not offer the action, and each of
    `measures` has the same shape. With `maximise` the costs are rewards, and minus infinity bars
    an action. The diagonal of a matrix of rates is ignored, so a generator will do. `states` and
    `actions` are names; `states` may be an array of coordinates, which `coordinate_names` names.
    Warns of a cube that could as well be QuantEcon's, which is by state first.
    """
    table = as_numbers("costs", costs)
    if table.ndim != 2 or sparse.issparse(transitions) or table.shape[1] != len(transitions):
        raise InputError(
            f"costs has shape {table.shape}. Give it a row for each state and a column for each "
            "action, and give transitions as a list with one matrix for each action. For "
            "QuantEcon's layout, use from_quantecon."
        )
    size, action_count = table.shape
    if not table.size:
        raise InputError("costs is empty. Give at least one state and one action.")
    require_size(size, 0)
    matrices = [_square(action, matrix, size) for action, matrix in enumerate(transitions)]
    require_size(size, sum(matrix.nnz for matrix in matrices))
    if not continuous and size == action_count:
        _doubt_layout(transitions)
    offered = as_costs(table, maximise) != np.inf
    state, action = np.nonzero(offered)
    rows = sparse.vstack(matrices, format="csr")[action * size + state]
    if continuous:
        rows.data[rows.indices == np.repeat(state, np.diff(rows.indptr))] = 0
    rows.eliminate_zeros()
    return from_choices(
        state,
        action,
        rows,
        table[offered],
        continuous=continuous,
        maximise=maximise,
        states=states,
        actions=list(as_names("actions", actions, action_count)),
        coordinate_names=coordinate_names,
        measures={k: as_numbers(k, by, table.shape)[offered] for k, by in (measures or {}).items()},
    )


def _doubt_layout(cube: Any) -> None:
    is_cube = isinstance(cube, np.ndarray) and cube.ndim == 3
    if is_cube and not np.array_equal(cube, cube.swapaxes(0, 1)):
        warnings.warn(
            "States and actions are equally many, so the layout of transitions is ambiguous. It "
            "was read as [action, state, next state]: pass list(transitions) to confirm that. "
            "For [state, action, next state], use from_quantecon.",
            stacklevel=3,
        )


def _square(action: int, matrix: Any, size: int) -> sparse.csr_array:
    name = f"transitions[{action}]"
    rows = _as_rows(name, matrix)
    if rows.shape != (size, size):
        raise InputError(
            f"{name} has shape {rows.shape}, and costs has {size} states. "
            f"Give a matrix of shape {(size, size)}."
        )
    return rows


def _as_rows(name: str, matrix: Any) -> sparse.csr_array:
    if not sparse.issparse(matrix):
        matrix = as_numbers(name, matrix)
    if matrix.ndim != 2:
        raise InputError(f"{name} has shape {matrix.shape}. Give a matrix.")
    if sparse.issparse(matrix) or not _is_mostly_full(matrix):
        return sparse.csr_array(matrix, dtype=np.float64)
    # Keeping the zeros spares a search for them, and leaves rows that the solver reads in one run.
    count, size = matrix.shape
    require_size(size, matrix.size)
    targets = np.tile(np.arange(size, dtype=np.int32), count)
    row_ends = np.arange(count + 1, dtype=np.int32) * size
    rows = sparse.csr_array((matrix.ravel(), targets, row_ends), shape=matrix.shape)
    rows.has_canonical_format = True
    return rows


def _is_mostly_full(matrix: Floats) -> bool:
    sample = matrix[:: 1 + len(matrix) // _SAMPLED_ROWS]
    return matrix.shape[1] > _SAMPLED_ROWS and 2 * int(np.count_nonzero(sample)) > sample.size


def _as_indices(name: str, values: ArrayLike, count: int, end: float) -> Ints:
    indices = np.asarray(values)
    if indices.shape != (count,) or (count and indices.dtype.kind not in "iu"):
        raise InputError(f"{name} must hold a whole number for each of the {count} choices.")
    if count and not 0 <= indices.min() <= indices.max() < end:
        stray = indices.min() if indices.min() < 0 else indices.max()
        raise InputError(f"There is no {name} {stray}. Count the {name}s from 0.")
    return indices.astype(np.int64)
