"""The call to HiGHS, and the check of its answer against the matrix as Pyomo compiled it.

Each solve has a solver object of its own, because options and elapsed time would carry over.
"""

import threading
from collections.abc import Iterable, Mapping
from typing import Any

import highspy
import numpy as np

from queueing.errors import InputError, SolverError
from queueing.highs.matrix import SMALLEST_COEFFICIENT, Matrix, compile_model
from queueing.highs.solution import Solution
from queueing.highs.status import NoOptimumError, Status
from queueing.numerics.arrays import Floats

RESIDUAL_TOLERANCE = 1e-7

_OPTIONS = {
    "output_flag": False,
    "small_matrix_value": SMALLEST_COEFFICIENT,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "mip_feasibility_tolerance": 1e-9,
    "mip_rel_gap": 0.0,
}
_BRIEF_NONZEROS = 10_000  # an LP of this size is over before anyone reaches for Ctrl-C
_PROVED = {
    highspy.HighsModelStatus.kOptimal: Status.OPTIMAL,
    highspy.HighsModelStatus.kInfeasible: Status.INFEASIBLE,
    highspy.HighsModelStatus.kUnbounded: Status.UNBOUNDED,
}
# Presolve's reductions along a long chain of rows can lose the precision needed to undo them.
_PRESOLVE_FAULTS = (
    highspy.HighsModelStatus.kPresolveError,
    highspy.HighsModelStatus.kPostsolveError,
    highspy.HighsModelStatus.kSolveError,
    highspy.HighsModelStatus.kUnknown,
    highspy.HighsModelStatus.kNotset,
)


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
    solver = _loaded(matrix, options or {})
    if binding is not None:
        _set_basis(solver, matrix, set(map(id, binding)))
    brief = matrix.coefficients.nnz <= _BRIEF_NONZEROS and not matrix.integer.any()
    _run(solver, brief)
    if solver.getModelStatus() in _PRESOLVE_FAULTS:
        solver = _loaded(matrix, {**(options or {}), "presolve": "off"})
        _run(solver, brief)
    status = _status(solver, matrix)
    if status is not Status.OPTIMAL:
        raise NoOptimumError(status)

    found = solver.getSolution()
    values = np.array(found.col_value)
    has_duals = not matrix.integer.any()
    duals = np.array(found.row_dual) if has_duals else np.zeros(len(matrix.constraints))
    residual = _residual(matrix, values, duals if has_duals else None)
    if not residual <= RESIDUAL_TOLERANCE:
        raise SolverError(
            f"HiGHS reported an optimum that misses its own conditions by {residual:.2g}. "
            "The program's numbers probably span too many orders of magnitude."
        )
    return Solution(matrix, float(matrix.cost @ values + matrix.offset), values, duals, residual)


def _loaded(matrix: Matrix, options: Mapping[str, Any]) -> Any:
    if "threads" in options:
        raise InputError("HiGHS cannot change `threads` in a running process: leave it out.")
    solver = highspy.Highs()
    for name, value in {**_OPTIONS, **options}.items():
        if solver.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise InputError(f"HiGHS has no option {name} = {value!r}: check the name and value.")
    entries = matrix.coefficients
    rows, columns = entries.shape
    sense = highspy.ObjSense.kMaximize if matrix.maximise else highspy.ObjSense.kMinimize
    passed = solver.passModel(
        columns,
        rows,
        entries.nnz,
        int(highspy.MatrixFormat.kColwise),
        int(sense),
        matrix.offset,
        matrix.cost,
        matrix.lower,
        matrix.upper,
        matrix.row_lower,
        matrix.row_upper,
        entries.indptr,
        entries.indices,
        entries.data,
        matrix.integer.astype(np.int32),
    )
    if passed == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the linear program. Check its bounds and coefficients.")
    return solver


def _set_basis(solver: Any, matrix: Matrix, binding: set[int]) -> None:
    place = highspy.HighsBasisStatus

    def statuses(components: list[Any], lower: Floats) -> list[Any]:
        at_bound = (place.kLower if finite else place.kUpper for finite in np.isfinite(lower))
        pairs = zip(components, at_bound, strict=True)
        return [status if id(component) in binding else place.kBasic for component, status in pairs]

    basis = highspy.HighsBasis()
    basis.col_status = statuses(matrix.variables, matrix.lower)
    basis.row_status = statuses(matrix.constraints, matrix.row_lower)
    basis.alien = False
    if solver.setBasis(basis) != highspy.HighsStatus.kOk:
        raise SolverError("HiGHS refused the warm start: it does not name a vertex.")


def _run(solver: Any, brief: bool) -> None:
    """Run HiGHS, on a thread of its own if it may take long, so that Ctrl-C is heard."""
    if brief:
        solver.run()
        return
    done = threading.Event()
    solver.HandleUserInterrupt = True

    def run_to_end() -> None:
        try:
            solver.run()
        finally:
            # Left to the thread's exit, the scheduler's shutdown can deadlock on Windows.
            highspy.Highs.resetGlobalScheduler(False)
            done.set()

    threading.Thread(target=run_to_end, name="HiGHS", daemon=True).start()
    try:
        while not done.wait(0.1):
            pass
    except BaseException:
        solver.cancelSolve()
        # Presolve makes no interrupt callback, but it may look at the time limit.
        solver.setOptionValue("time_limit", 0.0)
        done.wait(0.5)
        raise


def _status(solver: Any, matrix: Matrix) -> Status:
    reported = solver.getModelStatus()
    if reported not in _PROVED:
        raise SolverError(
            f"HiGHS stopped without an answer ({solver.modelStatusToString(reported).lower()})."
        )
    status = _PROVED[reported]
    smallest = np.abs(matrix.coefficients.data).min(initial=1.0)
    # An optimum is checked against the whole matrix afterwards, but these verdicts cannot be.
    if status is not Status.OPTIMAL and smallest <= SMALLEST_COEFFICIENT:
        raise SolverError(
            f"the linear program has a coefficient of {smallest:.3g}, which HiGHS takes as 0. "
            "Use units in which the numbers are nearer to 1."
        )
    return status


def _residual(matrix: Matrix, values: Floats, duals: Floats | None) -> float:
    """How far any row or column is past a bound, or off a bound that its dual puts a price on."""
    magnitudes = abs(matrix.coefficients)
    level = np.concatenate([matrix.coefficients @ values, values])
    size = 1 + np.concatenate([magnitudes @ np.abs(values), np.abs(values)])
    above = (level - np.concatenate([matrix.row_lower, matrix.lower])) / size
    below = (np.concatenate([matrix.row_upper, matrix.upper]) - level) / size
    breach = -np.minimum(above, below)
    if duals is not None:
        reduced = matrix.cost - duals @ matrix.coefficients
        reduced_size = 1 + np.abs(matrix.cost) + np.abs(duals) @ magnitudes
        price = np.concatenate([duals / (1 + np.abs(duals)), reduced / reduced_size])
        slack = np.where((price > 0) != matrix.maximise, above, below)
        breach = np.maximum(breach, np.minimum(np.abs(price), slack))
    return float(breach.max(initial=0.0))
