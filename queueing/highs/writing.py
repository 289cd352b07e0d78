"""A program written as an .lp or .mps file that HiGHS, GLPK and CBC all read alike."""

import re
import textwrap
import warnings
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from pyomo.common.log import LoggingIntercept

from queueing.errors import ExportWarning, InputError
from queueing.highs.matrix import Matrix, compile_model
from queueing.highs.rewriting import as_model, dual, negated

DROPPED_COEFFICIENT = 1e-9  # up to here HiGHS, as it comes, reads a coefficient as 0
_COMMENT_MARKS = {".lp": "\\", ".mps": "*"}
_COMMENT_WIDTH = 240  # CBC takes the rest of a much longer line for data
_LONGEST_NAME = 80
_READ_AS_SYNTAX = re.compile(
    r"[\d.]|e\d|(inf|infinity|nan|free|end|st|s\.t\.|st\.|subject|such|bounds?|sos|semis?|int"
    r"|(min|max)(imi[sz]e|imum)?|bin(ary|aries)?|gen(erals?)?|integers?|one_var_constant)$",
    re.IGNORECASE,
)


def write(
    program: Any, path: Path, *, comments: Iterable[str] = (), keep_optimum: bool = False
) -> None:
    """Write a Pyomo model or a Matrix as .lp or .mps, by the suffix, under lines of comment.

    Readers of MPS agree only on minimising. So there an objective to maximise is negated; or, with
    `keep_optimum`, an LP is replaced by its dual. Issues an ExportWarning for a negated objective,
    and for coefficients that a solver would drop.
    """
    suffix = require_format(path)
    matrix = program if isinstance(program, Matrix) else compile_model(program)
    remarks, doubts = [], _dropped(matrix)
    if suffix == ".mps" and matrix.maximise and keep_optimum:
        program = dual(matrix)
        remarks.append(
            "MPS cannot maximise, so this is the dual, which has the same optimum. The price of "
            "each row is the value of the variable that it is named for. An .lp file has the LP."
        )
    elif suffix == ".mps" and matrix.maximise:
        program = negated(matrix)
        doubts.append(
            "MPS cannot maximise, so the objective is negated: the optimum is minus that of "
            "this file. An .lp file keeps the sign."
        )
    for doubt in doubts:
        warnings.warn(doubt, ExportWarning, stacklevel=2)
    with TemporaryDirectory() as folder:
        plain = Path(folder) / f"program{suffix}"
        _write_by_pyomo(program, plain)
        with path.open("w", encoding="ascii", errors="replace") as out, plain.open() as body:
            for comment in (*remarks, *doubts, *comments):
                lines = textwrap.wrap(re.sub(r"[\s\x00-\x1f\x7f]+", " ", comment), _COMMENT_WIDTH)
                out.writelines(f"{_COMMENT_MARKS[suffix]} {line}\n" for line in lines)
            out.writelines(_portable_mps(body) if suffix == ".mps" else body)


def require_format(path: Path) -> str:
    """The suffix of `path`, if a model can be written there. Ask before building a large one."""
    suffix = path.suffix.lower()
    if suffix not in _COMMENT_MARKS:
        raise InputError(
            f"a linear program cannot be written as {suffix or 'a file with no suffix'}: "
            "end the name in .lp or .mps."
        )
    return suffix


def _dropped(matrix: Matrix) -> list[str]:
    entries = matrix.coefficients.tocoo()
    sizes = np.abs(entries.data)
    tiny = np.flatnonzero((sizes > 0) & (sizes <= DROPPED_COEFFICIENT))
    if not tiny.size:
        return []
    at = tiny[sizes[tiny].argmin()]
    return [
        f"A solver may read coefficients of {DROPPED_COEFFICIENT:g} or less as 0, and so find "
        f"another optimum. This file has {tiny.size:,}; the least is {sizes[at]:.3g}, of "
        f"{matrix.variables[entries.col[at]]} in row {matrix.constraints[entries.row[at]]}."
    ]


def _write_by_pyomo(program: Any, path: Path) -> None:
    import pyomo.environ  # noqa: F401  (registers the writers)

    options: dict[str, Any] = {"symbolic_solver_labels": True}
    if isinstance(program, Matrix):
        matrix, program = program, as_model(program)
        options = {"labeler": _labeler(program, matrix)}
    if path.suffix == ".mps":
        options["skip_objective_sense"] = True
    with LoggingIntercept(module="pyomo.core"):  # it would print that an objective is constant
        program.write(str(path), io_options=options, int_marker=path.suffix == ".mps")


def _labeler(model: Any, matrix: Matrix) -> Callable[[Any], str]:
    """The matrix's own names, changed only as far as every reader needs."""
    labels = {}
    for component, names in (model.column, matrix.variables), (model.row, matrix.constraints):
        taken = set()
        for at, member in component.items():
            label = str(names[at]).replace("[", "(").replace("]", ")")
            label = re.sub(r"[^A-Za-z0-9_.()]", "_", label)[:_LONGEST_NAME]
            if not label or _READ_AS_SYNTAX.match(label):
                label = f"_{label}"
            while label in taken:
                label = f"{label}_{at}"
            taken.add(label)
            labels[id(member)] = label
    return lambda component: labels.get(id(component), component.name)


def _portable_mps(lines: Iterable[str]) -> Iterator[str]:
    for line in lines:
        if line.startswith("NAME"):
            # Without this word CBC guesses, line by line, whether fields are in fixed columns.
            yield f"{line.rstrip()} FREE\n"
        elif line.startswith((" LI ", " UI ")) and line.endswith("10E20\n"):
            # Pyomo's stand-in for an integer's missing bound is a real number to GLPK.
            yield f" {'MI' if line[1] == 'L' else 'PL'} {line[4:].rsplit(maxsplit=1)[0]}\n"
        else:
            yield line
