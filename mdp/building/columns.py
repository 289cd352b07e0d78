"""A model from the columns of a table, with a row for each transition."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from mdp.building.checks import as_costs, as_numbers, normalised
from mdp.model.process import Model, require_size
from queueing import InputError
from queueing.numerics.arrays import Floats, Ints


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
    maximise: bool = False,
    coordinate_names: Sequence[str] = (),
) -> Model:
    """The model whose transitions are the rows of these columns. The first row's state starts.

    `weight` is a probability, or in continuous time a rate. An action costs the mean of `cost`
    over its rows, weighted by `weight`: for a step, or for a unit of time. The same goes for each
    of `measures`. `lump_cost` is paid each time that the row's transition happens. An action of
    infinite cost is not offered. With `maximise`, `cost` is a reward, less the lump costs.
    """
    shape = (len(state),)
    if len(action) != len(state) or len(next_state) != len(state):
        raise InputError("state, action and next_state differ in length. Give a cell for each row.")
    require_size(0, len(state))
    states, sources = _numbered(state)
    actions, taken = _numbered(action)
    try:
        targets = np.array([states[name] for name in next_state], dtype=np.int64)
    except KeyError as unknown:
        raise InputError(
            f"State {unknown.args[0]} is a next_state but has no rows of its own. Check its "
            "spelling, or give it an action; one that leads back to it makes it absorbing."
        ) from None
    return from_numbered_rows(
        list(states),
        list(actions),
        (sources, taken, targets),
        as_numbers("weight", weight, shape),
        as_numbers("cost", cost, shape),
        None if lump_cost is None else as_numbers("lump_cost", lump_cost, shape),
        {name: as_numbers(name, column, shape) for name, column in (measures or {}).items()},
        continuous=continuous,
        maximise=maximise,
        coordinate_names=coordinate_names,
    )


def from_numbered_rows(
    states: Sequence[Hashable],
    actions: Sequence[Hashable],
    numbers: tuple[Ints, Ints, Ints],
    weights: Floats,
    costs: Floats,
    lump_costs: Floats | None,
    measures: Mapping[str, Floats],
    *,
    continuous: bool,
    maximise: bool,
    coordinate_names: Sequence[str] = (),
) -> Model:
    """`from_table`, once each row's state, action and next state have their `numbers`."""
    sources, taken, targets = numbers
    pairs = sources * len(actions)
    pairs += taken
    order = slice(None) if (pairs[1:] >= pairs[:-1]).all() else np.argsort(pairs, kind="stable")
    pairs, weights = pairs[order], weights[order]
    starts = np.flatnonzero(np.append(len(pairs) > 0, pairs[1:] != pairs[:-1]))
    row_ends = np.append(starts, len(pairs))
    # An action that never moves has no weights to average by, so its rows count alike.
    totals = np.add.reduceat(weights, starts)
    shares = weights if totals.all() else weights + np.repeat(totals == 0, np.diff(row_ends))
    whole, is_weighty = np.where(totals == 0, np.diff(row_ends), totals), shares.all()

    def mean(column: Floats) -> Floats:
        with np.errstate(over="ignore", invalid="ignore"):  # the model names what is not finite
            terms = shares * column[order]
            if not is_weighty:
                terms[shares == 0] = 0.0
            return np.add.reduceat(terms, starts) / whole

    amounts = as_costs(mean(costs), maximise)
    if lump_costs is not None:
        with np.errstate(over="ignore", invalid="ignore"):
            amounts += mean(lump_costs) * (totals if continuous else 1.0)
    # Rows are not summed, so that the model sees a negative weight beside a positive one.
    rows = sparse.csr_array(
        (weights.copy(), targets[order].astype(np.int32), row_ends.astype(np.int32)),
        shape=(len(starts), len(states)),
    )
    kept = amounts != np.inf
    firsts = starts[kept]
    return normalised(
        Model(
            states,
            actions,
            sources[order][firsts],
            taken[order][firsts],
            rows if kept.all() else rows[kept],
            amounts[kept],
            continuous,
            {name: mean(column)[kept] for name, column in measures.items()},
            maximise,
            coordinate_names,
        )
    )


def _numbered(names: Sequence[Hashable]) -> tuple[dict[Hashable, int], Ints]:
    """Number the distinct names in order of appearance."""
    numbers: dict[Hashable, int] = {}
    column = [numbers.setdefault(name, len(numbers)) for name in names]
    return numbers, np.array(column, dtype=np.int64)
