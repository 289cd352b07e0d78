"""The one place where a Pyomo model is compiled to a matrix, solved by HiGHS, or written out.

HiGHS silently drops or reinterprets numbers outside its range, so ranges are checked before a
solve, and the optimality conditions after it, against the matrix as Pyomo compiled it. Each solve
has a solver object of its own, because options and elapsed time would carry over. The tolerances
are absolute: shift and scale a model so that its numbers are near 1.
"""

import shutil
import threading
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from itertools import repeat
from operator import itemgetter
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import highspy
import numpy as np
from pyomo.common.errors import InfeasibleConstraintException, PyomoException
from pyomo.core.base import maximize
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from queueing.arrays import Bools, Floats
from queueing.errors import InputError, SolverError

LARGEST_COEFFICIENT = 1e15  # from here on HiGHS drops the rows
SMALLEST_COEFFICIENT = 1e-12  # up to here HiGHS drops the coefficient, whatever its options
INFINITY = 1e20  # from here on HiGHS takes a bound or a cost as infinite
RESIDUAL_TOLERANCE = 1e-7

_OPTIONS = {
    "output_flag": False,
    "small_matrix_value": SMALLEST_COEFFICIENT,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "mip_feasibility_tolerance": 1e-9,
    "mip_rel_gap": 0.0,
}
_COMMENT_MARKS = {".lp": "\\", ".mps": "*"}
_BRIEF_NONZEROS = 10_000  # an LP of this size is over before anyone reaches for Ctrl-C


class Status(Enum):
    """What was proved. A solve that proves none of these raises SolverError."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"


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


class NoOptimumError(SolverError):
    """The program was proved to have no optimum; `status` says in which way."""

    def __init__(self, status: Status) -> None:
        super().__init__(status)
        self.status = status

    def __str__(self) -> str:
        return f"the linear program is {self.status.value}, so it has no optimum."


@dataclass(frozen=True, eq=False)
class Matrix:
    """Optimise `cost @ x + offset` with `coefficients @ x` and `x` between their bounds."""

    cost: Floats
    offset: float
    maximise: bool
    coefficients: Any  # a SciPy CSC array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    variables: list[Any]  # Pyomo's variable for each column
    constraints: list[Any]  # Pyomo's constraint for each row

    def __post_init__(self) -> None:
        _check_range("coefficient", self.coefficients.data, LARGEST_COEFFICIENT)
        _check_range("cost", self.cost, INFINITY)
        for kind, bounds in [
            ("right-hand side", np.concatenate([self.row_lower, self.row_upper])),
            ("bound", np.concatenate([self.lower, self.upper])),
        ]:
            _check_range(kind, bounds[~np.isinf(bounds)], INFINITY)


@dataclass(frozen=True, eq=False)
class Solution:
    """An optimum that has passed the residual checks."""

    matrix: Matrix
    objective: float
    column_values: Floats
    row_duals: Floats  # the objective's change for each unit on the row's bound; 0 with integers
    residual: float  # the largest relative breach of the optimality conditions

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


def compile_model(model: Any) -> Matrix:
    """A linear Pyomo model with one active objective, as arrays within HiGHS's range."""
    try:
        form = LinearStandardFormCompiler().write(
            model, format=StandardFormFormat.EXTENDED_MIXED_STANDARD_FORM, set_sense=None
        )
    except InfeasibleConstraintException:
        raise NoOptimumError(Status.INFEASIBLE) from None
    except (PyomoException, ValueError) as error:
        raise InputError(f"the model is not a linear program: {error}") from None
    if len(form.objectives) != 1:
        raise InputError(
            f"the model has {len(form.objectives)} active objectives: keep exactly one, "
            "and call deactivate() on any other."
        )
    if not form.columns:
        raise InputError("the model has no free variable, so there is nothing to solve.")

    side = np.asarray(form.rhs, dtype=float)
    from_below = np.fromiter(map(itemgetter(1), form.rows), np.int8, len(side)) < 0
    lower, upper = np.array([variable.bounds for variable in form.columns], dtype=float).T
    return Matrix(
        cost=form.c.toarray()[0],
        offset=float(form.c_offset[0]),
        maximise=form.objectives[0].sense == maximize,
        coefficients=form.A,
        row_lower=np.where(from_below, side, side - form.rhs_range),
        row_upper=np.where(from_below, np.inf, side),
        lower=np.where(np.isnan(lower), -np.inf, lower),
        upper=np.where(np.isnan(upper), np.inf, upper),
        integer=_integer_columns(form.columns),
        variables=form.columns,
        constraints=list(map(itemgetter(0), form.rows)),
    )


def write(model: Any, path: Path, *, comments: Iterable[str] = ()) -> None:
    """Write the model as an .lp or .mps file, by the path's suffix, under lines of comment."""
    suffix = require_format(path)
    compile_model(model)  # refuses what HiGHS would misread
    import pyomo.environ  # noqa: F401  (registers the writers)

    with TemporaryDirectory() as folder:
        plain = Path(folder) / f"program{suffix}"
        model.write(str(plain), io_options={"symbolic_solver_labels": True})
        with path.open("w", encoding="ascii", errors="replace") as out, plain.open() as body:
            out.writelines(
                f"{_COMMENT_MARKS[suffix]} {' '.join(line.split())}\n" for line in comments
            )
            shutil.copyfileobj(body, out)


def require_format(path: Path) -> str:
    """The suffix of `path`, if a model can be written there. Ask before building a large one."""
    suffix = path.suffix.lower()
    if suffix not in _COMMENT_MARKS:
        raise InputError(
            f"a linear program cannot be written as {suffix or 'a file with no suffix'}: "
            "end the name in .lp or .mps."
        )
    return suffix


def _integer_columns(variables: list[Any]) -> Bools:
    domains = [variable.domain for variable in variables]
    distinct = dict(zip(map(id, domains), domains, strict=True))
    if not any(domain.isdiscrete() for domain in distinct.values()):
        return np.zeros(len(variables), dtype=bool)
    for variable in variables:
        if not (variable.is_integer() or variable.is_continuous()):
            raise InputError(f"{variable.name} has gaps in its domain: use reals or integers.")
    return np.array([variable.is_integer() for variable in variables])


def _check_range(kind: str, numbers: Floats, limit: float) -> None:
    largest = np.abs(numbers).max(initial=0.0)
    if not largest < limit:
        raise SolverError(
            f"the linear program has a {kind} of {largest:.3g}, and HiGHS misreads any of "
            f"{limit:.0e} or more. Use units in which the numbers are nearer to 1."
        )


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
