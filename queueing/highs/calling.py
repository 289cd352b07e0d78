"""The call to HiGHS. Each solve has a solver of its own: options and time would carry over."""

import threading
from collections.abc import Iterable, Mapping
from typing import Any

import highspy
import numpy as np

from queueing import progress
from queueing.errors import InputError, SolverError
from queueing.highs.matrix import SMALLEST_COEFFICIENT, Matrix
from queueing.numerics.arrays import Floats

USUAL_TOLERANCES = {f"{kind}_feasibility_tolerance": 1e-7 for kind in ("primal", "dual", "mip")}
_OPTIONS = {
    "output_flag": False,
    "small_matrix_value": SMALLEST_COEFFICIENT,
    **dict.fromkeys(USUAL_TOLERANCES, 1e-9),
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 0.0,
}
_BRIEF_NONZEROS = 10_000  # an LP of this size is over before anyone reaches for Ctrl-C
# Presolve's reductions along a long chain of rows can lose the precision needed to undo them,
# and an ill-conditioned program may not reach our tolerances.
_FAULTS = (
    highspy.HighsModelStatus.kPresolveError,
    highspy.HighsModelStatus.kPostsolveError,
    highspy.HighsModelStatus.kSolveError,
    highspy.HighsModelStatus.kUnknown,
    highspy.HighsModelStatus.kNotset,
)


def called(
    matrix: Matrix,
    options: Mapping[str, Any],
    *,
    binding: Iterable[Any] | None = None,
    start: Floats | None = None,
    step: str | None = None,
) -> Any:
    """A solver that has run, from the vertex of `binding` or the point `start` if one is given."""
    solver = _loaded(matrix, options)
    if binding is not None:
        _set_basis(solver, matrix, set(map(id, binding)))
    if start is not None:
        solver.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    _run(solver, matrix, step)
    for remedy in {"presolve": "off"}, USUAL_TOLERANCES, {"solver": "ipm"}:
        if solver.getModelStatus() in _FAULTS:
            solver = _loaded(matrix, {**options, **remedy})
            _run(solver, matrix, step)
    return solver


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


def _run(solver: Any, matrix: Matrix, step: str | None = None) -> None:
    """Run HiGHS, on a thread of its own if it may take long, so that Ctrl-C is heard.

    With a `step`, report as progress how much of a MILP's gap is closed.
    """
    if matrix.coefficients.nnz <= _BRIEF_NONZEROS and not matrix.integer.any():
        solver.run()
        return
    done = threading.Event()
    solver.HandleUserInterrupt = True
    gap = [1.0]
    if step is not None:
        solver.cbMipInterrupt.subscribe(lambda event: gap.__setitem__(0, event.data_out.mip_gap))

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
            if step is not None:
                progress.report(step, 1 - gap[0] if gap[0] < 1 else 0, 1)
    except BaseException:
        solver.cancelSolve()
        # Presolve makes no interrupt callback, but it may look at the time limit.
        solver.setOptionValue("time_limit", 0.0)
        done.wait(0.5)
        raise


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
