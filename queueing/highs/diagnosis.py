"""Why a program has no optimum: the rows that conflict, or a direction that never ends."""

import time
from dataclasses import replace

import numpy as np
from highspy import HighsModelStatus

from queueing import progress
from queueing.highs.calling import called
from queueing.highs.matrix import Matrix
from queueing.highs.solving import solve_matrix
from queueing.numerics.arrays import Floats, Ints


def conflict(matrix: Matrix, seconds: float) -> tuple[Ints, bool]:
    """Rows of an infeasible program that cannot all hold, and whether its integers play a part.

    Rows are deleted, in ever smaller groups, as long as the rest is proved infeasible (Chinneck
    and Dravnieks, 1991). Unless `seconds` run out, none of those that remain can be spared.
    """
    end = time.monotonic() + seconds
    whole = replace(matrix, cost=0 * matrix.cost, coefficients=matrix.coefficients.tocsr())
    relaxed = replace(whole, integer=np.zeros_like(matrix.integer))
    rows = np.arange(len(matrix.constraints))
    solver = called(_part(relaxed, rows), {"presolve": "off", "time_limit": float(seconds)})
    needs_integers = matrix.integer.any() and solver.getModelStatus() == HighsModelStatus.kOptimal
    program = relaxed if solver.getModelStatus() == HighsModelStatus.kInfeasible else whole

    def infeasible(kept: Ints) -> bool:
        options = {"time_limit": max(end - time.monotonic(), 0.0)}
        reported = called(_part(program, kept), options).getModelStatus()
        return bool(reported == HighsModelStatus.kInfeasible)

    if program is relaxed:
        _, exists, ray = solver.getDualRay()
        if exists and infeasible(np.flatnonzero(ray)):
            rows = np.flatnonzero(ray)
    size = len(rows)
    while size > 1:
        size, at = (size + 1) // 2, 0
        while at < len(rows) and (left := end - time.monotonic()) > 0:
            progress.report("Finding the rows in conflict", seconds - left, seconds)
            rest = np.delete(rows, slice(at, at + size))
            rows, at = (rest, at) if infeasible(rest) else (rows, at + size)
    return rows, bool(needs_integers)


def endless_direction(matrix: Matrix) -> Floats:
    """A way to move the variables of an unbounded program that keeps it feasible, and gains."""
    cone = replace(
        matrix,
        row_lower=np.where(np.isfinite(matrix.row_lower), 0.0, -np.inf),
        row_upper=np.where(np.isfinite(matrix.row_upper), 0.0, np.inf),
        lower=np.where(np.isfinite(matrix.lower), 0.0, -1.0),
        upper=np.where(np.isfinite(matrix.upper), 0.0, 1.0),
        integer=np.zeros_like(matrix.integer),
    )
    return solve_matrix(cone).column_values


def _part(matrix: Matrix, rows: Ints) -> Matrix:
    return replace(
        matrix,
        coefficients=matrix.coefficients[rows].tocsc(),
        row_lower=matrix.row_lower[rows],
        row_upper=matrix.row_upper[rows],
        constraints=[matrix.constraints[row] for row in rows],
    )
