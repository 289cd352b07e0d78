"""Where a model's states lie, and what their coordinates are called."""

from collections.abc import Sequence
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from mdp.model.process import Model
from queueing import InputError, require
from queueing.numerics.arrays import Floats

MAX_COORDINATES = 8


def listed_order(model: Model) -> Floats:
    return np.arange(len(model.states), dtype=np.float64)[:, None]


def points_of(model: Model, coordinates: ArrayLike | None) -> tuple[Floats, list[int]]:
    """A row for each state, and the columns that are numbers rather than words."""
    if coordinates is None:
        return _in_names(model) or (listed_order(model), [0])
    points = np.asarray(coordinates, dtype=np.float64)
    if points.ndim not in (1, 2) or len(points) != len(model.states) or not points.size:
        raise InputError(f"coordinates has shape {points.shape}. Give a row for each state.")
    points = points.reshape(len(points), -1)
    return points, list(range(points.shape[1]))


def _in_names(model: Model) -> tuple[Floats, list[int]] | None:
    """The states' names, if they are numbers or tuples. Words in a tuple are numbered."""
    try:
        points = np.asarray(model.states)
    except ValueError:
        return None
    if points.ndim > 2 or not points.size:
        return None
    if points.dtype.kind in "biuf":
        points = points.astype(np.float64).reshape(len(points), -1)
        return points, list(range(points.shape[1]))
    if points.ndim == 1:
        return None
    columns = list(zip(*model.states, strict=True))
    numeric = [
        axis for axis, cells in enumerate(columns) if all(isinstance(c, Real) for c in cells)
    ]
    for axis in set(range(len(columns))) - set(numeric):
        columns[axis] = tuple(np.unique(points[:, axis].astype(str), return_inverse=True)[1])
    return (np.array(columns, dtype=np.float64).T, numeric) if numeric else None


def names_of(given: Sequence[str], count: int) -> list[str]:
    if given and (isinstance(given, str) or len(set(given)) != count or len(given) != count):
        raise InputError(
            f"coordinate_names is {given!r}, and the states have {count} coordinates. "
            "Give each a name of its own."
        )
    return list(given) or [f"coordinate {axis}" for axis in range(count)]


def axes_of(along: Sequence[int | str], names: Sequence[str]) -> list[int]:
    """The coordinates that `along` picks, by name or counted from 0."""
    axes = sorted(
        {
            require.whole("along", axis)
            if not isinstance(axis, str)
            else [*names, axis].index(axis)
            for axis in ([along] if isinstance(along, str) else along)
        }
    )
    if not axes or axes[-1] >= len(names):
        raise InputError(
            f"along is {along}: give some of the coordinates from 0 to {len(names) - 1}, or their "
            f"names: {', '.join(names)}."
        )
    require.within_limit("coordinates", len(axes), MAX_COORDINATES, "Pick some with along.")
    return axes
