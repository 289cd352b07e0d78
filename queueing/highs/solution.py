"""An optimum, read back in terms of the Pyomo model's variables and constraints."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np

from queueing.highs.matrix import Matrix
from queueing.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Solution:
    """An optimum, or the best point of a search, that has passed the residual checks."""

    matrix: Matrix
    column_values: Floats
    row_duals: Floats  # the objective's change for each unit on the row's bound; 0 with integers
    residual: float  # the largest relative breach of the optimality conditions

    @property
    def objective(self) -> float:
        return float(self.matrix.cost @ self.column_values + self.matrix.offset)

    def values(self, variable: Any) -> Floats:
        """The values of a Pyomo variable, in the order of its index. An unused one is 0."""
        members = list(variable.values())
        found = _gather(self.column_values, self._columns, members)
        for place in np.flatnonzero(np.isnan(found)):
            found[place] = _resting_value(members[place])
        return found

    def duals(self, constraint: Any) -> Floats:
        """The duals of a Pyomo constraint, in the order of its index. An unused one is 0."""
        return np.nan_to_num(_gather(self.row_duals, self._rows, constraint.values()))

    def load(self) -> None:
        """Store the values in the model's variables, where `pyomo.environ.value` finds them."""
        for variable, value in zip(self.matrix.variables, self.column_values.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)

    @cached_property
    def _columns(self) -> dict[int, int]:
        return _places(self.matrix.variables)

    @cached_property
    def _rows(self) -> dict[int, int]:
        return _places(self.matrix.constraints)


def _places(components: list[Any]) -> dict[int, int]:
    return dict(zip(map(id, components), range(len(components)), strict=True))


def _gather(numbers: Floats, places: dict[int, int], components: Iterable[Any]) -> Floats:
    """The number at each component's place, or NaN for one that is not in the matrix."""
    found = np.fromiter(map(places.get, map(id, components), repeat(len(numbers))), np.int64)
    return np.append(numbers, np.nan)[found]


def _resting_value(variable: Any) -> float:
    """The value that a variable holds, or else the one nearest to 0 within its bounds."""
    if variable.value is not None:
        return float(variable.value)
    lower, upper = variable.bounds
    return float(np.clip(0.0, lower, upper))
