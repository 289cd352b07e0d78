"""An .lp or .mps file read by HiGHS, and refused unless all of it was taken in."""

import re
from pathlib import Path
from typing import Any

import highspy
import numpy as np

from queueing.errors import InputError
from queueing.highs.matrix import INFINITY, SMALLEST_COEFFICIENT, Matrix

_COMPLAINT = re.compile(r"(?:WARNING|ERROR):\s*(.*)", re.DOTALL)
# These lose nothing of the file.
_HARMLESS = re.compile(
    r"with spaces|appears more than once in|inconsistent bounds|fixed format parser|parser error"
    r"|fractional (lower|upper|fixed)? ?bound|ignored 0 duplicate values and",
    re.IGNORECASE,
)


def read(path: Path) -> Matrix:
    """The program in a file, with its names. HiGHS skips much with only a line in its log."""
    from scipy.sparse import csc_array

    solver, log = highspy.Highs(), list[str]()
    solver.setOptionValue("log_to_console", False)
    solver.setOptionValue("small_matrix_value", SMALLEST_COEFFICIENT)
    solver.cbLogging.subscribe(lambda event: log.append(event.message))
    failed = solver.readModel(str(path)) == highspy.HighsStatus.kError
    complaints = [found[1] for found in map(_COMPLAINT.match, log) if found]
    serious = [text for text in complaints if not _HARMLESS.search(text)]
    if failed or serious:
        verdict = "this cannot be read" if failed else "HiGHS would read this only in part"
        cause = _in_one_line(next(iter(serious + complaints), "it is no program"))
        raise InputError(f"{verdict}: {cause}. Mend that, or write the file again.")
    program = solver.getLp()
    _require_linear(solver, program)
    entries, columns, rows = program.a_matrix_, program.num_col_, program.num_row_
    kinds = np.array([int(kind) for kind in program.integrality_] or [0] * columns)
    row_names = program.row_names_ or [""] * rows
    return Matrix(
        cost=np.array(program.col_cost_),
        offset=program.offset_,
        maximise=program.sense_ == highspy.ObjSense.kMaximize,
        coefficients=csc_array((entries.value_, entries.index_, entries.start_), (rows, columns)),
        row_lower=np.array(program.row_lower_),
        row_upper=np.array(program.row_upper_),
        lower=np.array(program.col_lower_),
        upper=np.array(program.col_upper_),
        integer=kinds == int(highspy.HighsVarType.kInteger),
        variables=program.col_names_,
        constraints=[
            f"R{at}" if not name or name.startswith("HiGHS_R") else name
            for at, name in enumerate(row_names, start=1)
        ],
    )


def _require_linear(solver: Any, program: Any) -> None:
    if not program.num_col_:
        raise InputError("the file holds no variable. Check that it was saved whole.")
    if any(solver.getModel().hessian_.value_):
        raise InputError("the objective is quadratic. Give a linear one.")
    plain = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
    for name, kind in zip(program.col_names_, program.integrality_, strict=False):
        if kind not in plain:
            raise InputError(f'"{name}" is semi-continuous. Model it with a binary variable.')
    for at in np.flatnonzero(~(np.abs(program.col_cost_) < INFINITY)):
        raise InputError(
            f'the cost of "{program.col_names_[at]}" is {INFINITY:g} or more, which HiGHS takes as '
            "infinite. Fix the variable by its bounds instead."
        )


def _in_one_line(complaint: str) -> str:
    """The parser of .lp files quotes the line at fault under its message."""
    first, _, rest = complaint.strip().partition("\n")
    if quoted := re.search(r"^\s*(\d+) \|(.*)", rest, re.MULTILINE):
        return f"{first}, in line {quoted[1]}, `{quoted[2].strip()[:80]}`"
    return first.rstrip(".")[:300]
