"""A routing program, compiled once, and solved with only some of its flows allowed.

At an optimum nearly every router sends a destination's packets over one link, so most flows are 0.
The links' prices show which others are worth allowing, and bound what all of them could gain.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from networks.backbones.model import Backbone
from networks.backbones.static.programs import flow_unit
from queueing import highs
from queueing.numerics.arrays import Bools, Floats, Ints


class RestrictedProgram:
    def __init__(self, backbone: Backbone, model: Any, allowed: Bools) -> None:
        self.backbone, self.model, self.allowed = backbone, model, allowed.copy()
        self._matrix = highs.compile_model(model)
        self._flows = _places(model.flow.values(), self._matrix.variables)
        self._links = _places(model.link.values(), self._matrix.constraints)
        self._others = np.setdiff1d(np.arange(len(self._matrix.variables)), self._flows)

    def reshape(self, variable: Any, upper: Floats, cost: Floats) -> None:
        """Give the members of a variable other upper bounds and costs."""
        places = _places(variable.values(), self._matrix.variables)
        self._matrix.upper[places], self._matrix.cost[places] = upper.ravel(), cost.ravel()

    def solve(self, cost_unit: float = 1.0) -> tuple[Floats, Floats]:
        """Each destination's flow on each link, and the price of a unit of flow on each link.

        HiGHS tells costs apart to about a billionth of `cost_unit`.
        """
        usable, whole, unit = self.backbone.usable, self._matrix, flow_unit(self.backbone)
        kept = np.concatenate([self._flows[self.allowed[usable]], self._others])
        arrays = ("lower", "upper", "integer")
        solution = highs.solve_matrix(
            replace(
                whole,
                cost=whole.cost[kept] / cost_unit,
                coefficients=whole.coefficients[:, kept],
                variables=[whole.variables[column] for column in kept.tolist()],
                **{name: getattr(whole, name)[kept] for name in arrays},
            )
        )
        flows = np.zeros(usable.shape)
        flows[self.allowed & usable] = solution.column_values[: len(kept) - len(self._others)]
        prices = np.maximum(solution.row_duals[self._links], 0) * cost_unit / unit
        return np.maximum(flows, 0) * unit, prices


def _places(members: Iterable[Any], compiled: list[Any]) -> Ints:
    place = {id(member): index for index, member in enumerate(compiled)}
    return np.array([place[id(member)] for member in members], dtype=int)
