"""A program of the user's own, solved by HiGHS and checked against its matrix."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mpr.programs.failures import empty_range, infeasibility, unboundedness
from queueing import InputError, SolverError, highs, require
from queueing.numerics.arrays import Floats

GAP_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class ProgramSolution:
    """An optimum with its evidence; or, if time ran out, bounds and the best point so far."""

    objective: float | None  # None unless it is proved optimal
    objective_bounds: tuple[float, float]  # the optimum lies between these; one may be infinite
    residual: float | None  # the largest relative breach of a row, a bound or a price's sign
    gap: float  # between the bounds, relative to the size of the objective's terms
    variables: list[str] = field(repr=False)
    values: Floats | None = field(repr=False)  # None if no feasible point was found
    reduced_costs: Floats | None = field(repr=False)  # None unless it is the optimum of an LP
    rows: list[str] = field(repr=False)
    activities: Floats | None = field(repr=False)  # each row's value
    duals: Floats | None = field(repr=False)  # the objective's change for a unit on a row's bound


def solve_program(model: Any, *, time_limit: float | None = None) -> ProgramSolution:
    """Solve any linear Pyomo model, with or without integers. The model is left as it is.

    Raises InputError if it is infeasible, naming a small set of rows in conflict, or unbounded,
    naming a variable. Raises SolverError if the answer fails its check of residuals and of the
    duality gap, or if `time_limit` seconds give no bound at all.
    """
    matrix = model if isinstance(model, highs.Matrix) else highs.compile_model(model)
    seconds = math.inf if time_limit is None else require.positive("time_limit", time_limit)
    if (reason := empty_range(matrix)) is not None:
        raise InputError(reason)
    found = _searched(matrix, seconds)
    best, gap = found.best, math.inf
    reached = -math.inf if matrix.maximise else math.inf
    if best is not None:
        size = np.abs(matrix.cost) @ np.abs(best.column_values)
        reached = best.objective
        gap = abs(reached - found.bound) / max(float(size), matrix.cost_unit)
    elif math.isinf(found.bound):
        raise SolverError(f"{seconds:g} s gave no feasible point and no bound. Raise time_limit.")
    if found.finished and not gap <= GAP_TOLERANCE:
        raise SolverError(
            f"HiGHS reported the optimum {reached:.9g}, but proved only {found.bound:.9g}. "
            "The program's numbers probably span too many orders of magnitude."
        )
    duals = best.row_duals if best and found.finished and not matrix.integer.any() else None
    return ProgramSolution(
        objective=reached if found.finished else None,
        objective_bounds=(min(reached, found.bound), max(reached, found.bound)),
        residual=best.residual if best else None,
        gap=gap,
        variables=list(map(str, matrix.variables)),
        values=best.column_values + 0.0 if best else None,
        reduced_costs=None if duals is None else matrix.cost - duals @ matrix.coefficients,
        rows=list(map(str, matrix.constraints)),
        activities=matrix.coefficients @ best.column_values if best else None,
        duals=None if duals is None else duals + 0.0,
    )


def _searched(matrix: highs.Matrix, seconds: float) -> highs.Search:
    # Numbers that a file has rounded can conflict by more than our own tight tolerances.
    for tolerances in {}, highs.USUAL_TOLERANCES:
        options = {"time_limit": seconds, **tolerances}
        try:
            return highs.search(matrix, options=options, step="Solving the program")
        except highs.NoOptimumError as error:
            if error.status is highs.Status.UNBOUNDED:
                raise InputError(unboundedness(matrix)) from None
    raise InputError(infeasibility(matrix, seconds))
