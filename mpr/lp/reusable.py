"""A Pyomo model that is built and compiled once, and solved for many values of its parameters.

Pyomo's persistent interfaces do the same, one coefficient at a time. Here whole arrays go into the
compiled matrix, so that a further block of jobs costs little more than HiGHS's own time.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr.visitor import identify_mutable_parameters
from pyomo.repn import generate_standard_repn

from queueing import highs
from queueing.numerics.arrays import Floats, Ints

Aliases: TypeAlias = Mapping[str, tuple[str, Ints]]


class ReusableModel:
    """Wraps a model whose parameters are mutable and all hold 1.

    Each coefficient and each row's bound must be a constant, or a multiple of one parameter. The
    compiled number is then that multiple.
    """

    def __init__(self, model: Any) -> None:
        self._model = model  # its components refer to it only weakly
        self._ones = highs.compile_model(model)
        self._columns = _places(model, pyo.Var, self._ones.variables)
        self._rows = _places(model, pyo.Constraint, self._ones.constraints)
        parameters = list(model.component_objects(pyo.Param))
        self._names = [parameter.name for parameter in parameters]
        members = [member for parameter in parameters for member in parameter.values()]
        slots = {id(member): slot for slot, member in enumerate(members, start=1)}

        def slot_of(number: Any) -> int:
            """Where in the joined parameters the factor of `number` is; 0 holds a plain 1."""
            if isinstance(number, int | float):
                return 0
            (member,) = identify_mutable_parameters(number)
            return slots[id(member)]

        bound_slots, entry_slots = [], {}
        for row, constraint in enumerate(self._ones.constraints):
            lower, body, upper = constraint.to_bounded_expression()
            bound_slots.append(slot_of(upper if lower is None else lower))
            terms = generate_standard_repn(body, compute_values=False, quadratic=False)
            for variable, coefficient in zip(terms.linear_vars, terms.linear_coefs, strict=True):
                entry_slots[row, id(variable)] = slot_of(coefficient)
        entries = self._ones.coefficients.tocoo()
        places = zip(entries.row.tolist(), entries.col.tolist(), strict=True)
        self._bound_slots = np.array(bound_slots)
        self._entry_slots = np.array(
            [entry_slots[row, id(self._ones.variables[column])] for row, column in places]
        )

    def matrix(self, **parameters: Floats) -> highs.Matrix:
        """What Pyomo would compile if the named parameters held these values."""
        factors = np.concatenate([[1.0], *(parameters[name].ravel() for name in self._names)])
        coefficients = self._ones.coefficients.copy()
        coefficients.data *= factors[self._entry_slots]
        lower, upper = self._ones.row_lower.copy(), self._ones.row_upper.copy()
        for bounds in (lower, upper):
            np.multiply(bounds, factors[self._bound_slots], out=bounds, where=np.isfinite(bounds))
        return replace(self._ones, coefficients=coefficients, row_lower=lower, row_upper=upper)

    def solve(self, aliases: Aliases | None = None, /, **parameters: Floats) -> dict[str, Floats]:
        """By name, the values of each variable and the duals of each constraint.

        `aliases` serve rows whose variables differ from block to block. `{"a": ("b", places)}` says
        that a[i] stands for b[places[i]], or for 0 where that place is negative.
        """
        matrix = self.matrix(**parameters)
        solution = highs.solve_matrix(self._aliased(matrix, aliases) if aliases else matrix)
        values = {name: solution.column_values[at] for name, at in self._columns.items()}
        return values | {name: solution.row_duals[at] for name, at in self._rows.items()}

    def _aliased(self, matrix: highs.Matrix, aliases: Aliases) -> highs.Matrix:
        moved = np.arange(len(matrix.variables))
        for name, (other, places) in aliases.items():
            moved[self._columns[name]] = np.where(places >= 0, self._columns[other][places], -1)
        entries = matrix.coefficients.tocoo()
        columns = moved[entries.col].astype(entries.col.dtype)
        terms = entries.data * (columns >= 0), (entries.row, np.maximum(columns, 0))
        coefficients = type(matrix.coefficients)(terms, shape=entries.shape)
        coefficients.eliminate_zeros()
        return replace(matrix, coefficients=coefficients)


def _places(model: Any, kind: type, compiled: list[Any]) -> dict[str, Ints]:
    """Where the members of each component of this kind are among the matrix's rows or columns."""
    place = {id(member): index for index, member in enumerate(compiled)}
    return {
        component.name: np.array([place[id(member)] for member in component.values()], dtype=int)
        for component in model.component_objects(kind)
    }
