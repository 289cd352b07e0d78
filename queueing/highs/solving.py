"""A program solved to a checked optimum, or searched within limits to a pair of bounds."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from highspy import HighsModelStatus

from queueing.errors import SolverError
from queueing.highs.calling import called
from queueing.highs.checking import RESIDUAL_TOLERANCE, dual_bound, residual
from queueing.highs.matrix import SMALLEST_COEFFICIENT, Matrix, compile_model
from queueing.highs.solution import Solution
from queueing.highs.status import NoOptimumError, Status
from queueing.numerics.arrays import Floats

_PROVED = {
    HighsModelStatus.kOptimal: Status.OPTIMAL,
    HighsModelStatus.kInfeasible: Status.INFEASIBLE,
    HighsModelStatus.kUnbounded: Status.UNBOUNDED,
}
_LIMITS = (
    HighsModelStatus.kTimeLimit,
    HighsModelStatus.kIterationLimit,
    HighsModelStatus.kSolutionLimit,
)


@dataclass(frozen=True, eq=False)
class Search:
    """How far a solve came within its limits."""

    best: Solution | None  # a feasible point, which is an optimum only if `finished`
    bound: float  # no point has a better objective; it may be infinite
    finished: bool


def solve(
    model: Any, *, binding: Iterable[Any] | None = None, options: Mapping[str, Any] | None = None
) -> Solution:
    """The checked optimum of a linear Pyomo model. The model itself is left as it is.

    `binding` is a warm start: the one-sided rows and variables that are at their bounds at some
    vertex, as many as there are variables. `options` are HiGHS's own. Raises NoOptimumError if the
    model is infeasible or unbounded, and SolverError if a number is out of range, HiGHS stops
    early, or its answer fails the residual checks.
    """
    return solve_matrix(compile_model(model), binding=binding, options=options)


def solve_matrix(
    matrix: Matrix,
    *,
    binding: Iterable[Any] | None = None,
    options: Mapping[str, Any] | None = None,
) -> Solution:
    """As `solve`, for a model that is already compiled."""
    scaled = _with_costs_near_one(matrix)
    solver = called(scaled, options or {}, binding=binding)
    _require_optimum(solver, matrix, options or {})
    return _optimum(solver, matrix)


def search(
    matrix: Matrix,
    *,
    options: Mapping[str, Any],
    start: Floats | None = None,
    step: str | None = None,
) -> Search:
    """As `solve_matrix`, but a limit among the `options` gives bounds in place of a failure.

    `start` is a feasible point of a MILP, and `step` names the work for a progress bar.
    """
    scaled = _with_costs_near_one(matrix)
    solver = called(scaled, options, start=start, step=step)
    finished, best = solver.getModelStatus() not in _LIMITS, None
    found = solver.getSolution()
    if finished:
        _require_optimum(solver, matrix, options)
        best = _optimum(solver, matrix)
    elif found.value_valid:
        values = np.array(found.col_value)
        if (breach := residual(scaled, values, None)) <= RESIDUAL_TOLERANCE:
            best = Solution(matrix, values, np.zeros(len(matrix.constraints)), breach)
    if matrix.integer.any():
        bound = matrix.cost_unit * solver.getInfo().mip_dual_bound + matrix.offset
    elif found.dual_valid:
        bound = dual_bound(matrix, matrix.cost_unit * np.array(found.row_dual))
    else:
        bound = math.inf if matrix.maximise else -math.inf
    return Search(best, bound, finished)


def _with_costs_near_one(matrix: Matrix) -> Matrix:
    """HiGHS's tolerances are absolute, so with tiny costs it would call any point optimal."""
    if matrix.cost_unit == 1 and not matrix.offset:
        return matrix
    return replace(matrix, cost=matrix.cost / matrix.cost_unit, offset=0.0)


def _optimum(solver: Any, matrix: Matrix) -> Solution:
    found = solver.getSolution()
    values = np.array(found.col_value)
    has_duals = not matrix.integer.any()
    duals = np.array(found.row_dual) if has_duals else np.zeros(len(matrix.constraints))
    breach = residual(_with_costs_near_one(matrix), values, duals if has_duals else None)
    if not breach <= RESIDUAL_TOLERANCE:
        raise SolverError(
            f"HiGHS reported an optimum that misses its own conditions by {breach:.2g}. "
            "The program's numbers probably span too many orders of magnitude."
        )
    return Solution(matrix, values, matrix.cost_unit * duals, breach)


def _require_optimum(solver: Any, matrix: Matrix, options: Mapping[str, Any]) -> None:
    reported = solver.getModelStatus()
    if reported == HighsModelStatus.kUnboundedOrInfeasible:
        # With no costs it cannot be unbounded, so a feasible point tells the two apart.
        reported = called(replace(matrix, cost=0 * matrix.cost), options).getModelStatus()
        if reported == HighsModelStatus.kOptimal:
            reported = HighsModelStatus.kUnbounded
    if reported not in _PROVED:
        raise SolverError(
            f"HiGHS stopped without an answer ({solver.modelStatusToString(reported).lower()})."
        )
    if _PROVED[reported] is Status.OPTIMAL:
        return
    # An optimum is checked against the whole matrix afterwards, but these verdicts cannot be.
    smallest = np.abs(matrix.coefficients.data).min(initial=1.0)
    if smallest <= SMALLEST_COEFFICIENT:
        raise SolverError(
            f"the linear program has a coefficient of {smallest:.3g}, which HiGHS takes as 0. "
            "Use units in which the numbers are nearer to 1."
        )
    raise NoOptimumError(_PROVED[reported])
