"""What every way of stating a model asks of its numbers and names."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from mdp.model.process import Model
from queueing import InputError
from queueing.numerics.arrays import Floats, Ints

SUM_TOLERANCE = 1e-5  # probabilities typed to six places, such as thirds, still sum to 1
_SUM_ROUNDING = 1e-14


def as_numbers(name: str, values: ArrayLike, shape: tuple[int, ...] | None = None) -> Floats:
    try:
        numbers = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} is not made of numbers ({error}). Give numbers only.") from None
    if shape is not None and numbers.shape != shape:
        raise InputError(f"{name} has shape {numbers.shape}. Give it shape {shape}.")
    return numbers


def as_names(key: str, names: Sequence[Hashable] | Ints | None, count: int) -> Any:
    if names is None:
        return range(count)
    if len(names) != count:
        raise InputError(f"{key} has {len(names)} names, for {count} {key}. Give {count}.")
    if isinstance(names, np.ndarray):
        return names.copy() if names.ndim == 2 else names.tolist()
    if len(set(names)) < count:
        raise InputError(f"{key} has the same name twice. Give each its own.")
    return list(names)


def as_costs(amounts: Floats, maximise: bool) -> Floats:
    """A reward is held as a negative cost."""
    return 0.0 - amounts if maximise else amounts


def normalised(model: Model) -> Model:
    """Check that a new model's probabilities sum to 1 but for rounding, and make them do so."""
    if model.continuous:
        return model
    rows, totals = model.transitions, model._rows.totals
    if max(model._greatest_total - 1, 1 - totals.min()) <= _SUM_ROUNDING:
        return model
    if (wrong := np.flatnonzero(np.abs(totals - 1) > SUM_TOLERANCE)).size:
        raise InputError(
            f"{model.describe(wrong[0])}: the probabilities sum to {totals[wrong[0]]:.7g}. "
            "Make them sum to 1, or if they are rates, give them as rates."
        )
    scaled = rows.data / np.repeat(totals, np.diff(rows.indptr))
    return replace(
        model, transitions=sparse.csr_array((scaled, rows.indices, rows.indptr), rows.shape)
    )
