"""A compiled program in other forms: negated, dual, or as a Pyomo model again."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import LinearExpression

from queueing.highs.matrix import Matrix


def negated(matrix: Matrix) -> Matrix:
    """The same points, with the objective's sign and sense reversed."""
    return replace(matrix, cost=-matrix.cost, offset=-matrix.offset, maximise=not matrix.maximise)


def dual(matrix: Matrix) -> Matrix:
    """The dual of an LP: the same optimum in the other sense, and a row for each variable."""
    from scipy import sparse

    sign = 1.0 if matrix.maximise else -1.0
    rows = sparse.vstack([matrix.coefficients, sparse.eye_array(len(matrix.cost))], format="csr")
    names = [str(each) for each in (*matrix.constraints, *matrix.variables)]
    lower = np.concatenate([matrix.row_lower, matrix.lower])
    upper = np.concatenate([matrix.row_upper, matrix.upper])
    below, above = np.flatnonzero(np.isfinite(lower)), np.flatnonzero(np.isfinite(upper))
    count = len(below) + len(above)
    return Matrix(
        cost=sign * np.concatenate([-lower[below], upper[above]]),
        offset=matrix.offset,
        maximise=not matrix.maximise,
        coefficients=sparse.vstack([-sign * rows[below], sign * rows[above]]).T.tocsc(),
        row_lower=matrix.cost,
        row_upper=matrix.cost,
        lower=np.zeros(count),
        upper=np.full(count, np.inf),
        integer=np.zeros(count, dtype=bool),
        variables=[f"lower_{names[at]}" for at in below] + [f"upper_{names[at]}" for at in above],
        constraints=matrix.variables,
    )


def as_model(matrix: Matrix) -> Any:
    """A Pyomo model with the variable `column` and the constraint `row`, each indexed from 0."""
    model = pyo.ConcreteModel("program")
    lower, upper = matrix.lower.tolist(), matrix.upper.tolist()
    model.column = pyo.Var(
        range(len(lower)),
        bounds=lambda _, at: (lower[at], upper[at]),
        domain=lambda _, at: pyo.Integers if matrix.integer[at] else pyo.Reals,
    )
    columns, by_rows = list(model.column.values()), matrix.coefficients.tocsr()

    def total(factors: Any, places: Any) -> Any:
        pairs = zip(factors.tolist(), places.tolist(), strict=True)
        return LinearExpression([factor * columns[at] for factor, at in pairs] or [0 * columns[0]])

    def row(_: Any, at: int) -> Any:
        entries = slice(by_rows.indptr[at], by_rows.indptr[at + 1])
        body = total(by_rows.data[entries], by_rows.indices[entries])
        low, high = float(matrix.row_lower[at]), float(matrix.row_upper[at])
        if low == -np.inf and high == np.inf:
            return pyo.Constraint.Skip
        return body == low if low == high else (low, body, high)

    model.row = pyo.Constraint(range(len(matrix.constraints)), rule=row)
    costly = np.flatnonzero(matrix.cost)
    model.objective = pyo.Objective(
        expr=total(matrix.cost[costly], costly) + matrix.offset,
        sense=pyo.maximize if matrix.maximise else pyo.minimize,
    )
    return model
